"""The solved BMAP/G/1 queue: its parts put together, and checked against each other."""

import math
from collections.abc import Iterator
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, read_only
from ...errors import ModelError
from ...models.queue import Queue
from ...transforms.exponential import plus_identity
from .. import sums
from ..checks import TOLERANCE, Check, collect
from ..distributions import CountDistribution, Moment, PhaseSplit, TimeDistribution, as_points, doubt
from . import lengths
from .moments import Formulas
from .passage import first_passage
from .pole import dominant_pole
from .rates import Rates
from .steady import Steady
from .waits import time_tail
from .zeros import Zeros, find_zeros


class QueueSolution:
    """What `solve` returns for a queue. Waiting times are inverted when first asked for."""

    model: Queue
    G: Array  # entry (i, j): a busy period started in phase i ends in phase j
    g: Array  # gG = g; it is the law of the phase while the server is idle
    zeros: Zeros
    z0: float | None  # the tails fall as z0⁻ⁿ; None if they are not geometric
    at_departures: CountDistribution  # p_n
    at_any_time: CountDistribution  # q_n
    checks: dict[str, Check]
    warnings: tuple[str, ...]

    def __init__(self, model: Queue) -> None:
        self.model = model
        arrivals, law = model.arrivals, model.scaled_service
        rates, kept = Rates.of(arrivals), arrivals.recurrent
        self._passage = first_passage(rates, law)
        self.G, self.g = read_only(self._passage.G), read_only(self._passage.g)
        self.zeros = find_zeros(rates, law, self._passage.generator)

        rates = Rates.of(arrivals, kept)
        pole = dominant_pole(rates, law, model.rho)
        known = arrivals.arrival_rate, arrivals.pi[kept], self.g[kept], self._passage.error
        self._steady = Steady(rates, law, model.rho, *known, pole)
        self.z0 = None if self._steady.residue is None else math.exp(self._steady.tilt)
        self._formulas = Formulas(self._steady)
        self._series = lengths.length_series(self._steady)
        self.at_departures = self._count("Number at departures", departures=True)
        self.at_any_time = self._count("Number at any time", departures=False)
        self.checks = collect(self._checks())
        self.warnings = (*model.notes, *self._warnings())

    @cached_property
    def wait(self) -> TimeDistribution:
        """The time from a customer's arrival to the start of its service."""
        return self._time("Wait", sojourn=False)

    @cached_property
    def sojourn(self) -> TimeDistribution:
        """The time from a customer's arrival to its departure."""
        return self._time("Sojourn", sojourn=True)

    @property
    def method(self) -> str:
        if self._series.is_closed:
            inversion = f"the pole at z0 subtracted and an FFT of length {self._series.head_length:,}"
        else:
            inversion = "filtered Fourier series on circles inside " + ("z0" if self._steady.pole else "the unit disc")
        return f"G by Newton's method on D[G]; the zeros as its eigenvalues; p_n and q_n with {inversion}"

    def to_dict(self, levels: ArrayLike | None = None, times: ArrayLike | None = None) -> dict[str, Any]:
        """The results in plain JSON types, with probabilities at the given levels and times."""
        n, t = _listed("levels", levels, whole=True), _listed("times", times, whole=False)
        curves = {
            "p": (n, self.at_departures.pmf_with_error(n)),
            "q": (n, self.at_any_time.pmf_with_error(n)),
            "p_tail": (n, self.at_departures.sf_with_error(n)),
            "q_tail": (n, self.at_any_time.sf_with_error(n)),
            "wait_tail": (t, self.wait.sf_with_error(t)),
        }
        doubts = filter(None, (doubt(key, *curve) for key, curve in curves.items()))
        number, wait = self._length_moment(1, departures=False).value, self._time_moment(1, sojourn=False).value
        return {
            "load": self.model.rho,
            "arrival_rate": self.model.arrivals.arrival_rate,
            "zeros_z": _pairs(self.zeros.z),
            "zeros_alpha": _pairs(self.zeros.alpha),
            "g": self.g.tolist(),
            "G": self.G.tolist(),
            **{key: estimate.value.tolist() for key, (_, estimate) in curves.items()},
            "mean_number": number if math.isfinite(number) else None,
            "mean_wait": max(wait, 0.0) if math.isfinite(wait) else None,
            "z0": self.z0,
            "loss": 0.0,
            "checks": {name: check.error for name, check in self.checks.items()},
            "warnings": [*self.warnings, *doubts],
            "method": self.method,
        }

    def _count(self, name: str, *, departures: bool) -> CountDistribution:
        @cache
        def split() -> PhaseSplit:
            kept, totals = self.model.arrivals.recurrent, np.zeros(len(self.g))
            totals[kept] = self._formulas.departure_phases if departures else self._steady.pi
            return PhaseSplit(lengths.phase_series(self._steady, totals[kept], departures=departures), totals, kept)

        moments = partial(self._length_moment, departures=departures)
        column = lengths.DEPARTURES if departures else lengths.ANY_TIME
        return CountDistribution(name, moments, self._steady.accuracy, self._series, column, split)

    def _time(self, name: str, *, sojourn: bool) -> TimeDistribution:
        steady, tail = self._steady, time_tail(self._steady, sojourn=sojourn)
        moments = partial(self._time_moment, sojourn=sojourn)
        return TimeDistribution(name, moments, steady.accuracy, steady.theta, tail, steady.law.mean, tail.span)

    def _length_moment(self, order: int, *, departures: bool) -> Moment:
        """By summation where that is possible: it never cancels, as the formulas may."""
        if not sums.is_summable(self._series):
            return self._formulas.length(order, departures=departures)
        tails = 1 + (lengths.DEPARTURES if departures else lengths.ANY_TIME)
        mean = sums.closed_sum(self._series, tails)
        if order == 1:
            return mean
        more = sums.closed_sum(self._series, tails, weighted=True)
        return Moment(
            2 * more.value + mean.value * (1 - mean.value), 2 * more.error + mean.error * (1 + 2 * mean.value)
        )

    def _time_moment(self, order: int, *, sojourn: bool) -> Moment:
        law, rate = self._steady.law, self._steady.arrival_rate
        value, error = self._formulas.wait(order)
        if order == 1 and sums.is_summable(self._series):  # Little's law, for those waiting
            waiting = sums.closed_sum(self._series, lengths.ANY_TIME + 1, start=1)
            value, error = waiting.value / rate, waiting.error / rate
        return Moment(value + sojourn * (law.mean if order == 1 else law.moment(2) - law.mean**2), error)

    def _checks(self) -> Iterator[Check]:
        steady, Z = self._steady, self._passage.generator
        raw_G = plus_identity(Z @ steady.law.h1_matrix(Z))  # before its rounding errors were clipped at 0
        unstochastic = max(abs(self.G.sum(axis=1) - 1).max(), -raw_G.min())
        yield Check("G_residual", "G solves G = h(D[G])", self._passage.residual)
        yield Check("G_stochastic", "G is stochastic", float(unstochastic))
        yield Check("g_converged", "G and g have stopped changing", self._passage.error)
        yield Check("zero_residual", "every zero has a null vector", float(self.zeros.residuals.max()))
        for letter, column in (("p", lengths.DEPARTURES), ("q", lengths.ANY_TIME)):
            yield Check(f"{letter}_mass", f"the {letter}_n sum to 1", abs(sums.total_mass(self._series, column) - 1))

        p0, _, q0, _ = self._series(np.zeros(1)).value[0]
        leaving = -(1 - steady.rho) * steady.g @ steady.rates.D0.sum(axis=1) / steady.arrival_rate
        yield Check("q0", "q_0 = 1 − ρ", float(abs(q0 / (1 - steady.rho) - 1)))
        yield Check("p0", "idle periods begin as often as they end", float(abs(p0 / leaving - 1)))

        wait = self._formulas.wait(1)
        if math.isfinite(wait.value):
            mean, tails = steady.arrival_rate * wait.value + steady.rho, lengths.ANY_TIME + 1
            closed = sums.is_summable(self._series)
            summed = sums.closed_sum(self._series, tails) if closed else sums.open_sum(self._series, tails, mean)
            # Part of an open sum is extrapolated, and the formula may cancel; both say by how much.
            slack = (steady.arrival_rate * wait.error + (0 if closed else summed.error)) / mean
            if slack < 0.5:
                claim = "the mean by formula equals the mean by summation"
                yield Check("mean", claim, abs(summed.value / mean - 1), TOLERANCE + slack)

    def _warnings(self) -> Iterator[str]:
        yield from (check.complaint() for check in self.checks.values() if not check.passed)
        if self._steady.pole is None:
            yield "The service law is heavy-tailed, so the queue's tail is not geometric and there is no z0."
        elif self.z0 is None:
            yield f"The tail falls too fast for z0 to be computed: it is above {math.exp(self._steady.tilt):.3g}."
        number, wait = self._length_moment(1, departures=False), self._time_moment(1, sojourn=False)
        if math.isinf(number.value):
            yield "The service time has infinite variance, so the mean number and the mean wait are infinite."
        elif "mean" not in self.checks:
            yield "The mean could not be checked by summation: the sum converges too slowly."
        for name, moment in (("number", number), ("wait", wait)):
            if not moment.trusted:
                yield f"The mean {name}, {moment.value:.6g}, may be off by {moment.error:.1e}."


def _listed(field: str, given: ArrayLike | None, *, whole: bool) -> Array:
    try:
        points = as_points(() if given is None else given).ravel()
    except ModelError:
        raise ModelError(field, "must be a list of numbers") from None
    bad = ~np.isfinite(points) | (points < 0) | (whole & (points != np.floor(points)))
    if bad.any():
        raise ModelError(field, f"must be {'whole ' * whole}numbers from 0 up, but one is {points[bad][0]:g}")
    return points


def _pairs(numbers: Array) -> list[list[float]]:
    return [[float(number.real), float(number.imag) + 0.0] for number in numbers]
