"""The distributions of one class: their `Tails`, and their moments from the transforms of its `Delay`."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..core import ModelError, Moment, lazy
from ..core.arrays import EPS, Array
from ..distributions.base import Support
from ..distributions.counts import CountDistribution, DeferredSequences, PhaseSplit
from ..distributions.times import TimeDistribution
from .delays import Delay
from .tails import MODERATE_RISE, Tails

_NODES = 32  # on a circle of a third of the radius of convergence, which leaves an error of 3⁻³²
_STEPS = 2.0 ** -np.arange(2, 12)  # the values of s times the mean from which a heavy tail's transform is extrapolated
_CIRCLES_SAFETY = 4  # empirical: the error of Cauchy's formula, in differences between its two circles
_TRANSFORM_ROUNDING = 10 * EPS  # empirical: the relative error of a transform's values
_EXTRAPOLATION_SAFETY = 10  # empirical: the error of an extrapolation, in differences between successive limits
_EXTRAPOLATION_GAIN = 10  # empirical: at most, an extrapolation cuts the error of the last quotient by this factor


class Inversion:
    """The wait, the sojourn and the number of one class."""

    def __init__(self, delay: Delay) -> None:
        self._delay = delay
        self._tails = Tails(delay)
        self._accuracy = delay.accuracy + EPS / (1 - delay.both.rho)

    def time(self, name: str, *, sojourn: bool) -> TimeDistribution:
        """Return the distribution of the wait, or of the sojourn."""
        delay = self._delay
        law = delay.own.law
        tails = self._tails

        def transform(s: Array) -> Array:
            return delay.times(s)[:, int(sojourn)]

        moments = partial(self._moment, delay.mean(sojourn=sojourn), transform, lambda: self._radius)
        support = Support(law.shortest, atom=law.mass_at_shortest > 0) if sojourn else Support()
        far_logs = partial(tails.far_logs, sojourn) if tails.is_steep else None
        jumps = law.atoms.values.tolist() if sojourn and law.atoms else ()
        return TimeDistribution(
            name,
            moments,
            self._accuracy,
            delay.decay[0],
            tails.sojourn if sojourn else tails.wait,
            law.mean,
            tails.span,
            support=support,
            far=far_logs,
            jumps=jumps,
        )

    def number(self, name: str) -> CountDistribution:
        """Return the distribution of the number in the system, averaged over time."""
        delay = self._delay

        def no_split() -> PhaseSplit:
            raise ModelError("by_phase", "is not offered for the classes of a priority queue")

        def radius() -> float:
            return min(delay.count_exponent(self._radius), 1 / delay.own.sizes[-1])

        sojourn = delay.mean(sojourn=True)
        mean = Moment(delay.rate * sojourn.value, delay.rate * sojourn.error)
        moments = partial(self._moment, mean, lambda s: delay.number(-s), radius)
        sequences = DeferredSequences(delay.number_decay, partial(self._tails.numbers, name))
        return CountDistribution(name, moments, self._accuracy, sequences, (0, 1), no_split)

    def mean_wait_by_transform(self) -> Moment:
        """Return the mean wait as a derivative of its transform, which needs a tail that decays exponentially."""
        return _by_cauchy(lambda s: self._delay.times(s)[:, 0], self._radius, 1)

    @lazy
    def _radius(self) -> float:
        """A distance from s = 0 within which the transforms of the times exist, and are of a moderate size."""
        radius, theta = self._delay.decay
        while theta and self._delay.blocking.rise(theta) > MODERATE_RISE:
            radius /= 2
            theta /= 2
        return radius

    def _moment(
        self, mean: Moment, transform: Callable[[Array], Array], radius: Callable[[], float], order: int
    ) -> Moment:
        """Return the mean (order 1), or the variance (order 2) from the transform E[exp(−sX)]."""
        if order == 1:
            return mean
        if any(math.isinf(law.moment(3)) for law in self._delay.laws):
            return Moment(math.inf, 0.0)
        square = _by_cauchy(transform, radius(), 2) if radius() else _by_extrapolation(transform, mean.value)
        return Moment(square.value - mean.value**2, square.error + 2 * mean.value * mean.error)


def _by_cauchy(transform: Callable[[Array], Array], radius: float, order: int) -> Moment:
    """Return E[X^order] by Cauchy's formula on two circles within the radius of convergence, which check each other."""
    nodes = _NODES // 2  # the values on the lower half of a circle are the conjugates of those on the upper half
    half_circle = np.exp(1j * np.pi * (np.arange(nodes) + 0.5) / nodes)
    outer_radius = radius / 3
    inner_radius = radius / 5
    s = np.outer([outer_radius, inner_radius], half_circle)
    values = transform(s.ravel()).reshape(s.shape)
    outer, inner = math.factorial(order) * (values / (-s) ** order).real.mean(axis=1)
    rounding = _TRANSFORM_ROUNDING * abs(values).max() / inner_radius**order
    return Moment(float(outer), float(_CIRCLES_SAFETY * abs(outer - inner) + rounding))


def _by_extrapolation(transform: Callable[[Array], Array], mean: float) -> Moment:
    """Return E[X²] under a heavy tail, by Aitken's extrapolation of a difference quotient to s = 0."""
    s = _STEPS / mean
    quotients = 2 * (transform(s + 0j).real - 1 + s * mean) / s**2
    limits = quotients[2:] - np.diff(quotients)[1:] ** 2 / np.diff(quotients, 2)
    best = int(np.nanargmin(abs(np.diff(limits))))
    limit = limits[best + 1]
    disagreement = _EXTRAPOLATION_SAFETY * abs(limit - limits[best])
    remainder = abs(limit - quotients[-1]) / _EXTRAPOLATION_GAIN
    return Moment(float(limit), float(disagreement + remainder))
