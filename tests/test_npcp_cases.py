"""Agreement with R's npcp on the cases of data/npcp_cases.json."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests import literal
from ustat_accessor import autocovariance, change_test, process

CASES = json.loads((Path(__file__).parent / "data" / "npcp_cases.json").read_text())


@pytest.fixture(params=CASES, ids=lambda case: case["name"])
def case(request):
    case = request.param
    lag = 2 if case["kernel"] == "autocovariance" else 0
    kernel = autocovariance(lag) if lag else case["kernel"]
    data = np.array(case["x"]).T.squeeze()

    def run(verb, **options):
        return verb(data, kernel, weights=case["weights"], **options).squeeze()

    return case | case["expected"] | {"lag": lag, "run": run}


def test_statistic_split_bandwidth_and_asymptotic_pvalue(case):
    result = case["run"](change_test, method="asymptotic")
    assert_allclose(result.statistic, case["statistic"], rtol=1e-9)
    assert result.change_index == case["k"] + case["lag"]
    assert result.bandwidth == case["bandwidth"]
    assert_allclose(result.pvalue, case["asymptotic_pvalue"], atol=2e-4)


def test_process(case):
    found = case["run"](process, rng=0).process.values[case["lag"] + 1 : -2]
    assert_allclose(np.abs(found), case["abs_process"], rtol=1e-9, atol=1e-14)


@pytest.mark.parametrize("method", ["hat", "check"])
def test_replicates(case, method):
    multipliers = literal.multipliers(np.array(case["z"]), case["bandwidth"], case["weights"])
    result = case["run"](change_test, method=method, multipliers=multipliers, keep_replicates=True)
    assert_allclose(result.replicates, case[f"{method}_replicates"], rtol=1e-4)
