"""Tests many stretches in one compiled call, so that threads seldom wait for each other.

For each it finds the `candidates`, their `likelihood` and their `significance`.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, Floats
from ..numerics.compiled import allocating
from .candidates import CHANGES, MOST_CHANGES, find_candidates, notable_within, variation
from .likelihood import SpectrumTable, likelihoods, spectrum_table
from .pieces import KNOT, Knots, Rules
from .series import Stretch
from .significance import Penalties, compare_sets, give_pvalues, penalties_for

# A stretch whose deviation is a smaller share of the series' range is constant, but for rounding.
_ROUNDING = 3e-12


class Question(NamedTuple):
    """Whether a stretch has changes."""

    stretch: Stretch
    notable: float  # of its whole series
    n_tests: float  # the reciprocal of its share of the error rate
    cusum_pvalue: float


class Verdict(NamedTuple):
    knots: Knots  # the best set, or no knots at all unless it is significant
    pvalue: float  # for no change
    unexplained: float  # the squares that a line leaves
    # As in `significance.Test`.
    prefers_line: bool
    line_is_best: bool
    unsteadiness: float


# The same as records, for compiled code.
_QUESTION = np.dtype(
    [("n", int), ("n_tests", float), ("cusum_pvalue", float), *Rules.__annotations__.items()],
    align=True,
)
_VERDICT = np.dtype([("n_knots", int), *list(Verdict.__annotations__.items())[1:]], align=True)


def judge(questions: list[Question]) -> list[Verdict]:
    """For stretches that share their options."""
    stretches, count = [question.stretch for question in questions], len(questions)
    y, t = np.concatenate([s.y for s in stretches]), np.concatenate([s.t for s in stretches])
    asked = [(len(s.y), *rest, *s.rules(1.0, notable)) for s, notable, *rest in questions]
    knots, found = np.zeros((count, MOST_CHANGES + 2), KNOT), np.zeros(count, _VERDICT)
    alpha, penalties = stretches[0].options.alpha, penalties_for(stretches[0].options)
    _judge_all(y, t, np.array(asked, _QUESTION), alpha, penalties, spectrum_table(), knots, found)
    return [Verdict(knots[s, :size], *rest) for s, (size, *rest) in enumerate(found.tolist())]


@allocating
def _judge_all(
    all_y: Floats, all_t: Floats, questions: Array, alpha: float, penalties: Penalties,
    table: SpectrumTable, best: Knots, verdicts: Array,
) -> None:  # fmt: skip
    """The stretches lie end to end."""
    stop = 0
    for s in range(len(questions)):
        q, verdict, start, stop = questions[s], verdicts[s], stop, stop + questions[s]["n"]
        y, t, origin = all_y[start:stop], all_t[start:stop], all_y[start]
        for i in range(len(y)):
            y[i] -= origin
        of_line, left, slow = variation(y, t)
        verdict["pvalue"], verdict["unsteadiness"] = 1.0, -np.inf
        if of_line + left < len(y) * _ROUNDING**2:
            continue
        sizes = q["first_size"], q["min_size"], q["last_size"], q["max_ramp"]
        rules = Rules(*sizes, q["slope_penalty"], q["may_step"], notable_within(slow, q["notable"]))
        sets = find_candidates(y, t, rules)
        fits, counts = likelihoods(sets.residuals, table), sets.counts
        test, scores = compare_sets(fits, counts, penalties, rules.slope_penalty, q["cusum_pvalue"])
        verdict["pvalue"], verdict["unexplained"] = min(q["n_tests"] * test.pvalue, 1.0), left
        verdict["prefers_line"], verdict["line_is_best"] = test.prefers_line, test.line_is_best
        verdict["unsteadiness"] = test.unsteadiness
        if verdict["pvalue"] <= alpha:
            verdict["n_knots"] = size = int(counts[test.best, CHANGES]) + 2
            for k in range(size):
                best[s, k] = sets.knots[test.best, k]
            give_pvalues(best[s, :size], test, scores, counts, q["n_tests"], alpha)
