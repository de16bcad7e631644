"""Which US macroeconomic series changed, and when? Prints three tables and saves a picture.

The data are statsmodels' public-domain `macrodata`: quarterly series for 1959 to 2009, from the
Federal Reserve Bank of St. Louis and the US Bureau of Labor Statistics.
"""

import argparse
import warnings
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata

import ustat_accessor  # noqa: F401

SERIES = ["realgdp", "realcons", "realinv", "realgovt", "realdpi", "cpi", "m1"]


def growth_rates() -> pd.DataFrame:
    levels = macrodata.load().data
    levels.index = pd.period_range("1959Q1", periods=len(levels), freq="Q")
    return 100 * np.log(levels[SERIES]).diff().dropna()


def show(title: str, table: pd.DataFrame, columns: list[str]) -> None:
    print(f"\n{title}\n{table[columns].to_string(float_format='{:.3f}'.format, na_rep='')}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", type=Path, default=Path("macro_changes.png"))
    picture = parser.parse_args().picture

    growth = growth_rates()
    print("Quarterly US growth rates in percent. The first run compiles the loops it needs.")
    columns = ["change_time", "before", "after", "statistic", "pvalue", "pvalue_adjusted"]
    with warnings.catch_warnings(record=True) as notes:
        spread = growth.ustat.change_test("gini", rng=0).ustat.adjust()
    table = spread.ustat.to_frame().astype({"bandwidth": int}).sort_values("pvalue")
    table["calibrated"] = growth.ustat.change_test("gini", method="calibrated").pvalue.to_series()
    title = "Did volatility (Gini's mean difference) change?"
    show(title, table, [*columns, "bandwidth", "calibrated"])
    for note in notes:
        print(f"Note: {note.message}")
    print("The last column is the unadjusted p-value of method='calibrated'.")

    dependence = growth.ustat.change_test("kendall", rng=0).ustat.adjust()
    table = dependence.ustat.to_frame().sort_values("pvalue")
    show("Did the dependence (Kendall's tau) within a pair change?", table, columns)

    table = growth.ustat.change_points("gini").ustat.to_frame().dropna()
    columns = ["change_time", "change_time_lower", "change_time_upper", "before", "after"]
    show("Every change in volatility, with a 95% interval for its date", table, columns)

    matplotlib.use("Agg")
    growth.ustat.plot(spread, max_series=4).savefig(picture, dpi=100)
    print(f"\nSaved {picture}")


if __name__ == "__main__":
    main()
