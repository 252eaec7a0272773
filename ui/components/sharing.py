"""Ways to take a page away: its model's file, its link, a web page, or a Python program that reproduces its numbers."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import NamedTuple

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

import engine
from engine.formats import python_program
from ui.state import model_io, session, views

from . import text


class _Dialog(NamedTuple):
    """The open dialog. It is drawn with the sidebar, and the page then brings its link and its program up to date."""

    slot: str | None
    file: str
    link: DeltaGenerator
    web_page: DeltaGenerator
    program: DeltaGenerator


_dialog: ContextVar[_Dialog | None] = ContextVar("dialog", default=None)


def offer_program(*lines: str) -> None:
    """Give "Save or share" the program of this page: the lines that follow `model = …`, the sidebar's model.

    ui/views/programs.py helps to write them. Call it on every run, before any long work if that is possible. It does
    nothing unless the dialog is open. The last call counts, and without one the program solves the model.
    """
    dialog = _dialog.get()
    if dialog:
        model = st.session_state[dialog.slot] if dialog.slot else None
        dialog.program.code(python_program(model, dialog.file, lines), "python", height=330)
        _show_link(dialog)


def place_for_web_page() -> DeltaGenerator | None:
    """Return the place in "Save or share" for the offer of a web page, or None unless the dialog is open."""
    dialog = _dialog.get()
    return dialog.web_page.container() if dialog else None


@contextmanager
def kept_current() -> Iterator[None]:
    """Run the sidebar and the page, and then show the page's final link in the dialog, if that is open."""
    try:
        yield
        dialog = _dialog.get()
        if dialog:
            _show_link(dialog)
    finally:
        _dialog.set(None)


def files(slot: str, noun: str) -> None:
    """Put the model and the settings in the address bar, and show the buttons that open, save and share them."""
    fits = model_io.publish(slot)
    settings_fit = views.publish()  # now too, since a page may stop early or take long
    with st.container(horizontal=True, gap="xsmall"):
        with st.popover("Open", icon=":material/folder_open:", width="stretch"):
            label = "A model file, matrices, or a log of arrivals" if slot == "model" else "A model file"
            st.file_uploader(label, key=f"{slot}.upload", on_change=model_io.adopt_upload, args=(slot,))
            error = session.problems(slot).get("file")
            if error:
                st.error(text.literal(str(error)))
        if st.button("Save or share", icon=":material/ios_share:", width="stretch"):
            _share(slot, noun)
    if not fits:
        st.caption("This model is too large for the address bar. Save it as a file to keep it.")
    elif not settings_fit:
        st.caption("This page's settings are too large for the address bar, so its link holds only the model.")


def without_file() -> None:
    """Do as `files` does for a page whose subject is not a model, and so has a link and a program but no file."""
    model_io.publish("model")
    if not views.publish():
        st.caption("This page's settings are too large for the address bar, so its link does not hold them.")
    if st.button("Save or share", icon=":material/ios_share:", width="stretch"):
        _share(None, "")


@st.dialog("Save or share", width="medium")
def _share(slot: str | None, noun: str) -> None:
    file = f"{noun.replace(' ', '-')}.json"
    if slot:
        save = partial(engine.dumps, st.session_state[slot])
        st.download_button(f"Save this {noun}", save, file, "application/json", on_click="ignore", type="primary")
    link = st.empty()
    web_page = st.empty()
    web_page.caption("A web page with a slider can be saved from Queue's answers, Tails, and Durand–Kerner's paths.")
    st.markdown("**A Python program** that reproduces this page's numbers.")
    program = st.empty()
    _dialog.set(_Dialog(slot, file, link, web_page, program))
    offer_program()


def _show_link(dialog: _Dialog) -> None:
    link = views.link()
    if not link:
        dialog.link.markdown("This model is too large for a link. Send the file instead.")
        return
    with dialog.link.container():
        settings_fit = views.publish()
        held = "this page with its model and settings" if settings_fit else "the model, without this page's settings"
        st.markdown(f"**A link** that opens {held}, in any browser that can reach this dashboard.")
        st.code(link, None)
