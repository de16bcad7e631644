import numpy as np
import pytest
from scipy import stats

from ustat_accessor import simulate
from ustat_accessor.simulate import AR1, GARCH, MA1, Change, PaperGARCH


def autocorrelation(values, lag):
    centred = values - values.mean()
    return (centred[lag:] * centred[:-lag]).mean() / centred.var()


def test_dimensions_and_seed():
    data = simulate.panel(20, 3, variables=2, rng=1)
    assert dict(data.sizes) == {"time": 20, "sample": 3, "variable": 2}
    assert data.equals(simulate.panel(20, 3, variables=2, rng=np.random.default_rng(1)))
    assert not data.equals(simulate.panel(20, 3, variables=2, rng=2))
    assert simulate.panel(20).dims == ("time", "sample")


@pytest.mark.parametrize(
    ("model", "variance", "first", "second"),
    [
        (None, 1, 0, 0),
        (AR1(0.8), 1 / 0.36, 0.8, 0.64),
        (AR1(-0.5), 1 / 0.75, -0.5, 0.25),
        (MA1(-0.5), 1.25, -0.4, 0),
        (GARCH(0.1, 0.8), 1, 0, 0),
    ],
)
def test_second_moments(model, variance, first, second):
    values = simulate.panel(200, 1000, model=model, rng=0).values
    assert values.var() == pytest.approx(variance, rel=0.03)
    assert autocorrelation(values, 1) == pytest.approx(first, abs=0.01)
    assert autocorrelation(values, 2) == pytest.approx(second, abs=0.01)


def test_persistent_series_starts_stationary():
    first = simulate.panel(1, 5000, model=AR1(0.999), rng=0).values
    assert first.var() == pytest.approx(1 / (1 - 0.999**2), rel=0.1)


@pytest.mark.parametrize("model", [GARCH(0.1, 0.8), PaperGARCH()])
def test_garch_follows_its_recursion(model):
    # The same seed without a model gives the innovations.
    innovations = simulate.panel(50, variables=2, rng=3).values[:, 0]
    values = simulate.panel(50, variables=2, model=model, rng=3).values[:, 0]
    variance = (values / innovations) ** 2
    if isinstance(model, GARCH):
        expected = 0.1 + 0.1 * values**2 + 0.8 * variance
    else:
        expected = [0.012, 0.037] + [0.072, 0.115] * innovations**2 + [0.919, 0.868] * variance
    np.testing.assert_allclose(variance[1:], expected[:-1])


@pytest.mark.parametrize("df", [None, 5])
@pytest.mark.parametrize(
    ("copula", "tau"),
    [
        ("gaussian", 0),
        ("gaussian", -0.3),
        ("gaussian", 0.5),
        ("clayton", 0.3),
        ("clayton", 0.99),
        ("gumbel", 0.3),
        ("gumbel", 0.99),
    ],
)
def test_copulas_have_their_tau_and_margins(copula, tau, df):
    values = simulate.panel(5000, variables=3, copula=copula, tau=tau, df=df, rng=0).values[:, 0]
    margin = stats.norm() if df is None else stats.t(df, scale=np.sqrt(1 - 2 / df))
    assert stats.kendalltau(values[:, 0], values[:, 2]).statistic == pytest.approx(tau, abs=0.03)
    assert stats.kstest(values[:, 1], margin.cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("copula", "diagonal"),
    [("clayton", lambda u: (2 / u**2 - 1) ** -0.5), ("gumbel", lambda u: u ** np.sqrt(2))],
)
def test_copulas_have_their_tails(copula, diagonal):
    data = simulate.panel(100, 1000, variables=2, copula=copula, tau=0.5, rng=0)
    larger = stats.norm.cdf(data.max("variable"))
    for u in (0.05, 0.95):
        assert (larger <= u).mean() == pytest.approx(diagonal(u), abs=0.003)


def test_changes_set_regimes_and_carry_over():
    changes = [Change(0.29, mean=[0, 5]), Change(50, scale=2), Change(0.75, mean=0)]
    noise = simulate.panel(100, 2, model=AR1(0.5), rng=0).values
    values = simulate.panel(100, 2, model=AR1(0.5), changes=changes, rng=0).values
    expected = noise.copy()
    expected[50:] *= 2
    expected[29:75, 1] += 5
    np.testing.assert_allclose(values, expected)


def test_tau_changes_at_its_position():
    values = simulate.panel(4, 3000, variables=2, changes=Change(2, tau=0.6), rng=0).values
    taus = [stats.kendalltau(*row.T).statistic for row in values]
    np.testing.assert_allclose(taus, [0, 0, 0.6, 0.6], atol=0.04)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"samples": 0}, "`samples` must be"),
        ({"variables": 1.5}, "`variables` must be"),
        ({"model": "ar1"}, "model must be"),
        ({"df": 2}, "df must be"),
        ({"copula": "frank"}, "`copula` must be"),
        ({"tau": 0.5}, "variables=2"),
        ({"tau": -0.1, "variables": 2, "copula": "gumbel"}, "between 0 and 1"),
        ({"tau": -0.5, "variables": 3}, "between -0.333 and 1"),
        ({"changes": Change(20, mean=1)}, "at must be"),
        ({"changes": Change(5.0, mean=1)}, "at must be"),
        ({"changes": Change(np.nan, mean=1)}, "at must be"),
        ({"changes": [Change(9), Change(5)]}, "order of time"),
        ({"changes": Change(5, mean=[1, 2])}, "mean must be"),
        ({"changes": 0.5}, "changes must be"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        simulate.panel(20, **options)


@pytest.mark.parametrize(
    ("model", "arguments"), [(AR1, [1.1]), (MA1, [np.inf]), (GARCH, [0.3, 0.7])]
)
def test_bad_models_are_refused(model, arguments):
    with pytest.raises(ValueError, match="must"):
        model(*arguments)


@pytest.mark.parametrize("weights", ["parzen", "bartlett"])
def test_multipliers_are_those_that_a_verb_draws(frame, weights):
    options = {"bandwidth": 4, "weights": weights, "n_resamples": 50, "rng": 3}
    xi = simulate.multipliers(len(frame), **options)
    drawn = frame.ustat.change_test("gini", keep_replicates=True, **options)
    given = frame.ustat.change_test("gini", keep_replicates=True, multipliers=xi)
    np.testing.assert_array_equal(given.replicates, drawn.replicates)
