"""A lesson's exercise: its question, and the verdict on a typed answer."""

import streamlit as st

from engine import ModelError
from engine.core import TIME, Dimension
from engine.tasks import read_reply
from ui.components import text
from ui.components.widgets import KEPT

from .lesson import Exercise, Lesson


def show(lesson: Lesson, key: str) -> None:
    """Ask the question of the lesson's exercise, and check the typed answer against the engine's."""
    exercise = lesson.exercise
    st.subheader("Exercise", anchor=False)
    st.markdown(lesson.filled(exercise.question))
    typed = st.text_input("Your answer", key=key, placeholder="Type a number, and press Enter", **KEPT)
    if not typed.strip():
        return
    try:
        readings = read(exercise, typed)
    except ModelError as error:
        st.error(text.literal(f"{error.cause}."))
        return
    answer = exercise.answer()
    solution = f"The computed answer is {_written(exercise, answer)}. {lesson.filled(exercise.working)}"
    if any(abs(given - answer) <= exercise.tolerance * abs(answer) for given in readings):
        st.success(f"**Right.** {solution}")
        return
    given = readings[0]
    understood = f"That was read as {_written(exercise, given)}."
    direction = "high" if given > answer else "low"
    st.warning(f"**Too {direction}.** {understood} {lesson.filled(exercise.hint)}")
    st.expander("Show the answer").markdown(solution)


def read(exercise: Exercise, typed: str) -> list[float]:
    """Return what a reply can mean, in the exercise's unit. The usual reading is first: 6,667 may also be 6.667."""
    dimension = TIME if exercise.time_unit else Dimension.NUMBER
    return [float(reading.in_unit(exercise.time_unit)) for reading in read_reply(typed, dimension, exercise.counts)]


def _written(exercise: Exercise, value: float) -> str:
    unit = exercise.time_unit or next(iter(exercise.counts), "")
    return f"{text.number(value)} {unit}".strip()
