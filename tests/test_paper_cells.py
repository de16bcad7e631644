"""A few quick cells of the paper's tables. `python -m benchmarks.studies paper` runs them all."""

import pytest

from benchmarks.studies import paper

CELLS = {
    "coverage": "n == 50 and alpha == 0.05 and innovations == 'normal' and kernel == 'variance' "
    "and ar == 0.5",
    "level": "n == 50 and copula == 'clayton' and tau == 0.7 and model == 'ar0'",
    "power": "n == 50 and break_at == 0.5 and tau_after == 0.6 and model == 'garch'",
}


@pytest.mark.parametrize("table", CELLS)
def test_both_methods_agree_with_the_paper(table):
    cells = paper.rerun(table, paper.published(table).query(CELLS[table]))
    assert len(cells) == 2
    assert (cells.z.abs() < 3).all()
