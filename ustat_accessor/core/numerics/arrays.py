"""Names for the array types that the core passes around."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
# One row per observation and one float32 column per replicate; see `lanes`.
Tile = NDArray[np.float32]
# Several tiles along a first axis.
Stack = NDArray[np.float32]

# Casts for compiled loops. An unsigned index skips the test for a negative one, which would stop a
# loop vectorising. The others keep Numba from compiling a callee again for each constant.
unsigned = cast(Callable[[Any], int], np.uint64)
signed = cast(Callable[[Any], int], np.int64)
boolean = cast(Callable[[Any], bool], np.bool_)


def read_only(array: Array) -> Array:
    """Numba compiles a loop afresh for writable arrays, so inputs that may be either take this."""
    view = array.view()
    view.flags.writeable = False
    return view
