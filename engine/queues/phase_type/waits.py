"""The wait and the sojourn with phase-type servers, by following one customer's place in the line.

A customer with j others waiting ahead of it moves up whenever a service ends or one of those abandons. Later arrivals
do not matter. The chain of its place and the servers' stages is uniformised, and solved backwards: after k steps only
a band of places is neither sure to have been served nor sure to be still waiting. If the line has a last place, times
that would need many steps come from its transforms instead.

References
----------
S. Asmussen and J. R. Møller, "Calculation of the steady state waiting time distribution in GI/PH/c and MAP/PH/c
    queues", 2001.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache, cached_property, partial
from itertools import count

import numpy as np
from scipy import sparse

from ...core import Array, Estimate, Moment
from ...distributions.base import Support
from ...distributions.times import TimeDistribution
from ...numerics.absorption import UNDERFLOW, Absorption
from ...numerics.saddle import SaddlePointInversion
from ...service.base import ServiceLaw
from .stages import Stages
from .transforms import Line

# For the first so many places: the probability of finding that place, with a row for each state of the servers, and
# the probability of finding a later one.
Places = Callable[[int], tuple[Array, Array]]
_Side = Callable[[Array], Estimate]

SERVED, ABANDONED = 0, 1  # the two ways in which a wait ends
_MOST_WORK, _STEP_OVERHEAD = 1.5e9, 8000  # in entries of the band; empirical: about ten seconds, and one step's calls
_MOST_SOJOURN_STEPS = 2_000_000  # empirical: about ten seconds
_DENSE_STATES = 32  # empirical: with more, sparse products are quicker
_NEGLIGIBLE = 1e-20  # a share of a probability
_FEW_STEPS, _STEPS_A_PLACE, _STEPS_A_STATE = 2000, 5, 100  # empirical: beyond their sum, a transform is quicker
_STIFF = 200  # empirical: if the rates of the stages differ by more, the steps take seconds to settle
_MOST_PLACES = 4000  # empirical: the transforms of a longer line take seconds too
_TRIM_EVERY = 8  # steps


class TaggedCustomer:
    """The times of an admitted customer, who finds a free server with probability `at_once`, or else one of `places`.

    `last` is the last place, which may be infinite. `theta` is the rate of abandoning. `decays` are the rates at which
    the tails of the place and of the wait fall, or 0 if they are not geometric.
    """

    def __init__(
        self,
        stages: Stages,
        law: ServiceLaw,
        places: Places,
        last: float,
        at_once: float,
        theta: float,
        decays: tuple[float, float],
        accuracy: float,
    ) -> None:
        self._stages, self._places, self._last, self._theta = stages, places, last, theta
        (self._tilt, self._decay), self._accuracy, (self._C0, self._C1) = decays, accuracy, stages.departures()
        self._wait_matters = True  # to the sojourn
        self._rate = float(-self._C0.diagonal().min()) + (theta * (last + 1) if theta else 0.0)
        self._wait = Absorption(self._rate, self._waiting_steps(at_once), self._decay, accuracy)
        self._law, self._at_once = law, at_once
        self._is_stiff = self._rate > _STIFF * stages.servers * law.abscissa

    def served(self, t: Array, *, by_then: bool) -> Estimate:
        """Return the probability that service has begun by time t, or that it has not."""
        early = partial(self._wait.at, remaining=not by_then, ways=[SERVED if by_then else ABANDONED])
        value, error = self._either(t, early, lambda t: self._line.served(t, by_then=by_then) if self._line else None)
        return Estimate(value, error + self._accuracy * value)

    def distribution(
        self, name: str, mean: Moment, mean_wait: Moment, bias: float, *, sojourn: bool
    ) -> TimeDistribution:
        """Return the distribution of the wait, or of the `sojourn`."""
        law, time, ways = self._law, self._wait, [SERVED, ABANDONED]
        decay, scale = (
            self._decay or (self._line.decay if self._line and self._last < math.inf else 0),
            law.mean / self._stages.servers,
        )
        if sojourn:
            decay, scale = min(decay or np.inf, law.abscissa), law.mean
            steps, ways = self._sojourn_steps(law.abscissa), [0]
            time = Absorption(
                self._rate, steps, decay, self._accuracy, lambda n: self._wait.take(n * self._wait_matters)
            )

        def side(t: Array, tail: bool) -> Estimate:
            early = partial(time.at, remaining=tail, ways=[] if tail else ways)
            return self._either(t, early, lambda t: self._late(t, tail, sojourn))

        @cache
        def moments(order: int) -> Moment:
            if order == 1:
                return mean
            if self._line:
                return self._line.variance(self._accuracy, sojourn=sojourn)
            value, error = self._wait.variance(mean_wait)
            return Moment(value + sojourn * (law.moment(2) - law.mean**2), error)

        tail, head, support = partial(side, tail=True), partial(side, tail=False), Support(atom=not sojourn)
        scale = scale if sojourn or not self._theta else min(scale, 1 / self._theta)
        return TimeDistribution(name, moments, self._accuracy, decay, tail, scale, None, head, support, bias=bias)

    def _either(self, t: Array, early: _Side, late: Callable[[Array], Estimate | None]) -> Estimate:
        """Return probabilities by uniformisation for `early` times, and from a transform, if any, for `late` ones."""
        places = self._last if self._last < math.inf else 0
        found = np.zeros((2, len(t)))
        is_late = self._rate * t > _FEW_STEPS + _STEPS_A_STATE * len(self._C0) + _STEPS_A_PLACE * places
        if is_late.any():
            found[:, is_late] = late(t[is_late]) or early(t[is_late])
        if not is_late.all():
            found[:, ~is_late] = early(t[~is_late])
        return Estimate(*found)

    def _late(self, t: Array, tail: bool, sojourn: bool) -> Estimate | None:
        if self._line:
            return self._line.at(t, tail, sojourn=sojourn)
        settled = sojourn and self._is_stiff and self._wait.settles_within(self._rate * t.max())
        return self._settled_sojourn(t, tail) if settled else None

    @cached_property
    def _line(self) -> Line | None:
        """The line up to its last place. An unbounded one is cut off if the service is stiff and few places matter."""
        if self._last < math.inf:
            return Line(self._stages, self._law, self._places(1)[0].T, self._at_once, self._theta)
        if not self._is_stiff:
            return None
        found, later = self._places(_MOST_PLACES)
        if later[-1] > _NEGLIGIBLE * found.sum():
            return None
        kept = min(int((later > UNDERFLOW).sum()) + 1, len(later))
        return Line(self._stages, self._law, found.T[:kept], self._at_once, 0.0, float(later[kept - 1]))

    @cached_property
    def _settled_sojourn(self) -> SaddlePointInversion:
        """The sojourn, from a wait whose steps have settled. Those of a slow stage of service would settle late."""
        law, abscissa = self._law, min(self._decay, self._law.abscissa)
        return SaddlePointInversion(
            lambda s: self._wait.transform(s) * law.transform(-s), (0, 1), law.mean, abscissa, 0
        )

    def _waiting_steps(self, at_once: float) -> Iterator[tuple[float, float, float]]:
        """Yield, for each step, the probabilities of still waiting, of being served then, and of abandoning then."""
        size, leaving = len(self._C0), self._theta / self._rate
        own = 1 - leaving + self._C0.diagonal()[:, None, None] / self._rate
        both = np.vstack([self._C0 - np.diag(self._C0.diagonal()), self._C1]) / self._rate
        transitions = both if size <= _DENSE_STATES else sparse.csr_array(both)
        found, later = self._places(1)
        waiting = float(found.sum() + later[-1])
        yield waiting, at_once, 0.0
        # Entry (s, 0, j) of the band is the probability of still waiting from place low + j, and (s, 1, j) that of
        # being served at this very step. Below the band both are 0, and above it the first is `patient`. Place −1 is
        # service.
        band, low, patient, work = np.tile([[0.0], [1.0]], (size, 1, 1)), -1, 1.0, 0
        for step in count(1):
            high = int(min(low + band.shape[2], self._last)) + 1
            old = np.empty((size, 2, high - low))
            old[..., -1], old[..., : band.shape[2]] = (patient, 0), band[..., : high - low]
            band, ended = (transitions @ old.reshape(size, -1)).reshape(2, *old.shape)
            ahead = np.maximum(np.arange(low, high), 0) * leaving if leaving else 0.0
            band += np.maximum(own - ahead, 0) * old
            band[..., 1:] += ended[..., :-1]
            if leaving:
                band[..., 1:] += ahead[1:] * old[..., :-1]  # type: ignore[index]
            band, low, patient = band[..., int(low < 0) :], max(low, 0), patient * (1 - leaving)
            if high > len(later):
                found, later = self._places(int(min(2 * high + 256, self._last + 1)))
            still, served = np.einsum("sj,skj->k", found[:, low:high], band)
            waiting, abandoned = still + patient * later[high - 1], waiting * leaving
            yield waiting, served, abandoned
            if (work := work + band.size + _STEP_OVERHEAD) > _MOST_WORK:
                return
            if step % _TRIM_EVERY == 0:
                band, low = self._trimmed(band, low, patient, max(_NEGLIGIBLE * at_once * patient, UNDERFLOW))

    def _trimmed(self, band: Array, low: int, patient: float, least_served: float) -> tuple[Array, int]:
        """Drop the places that are as good as served, and those that are as good as sure to be still waiting."""
        band[band < UNDERFLOW] = 0
        still, served = band.max(axis=0)
        with np.errstate(divide="ignore"):
            weights = np.log(still + served) - self._tilt * np.arange(len(still))
        first = int(np.argmax(weights > (weights.max() + 2 * math.log(_NEGLIGIBLE) if self._tilt else -np.inf)))
        last = np.flatnonzero((served > least_served) | (band[:, 0].min(axis=0) < patient / 2)).max(initial=first)
        return band[..., first : last + 1], low + first

    def _sojourn_steps(self, abscissa: float) -> Iterator[tuple[float, float]]:
        """Yield, for each step, the probabilities of being still in the system, and of leaving it then.

        If the tail of the wait falls faster than that of the service, it is left out once it is negligible.
        """
        stages, waits = self._stages, iter(self._wait)
        stay, exits = np.eye(len(stages.S)) + stages.S / self._rate, stages.exits / self._rate
        in_service = np.zeros(len(stay))
        for _ in range(_MOST_SOJOURN_STEPS):
            if (step := next(waits, None) if self._wait_matters else (0.0, 0.0, 0.0)) is None:
                return
            waiting, served, abandoned = step
            done, in_service = in_service @ exits, in_service @ stay + served * stages.start
            serving = in_service.sum()
            yield waiting + serving, float(done) + abandoned
            self._wait_matters &= self._decay < abscissa or waiting >= _NEGLIGIBLE * serving
