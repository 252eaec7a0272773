"""A chain with unbounded variables, cut off at a window that grows until its outer part no longer matters.

A move that would leave the window ends at its edge. The error of a mean is estimated from what the outer quarter of the
window adds to it, and the result is checked against that of the previous window.
"""

import math
from collections.abc import Iterator
from typing import NoReturn

import numpy as np

from ..core import Array, Check, Moment, UnstableError, lazy
from ..core.tolerances import CHECK_TOLERANCE, TINY, TRUSTED
from .drift import Drift, drifts_of, drifts_together
from .finite import Finite, closed_classes_of, require_way_out
from .program import Program
from .states import Graph, TooManyStatesError, Window, graph_of

_FIRST_STATES = 256  # the values of the unbounded variables together in the first window
_FIRST_WIDTHS = 4, 32  # the fewest and the most values of each
_OUTER = 0.75  # the outer part of a window lies beyond this share of it
_SAFETY = 4  # empirical: under a power law, the rest of the tail may add so many times what that part does
_CHEAP_STATES = 20_000  # a window with fewer states grows until even rare measures have the next accuracy
_AMPLE = 1e-10  # a relative error that needs no wider window
_NEGLIGIBLE = 1e-12  # a larger window stops growing once its outer part has a smaller probability
_LARGEST_OUTER = 1e-4  # if the largest window that is allowed has more in its outer part, no answer is given
_LAGGING = 1e-3  # a variable whose outer part is so much rarer than another's is not widened
_PROBED_STATES = 100_000  # a chain is called unstable only if it can be followed through so many states


class Truncated(Finite):
    """The solution within one window. `previous` has the means within a smaller one."""

    def __init__(self, program: Program, graph: Graph, window: Window, previous: dict[str, Moment]) -> None:
        super().__init__(program, graph)
        self.window = window
        self._previous = previous
        rows = program.unbounded
        inner = window.lows[rows] + _OUTER * (window.highs[rows] - window.lows[rows])
        is_cut: Array = np.any(graph.leaving.targets[rows] > window.highs[rows, None], axis=1)
        self._is_outer = (self.states[rows] > inner[:, None]) & is_cut[:, None]
        self._is_outer[:, graph.leaving.sources] |= graph.leaving.targets[rows] > window.highs[rows, None]

    @property
    def method(self) -> str:
        variables = self._program.variables
        ends = (f"{variables[row].name} = {self.window.highs[row]:,}" for row in self._program.unbounded)
        return f"Truncated at {' and '.join(ends)}, which leaves {len(self.pi):,} states; by {self._solved.method}"

    @lazy
    def outer_masses(self) -> Array:
        """The probability of the outer part, for each unbounded variable."""
        return self._is_outer @ self.pi

    @lazy
    def means(self) -> dict[str, Moment]:
        """Every mean, by its name."""
        return {name: self.mean(name) for name in self._quantities}

    def mean(self, name: str) -> Moment:
        value, error = super().mean(name)
        values = self._quantities[name]
        outer = self._is_outer.any(axis=0)
        distances = abs(values[outer] - value) if values.any() else 1.0  # what is 0 so far may not be so further out
        return Moment(value, error + _SAFETY * float((self.pi[outer] * distances).sum()))

    def checks(self) -> Iterator[Check]:
        yield from super().checks()
        excess = 0.0
        for name, before in self._previous.items():
            value, error = self.means[name]
            if before.value:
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
        widths = np.maximum(self._first_widths, self._least_widths)
        growth = 2 if len(self._rows) <= 2 else 1.5
        best: Truncated | None = None
        while True:
            window = self._window(widths)
            try:
                graph = graph_of(program, window)
            except TooManyStatesError:
                return self._best_allowed(best)
            require_way_out(program, graph)
            if not len(graph.leaving.rates):
                return Finite(program, graph)
            if _is_sealed(graph):
                widths = np.ceil(growth * widths).astype(int)
                continue
            best = Truncated(program, graph, window, best.means if best else {})
            if best.is_wide_enough:
                return best
            is_short = best.outer_masses >= _LAGGING * best.outer_masses.max()
            widths = np.where(is_short, np.ceil(growth * widths), widths).astype(int)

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
    def _least_widths(self) -> Array:
        """The widths that reach past every height at which a variable is driven up."""
        program = self._program
        window = self._window(self._first_widths)
        graph = graph_of(program, window)
        widths = np.zeros(len(self._rows), int)
        for index, row in enumerate(self._rows):
            seeds = graph.states[:, graph.leaving.sources[graph.leaving.targets[row] > window.highs[row]]]
            drifts = drifts_of(program, row, window, seeds) if seeds.size else []
            outward = [drift for drift in drifts if drift.is_outward]
            if outward and self._can_climb([index]):
                if drifts[-1].is_outward:
                    self._refuse({row: drifts[-1]}, "")
                widths[index] = 2 * outward[-1].height
        if len(self._rows) > 1 and len(graph.leaving.rates):
            drifts = drifts_together(program, window, graph.states[:, graph.leaving.sources])
            if drifts and all(drift.is_outward for drift in drifts) and self._can_climb(range(len(self._rows))):
                self._refuse(dict(zip(self._rows, drifts, strict=True)), " together")
        return widths

    def _can_climb(self, indices: range | list[int]) -> bool:
        """Return whether these variables still reach the edge of a window that is far wider in their direction."""
        first = self._window(self._first_widths)
        states = graph_of(self._program, first).states.shape[1]
        widths = self._first_widths.copy()
        widths[indices] *= max(math.floor((_PROBED_STATES / states) ** (1 / len(indices))), 1)
        window = self._window(widths)
        try:
            targets = graph_of(self._program, window).leaving.targets
        except TooManyStatesError:
            return True
        return all((targets[self._rows[index]] > window.highs[self._rows[index]]).any() for index in indices)

    def _refuse(self, drifts: dict[int, Drift], manner: str) -> NoReturn:
        names = [self._program.variables[row].name for row in drifts]
        up = sum(drift.up for drift in drifts.values())
        down = sum(drift.down for drift in drifts.values())
        subject = " + ".join(names)
        flows = f"far out{manner}, it gains {up:.6g} in a unit of time and loses {down:.6g}"
        raise UnstableError("text", f"the chain is unstable, since {subject} grows without bound: {flows}")


def _is_sealed(graph: Graph) -> bool:
    """Return whether the edge of the window alone closes some states off from the others, as a long jump down can."""
    classes = closed_classes_of(graph.rates)
    return len(classes) > 1 and bool(np.isin(np.concatenate(classes), graph.leaving.sources).any())
