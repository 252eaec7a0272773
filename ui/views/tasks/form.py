"""The teacher's form. The draft holds the text of each box, so the address bar keeps it."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import streamlit as st

from engine import ModelError
from engine.core import TIME, Measure, Model, Parameter, Statistic
from engine.formats import read_list, read_percentage
from engine.tasks import (
    LONGEST_QUESTION,
    LONGEST_TITLE,
    MOST_ASKED,
    MOST_RANGES,
    Range,
    Task,
    in_full,
    label_of,
    measures_for,
    read_range,
    title_of,
    usual_range,
    variable_numbers,
    with_symbol,
    written,
)
from ui.components import text
from ui.server import work
from ui.state import draft

_USUAL_TOLERANCE = "2%"
_USUAL_LEVEL = 5  # of a tail, which a student can still work out by hand
_MOST_NAMED = 12  # numbers whose names the help lists
_ARGUMENT_WIDTH = 190  # pixels
_END_WIDTH = 105  # three fit on a phone
_SEVERAL = "One value, or several with spaces between them."
_ENDS = ("From", "To", "Step")
_HELD = {
    "queue": "All other givens stay: more arrivals or more servers leave the service time as it is. "
    "Only the load rescales the service.",
    "priority": "All other givens stay. Only the load rescales the service times.",
}
_HELD_OTHERWISE = "All other givens stay, except that a row of a matrix keeps its sum."
_usual_range = work.cached(usual_range, entries=64)


class Form:
    """The boxes of a task on a stated model. Each kind of model has its own entries in the draft."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._faults: list[ModelError] = []

    def key(self, name: str) -> str:
        """Return the key of a box, and of its entry in the draft."""
        return f"task.{self._model.topic}.{name}"

    def typed(self, name: str) -> str:
        """Return what has been typed in a box."""
        return str(draft.get(self.key(name), ""))

    def box(self, label: str, name: str, default: str, meaning: str | None = None, width: int | None = None) -> str:
        """Show a box with its default in grey, and return its text or else that default."""
        tied = draft.tie(self.key(name), self.typed(name))
        st.text_input(label, placeholder=default, help=meaning, width=width or "stretch", **tied)
        return self.typed(name).strip() or default

    def show(self) -> Task:
        """Show all the boxes, and then return the task that they describe, or raise ModelError."""
        numbers = variable_numbers(self._model)
        self._words(numbers)
        asked, tolerance = self._asked()
        ranges = self._ranges(numbers)
        if self._faults:
            raise self._faults[0]
        share = read_percentage("The tolerance", tolerance)
        return Task(self._model, asked, share, ranges, self.typed("question"), self.typed("title"))

    def _words(self, numbers: Mapping[str, Parameter]) -> None:
        names = ", ".join(f"`{{{name}}}`" for name in list(numbers)[:_MOST_NAMED])
        meaning = f"Plain text of up to {LONGEST_QUESTION:,} characters. The givens are always listed beneath it."
        if names:
            meaning += f" A name in braces stands for the student's number: {names}."
        with st.container(key="task-words", gap="xsmall"):
            self.box("Title", "title", "A task", f"Up to {LONGEST_TITLE} characters.")
            tied = draft.tie(self.key("question"), self.typed("question"))
            st.text_area("Question", placeholder="Tell the story in your own words.", height=110, help=meaning, **tied)

    def _menu(self, label: str, name: str, titles: Mapping[str, str], usual: list[str], most: int) -> list[str]:
        """Show a menu of several choices. One that this model does not have stays in the draft for another."""
        key = self.key(name)
        held = self.typed(name).split()
        chosen = [option for option in dict.fromkeys(held) if option in titles][:most]
        absent = [option for option in held if option not in titles]
        placeholder = ", ".join(titles[option] for option in usual) or "Nothing: every student gets the same numbers"
        tied = draft.tie(key, chosen, partial(_choose, key, absent), options=dict(titles))
        look: dict[str, Any] = {"max_selections": most, "placeholder": placeholder}
        st.multiselect(label, list(titles), format_func=titles.__getitem__, **look, **tied)
        return chosen or usual

    def _asked(self) -> tuple[tuple[str, ...], str]:
        measures = measures_for(self._model)
        titles = {name: title_of(measure, None) for name, measure in measures.items()}
        chosen = self._menu("Ask for", "asked", titles, list(measures)[:1], MOST_ASKED)
        asked = []
        with st.container(horizontal=True, vertical_alignment="bottom"):
            meaning = "How far a reply may be from the answer, as a share of it."
            tolerance = self.box("Tolerance", "tolerance", _USUAL_TOLERANCE, meaning, width=110)
            for name in chosen:
                measure = measures[name]
                asked += self._arguments(measure) if measure.takes_argument else [name]
        return tuple(dict.fromkeys(asked)), tolerance

    def _arguments(self, measure: Measure) -> list[str]:
        """Show the box for a measure's percents or levels, and return the measure at each."""
        unit = self._model.time_unit
        label = title_of(measure, unit)
        typed = self.box(label, f"at.{measure.name}", self._usual_argument(measure), _SEVERAL, width=_ARGUMENT_WIDTH)
        if measure.statistic is Statistic.PERCENTILE:
            typed = typed.replace("%", "")
        try:
            quantities = read_list(label, typed, measure.argument_dimension, most=MOST_ASKED)
            if unit is None and any(quantity.unit for quantity in quantities):
                raise ModelError(label, "the model has no unit of time, so type plain numbers")
            return [str(measure.at(float(quantity.in_unit(unit)))) for quantity in quantities]
        except ModelError as error:
            self._faults.append(ModelError(label, error.cause))
            return []

    def _usual_argument(self, measure: Measure) -> str:
        if measure.statistic is Statistic.PERCENTILE:
            return "90"
        if measure.argument_dimension is not TIME:
            return in_full(min(measure.example, _USUAL_LEVEL))
        one_service = 1 / (self._model.parameter("speed").value or 1)
        return written(text.significant(one_service, 1), TIME, self._model.time_unit)

    def _ranges(self, numbers: Mapping[str, Parameter]) -> tuple[Range, ...]:
        if not numbers:
            st.caption("This model has no number that can vary, so every student gets the same.")
            return ()
        titles = {name: label_of(self._model, name, parameter) for name, parameter in numbers.items()}
        chosen = self._menu("Let vary", "varied", titles, [], MOST_RANGES)
        ranges = []
        for name in chosen:
            typed = self._range_boxes(name, titles[name], numbers[name])
            try:
                ranges.append(read_range(name, titles[name], numbers[name], typed, self._model.time_unit))
            except ModelError as error:
                self._faults.append(error)
        if chosen:
            st.caption(_HELD.get(self._model.topic, _HELD_OTHERWISE))
        return tuple(ranges)

    def _range_boxes(self, name: str, label: str, parameter: Parameter) -> tuple[str, str, str]:
        usual = _usual_range(self._model, name, parameter)
        typed = []
        with st.container(gap="xsmall"):
            st.markdown(f"**{text.literal(label)}**, in the question `{{{name}}}`")
            with st.container(horizontal=True, gap="small"):
                for end, value in zip(_ENDS, (usual.low, usual.high, usual.step), strict=True):
                    default = with_symbol(in_full(value), parameter.field.dimension, usual.unit)
                    typed.append(self.box(end, f"{end.lower()}.{name}", default, width=_END_WIDTH))
        low, high, step = typed
        return low, high, step


def _choose(key: str, absent: list[str], chosen: list[str]) -> None:
    draft.put(key, " ".join([*chosen, *absent]))
