"""The search for a window that is wide enough to stand for a chain with unbounded variables.

It also refuses a chain that its drifts show to be unstable, or that no window within the limit would hold.
"""

import math
from itertools import combinations
from typing import NoReturn

import numpy as np

from ..core import Array, UnstableError, lazy
from ..numerics.large_chains import closed_classes_of
from .drift import Escape, FarOut
from .eventual import crossings
from .finite import Finite, require_way_out
from .held import others_of
from .program import Program
from .scouting import Scouted, scouted
from .states import Graph, TooManyStatesError, Window, graph_of, has_few_states, transitions_from
from .truncated import BANDS, CHEAP_STATES, LARGEST_OUTER, OUTER, Truncated, reach_the_edge

_FIRST_STATES = 256  # the values of the unbounded variables together in the first window
_FIRST_WIDTHS = 4, 32  # the fewest and the most values of each
_LAGGING = 1e-3  # a variable whose outer part is so much rarer than another's is not widened
_PROBED_STATES = 100_000  # a chain is called unstable only if it can be followed through so many states
_MOST_PAIRED = 5  # of so many unbounded variables, every pair is examined for an escape
_FEWEST_SCOUTED = 3  # with so many variables a large window is slow, and with more even their drifts are
_MOST_COUNTED = 6  # with more variables, counting the states of a window that is too large takes seconds
_STEADY = 1.2  # a tail is taken as geometric if its rate of decay rises by less from one window to the next
_PRESSING = 0.1  # a variable that is more often in the outer part is spread almost evenly, or is driven to the edge
_LEAST_RELIEF = 5  # under an exponential tail, only a window so many times wider would then give an answer


class Truncation:
    """The search for a window that is wide enough."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._rows = program.unbounded
        width = np.clip(round(_FIRST_STATES ** (1 / len(self._rows))), *_FIRST_WIDTHS)
        affordable = max(int(CHEAP_STATES ** (1 / len(self._rows))), 2)
        self._first_widths = np.full(len(self._rows), min(width, affordable))

    def require_stable(self) -> None:
        """Raise UnstableError if the drifts far out show the chain to be unstable."""
        if self._closed_network is None:
            _ = self._least_widths

    def solved(self) -> Finite:
        """Return the solution within a window that is wide enough, or the whole chain if it turns out to be finite."""
        program = self._program
        if self._closed_network:
            require_way_out(program, self._closed_network)
            return Finite(program, self._closed_network)
        widths = self._least_widths
        is_examined = reach_the_edge(program, self._first_graph, self._window(self._first_widths))
        growth = 2 if len(self._rows) <= 2 else 1.5
        best: Truncated | None = None
        while True:
            window = self._window(widths)
            if window.size > CHEAP_STATES and not self._may_fit:
                return self._best_allowed(best)
            try:
                graph = self._first_graph if (widths == self._first_widths).all() else graph_of(program, window)
            except TooManyStatesError:
                return self._best_allowed(best)
            require_way_out(program, graph)
            if not len(graph.leaving.rates):
                return Finite(program, graph)
            is_cut = reach_the_edge(program, graph, window)
            if (is_cut & ~is_examined).any():  # a variable begins to grow only once another is high
                is_examined |= is_cut
                widths = np.maximum(widths, self._past_climbs(graph, widths))
                best = None
                continue
            if graph.states.shape[1] < CHEAP_STATES and _is_sealed(graph):
                widths = np.ceil(growth * widths).astype(int)
                continue
            previous = best
            best = Truncated(program, graph, window, previous.means if previous else {})
            if best.is_wide_enough:
                return best
            is_short = best.outer_masses >= _LAGGING * best.outer_masses.max()
            if self._is_hopeless(best) or (previous and self._decays_too_slowly(best, previous)):
                return self._best_allowed(best)
            widths = np.where(is_short, np.ceil(growth * widths), widths).astype(int)

    def _is_hopeless(self, truncated: Truncated) -> bool:
        """Return whether the chain presses so hard on the edge that the widest window allowed would not hold it."""
        pressing = int((truncated.outer_masses > _PRESSING).sum())
        room = self._program.most_states / len(truncated.pi)
        return pressing > 0 and room < _LEAST_RELIEF**pressing

    def _decays_too_slowly(self, truncated: Truncated, previous: Truncated) -> bool:
        """Return whether geometric tails, in rules that do not change further out, need twice the states allowed."""
        program = self._program
        window = truncated.window
        if len(self._rows) < _FEWEST_SCOUTED or len(truncated.pi) < max(CHEAP_STATES, window.size / 2):
            return False
        states = float(len(truncated.pi))
        for row, decay, decay_before in zip(self._rows, truncated.decays, previous.decays, strict=True):
            width = window.highs[row] - window.lows[row] + 1
            others = others_of(program, [row], self._first_graph.states)
            last_change = crossings(program, row, others, program.nodes_of_moves).max()
            if 0 < decay < _STEADY * decay_before and last_change < width / 2:
                states *= max(-math.log(LARGEST_OUTER) / (decay * OUTER * width), 1)
        return states > 2 * program.most_states

    def _best_allowed(self, best: Truncated | None) -> Truncated:
        if best and best.outer_masses.sum() < LARGEST_OUTER:
            return best
        self._refuse_as_too_wide()

    def _refuse_as_too_wide(self) -> NoReturn:
        names = " and ".join(self._program.variables[row].name for row in self._rows)
        limit = f"the limit of {self._program.most_states:,} states"
        raise TooManyStatesError(
            "text", f"no truncation of {names} within {limit} holds the chain, which may be unstable"
        )

    def _window(self, widths: Array) -> Window:
        highs = self._program.highs.copy()
        highs[self._rows] = np.minimum(self._program.lows[self._rows] + widths - 1, highs[self._rows])
        return Window(self._program.lows, highs, clamps=True)

    @lazy
    def _closed_network(self) -> Graph | None:
        """The whole chain, if no move raises the sum of the variables far out, and they do prove to be bounded."""
        program = self._program
        if self._sum_rises_far_beyond(program.lows[:, None]) or self._sum_rises_far_beyond(self._first_graph.states):
            return None
        try:
            graph = graph_of(program, self._window(np.full(len(self._rows), _PROBED_STATES)))
        except TooManyStatesError:
            return None
        return None if len(graph.leaving.rates) else graph

    def _sum_rises_far_beyond(self, states: Array) -> bool:
        """Return whether a move raises the sum of the variables, once any one of them is far higher in these states."""
        for row in self._rows:
            far_out = states.copy()
            far_out[row] += _PROBED_STATES
            moves = transitions_from(self._program, far_out, strict=False)
            changes = moves.targets - far_out[:, moves.sources]
            if (changes[self._rows].sum(axis=0) > 0).any():
                return True
        return False

    @lazy
    def _scouted(self) -> Scouted:
        return scouted(self._program)

    @lazy
    def _may_fit(self) -> bool:
        """Whether the limit on the states allows a window whose outer part lies beyond what short runs reach."""
        count = len(self._rows)
        if count < _FEWEST_SCOUTED:
            return True
        window = self._window(np.ceil((self._scouted.heights + 1) / OUTER).astype(int))
        if window.size <= self._program.most_states:
            return True
        return count <= _MOST_COUNTED and has_few_states(self._program, window)

    @lazy
    def _first_graph(self) -> Graph:
        return graph_of(self._program, self._window(self._first_widths))

    @lazy
    def _least_widths(self) -> Array:
        """The widths that reach past every climb, and past the steps of the measures if that is cheap."""
        program = self._program
        if len(self._rows) > _FEWEST_SCOUTED and not (self._scouted.runs_away or self._may_fit):
            self._refuse_as_too_wide()
        graph = self._first_graph
        require_way_out(program, graph)
        widths = self._past_climbs(graph, self._first_widths)
        states = graph.states.shape[1] * np.prod(widths / self._first_widths)
        for index, row in enumerate(self._rows):
            others = others_of(program, [row], graph.states)
            steps = crossings(program, row, others, program.measures.values())
            wanted = np.ceil(steps / OUTER**BANDS)
            wider = wanted[wanted * states / widths[index] < CHEAP_STATES].max(initial=widths[index])
            states *= wider / widths[index]
            widths[index] = wider
        return widths

    def _past_climbs(self, graph: Graph, widths: Array) -> Array:
        """Return widths that reach past each height at which a variable is not driven down. An escape is refused."""
        program = self._program
        window = self._window(widths)
        leaving = graph.leaving
        wider = widths.copy()
        if not len(leaving.rates):
            return wider
        for index in np.flatnonzero(reach_the_edge(program, graph, window)).tolist():
            row = self._rows[index]
            is_seed = graph.states[row] == window.highs[row]
            is_seed[leaving.sources[leaving.targets[row] > window.highs[row]]] = True
            seeds = graph.states[:, is_seed]
            height, escape = FarOut(program, window, seeds).alone(row)
            wanted = 2 * height
            if escape or wanted > _PROBED_STATES:
                reach = self._reach(graph, widths, [index])
                if escape and math.isinf(reach):
                    self._refuse([index], escape)
                wanted = int(min(wanted, reach))
            wider[index] = max(wider[index], wanted)
        for indices in self._groups:
            rows = [self._rows[index] for index in indices]
            escape = FarOut(program, window, graph.states[:, leaving.sources]).together(rows)
            if escape and math.isinf(self._reach(graph, widths, indices)):
                self._refuse(indices, escape)
        return wider

    @property
    def _groups(self) -> list[list[int]]:
        """The sets of variables that are examined together: each pair, if they are few, and all of them."""
        count = len(self._rows)
        pairs = [list(pair) for pair in combinations(range(count), 2)] if count <= _MOST_PAIRED else []
        return [*pairs, list(range(count))] if count > 2 else pairs

    def _reach(self, graph: Graph, widths: Array, indices: list[int]) -> float:
        """Return a width that holds one of these variables, or infinity if all reach the edge of a far wider window."""
        wider = widths.copy()
        states = max(graph.states.shape[1], math.prod(widths.tolist()))
        wider[indices] *= max(math.floor((_PROBED_STATES / states) ** (1 / len(indices))), 1)
        window = self._window(wider)
        try:
            is_cut = reach_the_edge(self._program, graph_of(self._program, window), window)
        except TooManyStatesError:
            return math.inf
        return math.inf if is_cut[indices].all() else float(wider[indices].max())

    def _refuse(self, indices: list[int], escape: Escape) -> NoReturn:
        subject = " + ".join(self._program.variables[self._rows[index]].name for index in indices)
        flows = f"far out, it gains {escape.up:.6g} in a unit of time and loses {escape.down:.6g}"
        raise UnstableError("text", f"the chain is unstable, since {subject} grows without bound: {flows}")


def _is_sealed(graph: Graph) -> bool:
    """Return whether the edge of the window alone closes some states off from the others, as a long jump down can."""
    classes = closed_classes_of(graph.rates)
    return len(classes) > 1 and bool(np.isin(np.concatenate(classes), graph.leaving.sources).any())
