"""Colours and layout shared by all figures.

The colours are mid-tones of Okabe and Ito's and of Tol's sets for colour-blind readers, so the
same figure reads on a light and on a dark page, and need not know which it is on.
"""

from typing import Any

import plotly.graph_objects as go

BLUE, ORANGE, GREEN = "#3d8bd4", "#e8862a", "#1fa588"
GREY = "#8a93a0"
FAINT = "rgba(138,147,160,0.10)"
GRID = "rgba(138,147,160,0.22)"

_ZERO_COLOURS = (ORANGE, BLUE, GREEN, "#cc79a7", "#d9b625", "#6fc3e8", "#8e6bd1", "#d1503c", "#93b548", "#a3785a")


def zero_colour(index: int) -> str:
    """The colour of the zero with this index, counted from 0, on every plot and table."""
    return _ZERO_COLOURS[index % len(_ZERO_COLOURS)]


def figure(traces: list[dict[str, Any]], height: int, x: dict[str, Any], y: dict[str, Any], **layout: Any) -> go.Figure:
    axis = {"showgrid": True, "gridcolor": GRID, "zeroline": False, "automargin": True, "exponentformat": "power"}
    axis |= {"tickfont": {"size": 12}, "minexponent": 4, "separatethousands": True}
    frame = {
        "height": height,
        "margin": {"l": 4, "r": 8, "t": 8, "b": 4},
        "xaxis": axis | x | {"title": _title(x["title"], 4)},
        "yaxis": axis | y | {"title": _title(y["title"], 14 if y.get("type") == "log" else 6)},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "font": {"size": 12}},
    }
    return go.Figure(traces, frame | layout)


def _title(words: str, standoff: int) -> dict[str, Any]:
    return {"text": words, "standoff": standoff, "font": {"size": 13}}
