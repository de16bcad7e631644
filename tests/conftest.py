import matplotlib
import numpy as np
import pandas as pd
import pytest

import ustat_accessor  # noqa: F401

matplotlib.use("Agg")


@pytest.fixture
def frame():
    """Three monthly series of 60, the first of which changes in spread at row 35."""
    values = np.random.default_rng(0).normal(size=(60, 3))
    values[35:, 0] *= 4
    index = pd.date_range("2000-01-01", periods=60, freq="MS")
    return pd.DataFrame(values, index=index, columns=["a", "b", "c"])


@pytest.fixture(scope="session")
def growth():
    from statsmodels.datasets import macrodata

    data = macrodata.load().data
    data.index = pd.period_range("1959Q1", periods=len(data), freq="Q")
    return 100 * np.log(data[["realgdp", "realcons", "realinv"]]).diff().dropna()


@pytest.fixture(scope="session")
def nile():
    from statsmodels.datasets import nile

    return nile.load().data.astype({"year": int}).set_index("year")["volume"]
