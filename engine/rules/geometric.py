"""The long run of a chain whose levels repeat: its probabilities, its means in closed form, and its zeros."""

import math
from collections.abc import Iterator

import numpy as np

from ..core import Array, Check, Moment, lazy
from ..core.arrays import EPS, read_only, with_zero_row_sums
from ..core.tolerances import CHECK_TOLERANCE, LOG_SMALL, TINY
from ..distributions.counts import CountDistribution
from ..distributions.levels import level_distribution
from ..numerics.eigen import eigenpairs
from ..numerics.elimination import fundamental_matrix
from ..numerics.ladders import descend
from ..numerics.markov import geometric_sum
from ..numerics.ramaswami import RamaswamiRecursion, boundary_source
from .eventual import Linear, far_out
from .finite import balance_check, no_phases, rest_of_series, stationary_of, table_of
from .program import Program
from .repeating import Closed

_ROUNDING = 20 * EPS  # empirical: the relative error that rounding adds to that of G
_MOST_SUMMED = 2_000_000  # the states over which a measure is summed term by term
_BANDS = 8  # those terms are cut into so many bands, and the last two tell what is left


class Geometric:
    """The solution, from the closed chain on the lower levels.

    Attributes
    ----------
    levels : Levels
        The levels that repeat.
    R : ndarray
        The rate matrix of their groups.
    """

    def __init__(self, program: Program, closed: Closed) -> None:
        assert closed.levels
        self._program = program
        self._closed = closed
        self.levels = closed.levels
        down, within, up = self.levels.grouped
        G, error = self.levels.passage
        self.R = up @ fundamental_matrix(within + up @ G, down.sum(axis=1))
        self._visits = geometric_sum(self.R)

        solved = stationary_of(program, closed.graph.states, closed.rates, direct=True)
        first_group = np.where(closed.in_group >= 0, solved.pi[closed.in_group], 0)
        total = 1 + (first_group @ self.R @ self._visits).sum()
        self._pi = solved.pi / total
        self._first_group = first_group / total
        self._floor = solved.absolute_error
        self._accuracy = solved.relative_error + (error + _ROUNDING) * float(self._visits.sum(axis=1).max())
        self._boundary = program.quantities(closed.graph.states)
        program.require_defined(closed.graph.states, self._boundary)

    @property
    def method(self) -> str:
        """How the chain is solved, in a sentence."""
        name = self._program.variables[self.levels.row].name
        return (
            f"The rules repeat from {name} = {self.levels.start:,} on; G by logarithmic reduction, the lower levels by "
            "elimination, and the rest matrix-geometric"
        )

    @lazy
    def blocks(self) -> dict[int, Array]:
        """The blocks of the generator that are not zero, by the levels that they go up."""
        jump = self.levels.jump
        blocks = self.levels.blocks.copy()
        leaving = np.delete(blocks, jump, axis=0).sum(axis=(0, 2))
        blocks[jump] = with_zero_row_sums(blocks[jump]) - np.diag(leaving)
        return {rise: read_only(block) for rise, block in enumerate(blocks, -jump) if block.any()}

    @lazy
    def zeros(self) -> Array:
        """The zeros in the unit disc, as the eigenvalues of the ladder heights' companion matrix."""
        phases, width = self._ladder.shape
        companion = np.vstack([np.eye(width - phases, width, phases), self._ladder])
        return read_only(eigenpairs(companion, 1.0)[0])

    @lazy
    def z0(self) -> float | None:
        """The decay rate of the level's probabilities."""
        return math.exp(self._recursion.tilt) if self._recursion.has_pole else None

    def listed(self, highest: int) -> tuple[Array, Array]:
        """Return the states up to this level at least, with their probabilities. They are in dictionary order."""
        groups = max(math.ceil((highest + 1 - self._above) / self.levels.jump), 0)
        higher = self._groups(groups).ravel()
        states = self.levels.states(self._above, groups * self.levels.jump)
        all_states = np.hstack([self._closed.graph.states, states[:, higher > 0]])
        order = np.lexsort(all_states[::-1])
        return all_states[:, order], np.append(self._pi, higher[higher > 0])[order]

    def mean(self, name: str) -> Moment:
        """Return the mean of a variable, of a measure or of the rate of a move."""
        values = self._boundary[name]
        above, size, error = self._above_boundary(name)
        size += self._pi @ abs(values)
        error += self._accuracy * size + self._floor * np.ptp(values)
        return Moment(float(self._pi @ values + above), float(error))

    def distribution(self, row: int) -> CountDistribution:
        """Return the distribution of a variable, less the lower end of its range."""
        if row == self.levels.row:
            name = self._program.variables[row].name
            ones = np.ones((1, self._recursion.size))
            return level_distribution(name, self._recursion, ones, self._accuracy, no_phases, self._floor)
        states = np.hstack([self._closed.graph.states, self.levels.states(self._above, self.levels.jump)])
        pi = np.append(self._pi, self._first_group @ self.R @ self._visits)
        return table_of(self._program, row, states, pi, self._accuracy, self._floor)

    def checks(self) -> Iterator[Check]:
        """Check the lower levels' balance and the equation of R, and compare the groups with single levels."""
        yield balance_check(self._closed.rates, self._pi)
        down, within, up = self.levels.grouped
        leaving = (down + within + up).sum(axis=1)
        residual = up + self.R @ (within + self.R @ down) - self.R * leaving
        yield Check("R_residual", "R solves its equation", float(abs(residual).max() / leaving.max()))
        miss = abs(self._recursion.first.sum() / self._pi.sum() - 1)
        yield Check("mass", "the probabilities sum to 1, level by level", float(miss), CHECK_TOLERANCE + self._accuracy)

    @property
    def _above(self) -> int:
        """The first level above the closed chain."""
        return self.levels.start + self.levels.jump

    @lazy
    def _ladder(self) -> Array:
        """The distribution of the first level and phase that are reached below a level."""
        phases = self.levels.phases.shape[1]
        return self.levels.passage[0][:phases, min(self.blocks) * phases :]

    @lazy
    def _recursion(self) -> RamaswamiRecursion:
        """Ramaswami's recursion for the single levels. Of the lower ones it is given only the sums."""
        levels = self.levels
        phases = levels.phases.shape[1]
        steps = levels.blocks[levels.jump + min(self.blocks) :]
        R = descend(steps, self._ladder).R
        heights = self._closed.graph.states[levels.row] - self._program.lows[levels.row]
        first = np.zeros((self._above - self._program.lows[levels.row], phases))
        first[:, 0] = np.bincount(heights, self._pi, len(first))
        return RamaswamiRecursion(first, boundary_source(self._first_group.reshape(-1, phases), R), R)

    def _groups(self, count: int) -> Array:
        """Return the probabilities of so many groups above the closed chain, with a row for each."""
        rows = (self._first_group @ self.R)[None]
        power = self.R
        while len(rows) < count:
            rows = np.vstack([rows, rows[: count - len(rows)] @ power])
            power = power @ power
        return rows[:count]

    def _above_boundary(self, name: str) -> tuple[float, float, float]:
        """Return what the levels above the closed chain add to a mean and to the mean size, and the sum's error."""
        levels = self.levels
        slopes, start = self._linear_form(name)
        groups = max(math.ceil((start - self._above) / levels.jump), 0) + 1
        is_linear = np.isfinite(slopes).all() and groups * len(self.R) <= _MOST_SUMMED
        if not is_linear:
            to_underflow = LOG_SMALL / (self._recursion.tilt * levels.jump) if self._recursion.tilt else len(self.R)
            groups = min(math.ceil(to_underflow) + len(self.R), _MOST_SUMMED // len(self.R))

        pi = self._groups(groups)
        states = levels.states(self._above, groups * levels.jump)
        values = self._program.quantities(states)[name].reshape(pi.shape)
        if is_linear:  # the last group stands for itself and all the later ones
            beyond = pi[-1] @ self.R @ self._visits
            growth = levels.jump * np.tile(slopes, levels.jump) * (beyond @ self._visits)
            pi[-1] += beyond
            terms = np.append(self._terms(name, states, pi, values), growth)
            return terms.sum(), abs(terms).sum(), 0.0

        terms = self._terms(name, states, pi, values)
        by_group = abs(terms).reshape(pi.shape).sum(axis=1)
        band = max(groups // _BANDS, 1)
        rest = rest_of_series(by_group[-2 * band : -band].sum(), by_group[-band:].sum())
        is_complete = pi[-1].sum() < math.sqrt(TINY)
        if is_complete and math.isinf(rest) and by_group[-3 * band : -2 * band].any():  # the terms do not fall
            return math.copysign(math.inf, terms[np.flatnonzero(terms)[-1]]), 0.0, 0.0
        unseen = (pi[-1] @ self._visits).sum() * max(abs(values[-1]).max(), 1) if not is_complete else 0.0
        return terms.sum(), abs(terms).sum(), 2 * rest + unseen

    def _terms(self, name: str, states: Array, pi: Array, values: Array) -> Array:
        """Return the products of the probabilities and the values. A measure may overflow only far out."""
        occurs = pi.ravel() > 0
        values = np.where(occurs, values.ravel(), 0)
        is_rare = pi.ravel() < EPS**2
        checked = np.where(np.isinf(values) & is_rare, 0, values)
        self._program.require_defined(states, {name: checked})
        return pi.ravel() * values

    def _linear_form(self, name: str) -> tuple[Array, float]:
        """Return the slope of a quantity in each phase far out, and the level from which it holds."""
        program = self._program
        if name in program.measures:
            form = self._forms[program.measures[name]]
            return form.slope, float(form.start.max())
        is_level = name == program.variables[self.levels.row].name
        return np.full(self.levels.phases.shape[1], float(is_level)), self._above

    @lazy
    def _forms(self) -> list[Linear]:
        return far_out(self._program, self.levels.row, self.levels.phases)
