"""A lesson's exercise: its question, and the verdict on a typed answer."""

import streamlit as st

from engine import ModelError
from ui.components import text, widgets
from ui.components.widgets import KEPT

from .lesson import Exercise


def show(exercise: Exercise, key: str) -> None:
    """Ask the exercise's question, and check the typed answer against the engine's."""
    st.subheader("Exercise", anchor=False)
    st.markdown(exercise.question)
    typed = st.text_input("Your answer", key=key, placeholder="Type a number, and press Enter", **KEPT)
    if not typed.strip():
        return
    try:
        given = widgets.number_in(typed)
    except ModelError:
        st.error("Type one number, such as 0.25, 1/4, 25% or 2.5e-1.")
        return
    answer = exercise.answer()
    solution = f"The computed answer is {text.number(answer)}. {exercise.working}"
    if abs(given - answer) <= exercise.tolerance * abs(answer):
        st.success(f"**Right.** {solution}")
        return
    st.warning(f"**Too {'high' if given > answer else 'low'}.** {exercise.hint}")
    st.expander("Show the answer").markdown(solution)
