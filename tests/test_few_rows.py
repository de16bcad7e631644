"""Data with next to no rows get a status from every verb, not an error."""

import numpy as np
import pandas as pd
import pytest

import ustat_accessor as ustat
from tests.helpers import VERBS

OPTIONS = VERBS | {"trend_test": {}, "rolling": {"window": 5}}


def rows(n):
    values = np.random.default_rng(0).normal(size=(n, 2))
    return pd.DataFrame(values, pd.date_range("2020-01-01", periods=n))


@pytest.mark.parametrize("n", [0, 1, 3])
@pytest.mark.parametrize("kernel", ["mean", "gini", "median", "kendall"])
@pytest.mark.parametrize("verb", sorted(set(OPTIONS) - {"estimate"}))
def test_a_verb_says_that_they_are_too_few(verb, kernel, n):
    status = getattr(ustat, verb)(rows(n), kernel, **OPTIONS[verb]).ustat.to_frame().status
    assert set(status) <= {"too_short" if n else "no_data"}


@pytest.mark.parametrize("n", [0, 1, 3])
def test_a_scan_finds_nothing(n):
    assert rows(n).ustat.scan(pairs="all").ustat.summary().empty
