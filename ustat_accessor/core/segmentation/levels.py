"""Takes the fitted level out of the data, so that a shift in it is no change in anything else."""

from dataclasses import replace

import numpy as np

from ..data.block import Block
from ..kernels import KERNELS
from ..numerics.arrays import Floats, read_only
from .lines import Lines, fit_lines
from .scores import LevelScores, Scores
from .segment import Segmenter, default_min_sizes

# A level that is fitted needlessly does little harm, so this need not follow the caller's alpha.
_ALPHA = 0.05
_ROUNDING = 1e-13


def along_series(lines: Lines, scores: Scores) -> Floats:
    """(series, place): the lines' values, and NaN in transitions and past the end."""
    values = np.full(scores.times.shape, np.nan)
    for rows, part in lines.regimes.batches():
        part.paste(lines.at(rows[:, None], part.cut(scores.times)), values)
    return values


def without_rounding(residuals: Floats, columns: Floats) -> Floats:
    """What an exact fit leaves is rounding error, which must not pass for noise."""
    left, size = (np.fmax.reduce(np.abs(x), axis=1, keepdims=True) for x in (residuals, columns))
    return residuals * ~(left < _ROUNDING * size)


def about_level(block: Block) -> Block:
    """Each column less its steps and slopes. One that has neither comes back as it is.

    Values within a ramp have no fitted level, and become missing.
    """
    alone = replace(block, members=np.arange(len(block.columns))[:, None], omit_missing=True)
    alone = replace(alone, offsets=np.zeros(len(block.columns)))
    lengths = KERNELS["mean"].fit(alone).lengths
    scores = LevelScores(KERNELS["mean"], alone, lengths, default_min_sizes(lengths))
    changes = Segmenter(scores, _ALPHA, None).run().changes
    lines = fit_lines(scores, changes, None, _ALPHA)
    moves = np.zeros(len(lengths), bool)
    moves[changes.series] = moves[lines.regimes.series[lines.slope != 0]] = True
    if not moves.any():
        return block
    level = scores.sample.on_time_axis(along_series(lines, scores), lengths)
    left = without_rounding(block.columns - level, block.columns)
    columns = np.where(moves[:, None], left, block.columns)
    return replace(block, columns=read_only(columns), omit_missing=True)
