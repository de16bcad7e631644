"""Every method. A verb's default comes first, and the nearest to it follow in order."""

from dataclasses import replace
from functools import partial
from typing import Any

from ..statistic import Supply
from .asymptotic import asymptotic_test, normal_interval
from .calibrated import calibrated_test
from .one_step import likeliest_split
from .persistence_limits import simulated_allowance
from .record import BANDWIDTH_OPTIONS, RESAMPLING_OPTIONS, Interval, Method, Test, by_name
from .resampling import basic_interval, bootstrap_test, check, check_cost, hat, hat_cost
from .selfnorm import selfnorm_test
from .studentised import studentised_allowance, studentised_interval, studentised_test

BANDS = by_name(
    Method(
        "check",
        "The paper's bootstrap that refits the kernel on each side of every split.",
        check,
        ("bandwidth",),
        partial(simulated_allowance, "change_test", "check"),
        RESAMPLING_OPTIONS,
        needs=Supply.ROW_SUMS,
        replicate_cost=check_cost,
        tile_bytes=700,
    ),
    Method(
        "hat",
        "The paper's faster bootstrap, which fits the kernel once.",
        hat,
        ("bandwidth",),
        partial(simulated_allowance, "change_test", "hat"),
        RESAMPLING_OPTIONS,
        replicate_cost=hat_cost,
        tile_bytes=300,
    ),
)

_VERDICT = ("statistic", "pvalue")


def _as_test(band: Method[Any]) -> Method[Test]:
    return replace(band, run=partial(bootstrap_test, band.run), variables=(*_VERDICT, "bandwidth"))


TESTS: dict[str, Method[Test]] = by_name(
    *map(_as_test, BANDS.values()),
    Method(
        "asymptotic",
        "The paper's limiting law.",
        asymptotic_test,
        (*_VERDICT, "bandwidth"),
        partial(simulated_allowance, "change_test", "asymptotic"),
        BANDWIDTH_OPTIONS,
        needs=Supply.INFLUENCE,
    ),
    Method(
        "selfnorm",
        "Shao and Zhang's self-normalised test. Its p-values have no floor.",
        partial(studentised_test, selfnorm_test),
        _VERDICT,
        studentised_allowance,
        studentised=True,
    ),
    Method(
        "calibrated",
        "This library's test, which holds its level best on persistent series. No floor either.",
        partial(studentised_test, calibrated_test, date=likeliest_split),
        _VERDICT,
        studentised_allowance,
        studentised=True,
    ),
)

_LIMITS = ("lower", "upper", "std_error")
INTERVALS: dict[str, Method[Interval]] = by_name(
    Method(
        "bootstrap",
        "The paper's basic bootstrap interval. Too narrow on short or persistent series.",
        basic_interval,
        (*_LIMITS, "bandwidth"),
        partial(simulated_allowance, "conf_int", "bootstrap"),
        RESAMPLING_OPTIONS,
        replicate_cost=hat_cost,
        tile_bytes=300,
    ),
    Method(
        "normal",
        "The paper's normal interval, of which the same is true.",
        normal_interval,
        (*_LIMITS, "bandwidth"),
        partial(simulated_allowance, "conf_int", "normal"),
        BANDWIDTH_OPTIONS,
    ),
    Method(
        "calibrated",
        "This library's interval, which covers better and stays within the parameter's range.",
        studentised_interval,
        _LIMITS,
        studentised_allowance,
    ),
)
