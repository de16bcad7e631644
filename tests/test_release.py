"""Programs written against the first release keep working, and the paper's numbers stay."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.data import record_release as release

RECORDED = json.loads(release.RECORD.read_text())
# This library's own methods may improve, so only the form of their results is held.
MAY_IMPROVE = ("conf_int calibrated", "change_test calibrated", "change_points", "panel_test")


def test_signatures_only_gain_keywords_with_defaults():
    today = release.signatures()
    for name in RECORDED.keys() - set(release.CASES):
        released = RECORDED[name]
        known = {parameter[0] for parameter in released}
        assert [p for p in today[name] if p[0] in known] == released, name
        positional = [p for p in released if p[1] != "KEYWORD_ONLY"]
        assert today[name][: len(positional)] == positional, name
        assert all(p[2] is not None for p in today[name] if p[0] not in known), name


@pytest.mark.parametrize("case", release.CASES)
def test_results_keep_their_variables_and_numbers(case):
    result, recorded = release.result(case), RECORDED[case]
    for name, (dims, _) in recorded["variables"].items():
        assert list(result[name].dims) == dims, name
    if case.startswith(MAY_IMPROVE):
        return
    assert recorded["attributes"].items() <= result.attrs.items()
    # Replicates are summed in float32, in an order that depends on the processor.
    tolerance = 1e-4 if "n_resamples" in result.attrs else 1e-8
    for name, (_, values) in recorded["variables"].items():
        expected = np.array(values, float)
        near_zero = tolerance * np.nanmax(np.abs(expected), initial=0) / 10
        found = release.some_values(result[name])
        assert_allclose(found, expected, rtol=tolerance, atol=near_zero, err_msg=name)
