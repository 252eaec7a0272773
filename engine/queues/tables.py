"""What the solutions share whose queue length is a finite table: those of queues with a capacity or with patience."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrivals.generating_function import GeneratingFunction
from ..core import Aim, Check, Estimate, ModelError, Moment, lazy
from ..core.arrays import EPS, Array
from ..core.tolerances import TINY_DIVISOR
from ..distributions import sums
from ..distributions.base import Support
from ..distributions.counts import CountDistribution, PhaseSplit
from ..distributions.times import TimeDistribution
from ..numerics.saddle import SaddlePointInversion
from ..numerics.sequences import Table
from .model import Queue
from .solution import QueueSolution

_ROUNDING_A_LEVEL = 100 * EPS  # empirical: the relative error that each level adds
_EXTRA_LEVELS = 100  # empirical: the rest of the solution adds as much error as so many levels
_MOMENT_ROUNDING = 10 * EPS  # the relative error of a moment of the service law
_LEAST_FRACTION = 1e-290  # the terms of a smaller loss or abandonment have underflowed
_CLEAR_OF_FLOOR = 1e10  # a level is checked only if it is this many times as probable as the table's absolute error


class Scaled(NamedTuple):
    """Vectors with separate scales: level n has rows[n]·e^scales[n], which may be far below the smallest double."""

    rows: Array
    scales: Array

    @property
    def probabilities(self) -> Array:
        """The vectors themselves, of which the smallest may underflow."""
        return self.rows * np.exp(self.scales)[:, None]

    def normalised(self) -> "Scaled":
        """Return the vectors divided by the sum of all their entries."""
        total = self.rows.sum(axis=1) @ np.exp(self.scales)
        return Scaled(self.rows, self.scales - np.log(total))


class _Flows(NamedTuple):
    """The rates at which customers are lost, and admitted."""

    lost: float
    admitted: float


class TabulatedSolution(QueueSolution):
    """A solution that follows from the vectors p_n and q_n, over the arrival phases, up to a highest level.

    That level is the capacity, or else one so rare that the table can be cut off there.
    """

    _departures_by_phase = True  # false if the vectors p_n are right only in their sums

    def __init__(self, model: Queue, aim: Aim) -> None:
        super().__init__(model, aim)
        self._rates = GeneratingFunction.of(model.arrivals, model.arrivals.recurrent)

    @lazy
    def at_departures(self) -> CountDistribution:
        """The number in the system just after a customer leaves it."""
        p, _ = self._levels
        return self._count("Number at departures", p, by_phase=self._departures_by_phase, left=1)

    @lazy
    def at_any_time(self) -> CountDistribution:
        """The number in the system, averaged over time."""
        _, q = self._levels
        return self._count("Number at any time", q, by_phase=True, left=0)

    @lazy
    def loss(self) -> float:
        """The fraction of the customers who find the buffer full."""
        return self._flows.lost / self.model.arrivals.arrival_rate if self.model.capacity else 0.0

    def mean_wait_with_error(self) -> Moment:
        admitted = self._flows.admitted
        waiting = np.maximum(np.arange(len(self._q)) - self.model.servers, 0)
        wait = float(waiting @ self._q.sum(axis=1) / admitted)
        truncation_error = self._floor * len(self._q) / admitted
        return Moment(wait, self._accuracy * wait + truncation_error)

    def value_of(self, name: str) -> Moment | None:
        if name == "loss" and self.model.capacity:
            return Moment(self.loss, self._floor)
        return super().value_of(name)

    def why_absent(self, name: str) -> str:
        if name == "sojourn" and self.model.capacity == self.model.servers:
            return "The service law does not give its distribution function, which is that of the sojourn."
        return super().why_absent(name)

    @property
    @abstractmethod
    def _levels(self) -> tuple[Scaled, Scaled]:
        """The vectors p_n and q_n, each normalised."""

    @property
    def _floor(self) -> float:
        """The absolute error of every probability, if the table was cut off."""
        return 0.0

    @property
    def _accuracy(self) -> float:
        return _ROUNDING_A_LEVEL * (len(self._q) + _EXTRA_LEVELS)

    @property
    def _admitted_share(self) -> float:
        return self._flows.admitted / self.model.arrivals.arrival_rate

    @lazy
    def _q(self) -> Array:
        return self._levels[1].probabilities

    @lazy
    def _flows(self) -> _Flows:
        room = (self.model.capacity or math.inf) - np.arange(len(self._q))
        lost = admitted = 0.0
        for size, batch_rates in zip(self._rates.sizes, self._rates.batch_rates, strict=True):
            batches = self._q @ batch_rates
            lost += batches @ np.maximum(size - room, 0)
            admitted += batches @ np.minimum(size, room)
        return _Flows(float(lost), float(admitted))

    def _count(self, name: str, levels: Scaled, by_phase: bool, left: int) -> CountDistribution:
        """Return the distribution of the number in the system when `left` customers have just left it."""
        rows, scales = levels
        arrivals = self.model.arrivals
        floor = self._floor

        def split() -> PhaseSplit:
            if not by_phase:
                raise ModelError("by_phase", "for this queue, it is offered at any time but not at departures")
            totals = np.zeros(arrivals.phases)
            totals[arrivals.recurrent] = np.exp(scales) @ rows
            return PhaseSplit(Table(rows, scales, floor), totals, arrivals.recurrent)

        masses = rows.sum(axis=1) * np.exp(scales)
        moments = partial(sums.table_moment, masses, self._accuracy)
        series = Table(rows.sum(axis=1, keepdims=True), scales, floor)
        largest = (self.model.capacity or math.inf) - left
        return CountDistribution(name, moments, self._accuracy, series, (0, 1), split, largest)

    def _time_without_waiting(self, name: str, *, sojourn: bool) -> TimeDistribution | None:
        """Return the distribution of the wait, which is 0, or of the service, where there is no room to wait."""
        law = self.model.law
        if sojourn and law.cdf_and_sf(np.zeros(1)) is None:
            return None

        # The exponential of a phase-type generator loses small probabilities, and does not say so.
        has_stages = sojourn and not law.is_exponential and law.as_phase_type()
        inversion = SaddlePointInversion(lambda s: law.transform(-s), (0, 1), law.mean, law.abscissa, 0)

        def side(t: Array, tail: bool) -> Estimate:
            if has_stages:
                return inversion(t, tail)
            cdf_and_sf = law.cdf_and_sf(t) if sojourn else None
            cdf, sf = cdf_and_sf or (np.ones(len(t)), np.zeros(len(t)))
            return Estimate(sf if tail else cdf, 0 * t)

        def moment(order: int) -> Moment:
            if not sojourn:
                return Moment(0.0, 0.0)
            value = law.mean if order == 1 else law.moment(2) - law.mean**2
            return Moment(value, _MOMENT_ROUNDING * law.moment(order) if value else 0.0)

        support = Support(law.shortest, law.longest, law.atoms is not None) if sojourn else Support(largest=0.0)
        decay = law.abscissa if sojourn and law.abscissa < math.inf else 0.0
        tail = partial(side, tail=True)
        head = partial(side, tail=False)
        return TimeDistribution(name, moment, self._accuracy, decay, tail, law.mean, None, head, support)

    def _checks(self) -> Iterator[Check]:
        model = self.model
        q = self._q
        mean_busy = np.minimum(np.arange(len(q)), model.servers) @ q.sum(axis=1)
        leaving_rate = mean_busy / model.law.mean + self.abandonment * model.arrivals.arrival_rate
        flow_error = float(abs(leaving_rate / self._flows.admitted - 1))
        yield Check("throughput", "the servers serve exactly the admitted customers who stay", flow_error)

        pi = model.arrivals.pi[model.arrivals.recurrent]
        phase_error = float(abs(q.sum(axis=0) - pi).max())
        yield Check("phases", "the phase keeps its stationary distribution", phase_error)
        yield Check("crossings", "each level is crossed as often up as down", self._crossing_error())
        if self._floor:
            yield Check("truncation", "the levels that were cut off are negligible", self._floor)

    def _crossing_error(self) -> float:
        """Return the largest relative difference between the rates at which a level is crossed up and down."""
        p, _ = self._levels
        admitted = self._flows.admitted
        rising = np.zeros(len(self._q) - 1)
        for j, more_than in enumerate(self._rates.batch_tail_rates()[: len(rising)]):
            rising[j:] += self._q[: len(rising) - j] @ more_than
        falling = admitted * p.probabilities.sum(axis=1)
        least_rate = (TINY_DIVISOR + _CLEAR_OF_FLOOR * self._floor) * admitted
        errors = abs(rising - falling) / (falling + least_rate)
        return float(errors.max())

    def _remarks(self) -> Iterator[str]:
        if self.model.capacity:
            yield from self._remarks_on_fraction("loss", self.loss)
        if self.model.effective_patience:
            yield from self._remarks_on_fraction("abandonment", self.abandonment)
        yield from super()._remarks()

    def _remarks_on_fraction(self, name: str, fraction: float) -> Iterator[str]:
        if fraction < _LEAST_FRACTION and self._floor < _LEAST_FRACTION:
            yield f"The {name} is below {_LEAST_FRACTION:g}, which is too small for double precision."
            return
        estimate = self.value_of(name)
        if estimate and not estimate.trusted:
            yield f"The {name}, {estimate.value:.6g}, may be off by {estimate.error:.1e}."
