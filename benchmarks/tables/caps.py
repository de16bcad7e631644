"""Caps in the calibrated method and the panel test. Copy the best values to where they are used."""

import numpy as np

from ustat_accessor import change_test, simulate
from ustat_accessor.core.methods import calibrated
from ustat_accessor.core.methods.one_step import fit_step
from ustat_accessor.core.panel_test import pool

from ..command import print_table
from ..studies.common import generator, run, slow_under_white
from .descent import Knob

N, SAMPLES, LEVEL = 200, 10_000, 0.05


def along_ladder(knob, measure):
    shipped, found = knob.get(), {}
    for value in knob.ladder:
        knob.set(value)
        found[value] = measure()
    knob.set(shipped)
    return found


def ceiling():
    """The one at which random walks come nearest to double the level. Lower finds softer steps."""
    walks = simulate.panel(N, SAMPLES, model=simulate.AR1(1.0), rng=generator("ceiling"))

    def rejected():
        return float((run(change_test, walks, "mean", method="calibrated").pvalue <= LEVEL).mean())

    rates = along_ladder(Knob(calibrated, "CEILING", tuple(range(1, 9))), rejected)
    return min(rates, key=lambda value: abs(np.log(rates[value] / (2 * LEVEL))))


def lift():
    """The standard deviation of the tilt, at the length where it is greatest."""

    def deviation(n):
        rows = slow_under_white(n, SAMPLES, generator("lift", n)).values.T.copy()
        step = fit_step(rows - rows.mean(axis=1, keepdims=True), np.full(SAMPLES, n))
        return calibrated.weigh_evidence(step).tilt.std()

    return round(max(map(deviation, (50, 100, 200, 500, 1000))), 2)


def caps():
    rows = [
        ["CEILING", str(calibrated.CEILING), str(ceiling())],
        ["MAX_SHRINKAGE", str(pool.MAX_SHRINKAGE), str(lift())],
    ]
    print_table(
        "A new CEILING needs a new `calibrated` table", ["constant", "shipped", "best"], rows
    )


SECTIONS = {"caps": caps}
