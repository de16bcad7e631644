"""The distribution and copula statistics, against their formulas and against R's npcp."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests import literal
from ustat_accessor import autocopula, change_test, estimate, process
from ustat_accessor.core.kernels.quadratic import MAX_QUADRATIC_LENGTH

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CASES = json.loads((Path(__file__).parents[1] / "data/npcp_distribution_cases.json").read_text())


def below(rows, points):
    """(row, point): whether the row is at or below the point in every variable."""
    return (rows[:, None] <= points).all(axis=2)


def scaled_ranks(x):
    return (x[:, None] >= x).sum(axis=1) / (len(x) + 1)


def literal_process(x, rescale):
    n, points = len(x), rescale(x)
    gaps = [
        below(rescale(x[:k]), points).mean(0) - below(rescale(x[k:]), points).mean(0)
        for k in range(1, n)
    ]
    t = np.arange(1, n) / n
    return n * (t * (1 - t)) ** 2 * np.square(gaps).sum(axis=1)


def copula_influence(x):
    u, h = scaled_ranks(x), len(x) ** -0.5
    influence = below(u, u).astype(float)
    for v, step in enumerate(h * np.eye(2)):
        rise = below(u, u + step).mean(0) - below(u, u - step).mean(0)
        run = np.minimum(u[:, v] + h, 1) - np.maximum(u[:, v] - h, 0)
        influence -= rise / run * (u[:, None, v] <= u[:, v])
    return influence


def literal_replicates(influence, multipliers):
    n, centred = len(influence), influence - influence.mean(axis=0)
    t = np.arange(1, n + 1)[:, None] / n
    paths = (np.cumsum(xi[:, None] * centred, axis=0) for xi in multipliers)
    return np.array([np.square(path - t * path[-1]).sum(axis=1).max() / n for path in paths])


def run(verb, x, kernel, **options):
    return verb(x.squeeze(), kernel, bandwidth=1, **options).squeeze()


@pytest.mark.parametrize("n", [10, 35, 64])
@pytest.mark.parametrize(
    ("kernel", "decimals"), [("distribution", 0), ("distribution", 9), ("copula", 9)]
)
def test_process_and_replicates_are_the_literal_ones(kernel, decimals, n):
    rng = np.random.default_rng(n)
    x = rng.normal(size=(n, 1 + (kernel == "copula"))).cumsum(axis=1).round(decimals)
    expected = literal_process(x, scaled_ranks if kernel == "copula" else np.asarray)
    assert_allclose(run(process, x, kernel, rng=0).process[:-1], expected, rtol=1e-10)

    multipliers = rng.normal(size=(40, n))
    found = run(change_test, x, kernel, multipliers=multipliers, keep_replicates=True)
    influence = copula_influence(x) if kernel == "copula" else below(x, x)
    assert_allclose(found.replicates, literal_replicates(influence, multipliers), rtol=2e-4)
    assert found.attrs["method"] == "hat"


def test_replicates_on_a_share_of_the_points_are_close_to_those_on_all():
    rng = np.random.default_rng(0)
    x, multipliers = (
        rng.normal(size=(600, 2)).cumsum(axis=1),
        rng.normal(size=(64, 600)),
    )
    found = run(change_test, x, "copula", multipliers=multipliers, keep_replicates=True)
    errors = np.log(found.replicates.values / literal_replicates(copula_influence(x), multipliers))
    assert abs(errors.mean()) < 0.02
    assert errors.std() < 0.06


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_agreement_with_npcp(case):
    x, expected = np.array(case["x"]).T.squeeze(), case["expected"]
    options = {"method": "hat", "bandwidth": case["bandwidth"], "weights": case["weights"]}
    found = change_test(x, case["kernel"], n_resamples=9999, rng=0, **options).squeeze()
    assert_allclose(found.statistic, expected["statistic"], rtol=1e-10)
    assert found.change_index == expected["k"]
    p = expected["pvalue"]
    assert abs(found.pvalue - p) < 4 * np.sqrt(p * (1 - p) * (1 / 9999 + 1 / 20000)) + 1e-4

    multipliers = literal.multipliers(np.array(case["z"]), case["bandwidth"], case["weights"])
    found = change_test(x, case["kernel"], multipliers=multipliers, keep_replicates=True, **options)
    assert_allclose(found.replicates.squeeze(), expected["replicates"], rtol=2e-4)


@pytest.mark.parametrize("method", ["hat", "calibrated", "selfnorm"])
def test_a_change_of_shape_alone_is_found(method):
    rng = np.random.default_rng(1)
    x = np.concatenate(
        [rng.normal(size=400), rng.choice([-0.98, 0.98], 400) + rng.normal(0, 0.2, 400)]
    )
    found = change_test(x, "distribution", method=method)
    assert found.pvalue < 0.01
    assert abs(found.change_index - 400) < 40


def test_two_equally_common_values_have_no_change():
    x = np.random.default_rng(2).permutation(np.arange(200) % 2)
    assert change_test(x, "distribution", method="calibrated").pvalue > 0.05


def test_ties_are_not_a_change_of_copula():
    x, noise = np.random.default_rng(3).poisson(0.7, size=(2, 100, 60))
    found = change_test(x, "copula", other=x + noise, rng=0, n_resamples=99)
    assert np.mean(found.pvalue <= 0.05) <= 0.12


def test_an_autocopula_is_the_copula_of_lagged_pairs():
    x = np.random.default_rng(4).normal(size=80)
    x[30] = np.nan
    found = change_test(x, autocopula(2), rng=0)
    paired = change_test(x[:-2], "copula", other=x[2:], rng=0)
    assert (found.statistic, found.pvalue) == (paired.statistic, paired.pvalue)
    assert found.change_index == paired.change_index + 2


def test_refusals():
    x = np.random.default_rng(5).normal(size=(MAX_QUADRATIC_LENGTH + 1, 2))
    with pytest.raises(ValueError, match="square of the length"):
        change_test(x, "copula")
    with pytest.raises(ValueError, match="estimates nothing"):
        estimate(x, "distribution")
    with pytest.raises(ValueError, match="1 or more"):
        autocopula(0)
