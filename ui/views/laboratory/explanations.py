"""Describes the outcome of a root-finding iteration in a sentence or two of Markdown."""

import math
import textwrap

import numpy as np

from engine.core import counted, listed
from engine.laboratory import (
    Cause,
    Diagnosis,
    Loci,
    Problem,
    QueueProblem,
    Search,
    TypedProblem,
    main_failure,
    separations,
)
from engine.roots import Outcome
from ui.components import text
from ui.components.figures.zeros import SYMBOLS

from . import reference

_CLEARLY_NEARER = 0.999  # a ratio of distances; the margin keeps a tie from counting as nearer
_EQUAL = 1e-12  # starts this close, relatively, differ only by rounding
_FEW_STEPS = 5  # a run this short showed no slow convergence
_LONGEST_FORMULA = 60  # characters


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
        return f"left the domain of {'h' if isinstance(search.problem, QueueProblem) else 'the function'}"
    return outcome.value


def one_path(search: Search, found: Diagnosis) -> str:
    """Describe the path from a single start: how it ended, and then what decided that."""
    run, problem = search.run, search.problem
    outcome, index, symbol = run.outcomes[0], int(search.reached[0]), SYMBOLS[problem.variable]
    if not run.steps[0] and outcome in (Outcome.UNDEFINED, Outcome.DIVERGED):
        return f"**No step can be taken:** the function cannot be computed at this start.{_domain(problem)}"
    name, end = outcome_text(outcome, search), f"{symbol} = {text.point(run.points[0], problem.region.radius, 5)}"
    if index >= 0:
        ending = f"**Reached zero {index + 1}**, {symbol} = {text.point(search.zeros[index], problem.region.radius, 5)}"
        nearest, distances = int(abs(search.zeros - run.starts[0]).argmin()), abs(search.zeros - run.starts[0])
        ending += (
            f", though zero {nearest + 1} was nearer."
            if distances[nearest] < _CLEARLY_NEARER * distances[index]
            else "."
        )
    else:
        name = "reached a further zero" if outcome is Outcome.CONVERGED else name
        ending = f"**{name[0].upper()}{name[1:]}**" + ("." if outcome is Outcome.OUT_OF_STEPS else f", at {end}.")
    return " ".join(filter(None, [ending, _cause(search, found), _slowness(found, symbol)]))


def _cause(search: Search, found: Diagnosis) -> str:
    """Say in one sentence what decided the path."""
    path, problem, outcome = search.run.path(0), search.problem, search.run.outcomes[0]
    step, points = found.step + 1, [text.point(point, problem.region.radius, 3) for point in found.points]
    if found.cause is Cause.CYCLE:
        cycle = " → ".join([*points[:3], points[0] if len(points) <= 3 else "…"])
        return f"From step {found.step} on it is caught in a cycle of {len(points)} points (red): {cycle}."
    if found.cause is Cause.EDGE:
        return f"Step {step} (red) crossed the edge of the domain.{_domain(problem)}"
    if found.cause is Cause.CRITICAL_POINT and step == len(path):
        return f"Step {step} divides by zero, because it begins on the critical point {points[0]} (ringed)."
    if found.cause in (Cause.CRITICAL_POINT, Cause.FLAT):
        thrown = f"was thrown {text.number(abs(path[step] - path[step - 1]), 2)} away"
        if found.cause is Cause.FLAT:
            return f"Step {step} (red) decided it: it began where the determinant is nearly flat, and {thrown}."
        near = f"{text.number(abs(path[step - 1] - found.points[0]), 2)} from the critical point {points[0]} (ringed)"
        return f"Step {step} (red) decided it: it began {near}, where the derivative is 0, and {thrown}."
    if found.cause is Cause.MULTIPLE_ZERO:
        return ""
    if outcome is Outcome.OUT_OF_STEPS:
        is_real = not path.imag.any() and search.zeros.imag.any()
        return (
            "The iterates cannot leave the real axis."
            if is_real
            else "No step was thrown, but they are short: allow more."
        )
    if outcome is Outcome.SINGULAR:
        return "There the determinant is flat to rounding error, or has a pole, so no step can be computed."
    if outcome is Outcome.DIVERGED:
        return "No step was thrown: the determinant falls steadily in that direction, without reaching 0."
    return "No step was thrown: the path followed the determinant downhill."


def _slowness(found: Diagnosis, symbol: str) -> str:
    if (m := found.multiplicity) == 1:
        return ""
    steps = "" if found.modified_steps is None else f" takes {counted(found.modified_steps, 'step')} from there"
    modified = f"the modified step {symbol} − {m}·det/det′{steps or ' converges quadratically once it is near'}"
    return (
        f"The zero has multiplicity {m}, so from step {found.slow_from + 1} on each step removes only 1/{m} of "
        "the error; "
        f"{modified}."
    )


def _domain(problem: Problem) -> str:
    if not isinstance(problem, QueueProblem) or problem.model.service.abscissa:
        return ""
    return f" With heavy-tailed service it exists only for {'Re α ≤ 0' if problem.variable == 'alpha' else '|z| ≤ 1'}."


def order(search: Search) -> str:
    """Format the estimated order of convergence of the first path, if it converged."""
    value, converged = search.run.order(0), search.run.outcomes[0] in (Outcome.CONVERGED, Outcome.OUTSIDE)
    return f"{value:.2f}" if converged and math.isfinite(value) else "none"


def many_paths(search: Search) -> str:
    """Say which zeros were missed, and what happened to the starts that found no new zero."""
    missed = f"**Missed {listed('zero', search.missed)}.**" if len(search.missed) else _all_found(search)
    if not len(search.missed) and search.run.found < len(search.zeros):
        missed = "**Some zeros were missed:** they lie too close to others to be told apart."
    failures = [
        f"{count:,} {'did not need to run' if outcome is Outcome.STOPPED else outcome_text(outcome, search)}"
        for outcome, count in search.failures
    ]
    if not failures:
        return f"{missed} Each start found a different one."
    return f"{missed} Of the starts, {'; '.join(failures)}."


def _all_found(search: Search) -> str:
    """The located zeros of a typed function may not be all that it has."""
    is_sure = not isinstance(search.problem, TypedProblem) or reference.count(search.problem) == len(search.zeros)
    return "**Every zero was found.**" if is_sure else "**Every known zero was found.**"


def all_at_once(search: Search, untried: list[str]) -> str:
    """Describe a run of a simultaneous method, which fails if any one start does.

    `untried` lists the remedies that may be suggested.
    """
    run = search.run
    if run.succeeded:
        return f"{_all_found(search)} {slow}" if (slow := _multiple_zeros(search)) else many_paths(search)
    failure = main_failure(run)
    if (
        failure is Outcome.SINGULAR
        and not run.steps[0]
        and separations(run.starts).min() <= _EQUAL * abs(run.starts).max()
    ):
        return f"**Some starts coincide,** and each step divides by their differences. Try {untried[0]}."
    nearly_converged = failure is Outcome.OUT_OF_STEPS and (search.approached >= 0).all()
    remedies = ["a larger N₂", *untried] if nearly_converged else untried
    subject = listed("Start", np.flatnonzero(np.array(run.outcomes) == failure))
    if run.outcomes.count(failure) == 1:
        subject = f"The start at {text.point(run.starts[run.outcomes.index(failure)], search.problem.region.radius, 3)}"
    halted = f" That halted the others, at step {run.steps[0]}." if Outcome.STOPPED in run.outcomes else ""
    advice = f"Red rings mark the missed zeros. Try {', or '.join(remedies[:3])}."
    return (
        f"**{subject} {outcome_text(failure, search)}.**{halted} {advice} "
        f"{_multiple_zeros(search) if failure is Outcome.OUT_OF_STEPS else ''}"
    )


def _multiple_zeros(search: Search) -> str:
    """Explain the slow convergence of a simultaneous method to the zero of highest multiplicity, if any."""
    index = int(search.multiplicities.argmax())
    if (m := search.multiplicities[index]) == 1 or search.run.steps[0] <= _FEW_STEPS:
        return ""
    own = abs(search.run.iterates[-2:, search.approached == index] - search.zeros[index]).max(axis=1, initial=0)
    measured = f": the last step removed {1 - own[-1] / own[0]:.0%} of their error" if 0 < own[-1] < own[0] else ""
    return (
        f"Zero {index + 1} has multiplicity {m}. Its {m} points repel each other as they close in, so they converge "
        f"only linearly{measured}."
    )


def bifurcations(loci: Loci, varied: str, symbol: str) -> str:
    """Describe the first few values of `varied` at which a complex pair of zeros becomes real, or the reverse."""
    if not loci.bifurcations:
        return "**No bifurcation.** Up to this value, real zeros stay real and complex pairs stay complex."
    events = {True: "a complex pair meets the real axis and splits", False: "two real zeros meet and leave the axis"}
    sentences = [
        f"**At {varied} {fork.load:.3g}** {events[fork.splits]}, at {symbol} = {text.number(fork.alpha, 3)}."
        for fork in loci.bifurcations[:3]
    ]
    more = f" There are {len(loci.bifurcations) - 3} more." if len(loci.bifurcations) > 3 else ""
    return " ".join(sentences) + more + " Conjugate starts can follow such a change only through rounding error."
