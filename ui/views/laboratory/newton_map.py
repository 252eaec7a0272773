"""The choices at the top of the Newton page, and the map that all its views of one variable share."""

import textwrap
from dataclasses import dataclass
from typing import Any

import streamlit as st

from engine.core import Array
from engine.laboratory import Diagnosis, Form, Problem, Search, Window
from ui.components.figures import iterations, zeros

from . import backdrops, explanations, plane, reference, settings

_LONGEST_FORMULA = 60  # characters
_SHOWN = "newton.shown"  # followed by a plane's name, the start that was last brought into view
_OWN_CAPTIONS = {
    backdrops.BASINS: "Each point has the colour of the fixed point that it approaches, darker for more steps. "
    "Light grey reaches one outside the disc, dark grey diverges, and cream cycles or has not settled.",
    backdrops.PORTRAIT: "A phase portrait: colour is the argument of z − g(z), so all colours meet at a fixed point. "
    "Each band is a factor of ten in its modulus.",
}
_CAPTIONS = {
    backdrops.BASINS: "Each point has the colour of the zero that it reaches, darker for more steps. "
    "Light grey reaches a zero outside the disc, and dark grey none.",
    backdrops.PORTRAIT: "A phase portrait: colour is the argument of det, so all colours meet at a zero. "
    "Each band is a factor of ten in its modulus.",
}


@dataclass(frozen=True)
class Setup:
    """The choices made at the top of the Newton page. With `critical`, the map marks the critical points."""

    problem: Problem
    backdrop: str
    form: Form
    max_steps: int
    critical: bool = False

    @property
    def plane(self) -> str:
        """The name of the plane."""
        return settings.plane_of(self.problem)

    @property
    def whole(self) -> Window:
        """The view of the whole disc."""
        return zeros.whole(self.problem.region, 1.1)

    @property
    def is_pictured(self) -> bool:
        """Whether the map has a background image."""
        return self.backdrop in _CAPTIONS

    def key(self, name: str) -> str:
        """Return the widget key of a setting that is kept separately for each plane."""
        return f"lab.{self.plane}.{name}"


def draw_map(
    name: str,
    setup: Setup,
    search: Search | None,
    on_place: plane.OnPlace | None,
    *,
    path: Diagnosis | None = None,
    fit: bool = False,
    extras: tuple[dict[str, Any], ...] = (),
) -> None:
    """Draw the plane with its background and its zeros, and the outcome of each start of the search.

    With the diagnosis of a `path`, that path is drawn instead. A click calls `on_place`. With `fit`, the initial view
    fits the zeros.
    """
    problem = setup.problem
    pictured = setup.is_pictured
    disc = problem.region
    points = reference.zeros(problem)
    symbol = zeros.SYMBOLS[problem.variable]
    offered = {"Whole disc": setup.whole, "Fit to zeros": zeros.fitted(disc, points)}
    window = plane.window(name, offered["Fit to zeros" if fit else "Whole disc"])
    traces = [zeros.rim(disc, over_picture=pictured), *extras]
    if search and path:
        iterates = search.run.path(0)
        traces += iterations.newton_path(iterates, window.half)
        traces += iterations.deciding_step(iterates, path)
    elif search:
        traces += [iterations.start_markers(search), *iterations.missed_markers(search, over_picture=pictured)]
    if setup.critical:
        traces.append(iterations.critical_markers(reference.critical(problem)))
    traces.append(zeros.zero_markers(symbol, points, window.half * plane.LABEL_SCALE, over_picture=pictured))
    backdrop = backdrops.backdrop(problem, setup.backdrop, window, setup.max_steps) if pictured else None
    figure = zeros.plane_figure(symbol, traces, window)
    plane.plane(name, figure, offered, backdrop=backdrop, on_place=on_place, follow_drags=path is not None)


def view_of(setup: Setup) -> Window:
    """Return the part of the plane that the map shows."""
    return plane.window(setup.plane, setup.whole)


def draw_own_map(setup: Setup, rates: Array, path: list[dict[str, Any]], on_place: plane.OnPlace) -> None:
    """Draw the map of one's own iteration with the traces of a path, and its caption.

    `rates` holds |g′| at each fixed point. One that repels is drawn as a diamond.
    """
    problem = setup.problem
    points = reference.zeros(problem)
    window = view_of(setup)
    pictured = setup.is_pictured
    repels = ~(rates <= 1)
    markers = zeros.zero_markers("z", points, window.half * plane.LABEL_SCALE, over_picture=pictured)
    markers["marker"]["symbol"] = ["diamond" if is_repelling else "circle" for is_repelling in repels]
    markers["hovertext"] = [label.replace("Zero", "Fixed point") for label in markers["hovertext"]]
    figure = zeros.plane_figure("z", [zeros.rim(problem.region, over_picture=pictured), *path, markers], window)
    offered = {"Whole disc": setup.whole, "Fit to points": zeros.fitted(problem.region, points)}
    backdrop = backdrops.backdrop(problem, setup.backdrop, window, setup.max_steps) if pictured else None
    plane.plane(setup.plane, figure, offered, backdrop=backdrop, on_place=on_place)
    image = problem.formula.removeprefix("z - (").removesuffix(")")
    diamonds = " ◆ is a fixed point that repels." if repels.any() else ""
    formula = textwrap.shorten(image, _LONGEST_FORMULA, placeholder=" …")
    st.caption(f"`z ← g(z) = {formula}`. {_OWN_CAPTIONS.get(setup.backdrop, '')}{diamonds}")


def follow_start(setup: Setup, start: complex) -> None:
    """Bring the view to a start that has just changed. The zoom that a link holds stays."""
    state = st.session_state
    key = f"{_SHOWN}.{setup.plane}"
    if f"lab.window.{setup.plane}" in state:
        state.setdefault(key, start)
    if state.get(key) != start:
        plane.bring_into_view(setup.plane, setup.whole, start, setup.problem.region)
    state[key] = start


def caption(setup: Setup) -> None:
    """Say what the map shows."""
    crosses = " × is a critical point." if setup.critical and len(reference.critical(setup.problem)) else ""
    st.caption(f"{explanations.equation(setup.problem)} {_CAPTIONS.get(setup.backdrop, '')}{crosses}")
