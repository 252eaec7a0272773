"""Figures of a priority queue. A class has one colour, and service in order of arrival is dashed or hatched."""

from collections.abc import Sequence

import numpy as np

from engine.core import TIME, with_unit
from engine.studies import DEPTH, TimeSummary

from .. import tables
from . import style
from .what_if import SCENARIO_LOOKS

Summaries = Sequence[tuple[TimeSummary, TimeSummary]]
PLAIN = "In order of arrival"
TIMES = {"wait": "wait", "sojourn": "response time"}  # what the page calls each of the engine's times
_SHOWN_ERROR = 5e-4  # relative; a smaller error does not affect the three digits on a bar
_NAME_WIDTH = 22  # characters
_LEAST_TOP = 1e-300  # of the logarithmic axis, which needs a positive end even if nobody waits


def colour(index: int) -> str:
    """Return the colour of the class with this index, counted from 0."""
    return SCENARIO_LOOKS[index][0]


def short(names: Sequence[str]) -> list[str]:
    """Return the numbered and shortened names of the classes."""
    return [_short_name(number, name) for number, name in enumerate(names, 1)]


def _short_name(number: int, name: str) -> str:
    if not name:
        return f"Class {number}"
    if len(name) > _NAME_WIDTH:
        name = name[: _NAME_WIDTH - 1] + "…"
    return f"{number}. {name}".strip()


def percentile(found: TimeSummary) -> float:
    """Return the 99th percentile, rounded to its trustworthy digits if it is rough. It is NaN if it has none."""
    return tables.rounded(found.percentile, found.percentile_error) if found.rough else found.percentile


def tails_figure(
    names: Sequence[str], found: Summaries, time: str, unit: tuple[float, str | None], height: int
) -> style.Figure:
    """Plot each class's tail of the `time`, with priorities and without. `unit` is a factor and the unit it gives."""
    factor, shown_unit = unit
    labels = [style.escaped(name) for name in short(names)]
    traces = []
    peaks = [_LEAST_TOP]
    for index, (label, (own, plain)) in enumerate(zip(labels, found, strict=True)):
        traces.append(style.line(label, factor * own.tail.x, own.tail.y, colour(index), width=2.6))
        plain_label = f"{label}, {PLAIN.lower()}"
        without = style.line(plain_label, factor * plain.tail.x, plain.tail.y, colour(index), dash="dash", width=1.4)
        traces.append(without | {"showlegend": False})
        peaks += [np.nanmax(summary.tail.y, initial=0) for summary in (own, plain)]
    traces.append(style.line(PLAIN, [None], [None], style.GREY, dash="dash", width=1.4))
    highest = float(max(peaks))
    span = np.array([min(DEPTH, highest / 100), highest])
    x = {"title": with_unit("Time t", TIME, shown_unit), "rangemode": "tozero"}
    y = style.log_axis(f"P({TIMES[time]} > t)", span) | {"range": np.log10(span * [1, 1.3]).tolist()}
    return style.figure(traces, height, x, y)


def percentiles_figure(
    names: Sequence[str], found: Summaries, time: str, unit: tuple[float, str | None], height: int
) -> style.Figure:
    """Plot each class's 99th percentile, with priorities and without. One that is not known has words for its bar."""
    factor, shown_unit = unit
    labels = [style.escaped(name) for name in short(names)]
    colours = [colour(index) for index in range(len(names))]
    with_priorities = _bars(labels, [own for own, _ in found], factor, colours, "With priorities")
    without = _bars(labels, [plain for _, plain in found], factor, colours, PLAIN)
    without["marker"] = {"color": colours, "pattern": {"shape": "/", "bgcolor": style.FAINT, "solidity": 0.35}}
    traces = [with_priorities, without]
    title = with_unit(f"99th percentile of the {TIMES[time]}", TIME, shown_unit)
    y: dict[str, object] = {"title": title, "rangemode": "tozero"}
    has_bars = any(any(trace["y"]) for trace in traces)  # without any, a scale would mean nothing
    y |= {"showticklabels": has_bars, "showgrid": has_bars}
    figure = style.figure(traces, height, {"title": "Class", "type": "category", "showgrid": False}, y, barmode="group")
    figure["layout"]["margin"]["t"] = 24
    figure["layout"]["yaxis"]["title"]["standoff"] = 14
    return figure


def _bars(labels: list[str], found: list[TimeSummary], factor: float, colours: list[str], name: str) -> style.Trace:
    heights = factor * np.array([percentile(summary) for summary in found])
    unknown = np.isnan(heights)
    texts = [_bar_text(summary) for summary in found]
    look = {"texttemplate": texts, "textposition": "outside", "cliponaxis": False, "constraintext": "none"}
    look |= {"hovertemplate": [f"{name}<br>{text}<extra></extra>" for text in texts]}
    return style.bars(labels, np.where(unknown, 0, heights).tolist(), colours, name=name, showlegend=False) | look


def _bar_text(found: TimeSummary) -> str:
    if np.isnan(percentile(found)):
        return tables.UNKNOWN.replace(" ", "<br>")
    is_approximate = found.percentile_error > _SHOWN_ERROR * found.percentile
    return "≈ %{y:.3~g}" if is_approximate else "%{y:.3~g}"
