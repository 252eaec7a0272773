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
from ui.components import answers, layout, sharing, simulating, tables, text, web_page, widgets
from ui.components.figures.style import BLUE, ORANGE, Figure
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

from . import closed_form

QUESTION = "How likely is a very long queue or wait?"
_TITLES = {"lengths": "How many are in the system", "waits": "How long they wait, and stay"}
_HEIGHT = 305
_HIGHEST_LEVEL = 10**15  # the browser's numbers hold every integer up to this exactly
_QUANTILES = {
    "Customers in the system": "number_percentile",
    "Wait": "wait_percentile",
    "Response time": "sojourn_percentile",
}
_DEPTHS = {depth: f"Down to {text.number(depth)}" for depth in (1e-3, 1e-6, 1e-9, 1e-12, 1e-15, 1e-30, 1e-100)}

_Marked = tuple[str, str]  # the text of a number, and the mark that it has if it is simulated


def show(model: Queue, solve_for_page: Solve) -> None:
    """Show the controls, the distributions of the queue length and of the wait, and the questions about them."""
    with st.container(horizontal=True, vertical_alignment="center", gap="small"):
        shown = widgets.choice("Show", ["Tail", "Mass"], "tails.shown")
        heavy = has_power_law_axes(model)  # a power law has its own choice of axes, which is remembered separately
        scales = ["Log–log", "Log", "Linear"] if heavy else ["Log", "Log–log", "Linear"]
        axes = widgets.choice("Axes", scales, f"tails.axes.{heavy}")
        exact = choose_solver(model).exact
        geometric = exact and not heavy and not model.is_always_stable
        terms = closed_form.control(disabled=not geometric)
        contrast = not is_poisson(model.arrivals) and _poisson_switch()
        depth = widgets.dropdown("Depth", _DEPTHS, 1e-9, "tails.depth", 150, disabled=axes == "Linear")
        length = simulating.control("tails") if exact else None
    view = View(tail=shown == "Tail", log_y=axes != "Linear", log_x=axes == "Log–log", depth=depth)

    with work.working():
        solution = solve_for_page(model)
        poisson = solve_for_page(with_poisson_arrivals(model)) if contrast else None
        plain = lengths_figure(solution, view, _HEIGHT)
        with work.meanwhile(partial(_show_so_far, plain)):
            frame = _figures(solution, poisson, view, terms)
        layout.warnings(solution)
        _show_figures(_with_run(frame, model, length, view))
        if terms > 1:
            closed_form.show(solution, view, terms)
        questions = _ask(model, exact=not solution.simulates_times)
        _answer(questions, solution, poisson)

    with st.container(horizontal=True, gap="medium"):
        layout.download(partial(tables.lengths, solution, view.floor), "queue-lengths")
        if solution.wait and solution.sojourn:
            layout.download(partial(tables.waits, solution, view.floor), "waits")

    def draw(moved: Queue, solve: Solve, *, stands_alone: bool = False) -> Frame:
        moved_solution = solve(moved)
        moved_poisson = solve(with_poisson_arrivals(moved)) if contrast else None
        numbers = {}
        for _, question in questions:
            own, other = question.ask(moved_solution, moved_poisson)
            if stands_alone:
                numbers[question.whole_label] = _with_marks_and_contrast(own, other)
            else:
                numbers[question.label] = _with_contrast(own, other)
        moved_frame = _figures(moved_solution, moved_poisson, view, terms)
        return _with_run(moved_frame, moved, length, view)._replace(numbers=numbers)

    if not length:
        preview.follow_slider(model, draw)
    drawing = web_page.Drawing(QUESTION, partial(draw, stands_alone=True), lambda _, name: (_TITLES[name], ""), {})
    web_page.offer("tails", partial(web_page.across_loads, model, drawing))


def _show_so_far(lengths: Figure) -> None:
    column, _ = st.columns(2, gap="medium")
    with column:
        layout.chart(lengths, "so-far", "**Provisional.** The other curves and the waits are still being computed.")


def _poisson_switch() -> bool:
    meaning = "The same arrival rate, service law and load, but with single, independent arrivals."
    return st.toggle("Poisson", True, key="tails.poisson", help=meaning, **KEPT)


def _figures(solution: QueueSolution, poisson: QueueSolution | None, view: View, terms: int) -> Frame:
    """Plot the queue length, and the tails of the wait and the sojourn if they are known. Write their captions."""
    lengths = lengths_figure(solution, view, _HEIGHT, asymptote=terms == 1, poisson=poisson)
    figures = {"lengths": lengths}
    about = (
        closed_form.draw(lengths, solution, view, terms) if terms > 1 else answers.asymptote(solution, tail=view.tail)
    )
    chance = answers.measured(solution, solution.model.measures["wait_probability"])
    waiting = f"Served in order of arrival, a customer waits with probability {_in_one_line(chance)}."
    if solution.wait and solution.sojourn:
        figures["waits"] = waits_figure(solution, view, _HEIGHT, poisson)
        remark = "A curve stops where it is no longer accurate."
    else:
        remark = solution.why_absent("sojourn")
    captions = {"lengths": about, "waits": f"{waiting} {remark}"}
    return Frame(figures, captions=captions)


def _with_run(frame: Frame, model: Queue, length: int | None, view: View) -> Frame:
    """Lay a run of this length, if there is one, over the frame's figures. Return the frame with their captions."""
    if not length:
        return frame
    run = work.simulate(model, length)
    captions = {name: _overlay(figure, name, model, run, view) for name, figure in frame.figures.items()}
    return frame._replace(captions={**frame.captions, **captions})


def _show_figures(frame: Frame) -> None:
    for column, name in zip(st.columns(2, gap="medium"), ("lengths", "waits"), strict=True):
        figure = frame.figures.get(name)
        caption = frame.captions[name]
        with column:
            if figure:
                layout.chart(figure, name, caption)
            else:
                layout.figure_caption(name, caption)


def _overlay(figure: Figure, name: str, model: Queue, run: Simulation, view: View) -> str:
    """Lay the run's estimates over the figure of this name, each in its curve's colour. Return the new caption."""
    if name == "waits":
        return overlay_simulation(figure, {ORANGE: run.sojourn, BLUE: run.wait}, view, "t")
    if departures_see_time_averages(model):
        return overlay_simulation(figure, {BLUE: run.at_any_time}, view, "n")
    return overlay_simulation(figure, {ORANGE: run.at_departures, BLUE: run.at_any_time}, view, "n")


class _Question(NamedTuple):
    """One number that is asked for: its label, how to read it from a solution, and the same in Python.

    The `whole_label` can be understood without the box in which the question is asked.
    """

    label: str
    whole_label: str
    find: Callable[[QueueSolution], _Marked]
    expression: str

    def ask(self, solution: QueueSolution, poisson: QueueSolution | None) -> tuple[_Marked, _Marked | None]:
        """Return the answer for the queue, and that for its Poisson counterpart if there is one."""
        own = self.find(solution)
        other = self.find(poisson) if poisson else None
        return own, other


def _ask(model: Queue, *, exact: bool) -> list[tuple[DeltaGenerator, _Question]]:
    """Ask for a level, a time and a probability. Return the questions that follow, each with its answer's place."""
    unit = model.time_unit

    def tail(label: str, measure: Measure) -> _Question:
        return _Question(label, label, partial(answers.measured, measure=measure), programs.expression(measure, ""))

    def quantile(label: str, risk: float) -> _Question:
        percentile = model.measures[_QUANTILES[label]]
        find = partial(answers.exceeded, percentile=percentile, risk=risk)
        whole_label = f"{label}, exceeded with probability at most {text.number(risk)}"
        return _Question(label, whole_label, find, f".{percentile.quantity}.isf({risk!r})")

    tails_column, quantiles_column = st.columns(2, gap="medium")
    level_place, time_place = tails_column.container(border=True).columns(2)
    n = level_place.number_input("How likely is more than n?", 0, _HIGHEST_LEVEL, 100, key="tails.n", **KEPT)
    label = f"P(more than {n:,} in the system)"
    questions = [(level_place, tail(label, model.measures["number_tail"].at(n)))]

    with time_place:
        default_time = model.scaled_service.mean if unit else 10
        t = widgets.time("And a wait longer than t?", default_time, "tails.t", unit)
    if t is not None:
        label = f"P(wait longer than {text.quantity(t, TIME, unit, 6)})"
        questions.append((time_place, tail(label, model.measures["wait_tail"].at(t))))

    with quantiles_column.container(border=True):
        default_risk = "1e-6" if exact else "0.001"
        key = "tails.risk" if exact else "tails.simulated-risk"
        risk = widgets.probability("What is exceeded with no more than this probability?", default_risk, key)
        if risk:
            places = st.columns([1.15, 1, 1], gap="xsmall")
            for place, label in zip(places, _QUANTILES, strict=True):
                questions.append((place, quantile(label, risk)))
    return questions


def _answer(
    questions: list[tuple[DeltaGenerator, _Question]], solution: QueueSolution, poisson: QueueSolution | None
) -> None:
    """Show each answer for this queue, with that for Poisson arrivals beneath it, and offer their program."""
    code: dict[str, str] = {}
    for place, question in questions:
        own, other = question.ask(solution, poisson)
        value, beneath = _with_contrast(own, other)
        with place:
            layout.metric(question.label, value, beneath)
        if other and (_is_simulated(own) or _is_simulated(other)):
            place.caption(f"Poisson: {_in_one_line(other)}")
        if value != answers.ABSENT:
            code[question.label] = f"solution{question.expression}"
            if other:
                code[f"{question.label}, with Poisson arrivals"] = f"poisson{question.expression}"
    solving = [programs.SOLVE]
    if poisson:
        solving.append("poisson = engine.solve(model.replace(arrivals=engine.Poisson(model.arrivals.arrival_rate)))")
    sharing.offer_program(*solving, *programs.printing(code))


def _with_contrast(own: _Marked, other: _Marked | None) -> tuple[str, str]:
    """Return an answer with the line beneath it: its mark if it is simulated, or else the exact one for Poisson."""
    if other is None or _is_simulated(own) or _is_simulated(other):
        return own
    value, _ = own
    return value, f"Poisson: {_in_one_line(other)}"


def _with_marks_and_contrast(own: _Marked, other: _Marked | None) -> tuple[str, str]:
    """Return an answer with one line that holds both its mark and the answer for Poisson arrivals."""
    value, mark = own
    contrast = f"Poisson: {_in_one_line(other)}" if other else ""
    return value, " · ".join(filter(None, [mark, contrast]))


def _is_simulated(answer: _Marked) -> bool:
    _, mark = answer
    return bool(mark)


def _in_one_line(answer: _Marked) -> str:
    value, mark = answer
    return f"{value} ({mark})" if mark else value
