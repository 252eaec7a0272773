"""Describes the outcome of a root-finding iteration in a sentence or two of Markdown."""

import math
import textwrap

import numpy as np

from engine.core import Array, counted, listed
from engine.laboratory import (
    Cause,
    Diagnosis,
    Loci,
    Problem,
    QueueProblem,
    Search,
    SimultaneousPlan,
    TypedProblem,
    error_ratios,
    main_failure,
    separations,
)
from engine.roots import Outcome, Run
from ui.components import text
from ui.components.figures.zeros import SYMBOLS

from . import reference

_CLEARLY_NEARER = 0.999  # a ratio of distances; the margin keeps a tie from counting as nearer
_COINCIDENT_DISTANCE = 1e-12  # starts this close, relatively, differ only by rounding
_FEW_STEPS = 5  # a run this short showed no slow convergence
_REPELLING = 1.05  # a step that multiplies the error by more clearly drives a point from its zero
_SLOW = 0.8  # with a larger ratio of errors, 100 steps do not gain ten digits
_LONGEST_FORMULA = 60  # characters
_MOST_LISTED = 3  # points of a cycle, or bifurcations


def equation(problem: Problem) -> str:
    """Write the problem's equation."""
    if not isinstance(problem, TypedProblem):
        return f"**det({problem.formula}) = 0.**"
    formula = textwrap.shorten(problem.formula, _LONGEST_FORMULA, placeholder=" …")
    return f"`det({formula}) = 0`." if problem.equation.size(np.zeros(1)) > 1 else f"`{formula} = 0`."


def outcome_text(outcome: Outcome, search: Search) -> str:
    """Word an outcome for this problem, naming its region and its function."""
    if outcome is Outcome.OUTSIDE:
        return f"reached a zero outside {search.problem.region_name}"
    if outcome is Outcome.UNDEFINED:
        function = "h" if isinstance(search.problem, QueueProblem) else "the function"
        return f"left the domain of {function}"
    return outcome.value


def one_path(search: Search, diagnosis: Diagnosis) -> str:
    """Describe the path from a single start: how it ended, and then what decided that."""
    run = search.run
    if not run.steps[0] and run.outcomes[0] in (Outcome.UNDEFINED, Outcome.DIVERGED):
        return f"**No step can be taken:** the function cannot be computed at this start.{_domain(search.problem)}"
    symbol = SYMBOLS[search.problem.variable]
    ending = _reached(search, symbol) if search.reached[0] >= 0 else _not_reached(search, symbol)
    sentences = [ending, _cause(search, diagnosis), _slowness(diagnosis, symbol)]
    return " ".join(filter(None, sentences))


def _reached(search: Search, symbol: str) -> str:
    """Say which zero the path reached, and whether another was nearer to its start."""
    index = int(search.reached[0])
    zero = text.point(search.zeros[index], search.problem.region.radius, 5)
    ending = f"**Reached zero {index + 1}**, {symbol} = {zero}"
    distances = abs(search.zeros - search.run.starts[0])
    nearest = int(distances.argmin())
    if distances[nearest] < _CLEARLY_NEARER * distances[index]:
        return f"{ending}, though zero {nearest + 1} was nearer."
    return f"{ending}."


def _not_reached(search: Search, symbol: str) -> str:
    """Say how and where a path ended that reached none of the known zeros."""
    outcome = search.run.outcomes[0]
    fate = "reached a further zero" if outcome is Outcome.CONVERGED else outcome_text(outcome, search)
    ending = f"**{fate[0].upper()}{fate[1:]}**"
    if outcome is Outcome.OUT_OF_STEPS:
        return f"{ending}."
    end = text.point(search.run.points[0], search.problem.region.radius, 5)
    return f"{ending}, at {symbol} = {end}."


def _cause(search: Search, diagnosis: Diagnosis) -> str:
    """Say in one sentence what decided the path."""
    path = search.run.path(0)
    cause = diagnosis.cause
    step = diagnosis.step + 1
    points = [text.point(point, search.problem.region.radius, 3) for point in diagnosis.points]
    if cause is Cause.CYCLE:
        closing = points[0] if len(points) <= _MOST_LISTED else "…"
        cycle = " → ".join([*points[:_MOST_LISTED], closing])
        return f"From step {diagnosis.step} on it is caught in a cycle of {len(points)} points (red): {cycle}."
    if cause is Cause.EDGE:
        return f"Step {step} (red) crossed the edge of the domain.{_domain(search.problem)}"
    if cause is Cause.CRITICAL_POINT and step == len(path):
        return f"Step {step} divides by zero, because it begins on the critical point {points[0]} (ringed)."
    if cause in (Cause.CRITICAL_POINT, Cause.FLAT):
        thrown = f"was thrown {text.number(abs(path[step] - path[step - 1]), 2)} away"
        if cause is Cause.FLAT:
            return f"Step {step} (red) decided it: it began where the determinant is nearly flat, and {thrown}."
        distance = abs(path[step - 1] - diagnosis.points[0])
        near = f"{text.number(distance, 2)} from the critical point {points[0]} (ringed)"
        return f"Step {step} (red) decided it: it began {near}, where the derivative is 0, and {thrown}."
    if cause is Cause.MULTIPLE_ZERO:
        return ""
    return _uneventful(search, path)


def _uneventful(search: Search, path: Array) -> str:
    """Explain the end of a path that no single step decided."""
    outcome = search.run.outcomes[0]
    if outcome is Outcome.OUT_OF_STEPS:
        if not path.imag.any() and search.zeros.imag.any():
            return "The iterates cannot leave the real axis."
        return "No step was thrown, but they are short: allow more."
    if outcome is Outcome.SINGULAR:
        return "There the determinant is flat to rounding error, or has a pole, so no step can be computed."
    if outcome is Outcome.DIVERGED:
        return "No step was thrown: the determinant falls steadily in that direction, without reaching 0."
    return "No step was thrown: the path followed the determinant downhill."


def _slowness(diagnosis: Diagnosis, symbol: str) -> str:
    """Explain the slow convergence to a multiple zero, if the path approached one."""
    m = diagnosis.multiplicity
    if m == 1:
        return ""
    if diagnosis.modified_steps is None:
        speed = "converges quadratically once it is near"
    else:
        speed = f"takes {counted(diagnosis.modified_steps, 'step')} from there"
    return (
        f"The zero has multiplicity {m}, so from step {diagnosis.slow_from + 1} on each step removes only 1/{m} of "
        f"the error; the modified step {symbol} − {m}·det/det′ {speed}."
    )


def _domain(problem: Problem) -> str:
    """Say where the function exists, if it is that of a queue with heavy-tailed service."""
    if not isinstance(problem, QueueProblem) or problem.model.service.abscissa:
        return ""
    domain = "Re α ≤ 0" if problem.variable == "alpha" else "|z| ≤ 1"
    return f" With heavy-tailed service it exists only for {domain}."


def order(search: Search) -> str:
    """Format the estimated order of convergence of the first path, if it converged."""
    value = search.run.order(0)
    converged = search.run.outcomes[0] in (Outcome.CONVERGED, Outcome.OUTSIDE)
    return f"{value:.2f}" if converged and math.isfinite(value) else "none"


def many_paths(search: Search) -> str:
    """Say which zeros were missed, and what happened to the starts that found no new zero."""
    if len(search.missed):
        verdict = f"**Missed {listed('zero', search.missed)}.**"
    elif search.run.found < len(search.zeros):
        verdict = "**Some zeros were missed:** they lie too close to others to be told apart."
    else:
        verdict = _all_found(search)
    failures = []
    for outcome, count in search.failures:
        fate = "did not need to run" if outcome is Outcome.STOPPED else outcome_text(outcome, search)
        mark = "" if outcome in (Outcome.STOPPED, Outcome.DUPLICATE) else " (△)"
        failures.append(f"{count:,} {fate}{mark}")
    if not failures:
        return f"{verdict} Each start found a different one."
    return f"{verdict} Of the starts, {'; '.join(failures)}."


def _all_found(search: Search) -> str:
    """Say that all zeros were found. A typed function may have more than those that were located."""
    is_sure = not isinstance(search.problem, TypedProblem) or reference.count(search.problem) == len(search.zeros)
    return "**Every zero was found.**" if is_sure else "**Every known zero was found.**"


def all_at_once(search: Search, plan: SimultaneousPlan) -> str:
    """Describe a run of a simultaneous method, which fails if any one start does."""
    run = search.run
    if run.succeeded:
        slowness = _multiple_zeros(search) if search.is_complete else ""
        return f"{_all_found(search)} {slowness}" if slowness else many_paths(search)
    failure = main_failure(run)
    if failure is Outcome.SINGULAR and not run.steps[0] and _starts_coincide(run):
        return "**Some starts coincide,** and each step divides by their differences."
    halted = f" That halted the others, at step {run.steps[0]}." if Outcome.STOPPED in run.outcomes else ""
    rings = " Red rings mark the missed zeros." if len(search.missed) else ""
    ending = f"**{_failed_starts(search, failure)} {outcome_text(failure, search)}.**"
    return f"{ending}{halted}{rings} {why_it_fails(search, plan)}"


def why_it_fails(search: Search, plan: SimultaneousPlan) -> str:
    """Say why a simultaneous method cannot converge, or does so only slowly, if the zeros themselves are the cause."""
    is_out_of_steps = Outcome.OUT_OF_STEPS in search.run.outcomes
    if not plan.is_aberth and (plan.stages == 1 or not plan.correction):
        is_missed = np.isin(np.arange(len(search.zeros)), search.missed)
        phi = search.problem.phi(search.zeros, plan.stages)
        ratios = np.nan_to_num(np.where(is_missed, error_ratios(search, phi), 0))
        worst = int(ratios.argmax())
        cause = f"The determinant is too far from a polynomial for a fixed φ: near zero {worst + 1} each step"
        if ratios[worst] > _REPELLING:
            return f"{cause} multiplies the error by {text.number(ratios[worst], 2)}."
        if ratios[worst] > _SLOW and is_out_of_steps:
            return f"{cause} hardly changes the error."
    if is_out_of_steps:
        return _multiple_zeros(search)
    index = int(search.multiplicities.argmax())
    m = search.multiplicities[index]
    if m == 1:
        return ""
    return f"Zero {index + 1} has multiplicity {m}: {m} points must meet there, and each step divides by their gaps."


def _starts_coincide(run: Run) -> bool:
    return bool(separations(run.starts).min() <= _COINCIDENT_DISTANCE * abs(run.starts).max())


def _failed_starts(search: Search, failure: Outcome) -> str:
    """Name the starts that failed in this way: one by its place, and several by their numbers."""
    failed = np.flatnonzero(np.array(search.run.outcomes) == failure)
    if len(failed) != 1:
        return listed("Start", failed)
    return f"The start at {text.point(search.run.starts[failed[0]], search.problem.region.radius, 3)}"


def _multiple_zeros(search: Search) -> str:
    """Explain the slow convergence of a simultaneous method to the zero of highest multiplicity, if any."""
    index = int(search.multiplicities.argmax())
    m = search.multiplicities[index]
    if m == 1 or search.run.steps[0] <= _FEW_STEPS:
        return ""
    last_two_iterates = search.run.iterates[-2:, search.approached == index]
    before, after = abs(last_two_iterates - search.zeros[index]).max(axis=1, initial=0)
    measured = f": the last step removed {1 - after / before:.0%} of their error" if 0 < after < before else ""
    return (
        f"Zero {index + 1} has multiplicity {m}. Its {m} points repel each other as they close in, so they converge "
        f"only linearly{measured}."
    )


def bifurcations(loci: Loci, varied: str, symbol: str) -> str:
    """Describe the first few values of `varied` at which a complex pair of zeros becomes real, or the reverse."""
    if not loci.bifurcations:
        return "**No bifurcation.** Up to this value, real zeros stay real and complex pairs stay complex."
    sentences = []
    for fork in loci.bifurcations[:_MOST_LISTED]:
        if fork.splits:
            event = "a complex pair meets the real axis and splits"
        else:
            event = "two real zeros meet and leave the axis"
        sentences.append(f"**At {varied} {fork.load:.3g}** {event}, at {symbol} = {text.number(fork.alpha, 3)}.")
    unlisted = len(loci.bifurcations) - _MOST_LISTED
    if unlisted > 0:
        sentences.append(f"There are {unlisted} more.")
    sentences.append("Conjugate starts can follow such a change only through rounding error.")
    return " ".join(sentences)
