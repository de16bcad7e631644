"""Searches of what the level leaves, for changes in its spread or dependence."""

from dataclasses import replace

import numpy as np

from ..data.block import Block
from ..diagnostics.packed import closed_up
from ..kernels import KERNELS
from ..kernels.algorithms.rows import inside
from ..numerics.arrays import Floats, read_only
from ..preprocess.season import ALPHA, Request
from ..preprocess.season.dials import Dial
from ..preprocess.season.request import AUTO, implied_cycles
from ..preprocess.season.spread import even_out
from ..segmentation.scores import InfluenceScores
from ..segmentation.segment import default_min_sizes
from ..segmentation.stretches import row_sums
from ..statistic import Kernel
from .capping import capped
from .search import Search, each_alone


def search_spread(block: Block, noise: Floats, season: Request, alpha: float) -> Search:
    """Its regimes are described by the noise's standard deviation, which no lone spike decides."""
    kernel, block = KERNELS["std"], each_alone(block, _evened(block, noise, season))
    search = Search(_scores(kernel, _whitened(block)), alpha, False).with_single_change_test()
    if not len(search.changes):
        return search
    return search.described_by(kernel.sample(_capped_in_regimes(search, block)))


def _capped_in_regimes(search: Search, block: Block) -> Block:
    """Only the series that have changes."""
    changed = np.isin(np.arange(len(block.columns)), search.changes.series)
    packed = np.take_along_axis(block.columns, search.scores.sample.positions, axis=1)
    for _, part in search.changes.regimes(search.scores.lengths * changed).batches():
        part.paste(capped(part.cut(packed), part.lengths), packed)
    return each_alone(block, np.where(changed[:, None], search.on_time_axis(packed), np.nan))


def search_dependence(block: Block, noise: Floats, season: Request, alpha: float) -> Search:
    """`block` says which columns are paired."""
    kernel, evened = KERNELS["spearman"], each_alone(block, _evened(block, noise, season))
    evened = replace(evened, members=block.members)
    search = Search(_scores(kernel, _whitened(evened)), alpha, False).with_single_change_test()
    return search.described_by(kernel.sample(evened))


def _scores(kernel: Kernel, block: Block) -> InfluenceScores:
    fitted = kernel.fit(block)
    return InfluenceScores(fitted, fitted.lengths, default_min_sizes(fitted.lengths))


def _whitened(block: Block) -> Block:
    """Each column's AR(1) innovations. Else one slow swing passes for a spell of loud noise."""
    seen = np.isfinite(block.columns)
    if not seen.any():
        return block
    rows, lengths = closed_up(block.columns, seen), seen.sum(axis=1)
    rows = capped(rows, lengths)
    centred = rows / np.abs(rows).max(axis=1, keepdims=True)
    centred -= (row_sums(centred, lengths) / lengths)[:, None]
    products = row_sums(centred * np.roll(centred, -1, axis=1), np.maximum(lengths - 1, 0))
    memory = np.nan_to_num(products / row_sums(centred**2, lengths))[:, None]
    innovations = np.c_[rows[:, :1] * np.sqrt(1 - memory**2), rows[:, 1:] - memory * rows[:, :-1]]
    columns = block.columns.copy()
    columns[seen] = innovations[inside(lengths, rows.shape[1])]
    return replace(block, columns=read_only(columns))


def _evened(block: Block, noise: Floats, season: Request) -> Floats:
    """The noise without any cycle in its spread."""
    implied = implied_cycles(block.times) if AUTO in season else []
    alphas: dict[str | float, float] = dict.fromkeys(implied, ALPHA)
    alphas |= {cycle: 1.0 for cycle in season if cycle != AUTO}
    dials = {Dial.of(cycle, times=block.times): alpha for cycle, alpha in alphas.items()}
    size = np.fmax.reduce(np.abs(noise), axis=1, keepdims=True, initial=0)
    if dials and (noisy := size[:, 0] > 0).any():
        ordered, noise = sorted(dials, key=lambda dial: dial.period), noise.copy()
        change = even_out(noise[noisy] / size[noisy], ordered, [dials[d] for d in ordered]).change
        noise[noisy] += change * size[noisy]
    return noise
