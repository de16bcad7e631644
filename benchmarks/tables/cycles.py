"""The constants of core/preprocess/season that are marked "fitted". Copy the best values there.

They minimise the mean, over the designs, of log(1 + the fit's error), in standard deviations of
the noise. ALPHA is not among them: it is a promise, not an estimate.
"""

from ustat_accessor.core.preprocess.season import fit, harmonics, level, periods, phases, removal

from .cycle_designs import designs, losses
from .descent import Knob, descend

KNOBS = [
    Knob(phases, "_LEAST_FACTOR", (0.05, 0.1, 0.2, 0.4, 0.8)),
    Knob(removal, "_LEVEL_ROWS", (25, 50, 100, 200, 400, 800)),
    Knob(harmonics, "_FALSE_HARMONICS", (0.025, 0.05, 0.1, 0.2, 0.4, 0.8)),
    Knob(fit, "_MOST_ROUNDS", (1, 2, 4, 8)),
    Knob(level, "_FEWEST_MEANS", (2, 4, 8, 16, 32)),
    Knob(level, "_NEAR", (1 / 128, 1 / 64, 1 / 32, 1 / 16, 1 / 8)),
    Knob(level, "_TAPS", (1, 2, 4, 8, 16)),
    Knob(level, "_MOST_PERIODS", (3, 6, 12, 24)),
    Knob(level, "_USUAL_SHARE", (0.6, 0.8, 0.9, 0.95, 0.975)),
    Knob(phases, "LOOSE_KNOTS", (12, 24, 48, 96, 192)),
    Knob(phases, "_KNOTS_PER_ROW", (2, 4, 8, 16)),
    Knob(harmonics, "MOST_NEIGHBOURS", (6, 12, 24, 48, 96)),
    Knob(periods, "_DOMINANT", (0.1, 0.2, 0.4, 0.8)),
    Knob(periods, "_HIGHEST_HARMONIC", (4, 8, 16, 32, 64)),
    Knob(periods, "_PLACE_ERROR", (0.175, 0.35, 0.7, 1.4, 2.8)),
    Knob(periods, "_SLIP_SHARE", (0.00625, 0.0125, 0.025, 0.05, 0.1, 0.2, 0.4)),
]


def rebuild():
    descend("log(1 + error)", KNOBS, lambda: [*map(losses, designs().values())])


SECTIONS = {"cycles": rebuild}
