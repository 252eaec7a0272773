"""Which starts find which zero, and why do the others fail?"""

import streamlit as st

from engine.models.service import Service
from engine.roots.newton import Form
from ui import layout, offers, widgets
from ui.lab import backdrops, memory, newton_views, system_view
from ui.widgets import KEPT

FORMS: dict[Form, str] = {"trace": "Trace formula: one solve", "direct": "Direct: M + 1 determinants"}

model = layout.heading("Which starts find which zero, and why do the others fail?")
if not model.is_plain:
    offers.plain_queue(model)
    st.stop()
memory.prepare(model)
correlated = not isinstance(model.service, Service)
with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
    mode = (
        memory.SYSTEM
        if correlated
        else widgets.choice("Starts", [memory.ONE, memory.MANY, memory.SYSTEM], "newton.mode")
    )
    if correlated:
        offers.independent_service(
            model, "With correlated service a zero is a pair (z, α), so there is no map of basins."
        )
    if mode != memory.SYSTEM:
        plane = widgets.choice("Plane", list(memory.PLANES), "newton.plane")
        backdrop = widgets.choice("Backdrop", [backdrops.BASINS, backdrops.PORTRAIT, "Plain"], "newton.backdrop")
    st.menu_button("From the paper", list(memory.PUBLISHED), key="newton.published", on_click=memory.open_published)
    with st.popover("More"):
        form = st.radio(
            "Form of the step",
            list(FORMS),
            format_func=FORMS.__getitem__,
            key="newton.form",
            disabled=mode == memory.SYSTEM,
            **KEPT,
        )
        usual = backdrops.usual_steps(model)
        steps = (
            st.number_input("Most steps", 1, 2000, None, placeholder=str(usual), key="newton.steps", **KEPT) or usual
        )
        st.caption("Both forms take the same steps, at different cost. The map always uses the trace formula.")

if mode == memory.SYSTEM:
    system_view.several_variables(model, steps)
else:
    setup = newton_views.Setup(model, memory.PLANES[plane], backdrop, form, steps)
    (newton_views.one_start if mode == memory.ONE else newton_views.many_starts)(setup)
