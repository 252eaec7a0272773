"""The body of the Tails page."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from engine import Queue
from engine.core import TIME, Dimension, Measure, choose_solver
from engine.queues import QueueSolution
from engine.studies import Simulation, with_poisson_arrivals
from ui.components import answers, layout, sharing, simulating, tables, text, widgets
from ui.components.figures.style import BLUE, ORANGE
from ui.components.figures.tails import View, has_power_law_axes, lengths_figure, overlay_simulation, waits_figure
from ui.components.widgets import KEPT
from ui.server import work
from ui.views import programs

_HEIGHT = 305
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
        contrast = st.toggle("Poisson", True, key="tails.poisson", help=meaning, **KEPT)
        depth = widgets.dropdown("Depth", _DEPTHS, 1e-9, "tails.depth", 150, disabled=axes == "Linear")
        length = simulating.control("tails") if exact else None
    view = View(tail=shown == "Tail", log_y=axes != "Linear", log_x=axes == "Log–log", depth=depth)

    with work.working():
        solution = work.solution(model)
        poisson = work.solution(with_poisson_arrivals(model)) if contrast else None
        lengths = lengths_figure(solution, view, _HEIGHT, asymptote=asymptote, poisson=poisson)
        layout.warnings(solution)
        run = work.simulate(model, length) if length else None
        left, right = st.columns(2, gap="medium")
        with left:
            caption = answers.asymptote(solution, tail=view.tail)
            if run:
                caption = overlay_simulation(lengths, {ORANGE: run.at_departures, BLUE: run.at_any_time}, view, "n")
            layout.chart(lengths, "lengths", caption)
        with right:
            _waits(solution, poisson, run, view)
        _questions(solution, poisson)

    with st.container(horizontal=True, gap="medium"):
        layout.download(partial(tables.lengths, solution, view.floor), "queue-lengths")
        if solution.wait and solution.sojourn:
            layout.download(partial(tables.waits, solution, view.floor), "waits")


def _waits(solution: QueueSolution, poisson: QueueSolution | None, run: Simulation | None, view: View) -> None:
    """Plot the tails of the wait and the sojourn, or say why they are not known."""
    chance, mark = answers.measured(solution, solution.model.measures["wait_probability"])
    waiting = f"Served in order of arrival, a customer waits with probability {chance}{f' ({mark})' if mark else ''}."
    if solution.wait and solution.sojourn:
        figure = waits_figure(solution, view, _HEIGHT, poisson)
        caption = f"{waiting} A curve stops where it is no longer accurate."
        if run:
            caption = overlay_simulation(figure, {ORANGE: run.sojourn, BLUE: run.wait}, view, "t")
        layout.chart(figure, "waits", caption)
    else:
        st.markdown(f"{waiting} {solution.why_absent('sojourn')}")


def _questions(solution: QueueSolution, poisson: QueueSolution | None) -> None:
    """Ask for a level and a time, and give their tail probabilities; then ask for a probability, and give quantiles."""
    code: dict[str, str] = {}

    def answer(place: Any, label: str, find: Callable[[Any], tuple[str, str]], expression: str) -> None:
        """Show one answer for this queue, with that for Poisson arrivals beneath it."""
        (value, mark), other = find(solution), poisson and find(poisson)
        code.update({label: f"solution{expression}"} if value != answers.ABSENT else {})
        code.update({f"{label}, with Poisson arrivals": f"poisson{expression}"} if other and label in code else {})
        beneath = mark or (other and not other[1] and f"Poisson: {other[0]}") or None
        place.metric(label, value, beneath, delta_color="off", delta_arrow="off")
        if other and (mark or other[1]):
            place.caption(f"Poisson: {other[0]}" + (f" ({other[1]})" if other[1] else ""))

    def tail(place: Any, label: str, measure: Measure) -> None:
        answer(place, label, partial(answers.measured, measure=measure), programs.expression(measure, ""))

    def quantile(place: Any, label: str, name: str, dimension: Dimension, risk: float) -> None:
        def find(of: QueueSolution) -> tuple[str, str]:
            return answers.exceeded(getattr(of, name), risk, dimension, unit) if of.has(name) else (answers.ABSENT, "")

        answer(place, label, find, f".{name}.isf({risk!r})")

    model, unit = solution.model, solution.model.time_unit
    asked, inverse = st.columns(2, gap="medium")
    first, second = asked.container(border=True).columns(2)
    n = first.number_input("How likely is more than n?", 0, 10**15, 100, key="tails.n", **KEPT)
    tail(first, f"P(more than {n:,} in the system)", model.measures["number_tail"].at(n))
    with second:
        t = widgets.time("And a wait longer than t?", model.scaled_service.mean if unit else 10, "tails.t", unit)
    if t is not None:
        label = f"P(wait longer than {text.quantity(t, TIME, unit, 6)})"
        tail(second, label, model.measures["wait_tail"].at(t))
    with inverse.container(border=True):
        usual = "1e-6" if solution.exact else "0.001"
        risk = widgets.probability(
            "What is exceeded with no more than this probability?",
            usual,
            "tails.risk" if solution.exact else "tails.simulated-risk",
        )
        if risk:
            first, second, third = st.columns([1.15, 1, 1], gap="xsmall")
            quantile(first, "Customers in the system", "at_any_time", Dimension.NUMBER, risk)
            quantile(second, "Wait", "wait", TIME, risk)
            quantile(third, "Wait + service", "sojourn", TIME, risk)
    contrast = "poisson = engine.solve(model.replace(arrivals=engine.Poisson(model.arrivals.arrival_rate)))"
    sharing.offer_program(programs.SOLVE, *[contrast] * bool(poisson), *programs.printing(code))
