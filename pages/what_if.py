"""The What if page: sizing, the cheapest value, sweeps and the comparison of scenarios."""

import streamlit as st

from engine import Rules
from ui.components import layout, widgets
from ui.state import navigation
from ui.views.what_if import cheapest, cheapest_of_rules, compare, size, sweep

VIEWS = ["Size", "Cheapest", "Sweep", "Compare"]

with st.container(horizontal=True, vertical_alignment="top"):
    st.title("What do I need, and what changes?", anchor=False, width="stretch")
    about = widgets.choice("Of which model", ["Queue", "Priority", "Fluid", "Rules"], "whatif.about")
    view = widgets.choice("Question", VIEWS, "whatif.view")
slot = {"Queue": "model", "Rules": "chain"}.get(about, about.lower())
subject = st.session_state[slot]
if slot == "fluid" and st.session_state.recipe:
    subject = st.session_state.recipe
# Each view has its own place, so that the last one is cleared at once, and not only when a long run ends.
places = {name: st.container() if name == view else st.empty() for name in VIEWS}
with places[view]:
    if slot == "chain" and not (isinstance(subject, Rules) and subject.parameters()):
        layout.heading("", slot)
        st.info("These questions need rules with a parameter, which is a line such as `c = 2 from 1 to 5 by 1`.")
        st.page_link(navigation.page("Chains"), label="Write them on the Chains page", icon=":material/arrow_forward:")
    elif view == "Size":
        size.show(subject, slot)
    else:
        layout.heading("", slot)
        if view == "Cheapest" and slot == "chain":
            cheapest_of_rules.show(subject)
        elif view == "Cheapest":
            cheapest.show(subject)
        elif view == "Sweep":
            sweep.show(subject)
        elif slot == "model":
            compare.show(st.session_state.model)
        else:
            st.markdown(
                "Scenarios are queues without classes. "
                "To compare these models, sweep the parameter in which they differ."
            )
