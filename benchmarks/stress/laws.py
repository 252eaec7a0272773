"""Reference distributions of counts, waits, sojourns and contents. Every value comes with the reference's own error."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import mpmath
import numpy as np
from scipy import stats

import engine
from engine.core import Estimate, Moment
from engine.core.arrays import Array
from tests import reference

from .levels import Levels

OWN_ERROR = 2e-11  # the relative error that a reference itself may have
_STEPS, _MEAN_STEPS = 400, 200  # a wait is followed for this many uniformised steps, and to times that need fewer
EULER = (22.0, 35), (24.0, 50)  # the damping and the terms of two inversions, whose difference estimates the error
_AVERAGED, EULER_ROUNDING = 14, 2e-11  # the partial sums that are averaged, and the least absolute error
_UNIFORM_TERMS = 8  # the corners of a uniform density call for this many times as many terms
_FLUID_DIGITS = 80


@dataclass(frozen=True)
class Law:
    """A reference distribution.

    `at(method, x)` gives ``sf``, ``cdf`` or another of the `methods` at points within the `span`, with a column for
    each phase or else one column. `moments` holds those of ``mean`` and ``var`` that are known. A time or a content
    is compared at so many `points`.
    """

    at: Callable[[str, Array], Estimate] | None = None
    span: tuple[float, float] = (0, 0)
    methods: tuple[str, ...] = ("sf", "cdf")
    moments: dict[str, Moment] = field(default_factory=dict)
    by_phase: bool = False
    points: int = 3

    @property
    def whole(self) -> bool:
        """Whether it is the distribution of a count."""
        return "pmf" in self.methods


class Accuracy(NamedTuple):
    """The relative error of what lies beyond the first levels, and the probability that truncation has left out."""

    beyond: float
    left_out: float

    def moment(self, value: float, order: int, unit: float = 1) -> Moment:
        """Return a moment with its error. What was left out may lie some 30,000 units away."""
        return Moment(value, (OWN_ERROR + 3 * self.beyond) * value + self.left_out * (3e4 * unit) ** order)

    def mean_and_variance(self, mean: float, variance: float, unit: float = 1) -> dict[str, Moment]:
        """Return both moments with their errors, keyed by the method that gives them."""
        return {"mean": self.moment(mean, 1, unit), "var": self.moment(variance, 2, unit)}


def counts(levels: Levels, accuracy: Accuracy, *, by_phase: bool = True) -> Law:
    """Return the distribution of a level. Both tails are sums of positive terms."""
    head, beyond = levels.head, levels.rest[0]
    tails = np.cumsum(np.vstack([head[1:], beyond])[::-1], axis=0)[::-1]
    tables = {"pmf": head, "cdf": np.cumsum(head, axis=0), "sf": tails}

    def at(method: str, x: Array) -> Estimate:
        value = tables[method][x.astype(int)]
        return Estimate(value, OWN_ERROR * value + accuracy.left_out + (method == "sf") * accuracy.beyond * beyond)

    mean = levels.moments()[1]
    moments = accuracy.mean_and_variance(mean, levels.moments(mean)[2])
    return Law(at, (0, len(head) - 1), tuple(tables), moments, by_phase)


def of_all_arrivals(admitted: Law, loss: float, share: float) -> Law:
    """Return the time to service of all arrivals, from that of the `share` who are admitted."""

    def at(method: str, x: Array) -> Estimate:
        value, error = admitted.at(method, x)  # type: ignore[misc]
        lost = loss * (method == "sf")
        return Estimate(share * value + lost, share * error + OWN_ERROR * lost)

    return Law(at, admitted.span)


def staged_times(found: Levels, S0: Array, S1: Array, servers: int, accuracy: Accuracy) -> dict[str, Law]:
    """Return the wait and the sojourn under Markovian service, by uniformising the chain that clears the queue.

    `found` gives the departures that a customer must wait for, with the stage of the service.
    """
    rate = -servers * S0.diagonal().min()

    @cache
    def history() -> Array:
        """Return the mass that waits, is served and has left after each step: of all, and of the `rest` alone."""
        state, stay = np.zeros((2, len(found.head) + 1, len(S0))), np.eye(len(S0)) + servers * S0 / rate
        state[0, :-1], state[:, -1] = found.head, found.rest[0]
        masses, own, onward = np.zeros((3, _STEPS + 1, 2)), np.eye(len(S0)) + S0 / rate, servers * S1 / rate
        for step in range(_STEPS):
            masses[:2, step] = state[:, 1:].sum(axis=(1, 2)), state[:, 0].sum(axis=1)
            masses[2, step + 1] = masses[2, step] + state[:, 0] @ S1.sum(axis=1) / rate
            following = state @ stay
            following[:, 0] = state[:, 0] @ own
            following[:, :-1] += state[:, 1:] @ onward
            state = following
        return masses[:, :-1]

    def law(parts: int) -> Law:
        def at(method: str, x: Array) -> Estimate:
            masses = stats.poisson.pmf(np.arange(_STEPS), rate * x[:, None]) @ history()
            before, after = masses[:parts].sum(axis=0), masses[parts:].sum(axis=0)
            value, rest = (before if method == "sf" else after).T[:, :, None]
            error = after[:, 1:] + stats.poisson.sf(_STEPS - 1, rate * x[:, None]) + accuracy.left_out
            return Estimate(value, error + OWN_ERROR * value + accuracy.beyond * rest)

        return Law(at, (1e-3 / rate, _MEAN_STEPS / rate))

    return {"wait": law(1), "sojourn": law(2)}


def constant_times(model: Any, q: Levels, ahead: Array, events: int, accuracy: Accuracy) -> dict[str, Law]:
    """Return the wait and the sojourn under constant service d, by the argument of Franx (2001).

    A customer waits longer than kd − u if at least kc others were waiting a time u before it came, or came since.
    """
    D, servers, service = model.arrivals.D, model.servers, model.scaled_service.mean
    rate, waiting = 1.02 * model.arrivals.delta, q.lowered(servers)
    length, identity = len(waiting.head), np.eye(model.arrivals.phases)

    @cache
    def table() -> Array:
        """Return the distribution of the number of those others, after each number of uniformised events."""
        steps = {k: matrix / rate + (k == 0) * identity for k, matrix in D.items()}
        state, rows = waiting.capped().head, np.zeros((events, length + len(ahead)))
        for row in rows:
            following = np.zeros((length + max(D), len(identity)))
            for j, column in enumerate(ahead[..., 0] @ state.T):
                row[j : j + length] += column
            for k, step in steps.items():
                following[k : k + length] += state @ step
            following[length - 1] += following[length:].sum(axis=0)
            state = following[:length]
        return rows

    def law(delay: float) -> Law:
        def at(method: str, x: Array) -> Estimate:
            k = np.floor((x[:, None] - delay) / service) + 1
            others = stats.poisson.pmf(np.arange(events), rate * (k * service + delay - x[:, None])) @ table()
            late = np.arange(others.shape[1]) >= k * servers
            value = (others * (late == (method == "sf"))).sum(axis=1, keepdims=True)
            beyond = (method == "sf") * accuracy.beyond * waiting.rest[0].sum() * ahead.sum(axis=0).max()
            return Estimate(value, OWN_ERROR * value + accuracy.left_out + beyond)

        return Law(at, (delay + 1e-3 * service, (length // servers - 2) * service))

    return {"wait": law(0), "sojourn": law(service)}


@cache
def laplace_rule(damping: float, terms: int) -> tuple[Array, Array, Array]:
    """Return Euler's points s for the time 1, and nodes y and weights that integrate e^(−sy)·f(y) over y > 0."""
    s = damping / 2 + 1j * np.pi * np.arange(terms + _AVERAGED + 1)
    u, step = np.linspace(-34, 46, 3200, retstep=True)
    y = 0.08 * np.logaddexp(0, u)  # the nodes crowd towards 0, and are evenly spaced further out
    return s, y, np.exp(-np.outer(s, y)) * 0.08 * step / (1 + np.exp(-u))


def euler_sum(series: Array, damping: float) -> float:
    """Return a function's value at the time 1, from the real parts of its transform at Euler's points."""
    average = stats.binom.pmf(np.arange(_AVERAGED + 1), _AVERAGED, 0.5)
    sums = np.cumsum(series * (-1.0) ** np.arange(len(series))) - series[0] / 2
    return float(np.exp(damping / 2) * sums[-len(average) :] @ average)


def inverted_times(model: Any, idle: Array, ahead: Array) -> dict[str, Law]:
    """Return the wait and the sojourn under a service with a density, by Euler inversion (Abate and Whitt, 1995).

    The transform of the workload is s·idle·(sI + D(h(s)))⁻¹ (Lucantoni, 1991).
    """
    D, density = model.arrivals.D, cache(lambda: reference.as_scipy(model.scaled_service))

    def transform(t: float, damping: float, terms: int) -> tuple[Array, Array]:
        """Return Euler's points s for the time 1, and the transform of the service at s/t."""
        if isinstance(service := model.scaled_service, engine.Uniform):
            s = damping / 2 + 1j * np.pi * np.arange(_UNIFORM_TERMS * terms)
            width = s * (service.high - service.low) / t
            return s, -np.exp(-s * service.low / t) * np.expm1(-width) / width
        s, y, weights = laplace_rule(damping, terms)
        return s, 1 - s * (weights @ density().sf(t * y))

    @cache
    def tail(t: float, own: int, damping: float, terms: int) -> float:
        s, h = transform(t, damping, terms)
        system = np.multiply.outer(s / t, np.eye(len(idle))) + sum(np.multiply.outer(h**k, D[k]) for k in D)
        batch = h[:, None] ** (np.arange(len(ahead)) + own) @ ahead[..., 0]
        series = (1 / s - np.linalg.solve(system, batch[..., None])[..., 0] @ idle / t).real
        return euler_sum(series, damping)

    def law(own: int) -> Law:
        def at(method: str, x: Array) -> Estimate:
            rough, fine = (np.array([[tail(t, own, *rule)] for t in x]) for rule in EULER)
            return Estimate(fine if method == "sf" else 1 - fine, 3 * abs(fine - rough) + EULER_ROUNDING)

        return Law(at, (0.02 * model.scaled_service.mean, 5 * model.scaled_service.mean / (1 - model.rho)))

    return {"wait": law(0), "sojourn": law(1)}


def content(model: Any) -> Law:
    """Return the distribution of a fluid queue's content, from the modes of its equation in high precision."""
    with mpmath.workdps(_FLUID_DIGITS):
        pi, modes = reference.fluid_modes(model)
        top, first, second = mpmath.mpf(model.capacity or 0), 0, 0
        for value, anchor, vector in modes:
            if abs(value) < 10.0 ** (-_FLUID_DIGITS // 2):
                first, second = first + sum(vector) * top, second + sum(vector) * top**2
                continue
            low, high = (sum(vector) * mpmath.exp(value * (x - anchor)) / value for x in (0, top))
            high *= bool(top)
            first, second = first + high - low, second + 2 * (top * high - (high - low) / value)
        mean, variance = float(mpmath.re(first)), float(mpmath.re(second - first**2))
    accuracy = Accuracy(0, 10.0 ** (-_FLUID_DIGITS // 2))

    def at(method: str, x: Array) -> Estimate:
        with mpmath.workdps(_FLUID_DIGITS):
            rows = [reference.fluid_sum(modes, level, int(method == "pdf")) for level in x]
            value = np.array([pi - row if method == "cdf" else row for row in rows], float)
        return Estimate(value, OWN_ERROR * abs(value) + accuracy.left_out)

    highest = 0.99 * model.capacity if model.capacity else 30 * (mean + variance / mean)
    span = 1e-3 * min(mean, highest), highest
    return Law(at, span, ("sf", "cdf", "pdf"), accuracy.mean_and_variance(mean, variance), by_phase=True)
