"""The kernel's estimates before and after a change, with outliers left out.

The state cannot hold every value. But to the first order an estimate moves with the mean of the
influence values ψ, whose running sum it does hold. So

    before = the history's estimate + mean ψ before the change - mean ψ in the history,
    after  = the estimate from the latest values + mean ψ since the change - their mean ψ.
"""

import numpy as np

from ..data.status import MIN_LENGTH_TO_ESTIMATE
from ..numerics.arrays import Bools, Floats, Ints
from ..statistic import Kernel
from .cusum import RECENT
from .runs import KEPT, latest_values
from .scores import influence_of
from .state import State, as_block, at_places, median

# In widths of the central 95%, from its middle. A width is 4σ for normal data.
# A value beyond the first is pulled in before ψ is learnt, or it would bend the whole function.
# One beyond the second, which even skewed data seldom reach, is an outlier.
PULLED_IN, OUTLYING = 1.5, 3.0


def central_range(values: Floats) -> Floats:
    """(series, variable, side): the central 95%, leaving out at least one value at each end.

    Rare events leave that no width, and then it is the range of all the values but those two.
    """
    ordered, last = np.sort(values, axis=2), (~np.isnan(values)).sum(axis=2, keepdims=True) - 1
    one = np.minimum(last / 2, 1)
    central, nearly_all = (
        at_places(ordered, np.concatenate([depth, last - depth], axis=2))
        for depth in (one + np.maximum(last - 1, 0) // 40, one)
    )
    return np.where(np.diff(central) > 0, central, nearly_all)


def fences(central: Floats, widths: float) -> Floats:
    return np.asarray(central[..., :1] + np.diff(central) * (0.5 + widths * np.array([-1, 1])))


def beyond(values: Floats, limits: Floats) -> Bools:
    return np.asarray((values < limits[..., :1]) | (values > limits[..., 1:]))


def summed_influence(values: Floats, influence: Floats, state: State) -> tuple[Floats, Bools]:
    """What each row adds to the running sum of ψ, and whether it is an outlier."""
    outlying = np.asarray(beyond(values, state["outlier_limits"]).any(axis=1))
    return np.where(outlying, state["history_influence"][:, None], influence), outlying


def before_and_after(
    kernel: Kernel, state: State, window: Ints, influence_before: Floats
) -> tuple[Floats, Floats, Ints]:
    """For a change `window` observations ago; also the number of outliers that were left out.

    `influence_before` is the sum of ψ up to the change, or NaN if that is among the latest values.
    """
    ages = np.arange(RECENT, 0, -1)
    places = (state["n_scores"][:, None] - ages) % RECENT
    recent = np.take_along_axis(state["recent"], places[:, None], axis=2)
    since = ages <= np.maximum(window, MIN_LENGTH_TO_ESTIMATE)[:, None]
    recent = np.where(since[:, None], recent, np.nan)
    influence, unlike_history = summed_influence(recent, influence_of(recent, state), state)
    of_recent = np.where(ages <= window[:, None], influence, 0.0).sum(axis=1)
    of_window = np.where(window > RECENT, state["influence_sum"] - influence_before, of_recent)
    mean_before = (state["influence_sum"] - of_window) / (state["n_scores"] - window)
    before = state["history_estimate"] + mean_before - state["history_influence"]

    # The new regime may lie wholly beyond the history's limits, so an outlier must be far from it:
    # by the history's spread, by the new regime's own, and by the size of the change.
    middle, own = median(recent)[..., None], fences(central_range(recent), OUTLYING)
    moved = np.abs(middle - state["outlier_limits"]).max(axis=2, keepdims=True)
    reach = np.maximum(np.diff(own) / 2, moved)
    outlying = (np.abs(recent - middle) > reach) & beyond(recent, state["outlier_limits"])
    recent = np.where(outlying, middle, recent)
    after = kernel.describe(kernel.sample(as_block(recent), MIN_LENGTH_TO_ESTIMATE))
    after = after + np.where(window > RECENT, of_window / window - of_recent / RECENT, 0.0)
    n_outliers = np.maximum(state["outlier_count"] - unlike_history.sum(axis=1), 0)
    return before, after, n_outliers + outlying.any(axis=1).sum(axis=1)


def share_left(state: State, window: Ints, before: Floats) -> Floats:
    """The latest values over what was expected of them, where that is under a half; else NaN.

    Positive data that collapse take their cycles with them. Subtracting those would leave a level
    that the series never had, such as a negative one for an outage on a busy day.
    """
    ages = np.arange(1, KEPT + 1)
    places = (state["n_scores"][:, None] - ages) % RECENT
    given = np.where(ages <= window[:, None], latest_values(state, ages), np.nan)
    expected = given + before[:, None] - np.take_along_axis(state["recent"][:, 0], places, axis=1)
    share = median(given / expected)
    return np.where(state["positive"] & (share >= 0) & (share < 0.5), share, np.nan)
