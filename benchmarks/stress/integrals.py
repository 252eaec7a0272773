"""References by quadrature: timeouts, the waits of one server with a capacity, and Erlang's loss system."""

import decimal
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import interpolate, special, stats

import engine
from engine.core import Estimate, Moment
from engine.core.arrays import Array
from tests import reference

from . import laws
from .chains import OutOfReachError, without_subtraction
from .laws import OWN_ERROR, Accuracy, Law
from .levels import Levels
from .references import Truth

_MOST_GROWTH = 200  # a timeout times the fastest rate; the digits and the terms of its power series grow with it
_SPARE_DIGITS, _NODES = 60, 70  # beyond those that the growth needs
_DEEPEST = 1e-45  # a probability below this is not judged
_SUBTRACTED = 1e-12  # the error of a difference of tail probabilities, over those probabilities
_BEHIND = 60  # the levels that are followed beyond the events that a timeout may hold
_EVENTS = 400  # a service is followed for this many uniformised events
_STEPS = 0.05, 0.07  # of two double-exponential rules, whose difference estimates the error
_MOST_CONVOLVED = 2  # services that are added up by nested quadrature, where their sum has no closed form
_MOST_UNIFORM = 12  # the sum of more uniform services has so many pieces that its quadrature takes seconds

_exact = np.vectorize(lambda x: decimal.Decimal(float(x)), otypes=[object])
_gauss = cache(special.roots_legendre)


def timeout(model: Any) -> Truth:
    """Solve MAP/M/c+D through the offered wait V, as Baccelli and Hebuterne (1981) do for Poisson arrivals.

    The number waiting follows from the distributional form of Little's law: at least k customers wait if the k-th
    latest arrival still does.
    """
    c, tau, mean, rate = model.servers, model.patience.mean, model.scaled_service.mean, model.arrivals.arrival_rate
    D0, D1 = model.arrivals.D[0], model.arrivals.D[1]
    if (growth := (2 * model.arrivals.delta + c / mean) * tau) > _MOST_GROWTH:
        raise OutOfReachError
    low, density, beyond = _offered_wait(model, growth)
    flow, (nodes, weights) = D1.sum(axis=1) / rate, _gauss(_NODES + round(growth / 2))
    at_once, abandoned, accuracy = (low @ flow).sum(), beyond(np.array([tau]))[0] @ flow, Accuracy(0, _DEEPEST)

    @cache
    def rule(start: float, end: float) -> tuple[Array, Array]:
        """Return the nodes and the masses of the waits that end in service between these times."""
        x = start + (end - start) * (nodes + 1) / 2
        return x, density(x) * weights * (end - start) / 2

    def at(name: str, method: str, times: Array) -> Estimate:
        values = []
        for t in times:
            x, masses = (np.append(*pair) for pair in zip((0, at_once), rule(0, min(t, tau)), strict=True))
            served = (t - x) / mean if name == "sojourn" else np.inf + x
            gone = abandoned * (t >= tau and name != "time_to_service")
            later = rule(min(t, tau), tau)[1].sum() + (abandoned - gone)
            values.append([masses @ np.exp(-served) + later if method == "sf" else gone - masses @ np.expm1(-served)])
        return Estimate(np.array(values), OWN_ERROR * np.array(values) + _DEEPEST)

    x, masses = rule(0, tau)
    found = {"time_to_service": Law(partial(at, "time_to_service"), (1e-3 * tau, 2 * tau))}
    for name, own in (("wait", 0), ("sojourn", mean)):
        ends, chances = np.concatenate([[own], x + own, [tau]]), np.concatenate([[at_once], masses, [abandoned]])
        variance = chances @ (ends - chances @ ends) ** 2 + own**2 * chances[:-1].sum()
        moments = accuracy.mean_and_variance(chances @ ends, variance, tau)
        found[name] = Law(partial(at, name), (1e-3 * tau, 1.2 * tau + 50 * own), moments=moments)

    pace = 1.02 * model.arrivals.delta
    events = np.arange(round(2 * pace * tau) + _BEHIND)
    sources = stats.poisson.pmf(events[:, None], pace * x) * weights * tau / 2 @ beyond(x) @ D1
    state = np.zeros((len(events) + 1, len(D0)))
    for source in sources[::-1]:
        state = state + state @ D0 / pace + np.vstack([source, state[:-1] @ D1 / pace])
    at_least = np.vstack([beyond(np.zeros(1)), state])
    q, tails = np.vstack([low, -np.diff(at_least, axis=0)]), np.vstack([0 * low, at_least[:-1]])
    left_out = _DEEPEST + 10 * stats.poisson.sf(events[-1], pace * tau) * pace * tau
    found["at_any_time"] = _subtracted(q, tails, left_out, by_phase=True)
    found["at_departures"] = _subtracted(q @ flow[:, None], tails @ flow[:, None], left_out, by_phase=False)
    numbers = {"abandonment": abandoned, "wait_probability": masses.sum() + abandoned}
    known = {name: accuracy.moment(value, 0) for name, value in numbers.items()}
    return Truth(found, known | {"mean_wait": found["wait"].moments["mean"]})


def _subtracted(masses: Array, tails: Array, left_out: float, *, by_phase: bool) -> Law:
    """Return the law of a count whose `masses` are differences of these `tails`."""
    law = laws.counts(Levels.of(masses, len(masses)), Accuracy(0, left_out), by_phase=by_phase)
    lost = {"pmf": tails, "cdf": np.maximum.accumulate(tails), "sf": tails}

    def at(method: str, x: Array) -> Estimate:
        value, error = law.at(method, x)  # type: ignore[misc]
        return Estimate(value, error + _SUBTRACTED * lost[method][x.astype(int)])

    return replace(law, at=at)


def _offered_wait(model: Any, growth: float) -> tuple[Array, Callable[[Array], Array], Callable[[Array], Array]]:
    """Return q_n for n < c, the density of the wait, and P(V > x) by phase, from power series in many digits.

    V falls at rate 1, and an arrival that finds V < τ adds an exponential time of rate cμ. With f the density of V and
    g the rate of its jumps across x, f′ = −fD_0 − cμg and g′ = fD_1 − cμg up to τ. Time is in units of τ.
    """
    c, tau, size = model.servers, model.patience.mean, model.arrivals.phases
    context = decimal.Context(prec=_SPARE_DIGITS + round(1.5 * growth))
    with decimal.localcontext(context):
        D0, D1, one = (_exact(matrix) for matrix in (*(tau * model.arrivals.D[k] for k in (0, 1)), np.eye(size)))
        D0 -= np.diag((D0 + D1).sum(axis=1))
        mu = decimal.Decimal(tau / model.scaled_service.mean)
        system, later = np.block([[-D0, D1], [-c * mu * one, -c * mu * one]]), _inverse(c * mu * one - D0 - D1)
        terms = [np.hstack([c * mu * later, one])]  # f and g for each g(τ), in powers of τ − x
        while len(terms) < growth or abs(terms[-1]).max() > decimal.Decimal(10) ** -(_SPARE_DIGITS + round(growth / 2)):
            terms.append(-(terms[-1] @ system) / len(terms))
        f, g = np.hsplit(sum(terms), 2)
        ratios, within = [], D0  # q_(n−1) = q_n·ratios[n − 1]
        for n in range(1, c):
            ratios.append(n * mu * _inverse(-within))
            within = D0 - n * mu * one + ratios[-1] @ D1
        ends = D1 @ _inverse(g)
        balance = within + ends @ f
        balance[:, -1] = one[0, 0]
        low = [_inverse(balance)[-1]]
        top = low[0] @ ends
        for ratio in ratios[::-1]:
            low.append(low[-1] @ ratio)
        series = np.array([top @ term[:, :size] for term in terms])
        tails = np.vstack([top @ later, series / np.arange(1, len(series) + 1, dtype=object)[:, None]])
        total = np.sum(low) + tails.sum()
        waits = series @ D1.sum(axis=1) / total / decimal.Decimal(model.arrivals.arrival_rate * tau**2)
        tails, boundary = tails / total, (np.array(low[::-1]) / total).astype(float)

    def summed(coefficients: Array, x: Array) -> Array:
        with decimal.localcontext(context):
            return np.polynomial.polynomial.polyval(1 - _exact(x / tau), coefficients).T.astype(float)

    return boundary, partial(summed, waits), partial(summed, tails)


def _inverse(matrix: Array) -> Array:
    work = np.hstack([matrix, _exact(np.eye(len(matrix)))])
    for k in range(len(work)):
        pivot = k + int(abs(work[k:, k]).argmax())
        work[[k, pivot]] = work[[pivot, k]]
        row = work[k] / work[k, k]
        work -= np.outer(work[:, k], row)
        work[k] = row
    return work[:, len(work) :]


def loss_system(model: Any) -> Truth:
    """Solve M/G/c/c by Erlang's formula. The sojourn is the service."""
    n, law, accuracy = np.arange(model.servers + 1), model.scaled_service, Accuracy(0, _DEEPEST)
    q = special.softmax(n * math.log(model.rho * model.servers) - special.gammaln(n + 1))[:, None]
    tables = {"at_any_time": q, "at_departures": q[:-1] / q[:-1].sum()}
    found = {name: laws.counts(Levels.of(x, len(q)), accuracy, by_phase=x is q) for name, x in tables.items()}

    def at(method: str, x: Array) -> Estimate:
        value = _sum_of_services(law, 1, method, x, _STEPS[0])[:, None]
        return Estimate(value, OWN_ERROR * value + _DEEPEST)

    found["sojourn"] = Law(at, (1e-3 * law.mean, 30 * law.mean), moments={"mean": accuracy.moment(law.mean, 0)})
    return Truth(found, {"loss": accuracy.moment(q[-1, 0], 0), "mean_wait": Moment(0, 0), "wait_probability": (0, 0)})


def with_finite_waits(model: Any, truth: Truth) -> Truth:
    """Add the times of BMAP/G/1/K to its `truth`, by integrating over the service in progress at an arrival."""
    law, capacity, D, size = model.scaled_service, model.capacity, model.arrivals.D, model.arrivals.phases
    p, doubt = truth.laws["at_departures"].at("pmf", np.arange(capacity))  # type: ignore[misc]
    pace, left_out = 1.02 * model.arrivals.delta, 1e3 * doubt.min()
    empty = p[0] @ without_subtraction(D[0], model.arrivals.batch_matrices.sum(axis=(0, 2)))
    # From a level and a phase: the rates to the others while nobody leaves, and of finding so many others.
    rising = np.sum([np.kron(np.eye(capacity, k=k), matrix) for k, matrix in D.items()], axis=0)
    finding = np.sum([np.kron(np.eye(capacity, k=j), D[k].sum(axis=1)[:, None]) for k in D for j in range(k)], axis=0)
    state, idle = np.append(np.zeros(size), p[1:].ravel() + empty @ rising[:size, size:]), empty @ finding[:size]
    step, table = np.eye(len(rising)) + rising / pace, np.zeros((_EVENTS, capacity))
    for row in table:  # entry n: the rate of the arrivals who find n others waiting, after so many events
        row[:-1], state = (state @ finding)[1:], state @ step
    table = table[: np.flatnonzero(table.max(axis=1) > _DEEPEST * pace).max(initial=0) + 1]
    events, chances = np.arange(len(table)), reference.events_in_service(law, pace, _EVENTS)
    total = idle.sum() + np.maximum(1 - np.cumsum(chances), 0)[events] @ table.sum(axis=1) / pace
    left_out += (len(table) == _EVENTS) * (1e3 * chances[-1] + (chances.sum() < 0.999)) * state.sum() / total

    def until(x: Array) -> Array:
        """Return the arrivals in the first x of a service, by the number of others waiting."""
        return special.gammainc(events + 1, pace * np.maximum(x, 0)[..., None]) @ table / pace

    def with_atoms(own: int, method: str, t: float, _: float) -> float:
        value = 0.0
        for n in range(capacity):
            sums, masses = _atoms_of_sum(law, n + own)
            value += idle[n] * masses @ ((sums > t) == (method == "sf"))
            lengths, weights = _atoms_of_sum(law, 1)
            longer = until(np.minimum(lengths, lengths + sums[:, None] - t))[..., n]
            value += masses @ (longer if method == "sf" else until(lengths)[:, n] - longer) @ weights
        return value

    def with_density(own: int, method: str, t: float, width: float) -> float:
        if isinstance(law, engine.Uniform):
            corners = [t - i * law.low - j * law.high for i in range(capacity + 1) for j in range(capacity + 1 - i)]
            y, weights = _rule(np.unique(np.clip([0, law.low, law.high, *corners], 0, t)), width)
            rests = (until(law.high - y) - until(law.low - y)) / (law.high - law.low)
            y_later, later = _rule(np.unique(np.maximum([t, law.low, law.high], t)), width)
            longer = later @ (until(law.high - y_later) - until(law.low - y_later)) / (law.high - law.low)
        else:
            y, weights = _rule(np.array([0, t]), width)
            u = np.arange(-4, 3, width / 2)
            x = law.mean * np.exp(np.pi / 2 * np.sinh(u))
            rates = (x * np.pi / 4 * np.cosh(u) * width)[:, None] * (
                stats.poisson.pmf(events, pace * x[:, None]) @ table
            )
            rests, longer = _density(law).pdf(x + y[:, None]) @ rates, _density(law).sf(x + t) @ rates
        value = longer.sum() * (method == "sf")
        for n in range(capacity):
            sums = _sum_of_services(law, n + own, method, np.append(t, np.maximum(t - y, 0)), width)
            value += idle[n] * sums[0] + weights * rests[:, n] @ sums[1:]
        return value

    def at(own: int, method: str, x: Array) -> Estimate:
        if law.atoms:
            value = np.array([[with_atoms(own, method, t, 0) / total] for t in x])
            return Estimate(value, OWN_ERROR * value + left_out + _SUBTRACTED * (method == "cdf") * (1 - value) / 100)
        most = _MOST_UNIFORM if isinstance(law, engine.Uniform) else _MOST_CONVOLVED
        if capacity - 1 + own > most and not isinstance(law, engine.Gamma | engine.Erlang):
            return Estimate(np.zeros((len(x), 1)), np.ones((len(x), 1)))
        fine, rough = (np.array([[with_density(own, method, t, width) / total] for t in x]) for width in _STEPS)
        return Estimate(fine, OWN_ERROR * fine + left_out + 3 * abs(fine - rough))

    found, span = dict(truth.laws), (0.01 * law.mean, (1.5 if law.atoms else 5) * capacity * law.mean)
    for own, name in enumerate(("wait", "sojourn")):
        found[name] = replace(found[name], at=partial(at, own), span=span)
    admitted = total / (model.arrivals.arrival_rate * (empty.sum() + law.mean))
    found["time_to_service"] = laws.of_all_arrivals(found["wait"], truth.numbers["loss"].value, admitted)
    return Truth(found, truth.numbers)


_density = cache(reference.as_scipy)


def _rule(edges: Array, width: float) -> tuple[Array, Array]:
    """Return the nodes and weights of the tanh-sinh rule on each piece, which bears singularities at their ends."""
    u = np.arange(-4, 4, width)
    share = special.expit(np.pi * np.sinh(u))
    weights = width * np.pi * np.cosh(u) * share * special.expit(-np.pi * np.sinh(u))
    return np.ravel([a + (b - a) * share for a, b in pairwise(edges)]), np.outer(np.diff(edges), weights).ravel()


@cache
def _atoms_of_sum(law: Any, count: int) -> tuple[Array, Array]:
    """Return the values of a sum of services, with their probabilities. Values equal but for rounding are merged."""
    if not count:
        return np.zeros(1), np.ones(1)
    values, masses = _atoms_of_sum(law, count - 1)
    sums = np.add.outer(values, law.atoms.values).ravel()
    _, first, which = np.unique((sums / law.mean).round(11), return_index=True, return_inverse=True)
    return sums[first], np.bincount(which, np.outer(masses, law.atoms.probabilities).ravel())


@cache
def _irwin_hall(count: int) -> Any:
    """Return the distribution function of a sum of uniform variables as a spline, since the usual formula cancels."""
    return interpolate.BSpline.basis_element(np.arange(count + 1.0)).antiderivative()


def _sum_of_services(law: Any, count: int, method: str, t: Array, width: float) -> Array:
    """Return ``sf`` or ``cdf`` of the sum of so many services."""
    if law.atoms or not count:
        values, masses = _atoms_of_sum(law, count)
        return ((values > t[:, None]) == (method == "sf")) @ masses
    if isinstance(law, engine.Uniform):
        x = (t - count * law.low) / (law.high - law.low)
        return _irwin_hall(count)(np.clip(count - x if method == "sf" else x, 0, count))
    one = _density(law)
    if isinstance(law, engine.Gamma | engine.Erlang):
        return getattr(stats.gamma, method)(t, count * one.args[0], scale=law.mean / one.args[0])
    if count == 1:
        return getattr(one, method)(t)
    share, weights = _rule(
        np.array([0, 0.5]), width
    )  # the shorter of two services is at most t/2, or else both exceed it
    first = np.maximum(np.outer(t, share), _DEEPEST * law.mean)
    mixed = 2 * t * ((one.pdf(first) * getattr(one, method)(t[:, None] - first)) @ weights)
    return mixed + one.sf(t / 2) ** 2 if method == "sf" else mixed - one.cdf(t / 2) ** 2
