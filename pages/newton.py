"""Which starts find which zero, and why do the others fail?"""

import streamlit as st

from engine.roots.newton import Form
from ui import layout, widgets
from ui.lab import backdrops, memory, newton_views
from ui.widgets import KEPT

FORMS: dict[Form, str] = {"trace": "Trace formula: one solve", "direct": "Direct: M + 1 determinants"}

model = layout.heading("Which starts find which zero, and why do the others fail?")
memory.prepare(model)
with st.container(horizontal=True, vertical_alignment="center"):
    mode = widgets.choice("Starts", [memory.ONE, memory.MANY], "newton.mode")
    plane = widgets.choice("Plane", list(memory.PLANES), "newton.plane")
    backdrop = widgets.choice("Backdrop", [backdrops.BASINS, backdrops.PORTRAIT, "Plain"], "newton.backdrop")
    st.menu_button("From the paper", list(memory.PUBLISHED), key="newton.published", on_click=memory.open_published)
    with st.popover("More", icon=":material/tune:"):
        form = st.radio("Form of the step", list(FORMS), format_func=FORMS.__getitem__, key="newton.form", **KEPT)
        usual = backdrops.max_steps(model)
        steps = st.number_input("Most steps", 1, 2000, None, placeholder=str(usual), key="newton.steps", **KEPT)
        st.caption("Both forms take the same steps, at different cost. The map always uses the trace formula.")

setup = newton_views.Setup(model, memory.PLANES[plane], backdrop, form, steps or usual)
(newton_views.one_start if mode == memory.ONE else newton_views.many_starts)(setup)
