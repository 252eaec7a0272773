"""Lays out a lesson: the figure, prediction and controls, then the explanation, the exercise and links onward."""

from itertools import pairwise
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from ui.components import contents, layout
from ui.components.widgets import KEPT
from ui.server import work

from . import exercise
from .course import LESSONS
from .lesson import Control, Lesson


def show(name: str) -> None:
    """Draw the lesson with this name."""
    lesson = LESSONS[name]
    st.title(lesson.question, anchor=False)
    st.markdown(lesson.filled(lesson.setting))
    figure, panel = st.container(key="lesson").columns([1.45, 1], gap="medium")
    predicting = panel.container(border=True, gap="xsmall", key="predicting")
    trying = panel.container(border=True, gap="xsmall", key="trying")
    with trying:
        st.subheader("Try it", anchor=False)
        values = {part: _control(control, f"{name}.{part}") for part, control in lesson.controls.items()}
    with figure, work.working():
        with predicting:  # its texts may quote numbers that are slow to compute
            settled = _prediction(name, lesson, values, panel)
        readings = st.container()
        numbers = lesson.experiment(**values)
        with readings:
            layout.metrics(numbers, key="tallies")

    if settled:
        reason, practice = st.columns([1.45, 1], gap="medium")
        with reason:
            st.subheader("Why", anchor=False)
            st.markdown(lesson.filled(lesson.explanation))
        with practice.container(border=True, gap="xsmall", key="exercise"), work.explained():
            exercise.show(lesson, f"{name}.answer")
    else:
        layout.section("Why", "The explanation and an exercise appear here once you have predicted and tried it.")
    with st.container(horizontal=True):
        contents.open_model_button(lesson.model(**values), lesson.page, lesson.page_settings(**values))
        following = _following(name)
        if following:
            st.button(f"Next: {LESSONS[following].title}", on_click=contents.choose, args=("lesson", following))


def _following(name: str) -> str | None:
    """Return the name of the next lesson, or None after the last."""
    return dict(pairwise(LESSONS)).get(name)


def _control(control: Control, key: str) -> Any:
    st.session_state.setdefault(key, control.default)
    if isinstance(control.default, str):
        return st.segmented_control(control.label, control.options, required=True, key=key, **KEPT)
    return st.select_slider(control.label, control.options, format_func=_format_option, key=key, **KEPT)


def _prediction(name: str, lesson: Lesson, values: dict[str, Any], place: DeltaGenerator) -> bool:
    """Ask for a prediction, and return whether the experiment has settled it. If so, give the verdict in `place`."""
    prediction = lesson.prediction
    st.subheader("Predict", anchor=False)
    st.markdown(lesson.filled(prediction.question))
    options = [lesson.filled(option) for option in prediction.options]
    key = f"{name}.prediction"
    guess = st.radio("Your prediction", options, None, key=key, label_visibility="collapsed", **KEPT)
    has_the_settings = prediction.settings.items() <= values.items()
    if has_the_settings or prediction.also_settled_by(**values):
        st.session_state[f"{name}.seen"] = True
    if not guess:
        return False
    if not st.session_state.get(f"{name}.seen"):
        _ask_to_try(name, lesson)
        return False
    right_option = options[prediction.right]
    outcome = lesson.filled(prediction.outcome)
    if guess == right_option:
        place.success(f"**Right.** {outcome}")
    else:
        place.info(f"**Answer: {right_option}.** {outcome}")
    return True


def _ask_to_try(name: str, lesson: Lesson) -> None:
    """Say which settings will settle the prediction, beside a button that chooses them."""
    settings = lesson.prediction.settings
    moves = [f"*{lesson.controls[part].label}* to **{_format_option(value)}**" for part, value in settings.items()]
    instruction = lesson.filled(lesson.prediction.instruction) or f"Now set {', and '.join(moves)}."
    wanted = {f"{name}.{part}": value for part, value in settings.items()}
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(instruction, width="stretch")
        st.button("Do it for me", on_click=st.session_state.update, args=(wanted,))


def _format_option(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:,g}"
