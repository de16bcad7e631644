"""What each series says about a common change, with the signs of its cells flipped or as they are.

Only the multipliers' signs are used. Their sizes would act as a volatility common to the whole
panel, and make independent series look dependent.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, Floats, Ints, Tile
from ..numerics.compiled import compiled
from ..numerics.lanes import LANES, load, multiply_add, new_tile, store, zero
from .cells import Cells

# A step is compared with this few of the slowest cosines, among which a slow component that
# whitening has missed is nearly level. A short series has one for every 10 values.
MIN_COSINES, MAX_COSINES, VALUES_PER_COSINE = 3, 8, 10


class Sweep(NamedTuple):
    """Each lane is one pattern of signs."""

    step_fits: Floats  # (split, lane): summed over the series, with a mean of 0 if nothing changed
    scores: Floats  # (series, lane): the squared normal score of the first cosine among the others


class Flips:
    """`shares` has the share of each series that lies before each common split."""

    def __init__(self, cells: Cells, lengths: Ints, shares: Floats) -> None:
        most = np.minimum(lengths // VALUES_PER_COSINE, cells.counts // 2)
        self.n_cosines, self.counts = np.clip(most, MIN_COSINES, MAX_COSINES), cells.counts
        orders = np.arange(1, MAX_COSINES + 1, dtype=np.float32)
        waves = np.cos(np.pi * orders[:, None] * cells.middles[:, None].astype(np.float32))
        self.terms = waves * cells.sums[:, None].astype(np.float32)

        # A split counts for less near an end of a series, and for nothing outside it.
        weights = 2 * np.sqrt(shares * (1 - shares))
        steps = np.sin(np.pi * shares[..., None] * orders) / orders
        steps *= orders <= self.n_cosines[:, None, None]
        squares = np.where(weights > 0, (steps * steps).sum(axis=2), 1.0)
        steps *= np.sqrt(weights * self.n_cosines[:, None] / squares)[..., None]
        self.steps, self.expected = steps.astype(np.float32), weights.sum(axis=0)

        self.widths, which = np.unique(cells.widths, return_inverse=True)
        self.sizes = np.array([cells.numbers[cells.widths == w].max() + 1 for w in self.widths])
        self.sign_rows = cells.numbers + (self.sizes.cumsum() - self.sizes)[which, None]
        self.signs = new_tile(int(self.sizes.sum()))
        self.cosines, self.scratch = new_tile(MAX_COSINES), new_tile(shares.shape[1])

    def unflipped(self) -> Sweep:
        self.signs[:] = 1
        return self._sweep()

    def by(self, multipliers: Tile) -> Sweep:
        """A cell takes the sign of the sum of its multipliers."""
        sums = [
            np.add.reduceat(multipliers[: size * width], np.arange(size) * width)
            for width, size in zip(self.widths, self.sizes, strict=True)
        ]
        np.copysign(1, np.concatenate(sums), out=self.signs[: self.sizes.sum()])
        return self._sweep()

    def _sweep(self) -> Sweep:
        fits, first = np.zeros((len(self.expected), LANES)), np.empty((len(self.counts), LANES))
        _sweep(
            self.terms, self.counts, self.sign_rows, self.signs, self.steps, self.n_cosines,
            self.cosines, self.scratch, fits, first,
        )  # fmt: skip
        rest = np.maximum(1 - first, np.finfo(np.float32).eps)
        return Sweep(fits - self.expected[:, None], (1 - self.n_cosines[:, None]) * np.log(rest))


@compiled
def _sweep(
    terms: Array,
    counts: Ints,
    sign_rows: Ints,
    signs: Tile,
    steps: Array,
    n_cosines: Ints,
    cosines: Tile,
    scratch: Tile,
    fits: Floats,
    first: Floats,
) -> None:
    """Add each step's share in the cosines' squares to `fits`, and put the first's in `first`."""
    for s in range(len(counts)):
        squares = zero(signs)
        for j in range(n_cosines[s]):
            cosine = zero(signs)
            for cell in range(counts[s]):
                cosine = multiply_add(terms[s, j, cell], load(signs, sign_rows[s, cell]), cosine)
            store(cosines, j, cosine)
            squares = multiply_add(cosine, cosine, squares)
        store(scratch, 0, squares)
        for lane in range(LANES):
            scratch[0, lane] = 1 / (scratch[0, lane] + 1e-30)
            first[s, lane] = cosines[0, lane] * cosines[0, lane] * scratch[0, lane]
        inverse = load(scratch, 0)
        for split in range(len(fits)):
            match = zero(signs)
            for j in range(n_cosines[s]):
                match = multiply_add(steps[s, split, j], load(cosines, j), match)
            store(scratch, split, match * match * inverse)
        for split in range(len(fits)):
            for lane in range(LANES):
                fits[split, lane] += scratch[split, lane]
