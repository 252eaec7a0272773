"""The Queue page: the answers with the zeros that give them, their working, the queue in motion, or a task on it."""

import streamlit as st

from ui.components import layout, widgets
from ui.server import work
from ui.state import session
from ui.views import queue
from ui.views.queue import motion, tasks, working

with st.container(key="corner"):
    view = widgets.choice("View", ["Answers", "Working", "Motion", "Task"], "queue.view")
titles = {"Working": working.TITLE, "Motion": motion.TITLE, "Task": tasks.TITLE}
model = layout.heading(titles.get(view) or queue.question(session.current()))
with work.provisional() as solve, work.working():
    if view == "Answers":
        queue.show(solve(model))
    elif view == "Working":
        working.show(solve(model))
    elif view == "Motion":
        motion.show(model, solve)
    else:
        tasks.show(model)
