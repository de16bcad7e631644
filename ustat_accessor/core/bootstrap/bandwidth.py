"""The automatic bandwidth b, and the long-run variance σ² that goes with a bandwidth.

With γ the autocovariances, ℓ = 2b - 1 and φ the multipliers' autocorrelation function,

    σ² = Σ_k φ(k/ℓ) γ(k),    ℓ = (n·φ''(0)² / (2∫φ²) · (Σ k²γ(k) / Σ γ(k))²)^(1/5).

The sums in ℓ have a flat-top window, which ends at twice the lag from which the autocorrelations
are negligible. That is Politis and White's (2004) rule, as Bücher and Kojadinovic (2016) adapt it.
"""

import math

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import compiled
from ..numerics.sums import dot
from .weights import Weights, spline

# Most series need a dozen autocovariances. Past this many, one FFT is the cheaper way.
_DIRECT_LAGS = 256


def select_bandwidth(
    pseudo: Floats, lengths: Ints, weights: Weights, fixed: int | None = None
) -> tuple[Ints, Floats]:
    """Each series' bandwidth b (0 if its length is) and the long-run variance σ² at that b."""
    bandwidths = np.zeros(len(lengths), np.int64)
    variances = np.full(len(lengths), np.nan)

    def fit(rows: slice, gamma: Floats, known: int) -> None:
        _fit(
            pseudo[rows], lengths[rows], gamma, known, fixed or 0, 2 * weights.order,
            weights.curvature / weights.energy, bandwidths[rows], variances[rows],
        )  # fmt: skip

    fit(slice(None), np.empty(_DIRECT_LAGS), 0)
    for s in np.flatnonzero((bandwidths == 0) & (lengths > 0)):
        fit(slice(s, s + 1), _all_autocovariances(pseudo[s, : lengths[s]]), lengths[s])
    return bandwidths, variances


def _all_autocovariances(row: Floats) -> Floats:
    from scipy import fft

    size = fft.next_fast_len(2 * len(row), real=True)
    return fft.irfft(np.abs(fft.rfft(row, size)) ** 2, size)[: len(row)] / len(row)


@compiled
def _fit(
    pseudo: Floats,
    lengths: Ints,
    gamma: Floats,
    known: int,
    fixed: int,
    order: int,
    shape: float,
    bandwidths: Ints,
    variances: Floats,
) -> None:
    """Leaves a bandwidth at 0 if it needs more lags than `gamma` holds. `known` are filled in."""
    for s in range(len(lengths)):
        n = lengths[s]
        if n == 0:
            continue
        row, b, count = pseudo[s, :n], fixed, known
        if b == 0:
            b, count = _optimal_bandwidth(row, gamma, count, shape)
        span = 2 * b - 1
        if b == 0 or min(span, n) > len(gamma):
            continue
        _extend(row, gamma, count, min(span, n) - 1)
        sides = 0.0
        for lag in range(1, min(span, n)):
            sides += spline(lag / span, order) * gamma[lag]
        bandwidths[s] = b
        variances[s] = max(gamma[0] + 2 * sides / spline(0.0, order), 0.0)


@compiled
def _extend(row: Floats, gamma: Floats, count: int, last_lag: int) -> int:
    """Add autocovariances to the first `count` until `last_lag` is there; return the new count."""
    for lag in range(count, last_lag + 1):
        gamma[lag] = dot(row[: len(row) - lag], row[lag:]) / len(row)
    return max(count, last_lag + 1)


@compiled
def _optimal_bandwidth(row: Floats, gamma: Floats, count: int, shape: float) -> tuple[int, int]:
    """Politis and White's rule as the paper adapts it. Returns b (or 0) and the new count."""
    n = len(row)
    run_length = max(5, math.ceil(math.log10(n)))
    max_lag = min(math.ceil(math.sqrt(n)) + run_length, n - 1)
    negligible = 1.96 * math.sqrt(math.log10(n) / n)

    last_notable = 0
    cutoff = 0
    for lag in range(1, max_lag + 1):
        if lag >= len(gamma):
            return 0, count
        count = _extend(row, gamma, count, lag)
        if abs(gamma[lag]) >= negligible * gamma[0]:
            last_notable = lag
        elif lag - last_notable == run_length:
            cutoff = last_notable + 1
            break
    window = 2 * (cutoff if cutoff else max(last_notable, 1))

    last_lag = min(window, max_lag)
    if last_lag >= len(gamma):
        return 0, count
    count = _extend(row, gamma, count, last_lag)
    level, bend = gamma[0], 0.0
    for lag in range(1, last_lag + 1):
        both_sides = 2 * min(2 * (1 - lag / window), 1.0) * gamma[lag]
        level += both_sides
        bend += both_sides * lag * lag
    span = (shape / 2 * (bend / level) ** 2 * n) ** 0.2
    # `level` can be zero or nearly so, which makes `span` huge or NaN.
    return (max(round((span + 1) / 2), 1) if span < 2 * (n // 2) - 1 else n // 2), count
