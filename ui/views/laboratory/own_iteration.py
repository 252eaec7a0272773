"""The view of one's own iteration z ← g(z): its basins, the path from one start, and its fixed points."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from engine import ModelError
from engine.core import Array, counted
from engine.formats import parse_points
from engine.laboratory import (
    MOST_STEPS,
    Cause,
    Diagnosis,
    Fate,
    Orbit,
    Stability,
    TypedProblem,
    first_indices,
    orbit,
    rates_at,
    steps_to_converge,
    usual_limit,
)
from engine.roots import Outcome
from ui.components import charts, layout, sharing, tables, text, widgets
from ui.components.figures import iterations
from ui.components.widgets import KEPT
from ui.server import work, workers
from ui.state import views
from ui.views import programs

from . import backdrops, newton_map, reference, results
from .newton_map import Setup

_FORMATS = {"Re z": "%.15g", "Im z": "%.15g", "|g′|": "%.8g", "Next step": "%.4e", "Error": "%.4e"}
_MOST_LISTED = 3  # points of a cycle
_SLOW = 0.8  # from this rate on, a digit takes over ten steps
_SAME_RATE = 1e-6  # a cycle whose rate is this near to 1 is neutral
_FARTHEST_DRAWN = 1e6  # in radii; the browser cannot draw a line to a point that is much farther away


def show(problem: TypedProblem) -> None:
    """Show the choices, and then the map and the path."""
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        backdrop = widgets.choice("Background", [backdrops.BASINS, backdrops.PORTRAIT, "Plain"], "newton.backdrop")
        usual = usual_limit(_rates(problem))
        limit = st.popover("More").number_input(
            "Step limit", 1, MOST_STEPS, None, placeholder=str(usual), key="newton.steps", **KEPT
        )
    _one_start(Setup(problem, backdrop, "trace", limit or usual), problem)


@st.fragment
def _one_start(setup: Setup, problem: TypedProblem) -> None:
    """This is a Streamlit fragment, so a click reruns only this view."""
    left, right = st.columns([1.08, 1], gap="medium")
    key = setup.key("start")

    def place(point: complex) -> None:
        st.session_state[key] = text.complex_number(point, 15)

    with work.working():
        typed = right.text_input("Start z₀: click the map, or type it", key=key, **KEPT)
        try:
            start = complex(parse_points(typed, most=1)[0])
        except ModelError as error:
            right.error(text.literal(str(error)))
            found = None
        else:
            found = _orbit(problem, start, setup.max_steps)
            newton_map.follow_start(setup, start)
        views.publish()
        with left:
            newton_map.draw_own_map(setup, _rates(problem), _path_traces(setup, found) if found else [], place)
    if found:
        _offer_program(problem, start, setup.max_steps)
        with right:
            _report(problem, found)
    st.subheader("The fixed points in the disc", anchor=False)
    layout.table(_fixed_points(problem), "fixed-points", column_config=_formats())
    if found:
        st.subheader("The iterates", anchor=False)
        layout.table(_iterates(found), "iterates", column_config=_formats())


@lru_cache(maxsize=8)
def _rates(problem: TypedProblem) -> Array:
    return rates_at(problem.equation, reference.zeros(problem))


@lru_cache(maxsize=8)
def _orbit(problem: TypedProblem, start: complex, max_steps: int) -> Orbit:
    return workers.run(orbit, problem.equation, reference.zeros(problem), start, max_steps)


def _path_traces(setup: Setup, found: Orbit) -> list[dict[str, Any]]:
    """Draw the path, with a far point brought nearer along its direction, and its cycle in red."""
    disc = setup.problem.region
    offsets = found.path - disc.centre
    shrinking = np.maximum(abs(offsets) / (_FARTHEST_DRAWN * disc.radius), 1)
    path = np.where(shrinking > 1, disc.centre + offsets / shrinking, found.path)
    traces = iterations.newton_path(path, newton_map.view_of(setup).half)
    if found.fate is Fate.CYCLE:
        traces += iterations.deciding_step(path, Diagnosis(Cause.CYCLE, 0, found.points))
    return traces


def _offer_program(problem: TypedProblem, start: complex, max_steps: int) -> None:
    call = f"run = engine.roots.fixed_point(iteration, [{start!r}], max_steps={max_steps})"
    numbers = {"Steps": "run.steps[0]", "Outcome": "run.outcomes[0].name", "Iterates": "run.path(0)"}
    sharing.offer_program(programs.equation(problem, "iteration"), call, *programs.printing(numbers))


def _report(problem: TypedProblem, found: Orbit) -> None:
    """Show the path's numbers, its chart and its sentence."""
    order = f"{found.order:.2f}" if math.isfinite(found.order) else "none"
    if found.rate == 1 and math.isfinite(found.order):
        order = "sublinear"
    tallies = {
        "Steps": (str(found.run.steps[0]), "Until the next step is as small as rounding error, or until the limit."),
        "Order": (order, "The order of convergence, from the last steps: 2 is quadratic, and 1 is linear."),
    }
    if math.isfinite(found.ratio) and found.rate < 1:
        meaning = "Measured: the length of a late step over that of the step before. It tends to |g′| at the limit."
        tallies["Rate"] = _rate(found.ratio), meaning
    layout.metrics(tallies, key="tallies")
    if found.fate is not Fate.UNDEFINED:
        figure = iterations.convergence_figure(found.run, _errors(found), "Error", 265, "Next step")
        charts.chart("convergence", figure)
    st.markdown(sentence(found, reference.zeros(problem), _rates(problem), problem.disc.radius))


def _errors(found: Orbit) -> Array | None:
    """Return the distance of each iterate from the fixed point that the path approaches, if there is one."""
    return abs(found.path - found.points[0]) if found.fate in (Fate.REACHED, Fate.APPROACHING) else None


def sentence(found: Orbit, located: Array, rates: Array, radius: float) -> str:
    """Say how a path ended, and why. `rates` are the values of |g′| at the `located` fixed points."""
    steps = counted(int(found.run.steps[0]), "step")
    points = [text.point(point, radius, 5) for point in found.points]
    name = f"fixed point {found.number + 1}" if found.number >= 0 else "a fixed point that is not on the list"
    if found.run.outcomes[0] is Outcome.OUTSIDE:
        name = "a fixed point outside the disc"
    match found.fate:
        case Fate.REACHED:
            return f"**Reached {name}**, z = {points[0]}. {_speed(found.rate)}"
        case Fate.APPROACHING:
            return f"**Still approaching {name}**, z = {points[0]}, after {steps}. {_slowness(found, radius)}"
        case Fate.UNDEFINED:
            return "**No step can be taken:** g cannot be computed at this start."
        case Fate.CYCLE:
            closing = points[0] if len(points) <= _MOST_LISTED else "…"
            cycle = " → ".join([*points[:_MOST_LISTED], closing])
            ending = f"**Caught in a cycle of {len(points)} points** (red): {cycle}. {_of_cycle(found.rate)}"
        case Fate.DIVERGED:
            last = text.number(abs(found.path[-1]), 2)
            cause = "" if np.isfinite(found.run.residuals[-1, 0]) else ", and g overflows or has a pole there"
            ending = f"**Diverged.** After {steps} |z| is {last}{cause}."
        case Fate.MOVING_AWAY:
            ending = f"**Still moving away** after {steps}, at |z| = {text.number(abs(found.path[-1]), 2)}."
        case Fate.UNSETTLED:
            ending = f"**Not settled** after {steps}. It may wander for ever, or need a higher step limit, under More."
    if (rates > 1).all():
        return f"{ending} Every fixed point found in the disc repels, since |g′| > 1 there."
    return ending


def _speed(rate: float) -> str:
    """Say what |g′| at a fixed point means for a path that reached it."""
    stability = Stability.of(rate)
    if stability is Stability.SUPERATTRACTING:
        return "There g′ = 0, so the convergence is faster than linear."
    if stability is Stability.NEUTRAL:
        return "There |g′| = 1, so it is neutral: nearby starts approach it very slowly, if at all."
    if stability is Stability.REPELLING:
        return f"But it repels, since |g′| = {_rate(rate)}. This path stays only because it landed on it."
    pace = f"a digit takes {text.number(-1 / math.log10(rate), 2)} steps"
    if rate < 0.1:
        pace = f"each step gains {text.number(-math.log10(rate), 2)} digits"
    return f"There |g′| = {_rate(rate)}, so the convergence is linear{' and slow' if rate >= _SLOW else ''}: {pace}."


def _slowness(found: Orbit, radius: float) -> str:
    """Say how far an unfinished path is from its fixed point, and how long it would still need."""
    error = float(abs(found.path[-1] - found.points[0]))
    away = f"It is {text.number(error, 2)} away."
    if found.rate == 1:
        return f"{away} There |g′| = 1, so it closes in more slowly than at any linear rate."
    if not (found.rate and error):
        return f"{away} {_speed(found.rate)}"
    more = steps_to_converge(found.rate, error / radius)
    return f"{away} {_speed(found.rate)} It needs about {text.number(more, 2)} more."


def _of_cycle(rate: float) -> str:
    if abs(rate - 1) < _SAME_RATE:
        return "It neither attracts nor repels its neighbours."
    return "It attracts its neighbours." if rate < 1 else "It repels its neighbours, but this path landed on it."


def _rate(rate: float) -> str:
    """Format a rate with enough digits to tell it from 1."""
    return text.near_one(rate, 2) if _SLOW < rate < 1 / _SLOW else text.number(rate, 3)


def _fixed_points(problem: TypedProblem) -> pd.DataFrame:
    distinct = first_indices(reference.zeros(problem))
    rates = _rates(problem)[distinct]
    columns = {
        "Fixed point": distinct + 1,
        **results.in_parts("z", reference.zeros(problem)[distinct]),
        "|g′|": rates,
        "It": [Stability.of(rate).value for rate in rates],
    }
    return pd.DataFrame(columns)


def _iterates(found: Orbit) -> pd.DataFrame:
    path = found.path
    columns = {"Step": np.arange(len(path)), **results.in_parts("z", path), "Next step": found.run.residuals[:, 0]}
    errors = _errors(found)
    return pd.DataFrame(columns if errors is None else columns | {"Error": errors})


def _formats() -> dict[str, Any]:
    return {name: tables.digits(form) for name, form in _FORMATS.items()}
