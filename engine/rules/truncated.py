"""A chain with unbounded variables, cut off at a window.

A move that would leave the window ends at its edge. The error of a mean is estimated from what the outer quarter of the
window adds to it. Under a power law, bands whose ends have a fixed ratio add a geometric series, so the bands further
in tell how much is left beyond the edge. The result is checked against that of the previous window.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..core import Array, Check, Moment, lazy
from ..core.tolerances import CHECK_TOLERANCE, TINY, TRUSTED
from .finite import Finite, rest_of_series
from .program import Program
from .states import Graph, Window

OUTER = 0.75  # the outer part of a window lies beyond this share of it
BANDS = 3  # that part and the two bands before it, each of which begins at the same share of its end
_SAFETY = 4  # empirical: the true error may be so many times what these bands suggest
CHEAP_STATES = 20_000  # a window with fewer states grows until even rare measures have the next accuracy
_AMPLE = 1e-10  # a relative error that needs no wider window
_NEGLIGIBLE = 1e-12  # a larger window stops growing once its outer part has a smaller probability
LARGEST_OUTER = 1e-4  # if the largest window that is allowed has more in its outer part, no answer is given


class Truncated(Finite):
    """The solution within one window. `previous` has the means within a smaller one."""

    def __init__(self, program: Program, graph: Graph, window: Window, previous: dict[str, Moment]) -> None:
        super().__init__(program, graph)
        self.window = window
        self._previous = previous
        rows = program.unbounded
        lows = window.lows[rows, None]
        widths = window.highs[rows, None] - lows + 1
        shares = (self.states[rows] - lows + 1) / widths * reach_the_edge(program, graph, window)[:, None]
        self._bands = np.digitize(shares.max(axis=0), OUTER ** np.arange(BANDS, 0, -1), right=True)
        self._is_outer = shares > OUTER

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
        return np.maximum(self._is_outer @ self.pi, np.minimum(self._overshoots, LARGEST_OUTER))

    @lazy
    def decays(self) -> list[float]:
        """The rate at which the probabilities of each unbounded variable fall before the outer part, or else 0."""
        decays = []
        for row in self._program.unbounded:
            masses = np.bincount(self.states[row] - self.window.lows[row], self.pi)
            near = len(masses) // 2
            far = int(OUTER * len(masses))
            falls = masses[near] > masses[far] > 0
            decays.append(math.log(masses[near] / masses[far]) / (far - near) if falls else 0.0)
        return decays

    @lazy
    def means(self) -> dict[str, Moment]:
        """Every mean, by its name."""
        return {name: self.mean(name) for name in self._quantities}

    def _mean_of(self, values: Array) -> Moment:
        value, error = self._mean_of_listed(values)
        distances = abs(values - value) if values.any() else 1.0  # what is 0 so far may not be so further out
        _, inner, middle, outer = np.bincount(self._bands, self.pi * distances, BANDS + 1)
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
        if len(self.pi) < CHEAP_STATES:
            return outer < TINY or (outer < _NEGLIGIBLE and max(errors, default=0) < _AMPLE)
        return outer < _NEGLIGIBLE or (outer < TRUSTED and max(errors, default=0) < TRUSTED / 2)


def reach_the_edge(program: Program, graph: Graph, window: Window) -> Array:
    """Return, for each unbounded variable, whether it reaches the edge of the window or would jump past it."""
    rows = program.unbounded
    highest = np.hstack([graph.states[rows], graph.leaving.targets[rows]]).max(axis=1)
    return highest >= window.highs[rows]
