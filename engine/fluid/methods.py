"""The methods of Rogers and Shi for the Wiener–Hopf factors Π+ and Γ+, for comparison with the doubling algorithms.

Each method yields its successive approximations, and `attempt` records their errors. The solver does not rely on
them, and they may fail. Equation numbers are those of "Computing the invariant law of a fluid model". V is
diag(rates), and A, B, C and D are the blocks of |V|⁻¹Q, with the rising phases first.
"""

import math
import time
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..core import Array, muted, report
from ..core.tolerances import CHECK_TOLERANCE, TINY
from ..numerics.exponential import plus_identity
from .doubling import CensoredChain
from .factors import doubling, noisy_doubling, quadratic_residual, riccati_residual
from .model import Fluid

TOLERANCE = 1e-10  # an iteration is stopped once it is this close to the solver's result

Method = Callable[[Fluid], Iterator[Array]]


class MethodResult(NamedTuple):
    """The result of `by_method`: the Wiener–Hopf factor that one method computed, and its convergence history.

    Attributes
    ----------
    matrix : ndarray
        The last iterate: an approximation to Π+, or with noise to Γ+.
    errors : ndarray
        For each iterate, its largest difference from the solver's own factor. For Γ+, each difference is relative
        to the largest entry in its row.
    seconds : ndarray
        The computing time spent up to each iterate.
    residual : float
        The relative residual of `matrix` in the equation that defines the factor.
    failure : str or None
        None if the method converged, and otherwise the reason why `matrix` cannot be trusted.

    References
    ----------
    L. C. G. Rogers and Z. Shi, "Computing the invariant law of a fluid model", 1994.

    Examples
    --------
    >>> from spectralq import engine
    >>> solution = engine.solve(engine.Fluid(Q=[[-1, 1], [1, -1]], rates=[1, -2]))
    >>> result = solution.by_method("kurtz")
    >>> result.matrix.round(6).tolist(), result.failure
    ([[0.5]], None)
    >>> result.errors[:3].round(4).tolist()
    [0.1667, 0.0926, 0.056]
    >>> solution.by_method("kurtz", max_steps=3).failure
    'it is still off by 6e-02 after 3 iterations'
    """

    matrix: Array
    errors: Array
    seconds: Array
    residual: float
    failure: str | None


def williams(model: Fluid) -> Iterator[Array]:
    """Yield the partial sums of Williams's series for Π+.

    With θC in place of C, the solution of the Riccati equation is a power series in θ, which is summed at θ = 1.
    Each term solves a Sylvester equation that involves all the earlier terms.
    """
    A, B, C, D = CensoredChain.of(model.Q, model.rates).blocks
    solve = _sylvester(A, D)
    terms = [solve(C)]
    B_times_terms = []
    total = terms[0]
    while True:
        yield total
        B_times_terms.append(B @ terms[-1])
        terms.append(solve(np.hstack(terms) @ np.vstack(B_times_terms[::-1])))
        total = total + terms[-1]


def improved(model: Fluid) -> Iterator[Array]:
    """Yield the iterates of recursion (15) for Π+, which solves DZ′ + Z′A = −C − ZBZ for the next iterate Z′."""
    A, B, C, D = CensoredChain.of(model.Q, model.rates).blocks
    solve = _sylvester(A, D)
    Z = 0 * C
    while True:
        Z = solve(C + Z @ B @ Z)
        yield Z


def kurtz(model: Fluid) -> Iterator[Array]:
    """Yield the iterates of Kurtz's recursion (17) for Π+, which inverts only the diagonals of A and D."""
    A, B, C, D = CensoredChain.of(model.Q, model.rates).blocks
    rates = -np.add.outer(D.diagonal(), A.diagonal())
    A = A - np.diag(A.diagonal())
    D = D - np.diag(D.diagonal())
    Z = 0 * C
    while True:
        Z = (C + D @ Z + Z @ (A + B @ Z)) / rates
        yield Z


def diagonalisation(model: Fluid) -> Iterator[Array]:
    """Yield Π+ from the eigenvectors of V⁻¹Q, by equation (19)."""
    moving = CensoredChain.of(model.Q, model.rates)
    n = moving.rising
    matrix = np.sign(model.rates[moving.phases, None]) * moving.T
    _, F = _leftmost(matrix, n, len(matrix), model.drift)
    yield np.linalg.solve(F[:n].T, F[n:].T).T.real


def kennedy_williams(model: Fluid) -> Iterator[Array]:
    """Yield the partial sums of Kennedy and Williams's series (20) for Γ+, in the number of phase changes."""
    diffusion = model.noise**2 / 2
    leaving = -model.Q.diagonal()
    first = -_root(model.rates, diffusion, leaving)
    divisor = model.rates[:, None] - diffusion * np.add.outer(first, first)
    terms = [(model.Q + np.diag(leaving)) / divisor]
    total = np.diag(first) + terms[0]
    while True:
        yield total
        terms.append(diffusion * np.hstack(terms) @ np.vstack(terms[::-1]) / divisor)
        total = total + terms[-1]


def shifted(model: Fluid) -> Iterator[Array]:
    """Yield the iterates of recursion (22) for Γ+, which computes K = Γ+ + αI with the smallest admissible α."""
    diffusion = model.noise**2 / 2
    alpha = float(_root(model.rates, diffusion, -model.Q.diagonal()).max())
    C = model.Q + np.diag(alpha * model.rates + diffusion * alpha**2)
    D = (model.rates + 2 * diffusion * alpha)[:, None]
    K = 0 * model.Q
    while True:
        K = (diffusion * K @ K + C) / D
        yield plus_identity(K.copy(), -alpha)


def noisy_diagonalisation(model: Fluid) -> Iterator[Array]:
    """Yield Γ+ from the eigenvectors of the matrix (23), by equation (25)."""
    size = len(model.Q)
    scale = 2 / model.noise**2
    M = np.block([[np.diag(scale * model.rates), np.eye(size)], [-scale * model.Q, 0 * model.Q]])
    values, F = _leftmost(M, size, size, model.drift)
    yield np.linalg.solve(F.T, (F * values).T).T.real


def _by_doubling(model: Fluid) -> Iterator[Array]:
    """Yield the solver's own approximations to Π+."""
    for returns in doubling(CensoredChain.of(model.Q, model.rates)):
        yield returns.plus


def _by_noisy_doubling(model: Fluid) -> Iterator[Array]:
    """Yield the solver's own approximations to Γ+."""
    for factor in noisy_doubling(model.Q, model.rates, model.noise):
        yield factor.generator


CLASSICAL_METHODS: dict[str, Method] = {
    "doubling": _by_doubling,
    "diagonalisation": diagonalisation,
    "kurtz": kurtz,
    "improved": improved,
    "williams": williams,
}
NOISY_METHODS: dict[str, Method] = {
    "doubling": _by_noisy_doubling,
    "diagonalisation": noisy_diagonalisation,
    "shifted": shifted,
    "kennedy_williams": kennedy_williams,
}


def attempt(model: Fluid, method: Method, answer: Array, max_steps: int, max_seconds: float) -> MethodResult:
    """Run a method until it is within TOLERANCE of `answer`, ends, or reaches the limit on iterations or time.

    A method that ends by itself, as diagonalisation does, has failed if its error exceeds CHECK_TOLERANCE.
    """
    iterates = method(model)
    matrix = np.full(answer.shape, np.nan)
    failure = None
    errors: list[float] = []
    seconds = [0.0]
    scale = abs(answer).max(axis=1, keepdims=True, initial=0) + TINY if model.noise else 1.0
    with np.errstate(all="ignore"):
        for step in count(1):
            report("Comparing methods", max(step / max_steps, seconds[-1] / max_seconds))
            began = time.perf_counter()
            try:
                with muted():
                    matrix = next(iterates)
            except StopIteration:
                if errors[-1] > CHECK_TOLERANCE:
                    failure = _fault(matrix, errors[-1], bool(model.noise))
                break
            except np.linalg.LinAlgError:
                failure = "its matrices are singular"
                break
            seconds.append(seconds[-1] + time.perf_counter() - began)
            errors.append(float((abs(matrix - answer) / scale).max(initial=0)))
            if errors[-1] <= TOLERANCE:
                break
            if not math.isfinite(errors[-1]):
                failure = "its iterates are no longer finite"
                break
            is_out_of_time = seconds[-1] >= max_seconds and step > 1
            if step >= max_steps or is_out_of_time:
                failure = f"it is still off by {errors[-1]:.0e} after {step:,} iterations"
                break
        if model.noise:
            residual = quadratic_residual(model.Q, model.rates, model.noise, matrix)
        else:
            residual = riccati_residual(CensoredChain.of(model.Q, model.rates).blocks, matrix)
    return MethodResult(matrix, np.array(errors), np.array(seconds[1:]), residual, failure)


def _fault(matrix: Array, error: float, noisy: bool) -> str:
    """Describe an inaccurate result: its error, and whether it has negative entries where none can be."""
    entries = matrix[~np.eye(len(matrix), dtype=bool)] if noisy else matrix
    fault = f"it is off by {error:.0e}"
    if entries.min(initial=0) < -CHECK_TOLERANCE:
        fault += ", with negative rates" if noisy else ", with negative probabilities"
    return fault


def _sylvester(A: Array, D: Array) -> Callable[[Array], Array]:
    """Return a function that solves the Sylvester equation (14), DZ + ZA = −R, for Z.

    Rogers and Shi diagonalise A and D. Schur forms serve the same purpose, and exist for every matrix.
    """
    S, U = linalg.schur(D)
    T, V = linalg.schur(A)

    def solve(R: Array) -> Array:
        if not R.size:
            return R
        X, scale, _ = linalg.lapack.dtrsyl(S, T, -U.T @ R @ V)
        return U @ X @ V.T / scale

    return solve


def _leftmost(matrix: Array, count: int, rows: int, drift: float) -> tuple[Array, Array]:
    """Return the `count` eigenvalues of smallest real part, and the first `rows` components of their eigenvectors.

    At zero drift the last eigenvalue is a double zero, so it and its eigenvector of ones are set exactly.
    """
    values, F = np.linalg.eig(matrix)
    chosen = np.argsort(values.real)[:count]
    values = values[chosen]
    F = F[:rows, chosen]
    if drift == 0 and count:
        values[-1] = 0
        F[:, -1] = 1
    return values, F


def _root(rates: Array, diffusion: float, leaving: Array) -> Array:
    """Return the root x ≥ 0 of diffusion·x² + rates·x = leaving, computed without cancellation."""
    discriminant = rates * rates + 4 * diffusion * leaving
    safe_sum = abs(rates) + np.sqrt(discriminant)
    return np.where(rates > 0, 2 * leaving / (safe_sum + TINY), safe_sum / (2 * diffusion))
