"""Shares out alpha over time, and sets the limits of `cusum` from that.

After k monitored observations, the share 1 - (1 + k/100)^(-1/2) of alpha has been spent. So the
chance of a false alarm, however long a series is watched, stays within alpha. The limit for a
window is t √V. V is the variance of its contrast, from `dependence`. t is the normal quantile z
that spends the present share, widened for the error in V, for skewness and for short windows.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Floats, Ints
from .dependence import WINDOWS, window_variances

# Limits are set afresh each time a series has grown by this factor.
_GROWTH = 1.25
# Half of alpha is spent within three times this many observations, and 90% within 99 times.
PATIENCE = 100
# The rule for runs has this share of alpha, and `cusum` the rest.
_FOR_RUNS = 0.5
# The largest of all windows' normal scores first passes z at a rate of this times z·φ(z) a step.
# Set by `python -m benchmarks.tables monitor`.
CROSSING_RATE = 0.11
# Real noise has bursts, and a short window cannot tell one from a change. So below this length a
# window's share of alpha falls as the fourth power of its length.
_SHORT, _SHORT_POWER = 16, 4
# Volatile spells, as in GARCH, make the variance of a window uncertain, unless it is much longer
# than this. A short series shows them poorly, so it gets this many more observations without any.
_SPELL, _CALM_PRIOR = 16, 200
# Squares and products of dependent values come in bursts, so their sums are skewed though each
# score is normal. This is that skewness under strong autocorrelation, set on AR(1) 0.8.
_BURSTS = 2.5
_BURSTY_SIDES: dict[str | None, tuple[int, int]] = {"level": (0, 0), "spread": (0, 1)}


@dataclass(frozen=True)
class Budget:
    """The chance of a false alarm: ever, or within `horizon` monitored observations.

    `aspect` is the kernel's, and says on which sides its scores come in bursts.
    """

    alpha: float
    horizon: int | None = None
    aspect: str | None = "level"

    def normal_limit(self, start: Ints, stop: Ints) -> Floats:
        """The limit that spends, between these monitored observations, their share of alpha."""
        rate = (1 - _FOR_RUNS) * self._crossings() * (_spent(stop) - _spent(start)) / (stop - start)
        twice_log = 2 * np.log(CROSSING_RATE / math.sqrt(2 * math.pi) / rate)
        squared = np.maximum(twice_log, 1)
        for _ in range(4):
            squared = np.maximum(twice_log + np.log(squared), 1)
        return np.sqrt(squared)

    def first_run_rate(self) -> float:
        """The chance that the rule for runs may spend on the first monitored observation."""
        return _FOR_RUNS * self._crossings() / (2 * PATIENCE)

    def _crossings(self) -> float:
        """The number expected if monitoring never ends, with crossings as a Poisson process."""
        return -math.log1p(-self.alpha) / float(_spent(np.array(self.horizon or np.inf)))


def _spent(monitored: Ints) -> Floats:
    return np.asarray(1 - (1 + monitored / PATIENCE) ** -0.5)


def set_limits(
    energy: Floats,
    clustering: Floats,
    counts: Ints,
    history: Ints,
    skewness: Floats,
    budget: Budget,
) -> tuple[Floats, Ints]:
    """Limits of shape (series, side, window), and the counts up to which they are to serve.

    They are for (mean of the last w - mean of the m before) / √(1/w + 1/m).
    """
    review = np.ceil(counts * _GROWTH).astype(np.int64)
    z = budget.normal_limit(counts - history, review - history)[:, None]
    z = np.sqrt(z * z + 2 * _SHORT_POWER * np.log(np.maximum(_SHORT / WINDOWS, 1)))
    variance, degrees = window_variances(energy, counts, skewness.max(axis=1) ** 2)
    # Negative dependence is not relied on: rough noise crosses a limit more often.
    variance = np.maximum(variance, variance[:, :1])
    spells = np.maximum(clustering / (counts + _CALM_PRIOR), 0)[:, None]
    t = _student(z, 2 / (2 / degrees + spells * np.minimum(_SPELL / WINDOWS, 1)))
    # The first Cornish-Fisher term, for as many independent values as the window is worth.
    independence = variance[:, :1] / variance
    worth = np.maximum(WINDOWS * independence, 1)
    bursts = _BURSTS * np.array(_BURSTY_SIDES.get(budget.aspect, (1, 1)))[:, None]
    skews = skewness[:, :, None] + bursts * (1 - independence)[:, None]
    lean = skews * ((z * z - 1) / 6 / np.sqrt(worth))[:, None]
    return (t[:, None] + lean) * np.sqrt(variance)[:, None], review


def _student(z: Floats, degrees: Floats) -> Floats:
    """Student's quantile at the normal quantile z, to the first order in 1/degrees.

    At few degrees the full one is vast: it guards against variances that no noise here has.
    """
    return np.asarray(z * (1 + (z * z + 1) / (4 * degrees)))
