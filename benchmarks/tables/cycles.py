"""The constants of core/preprocess/season that are marked "fitted". Copy the best values there.

They minimise the mean, over the designs, of log(1 + the fit's error), in standard deviations of
the noise. ALPHA is not among them: it is a promise, not an estimate.
"""

from ustat_accessor.core.preprocess.season import (
    cycles,
    dials,
    edges,
    fit,
    harmonics,
    level,
    lines,
    search,
    spread,
    stairs,
    unnamed,
)

from .cycle_designs import designs, losses
from .descent import Knob, descend

KNOBS = [
    Knob(cycles, "_LEAST_FACTOR", (0.05, 0.1, 0.2, 0.4, 0.8)),
    Knob(spread, "_LEVEL_ROWS", (25, 50, 100, 200, 400, 800)),
    Knob(harmonics, "_FALSE_HARMONICS", (0.025, 0.05, 0.1, 0.2, 0.4, 0.8)),
    Knob(fit, "_MOST_ROUNDS", (1, 2, 4, 8)),
    Knob(level, "_FEWEST_MEANS", (2, 4, 8, 16, 32)),
    Knob(stairs, "_NEAR", (1 / 128, 1 / 64, 1 / 32, 1 / 16, 1 / 8)),
    Knob(stairs, "_TAPS", (1, 2, 4, 8, 16)),
    Knob(stairs, "_MOST_TURNS", (3, 6, 12, 24)),
    Knob(edges, "_USUAL_SHARE", (0.6, 0.8, 0.9, 0.95, 0.975)),
    Knob(dials, "LOOSE_KNOTS", (12, 24, 48, 96, 192)),
    Knob(dials, "_KNOTS_PER_ROW", (2, 4, 8, 16)),
    Knob(lines, "MOST_NEIGHBOURS", (6, 12, 24, 48, 96)),
    Knob(lines, "_DOMINANT", (0.1, 0.2, 0.4, 0.8)),
    Knob(search, "_HIGHEST_HARMONIC", (4, 8, 16, 32, 64)),
    Knob(search, "_PLACE_ERROR", (0.175, 0.35, 0.7, 1.4, 2.8)),
    Knob(unnamed, "_SLIP_SHARE", (0.00625, 0.0125, 0.025, 0.05, 0.1, 0.2, 0.4)),
]


def rebuild():
    descend("log(1 + error)", KNOBS, lambda: [*map(losses, designs().values())])


SECTIONS = {"cycles": rebuild}
