"""The Newton page's view of multivariable Newton iteration, with one linked plane for each variable."""

from functools import partial

import numpy as np
import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine import ModelError, Queue
from engine.core import Array
from engine.formats import parse_points
from engine.laboratory import System, system_for
from engine.queues import without_rests
from engine.roots import Outcome, Run
from ui.components import charts, layout, sharing, tables, text
from ui.components.figures import iterations, zeros
from ui.components.widgets import KEPT
from ui.server import work
from ui.views import programs

from . import plane, results

_KEY = "lab.system.start"
_NEAR = "lab.system.near"
_OFFSET = -0.15 + 0.3j  # of the usual start from the chosen zero, in radii of each variable's disc
_MOST_PLANES = 8  # with the convergence plot, these fill a grid of 3 × 3


def several_variables(model: Queue, max_steps: int) -> None:
    """Run multivariable Newton from a start near the chosen zero, and show each variable's path."""
    left, right = st.columns([1, 4])
    with work.working():
        known = work.unchecked(without_rests(model)).zeros
        with left:
            names = [f"Zero {i + 1}" for i in range(len(known.z))]
            index = names.index(st.selectbox("Start near", names, min(1, len(names) - 1), key=_NEAR, **KEPT))
        system = system_for(model, known, index)
        target = system.solutions[index]
        radii = np.array([disc.radius for disc in system.discs])
        near = target + radii * _OFFSET
        chosen = (model.arrivals, model.service.title, index, len(near))
        is_new_choice = st.session_state.setdefault("lab.system.chosen", chosen) != chosen
        if is_new_choice or _KEY not in st.session_state:
            st.session_state.update({"lab.system.chosen": chosen, _KEY: _format_points(near, 3)})
        typed = right.text_input(f"Start ({', '.join(system.names)}): click a plane", key=_KEY, **KEPT)
        start = _read(typed, len(near))
        if start is None:
            right.error(f"Type {len(near)} complex numbers separated by commas, such as {_format_points(near, 2)}.")
        run, reached = system.run(near if start is None else start, max_steps)
    sharing.offer_program(
        f"system = engine.laboratory.system_for(model, engine.solve(model).zeros, {index})",
        f"run = engine.roots.newton_system(system.equations, {run.starts[0].tolist()!r}, max_steps={max_steps})",
        *programs.printing({"Steps": "run.steps[0]", "Outcome": "run.outcomes[0]", "Iterates": "run.path(0)"}),
    )
    st.caption(_describe_equations(system))
    planes = min(len(near), _MOST_PLANES)
    cells: list[DeltaGenerator] = []
    for _ in range(planes // 3 + 1):
        cells += st.columns(3, gap="xsmall")
    _planes(system, run, len(known.z), cells)
    if start is None:
        return
    with cells[planes]:
        _convergence(system, run, reached)
        is_usual_start = typed == _format_points(near, 3)
        st.markdown(_describe_outcome(run, reached, index if is_usual_start else None))
    _iterates_table(system, run)


def _describe_equations(system: System) -> str:
    if system.weights is None:
        meaning = "Each step moves both z and α. A zero has the same colour in both planes."
        return f"**det(αI − D(z)) = det(zI − h(α)) = 0** (the Newton paper's Theorem 3). {meaning}"
    terms = []
    for weight, name in zip(system.weights, system.names, strict=True):
        terms.append(f"{weight}{name}" if weight > 1 else name)
    meaning = "each term an eigenvalue of one source's own matrix at z = h(α)"
    return f"**α = {' + '.join(terms)}**, {meaning} (the Newton paper's Theorem 4)."


def _convergence(system: System, run: Run, reached: int) -> None:
    """Show the run's steps and order of convergence, and the plot of its errors."""
    limit = system.solutions[reached] if reached >= 0 else run.points[0]
    errors = abs(run.path(0) - limit).max(axis=1)
    order = f"{run.order(0):.2f}" if run.succeeded and np.isfinite(run.order(0)) else "none"
    meaning = "Estimated from the last steps: 2 is quadratic convergence."
    numbers = {"Steps": (str(run.steps[0]), "Each updates all variables."), "Order": (order, meaning)}
    layout.metrics(numbers, key="tallies")
    charts.chart("system", iterations.convergence_figure(run, errors if run.succeeded else None, "Error", 200))


def _iterates_table(system: System, run: Run) -> None:
    count = len(run.path(0))
    columns: dict[str, Array] = {}
    for name, path in zip(system.names, run.path(0).T, strict=True):
        columns |= results.in_parts(name, path)
    frame = pd.DataFrame({"Step": np.arange(count)} | columns | {"Residual": run.residuals[:count, 0]})
    st.subheader("The iterates", anchor=False)
    formats = dict.fromkeys(columns, tables.digits("%.13g")) | {"Residual": tables.digits("%.2e")}
    layout.table(frame, "iterates", column_config=formats)


def _planes(system: System, run: Run, count: int, cells: list[DeltaGenerator]) -> None:
    """Draw each variable's path and its values at the `count` zeros, one plane to a cell."""

    def place(variable: int, point: complex) -> None:
        start = run.starts[0].copy()
        start[variable] = point
        st.session_state[_KEY] = _format_points(start, 15)

    for variable, (name, disc) in enumerate(zip(system.names[:_MOST_PLANES], system.discs, strict=False)):
        values = np.full(count, np.nan, complex)
        for index, solution in system.solutions.items():
            values[index] = solution[variable]
        key = f"system{variable}.{disc.radius}"
        views = {"All": zeros.whole(disc, 1.12)}
        window = plane.window(key, views["All"])
        path = iterations.newton_path(run.path(0)[:, variable], window.half)
        traces = [zeros.rim(disc), *path, zeros.zero_markers(name, values, window.half * 0.8)]
        with cells[variable]:
            plane.plane(key, zeros.plane_figure(name, traces, window), views, on_place=partial(place, variable))


def _describe_outcome(run: Run, reached: int, wanted: int | None) -> str:
    """Say how the run ended. `wanted` is the zero near which it started, unless the user placed the start."""
    if reached >= 0 and wanted is not None and wanted != reached:
        return f"**Reached zero {reached + 1}.** To reach zero {wanted + 1}, click nearer to it in each plane."
    if reached >= 0:
        return f"**Reached zero {reached + 1}.** With an equation for each variable, no Kronecker product was needed."
    if run.succeeded:
        return f"**Reached an unwanted solution,** at ({_format_points(run.points[0], 4)})."
    outcome = run.outcomes[0]
    remedy = "Allow more steps, or start nearer a zero." if outcome is Outcome.OUT_OF_STEPS else outcome.remedy
    ending = outcome.value.capitalize().replace("of r", "of h")  # here it is the domain of h that can be left
    return f"**{ending}.** {remedy}"


def _read(typed: str, count: int) -> Array | None:
    """Parse exactly `count` complex numbers, or return None."""
    try:
        points = parse_points(typed, most=count)
    except ModelError:
        return None
    return points if len(points) == count else None


def _format_points(points: Array, digits: int) -> str:
    return ", ".join(text.complex_number(point, digits) for point in points)
