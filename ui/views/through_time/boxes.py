"""The boxes in which times are typed on the Through time page."""

import streamlit as st

from engine import Queue
from engine.core import validate
from ui.components import text
from ui.components.widgets import KEPT, time_in

WIDTH = 130  # pixels
_SHORTEST_SHARE = 1e-6  # of a mean service time; a shorter time is refused


def time_box(label: str, key: str, usual: float, model: Queue) -> str:
    """Show a box for a time, with the usual one in grey, and return its text."""
    return str(st.text_input(label, key=key, placeholder=written(usual, model), width=WIDTH - 20, **KEPT))


def read_time(field: str, typed: str, usual: float, model: Queue) -> float:
    """Return the positive time that was typed, or the usual one if none was."""
    if not typed.strip():
        return usual
    time = time_in(field, typed, model.time_unit)
    return validate.positive(field, time, _SHORTEST_SHARE * model.scaled_service.mean)


def rounded(time: float, model: Queue) -> float:
    """Round a time to one digit, in the unit in which it reads best."""
    factor = text.handy_unit(time, model.time_unit)[0]
    return float(f"{time * factor:.1g}") / factor


def written(time: float, model: Queue) -> str:
    """Write a time as it could be typed."""
    factor, unit = text.handy_unit(time, model.time_unit)
    return f"{time * factor:.4g} {unit or ''}".strip()
