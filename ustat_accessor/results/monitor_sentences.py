"""What `summary` says of a monitor's alarms."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import xarray as xr

from ..core.monitor.state import AlarmKind
from .formats import time_text, when
from .sentences import Finding

# What `of_monitor` reads of a series, beyond what every finding has. Format 2 lacks them.
MONITOR_NUMBERS = ("alarm_kind", "n_alarms", "n_outliers")


def with_new_alarms_only(result: xr.Dataset) -> xr.Dataset:
    """The monitor as if the latest call had raised its only alarms."""
    if "alarm" not in result:
        raise ValueError(
            "new=True lists the alarms that the latest update raised, and this result is not a "
            "monitor. Leave it out."
        )
    return result.assign(alarm=result.get("new_alarm", xr.zeros_like(result["alarm"])))


def of_monitor(found: Finding, row: Mapping[str, Any], result: xr.Dataset) -> Finding:
    alarm = f"alarm raised {when(row['alarm_time'], found.resolution)}"
    if row["n_alarms"] > 1:
        alarm += f", the latest of {row['n_alarms']:,.0f}"
        found = replace(found, caution=0)  # which was of the first history
    if row["alarm_kind"] == AlarmKind.GAP:
        event = f"values stopped after {time_text(found.time, found.resolution)}"
        return replace(found, what="gap", event=event, sureness=alarm, caution=0)
    if "alpha" in result.attrs:
        alarm += f", at a false-alarm risk of {100 * float(result.attrs['alpha']):g}%"
    remarks = []
    if "trend" in result.attrs and found.aspect == "level":
        remarks.append("that is measured from its trend")
    if (count := row["n_outliers"]) > 0:
        remarks.append(f"{count:,.0f} {'outlier was' if count == 1 else 'outliers were'} left out")
    return replace(found, sureness=alarm, remark="; ".join(remarks))
