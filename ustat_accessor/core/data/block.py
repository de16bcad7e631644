"""The unit of work: some columns, and which of them make up each series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..numerics import buffers
from ..numerics.arrays import Array, Floats, Ints, read_only
from .times import Times

EXACT_INTEGER_LIMIT = 2**53


@dataclass(frozen=True)
class Block:
    """A "series" is whatever the kernel takes: one column, a pair, or d columns jointly."""

    columns: Floats  # (column, time); NaN is missing
    members: Ints  # (series, variable): rows of `columns`
    offsets: Floats  # (column,): a column's true values are `columns + offsets`
    times: Times
    omit_missing: bool = True  # otherwise a missing value makes its series non-finite
    first: int = 0  # positions before this one are not observations

    @classmethod
    def of(cls, columns: Array, members: Ints | None = None, omit_missing: bool = True) -> "Block":
        """Take columns of any real dtype. By default each one is a series, timed by position."""
        if members is None:
            members = np.arange(len(columns))[:, None]
        offsets = np.zeros(len(columns))
        is_ready = columns.dtype == np.float64 and columns.flags.c_contiguous
        floats = columns if is_ready else buffers.copy(columns, np.float64)
        if columns.dtype.kind in "iuO":
            # Rounding to float64 would erase the differences between such large integers.
            for row in np.flatnonzero((np.abs(floats) >= EXACT_INTEGER_LIMIT).any(axis=1)):
                valid = np.isfinite(floats[row])
                exact = columns[row, valid].astype(object)
                if exact.size:
                    offsets[row] = np.median(floats[row, valid])
                    floats[row, valid] = exact - int(offsets[row])
        members = np.ascontiguousarray(members, dtype=np.int64)
        return cls(
            read_only(floats), members, offsets, Times.counting(floats.shape[1]), omit_missing
        )

    @classmethod
    def joining(cls, parts: Sequence[Array], omit_missing: bool) -> "Block":
        """Series s has the variables part[s] of every (series, variable, time) part."""
        blocks, start = [], 0
        for part in parts:
            n_series, n_variables, n_time = part.shape
            members = start + np.arange(n_series * n_variables).reshape(n_series, n_variables)
            blocks.append(cls.of(part.reshape(members.size, n_time), members, omit_missing))
            start += members.size
        if len(blocks) == 1:
            return blocks[0]
        columns = buffers.empty((start, n_time))
        np.concatenate([block.columns for block in blocks], out=columns)
        joined = cls.of(columns, np.hstack([block.members for block in blocks]), omit_missing)
        return replace(joined, offsets=np.concatenate([block.offsets for block in blocks]))
