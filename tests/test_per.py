"""The unit of slopes on each kind of time axis."""

import numpy as np
import pandas as pd
import pytest

from ustat_accessor.core.kernels import KERNELS
from ustat_accessor.inputs import Selection, read_panel
from ustat_accessor.verbs.per import slope_unit

DAYS = pd.date_range("2020-01-01", periods=5)


def unit_of(index, per):
    return slope_unit(read_panel(pd.Series(np.ones(5), index), KERNELS["mean"], Selection()), per)


@pytest.mark.parametrize(
    ("index", "per", "length", "name"),
    [
        (DAYS, "year", 365.25, "year"),
        (DAYS, "day", 1, "day"),
        (DAYS - DAYS[0], "hour", 1 / 24, "hour"),
        (pd.Index([1, 2, 4, 8, 9], name="depth"), "year", 1, "unit of depth"),
        (pd.RangeIndex(5), "year", 1, "observation"),
    ],
)
def test_length_and_name(index, per, length, name):
    unit = unit_of(index, per)
    assert (unit.length, unit.name) == (length, name)


def test_a_calendar_unit_needs_a_calendar():
    with pytest.raises(ValueError, match="slopes are per observation"):
        unit_of(pd.RangeIndex(5), "day")
