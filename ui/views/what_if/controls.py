"""The controls for a parameter and for a measure, built from the model's declarations."""

import math
from collections.abc import Mapping, Sequence

import streamlit as st

from engine.core import TIME, Measure, Parameter, Statistic, Subject
from ui.components import widgets
from ui.components.widgets import KEPT


def measure(label: str, subject: Subject, measures: Sequence[Measure], key: str) -> Measure:
    """Show a menu of measures, and an input for the argument of the chosen one. Return the choice."""
    choices = {one.name: one for one in measures}
    titles = {one.name: one.label.replace("Percentile {}", "A percentile").format(one.symbol) for one in measures}
    chosen = choices[st.selectbox(label, list(choices), 0, titles.__getitem__, f"{key}.{measures[0].name}", **KEPT)]
    if not chosen.takes_argument:
        return chosen
    key = f"{key}.{chosen.name}.at"
    if chosen.argument_dimension is TIME:
        return chosen.at(time("Time t", subject, key))
    most, step = (99.9999999, 0.1) if chosen.statistic is Statistic.PERCENTILE else (1e15, 1.0)
    return chosen.at(st.number_input(chosen.symbol, 0.0, most, chosen.example, step, "%g", key=key, **KEPT))


def time(label: str, subject: Subject, key: str, default: float | None = None) -> float:
    """Ask for a time, which at first is about one service. If what is typed is not a time, the page ends."""
    found = widgets.time(label, default or 1 / (subject.parameter("speed").value or 1), key, subject.time_unit)
    return st.stop() if found is None else found


def parameter(label: str, choices: Mapping[str, Parameter], key: str, *, optional: bool = False) -> str | None:
    """Show a menu of parameters, and return the name of the chosen one."""
    titles = {name: one.label for name, one in choices.items()}
    meaning = choices[chosen].field.help if (chosen := st.session_state.get(key, "")) in choices else None
    index = None if optional else 0
    return st.selectbox(label, list(titles), index, titles.__getitem__, key, meaning, placeholder="nothing", **KEPT)


def usual_range(known: Mapping[str, Parameter], name: str) -> tuple[float, float]:
    """Return the range over which a parameter is swept at first, which keeps the model stable where that is easy."""
    now = {name: one.value or 0.0 for name, one in known.items()}
    field, value = known[name].field, now[name]
    if name == "load":
        low, high = 0.05, 1.5 if now.get("capacity") or any(name.startswith("patience") for name in now) else 0.95
    elif field.lowers == "loss":
        low, high = now.get("servers", 1), 3 * (value or 40)
    elif field.lowers == "everything":
        least = value * now["load"]
        low, high = (
            (math.floor(least) + 1, least + max(10, 3 * math.sqrt(least)))
            if known[name].whole
            else (1.1 * least, 3 * least)
        )
    elif field.question:
        low, high = max(value / 2, 1), max(1.15 * value, value + 4)
    else:
        low, high = field.usual_range or sorted([value / 2, 2 * (value or 1)])
    return (max(round(low), 1), round(high)) if known[name].whole else (float(f"{low:.3g}"), float(f"{high:.3g}"))
