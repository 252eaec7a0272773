"""Figures of the What if page: parameter sweeps, sizing, and comparisons of scenarios."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.core import TIME, Array, Dimension, with_unit
from engine.decisions import Chart
from engine.roots import Disc
from engine.studies import Curve

from .. import text
from . import style, zeros

_LOG_RANGE = 300  # values that span a larger ratio get a logarithmic scale
_FEW_WHOLE = 8  # an axis of whole numbers that spans fewer has a tick at each
SCENARIO_LOOKS = (
    (style.BLUE, "solid", "circle"),
    (style.ORANGE, "dash", "square"),
    (style.GREEN, "dot", "diamond"),
    (style.PINK, "dashdot", "triangle-up"),
    ("#b8960c", "longdash", "triangle-down"),
    ("#7a7fe0", "longdashdot", "star"),
    (style.GREY, "solid", "hexagon"),
)


def in_handy_unit(label: str, dimension: Dimension, values: Array, unit: str | None) -> tuple[float, str]:
    """Return the factor that converts the values on an axis to the unit in which they read best, and its title."""
    largest = float(abs(values[np.isfinite(values)]).max(initial=0))
    factor, unit = text.handy_unit(largest, unit) if dimension is TIME else (1.0, unit)
    return factor, with_unit(label, dimension, unit)


def add_intervals(trace: style.Trace, intervals: Sequence[tuple[float, float] | None], factor: float) -> None:
    """Give the simulated points of a curve or a heat map their confidence intervals, times `factor`."""
    if not any(intervals):
        return
    low, high = np.array([interval or (np.nan, np.nan) for interval in intervals]).T * factor
    words = np.array([f"<br>simulated: {a:.3g} to {b:.3g}" if a <= b else "" for a, b in zip(low, high, strict=True)])
    template, tag, rest = trace["hovertemplate"].partition("<extra>")
    trace["hovertemplate"] = f"{template}%{{text}}{tag}{rest}"
    trace["text"] = (words.reshape(trace["z"].T.shape).T if "z" in trace else words).tolist()
    if "z" not in trace:
        above, below = (
            np.where(np.isfinite(high), high - trace["y"], np.nan),
            np.minimum(trace["y"] - low, 0.95 * trace["y"]),
        )
        trace["error_y"] = {"array": above, "arrayminus": below, "thickness": 1.2, "width": 3}
        trace["name"] = "Simulated" if trace["name"] == "Computed" and all(intervals) else trace["name"]


def curve_figure(
    x: Array,
    y: Array,
    bounds: Sequence[tuple[float, float] | None],
    notes: list[str],
    titles: tuple[str, str],
    log_x: bool,
    height: int,
) -> style.Figure:
    """Plot a sweep of one parameter. A point with a note is ringed, or is a cross at the top if it has no value.

    One that has only `bounds` is left off the curve, and is a triangle that points to where the value lies.
    """
    is_bound = np.array([*map(bool, bounds)])
    is_open = np.array([bool(ends and math.isinf(ends[1])) for ends in bounds])
    line = style.line("Computed", x, np.where(is_bound, np.nan, y), style.BLUE, width=2.5)
    traces = [line | {"mode": "lines+markers", "marker": {"size": 5}, "hovertemplate": _hover(titles, "xy")}]
    noted = np.array([*map(bool, notes)])
    known = np.isfinite(y)
    for name, where, look in (
        ("No answer", noted & np.isnan(y), "x"),
        ("Infinite", np.isinf(y), "star"),
        ("With a warning", noted & known & ~is_bound, "circle-open"),
        ("Above this", known & is_open, "triangle-up-open"),
        ("Below this", known & is_bound & ~is_open, "triangle-down-open"),
    ):
        if where.any():
            marks = {"name": name, "x": x[where], "mode": "markers", "hoverinfo": "text"}
            marks |= {"y": y[where]} if known[where].all() else {"y": np.full(where.sum(), 0.97), "yaxis": "y2"}
            marks["hovertext"] = [_wrapped(notes[i]) for i in np.flatnonzero(where)]
            traces.append(marks | {"marker": {"symbol": look, "size": 10, "color": style.RED}})
    pad = 0.02 * float(np.ptp(ends := np.log10(x) if log_x else x)) or 0.5
    across = style.scaled_axis(titles[0], x, log=log_x) | {"range": [ends.min() - pad, ends.max() + pad]}
    across |= {"dtick": 1} if np.ptp(x) < _FEW_WHOLE and not log_x and not (x % 1).any() else {}
    up = style.scaled_axis(titles[1], y, log=_is_wide(y))
    top = {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}
    return style.figure(traces, height, across, up, yaxis2=top, showlegend=True)


def map_figure(
    axes: list[Array], z: Array, notes: list[list[str]], titles: list[str], logs: list[bool], height: int
) -> style.Figure:
    """Draw a sweep of two parameters as a heat map, with a cross on each cell that has a note."""
    wide = _is_wide(z)
    with np.errstate(divide="ignore"):
        shade = np.log10(z) if wide else z
    shade = np.where(np.isfinite(shade), shade, np.nan)
    cells: dict[str, Any] = {"type": "heatmap", "x": axes[0], "y": axes[1], "z": shade}
    cells |= {"customdata": z, "colorscale": "Viridis", "hoverongaps": False, "xgap": 1, "ygap": 1}
    cells["hovertemplate"] = _hover(titles, ["x", "y", "customdata"])
    cells["colorbar"] = {"thickness": 10, "title": {"text": titles[2], "side": "right"}}
    if wide:
        low, high = math.ceil(np.nanmin(cells["z"])), math.floor(np.nanmax(cells["z"]))
        powers = list(range(low, high + 1, max(math.ceil((high - low) / 7), 1)))
        cells["colorbar"] |= {"tickvals": powers, "ticktext": [f"10<sup>{k}</sup>".replace("-", "−") for k in powers]}
    noted = [(i, j) for j, row in enumerate(notes) for i, note in enumerate(row) if note]
    marks = style.scatter([axes[0][i] for i, _ in noted], [axes[1][j] for _, j in noted], "markers", showlegend=False)
    marks |= {"hovertext": [_wrapped(notes[j][i]) for i, j in noted], "hoverinfo": "text"}
    x, y = (style.scaled_axis(titles[k], axes[k], log=logs[k]) | {"showgrid": False} for k in (0, 1))
    return style.figure([cells, marks | {"marker": {"symbol": "x", "size": 8, "color": style.RED}}], height, x, y)


def sizing_figure(chart: Chart, height: int) -> style.Figure:
    """Plot the values that a sizing tried, with the target as a line and each answer ringed."""
    traces: list[dict[str, Any]] = []
    for one, (colour, dash) in zip(chart.lines, ((style.BLUE, "solid"), (style.GREEN, "dot")), strict=False):
        line = style.line(one.name, one.x, one.y, colour, dash=dash)
        line |= {"mode": "lines+markers", "marker": {"size": 6}, "hovertemplate": _hover(chart.titles, "xy")}
        add_intervals(
            line, [(low, high) if low <= high else None for low, high in zip(one.low, one.high, strict=True)], 1
        )
        traces += [line, *(style.ring(x, y, 17) for x, y in zip(one.x, one.y, strict=True) if x == one.answer)]
    values = np.concatenate([[chart.target], *(one.y for one in chart.lines)])
    ends = np.array([values.min() / 2, values.max() * 2])
    y_axis = style.log_axis(chart.titles[1], ends) | {"range": np.log10(ends)}
    y_axis = {"title": chart.titles[1], "range": [0, 1.03]} if chart.linear else y_axis
    y_axis |= {"tickformat": "~p"} if chart.in_percent else {}
    x = np.concatenate([one.x for one in chart.lines])
    ticks = {"dtick": 1} if len(x) and np.ptp(x) < _FEW_WHOLE and not (x % 1).any() else {}
    rule = style.rule("y", chart.target, "target")
    return style.figure(traces, height, {"title": chart.titles[0]} | ticks, y_axis, shapes=[rule], showlegend=True)


def overlay_figure(curves: dict[str, Curve | None], titles: tuple[str, str], depth: float, height: int) -> style.Figure:
    """Plot one tail for each scenario, down to the probability `depth`."""
    traces = [
        {
            "name": style.escaped(name),
            "x": curve.x,
            "y": curve.y,
            "mode": "lines",
            "line": {"color": colour, "dash": dash},
        }
        | {"hovertemplate": "%{x:.5~g}: %{y:.4~g}"}
        for (name, curve), (colour, dash, _) in zip(curves.items(), SCENARIO_LOOKS, strict=False)
        if curve
    ]
    y = style.log_axis(titles[1], np.array([depth, 1])) | {"range": [math.log10(depth), 0.1]}
    return style.figure(traces, height, {"title": titles[0]}, y, showlegend=False)


def zeros_overlay(found: dict[str, Array | None], height: int) -> style.Figure:
    """Plot each scenario's zeros in the unit disc."""
    traces = [
        {
            "name": style.escaped(name),
            "x": z.real,
            "y": z.imag,
            "mode": "markers",
            "hovertemplate": "%{x:.6~g} %{y:+.6~g}i",
        }
        | {"marker": {"color": colour, "symbol": f"{symbol}-open", "size": 9, "line": {"width": 1.8}}}
        for (name, z), (colour, _, symbol) in zip(found.items(), SCENARIO_LOOKS, strict=False)
        if z is not None
    ]
    points, disc = np.concatenate([np.ones(1), *(z for z in found.values() if z is not None)]), Disc(0, 1)
    return zeros.plane_figure("z", [zeros.rim(disc), *traces], zeros.fitted(disc, points), height)


def _hover(titles: Sequence[str], fields: Sequence[str]) -> str:
    lines = (f"{title}: %{{{field}:.4~g}}" for title, field in zip(titles, fields, strict=True))
    return "<br>".join(lines) + "<extra></extra>"


def _wrapped(note: str) -> str:
    return "<br>".join(map(style.escaped, textwrap.wrap(note, 55)))


def _is_wide(values: Array) -> bool:
    """Say whether the positive values span enough decades for a logarithmic scale."""
    positive = values[np.isfinite(values) & (values > 0)]
    return bool(len(positive) and positive.max() > _LOG_RANGE * positive.min())
