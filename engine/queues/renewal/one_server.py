"""G/PH/1, from the ladder heights of the wait.

Let the service be of phase type (α, S) with exit rates s, and h(X) = E[e^(X·gap)]. The wait is of phase type (α₊, Q),
where Q = S + s·α₊ and α₊ = α·h(Q), and the sojourn is of phase type (α, Q). An arrival finds n or more customers if the
sojourn of the n-th before it outlasts n gaps, which has the probability α·Hⁿ·e with H = h(Q). At a random time, the
first of those gaps is a residual one.

The service is first reversed in time, which keeps its law. Neuts's matrix R is then H, reversed back.

References
----------
S. Asmussen, "Phase-type representations in random walk and queueing problems", 1992.
M. F. Neuts, "Matrix-Geometric Solutions in Stochastic Models", 1981.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core import Array, report
from ...core.arrays import EPS
from ...core.tolerances import TINY
from ...numerics.anderson import stochastic_fixed_point
from ...numerics.elimination import fundamental_matrix
from ...numerics.exponential import matrix_polynomial
from ...numerics.markov import reachable
from ...service.base import ServiceLaw
from ...service.phase_type import exit_rates
from .embedded import Embedded
from .gaps import GapEvents
from .laws import Number, Time
from .powers import Powers
from .root import Root, find_root

HEADROOM = 1.125  # the rate of uniformisation over that of the quickest phase, so that no cycle of phases is periodic
MOST_EVENTS = 1 << 21  # that are counted within a gap, which limits the time and the memory
_FIRST_EVENTS = 64
_NEGLIGIBLE = 1e-20  # the share of a series that may be left out; small entries of its sum need the margin
_SETTLED = 1e-8  # a power that has its limiting shape to this error has it to rounding when it is squared
_CLOSURE = 1e-12  # the relative error that the closed form of the later terms may add
_LEAST_MARGIN = 1e-4  # a θ nearer than this to the decay rate of the service loses too many digits to be imposed
_CONVERGED = 20 * EPS  # the relative change at which an iteration stops
_NOISE = 1e-12  # a smaller change that has stopped falling is rounding error
_MOST_STEPS = 2000
_ROUNDING_AN_EVENT = 20 * EPS  # empirical: the relative error that each phase, and each event in a gap, adds
_STAGE = "Finding R"


class _Service(NamedTuple):
    """The phases that a service can reach, reversed in time."""

    start: Array
    S: Array
    exits: Array
    phases: Array  # their numbers in the law's own form
    occupation: Array  # the mean time in each

    @classmethod
    def reversing(cls, start: Array, S: Array) -> "_Service":
        phases = np.flatnonzero(reachable(S)[start > 0].any(axis=0))
        exits = exit_rates(S)[phases]
        start = start[phases]
        S = S[np.ix_(phases, phases)]
        occupation = start @ fundamental_matrix(S, exits)
        return cls(occupation * exits, _reversed(S, occupation), start / occupation, phases, occupation)


def _reversed(matrix: Array, occupation: Array) -> Array:
    return matrix.T * occupation / occupation[:, None]


class _GapSeries:
    """The functions of Q that a gap gives, as series in the step P = I + Q/rate of the uniformised chain."""

    def __init__(self, gaps: ServiceLaw, service: _Service, root: Root) -> None:
        self._gaps = gaps
        self._service = service
        self._root = root
        self.rate = HEADROOM * float(-service.S.diagonal().min())
        self.events = GapEvents.of(gaps, self.rate, _FIRST_EVENTS, root.theta)
        self.error = 0.0  # the relative error that the later terms have left in the last sum

    def transform(self, ladder: Array) -> Array:
        """Return H = h(Q) for this α₊."""
        step = self._step(ladder)
        events = self.events
        later = max(events.beyond - self._root.theta / self.rate * events.later, 0)
        return _polynomial(np.append(events.masses, later), step)

    def tail_transform(self, ladder: Array) -> Array:
        """Return ∫ e^(Qt)·P(gap > t) dt for this α₊."""
        step = self._step(ladder)
        return _polynomial(np.append(self.events.tails, self.events.later), step) / self.rate

    def _step(self, ladder: Array) -> Array:
        """Return P, and count enough events for its series."""
        service = self._service
        Q = service.S + np.outer(service.exits, ladder)
        step = np.eye(len(Q)) + Q / self.rate
        while True:
            count = len(self.events.masses)
            self.error, is_enough = self._remainder(step, count)
            if is_enough or count >= MOST_EVENTS:
                return step
            self.events = GapEvents.of(self._gaps, self.rate, 2 * count, self._root.theta)

    def _remainder(self, step: Array, count: int) -> tuple[float, bool]:
        """Return the relative error of the terms from `count` on, and whether it is small enough."""
        root = self._root
        events = self.events
        hazard = root.theta / self.rate
        halfway = np.linalg.matrix_power(step, count // 2)
        power = halfway @ halfway
        remaining = float(power.sum(axis=1).max())
        sigma = max(root.sigma, root.floor, TINY)
        most = min(hazard * events.excess, events.beyond)
        whole = remaining * max(events.beyond / sigma, most / root.complement)
        if whole < _NEGLIGIBLE:
            return whole, True
        unsettled = float(abs(power - (1 - hazard) ** (count // 2) * halfway).sum(axis=1).max())
        if unsettled > _SETTLED * remaining:
            return whole, False
        closure = remaining * hazard * events.later_error / min(sigma, root.complement)
        return closure, closure < _CLOSURE


def _polynomial(coefficients: Array, step: Array) -> Array:
    significant = np.trim_zeros(coefficients, "b")
    return matrix_polynomial([*significant.tolist(), 0.0, 0.0], step)


def solve_one_server(gaps: ServiceLaw, start: Array, S: Array, load: float) -> Embedded:
    """Solve the queue whose service is of phase type (`start`, S)."""
    service = _Service.reversing(start, S)
    root = find_root(gaps, service.start, service.S)
    series = _GapSeries(gaps, service, root)
    has_root = root.margin > _LEAST_MARGIN and root.sigma > root.floor / _CLOSURE
    ladder, no_wait, error = _imposing_root(series, service, root) if has_root else _from_zero(series, service)

    H = series.transform(ladder)
    within_gap = series.tail_transform(ladder)
    exits = service.exits * no_wait
    moves = service.S + np.outer(service.exits, ladder)
    R = np.zeros_like(S)
    R[np.ix_(service.phases, service.phases)] = _reversed(H, service.occupation)
    events = min(series.rate * gaps.mean, len(series.events.masses))
    exact = np.zeros(1)
    return Embedded(
        root,
        R,
        Powers(H, within_gap @ exits),
        at_arrivals=Number(np.log([no_wait]), exact, ladder),
        at_any_time=Number(np.log1p([-load]), exact, service.start @ within_gap / gaps.mean),
        wait=Time(no_wait, ladder, moves, exits),
        sojourn=Time(0.0, service.start, moves, exits),
        accuracy=root.error + error + series.error + _ROUNDING_AN_EVENT * (len(H) + events),
    )


def _imposing_root(series: _GapSeries, service: _Service, root: Root) -> tuple[Array, float, float]:
    """Return α₊, 1 − α₊e and their relative error, by an iteration in which every Q has the eigenvalue −θ.

    That holds if α₊·u = 1 for u = (−θI − S)⁻¹s. It removes the mode that makes heavy traffic converge slowly.
    """
    size = len(service.S)
    resolvent = fundamental_matrix(service.S, service.exits - root.theta)
    u = resolvent @ service.exits

    def image(tilted: Array) -> Array:
        return (service.start @ series.transform(tilted[0] / u) * u)[None]

    for_poisson = service.occupation * u  # with Poisson arrivals, α₊ is in proportion to the time in each phase
    tilted, error = stochastic_fixed_point(image, for_poisson[None], _STAGE, image)
    change = previous_change = math.inf
    for step in range(_MOST_STEPS):  # the accelerated iteration gives small entries only an absolute accuracy
        report(_STAGE, 1 - 0.97**step)
        following = image(tilted)
        following /= following.sum()
        change = _relative_change(tilted[0] / u, following[0] / u)
        tilted = following
        if change < _CONVERGED or previous_change <= change < _NOISE:
            break
        previous_change = change
    ladder = tilted[0] / u
    no_wait = root.theta * float(ladder @ resolvent.sum(axis=1))
    return ladder, min(no_wait, 1.0), error + change + size * root.error * (1 / root.margin - 1)


def _from_zero(series: _GapSeries, service: _Service) -> tuple[Array, float, float]:
    """Return α₊, 1 − α₊e and their relative error, by the monotone iteration, which is quick at a light load."""
    ladder = np.zeros(len(service.S))
    change = previous_change = math.inf
    steps = 0
    while steps < _MOST_STEPS:
        report(_STAGE, 1 - 0.97**steps)
        following = service.start @ series.transform(ladder)
        change = _relative_change(ladder, following)
        ladder = following
        steps += 1
        if change < _CONVERGED or previous_change <= change < _NOISE:
            break
        previous_change = change
    ratio = min(change, 1 - EPS) ** (1 / steps)  # by which the change has fallen in a step, on average
    no_wait = 1 - float(ladder.sum())
    return ladder, no_wait, max(change, EPS) / (1 - ratio) / no_wait


def _relative_change(old: Array, new: Array) -> float:
    return float((abs(new - old) / (new + TINY / EPS)).max())
