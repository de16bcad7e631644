"""A result's findings, the strongest first, each with a sentence."""

import numpy as np
import pandas as pd
import xarray as xr

from ..messages import require_share
from .caution import caution_words
from .event_sentences import events_summary
from .events import is_events
from .frame import without_workings
from .migrations import migrated
from .monitor_sentences import with_new_alarms_only
from .scan import parts
from .schema import require_result
from .summary_cells import Cells
from .summary_findings import findings
from .summary_sentences import sentence
from .summary_verdicts import judged, verb_of

_STRENGTH = ["pvalue_adjusted", "_pvalue", "_lag", "_smallness"]


def summary(result: xr.Dataset, alpha: float | None = None, *, new: bool = False) -> pd.DataFrame:
    """A row for each finding, the strongest first, with a sentence that could go into a report.

    It takes a result of `scan`, `change_points`, `change_test`, `panel_test`, `trend_test`,
    `compare` or `monitor`. P-values that have not been adjusted for the number of series are
    adjusted here, as `adjust` does by default. A lazy result is computed.

    Parameters
    ----------
    alpha : float, optional
        The largest adjusted p-value of a finding. By default the result's own, or else 0.05. It
        cannot bring back what a search left out, and a monitor's findings are its alarms.
    new : bool, default False
        For a monitor: list only the alarms that the latest call raised.

    Returns
    -------
    pandas.DataFrame
        `series`, a tuple of labels on a grid; `what`, one of ``level``, ``slope``, ``trend``,
        ``spread``, ``dependence``, ``distribution`` and a monitor's ``gap``; `change_time`;
        `before` and `after`, which for ``slope`` are the slopes; `pvalue_adjusted`; `caution`;
        `text`; then `change_time_lower`, `change_time_upper`, and the `slope` of a trend. What a
        verb does not give is missing. With no finding there is no row.

    Examples
    --------
    >>> import ustat_accessor
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load().data.set_index("year")["volume"]
    >>> flow.ustat.change_test("mean", method="calibrated").ustat.summary().text[0]
    'volume: level fell 23% (1,100 to 850) in 1899; p < 0.001.'
    """
    require_result(result)
    if is_events(result):
        return events_summary(result, alpha)
    verb = verb_of(result)
    alpha = float(result.attrs.get("alpha", 0.05)) if alpha is None else alpha
    require_share("alpha", alpha)
    result = without_workings(migrated(result)).compute()
    result = with_new_alarms_only(result) if new else result
    tables = [_table(Cells(*judged(part, verb, alpha)), verb) for part in parts(result)]
    table = pd.concat([table for table in tables if len(table)] or tables[:1])
    table = table.sort_values(_STRENGTH, kind="stable", ignore_index=True)
    return table.drop(columns=_STRENGTH[1:])


def _table(cells: Cells, verb: str) -> pd.DataFrame:
    found = list(findings(cells, verb))
    what = np.array([each.what for each in found], object)
    slopes = np.array([(each.slope_before, each.slope_after) for each in found]).reshape(-1, 2).T
    before, after = np.where(
        what == "slope", slopes, [cells.numbers("before"), cells.numbers("after")]
    )
    with np.errstate(all="ignore"):
        doubt = cells.numbers("difference_upper") - cells.numbers("difference_lower")
        smallness = np.where(doubt > 0, doubt, np.abs(before) + np.abs(after)) / np.abs(
            after - before
        )
    columns = {
        "series": pd.Index(cells.series(), None if found else object, tupleize_cols=False),
        "what": pd.Index(what, str),
        "change_time": cells.labels("change_time"),
        "before": before,
        "after": after,
        "pvalue_adjusted": cells.numbers("pvalue_adjusted"),
        "caution": pd.Index(caution_words(cells.numbers("caution")), str),
        "text": pd.Index([sentence(each) for each in found], str),
        "change_time_lower": cells.labels("change_time_lower"),
        "change_time_upper": cells.labels("change_time_upper"),
        "slope": np.where(what == "trend", slopes[1], np.nan),
        # Adjusted p-values tie, and a monitor has none: the clearer a change, the sooner its alarm.
        "_pvalue": cells.numbers("pvalue"),
        "_lag": cells.numbers("alarm_index") - cells.numbers("change_index"),
        "_smallness": smallness,
    }
    return pd.DataFrame(columns)
