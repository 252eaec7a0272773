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
from . import simulated, style, zeros

_LOG_RANGE = 300  # values that span a larger ratio get a logarithmic scale
_FEW_WHOLE = 8  # an axis of whole numbers that spans fewer has a tick at each
_MOST_COLOUR_STEPS = 7  # between the ticks of a logarithmic colour bar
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
    factor = 1.0
    if dimension is TIME:
        largest = float(abs(values[np.isfinite(values)]).max(initial=0))
        factor, unit = text.handy_unit(largest, unit)
    return factor, with_unit(label, dimension, unit)


def add_intervals(trace: style.Trace, intervals: Sequence[tuple[float, float] | None], factor: float) -> None:
    """Give the simulated points of a curve or a heat map their confidence intervals, times `factor`."""
    if not any(intervals):
        return
    ends = np.array([interval or (np.nan, np.nan) for interval in intervals])
    low, high = ends.T * factor
    words = np.array([_interval_words(*pair) for pair in zip(low, high, strict=True)])
    template, tag, rest = trace["hovertemplate"].partition("<extra>")
    trace["hovertemplate"] = f"{template}%{{text}}{tag}{rest}"
    is_heat_map = "z" in trace
    if is_heat_map:
        trace["text"] = words.reshape(trace["z"].T.shape).T.tolist()
        return
    trace["text"] = words.tolist()
    trace["error_y"] = simulated.error_bars(trace["y"], low, high, unbounded=np.nan)
    if trace["name"] == "Computed" and all(intervals):
        trace["name"] = "Simulated"


def _interval_words(low: float, high: float) -> str:
    """Return the line of a hover box for an interval, or nothing if its ends are NaN."""
    return f"<br>simulated: {low:.3g} to {high:.3g}" if low <= high else ""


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
            traces.append(_red_marks(name, x, y, where, notes, look))
    ends = np.log10(x) if log_x else x
    pad = 0.02 * float(np.ptp(ends)) or 0.5
    across = style.scaled_axis(titles[0], x, log=log_x) | {"range": [ends.min() - pad, ends.max() + pad]}
    if not log_x and _are_few_whole(x):
        across["dtick"] = 1
    up = style.scaled_axis(titles[1], y, log=_is_wide(y))
    top = {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}
    return style.figure(traces, height, across, up, yaxis2=top, showlegend=True)


def _red_marks(name: str, x: Array, y: Array, where: Array, notes: list[str], symbol: str) -> style.Trace:
    """Mark some points of a curve, with their notes. Those without a finite value stand at the top of the plot."""
    marker = {"symbol": symbol, "size": 10, "color": style.RED}
    hover = [_wrapped(notes[i]) for i in np.flatnonzero(where)]
    marks = style.scatter(x[where], y[where], "markers", name=name, marker=marker, hovertext=hover, hoverinfo="text")
    if not np.isfinite(y[where]).all():
        marks |= {"y": np.full(where.sum(), 0.97), "yaxis": "y2"}
    return marks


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
        cells["colorbar"] |= _power_ticks(shade)
    x = style.scaled_axis(titles[0], axes[0], log=logs[0]) | {"showgrid": False}
    y = style.scaled_axis(titles[1], axes[1], log=logs[1]) | {"showgrid": False}
    return style.figure([cells, _crosses(axes, notes)], height, x, y)


def _power_ticks(exponents: Array) -> dict[str, Any]:
    """Return the ticks of a colour bar whose values are these logarithms to base ten."""
    low = math.ceil(np.nanmin(exponents))
    high = math.floor(np.nanmax(exponents))
    step = max(math.ceil((high - low) / _MOST_COLOUR_STEPS), 1)
    powers = list(range(low, high + 1, step))
    labels = [f"10<sup>{power}</sup>".replace("-", "−") for power in powers]
    return {"tickvals": powers, "ticktext": labels}


def _crosses(axes: list[Array], notes: list[list[str]]) -> style.Trace:
    """Put a cross on each cell of a heat map that has a note."""
    marker = {"symbol": "x", "size": 8, "color": style.RED}
    crosses = style.scatter([], [], "markers", marker=marker, showlegend=False, hovertext=[], hoverinfo="text")
    for y, row in zip(axes[1], notes, strict=True):
        for x, note in zip(axes[0], row, strict=True):
            if note:
                crosses["x"].append(x)
                crosses["y"].append(y)
                crosses["hovertext"].append(_wrapped(note))
    return crosses


def sizing_figure(chart: Chart, height: int) -> style.Figure:
    """Plot the values that a sizing tried, with the target as a line and each answer ringed."""
    looks = (style.BLUE, "solid"), (style.GREEN, "dot")
    traces = []
    for search, (colour, dash) in zip(chart.lines, looks, strict=False):
        line = style.line(search.name, search.x, search.y, colour, dash=dash)
        line |= {"mode": "lines+markers", "marker": {"size": 6}, "hovertemplate": _hover(chart.titles, "xy")}
        intervals = [(low, high) if low <= high else None for low, high in zip(search.low, search.high, strict=True)]
        add_intervals(line, intervals, 1)
        traces.append(line)
        traces += [style.ring(x, y, 17) for x, y in zip(search.x, search.y, strict=True) if x == search.answer]
    tried = np.concatenate([search.x for search in chart.lines])
    x_axis: dict[str, Any] = {"title": chart.titles[0]}
    if len(tried) and _are_few_whole(tried):
        x_axis["dtick"] = 1
    rule = style.rule("y", chart.target, "target")
    rule["label"] |= {"textposition": "middle"}  # an answer is often at one end, where its ring would cover the word
    return style.figure(traces, height, x_axis, _measure_axis(chart), shapes=[rule], showlegend=True)


def _measure_axis(chart: Chart) -> dict[str, Any]:
    """Return the vertical axis of a sizing, which has room for the target and for every value that was tried."""
    axis: dict[str, Any]
    if chart.linear:
        axis = {"title": chart.titles[1]} | ({"range": [0, 1.03]} if chart.shares else {})
    else:
        values = np.concatenate([[chart.target], *(search.y for search in chart.lines)])
        ends = np.array([values.min() / 2, values.max() * 2])
        axis = style.log_axis(chart.titles[1], ends) | {"range": np.log10(ends)}
    if chart.in_percent:
        axis["tickformat"] = "~p"
    return axis


def overlay_figure(curves: dict[str, Curve | None], titles: tuple[str, str], depth: float, height: int) -> style.Figure:
    """Plot one tail for each scenario, down to the probability `depth`."""
    traces = []
    for (name, curve), (colour, dash, _) in zip(curves.items(), SCENARIO_LOOKS, strict=False):
        if curve:
            line = style.scatter(curve.x, curve.y, "lines", name=style.escaped(name))
            traces.append(line | {"line": {"color": colour, "dash": dash}, "hovertemplate": "%{x:.5~g}: %{y:.4~g}"})
    y = style.log_axis(titles[1], np.array([depth, 1])) | {"range": [math.log10(depth), 0.1]}
    return style.figure(traces, height, {"title": titles[0]}, y, showlegend=False)


def zeros_overlay(found: dict[str, Array | None], height: int) -> style.Figure:
    """Plot each scenario's zeros in the unit disc."""
    disc = Disc(0, 1)
    traces = [zeros.rim(disc)]
    for (name, z), (colour, _, symbol) in zip(found.items(), SCENARIO_LOOKS, strict=False):
        if z is not None:
            marker = {"color": colour, "symbol": f"{symbol}-open", "size": 9, "line": {"width": 1.8}}
            dots = style.scatter(z.real, z.imag, "markers", name=style.escaped(name), marker=marker)
            traces.append(dots | {"hovertemplate": "%{x:.6~g} %{y:+.6~g}i"})
    known = [z for z in found.values() if z is not None]
    window = zeros.fitted(disc, np.concatenate([np.ones(1), *known]))
    return zeros.plane_figure("z", traces, window, height)


def _hover(titles: Sequence[str], fields: Sequence[str]) -> str:
    lines = (f"{title}: %{{{field}:.4~g}}" for title, field in zip(titles, fields, strict=True))
    return "<br>".join(lines) + "<extra></extra>"


def _wrapped(note: str) -> str:
    return "<br>".join(map(style.escaped, textwrap.wrap(note, 55)))


def _are_few_whole(values: Array) -> bool:
    """Say whether the values are whole numbers, and so close together that an axis needs a tick at each."""
    return bool(np.ptp(values) < _FEW_WHOLE and not (values % 1).any())


def _is_wide(values: Array) -> bool:
    """Say whether the positive values span enough decades for a logarithmic scale."""
    positive = values[np.isfinite(values) & (values > 0)]
    return bool(len(positive) and positive.max() > _LOG_RANGE * positive.min())
