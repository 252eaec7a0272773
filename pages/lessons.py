"""The Lessons page: short guided experiments."""

import streamlit as st

from ui.components import contents
from ui.views.lessons import view
from ui.views.lessons.course import LESSONS, PARTS

name = contents.chosen("lesson", LESSONS)
contents.keep_answers_in_view()
with st.sidebar:
    labels = {key: f"{number}\\. {lesson.title}" for number, (key, lesson) in enumerate(LESSONS.items(), 1)}
    with st.container(key="contents", gap=None):
        for part, keys in PARTS.items():
            st.markdown(f"**{part}**")
            contents.menu("lesson", {key: labels[key] for key in keys})
    st.caption("Each takes five minutes, and has its own link. Your current model is not changed.")
view.show(name)
