"""Raw real tables of many series, as their owners keep them, to run `events` on and read."""

import importlib.util
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from .real_series import r_data


def jobs():
    """US employment by industry, in thousands, from 1990."""
    table = r_data("fpp3", "us_employment")
    table = table.assign(Month=pd.to_datetime(table.Month, format="%Y %b")).query("Month >= '1990'")
    return table.pivot_table("Employed", "Month", "Title")


def housing():
    """Houses sold each month in 46 Texan cities."""
    table = r_data("ggplot2", "txhousing")
    dates = pd.to_datetime(table[["year", "month"]].assign(day=1))
    return table.assign(date=dates).set_index(["date", "city"]).sales


def stations():
    """Daily entries at 20 of Chicago's stations. The table holds each value 14 days late."""
    table = r_data("modeldata", "Chicago")
    dates = pd.DatetimeIndex(pd.to_datetime(table.date)) - pd.Timedelta(days=14)
    return table.loc[:, "Austin":"California"].set_index(dates)


def flights():
    """Departures that took place each day of 2013, by New York airport and carrier."""
    table = r_data("nycflights13", "flights")
    table = table.assign(date=pd.to_datetime(table[["year", "month", "day"]]))
    counts = table.groupby(["date", "origin", "carrier"]).dep_time.count()
    return counts.unstack(["origin", "carrier"], fill_value=0)


def prices():
    """Daily prices of 20 large US shares, 2005 to 2022. It needs `pip install skfolio`."""
    folder = Path(importlib.util.find_spec("skfolio").origin).parent
    table = pd.read_csv(
        folder / "datasets/data/sp500_dataset.csv.gz", index_col=0, parse_dates=True
    )
    return table["2005":]


def returns():
    return np.log(prices()).diff()


def sea():
    """The Pacific's surface temperature anomaly in the winters of 1963 to 2012."""
    from eofs.examples import example_data_path

    return xr.load_dataset(example_data_path("sst_ndjfm_anom.nc")).sst
