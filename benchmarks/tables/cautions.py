"""The constants of core/diagnostics. Copy the best values there.

Those marked "fitted" minimise the mean, over the designs, of the rate of wrong flags divided by the
rate that is allowed, provided that each clear case of the longest size would keep within its rate
in nearly every study of SAMPLES series. CHANCE is not among them: it is a promise.
"""

import numpy as np

from ustat_accessor.core.dependence import reversion
from ustat_accessor.core.diagnostics import drift, packed, signs
from ustat_accessor.core.diagnostics.packed import CHANCE

from ..command import print_table
from ..studies.common import generator
from .caution_designs import SAMPLES, SIZES, designs, losses
from .descent import CLEARLY, Knob, descend

KNOBS = [
    Knob(drift, "_RETURNS_ABOUT_ONE", (35, 45, 55, 70, 90, 120)),
    Knob(reversion, "LEAST_AUTOCORRELATION", (0.5, 0.6, 0.7, 0.8, 0.9)),
    Knob(drift, "_PERSISTENCE_ABOUT_ONE", (0.35, 0.45, 0.55, 0.65, 0.75)),
    Knob(drift, "_PERSISTENCE_ABOUT_STEPS", (0, 0.1, 0.2, 0.3, 0.4)),
    Knob(reversion, "_LAG", (3, 4, 6, 8)),
    Knob(reversion, "_WALK_RATIO", (1.4, 1.8, 2.2, 2.6, 3)),
    Knob(drift, "_SUSPECT", (2, 2.5, 3)),  # any lower, and plain noise costs more time
    Knob(drift, "_BEYOND_STEPS", (0, 0.5, 1, 1.5, 2, 2.5)),
    Knob(drift, "_CLIP", (1.25, 2.5, 5, 10)),
    Knob(drift, "_STILL_RISING", (1, 1.3, 1.6, 2, 2.5, 3)),
    Knob(packed, "N_SLOW", (6, 9, 12, 18, 24)),
    Knob(packed, "N_COSINES", (24, 36, 48, 72)),
    Knob(drift, "_MOST_STEPS", (2, 3, 4, 5, 6, 7)),
    Knob(signs, "_SLOW_SHARE", (1 / 2, 2 / 3, 3 / 4, 1)),
    Knob(signs, "_HELD_SHARE", (0.05, 0.1, 0.15, 0.2, 0.25)),
    Knob(signs, "_REPEATS_PER_RETURN", (1.5, 2, 3, 4, 6)),
    Knob(signs, "_FEWEST_RUNS", (2, 4, 8, 16)),
]
WALKS, STEPS, BATCH = 100_000, 1000, 1000


def losses_with_floor():
    found = {name: losses(design) for name, design in designs().items()}
    clear = [name for name, design in designs().items() if design.wanted]
    longest = [found[name] for name in clear if name.endswith(str(SIZES[-1]))]
    worst = max(each.mean() + CLEARLY * each.std() / np.sqrt(SAMPLES) for each in longest)
    return [*found.values(), np.array([1000 * max(worst - 1, 0)])]  # it outweighs all the rest


def fitted():
    descend("Wrong flags over those allowed", KNOBS, losses_with_floor)


def walks():
    """A null quantile. Shorter walks have a lower one."""
    rng, found = generator("walks"), []
    for _ in range(WALKS // BATCH):
        rows = rng.normal(size=(BATCH, STEPS)).cumsum(axis=1)
        found.append(reversion.unit_root(rows, np.full(BATCH, STEPS)).statistic)
    rows = [
        [name, 100 * share, getattr(reversion, name), round(np.quantile(found, 1 - share))]
        for name, share in (("SURELY_RETURNS", CHANCE), ("LIKELY_RETURNS", 0.03))
    ]
    print_table("n(1 - ρ) of random walks", ["constant", "% above", "shipped", "best"], rows)


SECTIONS = {"cautions": fitted, "walks": walks}
