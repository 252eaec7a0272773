"""The Durand–Kerner page's curves: the zeros as the load or a parameter grows, and eigenvalues round a circle."""

import numpy as np
import pandas as pd
import streamlit as st

from engine import Queue, laboratory
from engine.core import Array
from engine.laboratory import Loci, QueueProblem, TypedProblem, order_by_real_part
from engine.roots import Disc, Outcome
from ui.components import charts, layout, sharing, text
from ui.components.figures import iterations, style
from ui.components.figures.zeros import SYMBOLS
from ui.server import work
from ui.views import programs

from . import animations, explanations, plane, results, settings

_queue_loci = work.cached(laboratory.zero_loci, 8)
_typed_loci = work.cached(laboratory.parameter_loci, 8)
_curves = work.cached(laboratory.curves_with_iterates, 4)


def loci(problem: QueueProblem | TypedProblem) -> None:
    """Animate the zeros as the load or a parameter grows, and mark their bifurcations."""
    if not problem.continued:
        st.info("Give the function a parameter whose range has no step, such as `a = 1 from 0 to 2`.")
        return
    symbol = SYMBOLS[problem.variable]
    left, right = st.columns([1.08, 1], gap="medium")
    with work.working(), left:
        if isinstance(problem, QueueProblem):
            varied = "Load"
            axis = "Load ρ"
            found = _queue_loci(problem.model, forecast=10 * problem.forecast)
            _offer_queue_loci()
            at_no_load = "the eigenvalues of D(1)" if symbol == "α" else "the roots of unity"
            beginning = f"At load 0 the zeros are {at_no_load}."
        else:
            varied = f"{problem.continued} ="
            axis = problem.continued
            found = _typed_loci(problem)
            _offer_typed_loci(problem, found.loads)
            beginning = "Each curve ends at a zero, and begins where that enters the disc or the range begins."
        _animate_loci(problem, found, varied)
        st.caption(f"{beginning} Continuation follows these curves.")
    with right:
        charts.chart("bifurcations", iterations.loci_figure(found, axis, symbol, 400), animation_cursor=True)
        splitting = ", so its line splits at a bifurcation (◇)" if found.bifurcations else ""
        st.caption(f"A complex pair has one real part{splitting}.")
        if len(found.loads) > 1:
            st.markdown(explanations.bifurcations(found, "load" if varied == "Load" else text.literal(varied), symbol))
        else:
            st.markdown(f"**Raise {text.literal(axis)}** above the low end of its range, to see the zeros move.")
        row, zero = np.indices(found.alpha.shape).reshape(2, -1)
        columns = {axis: found.loads[row], "Zero": zero + 1} | results.in_parts(symbol, found.alpha.ravel())
        layout.download(lambda: pd.DataFrame(columns), "loci")


def _offer_queue_loci() -> None:
    code = {"Loads": "loci.loads", "Zeros": "loci.alpha", "Bifurcations": "[one.load for one in loci.bifurcations]"}
    sharing.offer_program("loci = engine.laboratory.zero_loci(model)", *programs.printing(code))


def _offer_typed_loci(problem: TypedProblem, values: Array) -> None:
    parameters = f"{problem.parameters!r} | {{{problem.continued!r}: value}}"
    function = f"engine.roots.parse_function({problem.text!r}, equation.region, {parameters})"
    sharing.offer_program(
        programs.equation(problem),
        f"for value in {values.tolist()!r}:",
        f"    print(value, engine.roots.beyn({function}).zeros)",
    )


def _animate_loci(problem: QueueProblem | TypedProblem, loci: Loci, varied: str) -> None:
    """Animate the zeros along their loci. In the captions, `varied` precedes each value."""
    colours = [style.zero_colour(index) for index in range(loci.alpha.shape[1])]
    captions = [f"{varied} {value:.4g}" for value in loci.loads]
    animation = plane.Animation(loci.alpha, colours, captions, loci.loads)
    meetings = np.array([fork.alpha for fork in loci.bifurcations], complex)
    labels = [f"{varied} {fork.load:.4g}" for fork in loci.bifurcations]
    marks = iterations.diamonds(meetings, labels, 10)
    name = f"{settings.simultaneous_prefix(problem)}loci"
    animations.show(name, problem, animation, loci.alpha.ravel(), [marks])


def eigenvalues(subject: Queue | TypedProblem) -> None:
    """Animate the eigenvalues of D(z) as z moves round the unit circle, or those of a typed function round its disc."""
    left, right = st.columns([1.08, 1], gap="medium")
    with work.working(), left:
        found, iterates = _curves(subject)
        tracks = found.tracks
        degrees = np.degrees(found.angles)
        order = np.argsort(order_by_real_part(tracks.eigenvalues[0]))  # as the zeros at load 0
        colours = [style.zero_colour(index) for index in order]
        captions = [f"z at {angle:.1f}°" for angle in degrees]
        if isinstance(subject, Queue):
            name = "curves"
            matrix = "D"
            values = tracks.eigenvalues.astype(np.complex64)  # ample for drawing
            delta = subject.arrivals.delta
            disc = Disc(-delta, delta)
            extras = iterations.faint_paths(values.conj(), colours, 0.7)
            look_for = (
                "A batch size k makes a curve loop k times as z goes round once. The faint half is the conjugate."
            )
        else:
            name = "own.curves"
            matrix = "R"
            values = tracks.eigenvalues
            disc = Disc(0, float(abs(values).max()) or 1.0)
            extras = []
            look_for = (
                "Together the curves wind round 0 once for each zero in the disc. That is the argument principle."
            )
        _offer_eigenvalues(subject, len(degrees))
        animation = plane.Animation(values, colours, captions, degrees, seconds=20)
        animations.in_disc(name, disc, "α", animation, values.ravel(), extras)
        st.caption(look_for)
    with right:
        failed = sum(outcome is not Outcome.CONVERGED for outcome in tracks.outcomes)
        numbers = {
            "Points": (f"{len(degrees):,}", "The values of z at which the eigenvalues are found."),
            "Mean steps": (f"{tracks.steps[1:].mean():.1f}", "To bring every relative residual below 10⁻¹⁰."),
            "Failures": (f"{failed:,}", "It fails at repeated eigenvalues. LAPACK's values are drawn there."),
        }
        layout.metrics(numbers, key="tallies")
        charts.chart("effort", iterations.effort_figure(found, 290), animation_cursor=True)
        st.markdown(
            f"det(αI − {matrix}(z)) is a polynomial in α, so the **classical** method applies. Each point starts from "
            "the eigenvalues of the one before, as in the paper's appendix. It needs more steps where curves come "
            "close."
        )
        if degrees[-1] < 180:
            st.caption(f"With batches this large, only the first {degrees[-1]:.3g}° are computed.")
        layout.download(lambda: _every_iterate(degrees, iterates), "every-iterate")


def _offer_eigenvalues(subject: Queue | TypedProblem, points: int) -> None:
    if isinstance(subject, Queue):
        lines = ["angles, tracks = engine.laboratory.eigenvalue_curves(model)"]
    else:
        angles = f"np.linspace(0, 2 * np.pi, {points})"
        lines = [
            programs.NUMPY,
            programs.equation(subject),
            f"z = equation.region.centre + equation.region.radius * np.exp(1j * (angles := {angles}))",
            "tracks = engine.roots.track_eigenvalues(equation.evaluate(z)[0])",
        ]
    code = {"Points": "len(angles)", "Mean steps": "tracks.steps[1:].mean()", "Eigenvalues": "tracks.eigenvalues"}
    sharing.offer_program(*lines, *programs.printing(code))


def _every_iterate(degrees: Array, iterates: list[Array]) -> pd.DataFrame:
    step, point = np.hstack([np.indices(rows.shape).reshape(2, -1) for rows in iterates])
    angles = np.repeat(degrees, [rows.size for rows in iterates])
    values = results.in_parts("α", np.concatenate(iterates).ravel())
    return pd.DataFrame({"Angle in degrees": angles, "Step": step, "Eigenvalue": point + 1} | values)
