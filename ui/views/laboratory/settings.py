"""The starts and zoom windows of the laboratory pages, and the settings of the published experiments.

Starts and windows are kept when the load or the service law changes, and reset when the arrivals do.
"""

from typing import Any

import streamlit as st

from engine import Queue, example
from engine.laboratory import Variable
from ui.components import text
from ui.components.figures.zeros import SYMBOLS
from ui.state import session, views

PLANES: dict[str, Variable] = {"Disc Ω": "alpha", "Unit disc": "z"}
ONE, MANY, SYSTEM = "One start", "Many starts", "Several variables"
LATTICE, INTERVAL, AT_ONE, APPROXIMATE_G, OWN = STARTS = (
    "A lattice",
    "Points on an interval",
    "Eigenvalues of D(1)",
    "Eigenvalues of an approximate G",
    "Your own",
)
DRAGGED = "lab.dragged."  # followed by its index, the key of a start that was dragged

_NEAR = [0.42, 0.18, 0.25]  # a window: its centre and its half-width
_IN_Z = {"newton.plane": "Unit disc", "newton.backdrop": "Basins", "newton.deflate": False, "newton.steps": None}
_LATTICE = _IN_Z | {"newton.mode": MANY, "newton.starts": LATTICE, "lab.z.spacing": 0.05}
_INTERVAL = _IN_Z | {"newton.mode": MANY, "newton.starts": INTERVAL, "lab.z.from": 0.93, "lab.z.to": 1.0}
_INTERVAL |= {"newton.backdrop": "Plain"}
PUBLISHED: dict[str, tuple[str, dict[str, Any]]] = {
    "Table 2: the path from 0.4 + 0.3i": (
        "ring",
        _IN_Z | {"newton.mode": ONE, "lab.z.start": "0.4 + 0.3i", "lab.window.z": _NEAR},
    ),
    "Table 1: a lattice finds all 7 zeros": ("ring", _LATTICE),
    "Figure 3: a lattice finds all 15": ("ring15", _LATTICE),
    "Table 4: 250 points miss two zeros": ("birth-death50", _INTERVAL | {"lab.z.count": 250}),
    "Table 4: 500 points find all 51": ("birth-death50", _INTERVAL | {"lab.z.count": 500}),
    "Table 6: pairs (z, α)": ("semi-markov", {"newton.steps": None}),
    "Theorem 4: several sources": ("three-sources", {"newton.mode": SYSTEM, "newton.steps": None}),
}


def prepare(model: Queue) -> None:
    """Reset the starts and zoom windows to their defaults, if the arrivals have changed. Those of a link stay."""
    matrices = {size: matrix.tobytes() for size, matrix in model.arrivals.D.items()}
    if st.session_state.get("lab.arrivals") == matrices:
        return
    is_first = "lab.arrivals" not in st.session_state
    st.session_state["lab.arrivals"] = matrices
    if not is_first:
        views.forget("lab.window.")
        views.forget(DRAGGED)
    for variable in SYMBOLS:
        radius = model.arrivals.delta if variable == "alpha" else 1.0
        centre = -radius if variable == "alpha" else 0.0
        start = centre + radius * (0.45 + 0.7j if variable == "alpha" else 0.4 + 0.3j)
        own = [centre + radius * point for point in (0.9, 0.5 + 0.5j, 0.5 - 0.5j, -0.5)]
        defaults = {
            "start": text.complex_number(start, 3),
            "spacing": float(f"{radius / 10:.1g}"),
            "from": float(f"{centre - radius:.3g}") if variable == "alpha" else 0.0,
            "to": centre + radius,
            "count": min(5 * model.arrivals.phases, 500),
            "own": ", ".join(text.complex_number(point, 3) for point in own),
        }
        for name, value in defaults.items():
            if not (is_first and f"lab.{variable}.{name}" in st.session_state):
                st.session_state[f"lab.{variable}.{name}"] = value


def open_published() -> None:
    """Load the model and settings of the experiment chosen in the menu “From the paper”."""
    name, settings = PUBLISHED[st.session_state["newton.published"]]
    session.adopt(example(name))
    prepare(session.current())
    st.session_state.pop("lab.window.z", None)
    st.session_state.update(settings)
