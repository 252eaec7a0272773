"""The four views of the Durand–Kerner page."""

from typing import Any

import numpy as np
import streamlit as st

from engine import Queue, QueueEquation, laboratory
from engine.laboratory import ASYMMETRY, MOST_SEED, RESIDUAL_TOLERANCE, Search, order_by_real_part
from engine.queues import forecast_zeros
from engine.roots import Outcome, durand_kerner, ehrlich_aberth
from ui.components import charts, layout, sharing, text
from ui.components.figures import iterations, style
from ui.components.widgets import KEPT
from ui.server import work, workers
from ui.state import session, views
from ui.views import programs

from . import animations, explanations, plane, results
from .settings import DRAGGED

PATHS, LOCI, CURVES, EXPERIMENT = "Paths", "Zeros as the load grows", "Eigenvalues of D(z)", "Model 2's experiment"
_METHODS = ("Durand–Kerner", "Ehrlich–Aberth")
_PAPERS_SETTINGS = {"dk.method": _METHODS[0], "dk.K": 1, "dk.N1": 10, "dk.N2": 100, "dk.phi": True}
_PAPERS_SETTINGS |= {"dk.epsilon": RESIDUAL_TOLERANCE}
_UNSYMMETRIC_HELP = (
    "Shift each start upwards by 5% of its modulus. The paper starts at the eigenvalues of D(1), which come in "
    "conjugate pairs; then only rounding error can turn a complex pair into two real zeros."
)
_EPSILONS = (1e-6, 1e-8, 1e-10, 1e-12, 1e-14)
_MOST_BUTTONS = 120  # failed draws that get a button; empirical, to keep the page quick
_RESIDUAL_DECIMALS = 140  # a residual that rounds to zero at this many decimals is shown as 0

_loci = work.cached(laboratory.zero_loci, 8)
_curves = work.cached(laboratory.eigenvalue_curves, 4)


def paths(model: Queue) -> None:
    """Run the chosen simultaneous method, and animate the paths of its points."""
    for key, value in (_PAPERS_SETTINGS | {"dk.tilt": True}).items():
        st.session_state.setdefault(key, value)
    left, right = st.columns([1.08, 1], gap="medium")
    with right:
        method, stages, options, unsymmetric = _controls()
    equation = QueueEquation(model)
    usual = equation.eigenvalue_starts(ASYMMETRY if unsymmetric else 0.0)
    dragged = {i: complex(*point) for i in range(len(usual)) if (point := st.session_state.get(f"{DRAGGED}{i}"))}
    starts = np.array([dragged.get(index, start) for index, start in enumerate(usual)])
    options["tolerance"] *= float(equation.region.radius)
    placed = [f"starts = equation.eigenvalue_starts({ASYMMETRY if unsymmetric else 0.0})"]
    placed += [f"starts[{index}] = {point!r}" for index, point in dragged.items()]
    lines = programs.iteration("alpha", f"{method.__name__}(equation.stages({stages}), starts", options, *placed)
    sharing.offer_program(*lines, *programs.printing({"Steps": "run.steps[0]"}))
    with work.working():
        run = workers.run(method, equation.stages(stages), starts, forecast=forecast_zeros(model), **options)
        search = Search(equation, work.unchecked(model), run)
        with left:
            fit = np.append(usual, search.zeros)
            animations.paths("paths", search, fit, handles=starts, on_drag=_drag)
            stage_key = " ◇ ends a stage." if stages > 1 else ""
            st.caption(f"Drag a start by its small ring. A path has its zero's colour.{stage_key}")
        with right:
            residual = float(np.nan_to_num(run.residuals[-1], nan=np.inf, posinf=np.inf).max())
            worst = text.number(round(residual, _RESIDUAL_DECIMALS), 1)
            meaning = "The largest ‖(αI − D(h(α)))η‖ at the last step. The run stops when it is below ε."
            results.headlines(search, {"Steps": (str(run.steps[0]), "Over all stages."), "Residual": (worst, meaning)})
            figure = iterations.residuals_figure(search, options["tolerance"], 235)
            charts.chart("residuals", figure, animation_cursor=True)
            st.markdown(explanations.all_at_once(search, _untried(method is durand_kerner, stages, unsymmetric)))
        results.starts_table(search)
        results.first_passage(search)


def zeros_by_load(model: Queue) -> None:
    """Animate the zeros in Ω as the load grows from 0, and mark their bifurcations."""
    code = {"Loads": "loci.loads", "Zeros": "loci.alpha", "Bifurcations": "[one.load for one in loci.bifurcations]"}
    sharing.offer_program("loci = engine.laboratory.zero_loci(model)", *programs.printing(code))
    left, right = st.columns([1.08, 1], gap="medium")
    with work.working(), left:
        found = _loci(model, forecast=10 * forecast_zeros(model))
        colours = [style.zero_colour(i) for i in range(model.arrivals.phases)]
        animation = plane.Animation(found.alpha, colours, [f"Load {load:.4f}" for load in found.loads], found.loads)
        meetings = np.array([fork.alpha for fork in found.bifurcations], complex)
        marks = iterations.diamonds(meetings, [f"Load {fork.load:.4g}" for fork in found.bifurcations], 10)
        animations.show("loci", model, animation, found.alpha.ravel(), [marks])
        st.caption("At load 0 the zeros are the eigenvalues of D(1). Continuation follows these curves.")
    with right:
        charts.chart("bifurcations", iterations.loci_figure(found, 400), animation_cursor=True)
        splitting = ", so its line splits at a bifurcation (◇)" if found.bifurcations else ""
        st.caption(f"A complex pair has one real part{splitting}.")
        st.markdown(explanations.bifurcations(found))


def eigenvalues(model: Queue) -> None:
    """Animate the eigenvalues of D(z) as z moves round the unit circle."""
    code = {"Points": "len(angles)", "Mean steps": "tracks.steps[1:].mean()", "Eigenvalues": "tracks.eigenvalues"}
    sharing.offer_program("angles, tracks = engine.laboratory.eigenvalue_curves(model)", *programs.printing(code))
    left, right = st.columns([1.08, 1], gap="medium")
    with work.working(), left:
        found = _curves(model)
        tracks, degrees = found.tracks, np.degrees(found.angles)
        values = tracks.eigenvalues.astype(np.complex64)  # ample for drawing
        order = np.argsort(order_by_real_part(tracks.eigenvalues[0]))  # as the zeros at load 0
        colours = [style.zero_colour(i) for i in order]
        animation = plane.Animation(values, colours, [f"z at {d:.1f}°" for d in degrees], degrees, seconds=20)
        mirror = iterations.faint_paths(values.conj(), colours, 0.7)
        animations.show("curves", model, animation, values.ravel(), mirror, show_zeros=False)
        st.caption("A batch size k makes a curve loop k times as z goes round once. The faint half is the conjugate.")
    with right:
        failed = sum(outcome is not Outcome.CONVERGED for outcome in tracks.outcomes)
        numbers = {
            "Points": (f"{len(degrees):,}", "On the upper half of the unit circle."),
            "Mean steps": (f"{tracks.steps[1:].mean():.1f}", "To bring every relative residual below 10⁻¹⁰."),
            "Failures": (f"{failed:,}", "It fails at repeated eigenvalues. LAPACK's values are drawn there."),
        }
        layout.metrics(numbers, key="tallies")
        charts.chart("effort", iterations.effort_figure(found, 290), animation_cursor=True)
        st.markdown(
            "det(αI − D(z)) is a polynomial in α, so the **classical** method applies. Each point starts from the "
            "eigenvalues of the one before, as in the paper's appendix. It needs more steps where curves come close."
        )
        if degrees[-1] < 180:
            st.caption(f"With batches this large, only the first {degrees[-1]:.3g}° are computed.")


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


def _untried(is_durand_kerner: bool, stages: int, unsymmetric: bool) -> list[str]:
    """List the remedies for a failed run that the current settings do not use yet."""
    remedies = {"unsymmetric starts": not unsymmetric, "more stages": stages < 10, _METHODS[1]: is_durand_kerner}
    return [remedy for remedy, applies in remedies.items() if applies] + ["dragging a start"]


def _controls() -> tuple[Any, int, dict[str, Any], bool]:
    """Draw the controls. Return the method, the stages K, its options, and whether starts are unsymmetric."""
    first, second, third = st.columns([1.5, 1.1, 0.95], vertical_alignment="bottom", gap="xsmall")
    is_durand_kerner = first.selectbox("Method", _METHODS, key="dk.method", **KEPT) == _METHODS[0]
    stages = second.number_input("Stages K", 1, 40, key="dk.K", help="The load rises to ρ in K equal stages.", **KEPT)
    with third.popover("More", icon=":material/tune:", width="stretch"):
        options = {
            "stage_steps": st.number_input("Steps N₁ in each early stage", 1, 50, key="dk.N1", **KEPT),
            "max_steps": st.number_input("Step limit N₂ in the last stage", 1, 1000, key="dk.N2", **KEPT),
            "tolerance": st.selectbox("Stop at a residual ε of", _EPSILONS, 0, _format_epsilon, "dk.epsilon", **KEPT),
        }
    with st.container(horizontal=True, vertical_alignment="center"):
        meaning = "Rescales each step by a factor from the previous stage (Proposition 5.1), so it needs K ≥ 2."
        applies = is_durand_kerner and stages > 1
        correction = st.toggle("Correction φ", key="dk.phi", help=meaning, disabled=not applies, **KEPT)
        unsymmetric = st.toggle("Unsymmetric starts", key="dk.tilt", help=_UNSYMMETRIC_HELP, **KEPT)
        if any(str(key).startswith(DRAGGED) for key in st.session_state):
            st.button("Reset starts", type="tertiary", icon=":material/undo:", on_click=views.forget, args=(DRAGGED,))
    if is_durand_kerner:
        return durand_kerner, stages, options | {"correction": correction}, unsymmetric
    return ehrlich_aberth, stages, options, unsymmetric


def _drag(index: int, point: complex) -> None:
    st.session_state[f"{DRAGGED}{index}"] = [point.real, point.imag]


def _format_epsilon(epsilon: float) -> str:
    return f"{text.number(epsilon)} × the radius of Ω"


def _open_draw(model: Queue, unsymmetric: bool) -> None:
    session.adopt(model)
    st.session_state.update(_PAPERS_SETTINGS | {"dk.view": PATHS, "dk.tilt": unsymmetric})
    views.forget(DRAGGED)


VIEWS = {PATHS: paths, LOCI: zeros_by_load, CURVES: eigenvalues, EXPERIMENT: random_models}
ARRIVALS_ONLY = (CURVES, EXPERIMENT)  # these apply whatever the service is
