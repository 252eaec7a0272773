"""The view that edits the current arrival process, beside its statistics."""

import streamlit as st

from ui.components import sidebar, suggestions, text
from ui.server import work
from ui.state import session

from . import description


def show() -> None:
    """Draw the editor on the left, and the description of the arrivals on the right."""
    left, right = st.columns([1, 2.7], gap="medium")
    with left, st.container(key="editor", gap="xsmall"):
        sidebar.arrivals(full=True)
        invalid = "arrivals" in session.problems()
        st.button(
            "Add another source",
            icon=":material/add:",
            type="tertiary",
            help="Superposes these arrivals with an independent source. Gaps of a renewal source must be phase-type.",
            on_click=session.QUEUE.arrivals.add_source,
            disabled=invalid or not session.current().arrivals.is_markovian,
        )
        suggestions.solve("Solve the queue", lambda: st.session_state.update(wanted_slot="model"), disabled=invalid)
        notes = session.current().arrivals.notes
        if notes:
            st.info(text.literal(" ".join(notes)), icon=":material/info:")
    with right, work.working():
        description.show(session.current().arrivals, session.current().time_unit)
