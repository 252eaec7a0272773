"""Navigation for the Lessons and Papers pages: a menu whose choice is kept in the URL, and a link to a model."""

from collections.abc import Collection, Mapping
from typing import Literal

import streamlit as st

from engine.core import Subject
from ui.state import model_io, navigation, session

from . import text
from .charts import ASSETS

_SCRIPT = f"<script>{(ASSETS / 'learn.js').read_text(encoding='utf-8')}</script>"


def chosen(name: str, options: Collection[str]) -> str:
    """Return the chosen option, and write it to the URL. At first it is the link's option, or else the first."""
    if name not in st.session_state:
        first = next(iter(options))
        asked = st.query_params.get(name, first)
        if asked not in options:
            st.toast(text.literal(f"There is no {name} called “{asked[:60]}”, so this is the first one."))
        st.session_state[name] = asked if asked in options else first
    model_io.publish(None)
    if st.query_params.get(name) != st.session_state[name]:
        st.query_params[name] = st.session_state[name]
    return str(st.session_state[name])


def choose(name: str, option: str) -> None:
    """Select an option of the menu `name`."""
    st.session_state[name] = option


def menu(name: str, labels: dict[str, str]) -> None:
    """Draw a button for each option, with the chosen one highlighted."""
    for option, label in labels.items():
        kind: Literal["secondary", "tertiary"] = "secondary" if option == st.session_state[name] else "tertiary"
        st.button(label, f"contents.{option}", on_click=choose, args=(name, option), type=kind, width="stretch")


def keep_answers_in_view() -> None:
    """Have the browser close a phone's drawer after a choice from the menu, and scroll to each new verdict."""
    st.container(key="script").html(_SCRIPT, unsafe_allow_javascript=True)


def open_model_button(model: Subject, page: str, settings: Mapping[str, object] | None) -> None:
    """Draw a button that makes `model` current, and opens the page titled `page` with these widget values."""
    meaning = "This replaces your current model. The browser's Back button restores it."
    if st.button(f"Open this model on the {page} page", type="primary", icon=":material/arrow_forward:", help=meaning):
        session.adopt(model)
        st.session_state.update({"queue.view": "Answers", **(settings or {})})
        st.switch_page(navigation.page(page))
