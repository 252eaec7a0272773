"""The distributions of one class: their `Tails`, and their moments from the transforms of its `Delay`."""

import math
from collections.abc import Callable
from functools import partial

from ..core import ModelError, Moment, lazy
from ..core.arrays import EPS, Array
from ..distributions.base import Support
from ..distributions.counts import CountDistribution, DeferredSequences, PhaseSplit
from ..distributions.derivatives import moment_by_cauchy, variance_from
from ..distributions.times import TimeDistribution
from .delays import Delay
from .tails import MODERATE_RISE, Tails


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
        return moment_by_cauchy(lambda s: self._delay.times(s)[:, 0], self._radius, 1)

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
        return variance_from(transform, mean, radius())
