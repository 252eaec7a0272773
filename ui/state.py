"""The current queue and chain. The sidebar's widgets hold what was typed, and the address bar what was valid."""

import math
import os

import streamlit as st

import engine
from engine import Chain, GM1Type, MG1Type, ModelError, Queue
from engine.cli import MODEL_VARIABLE
from engine.formats import link, model_file
from engine.gallery import EXAMPLES

from .editors.chains import ChainEditor
from .editors.parts import Editor

LEAST_LOAD = 0.001
_FIRST = {"model": "model1", "chain": "mg1-type"}  # by the query parameter and session key that hold each


def current() -> Queue:
    """The last valid queue."""
    return st.session_state.model


def current_chain() -> MG1Type | GM1Type | Chain:
    return st.session_state.chain


def problems(slot: str = "model") -> dict[str, ModelError]:
    """What is wrong with the sidebar's input, by section."""
    return st.session_state[f"{slot}.problems"]


def example_name(slot: str = "model") -> str | None:
    model = st.session_state[slot]
    return next((name for name, entry in EXAMPLES.items() if entry.model == model), None)


def most_load() -> float:
    return 3.0 if st.session_state.capacity else 0.999


def start() -> None:
    """On a session's first run, open the models of the link, or of the command line, or the first examples."""
    if "model" in st.session_state:
        return
    for name in ("gm1-type", "random-walk", *_FIRST.values()):  # so that every kind of chain has blocks to edit
        adopt(engine.example(name))
    for slot in reversed(_FIRST):
        try:
            if slot in st.query_params:
                _open(link.unpack(st.query_params[slot]), slot)
            elif slot == "model" and (path := os.environ.get(MODEL_VARIABLE)) and "chain" not in st.query_params:
                _open(engine.load(path), slot)
        except ModelError as error:
            problems(slot)["opening"] = error


def adopt(model: model_file.Model) -> None:
    """Make a model current, and fill the sidebar from it."""
    if isinstance(model, Queue):
        st.session_state.update(servers=model.servers, capacity=model.capacity)
        st.session_state.load = _on_slider(model.rho)
        for editor in (ARRIVALS, SERVICE):
            editor.fill(model_file.write_part(getattr(model, editor.family)))
    else:
        CHAIN.fill(model_file.to_dict(model))
    _make_current(model)


def adopt_example(slot: str) -> None:
    if name := st.session_state[f"{slot}.example"]:
        adopt(engine.example(name))


def adopt_upload(slot: str) -> None:
    problems(slot).pop("file", None)
    if upload := st.session_state[f"{slot}.upload"]:
        try:
            _open(engine.loads(upload.getvalue()), slot)
        except ModelError as error:
            problems(slot)["file"] = error


def open_as_matrices() -> None:
    ARRIVALS.fill(model_file.write_part(engine.BMAP(current().arrivals.D)))
    read_queue()


def read_queue() -> None:
    """Rebuild the queue after an edit. If it is not valid, the last valid one stays current."""
    old, found, parts = current(), {}, {}
    for editor in (ARRIVALS, SERVICE):
        try:
            choices = model_file.ARRIVALS if editor is ARRIVALS else model_file.SERVICES
            parts[editor.family] = model_file.read_part(editor.typed(), choices)  # type: ignore[arg-type]
        except ModelError as error:
            found[editor.family] = error
    # The slider has three decimals. Until it moves, the model keeps its exact load.
    load = st.session_state.load = _on_slider(st.session_state.load)
    unmoved = load == _on_slider(old.rho) and (old.rho < 1 or bool(st.session_state.capacity))
    if unmoved and not math.isclose(load, old.rho, rel_tol=1e-14):
        load = old.rho
    if not found:
        try:
            room = {"servers": st.session_state.servers, "capacity": st.session_state.capacity}
            _make_current(old.replace(**parts, **room, load=load, name=_kept_name(old.name)))
        except ModelError as error:
            found["queue"] = error
    problems().clear()
    problems().update(found)


def read_chain() -> None:
    try:
        _make_current(model_file.from_dict(CHAIN.typed() | {"name": _kept_name(current_chain().name)}))
    except ModelError as error:
        problems("chain").clear()
        problems("chain")["blocks"] = error


def publish(slot: str) -> bool:
    """Put a model in the address bar, which a change of page clears. False if it does not fit."""
    if "opening" in problems(slot):  # leave the faulty link for the user to look at
        return True
    packed = st.session_state[f"{slot}.packed"]
    if packed is None:
        st.query_params.pop(slot, None)
    elif st.query_params.get(slot) != packed:
        st.query_params[slot] = packed
    return packed is not None


def _open(model: model_file.Model, slot: str) -> None:
    """A model of the other kind than was expected takes the user to its page."""
    adopt(model)
    if _slot_of(model) != slot:
        st.session_state.wanted_slot = _slot_of(model)


def _make_current(model: model_file.Model) -> None:
    slot = _slot_of(model)
    st.session_state.update({slot: model, f"{slot}.problems": {}, f"{slot}.packed": link.pack(model)})
    st.session_state[f"{slot}.example"] = example_name(slot)


def _slot_of(model: model_file.Model) -> str:
    return "model" if isinstance(model, Queue) else "chain"


def _kept_name(name: str) -> str:
    """An edited example is no longer that example."""
    return "" if any(name == entry.model.name for entry in EXAMPLES.values()) else name


def _on_slider(load: float) -> float:
    return min(max(round(load, 3), LEAST_LOAD), most_load())


ARRIVALS = Editor("arrivals", read_queue, "arrivals")
SERVICE = Editor("service", read_queue, "service", "exponential")
CHAIN = ChainEditor("blocks", read_chain)
