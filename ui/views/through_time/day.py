"""The inputs of a day: its profile, which may come from a log, its length, and how it starts."""

from typing import NamedTuple

import numpy as np
import streamlit as st

from engine import ModelError, Queue
from engine.core import SECONDS
from engine.transients import MOST_STEPS, Scenario, day_scenario
from ui.components.editors import forms
from ui.components.widgets import KEPT

from . import from_log
from .boxes import read_time, rounded, time_box

_USUAL_DAY = "0.3 0.2 0.2 0.2 0.3 0.5 0.8 1.1 1.4 1.5 1.5 1.4 1.2 1.3 1.4 1.4 1.3 1.2 1.1 1 0.9 0.7 0.5 0.4"
_MOST_IN_A_DAY = 20_000  # a day is 24 hours long if that brings no more customers
_DAY_CUSTOMERS = 2400  # otherwise it lasts for about so many
_PROFILE_WIDTH = 300  # pixels; with this and the next, the inputs fit in one row of a laptop's screen
_SWITCHES_WIDTH = 112
_PROFILE_HELP = "The factors on the usual traffic, for equal parts of the day."
_REPEATS_HELP = "The day starts with whatever the days before it have left. Otherwise it starts empty."
_LOG_HELP = "Takes the daily cycle of the log that is loaded on the Arrivals page, over its own mean rate."


class Day(NamedTuple):
    """A day's scenario and length, and what was taken from a log for it."""

    scenario: Scenario
    length: float
    source: from_log.Source


def ask_day(model: Queue) -> Day:
    """Show the inputs of a day, and return it."""
    usual = _usual_length(model)
    profile = st.text_input(
        "Traffic through the day",
        key="time.profile",
        placeholder=_USUAL_DAY,
        help=_PROFILE_HELP,
        width=_PROFILE_WIDTH,
        **KEPT,
    )
    typed_length = time_box("Length of the day", "time.day", usual, model)
    with st.container(gap=None, width=_SWITCHES_WIDTH):
        repeats = st.toggle("It repeats", key="time.repeats", help=_REPEATS_HELP, **KEPT)
        has_log = from_log.reading() is not None
        st.button("From the log", help=_LOG_HELP, on_click=from_log.take, args=(model,), disabled=not has_log)
    typed_factors = forms.read_numbers("traffic through the day", profile.strip() or _USUAL_DAY)
    factors = np.ravel(typed_factors)[: MOST_STEPS + 1]
    if repeats and 2 * len(factors) > MOST_STEPS:
        raise ModelError("traffic through the day", f"a day that repeats can have at most {MOST_STEPS // 2} factors")
    length = read_time("length of the day", typed_length, usual, model)
    source = from_log.source(model)
    return Day(day_scenario(source.queue, factors.tolist(), length, repeats=repeats), length, source)


def _usual_length(model: Queue) -> float:
    rate = model.arrivals.arrival_rate
    day = float(SECONDS["d"] / SECONDS[model.time_unit]) if model.time_unit else np.inf
    return day if rate * day <= _MOST_IN_A_DAY else rounded(_DAY_CUSTOMERS / rate, model)
