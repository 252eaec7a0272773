"""The interactive plot of the complex plane. Its browser side is ui/assets/plane.js."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import streamlit as st

from engine.core import Array
from engine.laboratory import Window
from engine.roots import Disc
from ui.components import charts
from ui.components.figures.style import Figure

from .backdrops import Backdrop

_FARTHEST = 1e8  # in radii; from a start that is farther away no step is taken
OnPlace = Callable[[complex], None]  # receives the point that was clicked
LABEL_SCALE = 0.52  # the size of a label relative to this plot, as a fraction of that in the Queue page's discs


class Animation(NamedTuple):
    """Points that move together, for playback in the browser.

    `points` has a row for each frame and a column for each colour. Each frame has a caption, and a position on the
    x-axis of any chart that shows a cursor. `marks` are the frames that get a tick on the slider, and `seconds` is the
    playing time. With `dotted`, the trails have a dot at every frame.
    """

    points: Array
    colours: Sequence[str]
    captions: Sequence[str]
    positions: Array
    marks: Sequence[int] = ()
    seconds: float = 6.0
    dotted: bool = False


def window(name: str, default: Window) -> Window:
    """Return the view that the user last chose in this plane, or else the default."""
    x, y, half = st.session_state.get(f"lab.window.{name}") or _listed(default)
    return Window(complex(x, y), half)


def bring_into_view(name: str, default: Window, point: complex, disc: Disc) -> None:
    """Move the view to a point that is outside it. If the point is outside the disc too, show both."""
    view = window(name, default)
    offset = point - view.centre
    reach = abs(point - disc.centre)
    is_out_of_view = max(abs(offset.real), abs(offset.imag)) > view.half
    if not (is_out_of_view and reach < _FARTHEST * disc.radius):
        return
    if reach <= disc.radius:
        moved = Window(point, view.half)
    else:
        midway = (point + disc.centre) / 2
        moved = Window(midway, 0.6 * reach + disc.radius)
    st.session_state[f"lab.window.{name}"] = _listed(moved)


def plane(
    name: str,
    figure: Figure,
    views: dict[str, Window],
    *,
    backdrop: Backdrop | None = None,
    on_place: OnPlace | None = None,
    follow_drags: bool = True,
    handles: Array | None = None,
    on_drag: Callable[[int, complex], None] | None = None,
    animation: Animation | None = None,
) -> None:
    """Draw a square figure with tools to zoom and pan.

    `views` are the windows that its buttons offer. A click calls `on_place` with the point, and with `follow_drags` so
    does every move of a drag. `handles` are points that can be dragged, which calls `on_drag` with the handle's index
    and new position.
    """
    data: dict[str, Any] = {
        "name": name,
        "figure": figure,
        "views": {label: _listed(view) for label, view in views.items()},
        "placing": on_place is not None,
        "followsDrags": follow_drags,
        "handles": [] if handles is None else [[float(z.real), float(z.imag)] for z in handles],
    }
    previous = st.session_state.get("lab.backdrop")
    st.session_state["lab.backdrop"] = backdrop  # keeps it alive until the browser has fetched it
    if backdrop:
        data["backdrop"] = {"url": f"spectralq/backdrop/{backdrop.token}", "window": _listed(backdrop.window)}
    if backdrop and previous and previous is not backdrop:
        backdrop.take_over_from(previous)
    if animation:
        x = animation.points.real.copy()
        y = animation.points.imag.copy()
        data["animation"] = animation._asdict() | {"points": None, "x": x, "y": y}

    def receive(event: str) -> None:
        numbers = _finite(st.session_state[f"plane-{name}"].get(event))
        if not numbers:
            return
        x, y, detail, _ = numbers  # the detail is a window's half-width, or a handle's index
        if event == "window" and detail > 0:
            st.session_state[f"lab.window.{name}"] = [x, y, detail]
        elif event == "place" and on_place:
            on_place(complex(x, y))
        elif event == "drag" and on_drag:
            on_drag(int(detail), complex(x, y))

    callbacks = {f"on_{event}_change": partial(receive, event) for event in ("window", "place", "drag")}
    charts.mount("Plane", f"plane-{name}", data, **callbacks)


def _listed(view: Window) -> list[float]:
    return [view.centre.real, view.centre.imag, view.half]


def _finite(sent: object) -> list[float]:
    """Validate a message from the browser, and return its numbers, or an empty list if it is malformed.

    A message has three numbers, and a time stamp that makes Streamlit treat every message as a change.
    """
    if not isinstance(sent, list) or len(sent) != 4:
        return []
    if not all(isinstance(number, int | float) for number in sent):
        return []
    return list(map(float, sent)) if np.isfinite(sent).all() else []
