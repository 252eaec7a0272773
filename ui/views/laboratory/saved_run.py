"""A run of a simultaneous method as a web page, whose slider is the step."""

import numpy as np

from engine.core import Array, counted
from engine.laboratory import Problem, QueueProblem, Search, SimultaneousPlan, TypedProblem
from ui.components import text, web_page
from ui.components.figures import iterations
from ui.components.web_page import Page, Panel, Saved

from . import animations, explanations, reference
from .settings import METHODS

_QUESTION = "How are all zeros found at once?"
_MOST_POINTS = 40_000  # steps times starts; with more, the paths no longer play smoothly
_ENDS = 2  # the first step and the last are always kept
_HEIGHT = 340
_MEANINGS = {
    "Zeros found": "By the end of the run, counted with multiplicity.",
    "Steps": "Over all stages.",
    "Residual at this step": "The largest ‖Rη‖, where R is the matrix. The run stops when it is below ε.",
}


def page(search: Search, plan: SimultaneousPlan, fit: Array, tolerance: float) -> Saved:
    """Return the page of a run. The first view fits the points `fit`, and the run stops at the residual `tolerance`."""
    run = search.run
    total = len(run.iterates)
    name, facts, warnings, notes = _subject(search.problem)
    method = f"{METHODS[plan.is_aberth]} from {counted(len(run.starts), 'start')}, in {counted(plan.stages, 'stage')}."
    stage_key = " ◇ ends a stage." if plan.stages > 1 else ""
    head_start = f" The starts have had {counted(plan.rough, 'step')}." if plan.rough else ""
    about_paths = f"{method}{head_start} A path has its zero's colour.{stage_key}"
    verdict = explanations.all_at_once(search, plan)
    residuals = iterations.residuals_figure(search, tolerance, _HEIGHT)
    zero_count = max(reference.count(search.problem) or 0, len(search.zeros))
    outcome = {"Zeros found": (f"{run.found} of {zero_count}", ""), "Steps": (str(run.steps[0]), "")}

    def frame(step: int) -> dict[str, object]:
        numbers = outcome | {"Residual at this step": (animations.worst_residual(run, step), "")}
        return {"position": step, "numbers": web_page.cards(numbers, _MEANINGS), "warnings": warnings, "notes": notes}

    def page_with(count: int) -> Page:
        steps = kept_steps(total, count, run.stage_ends)
        figure, options = animations.saved_paths(search, fit, steps)
        curves = [trace | {"x": steps, "y": trace["y"][steps]} for trace in residuals["data"]]
        panels = {
            "paths": Panel("The paths of the points", figure, about_paths, options),
            "residuals": Panel("The residual of each point", residuals | {"data": curves}, verdict, {"cursor": True}),
        }
        remarks = []
        if len(steps) < total:
            kept = f"To keep the page small, it holds {len(steps) - 1:,} of the {total - 1:,} steps."
            remarks.append(f"{kept} The lines run straight between them.")
        frames = [frame(step) for step in steps.tolist()]
        about = "The steps were computed beforehand."
        return Page(_QUESTION, name, facts, frames, len(frames) - 1, about, remarks, panels)

    return web_page.thinned(page_with, min(total, _MOST_POINTS // len(run.starts)), _ENDS)


def kept_steps(total: int, count: int, stage_ends: tuple[int, ...]) -> Array:
    """Choose at most `count` of the steps 0 to `total` − 1.

    Both ends are kept, and the ends of the stages if they take no more than half. The others are densest at first,
    where the points move most.
    """
    if count >= total:
        return np.arange(total)
    ends = stage_ends if len(stage_ends) <= (count - _ENDS) / 2 else ()
    spread = count - len(ends)
    skipped = (total - spread) * np.linspace(0, 1, spread) ** 3
    return np.union1d(np.arange(spread) + skipped.round(), ends).astype(int)


def _subject(problem: Problem) -> tuple[str, str, list[str], list[str]]:
    """Return the name of what was solved, its facts, and the warnings and the notes about its input."""
    if isinstance(problem, QueueProblem):
        name, facts = web_page.heading_of(problem.model, with_load=True)
        return name, facts, [], list(problem.model.notes)
    assert isinstance(problem, TypedProblem)
    program = problem.equation.program
    values = [f"{name} = {text.number(value, 6)}" for name, value in problem.parameters.items()]
    disc = f"in the disc of radius {text.number(problem.disc.radius)} about {text.complex_number(problem.disc.centre)}"
    lines = [line.strip() for line in problem.text.splitlines() if line.strip()]
    setting = [f"solved with {', '.join(values)}"] if values else []
    name = "An iteration z ← g(z)" if problem.is_iteration else "A function of z"
    return name, " · ".join([*lines, *setting, disc]), list(program.readings), []
