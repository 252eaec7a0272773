"""The solver for a single server that takes its customers in batches."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ...core import TOO_LONG, Aim, Array, Check, Estimate, Moment, Solver, lazy, product_flops, seconds_for
from ...core.arrays import EPS
from ...distributions.base import Support
from ...distributions.continuation import Continuation
from ...distributions.inverted import NO_ATOMS, InvertedTime, TimeTransform, moments_of, time_distribution
from ...distributions.times import CLEAR_DISTANCE, TimeDistribution
from ..forecasts import LADDER_STEPS
from ..model import Queue
from ..modified.lengths import InvertedLengths
from ..modified.solution import ModifiedSolution
from ..poles.continuations import Equation, continuation
from ..single_server.forecasts import forecast_inversion
from ..solution import QueueSolution
from .constant import ConstantTimes
from .inversion import Transforms, TruncatedWalk
from .recursion import BatchRecursion, events_in_a_batch
from .waits import BatchTimes
from .walk import Batches, Boundary, mean_waiting

_LEVELS_A_PLACE = 8  # a step for the ladder heights descends through so many levels for each place in a batch
_CALLS_A_LEVEL = 4  # empirical: of NumPy, for each of those levels
_PRODUCTS = 100  # empirical: the eigenvectors and the boundary are worth so many products of matrices of order bM
_INVERSIONS = 10  # empirical: the number in the system costs so many easy inversions
_TIME_WORK = 4e6  # empirical: the samples of one Fourier series, times the numbers that each works on
_TIME_POINTS = 1 << 10, 1 << 15  # empirical: the fewest and the most such samples that are allowed
_KINKS_RESOLVED = 16  # the shortest Fourier series sees the frequency of the kinks, if its interval holds so few
_FIRST_INTERVAL = 4, 16  # an inversion's first interval: so many mean times, but no more than so many full batches


class BatchServiceSolver(Solver):
    """Solves the BMAP/G/1 queue with batch service, by the ladder heights of the number waiting."""

    model_type = Queue
    name = "batch-service"
    handles = frozenset({"batch_service"})

    def supports(self, model: Queue) -> str | None:
        if not model.batch_service:
            return "needs batch service"
        if not model.service.independent_law:
            return "needs independent service times"
        return None if self.cost(model) <= TOO_LONG else "would take too much time or memory"

    def cost(self, model: Queue) -> float:
        most = model.scaled_batches.most
        levels = LADDER_STEPS * _LEVELS_A_PLACE * most
        flops = levels * most * product_flops(model.states) + _PRODUCTS * product_flops(most * model.states)
        return seconds_for(calls=levels * _CALLS_A_LEVEL, flops=flops) + _INVERSIONS * forecast_inversion(model)

    def solve(self, model: Queue, aim: Aim) -> "BatchSolution":
        return BatchSolution(model, aim)


class BatchSolution(ModifiedSolution):
    __doc__ = QueueSolution.__doc__

    @lazy
    def z0(self) -> float | None:  # type: ignore[override]
        """The decay rate of the tails."""
        pole = self._queue.pole
        if pole and pole.strength is not None:
            return math.exp(pole.tilt)
        if isinstance(self._walk, BatchRecursion) and self._walk.tilt:
            return math.exp(self._walk.tilt)
        return None

    @property
    def simulates_times(self) -> bool:
        return self._queue.least > 1

    @property
    def method(self) -> str:
        return f"The number waiting as each batch leaves, by its ladder heights; {self._lengths.method}"

    @property
    def utilisation(self) -> float:
        """The share of the time that the server is busy."""
        idle = float(self._boundary.idle.sum())
        if idle < 1 / 2:
            return 1 - idle
        # Those served in full batches are all the rest, so this needs no subtraction from 1.
        queue = self._queue
        unused = queue.model.law.mean * (1 - np.arange(queue.most) / queue.most)
        return self.model.rho + float(unused @ self._boundary.partial.sum(axis=1))

    @lazy
    def _queue(self) -> Batches:
        return Batches(self.model)

    @lazy
    def _walk(self) -> BatchRecursion | TruncatedWalk:
        events = events_in_a_batch(self._queue)
        return BatchRecursion(self._queue, events) if events else TruncatedWalk(self._queue)

    @property
    def _boundary(self) -> Boundary:
        return self._walk.boundary

    @lazy
    def _lengths(self) -> BatchRecursion | InvertedLengths:  # type: ignore[override]
        if isinstance(self._walk, BatchRecursion):
            return self._walk
        return Transforms(self._queue, self._boundary).lengths()

    def _continuation(self, *, departures: bool) -> Continuation:
        queue = self._queue
        equation = Equation(self.model, queue.rates, queue.full_law, queue.most, queue.pole, [self.model.law])
        vectors = Transforms(queue, self._boundary).vectors
        growth = queue.most + queue.rates.largest_batch - 1
        return continuation(equation, vectors, growth, offset=0, departures=departures)

    @lazy
    def _ending_idleness(self) -> Array:
        """The rate of the arrivals that set the server to work, by their size and the number already waiting."""
        rates = self._queue.rates
        present = np.add.outer(rates.sizes, np.arange(self._queue.least))
        return rates.batch_rates @ self._boundary.idle.T * (present >= self._queue.least)

    @lazy
    def _wait_probability(self) -> Moment:  # type: ignore[override]
        queue = self._queue
        room = queue.most - np.arange(queue.least)
        taken_at_once = np.minimum.outer(queue.rates.sizes, room)
        at_once = float((self._ending_idleness * taken_at_once).sum()) / self.model.arrivals.arrival_rate
        if queue.rates.phases == queue.rates.largest_batch == queue.least == 1:  # Poisson arrivals see time averages
            return Moment(self.utilisation, self._boundary.accuracy * self.utilisation)
        return Moment(1 - at_once, self._boundary.accuracy * at_once + EPS)

    @property
    def _mean_in_service(self) -> float:
        queue = self._queue
        starts = np.append(self._boundary.partial.sum(axis=1), self._boundary.full)
        return float(starts @ (np.arange(queue.most + 1) * queue.mean_times))

    def _waiting_by_formula(self) -> Moment:
        return mean_waiting(self._queue, self._boundary)

    def _busy_period(self) -> Moment:
        beginnings = float(self._ending_idleness.sum())
        if not beginnings:  # it has underflowed
            return Moment(math.inf, 0.0)
        period = self.utilisation / beginnings
        floor = 0.0 if isinstance(self._walk, BatchRecursion) else self._walk.floor / self._boundary.idle.sum()
        return Moment(period, period * (self._boundary.accuracy + floor))

    @lazy
    def _times(self) -> BatchTimes:
        return BatchTimes(self._queue, self._boundary)

    @lazy
    def _constant_times(self) -> ConstantTimes | None:
        if not (self.model.law.is_constant and isinstance(self._walk, BatchRecursion)):
            return None
        times = ConstantTimes(self._queue, self._walk)
        return times if times.is_affordable else None

    def _exact_time(self, name: str, mean: Moment, *, sojourn: bool) -> TimeDistribution:
        queue = self._queue
        transform = self._transform(mean, sojourn=sojourn)
        has_variance = self.model.law.tail_index > 3
        shortest = self.model.law.shortest + queue.extra if sojourn else 0.0
        if not self._constant_times:
            rough = self._between_bounds(transform) if sojourn and queue.extra else None
            return time_distribution(name, transform, mean, shortest, has_variance=has_variance, rough=rough)
        assert isinstance(self._walk, BatchRecursion)
        span = queue.full_law.mean
        return TimeDistribution(
            name,
            moments_of(transform, mean, has_variance=has_variance),
            self._walk.accuracy,
            transform.decay,
            self._constant_times.sojourn if sojourn else self._constant_times.wait,
            span,
            span,
            support=Support(shortest),
            jumps=transform.atoms[0].tolist() if sojourn else (),
            panels=1,
        )

    def _transform(self, mean: Moment, *, sojourn: bool) -> TimeTransform:
        queue = self._queue
        times = self._times
        accuracy = self._boundary.accuracy
        work = queue.most * queue.rates.phases**2
        if sojourn and queue.extra:
            accuracy += times.accuracy_of_sizes
            work = times.work_of_sizes
        typical = mean.value if math.isfinite(mean.value) else queue.full_law.mean
        first_interval = np.multiply(_FIRST_INTERVAL, [max(typical, self.model.law.mean), queue.full_law.mean]).min()
        return TimeTransform(
            times.sojourn if sojourn else times.wait,
            self._atoms(sojourn=sojourn),
            queue.pole.theta if queue.pole else 0.0,
            float(first_interval),
            accuracy,
            int(np.clip(_TIME_WORK / work, *_TIME_POINTS)),
            self._early_kinks(float(first_interval)),
        )

    def _early_kinks(self, first_interval: float) -> tuple[float, float] | None:
        """Return the scale of the kinks that each size of a batch makes, and the time by which two batches have ended.

        A Fourier series for the usual first interval would stop short of their frequency, and never notice them.
        """
        queue = self._queue
        scale = _KINKS_RESOLVED * queue.extra
        is_needed = queue.most > 1 and 0 < scale < first_interval
        return (scale, 2 * queue.full_law.mean) if is_needed else None

    def _atoms(self, *, sojourn: bool) -> tuple[Array, Array]:
        """Return the atoms of those who find the server idle, and are taken at once."""
        queue = self._queue
        sizes = np.minimum(queue.rates.sizes, queue.most)
        shares = sizes * self._ending_idleness[:, 0] / self.model.arrivals.arrival_rate
        if not sojourn:
            return np.zeros(1), np.array([shares.sum()])
        values, masses = self.model.law.known_atoms
        return np.add.outer(sizes * queue.extra, values).ravel(), np.outer(shares, masses).ravel()

    def _between_bounds(self, transform: TimeTransform) -> Callable[[Array], Estimate]:
        """Return a quick tail of the sojourn, which lies between those with the smallest batch and with a full one."""
        smallest, full = (
            InvertedTime(transform.rough()._replace(stieltjes=partial(self._times.with_batch_of, size), atoms=NO_ATOMS))
            for size in (1, self._queue.most)
        )

        def tail(t: Array) -> Estimate:
            low = smallest(t, tail=True)
            high = full(t, tail=True)
            half_width = abs(high.value - low.value) / 2  # the bounds are sure, so they need no further margin
            return Estimate((low.value + high.value) / 2, half_width / CLEAR_DISTANCE + low.error + high.error)

        return tail

    def _boundary_checks(self) -> Iterator[Check]:
        yield Check("converged", "the ladder heights have converged", self._walk.error)

    def _remarks(self) -> Iterator[str]:
        if self._queue.pole is None:
            yield "The service law is heavy-tailed, so the queue's tail is not geometric and there is no z0."
        elif self.z0 is None:
            yield "The tail falls too fast for z0 to be computed."
        yield from super()._remarks()
