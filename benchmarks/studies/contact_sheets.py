"""Draws what `change_points` makes of each raw real series, for looking at."""

from pathlib import Path

import numpy as np

import ustat_accessor  # noqa: F401

from .. import real_series

PER_SHEET, COLUMNS = 18, 3


def draw(ax, name, kernel):
    data = real_series.series(name)
    result = data.ustat.change_points(kernel, max_changes=30, progress=False)
    table = result.ustat.to_frame()
    ax.plot(data.to_numpy(float), color="0.6", linewidth=0.6)
    if kernel == "mean":
        ax.plot(np.asarray(data.ustat.regimes(result)["fitted"]), color="C0", linewidth=1)
    for change in table.dropna(subset="change_index").itertuples():
        colour = {"step": "C3", "slope": "C2", "both": "C1"}[change.change_kind]
        ax.axvline(change.change_index, color=colour, linewidth=1)
    ax.set_title(f"{name}: p = {result.series_pvalue:.1g}; {table.caution.iloc[0]}", fontsize=9)


def sheets(kernel="mean", folder="build"):
    """Steps are red, changes of slope green, and both orange."""
    import matplotlib.pyplot as plt

    Path(folder).mkdir(exist_ok=True)
    for start in range(0, len(real_series.NAMES), PER_SHEET):
        figure, axes = plt.subplots(PER_SHEET // COLUMNS, COLUMNS, figsize=(18, 12), layout="tight")
        for ax, name in zip(axes.flat, real_series.NAMES[start:], strict=False):
            draw(ax, name, kernel)
        path = Path(folder, f"{kernel}-{start // PER_SHEET + 1}.png")
        figure.savefig(path, dpi=100)
        print(f"Wrote {path}")


SECTIONS = {"sheets": sheets, "sheets-spread": lambda: sheets("gini")}
