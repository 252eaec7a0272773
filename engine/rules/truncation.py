"""A chain with unbounded variables, cut off at a window that grows until its outer part no longer matters.

A move that would leave the window ends at its edge. The error of a mean is estimated from what the outer quarter of the
window adds to it. Under a power law, bands whose ends have a fixed ratio add a geometric series, so the bands further
in tell how much is left beyond the edge. The result is checked against that of the previous window.
"""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NoReturn

import numpy as np

from ..core import Array, Check, Moment, UnstableError, lazy
from ..core.tolerances import CHECK_TOLERANCE, TINY, TRUSTED
from ..numerics.large_chains import closed_classes_of
from .drift import Escape, FarOut
from .eventual import crossings
from .finite import Finite, require_way_out, rest_of_series
from .held import others_of
from .program import Program
from .states import Graph, TooManyStatesError, Window, graph_of

_FIRST_STATES = 256  # the values of the unbounded variables together in the first window
_FIRST_WIDTHS = 4, 32  # the fewest and the most values of each
_OUTER = 0.75  # the outer part of a window lies beyond this share of it
_BANDS = 3  # that part and the two bands before it, each of which begins at the same share of its end
_SAFETY = 4  # empirical: the true error may be so many times what these bands suggest
_CHEAP_STATES = 20_000  # a window with fewer states grows until even rare measures have the next accuracy
_AMPLE = 1e-10  # a relative error that needs no wider window
_NEGLIGIBLE = 1e-12  # a larger window stops growing once its outer part has a smaller probability
_LARGEST_OUTER = 1e-4  # if the largest window that is allowed has more in its outer part, no answer is given
_LAGGING = 1e-3  # a variable whose outer part is so much rarer than another's is not widened
_PROBED_STATES = 100_000  # a chain is called unstable only if it can be followed through so many states
_MOST_PAIRED = 5  # of so many unbounded variables, every pair is examined for an escape
_PRESSING = 0.1  # a variable that is more often in the outer part is spread almost evenly, or is driven to the edge
_LEAST_RELIEF = 5  # under an exponential tail, only a window so many times wider would then give an answer


class Truncated(Finite):
    """The solution within one window. `previous` has the means within a smaller one."""

    def __init__(self, program: Program, graph: Graph, window: Window, previous: dict[str, Moment]) -> None:
        super().__init__(program, graph)
        self.window = window
        self._previous = previous
        rows = program.unbounded
        lows = window.lows[rows, None]
        widths = window.highs[rows, None] - lows + 1
        shares = (self.states[rows] - lows + 1) / widths * _is_cut(program, graph, window)[:, None]
        self._bands = np.digitize(shares.max(axis=0), _OUTER ** np.arange(_BANDS, 0, -1), right=True)
        self._is_outer = shares > _OUTER

        # A jump far past the edge counts by the square of its reach, since the way back is as long as it is high.
        reaches = (graph.leaving.targets[rows] - lows + 1) / widths
        sources = graph.leaving.sources
        leaving = graph.rates.sum(axis=1)[sources] + graph.leaving.rates
        flows = self.pi[sources] * graph.leaving.rates / leaving
        self._overshoots = np.where(reaches > 1, reaches**2 * widths, 0) @ flows

    @property
    def method(self) -> str:
        variables = self._program.variables
        ends = (f"{variables[row].name} = {self.window.highs[row]:,}" for row in self._program.unbounded)
        return f"Truncated at {' and '.join(ends)}, which leaves {len(self.pi):,} states; by {self._solved.method}"

    @lazy
    def outer_masses(self) -> Array:
        """The probability of the outer part, for each unbounded variable, or else of what lies beyond it."""
        return np.maximum(self._is_outer @ self.pi, np.minimum(self._overshoots, _LARGEST_OUTER))

    @lazy
    def means(self) -> dict[str, Moment]:
        """Every mean, by its name."""
        return {name: self.mean(name) for name in self._quantities}

    def _mean_of(self, values: Array) -> Moment:
        value, error = self._mean_of_listed(values)
        distances = abs(values - value) if values.any() else 1.0  # what is 0 so far may not be so further out
        _, inner, middle, outer = np.bincount(self._bands, self.pi * distances, _BANDS + 1)
        rest = rest_of_series(middle, outer)
        if math.isinf(rest) and middle < inner:  # the edge itself holds the chain back
            rest = rest_of_series(inner, middle)
        overshoot = self._overshoots.sum() * np.max(distances)
        return Moment(value, error + _SAFETY * float(outer + rest + overshoot))

    def checks(self) -> Iterator[Check]:
        yield from super().checks()
        excess = 0.0
        for name, before in self._previous.items():
            value, error = self.means[name]
            if before.value and math.isfinite(before.error + error):
                excess = max(excess, (abs(value - before.value) - before.error - error) / abs(before.value))
        yield Check(
            "truncation", "a smaller truncation gives the same means, within its error", excess, CHECK_TOLERANCE
        )

    @lazy
    def _floor(self) -> float:
        return self._solved.absolute_error + float(self.outer_masses.sum()) + TINY

    @property
    def is_wide_enough(self) -> bool:
        """Whether a wider window would not be worth its time."""
        outer = float(self.outer_masses.sum())
        errors = [error / (abs(value) + TINY) for value, error in self.means.values() if error]
        if not self._previous:
            return False
        if len(self.pi) < _CHEAP_STATES:
            return outer < TINY or (outer < _NEGLIGIBLE and max(errors, default=0) < _AMPLE)
        return outer < _NEGLIGIBLE or (outer < TRUSTED and max(errors, default=0) < TRUSTED / 2)


class Truncation:
    """The search for a window that is wide enough."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._rows = program.unbounded
        width = np.clip(round(_FIRST_STATES ** (1 / len(self._rows))), *_FIRST_WIDTHS)
        self._first_widths = np.full(len(self._rows), width)

    def require_stable(self) -> None:
        """Raise UnstableError if the drifts far out show the chain to be unstable."""
        _ = self._least_widths

    def solved(self) -> Finite:
        """Return the solution within a window that is wide enough, or the whole chain if it turns out to be finite."""
        program = self._program
        widths = self._least_widths
        is_examined = _is_cut(program, self._first_graph, self._window(self._first_widths))
        growth = 2 if len(self._rows) <= 2 else 1.5
        best: Truncated | None = None
        while True:
            window = self._window(widths)
            try:
                graph = self._first_graph if (widths == self._first_widths).all() else graph_of(program, window)
            except TooManyStatesError:
                return self._best_allowed(best)
            require_way_out(program, graph)
            if not len(graph.leaving.rates):
                return Finite(program, graph)
            is_cut = _is_cut(program, graph, window)
            if (is_cut & ~is_examined).any():  # a variable begins to grow only once another is high
                is_examined |= is_cut
                widths = np.maximum(widths, self._past_climbs(graph, widths))
                best = None
                continue
            if graph.states.shape[1] < _CHEAP_STATES and _is_sealed(graph):
                widths = np.ceil(growth * widths).astype(int)
                continue
            best = Truncated(program, graph, window, best.means if best else {})
            if best.is_wide_enough:
                return best
            is_short = best.outer_masses >= _LAGGING * best.outer_masses.max()
            if self._is_hopeless(best):
                return self._best_allowed(best)
            widths = np.where(is_short, np.ceil(growth * widths), widths).astype(int)

    def _is_hopeless(self, truncated: Truncated) -> bool:
        """Return whether the chain presses so hard on the edge that the widest window allowed would not hold it."""
        pressing = int((truncated.outer_masses > _PRESSING).sum())
        room = self._program.most_states / len(truncated.pi)
        return pressing > 0 and room < _LEAST_RELIEF**pressing

    def _best_allowed(self, best: Truncated | None) -> Truncated:
        if best and best.outer_masses.sum() < _LARGEST_OUTER:
            return best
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
    def _first_graph(self) -> Graph:
        return graph_of(self._program, self._window(self._first_widths))

    @lazy
    def _least_widths(self) -> Array:
        """The widths that reach past every climb, and past the steps of the measures if that is cheap."""
        program = self._program
        graph = self._first_graph
        require_way_out(program, graph)
        widths = self._past_climbs(graph, self._first_widths)
        states = graph.states.shape[1] * np.prod(widths / self._first_widths)
        for index, row in enumerate(self._rows):
            others = others_of(program, [row], graph.states)
            steps = crossings(program, row, others, program.measures.values())
            wanted = np.ceil(steps / _OUTER**_BANDS)
            wider = wanted[wanted * states / widths[index] < _CHEAP_STATES].max(initial=widths[index])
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
        for index in np.flatnonzero(_is_cut(program, graph, window)).tolist():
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
            is_cut = _is_cut(self._program, graph_of(self._program, window), window)
        except TooManyStatesError:
            return math.inf
        return math.inf if is_cut[indices].all() else float(wider[indices].max())

    def _refuse(self, indices: list[int], escape: Escape) -> NoReturn:
        subject = " + ".join(self._program.variables[self._rows[index]].name for index in indices)
        flows = f"far out, it gains {escape.up:.6g} in a unit of time and loses {escape.down:.6g}"
        raise UnstableError("text", f"the chain is unstable, since {subject} grows without bound: {flows}")


def _is_cut(program: Program, graph: Graph, window: Window) -> Array:
    """Return, for each unbounded variable, whether it reaches the edge of the window or would jump past it."""
    rows = program.unbounded
    highest = np.hstack([graph.states[rows], graph.leaving.targets[rows]]).max(axis=1)
    return highest >= window.highs[rows]


def _is_sealed(graph: Graph) -> bool:
    """Return whether the edge of the window alone closes some states off from the others, as a long jump down can."""
    classes = closed_classes_of(graph.rates)
    return len(classes) > 1 and bool(np.isin(np.concatenate(classes), graph.leaving.sources).any())
