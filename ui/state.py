"""The current queue. The sidebar's widgets hold what was typed; the address bar holds the last valid model.

Widget keys are "section.type.field". Every type keeps its own fields, so trying another one and
coming back loses nothing.
"""

import math
import os
from typing import Any

import streamlit as st

import engine
from engine import ModelError, Queue
from engine.cli import MODEL_VARIABLE
from engine.formats import link, model_file
from engine.formats.paste import format_matrix
from engine.gallery import EXAMPLES
from engine.models.arrivals import Arrivals

from . import forms

LEAST_LOAD, MOST_LOAD = 0.001, 0.999
SIZES_KEY = "arrivals.bmap.sizes"
_PARAMETER = "model"
_FIRST_EXAMPLE = "model1"


def current() -> Queue:
    """The last valid model."""
    model: Queue = st.session_state.model
    return model


def problems() -> dict[str, ModelError]:
    """What is wrong with the sidebar's input, by section."""
    found: dict[str, ModelError] = st.session_state.problems
    return found


def start() -> None:
    """On a session's first run, open the model of the link, or of the command line, or the first example."""
    if "model" in st.session_state:
        return
    adopt(engine.example(_FIRST_EXAMPLE))
    try:
        if _PARAMETER in st.query_params:
            adopt(link.unpack(st.query_params[_PARAMETER]))
        elif path := os.environ.get(MODEL_VARIABLE):
            adopt(engine.load(path))
    except ModelError as error:
        st.session_state.problems = {"opening": error}


def adopt(model: Queue) -> None:
    """Make a model current, and fill the sidebar from it."""
    st.session_state.update(model=model, problems={}, notes=model.notes, load=_on_slider(model.rho))
    for section in forms.FORMS:
        _fill(section, model_file.write_part(getattr(model, section)))
    st.session_state.example = next((name for name, entry in EXAMPLES.items() if entry.model == model), None)


def adopt_example() -> None:
    if st.session_state.example:
        adopt(engine.example(st.session_state.example))


def adopt_upload() -> None:
    if upload := st.session_state.upload:
        try:
            adopt(engine.loads(upload.getvalue()))
        except ModelError as error:
            problems()["file"] = error
    else:
        problems().pop("file", None)


def open_as_matrices() -> None:
    arrivals: Arrivals = current().arrivals
    _fill("arrivals", model_file.write_part(engine.BMAP(arrivals.D)))
    read_sidebar()


def read_sidebar() -> None:
    """Rebuild the model after an edit. If it is not valid, the last valid one stays current."""
    old, found, parts = current(), {}, {}
    for section, choices in (("arrivals", model_file.ARRIVALS), ("service", model_file.SERVICES)):
        try:
            parts[section] = model_file.read_part(_typed(section), choices)
        except ModelError as error:
            found[section] = error
    if not found:
        # The slider has three decimals. Until it moves, the model keeps its exact load.
        load = round(st.session_state.load, 3)
        if load == _on_slider(old.rho) and not math.isclose(load, old.rho, rel_tol=1e-14):
            load = old.rho
        try:
            model = old.replace(**parts, load=load)
            is_example = any(old.name == entry.model.name for entry in EXAMPLES.values())
            st.session_state.model = model.replace(name="") if is_example else model
            st.session_state.update(example=None, notes=model.notes)
        except ModelError as error:
            found["load"] = error
    st.session_state.problems = found


def publish() -> bool:
    """Put the model in the address bar, which a change of page clears. False if it does not fit."""
    if "opening" in problems():  # leave the faulty link for the user to look at
        return True
    if st.session_state.get("packed_model") is not current():
        st.session_state.update(packed=link.pack(current()), packed_model=current())
    packed = st.session_state.packed
    if packed is None:
        st.query_params.pop(_PARAMETER, None)
    elif st.query_params.get(_PARAMETER) != packed:
        st.query_params[_PARAMETER] = packed
    return packed is not None


def field_key(section: str, tag: str, field: forms.Field) -> str:
    """The key of a field's widget, which is given its default if it has no value yet."""
    key = f"{section}.{tag}.{field.key}"
    st.session_state.setdefault(key, field.to_widget(field.default))
    return key


def matrix_key(size: int) -> str:
    """The key of the text of D_size. A new one starts as zeros, in the shape of the current model."""
    key = f"arrivals.bmap.D{size}"
    if key not in st.session_state:
        st.session_state[key] = format_matrix(0 * current().arrivals.generator)
    return key


def batch_sizes() -> list[int]:
    """The batch sizes typed for a BMAP, after 0."""
    if SIZES_KEY not in st.session_state:
        _fill_matrices(forms.DEFAULT_BMAP)
    words = st.session_state[SIZES_KEY].replace(",", " ").split()
    for word in words:
        if not (word.isascii() and word.isdigit() and len(word) < 10):
            raise ModelError("batch sizes", f"must be whole numbers, such as 1 10 100, and {word[:20]!r} is not")
    return sorted({0, *map(int, words)})


def _typed(section: str) -> dict[str, Any]:
    tag = st.session_state[f"{section}.type"]
    if tag == "bmap":
        matrices = {str(k): forms.read_matrix(f"D[{k}]", st.session_state[matrix_key(k)]) for k in batch_sizes()}
        return {"type": tag, "D": matrices}
    fields = forms.FORMS[section][tag].fields
    return {"type": tag} | {f.key: f.from_widget(st.session_state[field_key(section, tag, f)]) for f in fields}


def _fill(section: str, data: dict[str, Any]) -> None:
    tag = st.session_state[f"{section}.type"] = data["type"]
    if tag == "bmap":
        _fill_matrices(data["D"])
    for field in forms.FORMS[section][tag].fields:
        st.session_state[f"{section}.{tag}.{field.key}"] = field.to_widget(data[field.key])


def _fill_matrices(matrices: dict[str, Any]) -> None:
    st.session_state[SIZES_KEY] = " ".join(size for size in matrices if size != "0")
    for size, matrix in matrices.items():
        st.session_state[f"arrivals.bmap.D{size}"] = format_matrix(matrix)


def _on_slider(load: float) -> float:
    return min(max(round(load, 3), LEAST_LOAD), MOST_LOAD)
