"""The What if page: sizing, the cheapest value, sweeps and the comparison of scenarios."""

import streamlit as st

from ui.components import layout, widgets
from ui.views.what_if import cheapest, compare, size, sweep

with st.container(horizontal=True, vertical_alignment="top"):
    st.title("What do I need, and what changes?", anchor=False, width="stretch")
    about = widgets.choice("Of which model", ["Queue", "Priority", "Fluid"], "whatif.about")
    view = widgets.choice("Question", ["Size", "Cheapest", "Sweep", "Compare"], "whatif.view")
slot = "model" if about == "Queue" else about.lower()
subject = st.session_state[slot]
if slot == "fluid" and st.session_state.recipe:
    subject = st.session_state.recipe
if view == "Size":
    size.show(subject, slot)
else:
    layout.heading("", slot)
    if view == "Cheapest":
        cheapest.show(subject)
    elif view == "Sweep":
        sweep.show(subject)
    elif slot == "model":
        compare.show(st.session_state.model)
    else:
        st.markdown(
            "Scenarios are queues without classes. To compare these models, sweep the parameter in which they differ."
        )
