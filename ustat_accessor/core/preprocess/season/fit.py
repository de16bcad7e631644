"""Fits cycles of given periods, together with the jumps and the level that would bend them.

The model is

    x_t = level_t + jumps_t + Σ_k g_k(t) s_k(phase_k(t)) + noise_t,

where s_k is a cycle's shape and the gain g_k is 1, or linear in the level. Each term is fitted in
turn to what the others leave. That is backfitting (Buja, Hastie and Tibshirani 1989), as in STL
(Cleveland et al. 1990). The jumps and the gain are our additions.
"""

from collections.abc import Sequence

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from .harmonics import refit
from .level import (
    median_of_three,
    middle,
    running_level,
    shared_edges,
    shared_steps,
    span,
    without_jumps,
)
from .phases import PhaseGrid
from .request import ALPHA, normal_limit

_MOST_ROUNDS = 4  # fitted
_ROUNDING = 1e-13


class SeasonalFit:
    """Grids come shortest first. A table is 0 unless its cycle is significant at its alpha."""

    tables: list[Floats]  # one for each grid
    last_tables: list[Floats]  # the same, at the amplitude that the rows end with
    total: Floats  # the sum of the cycles at each row
    steady: Floats  # the rows less cycles, spikes and jumps

    def __init__(self, rows: Floats, grids: Sequence[PhaseGrid], alphas: Sequence[float]) -> None:
        self.grids, self.total = grids, np.zeros(rows.shape)
        self.tables = [np.zeros((len(rows), grid.layout.knots)) for grid in grids]
        self.last_tables = [table.copy() for table in self.tables]
        self._waves = np.zeros((len(grids), *rows.shape))
        # The two means that show a jump span at most one period, as the level does.
        self._reach = max((grid.period / 2 for grid in grids), default=1)
        self.steady = without_jumps(rows, self._reach)
        if not grids:
            return
        size = np.fmax.reduce(np.abs(self.steady), axis=1) + np.abs(middle(rows[:, :9]))
        # Sparse events leave nothing but their own rounding errors, which must not set the size.
        if len(sparse := np.flatnonzero(size < _ROUNDING * span(rows))):
            size[sparse] += middle(np.where(rows[sparse] == 0, np.nan, np.abs(rows[sparse])))
        self._rounding = _ROUNDING * size
        strict = np.repeat(np.array(alphas, float)[:, None], len(rows), axis=1)
        jumpy = self._differ(rows, self.steady)
        self._improve(np.flatnonzero(~jumpy), rows, strict)
        live = np.flatnonzero(self.total.any(axis=1))
        if not (len(live) or jumpy.any()):
            return
        self._set_jumps_aside(live, rows)
        self._start_among_jumps(np.flatnonzero(jumpy), rows)
        live = np.union1d(live, np.flatnonzero(jumpy))
        for later in reversed(range(_MOST_ROUNDS)):
            before = self.total[live]
            self._improve(live, rows, strict)
            # A move of less than the standard error of a mean is not worth another round.
            error = middle(np.abs(np.diff(self.steady[live]))) / np.sqrt(rows.shape[1])
            moved = np.abs(self.total[live] - before).mean(axis=1)
            live = live[moved > error + self._rounding[live]]
            if not (later and len(live)):
                break
            self._set_jumps_aside(live, rows)
        self._add_recurring_jumps(rows)

    def _start_among_jumps(self, live: Ints, rows: Floats) -> None:
        """A first fit that sets aside only the glaring jumps which the periods do not share.

        The others hide the cycle as yet, so whether there is one is left to later rounds.
        """
        if not len(live):
            return
        own, edges = rows[live], np.zeros((len(self.grids), len(live), rows.shape[1]))
        for k, grid in enumerate(self.grids):
            edges[k] = shared_edges(own - edges.sum(axis=0), grid)
        kept = edges.sum(axis=0)
        self.steady[live] = without_jumps(own - kept, self._reach, glaring=True) + kept
        # Over two periods, a step between them is just a trend and a sawtooth: it must go first.
        has_three = [_has_third_period(rows, grid) for grid in self.grids]
        self._improve(live, rows, np.outer(has_three, np.ones(len(rows))))
        kept = (edges * ~self._waves[:, live].any(axis=2, keepdims=True)).sum(axis=0)
        self._set_jumps_aside(live, rows, kept)

    def _set_jumps_aside(self, live: Ints, rows: Floats, kept: Floats | float = 0.0) -> None:
        """Renew `steady`. The edges in `kept` stay in it, as do the jumps that are a cycle's."""
        if not len(live):
            return
        left = rows[live] - self.total[live]
        steady = without_jumps(left - kept, self._reach) + kept
        own = np.flatnonzero(span(left - steady) > 1e4 * self._rounding[live])
        for grid in self.grids if len(own) else ():
            steady[own] += shared_steps(left[own] - steady[own], steady[own], grid)
        self.steady[live] = steady

    def _improve(self, live: Ints, rows: Floats, alphas: Floats) -> None:
        """One round over the grids for the rows numbered `live`, with (grid, row) alphas."""
        if not len(live):
            return
        steady, jumps = self.steady[live], np.zeros(1)
        if any(table[live].any() for table in self.tables):  # only a known cycle has a gain
            before = self.total[live]
            jumps = rows[live] - before - steady
            jumps = median_of_three(jumps) if before.any() else jumps
        moved = np.zeros(len(live), bool)
        for k, (grid, alpha) in enumerate(zip(self.grids, alphas[:, live, None], strict=True)):
            if not alpha.any():
                continue
            table, gain = self.tables[k][live], np.ones((len(live), 1))
            level = running_level(steady, grid.period)
            if had_cycle := table.any():
                steady += self._waves[k, live]
                shape = grid.read(table)
                gain = _gain(steady - level, shape, level + jumps, grid)
                level += gain * shape
            rest = np.subtract(steady, level, out=level)
            table = refit(table, rest, gain, grid, alpha, self._rounding[live])
            own = np.flatnonzero(table.any(axis=1) | had_cycle)
            if len(own):
                wave = gain[own] * grid.read(table[own])
                self.tables[k][live[own]], self._waves[k, live[own]] = table[own], wave
                self.last_tables[k][live[own]] = table[own] * gain[own, -1:]
                steady[own] -= wave
                moved[own] = True
        live = live[moved]
        self.steady[live], self.total[live] = steady[moved], self._waves[:, live].sum(axis=0)

    def _add_recurring_jumps(self, rows: Floats) -> None:
        """Holidays, showers and rare events are each an outlier, and together may be a cycle."""
        left = rows - self.total
        live = np.flatnonzero(self._differ(left, self.steady))
        left, ones = left[live], np.ones((len(live), 1))
        for k, grid in enumerate(self.grids):
            if not len(live) or not _has_third_period(rows, grid):
                break
            rest, table = left - running_level(left, grid.period), 0 * self.tables[k][live]
            table = refit(table, rest, ones, grid, ALPHA, self._rounding[live])
            wave = grid.read(table)
            left -= wave
            self.total[live] += wave
            self.tables[k][live] += table
            self.last_tables[k][live] += table

    def _differ(self, these: Floats, those: Floats) -> Bools:
        """By more than a constant."""
        return span(these - those) > 1e4 * self._rounding


def _has_third_period(rows: Floats, grid: PhaseGrid) -> bool:
    """Whether most phases are seen three times: the fewest at which two can outvote one."""
    return rows.shape[1] / grid.period > 2.5


def _gain(swings: Floats, shape: Floats, level: Floats, grid: PhaseGrid) -> Floats:
    """The factor on a cycle's amplitude at each row: linear in the level, if significantly so."""
    if not _has_third_period(swings, grid):
        return np.ones((len(shape), 1))
    seen = swings == swings
    n_seen, rest = seen.sum(axis=1, keepdims=True), swings - shape
    if not seen.all():
        level, shape, rest = (np.where(seen, values, 0.0) for values in (level, shape, rest))
    level -= level.sum(axis=1, keepdims=True) / n_seen
    extra = shape * level
    extra -= shape * (_dot(extra, shape) / _dot(shape, shape))
    slope = (explained := _dot(rest, extra)) / _dot(extra, extra)
    rest = rest - slope * extra
    squares = _dot(rest, rest)
    # The slope's variance is at most that under an AR(1)'s long-run variance.
    rho = np.maximum(_dot(rest[:, 1:], rest[:, :-1]) / squares, 0)
    noise = squares / n_seen * (1 + rho) / (1 - rho)
    helps = (slope * explained > normal_limit() ** 2 * noise) & (slope > 0)
    if not helps.any():
        return np.ones((len(shape), 1))
    last = np.maximum.accumulate(seen * np.arange(seen.shape[1]), axis=1)
    return np.where(helps, np.maximum(1 + slope * np.take_along_axis(level, last, 1), 0), 1.0)


def _dot(left: Floats, right: Floats) -> Floats:
    return np.einsum("ij,ij->i", left, right)[:, None]
