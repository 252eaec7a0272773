"""The complex-plane component, whose other half is ui/assets/plane.js.

Streamlit's own chart reports no clicks on a picture, and forgets its zoom when the figure changes.
"""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import plotly
import streamlit as st
from plotly.io.json import to_json_plotly

from engine.arrays import Array
from engine.roots.maps import Window

from ..figures.style import Figure
from .backdrops import Backdrop

LABEL_SCALE = 0.52  # labels take this share of the room that they do in the Queue page's smaller discs

_ASSETS = Path(__file__).resolve().parent.parent / "assets"
_SCRIPT, _STYLE = ((_ASSETS / name).read_text(encoding="utf-8") for name in ("plane.js", "plane.css"))


class Film(NamedTuple):
    """Points that move together, to be played and scrubbed in the browser."""

    points: Array  # a row for each frame
    colours: Sequence[str]
    captions: Sequence[str]
    positions: Array  # of each frame along the x-axis of the chart that follows the film
    marks: Sequence[int] = ()  # frames to tick on the scrubber
    seconds: float = 6.0
    dotted: bool = False  # mark every frame on the trails


def window(name: str, default: Window) -> Window:
    """The view that the user last chose in this plane."""
    chosen: Window = st.session_state.get(f"lab.window.{name}", default)
    return chosen


def plane(
    name: str,
    figure: Figure,
    views: dict[str, Window],
    *,
    backdrop: Backdrop | None = None,
    on_place: Callable[[complex], None] | None = None,
    follow_drags: bool = True,
    handles: Array | None = None,
    on_drag: Callable[[int, complex], None] | None = None,
    film: Film | None = None,
) -> None:
    """Draw a square figure with tools to zoom it. `views` are the windows that its buttons offer."""
    data: dict[str, Any] = {
        "square": True,
        "views": {label: _listed(view) for label, view in views.items()},
        "placing": on_place is not None,
        "followsDrags": follow_drags,
        "handles": [] if handles is None else [[float(z.real), float(z.imag)] for z in handles],
    }
    st.session_state["lab.backdrop"] = backdrop  # alive until the browser has fetched it
    if backdrop:
        data["backdrop"] = {"url": f"spectralq/backdrop/{backdrop.token}", "window": _listed(backdrop.window)}
    if film:
        data["film"] = film._asdict() | {"points": None, "x": film.points.real.copy(), "y": film.points.imag.copy()}

    def receive(event: str) -> None:
        numbers = _finite(st.session_state[f"plane-{name}"].get(event))
        if event == "window" and numbers and numbers[2] > 0:
            st.session_state[f"lab.window.{name}"] = Window(complex(*numbers[:2]), numbers[2])
        elif event == "place" and numbers and on_place:
            on_place(complex(*numbers[:2]))
        elif event == "drag" and numbers and on_drag:
            on_drag(int(numbers[2]), complex(*numbers[:2]))

    _mount(
        f"plane-{name}", figure, data, **{f"on_{e}_change": partial(receive, e) for e in ("window", "place", "drag")}
    )


def chart(name: str, figure: Figure, *, follows_film: bool = False) -> None:
    """An ordinary figure beside a plane. It shares the plane's Plotly, and can show where its film is."""
    _mount(f"chart-{name}", figure, {"follows": follows_film})


def _mount(key: str, figure: Figure, data: dict[str, Any], **callbacks: Any) -> None:
    # Registering again with the same source is free, and each of Streamlit's runtimes needs it once.
    component = st.components.v2.component("plane", js=_SCRIPT, css=_STYLE, isolate_styles=False)
    library = f"spectralq/plotly.min.js?v={plotly.__version__}"
    component(key=key, data={"json": to_json_plotly(data | {"figure": figure, "library": library})}, **callbacks)


def _listed(view: Window) -> list[float]:
    return [view.centre.real, view.centre.imag, view.half]


def _finite(sent: object) -> list[float]:
    """The browser sends three numbers, and a serial number that makes each message a change."""
    valid = isinstance(sent, list) and len(sent) == 4 and all(isinstance(x, int | float) for x in sent)
    return list(map(float, sent)) if valid and isinstance(sent, list) and np.isfinite(sent).all() else []
