"""The matrices A_k of the number of arrivals during one service, by uniformisation (Jensen, 1953).

The arrival process is observed at the events of a Poisson process of rate δ, the largest rate of leaving a phase.
A_k is then a sum of non-negative terms, one for each number of events in the service, so that small entries keep
their relative accuracy.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrivals.base import Arrivals
from ..arrivals.generating_function import GeneratingFunction
from ..core import Array, SolverError, report
from ..core.arrays import tail_sums
from ..core.tolerances import LOG_SMALL, TINY
from ..numerics.elimination import fundamental_matrix
from ..numerics.exponential import plus_identity
from ..numerics.markov import stationary
from ..service.base import ServiceLaw
from ..service.counts import Counts
from .pole import Pole

NEGLIGIBLE_EXPONENT = 70.0  # a term is dropped if its effect on the far tail is below e^−70 of the largest term's
UNLIMITED = 10**9  # as the index of the last block: more arrivals than any service brings
_MOST_EVENTS = 3_000_000  # empirical: bounds the time and memory that uniformisation takes
_SPARE_EVENTS = 128  # the first try sums this many events beyond twice their mean number
_GROWTH = 3  # the factor by which the number of events grows from one try to the next
_PRUNE_EVERY = 16  # empirical: vanishing blocks are dropped after every so many events
_HEAVY_TAIL_CUTOFF = 1e-60  # empirical: where there is no pole, a block counts as vanishing below this size
_UNMIXED = 1e-13  # relative to the totals, a smaller discrepancy in the sum of the blocks is rounding error
_LEAST_WEIGHT = 1e-12  # relative to the totals, so is a smaller weight of the services that are not summed
_HIDDEN = 1e-7  # the totals cannot correct a smaller remainder to six digits, so it is made smaller still
_FURTHER = 3  # empirical: that is done by summing this many times as many events again
_MOST_FURTHER = 3000  # empirical: the limit on those further events
_SPARSE_COST = 8  # empirical: an operation in a sparse product takes as long as this many in a dense one
_MOST_ENTRIES = 3e7  # of a sparse Toeplitz matrix, which then takes a few hundred megabytes
_BLOCK_OVERHEAD = 60  # empirical: the operations that any product with a block is worth, however small
_LOG_UNLIKELY = 200  # a probability below e^−200 is ignored in Chernoff's bound
_CHERNOFF_POINTS = np.geomspace(1e-5, 30, 24)  # the values of −log z among which the best such bound is sought
_DECAY_RANGE = (-1 + 1e-13, -1e-15)  # χ(z)/δ is kept within this range, so that the logarithm in the bound is finite
_LARGEST_BOUND = 1e15  # a larger bound is cut to this, which is still far more events than can be summed


class Blocks(NamedTuple):
    """The arrivals during one service. Block k is for k arrivals, and the last block is for that many or more.

    Attributes
    ----------
    A
        A[k][i, j] is the probability that a service begun in phase i sees k arrivals and ends in phase j.
    C
        C[k][i, j] is the expected time, within such a service, spent in phase j with k arrivals so far.
    """

    A: Array
    C: Array


def service_blocks(rates: GeneratingFunction, law: ServiceLaw, most: int, pole: Pole | None) -> Blocks:
    """Compute the blocks A_k and C_k for k ≤ `most`.

    `pole` gives the decay rate of the queue's tail, and so decides which terms are negligible. If it is None, as
    for a heavy-tailed service law, the sum goes on until its terms underflow.

    Services with more events than are summed go into the last block. The number of their further events is taken
    to be geometric, which is harmless if the phase has reached its stationary distribution. If it has not, the sums
    of the blocks differ from their known totals h(D(1)) and h1(D(1)), and the difference is added too. Its component
    along the stationary vector is left out, because under a heavy tail h1 is not smooth at 0.
    """
    delta = rates.delta
    size = rates.phases
    counts = event_counts(rates, law, most, pole)
    tails = tail_sums(counts.masses) + counts.beyond
    last = max(min(most, len(tails) * rates.largest_batch), 1)
    A, C = np.zeros((2, last + 1, size, size))
    add_event = _one_more_event(rates, last)
    cutoff = TINY if pole else _HEAVY_TAIL_CUTOFF
    power = np.eye(size)[None]  # the blocks of P(z)ʲ, from the block `low` on
    low = 0
    for j, (mass, time) in enumerate(zip(counts.masses, tails / delta, strict=True)):
        A[low : low + len(power)] += mass * power
        C[low : low + len(power)] += time * power
        power = add_event(power, low)
        if (j + 1) % _PRUNE_EVERY == 0:
            report("Counting arrivals in a service", j / len(tails))
            active = np.flatnonzero(power.max(axis=(1, 2)) > cutoff)
            power = power[active[0] : active[-1] + 1]
            low += int(active[0])

    final_phases = power.sum(axis=0)
    if counts.beyond and counts.excess:
        ending = counts.beyond / (counts.beyond + counts.excess)  # the probability that an event is the last
        moves = (1 - ending) / delta * rates.generator
        final_phases = ending * final_phases @ fundamental_matrix(moves, np.full(size, ending))
    C_total = law.matrix_tail_transform(rates.generator)
    A_total = plus_identity(rates.generator @ C_total)
    A[last] += _remainder(rates, A, A_total, counts.beyond, final_phases)
    C[last] += _remainder(rates, C, C_total, counts.excess / delta, final_phases)
    if pole:
        A, C = _shortened(rates, pole, NEGLIGIBLE_EXPONENT, A, C)
    return Blocks(A, C)


def _remainder(rates: GeneratingFunction, blocks: Array, total: Array, weight: float, final_phases: Array) -> Array:
    """Return what the services with more events than were summed add to `blocks`, whose sum should be `total`.

    Their `weight` is a probability or a time, and `final_phases` spreads it over the phases.
    """
    remainder = weight * final_phases
    missing = total - blocks.sum(axis=0) - remainder
    missing -= np.outer(missing.sum(axis=1), stationary(rates.generator))
    scale = abs(total).max()
    is_unmixed = abs(missing).max() > _UNMIXED * scale and weight > _LEAST_WEIGHT * scale
    if is_unmixed:
        remainder = remainder + missing
    return np.maximum(remainder, 0)


def arrival_blocks(rates: GeneratingFunction, counts: Counts, pole: Pole, depth: float) -> Array:
    """Compute all the blocks A_k that matter, given the `event_counts` of a light-tailed service law.

    Those whose effect on the far tail is below e^−`depth` are gathered in the last. A(z) is a polynomial in P(z) = I +
    D(z)/δ, and is evaluated by Horner's rule.
    """
    add_event = _one_more_event(rates, len(counts.masses) * rates.largest_batch)
    A = counts.masses[-1] * np.eye(rates.phases)[None]
    for j, mass in enumerate(counts.masses[-2::-1]):
        report("Counting arrivals in a service", j / len(counts.masses))
        A = add_event(A, 0)
        plus_identity(A[0], mass)
    return _shortened(rates, pole, depth, A)[0]


def _one_more_event(rates: GeneratingFunction, last: int) -> Callable[[Array, int], Array]:
    """Return a function that multiplies a polynomial in P(z) = I + D(z)/δ by P(z).

    It takes the polynomial's blocks from some index on, and that index. The block `last` gathers all later ones. Where
    the D_k are sparse, as those of many sources are, so is the block Toeplitz matrix that multiplies by P(z).
    """
    size = rates.phases
    batch = rates.largest_batch
    stay = np.maximum(plus_identity(rates.D0 / rates.delta), 0)
    moves = rates.matrices / rates.delta

    def by_dense_products(blocks: Array, low: int) -> Array:
        length = min(len(blocks) + batch, last - low + 1)
        product = np.zeros((length, size, size))
        product[: len(blocks)] = _stack_times(blocks, stay)
        for k, move in zip(rates.sizes, moves, strict=True):
            moved = _stack_times(blocks, move)
            fitting = product[k : k + len(blocks)]
            fitting += moved[: len(fitting)]
            if len(fitting) < len(moved):
                product[-1] += moved[len(fitting) :].sum(axis=0)
        return product

    if not _is_sparse(rates) or last * rates.nonzero_count > _MOST_ENTRIES:
        return by_dense_products
    toeplitz = _shifted_blocks(stay, 0, last)
    for k, move in zip(rates.sizes, moves, strict=True):
        toeplitz = toeplitz + _shifted_blocks(move, k, last)

    def by_sparse_product(blocks: Array, low: int) -> Array:
        start = low * size
        end = (low + len(blocks)) * size
        window = toeplitz[start : end + batch * size, start:end]
        product = window @ blocks.reshape(-1, size)
        return product.reshape(-1, size, size)

    return by_sparse_product


def _shifted_blocks(block: Array, k: int, last: int) -> sparse.csr_matrix:
    """Return the block matrix that has `block` k places below the diagonal, or in the row `last` if that is nearer."""
    columns = np.arange(last + 1)
    rows = np.minimum(columns + k, last)
    shift = sparse.coo_matrix((np.ones(last + 1), (rows, columns)))
    return sparse.kron(shift, block, "csr")


def arrival_blocks_work(rates: GeneratingFunction, events: float) -> float:
    """Estimate the arithmetic operations of `arrival_blocks`, for a law that needs this many events."""
    return events**2 * rates.largest_batch * event_work(rates)


def event_work(rates: GeneratingFunction) -> float:
    """Estimate the multiplications that one event costs for each block."""
    dense_entries = (len(rates.sizes) + 1) * rates.phases**2
    entries = _SPARSE_COST * rates.nonzero_count if _is_sparse(rates) else dense_entries
    return entries * rates.phases + _BLOCK_OVERHEAD * len(rates.sizes)


def _is_sparse(rates: GeneratingFunction) -> bool:
    """Return whether sparse products with the D_k are quicker than dense ones."""
    if rates.phases <= _SPARSE_COST:
        return False
    return _SPARSE_COST * rates.nonzero_count < len(rates.sizes) * rates.phases**2


def _shortened(rates: GeneratingFunction, pole: Pole, depth: float, A: Array, *others: Array) -> list[Array]:
    """Gather the blocks A_k that are negligible in the far tail into a last block, and likewise those of `others`."""
    with np.errstate(divide="ignore"):
        log_weights = np.log(A.max(axis=(1, 2))) + pole.tilt * np.arange(len(A))
    significant = np.flatnonzero(log_weights > log_weights.max() - depth)
    fewest = min(rates.largest_batch + 1, len(A) - 1)
    kept = max(int(significant[-1]) + 1, fewest)
    kept += -kept % math.gcd(*rates.sizes)  # so that the rest is gathered at a number that can arrive
    kept = min(kept, len(A))

    def gathered(blocks: Array) -> Array:
        return np.concatenate([blocks[:kept], [blocks[kept:].sum(axis=0)]])

    return [gathered(blocks) for blocks in (A, *others)]


def event_counts(
    rates: GeneratingFunction, law: ServiceLaw, most: int, pole: Pole | None, depth: float = NEGLIGIBLE_EXPONENT
) -> Counts:
    """Compute the distribution of the number of uniformisation events in one service.

    It is cut off where longer services have an effect below e^−`depth`, or are practically certain to bring `most`
    arrivals.
    """
    delta = rates.delta
    events_to_fill = _events_to_fill(rates, most)
    count = min(round(2 * delta * law.mean) + _SPARE_EVENTS, events_to_fill)
    while count <= _MOST_EVENTS:
        counts = law.event_counts(delta, count)
        significant = _significant_counts(counts, delta, pole, depth)
        if not significant[-1]:
            last_significant = np.flatnonzero(significant).max(initial=0)
            return Counts(counts.masses[: last_significant + 2], 0.0, 0.0)
        if count == events_to_fill:
            if counts.beyond < _HIDDEN:
                further = min(_FURTHER * count, _MOST_FURTHER)
                return law.event_counts(delta, count + further)
            return counts
        count = min(_GROWTH * count, events_to_fill)
    raise SolverError(
        f"uniformisation would need more than {_MOST_EVENTS:,} steps to cover one service time; "
        "lower the capacity or the fastest rates, or use exponential service"
    )


def _significant_counts(counts: Counts, delta: float, pole: Pole | None, depth: float) -> Array:
    """Mark each number of events for which the services that have more still matter.

    They do unless their probability underflows, or their effect on the far tail is below e^−`depth` of the largest.
    """
    with np.errstate(divide="ignore"):
        log_tails = np.log(tail_sums(counts.masses) + counts.beyond)
    representable = log_tails > -LOG_SMALL
    if not pole:
        return representable
    log_weights = log_tails + math.log1p(pole.theta / delta) * np.arange(len(log_tails))
    peak = log_weights.max(where=representable, initial=-np.inf)
    return representable & (log_weights > peak - depth)


@lru_cache(maxsize=64)
def needs_too_many_events(arrivals: Arrivals, law: ServiceLaw, most: int, depth: float = NEGLIGIBLE_EXPONENT) -> bool:
    """Foretell whether `event_counts` is sure to fail, as neither the service nor `most` arrivals end in time.

    Services are followed down to a probability of e^−`depth`.
    """
    delta = GeneratingFunction.of(arrivals, arrivals.recurrent).delta
    longest = law.longest
    if law.abscissa:
        longest = min(longest, law.mean + depth / law.abscissa)
    elif _tail_underflows(law, _MOST_EVENTS / _GROWTH / delta):
        return False
    return delta * longest > _MOST_EVENTS and _cached_events_to_fill(arrivals, most) > _MOST_EVENTS


def is_too_stiff_for_waits(arrivals: Arrivals, law: ServiceLaw, capacity: int) -> bool:
    """Foretell the same for the waits of a finite buffer, for which services are followed until they underflow."""
    return needs_too_many_events(arrivals, law, capacity, _GROWTH * LOG_SMALL)


def heavy_tail_events(arrivals: Arrivals, law: ServiceLaw, most: int) -> int:
    """Foretell the events that `event_counts` takes if only `most` arrivals end its sum, or else return 0."""
    if law.abscissa:
        return 0
    events = _cached_events_to_fill(arrivals, most)
    delta = GeneratingFunction.of(arrivals, arrivals.recurrent).delta
    return 0 if _tail_underflows(law, events / delta) else events


def _tail_underflows(law: ServiceLaw, time: float) -> bool:
    """Return whether the probability of a longer service is known to underflow, as even a heavy tail may."""
    sides = law.cdf_and_sf(np.array(time))
    if not sides:
        return False
    _, tail = sides
    return bool(tail <= math.exp(-LOG_SMALL))


@lru_cache(maxsize=64)
def _cached_events_to_fill(arrivals: Arrivals, most: int) -> int:
    return _events_to_fill(GeneratingFunction.of(arrivals, arrivals.recurrent), most)


def _events_to_fill(rates: GeneratingFunction, most: int) -> int:
    """Find, by Chernoff's bound, a number of events that is practically certain to bring `most` arrivals."""
    if most >= UNLIMITED:
        return UNLIMITED
    matrices, _ = rates.at(-_CHERNOFF_POINTS)
    chi = np.array([np.linalg.eigvals(D).real.max() for D in matrices])
    decay_an_event = -np.log1p((chi / rates.delta).clip(*_DECAY_RANGE))
    bounds = (_LOG_UNLIKELY + _CHERNOFF_POINTS * most) / decay_an_event
    return math.ceil(min(bounds.min(), _LARGEST_BOUND)) + rates.phases


def _stack_times(stack: Array, matrix: Array) -> Array:
    """Multiply each matrix of a stack by `matrix`, as one matrix product."""
    return (stack.reshape(-1, len(matrix)) @ matrix).reshape(stack.shape)
