"""The part of "Save or share" that makes a web page, and says how to embed it."""

import re
from collections.abc import Callable
from html import escape
from typing import Any

import streamlit as st

from engine.core import counted
from ui.components import sharing, text
from ui.server import work

from .document import Saved

_LONGEST_STEM = 60  # characters of the file's name
_HEIGHT = 800  # pixels; an iframe of this height holds the page in a column as wide as a laptop's screen


def offer(kind: str, make: Callable[[], Saved]) -> None:
    """Let "Save or share" save this page, in a file whose name begins with `kind`.

    It does nothing unless the dialog is open, and `make` is called only when the user asks for the file.
    """
    place = sharing.place_for_web_page()
    if place:
        with place:
            _section(kind, make)


@st.fragment  # a click reruns only this, so the dialog stays open
def _section(kind: str, make: Callable[[], Saved]) -> None:
    st.markdown("**A web page** with these figures and a working slider: one file, which needs no server or network.")
    buttons = st.container(horizontal=True, gap="small")
    if not buttons.button("Save as a web page", icon=":material/web:"):
        return
    with work.working(st.container()):
        saved = make()
    file = _file_name(kind, saved.page.name)
    with buttons:
        look: dict[str, Any] = {"type": "primary", "icon": ":material/download:"}
        st.download_button(f"Download {file}", saved.file, file, "text/html", on_click="ignore", **look)
    size = f"It has {counted(len(saved.page.frames), 'frame')} in {len(saved.file) / 1e6:.1f} MB."
    embedding = "To show it in a course page, upload it beside that page and paste this line there."
    st.caption(text.literal(" ".join([size, *saved.page.remarks, embedding])))
    st.code(_iframe(file, saved.page.question), "html", wrap_lines=True)


def _file_name(kind: str, model_name: str) -> str:
    words = re.findall("[a-z0-9]+", f"{kind} {model_name}".lower())
    stem = "-".join(words)[:_LONGEST_STEM].rstrip("-")
    return f"{stem}.html"


def _iframe(file: str, title: str) -> str:
    look = f'width="100%" height="{_HEIGHT}" style="border: 0"'
    return f'<iframe src="{file}" title="{escape(title)}" {look} sandbox="allow-scripts" allowfullscreen></iframe>'
