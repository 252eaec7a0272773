"""The boxes in which times are typed on the Through time page."""

import streamlit as st

from engine import ModelError, Queue
from engine.core import TIME, validate
from engine.formats import read_quantity
from ui.components import text
from ui.components.widgets import KEPT

WIDTH = 130


def time_box(label: str, key: str, usual: float, model: Queue) -> str:
    """Show a box for a time, with the usual one in grey, and return its text."""
    return str(st.text_input(label, key=key, placeholder=written(usual, model), width=WIDTH - 20, **KEPT))


def read_time(field: str, typed: str, usual: float, model: Queue) -> float:
    """Return the positive time that was typed, or the usual one if none was."""
    return (
        validate.positive(field, in_model_unit(field, typed, model), 1e-6 * model.scaled_service.mean)
        if typed.strip()
        else usual
    )


def in_model_unit(field: str, typed: str, model: Queue) -> float:
    """Return a typed time, which may have a unit, in that of the model."""
    found = read_quantity(field, typed, TIME)
    if found.unit and not model.time_unit:
        raise ModelError(field, "the model has no unit; type a plain number, or choose a unit in the sidebar")
    return float(found.in_unit(model.time_unit))


def rounded(time: float, model: Queue) -> float:
    """Round a time to one digit, in the unit in which it reads best."""
    factor = text.handy_unit(time, model.time_unit)[0]
    return float(f"{time * factor:.1g}") / factor


def written(time: float, model: Queue) -> str:
    """Write a time as it could be typed."""
    factor, unit = text.handy_unit(time, model.time_unit)
    return f"{time * factor:.4g} {unit or ''}".strip()
