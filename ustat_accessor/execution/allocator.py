"""Makes glibc keep the memory that one block frees for the next.

Otherwise every block pays the system for fresh pages, which can cost more than its analysis.
"""

import contextlib
import ctypes
import functools
import os
import platform
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

_LARGEST_KEPT = 30 * 2**20
# mallopt's number for each threshold, and the variable that sets it at start-up.
_TRIM, _MMAP = -1, -3
_VARIABLES = {_TRIM: "MALLOC_TRIM_THRESHOLD_", _MMAP: "MALLOC_MMAP_THRESHOLD_"}
_DEFAULT_THRESHOLD = 2**17

_lock = threading.Lock()
_n_running = 0


@functools.cache
def keep_freed_memory() -> None:
    """Once glibc has seen an array this large freed, it keeps smaller ones' memory for reuse."""
    np.empty(_LARGEST_KEPT, np.uint8)


@contextlib.contextmanager
def reusing_memory() -> Iterator[None]:
    """A dask worker fixes glibc's thresholds low, to see its memory use. Raise them for a while."""
    global _n_running
    if not any(map(os.environ.get, _VARIABLES.values())) or (libc := _glibc()) is None:
        yield
        return
    with _lock:
        _n_running += 1
        libc.mallopt(_MMAP, _LARGEST_KEPT)
        libc.mallopt(_TRIM, 4 * _LARGEST_KEPT)
    try:
        yield
    finally:
        with _lock:
            _n_running -= 1
            if not _n_running:
                for threshold, variable in _VARIABLES.items():
                    text = os.environ.get(variable, "")
                    libc.mallopt(threshold, int(text) if text.isdecimal() else _DEFAULT_THRESHOLD)
                libc.malloc_trim(0)


@functools.cache
def _glibc() -> Any:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
