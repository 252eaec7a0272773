"""One's own iteration z ← g(z), which is typed as text. Its fixed points are the zeros of z − g(z).

It has its own loop, because the rules by which a root finder gives up do not hold for it. An iterate that is very far
away may come back, as it does under an exponential, and a short step may be the beginning of a slow escape.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..core import Array, ModelError, one_blas_thread, report
from .driver import CODE, NEAR_ORIGIN, RawRun, check_limits, to_run
from .formulas import TypedFunction
from .functions import MatrixFunction, as_starts
from .runs import Outcome, Run

TOLERANCE = 1e-14  # of a step, relative to the iterate
FAR_AWAY = 1e8  # empirical: a path that ends so many radii of the region away has diverged
_NOISE = 1e-9  # empirical: where g contracts, relative steps this short that no longer shrink are rounding errors


@one_blas_thread()
def fixed_point(
    iteration: MatrixFunction, starts: ArrayLike, *, max_steps: int = 1000, tolerance: float = TOLERANCE
) -> Run:
    """Run one's own iteration z ← g(z) from each starting point.

    Near a fixed point each step multiplies the error by about g′. So the point attracts if |g′| < 1 and repels if
    |g′| > 1, and the convergence is faster than linear only if g′ = 0.

    Parameters
    ----------
    iteration : MatrixFunction
        What `parse_function` returns for a text whose last line is ``z <- …``. As a function it is z − g(z).
    starts : array_like of complex
        The starting points.
    max_steps : int, default 1000
        The largest number of steps from each start.
    tolerance : float, default 1e-14
        A start has converged when its relative step is below this. Its error is then about 1/|1 − g′| times that step.

    Returns
    -------
    Run
        Its `zeros` are the fixed points that were reached, and its residuals are the lengths of the steps. A path
        that is caught in a cycle ends as OUT_OF_STEPS, and one that overflows or meets a pole as DIVERGED.

    Examples
    --------
    >>> from spectralq.engine import roots
    >>> run = roots.fixed_point(roots.parse_function("z <- cos(z)"), [1])
    >>> run.zeros.real.round(9).tolist(), round(run.order(0), 1)
    ([0.739085133], 1.0)
    """
    if not (isinstance(iteration, TypedFunction) and iteration.program.is_iteration):
        raise ModelError("iteration", "must come from parse_function, with a last line such as z <- cos(z)")
    return to_run(follow(iteration, as_starts(starts), max_steps, tolerance), iteration)


@np.errstate(all="ignore")
def follow(
    iteration: TypedFunction,
    starts: Array,
    max_steps: int,
    tolerance: float = TOLERANCE,
    is_caught: Callable[[Array], Array] | None = None,
) -> RawRun:
    """Iterate from each start. With `is_caught`, a path also converges once that holds, and no history is kept."""
    check_limits(starts, max_steps, record=is_caught is None)
    region = iteration.region
    centre = region.centre if region else 0
    radius = region.radius if region else float(abs(starts).max()) or 1.0
    count = len(starts)
    codes = np.full(count, CODE[Outcome.OUT_OF_STEPS])
    raw = RawRun(starts.copy(), codes, np.zeros(count, int), np.full((2, count), np.inf))
    active = np.arange(count)
    for k in range(max_steps + 1):
        z = raw.points[active]
        image, slope = iteration.image(z)
        move = abs(image - z)
        move_before = raw.moves[0, active]
        raw.moves[:, active] = move, move_before
        raw.steps[active] = k
        scale = abs(z) + radius / NEAR_ORIGIN
        has_stalled = (move <= _NOISE * scale) & (move_before <= move) & (abs(slope) < 1)
        has_failed = ~np.isfinite(move)
        has_converged = ((move <= tolerance * scale) | has_stalled) & ~has_failed
        if is_caught:
            has_converged |= is_caught(z)
        else:
            raw.history.append(_history_row(count, active, z, move))
        codes[active[has_failed]] = CODE[Outcome.DIVERGED if k else Outcome.UNDEFINED]
        codes[active[has_converged]] = CODE[Outcome.CONVERGED]
        running = ~(has_failed | has_converged)
        active = active[running]
        if k == max_steps or not len(active):
            break
        raw.points[active] = image[running]
        report("Iterating", max(1 - len(active) / count, k / max_steps))
    is_far = abs(raw.points - centre) > FAR_AWAY * radius
    codes[is_far & (raw.steps > 0)] = CODE[Outcome.DIVERGED]
    return raw


def _history_row(count: int, active: Array, z: Array, move: Array) -> tuple[Array, Array, Array]:
    """Return the iterates, the lengths of their steps and the logarithms of those, with NaN for paths that ended."""
    iterates = np.full(count, np.nan, complex)
    moves = np.full(count, np.nan)
    iterates[active] = z
    moves[active] = np.where(np.isfinite(move), move, np.nan)
    return iterates, moves, np.log(moves)
