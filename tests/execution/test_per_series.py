"""Arrays with a row for each series reach the block that holds that series."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest

from tests.helpers import nothing_computed
from ustat_accessor import execution
from ustat_accessor.execution import lazy
from ustat_accessor.inputs import Panel

PAIRS = np.array([[0, 2], [3, 2], [0, 3]])


def advance(block, *, place, state):
    state += block.columns[block.members[:, -1], place][:, None]
    return {"state": state}, None


JOB = execution.Job(advance, 1e-2, values_per_series=2**16, shares_work=False, omit_missing=True)


@pytest.mark.parametrize("chunked", ["nothing", "data", "state", "data and state"])
@pytest.mark.parametrize("pairs", [None, PAIRS], ids=["series", "pairs"])
@pytest.mark.parametrize("cells", [(), (5,), (3, 4)], ids=str)
def test_each_series_gets_its_own_rows(monkeypatch, cells, pairs, chunked):
    monkeypatch.setattr(lazy, "_series_per_task", lambda *_: 2)
    rng = np.random.default_rng(0)
    data = rng.normal(size=(*cells, 4, 9))
    last = data[..., -1, :] if pairs is None else data[..., pairs[:, 1], :]
    place, state = rng.integers(9, size=last.shape[:-1]), rng.normal(size=(*last.shape[:-1], 5))
    expected = state + np.take_along_axis(last, place[..., None], axis=-1)
    state.flags.writeable = False

    source = da.from_array(data, chunks=3) if "data" in chunked else data
    panel = Panel((source,), pd.RangeIndex(9), (), {}, (None,), pairs=pairs)
    state = da.from_array(state, chunks=3) if "state" in chunked else state
    with nothing_computed():
        found = execution.run(JOB, panel, False, {"place": place, "state": state}).arrays["state"]
    assert isinstance(found, np.ndarray) == (chunked == "nothing")
    np.testing.assert_array_equal(found, expected)


def test_an_array_of_another_shape_is_refused():
    panel = Panel((np.zeros((5, 1, 9)),), pd.RangeIndex(9), (), {}, (None,))
    with pytest.raises(ValueError, match=r"`place` has shape \(4,\)"):
        execution.run(JOB, panel, False, {"place": np.zeros(4, int)})
