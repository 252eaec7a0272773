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
from typing import NamedTuple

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
_MOST_WORK = 1.5e9  # empirical: so many entries of the band take about ten seconds
_STEP_OVERHEAD = 8000  # empirical: the calls of one step take as long as so many entries
_MOST_SOJOURN_STEPS = 2_000_000  # empirical: about ten seconds
_DENSE_STATES = 32  # empirical: with more, sparse products are quicker
_NEGLIGIBLE_SHARE = 1e-20  # so small a share of a probability is left out
_EXTRA_PLACES = 256  # when the band outgrows the known places, twice as many and these are fetched
_STIFF = 200  # empirical: if the rates of the stages differ by more, the steps take seconds to settle
_MOST_PLACES = 4000  # empirical: the transforms of a longer line take seconds too
_TRIM_EVERY = 8  # steps

# Empirically, a transform is quicker than uniformisation once the steps pass the sum of these three allowances.
_FEW_STEPS = 2000
_STEPS_A_PLACE = 5
_STEPS_A_STATE = 100


class Decays(NamedTuple):
    """The rates at which the tails of the number and of the wait fall, or 0 if they are not geometric."""

    number: float = 0.0
    wait: float = 0.0


class TaggedCustomer:
    """The times of an admitted customer, who finds a free server with probability `at_once`, or else one of `places`.

    `last` is the last place, which may be infinite. `theta` is the rate of abandoning.
    """

    def __init__(
        self,
        stages: Stages,
        law: ServiceLaw,
        places: Places,
        last: float,
        at_once: float,
        theta: float,
        decays: Decays,
        accuracy: float,
    ) -> None:
        self._stages = stages
        self._law = law
        self._places = places
        self._last = last
        self._at_once = at_once
        self._theta = theta
        self._tilt, self._decay = decays
        self._accuracy = accuracy
        self._C0, self._C1 = stages.departures()
        self._wait_matters = True  # to the sojourn
        fastest_abandoning = theta * (last + 1) if theta else 0.0
        self._rate = float(-self._C0.diagonal().min()) + fastest_abandoning
        self._wait = Absorption(self._rate, self._waiting_steps(at_once), self._decay, accuracy)
        self._is_stiff = self._rate > _STIFF * stages.servers * law.abscissa

    def served(self, t: Array, *, by_then: bool) -> Estimate:
        """Return the probability that service has begun by time t, or that it has not."""

        def late(t: Array) -> Estimate | None:
            return self._line.served(t, by_then=by_then) if self._line else None

        early = partial(self._wait.at, remaining=not by_then, ways=[SERVED if by_then else ABANDONED])
        value, error = self._either(t, early, late)
        return Estimate(value, error + self._accuracy * value)

    def distribution(
        self, name: str, mean: Moment, mean_wait: Moment, bias: float, *, sojourn: bool
    ) -> TimeDistribution:
        """Return the distribution of the wait, or of the `sojourn`."""
        law = self._law
        decay = self._wait_decay()
        if sojourn:
            decay = min(decay or np.inf, law.abscissa)
            scale = law.mean
            steps = self._sojourn_steps(law.abscissa)
            time = Absorption(self._rate, steps, decay, self._accuracy, self._prepare_wait)
            ways = [0]  # the steps of a sojourn have only one way to end
        else:
            scale = law.mean / self._stages.servers
            if self._theta:
                scale = min(scale, 1 / self._theta)
            time = self._wait
            ways = [SERVED, ABANDONED]

        def side(t: Array, tail: bool) -> Estimate:
            early = partial(time.at, remaining=tail, ways=[] if tail else ways)
            late = partial(self._late, tail=tail, sojourn=sojourn)
            return self._either(t, early, late)

        @cache
        def moments(order: int) -> Moment:
            if order == 1:
                return mean
            if self._line:
                return self._line.variance(self._accuracy, sojourn=sojourn)
            variance, error = self._wait.variance(mean_wait)
            if sojourn:
                variance += law.moment(2) - law.mean**2
            return Moment(variance, error)

        tail = partial(side, tail=True)
        head = partial(side, tail=False)
        support = Support(atom=not sojourn)
        return TimeDistribution(name, moments, self._accuracy, decay, tail, scale, None, head, support, bias=bias)

    def _wait_decay(self) -> float:
        """Return the rate at which the tail of the wait falls, or 0 if that is not known."""
        if self._decay:
            return self._decay
        return self._line.decay if self._line and self._last < math.inf else 0

    def _prepare_wait(self, steps: int) -> None:
        """Take the steps of the wait that so many steps of the sojourn will read."""
        self._wait.take(steps if self._wait_matters else 0)

    def _either(self, t: Array, early: _Side, late: Callable[[Array], Estimate | None]) -> Estimate:
        """Return probabilities by uniformisation for `early` times, and from a transform, if any, for `late` ones."""
        places = self._last if self._last < math.inf else 0
        most_steps = _FEW_STEPS + _STEPS_A_STATE * len(self._C0) + _STEPS_A_PLACE * places
        is_late = self._rate * t > most_steps
        estimates = np.zeros((2, len(t)))
        if is_late.any():
            estimates[:, is_late] = late(t[is_late]) or early(t[is_late])
        if not is_late.all():
            estimates[:, ~is_late] = early(t[~is_late])
        return Estimate(*estimates)

    def _late(self, t: Array, tail: bool, sojourn: bool) -> Estimate | None:
        if self._line:
            return self._line.at(t, tail, sojourn=sojourn)
        settled = sojourn and self._is_stiff and self._wait.settles_within(self._rate * t.max())
        return self._settled_sojourn(t, tail) if settled else None

    @cached_property
    def _line(self) -> Line | None:
        """The line up to its last place. An unbounded one is cut off if the service is stiff and few places matter."""
        if self._last < math.inf:
            found, _ = self._places(1)  # a finite line comes whole
            return Line(self._stages, self._law, found.T, self._at_once, self._theta)
        if not self._is_stiff:
            return None
        found, later = self._places(_MOST_PLACES)
        if later[-1] > _NEGLIGIBLE_SHARE * found.sum():
            return None
        kept = min(int((later > UNDERFLOW).sum()) + 1, len(later))
        return Line(self._stages, self._law, found.T[:kept], self._at_once, 0.0, float(later[kept - 1]))

    @cached_property
    def _settled_sojourn(self) -> SaddlePointInversion:
        """The sojourn, from a wait whose steps have settled. Those of a slow stage of service would settle late."""
        law = self._law

        def stieltjes(s: Array) -> Array:
            return self._wait.transform(s) * law.transform(-s)

        return SaddlePointInversion(stieltjes, (0, 1), law.mean, min(self._decay, law.abscissa), 0)

    def _waiting_steps(self, at_once: float) -> Iterator[tuple[float, float, float]]:
        """Yield, for each step, the probabilities of still waiting, of being served then, and of abandoning then."""
        size = len(self._C0)
        abandoning = self._theta / self._rate  # the probability that a given customer does so in one step
        staying = 1 - abandoning + self._C0.diagonal()[:, None, None] / self._rate
        stacked = np.vstack([self._C0 - np.diag(self._C0.diagonal()), self._C1]) / self._rate
        transitions = stacked if size <= _DENSE_STATES else sparse.csr_array(stacked)
        found, later = self._places(1)
        waiting = float(found.sum() + later[-1])
        yield waiting, at_once, 0.0

        # Entry (s, 0, j) of the band is the probability of still waiting from place low + j, and (s, 1, j) that of
        # being served at this very step. Below the band both are 0, and above it the first is `patient`. Place −1 is
        # service.
        band = np.tile([[0.0], [1.0]], (size, 1, 1))
        low = -1
        patient = 1.0
        work = 0
        for step in count(1):
            high = int(min(low + band.shape[2], self._last)) + 1
            before = np.empty((size, 2, high - low))
            before[..., -1] = patient, 0
            before[..., : band.shape[2]] = band[..., : high - low]

            # In one step a server changes its stage, a service ends, somebody ahead abandons, or nothing happens.
            band, ended = (transitions @ before.reshape(size, -1)).reshape(2, *before.shape)
            abandoning_ahead = np.maximum(np.arange(low, high), 0) * abandoning if abandoning else 0.0
            band += np.maximum(staying - abandoning_ahead, 0) * before
            band[..., 1:] += ended[..., :-1]
            if abandoning:
                band[..., 1:] += abandoning_ahead[1:] * before[..., :-1]  # type: ignore[index]
            if low < 0:
                band = band[..., 1:]
                low = 0
            patient *= 1 - abandoning

            if high > len(later):
                found, later = self._places(int(min(2 * high + _EXTRA_PLACES, self._last + 1)))
            waiting_in_band, served = np.einsum("sj,skj->k", found[:, low:high], band)
            abandoned = waiting * abandoning
            waiting = waiting_in_band + patient * later[high - 1]
            yield waiting, served, abandoned

            work += band.size + _STEP_OVERHEAD
            if work > _MOST_WORK:
                return
            if step % _TRIM_EVERY == 0:
                least_served = max(_NEGLIGIBLE_SHARE * at_once * patient, UNDERFLOW)
                band, low = self._trimmed(band, low, patient, least_served)

    def _trimmed(self, band: Array, low: int, patient: float, least_served: float) -> tuple[Array, int]:
        """Drop the places that are as good as served, and those that are as good as sure to be still waiting."""
        band[band < UNDERFLOW] = 0
        waiting, served = band.max(axis=0)
        with np.errstate(divide="ignore"):
            log_weights = np.log(waiting + served) - self._tilt * np.arange(len(waiting))
        least_log_weight = log_weights.max() + 2 * math.log(_NEGLIGIBLE_SHARE) if self._tilt else -np.inf
        first = int(np.argmax(log_weights > least_log_weight))
        may_be_served = (served > least_served) | (band[:, 0].min(axis=0) < patient / 2)
        last = np.flatnonzero(may_be_served).max(initial=first)
        return band[..., first : last + 1], low + first

    def _sojourn_steps(self, abscissa: float) -> Iterator[tuple[float, float]]:
        """Yield, for each step, the probabilities of being still in the system, and of leaving it then.

        If the tail of the wait falls faster than that of the service, it is left out once it is negligible.
        """
        stages = self._stages
        wait_steps = iter(self._wait)
        stay = np.eye(len(stages.S)) + stages.S / self._rate
        exits = stages.exits / self._rate
        in_service = np.zeros(len(stay))
        for _ in range(_MOST_SOJOURN_STEPS):
            step = next(wait_steps, None) if self._wait_matters else (0.0, 0.0, 0.0)
            if step is None:
                return
            waiting, served, abandoned = step
            finished = in_service @ exits
            in_service = in_service @ stay + served * stages.start
            serving = in_service.sum()
            yield waiting + serving, float(finished) + abandoned
            self._wait_matters &= self._decay < abscissa or waiting >= _NEGLIGIBLE_SHARE * serving
