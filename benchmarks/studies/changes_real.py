"""`change_points` on real noise and real series, and what telling a step from a trend costs."""

import numpy as np

from ustat_accessor import change_points

from .. import real_noise, real_series
from ..command import print_table
from .common import generator, percent

SAMPLES = 300
# The planted step is found if it is the only change, and within this share of the length.
TOLERANCE = 0.1


def find(data, kernel="mean", **options):
    return change_points(data, kernel, progress=False, **options)


def real_noises():
    rows = []
    for name in (*real_noise.TUNING, *real_noise.HELD_OUT):
        frame, error = real_noise.draw(name, SAMPLES, generator("change_points", name))
        stepped, at = real_noise.with_step(frame, error)
        row = [
            name + " (held out)" * (name in real_noise.HELD_OUT),
            percent(find(frame, "gini").n_changes > 0),
        ]
        for trend in ("auto", False):
            found = find(stepped, trend=trend)
            near = abs(found.change_index.isel(change=0) - at) <= TOLERANCE * len(frame)
            row += [
                percent(find(frame, trend=trend).n_changes > 0),
                percent(near & (found.n_changes == 1)),
            ]
        rows.append(row)
    header = ["noise", "gini: false", "mean: false", "the step", "`trend=False`: false", "the step"]
    print_table("% of series", header, rows)


def stability():
    """Each real series is cut at several lengths, and then given 1% more."""
    rows = []
    for kernel in ("mean", "gini"):
        strong = lost = 0
        for name in real_series.NAMES:
            data = real_series.series(name)
            for share in (0.6, 0.8, 0.99):
                n = int(share * len(data))
                first, second = (
                    find(data.iloc[:k], kernel, max_changes=100) for k in (n, n + -(-n // 100))
                )
                first = first.isel(change=first.pvalue < 0.001)
                lower, upper = (
                    first[f"change_index_{end}"].values[:, None] for end in ("lower", "upper")
                )
                overlaps = (second.change_index_lower.values <= upper + n / 100) & (
                    second.change_index_upper.values >= lower - n / 100
                )
                strong, lost = strong + len(lower), lost + int((~overlaps.any(axis=1)).sum())
        rows.append([kernel, strong, 100 * lost / strong])
    print_table("Real series, 1% more data", ["kernel", "changes with p < 0.001", "% lost"], rows)


def step_or_trend():
    """The likelihood-ratio test with independent normal noise of known variance, at n = 200.

    It reports a step that beats no change at 4%, and beats a straight line by as much as holds
    false steps to a limit at every slope.
    """
    n, splits = 200, np.arange(5, 196)
    noise, line = generator("ideal").normal(size=(20_000, n)), np.arange(n) - (n - 1) / 2
    line = line / np.linalg.norm(line)

    def gains(signal):
        centred = (noise + signal) - (noise + signal).mean(axis=1, keepdims=True)
        steps = centred.cumsum(axis=1)[:, splits - 1] ** 2 / (splits * (1 - splits / n))
        return steps.max(axis=1), (centred @ line) ** 2

    least = np.quantile(gains(0)[0], 0.96)

    def margin(signal):
        of_step, of_line = gains(signal)
        return np.where(of_step > least, of_step - of_line, -np.inf)

    trends = [margin(size * line) for size in range(9)]
    steps = [margin(size * (np.arange(n) >= at)) for size, at in ((0.8, 100), (10 / n**0.5, 80))]
    rows = []
    for limit in (8, 15, 30):
        needed = max(np.quantile(each, 1 - limit / 100, method="higher") for each in trends)
        rows.append([limit, *(percent(each > needed) for each in steps)])
    header = ["false steps on the worst trend", "step of 0.8σ found", "step of 10 s.e. found"]
    print_table("An ideal test, in %", header, rows)


SECTIONS = {
    "changes-real": real_noises,
    "changes-stability": stability,
    "step-or-trend": step_or_trend,
}
