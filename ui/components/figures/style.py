"""Colours, axes and layout shared by all figures.

The colours are mid-tones that colour-blind readers can tell apart, so one figure serves both the light and the dark
theme.
"""

import html
import math
from typing import Any

import numpy as np

from engine.core import Array

Figure = dict[str, Any]  # Plotly's JSON: "data" and "layout"
Trace = dict[str, Any]  # one item of a figure's "data"

BLUE = "#3d8bd4"
ORANGE = "#e8862a"
GREEN = "#1fa588"
RED = "#d92d3a"
PINK = "#c06aa8"
GREY = "#8a93a0"
FAINT = "rgba(138,147,160,0.10)"
GRID = "rgba(138,147,160,0.22)"

ERROR_FLOOR = 1e-16  # about the unit roundoff; smaller errors, and zeros, are drawn here on a logarithmic axis

_FEW_DECADES = 2  # a logarithmic axis that spans fewer has too few powers of ten to serve as its ticks
_DECADES_FOR_ROUND_TICKS = 0.6  # one that spans more has room for ticks at 1, 2 and 5
_PLAIN_EXPONENT = 4  # numbers within so many decades of 1 are written without a power of ten
_MOST_STEPS = 200  # that are drawn of a long iteration

INK = "#161c24"
_LEGEND = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal", "font": {"size": 12}}
_HOVER = {"bgcolor": INK, "font": {"color": "white"}}
NO_HOVER = {"hoverinfo": "skip", "hovertemplate": ""}
ON_PICTURE = {"size": 12, "color": "white", "weight": 600, "shadow": ", ".join([f"0 0 2.5px {INK}"] * 4)}

# Chosen by a search that keeps every pair apart under all three kinds of dichromacy, as simulated by
# Machado, Oliveira and Fernandes (2009).
_ZERO_COLOURS = (ORANGE, BLUE, "#90c8a0", "#d080b0", "#f8d050", "#68d8f8", "#4850c0", "#a83808", "#c8d880", "#885040")


def zero_colour(index: int) -> str:
    """Return the colour that the zero with this index, counted from 0, has on every plot and table."""
    return _ZERO_COLOURS[index % len(_ZERO_COLOURS)]


def escaped(words: str) -> str:
    """Escape a user's label, since Plotly interprets some HTML tags."""
    return html.escape(words, quote=False)


def translucent(colour: str, opacity: float) -> str:
    """Convert a colour #rrggbb to rgba with this opacity."""
    red = int(colour[1:3], 16)
    green = int(colour[3:5], 16)
    blue = int(colour[5:], 16)
    return f"rgba({red},{green},{blue},{opacity})"


def log_axis(title: str, values: Array, most_ticks: int = 6) -> dict[str, Any]:
    """Return a logarithmic axis whose ticks are spaced to suit these values."""
    logs = np.log10(values[np.isfinite(values) & (values > 0)])
    span = float(np.ptp(logs)) if len(logs) else 1.0
    axis = {"title": title, "type": "log"}
    if span < _FEW_DECADES and abs(logs).max(initial=0) < _PLAIN_EXPONENT:
        ticks = "D2" if span > _DECADES_FOR_ROUND_TICKS else None
        return axis | {"dtick": ticks, "tickformat": ",~f"}
    decades_a_tick = max(1, math.ceil(span / most_ticks))
    return axis | {"dtick": decades_a_tick, "minexponent": 0}


def scaled_axis(title: str, values: Array, *, log: bool) -> dict[str, Any]:
    """Return a logarithmic axis for these values if `log` is true, and otherwise a linear one."""
    return log_axis(title, values) if log else {"title": title}


def zero_axis(count: int) -> dict[str, Any]:
    """Return the axis of a chart with a bar for each of so many zeros."""
    tick_step = 1 if count <= 20 else 5 * (count // 60 + 1)
    return {"title": "Zero", "showgrid": False, "dtick": tick_step}


def log_spaced_steps(count: int) -> Array:
    """Choose at most 200 of the step numbers 1 to `count`, evenly spaced on a logarithmic axis."""
    steps = np.geomspace(1, max(count, 1), _MOST_STEPS).round()
    return np.unique(steps).astype(int)[:count]


def scatter(x: Any, y: Any, mode: str, **properties: Any) -> Trace:
    """Return a trace of lines, markers or text, with any further properties that Plotly knows."""
    return {"x": x, "y": y, "mode": mode} | properties


def complex_scatter(points: Array, mode: str, **properties: Any) -> Trace:
    """Return such a trace of points in the complex plane."""
    return scatter(points.real.copy(), points.imag.copy(), mode, **properties)


def bars(x: Any, y: Any, colour: str | list[str], **properties: Any) -> Trace:
    """Return a trace of bars, in one colour or in one each."""
    return {"type": "bar", "x": x, "y": y, "marker": {"color": colour}} | properties


def line(name: str, x: Any, y: Any, colour: str, **look: Any) -> Trace:
    """Return a line trace. `look` holds Plotly's line properties, such as width and dash."""
    look = {"color": colour, "width": 1.8} | look
    return scatter(np.array(x), np.array(y), "lines", name=name, line=look, hovertemplate="%{y:.4~g}")


def dot(x: float, y: float, colour: str, size: int = 13, **look: Any) -> Trace:
    """Return a trace that marks one point. `look` holds Plotly's marker properties."""
    marker = {"color": colour, "size": size} | look
    return scatter([x], [y], "markers", marker=marker, showlegend=False, hoverinfo="skip")


def ring(x: float, y: float, size: int) -> Trace:
    """Return a trace that rings one point."""
    return dot(x, y, ORANGE, size, symbol="circle-open", line={"width": 2.5})


def rule(axis: str, at: float, words: str = "") -> dict[str, Any]:
    """Return a labelled dashed line across the figure, at the value `at` of the axis x or y."""
    other = "y" if axis == "x" else "x"
    ends = {f"{axis}0": at, f"{axis}1": at, f"{other}0": 0, f"{other}1": 1, f"{other}ref": "paper"}
    label: dict[str, Any] = {"text": f"  {words}", "textposition": "end" if axis == "x" else "start", "textangle": 0}
    label |= {"xanchor": "left", "yanchor": "top", "font": {"color": GREY, "size": 12}}
    return ends | {"type": "line", "line": {"color": GREY, "width": 1.2, "dash": "dash"}, "label": label}


def figure(traces: list[dict[str, Any]], height: int, x: dict[str, Any], y: dict[str, Any], **layout: Any) -> Figure:
    """Assemble a figure from its traces and the settings of its two axes, each of which must have a title."""
    axis = {"showgrid": True, "gridcolor": GRID, "zeroline": False, "automargin": True, "exponentformat": "power"}
    axis |= {"tickfont": {"size": 12}, "minexponent": 4, "separatethousands": True, "ticklabelstandoff": 3}
    y_standoff = 14 if y.get("type") == "log" else 6
    frame: dict[str, Any] = {
        "height": height,
        "margin": {"l": 4, "r": 8, "t": 8, "b": 4},
        "xaxis": axis | x | {"title": _title(x["title"], 4)},
        "yaxis": axis | y | {"title": _title(y["title"], y_standoff)},
        "legend": _LEGEND,
    }
    if layout.get("hovermode") == "x unified":
        frame["hoverlabel"] = _HOVER
        frame["xaxis"] |= {"spikecolor": GREY, "spikethickness": 1}
    else:
        traces = [_named_in_hover(trace) for trace in traces]
    return {"data": traces or [{"x": [], "y": []}], "layout": frame | layout}


def _named_in_hover(trace: dict[str, Any]) -> dict[str, Any]:
    """Move the trace's name into its hover box. Plotly puts it outside, in a colour that may be too pale to read."""
    template = trace.get("hovertemplate")
    if not template or "<extra>" in template:
        return trace
    name = "%{fullData.name}<br>" if trace.get("name") else ""
    return trace | {"hovertemplate": f"{name}{template}<extra></extra>"}


def _title(words: str, standoff: int) -> dict[str, Any]:
    return {"text": words, "standoff": standoff, "font": {"size": 13}}
