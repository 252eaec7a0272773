"""The Durand–Kerner page's runs of a simultaneous method, on one problem and on many, and the list of its views."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from engine import Queue
from engine.core import Array, counted
from engine.laboratory import (
    ASYMMETRY,
    MOST_SEED,
    Problem,
    Search,
    SimultaneousPlan,
    TypedProblem,
)
from ui.components import charts, layout, sharing, web_page
from ui.components.figures import iterations
from ui.components.figures.zeros import SYMBOLS, zeros_figure
from ui.components.widgets import KEPT
from ui.server import work
from ui.state import session
from ui.views import programs

from . import advice, animations, curves, explanations, reference, results, saved_run, simultaneous_controls
from .settings import simultaneous_prefix
from .simultaneous_controls import PAPERS_SETTINGS, UNSYMMETRIC_HELP

PATHS = "Paths"
LOCI = "Zeros as the load grows"
CURVES = "Eigenvalues of D(z)"
EXPERIMENT = "Model 2's experiment"
_FARTHEST_FITTED = 3  # in radii; a view that took in a more distant start would show the zeros too small
_SO_FAR_HEIGHT = 440
_MOST_BUTTONS = 120  # failed draws that get a button; empirical, to keep the page quick


def paths(problem: Problem) -> None:
    """Run the chosen simultaneous method, and animate the paths of its points."""
    left, right = st.columns([1.08, 1], gap="medium")
    with work.working():
        zeros = reference.zeros(problem)
        with left, work.meanwhile(partial(_show_zeros, problem, zeros, "before-plan")), right:
            plan, opening_note = simultaneous_controls.controls(problem)
        usual = plan.usual_starts(problem, zeros)
        options = plan.options(problem, zeros)
        placed = _usual_lines(problem, plan, usual)
        placed += [f"starts[{index}] = {point!r}" for index, point in plan.placed]
        lines = programs.iteration(problem, f"{plan.method.__name__}(stages, starts", options, *placed)
        sharing.offer_program(*lines, *programs.printing({"Steps": "run.steps[0]"}))
        with left, work.meanwhile(partial(_show_zeros, problem, zeros, "before-run")):
            search = advice.search(problem, plan)
        succeeded = plan.succeeds(search)
        fit = _to_fit(search, plan, usual)
        with left:
            name = f"{simultaneous_prefix(problem)}paths"
            drag = partial(simultaneous_controls.drag, problem)
            animations.paths(name, search, fit, handles=search.run.starts, on_drag=drag)
            stage_key = " ◇ ends a stage." if plan.stages > 1 else ""
            head_start = f" The starts have had {counted(plan.rough, 'step')} (see More)." if plan.rough else ""
            moving = "Drag a start by its ring, or type it under More."
            st.caption(f"{moving} A path has its zero's colour.{stage_key}{head_start}")
        with right:
            _headlines(search)
            verdict = st.container() if not succeeded else None  # above the plot, so that it is on the first screen
            residuals = iterations.residuals_figure(search, options["tolerance"], 235)
            charts.chart("residuals", residuals, animation_cursor=True)
            (verdict or st).markdown(explanations.all_at_once(search, plan))
            if opening_note:
                st.caption(opening_note)
        if verdict:
            with verdict:
                advice.offer(problem, plan, partial(simultaneous_controls.apply, problem))
        results.starts_table(search)
        results.consequences(search)
    web_page.offer("durand-kerner", partial(saved_run.page, search, plan, fit, options["tolerance"]))


def _to_fit(search: Search, plan: SimultaneousPlan, usual: Array) -> Array:
    """Return the points that the first view shows: the zeros, and the starts before any was dragged."""
    are_all_placed = len(plan.placed) == len(usual)
    disc = search.problem.region
    placed = search.run.starts[abs(search.run.starts - disc.centre) < _FARTHEST_FITTED * disc.radius]
    return np.append(placed if are_all_placed else usual, search.zeros)


def _show_zeros(problem: Problem, zeros: Array, name: str) -> None:
    figure = zeros_figure(SYMBOLS[problem.variable], problem.region, zeros, fit=True, height=_SO_FAR_HEIGHT)
    layout.chart(figure, name, "**Provisional.** These are the zeros, by another method. The run is under way.")


def _headlines(search: Search) -> None:
    """Show the run's headline numbers."""
    run = search.run
    worst = animations.worst_residual(run, -1)
    meaning = "The largest ‖Rη‖ at the last step, where R is the matrix. The run stops when it is below ε."
    results.headlines(search, {"Steps": (str(run.steps[0]), "Over all stages."), "Residual": (worst, meaning)})


def _usual_lines(problem: Problem, plan: SimultaneousPlan, starts: Array) -> list[str]:
    """Return the lines of a program that build the stages and the usual starts."""
    stages = plan.stages
    if not isinstance(problem, TypedProblem):
        asymmetry = ASYMMETRY if plan.unsymmetric else 0.0
        call = f"rough_starts({plan.rough})" if plan.rough else f"eigenvalue_starts({asymmetry})"
        return [f"stages = equation.stages({stages})", f"starts = stages[0].{call}"]
    earlier = {f"stage{stage}": problem.part_way(stage / stages) for stage in range(1, stages)}
    lines = [programs.equation(stage, name) for name, stage in earlier.items()]
    return [*lines, f"stages = [{', '.join([*earlier, 'equation'])}]", f"starts = {starts.tolist()!r}"]


def random_models(_: Queue) -> None:
    """Repeat the paper's experiment on random draws of Model 2, and list the draws that fail with one stage."""
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        count = st.number_input("Draws N", 1, 2000, 100, 50, key="dk.draws", width=170, **KEPT)
        seed = st.number_input("Seed", 0, MOST_SEED, 1, key="dk.seed", width=170, **KEPT)
        unsymmetric = st.toggle("Unsymmetric starts", False, key="dk.draws.tilt", help=UNSYMMETRIC_HELP, **KEPT)
    asymmetry = ASYMMETRY if unsymmetric else 0.0
    code = {"Fail with one stage": "sum(one.stages != 1 for one in draws)", "K": "[one.stages for one in draws]"}
    call = f"draws = engine.laboratory.model2_experiment({count}, {seed}, asymmetry={asymmetry})"
    sharing.offer_program(call, *programs.printing(code))
    with work.working():
        draws = work.experiment(count, seed, asymmetry=asymmetry)
    left, right = st.columns([1.25, 1], gap="medium")
    with left:
        charts.chart("experiment", iterations.experiment_figure(draws, 400))
        st.caption(
            "Each draw is a Model 2 with ten phases at load 0.5, whatever the sidebar says, solved with N₁ = 10 and "
            "N₂ = 100. Most draws that fail with one stage succeed with more, but not all."
        )
    with right:
        failures = [(number, draw) for number, draw in enumerate(draws, 1) if draw.failure]
        about = "Each shows the first K that succeeds. Click one to load it and watch it fail."
        layout.section(f"{len(failures):,} of {len(draws):,} fail with one stage", about)
        with st.container(height=360, border=False).container(horizontal=True, gap="xsmall"):
            for number, draw in failures[:_MOST_BUTTONS]:
                label = f"Draw {number}: " + (f"K = {draw.stages}" if draw.stages else "no K")
                hint = f"With K = 1, a start {draw.failure}.".replace("the region", "Ω")
                st.button(label, help=hint, on_click=_open_draw, args=(draw.model, unsymmetric))
        if len(failures) > _MOST_BUTTONS:
            st.caption(f"These are the first {_MOST_BUTTONS}.")


def _open_draw(model: Queue, unsymmetric: bool) -> None:
    session.adopt(model)
    st.session_state.update(PAPERS_SETTINGS | {"dk.view": PATHS, "dk.tilt": unsymmetric})
    simultaneous_controls.reset_starts("")


VIEWS: dict[str, Callable[[Any], None]] = {PATHS: paths, LOCI: curves.loci}
# These views apply whatever the service is.
ARRIVALS_ONLY: dict[str, Callable[[Queue], None]] = {CURVES: curves.eigenvalues, EXPERIMENT: random_models}
TYPED_VIEWS: dict[str, Callable[[TypedProblem], None]] = {
    PATHS: paths,
    "Zeros as a parameter grows": curves.loci,
    "Eigenvalues round the boundary": curves.eigenvalues,
}
