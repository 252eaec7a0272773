"""The distributions p_n and q_n of the queue length, by numerical inversion of their generating functions.

The vector generating functions are equations (4.1) and (4.2) of Nishimura, Tominaga and Shigeta (2006):

    q(z) = (1 − ρ)(z − 1) g A(z)(zI − A(z))⁻¹    at an arbitrary time,
    p(z) = q(z) D(z) / (λ(z − 1))                just after a departure.

Here ρ is the load, λ the arrival rate, g the stationary vector of G, and A(z) = h(D(z)) the generating function of
the arrivals during one service. With correlated service the equations hold after summing over the modes.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy

from ...core import Array, Estimate
from ...core.arrays import EPS
from ...distributions.continuation import Continuation
from ...numerics.sampling import Transform
from ...numerics.series import Series
from ..model import Queue
from ..pole import Pole
from ..poles.continuations import Equation, continuation, from_low_levels
from . import constant
from .transform import StationaryTransform, service_kernel, solve_deflated

DEPARTURES = 0  # the column of p_n, which is followed by that of its tail
ANY_TIME = 2  # the column of q_n, which is followed by that of its tail
_HEAVY_TAIL_COST = 10  # empirical: a heavy tail needs a diagonalisation, which makes a point this many times as costly
_SAFETY = 8.0  # empirical: the error near z = 1 differs from that at z = 1 by less than this factor


def length_series(queue: StationaryTransform) -> Series:
    """Build the series with four columns: p_n, P(N > n) at departures, q_n, and P(N > n) at an arbitrary time."""

    def columns(s: Array) -> Array:
        q, flow, step = _by_phase(queue, -s, departures=False)
        at_departures = (q * flow).sum(axis=1) / queue.arrival_rate
        masses = np.column_stack([at_departures, q.sum(axis=1)])
        tails = (masses - 1) / step[:, None]
        return np.stack([masses, tails], axis=2).reshape(-1, 4)

    return _series(queue, columns, partial(length_constants, queue))


def length_continuation(model: Queue, queue: StationaryTransform, *, departures: bool) -> Continuation:
    """Continue p(z)e or q(z)e outside the unit disc. Where A(z) grows exponentially, its branches are kept apart."""
    equation = Equation(model, queue.rates, model.scaled_service, 1, queue.pole)
    if queue.modes.law and not equation.stages:
        vectors = from_low_levels(equation, (1 - queue.rho) * queue.g[None])
        return continuation(equation, vectors, growth=1, offset=1, departures=departures)

    def by_matrices(y: Array) -> Array:
        return _by_phase(queue, y, departures=False)[0]

    return continuation(equation, by_matrices, growth=1, offset=0, departures=departures)


def length_constants(queue: StationaryTransform, pole: Pole, residue: Array) -> Array:
    """Return the coefficients of a pole's geometric term in the four columns of `length_series`."""
    step = math.expm1(pole.tilt)
    return residue.sum() * np.outer([pole.theta / queue.arrival_rate, step], [1, 1 / step]).ravel()


def phase_series(queue: StationaryTransform, totals: Array, *, departures: bool) -> Series:
    """Build the series of the vectors p_n (at `departures`) or q_n: a column for each phase, then their tails.

    `totals` is the sum of those vectors over all n.
    """

    def columns(s: Array) -> Array:
        vectors, _, step = _by_phase(queue, -s, departures=departures)
        tails = (vectors - totals) / step[:, None]
        return np.hstack([vectors, tails])

    def constants(pole: Pole, residue: Array) -> Array:
        step = math.expm1(pole.tilt)
        factor = pole.theta / queue.arrival_rate if departures else step
        masses = residue * factor
        return np.concatenate([masses, masses / step])

    return _series(queue, columns, constants, departures=departures)


def departure_phases(queue: StationaryTransform) -> Estimate:
    """Compute p(1), the distribution of the phase just after a departure, and bound its absolute error.

    The error is large at a light load, where g·D(1) cancels, and if some phases are much slower than others.
    """
    modes = queue.modes
    Q = queue.rates.generator
    joint_Q = modes.expand(Q)
    growth = modes.growth(Q, modes.matrix_tail_transform(Q))
    A = growth + np.eye(len(growth))
    ones = np.ones(len(growth))
    idle = (1 - queue.rho) / queue.arrival_rate * queue.g
    right_side = idle @ joint_Q @ A
    totals = solve_deflated(-growth[None], ones, right_side[None], 1.0, ones)[0]
    sensitivity = queue.by_phase(solve_deflated(-growth[None], ones, A, 0.0, ones))
    error = (queue.g_error + 4 * EPS) * idle @ abs(joint_Q) @ abs(sensitivity) + 4 * EPS
    return Estimate(np.maximum(queue.by_phase(totals), 0), error)


def tail_bias(queue: StationaryTransform) -> float:
    """Bound the error that all tail probabilities share because the generating functions are not exactly 1 at z = 1.

    It is the residue of a spurious pole at z = 1, which matters only under a heavy tail: contours otherwise pass it.
    An error in g leaves such poles at the other zeros too, and slow phases have zeros close to 1.
    """
    if queue.pole:
        return 0.0
    q, flow, _ = _by_phase(queue, np.zeros(1, complex), departures=False)
    p_mass = (q * flow).sum() / queue.arrival_rate
    phase_misses = q[0] - queue.pi
    largest_miss = np.abs([q.sum() - 1, p_mass - 1, *phase_misses]).max()
    rounding_error = 2 * EPS / (1 - queue.rho)
    return float(_SAFETY * (largest_miss + 2 * queue.g_error + rounding_error))


def _series(
    queue: StationaryTransform,
    columns: Callable[[Array], Array],
    constants: Callable[[Pole, Array], Array],
    *,
    departures: bool = False,
) -> Series:
    """Set up the inversion of the generating functions that `columns` evaluates at z = e⁻ˢ.

    `constants` gives the coefficients of a pole's geometric term, as in `StationaryTransform.poles`. With
    `departures`, the columns need the vectors p(z).
    """
    cost = _HEAVY_TAIL_COST if queue.pole is None else 1
    entries = queue.entries if departures else constant.entries(queue)
    transform = Transform(columns, entries, queue.most_points(cost), "Queue length")
    poles = queue.poles(constants)
    return Series(transform, queue.tilt, poles, queue.rates.largest_batch, queue.tolerance, queue.persistence)


def _by_phase(queue: StationaryTransform, y: Array, *, departures: bool) -> tuple[Array, Array, Array]:
    """Evaluate p(z) or q(z) at z = eʸ. Also returns D(z)e/(z − 1) and z − 1."""
    if not departures and constant.applies(queue, y):
        service = constant.ConstantService(queue, y)
        idle = (1 - queue.rho) * queue.g
        q = service.resolvent() - np.outer(idle, service.step)  # A(zI − A)⁻¹ = z(zI − A)⁻¹ − I
        return q.T, service.flow.T, service.step
    X, flow, v = queue.balanced(y)
    step = scipy.special.expm1(y)
    joint_flow = np.tile(flow, queue.modes.count)
    joint_v = np.tile(v, queue.modes.count)
    A, B, B_sums = service_kernel(queue.modes, X, joint_flow, step, joint_v)
    idle = (1 - queue.rho) * queue.g * joint_v
    if departures:
        x = solve_deflated(B, B_sums, idle @ queue.modes.expand(X), joint_flow @ idle, joint_v) / queue.arrival_rate
    else:
        x = solve_deflated(B, B_sums, np.outer(step, idle), 1 - queue.rho, joint_v)
    balanced_vectors = (x[:, None] @ A)[:, 0]
    return queue.by_phase(balanced_vectors) / v, flow * v, step
