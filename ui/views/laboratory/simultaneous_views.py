"""The Durand–Kerner page's runs of a simultaneous method, on one problem and on many, and the list of its views."""

from collections.abc import Callable
from typing import Any

import numpy as np
import streamlit as st

from engine import Queue
from engine.core import Array, counted
from engine.laboratory import (
    ASYMMETRY,
    MOST_SEED,
    RESIDUAL_TOLERANCE,
    Problem,
    QueueProblem,
    Search,
    TypedProblem,
    simultaneous_steps,
)
from engine.roots import durand_kerner, ehrlich_aberth
from ui.components import charts, layout, sharing, text
from ui.components.figures import iterations
from ui.components.widgets import KEPT
from ui.server import work, workers
from ui.state import session, views
from ui.views import programs

from . import animations, curves, explanations, reference, results
from .settings import DRAGGED, METHODS, simultaneous_prefix

PATHS = "Paths"
LOCI = "Zeros as the load grows"
CURVES = "Eigenvalues of D(z)"
EXPERIMENT = "Model 2's experiment"
_PAPERS_SETTINGS = {
    "dk.method": METHODS[0],
    "dk.K": 1,
    "dk.N1": 10,
    "dk.N2": None,
    "dk.phi": True,
    "dk.epsilon": RESIDUAL_TOLERANCE,
}
_UNSYMMETRIC_HELP = (
    "Shift the starts off their symmetry about the real axis, and separate any that coincide. The paper starts at the "
    "eigenvalues of D(1), which come in conjugate pairs; then only rounding error can turn a pair into two real zeros."
)
_EPSILONS = (1e-6, 1e-8, 1e-10, 1e-12, 1e-14)
_AMPLE_STAGES = 10  # after a failure with so many, more are not suggested
_MOST_BUTTONS = 120  # failed draws that get a button; empirical, to keep the page quick
_RESIDUAL_DECIMALS = 140  # a residual that rounds to zero at this many decimals is shown as 0


def paths(problem: Problem) -> None:
    """Run the chosen simultaneous method, and animate the paths of its points."""
    state = st.session_state
    prefix = simultaneous_prefix(problem)
    for key, value in (_PAPERS_SETTINGS | {"dk.tilt": True}).items():
        state.setdefault(prefix + key, value)
    left, right = st.columns([1.08, 1], gap="medium")
    with work.working():
        zeros = reference.zeros(problem)
        with right:
            method, stages, options, unsymmetric, rough = _controls(problem, simultaneous_steps(problem, zeros))
        usual = problem.simultaneous_starts(zeros, stages, ASYMMETRY if unsymmetric else 0.0)
        if isinstance(problem, TypedProblem) and state.get("own.dk.contour"):
            usual = problem.contour_starts(zeros)
        if isinstance(problem, QueueProblem) and rough:
            usual = problem.equation.stages(stages)[0].rough_starts(rough)
        dragged = _dragged_starts(prefix, len(usual))
        starts = np.array([dragged.get(index, start) for index, start in enumerate(usual)])
        options["tolerance"] *= problem.residual_scale(zeros)
        if method is durand_kerner:
            options["phi"] = problem.phi(zeros, stages)
        placed = _usual_lines(problem, stages, usual, unsymmetric, rough)
        placed += [f"starts[{index}] = {point!r}" for index, point in dragged.items()]
        lines = programs.iteration(problem, f"{method.__name__}(stages, starts", options, *placed)
        sharing.offer_program(*lines, *programs.printing({"Steps": "run.steps[0]"}))
        run = workers.run(method, problem.stages(stages), starts, forecast=problem.forecast, **options)
        search = Search(problem, zeros, run)

        def drag(index: int, point: complex) -> None:
            state[f"{prefix}{DRAGGED}{index}"] = [point.real, point.imag]

        with left:
            animations.paths(f"{prefix}paths", search, np.append(usual, zeros), handles=starts, on_drag=drag)
            stage_key = " ◇ ends a stage." if stages > 1 else ""
            head_start = f" The starts have had {counted(rough, 'step')} (see More)." if rough else ""
            st.caption(f"Drag a start by its small ring. A path has its zero's colour.{stage_key}{head_start}")
        with right:
            _convergence(search, options["tolerance"])
            remedies = _untried_remedies(problem, method, stages, unsymmetric or rough > 0)
            st.markdown(explanations.all_at_once(search, remedies))
        results.starts_table(search)
        results.consequences(search)


def _dragged_starts(prefix: str, count: int) -> dict[int, complex]:
    """Return the starts that the user has dragged, by their indices."""
    dragged = {}
    for index in range(count):
        coordinates = st.session_state.get(f"{prefix}{DRAGGED}{index}")
        if coordinates:
            dragged[index] = complex(*coordinates)
    return dragged


def _convergence(search: Search, tolerance: float) -> None:
    """Show the run's headline numbers, and the plot of its residuals."""
    run = search.run
    residual = float(np.nan_to_num(run.residuals[-1], nan=np.inf, posinf=np.inf).max())
    worst = text.number(round(residual, _RESIDUAL_DECIMALS), 1)
    meaning = "The largest ‖Rη‖ at the last step, where R is the matrix. The run stops when it is below ε."
    results.headlines(search, {"Steps": (str(run.steps[0]), "Over all stages."), "Residual": (worst, meaning)})
    charts.chart("residuals", iterations.residuals_figure(search, tolerance, 235), animation_cursor=True)


def _untried_remedies(problem: Problem, method: object, stages: int, unsymmetric: bool) -> list[str]:
    """Return what the user can still change if the run fails, in the order in which to suggest it."""
    remedies = []
    if not unsymmetric:
        remedies.append("unsymmetric starts")
    if isinstance(problem, TypedProblem) and not st.session_state.get("own.dk.contour"):
        remedies.append("contour integrals (under More)")
    if reference.usual_head_start(problem) is not None:
        remedies.append("more steps on each branch (under More)")
    if problem.continued and stages < _AMPLE_STAGES:
        remedies.append("more stages")
    if method is durand_kerner:
        remedies.append(METHODS[1])
    return [*remedies, "dragging a start"]


def _usual_lines(problem: Problem, stages: int, starts: Array, unsymmetric: bool, rough: int) -> list[str]:
    """Return the lines of a program that build the stages and the usual starts."""
    if not isinstance(problem, TypedProblem):
        call = f"rough_starts({rough})" if rough else f"eigenvalue_starts({ASYMMETRY if unsymmetric else 0.0})"
        return [f"stages = equation.stages({stages})", f"starts = stages[0].{call}"]
    earlier = {f"stage{stage}": problem.part_way(stage / stages) for stage in range(1, stages)}
    lines = [programs.equation(stage, name) for name, stage in earlier.items()]
    return [*lines, f"stages = [{', '.join([*earlier, 'equation'])}]", f"starts = {starts.tolist()!r}"]


def random_models(_: Queue) -> None:
    """Repeat the paper's experiment on random draws of Model 2, and list the draws that fail with one stage."""
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        count = st.number_input("Draws N", 1, 2000, 100, 50, key="dk.draws", width=170, **KEPT)
        seed = st.number_input("Seed", 0, MOST_SEED, 1, key="dk.seed", width=170, **KEPT)
        unsymmetric = st.toggle("Unsymmetric starts", False, key="dk.draws.tilt", help=_UNSYMMETRIC_HELP, **KEPT)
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


def _controls(problem: Problem, usual_limit: int) -> tuple[Any, int, dict[str, Any], bool, int]:
    """Draw the controls. Return the method, the stages K, its options, and the starts' asymmetry and rough steps."""
    prefix = simultaneous_prefix(problem)

    def kept(name: str) -> dict[str, Any]:
        return {"key": f"{prefix}dk.{name}", **KEPT}

    first, second, third = st.columns([1.5, 1.1, 0.95], vertical_alignment="bottom", gap="xsmall")
    is_durand_kerner = first.selectbox("Method", METHODS, **kept("method")) == METHODS[0]
    if problem.continued:
        parameter = text.literal(problem.continued)
        meaning = f"Raises {parameter} to its value in K equal stages, from the low end of its range."
    else:
        meaning = "Continuation needs a parameter whose range has no step."
    stages = second.number_input("Stages K", 1, 40, help=meaning, disabled=not problem.continued, **kept("K"))
    stages = stages if problem.continued else 1
    with third.popover("More", icon=":material/tune:", width="stretch"):
        if isinstance(problem, TypedProblem):
            meaning = (
                "Rough estimates by Beyn's method replace the circle, which suits only functions like polynomials."
            )
            st.toggle("Start from contour integrals", help=meaning, **kept("contour"))
        rough = _steps_on_each_branch(problem)
        early = st.number_input("Steps N₁ in each early stage", 1, 50, **kept("N1"))
        limit = st.number_input(
            "Step limit N₂ in the last stage", 1, 1000, None, placeholder=str(usual_limit), **kept("N2")
        )
        scale = "its size between the zeros" if isinstance(problem, TypedProblem) else "the radius of the disc"
        epsilon = st.selectbox(
            "Stop at a residual ε of", _EPSILONS, 0, lambda e: f"{text.number(e)} × {scale}", **kept("epsilon")
        )
    options = {"stage_steps": early, "max_steps": limit or usual_limit, "tolerance": epsilon}
    with st.container(horizontal=True, vertical_alignment="center"):
        meaning = "Rescales each step by a factor from the previous stage (Proposition 5.1), so it needs K ≥ 2."
        correction = st.toggle(
            "Correction φ", help=meaning, disabled=not (is_durand_kerner and stages > 1), **kept("phi")
        )
        unsymmetric = st.toggle("Unsymmetric starts", help=_UNSYMMETRIC_HELP, disabled=rough > 0, **kept("tilt"))
        dragged = prefix + DRAGGED
        if any(str(key).startswith(dragged) for key in st.session_state):
            st.button("Reset starts", type="tertiary", icon=":material/undo:", on_click=views.forget, args=(dragged,))
    if is_durand_kerner:
        return durand_kerner, stages, options | {"correction": correction}, unsymmetric, rough
    return ehrlich_aberth, stages, options, unsymmetric, rough


def _steps_on_each_branch(problem: Problem) -> int:
    """For batch service, ask how many steps of the fixed-point iteration are to improve the starts."""
    usual = reference.usual_head_start(problem)
    if usual is None:
        return 0
    meaning = "Steps of G ← ω·h(D[G])^(1/b) from G = ωI, where ωᵇ = 1. With 0, the starts are the zeros at load 0."
    label = "Steps on each branch, before the start"
    steps = st.number_input(label, 0, 1000, None, placeholder=str(usual), help=meaning, key="dk.rough", **KEPT)
    return usual if steps is None else steps


def _open_draw(model: Queue, unsymmetric: bool) -> None:
    session.adopt(model)
    st.session_state.update(_PAPERS_SETTINGS | {"dk.view": PATHS, "dk.tilt": unsymmetric})
    views.forget(DRAGGED)


VIEWS: dict[str, Callable[[Any], None]] = {PATHS: paths, LOCI: curves.loci}
# These views apply whatever the service is.
ARRIVALS_ONLY: dict[str, Callable[[Queue], None]] = {CURVES: curves.eigenvalues, EXPERIMENT: random_models}
TYPED_VIEWS: dict[str, Callable[[TypedProblem], None]] = {
    PATHS: paths,
    "Zeros as a parameter grows": curves.loci,
    "Eigenvalues round the boundary": curves.eigenvalues,
}
