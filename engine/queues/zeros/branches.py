"""The zeros of det(zᶜI − exp(D(z)T)), for c servers or a batch of c customers with the constant service time T.

Write A(z) = exp(D(z)T/c). The determinant is the product of det(zI − ωA(z)) over the c-th roots of unity ω. Each such
factor is a branch, and its M zeros in the unit disc are the eigenvalues of the solution of G = ω·exp(D[G]T/c). That
matrix is E[ωᴺ] by phase, where N customers are served in a busy period of the fast server. So the fixed-point
iteration from G = 0 converges on every branch, at least as fast as it does for ω = 1.
"""

import math

import numpy as np

from ...arrivals.generating_function import GeneratingFunction
from ...core import SolverError, muted, product_flops, report, seconds_for
from ...core.arrays import EPS, Array, chunks, read_only
from ...numerics.eigen import eigenpairs
from ...numerics.exponential import exp_matrix
from ...service.base import ServiceLaw
from ..model import Queue
from ..passage import newton_correction, passage_generator
from ..single_server.forecasts import forecast_passage
from ..single_server.zeros import Zeros
from .rim import roots_of_unity

_PLAIN_WORK = 400  # empirical: fixed-point steps times phases, before Newton's method pays
_FEWEST_PLAIN = 8  # empirical: the fixed-point steps that are taken however many phases there are
_ROUNDS = 200  # empirical: the most alternations of the two methods
_NEWTON_STEPS = 25  # empirical: the most Newton steps in each
_CONVERGED = 4 * EPS  # relative to δ, a change this small is rounding error
_STAGNANT = 1e-11  # so is a change below this that no longer halves
_ON_THE_AXIS = 1e-9  # relative to δ, a real part this small belongs to a zero on the unit circle

# The forecast rests on these empirical counts.
_STEPS_A_BRANCH = 40  # of the fixed-point iteration
_EXPONENTIAL_PRODUCTS = 10  # in the matrix exponential of one step
_PRODUCT_OVERHEAD = 300  # starting a product within a stack takes as long as passing over so many entries
_CALLS_A_BRANCH = 100  # of NumPy, for its eigenpairs and their residuals


def forecast_branches(model: Queue, count: int) -> float:
    """Return roughly how many seconds the zeros of so many branches take. It is empirical."""
    passage = forecast_passage(model)
    batch_sizes = model.arrivals.batch_sizes
    squarings = float(np.log2(np.diff(batch_sizes, prepend=0)).sum())  # from each power of G in D[G] to the next
    products = _STEPS_A_BRANCH * (_EXPONENTIAL_PRODUCTS + len(batch_sizes) + squarings)
    complex_flops = 4 * product_flops(model.states)
    iteration = seconds_for(calls=_CALLS_A_BRANCH, entries=products * _PRODUCT_OVERHEAD, flops=products * complex_flops)
    branches = count // 2  # the others are their conjugates
    return passage + branches * (passage + iteration)


def branch_zeros(rates: GeneratingFunction, law: ServiceLaw, first: Zeros, count: int) -> Zeros:
    """Add the other branches to the `first`, which has the zeros of a single server whose `law` is the constant T/c."""
    roots = roots_of_unity(count)[1::2]  # one of each conjugate pair
    branches: list[tuple[Array, ...]] = [
        (first.alpha, first.z, first.null_vectors, first.residuals, first.multiplicities)
    ]
    for chunk in chunks(len(roots), rates.generator.size):
        report("Finding the zeros", chunk.start / len(roots))
        with muted():
            generators = _converged(rates, law, roots[chunk])
        for root, generator in zip(roots[chunk], generators, strict=True):
            branch = _one_branch(rates, law.mean, root, generator)
            branches.append(branch)
            if root.imag:
                branches.append(tuple(np.conj(field) for field in branch))
    fields = [np.concatenate(parts, axis=-1) for parts in zip(*branches, strict=True)]
    return Zeros(*map(read_only, fields))


def _one_branch(rates: GeneratingFunction, time: float, root: complex, generator: Array) -> tuple[Array, ...]:
    """Return the fields of `Zeros` for one branch, from its D[G]. `time` is T/c."""
    alpha, V, multiplicities = eigenpairs(generator if root.imag else generator.real)
    alpha -= np.maximum(alpha.real, 0)
    z = root * np.exp(alpha * time)
    images = _at(rates, root, alpha * time, V)
    residuals = abs(alpha * V - images).max(axis=0) / rates.delta
    return alpha, z, V, residuals, multiplicities


def branch_step(rates: GeneratingFunction, time: float, roots: Array, generators: Array) -> Array:
    """Take one step of the fixed-point iteration for D[G] on each branch. `time` is T/c."""
    return passage_generator(rates, roots[:, None, None] * exp_matrix(generators * time), stochastic=False)


def _converged(rates: GeneratingFunction, law: ServiceLaw, roots: Array) -> Array:
    """Return D[G] on each branch. Newton's method finishes the branches on which the fixed point is slow."""
    Z = np.repeat(rates.D0[None] + 0j, len(roots), axis=0)
    active = np.arange(len(roots))
    unsolved = np.ones(len(roots), bool)
    plain_steps = max(_PLAIN_WORK // rates.phases, _FEWEST_PLAIN)
    for _ in range(_ROUNDS):
        for _ in range(plain_steps):
            report("Finding the zeros", 1 - len(active) / len(roots))
            image = branch_step(rates, law.mean, roots[active], Z[active])
            change = abs(image - Z[active]).max(axis=(1, 2)) / rates.delta
            Z[active] = image
            active = active[change > _CONVERGED]
            if not len(active):
                return Z
        for branch in active:
            generator = _by_newton(rates, law, roots[branch], Z[branch])
            if generator is not None:
                Z[branch] = generator
                unsolved[branch] = False
        active = active[unsolved[active]]
        if not len(active):
            return Z
    raise SolverError("the iteration for the zeros has not converged on every branch")


@np.errstate(all="ignore")
def _by_newton(rates: GeneratingFunction, law: ServiceLaw, root: complex, Z: Array) -> Array | None:
    """Run Newton's method for D[G] on one branch. Return None unless it reaches the zeros in the unit disc."""
    weights = root**rates.sizes
    turned = rates.matrices * weights[:, None, None]
    turned_rates = GeneratingFunction(rates.D0 + turned.sum(axis=0), rates.sizes, turned)
    last_change = math.inf
    for _ in range(_NEWTON_STEPS):
        residual = branch_step(rates, law.mean, np.array([root]), Z[None])[0] - Z
        change = float(abs(residual).max()) / rates.delta
        if change <= _CONVERGED or last_change / 2 < change < _STAGNANT:
            is_in_disc = np.linalg.eigvals(Z).real.max() < _ON_THE_AXIS * rates.delta
            return Z if is_in_disc else None
        Z = Z + newton_correction(turned_rates, law, Z, residual)
        last_change = change
        if not np.isfinite(Z).all():
            break
    return None


def _at(rates: GeneratingFunction, root: complex, logs: Array, V: Array) -> Array:
    """Return the matrix whose column j is D(z_j) times that of V, where z_j = root·exp(logs[j])."""
    powers = root ** rates.sizes[:, None] * np.exp(np.outer(rates.sizes, logs))
    return rates.D0 @ V + sum(matrix @ V * power for matrix, power in zip(rates.matrices, powers, strict=True))
