"""The button that writes the current queue as rules."""

from functools import lru_cache

import streamlit as st

from engine import ModelError, Queue, Rules
from engine.formats import as_rules
from ui.components import text
from ui.state import session

_OFFER = "See this queue as a few lines of moves, and add one of your own. They replace the model on the Chains page."


def as_rules_button(queue: Queue) -> None:
    """Show the button, with what it does or why it is disabled."""
    rules, words = _written(queue)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            "Open as rules", icon=":material/edit_note:", on_click=session.visit, args=(rules,), disabled=not rules
        )
        st.caption(text.literal(words), width="stretch")


@lru_cache(maxsize=8)
def _written(queue: Queue) -> tuple[Rules | None, str]:
    try:
        return as_rules(queue), _OFFER
    except ModelError as refusal:
        return None, f"Not for this queue: {refusal.cause}."
