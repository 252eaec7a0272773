"""Two views of the Newton page: the path from one start, and the outcomes from many."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
import streamlit as st

from engine import ModelError
from engine.core import Array
from engine.formats import parse_points
from engine.laboratory import MOST_STARTS, Problem, Search, aim, diagnose, finest_spacing
from engine.roots import Disc, Outcome, beyn, newton
from ui.components import charts, layout, sharing, tables, text
from ui.components.figures import iterations, zeros
from ui.components.widgets import KEPT
from ui.server import work, workers
from ui.state import views
from ui.views import programs

from . import explanations, newton_advice, plane, reference, results, settings
from .newton_map import Setup, caption, draw_map, follow_start

_MOST_OFFERED = 30  # zeros in the menu of those to aim at; they are the nearest to the start
_WANTED = "newton.wanted"  # a start, and the zero at which the user has asked to aim it
_MOVED = "newton.moved"  # the setup and the start that aiming gave, and the note that says so


@st.fragment
def one_start(setup: Setup) -> None:
    """Show Newton's path from one start. This is a Streamlit fragment, so a click reruns only this view."""
    left, right = st.columns([1.08, 1], gap="medium")
    key = setup.key("start")
    symbol = zeros.SYMBOLS[setup.problem.variable]

    def place(point: complex) -> None:
        st.session_state[key] = text.complex_number(point, 15)

    with work.working():
        if _WANTED in st.session_state:
            start, wanted = st.session_state.pop(_WANTED)
            _aim(setup, start, wanted, place)
        row = right.container(horizontal=True, vertical_alignment="bottom", gap="xsmall")
        typed = row.text_input(f"Start {symbol}₀: click the map, or type it", key=key, **KEPT)
        search = _try_search(setup, lambda: parse_points(typed, most=1), right)
        if search:
            follow_start(setup, complex(search.run.starts[0]))
        views.publish()
        diagnosis = diagnose(search) if search else None
        with left:
            draw_map(setup.plane, setup, search, place, path=diagnosis)
            caption(setup)
    if search is None or diagnosis is None:
        return
    _offer(setup, repr(search.run.starts.tolist()), {"Steps": "run.steps[0]", "Iterates": "run.path(0)"})
    with row:
        _offer_zeros(search)
    with right:
        meaning = "Estimated from the last steps: 2 is quadratic convergence, and 1 is linear."
        tallies = {
            "Steps": (str(search.run.steps[0]), "Until the next step is as small as rounding error."),
            "Order of convergence": (explanations.order(search), meaning),
        }
        layout.metrics(tallies, key="tallies")
        target = "Error" if search.run.outcomes[0] in (Outcome.CONVERGED, Outcome.OUTSIDE) else "Distance to a zero"
        charts.chart("convergence", iterations.convergence_figure(search.run, search.errors(0), target, 265))
        st.markdown(explanations.one_path(search, diagnosis))
        aimed, note = st.session_state.get(_MOVED, (None, ""))
        if aimed == (setup, typed):
            st.caption(note)
    st.subheader("The iterates", anchor=False)
    frame = results.iterates(search)
    formats = {name: tables.digits(_format_of(name)) for name in frame.columns[1:]}
    layout.table(frame, "iterates", column_config=formats)


def _format_of(column: str) -> str:
    """Return the format of a column of the iterates. The parts of a point keep all their digits."""
    return "%.15g" if column.startswith(("Re ", "Im ")) else "%.4e"


def many_starts(setup: Setup) -> None:
    """Show which zeros Newton's method finds from a set of starts, and what follows from them."""
    left, right = st.columns([1.08, 1], gap="medium")
    with work.working(right):
        named = setup.problem.named_starts(reference.zeros(setup.problem))
        newton_advice.open_example(setup)
    kinds = [settings.LATTICE, settings.INTERVAL, *named, settings.CONTOUR, settings.OWN]
    if st.session_state.get("newton.starts") not in kinds:
        st.session_state["newton.starts"] = kinds[0]
    with right:
        first, second = st.columns([1.6, 1], vertical_alignment="bottom")
        kind = first.selectbox("Starts", kinds, key="newton.starts", **KEPT)
        meaning = "Run the starts in turn, dividing out each zero once it is found, so that none is found twice."
        deflate = second.toggle("Deflation", key="newton.deflate", help=meaning, **KEPT)
        make_starts, code = _start_controls(setup, kind)

    def place(point: complex) -> None:
        own = st.session_state[setup.key("own")].strip()
        added = text.complex_number(point, 15)
        st.session_state[setup.key("own")] = f"{own}, {added}" if own else added

    with work.working():
        search = _try_search(setup, make_starts, right, deflate)
        with left:
            fit = kind == settings.INTERVAL and setup.plane == "z"
            draw_map(setup.plane, setup, search, place if kind == settings.OWN else None, fit=fit)
            caption(setup)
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
            newton_advice.show(setup, search)
        results.consequences(search)
        results.starts_table(search)


def _offer_zeros(search: Search) -> None:
    """Show the menu of the zeros that this start does not reach."""
    start = complex(search.run.starts[0])
    others = np.setdiff1d(search.distinct, search.reached)
    distances = abs(search.zeros[others] - start)
    nearest = others[np.argsort(distances)][:_MOST_OFFERED]
    options = {f"Zero {index + 1}": int(index) for index in np.sort(nearest)}

    def choose() -> None:
        st.session_state[_WANTED] = start, options[st.session_state["newton.aim"]]

    meaning = "Moves the start to the nearest point from which the path reaches the zero that you choose."
    if options:
        st.menu_button("Aim at", list(options), key="newton.aim", on_click=choose, help=meaning)


def _aim(setup: Setup, start: complex, wanted: int, place: plane.OnPlace) -> None:
    """Replace the start by the nearest that reaches the wanted zero, and note where it was."""
    problem = setup.problem
    known = reference.zeros(problem)
    nearest = workers.run(aim, problem, known, start, wanted, setup.max_steps, forecast=20 * problem.forecast)
    if nearest is None:
        note = f"No start was found that reaches zero {wanted + 1} within the step limit, so this one is unchanged."
    else:
        place(nearest)
        note = (
            f"Of the starts tried, this is the nearest to {text.complex_number(start, 15)} that reaches zero "
            f"{wanted + 1}. It is {text.number(abs(nearest - start), 2)} away."
        )
    aimed = setup, st.session_state[setup.key("start")]
    st.session_state[_MOVED] = aimed, note


def _offer(setup: Setup, starts: str, numbers: dict[str, str], deflate: bool = False) -> None:
    lines = programs.iteration(setup.problem, "newton(equation, starts", _options(setup, deflate), f"starts = {starts}")
    imports = [programs.NUMPY] if starts.startswith("np.") else []
    sharing.offer_program(*imports, *lines, *programs.printing(numbers))


def _options(setup: Setup, deflate: bool) -> dict[str, Any]:
    expected = len(reference.zeros(setup.problem))
    return {"form": setup.form, "max_steps": setup.max_steps, "deflate": deflate, "expected": expected}


def _try_search(setup: Setup, make_starts: Callable[[], Array], place: Any, deflate: bool = False) -> Search | None:
    """Search from the starts. If they cannot be built, show the error in the container `place` and return None."""
    try:
        starts = tuple(make_starts())
    except ModelError as error:
        place.error(text.literal(str(error)))
        return None
    return _search(setup.problem, starts, **_options(setup, deflate))


@lru_cache(maxsize=8)
def _search(problem: Problem, starts: tuple[complex, ...], **options: Any) -> Search:
    run = workers.run(newton, problem.equation, starts, forecast=problem.forecast, **options)
    return Search(problem, reference.zeros(problem), run)


@lru_cache(maxsize=8)
def _contour_starts(problem: Problem, nodes: int) -> Array:
    starts: Array = workers.run(beyn, problem.equation, nodes=nodes, max_steps=0, forecast=problem.forecast).starts
    if not len(starts):
        raise ModelError("nodes", f"with {nodes}, the integrals show no zero in the disc; use more")
    return starts


def _lattice(disc: Disc, spacing: float) -> Array:
    finest = finest_spacing(disc)
    if 0 < spacing < finest:
        allowed = 1.005 * finest  # so that it is still allowed when it is rounded to three digits
        raise ModelError("spacing", f"must be at least {allowed:.3g}, since the limit is {MOST_STARTS:,} starts")
    return disc.lattice(spacing)


def _start_controls(setup: Setup, kind: str) -> tuple[Callable[[], Array], str]:
    """Draw the controls of these starts. Return a function that builds them, and their code unless they are listed."""
    problem = setup.problem
    disc = problem.region

    def number(place: Any, label: str, name: str) -> float:
        return float(place.number_input(label, step=disc.radius / 100, format="%g", key=setup.key(name), **KEPT))

    if kind == settings.LATTICE:
        spacing = number(st, "Spacing of the lattice", "spacing")
        return partial(_lattice, disc, spacing), f"equation.region.lattice({spacing!r})"
    if kind == settings.INTERVAL:
        columns = st.columns(3)
        low = number(columns[0], "From", "from")
        high = number(columns[1], "To", "to")
        count = columns[2].number_input("Points", 1, MOST_STARTS, key=setup.key("count"), **KEPT)
        return partial(np.linspace, low, high, count), f"np.linspace({low!r}, {high!r}, {count})"
    if kind == settings.CONTOUR:
        st.session_state.setdefault("newton.nodes", 64)
        meaning = "Beyn's method estimates the zeros from integrals of the inverse matrix round the boundary."
        nodes = st.number_input("Nodes on the boundary", 4, 4096, step=16, key="newton.nodes", help=meaning, **KEPT)
        code = f"engine.roots.beyn(equation, nodes={nodes}, max_steps=0).starts"
        return partial(_contour_starts, problem, nodes), code
    if kind == settings.OWN:
        typed = st.text_input("Starts, separated by commas, or click the map", key=setup.key("own"), **KEPT)
        return partial(parse_points, typed, most=MOST_STARTS), ""
    starts = problem.named_starts(reference.zeros(problem))[kind]
    if starts.steps:
        st.session_state.setdefault("newton.rough", 3)
        steps = st.number_input(starts.steps, 0, 1000, key="newton.rough", **KEPT)
        return partial(starts.build, steps), starts.code.format(steps)
    st.caption(starts.about)
    return starts.build, starts.code
