"""Newton's method for det R(z) = 0 in one or several variables, after Nishimura and Harashima (2000)."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..core import ModelError, muted, one_blas_thread, report
from ..core.arrays import EPS, Array, chunks
from .driver import CODE, HUGE, RawRun, Step, distinct_limits, iterate, to_run
from .functions import MatrixFunction, as_starts, finite_only, invert, log_determinant, residual, trace_of_product
from .runs import Outcome, Run

Form = Literal["trace", "direct"]
Equation = Callable[..., tuple[ArrayLike, Sequence[ArrayLike]]]  # from the variables to R and its partial derivatives
_NONE_KNOWN = np.zeros(0, complex)
_SAME_ZERO = 1e-11  # empirical: a zero this close to a known one, relatively, is not divided out again
_BLURRED = 0.1 / EPS  # a determinant with a larger condition number has no correct digit
_MOST_AT_ONCE = 64  # empirical: the starts run together in deflation; overhead against wasted work


@one_blas_thread()
def newton(
    function: MatrixFunction,
    starts: ArrayLike,
    *,
    form: Form = "trace",
    deflate: bool = False,
    expected: int | None = None,
    max_steps: int = 100,
    tolerance: float = 1e-14,
) -> Run:
    """Find zeros of det R by Newton's method, z ← z − det R/(det R)′, from each starting point.

    Convergence is quadratic at a simple zero. At a zero of multiplicity m it is linear, with ratio 1 − 1/m. Rounding
    scatters the limits around a defective zero; they are reported as one zero, with its multiplicity.

    Parameters
    ----------
    function : MatrixFunction
        The function R, of order M.
    starts : array_like of complex
        The starting points.
    form : {"trace", "direct"}, default "trace"
        How the step is computed: as 1/tr(R⁻¹R′) in O(M³) operations (Theorem 1 of the reference), or from M + 1
        determinants in O(M⁴) operations (its equations 2 and 3). Both give the same step.
    deflate : bool, default False
        If true, the starts are run in turn, each with the zeros found so far divided out of det R.
    expected : int, optional
        With `deflate`, the remaining starts are skipped once this many zeros have been found in the region.
    max_steps : int, default 100
        The largest number of steps from each start.
    tolerance : float, default 1e-14
        A start has converged when its relative step is below this.

    Returns
    -------
    Run
        The zeros, and the outcome and iterates of each start.

    References
    ----------
    S. Nishimura and A. Harashima, "Newton's method for zero points of a matrix function and its applications to
        queueing models", 2000.

    Examples
    --------
    >>> from spectralq.engine import roots
    >>> R = roots.MatrixFunction(lambda z: z * z - 2, lambda z: 2 * z)
    >>> run = roots.newton(R, [1, -1])
    >>> sorted(run.zeros.real.round(6).tolist())
    [-1.414214, 1.414214]
    """
    if form not in ("trace", "direct"):
        raise ModelError("form", f'must be "trace" or "direct", not {form!r}')
    points = as_starts(starts)
    entries = function.size(points) ** 2

    def loop(first: Array, known: Array) -> RawRun:
        """Iterate from the points `first`, with the `known` zeros divided out."""

        def method(z: Array) -> Step:
            """Return the Newton step at z, computed in chunks."""
            parts = [newton_step(function, z[part], known, form, record=True) for part in chunks(len(z), entries)]
            return Step(*map(np.concatenate, zip(*parts, strict=True)))

        return iterate(method, first, max_steps, tolerance, function)

    raw = _with_deflation(loop, function, points, expected) if deflate else loop(points, _NONE_KNOWN)
    return to_run(raw, function)


def newton_step(function: MatrixFunction, z: Array, known: Array, form: Form, record: bool) -> Step:
    """Return the Newton step at each point z, with the `known` zeros divided out of det R.

    With `record`, the result includes the residual and log det R.
    """
    R, slope, finite = finite_only(*function.evaluate(z))
    inverse = invert(R) if form == "trace" or record else None
    log_det = log_determinant(R) if form == "direct" or record else None
    if form == "trace":
        assert inverse is not None
        ratio = trace_of_product(inverse, slope)
    else:
        assert log_det is not None
        ratio = _sum_of_determinants(R, slope, log_det)
    if len(known):
        ratio -= (1 / (z[:, None] - known)).sum(axis=1)
    if not record or inverse is None or log_det is None:
        return Step(1 / ratio, finite, None, log_det)
    condition = trace_of_product(abs(inverse), abs(R))  # of det R, for relative changes of the entries
    return Step(1 / ratio, finite, residual(inverse), log_det + function._log_scale(z), condition > _BLURRED)


def _sum_of_determinants(R: Array, slope: Array, log_det: Array) -> Array:
    """Return (det R)′/det R, where (det R)′ is the sum of the determinants with one column differentiated."""
    total = np.zeros(len(R), complex)
    for j in range(R.shape[-1]):
        mixed = R.copy()
        mixed[:, :, j] = slope[:, :, j]
        total += np.exp(log_determinant(mixed) - log_det)
    return np.where(np.isinf(log_det.real), HUGE, total)


def _with_deflation(
    loop: Callable[..., RawRun], function: MatrixFunction, starts: Array, expected: int | None
) -> RawRun:
    """Run the starts in turn, dividing out each zero that is found, until `expected` zeros are known.

    A start that fails leaves the function unchanged. After a failure, several starts are therefore run together,
    and their results are kept up to the first that converges.
    """
    count = len(starts)
    found = 0
    known = _NONE_KNOWN
    combined = RawRun(starts.copy(), np.full(count, CODE[Outcome.STOPPED]), np.zeros(count, int), np.zeros((2, count)))
    combined.history.append((starts.copy(), np.full(count, np.nan), np.full(count, np.nan)))
    done = 0
    at_once = 1
    while done < count and (expected is None or found < expected):
        report("Deflating", max(done / count, found / (expected or np.inf)))
        with muted():
            raw = loop(starts[done : done + at_once], known)
        hits = np.flatnonzero(raw.codes == CODE[Outcome.CONVERGED])
        if len(hits):
            kept = int(hits[0]) + 1
            at_once = 1
        else:
            kept = len(raw.codes)
            at_once = min(2 * at_once, _MOST_AT_ONCE)
        _copy_into(combined, done, raw, kept)
        done += kept
        raw.codes[kept:] = CODE[Outcome.STOPPED]
        for zero, multiplicity, _ in distinct_limits(raw, function):
            is_known = np.isclose(known, zero, rtol=_SAME_ZERO, atol=_SAME_ZERO * abs(starts).max()).any()
            if is_known or multiplicity < 1:
                continue
            known = np.append(known, [zero] * multiplicity)
            if not function.region or function.region.contains(zero):
                found += multiplicity
    return combined


def _copy_into(combined: RawRun, first: int, part: RawRun, count: int) -> None:
    """Copy the first `count` starts of `part`, with their history, into `combined` from the index `first` on."""
    place = slice(first, first + count)
    combined.points[place] = part.points[:count]
    combined.codes[place] = part.codes[:count]
    combined.steps[place] = part.steps[:count]
    combined.moves[:, place] = part.moves[:, :count]
    for k in range(int(part.steps[:count].max()) + 1):
        if k == len(combined.history):
            blank = np.full(len(combined.points), np.nan)
            combined.history.append((np.full_like(combined.points, np.nan), blank, blank.copy()))
        for column, values in zip(combined.history[k], part.history[k], strict=True):
            column[place] = values[:count]


@one_blas_thread()
def newton_system(
    equations: Sequence[Equation], starts: ArrayLike, *, max_steps: int = 100, tolerance: float = 1e-14
) -> Run:
    """Solve det R_1 = … = det R_K = 0 in K variables by Newton's method.

    The step is z ← z − T⁻¹e, where T_ij = tr(R_i⁻¹ ∂R_i/∂z_j) and e is the vector of ones (Theorem 2 of the
    reference).

    Parameters
    ----------
    equations : sequence of callable
        Equation i takes the K variables, and returns the matrix R_i and a list of its K partial derivatives.
    starts : array_like of complex
        One starting point of K numbers, or a row for each starting point.
    max_steps : int, default 100
        The largest number of steps from each start.
    tolerance : float, default 1e-14
        A start has converged when its relative step is below this.

    Returns
    -------
    Run
        Its points have a last axis of length K. Its residuals and determinants are the largest of the K equations.

    References
    ----------
    S. Nishimura and A. Harashima, "Newton's method for zero points of a matrix function and its applications to
        queueing models", 2000.

    Examples
    --------
    >>> from spectralq.engine import roots
    >>> circle = lambda x, y: ([[x * x + y * y - 2]], [[[2 * x]], [[2 * y]]])
    >>> line = lambda x, y: ([[x - y]], [[[1]], [[-1]]])
    >>> roots.newton_system([circle, line], [2, 0.5]).zeros.real.round(12).tolist()
    [[1.0, 1.0]]
    """
    size = len(equations)
    flat = as_starts(starts)
    if np.shape(starts)[-1:] != (size,):
        raise ModelError("starts", f"each needs {size} numbers, one per equation, but the shape is {np.shape(starts)}")

    def method(z: Array) -> Step:
        """Return the step T⁻¹e at each row of z."""
        T = np.empty((len(z), size, size), complex)
        finite = np.ones(len(z), bool)
        residuals, log_dets = np.empty((2, size, len(z)))
        for row, equation in enumerate(equations):
            matrices, derivatives = zip(*(equation(*point) for point in z), strict=True)
            R = np.array(matrices, complex)
            slopes = np.array(derivatives, complex)
            if R.ndim != 3 or R.shape[1] != R.shape[2] or slopes.shape[1:] != (size, *R.shape[1:]):
                wanted = f"a square matrix and {size} derivatives of its shape"
                raise ModelError(f"equation {row + 1}", f"must return {wanted}")
            R, _, usable = finite_only(R, slopes.sum(axis=1))
            inverse = invert(R)
            finite = finite & usable
            T[:, row] = trace_of_product(inverse[:, None], slopes)
            residuals[row] = residual(inverse)
            log_dets[row] = log_determinant(R).real
        scales = abs(T).max(axis=2, keepdims=True)  # a row is huge once its own equation nearly holds
        T, _, regular = finite_only(T / scales, T.copy())
        shift = np.where(regular[:, None], (invert(T) @ (1 / scales))[..., 0], np.inf)
        return Step(shift, finite, residuals.max(axis=0), log_dets.max(axis=0))

    return to_run(iterate(method, flat.reshape(-1, size), max_steps, tolerance), None)
