"""Tasks on any kind of model: the teacher's view of a page, and the page that a student's link opens."""

import streamlit as st

from ui.components import layout, widgets
from ui.server import work

TITLE = "What shall the students work out?"


def is_chosen(key: str) -> bool:
    """Show a page's switch between its answers and a task, and return whether it is on the task."""
    with st.container(key="corner"):
        return widgets.choice("Answers or a task", ["Answers", "Task"], key) == "Task"


def show_page(slot: str) -> None:
    """Show the teacher's view of this slot's model, under its heading."""
    from .teacher import show  # here, so that the other views need not wait for it

    model = layout.heading(TITLE, slot)
    with work.working():
        show(model)
