"""Ways to take a model away: a file, a link, or a Python program."""

from functools import partial
from urllib.parse import urlencode

import streamlit as st

import engine
from engine.formats import python_program
from ui.state import model_io, session

from . import text


def files(slot: str, noun: str) -> None:
    """Put the model in the address bar, and show the buttons that open, save and share it."""
    fits = model_io.publish(slot)
    with st.container(horizontal=True, gap="xsmall"):
        with st.popover("Open", icon=":material/folder_open:", width="stretch"):
            label = "A model file" + (", matrices, or a log of arrivals" if slot == "model" else "")
            st.file_uploader(label, key=f"{slot}.upload", on_change=model_io.adopt_upload, args=(slot,))
            if error := session.problems(slot).get("file"):
                st.error(text.literal(str(error)))
        if st.button("Save or share", icon=":material/ios_share:", width="stretch"):
            _share(slot, noun, fits)
    if not fits:
        st.caption("This model is too large for the address bar. Save it as a file to keep it.")


@st.dialog("Save or share", width="medium")
def _share(slot: str, noun: str, fits: bool) -> None:
    model, file = st.session_state[slot], f"{noun}.json"
    save = partial(engine.dumps, model)
    st.download_button(f"Save this {noun}", save, file, "application/json", on_click="ignore", type="primary")
    if fits:
        st.markdown("**A link** that restores the whole model, in any browser that can reach this dashboard.")
        st.code(f"{st.context.url}?{urlencode(st.query_params.to_dict())}", None)
    else:
        st.markdown("This model is too large for a link. Send the file instead.")
    st.markdown("**A Python program** that reproduces the result.")
    st.code(python_program(model, file), "python", height=330)
