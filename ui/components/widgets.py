"""Controls that the pages share. Each keeps its value when the user leaves the page and comes back."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import streamlit as st

from engine import ModelError
from engine.core import TIME, TINY, UNIT_NAMES, symbol, validate
from engine.formats import quoted, read_quantity, read_share

from . import text

T = TypeVar("T")
KEPT: dict[str, Any] = {"persist_state": "session"}


def bold(label: str) -> str:
    """Return a widget's label, and have the page show it in bold. The label must not be a user's text.

    Markdown would not do, since Streamlit leaves its asterisks in the name that a screen reader speaks.
    """
    widget = f'[data-testid="stElementContainer"]:has([aria-label="{label}"])'
    st.html(f'<style>{widget} [data-testid="stWidgetLabel"] p {{ font-weight: 600; }}</style>')
    return label


def choice(
    label: str,
    options: Sequence[str],
    key: str,
    on_change: Callable[[], None] | None = None,
    *,
    title: Callable[[str], str] | None = None,
) -> str:
    """Draw a row of buttons with a hidden label, and return the selected option. One is always selected.

    `title` gives the text of an option's button, if that differs from what a link holds.
    """
    if st.session_state.get(key) not in options:
        st.session_state[key] = options[0]
    chosen = st.segmented_control(
        label,
        options,
        required=True,
        format_func=title,
        label_visibility="collapsed",
        key=key,
        on_change=on_change,
        **KEPT,
    )
    return chosen or options[0]


def dropdown(label: str, options: Mapping[T, str], default: T, key: str, width: int, *, disabled: bool = False) -> T:
    """Draw a select box with a hidden label, and return the selected option. `options` maps each to its text."""
    look: dict[str, Any] = {"label_visibility": "collapsed", "width": width, "disabled": disabled}
    values = list(options)
    return st.selectbox(label, values, values.index(default), options.__getitem__, key, **look, **KEPT)


def probability(label: str, default: str, key: str) -> float | None:
    """Read a probability from a text box, or show an error and return None.

    A number input is unsuitable, since its fixed step is useless across orders of magnitude.
    """
    typed = st.text_input(label, default, key=key, **KEPT)
    try:
        number = read_share("probability", typed)
    except ModelError as error:
        fault = error.cause if typed.strip() else "The box is empty"
    else:
        if TINY <= number <= 1:
            return number
        fault = f"{quoted(typed)} is out of range"
    st.error(text.literal(f"Type one probability between {TINY:g} and 1. {fault}."))
    return None


def time(label: str, default: float, key: str, unit: str | None) -> float | None:
    """Read a time from a text box, and return it in the model's `unit`. Or else show an error and return None."""
    key = f"{key}.{unit is None}"  # a text with a unit would not suit a model without one
    st.session_state.setdefault(key, _rounded_time(default, unit))
    meaning = "In the unit of time of the rates."
    if unit:
        meaning = f"Such as 50 ms. A plain number is in {UNIT_NAMES[unit]}s."
    try:
        typed = st.text_input(label, key=key, help=meaning, **KEPT)
        return validate.number("time", time_in("time", typed, unit), 0)
    except ModelError as error:
        st.error(text.literal(str(error)))
        return None


def _rounded_time(value: float, unit: str | None) -> str:
    factor, shown = text.handy_unit(value, unit)
    rounded = text.significant(value * factor, 1)
    return f"{rounded:g} {symbol(TIME, shown)}".strip()


def time_in(field: str, typed: str, unit: str | None) -> float:
    """Return a typed time in the model's `unit`. Errors name `field`."""
    quantity = read_quantity(field, typed, TIME)
    if quantity.unit and not unit:
        raise ModelError(field, "the model has no unit; type a plain number, or choose a unit in the sidebar")
    return float(quantity.in_unit(unit))


def number_in(typed: str) -> float:
    """Return one typed number, which may be a fraction or a percentage."""
    return read_share("number", typed)
