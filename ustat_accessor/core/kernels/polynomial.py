"""Kernels of the form h = linear·(x + x')/2 + product·(x - x')(y - y')/2.

Running sums of 1, x, y and xy give their row sums in O(n) and their check bootstrap in O(nM).
With one variable, y is x.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..bootstrap.multipliers import Multipliers
from ..bootstrap.replicates import (
    Recorder,
    Replicates,
    Request,
    last_split,
    record,
    resample,
    side_weights,
)
from ..data.sample import Sample
from ..data.windows import Windows
from ..numerics import buffers
from ..numerics.arrays import Array, Floats, Ints, Stack, Tile, signed, unsigned
from ..numerics.cached import cached_property
from ..numerics.compiled import compiled, inlined
from ..numerics.lanes import Row, load, multiply_add, store, zero
from ..numerics.sums import total
from ..ustatistic import RowSums, UKernel, UStatistic
from .algorithms.window_moments import window_covariances, window_means


@dataclass(frozen=True, repr=False)
class Polynomial(UKernel):
    standardised: bool = True
    linear: bool = False  # the kernel is the linear term; otherwise it is the product term

    def row_sums(self, sample: Sample) -> RowSums:
        return _PolynomialSums(sample, self.linear)

    def in_windows(self, windows: Windows) -> Floats:
        return window_means(windows) if self.linear else window_covariances(windows)

    def cost(self, n: int, n_variables: int) -> tuple[float, float]:
        return 10.0, 0.1


MEAN = Polynomial("mean", "mean", aspect="level", units_power=1, linear=True)
VARIANCE = Polynomial(
    "variance", "variance", aspect="spread", bounds=(0.0, math.inf), units_power=2
)
COVARIANCE = Polynomial("covariance", "covariance", variables=2, aspect="dependence", units_power=2)


class _PolynomialSums(RowSums):
    def __init__(self, sample: Sample, linear: bool) -> None:
        super().__init__(sample)
        self.linear = linear
        if linear:
            self.unit = sample.scale[:, 0]
            self.origin = sample.centre[:, 0] + sample.block.offsets[sample.block.members[:, 0]]
        else:
            self.unit = sample.scale[:, 0] * sample.scale[:, -1]

    @cached_property
    def earlier_and_later(self) -> tuple[Floats, Floats]:
        earlier, later = buffers.padded((2, *self.sample.positions.shape), self.sample.lengths)
        _row_sums(self.sample.values, self.sample.lengths, self.linear, earlier, later)
        return earlier, later

    def check(
        self, u: UStatistic, bandwidths: Ints, multipliers: Multipliers, request: Request
    ) -> Replicates:
        plan = buffers.zeros((*u.influence.shape, 11), np.float32)
        _plan(self.sample.values, u.lengths, self.linear, request.sequential, plan)
        n_terms = 2 if self.linear else 2 + self.sample.values.shape[1]

        def sweep(series: Ints, stack: Stack, out: Recorder) -> None:
            _sweep(plan, n_terms, u.lengths, request.sequential, series, stack, *out)

        return resample(sweep, u.lengths, bandwidths, multipliers, request.places(u.influence))


@compiled
def _row_sums(values: Floats, lengths: Ints, linear: bool, earlier: Floats, later: Floats) -> None:
    for s in range(len(lengths)):
        n = lengths[s]
        if n > 0:
            _one_way(values[s, 0], values[s, -1], n, signed(0), signed(1), linear, earlier[s])
            _one_way(values[s, 0], values[s, -1], n, n - 1, signed(-1), linear, later[s])


@inlined
def _one_way(
    xs: Floats, ys: Floats, n: int, start: int, step: int, linear: bool, out: Floats
) -> None:
    # Measuring from the first value keeps a regime's digits however far away the other one is.
    x0, y0 = xs[start], ys[start]
    count = sum_x = sum_y = sum_xy = 0.0
    for passed in range(n):
        i = unsigned(start + step * passed)
        x, y = xs[i] - x0, ys[i] - y0
        if linear:
            out[i] = (count * x + sum_x) / 2 + count * x0
        else:
            out[i] = (count * x * y - x * sum_y - y * sum_x + sum_xy) / 2
        count, sum_x, sum_y, sum_xy = count + 1, sum_x + x, sum_y + y, sum_xy + x * y


@inlined
def _pseudo_coefficients(
    k: int, sum_x: float, sum_y: float, sum_xy: float, linear: bool, paired: bool
) -> tuple[float, float, float, float]:
    """Within k observations with these sums, a pseudo-observation is linear in 1, x, xy and y."""
    if k < 2:
        return 0.0, 0.0, 0.0, 0.0
    half = 0.5 / (k - 1)
    if linear:
        return -(k - 2) * half * sum_x / k, (k - 2) * half, 0.0, 0.0
    constant = half * (2 * sum_x * sum_y / k - sum_xy)
    return constant, -half * (sum_y if paired else 2 * sum_x), half * k, -half * sum_x


@compiled
def _plan(values: Floats, lengths: Ints, linear: bool, sequential: bool, plan: Array) -> None:
    """Per place: x, xy, y; the coefficients of the four running sums; those of their totals."""
    paired = values.shape[1] > 1
    for s in range(len(lengths)):
        n = lengths[s]
        xs, ys = values[s, 0, :n], values[s, -1, :n]
        mean_x, mean_y = total(xs) / n, total(ys) / n
        all_xy = sum_x = sum_y = sum_xy = 0.0
        for i in range(n):
            all_xy += (xs[i] - mean_x) * (ys[i] - mean_y)
        for i in range(n):
            x, y = xs[i] - mean_x, ys[i] - mean_y
            sum_x, sum_y, sum_xy = sum_x + x, sum_y + y, sum_xy + x * y
            head = _pseudo_coefficients(i + 1, sum_x, sum_y, sum_xy, linear, paired)
            tail = _pseudo_coefficients(n - i - 1, -sum_x, -sum_y, all_xy - sum_xy, linear, paired)
            left, right = side_weights(i + 1, n, sequential)
            plan[s, i, 0], plan[s, i, 1], plan[s, i, 2] = x, x * y, y
            for term in range(4):
                plan[s, i, 3 + term] = left * head[term] + right * tail[term]
                plan[s, i, 7 + term] = -right * tail[term]


@compiled
def _sweep(
    plans: Array,
    n_terms: int,
    lengths: Ints,
    sequential: bool,
    series: Ints,
    stack: Stack,
    peaks: Stack,
    paths: Array,
) -> None:
    for t in range(len(stack)):
        tile, out, path = stack[t], peaks[t], paths[t]
        for s in series:
            n, last = lengths[s], last_split(lengths[s], sequential)
            # With a constant number of terms, the sums that are not needed are compiled away.
            if n_terms == 2:
                peak = _sweep_one(plans[s], signed(2), n, last, tile, path[s])
            elif n_terms == 3:
                peak = _sweep_one(plans[s], signed(3), n, last, tile, path[s])
            else:
                peak = _sweep_one(plans[s], signed(4), n, last, tile, path[s])
            store(out, s, peak)


@inlined
def _sweep_one(plan: Array, n_terms: int, n: int, last: int, tile: Tile, path: Tile) -> Row:
    all_1, all_x, all_xy, all_y = zero(tile), zero(tile), zero(tile), zero(tile)
    for i in range(n):
        xi = load(tile, i)
        all_1 += xi
        all_x = multiply_add(plan[i, 0], xi, all_x)
        all_xy = multiply_add(plan[i, 1], xi, all_xy)
        all_y = multiply_add(plan[i, 2], xi, all_y)

    sum_1, sum_x, sum_xy, sum_y, peak = zero(tile), zero(tile), zero(tile), zero(tile), zero(tile)
    for i in range(last):
        xi = load(tile, i)
        sum_1 += xi
        sum_x = multiply_add(plan[i, 0], xi, sum_x)
        sum_xy = multiply_add(plan[i, 1], xi, sum_xy)
        sum_y = multiply_add(plan[i, 2], xi, sum_y)
        value = multiply_add(plan[i, 3], sum_1, plan[i, 7] * all_1)
        value = multiply_add(plan[i, 4], sum_x, multiply_add(plan[i, 8], all_x, value))
        if n_terms > 2:
            value = multiply_add(plan[i, 5], sum_xy, multiply_add(plan[i, 9], all_xy, value))
        if n_terms > 3:
            value = multiply_add(plan[i, 6], sum_y, multiply_add(plan[i, 10], all_y, value))
        if i > 0:
            peak = record(peak, path, i, value)
    return peak
