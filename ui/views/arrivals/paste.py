"""The view that builds an arrival process from matrices that are pasted or uploaded."""

from functools import lru_cache, partial

import pandas as pd
import streamlit as st

from engine import ModelError
from engine.formats import IdentifiedArrivals, identify_arrivals, is_model_file, read_all, read_matrix_file
from ui.components import suggestions, tables, text
from ui.components.widgets import KEPT
from ui.server import work
from ui.state import model_io, session

from . import description

_EXAMPLE = "D0 = [-1.1  0.1;  0.4  -8.4];\nD1 = [ 1    0;    0     8  ];"
_MAX_MATRICES = 4  # that are shown
_MAX_COLUMNS = 60  # a wider matrix gets no table


def show() -> None:
    """Draw the input on the left, the matrices as they were read on the right, and their statistics below."""
    left, right = st.columns([1, 1.25], gap="medium")
    with left:
        meaning = (
            "D0, D1, … ; or Q and the rates; or α and S. Paste code or output from MATLAB, NumPy, pandas, R, Julia or "
            "Mathematica, LaTeX, or cells from a spreadsheet. Then click outside the box, or press Ctrl+Enter."
        )
        pasted = st.text_area(
            "Paste your matrices", _EXAMPLE, 240, key="bring.text", help=meaning, on_change=_forget_file, **KEPT
        )
        label = "Or load a file: CSV, xlsx, .mat, .npz, or a model file"
        st.file_uploader(label, key="bring.upload", on_change=_take_file)
    with right:
        name, data = st.session_state.get("bring.file") or ("", pasted)
        try:
            identified = _understood(data)
        except ModelError as error:
            st.error(text.literal(f"{name}: {error}" if name else str(error)), icon=":material/error:")
            return
        with st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"):
            st.markdown("**What was understood**" + (f" from {text.literal(name)}" if name else ""))
            adopt = partial(session.adopt_arrivals, identified.arrivals, visiting=True)
            suggestions.solve("Use it, and solve the queue", adopt)
        _echo(identified)
    with work.working():
        description.show(identified.arrivals, session.current().time_unit)


def _echo(identified: IdentifiedArrivals) -> None:
    """Show each matrix as it was read, with its role and notes, so that the user can check it."""
    if identified.notes:
        st.info(text.literal(" ".join(identified.notes)), icon=":material/info:")
    for role, reading in list(identified.roles.items())[:_MAX_MATRICES]:
        rows, columns = reading.matrix.shape
        origin = [] if reading.name in ("", role) else [f"from {reading.name}"]
        details = [f"{rows} × {columns}", *origin, *dict.fromkeys(reading.notes)]
        st.caption(f"**{role}**: {text.literal('; '.join(details))}")
        if columns <= _MAX_COLUMNS:
            frame = pd.DataFrame(reading.matrix, range(1, rows + 1), [str(j + 1) for j in range(columns)])
            formats = dict.fromkeys(frame, tables.digits("%.7g"))
            st.dataframe(frame, column_config=formats, row_height=26, height=min(26 * rows + 38, 220))
    if len(identified.roles) > _MAX_MATRICES:
        st.caption(f"And {len(identified.roles) - _MAX_MATRICES:,} more, up to {list(identified.roles)[-1]}.")


@lru_cache(maxsize=2)
def _understood(data: str | bytes) -> IdentifiedArrivals:
    return identify_arrivals(read_matrix_file(data) if isinstance(data, bytes) else read_all(data, square=True))


def _forget_file() -> None:
    st.session_state["bring.file"] = None


def _take_file() -> None:
    """Open an uploaded model file as the current model, or else keep the upload to be read as matrices."""
    _forget_file()
    upload = st.session_state["bring.upload"]
    if not upload:
        return
    contents = upload.getvalue()
    if is_model_file(contents):
        model_io.open_file(contents, "model", visiting=True)
    else:
        st.session_state["bring.file"] = upload.name, contents
