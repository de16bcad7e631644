"""Pictures of results. Matplotlib is imported when one is drawn."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from ..core.kernels import Kernel
from ..inputs import Data
from ..labels import repaired
from ..messages import require_count, require_share
from ..results.events import is_events
from ..results.schema import require_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot(
    data: Data,
    result: xr.Dataset | None = None,
    *,
    ax: "Axes | None" = None,
    alpha: float | None = None,
    variable: str | None = None,
    series: Hashable | Mapping[str, Any] | Sequence[Any] | None = None,
    max_series: int = 6,
    other: "Data | None" = None,
    kernel: Kernel | None = None,
) -> "Axes | Figure":
    """Draw the data with a result, ``data.ustat.plot(result)``, or ``result.ustat.plot()`` alone.

    With the data, each series is shown with what was fitted to it: levels, slopes, changes and the
    intervals for their dates. A spread or a dependence has a panel of its own. Alone, a result is
    drawn by its shape: a timeline for changes, a forest plot for intervals, a matrix for pairs and
    a map for a grid. The strongest findings come first, and nothing is resampled.

    Parameters
    ----------
    result : xarray.Dataset, optional
        What a verb returned for these data, or a selection from it.
    ax : matplotlib.axes.Axes, optional
        Where to draw. With the data, it takes the main panel of one series.
    alpha : float, optional
        Changes with a larger p-value, adjusted if the result has that, are muted. By default the
        result's own `alpha`, or 0.05.
    variable : str, optional
        What a matrix or a map shows. By default the size of the change, the slope or the estimate;
        ``"change_time"`` gives the dates.
    series : label, dict or list of them, optional
        With the data: which series to show, such as ``["A", "B"]`` or ``{"lat": 0, "lon": 90}``.
    max_series : int, default 6
        With the data and no `series`: how many of the strongest to show. For `events`, how
        many events.
    other : optional
        With the data: the `other` that the verb was given.
    kernel : Kernel, optional
        With the data: the custom kernel that the verb was given, to draw its parameter.

    Returns
    -------
    matplotlib.axes.Axes or matplotlib.figure.Figure
        The Figure for the data without `ax`; otherwise the Axes.

    Raises
    ------
    ValueError
        If the data are not those that the result came from.

    Examples
    --------
    >>> from ustat_accessor import simulate
    >>> data = simulate.panel(200, 2, changes=simulate.Change(120, scale=3), rng=0)
    >>> result = data.ustat.change_points("gini")
    >>> len(data.ustat.plot(result).axes)
    4
    >>> result.ustat.plot().get_title(loc="left")
    "Changes in Gini's mean difference: 2 of 2 series"
    """
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError(
            "Pictures need matplotlib. Run `pip install matplotlib`, or install ustat-accessor "
            "with its `plot` extra."
        ) from error
    from .event_views import draw_history, draw_members
    from .overview import draw_overview
    from .series import draw_series

    shown: Any = data if result is None else result
    require_result(shown)
    shown = repaired(shown)
    alpha = float(shown.attrs.get("alpha", 0.05)) if alpha is None else alpha
    require_share("alpha", alpha)
    require_count("max_series", max_series, 1)
    if is_events(shown) and result is None:
        return draw_history(shown, ax, max_series)
    if is_events(shown):
        return draw_members(data, shown, ax, max_series)
    if result is None:
        return draw_overview(shown, ax, alpha, variable)
    return draw_series(data, shown, ax, alpha, series, max_series, other, kernel)
