"""The bM zeros of det(zᵇI − h(D(z))) in the closed unit disc, for a batch whose time has any law.

A few steps of G ← ω·h(D[G])^(1/b), for each b-th root of unity ω, give a start for each zero, and Newton's method
finishes it. But h may vanish and then has no such root, so some zeros may be reached twice and others missed. The
distinct zeros are therefore counted with their multiplicities, and the Ehrlich–Aberth method finds any that are
missing. Nothing is returned unless there are exactly bM.
"""

from typing import NamedTuple

import numpy as np
import scipy

from ...arrivals.base import Arrivals
from ...arrivals.generating_function import GeneratingFunction
from ...core import TINY, SolverError, product_flops, report, seconds_for
from ...core.arrays import Array, chunks, read_only
from ...numerics.eigen import unit_columns
from ...numerics.spectral import diagonalised
from ..passage import passage_generator
from ..single_server.zeros import Zeros
from .full_batch import FullBatch
from .missing import missing_zeros
from .pairs import factors_at, into_disc, polished, wrapped
from .rim import rim_zeros, roots_of_unity

_ROUGH_STEPS = 6  # empirical: after so many, nearly every start leads to a zero of its own
_ROUNDS = 12  # empirical: the most searches for missing zeros; one is nearly always enough
_NULL = 1e-9  # relative to δ, a singular value of αI − D(z) below this belongs to a null vector
_SAME_ALPHA = 1e-12  # relative to δ, eigenvalues this close at one zero share their null space
_ORDER_DECIMALS = 9  # zeros are ordered by so many decimals, so that rounding cannot part a conjugate pair

# The forecast rests on these empirical counts.
_CALLS = 3000  # of NumPy, however few the zeros
_CALLS_A_ZERO = 12  # the overhead of LAPACK for its small matrices is worth so many calls
_PRODUCTS_A_ZERO = 500  # its eigenvalues at each step of Newton's method, and its null vector
_QUADRATURE_CALLS = 50  # each of its eigenvalues is worth so many more if h is an integral


class _Upper(NamedTuple):
    """The zeros in the upper half of the disc, as y = log z, each repeated according to its multiplicity."""

    y: Array
    alpha: Array
    is_real: Array

    @property
    def all_y(self) -> Array:
        """Their logarithms, with those of their conjugates."""
        return np.append(self.y, self.y[~self.is_real].conj())


def forecast_batch_zeros(arrivals: Arrivals, batch: FullBatch) -> float:
    """Return roughly how many seconds `batch_zeros` takes."""
    phases = arrivals.phases
    count = batch.size * phases
    calls_each = _CALLS_A_ZERO + (_QUADRATURE_CALLS * phases if batch.law.transform_floor else 0)
    return seconds_for(calls=_CALLS + count * calls_each, flops=count * _PRODUCTS_A_ZERO * product_flops(phases))


@np.errstate(all="ignore")
def batch_zeros(arrivals: Arrivals, batch: FullBatch) -> Zeros:
    """Return all the zeros, or raise SolverError."""
    rates = GeneratingFunction.of(arrivals)
    count = batch.size * rates.phases
    rim = 1j * np.angle(rim_zeros(arrivals, batch.size))
    upper_roots = np.append(1, roots_of_unity(batch.size)[1::2])
    starts = rough_logs(rates, batch, upper_roots, _ROUGH_STEPS).ravel()
    reached = np.zeros(0, complex)
    for attempt in range(_ROUNDS):
        report("Finding the zeros", (attempt + 1) / (attempt + 2))
        reached = np.append(reached, polished(rates, batch, starts))
        found = _distinct(rates, batch, rim, reached)
        missing = count - len(found.all_y)
        if missing <= 0:
            break
        starts = missing_zeros(rates, batch, found.all_y, missing, seed=attempt)
    if missing:
        raise SolverError(f"{count - missing:,} zeros were found, but there are {count:,}")
    if batch.is_lost(found.alpha).any():
        raise SolverError(f"the transform of {batch.law.tag} service is too small to place the zeros of such a batch")
    return _in_order(rates, batch, found)


@np.errstate(all="ignore")
def rough_logs(rates: GeneratingFunction, batch: FullBatch, roots: Array, steps: int) -> Array:
    """Take steps of G ← ω·h(D[G])^(1/b) from G = ωI, and return log z for the next G, with a row for each root ω."""
    turns = np.log(roots + 0j)
    rows = []
    for part in chunks(len(roots), rates.generator.size):
        generators, _ = rates.at(turns[part])
        for step in range(steps + 1):
            report("Iterating on each branch", step / (steps + 1))
            alpha, V, inverse = diagonalised(generators)
            logs = batch.log_transform(into_disc(alpha)) / batch.size
            y = turns[part, None] + np.where(np.isfinite(logs), logs, np.log(TINY) / batch.size)
            generators = passage_generator(rates, V * np.exp(y)[:, None] @ inverse, stochastic=False)
        rows.append(y)
    return np.concatenate(rows)


def _distinct(rates: GeneratingFunction, batch: FullBatch, rim: Array, reached: Array) -> _Upper:
    """Keep each zero once for each factor that vanishes there, however many points have reached it."""
    y = wrapped(np.append(rim, reached))
    y.imag = abs(y.imag)
    factors = factors_at(rates, batch, y)
    vanishes: Array = factors.vanishes
    on_rim = np.arange(len(rim)), abs(factors.alpha[: len(rim)]).argmin(axis=1)
    vanishes[on_rim] = True
    radii = np.where(vanishes, factors.radius, 0).max(axis=1)

    places = np.column_stack([y.real, y.imag])
    neighbours = scipy.spatial.KDTree(places).query_ball_point(places, radii)
    is_new = vanishes.sum(axis=1) > 0
    for index, near in enumerate(neighbours):
        if is_new[index]:
            is_new[near] = False
            is_new[index] = True

    axis = np.pi * np.round(y.imag / np.pi)
    is_real = abs(y.imag - axis) <= radii / 2
    y.imag[is_real] = axis[is_real]
    alpha = factors.alpha
    alpha[on_rim] = 0
    point, factor = np.nonzero(vanishes & is_new[:, None])
    return _Upper(y[point], alpha[point, factor], is_real[point])


def _in_order(rates: GeneratingFunction, batch: FullBatch, found: _Upper) -> Zeros:
    """Add the null vectors and the conjugates, and order the zeros as `Zeros` describes."""
    y, alpha, is_real = found
    z = np.exp(y)
    z.imag[is_real] = 0
    alpha = np.where(is_real & (abs(alpha.imag) < _NULL * rates.delta), alpha.real, alpha)
    _, labels, sizes = np.unique(y, return_inverse=True, return_counts=True)
    first, copies = _repeats(alpha / rates.delta, labels)
    alpha = alpha[first]
    V, residuals = _null_vectors(rates, y, alpha, copies)
    upper = (alpha, z, V, residuals, sizes[labels])
    fields = [np.concatenate([field, field[..., ~is_real].conj()], axis=-1) for field in upper]

    angles = found.all_y.imag - batch.log_transform(fields[0]).imag / batch.size
    turns = np.round(angles * batch.size / (2 * np.pi)).astype(int) % batch.size
    branches = np.minimum(2 * turns - 1, 2 * (batch.size - turns)).clip(min=0)
    real_parts = np.round(fields[0].real / rates.delta, _ORDER_DECIMALS)
    heights = np.where((branches > 0) & (branches % 2 == 0), -1, 1) * fields[0].imag
    order = np.lexsort((-heights, -fields[0].real * (real_parts == 0), -real_parts, branches))
    return Zeros(*(read_only(field[..., order]) for field in fields))


def _repeats(alpha: Array, labels: Array) -> tuple[Array, Array]:
    """Return the index of the first copy of each pair (z, α), and how many precede it. Equal z are adjacent."""
    first = np.arange(len(alpha))
    copies = np.zeros(len(alpha), int)
    for lag in range(1, np.bincount(labels).max()):
        same_z = labels[lag:] == labels[:-lag]
        earlier = np.flatnonzero(same_z & (abs(alpha[lag:] - alpha[:-lag]) <= _SAME_ALPHA))
        first[earlier + lag] = earlier
        copies[earlier + lag] += 1
    return first, copies


def _null_vectors(rates: GeneratingFunction, y: Array, alpha: Array, copies: Array) -> tuple[Array, Array]:
    """Return a null vector of αI − D(z) for each zero, as columns, and its residual. Copies get independent ones."""
    V = np.empty((rates.phases, len(y)), complex)
    residuals = np.empty(len(y))
    for part in chunks(len(y), rates.generator.size):
        R = alpha[part, None, None] * np.eye(rates.phases) - rates.at(y[part])[0]
        _, singular_values, rows = np.linalg.svd(R)
        nullity = (singular_values <= _NULL * rates.delta).sum(axis=1).clip(min=1)
        V[:, part] = unit_columns(rows[np.arange(len(R)), -1 - copies[part] % nullity].conj().T)
        residuals[part] = abs(np.einsum("nij,jn->ni", R, V[:, part])).max(axis=1) / rates.delta
    return V, residuals
