"""The presets of the Through time page, and their inputs. An empty box follows the model."""

import re
from typing import NamedTuple

import streamlit as st

from engine import ModelError, Queue
from engine.formats import read_factor
from engine.transients import MOST_BACKLOG, MOST_STEPS, Scenario, scenario_of, usual_horizon, usual_surge
from ui.components import widgets
from ui.components.widgets import KEPT

from .boxes import WIDTH, read_time, rounded, time_box, written
from .day import Day, ask_day

SURGE = "A surge"
COLD = "A cold start"
BACKLOG = "A backlog"
DAY = "A day"
STEPS = "Your own steps"
PRESETS = (SURGE, COLD, BACKLOG, DAY, STEPS)
_LEAD = 0.25  # a surge begins after this share of its length, so that the figure shows the queue before it
_TRAFFIC_FIELDS = {DAY: "factor {} of the day", STEPS: "step {}"}  # what the page calls the engine's `traffic[k]`
_BETWEEN_STEPS = re.compile(r";|,(?![0-9])|(?<![0-9]),")  # a comma between digits may belong to a number

Steps = list[tuple[float, float]]


class Question(NamedTuple):
    """A scenario, and for how long it is shown. A `day` has its own length, and no recovery."""

    scenario: Scenario
    horizon: float
    day: Day | None = None


def ask(model: Queue) -> Question:
    """Show the presets and the inputs of the chosen one. What is not valid raises ModelError, once all are shown."""
    fault = None
    with st.container(horizontal=True, vertical_alignment="bottom", gap="small"):
        preset = widgets.choice("What happens", PRESETS, "time.preset")
        try:
            if preset == DAY:
                asked = ask_day(model)
                return Question(asked.scenario, asked.length, asked)
            scenario = scenario_of(model, *_inputs(model, preset))
        except ModelError as error:
            fault = _renamed(error, preset)
            scenario = scenario_of(model, 0, ())
        usual = usual_horizon(scenario)
        typed = "" if preset == DAY else time_box("Show until", f"time.horizon.{preset}", usual, model)
    if fault:
        raise fault
    return Question(scenario, read_time("horizon", typed, usual, model))


def _renamed(error: ModelError, preset: str) -> ModelError:
    if preset not in _TRAFFIC_FIELDS or not error.field.startswith("traffic["):
        return error
    number = error.field.removeprefix("traffic[").rstrip("]")
    return ModelError(_TRAFFIC_FIELDS[preset].format(number), error.cause)


def _inputs(model: Queue, preset: str) -> tuple[str | int, Steps]:
    """Show a preset's inputs, and return its start and its steps of traffic."""
    overload, length = usual_surge(model)
    usual_length = rounded(length, model)
    if preset == SURGE:
        return "stationary", _surge(model, overload, usual_length)
    if preset == STEPS:
        return _own_steps(model, usual_length)
    if preset == BACKLOG:
        return _backlog(model), []
    return 0, []


def _surge(model: Queue, usual_factor: float, usual_length: float) -> Steps:
    """Show the inputs of a surge, and return the steps up and down."""
    look = {"format": "%g", "placeholder": f"{usual_factor:g}", "width": WIDTH, **KEPT}
    typed_factor = st.number_input("Traffic ×", 0.0, 1000.0, None, 0.25, key="time.factor", **look)
    factor = usual_factor if typed_factor is None else typed_factor
    typed_length = time_box("For", "time.duration", usual_length, model)
    length = read_time("length of the surge", typed_length, usual_length, model)
    return [(_LEAD * length, factor), ((1 + _LEAD) * length, 1.0)]


def _own_steps(model: Queue, usual_length: float) -> tuple[str | int, Steps]:
    """Show the inputs of the user's own steps, and return the start and the steps."""
    example = f"{written(usual_length, model)}: 2, {written(2 * usual_length, model)}: 1"
    meaning = "From each time on, the traffic is multiplied by its factor."
    typed = st.text_input("Time: factor, …", key="time.steps", placeholder=example, help=meaning, width=190, **KEPT)
    origin = st.selectbox("From", ["Stationary", "Empty", "A backlog"], key="time.start", width=WIDTH, **KEPT)
    start: str | int = 0
    if origin == "Stationary":
        start = "stationary"
    elif origin == "A backlog":
        start = _backlog(model)
    return start, _steps(typed.strip() or example, model)


def _backlog(model: Queue) -> int:
    usual = min(model.capacity or MOST_BACKLOG, max(100, 5 * model.servers))
    look = {"placeholder": str(usual), "width": WIDTH + 20, **KEPT}
    typed = st.number_input("Customers at time 0", 0, MOST_BACKLOG, None, 10, key="time.backlog", **look)
    return usual if typed is None else int(typed)


def _steps(typed: str, model: Queue) -> Steps:
    steps = []
    for step in _step_texts(typed)[: MOST_STEPS + 1]:
        time, colon, factor = step.rpartition(":")
        if not colon:
            raise ModelError("steps", "write each as a time, a colon and a factor, such as 10: 2, 40: 1")
        steps.append((widgets.time_in("steps", time, model.time_unit), read_factor("steps", factor)))
    return steps


def _step_texts(typed: str) -> list[str]:
    """Split the steps. A comma between digits separates two only if it has a colon on each side, as in 10:2,40:1."""
    texts: list[str] = []
    for piece in _BETWEEN_STEPS.split(typed):
        between_colons = piece.partition(":")[2].rpartition(":")[0]
        texts += piece.split(",") if "," in between_colons else [piece]
    return [text for text in texts if text.strip()]
