"""Controls that the pages share. Each keeps its value when the user leaves the page and comes back."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import streamlit as st

from engine import ModelError, parse_matrix
from engine.core import TIME, TINY, UNIT_NAMES, symbol, validate
from engine.formats import read_quantity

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


def choice(label: str, options: Sequence[str], key: str, on_change: Callable[[], None] | None = None) -> str:
    """Draw a row of buttons with a hidden label, and return the selected option. One is always selected."""
    if st.session_state.get(key) not in options:
        st.session_state[key] = options[0]
    chosen = st.segmented_control(
        label, options, required=True, label_visibility="collapsed", key=key, on_change=on_change, **KEPT
    )
    return chosen or options[0]


def dropdown(label: str, options: Mapping[T, str], default: T, key: str, width: int, *, disabled: bool = False) -> T:
    """Draw a select box with a hidden label, and return the selected option. `options` maps each to its text."""
    look: dict[str, Any] = {"label_visibility": "collapsed", "width": width, "disabled": disabled}
    return st.selectbox(label, list(options), list(options).index(default), options.__getitem__, key, **look, **KEPT)


def probability(label: str, default: str, key: str) -> float | None:
    """Read a probability from a text box, or show an error and return None.

    A number input is unsuitable, since its fixed step is useless across orders of magnitude.
    """
    typed = st.text_input(label, default, key=key, **KEPT)
    with suppress(ModelError):
        if TINY <= (number := number_in(typed)) <= 1:
            return number
    st.error(f"Type one probability between {TINY:g} and 1, such as 0.01, 1e-6, 1/1000 or 5%.")
    return None


def time(label: str, default: float, key: str, unit: str | None) -> float | None:
    """Read a time from a text box, and return it in the model's `unit`. Or else show an error and return None."""
    st.session_state.setdefault(key := f"{key}.{unit is None}", _rounded_time(default, unit))
    meaning = (
        f"Such as 50 ms. A plain number is in {UNIT_NAMES[unit]}s." if unit else "In the unit of time of the rates."
    )
    try:
        found = read_quantity("time", st.text_input(label, key=key, help=meaning, **KEPT), TIME)
        if found.unit and not unit:
            raise ModelError("time", "the model has no unit; type a plain number, or choose a unit in the sidebar")
        return validate.number("time", float(found.in_unit(unit)), 0)
    except ModelError as error:
        st.error(text.literal(str(error)))
        return None


def _rounded_time(value: float, unit: str | None) -> str:
    factor, shown = text.handy_unit(value, unit)
    return f"{float(f'{value * factor:.1g}'):g} {symbol(TIME, shown)}".strip()


def number_in(typed: str) -> float:
    """Parse one number, which may be a fraction or a percentage, or have a decimal comma or thousands separators."""
    typed = typed.strip()
    if re.fullmatch(r"0,\d+", typed):
        typed = typed.replace(",", ".")
    elif re.fullmatch(r"\d{1,3}(,\d{3})+", typed):
        typed = typed.replace(",", "")
    numbers = parse_matrix(typed.removesuffix("%")) / (100 if typed.endswith("%") else 1)
    if numbers.size != 1:
        raise ModelError("number", f"must be one, not {numbers.size}")
    return float(numbers.item())
