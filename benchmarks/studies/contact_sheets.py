"""Draws what `scan` makes of each marked series, for looking at."""

import warnings
from pathlib import Path

import numpy as np

from ustat_accessor.core.scan.findings import What

from .. import marked_series

ROWS, COLUMNS = 8, 5
COLOURS = {What.LEVEL: "C3", What.SLOPE: "C2", What.SPREAD: "C1"}


def draw(ax, name):
    data = marked_series.series(name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = data.ustat.scan(progress=False)
        fitted = data.ustat.regimes(result, include="visible")["fitted"]
    ax.plot(data.to_numpy(float), color="0.65", linewidth=0.6)
    ax.plot(np.asarray(fitted), color="C0", linewidth=1.3)
    for slot in np.flatnonzero(result.visible & result.change_index.notnull()):
        change = result.isel(change=slot)
        look = {"color": COLOURS[int(change.what)], "linestyle": "-" if change.significant else ":"}
        ax.axvline(float(change.change_index), linewidth=1, **look)
    ax.set(title=name, xticks=[], yticks=[])


def sheets(folder="build"):
    """Steps are red, bends green and changes of spread orange; dotted if not significant."""
    import matplotlib.pyplot as plt

    Path(folder).mkdir(exist_ok=True)
    for number, start in enumerate(range(0, len(marked_series.NAMES), ROWS * COLUMNS), 1):
        figure, axes = plt.subplots(ROWS, COLUMNS, figsize=(20, 14), layout="tight")
        for ax, name in zip(axes.flat, marked_series.NAMES[start:], strict=False):
            draw(ax, name)
        figure.savefig(path := Path(folder, f"sheet-{number}.png"), dpi=80)
        plt.close(figure)
        print(f"Wrote {path}")


SECTIONS = {"sheets": sheets}
