"""`change_points` on real noise and real series."""

import numpy as np

from ustat_accessor import change_points

from .. import real_noise, real_tables
from ..command import print_table
from .common import generator, percent

SAMPLES = 200
# The planted step is found if it is the only change, and within this share of the length.
TOLERANCE = 0.1


def find(data, kernel="mean", **options):
    return change_points(data, kernel, progress=False, **options)


def real_noises():
    rows = []
    for name in (*real_noise.TUNING, *real_noise.HELD_OUT):
        frame, error = real_noise.draw(name, SAMPLES, generator("change_points", name))
        stepped, at = real_noise.with_step(frame, error)
        steady, found = find(frame, include="visible"), find(stepped)
        near = abs(found.change_index.isel(change=0) - at) <= TOLERANCE * len(frame)
        rates = (
            steady.significant.any("change"),
            steady.n_changes > 0,
            near & (found.n_changes == 1),
            find(frame, "gini").n_changes > 0,
        )
        rows.append([name + " (held out)" * (name in real_noise.HELD_OUT), *map(percent, rates)])
    rows.append(["mean", *np.mean([row[1:] for row in rows], axis=0)])
    print_table("% of series", ["noise", "false", "visible", "the step", "gini: false"], rows)


def recession():
    """Industries whose yearly mean fell by a tenth from its peak of 2006 to 2008, by 2011."""
    jobs = real_tables.jobs().dropna(axis=1)
    yearly = jobs.rolling(12, center=True).mean()
    fell = jobs.loc[:, yearly["2009":"2011"].min() < 0.9 * yearly["2006":"2008"].max()]
    rows = []
    for include in ("significant", "visible"):
        told = fell.ustat.scan(progress=False).ustat.summary(include=include)
        told = told[told.what.isin(["level", "slope"]) & told.change_time.between("2006", "2011")]
        counts = (own.series.nunique() for own in (told, told[told.after < told.before]))
        rows.append([include, fell.shape[1], *counts])
    print_table("Dated in 2006 to 2010", ["changes", "series", "any change", "a fall"], rows)


def stability():
    """The large visible changes of `jobs` up to 2013, and what becomes of them with later data."""
    jobs, rows = real_tables.jobs().dropna(axis=1), []
    first = find(jobs[:"2013"], include="visible")
    is_large = (first.prominence > 0.3) & (first.change_index < len(jobs[:"2011"]))
    start, end = (first[f"transition_{edge}_index"].values[..., None] for edge in ("start", "end"))
    for last in ("2014-01", "2014-07", "2015-12", "2017-12", "2019-09"):
        later = find(jobs[:last], include="visible", max_changes=20)
        overlaps = (later.transition_start_index.values[:, None] <= end + 12) & (
            later.transition_end_index.values[:, None] >= start - 12
        )
        rows.append([last, int(is_large.sum()), percent(overlaps.any(axis=2)[is_large])])
    print_table("Still visible within a year", ["data end in", "changes", "%"], rows)


SECTIONS = {
    "changes-real": real_noises,
    "changes-recession": recession,
    "changes-stability": stability,
}
