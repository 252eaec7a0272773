"""Model input and output: the address bar, uploaded files, and the file named on the command line."""

import os
from collections.abc import Mapping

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
_MOST_NAMED = 9  # the matrices of a file that a message names
_OTHER_CHAINS = "mg1-type", "gm1-type", "random-walk"  # these are opened first, so that every kind has blocks to edit


def start() -> None:
    """On a session's first run, open the models of the link, or of the command line, or the first examples."""
    if "has_started" in st.session_state:
        return
    for name in (*_OTHER_CHAINS, *session.SLOTS.values()):
        session.adopt(engine.example(name))
    link_has_model = session.SLOTS.keys() & st.query_params
    path = None if link_has_model else os.environ.get(MODEL_VARIABLE)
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
            content = unpack_data(st.query_params["scenarios"])
            pinned.restore(scenarios_from_dict(content))
    except ModelError as error:
        st.toast(text.literal(f"The link's scenarios could not be opened. {error}"), duration="infinite")
    st.session_state.has_started = True  # only now, so that a first run that is stopped halfway is made again


def adopt_upload(slot: str) -> None:
    """Open the file that was just uploaded in the sidebar. A log of arrivals goes to the fit."""
    session.problems(slot).pop("file", None)
    opened = st.session_state.setdefault("opened_uploads", set())
    upload = st.session_state[f"{slot}.upload"]
    if not upload or upload.file_id in opened:
        return  # after a change of page, Streamlit may report an old upload as new
    opened.add(upload.file_id)
    data = upload.getvalue()
    may_be_log = slot == "model" and b'"format"' not in data[:_HEAD]
    is_large = len(data) > _LARGE
    if may_be_log and is_large and logs.recognise(upload.name, data):
        return
    open_file(data, slot)
    if may_be_log and not is_large:
        has_failed = "file" in session.problems(slot)
        if has_failed and logs.recognise(upload.name, data):
            del session.problems(slot)["file"]


def open_file(data: bytes, slot: str, *, visiting: bool = False) -> None:
    """Open a model file, a file of scenarios or a file of arrival matrices. With `visiting`, go to its page."""
    try:
        if slot == "model" and not is_model_file(data):
            _open_matrices(data)
            return
        content = parse_json(data)
        if is_scenario_file(content):
            pinned.restore(scenarios_from_dict(content))
            st.session_state.update({"wanted_slot": "scenarios", "whatif.about": "Queue"})
        elif visiting:
            session.visit(model_from_dict(content))
        else:
            _open(model_from_dict(content), slot)
    except ModelError as error:
        session.problems(slot)["file"] = error


def _open_matrices(data: bytes) -> None:
    """Make the arrivals in a file of matrices current, and say which of its matrices were read."""
    identified = identify_arrivals(read_matrix_file(data))
    session.adopt_arrivals(identified.arrivals)
    names = ", ".join(list(identified.roles)[:_MOST_NAMED])
    report = " ".join([f"Read {names}.", *identified.notes])
    st.toast(text.literal(report), duration="long")


def publish(slot: str | None) -> bool:
    """Put the page's model in the address bar, which a change of page clears. False if it does not fit.

    The other slots go with it, if they were changed and they fit, so that a reload loses nothing.
    """
    query: dict[str, str | None] = {}  # a parameter that is None is taken out of the address bar
    shown_first = sorted(session.SLOTS, key=lambda other: other != slot)
    for other in shown_first:
        query[other] = _packed_model(other, query, is_shown=other == slot)

    restorable = [name for name in session.SLOTS if query[name] or _is_first_example(name)]
    query[typed_link.PARAMETER] = _if_it_fits(typed_link.packed(restorable, slot), query)

    queues = tuple(pinned.scenarios())
    scenarios = work.remembered("scenarios.packed", queues, lambda: pack_data(scenarios_to_dict(queues)))
    query["scenarios"] = _if_it_fits(scenarios, query) if queues else None
    st.session_state["scenarios.fit"] = bool(query["scenarios"] or not queues)

    recipe = st.session_state.recipe
    needs_recipe = recipe and query["fluid"] and not session.example_name("fluid")
    query["recipe"] = recipe.link_text() if needs_recipe else None

    _update_address(query)
    fits = slot is None or query[slot] is not None
    st.session_state["link.has_model"] = fits
    return fits


def _packed_model(slot: str, query: Mapping[str, str | None], *, is_shown: bool) -> str | None:
    """Return the parameter that holds a slot's model, or None if it is not needed or does not fit beside `query`."""
    packed = st.session_state[f"{slot}.packed"]
    is_needed = is_shown or not _is_first_example(slot)
    if "opening" in session.problems(slot):  # leave the faulty link for the user to look at
        return st.query_params.get(slot, "")
    return _if_it_fits(packed, query) if is_needed else None


def _if_it_fits(packed: str | None, query: Mapping[str, str | None]) -> str | None:
    """Return the value of a parameter if a link has room for it beside `query`, and otherwise None."""
    used = sum(len(value) for value in query.values() if value)
    return packed if packed and used + len(packed) <= limits.LINK_CHARACTERS else None


def _update_address(query: Mapping[str, str | None]) -> None:
    """Set these parameters in the address bar, unless it already has them. Its other parameters stay."""
    wanted = {name: value for name, value in query.items() if value}
    present = {name: st.query_params[name] for name in query if name in st.query_params}
    if wanted != present:
        unrelated = {name: value for name, value in st.query_params.items() if name not in query}
        st.query_params.from_dict(unrelated | wanted)


def _is_first_example(slot: str) -> bool:
    return session.example_name(slot) == session.SLOTS[slot]


def _open(model: Model, slot: str) -> None:
    """Make a model current. If it does not belong in `slot`, go to its own page."""
    session.adopt(model, st.query_params.get("recipe", ""))
    if session.slot_of(model) != slot:
        st.session_state.wanted_slot = session.slot_of(model)
