"""The distributions p_n and q_n of the queue length by Ramaswami's recursion (1988), where the FFT is inaccurate.

A rare phase with heavy traffic may determine the pole z0 and yet contribute almost nothing to the first levels. The
scaled sequence p_n·z0ⁿ then falls far below its first terms, and in an FFT their rounding errors swamp it. The
recursion adds only non-negative terms, so every level keeps its relative accuracy.
"""

import math

import numpy as np

from ...core.arrays import Array, with_unit_row_sums
from ...numerics.elimination import fundamental_matrix
from ...numerics.ladders import descend, horner_sums
from ...numerics.markov import stationary
from ...numerics.ramaswami import RamaswamiRecursion
from ...numerics.series import Sequences
from ...service.correlated import ServiceMAP
from ..blocks import NEGLIGIBLE, UNLIMITED, Blocks, service_blocks, uniformisation_work
from .transform import StationaryTransform

_MOST_WORK, _MOST_BLOCKS = 4e10, 5000  # empirical: so many arithmetic operations, or blocks, take some seconds
_REFINING_STEPS = 4  # empirical: subtraction-free steps that restore the relative accuracy of G's small entries
_UNDERFLOW, _LOG_GUARD = 1e-290, 1e-320  # smaller blocks are about to underflow; the guard keeps their logarithm finite


def by_recursion(queue: StationaryTransform, G: Array) -> tuple[Sequences, Sequences] | None:
    """Compute the probabilities and their tails, at departures and at an arbitrary time. None if that would be slow.

    The recursion solves the chain embedded at departures. The probabilities at an arbitrary time follow from the
    time that each service spends at each level. A service starts at the level left by a departure or, if that is 0,
    at the size of the batch that ends the idle period.
    """
    blocks = _blocks(queue)
    if blocks is None or 20 * len(blocks.A) ** 2 * G.size > _MOST_WORK:
        return None
    (A, C), rates, size = blocks, queue.rates, len(G)
    A = np.pad(A, ((0, 2), (0, 0), (0, 0)))
    for _ in range(_REFINING_STEPS):
        G, visits, R = descend(A, with_unit_row_sums(G))
    idle = fundamental_matrix(rates.D0, rates.batch_rates.sum(axis=0))
    first_batch = queue.modes.expand(idle @ rates.matrices)
    first = np.zeros((len(A) + rates.largest_batch, size, size))
    for k, block in zip(rates.sizes, first_batch, strict=True):
        first[k - 1 : k - 1 + len(A)] += block @ A
    jumps = horner_sums(first, G)
    empty = stationary(jumps[0])
    departures = RamaswamiRecursion(empty[None], empty @ jumps[1:] @ visits, R)

    empty, time = departures.first[0], queue.arrival_rate * C.sum(axis=2)
    from_empty = np.zeros(len(C) + rates.largest_batch)
    from_empty[0] = 1 - queue.rho
    for k, block in zip(rates.sizes, first_batch, strict=True):
        from_empty[k : k + len(C)] += time @ (empty @ block)
    return departures.sequences(np.ones((1, size))), departures.sequences(time, boundary_masses=from_empty)


def _blocks(queue: StationaryTransform) -> Blocks | None:
    """Compute the blocks A_k and C_k over modes and phases, or None if that would be slow.

    Only the row sums of C_k are meaningful.
    """
    modes, rates, pole = queue.modes, queue.rates, queue.pole
    if not any(modes.laws()):  # a service MAP
        return map_blocks(queue, modes.service)
    if sum(uniformisation_work(rates, law, pole) for law, _ in modes.laws()) > _MOST_WORK:
        return None
    parts = [(service_blocks(rates, law, UNLIMITED, pole), share) for law, share in modes.laws()]
    totals = np.zeros((2, max(len(own.A) for own, _ in parts), len(queue.g), len(queue.g)))
    for own, share in parts:
        totals[:, : len(own.A)] += np.kron(share, np.array(own))
    return Blocks(*totals)


def map_blocks(queue: StationaryTransform, service: ServiceMAP) -> Blocks | None:
    """Compute the blocks for a service MAP, or None if they do not become negligible soon enough.

    They follow from the expected time that one service spends in each joint state of the service MAP and the
    arrival process, with k arrivals so far.
    """
    rates, among, stages = queue.rates, queue.modes.among, np.eye(len(service.P))
    phases = np.eye(rates.phases)
    leaving = np.add.outer(service.S1.sum(axis=1), rates.batch_rates.sum(axis=0)).ravel()
    stay = fundamental_matrix(np.kron(service.S0, phases) + np.kron(stages, rates.D0), leaving)
    steps, times, peak = np.kron(stages, rates.matrices) @ stay, [np.kron(stages[among], phases) @ stay], -math.inf
    for k in range(1, min(_MOST_BLOCKS, round(_MOST_WORK / (len(steps) * len(stay) ** 3)))):
        earlier = (times[k - size] @ step for size, step in zip(rates.sizes, steps, strict=True) if size <= k)
        times.append(sum(earlier, start=0 * times[0]))
        latest = max(block.max() for block in times[-rates.largest_batch :]) / times[0].max()
        peak = max(peak, weight := math.log(latest + _LOG_GUARD) + queue.tilt * k)
        if weight < peak - NEGLIGIBLE or latest < _UNDERFLOW:
            gathered = np.kron(np.ones((len(stages), len(among))) / len(among), phases)
            return Blocks(np.array(times) @ np.kron(service.S1[:, among], phases), np.array(times) @ gathered)
    return None
