"""Batch service from transforms alone, for service times that may bring a great many arrivals.

With y_k the rate of the batches of k < b, A_k(z) their arrivals, and I(z) the idle time by the number waiting, the rate
Y(z) of the full batches, by the number that they leave waiting, solves

    Y(z)·(zᵇI − A_b(z)) = Σ y_k·(A_k(z) − zᵏI) + I(z)·D(z).

The walk has no bound on its jumps. Those beyond several times b are gathered in one block. What that changes is
corrected along the walk's slowest modes, which are the zeros near the unit circle; the others have died out by then.
"""

import math

import numpy as np
import scipy

from ...core import Array, SolverError, lazy
from ...core.arrays import EPS, tail_sums, times_vectors
from ...numerics.exponential import phi_matrix, plus_identity
from ...numerics.ladders import descend, ladder_heights
from ...service.base import ServiceLaw, transform_of
from ..cauchy import growth_blocks
from ..modified.lengths import InvertedLengths
from ..modified.series import polynomial_at
from ..single_server.transform import POINTS_PER_LEVEL, solve_deflated
from .walk import Batches, Boundary, arrivals_below, boundary_from, descents

_BATCHES_KEPT = (
    8  # the blocks go up to 8b arrivals; a mode that survives so long is then conditioned within a factor 100
)
_FEWEST_BLOCKS = 64  # below this, fewer blocks save no time
_LOG_DIED_OUT = -37.0  # a mode that has fallen by e⁻³⁷ is below rounding error
_LOG_LIGHT = 5.3  # if log z0ᵇ is larger, the blocks beyond those that are kept have died out, by Chernoff's bound
_MOST_CORRECTIONS = 30  # empirical: each gains two digits or more
_SETTLED = 1e-14  # a smaller change of the correction is rounding error
_STAGNATION = 1e-8  # empirical: so is a change below this that has stopped shrinking; modes close together magnify it
_NOISE_MARGIN = 10  # empirical: the error of such a correction, over its last change
_BLOCK_ROUNDING = 50 * EPS  # empirical: the absolute error of the blocks
_CLEAR_OF_SINGULARITY = 0.99  # a pole that lies nearer than this to the law's own singularity is not subtracted
_MOST_WORK = 2e9  # empirical: the operations allowed for a contour
_POINT_OVERHEAD = 10_000  # empirical: the operations that any point is worth


class TruncatedWalk:
    """The ladder heights and the boundary, from the first blocks of the service time and its transform."""

    def __init__(self, queue: Batches) -> None:
        self._queue = queue
        period = math.lcm(queue.stride, math.gcd(*queue.rates.sizes))
        kept = max(_BATCHES_KEPT * queue.most, _FEWEST_BLOCKS)
        self._last = kept + -kept % period
        self._is_light = bool(queue.pole and queue.pole.tilt * queue.most > _LOG_LIGHT)
        self.floor = _BLOCK_ROUNDING * (1 - queue.model.rho)  # the absolute error of the boundary probabilities
        self._A = self._blocks(queue.full_law)
        self._ladder, self.error = self._corrected_ladder()

    @lazy
    def boundary(self) -> Boundary:
        """The boundary probabilities."""
        queue = self._queue
        arriving = arrivals_below(queue, self._ladder)
        if queue.extra:
            A = self._blocks(queue.model.law)
            landings = descents(self._ladder, len(A))
            after_batches = [np.tensordot(A, landings, axes=([0, 2], [0, 1]))]
            after_batches[0] += self._correction(queue.model.law, A, self._ladder)
            one_more = _exponential(queue.extra * arriving)
            for _ in range(queue.most - 1):
                after_batches.append(after_batches[-1] @ one_more)
        else:
            after_batches = [self._ladder] * queue.most
        amplification = 1 / (1 - queue.model.rho) + queue.most
        return boundary_from(queue, arriving, np.array(after_batches), self.error + _BLOCK_ROUNDING * amplification)

    def _blocks(self, law: ServiceLaw) -> Array:
        """Return the blocks A_k of a law, with the later ones gathered in the last."""
        queue = self._queue
        rates = queue.rates
        A = growth_blocks(rates, law, self._last + 1)
        if self._is_light:  # the circle of radius z0 gives the small blocks that the far tail magnifies
            assert queue.pole
            tilt = queue.pole.tilt
            log_total = math.log(law.transform(np.array([queue.pole.theta * _CLEAR_OF_SINGULARITY]))[0].real)
            first = math.ceil(log_total / tilt)
            A[first:] = growth_blocks(rates, law, self._last + 1, tilt)[first:]
        else:
            A[-1] = rates.generator @ law.matrix_tail_transform(rates.generator) - A[:-1].sum(axis=0)
        plus_identity(A[0])
        can_arrive = np.arange(len(A)) % math.gcd(*rates.sizes) == 0
        return np.maximum(A, 0) * can_arrive[:, None, None]

    def _corrected_ladder(self) -> tuple[Array, float]:
        queue = self._queue
        steps = self._A.copy()
        correction = np.zeros((queue.rates.phases, queue.most * queue.rates.phases))
        ladder = None
        last_change = math.inf
        for _ in range(_MOST_CORRECTIONS):
            ladder, error, _ = ladder_heights(steps, queue.most, queue.stride, ladder)
            previous = correction
            correction = self._correction(queue.full_law, self._A, ladder)
            change = float(abs(correction - previous).sum(axis=1).max())
            if change < _SETTLED * queue.most:
                return descend(steps, ladder).ladder, error + change
            if last_change <= change < _STAGNATION:
                return descend(steps, ladder).ladder, error + _NOISE_MARGIN * change
            last_change = change
            by_level = correction.reshape(len(correction), queue.most, -1).swapaxes(0, 1)
            steps[: queue.most] = self._A[: queue.most] + by_level
        raise SolverError("the ladder heights of the batches did not converge")

    def _correction(self, law: ServiceLaw, A: Array, ladder: Array) -> Array:
        """Return what the long services of a law add to the level reached below b, beyond their gathered block."""
        phases, width = ladder.shape
        if self._is_light or A[-1].max() < _BLOCK_ROUNDING:
            return np.zeros(ladder.shape)
        companion = np.vstack([np.eye(width - phases, width, phases), ladder])
        z, left, right = scipy.linalg.eig(companion, left=True)
        is_slow = abs(z) > math.exp(_LOG_DIED_OUT / self._last)
        y = np.log(z[is_slow])
        y -= np.maximum(y.real, 0)
        right = right[:, is_slow]
        left = left[:, is_slow].conj().T
        coordinates = np.linalg.solve(left @ right, left)

        X, _ = self._queue.rates.at(y)
        gathered = polynomial_at(A.reshape(len(A), -1), y).reshape(X.shape)
        missing = times_vectors(transform_of(law, X) - gathered, right[:phases].T)
        missing[abs(y).argmin()] = 0  # at z = 1 the gathered blocks are exact
        is_reachable = np.repeat(np.arange(self._queue.most) % self._queue.stride == 0, phases)
        return (missing.T @ coordinates).real * is_reachable


def _exponential(generator: Array) -> Array:
    """Return the exponential of a generator by squaring that of a nonnegative matrix, so that it never subtracts."""
    rate = float(-generator.diagonal().min())
    squarings = max(math.ceil(math.log2(rate)), 0) if rate > 0 else 0
    moves = np.maximum(plus_identity(generator.copy(), rate), 0) / 2**squarings
    total = np.eye(len(moves))
    term = total
    order = 0
    while (term > EPS * total).any():
        order += 1
        term = term @ moves / order
        total = total + term
    for _ in range(squarings):
        total /= total.sum(axis=1, keepdims=True)
        total = total @ total
    return total / total.sum(axis=1, keepdims=True)


class Transforms:
    """The generating functions of a queue with batch service, from its boundary."""

    def __init__(self, queue: Batches, boundary: Boundary) -> None:
        self._queue = queue
        self._boundary = boundary

    def left_behind(self, y: Array) -> Array:
        """Evaluate Y(z) at z = eʸ."""
        return self._parts(y)[0]

    def vectors(self, y: Array) -> Array:
        """Evaluate q(z) at z = eʸ."""
        left_behind, during_full, outside_full = self._parts(y)
        with_full_batch = left_behind * np.exp(self._queue.most * y)[:, None]
        return outside_full + _times(with_full_batch, during_full)

    def lengths(self) -> InvertedLengths:
        """Return the distributions of the number in the system."""
        queue = self._queue
        stride = queue.most + queue.rates.largest_batch
        tail_index = queue.model.law.tail_index
        work_a_point = _POINT_OVERHEAD + queue.rates.phases**3 + bool(queue.extra) * queue.most * queue.rates.phases**2
        return InvertedLengths(
            queue.model.arrivals,
            queue.rates,
            self.vectors,
            queue.pole.tilt if queue.pole else 0.0,
            self._residue(),
            stride,
            self._boundary.accuracy,
            (tail_index > 2) + (tail_index > 3),
            max(round(_MOST_WORK / work_a_point), POINTS_PER_LEVEL * stride),
            _BLOCK_ROUNDING * (1 - queue.model.rho),
        )

    def _parts(self, y: Array) -> tuple[Array, Array, Array]:
        """Evaluate Y(z), the time within a full batch by its arrivals so far, and the part of q(z) outside those."""
        most = self._queue.most
        X, flow = self._queue.rates.at(y)
        during_full, outside_full, right_side, right_sums = self._sides(y, X, flow)
        system = plus_identity(-X @ during_full, scipy.special.expm1(most * y))
        system_sums = polynomial_at(np.ones((most, 1)), y) - times_vectors(during_full, flow)
        left_behind = solve_deflated(system, system_sums, right_side, right_sums, np.ones(X.shape[-1]))
        return left_behind, during_full, outside_full

    def _sides(self, y: Array, X: Array, flow: Array) -> tuple[Array, Array, Array, Array]:
        """Return the last two of `_parts`, the right side of the equation for Y(z), and its sum over z − 1."""
        queue = self._queue
        idle, partial, *_ = self._boundary
        during_service = queue.model.law.matrix_tail_transform(X)
        if queue.extra:
            during_full, waiting, present = self._with_extra_time(y, X, during_service)
        else:
            during_full = during_service
            waiting = partial.sum(axis=0) @ during_service
            present = _times(polynomial_at(partial, y), during_service)
        while_idle = polynomial_at(idle, y)
        taken = polynomial_at(tail_sums(partial), y)  # Σ y_k (zᵏ − 1)/(z − 1)
        right_side = _times(waiting + while_idle, X) - scipy.special.expm1(y)[:, None] * taken
        right_sums = ((waiting + while_idle) * flow - taken).sum(axis=1)
        return during_full, present + while_idle, right_side, right_sums

    def _with_extra_time(self, y: Array, X: Array, during_service: Array) -> tuple[Array, Array, Array]:
        """Return the time within a full batch, and that within partial ones by the number waiting and present."""
        queue = self._queue
        during_one = queue.extra * phi_matrix(queue.extra * X, 1)
        one_more = plus_identity(X @ during_one).transpose(1, 2, 0).copy()
        powers = np.vander(np.exp(y), queue.most, increasing=True).T
        # Horner's rule over the sizes, with the points along the last axis, since the matrices may be very small.
        begun = np.zeros((2, X.shape[-1], len(y)), complex)
        passed = np.zeros_like(begun)
        for size in reversed(range(1, queue.most)):
            starts = self._boundary.partial[size, :, None]
            begun[0] += starts
            begun[1] += starts * powers[size]
            passed += begun
            begun = np.einsum("kin,ijn->kjn", begun, one_more)
        waiting, present = (
            _times(passed[kind].T, during_one) + _times(begun[kind].T, during_service) for kind in range(2)
        )
        whole = queue.most * queue.extra
        during_all = whole * phi_matrix(whole * X, 1)
        during_full = during_all + plus_identity(X @ during_all) @ during_service
        return during_full, waiting, present

    def _residue(self) -> Array | None:
        queue = self._queue
        pole = queue.pole
        if pole is None or pole.strength is None or pole.theta > _CLEAR_OF_SINGULARITY * queue.full_law.abscissa:
            return None
        y = np.array([pole.tilt + 0j])
        _, _, right_side, _ = self._sides(y, *queue.rates.at(y))
        during_full = math.expm1(queue.most * pole.tilt) / pole.theta
        return pole.strength * during_full * (right_side[0].real @ pole.v) * pole.u


def _times(rows: Array, matrices: Array) -> Array:
    """Multiply each row vector by its own matrix."""
    return np.einsum("ni,nij->nj", rows, matrices)
