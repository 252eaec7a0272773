"""A comparison of three methods for the first-passage matrix G of an M/G/1-type chain.

Each method takes the blocks a_k, the probabilities of moving k − 1 levels, and yields successive approximations to
the minimal non-negative solution of G = Σ a_k Gᵏ. Their errors are measured against the solver's own G.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
import scipy

from ..core import Array, muted, report
from ..numerics.exponential import plus_identity
from ..numerics.ladders import horner_sums
from ..numerics.markov import stationary
from ..roots import MatrixFunction, newton
from .equation import as_rates, first_passage
from .model import MG1Type

COMPARISON_TOLERANCE = 1e-10  # a method has converged when no entry of G is further off than this
DRIFTS = (0.3, 0.1, 0.03, 0.01, 3e-3, 1e-3, 1e-4)  # the net downward drift, as a fraction of the downward rate
_MAX_QBD_PHASES = 400  # empirical: beyond this, cyclic reduction is too slow to show
_MAX_PHASES_FOR_ZEROS = 60  # empirical: beyond this, so is Newton's method on the zeros
_MAX_STEPS = 50  # ample for methods that converge quadratically
_MAX_NEWTON_STEPS = 40  # ample for each zero, for the same reason
_STARTING_STEPS = 5  # empirical: iterations for the rough G whose eigenvalues start Newton's method
_MAX_PRODUCTS = 2e5  # empirical: products of small matrices that the fixed-point iteration may take
_OVERHEAD = 8000  # empirical: the fixed cost of a matrix product, in multiplications
_MAX_LOG_FACTOR = 30  # the search for a given drift scales the upward blocks by a factor between e⁻³⁰ and e³⁰
_FACTOR_TOLERANCE = 1e-10  # of that search, on the logarithm of the factor


def fixed_point(a: Array) -> Iterator[Array]:
    """Yield the iterates of G ← Σ a_k Gᵏ from G = 0 (Neuts).

    Convergence is linear, and becomes arbitrarily slow as the drift approaches zero.
    """
    G = 0 * a[0]
    while True:
        yield G
        G = horner_sums(a, G)[0]


def cyclic_reduction(a: Array) -> Iterator[Array]:
    """Yield the iterates of cyclic reduction (Bini and Meini, 1996), or none if the chain is too large.

    Levels are first grouped so that the chain becomes a quasi-birth-and-death (QBD) process. Each iteration then
    eliminates every other level.
    """
    group = len(a) - 2
    size = a.shape[1]
    if group * size > _MAX_QBD_PHASES:
        return

    def grouped(shift: int) -> Array:
        """Return the block that leads from one group of levels to the group `shift` above it."""
        placed = [np.kron(np.eye(group, k=k - 1 - shift * group), block) for k, block in enumerate(a)]
        return np.sum(placed, axis=0)

    down = grouped(-1)
    level = grouped(0)
    up = grouped(1)
    first_down = down
    returns = level
    while True:
        yield np.linalg.solve(plus_identity(-returns), first_down)[:size, -size:]
        stay = np.linalg.inv(plus_identity(-level))
        above = up @ stay
        below = down @ stay
        returns = returns + above @ down
        level = level + above @ down + below @ up
        down = below @ down
        up = above @ up


def by_zeros(a: Array) -> Iterator[Array]:
    """Yield approximations to G from Newton's method on det(zI − Σ a_k zᵏ), or none if the chain is too large.

    This is the method of Nishimura and Harashima (2000). The zeros z in the unit disc are the eigenvalues of G, and
    the null vectors V are its eigenvectors, so G = V diag(z) V⁻¹. The zeros must be distinct. The iteration starts
    from the eigenvalues of a rough G.
    """
    size = a.shape[1]
    if size > _MAX_PHASES_FOR_ZEROS:
        return
    k = np.arange(len(a))

    def characteristic(z: Array) -> Array:
        return plus_identity(-np.tensordot(z[:, None] ** k, a, axes=1), z)

    def derivative(z: Array) -> Array:
        return plus_identity(-np.tensordot(k[1:] * z[:, None] ** k[:-1], a[1:], axes=1))

    function = MatrixFunction(characteristic, derivative, vectorized=True)
    rough = np.full((size, size), 1 / size)
    for _ in range(_STARTING_STEPS):
        rough = np.linalg.solve(plus_identity(-horner_sums(a, rough)[1]), a[0])
    starts = np.linalg.eigvals(rough).astype(complex)
    starts[abs(starts - 1).argmin()] = 1
    run = newton(function, starts, max_steps=_MAX_NEWTON_STEPS)
    for iterates in run.iterates:
        z = np.where(np.isnan(iterates), run.points, iterates)
        _, _, right_singular = np.linalg.svd(function.evaluate(z)[0])
        V = right_singular[:, -1].conj().T
        yield (V * z @ np.linalg.pinv(V)).real


METHODS: dict[str, Callable[[Array], Iterator[Array]]] = {
    "Fixed point": fixed_point,
    "Cyclic reduction": cyclic_reduction,
    "Newton on the zeros": by_zeros,
}


def histories(model: MG1Type) -> dict[str, Array]:
    """Return, for each method, the largest error in G after each iteration.

    A history ends at COMPARISON_TOLERANCE, at the iteration limit, or when a matrix is singular.
    """
    G = first_passage(model).matrix
    a = as_rates(model.A, 1, 3)
    if not model.stochastic:
        a /= -a[1].min()
    a[1] += np.eye(len(G))
    product_cost = 1 + len(G) ** 3 / _OVERHEAD
    affordable_steps = round(_MAX_PRODUCTS / len(a) / product_cost)
    by_method = {}
    for name, method in METHODS.items():
        limit = affordable_steps if method is fixed_point else _MAX_STEPS
        errors = []
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            for step, iterate in enumerate(islice(method(a), limit + 1)):
                report(name, step / limit)
                errors.append(abs(iterate - G).max())
                if not errors[-1] > COMPARISON_TOLERANCE:
                    break
        by_method[name] = np.array(errors)
    return by_method


def towards_zero_drift(model: MG1Type) -> dict[float, dict[str, Array]]:
    """Return the `histories` at each of DRIFTS that can be reached by scaling the chain's upward blocks."""
    by_drift = {}
    for index, drift in enumerate(DRIFTS):
        report("Approaching zero drift", index / len(DRIFTS))
        chain = _with_drift(model, drift)
        if chain:
            with muted():
                by_drift[drift] = histories(chain)
    return by_drift


def _with_drift(model: MG1Type, drift: float) -> MG1Type | None:
    """Scale the upward blocks so that the mean upward rate is 1 − `drift` times the downward rate, if possible."""

    def blocks(log_factor: float) -> Array:
        upward = [np.exp(log_factor) * block for block in model.A[2:]]
        return as_rates((*model.A[:2], *upward), 1, 3)

    def excess(log_factor: float) -> float:
        rates = blocks(log_factor)
        flows = rates.sum(axis=2) @ stationary(rates.sum(axis=0))
        upward_rate = np.arange(1, len(flows) - 1) @ flows[2:]
        return float(upward_rate / flows[0]) - (1 - drift)

    if not excess(-_MAX_LOG_FACTOR) < 0 < excess(_MAX_LOG_FACTOR):
        return None
    log_factor = scipy.optimize.brentq(excess, -_MAX_LOG_FACTOR, _MAX_LOG_FACTOR, xtol=_FACTOR_TOLERANCE)
    rates = blocks(log_factor)
    return MG1Type(list(rates), [rates[0] + rates[1], *rates[2:]])
