"""What the detector keeps of the rows that it has seen. Its fields are part of the saved format."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, Floats
from .memory import OCTAVES

# Corners kept for falls, and as many for rises. When they run out, the weakest is dropped.
CORNERS = 8
# The latest observations, from which a kernel estimates the parameter after a change.
RECENT = 32
# So many scores in a row beyond the cap are no stray values, and count as the least of them.
RUN = 4
# The number of observations over which a series' present loudness is judged.
FADING = 16


class Tally(NamedTuple):
    """All that changes as rows arrive. The first axis is the series; side 0 is for falls."""

    n_scores: Array  # the history's included
    score_sum: Floats
    mean_step: Floats  # half the mean squared difference of successive scores
    recent_step: Floats  # the same, with weights that fade
    influence_sum: Floats
    last_scores: Array  # (RUN,), uncapped, in place n_scores % RUN
    recent: Floats  # (variable, RECENT), in place n_scores % RECENT
    haar_energy: Floats  # (octave,)
    haar_pending: Array  # (octave,): the sum of a block that waits for its other half
    limits: Array  # (side, octave)
    review_count: Array
    evidence: Floats  # the largest ratio of a window to its limit
    n_corners: Array  # (side,)
    corner_count: Array  # (side, corner): `n_scores` before the corner's observation
    corner_score_sum: Floats
    corner_influence_sum: Floats
    corner_position: Array
    corner_clock: Floats

    @classmethod
    def blank(cls, n: int, n_variables: int) -> "Tally":
        corners = (n, 2, CORNERS)
        return cls(
            n_scores=np.zeros(n, np.int32),
            score_sum=np.zeros(n),
            mean_step=np.zeros(n),
            recent_step=np.zeros(n),
            influence_sum=np.zeros(n),
            last_scores=np.zeros((n, RUN), np.float32),
            recent=np.zeros((n, n_variables, RECENT)),
            haar_energy=np.zeros((n, OCTAVES)),
            haar_pending=np.zeros((n, OCTAVES), np.float32),
            limits=np.zeros((n, 2, OCTAVES), np.float32),
            review_count=np.zeros(n, np.int32),
            evidence=np.zeros(n),
            n_corners=np.zeros((n, 2), np.int32),
            corner_count=np.zeros(corners, np.int32),
            corner_score_sum=np.zeros(corners),
            corner_influence_sum=np.zeros(corners),
            corner_position=np.zeros(corners, np.int32),
            corner_clock=np.zeros(corners),
        )
