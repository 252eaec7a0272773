"""The distributions p_n and q_n of the queue length by Ramaswami's recursion (1988), in place of the FFT.

The recursion is the quicker method when there are many phases and few customers arrive in one service. It is also
the fallback where the FFT is inaccurate. A rare phase with heavy traffic may determine the pole z0 and yet contribute
almost nothing to the first levels. The scaled sequence p_n·z0ⁿ then falls far below its first terms, and in an FFT
their rounding errors swamp it. The recursion adds only non-negative terms, so every level keeps its relative accuracy.

The vectors q_n are the stationary vectors of the M/G/1-type chain whose blocks are the A_k at every level, the empty
one included (Takine, 2000). A departure leaves behind as many customers as an arriving one finds, which gives p_n.

References
----------
T. Takine, "A new recursion for the queue length distribution in the stationary BMAP/G/1 queue", 2000.
"""

import math
from functools import cache, partial
from typing import Self

import numpy as np

from ...arrivals.base import Arrivals
from ...arrivals.generating_function import GeneratingFunction
from ...core import Moment, SolverError, lazy, seconds_for
from ...core.arrays import EPS, Array, with_unit_row_sums
from ...core.tolerances import TINY_DIVISOR
from ...distributions.counts import CountDistribution, PhaseSplit
from ...distributions.levels import level_moment, levels_by_phase
from ...numerics.elimination import fundamental_matrix
from ...numerics.ladders import horner_sums, refine_small_entries
from ...numerics.markov import stationary
from ...numerics.ramaswami import RamaswamiRecursion
from ...numerics.sequences import Sequences
from ...service.base import ServiceLaw
from ...service.correlated import ServiceMAP
from ...service.counts import Counts
from ..blocks import NEGLIGIBLE_EXPONENT, UNLIMITED, arrival_blocks, arrival_blocks_work, event_counts
from ..model import Queue
from .lengths import length_constants
from .transform import StationaryTransform

_MOST_WORK = 4e10  # empirical: so many arithmetic operations take some seconds
_MOST_BLOCKS = 5000  # empirical: so do this many blocks of a service MAP, however small they are
_FALLBACK_WORK = 20  # empirical: as a fallback, the recursion takes so many operations times (blocks · states)²
_SPREAD = 12  # standard deviations, beyond which the number of events in a service is negligible
_LARGEST_TILT = 30.0  # with a larger log z0, the tilted blocks would come near to overflow
_SAFETY = 20  # empirical: a probability's error is below this many times those that can be measured
_LEAST_DEPTH = 46.0  # blocks are kept at least until their effect falls to e^−46, which is 10⁻²⁰
_MOST_LEVELS = 1e5  # this limits the time; higher levels come from an inversion
_MOST_ENTRIES = 1e7  # this limits the memory that the levels take
_USUAL_LEVELS = 1000  # empirical: the levels that are read for each customer of a batch
_SETUP_CALLS = 4000  # empirical: the calls of NumPy that even the smallest recursion is worth
_REFINING_STEPS = 5  # empirical: the most subtraction-free steps for the small entries of G
_REFINED = 1e-11  # empirical: the relative change that ends those steps
_UNDERFLOW = 1e-290  # smaller blocks are about to underflow
_LOG_GUARD = 1e-320  # added to the size of a block, this keeps its logarithm finite


def forecast_recursion(model: Queue) -> float:
    """Forecast the seconds that the recursion takes as the main method, before the pole is known."""
    law = model.scaled_service.independent_law
    if not (law and law.abscissa and law.has_event_counts):
        return math.inf
    rates = GeneratingFunction.of(model.arrivals)
    if _is_birth_and_death(rates, law):
        return _seconds(rates, 1)
    longest_service = min(law.longest, law.mean + NEGLIGIBLE_EXPONENT / law.abscissa)
    events = rates.delta * longest_service
    return _seconds(rates, events + _SPREAD * (math.sqrt(events) + 1))


def recursion_seconds(queue: StationaryTransform) -> float:
    """Forecast the same once the pole is known. It is infinite where the recursion cannot be the main method."""
    if not (queue.is_geometric and queue.tilt < _LARGEST_TILT):
        return math.inf
    if _is_birth_and_death(queue.rates, queue.modes.law):
        return _seconds(queue.rates, 1)
    counts = _event_counts(queue)
    if not counts:
        return math.inf
    return _seconds(queue.rates, len(counts[0].masses))


def _is_birth_and_death(rates: GeneratingFunction, law: ServiceLaw | None) -> bool:
    """Whether the queue is a quasi-birth-and-death process, whose three blocks of rates can stand in for the A_k."""
    return law is not None and law.is_exponential and rates.largest_batch == 1


def _seconds(rates: GeneratingFunction, events: float) -> float:
    """Forecast the time for the blocks and the usual levels, if a service has up to so many uniformisation events."""
    block_flops = arrival_blocks_work(rates, events)
    if block_flops >= _MOST_WORK:
        return math.inf
    blocks = events * rates.largest_batch
    levels = _USUAL_LEVELS * rates.largest_batch
    flops_a_level = blocks * 2 * rates.phases**2  # a vector times each block
    return seconds_for(calls=_SETUP_CALLS, flops=block_flops + levels * flops_a_level)


class LengthRecursion:
    """The recursion of one queue, from its blocks A_k and its first-passage matrix G.

    If it is the `main` method, it may run for many more levels, and takes the decay rate from the queue's pole.
    """

    def __init__(self, queue: StationaryTransform, A: Array, G: Array, *, main: bool) -> None:
        self._queue = queue
        self._in_rates = _is_birth_and_death(queue.rates, queue.modes.law)
        self._A = A if self._in_rates else padded(A)
        self._main = main
        refine_small_entries(self._improved, with_unit_row_sums(G), _REFINING_STEPS, _REFINED)
        self._R = self._jumps[2:] @ self._visits
        self._any_time = self._chain(self._jumps[1:] if self._in_rates else self._jumps)

    def _improved(self, G: Array) -> Array:
        """Take one step for G. Unlike `descend`, this keeps the Horner sums, from which R is then formed once."""
        self._G = with_unit_row_sums(G)
        self._jumps = horner_sums(self._A, self._G)
        self._visits = fundamental_matrix(self._jumps[1], self._A[0].sum(axis=1))
        return self._visits @ self._A[0]

    @classmethod
    def of(cls, queue: StationaryTransform, G: Array, *, main: bool) -> Self | None:
        """Set up the recursion, or return None if it would be slow."""
        A = _blocks(queue)
        if A is None:
            return None
        if not main and _FALLBACK_WORK * len(A) ** 2 * G.size > _MOST_WORK:
            return None
        return cls(queue, A, G, main=main)

    def sequences(self, *, departures: bool) -> Sequences:
        """Return the probabilities and their tails, at `departures` or at an arbitrary time."""
        return self._any_time.sequences(self._kernel(departures))

    def moment(self, order: int, *, departures: bool) -> Moment:
        """Return the mean (order 1) or the variance (order 2), in closed form."""
        return level_moment(self._any_time, self._kernel(departures), self.accuracy, order)

    def mean_waiting(self) -> Moment:
        """Return the mean number of customers who wait."""
        value = float(self._any_time.tail_moments(1)[0].sum())
        return Moment(value, self.accuracy * value)

    def distribution(self, name: str, arrivals: Arrivals, bias: float, *, departures: bool) -> CountDistribution:
        """Return the whole distribution. Its asymptote is the pole's, which needs no level to be computed."""
        queue = self._queue
        assert queue.pole
        series = self.sequences(departures=departures)
        p_constants, q_constants = length_constants(queue, queue.pole, queue.residue(queue.pole)).reshape(2, 2)
        constants = p_constants if departures else q_constants
        series.constants = constants * math.exp(-queue.tilt * series.offset)
        split = cache(partial(self.by_phase, arrivals, departures=departures))
        moments = partial(self.moment, departures=departures)
        return CountDistribution(name, moments, self.accuracy, series, (0, 1), split, bias=bias)

    def by_phase(self, arrivals: Arrivals, *, departures: bool) -> PhaseSplit:
        """Return the joint distribution with the phase."""
        chain = self._departures if departures else self._any_time
        return levels_by_phase(chain, arrivals.recurrent, arrivals.phases)

    @lazy
    def accuracy(self) -> float:
        """The relative error, from how far q_0 and the sum of the q_n are from their known values.

        Slow phases magnify the errors of the blocks in both. The sum is weighted by each phase's share of the tail too.
        """
        queue = self._queue
        chain = self._any_time
        assert queue.pole
        idle_miss = abs(chain.first.sum() / (1 - queue.rho) - 1)
        phase_misses = abs(chain.totals - queue.pi)
        tail_miss = phase_misses @ queue.pole.v / (queue.pi @ queue.pole.v)
        largest_miss = float(max(idle_miss, phase_misses.sum(), tail_miss))
        return queue.accuracy + _SAFETY * (largest_miss + EPS)

    def _kernel(self, departures: bool) -> Array:
        """Return the weights that turn the vectors q_n into probabilities. Row k is for k ahead in the same batch."""
        queue = self._queue
        if departures:
            by_phase = queue.rates.batch_tail_rates() / queue.arrival_rate
        else:
            by_phase = np.ones((1, queue.rates.phases))
        return np.tile(by_phase, queue.modes.count)

    @lazy
    def _departures(self) -> RamaswamiRecursion:
        """The chain embedded at departures. After an idle period, a service starts at the size of the first batch."""
        if self._in_rates:  # a departure leaves n behind as often as there are n + 1 in the system
            q1 = self._any_time.first @ self._R[0]
            return self._recursion(q1, q1 @ self._R[0])
        rates = self._queue.rates
        A = self._A
        idle_times = fundamental_matrix(rates.D0, rates.batch_rates.sum(axis=0))
        first_batches = self._queue.modes.expand(idle_times @ rates.matrices)
        from_empty = np.zeros((len(A) + rates.largest_batch, *A.shape[1:]))
        for k, block in zip(rates.sizes, first_batches, strict=True):
            from_empty[k - 1 : k - 1 + len(A)] += block @ A
        return self._chain(horner_sums(from_empty, self._G))

    def _chain(self, jumps: Array) -> RamaswamiRecursion:
        """Return the recursion for the chain whose blocks from the empty level have these Horner sums."""
        empty = stationary(jumps[0])
        return self._recursion(empty[None], empty @ jumps[1:] @ self._visits)

    def _recursion(self, first: Array, source: Array) -> RamaswamiRecursion:
        if not self._main:
            return RamaswamiRecursion(first, source, self._R)
        most_levels = min(_MOST_LEVELS, _MOST_ENTRIES / first.size, _MOST_WORK / self._R.size)
        return RamaswamiRecursion(first, source, self._R, self._queue.tilt, round(most_levels))


def padded(A: Array) -> Array:
    """Append two blocks of zeros to the A_k, so that there are always blocks for staying level and for going up."""
    return np.pad(A, ((0, 2), (0, 0), (0, 0)))


def _depth(queue: StationaryTransform) -> float:
    """Return the depth in e^−depth at which blocks are dropped.

    Their effect is relative to the first terms of p_n·z0ⁿ, so it must be smaller by as much as that sequence falls.
    """
    assert queue.pole
    limit = float(queue.residue(queue.pole).sum())
    fall = min(max(limit, TINY_DIVISOR), 1)
    return min(_LEAST_DEPTH - math.log(fall), NEGLIGIBLE_EXPONENT)


def _event_counts(queue: StationaryTransform) -> list[Counts]:
    """Return the uniformisation events in one service, for each service law. The list is empty if that fails."""
    try:
        return [event_counts(queue.rates, law, UNLIMITED, queue.pole, _depth(queue)) for law, _ in queue.modes.laws()]
    except SolverError:
        return []


def _blocks(queue: StationaryTransform) -> Array | None:
    """Compute the blocks A_k over modes and phases, or None if that would be slow."""
    modes = queue.modes
    rates = queue.rates
    if not any(modes.laws()):  # a service MAP
        return map_blocks(queue, modes.service)
    if _is_birth_and_death(rates, modes.law):
        return np.array([np.eye(rates.phases) / modes.mean, rates.D0, rates.matrices[0]])
    counts = _event_counts(queue)
    if not (queue.pole and counts):
        return None
    work = sum(arrival_blocks_work(rates, len(events.masses)) for events in counts)
    if work > _MOST_WORK:
        return None
    by_law = [arrival_blocks(rates, events, queue.pole, _depth(queue)) for events in counts]
    if modes.law:
        return by_law[0]
    length = max(map(len, by_law))
    total = np.zeros((length, len(queue.g), len(queue.g)))
    for blocks, (_, share) in zip(by_law, modes.laws(), strict=True):
        total[: len(blocks)] += np.kron(share, blocks)
    return total


def map_blocks(queue: StationaryTransform, service: ServiceMAP) -> Array | None:
    """Compute the blocks for a service MAP, or None if they do not become negligible soon enough.

    They follow from the expected time that one service spends in each joint state of the service MAP and the
    arrival process, with k arrivals so far.
    """
    rates = queue.rates
    among = queue.modes.among
    mode_identity = np.eye(len(service.P))
    phase_identity = np.eye(rates.phases)
    silent_moves = np.kron(service.S0, phase_identity) + np.kron(mode_identity, rates.D0)
    leaving = np.add.outer(service.S1.sum(axis=1), rates.batch_rates.sum(axis=0)).ravel()
    stay = fundamental_matrix(silent_moves, leaving)  # the expected times until the next arrival or departure
    steps = np.kron(mode_identity, rates.matrices) @ stay
    times = [np.kron(mode_identity[among], phase_identity) @ stay]
    work_a_block = len(steps) * len(stay) ** 3
    most_blocks = min(_MOST_BLOCKS, round(_MOST_WORK / work_a_block))
    peak = -math.inf
    for k in range(1, most_blocks):
        time = 0 * times[0]
        for size, step in zip(rates.sizes, steps, strict=True):
            if size <= k:
                time += times[k - size] @ step
        times.append(time)
        latest = max(block.max() for block in times[-rates.largest_batch :]) / times[0].max()
        log_weight = math.log(latest + _LOG_GUARD) + queue.tilt * k
        peak = max(peak, log_weight)
        if log_weight < peak - NEGLIGIBLE_EXPONENT or latest < _UNDERFLOW:
            completions = np.kron(service.S1[:, among], phase_identity)
            return np.array(times) @ completions
    return None
