"""The What if page: sizing, sweeps and the comparison of scenarios."""

import streamlit as st

from ui.components import layout, widgets
from ui.views.what_if import compare, size, sweep

with st.container(horizontal=True, vertical_alignment="top"):
    st.title("What do I need, and what changes?", anchor=False, width="stretch")
    of_queue = widgets.choice("Of which model", ["Queue", "Fluid"], "whatif.about") == "Queue"
    view = widgets.choice("Question", ["Size", "Sweep", "Compare"], "whatif.view")
slot = "model" if of_queue else "fluid"
subject = st.session_state.model if of_queue else st.session_state.recipe or st.session_state.fluid
if view == "Size":
    size.show(subject, slot)
else:
    layout.heading("", slot)
    if view == "Sweep":
        sweep.show(subject)
    elif of_queue:
        compare.show(st.session_state.model)
    else:
        st.markdown("Scenarios are queues. To compare fluid queues, sweep the parameter in which they differ.")
