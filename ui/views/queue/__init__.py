"""The body of the Queue page."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import streamlit as st

from engine import Queue
from engine.core import Measure
from engine.queues import QueueSolution, SingleServerSolution, Zeros, why_no_zeros, zero_count
from engine.roots import Disc
from engine.routes import choose_solver
from ui.components import answers, layout, sharing, suggestions, tables, text, widgets
from ui.components.figures.style import Figure
from ui.components.figures.tails import View, has_power_law_axes, lengths_figure, waits_figure
from ui.components.figures.zeros import zeros_figure
from ui.server import preview
from ui.server.preview import DrawZeros, Frame
from ui.views import programs

from . import all_measures, checks, servers

_HEIGHT = 360
_DISC_HEIGHT = 385  # a disc may have an inset above it
_MOST_HEADLINES = 6
_MOST_SIMULATED = 5  # each needs room for its interval
_HEADLINES = {  # by measure: its label, and what it means
    "mean_number": ("Mean number in system", "Customers waiting or in service, averaged over time."),
    "mean_wait": ("Mean wait", "From an admitted customer's arrival until its service begins, or it abandons."),
    "number_percentile": ("99th percentile of number", "At most this many are in the system for 99% of the time."),
    "wait_percentile": ("99th percentile of wait", "99% of the admitted customers wait no longer than this."),
    "mean_sojourn": ("Mean response time", "From an admitted customer's arrival until it leaves: wait plus service."),
    "sojourn_percentile": ("99th percentile of response time", "99% of the admitted customers leave within this."),
    "wait_probability": ("Probability of waiting", "The probability that an admitted customer finds no free server."),
    "loss": ("Fraction lost", "The fraction of all customers who find the buffer full."),
    "abandonment": ("Fraction who abandon", "The fraction of all customers who leave the queue unserved."),
}
_BY_LENGTH = ["mean_number", "mean_wait", "number_percentile"]
_VIEW, _VIEWS = "zeros.view", ("Whole disc", "Fit to zeros")
_DECAY = "Decay rate z₀"
_DECAY_MEANING = "Far out, each further customer is z₀ times less likely. The nearer to 1, the longer the tail."


def question(model: Queue) -> str:
    """Return the page's title, which asks only what the figures of this queue answer."""
    if _has_zeros_to_show(model):
        return "Where are the zeros, and how long is the queue?"
    if model.capacity == model.servers:
        return "How many are in the system, and how many are lost?"
    return "How long is the queue, and how long is the wait?"


def _has_zeros_to_show(model: Queue) -> bool:
    """Say whether zeros solve the queue, and there are others than z = 1, which every such queue has."""
    return not why_no_zeros(model) and zero_count(model) > 1 and choose_solver(model).exact


def show(solution: Any) -> None:
    """Show the headline numbers, the figures and the details that this solution has."""
    top, model = st.container(), solution.model  # it is filled last, since the figures take the browser longer
    with_zeros = solution.exact and not why_no_zeros(model)
    quick = _has_zeros_to_show(model) and (model.servers == 1 or servers.zeros_are_quick(model))
    drawn = with_zeros and quick and solution.has("zeros")
    fit = st.session_state.get(_VIEW) == _VIEWS[1]
    draw_zeros = partial(_discs, model=model, fit=fit) if drawn else None
    frame = _frame(solution, draw_zeros)  # before anything is sent, so that the browser gets all the figures at once
    has_table = True
    if "alpha" in frame.figures:
        has_table = _one_server(solution, frame.figures) == all_measures.TITLE
    else:
        _three_figures(solution, frame.figures)
        st.subheader(all_measures.TITLE, anchor=False)
        all_measures.show(solution)
        if with_zeros and model.servers == 1 and solution.has("zeros"):
            _details(solution, with_measures=False)
        elif with_zeros:
            servers.details(solution, _number_figure if drawn else None)
        else:
            suggestions.queue_with_zeros(model)
            checks.show(solution)
    code = _code(solution, frame, zeros=drawn, table=has_table)
    sharing.offer_program(programs.SOLVE, *programs.printing(code))
    with top:
        meanings = dict(_HEADLINES.values()) | {_DECAY: _DECAY_MEANING}
        headlines = {label: (value, meanings[label], mark) for label, (value, mark) in frame.numbers.items()}
        layout.metrics(headlines, key="headlines")
        layout.warnings(solution)
    preview.follow_slider(model, lambda moved, solve: _frame(solve(moved), draw_zeros), draw_zeros)


def _frame(solution: Any, draw_zeros: DrawZeros | None) -> Frame:
    """Make the figures of the first screen, and the headline numbers."""
    model = solution.model
    figures = dict(draw_zeros(solution.zeros)) if draw_zeros and solution.has("zeros") else {"mass": _masses(solution)}
    heavy = has_power_law_axes(model)
    height = _DISC_HEIGHT if "alpha" in figures else _HEIGHT
    figures["tail"] = lengths_figure(solution, View(log_x=heavy, depth=1e-6), height)
    if "alpha" not in figures and model.capacity != model.servers and solution.has("wait"):
        figures["wait"] = waits_figure(solution, View(log_x=heavy, depth=1e-4), _HEIGHT, sojourn=False)
    numbers = {label: answers.measured(solution, measure) for label, measure in _measures(model).items()}
    if solution.exact and not model.is_always_stable and len(numbers) < _MOST_HEADLINES:
        numbers[_DECAY] = text.near_one(solution.z0) if solution.z0 else "none", ""
    return Frame(figures, numbers)


def _code(solution: QueueSolution, frame: Frame, *, zeros: bool, table: bool) -> dict[str, str]:
    """Return the Python expression of each result that is shown, by its label."""
    model = solution.model
    known = {label: programs.expression(measure) for label, measure in _measures(model).items()}
    known[_DECAY] = "solution.z0"
    code = {label: known[label] for label, (value, _) in frame.numbers.items() if value != answers.ABSENT}
    for label, measure in all_measures.measures(model).items() if table else ():
        if not math.isnan(solution.answer(measure).value):
            code.setdefault(label, programs.expression(measure))
    return code | ({"Zeros z": "solution.zeros.z", "Zeros α": "solution.zeros.alpha"} if zeros else {})


def _measures(model: Queue) -> dict[str, Measure]:
    """Return the headline measures by their labels."""
    chosen = (model.measures[name] for name in _headlines(model))
    return {_HEADLINES[one.name][0]: one.at(99) if one.takes_argument else one for one in chosen}


def _headlines(model: Queue) -> list[str]:
    """Choose the measures that suit a queue. One that several zeros solve, without a unit, is seen by its length."""
    responses = ["mean_sojourn", "sojourn_percentile"]
    if model.capacity == model.servers:
        return ["mean_number", "number_percentile", *responses, "loss"]
    if model.is_single_server_infinite_buffer and model.states > 1 and not model.time_unit:
        return _BY_LENGTH
    leaving = [name for name, applies in (("loss", model.capacity), ("abandonment", model.patience)) if applies]
    further = leaving or ["wait_probability"] * (model.servers > 1)
    names = ["mean_number", "mean_wait", "wait_percentile", *responses, *further]
    most = _MOST_HEADLINES if choose_solver(model).exact else _MOST_SIMULATED
    return names[1:] if len(names) > most else names


def _one_server(solution: SingleServerSolution, figures: Mapping[str, Figure]) -> str:
    """Show the zeros in both discs, the tail and the chosen details. Return the name of those details."""
    count, modes = len(solution.zeros.z), len(solution.model.service.P)
    zeros_column, tail_column = st.columns([2, 1.15], gap="medium")
    with zeros_column:
        with layout.figure_title(f"The {count} zeros that solve the queue", "zeros"):
            widgets.choice("View", _VIEWS, _VIEW)
        z_column, alpha_column = st.columns(2)
        with z_column:
            meaning = "**Unit disc:** det(zI − A(z)) = 0. Zeros near z = 1 are slow modes of the queue."
            layout.chart(figures["z"], "z", meaning)
        with alpha_column:
            plain = "det(αI − D(h(α))) = 0. The same zeros, spread out by z = h(α)."
            paired = "each z has its α, with det(αI − D(z)) = det(zI − h(α)) = 0."
            layout.chart(figures["alpha"], "alpha", f"**Disc Ω:** {paired if modes > 1 else plain}")
    with tail_column:
        _tail(solution, figures["tail"])
    return _details(solution, with_measures=True)


def _details(solution: SingleServerSolution, *, with_measures: bool) -> str:
    """Show the chosen details of a queue with one server, and return their name."""
    # One table at a time: all of them would double the browser's work on each move of the slider.
    details: dict[str, Callable[[SingleServerSolution], None]]
    details = {"Zeros": _zeros, all_measures.TITLE: all_measures.show, "Null vectors": _null_vectors}
    details |= {"g and G": _boundary, "Checks": checks.show}
    if not with_measures:
        del details[all_measures.TITLE]
    chosen = widgets.choice("Details", list(details), "queue.details")
    details[chosen](solution)
    return chosen


def _zeros(solution: SingleServerSolution) -> None:
    st.caption(servers.RESIDUALS)
    layout.table_of_zeros(tables.zeros(solution.zeros), "zeros")


def _null_vectors(solution: SingleServerSolution) -> None:
    st.caption("One column for each zero, scaled so that its largest entry is 1.")
    layout.table(tables.null_vectors(solution.zeros.null_vectors, len(solution.model.service.P)), "null-vectors")


def _boundary(solution: SingleServerSolution) -> None:
    arrivals, modes = solution.model.arrivals, len(solution.model.service.P)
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
    *left, middle, right = row.columns([1.15, 1, 1] if "wait" in figures else 2, gap="medium")
    for column in left:
        with column:
            layout.figure_title("How long they wait")
            meaning = "**The share who wait longer than t.** The 99th percentile is at 10⁻²."
            layout.chart(figures["wait"], "wait", meaning)
    with middle:
        if "z" in figures:
            servers.zeros_in_disc(solution.model, figures["z"])
        else:
            _number_figure(solution, figures["mass"])
    with right:
        _tail(solution, figures["tail"])


def _number_figure(solution: QueueSolution, figure: Figure | None = None) -> None:
    layout.figure_title("How many are in the system")
    meaning = "**The probability of exactly n customers.** Beyond the number of servers, they wait."
    layout.chart(figure or _masses(solution), "mass", meaning)


def _masses(solution: QueueSolution) -> Figure:
    return lengths_figure(solution, View(tail=False, log_y=False), _HEIGHT)


def _discs(zeros: Zeros, *, model: Queue, fit: bool) -> dict[str, Figure]:
    if model.servers > 1:
        return {"z": servers.disc(zeros)}
    delta = model.arrivals.delta
    return {
        "z": zeros_figure("z", Disc(0, 1), zeros.z, fit=fit, height=_DISC_HEIGHT),
        "alpha": zeros_figure("α", Disc(-delta, delta), zeros.alpha, fit=fit, height=_DISC_HEIGHT),
    }


def _tail(solution: QueueSolution, figure: Figure) -> None:
    layout.figure_title("The tail of the queue")
    heavy = has_power_law_axes(solution.model)
    shape = "On these axes a power law is straight." if heavy else "A straight line is a geometric tail."
    layout.chart(figure, "tail", f"**The probability of more than n customers.** {shape}")
