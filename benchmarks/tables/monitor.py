"""The crossing rate behind a monitor's limits.

False alarms are nearly in inverse proportion to it. It is set so that the worst of the standard
noises spends about alpha over 10,000 steps. The rate in core/monitor/limits.py must be no less than
the largest that it asks for.
"""

import numpy as np

from ustat_accessor.core.monitor.limits import CROSSING_RATE

from ..command import print_table
from ..studies.monitor import HISTORY, NOISES, noise, watch

ALPHA, STEPS, SAMPLES = 0.05, 10_000, 2000


def crossing_rate():
    rows = []
    for name in NOISES:
        values = noise(name, HISTORY + STEPS, SAMPLES, seed="calibration")
        share = float(watch(values, alpha=ALPHA, horizon=STEPS, season=None).alarm.mean())
        rate = CROSSING_RATE * np.log1p(-share) / np.log1p(-ALPHA)
        rows.append([name, 100 * share, f"{rate:.3f}"])
    print_table(
        f"At today's rate of {CROSSING_RATE}", ["noise", "% alarms", "the rate it asks for"], rows
    )


SECTIONS = {"monitor": crossing_rate}
