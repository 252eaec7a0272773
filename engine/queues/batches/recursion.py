"""Batch service by uniformisation and Ramaswami's recursion, which never subtract.

It suits a service time during which few events of the arrival process can occur, such as a constant one.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ...arrivals.generating_function import GeneratingFunction
from ...core import Array, Estimate, Moment, SolverError, lazy, report
from ...core.arrays import EPS, tail_sums
from ...core.tolerances import CHECK_TOLERANCE
from ...distributions.counts import CountDistribution, DeferredSequences, PhaseSplit
from ...distributions.levels import level_moment
from ...numerics.exponential import plus_identity
from ...numerics.ladders import descend, ladder_heights
from ...numerics.ramaswami import RamaswamiRecursion
from ...numerics.sequences import Sequences
from ...service.counts import added
from ...service.discrete import Deterministic
from ..blocks import UNLIMITED, event_counts, needs_too_many_events, service_blocks
from ..modified.lengths import no_phases_at_departures
from .walk import Batches, Boundary, arrivals_below, boundary_from

_MOST_EVENTS = 1200  # empirical: with more in a service, the inversion is the quicker method
_MOST_CONSTANT_EVENTS = 20_000  # empirical: constant service, whose waits need the recursion, may have so many
_LADDER_ROUNDING = 20 * EPS  # empirical: the rounding error of the ladder heights, which the recursion amplifies
# The number falls by z0 only beyond a full batch, so its tilted terms rise to about z0²ᵇ. If log z0ᵇ is above this,
# they could overflow. The probabilities then underflow within a few batches, so the recursion needs no tilt.
_LOG_TOO_STEEP = 100.0
_REPORT_EVERY = 64  # the events between two reports of progress


def events_in_a_batch(queue: Batches) -> int | None:
    """Return the most uniformisation events of a full batch that matter, or None if the recursion does not suit."""
    law = queue.full_law
    most = _MOST_CONSTANT_EVENTS if law.is_constant else _MOST_EVENTS
    if not (queue.pole and law.has_event_counts) or queue.rates.delta * law.mean > most:
        return None
    if needs_too_many_events(queue.model.arrivals, law, UNLIMITED):
        return None
    try:
        events = len(event_counts(queue.rates, law, UNLIMITED, queue.pole).masses)
    except SolverError:
        return None
    return events if events <= most else None


def _can_be_tilted(queue: Batches, A: Array) -> bool:
    """Return whether the terms times z0ⁿ stay in range, and no block that matters at z0 has underflowed."""
    assert queue.pole
    tilt = queue.pole.tilt
    last = np.flatnonzero(A.any(axis=(1, 2)))[-1]
    log_share = math.log(A[last].max()) + tilt * (last - queue.most)  # of the last block in A(z0), which is about z0ᵇ
    return bool(tilt * queue.most < _LOG_TOO_STEEP and log_share < math.log(CHECK_TOLERANCE))


class Events:
    """The events of the uniformised arrival process, which multiply a polynomial in z by P(z) = I + D(z)/δ.

    With `from_left`, its coefficients are column vectors.
    """

    def __init__(self, rates: GeneratingFunction, *, from_left: bool = False) -> None:
        stay = np.maximum(plus_identity(rates.D0 / rates.delta), 0)
        moves = rates.matrices / rates.delta
        self._stay = stay.T if from_left else stay
        self._moves = list(zip(rates.sizes.tolist(), moves.swapaxes(1, 2) if from_left else moves, strict=True))

    def after_one(self, vectors: Array, *, gathering: bool = False) -> Array:
        """Apply one event to vectors by level and phase. What passes the last level is dropped, or gathered in it."""
        levels, phases = vectors.shape[-2:]
        flat = vectors.reshape(-1, phases)
        product = (flat @ self._stay).reshape(vectors.shape)
        for size, move in self._moves:
            moved = (flat @ move).reshape(vectors.shape)
            fitting = max(levels - size, 0)
            product[..., size:, :] += moved[..., :fitting, :]
            if gathering:
                product[..., -1, :] += moved[..., fitting:, :].sum(axis=-2)
        return product


class BatchRecursion:
    """The boundary and the number in the system, if a full batch has so many `events`."""

    method = "p_n and q_n by Ramaswami's recursion, without subtraction"

    def __init__(self, queue: Batches, events: int) -> None:
        self._queue = queue
        self.events = events
        A, self._C = service_blocks(queue.rates, queue.full_law, UNLIMITED, queue.pole)
        self._can_be_tilted = _can_be_tilted(queue, A)
        self.A = np.pad(A, ((0, max(queue.most + 2 - len(A), 0)), (0, 0), (0, 0)))
        ladder, self.error, self._unsettled = ladder_heights(self.A, queue.most, queue.stride)
        self._descent = descend(self.A, ladder)

    @lazy
    def boundary(self) -> Boundary:
        """The boundary probabilities."""
        queue = self._queue
        arriving = arrivals_below(queue, self._descent.ladder)
        one_event = np.maximum(plus_identity(arriving / queue.rates.delta), 0)
        after_events = [np.eye(queue.rates.phases, len(arriving))]
        for _ in range(self.events - 1):
            after_events.append(after_events[-1] @ one_event)
        after_batches = np.tensordot(self._event_counts, after_events, axes=1)
        amplification = 1 / (1 - queue.model.rho) + queue.most
        return boundary_from(queue, arriving, after_batches, self.error + _LADDER_ROUNDING * amplification)

    @property
    def tilt(self) -> float:
        """log z0, or 0 if the recursion is not tilted."""
        return self._levels[0].tilt

    @property
    def accuracy(self) -> float:
        """The relative error of the probabilities."""
        return self.boundary.accuracy + (self.error + _LADDER_ROUNDING) * self._levels[0].amplification

    def left_behind(self, levels: Array) -> tuple[Estimate, Estimate]:
        """Return the rates, by phase, of the full batches that leave so many waiting, and of those that leave more."""
        value, error = self._left_behind(levels)
        masses, tails = np.hsplit(value, 2)
        mass_errors, tail_errors = np.hsplit(error, 2)
        return Estimate(masses, mass_errors), Estimate(tails, tail_errors)

    def distribution(self, name: str, mean: Callable[[], Moment], *, departures: bool) -> CountDistribution:
        """Return the distribution of the number at `departures` or at any time."""
        recursion, _ = self._levels
        kernel = self._kernel(departures=departures)
        moments = partial(level_moment, recursion, kernel, self.accuracy)
        series = DeferredSequences(recursion.tilt, partial(recursion.sequences, kernel))
        split = no_phases_at_departures if departures else lambda: self._by_phase
        bias = recursion.bias(self._unsettled)
        return CountDistribution(name, moments, self.accuracy, series, (0, 1), split, bias=bias)

    def mean_by_summation(self, rough: float) -> Moment:
        """Return the mean number at any time, in closed form."""
        return level_moment(self._levels[0], self._kernel(departures=False), self.accuracy, order=1)

    def totals(self) -> Array:
        """Return the sum of the vectors q_n."""
        return self._levels[0].totals @ self._kernels.sum(axis=0)

    @lazy
    def _event_counts(self) -> Array:
        """Row k is the distribution of the number of events during a batch of k < b."""
        queue = self._queue
        counts = [queue.model.law.event_counts(queue.rates.delta, self.events)]
        if not queue.extra:
            return np.tile(counts[0].masses, (queue.most, 1))
        one_more = Deterministic(queue.extra).event_counts(queue.rates.delta, self.events)
        for _ in range(queue.most - 1):
            counts.append(added(counts[-1], one_more))
        return np.array([each.masses for each in counts])

    def _partial_batches(self) -> tuple[Array, Array]:
        """Return the rate at which partial batches end with each number waiting, and their share of each q_n."""
        queue = self._queue
        starts = self.boundary.partial
        times = tail_sums(self._event_counts.T) / queue.rates.delta  # by the events so far, and by the size
        events = Events(queue.rates)
        sums = np.zeros((2, len(self.A) + queue.most, queue.rates.phases))
        for count in reversed(range(self.events)):  # Horner's rule
            if count % _REPORT_EVERY == 0:
                report("Counting arrivals in a service", 1 - count / self.events)
            sums = events.after_one(sums)
            sums[0, 0] += self._event_counts[:, count] @ starts
            sums[1, : queue.most] += times[count, :, None] * starts
        return sums[0], sums[1]

    @lazy
    def _levels(self) -> tuple[RamaswamiRecursion, float]:
        """The recursion, and the factor that turns its vectors into rates and probabilities.

        The first half of its vector n is the rate of the full batches that leave n waiting. The second half, which
        does not feed the recursion, is the probability of n in the system outside the full batches.
        """
        queue = self._queue
        rates = queue.rates
        ladder, visits, R = self._descent
        ending, outside_full = self._partial_batches()
        outside_full[: queue.least] += self.boundary.idle

        entering = np.pad(ending, ((0, rates.largest_batch), (0, 0)))
        for size, matrix in zip(rates.sizes, rates.matrices, strict=True):
            entering[size : size + queue.least] += self.boundary.idle @ matrix
        for level in reversed(range(queue.most + 1, len(entering))):
            entering[level - queue.most : level] += (entering[level] @ ladder).reshape(queue.most, -1)
        source = entering[queue.most :] @ visits
        source[1 : len(R) + 1] += source[0] @ R

        both: Array = np.zeros((max(len(source), len(outside_full)), 2, rates.phases))
        both[: len(source), 0] = source
        both[: len(outside_full), 1] = outside_full
        both = both.reshape(len(both), -1)
        widened = np.pad(R, ((0, 0), (0, rates.phases), (0, rates.phases)))
        recursion = RamaswamiRecursion(both[:1], both[1:], widened, tilt=None if self._can_be_tilted else 0.0)
        return recursion, float(outside_full.sum() / recursion.totals[rates.phases :].sum())

    @lazy
    def _left_behind(self) -> Sequences:
        recursion, scale = self._levels
        return recursion.convolutions(scale * np.eye(recursion.size, self._queue.rates.phases)[None])

    @lazy
    def _kernels(self) -> Array:
        """The matrices whose convolution with the recursion's vectors gives the vectors q_n."""
        phases = self._queue.rates.phases
        kernels = np.zeros((self._queue.most + len(self._C), 2 * phases, phases))
        kernels[self._queue.most :, :phases] = self._C
        kernels[0, phases:] = np.eye(phases)
        return self._levels[1] * kernels

    def _kernel(self, *, departures: bool) -> Array:
        """Return the vectors whose convolution with the recursion's vectors gives p_n, or else q_n."""
        if not departures:
            return self._kernels.sum(axis=2)
        ahead = self._queue.rates.batch_tail_rates() / self._queue.model.arrivals.arrival_rate
        kernel = np.zeros((len(self._kernels) + len(ahead) - 1, self._kernels.shape[1]))
        for count, by_phase in enumerate(ahead):
            kernel[count : count + len(self._kernels)] += self._kernels @ by_phase
        return kernel

    @lazy
    def _by_phase(self) -> PhaseSplit:
        arrivals = self._queue.model.arrivals
        series = self._levels[0].convolutions(self._kernels)
        return PhaseSplit(series, arrivals.pi, arrivals.recurrent)
