"""The zeros of a queue as solutions of several small determinant equations, by multivariable Newton's method.

Two kinds of model have this structure, by Theorems 3 and 4 of Nishimura and Harashima (2000), whose equation
numbers are used here. With correlated service, each zero is a pair (z, α) that solves one equation for the arrivals
and one for the service. With a superposition, each zero α is a sum of eigenvalues α_ν of the sources' own
generating functions F_ν(z).
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.linalg import lapack

from ...arrivals.generating_function import GeneratingFunction, log_one_plus
from ...arrivals.superposition import Superposition
from ...core import muted, report
from ...core.arrays import EPS, Array, read_only
from ...numerics.eigen import eigenpairs, order_by_real_part, unit_columns
from ...numerics.exponential import plus_identity
from ...roots import Run, newton_system
from ...roots.functions import invert, null_space, trace_of_product
from ...service.base import ServiceLaw
from ..modes import Modes
from ..passage import Passage
from .zeros import Zeros, log_transform, zeros_from

Equation = Callable[..., tuple[Array, Sequence[Array]]]

_BLEND = 0.6180339887  # the weight of G beside D[G]; any number serves that keeps different pairs (z, α) apart
_REFINING_STEPS = 8  # empirical: the most steps of Newton's method from an eigenvalue
_LARGEST_CORRECTION = 1e-6  # empirical: those steps should barely move a pair (z, α/δ)
_FIXED_POINT_STEPS = 6  # empirical: the steps that give a start for each zero of a superposition
_NEWTON_STEPS = 40  # empirical: the most steps of Newton's method from that start
_LAST_STEP = 1e-11  # after so small a relative step, Newton's method has an error at rounding level
_ROUNDING = 10 * EPS  # a step below this fraction of δ is rounding error, however small α is
_LOG_ZERO = -50  # stands in for log z at z = 0
_REAL = 1e-13  # an imaginary part below this fraction of |α| is rounding error
_DISTINCT = 1e-10  # zeros closer than this fraction of δ count as one


def mode_equations(rates: GeneratingFunction, modes: Modes) -> list[Equation]:
    """Build the equations (29), det(αI − D(z)) = det(zI − h(α)) = 0, in the variables (z, α).

    Each takes the variables, and returns its matrix and the partial derivatives, as `newton_system` expects.
    """
    phase_identity = np.eye(rates.phases)
    mode_identity = np.eye(modes.count)

    def arrivals(z: complex, alpha: complex) -> tuple[Array, Sequence[Array]]:
        y = log_one_plus(np.array([z - 1]))
        D, _ = rates.at(y)
        slope = rates.slope(y)[0]
        return alpha * phase_identity - D[0], [-slope, phase_identity]

    def service(z: complex, alpha: complex) -> tuple[Array, Sequence[Array]]:
        point = np.array([alpha])
        h = modes.transform(point)[0]
        slope = modes.transform(point, derivative=1)[0]
        return z * mode_identity - h, [mode_identity, -slope]

    return [arrivals, service]


def mode_zeros(rates: GeneratingFunction, modes: Modes, passage: Passage) -> Zeros:
    """Find the M·N pairs (z, α) of a queue with M arrival phases and N service modes.

    G and D[G] have the same eigenvectors, with eigenvalues z and α. Each simple pair is refined by Newton's method.
    The start is already close, so a limit far from it is some other zero, and is discarded.
    """
    delta = rates.delta
    _, V, multiplicities = eigenpairs(passage.generator / delta + _BLEND * passage.G, _BLEND)
    pairs = np.column_stack([_quadratic_forms(passage.G, V), _quadratic_forms(passage.generator, V)])
    pairs /= (abs(V) ** 2).sum(axis=0)[:, None]  # Rayleigh's quotients
    pairs[0] = [1, 0]
    equations = mode_equations(rates, modes)
    largest_correction = _LARGEST_CORRECTION * np.array([1, delta])
    for i in np.flatnonzero(multiplicities == 1)[1:]:
        report("Refining the zeros", i / len(pairs))
        run = _newton(equations, pairs[i], _REFINING_STEPS)
        if run.succeeded and (abs(run.points[0] - pairs[i]) < largest_correction).all():
            pairs[i] = run.points[0]

    arrival_equation, service_equation = equations
    residuals = np.empty(len(pairs))
    for i, pair in enumerate(pairs):
        R, _ = arrival_equation(*pair)
        S, _ = service_equation(*pair)
        if multiplicities[i] == 1:
            V[:, i] = np.kron(null_space(S, 1), null_space(R, 1))[:, 0]
        by_mode_and_phase = unit_columns(V[:, [i]]).reshape(modes.count, -1)
        arrival_residual = abs(by_mode_and_phase @ R.T).max() / delta
        service_residual = abs(S @ by_mode_and_phase).max()
        residuals[i] = max(arrival_residual, service_residual)

    z, alpha = pairs.T
    order = order_by_real_part(alpha)
    return Zeros(
        alpha=read_only(alpha[order]),
        z=read_only(z[order]),
        null_vectors=read_only(unit_columns(V[:, order])),
        residuals=read_only(residuals[order]),
        multiplicities=read_only(multiplicities[order]),
    )


def _quadratic_forms(X: Array, V: Array) -> Array:
    """Compute vᴴXv for each column v of V."""
    return (V.conj() * (X @ V)).sum(axis=0)


def source_equations(arrivals: Superposition, law: ServiceLaw, shares: Array) -> list[Equation]:
    """Build the equations (34), det(α_ν I − F_ν(h(α))) = 0 with α = Σ n_ν α_ν, in the variables α_ν.

    `shares` is a row of `arrivals.occupancy`: the number n_ν of identical sources that take each eigenvalue, and so
    share one variable. In the derivatives, the identity matrix goes with the equation's own variable; the paper's
    formula for X has the two cases swapped.
    """
    phases = [kind.phases for kind in arrivals.kinds]
    owners = np.repeat(np.arange(len(phases)), phases)[shares > 0]  # the kind of source of each variable
    counts = shares[shares > 0]

    def equation(own: int, rates: GeneratingFunction, *alphas: complex) -> tuple[Array, Sequence[Array]]:
        alpha = np.array([counts @ np.array(alphas)])
        y = log_transform(law, alpha)
        F, _ = rates.at(y)
        slope = rates.slope(y)[0] * law.transform(alpha, 1)[0]
        identity = np.eye(rates.phases)
        derivatives = []
        for i, count in enumerate(counts):
            direct = identity if i == own else 0
            derivatives.append(direct - count * slope)
        return alphas[own] * identity - F[0], derivatives

    sources = [GeneratingFunction.of(arrivals.kinds[kind]) for kind in owners]
    return [partial(equation, own, rates) for own, rates in enumerate(sources)]


def source_parts(arrivals: Superposition, zeros: Zeros) -> list[tuple[Array, Array]]:
    """Split each zero α = Σ n_ν α_ν of a superposition into its row of `arrivals.occupancy` and its α_ν."""
    branches = _branches(arrivals, log_one_plus(zeros.z - 1))
    candidates = branches @ arrivals.occupancy.T
    nearest = abs(candidates - zeros.alpha[:, None]).argmin(axis=1)
    return [(shares, parts[shares > 0]) for shares, parts in zip(arrivals.occupancy[nearest], branches, strict=True)]


def source_zeros(arrivals: Superposition, law: ServiceLaw) -> Zeros | None:
    """Find the zeros of a superposition by iteration (36), which works on the sources' own small matrices.

    With many sources this is far more accurate than the eigenvalues of the large matrix D[G]. Each way of assigning
    the sources to their eigenvalues gives one zero. Returns None unless that yields M distinct zeros in the disc Ω.
    """
    y = np.full(arrivals.phases, _LOG_ZERO, complex)
    for _ in range(_FIXED_POINT_STEPS):  # from z = 0, towards the solution nearest to it
        branches = _branches(arrivals, y)
        alpha = (branches * arrivals.occupancy).sum(axis=1)
        alpha = np.minimum(alpha.real, 0) + 1j * alpha.imag
        y = log_transform(law, alpha)
    with np.errstate(all="ignore"):
        parts = _all_by_newton(arrivals, law, branches[1:], arrivals.occupancy[1:])
    if parts is None:
        return None
    alpha = np.append(0, (parts * arrivals.occupancy[1:]).sum(axis=1))
    is_real = abs(alpha.imag) < _REAL * abs(alpha)
    alpha = np.where(is_real, alpha.real, alpha)
    distances = abs(alpha[:, None] - alpha) + np.eye(len(alpha)) * arrivals.delta
    if distances.min() < _DISTINCT * arrivals.delta or (alpha.real > 0).any():
        return None

    alpha = alpha[order_by_real_part(alpha)]
    rates = GeneratingFunction.of(arrivals)
    vectors = _null_vectors(rates, alpha, log_transform(law, alpha))
    return zeros_from(rates, law, alpha, unit_columns(vectors), np.ones(len(alpha), int))


def _all_by_newton(arrivals: Superposition, law: ServiceLaw, parts: Array, shares: Array) -> Array | None:
    """Solve `source_equations` for every row of `shares` at once, from the α_ν in `parts`. None if any fails.

    The Jacobian of (36) is a diagonal matrix plus one of rank one, so each step has a closed form.
    """
    owners: list[GeneratingFunction] = []  # the source of each variable
    for kind in arrivals.kinds:
        owners += [GeneratingFunction.of(kind)] * kind.phases
    parts = parts.astype(complex)
    active = np.arange(len(parts))
    for taken in range(_NEWTON_STEPS):
        report("Finding the zeros", taken / _NEWTON_STEPS)
        current = parts[active]
        counts = shares[active]
        alpha = (current * counts).sum(axis=1)
        y = log_transform(law, alpha)
        h_slope = law.transform(alpha, 1)
        # For each equation: Newton's correction at a fixed z, and the response of α_ν to α through z = h(α).
        corrections, responses = np.zeros((2, *current.shape), complex)
        for j, rates in enumerate(owners):
            used = counts[:, j] > 0
            F, _ = rates.at(y[used])
            resolvent = invert(plus_identity(-F, current[used, j]))
            corrections[used, j] = 1 / np.trace(resolvent, axis1=1, axis2=2)
            trace = trace_of_product(resolvent, rates.slope(y[used]))
            responses[used, j] = trace * h_slope[used] * corrections[used, j]
        alpha_step = (counts * corrections).sum(axis=1) / ((counts * responses).sum(axis=1) - 1)
        steps = responses * alpha_step[:, None] - corrections
        if not np.isfinite(steps).all():
            return None
        parts[active] += steps
        step_sizes = (counts * abs(steps)).sum(axis=1)
        active = active[step_sizes > _LAST_STEP * abs(alpha) + _ROUNDING * arrivals.delta]
        if not len(active):
            return parts
    return None


def _null_vectors(rates: GeneratingFunction, alpha: Array, y: Array) -> Array:
    """Find a null vector of αI − D(z) for each zero with z = eʸ, by inverse iteration within the band of the D_k."""
    size = rates.phases
    blocks = np.concatenate([rates.D0[None], rates.matrices])
    rows, columns = np.nonzero(blocks.any(axis=0))
    below = (rows - columns).max()
    above = (columns - rows).max()
    diagonal_row = below + above  # in LAPACK's storage of a band
    powers = np.exp(np.outer(y, [0, *rates.sizes]))
    entries = -powers @ blocks[:, rows, columns]
    vectors = np.ones((size, size), complex)
    start = np.random.default_rng(0).random(size) + 0j
    for i in range(1, size):
        band = np.zeros((2 * below + above + 1, size), complex)
        band[diagonal_row + rows - columns, columns] = entries[i]
        band[diagonal_row] += alpha[i]
        factors, pivots, _ = lapack.zgbtrf(band, below, above)
        diagonal = factors[diagonal_row]
        diagonal[diagonal == 0] = EPS * rates.delta
        # A solve with the conjugate transpose first gives the start that makes the residual least.
        left, _ = lapack.zgbtrs(factors, below, above, start, pivots, trans=2)
        right, _ = lapack.zgbtrs(factors, below, above, left / abs(left).max(), pivots)
        vectors[:, i] = right
    return vectors


def _branches(arrivals: Superposition, y: Array) -> Array:
    """Compute, for each z = eʸ, the eigenvalues of F(z) for every kind of source, each by decreasing real part."""
    by_kind = []
    for kind in arrivals.kinds:
        F, _ = GeneratingFunction.of(kind).at(y)
        by_kind.append([values[order_by_real_part(values)] for values in np.linalg.eigvals(F)])
    return np.hstack(by_kind)


def _newton(equations: list[Equation], start: Array, max_steps: int) -> Run:
    """Run multivariable Newton's method without reporting its progress."""
    with muted():
        return newton_system(equations, start, max_steps=max_steps)
