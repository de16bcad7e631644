"""The warning that a series is too persistent for the paper's methods."""

import warnings

import pytest

from ustat_accessor.simulate import AR1, Change, panel


def warnings_from(work):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        work()
    return caught


@pytest.mark.parametrize(
    ("verb", "method"),
    [("change_test", "check"), ("change_test", "asymptotic"), ("conf_int", "bootstrap")],
)
def test_persistent_series_get_one_warning_with_a_count_and_the_cure(verb, method):
    data = panel(100, 5, model=AR1(0.98), rng=0)
    data[:, 3:] = panel(100, 2, rng=0).values
    (warning,) = warnings_from(lambda: getattr(data.ustat, verb)("mean", method=method))
    assert str(warning.message).startswith("3 of 5 series")
    assert "method='calibrated'" in str(warning.message)
    assert warning.filename == __file__


@pytest.mark.parametrize("verb", ["change_test", "conf_int"])
@pytest.mark.parametrize("kernel", ["mean", "variance"])
@pytest.mark.parametrize("n", [50, 100])
def test_a_wide_panel_of_independent_series_gets_none(verb, kernel, n):
    data = panel(n, 2000, rng=0)
    assert not warnings_from(lambda: getattr(data.ustat, verb)(kernel, n_resamples=39))


def test_a_large_change_is_not_taken_for_persistence():
    data = panel(100, 20, changes=Change(50, mean=20), rng=0)
    assert not warnings_from(lambda: data.ustat.change_test("mean"))


def test_the_cure_and_lazy_calls_get_none():
    data = panel(100, 5, model=AR1(0.98), rng=0)
    assert not warnings_from(lambda: data.ustat.change_test("mean", method="calibrated"))
    assert not warnings_from(lambda: data.chunk().ustat.change_test("mean").compute())


@pytest.mark.parametrize("verb", ["change_test", "conf_int"])
def test_series_too_short_for_the_method_get_one_even_if_independent(verb):
    data = panel(100, 30, rng=0)
    data[20:, :3] = float("nan")
    (warning,) = warnings_from(lambda: getattr(data.ustat, verb)("mean", n_resamples=39))
    assert str(warning.message).startswith("3 of 30 series")
    assert "differences" not in str(warning.message)


def test_a_random_walk_is_told_to_be_differenced():
    (warning,) = warnings_from(lambda: panel(500, model=AR1(1), rng=0).ustat.change_test("mean"))
    assert "take differences" in str(warning.message)
