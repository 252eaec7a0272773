"""The body of the Queue page."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import cast

import streamlit as st

from engine import Queue
from engine.queues import QueueSolution, SingleServerSolution, Zeros, why_no_zeros, without_rests, zero_count
from engine.roots import Disc
from engine.routes import choose_solver
from ui.components import answers, layout, sharing, suggestions, tables, web_page, widgets
from ui.components.figures.style import Figure
from ui.components.figures.tails import View, has_power_law_axes, lengths_figure, waits_figure
from ui.components.figures.zeros import zeros_figure
from ui.server import preview, work
from ui.server.preview import DrawZeros, Frame, Solve
from ui.views import programs

from . import all_measures, checks, headlines, opening, poles, renewal, servers
from .figure_words import title_and_caption

_HEIGHT = 360
_DISC_HEIGHT = 385  # a disc may have an inset above it
_LENGTH_DEPTH = 1e-6  # the probability down to which the tail of the number is drawn
_WAIT_DEPTH = 1e-4  # the same for the wait, two decades past its 99th percentile
_VIEW_KEY = "zeros.view"
_WHOLE_DISC = "Whole disc"
_FIT_TO_ZEROS = "Fit to zeros"
_WITH_POLES = "With poles"


def question(model: Queue) -> str:
    """Return the page's title, which asks only what the figures of this queue answer."""
    if _has_zeros_to_show(model):
        return "Where are the zeros, and how long is the queue?"
    if model.is_loss_system:
        return "How many are in the system, and how many are lost?"
    return "How long is the queue, and how long is the wait?"


def _has_zeros_to_show(model: Queue) -> bool:
    """Say whether zeros solve the queue, and there are others than z = 1, which every such queue has."""
    return not why_no_zeros(model) and zero_count(model) > 1 and choose_solver(model).exact


def show(solution: QueueSolution) -> None:
    """Show the headline numbers, the figures and the details that this solution has."""
    model = solution.model
    top = st.container()  # it is filled last, since the figures take the browser longer
    zeros_are_drawn = _zeros_go_on_first_screen(solution)
    view = st.session_state.get(_VIEW_KEY)
    fit = view == _FIT_TO_ZEROS
    has_two_discs = zeros_are_drawn and not servers.has_one_disc(model)
    poles_go_below = poles.are_offered(solution) and not has_two_discs
    with_poles = poles.are_switched_on() if poles_go_below else has_two_discs and view == _WITH_POLES
    draw_zeros = partial(_discs, model=model, fit=fit) if zeros_are_drawn else None
    # The frame is made before anything is sent, so that the browser gets all the figures at once.
    frame = _frame(solution, draw_zeros, with_poles=with_poles)
    table_is_shown = _figures_and_details(solution, frame)
    if poles_go_below:
        poles.show_below(frame)
    opening.as_rules_button(model)
    code = _code(solution, frame, zeros=zeros_are_drawn, table=table_is_shown)
    if with_poles:
        code |= poles.code(solution)
    sharing.offer_program(programs.SOLVE, *programs.printing(code))
    with top:
        cards = {label: (value, headlines.MEANINGS[label], mark) for label, (value, mark) in frame.numbers.items()}
        layout.metrics(cards, key="headlines")
        layout.warnings(solution)

    def draw(moved: Queue, solve: Solve) -> Frame:
        return _frame(solve(moved), draw_zeros, with_poles=with_poles)

    preview.follow_slider(model, draw, None if with_poles else draw_zeros)
    drawing = web_page.Drawing(question(model), draw, title_and_caption, headlines.MEANINGS)
    web_page.offer("queue", partial(web_page.across_loads, model, drawing))


def _zeros_go_on_first_screen(solution: QueueSolution) -> bool:
    model = solution.model
    if not (solution.exact and _has_zeros_to_show(model)):
        return False
    are_quick = not servers.has_one_disc(model) or servers.zeros_are_quick(model)
    return are_quick and solution.has("zeros")


def _figures_and_details(solution: QueueSolution, frame: Frame) -> bool:
    """Show everything below the headline numbers. Return whether that includes the table of all measures."""
    model = solution.model
    figures = frame.figures
    single_server = cast(SingleServerSolution, solution)  # it is read only if one server has zeros
    if "alpha" in figures:
        chosen_details = _one_server(single_server, frame)
        return chosen_details == all_measures.TITLE

    _three_figures(solution, figures)
    st.subheader(all_measures.TITLE, anchor=False)
    all_measures.show(solution)
    if solution.has("R"):
        renewal.show(model, solution)
    elif why_no_zeros(model):
        suggestions.queue_with_zeros(model)
        checks.show(solution)
    elif not solution.exact:
        servers.zeros_beside_a_simulation(model)
        checks.show(solution)
    elif not servers.has_one_disc(model) and solution.has("zeros"):
        _details(single_server, with_measures=False)
    else:
        servers.details(solution, _number_figure if "z" in figures else None)
    return True


def _frame(solution: QueueSolution, draw_zeros: DrawZeros | None, *, with_poles: bool) -> Frame:
    """Make the figures of the first screen, and the headline numbers."""
    figures = _first_figures(solution, draw_zeros)
    captions = {}
    if with_poles:
        name = "z" if "alpha" in figures else poles.NAME
        zeros = solution.zeros.z if draw_zeros and solution.zeros else None
        figures[name], captions[name] = poles.figure_and_caption(solution, zeros, _DISC_HEIGHT)
    return Frame(figures, headlines.numbers_of(solution), captions)


def _first_figures(solution: QueueSolution, draw_zeros: DrawZeros | None) -> dict[str, Figure]:
    """Plot the zeros or else the number in the system, then its tail, and then the wait if there is room for it."""
    model = solution.model
    if draw_zeros and solution.zeros is not None:
        figures = dict(draw_zeros(solution.zeros))
    else:
        figures = renewal.figures(solution) or {"mass": _masses(solution)}
    has_two_discs = "alpha" in figures
    heavy = has_power_law_axes(model)
    height = _DISC_HEIGHT if has_two_discs else _HEIGHT
    figures["tail"] = lengths_figure(solution, View(log_x=heavy, depth=_LENGTH_DEPTH), height)
    has_waiting_room = not model.is_loss_system
    if not has_two_discs and has_waiting_room and solution.has("wait"):
        figures["wait"] = waits_figure(solution, View(log_x=heavy, depth=_WAIT_DEPTH), _HEIGHT, sojourn=False)
    return figures


def _code(solution: QueueSolution, frame: Frame, *, zeros: bool, table: bool) -> dict[str, str]:
    """Return the Python expression of each result that is shown, by its label."""
    model = solution.model
    expressions = {label: programs.expression(measure) for label, measure in headlines.measures_of(model).items()}
    expressions[headlines.DECAY] = "solution.z0"
    code = {label: expressions[label] for label, (value, _) in frame.numbers.items() if value != answers.ABSENT}
    if table:
        for label, measure in all_measures.measures(model).items():
            if not math.isnan(solution.answer(measure).value):
                code.setdefault(label, programs.expression(measure))
    if zeros:
        code["Zeros z"] = "solution.zeros.z"
        code["Zeros α"] = "solution.zeros.alpha"
    return code


def _one_server(solution: SingleServerSolution, frame: Frame) -> str:
    """Show the zeros in both discs, the tail and the chosen details. Return the name of those details."""
    figures = frame.figures
    title, about_z = title_and_caption(solution.model, "z")
    _, about_alpha = title_and_caption(solution.model, "alpha")
    zeros_column, tail_column = st.columns([2, 1.15], gap="medium")
    with zeros_column:
        with layout.figure_title(title, "zeros"):
            widgets.choice("View", [_WHOLE_DISC, _FIT_TO_ZEROS, _WITH_POLES], _VIEW_KEY)
        z_column, alpha_column = st.columns(2)
        with z_column:
            layout.chart(figures["z"], "z", frame.captions.get("z", about_z))
        with alpha_column:
            layout.chart(figures["alpha"], "alpha", about_alpha)
    with tail_column:
        _titled(solution.model, "tail", figures["tail"])
    return _details(solution, with_measures=True)


def _details(solution: SingleServerSolution, *, with_measures: bool) -> str:
    """Show the chosen details of a queue with one server, and return their name."""
    # One table is shown at a time, since all of them would double the browser's work on each move of the slider.
    details: dict[str, Callable[[SingleServerSolution], None]] = {
        "Zeros": _zeros,
        all_measures.TITLE: all_measures.show,
        "Null vectors": _null_vectors,
        "g and G": _boundary,
        "Checks": checks.show,
    }
    if not with_measures:
        del details[all_measures.TITLE]
    chosen = widgets.choice("Details", list(details), "queue.details")
    details[chosen](solution)
    return chosen


def _zeros(solution: SingleServerSolution) -> None:
    st.caption(servers.RESIDUALS)
    zeros = tables.zeros(solution.zeros)
    st.html(tables.zeros_as_html(zeros))
    layout.download(lambda: zeros, "zeros")


def _null_vectors(solution: SingleServerSolution) -> None:
    st.caption("One column for each zero, scaled so that its largest entry is 1.")
    modes = len(solution.model.service.P)
    layout.table(tables.null_vectors(solution.zeros.null_vectors, modes), "null-vectors")


def _boundary(solution: SingleServerSolution) -> None:
    if solution.model.rests:
        st.caption(f"{servers.G_WITH_RESTS} These are the g and G of the same server without them.")
        solution = work.unchecked(without_rests(solution.model))
    arrivals = solution.model.arrivals
    modes = len(solution.model.service.P)
    g_column, G_column = st.columns([1, 2.4], gap="medium")
    with g_column:
        about = "The next mode and the phase, when idle." if modes > 1 else "The phase when idle; π is at any time."
        layout.section("Boundary vector g", about)
        layout.table_of_numbers(tables.boundary(solution.g, arrivals.pi), "boundary-vector", "%.6g")
    with G_column:
        about = "The probability that a busy period which starts in one phase ends in another."
        layout.section("Matrix G", f"{about} Its eigenvalues are the z.")
        layout.matrix(solution.G, "G", modes)


def _three_figures(solution: QueueSolution, figures: Mapping[str, Figure]) -> None:
    """Show the wait if there is one, the zeros or else the number in the system, and the tail."""
    row = st.container(key="three-figures")
    if "wait" in figures:
        left, middle, right = row.columns([1.15, 1, 1], gap="medium")
        with left:
            _titled(solution.model, "wait", figures["wait"])
    else:
        middle, right = row.columns(2, gap="medium")
    with middle:
        if "z" in figures:
            servers.zeros_in_disc(solution.model, figures["z"])
        elif "root" in figures:
            renewal.root_figure(figures["root"])
        else:
            _number_figure(solution, figures["mass"])
    with right:
        _titled(solution.model, "tail", figures["tail"])


def _number_figure(solution: QueueSolution, figure: Figure | None = None) -> None:
    _titled(solution.model, "mass", figure or _masses(solution))


def _masses(solution: QueueSolution) -> Figure:
    return lengths_figure(solution, View(tail=False, log_y=False), _HEIGHT)


def _discs(zeros: Zeros, *, model: Queue, fit: bool) -> dict[str, Figure]:
    if servers.has_one_disc(model):
        return {"z": servers.disc(zeros)}
    delta = model.arrivals.delta
    return {
        "z": zeros_figure("z", Disc(0, 1), zeros.z, fit=fit, height=_DISC_HEIGHT),
        "alpha": zeros_figure("α", Disc(-delta, delta), zeros.alpha, fit=fit, height=_DISC_HEIGHT),
    }


def _titled(model: Queue, name: str, figure: Figure) -> None:
    title, meaning = title_and_caption(model, name)
    layout.figure_title(title)
    layout.chart(figure, name, meaning)
