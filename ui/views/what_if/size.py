"""Sizing: what is needed to meet a target."""

import math

import numpy as np
import pandas as pd
import streamlit as st

from engine.core import PROBABILITY, TIME, Answer, Measure, Statistic, Subject, with_unit
from engine.studies import Sizing, headings
from ui.components import answers, layout, text, widgets
from ui.components.figures import what_if as figures
from ui.components.widgets import KEPT
from ui.server import work
from ui.state import session

from . import controls


def show(subject: Subject) -> None:
    """Show the controls of a sizing, its answer, and the values that were tried."""
    left, right = st.columns([1, 2.6], gap="medium")
    unit = subject.time_unit
    with left, st.container(key="editor", gap="xsmall"), work.explained():
        sizable = {name: one for name, one in subject.parameters().items() if one.field.question}
        counts = [name for name, one in sizable.items() if one.whole and one.field.lowers == "nothing"]
        several = ["servers"] if "servers" in sizable and sizable["servers"].value != 1 else []
        names = sorted(
            sizable, key=lambda name: (name not in (several or counts), sizable[name].field.lowers != "loss")
        )
        questions = {name: one.field.question for name, one in sizable.items()}
        questions |= {name: f"{questions[name]} ({sizable[name].owner.lower()})" for name in counts if len(counts) > 1}
        name = st.selectbox("**Find the**", names, 0, questions.__getitem__, f"size.question.{names[0]}", **KEPT)
        if "speed" in sizable and not counts and not several:
            st.caption("To ask how many sources fit, choose on-off sources or several sources in the sidebar.")
        measure = controls.measure("**That keeps**", subject, _targets(subject, name), "size.measure")
        target = _target(subject, measure)
    if target is None:
        return
    tails = {one.quantity: one for one in subject.measures.values() if one.statistic is Statistic.TAIL}
    if measure.statistic is Statistic.PERCENTILE and measure.dimension is TIME and measure.quantity in tails:
        # The same question, asked of the tail, needs the distribution at one time only.
        measure, target = tails[measure.quantity].at(target), measure.tail_probability
    title = text.measure(measure, unit)
    with right, work.working():
        place = st.empty()  # the last answer is cleared while the next is sought
        found = work.size(subject, name, str(measure), target)
        with place.container():
            _answer(subject, name, questions[name], found, measure)
        factor, up = figures.in_handy_unit(title, measure.dimension, np.array([target]), unit)
        titles = with_unit(sizable[name].label, sizable[name].field.dimension, unit), up
        figure = figures.sizing_figure(found, target, titles, factor, 360, at_least=measure.larger_is_better)
        layout.chart(figure, "sizing", "**Each dot was tried.** A ring marks an answer.")
        layout.download(lambda: _table(subject, name, measure, found), "sizing")


def _table(subject: Subject, name: str, measure: Measure, found: Sizing) -> pd.DataFrame:
    sides = {"this traffic": found, "Poisson": found.poisson}
    rows = [
        (side, x, y, *one.intervals.get(x, (None, None)))
        for side, one in sides.items()
        if one
        for x, y in one.tried.items()
    ]
    across, up, _ = headings(subject, [name], [measure]).values()
    frame = pd.DataFrame(rows, columns=["arrivals", across, up, "simulated: 95% interval from", "to"])
    return frame.dropna(axis=1, how="all")


def _targets(subject: Subject, name: str) -> list[Measure]:
    """Return the measures that can be a target when this parameter is sized, with the most usual first."""
    if subject.parameter(name).field.lowers == "loss":
        return [one for one in subject.measures.values() if one.quantity == "loss"]
    measures = [one for one in controls.offered(subject) if not one.larger_is_better or one.dimension is PROBABILITY]
    impatient = any(one.needs == "patience" for one in measures)  # a wait then says little, since it may end unserved
    return sorted(
        measures,
        key=lambda one: (
            not (impatient and one.larger_is_better),
            not one.needs,
            one.statistic is not Statistic.PERCENTILE,
        ),
    )


def _target(subject: Subject, measure: Measure) -> float | None:
    label = "At or above" if measure.larger_is_better else "At or below"
    if measure.dimension is PROBABILITY:
        usual = measure.usual_target or 0.01
        typed = f"{usual:.0%}" if usual >= 0.01 else f"{usual:g}".replace("e-0", "e-")
        return widgets.probability(label, typed, f"size.target.{measure.name}")
    if measure.dimension is TIME:
        return controls.time(label, subject, "size.target")
    return st.number_input(label, 1e-60, None, 20.0, 2.0, "%g", key="size.target.number", **KEPT)


def _answer(subject: Subject, name: str, question: str, found: Sizing, measure: Measure) -> None:
    unit, parameter = subject.time_unit, subject.parameter(name)
    title = text.measure(measure, unit)

    def shown(value: float | None) -> str:
        if value is None:
            return "none"
        return (
            f"{value:,.0f}"
            if parameter.whole
            else text.quantity(value, parameter.field.dimension, unit, 3 if found.intervals else 5)
        )

    def measured(x: float, verdict: str) -> tuple[str, ...]:
        value, meaning = found.tried[x], f"{title}. It {verdict} the target."
        if x in found.intervals:
            return (
                answers.simulated(
                    Answer(value if found.intervals[x][0] else math.nan, interval=found.intervals[x]),
                    measure.dimension,
                    unit,
                ),
                meaning,
                answers.interval(*found.intervals[x], measure.dimension, unit),
            )
        unstable = math.isinf(value) or (measure.larger_is_better and not value)
        return "unstable" if unstable else text.quantity(value, measure.dimension, unit), meaning

    numbers: dict[str, tuple[str, ...]] = {
        question: (shown(found.value), "The value that just meets the target.", _mark(found))
    }
    if found.value is not None:
        numbers[f"Met at {shown(found.value)}"] = measured(found.value, "meets")
        if found.missed is not None and (found.missed in found.intervals or not found.note):
            side = shown(found.missed) if shown(found.missed) != shown(found.value) else "the next digit"
            numbers[f"Missed at {side}"] = measured(found.missed, "misses")
    if found.poisson:
        meaning = f"What assuming Poisson arrivals of the same rate would have advised. {found.poisson.note}"
        numbers["If it were Poisson"] = shown(found.poisson.value), meaning, _mark(found.poisson)
    layout.metrics(numbers, "headlines")
    if found.value is None:
        st.warning(f"**The target cannot be met.** {text.literal(found.note)}", icon=":material/block:")
        return
    words, changes = (
        text.literal(f"{title}, on either side of the answer. {found.note}"),
        subject.sized_to(name, found.value),
    )
    if subject.holds and found.missed is not None:
        words += f" The load is then **{subject.changed(changes, 'speed').parameter('load').value:.3g}**."
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(words, width="stretch")
        st.button("Use it", type="primary", on_click=session.adopt_varied, args=(subject, changes))


def _mark(found: Sizing) -> str:
    return "simulated" if found.intervals else ""
