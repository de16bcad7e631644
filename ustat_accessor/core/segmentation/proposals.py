"""Changes to try: the jumps of a whole series, and the best set that a search finds in a regime."""

import math

import numpy as np

from ..numerics.arrays import Floats, Ints
from .calibration import Prices, log_pvalues
from .changes import Changes
from .dating import LONGEST_RAMP
from .jumps import LONGEST_MOVE, find_jumps
from .kinds import SLOPE, STEP
from .refinement import redate
from .scores import Scores
from .search import MAX_CELLS, Proposal, search
from .stretches import Stretches

# The share of the error rate that goes to jumps, which need little of it.
_JUMPS_SHARE = 0.05


def propose_jumps(scores: Scores, log_alpha: float, trend: bool | None) -> Changes:
    lengths, (rows, limits) = scores.lengths, scores.without_spikes
    series, place, scale = find_jumps(rows, lengths, limits, log_alpha + math.log(_JUMPS_SHARE))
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
    single: bool = False,
) -> tuple[Changes, Floats, Floats]:
    """The significant sets; and each regime's log-p, as it is and if it could have no slope."""
    log_p = np.zeros((2, len(regimes.series)))
    found = Changes.none()
    roomy = np.flatnonzero(regimes.lengths >= 2 * scores.min_sizes[regimes.series])
    for batch, part in regimes.take(roomy).batches():
        rows = roomy[batch]
        channels, times = scores.of(part), scores.unit_times(part)
        # Any series may be a plain trend. But a regime of one that changes must pay for a slope.
        line_prices = np.where(
            part.lengths < scores.lengths[part.series], prices.slope, -prices.trend
        )
        options = (
            part.lengths,
            scores.min_sizes[part.series],
            trend is not False,
            line_prices,
            prices,
        )
        proposals = [search(channel, times, *options, single) for channel in channels]
        best = (
            np.argmax([proposal.evidence for proposal in proposals], axis=0),
            np.arange(len(rows)),
        )
        proposal = Proposal(*(np.array(field)[best] for field in zip(*proposals, strict=True)))
        evidence = np.array([proposal.evidence, proposal.against_flat])
        log_p[:, rows] = log_pvalues(evidence, scores.count_tests(part), prices)

        significant = np.flatnonzero(log_p[0, rows] <= log_alpha)
        own, place, kind = _places(proposal, significant, channels[best], part.lengths)
        sloped = (proposal.bends[own] >= 0).any(axis=1)
        place, set_log_p = part.start[own] + place, log_p[0, rows[own]]
        found = found.joined(
            Changes.proposed(part.series[own], place, best[0][own], kind, sloped, set_log_p)
        )
    return found, log_p[0], log_p[1]


def _places(proposal: Proposal, wanted: Ints, rows: Floats, lengths: Ints) -> Ints:
    """Three rows: each change's stretch, place and kind."""
    found: list[list[int]] = []
    for s in wanted.tolist():
        steps, bends = set(proposal.steps[s].tolist()), set(proposal.bends[s].tolist())
        last = None
        for place in sorted((steps | bends) - {0, -1}):
            if last is not None and _is_one_ramp(rows[s, : lengths[s]], last, place):
                found[-1][1:] = (last + place) // 2, STEP
            else:
                found.append([s, place, STEP * (place in steps) + SLOPE * (place in bends)])
                last = place
    return np.array(found, np.int64).reshape(-1, 3).T.copy()


def _is_one_ramp(row: Floats, first: int, second: int) -> bool:
    """Whether two changes are close together, and lead the same way."""
    if (width := second - first) > max(LONGEST_RAMP, 2 * len(row) // MAX_CELLS + 1):
        return False
    before, after = row[max(first - width, 0) : first].mean(), row[second : second + width].mean()
    return bool(min(before, after) < row[first:second].mean() < max(before, after))
