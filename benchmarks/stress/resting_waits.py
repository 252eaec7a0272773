"""The wait and the sojourn at a server that rests, by following a tagged customer.

It waits for the rest of the period in which it arrives, perhaps a setup, and the services of those ahead. Where every
law is constant or of phase type, that is a constant plus so many ticks of a Poisson clock, and nothing is subtracted.
For other laws and longer times, the transform is inverted.
"""

from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

import engine
from engine.core import Estimate
from engine.core.arrays import Array

from . import laws, periods
from .arriving import Arriving, capped
from .chains import times_powers
from .laws import OWN_ERROR, Accuracy, Law
from .levels import Levels

_TICKS, _MEAN_TICKS = 1500, 1000  # a time is followed for this many ticks, and to times that need fewer
_NODES, _PANEL = 24, 24.0  # Gauss's rule, on panels that hold so many events and ticks on average
_SUBTRACTED = 1e-14  # the error of a difference, over its terms
_MEAN_WAITS = 30  # the longest time that is asked for, in mean sojourns
_EULER = (23.0, 42), *laws.EULER  # beside a corner two inversions may agree by chance, so there are three
_FEWEST_TERMS = 25  # the three rules reach well past a ripple that needs no more terms than this
_WIDENINGS = 1.25, 1.0, 2.5  # for each of the three, its further terms over those that reach the last ripple
_HARMONICS = 8  # of the mean service time; later ripples are weaker, and show in the spread of the three
_FREQUENCIES = 64  # that are tried for each harmonic, which is enough to land on the flank of every peak
_FADED = 1e-13  # a ripple that has shrunk by this factor is gone
_MOST_TERMS = 2000  # an inversion that needs more further terms gives no reference
_NO_TICKS = np.eye(1, _TICKS)[0]

Part = Callable[[float, bool], float]  # some customers' share with a time above t, or else with one of at most t


class Starts(NamedTuple):
    """By level and phase: the rates at which rests, vacations, setups and services begin, and the time spent idle."""

    rests: Array
    vacations: Array
    idle: Array
    setups: Array
    services: Levels | None


def times(model: Any, starts: Starts, accuracy: Accuracy, mean_wait: float) -> dict[str, Law]:
    """Return both distributions. At each time, the method with the smaller error answers."""
    ticks = _Ticks(model, starts, accuracy) if starts.services and _Ticks.applies(model) else None

    service = model.scaled_service.mean
    omega, damping = _ripples(model.scaled_service)
    least_error = laws.EULER_ROUNDING + accuracy.left_out

    @cache
    def inverted(own: int, t: float) -> tuple[float, float]:
        """Return the tail with its error, from inversions that reach every ripple that lasts until t."""
        is_lasting = damping ** (t / service) > _FADED
        needed = omega[is_lasting].max(initial=0) * t / np.pi
        if needed > _MOST_TERMS:
            return np.nan, np.inf
        further = [round(widening * needed) if needed > _FEWEST_TERMS else 0 for widening in _WIDENINGS]
        *rough, fine = map(partial(_inverted, model, starts, own, t), _EULER, further)
        spread = abs(fine - np.array(rough)).max()
        return fine, np.nan_to_num(3 * spread, nan=np.inf) + least_error

    def best(own: int, t: float, above: bool) -> tuple[float, float]:
        counted, doubt = ticks.at(own, t, above) if ticks else (0.0, np.inf)
        if doubt < least_error:
            return counted, doubt
        tail, error = inverted(own, t)
        if doubt < error:
            return counted, doubt
        return tail if above else 1 - tail, error

    def at(own: int, method: str, x: Array) -> Estimate:
        value, error = np.transpose([best(own, t, method == "sf") for t in x])
        return Estimate(np.nan_to_num(value)[:, None], error[:, None])

    span = 0.05 * service, max(_MEAN_WAITS * (mean_wait + service), min(ticks.reach, 200 * service) if ticks else 0)
    return {"wait": Law(partial(at, 0), span), "sojourn": Law(partial(at, 1), span)}


def _constant(law: Any) -> float:
    return law.mean if isinstance(law, engine.Deterministic) else 0.0


def _added(first: Array, second: Array) -> Array:
    """Return the distribution of a sum of ticks. The last entry stands for all from there on."""
    return capped(np.convolve(first, second), _TICKS)


class _Ticks:
    """The times of a queue whose periods are constant or of phase type."""

    @staticmethod
    def applies(model: Any) -> bool:
        present = [law for law in (model.scaled_service, model.vacation, model.setup) if law]
        if _constant(model.scaled_service) and _constant(model.vacation) and periods.stages(model.setup):
            return False  # each level would need a quadrature of its own
        return all(_constant(law) or periods.stages(law) for law in present)

    def __init__(self, model: Any, starts: Starts, accuracy: Accuracy) -> None:
        assert starts.services
        self._model = model
        self._starts = starts
        self._accuracy = accuracy
        self._arriving = Arriving(model)
        self._waiting = starts.services.lowered(1).capped().head
        self._length = len(self._waiting)
        self._service = _constant(model.scaled_service)
        forms = filter(None, map(periods.stages, (model.scaled_service, model.vacation, model.setup)))
        rates = [-S.diagonal().min() for _, S in forms] + [self._arriving.rate] * (model.threshold > 1)
        self._rate = max(rates, default=0.0)
        self.reach = _MEAN_TICKS / self._rate if rates else np.inf
        self._parts = cache(self._parts_of)

    def at(self, own: int, t: float, above: bool) -> tuple[float, float]:
        """Return the tail or the head of the wait plus `own` services, with its error."""
        if t > self.reach:
            return 0, np.inf
        value = sum(part(t, above) for part in self._parts(own))
        # The last level stands for all later ones, which is right only while its services outlast t.
        last = self._length - 1
        ended = last * self._service <= t if self._service else self._erlang(t, above=False) @ self._services[last]
        far = sum(
            table[:, -1] @ periods.time_after(chances, self._arriving.rate) for _, chances, table in self._periods
        )
        error = far * (ended + above * self._accuracy.beyond) + special.gammainc(_TICKS - 1, self._rate * t)
        return value, error + OWN_ERROR * value + self._accuracy.left_out + _SUBTRACTED * (not above)

    @cached_property
    def _periods(self) -> list[tuple[str, Array, Array]]:
        """Each kind of period, with its events, and the share who find each number of others after each of them."""
        begun = {"scaled_service": self._waiting, "vacation": self._starts.vacations, "setup": self._starts.setups}
        found = []
        for name, rates in begun.items():
            if getattr(self._model, name):
                chances, _ = periods.events(getattr(self._model, name), self._arriving.rate)
                state = capped(rates, self._length)
                table = np.zeros((len(chances), self._length))
                for row in table:
                    row[:] = capped(self._arriving.found(state), self._length)
                    state = self._arriving.stepped(state)
                found.append((name, chances, table))
        return found

    def _by_stage(self, S: Array) -> Array:
        """Return the distribution of the ticks that remain, for each stage."""
        step = np.eye(len(S)) + S / self._rate
        ending = times_powers(periods.exits(S) / self._rate, step.T, _TICKS - 2)
        return np.vstack([np.zeros(len(S)), ending, np.linalg.matrix_power(step, _TICKS - 2).sum(axis=1)]).T

    def _whole(self, law: Any) -> Array:
        form = periods.stages(law)
        return form[0] @ self._by_stage(form[1]) if form else _NO_TICKS

    @cached_property
    def _services(self) -> Array:
        """The ticks of 0, 1, … services."""
        one = self._whole(self._model.scaled_service)
        sums = [_NO_TICKS]
        for _ in range(self._length):
            sums.append(_added(sums[-1], one) if sums[-1][:-1].any() else sums[-1])
        return np.array(sums)

    def _erlang(self, t: Any, *, above: bool) -> Array:
        """Return the probabilities that 0, 1, … ticks take longer than t, or that they do not."""
        counts = periods.poisson(_TICKS, self._rate * np.maximum(t, 0))
        begun = (np.asarray(t) >= 0)[..., None]
        if above:
            fewer = np.cumsum(np.concatenate([0 * counts[..., :1], counts[..., :-1]], axis=-1), axis=-1)
            return np.where(begun, fewer, 1)
        return begun * np.cumsum(counts[..., ::-1], axis=-1)[..., ::-1]

    def _parts_of(self, own: int) -> list[Part]:
        model = self._model
        setup = _constant(model.setup), self._whole(model.setup)
        parts = []
        for name, chances, table in self._periods:
            law = getattr(model, name)
            delay, then = setup if name == "vacation" else (0.0, _NO_TICKS)
            form = periods.stages(law)
            if form:
                shares = table.T @ periods.time_in_stages(form, self._arriving.rate, len(chances))
                parts.append(self._staged(shares, self._by_stage(form[1]), own, delay, then))
            else:
                parts.append(self._in_constant(law.mean, table, own, delay, then))
        if not model.vacation:
            shares, S = _until_threshold(model, self._starts.idle)
            remaining = np.vstack([_NO_TICKS, self._by_stage(S)]) if len(S) else _NO_TICKS[None]
            parts.append(self._staged(capped(shares, self._length), remaining, own, *setup))
        return parts

    def _staged(self, shares: Array, remaining: Array, own: int, delay: float, then: Array) -> Part:
        """Return the part of those who find each number of others and each stage, with its `remaining` ticks."""
        if self._service:
            ticks = shares @ np.array([_added(row, then) for row in remaining])
            delays = delay + (np.arange(self._length) + own) * self._service
        else:
            ahead = shares.T @ self._services[own : own + self._length]
            ticks = _added(sum(map(_added, ahead, remaining)), then)[None]  # type: ignore[arg-type]
            delays = np.array([delay])
        used = ticks.any(axis=1)
        return lambda t, above: np.sum(ticks[used] * self._erlang(t - delays[used], above=above))

    def _in_constant(self, length: float, table: Array, own: int, delay: float, then: Array) -> Part:
        """Return the part of those who arrive in a constant period, by integrating over the time that has elapsed."""
        rate = self._arriving.rate
        events = np.arange(1, len(table) + 1)[:, None]

        def of_constants(t: float, above: bool) -> float:
            later = delay + (np.arange(self._length) + own) * self._service
            elapsed, which = np.unique(np.clip(length + later - t, 0, length), return_inverse=True)
            early = special.gammainc(events, rate * elapsed)[:, which]
            return np.sum(table * (early if above else special.gammainc(events, rate * length) - early)) / rate

        if self._service:
            return of_constants
        ticks = table @ self._services[own : own + self._length]
        if then is not _NO_TICKS:
            ticks = np.array([_added(row, then) for row in ticks])

        def of_ticks(t: float, above: bool) -> float:
            early = np.clip(length + delay - t, 0, length)
            panels = int((rate + self._rate) * (length - early) / _PANEL) + 1
            nodes, weights = special.roots_legendre(_NODES)
            width = (length - early) / panels
            elapsed = early + width * (np.arange(panels)[:, None] + (nodes + 1) / 2).ravel()
            found = periods.poisson(len(table), rate * elapsed) @ ticks
            inner = np.sum(found * self._erlang(t - delay - length + elapsed, above=above), axis=1)
            certain = special.gammainc(events[:, 0], rate * early) @ table.sum(axis=1) / rate
            return above * certain + inner @ np.tile(weights, panels) * width / 2

        return of_ticks


def _until_threshold(model: Any, idle: Array) -> tuple[Array, Array]:
    """Return the shares who find an idle server, by the others ahead and by the state that their batch leaves.

    State 0 is that the threshold is reached. The others are the levels from 1 with the phase, and have the rates that
    are returned too.
    """
    D = model.arrivals.D
    size = model.arrivals.phases
    below = model.threshold - 1
    shares = np.zeros((len(idle) + max(D), 1 + below * size))
    for n, time in enumerate(idle):
        for k in model.arrivals.batch_sizes:
            flow = time @ D[k] / model.arrivals.arrival_rate
            if n + k > below:
                shares[n : n + k, 0] += flow.sum()
            else:
                shares[n : n + k, 1 + (n + k - 1) * size : 1 + (n + k) * size] += flow
    return shares, np.sum([np.kron(np.eye(below, k=k), matrix) for k, matrix in D.items()], axis=0)


def _ripples(service: Any) -> tuple[Array, Array]:
    """Return the frequencies ω at which a tail may ripple, and the factors |E[exp(−iωX)]| by which services damp them.

    Services on or near a lattice give the transform isolated peaks, and inversions that all stop short of one agree on
    a wrong value. The engine's transform is used here, but only to choose the number of terms.
    """
    omega = 2 * np.pi / service.mean * np.arange(1, _HARMONICS * _FREQUENCIES + 1) / _FREQUENCIES
    h = service.transform(-1j * omega)
    is_returning = np.append(False, np.diff(h.real) > 0) & (h.real > 0)
    return omega[is_returning], abs(h[is_returning])


def _inverted(model: Any, starts: Starts, own: int, t: float, rule: tuple[float, int], further: int) -> float:
    """Return the tail at t by Euler's method, with `further` terms than the rule has. Those need closed forms.

    With z the transform of a service, those who arrive in one kind of period have the transform (ends − beginnings ×
    that of the period)·(sI + D(z))⁻¹. Most of these terms cancel in the sum over all kinds.
    """
    points, nodes, weights = laws.laplace_rule(*rule)
    points = points[0] + 1j * np.pi * np.arange(len(points) + further)
    s = points / t

    def transform(law: Any) -> Array:
        if law is None:
            return np.ones(len(s))
        if isinstance(law, engine.Interrupted):
            return periods.transform(law.work, s + law.failure_rate * (1 - transform(law.repair)))
        known = periods.transform(law, s)
        if further or not np.isnan(known).any():
            return known
        return 1 - points * (weights @ periods.density(law).sf(t * nodes))

    def series(terms: Array) -> Array:
        return z[:, None] ** np.arange(len(terms)) @ terms

    z = transform(model.scaled_service)
    if np.isnan(z).any():
        return np.nan
    setup = transform(model.setup)[:, None]
    if model.vacation:
        source = starts.rests * (1 - setup) + starts.vacations[0] * setup * (1 - transform(model.vacation)[:, None])
    else:
        source = starts.rests - series(starts.setups) * setup
    D = model.arrivals.D
    system = np.multiply.outer(s, np.eye(len(D[0]))) + sum(np.multiply.outer(z**k, D[k]) for k in D)
    ahead = series(Arriving(model).ahead[..., 0])
    total = np.sum(source * np.linalg.solve(system, ahead[..., None])[..., 0], axis=1)
    if not model.vacation:
        shares, S = _until_threshold(model, starts.idle)
        reaching = np.linalg.solve(np.multiply.outer(s, np.eye(len(S))) - S, periods.exits(S)[None, :, None])[..., 0]
        total += setup[:, 0] * np.sum(series(shares) * np.column_stack([np.ones(len(s)), reaching]), axis=1)
    return laws.euler_sum(((1 - total * z**own) / points).real, rule[0])
