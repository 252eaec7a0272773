"""The starts and zoom windows of the laboratory pages, and the settings of the published experiments.

Starts and windows are kept when the load or the service law changes, and reset when the arrivals do. Those of a typed
function have their own keys, and are reset when its disc changes.
"""

import math
from typing import Any

import streamlit as st

from engine import Queue, example
from engine.laboratory import Problem, TypedProblem, Variable, usual_spacing
from engine.queues import has_branches, zero_count
from engine.roots import Disc
from ui.components import text
from ui.state import session, views

PLANES: dict[str, Variable] = {"Disc Ω": "alpha", "Unit disc": "z"}
METHODS = ("Durand–Kerner", "Ehrlich–Aberth")

# The modes of the Newton page.
ONE = "One start"
MANY = "Many starts"
GOOD = "Good starts"
SYSTEM = "Several variables"

# The ways to lay out many starts.
LATTICE = "A lattice"
INTERVAL = "Points on an interval"
CONTOUR = "Contour integrals"
OWN = "Your own"

DRAGGED = "lab.dragged."  # followed by its index, the key of a start that was dragged
_TYPED = "typed"  # the name of the plane of a typed function
_QUEUE_WINDOWS = ("alpha", "z", "system", "paths", "loci", "curves", "lesson")
_OWN_STARTS = (0.9, 0.5 + 0.5j, 0.5 - 0.5j, -0.5)  # the first list of the user's own, in radii from the centre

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


def plane_of(problem: Problem) -> str:
    """Return the name under which the starts and the zoom of this problem are kept."""
    return _TYPED if isinstance(problem, TypedProblem) else problem.variable


def simultaneous_prefix(problem: Problem) -> str:
    """Return what precedes the keys of the Durand–Kerner page's settings for this problem."""
    return "own." if isinstance(problem, TypedProblem) else ""


def prepare(model: Queue) -> None:
    """Reset the starts and zoom windows to their defaults, if the arrivals have changed. Those of a link stay."""
    if not model.arrivals.is_markovian:
        return
    state = st.session_state
    branches = has_branches(model), zero_count(model)
    if state.setdefault("lab.branches", branches) != branches:
        state["lab.branches"] = branches
        for prefix in (DRAGGED, "lab.window.paths", "lab.window.loci"):
            views.forget(prefix)
    matrices = {size: matrix.tobytes() for size, matrix in model.arrivals.D.items()}
    if state.get("lab.arrivals") == matrices:
        return
    is_first = "lab.arrivals" not in state
    state["lab.arrivals"] = matrices
    if not is_first:
        views.forget(DRAGGED)
        for name in _QUEUE_WINDOWS:
            views.forget(f"lab.window.{name}")
    delta = model.arrivals.delta
    count = min(5 * model.arrivals.phases, 500)
    _reset("alpha", Disc(-delta, delta), 0.45 + 0.7j, -2 * delta, count, keep_link=is_first)
    _reset("z", Disc(0, 1), 0.4 + 0.3j, 0.0, count, keep_link=is_first)


def prepare_disc(disc: Disc, *, afresh: bool = False) -> None:
    """Reset the starts and zoom of a typed function, if its disc has changed. Typed starts stay, unless `afresh`."""
    state = st.session_state
    if state.get("lab.disc") == disc and not afresh:
        return
    is_first = "lab.disc" not in state and not afresh
    state["lab.disc"] = disc
    if not is_first:
        for prefix in (f"own.{DRAGGED}", f"lab.window.{_TYPED}", "lab.window.own."):
            views.forget(prefix)
    kept_keys = () if afresh else (f"lab.{_TYPED}.start", f"lab.{_TYPED}.own")
    typed = {key: state[key] for key in kept_keys if key in state}
    left = complex(disc.centre).real - disc.radius
    _reset(_TYPED, disc, 2 / 15 + 0.2j, left, 20, keep_link=is_first)
    state.update(typed)


def _reset(plane: str, disc: Disc, start: complex, left: float, count: int, *, keep_link: bool) -> None:
    """Set the starts of a plane. `start` is in radii from the centre, and the interval begins at `left`."""
    centre = disc.centre
    radius = disc.radius
    scale = min(abs(left) or radius, 2 * radius)
    decimals = 2 - math.floor(math.log10(scale))  # three significant digits at that scale
    own_starts = [text.point(centre + radius * offset, radius, 3) for offset in _OWN_STARTS]
    defaults = {
        "start": text.point(centre + radius * start, radius, 3),
        "spacing": usual_spacing(disc),
        "from": round(left, decimals),
        "to": float(complex(centre).real + radius),
        "count": count,
        "own": ", ".join(own_starts),
    }
    for name, value in defaults.items():
        if not (keep_link and f"lab.{plane}.{name}" in st.session_state):
            st.session_state[f"lab.{plane}.{name}"] = value


def open_published() -> None:
    """Load the model and settings of the experiment chosen in the menu “From the paper”."""
    name, settings = PUBLISHED[st.session_state["newton.published"]]
    session.adopt(example(name))
    prepare(session.current())
    st.session_state.pop("lab.window.z", None)
    st.session_state.update(settings)
