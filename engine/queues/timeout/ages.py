"""The age of the first customer in the line, for MAP/M/c with a timeout τ.

The age rises at rate 1 until a service ends or it reaches τ. It then falls by the time to the next arrival, which is
found by running the arrival process on. So it is a fluid queue with capacity τ, whose rising and falling densities
u and d, by arrival phase, satisfy u′ = −cμu + dD_1 and d′ = −cμu − dD_0.

The range of ages is cut into panels so thin that this equation can be integrated across one without losing digits.
The panels are then joined by their probabilities of reflection and transmission, without subtraction, at any load.

References
----------
B. D. Choi, B. Kim and D. Zhu, "MAP/M/c queue with constant impatient time", 2004.
    They solve this queue by its virtual wait.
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

_FEWEST_PANELS = 16
_PANEL_WIDTH = 4.0  # in units of the fastest rate; the 16 nodes then give 11 digits
_REPORT_EVERY = 256  # panels or events
_NODES, _WEIGHTS = legendre.leggauss(16)


def panel_count(delta: float, service_rate: float, timeout: float) -> int:
    """Return the number of panels into which the ages are cut."""
    fastest_rate = 2 * delta + service_rate
    return max(math.ceil(fastest_rate * timeout / _PANEL_WIDTH), _FEWEST_PANELS)


class Panels:
    """The passage of the age through the panels.

    Attributes
    ----------
    returns : ndarray
        For each edge of a panel, the probabilities of the phase in which the rising age first falls back to it.
    """

    def __init__(self, rates: GeneratingFunction, service_rate: float, timeout: float) -> None:
        count = panel_count(rates.delta, service_rate, timeout)
        size = rates.phases
        self.width = timeout / count
        ending = -service_rate * np.eye(size)
        generator = np.block([[ending, ending], [rates.matrices[0], -rates.D0]])
        distances = self.width * np.append((_NODES + 1) / 2, 1)
        *to_nodes, across = exp_matrix(np.multiply.outer(distances, generator))
        self.inside = np.array(to_nodes)[:, :, :size]

        # One panel transmits the age, which then rises or falls through it, or reflects it, so that it turns.
        up_up, up_down = np.hsplit(across[:size], 2)
        down_up, down_down = np.hsplit(across[size:], 2)
        falls = np.maximum(np.linalg.inv(down_down), 0)
        turns_down = np.maximum(-up_down @ falls, 0)
        turns_up = np.maximum(falls @ down_up, 0)
        rises = np.maximum(up_up + turns_down @ down_up, 0)

        self.returns, self.crossings = np.tile(np.eye(size), (2, count + 1, 1, 1))
        for panel in reversed(range(count)):
            if panel % _REPORT_EVERY == 0:
                report("Following the age of the first in line", 1 - panel / count)
            through = self.returns[panel + 1] @ falls
            reflected = self.returns[panel + 1] @ turns_up
            self.crossings[panel] = rises @ fundamental_matrix(reflected, through.sum(axis=1))
            self.returns[panel] = turns_down + self.crossings[panel] @ through

    def rising(self, start: Array) -> tuple[Array, Array]:
        """Return u at the edges of the panels, given u(0), as rows that sum to 1 and the logarithms of their scales."""
        rows = np.empty(self.returns.shape[:2])
        log_factors = np.empty(len(self.returns))
        density = start
        for edge, crossing in enumerate(self.crossings):
            total = density.sum() or TINY
            rows[edge] = density / total
            log_factors[edge] = math.log(total)
            density = rows[edge] @ crossing
        return rows, np.cumsum(log_factors)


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
        self._width = panels.width
        self.timeouts = float(edges[-1].sum())
        falling = np.einsum("pi,pij->pj", edges, panels.returns)
        at_lower_edges = np.hstack([edges, falling])[:-1]
        self._density = np.maximum(at_lower_edges @ panels.inside, 0).swapaxes(0, 1)  # by panel, node and phase
        self._total_density = self._density.sum(axis=2)
        self._ages = self._width * np.add.outer(np.arange(len(at_lower_edges)), (_NODES + 1) / 2)
        self._masses = self._total_density * (_WEIGHTS * self._width / 2)
        self.total = float(self._masses.sum())

    def split(self, t: float) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """Return the nodes and the masses of a quadrature rule for the density below age t, and one for that above."""
        panel = int(min(t / self._width, len(self._ages) - 1))
        share = min(t / self._width - panel, 1.0)
        coefficients = _WEIGHTS * self._total_density[panel] @ legendre.legvander(_NODES, len(_NODES) - 1)
        coefficients *= np.arange(len(_NODES)) + 0.5

        def rule(start: float, end: float, whole: slice) -> tuple[Array, Array]:
            """Join the `whole` panels to the part of the split one that lies between two shares of its width."""
            shares = start + (end - start) * (_NODES + 1) / 2
            ages = (panel + shares) * self._width
            density = np.maximum(legendre.legval(2 * shares - 1, coefficients), 0)
            masses = density * _WEIGHTS * (end - start) * self._width / 2
            return np.append(self._ages[whole], ages), np.append(self._masses[whole], masses)

        return rule(0, share, slice(panel)), rule(share, 1, slice(panel + 1, None))

    def behind_the_first(self, rates: GeneratingFunction) -> Array:
        """Return the probability that k customers wait behind the first, by phase.

        They are those who arrived during its age. They are counted by uniformisation, with Horner's rule.
        """
        events = self._events(rates.delta)
        stay = np.maximum(plus_identity(rates.D0 / rates.delta), 0)
        arrive = rates.matrices[0] / rates.delta
        rows = np.zeros((len(events) + 1, rates.phases))
        count = 1
        for done, weights in enumerate(events[::-1]):
            if done % _REPORT_EVERY == 0:
                report("Counting those who wait", done / len(events))
            arrived = rows[:count] @ arrive
            rows[:count] = rows[:count] @ stay
            rows[1 : count + 1] += arrived
            rows[0] += weights
            if rows[count].max() > UNDERFLOW:
                count += 1
        return rows[:count]

    def _events(self, delta: float) -> Array:
        """Return the probability of j Poisson events during the age, by phase. The panels are merged in pairs."""
        mean = delta * self._width
        j = np.arange(poisson_range(mean).stop)
        chances = poisson(j[:, None], mean * (_NODES + 1) / 2) * (_WEIGHTS * self._width / 2)
        parts = list(chances @ self._density)
        while len(parts) > 1:
            parts = _merged_in_pairs(parts, mean)
            mean *= 2
        events = parts[0]
        last = np.flatnonzero(events.max(axis=1) > UNDERFLOW).max(initial=0)
        return events[: last + 1]


def _merged_in_pairs(parts: list[Array], mean: float) -> list[Array]:
    """Merge the counts of events of neighbouring ranges of ages, each of which has `mean` events on average.

    Each part counts from the start of its own range. So the later of a pair gains the events of the whole earlier one.
    """
    shifts = poisson_range(mean)
    kernel = poisson(np.arange(shifts.start, shifts.stop), mean)
    length = poisson_range(2 * mean).stop
    merged = []
    for first in range(0, len(parts), 2):
        earlier = parts[first]
        pair = np.zeros((length, earlier.shape[1]))
        pair[: len(earlier)] = earlier
        if first + 1 < len(parts):
            by_phase = [np.convolve(column, kernel) for column in parts[first + 1].T]
            later = np.column_stack(by_phase)[: length - shifts.start]
            pair[shifts.start : shifts.start + len(later)] += later
        merged.append(pair)
    return merged
