"""Simultaneous iterations for all the zeros of det R(z): the Durand–Kerner and Ehrlich–Aberth methods.

They move one point for each zero. Each step depends on all the other points, which keeps the points apart.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..core import Array, ModelError, one_blas_thread
from ..numerics.spectral import invert_eigenvectors
from .driver import CODE, RawRun, Step, iterate, to_run
from .functions import MatrixFunction, as_starts, finite_only, invert, residual, trace_of_product, true_log_determinant
from .runs import Outcome, Run

_PARTING = 0.5  # empirical: the share of a multiple zero's estimated move by which its points are parted
_REPEATED = 1e-11  # eigenvalues this close, relative to the largest, are copies of one
_NEGLIGIBLE = 1e-30  # a relatively shorter step would only shrink a rounding error until R⁻¹ overflows
_ON_A_ZERO = 5e-15  # a point whose Newton step is relatively shorter is on a zero, as nearly as rounding allows
Stages = MatrixFunction | Sequence[MatrixFunction]
_Stage = tuple[Callable[[Array], Step], Array]
_Method = Callable[[MatrixFunction, MatrixFunction | None, Array], _Stage]


@one_blas_thread()
def durand_kerner(
    stages: Stages,
    starts: ArrayLike,
    *,
    stage_steps: int = 10,
    max_steps: int = 100,
    correction: bool = True,
    tolerance: float = 1e-10,
    phi: complex = 1.0,
) -> Run:
    """Find all the zeros of det R simultaneously, by the modified Durand–Kerner method.

    The step is equation (5.8) of Nishimura, Tominaga and Shigeta:

        z_i ← z_i − det R(z_i) / (φ_i Π_{j≠i} (z_i − z_j)).

    Here φ_i estimates the factor of det R that remains at z_i when the zeros are divided out. For one stage and a
    monic polynomial this is the classical method, which converges quadratically. Otherwise convergence is linear,
    and is faster the more accurate φ is. At a zero of multiplicity m, m points close in together, and each step
    removes at best 1/m of their error.

    Parameters
    ----------
    stages : MatrixFunction or sequence of MatrixFunction
        The function R, or K functions that lead to it by continuation. Each stage starts where the previous one
        ended.
    starts : array_like of complex
        One starting point for each zero. Equal points give a singular step.
    stage_steps : int, default 10
        The number of steps in each stage but the last (N1 in the paper).
    max_steps : int, default 100
        The largest number of steps in the last stage (N2 in the paper).
    correction : bool, default True
        If true, each stage after the first computes φ from the end of the previous one (Proposition 5.1).
        Otherwise, and always in the first stage, φ is `phi`.
    tolerance : float, default 1e-10
        The last stage stops when every residual is below this (Remark 2), or as small as rounding allows.
    phi : complex, default 1
        The value of φ where it is not computed. For a polynomial, give its leading coefficient.

    Returns
    -------
    Run
        The zeros and the iterates of all stages. If one point fails, all of them stop.

    References
    ----------
    S. Nishimura, H. Tominaga and T. Shigeta, "A computational method for the boundary vector of a BMAP/G/1 queue",
        2006.
    I. O. Kerner, "Ein Gesamtschrittverfahren zur Berechnung der Nullstellen von Polynomen", 1966.

    Examples
    --------
    >>> from spectralq.engine import roots
    >>> R = roots.MatrixFunction(lambda z: z * z - 2, lambda z: 2 * z)
    >>> run = roots.durand_kerner(R, [1 + 1j, -2])
    >>> sorted(run.zeros.real.round(6).tolist())
    [-1.414214, 1.414214]
    """

    def method(function: MatrixFunction, before: MatrixFunction | None, z: Array) -> _Stage:
        """Return the step function and the starts of a stage that follows the stage `before`, which ended at z."""
        if not (correction and before):
            return partial(_durand_kerner_step, function, phi), z
        factors, same_zero = _phi(before, z)
        return partial(_durand_kerner_step, function, factors), _parted(function, z, factors, same_zero)

    return _in_stages(method, stages, as_starts(starts), stage_steps, max_steps, tolerance)


@one_blas_thread()
def ehrlich_aberth(
    stages: Stages, starts: ArrayLike, *, stage_steps: int = 10, max_steps: int = 100, tolerance: float = 1e-10
) -> Run:
    """Find all the zeros of det R simultaneously, by the Ehrlich–Aberth method.

    The logarithmic derivative of det R comes from the trace formula:

        z_i ← z_i − 1 / (tr(R⁻¹R′)(z_i) − Σ_{j≠i} 1/(z_i − z_j)).

    Unlike `durand_kerner` it needs no correction factor, and converges at least quadratically at simple zeros.

    Parameters
    ----------
    stages : MatrixFunction or sequence of MatrixFunction
        The function R, or K functions that lead to it by continuation. Each stage starts where the previous one
        ended.
    starts : array_like of complex
        One starting point for each zero. Equal points give a singular step.
    stage_steps : int, default 10
        The number of steps in each stage but the last.
    max_steps : int, default 100
        The largest number of steps in the last stage.
    tolerance : float, default 1e-10
        The last stage stops when every residual is below this, or as small as rounding allows.

    Returns
    -------
    Run
        The zeros and the iterates of all stages. If one point fails, all of them stop.

    References
    ----------
    L. W. Ehrlich, "A modified Newton method for polynomials", 1967.
    O. Aberth, "Iteration methods for finding all zeros of a polynomial simultaneously", 1973.

    Examples
    --------
    >>> from spectralq.engine import roots
    >>> R = roots.MatrixFunction(lambda z: z * z - 2, lambda z: 2 * z)
    >>> run = roots.ehrlich_aberth(R, [1 + 1j, -2])
    >>> sorted(run.zeros.real.round(6).tolist())
    [-1.414214, 1.414214]
    """

    def method(function: MatrixFunction, _: MatrixFunction | None, z: Array) -> _Stage:
        """Return the step function and the starts of a stage, which do not depend on the previous function."""
        return partial(_aberth_step, function), z

    return _in_stages(method, stages, as_starts(starts), stage_steps, max_steps, tolerance)


def _in_stages(method: _Method, stages: Stages, z: Array, stage_steps: int, max_steps: int, tolerance: float) -> Run:
    """Run a simultaneous method from z through the continuation stages, and join their histories.

    `method` builds a stage's step function and starts from its matrix function, the previous one and that one's last
    points. The last row of a stage's history is replaced by the first of the next.
    """
    functions = [stages] if isinstance(stages, MatrixFunction) else list(stages)
    if not functions:
        raise ModelError("stages", "must contain at least one function")
    history: list[tuple[Array, Array, Array]] = []
    ends: list[int] = []
    for index, function in enumerate(functions):
        is_last = index == len(functions) - 1
        previous = functions[index - 1] if index else None
        step, z = method(function, previous, z)
        if is_last:
            raw = iterate(step, z, max_steps, tolerance, function, coupled=True)
        else:
            raw = iterate(step, z, stage_steps, 0.0, function, coupled=True)
        history[-1:] = raw.history
        if is_last or (raw.codes != CODE[Outcome.OUT_OF_STEPS]).any():
            break
        z = raw.points
        ends.append(len(history) - 1)
    combined = RawRun(raw.points, raw.codes, np.full(len(z), len(history) - 1), raw.moves, history)
    return to_run(combined, functions[-1], tuple(ends))


def _durand_kerner_step(function: MatrixFunction, phi: Array | complex, z: Array) -> Step:
    R, slope, finite = finite_only(*function.evaluate(z))
    inverse = invert(R)
    step = weierstrass(R, inverse, finite, z, phi, function._log_scale(z))
    return step._replace(blurred=_is_on_a_zero(z, trace_of_product(inverse, slope)))


def _is_on_a_zero(z: Array, logarithmic_derivative: Array) -> Array:
    """Return where no step can improve z. Where R is large, the residual there may still be above the tolerance."""
    return _ON_A_ZERO * abs(z * logarithmic_derivative) > 1


def weierstrass(
    R: Array, inverse: Array, finite: Array, z: Array, phi: Array | complex, log_scale: Array | float
) -> Step:
    """Return the Weierstrass correction det R(z_i) / Π_{j≠i} (z_i − z_j), divided by φ."""
    sign, log_size = np.linalg.slogdet(R)
    log_size += log_scale
    return Step(_divide_by_differences(sign, log_size, z) / phi, finite, residual(inverse), log_size)


def _aberth_step(function: MatrixFunction, z: Array) -> Step:
    R, slope, finite = finite_only(*function.evaluate(z))
    inverse = invert(R)
    others = ~np.eye(len(z), dtype=bool)
    repulsion = (1 / (z[:, None] - z)).sum(axis=1, where=others)
    attraction = trace_of_product(inverse, slope)
    shift = np.where(np.isfinite(repulsion), 1 / (attraction - repulsion), np.inf)
    shift[abs(shift) < _NEGLIGIBLE * abs(z)] = 0
    return Step(shift, finite, residual(inverse), true_log_determinant(function, z, R), _is_on_a_zero(z, attraction))


def _divide_by_differences(sign: Array, log_size: Array, z: Array, left_out: Array | bool = False) -> Array:
    """Return sign·e^log_size / Π_{j≠i} (z_i − z_j) for each i, without the pairs (i, j) that are `left_out`.

    Moduli are handled as logarithms, since the numerator and the denominator both overflow easily. Signs are
    multiplied directly, so that real values stay exactly real.
    """
    differences = np.where(left_out | np.eye(len(z), dtype=bool), 1, z[:, None] - z)
    return sign / np.sign(differences).prod(axis=1) * np.exp(log_size - np.log(abs(differences)).sum(axis=1))


def _phi(function: MatrixFunction, z: Array) -> tuple[Array, Array]:
    """Return the correction factors φ(z_i) of equation (5.5), generalised to any R, and which points share a zero.

    The paper's factors γ_i − α_j(z_i) are the eigenvalues of R(z_i). The eigenvalue nearest zero is replaced by its
    derivative uR′v, where u and v are its left and right eigenvectors. That is the paper's factor 1 − α′h′.

    Identical sources make that eigenvalue an m-fold one. All m copies are then replaced, and the m − 1 points nearest
    to z_i, which approach the same zero, are left out of the divisor.
    """
    with np.errstate(all="ignore"):
        R, slope, _ = finite_only(*function.evaluate(z))
        values, V = np.linalg.eig(R)
        each = np.arange(len(z))
        least = abs(values).argmin(axis=1)
        inverse, _ = invert_eigenvectors(V)
        u = inverse[each, least]
        v = V[each, :, least]
        derivatives = np.einsum("ni,nij,nj->n", u, slope, v)
        copies = abs(values - values[each, least, None]) <= _REPEATED * abs(values).max(axis=1, keepdims=True)
        values = np.where(copies, derivatives[:, None], values)
        log_size = np.log(abs(values)).sum(axis=1) + function._log_scale(z)
        ranks = abs(z[:, None] - z).argsort(axis=1).argsort(axis=1)
        same_zero = ranks < copies.sum(axis=1, keepdims=True)
        sign = np.sign(values).prod(axis=1)
        return _divide_by_differences(sign, log_size, z, same_zero), same_zero


@np.errstate(all="ignore")
def _parted(function: MatrixFunction, z: Array, phi: Array, same_zero: Array) -> Array:
    """Spread the m points that have closed in on a multiple zero, since its move to the next stage would scatter them.

    The m-th root of their joint Weierstrass correction estimates the length of that move.
    """
    m = same_zero.sum(axis=1)
    if m.max() == 1:
        return z
    sign, log_size = np.linalg.slogdet(function.evaluate(z)[0])
    joint = _divide_by_differences(sign, log_size + function._log_scale(z), z, same_zero) / phi
    radius = _PARTING * abs(joint) ** (1 / m)
    centre = same_zero @ z / m
    rank = np.tril(same_zero, -1).sum(axis=1)  # of each point among those of its zero
    circle = np.exp(2j * np.pi * rank / m)
    is_crowded = (m > 1) & (abs(z - centre) < radius)
    return np.where(is_crowded, centre + radius * circle, z)
