"""The unit of work: some columns, and which of them make up each series."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array, Floats, Ints

EXACT_INTEGER_LIMIT = 2**53


@dataclass(frozen=True)
class Block:
    """A "series" is whatever the kernel takes: one column, a pair, or d columns jointly."""

    columns: Floats  # (column, time); NaN is missing
    members: Ints  # (series, variable): rows of `columns`
    offsets: Floats  # (column,): a column's true values are `columns + offsets`
    omit_missing: bool = True  # otherwise a missing value makes its series non-finite
    first: int = 0  # positions before this one are not observations

    @classmethod
    def of(cls, columns: Array, members: Ints | None = None, omit_missing: bool = True) -> "Block":
        """Take columns of any real dtype. By default each one is a series."""
        if members is None:
            members = np.arange(len(columns))[:, None]
        offsets = np.zeros(len(columns))
        floats = np.ascontiguousarray(columns, dtype=np.float64)
        if columns.dtype.kind in "iuO":
            # Rounding to float64 would erase the differences between such large integers.
            for row in np.flatnonzero((np.abs(floats) >= EXACT_INTEGER_LIMIT).any(axis=1)):
                valid = np.isfinite(floats[row])
                exact = columns[row, valid].astype(object)
                if exact.size:
                    offsets[row] = np.median(floats[row, valid])
                    floats[row, valid] = exact - int(offsets[row])
        # One array type means one compiled version of each loop; none of them writes to it.
        floats = floats.view()
        floats.flags.writeable = False
        return cls(floats, np.ascontiguousarray(members, dtype=np.int64), offsets, omit_missing)
