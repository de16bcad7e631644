"""Names for the array types that the core passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
# One row per observation and one float32 column per replicate; see `lanes`.
Tile = NDArray[np.float32]


def read_only(array: Array) -> Array:
    """Numba compiles a loop afresh for writable arrays, so inputs that may be either take this."""
    view = array.view()
    view.flags.writeable = False
    return view
