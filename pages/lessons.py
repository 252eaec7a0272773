"""The Lessons page: short guided experiments."""

import streamlit as st

from ui.components import contents
from ui.views.lessons import view
from ui.views.lessons.course import LESSONS

name = contents.chosen("lesson", LESSONS)
contents.keep_answers_in_view()
with st.sidebar:
    st.subheader("Lessons", anchor=False)
    with st.container(key="contents", gap=None):
        contents.menu("lesson", {name: f"{lesson.number}\\. {lesson.title}" for name, lesson in LESSONS.items()})
    st.caption("Each takes five minutes, and has its own link. Your current model is not changed.")
view.show(name)
