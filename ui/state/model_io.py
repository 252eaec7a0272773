"""Model input and output: the address bar, uploaded files, and the file named on the command line."""

import os

import streamlit as st

import engine
from engine import ModelError
from engine.core import Model, limits
from engine.formats import (
    MODEL_VARIABLE,
    identify_arrivals,
    is_model_file,
    is_scenario_file,
    model_from_dict,
    pack_data,
    parse_json,
    read_matrix_file,
    scenarios_from_dict,
    scenarios_to_dict,
    unpack_data,
    unpack_link,
)
from ui.components import text
from ui.server import work

from . import logs, pinned, session, typed_link

_HEAD = 200  # bytes, within which a model file names its format
_LARGE = 500_000  # bytes; a larger file is tried as a log first, since failing to read it as matrices is slow


def start() -> None:
    """On a session's first run, open the models of the link, or of the command line, or the first examples."""
    if "has_started" in st.session_state:
        return
    for name in ("gm1-type", "random-walk", *session.SLOTS.values()):  # so that every kind of chain has blocks to edit
        session.adopt(engine.example(name))
    path = None if session.SLOTS.keys() & st.query_params else os.environ.get(MODEL_VARIABLE)  # a link comes first
    for slot in reversed(session.SLOTS):
        try:
            if slot in st.query_params:
                _open(unpack_link(st.query_params[slot]), slot)
            elif slot == "model" and path:
                _open(engine.load(path), slot)
        except ModelError as error:
            session.problems(slot)["opening"] = error
    typed_link.restore()
    try:
        if "scenarios" in st.query_params:
            pinned.restore(scenarios_from_dict(unpack_data(st.query_params["scenarios"])))
    except ModelError as error:
        st.toast(text.literal(f"The link's scenarios could not be opened. {error}"), duration="infinite")
    st.session_state.has_started = True  # only now, so that a first run that is stopped halfway is made again


def adopt_upload(slot: str) -> None:
    """Open the file that was just uploaded in the sidebar. A log of arrivals goes to the fit."""
    session.problems(slot).pop("file", None)
    opened = st.session_state.setdefault("opened_uploads", set())
    if not (upload := st.session_state[f"{slot}.upload"]) or upload.file_id in opened:
        return  # after a change of page, Streamlit may report an old upload as new
    opened.add(upload.file_id)
    data = upload.getvalue()
    may_be_log = slot == "model" and b'"format"' not in data[:_HEAD]
    if may_be_log and len(data) > _LARGE and logs.recognise(upload.name, data):
        return
    open_file(data, slot)
    if may_be_log and len(data) <= _LARGE and "file" in session.problems(slot) and logs.recognise(upload.name, data):
        del session.problems(slot)["file"]


def open_file(data: bytes, slot: str, *, visiting: bool = False) -> None:
    """Open a model file, a file of scenarios or a file of arrival matrices. With `visiting`, go to its page."""
    try:
        if slot == "model" and not is_model_file(data):
            found = identify_arrivals(read_matrix_file(data))
            session.adopt_arrivals(found.arrivals)
            report = " ".join([f"Read {', '.join(list(found.roles)[:9])}.", *found.notes])
            st.toast(text.literal(report), duration="long")
        elif is_scenario_file(content := parse_json(data)):
            pinned.restore(scenarios_from_dict(content))
            st.session_state.update({"wanted_slot": "scenarios", "whatif.about": "Queue"})
        elif visiting:
            session.visit(model_from_dict(content))
        else:
            _open(model_from_dict(content), slot)
    except ModelError as error:
        session.problems(slot)["file"] = error


def publish(slot: str | None) -> bool:
    """Put the page's model in the address bar, which a change of page clears. False if it does not fit.

    The other slots go with it, if they were changed and they fit, so that a reload loses nothing.
    """
    space, wanted = limits.LINK_CHARACTERS, {}
    for other in sorted(session.SLOTS, key=lambda other: other != slot):
        packed = st.session_state[f"{other}.packed"]
        is_unchanged = other != slot and _is_first_example(other)
        if "opening" in session.problems(other):  # leave the faulty link for the user to look at
            packed = st.query_params.get(other, "")
        elif not packed or len(packed) > space or is_unchanged:
            packed = None
        wanted[other], space = packed, space - len(packed or "")
    packed = typed_link.packed([name for name in session.SLOTS if wanted[name] or _is_first_example(name)], slot)
    wanted[typed_link.PARAMETER] = packed if packed and len(packed) <= space else None
    space -= len(wanted[typed_link.PARAMETER] or "")
    queues = tuple(pinned.scenarios())
    packed = work.remembered("scenarios.packed", queues, lambda: pack_data(scenarios_to_dict(queues)))
    wanted["scenarios"] = packed if queues and packed and len(packed) <= space else None
    st.session_state["scenarios.fit"] = bool(wanted["scenarios"] or not queues)
    recipe = st.session_state.recipe
    wanted["recipe"] = recipe.link_text() if recipe and wanted["fluid"] and not session.example_name("fluid") else None
    shown = {name: value for name, value in wanted.items() if value}
    if shown != {name: st.query_params[name] for name in wanted if name in st.query_params}:
        unrelated = {name: value for name, value in st.query_params.items() if name not in wanted}
        st.query_params.from_dict(unrelated | shown)
    fits = st.session_state["link.has_model"] = slot is None or wanted[slot] is not None
    return fits


def _is_first_example(slot: str) -> bool:
    return session.example_name(slot) == session.SLOTS[slot]


def _open(model: Model, slot: str) -> None:
    """Make a model current. If it does not belong in `slot`, go to its own page."""
    session.adopt(model, st.query_params.get("recipe", ""))
    if session.slot_of(model) != slot:
        st.session_state.wanted_slot = session.slot_of(model)
