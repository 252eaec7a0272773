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
from ..numerics.series import Table
from .model import Queue
from .solution import QueueSolution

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
        return Scaled(self.rows, self.scales - np.log(self.rows.sum(axis=1) @ np.exp(self.scales)))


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
        return self._count("Number at departures", self._levels[0], self._departures_by_phase, left=1)

    @lazy
    def at_any_time(self) -> CountDistribution:
        """The number in the system, averaged over time."""
        return self._count("Number at any time", self._levels[1], True, left=0)

    @lazy
    def loss(self) -> float:
        """The fraction of the customers who find the buffer full."""
        return self._flows[0] / self.model.arrivals.arrival_rate if self.model.capacity else 0.0

    def mean_wait_with_error(self) -> Moment:
        waiting = np.maximum(np.arange(len(self._q)) - self.model.servers, 0) @ self._q.sum(axis=1)
        wait, cut_off = float(waiting / self._flows[1]), self._floor * len(self._q) / self._flows[1]
        return Moment(wait, self._accuracy * wait + cut_off)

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
        return 100 * EPS * (len(self._q) + 100)

    @property
    def _admitted_share(self) -> float:
        return self._flows[1] / self.model.arrivals.arrival_rate

    @lazy
    def _q(self) -> Array:
        return self._levels[1].probabilities

    @lazy
    def _flows(self) -> tuple[float, float]:
        """The rates at which customers are lost, and admitted."""
        free, lost, admitted = (self.model.capacity or math.inf) - np.arange(len(self._q)), 0.0, 0.0
        for size, batch_rates in zip(self._rates.sizes, self._rates.batch_rates, strict=True):
            flow = self._q @ batch_rates
            lost, admitted = lost + flow @ np.maximum(size - free, 0), admitted + flow @ np.minimum(size, free)
        return float(lost), float(admitted)

    def _count(self, name: str, levels: Scaled, by_phase: bool, left: int) -> CountDistribution:
        (rows, scales), arrivals, floor = levels, self.model.arrivals, self._floor

        def split() -> PhaseSplit:
            if not by_phase:
                raise ModelError("by_phase", "for this queue, it is offered at any time but not at departures")
            totals = np.zeros(arrivals.phases)
            totals[arrivals.recurrent] = np.exp(scales) @ rows
            return PhaseSplit(Table(rows, scales, floor), totals, arrivals.recurrent)

        masses, series = rows.sum(axis=1) * np.exp(scales), Table(rows.sum(axis=1, keepdims=True), scales, floor)
        moments, largest = partial(sums.table_moment, masses, self._accuracy), (self.model.capacity or math.inf) - left
        return CountDistribution(name, moments, self._accuracy, series, (0, 1), split, largest)

    def _time_without_waiting(self, name: str, *, sojourn: bool) -> TimeDistribution | None:
        """Return the distribution of the wait, which is 0, or of the service, where there is no room to wait."""
        law = self.model.law
        if sojourn and law.cdf_and_sf(np.zeros(1)) is None:
            return None

        # The exponential of a phase-type generator loses small probabilities, and does not say so.
        staged = sojourn and not law.is_exponential and law.as_phase_type()
        inversion = SaddlePointInversion(lambda s: law.transform(-s), (0, 1), law.mean, law.abscissa, 0)

        def side(t: Array, tail: bool) -> Estimate:
            if staged:
                return inversion(t, tail)
            both = law.cdf_and_sf(t) if sojourn else None
            return Estimate(both[tail] if both else np.full(len(t), float(not tail)), 0 * t)

        def moment(order: int) -> Moment:
            value = (law.mean if order == 1 else law.moment(2) - law.mean**2) if sojourn else 0.0
            return Moment(value, 10 * EPS * law.moment(order) if value else 0.0)

        support = Support(law.shortest, law.longest, law.atoms is not None) if sojourn else Support(largest=0.0)
        decay = law.abscissa if sojourn and law.abscissa < math.inf else 0.0
        tail, head = partial(side, tail=True), partial(side, tail=False)
        return TimeDistribution(name, moment, self._accuracy, decay, tail, law.mean, None, head, support)

    def _checks(self) -> Iterator[Check]:
        model, rates, q, admitted = self.model, self._rates, self._q, self._flows[1]
        served = np.minimum(np.arange(len(q)), model.servers) @ q.sum(axis=1) / model.law.mean
        miss = float(abs((served + self.abandonment * model.arrivals.arrival_rate) / admitted - 1))
        yield Check("throughput", "the servers serve exactly the admitted customers who stay", miss)
        pi = model.arrivals.pi[model.arrivals.recurrent]
        yield Check("phases", "the phase keeps its stationary distribution", float(abs(q.sum(axis=0) - pi).max()))
        rising = np.zeros(len(q) - 1)
        for j, more_than in enumerate(rates.batch_tail_rates()[: len(rising)]):
            rising[j:] += q[: len(rising) - j] @ more_than
        falling = admitted * self._levels[0].probabilities.sum(axis=1)
        crossing = abs(rising - falling) / (falling + (TINY_DIVISOR + _CLEAR_OF_FLOOR * self._floor) * admitted)
        yield Check("crossings", "each level is crossed as often up as down", float(crossing.max()))
        if self._floor:
            yield Check("truncation", "the levels that were cut off are negligible", self._floor)

    def _remarks(self) -> Iterator[str]:
        fractions = {"loss": self.model.capacity, "abandonment": self.model.effective_patience}
        for name in filter(fractions.get, fractions):
            if getattr(self, name) < _LEAST_FRACTION and self._floor < _LEAST_FRACTION:
                yield f"The {name} is below {_LEAST_FRACTION:g}, which is too small for double precision."
            elif (found := self.value_of(name)) and not found.trusted:
                yield f"The {name}, {found.value:.6g}, may be off by {found.error:.1e}."
        yield from super()._remarks()
