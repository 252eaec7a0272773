"""The sidebar, where the current queue is chosen."""

from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

import engine
from engine import ModelError
from engine.gallery import EXAMPLES
from engine.models.validate import counted

from . import forms, state, text

_MATRICES_SHOWN = 4
# What was typed outlives a widget that is hidden for a while.
_EDIT: dict[str, Any] = {"on_change": state.read_sidebar, "persist_state": "session"}


def show() -> None:
    state.start()
    st.selectbox(
        "Start from an example",
        list(EXAMPLES),
        index=None,
        format_func=lambda name: EXAMPLES[name].model.name,
        placeholder="Your own queue",
        key="example",
        on_change=state.adopt_example,
    )
    st.slider(
        "Load ρ",
        state.LEAST_LOAD,
        state.MOST_LOAD,
        step=0.001,
        format="%.3f",
        key="load",
        help="The share of time that the server is busy. It sets the mean service time; arrivals stay as they are.",
        **_EDIT,
    )

    # Containers keep what follows them in place, and so open, while their own contents change.
    with st.container():
        _complain("load")
        _arrivals()
    with st.container():
        _service()
    _files()


def _arrivals() -> None:
    _section("arrivals", "Arrivals")
    arrivals = state.current().arrivals
    largest = arrivals.batch_sizes[-1]
    batches = f"batches up to {largest:,}" if largest > 1 else "single arrivals"
    _describe(
        "arrivals", f"{counted(arrivals.phases, 'phase')}, {batches}, rate λ = {text.number(arrivals.arrival_rate)}"
    )
    if st.session_state["arrivals.type"] != "bmap":
        st.button(
            "Edit as matrices",
            icon=":material/grid_on:",
            type="tertiary",
            on_click=state.open_as_matrices,
            disabled="arrivals" in state.problems(),
        )


def _service() -> None:
    _section("service", "Service law")
    law = state.current().scaled_service
    scv = text.number(max(round(law.moment(2) / law.mean**2 - 1, 12), 0.0))
    _describe("service", f"Scaled to mean {text.number(law.mean)} by the load; SCV {scv}")


def _files() -> None:
    with st.expander("Open or save a model file", icon=":material/description:"):
        st.file_uploader("Open", key="upload", on_change=state.adopt_upload, label_visibility="collapsed")
        _complain("file")
        save = partial(engine.dumps, state.current())
        st.download_button(
            "Save this queue", save, "queue.json", "application/json", on_click="ignore", width="stretch"
        )
    if not state.publish():
        st.caption("This model is too large for the address bar. Save it as a file to keep it.")


def _section(section: str, label: str) -> None:
    choices = forms.FORMS[section]
    tag = st.selectbox(
        f"**{label}**", list(choices), format_func=lambda tag: choices[tag].title, key=f"{section}.type", **_EDIT
    )
    if tag == "bmap":
        _matrices()
    fields = choices[tag].fields
    numbers = [field for field in fields if field.kind in ("whole", "real")]
    across = 3 if len(numbers) == 3 else 2
    for first in range(0, len(numbers), across):
        row = numbers[first : first + across]
        for column, field in zip(st.columns(len(row), gap="xsmall"), row, strict=True):
            step, shape = (1, "%d") if field.kind == "whole" else (field.step, "%g")
            key = state.field_key(section, tag, field)
            column.number_input(field.label, step=step, format=shape, key=key, help=field.help, **_EDIT)
    for field in fields:
        key = state.field_key(section, tag, field)
        if field.kind == "matrix":
            _matrix_box(field.label, key, field.help)
        elif field.kind == "list":
            st.text_input(field.label, key=key, help=field.help, **_EDIT)


def _matrices() -> None:
    sizes = [0]
    with suppress(ModelError):  # it is among the problems, and is shown with them
        sizes = state.batch_sizes()
    st.text_input("Batch sizes", key=state.SIZES_KEY, help="Each size gets a matrix below, such as: 1 10 100", **_EDIT)
    if len(sizes) > _MATRICES_SHOWN:
        sizes = [0, st.selectbox("Matrix to edit", sizes[1:], format_func=lambda size: f"Batches of {size}")]
    for size in sizes:
        label = f"D[{size}]: " + {0: "no arrival", 1: "one arrival"}.get(size, f"a batch of {size}")
        meaning = "Entry (i, j) is the rate of going from phase i to phase j with this many arrivals."
        balance = " The diagonal makes the rows of all the matrices sum to zero together." * (size == 0)
        _matrix_box(label, state.matrix_key(size), f"{meaning}{balance} {forms.MATRIX_HELP}")


def _matrix_box(label: str, key: str, explanation: str | None) -> None:
    rows = min(max(st.session_state[key].count("\n") + 1, 2), 10)
    st.text_area(label, key=key, help=explanation, height=52 + 19 * rows, **_EDIT)


def _describe(section: str, summary: str) -> None:
    _complain(section)
    if not state.problems().keys() - {"file", "opening"}:
        st.caption(summary)


def _complain(section: str) -> None:
    if error := state.problems().get(section):
        st.error(text.literal(str(error)))
