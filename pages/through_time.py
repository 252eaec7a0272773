"""The Through time page: the current queue under a surge, from a cold start or a backlog, or through a day."""

import streamlit as st

from ui.components import layout
from ui.components.widgets import KEPT
from ui.server import work
from ui.views.through_time import question, results

with st.container(key="corner"):
    with_paths = st.toggle("Play sample paths", key="time.paths", **KEPT)
model = layout.heading("How bad does it get, and when is it over?")
with work.working():
    results.show(question.ask(model), with_paths=with_paths)
