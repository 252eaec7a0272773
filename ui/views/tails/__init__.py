"""The body of the Tails page."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine import Queue
from engine.core import TIME, Measure
from engine.queues import QueueSolution
from engine.routes import choose_solver
from engine.studies import Simulation, with_poisson_arrivals
from ui.components import answers, layout, sharing, simulating, tables, text, widgets
from ui.components.figures.style import BLUE, ORANGE
from ui.components.figures.tails import (
    View,
    departures_see_time_averages,
    has_power_law_axes,
    lengths_figure,
    overlay_simulation,
    waits_figure,
)
from ui.components.figures.traffic import is_poisson
from ui.components.widgets import KEPT
from ui.server import preview, work
from ui.server.preview import Frame, Solve
from ui.views import programs

_HEIGHT = 305
_QUANTILES = {
    "Customers in the system": "number_percentile",
    "Wait": "wait_percentile",
    "Response time": "sojourn_percentile",
}
_DEPTHS = {depth: f"Down to {text.number(depth)}" for depth in (1e-3, 1e-6, 1e-9, 1e-12, 1e-15, 1e-30, 1e-100)}


def show(model: Queue) -> None:
    """Show the controls, the distributions of the queue length and of the wait, and the questions about them."""
    with st.container(horizontal=True, vertical_alignment="center", gap="small"):
        shown = widgets.choice("Show", ["Tail", "Mass"], "tails.shown")
        heavy = has_power_law_axes(model)  # a power law gets its own axes, remembered apart
        scales = ["Log–log", "Log", "Linear"] if heavy else ["Log", "Log–log", "Linear"]
        axes = widgets.choice("Axes", scales, f"tails.axes.{heavy}")
        exact = choose_solver(model).exact
        geometric = exact and not heavy and not model.is_always_stable
        asymptote = st.toggle("Asymptote", True, key="tails.asymptote", disabled=not geometric, **KEPT)
        meaning = "The same arrival rate, service law and load, but with single, independent arrivals."
        contrast = not is_poisson(model.arrivals) and st.toggle(
            "Poisson", True, key="tails.poisson", help=meaning, **KEPT
        )
        depth = widgets.dropdown("Depth", _DEPTHS, 1e-9, "tails.depth", 150, disabled=axes == "Linear")
        length = simulating.control("tails") if exact else None
    view = View(tail=shown == "Tail", log_y=axes != "Linear", log_x=axes == "Log–log", depth=depth)

    with work.working():
        solution = work.solution(model)
        poisson = work.solution(with_poisson_arrivals(model)) if contrast else None
        frame = _figures(solution, poisson, view, asymptote=asymptote)
        layout.warnings(solution)
        _show_figures(model, frame, work.simulate(model, length) if length else None, view)
        questions = _ask(model, exact=solution.exact)
        _answer(questions, solution, poisson)

    with st.container(horizontal=True, gap="medium"):
        layout.download(partial(tables.lengths, solution, view.floor), "queue-lengths")
        if solution.wait and solution.sojourn:
            layout.download(partial(tables.waits, solution, view.floor), "waits")

    def draw(moved: Queue, solve: Solve) -> Frame:
        own, other = solve(moved), solve(with_poisson_arrivals(moved)) if contrast else None
        numbers = {one.label: _with_contrast(one.find(own), other and one.find(other)) for _, one in questions}
        return _figures(own, other, view, asymptote=asymptote)._replace(numbers=numbers)

    if not length:
        preview.follow_slider(model, draw)


def _figures(solution: QueueSolution, poisson: QueueSolution | None, view: View, *, asymptote: bool) -> Frame:
    """Plot the queue length, and the tails of the wait and the sojourn if they are known. Write their captions."""
    figures = {"lengths": lengths_figure(solution, view, _HEIGHT, asymptote=asymptote, poisson=poisson)}
    chance, mark = answers.measured(solution, solution.model.measures["wait_probability"])
    waiting = f"Served in order of arrival, a customer waits with probability {chance}{f' ({mark})' if mark else ''}."
    if solution.wait and solution.sojourn:
        figures["waits"] = waits_figure(solution, view, _HEIGHT, poisson)
    further = "A curve stops where it is no longer accurate." if "waits" in figures else solution.why_absent("sojourn")
    captions = {"lengths": answers.asymptote(solution, tail=view.tail), "waits": f"{waiting} {further}"}
    return Frame(figures, captions=captions)


def _show_figures(model: Queue, frame: Frame, run: Simulation | None, view: View) -> None:
    for column, name, variable in zip(st.columns(2, gap="medium"), ("lengths", "waits"), "nt", strict=True):
        figure, caption = frame.figures.get(name), frame.captions[name]
        if figure and run:
            orange, blue = (run.at_departures, run.at_any_time) if name == "lengths" else (run.sojourn, run.wait)
            one_curve = name == "lengths" and departures_see_time_averages(model)
            runs = {BLUE: blue} if one_curve else {ORANGE: orange, BLUE: blue}
            caption = overlay_simulation(figure, runs, view, variable)
        with column:
            layout.chart(figure, name, caption) if figure else layout.figure_caption(name, caption)


class _Question(NamedTuple):
    """One number that is asked for: its label, how to read it from a solution, and the same in Python."""

    label: str
    find: Callable[[QueueSolution], tuple[str, str]]
    expression: str


def _ask(model: Queue, *, exact: bool) -> list[tuple[DeltaGenerator, _Question]]:
    """Ask for a level, a time and a probability. Return the questions that follow, each with its answer's place."""
    unit = model.time_unit

    def tail(label: str, measure: Measure) -> _Question:
        return _Question(label, partial(answers.measured, measure=measure), programs.expression(measure, ""))

    def quantile(label: str, risk: float) -> _Question:
        percentile = model.measures[_QUANTILES[label]]
        find = partial(answers.exceeded, percentile=percentile, risk=risk)
        return _Question(label, find, f".{percentile.quantity}.isf({risk!r})")

    asked, inverse = st.columns(2, gap="medium")
    first, second = asked.container(border=True).columns(2)
    n = first.number_input("How likely is more than n?", 0, 10**15, 100, key="tails.n", **KEPT)
    questions = [(first, tail(f"P(more than {n:,} in the system)", model.measures["number_tail"].at(n)))]
    with second:
        t = widgets.time("And a wait longer than t?", model.scaled_service.mean if unit else 10, "tails.t", unit)
    if t is not None:
        label = f"P(wait longer than {text.quantity(t, TIME, unit, 6)})"
        questions.append((second, tail(label, model.measures["wait_tail"].at(t))))
    with inverse.container(border=True):
        usual, key = ("1e-6", "tails.risk") if exact else ("0.001", "tails.simulated-risk")
        if risk := widgets.probability("What is exceeded with no more than this probability?", usual, key):
            places = st.columns([1.15, 1, 1], gap="xsmall")
            questions += [(place, quantile(label, risk)) for place, label in zip(places, _QUANTILES, strict=True)]
    return questions


def _answer(
    questions: list[tuple[DeltaGenerator, _Question]], solution: QueueSolution, poisson: QueueSolution | None
) -> None:
    """Show each answer for this queue, with that for Poisson arrivals beneath it, and offer their program."""
    code: dict[str, str] = {}
    for place, (label, find, expression) in questions:
        own, other = find(solution), find(poisson) if poisson else None
        if own[0] != answers.ABSENT:
            code[label] = f"solution{expression}"
            code |= {f"{label}, with Poisson arrivals": f"poisson{expression}"} if other else {}
        value, beneath = _with_contrast(own, other)
        with place:
            layout.metric(label, value, beneath)
        if other and (own[1] or other[1]):
            place.caption(f"Poisson: {other[0]}" + (f" ({other[1]})" if other[1] else ""))
    contrast = "poisson = engine.solve(model.replace(arrivals=engine.Poisson(model.arrivals.arrival_rate)))"
    sharing.offer_program(programs.SOLVE, *[contrast] * bool(poisson), *programs.printing(code))


def _with_contrast(own: tuple[str, str], other: tuple[str, str] | None) -> tuple[str, str]:
    """Return an answer with the line beneath it: its mark if it is simulated, or else the exact one for Poisson."""
    value, mark = own
    return value, mark or (f"Poisson: {other[0]}" if other and not other[1] else "")
