"""The controls for a parameter and for a measure, built from the model's declarations."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

import streamlit as st

from engine import ModelError
from engine.core import TIME, Measure, Parameter, Statistic, Subject
from engine.routes import choose_solver, forecast
from engine.studies import is_scanned, scanned_range
from ui.components import text, widgets
from ui.components.widgets import KEPT

_MOST_PERCENT = 99.9999999
_HIGHEST_LEVEL = 1e15  # whole numbers are still exact there
_USUAL_CAPACITY = 40  # stands in for an unlimited one, when a range of capacities is wanted


def measure(label: str, subject: Subject, measures: Sequence[Measure], key: str) -> Measure:
    """Show a menu of measures, and an input for the argument of the chosen one. Return the choice."""
    choices = {option.name: option for option in measures}
    titles = {option.name: _menu_title(option) for option in measures}
    name = st.selectbox(label, list(choices), 0, titles.__getitem__, f"{key}.{measures[0].name}", **KEPT)
    chosen = choices[name]
    if not chosen.takes_argument:
        return chosen
    key = f"{key}.{chosen.name}.at"
    if chosen.argument_dimension is TIME:
        return chosen.at(time("Time t", subject, key))
    is_percentile = chosen.statistic is Statistic.PERCENTILE
    most = _MOST_PERCENT if is_percentile else _HIGHEST_LEVEL
    step = 0.1 if is_percentile else 1.0
    argument = st.number_input(chosen.symbol, 0.0, most, chosen.example, step, "%g", key=key, **KEPT)
    return chosen.at(argument)


def _menu_title(option: Measure) -> str:
    return option.label.replace("Percentile {}", "A percentile").format(option.symbol)


def time(label: str, subject: Subject, key: str, default: float | None = None) -> float:
    """Ask for a time, which at first is about one service. If what is typed is not a time, the page ends."""
    if not default:
        speed = subject.parameter("speed").value or 1
        default = 1 / speed
    typed = widgets.time(label, default, key, subject.time_unit)
    if typed is None:
        st.stop()
    return typed


def parameter(label: str, choices: Mapping[str, Parameter], key: str, *, optional: bool = False) -> str | None:
    """Show a menu of parameters, and return the name of the chosen one."""
    titles = {name: option.label for name, option in choices.items()}
    chosen = st.session_state.get(key, "")
    meaning = choices[chosen].field.help if chosen in choices else None
    index = None if optional else 0
    return st.selectbox(label, list(titles), index, titles.__getitem__, key, meaning, placeholder="nothing", **KEPT)


def slowest_solve(subject: Subject, name: str) -> float:
    """Forecast one exact solve in a search for this parameter, which soon tries twice the present value.

    That may be a far harder model, as two servers are beside one. A simulated one stops as soon as it can tell, so
    it counts for little.
    """
    models = [subject.build()]
    present = subject.parameter(name)
    if present.whole and present.value:
        with suppress(ModelError):
            models.append(subject.varied(subject.sized_to(name, 2 * present.value), "speed"))
    return max((forecast(model) for model in models if choose_solver(model).exact), default=0.0)


def usual_range(known: Mapping[str, Parameter], name: str) -> tuple[float, float]:
    """Return the range over which a parameter is swept at first, which keeps the model stable where that is easy."""
    if is_scanned(known[name]):
        return scanned_range(known[name])
    low, high = _unrounded_range(known, name)
    if known[name].whole:
        return max(round(low), 1), round(high)
    return text.significant(low), text.significant(high)


def _unrounded_range(known: Mapping[str, Parameter], name: str) -> tuple[float, float]:
    present = {other: known[other].value or 0.0 for other in known}
    field = known[name].field
    value = present[name]
    if name == "load":
        has_patience = any(other.startswith("patience") for other in present)
        is_always_stable = present.get("capacity") or has_patience
        highest_load = 1.5 if is_always_stable else 0.95
        return 0.05, highest_load
    if field.lowers == "loss":
        return present.get("servers", 1), 3 * (value or _USUAL_CAPACITY)
    if field.lowers == "everything":
        critical = value * present["load"]  # at this value the load would be 1
        if not known[name].whole:
            return 1.1 * critical, 3 * critical
        spare = max(10, 3 * math.sqrt(critical))
        return math.floor(critical) + 1, critical + spare
    if field.question:
        return max(value / 2, 1), max(1.15 * value, value + 4)
    low, high = field.usual_range or sorted([value / 2, 2 * (value or 1)])
    return low, high
