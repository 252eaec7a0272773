"""The editor of the current arrivals, beside what they are like."""

import streamlit as st

from .. import offers, sidebar, state, text, work
from . import portrait


def show() -> None:
    left, right = st.columns([1, 2.7], gap="medium")
    with left, st.container(key="editor", gap="xsmall"):
        sidebar.arrivals(full=True)
        st.button(
            "Add another source",
            icon=":material/add:",
            type="tertiary",
            help="Superposes these arrivals with an independent source.",
            on_click=state.add_source,
            disabled="arrivals" in state.problems(),
        )
        queue, stuck = state.current(), "arrivals" in state.problems()
        offers.solve("Solve the queue", queue, disabled=stuck)
        if notes := state.current().arrivals.notes:
            st.info(text.literal(" ".join(notes)), icon=":material/info:")
    with right, work.working():
        portrait.show(state.current().arrivals)
