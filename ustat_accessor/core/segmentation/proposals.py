"""Changes to try: the jumps of a whole series, and the best set that a search finds in a regime."""

import math

import numpy as np

from ..numerics.arrays import Floats, Ints
from .calibration import Prices
from .changes import Changes
from .dating import LONGEST_RAMP
from .jumps import LONGEST_MOVE, find_jumps
from .kinds import STEP
from .refinement import redate
from .scores import Scores
from .search import MAX_CELLS, Sets, search
from .sets import Members, leads, significant_members
from .stretches import Stretches
from .verdicts import Verdicts, judge

# The share of the error rate for jumps, and for a second look at regimes. Both are for changes
# that are plain to see once they are looked for, and so need little.
_SIDE_SHARE = 0.05


def propose_jumps(scores: Scores, log_alpha: float, trend: bool | None) -> Changes:
    lengths, (rows, limits) = scores.lengths, scores.without_spikes
    series, place, scale = find_jumps(rows, lengths, limits, log_alpha + math.log(_SIDE_SHARE))
    zeros, sloped = np.zeros_like(series), np.full(len(series), trend is not False)
    changes = Changes.proposed(
        series, place, zeros, zeros + STEP, sloped, np.full(len(series), -np.inf)
    )
    room = np.minimum(place - changes.surroundings(lengths).start, lengths[series] - place)
    roomy = room >= scores.min_sizes[series]
    changes = changes.take(roomy)
    # Other changes are still unknown, so a jump is dated from its near surroundings; and then
    # again, once its neighbours' ramps are out of those.
    reach = 2 * np.maximum(2 * LONGEST_MOVE * scale[roomy], LONGEST_RAMP)
    for _ in range(2):
        redate(scores, changes, changes.is_jump, reach)
    return changes


def propose_sets(
    scores: Scores,
    regimes: Stretches,
    log_alpha: float,
    trend: bool | None,
    prices: Prices,
    notable: Floats | None = None,
) -> tuple[Changes, Verdicts]:
    """For a second look, pass what the first found `notable` in each series."""
    found, verdicts = Changes.none(), Verdicts.blank(len(regimes.series))
    roomy = np.flatnonzero(regimes.lengths >= 2 * scores.min_sizes[regimes.series])
    for batch, part in regimes.take(roomy).batches():
        n_tests, least = scores.count_tests(part), np.zeros(len(batch))
        if notable is not None:
            n_tests, least = n_tests / _SIDE_SHARE, notable[part.series]
        options = scores.unit_times(part), part.lengths, scores.min_sizes[part.series], least
        tried = [search(channel, *options, trend, prices) for channel in scores.of(part)]
        channel = np.argmax([leads(sets).max(axis=1) for sets in tried], axis=0)
        best = channel, np.arange(len(batch))
        sets = Sets(*(np.array(field)[best] for field in zip(*tried, strict=True)))

        judged = judge(sets, prices, part.lengths, n_tests, log_alpha)
        for field, own in zip(verdicts, judged, strict=True):
            field[roomy[batch]] = own
        cells = np.minimum(part.lengths, MAX_CELLS)
        members = significant_members(sets, cells, n_tests, log_alpha)
        found = found.joined(_as_changes(members, part, channel))
    return found, verdicts


def _as_changes(members: Members, part: Stretches, channel: Ints) -> Changes:
    own = members.stretch
    cell_width = np.maximum(part.lengths[own] / MAX_CELLS, 1)
    place = part.start[own] + np.rint(members.cell * cell_width).astype(np.int64)
    changes = Changes.proposed(
        part.series[own], place, channel[own], members.kind, members.sloped, members.log_pvalue
    )
    # The finer dating knows the noise less well, so it keeps within the fastest cosine's period.
    changes.slack[:] = np.ceil((members.half_width + 2) * cell_width)
    return changes
