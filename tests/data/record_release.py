"""Records the signatures and seeded results of the `ustat_accessor` that Python finds.

Run it with a released version on the path: python tests/data/record_release.py
"""

import inspect
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import ustat_accessor as ustat

RECORD = Path(__file__).with_name("release.json")

KERNELS = {
    name: name
    for name in ("mean", "variance", "gini", "rank", "kendall", "covariance", "concordance")
} | {
    "autocovariance": ustat.autocovariance(2),
    "custom": ustat.custom_kernel(lambda x, y: np.abs(x - y) ** 0.5),
}
_SEEDED = {"rng": 3, "n_resamples": 79}
CALLS = {
    "estimate": {},
    "pseudo_observations": {},
    "bandwidth": {},
    "bandwidth bartlett": {"weights": "bartlett"},
    "conf_int bootstrap": _SEEDED | {"keep_replicates": True},
    "conf_int normal": {"method": "normal", "level": 0.9},
    "conf_int calibrated": {"method": "calibrated"},
    "change_test check": _SEEDED | {"keep_replicates": True},
    "change_test hat": _SEEDED | {"method": "hat", "bandwidth": 3, "weights": "bartlett"},
    "change_test asymptotic": {"method": "asymptotic"},
    "change_test selfnorm": {"method": "selfnorm"},
    "change_test calibrated": {"method": "calibrated"},
    "process check": _SEEDED,
    "process hat": _SEEDED | {"method": "hat"},
    "process sequential-check": _SEEDED | {"kind": "sequential"},
    "process sequential-hat": _SEEDED | {"kind": "sequential", "method": "hat"},
    "change_points": {"max_changes": 2},
    "panel_test": _SEEDED,
}
_NEED_ESTIMATES = ("estimate", "pseudo", "bandwidth", "conf_int", "process sequential")
CASES = [
    f"{call}: {kernel}"
    for call in CALLS
    for kernel in KERNELS
    if kernel != "rank" or not call.startswith(_NEED_ESTIMATES)
]
_VALUES_KEPT = 8


def data():
    """One series that changes, one with memory and gaps, and one with ties."""
    # The legacy generator's stream is fixed for good.
    values = np.random.RandomState(0).standard_normal((61, 3))
    values[35:, 0] = 3 * values[35:, 0] + 4
    values[1:, 1] += values[:-1, 1]
    values[[7, 8, 40], 1] = np.nan
    values[:, 2] = (values[:, 2] + values[:, 0] / 2).round()
    return pd.DataFrame(values[1:], columns=["a", "b", "c"])


def result(case):
    call, kernel = case.split(": ")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return getattr(ustat, call.split()[0])(data(), KERNELS[kernel], **CALLS[call])


def some_values(variable):
    flat = variable.values.ravel().astype(float)
    return flat[np.linspace(0, flat.size - 1, min(flat.size, _VALUES_KEPT)).astype(int)]


def signatures():
    """For every public function, class and method, each parameter's name, kind and default."""
    accessor = type(ustat.estimate(data(), "mean").ustat)
    owners = {
        "": (ustat, ustat.__all__),
        "simulate.": (ustat.simulate, ustat.simulate.__all__),
        ".ustat.": (accessor, [name for name in dir(accessor) if not name.startswith("_")]),
    }
    return {
        prefix + name: [
            [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
            for p in inspect.signature(getattr(owner, name)).parameters.values()
        ]
        for prefix, (owner, names) in owners.items()
        for name in names
        if callable(getattr(owner, name))
    }


def _recorded(case):
    found = result(case)
    variables = {
        name: [v.dims, [None if np.isnan(x) else float(f"{x:.9g}") for x in some_values(v)]]
        for name, v in found.data_vars.items()
    }
    attributes = {k: v for k, v in found.attrs.items() if not k.startswith("ustat_")}
    return {"variables": variables, "attributes": attributes}


if __name__ == "__main__":
    entries = signatures() | {case: _recorded(case) for case in CASES}
    lines = (
        f"{json.dumps(key)}:{json.dumps(value, separators=(',', ':'))}"
        for key, value in entries.items()
    )
    with RECORD.open("x") as file:  # a release is recorded once
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
