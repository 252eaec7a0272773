"""What the browser's tab remembers through a reload or Back, which begin a new session.

A link holds the models and one page's settings. The tab keeps the rest: the settings of the other pages, a student's
predictions and answers, what was typed in boxes that are now hidden, and where the server has its uploaded log. Its
browser side is ui/assets/memory.js.
"""

import json
from contextlib import suppress
from functools import partial
from typing import Any
from uuid import uuid4

import streamlit as st

from engine import ModelError
from engine.formats import parse_json
from ui.components import charts

from . import draft, logs, typed_link, views

_KEY = "memory"
_RESTORED = "memory_restored"
_LONGEST_TEXT = 5000  # characters; a longer text, such as a large matrix, would be sent again with every edit
_MOST_CHARACTERS = 100_000


def keep(declared: views.Settings) -> None:
    """Send the browser the draft and these settings. A new session first gets back what it has remembered."""
    settings = views.worth_keeping(declared, st.session_state.to_dict())
    kept = json.dumps({"settings": _short(settings), "draft": _short(draft.entries()), "log": logs.token()})
    data = {
        "kept": kept if len(kept) <= _MOST_CHARACTERS else "",
        "isRestored": _RESTORED in st.session_state,
        "session": st.session_state.setdefault("memory_session", uuid4().hex),
    }
    charts.mount("Memory", _KEY, data, on_kept_change=partial(_restore, declared))


def _short(values: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if len(str(value)) <= _LONGEST_TEXT}


@draft.change
def _restore(declared: views.Settings) -> None:
    """Take back what neither the link nor an edit has set. The link alone decides the settings of its own page."""
    state = st.session_state
    if _RESTORED in state:
        return
    with suppress(ModelError, KeyError, TypeError):  # the browser's storage may hold anything
        kept: Any = parse_json(state[_KEY]["kept"])
        entries = typed_link.valid_entries(kept["draft"])
        settings = views.worth_keeping(declared, kept["settings"])
        for key, value in settings.items():
            if _is_free(key) and not state.get(key):
                state[key] = value
        in_link = typed_link.without_model(entries)
        for key, value in entries.items():
            if _is_free(key) and key not in in_link and not draft.is_in_use(key):
                draft.put(key, value)
        logs.take_over(kept["log"])
    state[_RESTORED] = True


def _is_free(key: str) -> bool:
    """Return whether the link of the present page has no say about this key."""
    return not views.declared(st.session_state["link.declared"], key)
