"""Two views of the Newton page: the path from one start, and the outcomes from many."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
import streamlit as st

from engine import ModelError, Queue, QueueEquation
from engine.core import Array
from engine.formats import parse_points
from engine.laboratory import Form, Search, Variable
from engine.queues import forecast_zeros
from engine.roots import Outcome, newton
from ui.components import charts, layout, sharing, tables, text
from ui.components.figures import iterations, zeros
from ui.components.widgets import KEPT
from ui.server import work, workers
from ui.state import views
from ui.views import programs

from . import backdrops, explanations, plane, results, settings

_MOST_STARTS = 6000  # empirical: balances the fineness of a lattice against the page's response time
_CAPTIONS = {
    backdrops.BASINS: "Each point has the colour of the zero that it reaches, darker for more steps. "
    "Light grey reaches a zero outside the disc, and dark grey none.",
    backdrops.PORTRAIT: "A phase portrait: colour is the argument of det, so all colours meet at a zero. "
    "Each band is a factor of ten in its modulus.",
}


@dataclass(frozen=True)
class Setup:
    """The choices made at the top of the Newton page."""

    model: Queue
    variable: Variable
    backdrop: str
    form: Form
    max_steps: int

    def key(self, name: str) -> str:
        """Return the widget key of a setting that is kept separately for each plane."""
        return f"lab.{self.variable}.{name}"


@st.fragment
def one_start(setup: Setup) -> None:
    """Show Newton's path from one start. This is a Streamlit fragment, so a click reruns only this view."""
    left, right = st.columns([1.08, 1], gap="medium")
    key, symbol = setup.key("start"), zeros.SYMBOLS[setup.variable]
    with right:
        typed = st.text_input(f"Start {symbol}₀: click the map, or type it", key=key, **KEPT)
    views.publish()

    def place(point: complex) -> None:
        st.session_state[key] = text.complex_number(point, 15)

    with work.working():
        search = _try_search(setup, lambda: parse_points(typed, most=1), right)
        with left:
            draw_map(setup.variable, setup, search, place, as_path=True)
            _caption(setup)
    if search is None:
        return
    _offer(setup, repr(search.run.starts.tolist()), {"Steps": "run.steps[0]", "Iterates": "run.path(0)"})
    with right:
        meaning = "Estimated from the last steps: 2 is quadratic convergence, and 1 is linear."
        tallies = {
            "Steps": (str(search.run.steps[0]), "Until the next step is as small as rounding error."),
            "Order of convergence": (explanations.order(search), meaning),
        }
        layout.metrics(tallies, key="tallies")
        target = "Error" if search.run.outcomes[0] in (Outcome.CONVERGED, Outcome.OUTSIDE) else "Distance to a zero"
        charts.chart("convergence", iterations.convergence_figure(search.run, search.errors(0), target, 265))
        st.markdown(explanations.one_path(search))
    st.subheader("The iterates", anchor=False)
    frame = results.iterates(search)
    formats = {name: tables.digits("%.15g" if name[:3] in ("Re ", "Im ") else "%.4e") for name in frame.columns[1:]}
    layout.table(frame, "iterates", column_config=formats)


def many_starts(setup: Setup) -> None:
    """Show which zeros Newton's method finds from a set of starts, and compute G and g from them."""
    left, right = st.columns([1.08, 1], gap="medium")
    with right:
        first, second = st.columns([1.6, 1], vertical_alignment="bottom")
        kind = first.selectbox("Starts", settings.STARTS, key="newton.starts", **KEPT)
        meaning = "Run the starts in turn, dividing out each zero once it is found, so that none is found twice."
        deflate = second.toggle("Deflation", key="newton.deflate", help=meaning, **KEPT)
        make_starts, code = _start_controls(setup, kind)

    def place(point: complex) -> None:
        own = st.session_state[setup.key("own")].strip()
        st.session_state[setup.key("own")] = f"{own}{', ' if own else ''}{text.complex_number(point, 15)}"

    with work.working():
        search = _try_search(setup, make_starts, right, deflate)
        with left:
            fit = kind == settings.INTERVAL and setup.variable == "z"
            draw_map(setup.variable, setup, search, place if kind == settings.OWN else None, as_path=False, fit=fit)
            _caption(setup)
        if search is None:
            return
        starts = code or repr(search.run.starts.tolist())
        _offer(setup, starts, {"Starts": "len(run.starts)", "Steps of each": "run.steps"}, deflate)
        with right:
            cost = "Each is one evaluation of the matrix and its derivative, and one solve."
            tallies = {
                "Starts": (f"{len(search.reached):,}", "The number of starting points."),
                "Cost in steps": (f"{search.evaluations:,}", cost),
            }
            results.headlines(search, tallies)
            charts.chart("tally", iterations.tally_figure(search, 190))
            st.markdown(explanations.many_paths(search))
        results.first_passage(search)
        results.starts_table(search)


def draw_map(
    name: str, setup: Setup, search: Search | None, on_place: plane.OnPlace | None, *, as_path: bool, fit: bool = False
) -> None:
    """Draw the plane with its background and its zeros, and the search as one path or as the outcome of each start.

    A click calls `on_place`. With `fit`, the initial view fits the zeros.
    """
    model, variable, symbol = setup.model, setup.variable, zeros.SYMBOLS[setup.variable]
    disc, points = QueueEquation(model, variable).region, work.unchecked(model).zeros.points(variable)
    offered = {"Whole disc": zeros.whole(disc, 1.1), "Fit to zeros": zeros.fitted(disc, points)}
    window, pictured = plane.window(name, offered["Fit to zeros" if fit else "Whole disc"]), setup.backdrop in _CAPTIONS
    traces = [zeros.rim(disc, over_picture=pictured)]
    if search and as_path:
        traces += iterations.newton_path(search.run.path(0), window.half)
    elif search:
        traces += [iterations.start_markers(search), *iterations.missed_markers(search, over_picture=pictured)]
    traces.append(zeros.zero_markers(symbol, points, window.half * plane.LABEL_SCALE, over_picture=pictured))
    backdrop = backdrops.backdrop(model, variable, setup.backdrop, window, setup.max_steps) if pictured else None
    figure = zeros.plane_figure(symbol, traces, window)
    plane.plane(name, figure, offered, backdrop=backdrop, on_place=on_place, follow_drags=as_path)


def _offer(setup: Setup, starts: str, numbers: dict[str, str], deflate: bool = False) -> None:
    options = _options(setup.model, setup.form, setup.max_steps, deflate)
    lines = programs.iteration(setup.variable, "newton(equation, starts", options, f"starts = {starts}")
    sharing.offer_program(*[programs.NUMPY] * starts.startswith("np."), *lines, *programs.printing(numbers))


def _options(model: Queue, form: Form, max_steps: int, deflate: bool) -> dict[str, Any]:
    return {"form": form, "max_steps": max_steps, "deflate": deflate, "expected": model.arrivals.phases}


def _caption(setup: Setup) -> None:
    formula = QueueEquation(setup.model, setup.variable).formula
    st.caption(f"**det({formula}) = 0.** {_CAPTIONS.get(setup.backdrop, '')}")


def _try_search(setup: Setup, make_starts: Callable[[], Array], place: Any, deflate: bool = False) -> Search | None:
    """Search from the starts. If they cannot be built, show the error in the container `place` and return None."""
    try:
        starts = tuple(make_starts())
    except ModelError as error:
        place.error(text.literal(str(error)))
        return None
    return _search(setup.model, setup.variable, setup.form, setup.max_steps, starts, deflate)


@lru_cache(maxsize=8)
def _search(
    model: Queue, variable: Variable, form: Form, max_steps: int, starts: tuple[complex, ...], deflate: bool
) -> Search:
    equation = QueueEquation(model, variable)
    options = _options(model, form, max_steps, deflate)
    run = workers.run(newton, equation, starts, forecast=forecast_zeros(model), **options)
    return Search(equation, work.unchecked(model), run)


def _start_controls(setup: Setup, kind: str) -> tuple[Callable[[], Array], str]:
    """Draw the controls of these starts. Return a function that builds them, and their code unless they are typed."""
    equation = QueueEquation(setup.model, setup.variable)
    radius = equation.region.radius

    def number(place: Any, label: str, name: str) -> float:
        return float(place.number_input(label, step=radius / 100, format="%g", key=setup.key(name), **KEPT))

    if kind == settings.LATTICE:
        spacing = number(st, "Spacing of the lattice", "spacing")

        def lattice() -> Array:
            if 0 < spacing < (finest := radius * (np.pi / _MOST_STARTS) ** 0.5 * 1.02):
                reason = f"must be at least {finest:.2g}, since the limit is {_MOST_STARTS:,} starts"
                raise ModelError("spacing", reason)
            return equation.region.lattice(spacing)

        return lattice, f"equation.region.lattice({spacing!r})"
    if kind == settings.INTERVAL:
        columns = st.columns(3)
        low, high = number(columns[0], "From", "from"), number(columns[1], "To", "to")
        count = columns[2].number_input("Points", 1, _MOST_STARTS, key=setup.key("count"), **KEPT)
        return partial(np.linspace, low, high, count), f"np.linspace({low!r}, {high!r}, {count})"
    if kind == settings.APPROXIMATE_G:
        steps = st.number_input("Steps of G ← h(D[G]), from G = I", 0, 1000, 3, key="newton.rough", **KEPT)
        return partial(equation.rough_starts, steps), f"equation.rough_starts({steps})"
    if kind == settings.OWN:
        typed = st.text_input("Starts, separated by commas, or click the map", key=setup.key("own"), **KEPT)
        return partial(parse_points, typed, most=_MOST_STARTS), ""
    mapped = ", mapped into the disc by z = h(α)" if setup.variable == "z" else ""
    st.caption(f"These are the zeros in α at load 0{mapped}.")
    return partial(equation.eigenvalue_starts, asymmetry=0), "equation.eigenvalue_starts(asymmetry=0)"
