"""Finds changes of the settings that cure a failed run, by trying them. Nothing is advised that has not worked."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ..core import Array, ModelError, OutOfTimeError, SolverError, muted, report, within_processor_time
from ..roots import Outcome
from .basins import finest_spacing
from .plans import NewtonPlan, SimultaneousPlan
from .problems import Problem, QueueProblem
from .searches import MOST_STEPS, Search, simultaneous_steps, usual_spacing, usual_steps

Plan = SimultaneousPlan | NewtonPlan

MOST_OFFERED_STAGES = 40
MOST_LAST_STEPS = 1000  # of the last stage of a simultaneous method
SECONDS = 10.0  # of processor time, after which the trials end
_SECONDS_FOR_MORE = 2.0  # once there is a cure, the trials end after so long
_LONGEST_SHARE = 0.3  # of the time that one trial may take, so that a slow one leaves time for others
_FEW_STAGES = (1, 2, 3, 5)
_MANY_STAGES = (10, 15, 25, MOST_OFFERED_STAGES)
_FEW_ROUGH_STEPS = (6, 30)
_MANY_ROUGH_STEPS = (200,)  # with far more, the starts would be the zeros
_MANY_ZEROS = 20  # empirical: with more, continuation is slow and seldom enough, so better starts are tried first
_LOOSE_EPSILON = 1e-6  # rounding errors can keep a residual above any smaller one
_SEVERAL = "several"  # the kind of the remedies that change several settings, which are a last resort
_NODES = (64, 256, 1024)


class Remedy(NamedTuple):
    """A plan to try. Of those of one `kind`, such as more stages, only the first that works is kept."""

    kind: str
    plan: Plan


class Advice(NamedTuple):
    """The `cures`, each of which found every zero, and how many remedies were `tried` to the end or `untried`."""

    cures: tuple[Plan, ...]
    tried: int
    untried: int


def advise(search: Search, plan: Plan, most: int = 3, seconds: float = SECONDS) -> Advice:
    """Try remedies for the failed run of this plan, until `most` have worked or `seconds` of processor time are up."""
    if isinstance(plan, SimultaneousPlan):
        remedies = _distinct(_for_simultaneous(search, plan), plan)
    else:
        remedies = _distinct(_for_newton(search, plan), plan)
    began = time.thread_time()
    cures: dict[str, Plan] = {}
    tried = 0
    for index, remedy in enumerate(remedies):
        spent = time.thread_time() - began
        left = (min(seconds, _SECONDS_FOR_MORE) if cures else seconds) - spent
        if left <= 0 or len(cures) == most or (cures and remedy.kind == _SEVERAL):
            break
        if remedy.kind in cures:
            continue
        report("Trying remedies", max(index / len(remedies), spent / seconds))
        with suppress(OutOfTimeError), muted(), within_processor_time(min(left, _LONGEST_SHARE * seconds)):
            if _works(remedy.plan, search.problem, search.zeros):
                cures[remedy.kind] = remedy.plan
            tried += 1
    return Advice(tuple(cures.values()), tried, len(remedies) - tried)


def _works(plan: Plan, problem: Problem, zeros: Array) -> bool:
    try:
        return plan.succeeds(plan.search(problem, zeros))
    except (ModelError, SolverError):  # such as a stage at which the function is not finite
        return False


def _distinct(remedies: Iterator[Remedy], failed: Plan) -> list[Remedy]:
    """Drop the plan that has failed, and each plan's repetitions."""
    by_plan: dict[Plan, Remedy] = {}
    for remedy in remedies:
        by_plan.setdefault(remedy.plan, remedy)
    by_plan.pop(failed, None)
    return list(by_plan.values())


def _for_simultaneous(search: Search, plan: SimultaneousPlan) -> Iterator[Remedy]:
    """Yield single changes, roughly the quickest first, and then combinations."""
    problem = search.problem
    is_out_of_steps = Outcome.OUT_OF_STEPS in search.run.outcomes
    is_nearly_there = is_out_of_steps and (search.approached >= 0).all()
    is_large = len(search.zeros) > _MANY_ZEROS
    usual_limit = simultaneous_steps(problem, search.zeros)
    limit = plan.max_steps or usual_limit
    longer = [Remedy("steps", replace(plan, max_steps=MOST_LAST_STEPS))] if limit < MOST_LAST_STEPS else []
    has_own_starts = plan.rough or plan.contour or len(plan.placed) == len(search.zeros)
    if not (plan.unsymmetric or has_own_starts):
        yield Remedy("symmetry", replace(plan, unsymmetric=True))
    if is_out_of_steps and limit < usual_limit:
        yield Remedy("steps", replace(plan, max_steps=None))
    if is_nearly_there and not is_large:
        yield from longer
    if is_large and isinstance(problem, QueueProblem) and not plan.placed:
        yield Remedy("method", replace(plan, is_aberth=True, rough=max(plan.rough, _FEW_ROUGH_STEPS[-1])))
    yield from _other_stages(problem, plan, _FEW_STAGES)
    if plan.stages > 1 and not plan.is_aberth:
        yield Remedy("correction", replace(plan, correction=not plan.correction))
    if plan.placed:  # the user's starts are given up last
        yield from _other_stages(problem, plan, _MANY_STAGES)
        yield Remedy("method", replace(plan, is_aberth=not plan.is_aberth))
    yield from _other_starts(problem, plan, _FEW_ROUGH_STEPS)
    yield from _other_stages(problem, plan, _MANY_STAGES)
    yield Remedy("method", replace(plan, is_aberth=not plan.is_aberth))
    if is_out_of_steps:
        yield from longer
    if is_nearly_there:
        yield Remedy("tolerance", replace(plan, epsilon=_LOOSE_EPSILON))
    yield from _combinations(problem)


def _other_stages(problem: Problem, plan: SimultaneousPlan, counts: Sequence[int]) -> Iterator[Remedy]:
    if problem.continued:
        yield from (Remedy("stages", replace(plan, stages=count)) for count in counts)


def _other_starts(problem: Problem, plan: SimultaneousPlan, rough_steps: Sequence[int]) -> Iterator[Remedy]:
    usual = replace(plan, placed=())
    yield Remedy("starts", usual)
    if isinstance(problem, QueueProblem):
        yield from (Remedy("starts", replace(usual, rough=steps)) for steps in rough_steps)
    else:
        yield Remedy("starts", replace(usual, contour=not plan.contour))


def _combinations(problem: Problem) -> Iterator[Remedy]:
    """Yield plans that owe nothing to the failed one, so that advice cannot lead back to it."""
    methods = [SimultaneousPlan(is_aberth=True), SimultaneousPlan(max_steps=MOST_LAST_STEPS)]
    for fresh in methods:
        for remedy in _other_starts(problem, fresh, _FEW_ROUGH_STEPS + _MANY_ROUGH_STEPS):
            yield Remedy(_SEVERAL, remedy.plan)
    for fresh in methods:
        for remedy in _other_stages(problem, fresh, _FEW_STAGES + _MANY_STAGES):
            yield Remedy(_SEVERAL, remedy.plan)


def _for_newton(search: Search, plan: NewtonPlan) -> Iterator[Remedy]:
    """Yield single changes, and then other starts with deflation."""
    problem = search.problem
    limit = usual_steps(len(search.zeros))
    fresh = NewtonPlan(plan.max_steps, plan.form, plan.deflate)
    if plan.max_steps < limit:
        yield Remedy("steps", replace(plan, max_steps=limit))
    if isinstance(problem, QueueProblem):
        others = [replace(fresh, rough=steps) for steps in _FEW_ROUGH_STEPS + _MANY_ROUGH_STEPS]
    else:
        others = [replace(fresh, nodes=nodes) for nodes in _NODES]
    yield from (Remedy("starts", other) for other in others)
    yield Remedy("deflation", replace(plan, deflate=not plan.deflate))
    spacing = plan.spacing / 2 or usual_spacing(problem.region)
    while spacing >= finest_spacing(problem.region):
        yield Remedy("lattice", replace(fresh, spacing=spacing))
        spacing /= 2
    if Outcome.OUT_OF_STEPS in search.run.outcomes:
        yield Remedy("steps", replace(plan, max_steps=MOST_STEPS))
    for other in others:
        yield Remedy(_SEVERAL, replace(other, deflate=True, max_steps=max(plan.max_steps, limit)))
