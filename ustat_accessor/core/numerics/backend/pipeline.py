"""Numba's compiler, less the work that it repeats. Other users of Numba are not affected.

Numba optimises each function twice and makes machine code of it, then does all that again inside
each caller. Here a loop that Python calls is optimised once, with everything that it calls.
"""

import contextlib
import gc
from collections.abc import Iterator
from types import CodeType
from typing import Any

import numba
from llvmlite import binding, ir
from numba.core import codegen, compiler, typed_passes, untyped_passes

from ...progress import report_compiling
from ..interrupts import uninterrupted
from .shortcuts import with_shortcuts


class _Unoptimised(codegen.JITCodeLibrary):
    _final_module: Any

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _Callee(_Unoptimised):
    """Kept as LLVM source for its callers. It needs no machine code of its own."""

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module
        for function in self.get_defined_functions():
            if function.linkage == binding.Linkage.external:
                function.linkage = binding.Linkage.linkonce_odr
        # Numba goes on to store the function's environment in this variable.
        stub = self._codegen._create_empty_module(self.name)
        for variable in self._shared_module.global_variables:
            if "NumbaEnv" in variable.name:
                slot = ir.GlobalVariable(stub, ir.IntType(8).as_pointer(), variable.name)
                slot.linkage, slot.initializer = "common", slot.value_type(None)
        self._final_module = binding.parse_assembly(str(stub))


class _OutlinedCallee(_Callee):
    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)


class _Entry(_Unoptimised):
    """A loop that Python calls."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            # Unpacking the arguments is often more code than the loop, and takes no time to run.
            if function.name.startswith("_ZN7cpython"):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        for function in self.get_defined_functions():
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = binding.Linkage.internal
        if numba.version_info.short < (0, 62):  # These drive LLVM in another way.
            super()._optimize_final_module()
            return
        # Level 3 and unrolling take longer, and make none of the loops measurably faster.
        tuning = binding.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization, tuning.loop_unrolling = True, False
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class Pipeline(compiler.Compiler):
    callee: type[_Callee] = _Callee

    def compile_extra(self, function: Any) -> Any:
        report_compiling()
        with uninterrupted(), _no_garbage_collection():
            return super().compile_extra(function)

    def define_pipelines(self) -> Any:
        state = self.state
        kind = self.callee if state.flags.no_cpython_wrapper else _Entry
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        state.typingctx = with_shortcuts(state.typingctx)
        state.targetctx = state.targetctx.subtarget(typing_context=state.typingctx)
        (pipeline,) = super().define_pipelines()
        # One fuses expressions on whole arrays, which the loops avoid; the other serves closures.
        needless = [typed_passes.NopythonRewrites]
        if not any(isinstance(value, CodeType) for value in state.func_id.code.co_consts):
            needless.append(untyped_passes.InlineClosureLikes)
        pipeline.passes = [step for step in pipeline.passes if step[0] not in needless]
        pipeline.finalize()
        return [pipeline]


class OutliningPipeline(Pipeline):
    callee = _OutlinedCallee


@contextlib.contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Numba makes millions of objects, and the collector would go through them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
