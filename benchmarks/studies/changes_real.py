"""`change_points` on real noise and real series."""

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
            if trend:
                row.append(percent((found.n_changes == 0) & (found.caution == 0)))
        rows.append(row)
    header = ["noise", "gini: false", "mean: false", "the step", "neither it nor a caution"]
    header += ["`trend=False`: false", "the step"]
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


SECTIONS = {
    "changes-real": real_noises,
    "changes-stability": stability,
}
