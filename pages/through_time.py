"""The Through time page: the current queue under a surge, from a cold start or a backlog, or through a day."""

import streamlit as st

from ui.components import layout, suggestions
from ui.components.widgets import KEPT
from ui.server import work
from ui.views.through_time import question, results

with st.container(key="corner"):
    with_paths = st.toggle("Play sample paths", key="time.paths", **KEPT)
model = layout.heading("How bad does it get, and when is it over?")
if model.arrivals.is_markovian:
    with work.working():
        results.show(question.ask(model), with_paths=with_paths)
else:
    suggestions.markovian_arrivals(model, "A queue is followed through time only if its gaps are of phase type.")
