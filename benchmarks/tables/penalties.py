"""The constants that decide which changes are significant, and which are visible.

Copy the printed values to `PENALTIES` in core/segmentation/significance.py and to `PROMINENCE` in
core/segmentation/description.py. Only simulated series and the tuning halves of the real
noises and of the marked series are used.
"""

import numpy as np

from ustat_accessor.core.data.block import Block
from ustat_accessor.core.kernels.algorithms.rows import centred
from ustat_accessor.core.methods.calibrated import calibrated_test
from ustat_accessor.core.numerics.compiled import allocating
from ustat_accessor.core.preprocess.outliers import screen
from ustat_accessor.core.segmentation import description, significance
from ustat_accessor.core.segmentation.candidates import (
    CHANGES,
    UNCHANGED,
    find_candidates,
    notable_squares,
)
from ustat_accessor.core.segmentation.changes import changes_of
from ustat_accessor.core.segmentation.fitting import fit_level
from ustat_accessor.core.segmentation.likelihood import likelihoods, spectrum_table
from ustat_accessor.core.segmentation.series import Options, Stretch
from ustat_accessor.core.segmentation.significance import compare_sets, penalties_for

from .. import marked_series
from ..command import print_table
from ..studies import changes_marked
from ..studies.common import generator
from . import penalty_designs

# Of a series' candidate sets, those that lead under the shipped penalties.
KEPT_SETS = 4
# In units of the lead. A rate is smoothed over this, so that the loss has a slope to follow.
SOFTNESS = 0.35
# The least % of white and AR(1) 0.5 series with p ≤ 0.05, or the p-value wastes power.
LEAST_RATE = 2.5


def candidates(design):
    """Likelihoods, counts, which sets are the planted changes, and the CUSUM's p-values."""
    count, n = design.rows.shape
    lengths, size = np.full(count, n), min(max(n // 5, 2), 5)
    rows = screen(design.rows, lengths, np.full(count, size - 1)).clipped
    t, found = np.linspace(0, 1, n), []
    for y in rows:
        whole = Stretch(y, y, t, 0, n, size, Options())
        knots, residuals, counts = find_candidates(y, t, whole.rules(1.0, notable_squares(y, t)))
        own = likelihoods(residuals, spectrum_table())
        scores = compare_sets(own, counts, significance.PENALTIES, 1.0, 1.0)[1]
        kept = np.r_[:UNCHANGED, UNCHANGED + np.resize(np.argsort(-scores[UNCHANGED:]), KEPT_SETS)]
        is_right = [design.is_right(knots[i, 1:][: int(counts[i, CHANGES])]) for i in kept]
        found.append((own[kept], counts[kept], is_right))
    cusum_pvalues = calibrated_test(centred(rows, lengths), lengths)[1]
    return *map(np.array, zip(*found, strict=True)), cusum_pvalues


@allocating
def _test_all(likelihoods, counts, cusum_pvalues, penalties):
    found = np.zeros((3, len(counts)))
    for i in range(len(counts)):
        test = compare_sets(likelihoods[i], counts[i], penalties, 1.0, cusum_pvalues[i])[0]
        found[0, i], found[1, i], found[2, i] = test.best, test.pvalue, test.against_trend
    return found


def rates(designs, found, penalties, softness):
    """In %: of series with just the planted changes, and with others. `found` is end to end."""
    likelihoods, counts, is_right, cusum_pvalues = found
    sizes = [len(design.rows) for design in designs]
    is_trend = np.repeat([design.is_trend for design in designs], sizes)
    alphas = np.repeat([design.alpha for design in designs], sizes)
    best, pvalues, against_trend = _test_all(likelihoods, counts, cusum_pvalues, penalties)
    # A step that is marked as maybe a trend is no error on a trend.
    pvalues = np.maximum(pvalues, against_trend * is_trend)
    is_right = is_right[np.arange(len(best)), best.astype(int)]
    hits = [is_right, ~is_right] / (1 + (pvalues / alphas) ** (2 / softness))
    return (100 * np.add.reduceat(hits, np.cumsum([0, *sizes[:-1]]), axis=1) / sizes).T


def minimise(loss, start, steps, rounds, rng):
    """The cross-entropy method: sample about the centre, and move to the best quarter."""
    centre, spread = np.array(start, float), np.diag(np.array(steps, float) ** 2)
    for _ in range(rounds):
        moves = np.kron(rng.multivariate_normal(0 * centre, spread, 16), [[1], [-1]])
        best = moves[np.argsort([loss(centre + move) for move in moves])[:8]]
        centre, spread = centre + best.mean(axis=0), 0.9 * spread + 0.1 * best.T @ best / 8
    return centre


def penalties():
    designs = [*penalty_designs.unchanged(), *penalty_designs.changed()]
    groups = [[d for d in designs if d.is_of_spread == of_spread] for of_spread in (False, True)]
    found = [[*map(np.concatenate, zip(*map(candidates, own), strict=True))] for own in groups]
    designs = [*groups[0], *groups[1]]

    def all_rates(values, softness=SOFTNESS):
        level = significance.Penalties(*map(float, values))
        spread = penalties_for(Options(aspect="spread"), level)
        both = zip(groups, found, (level, spread), strict=True)
        return np.concatenate([rates(*own, softness) for own in both])

    def loss(values):
        total = 0.01 * np.sum(values**2)
        for design, (right, false) in zip(designs, all_rates(values), strict=True):
            if design.changes:
                total -= 0.3 * design.worth * (right - false)
            else:
                total += 12 * max(false - design.limit, 0) ** 2 / design.limit * 0.05 / design.alpha
                total += 8 * max(LEAST_RATE - false, 0) ** 2 * design.is_plain
        return total

    shipped = significance.PENALTIES[:-1]
    steps = [*[0.7] * (len(shipped) - 2), 0.04, 0.04]
    best = minimise(loss, shipped, steps, 40, generator("penalties")).round(2)
    print(significance.Penalties(*best.tolist()))
    print(
        f"Its loss is {loss(best):.0f}, and that of the shipped ones {loss(np.array(shipped)):.0f}."
    )
    columns = [d.name for d in designs], *all_rates(shipped, 0.1).T, *all_rates(best, 0.1).T
    header = ["design", "shipped: right", "false", "best: right", "false"]
    print_table("% of series", header, zip(*columns, strict=True))


def prominence():
    """The mean of four scores on the marked series, while few steady series have a change."""
    blocks = [penalty_designs.adjusted(marked_series.series(name)) for name in marked_series.TUNING]
    marks = [marked_series.marks(name) for name in marked_series.TUNING]
    steady = [design for design in penalty_designs.unchanged() if design.is_plain or design.is_real]

    def scores():
        each = []
        for block, own in zip(blocks, marks, strict=True):
            fit, sample = fit_level(block, Options())
            found = changes_of(fit).on_time_axis(sample).date
            each.append(changes_marked.score(own, found, block.columns.shape[1]))
        return list(changes_marked.summary(each).values())

    def row(trial):
        description.PROMINENCE = trial
        return [", ".join(f"{value:g}" for value in trial), *scores()]

    shipped, rows = description.PROMINENCE, []
    with np.errstate(all="ignore"):
        rows.append(row(shipped))
        for name, value in shipped._asdict().items():
            rows += [row(shipped._replace(**{name: value * by})) for by in (2 / 3, 1.5)]
        description.PROMINENCE = shipped
        header = ["found", "match", "F1", "covering", "silent", "reports with no mark"]
        print_table("Each constant moved by half", [", ".join(shipped._fields), *header], rows)
        fits = (fit_level(Block.of(design.rows), Options())[0] for design in steady)
        rows = [[d.name, 100 * np.mean(f.n_changes > 0)] for d, f in zip(steady, fits, strict=True)]
    print_table("Steady series", ["design", "% with a visible change"], rows)


SECTIONS = {"penalties": penalties, "prominence": prominence}
