"""What was typed, in a link: the entries of the draft that the link's models do not give back.

They are the user's own spelling, such as "256 kB", any text that is not valid, Size's forms, the typed function
and a teacher's tasks.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import streamlit as st

from engine import ModelError
from engine.formats import pack_data, unpack_data

from . import draft, session

PARAMETER = "typed"
_WITHOUT_MODEL = "link.", "form.", "own.", "task."  # of the network link, the forms, the function and the tasks
_VIEWS = ".chosen", ".shown", ".shownA", ".shownB", ".percent"  # which part or percentile an editor shows
_MOST_ENTRIES = 5000
_LARGEST_NUMBER = 1e300


def packed(slots: Iterable[str], edited: str | None) -> str | None:
    """Return the value of the query parameter for the models of these slots, or None if none is needed or fits.

    `edited` is the slot whose editor the page shows.
    """
    entries = without_model(draft.entries())
    prefixes = session.PREFIXES.get(edited or "", ())
    for key, value in draft.entries().items():
        if key.startswith(prefixes) and key.endswith(_VIEWS):
            entries[key] = value
    for slot in slots:
        entries |= session.beyond_model(slot)
    if not entries:
        return None
    in_order = dict(sorted(entries.items()))
    return pack_data(in_order)


def without_model(entries: Mapping[str, Any]) -> draft.Entries:
    """Return the texts that belong to no model."""
    return {key: value for key, value in entries.items() if key.startswith(_WITHOUT_MODEL) and isinstance(value, str)}


@draft.change
def restore() -> None:
    """Put the link's entries in the draft, once its models have been opened."""
    if PARAMETER not in st.query_params:
        return
    try:
        entries = valid_entries(unpack_data(st.query_params[PARAMETER]))
    except ModelError:
        st.toast("The link's typed text is damaged or cut short, so the boxes show its model.", duration="infinite")
        return
    draft.put_all("", without_model(entries))
    for slot, prefixes in session.PREFIXES.items():
        own = {key: value for key, value in entries.items() if key.startswith(prefixes)}
        if own and not session.problems(slot):
            draft.put_all("", own)
            session.read(slot, st.session_state[slot].name)


def valid_entries(data: object) -> draft.Entries:
    """Return data from the browser as entries of the draft, or raise ModelError."""
    if not isinstance(data, dict) or len(data) > _MOST_ENTRIES or not all(map(_is_entry, data.values())):
        raise ModelError(PARAMETER, "must be a table of texts and numbers")
    return data


def _is_entry(value: object) -> bool:
    if isinstance(value, int | float):
        return -_LARGEST_NUMBER < value < _LARGEST_NUMBER and not math.isnan(value)
    return value is None or isinstance(value, str)
