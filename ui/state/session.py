"""The session's current queue, priority queue, chain and fluid queue.

The draft holds what was typed, valid or not. The current model is the last valid one that it described.
"""

from contextlib import suppress
from functools import partial

import streamlit as st

import engine
from engine import Fluid, ModelError, PriorityQueue, Queue
from engine.core import Model, Subject
from engine.fluid import Recipe, recipe_of
from engine.formats import model_from_dict, pack_link
from engine.gallery import EXAMPLES
from engine.queues import Arrivals
from ui.components.editors.chains import ChainEditor
from ui.components.editors.fluids import FluidEditor
from ui.components.editors.priorities import PriorityEditor
from ui.components.editors.queues import QueueEditor

from . import draft

# The first example of each slot. A slot names the query parameter and the session key that hold its model.
SLOTS = {"model": "model1", "priority": "urgent-and-bulk", "chain": "machine-repair", "fluid": "on-off-fluid"}
# How the keys of each slot's entries in the draft begin.
PREFIXES = {
    "model": ("queue.", "arrivals.", "service.", "patience."),
    "priority": ("classes.",),
    "chain": ("blocks.",),
    "fluid": ("flow.",),
}
_SECTIONS = {"priority": "classes", "chain": "blocks", "fluid": "flow"}  # where the sidebar shows an error


def current() -> Queue:
    """Return the last valid queue."""
    return st.session_state.model


def problems(slot: str = "model") -> dict[str, ModelError]:
    """Return what is wrong with the sidebar's input, by section."""
    return st.session_state[f"{slot}.problems"]


def example_name(slot: str = "model") -> str | None:
    """Return the gallery's name for the current model, or None if it is the user's own."""
    model = st.session_state[slot]
    return next((name for name, entry in EXAMPLES.items() if entry.model == model), None)


def beyond_model(slot: str) -> draft.Entries:
    """Return the entries of the draft that a link needs besides the model, so that it opens on the same text."""
    return st.session_state[f"{slot}.beyond"]


@draft.change
def adopt(subject: Subject, recipe: str = "") -> None:
    """Make a model current, and fill the draft from it. `recipe` is a link's hint of how a fluid queue was built."""
    model = subject.build()
    if isinstance(model, Fluid):
        st.session_state.recipe = recipe_of(model, recipe or subject.link_text())
    _fill(model)
    _make_current(model)


@draft.change
def amend(subject: Subject) -> None:
    """Make a changed model current, and keep the text of whatever the change leaves as it was."""
    slot = slot_of(subject)
    typed = dict(draft.entries())
    before = _filled(st.session_state[slot])
    adopt(subject)
    model = st.session_state[slot]
    after = _filled(model)
    unchanged = {}
    for key, entry in after.items():
        if key in typed and before.get(key) == entry:
            unchanged[key] = typed[key]
    with draft.scratch(draft.entries() | unchanged):
        described, _ = _described(slot, model.name, {})
    if described == model:
        draft.put_all("", unchanged)
        read(slot, model.name)


def adopt_example(name: str | None) -> None:
    """Make the example that is chosen in the sidebar current."""
    if name:
        adopt(engine.example(name))


@draft.change
def visit(model: Model) -> None:
    """Make a model current, and go to its page."""
    adopt(model)
    st.session_state.wanted_slot = slot_of(model)


def adopt_varied(subject: Subject, changes: dict[str, float]) -> None:
    """Make the answer to a what-if question the current model."""
    try:
        amend(subject.changed(changes, "speed"))
    except ModelError as error:
        problems(slot_of(subject))["change"] = error


@draft.change
def open_as_matrices() -> None:
    """Switch the editor of the arrivals to their matrices D_k."""
    with suppress(ModelError):  # the button is disabled, and the error is shown
        arrivals = Arrivals.from_data(QUEUE.arrivals.typed())
        QUEUE.arrivals.fill(engine.BMAP(arrivals.D).to_data())
    read("model")


@draft.change
def adopt_arrivals(arrivals: Arrivals, *, visiting: bool = False) -> None:
    """Put these arrivals in the sidebar, and change nothing else. With `visiting`, go to the Queue page."""
    QUEUE.arrivals.fill(arrivals.to_data())
    read("model")
    if not problems():
        st.session_state.model = current().replace(arrivals=arrivals)  # these carry the notes on what was corrected
    if visiting:
        st.session_state.wanted_slot = "model"


def read(slot: str, name: str | None = None) -> None:
    """Rebuild a slot's model from the draft. If that is not valid, the last valid model stays current."""
    if name is None:
        name = kept_name(st.session_state[slot].name)
    faults: dict[str, ModelError] = {}
    with draft.reading() as used:
        model, recipe = _described(slot, name, faults)
    if model:
        if slot == "fluid":
            st.session_state.recipe = recipe
        _make_current(model)
    else:  # reading stopped at the fault
        used |= draft.entries()
    st.session_state[f"{slot}.problems"] = faults
    if st.session_state[f"{slot}.packed"]:
        st.session_state[f"{slot}.beyond"] = _differences(slot, used)


def slot_of(subject: Subject) -> str:
    """Return the slot that holds models of this kind. In links, the queue's is called "model"."""
    return "model" if subject.topic == "queue" else subject.topic


def kept_name(name: str) -> str:
    """Return the name that a model keeps when it is edited. An example loses its name."""
    is_example = any(name == entry.model.name for entry in EXAMPLES.values())
    return "" if is_example else name


def _described(slot: str, name: str, faults: dict[str, ModelError]) -> tuple[Model | None, Recipe | None]:
    """Return the model that the draft describes, with its recipe if it has one. Or else put the faults in `faults`."""
    try:
        if slot == "model":
            return QUEUE.typed(name, faults), None
        if slot == "priority":
            return PRIORITY.typed(name), None
        if slot == "chain":
            return model_from_dict(CHAIN.typed() | {"name": name}), None
        return FLUID.typed(name)
    except ModelError as error:
        faults[_SECTIONS[slot]] = error
        return None, None


def _fill(model: Model) -> None:
    if isinstance(model, Queue):
        QUEUE.fill(model)
    elif isinstance(model, PriorityQueue):
        PRIORITY.fill(model)
    elif isinstance(model, Fluid):
        FLUID.fill(model, st.session_state.recipe)
    else:
        CHAIN.fill(model.to_data())


def _filled(model: Model) -> draft.Entries:
    """Return the entries that a model gives when it is opened."""
    with draft.scratch() as entries:
        _fill(model)
    return entries


def _differences(slot: str, used: draft.Entries) -> draft.Entries:
    """Return those of a slot's entries that opening its model would not give."""
    usual = _filled(st.session_state[slot])
    differences = {}
    for key, entry in used.items():
        if not key.startswith(PREFIXES[slot]):
            continue
        differs = usual[key] != entry if key in usual else key in draft.entries()
        if differs:
            differences[key] = entry
    return differences


def _make_current(model: Model) -> None:
    slot = slot_of(model)
    packed = pack_link(model)
    state = st.session_state
    state[slot] = model
    state[f"{slot}.problems"] = {}
    state[f"{slot}.packed"] = packed
    state[f"{slot}.beyond"] = {}


QUEUE = QueueEditor("queue", partial(read, "model"))
PRIORITY = PriorityEditor("classes", partial(read, "priority"))
CHAIN = ChainEditor("blocks", partial(read, "chain"))
FLUID = FluidEditor("flow", partial(read, "fluid"))
