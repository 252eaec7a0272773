"""The part of a chain that a state diagram shows: a few levels and phases, and the flows into and out of them.

One variable is the level, and the values of the others are the phase. The levels are the columns of a grid, and the
phases are its rows.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from ..core import Array, Moment
from .solver import RulesSolution
from .states import Transitions, transitions_from

State = tuple[int, ...]
T = TypeVar("T")

_COLUMNS = 7  # so many levels fit across a page, and one more if that is all there are
_ROWS = 4  # the same for the phases
_FARTHEST_LEVEL = 1000  # beyond the first that repeats; every level below one that is shown has to be listed


class Flow(NamedTuple):
    """The transition from one state to another, with the names of the moves that make it."""

    source: State
    target: State
    rate: float
    moves: tuple[str, ...]


class Balance(NamedTuple):
    """The flows out of one state and into it, and how often each kind happens in the long run."""

    leaving: list[Flow]
    entering: list[Flow]
    outflow: float
    inflow: float


@dataclass(frozen=True)
class Excerpt:
    """A window on a chain.

    Attributes
    ----------
    names
        Those of the variables.
    level
        The index of the variable that is the level.
    levels, phases
        The columns and the rows of the grid. Where the chain goes on, it has one more than the window, as a margin.
    states
        Those in the window.
    flows
        Every transition that begins or ends in the window. Only a chain in discrete time has any that stay in a state.
    probabilities
        Those of the states in the window and of the states that lead to them, with their estimated errors.
    ranges
        For each variable of which the window lacks some values, the least and the greatest at which it may begin.
    """

    names: tuple[str, ...]
    level: int
    levels: list[int]
    phases: list[State]
    states: list[State]
    flows: list[Flow]
    probabilities: dict[State, Moment]
    ranges: dict[str, tuple[int, int]]

    def cell(self, state: State) -> tuple[int, int] | None:
        """Return the column and the row of a state, if it is in the grid."""
        phase = state[: self.level] + state[self.level + 1 :]
        if state[self.level] in self.levels and phase in self.phases:
            return self.levels.index(state[self.level]), self.phases.index(phase)
        return None

    def balance(self, state: State) -> Balance:
        """Return the two sides of the balance equation of a state in the window."""
        changes = [flow for flow in self.flows if flow.source != flow.target]
        leaving = [flow for flow in changes if flow.source == state]
        entering = [flow for flow in changes if flow.target == state]
        outflow = self.probabilities[state].value * sum(flow.rate for flow in leaving)
        inflow = sum(self.probabilities[flow.source].value * flow.rate for flow in entering)
        return Balance(leaving, entering, outflow, inflow)


class _Grid(NamedTuple):
    """The columns and the rows with their margins, which of the listed states are in the window, and its ranges."""

    levels: list[int]
    phases: list[State]
    is_shown: Array
    ranges: dict[int, tuple[int, int]]


def excerpt_of_rules(solution: RulesSolution, corner: Sequence[int | None]) -> Excerpt:
    """Return the window that begins at the `corner`, which has a value or None for each variable."""
    program = solution.model.program
    first = [variable.low if at is None else at for variable, at in zip(program.variables, corner, strict=True)]
    if solution.blocks is None:
        states, pi = solution.listed()
        level = _level_among(states)
    else:
        (level,) = program.unbounded
        farthest = (solution.repeats_from or 0) + _FARTHEST_LEVEL
        first[level] = min(first[level], farthest)
        longest_jump = max(map(abs, solution.blocks))
        states, pi = solution.listed(max(first[level], solution.repeats_from or 0) + (_COLUMNS + 2) * longest_jump)
    grid = _grid(states, level, first)
    if solution.blocks is not None:
        grid.ranges[level] = program.variables[level].low, farthest

    shown = states[:, grid.is_shown]
    moves = transitions_from(program, states, strict=False)
    moves = moves.only(grid.is_shown[moves.sources] | _is_among(moves.targets, shown))
    flows = _merged(states, moves, [move.name for move in program.moves])

    needed = np.union1d(np.flatnonzero(grid.is_shown), moves.sources)
    names = tuple(variable.name for variable in program.variables)
    # A state's probability is a part of each of its variables' probabilities, so it has no larger an error than they.
    marginals = [solution.distribution(name).pmf_with_error(states[row, needed]) for row, name in enumerate(names)]
    errors = np.min([marginal.error for marginal in marginals], axis=0)
    moments = map(Moment, pi[needed].tolist(), errors.tolist())
    probabilities = dict(zip(_tuples(states[:, needed]), moments, strict=True))
    ranges = {names[row]: ends for row, ends in sorted(grid.ranges.items())}
    return Excerpt(names, level, grid.levels, grid.phases, _tuples(shown), flows, probabilities, ranges)


def excerpt_of_matrix(matrix: Array, pi: Array, first: int | None) -> Excerpt:
    """Return the window on a chain with this matrix P or Q that begins at the state `first`. They count from 1."""
    states = np.arange(1, len(pi) + 1)[None]
    grid = _grid(states, 0, [first or 1])
    is_needed = (matrix > 0) & (grid.is_shown[:, None] | grid.is_shown)
    pairs = np.argwhere(is_needed).tolist()
    flows = [Flow((source + 1,), (target + 1,), float(matrix[source, target]), ()) for source, target in pairs]
    probabilities = {state: Moment(mass, 0.0) for state, mass in zip(_tuples(states), pi.tolist(), strict=True)}
    ranges = {"state": grid.ranges[0]} if grid.ranges else {}
    shown = _tuples(states[:, grid.is_shown])
    return Excerpt(("state",), 0, grid.levels, grid.phases, shown, flows, probabilities, ranges)


def _level_among(states: Array) -> int:
    """Return the first variable that has too many values to be stacked, or else the one that has the most."""
    counts = [min(len(np.unique(values)), _COLUMNS + 2) for values in states]
    return counts.index(max(counts))


def _grid(states: Array, level: int, first: list[int]) -> _Grid:
    """Choose the levels from the first one on, and then the phases that occur there, in dictionary order."""
    all_levels = np.unique(states[level]).tolist()
    columns, levels = _run(all_levels, bisect_left(all_levels, first[level]), _COLUMNS)
    in_columns = np.isin(states[level], columns)
    others = np.delete(states, level, axis=0)
    all_phases = sorted(set(_tuples(others[:, np.isin(states[level], levels)])))
    last_phase = max(_tuples(others[:, in_columns]))
    first_phase = min(tuple(first[:level] + first[level + 1 :]), last_phase)
    rows, phases = _run(all_phases, bisect_left(all_phases, first_phase), _ROWS)
    is_shown = in_columns.copy()
    is_shown[in_columns] = _is_among(others[:, in_columns], np.array(rows, int).T)

    has_more = [len(rows) < len(all_phases)] * len(states)
    has_more[level] = len(columns) < len(all_levels)
    ranges = {row: (int(values.min()), int(values.max())) for row, values in enumerate(states) if has_more[row]}
    movable = {row: (low, high) for row, (low, high) in ranges.items() if low < high}
    return _Grid(levels, phases, is_shown, movable)


def _run(items: list[T], start: int, most: int) -> tuple[list[T], list[T]]:
    """Return about so many items from `start` on, or the last ones, and the same with a neighbour on each side."""
    if len(items) <= most + 1:
        return items, items
    start = min(start, len(items) - most)
    return items[start : start + most], items[max(start - 1, 0) : start + most + 1]


def _is_among(states: Array, few: Array) -> Array:
    """Return which of the states are among a few others."""
    is_near = ((states >= few.min(axis=1)[:, None]) & (states <= few.max(axis=1)[:, None])).all(axis=0)
    wanted = set(_tuples(few))
    is_among: Array = np.zeros(states.shape[1], bool)
    is_among[is_near] = [state in wanted for state in _tuples(states[:, is_near])]
    return is_among


def _merged(states: Array, moves: Transitions, names: list[str]) -> list[Flow]:
    """Add up the moves between the same two states, and leave out those that change nothing."""
    flows: dict[tuple[State, State], Flow] = {}
    sources = _tuples(states[:, moves.sources])
    for source, target, rate, move in zip(sources, _tuples(moves.targets), moves.rates, moves.moves, strict=True):
        if source != target:
            flow = flows.get((source, target), Flow(source, target, 0.0, ()))
            made_by = tuple(filter(None, dict.fromkeys((*flow.moves, names[move]))))
            flows[source, target] = Flow(source, target, flow.rate + float(rate), made_by)
    return sorted(flows.values())


def _tuples(states: Array) -> list[State]:
    return list(map(tuple, states.T.tolist()))
