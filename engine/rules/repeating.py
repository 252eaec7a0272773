"""A chain with one unbounded variable, the level, whose rules are the same from some level on.

If the longest jump is J levels, groups of J levels make a quasi-birth-and-death process. Its matrix G closes the chain
on the lower levels, which is solved as a finite one. The groups above it are matrix-geometric.

References
----------
M. F. Neuts, "Matrix-Geometric Solutions in Stochastic Models", 1981.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from ..core import Array, ModelError, UnstableError, lazy
from ..numerics.ladders import logarithmic_reduction
from ..numerics.markov import closed_classes, stationary
from .eventual import Linear, far_out, repetition
from .finite import require_way_out
from .held import BALANCED
from .program import Program
from .states import Graph, TooManyStatesError, Window, graph_of, transitions_from

_MOST_PHASES = 200_000  # the expressions are examined for each value of the other variables
MOST_ORDER = 1500  # of the matrix G; beyond this, truncation is the quicker
_MOST_BOUNDARY = 300_000  # states below the levels that repeat; the same holds beyond this
_LEAST_DRIFT = 1e-10  # as a share of the rate down; nearer to zero, rounding leaves it fewer than six digits


@dataclass(frozen=True, eq=False)
class Levels:
    """The levels that repeat.

    Attributes
    ----------
    row, start, jump
        The level's row in a state, the level from which the rules repeat, and the longest jump from there on.
    phases
        The values of the other variables that occur there, as states of the lowest level.
    blocks
        blocks[jump + k] holds the rates between the phases of the moves that go k levels up. The diagonal is left out.
    """

    row: int
    start: int
    jump: int
    phases: Array
    blocks: Array

    def states(self, first: int, count: int) -> Array:
        """Return the states of so many levels, by level and then by phase."""
        states = np.tile(self.phases, count)
        states[self.row] = np.repeat(first + np.arange(count), self.phases.shape[1])
        return states

    @lazy
    def grouped(self) -> tuple[Array, Array, Array]:
        """The blocks down, within and up of the groups of levels."""
        padded = np.pad(self.blocks, ((self.jump, self.jump), (0, 0), (0, 0)))
        rises = -np.subtract.outer(np.arange(self.jump), np.arange(self.jump))
        order = self.jump * self.phases.shape[1]
        down, within, up = (
            padded[2 * self.jump + groups * self.jump + rises].swapaxes(1, 2).reshape(order, order)
            for groups in (-1, 0, 1)
        )
        return down, within, up

    @lazy
    def flows(self) -> tuple[float, float]:
        """The levels gained and lost in a unit of time. Of several closed classes of phases, the worst counts."""
        return self._flows_in(self.worst_class)

    @lazy
    def worst_class(self) -> Array:
        """The closed class of phases in which the drift is highest."""
        classes = closed_classes(self.blocks.sum(axis=0))
        return classes[np.argmax([up - down for up, down in map(self._flows_in, classes)])]

    @property
    def is_stable(self) -> bool:
        """Whether the level is driven down, by more than rounding can blur."""
        up, down = self.flows
        return up - down < -_LEAST_DRIFT * down

    def _flows_in(self, members: Array) -> tuple[float, float]:
        rises = np.arange(-self.jump, self.jump + 1)
        pi = stationary(self.blocks.sum(axis=0)[np.ix_(members, members)])
        by_rise = rises * (self.blocks.sum(axis=2)[:, members] @ pi)
        return float(by_rise[rises > 0].sum()), float(abs(by_rise[rises < 0].sum()))

    @lazy
    def passage(self) -> tuple[Array, float]:
        """The first-passage matrix G from one group to that below, and its error."""
        return logarithmic_reduction(*self.grouped)


class Closed(NamedTuple):
    """The chain up to the first group that repeats, with the rates that its excursions above that add."""

    graph: Graph
    levels: Levels | None  # None if the chain never goes higher
    rates: "scipy.sparse.csr_array"
    in_group: Array  # for each state of that group, its index in the graph, or −1 if it is not reached


class Repeating:
    """The search for the levels that repeat."""

    def __init__(self, program: Program) -> None:
        self._program = program
        (self._row,) = program.unbounded
        self._box = self._window(int(program.lows[self._row]))

    def closed(self) -> Closed | None:
        """Return the closed chain, or None if the rules do not repeat soon enough. An unstable one is refused."""
        program = self._program
        if self._box.size > _MOST_PHASES:
            return None
        repeats, starts, jumps = repetition(program, self.forms)
        if not repeats.any():
            return None
        start = float(starts[repeats].max())
        jump = max(math.ceil(jumps[repeats].max()), 1)
        seeds = program.lows[:, None]
        while start + jump - program.lows[self._row] < _MOST_BOUNDARY and jump <= MOST_ORDER:
            try:
                graph = graph_of(program, self._window(int(start) + jump - 1), seeds)
            except TooManyStatesError:
                return None
            require_way_out(program, graph)
            if not len(graph.leaving.rates):
                return Closed(graph, None, graph.rates, np.zeros(0, int))
            from_below = graph.states[self._row, graph.leaving.sources] < start
            if from_below.any():  # the first group must hold every state that a lower level jumps to
                start = graph.leaving.targets[self._row, from_below].max() - jump + 1
                continue
            levels = self._levels(graph, repeats, int(start), jump)
            if levels is None or graph.states.shape[1] > _MOST_BOUNDARY:
                return None
            if not levels.is_stable:
                return self._if_bounded(levels, seeds)
            closed, unreached = self._with_excursions(graph, levels)
            if closed:
                return closed
            seeds = np.hstack([seeds, unreached])
        return None

    @lazy
    def forms(self) -> list[Linear]:
        """What each node becomes far out, in each phase."""
        return far_out(self._program, self._row, self._all_phases)

    def phase_keys(self, states: Array) -> Array:
        """Return the index of each state's phase among all the phases."""
        return self._box.keys(np.minimum(states, self._box.highs[:, None]))

    @lazy
    def _all_phases(self) -> Array:
        return self._box.states(np.arange(self._box.size))

    def _window(self, top: int) -> Window:
        highs = self._program.highs.copy()
        highs[self._row] = top
        return Window(self._program.lows, highs)

    def _levels(self, graph: Graph, repeats: Array, start: int, jump: int) -> Levels | None:
        """Return the levels that repeat, over the phases that the chain can have there."""
        row = self._row
        at_start = self._all_phases.copy()
        at_start[row] = start
        moves = transitions_from(self._program, at_start, strict=False)
        following = self.phase_keys(moves.targets)

        high = np.hstack([graph.states[:, graph.states[row] >= start], graph.leaving.targets])
        links = scipy.sparse.csr_array((moves.rates, (moves.sources, following)), shape=(self._box.size,) * 2)
        first = np.unique(self.phase_keys(high))
        occurs = np.isfinite(scipy.sparse.csgraph.dijkstra(links, indices=first, unweighted=True, min_only=True))
        if not repeats[occurs].all() or jump * occurs.sum() > MOST_ORDER:
            return None
        if any(made.is_faulty.any() for made in self._program.made(at_start[:, occurs], strict=False)):
            return None  # truncation finds out whether such a state is reached

        index = np.cumsum(occurs) - 1
        used = occurs[moves.sources]
        blocks = np.zeros((2 * jump + 1, occurs.sum(), occurs.sum()))
        places = jump + moves.targets[row, used] - start, index[moves.sources[used]], index[following[used]]
        np.add.at(blocks, places, moves.rates[used])
        np.fill_diagonal(blocks[jump], 0)
        return Levels(row, start, jump, self._all_phases[:, occurs], blocks)

    def _if_bounded(self, levels: Levels, seeds: Array) -> Closed | None:
        """Refuse levels that are not driven down, unless the chain cannot climb them.

        The level may be tied to the phase, or the phases in which it rises may never be reached so high.
        """
        up, down = levels.flows
        phases = levels.phases.shape[1]
        if up - down <= _LEAST_DRIFT * down or len(levels.worst_class) < phases:
            try:
                graph = graph_of(self._program, self._window(levels.start + (phases + 1) * levels.jump), seeds)
            except TooManyStatesError:
                return None
            require_way_out(self._program, graph)
            if not len(graph.leaving.rates):
                return Closed(graph, None, graph.rates, np.zeros(0, int))
            high = graph.states[:, graph.states[self._row] >= levels.start]
            if not np.isin(self.phase_keys(levels.phases[:, levels.worst_class]), self.phase_keys(high)).any():
                return None
        name = self._program.variables[self._row].name
        flows = f"from {name} = {levels.start} on, it gains {up:.6g} in a unit of time and loses {down:.6g}"
        if not up:
            raise ModelError("text", f"the chain gets stuck, since {name} can cease to change: {flows}")
        if up - down < -BALANCED * down:
            raise UnstableError("text", f"the chain is too nearly unstable to be solved to six digits: {flows}")
        raise UnstableError("text", f"the chain is unstable, since {name} grows without bound: {flows}")

    def _with_excursions(self, graph: Graph, levels: Levels) -> tuple[Closed | None, Array]:
        """Close the chain. If an excursion can end in states that the graph lacks, return those instead."""
        G, _ = levels.passage
        window = self._window(levels.start + levels.jump - 1)
        group = levels.states(levels.start, levels.jump)
        keys = window.keys(graph.states)
        places = np.searchsorted(keys, window.keys(group)).clip(max=len(keys) - 1)
        in_group = np.where(keys[places] == window.keys(group), places, -1)

        leaving = graph.leaving
        phases = np.searchsorted(self.phase_keys(levels.phases), self.phase_keys(leaving.targets))
        offsets = leaving.targets[self._row] - levels.start - levels.jump
        entered = offsets * levels.phases.shape[1] + phases
        rises = scipy.sparse.csr_array((leaving.rates, (leaving.sources, entered)), shape=(len(keys), len(G)))
        returns = (rises @ scipy.sparse.csr_array(G)).tocoo()
        unreached = np.unique(returns.col[in_group[returns.col] < 0])
        if len(unreached):
            return None, group[:, unreached]
        moved = returns.row != in_group[returns.col]
        entries = returns.data[moved], (returns.row[moved], in_group[returns.col[moved]])
        rates = graph.rates + scipy.sparse.csr_array(entries, shape=graph.rates.shape)
        return Closed(graph, levels, rates, in_group), group[:, :0]
