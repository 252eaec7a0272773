"""The age of the first customer in the line, for MAP/M/c with a timeout τ.

The age rises at rate 1 until a service ends or it reaches τ. It then falls by the time to the next arrival, which is
found by running the arrival process on. So it is a fluid queue with capacity τ, whose rising and falling densities
u and d, by arrival phase, satisfy u′ = −cμu + dD_1 and d′ = −cμu − dD_0.

The range of ages is cut into panels so thin that this equation can be integrated across one without losing digits.
The panels are then joined by their probabilities of reflection and transmission, without subtraction, at any load.

References
----------
B. D. Choi, B. Kim and D. Zhu, "MAP/M/c queue with constant impatient time", 2004.
"""

import math

import numpy as np
from numpy.polynomial import legendre

from ...arrivals.generating_function import GeneratingFunction
from ...core import Array, report
from ...core.tolerances import TINY
from ...numerics.absorption import UNDERFLOW
from ...numerics.elimination import fundamental_matrix
from ...numerics.exponential import exp_matrix, plus_identity
from ...service.counts import poisson, poisson_range

_FEWEST_PANELS, _PANEL_WIDTH = 16, 4.0  # the width is in units of the fastest rate; the 16 nodes then give 11 digits
_NODES, _WEIGHTS = legendre.leggauss(16)


def panel_count(delta: float, service_rate: float, timeout: float) -> int:
    """Return the number of panels into which the ages are cut."""
    return max(math.ceil((2 * delta + service_rate) * timeout / _PANEL_WIDTH), _FEWEST_PANELS)


class Panels:
    """The passage of the age through the panels.

    Attributes
    ----------
    returns : ndarray
        For each edge of a panel, the probabilities of the phase in which the rising age first falls back to it.
    """

    def __init__(self, rates: GeneratingFunction, service_rate: float, timeout: float) -> None:
        count, size = panel_count(rates.delta, service_rate, timeout), rates.phases
        self.width, ending = timeout / count, -service_rate * np.eye(size)
        generator = np.block([[ending, ending], [rates.matrices[0], -rates.D0]])
        *inside, across = exp_matrix(np.multiply.outer(self.width * np.append((_NODES + 1) / 2, 1), generator))
        self.inside = np.array(inside)[:, :, :size]
        (up_up, up_down), (down_up, down_down) = (np.hsplit(half, 2) for half in np.vsplit(across, 2))
        falls = np.maximum(np.linalg.inv(down_down), 0)
        turns_down, turns_up = np.maximum(-up_down @ falls, 0), np.maximum(falls @ down_up, 0)
        rises = np.maximum(up_up + turns_down @ down_up, 0)
        self.returns, self.crossings = np.tile(np.eye(size), (2, count + 1, 1, 1))
        for panel in reversed(range(count)):
            if panel % 256 == 0:
                report("Following the age of the first in line", 1 - panel / count)
            through = self.returns[panel + 1] @ falls
            self.crossings[panel] = rises @ fundamental_matrix(self.returns[panel + 1] @ turns_up, through.sum(axis=1))
            self.returns[panel] = turns_down + self.crossings[panel] @ through

    def rising(self, start: Array) -> tuple[Array, Array]:
        """Return u at the edges of the panels, given u(0), as rows that sum to 1 and the logarithms of their scales."""
        rows, logs = np.empty(self.returns.shape[:2]), np.empty(len(self.returns))
        for edge, crossing in enumerate(self.crossings):
            total = start.sum() or TINY
            rows[edge], logs[edge] = start / total, math.log(total)
            start = rows[edge] @ crossing
        return rows, np.cumsum(logs)


class Ages:
    """The stationary density u of the age, from its values at the `edges` of the panels, at Gaussian nodes.

    Attributes
    ----------
    total : float
        The probability that somebody is waiting.
    timeouts : float
        The rate at which the age reaches τ.
    """

    def __init__(self, panels: Panels, edges: Array) -> None:
        self._width, self.timeouts = panels.width, float(edges[-1].sum())
        both = np.hstack([edges, np.einsum("pi,pij->pj", edges, panels.returns)])[:-1]
        self._density = np.maximum(both @ panels.inside, 0).swapaxes(0, 1)  # by panel, node and phase
        self._sums = self._density.sum(axis=2)
        self._x = self._width * np.add.outer(np.arange(len(both)), (_NODES + 1) / 2)
        self._masses = self._sums * (_WEIGHTS * self._width / 2)
        self.total = float(self._masses.sum())

    def split(self, t: float) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """Return the nodes and the masses of a quadrature rule for the density below age t, and one for that above."""
        panel = min(int(min(t / self._width, len(self._x))), len(self._x) - 1)
        share = min(t / self._width - panel, 1.0)
        coefficients = _WEIGHTS * self._sums[panel] @ legendre.legvander(_NODES, len(_NODES) - 1)
        coefficients *= np.arange(len(_NODES)) + 0.5

        def rule(start: float, end: float, whole: slice) -> tuple[Array, Array]:
            x = start + (end - start) * (_NODES + 1) / 2
            masses = (
                np.maximum(legendre.legval(2 * x - 1, coefficients), 0) * _WEIGHTS * (end - start) * self._width / 2
            )
            return np.append(self._x[whole], (panel + x) * self._width), np.append(self._masses[whole], masses)

        return rule(0, share, slice(panel)), rule(share, 1, slice(panel + 1, None))

    def behind_the_first(self, rates: GeneratingFunction) -> Array:
        """Return the probability that k customers wait behind the first, by phase.

        They are those who arrived during its age. They are counted by uniformisation, with Horner's rule.
        """
        events, stay = self._events(rates.delta), np.maximum(plus_identity(rates.D0 / rates.delta), 0)
        arrive, rows, count = rates.matrices[0] / rates.delta, np.zeros((len(events) + 1, rates.phases)), 1
        for done, weights in enumerate(events[::-1]):
            if done % 256 == 0:
                report("Counting those who wait", done / len(events))
            moved = rows[:count] @ arrive
            rows[:count] = rows[:count] @ stay
            rows[1 : count + 1] += moved
            rows[0] += weights
            count += bool(rows[count].max() > UNDERFLOW)
        return rows[:count]

    def _events(self, delta: float) -> Array:
        """Return the probability of j Poisson events during the age, by phase. The panels are merged in pairs."""
        mean = delta * self._width
        j = np.arange(poisson_range(mean).stop)
        chances = poisson(j[:, None], mean * (_NODES + 1) / 2) * (_WEIGHTS * self._width / 2)
        parts = list(chances @ self._density)
        while len(parts) > 1:
            shift, length = poisson_range(mean), poisson_range(2 * mean).stop
            kernel, merged = poisson(np.arange(shift.start, shift.stop), mean), list[Array]()
            for first in range(0, len(parts), 2):
                merged.append(np.zeros((length, parts[0].shape[1])))
                merged[-1][: len(parts[first])] = parts[first]
                for later in parts[first + 1 : first + 2]:
                    moved = np.column_stack([np.convolve(column, kernel) for column in later.T])[: length - shift.start]
                    merged[-1][shift.start : shift.start + len(moved)] += moved
            parts, mean = merged, 2 * mean
        return parts[0][: np.flatnonzero(parts[0].max(axis=1) > UNDERFLOW).max(initial=0) + 1]
