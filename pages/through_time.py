"""The Through time page: the current queue under a surge, from a cold start or a backlog, or through a day."""

import streamlit as st

from ui.components import layout, suggestions
from ui.components.widgets import KEPT
from ui.server import work
from ui.views.through_time import question, results

with st.container(key="corner"):
    with_paths = st.toggle("Play sample paths", key="time.paths", **KEPT)
model = layout.heading("How bad does it get, and when is it over?")
if not model.arrivals.is_markovian:
    suggestions.markovian_arrivals(model, "A queue is followed through time only if its gaps are of phase type.")
elif model.rests or model.batch_service:
    suggestions.plain_server(model, "A server that rests or takes batches is solved only for the long run.")
else:
    with work.working():
        results.show(question.ask(model), with_paths=with_paths)
