"""The iteration loop that all the root-finding methods share.

A method supplies the step. This module applies the stopping rules, records the history, merges the limits into
distinct zeros, and finds their multiplicities by the argument principle.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..core import ModelError, report
from ..core.arrays import Array, chunks
from .functions import Disc, MatrixFunction, finite_only, invert, trace_of_product
from .runs import Outcome, Run

OUTCOMES = tuple(Outcome)
CODE = {outcome: code for code, outcome in enumerate(OUTCOMES)}
_RUNNING = -1
HUGE = 1e300  # stands in for infinity; just below the largest double
_MOST_HISTORY = 50_000_000  # the most iterates recorded, which limits the memory
_FAR_AWAY = 1e8  # empirical: a point that is so many radii of the region away has diverged
_LONGEST_STEP = 1e14  # empirical: a step that is relatively longer is singular
NEAR_ORIGIN = 100  # steps are measured relative to |z| + radius/NEAR_ORIGIN, so that they can converge to z = 0
_NOISE = 1e-7  # empirical: relative steps this short that no longer shrink are rounding errors
_ERROR_PER_STEP = 200  # empirical: at a multiple zero, the remaining error is many times the last step
LEAST_ERROR = 1e-12  # empirical: the least relative error that is assumed of a converged point
_MOST_ERROR = 1e-4  # empirical: the largest
_CIRCLE_ERRORS = 30  # empirical: a multiplicity is counted on a circle whose radius is so many times that error
_LEAST_CIRCLE = 1e-9  # empirical: and at least this share of |z|
_CLEARANCE = 4  # at first, the nearest other limit is at least this many radii from the centre of such a circle
_CIRCLE = np.exp(2j * np.pi * (np.arange(8) + 0.3) / 8)  # turned, since rounding errors may mirror in the real axis
_AGREEMENT = 0.01  # empirical: counts that differ by less than this, relatively, are not rounding error
_MOST_TURNS = 1e6  # a larger term of a count comes from a point at which R is singular to rounding


class Step(NamedTuple):
    """One step of a method, with an entry for each current point.

    Attributes
    ----------
    shift : ndarray
        The correction: the next points are the current ones minus `shift`.
    finite : ndarray
        Whether R could be evaluated.
    residual, log_det : ndarray or None
        The residual and log det R, which are needed if the history is recorded.
    blurred : ndarray or None
        Whether det R is lost in its rounding error, as it is well before a defective zero is reached.
    """

    shift: Array
    finite: Array
    residual: Array | None = None
    log_det: Array | None = None
    blurred: Array | None = None


@dataclass
class RawRun:
    """The state of an iteration, before its limits are merged into distinct zeros.

    Attributes
    ----------
    points, codes, steps : ndarray
        For each start: its last iterate, its outcome as an index into OUTCOMES, and the number of steps taken.
    moves : ndarray
        Two rows: the length of the step that would have come next, and that of the step before it.
    history : list
        For each step: the iterates, the residuals and log |det R|.
    """

    points: Array
    codes: Array
    steps: Array
    moves: Array
    history: list[tuple[Array, Array, Array]] = field(default_factory=list)


@np.errstate(all="ignore")  # each kind of failure is detected and reported as an outcome
def iterate(
    method: Callable[[Array], Step],
    starts: Array,
    max_steps: int,
    tolerance: float,
    function: MatrixFunction | None = None,
    *,
    coupled: bool = False,
    record: bool = True,
) -> RawRun:
    """Apply `method` repeatedly from every start, for at most `max_steps` steps.

    Independent points stop one by one, when the step falls below `tolerance` relative to |z| plus a hundredth of
    the region's radius. `coupled` points stop together, when every residual is below `tolerance` or lost in
    rounding, or one point fails. `function` supplies the region and the domain of R, and `record` says whether to keep
    the history.
    """
    check_limits(starts, max_steps, record=record)
    count = len(starts)
    region = function.region if function else None
    raw = RawRun(starts.copy(), np.full(count, _RUNNING), np.zeros(count, int), np.full((2, count), np.inf))
    radius = _radius(region, starts)
    farthest = _FAR_AWAY * radius + abs(region.centre if region else 0)
    active = np.arange(count)
    for k in range(max_steps + 1):
        z = raw.points[active]
        step = method(z)
        move = _norm(step.shift)
        size = _norm(z)
        move_before = raw.moves[0, active]
        raw.moves[:, active] = move, move_before
        raw.steps[active] = k
        if record:
            raw.history.append(_history_row(raw.points, active, step))

        codes = np.full(len(z), CODE[Outcome.OUT_OF_STEPS] if k == max_steps else _RUNNING)
        codes[~(move <= _LONGEST_STEP * (radius + size))] = CODE[Outcome.SINGULAR]
        scale = size + radius / NEAR_ORIGIN
        if coupled:
            codes[step.residual < tolerance] = CODE[Outcome.CONVERGED]  # type: ignore[operator]
            if tolerance and step.blurred is not None:
                codes[step.blurred] = CODE[Outcome.CONVERGED]
        else:
            is_noise = move <= _NOISE * scale
            if step.blurred is not None:
                is_noise |= step.blurred
            has_stalled = is_noise & (move_before <= move)
            codes[(move <= tolerance * scale) | has_stalled] = CODE[Outcome.CONVERGED]
        codes[~step.finite | (size > farthest)] = CODE[Outcome.DIVERGED]
        if not step.finite.all():
            defined = function.is_defined(z) if function else None
            undefined = k == 0 if defined is None else ~defined
            codes[~step.finite & undefined] = CODE[Outcome.UNDEFINED]
        if coupled:
            codes = _coupled_codes(codes, move)

        raw.codes[active] = codes
        running = codes == _RUNNING
        active = active[running]
        if not len(active):
            break
        raw.points[active] = z[running] - step.shift[running]
        report("Iterating", max(1 - len(active) / count, k / max_steps))
    return raw


def check_limits(starts: Array, max_steps: int, *, record: bool) -> None:
    """Raise ModelError unless the step limit is valid, and any history that is to be recorded fits in memory."""
    if not (isinstance(max_steps, int | np.integer) and max_steps >= 0):
        raise ModelError("max_steps", f"must be a whole number from 0 up, not {max_steps!r}")
    if record and starts.size * max_steps > _MOST_HISTORY:
        raise ModelError("starts", f"the history of {len(starts):,} starts over {max_steps:,} steps is too large")


def to_run(raw: RawRun, function: MatrixFunction | None, stage_ends: tuple[int, ...] = ()) -> Run:
    """Build the Run: merge the limits into distinct zeros, and mark duplicates and zeros outside the region."""
    codes = raw.codes.copy()
    reached = np.full(len(raw.codes), -1)
    zeros: list[Array] = []
    multiplicities: list[int] = []
    region = function.region if function else None
    for zero, multiplicity, members in distinct_limits(raw, function):
        if multiplicity < 1:  # the step is also short near a pole
            codes[members] = CODE[Outcome.SINGULAR]
        elif region and not region.contains(zero):
            codes[members] = CODE[Outcome.OUTSIDE]
        else:
            reached[members] = len(zeros)
            quickest_first = members[np.argsort(raw.steps[members], kind="stable")]
            codes[quickest_first[multiplicity:]] = CODE[Outcome.DUPLICATE]
            zeros.append(zero)
            multiplicities.append(multiplicity)
    iterates, residuals, log_dets = zip(*raw.history, strict=True)
    return Run(
        iterates=np.array(iterates),
        residuals=np.array(residuals),
        log10_dets=np.array(log_dets) / np.log(10),
        points=raw.points,
        steps=raw.steps,
        outcomes=tuple(OUTCOMES[code] for code in codes),
        zeros=np.array(zeros, complex).reshape(-1, *raw.points.shape[1:]),
        multiplicities=np.array(multiplicities, int),
        reached=reached,
        stage_ends=stage_ends,
    )


def distinct_limits(raw: RawRun, function: MatrixFunction | None) -> list[tuple[Array, int, Array]]:
    """Return each distinct limit, with its multiplicity as a zero and the indices of the starts that reached it.

    Two limits count as the same if they agree within their errors, which are estimated from the last steps, or if
    one lies inside the circle on which the other's multiplicity was counted. So no zero is counted twice.
    """
    converged = np.flatnonzero(raw.codes == CODE[Outcome.CONVERGED])
    radius = _radius(function.region if function else None, raw.points[converged])
    last_step = np.where(raw.moves[0] < HUGE, raw.moves[0], 0)
    rounding = LEAST_ERROR * (_norm(raw.points) + radius)
    errors = np.minimum(_ERROR_PER_STEP * last_step + rounding, _MOST_ERROR * radius)
    groups = _agreeing_groups(raw.points, errors, converged)
    best = np.array([members[0] for members in groups], int)
    if not (function and groups):
        return [(raw.points[members[0]], 1, members) for members in groups]
    limits = raw.points[best]
    zeros, counts, radii = _enclose(function, limits, _CIRCLE_ERRORS * errors[best], radius)
    owners = np.full(len(groups), -1)
    for widest in np.argsort(-radii, kind="stable"):
        if owners[widest] < 0:
            owners[(owners < 0) & (abs(limits - limits[widest]) <= radii[widest])] = widest
    merged = []
    for owner in np.unique(owners):
        members = np.concatenate([groups[i] for i in np.flatnonzero(owners == owner)])
        merged.append((zeros[owner], int(counts[owner]), members))
    return merged


def _agreeing_groups(points: Array, errors: Array, indices: Array) -> list[Array]:
    """Group these indices by points that agree within their errors. Each group begins with its most accurate point."""
    left = indices[np.argsort(errors[indices], kind="stable")]
    groups = []
    while len(left):
        best = left[0]
        near = _norm(points[left] - points[best]) <= errors[left] + errors[best]
        groups.append(left[near])
        left = left[~near]
    return groups


def _enclose(function: MatrixFunction, limits: Array, radii: Array, widest: float) -> tuple[Array, Array, Array]:
    """Return the zero at each limit, its multiplicity, and the radius of the circle on which that was counted.

    The count is by the argument principle. Within about EPS^(1/m) of a defective zero of multiplicity m, det R is
    rounding error, and an iteration may stop anywhere. A circle is therefore doubled until its two sets of alternate
    points give the same count, and the zero is then the mean of those inside it (Delves and Lyness, 1967). If they
    still differ at the radius `widest`, the count and the radius are 0.
    """
    zeros = limits.copy()
    counts = np.zeros(len(limits), int)
    radii = radii.copy()
    for part in chunks(len(limits), len(_CIRCLE) * function.size(limits) ** 2):
        gaps = abs(limits[part, None] - limits)
        clearance = np.where(gaps > 0, gaps, np.inf).min(axis=1) / _CLEARANCE
        radii[part] = np.minimum(np.maximum(radii[part], _LEAST_CIRCLE * abs(limits[part])), clearance)
        left = np.arange(len(limits))[part]
        widened = False
        while len(left):
            offsets = np.outer(radii[left], _CIRCLE)
            with np.errstate(all="ignore"):
                R, slope, finite = finite_only(*function.evaluate((limits[left, None] + offsets).ravel()))
                finite = finite.reshape(offsets.shape)
                turns = np.where(finite, trace_of_product(invert(R), slope).reshape(offsets.shape) * offsets, 0)
                count = turns.sum(axis=1) / np.maximum(finite.sum(axis=1), 1)
                misfit = abs(turns[:, ::2].mean(axis=1) - count) + abs(count.imag)
                agrees = misfit <= _AGREEMENT * abs(turns).mean(axis=1)
                clear = agrees & (abs(turns).max(axis=1) < _MOST_TURNS)
            if not widened:  # a zero on the edge of the domain is counted from the points inside it
                clear |= ~finite.all(axis=1) & (abs(count) < _MOST_TURNS)
            counts[left[clear]] = np.round(count[clear].real)
            moved = clear & finite.all(axis=1) & (counts[left] > 1)
            zeros[left[moved]] += (turns[moved] * offsets[moved]).mean(axis=1) / count[moved]
            left = left[~clear]
            widened = True
            radii[left] = np.where(radii[left] < widest, 2 * radii[left], 0)
            left = left[radii[left] > 0]
    return zeros, counts, radii


def _coupled_codes(codes: Array, move: Array) -> Array:
    """Adjust the outcome codes so that coupled points continue until all have converged or one has failed."""
    converged = codes == CODE[Outcome.CONVERGED]
    if converged.all():
        return codes
    failed = ~converged & (codes != _RUNNING)
    if failed.any() or not np.isfinite(move).all():
        codes[codes == _RUNNING] = CODE[Outcome.STOPPED]
        codes[converged & ~np.isfinite(move)] = CODE[Outcome.SINGULAR]
        return codes
    return np.full(len(codes), _RUNNING)


def _radius(region: Disc | None, points: Array) -> float:
    """Return the radius of the region. Without one, it is the largest norm of the points, or 1 if that is 0."""
    if region:
        return region.radius
    return float(_norm(points).max(initial=0)) or 1.0


def _norm(points: Array) -> Array:
    """Return the modulus of each point, or its maximum norm if the points are vectors."""
    return abs(points) if points.ndim == 1 else abs(points).max(axis=1)


def _history_row(points: Array, active: Array, step: Step) -> tuple[Array, Array, Array]:
    """Return the iterates, residuals and log |det R| of one step, with NaN for the starts that have stopped."""
    assert step.residual is not None and step.log_det is not None
    iterates = np.full_like(points, np.nan)
    residuals, log_dets = np.full((2, len(points)), np.nan)
    iterates[active] = points[active]
    residuals[active] = np.where(step.finite, step.residual, np.nan)
    log_dets[active] = np.where(step.finite, step.log_det.real, np.nan)
    return iterates, residuals, log_dets
