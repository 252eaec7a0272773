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
_SHOWN_ERROR = 5e-4  # relative; a smaller error does not affect the three digits on a bar
_NAME_WIDTH = 22  # characters


def colour(index: int) -> str:
    """Return the colour of the class with this index, counted from 0."""
    return SCENARIO_LOOKS[index][0]


def short(names: Sequence[str]) -> list[str]:
    """Return the numbered and shortened names of the classes."""
    return [
        f"{k}. {name[: _NAME_WIDTH - 1] + '…' if len(name) > _NAME_WIDTH else name}".strip() if name else f"Class {k}"
        for k, name in enumerate(names, 1)
    ]


def percentile(found: TimeSummary) -> float:
    """Return the 99th percentile, rounded to its trustworthy digits if it is rough. It is NaN if it has none."""
    return tables.rounded(found.percentile, found.percentile_error) if found.rough else found.percentile


def tails_figure(
    names: Sequence[str], found: Summaries, time: str, unit: tuple[float, str | None], height: int
) -> style.Figure:
    """Plot each class's tail of the `time`, with priorities and without. `unit` is a factor and the unit it gives."""
    traces = []
    for index, (name, (own, plain)) in enumerate(zip(map(style.escaped, short(names)), found, strict=True)):
        without = style.line(
            f"{name}, {PLAIN.lower()}", unit[0] * plain.tail.x, plain.tail.y, colour(index), dash="dash", width=1.4
        )
        traces += [
            style.line(name, unit[0] * own.tail.x, own.tail.y, colour(index), width=2.6),
            without | {"showlegend": False},
        ]
    traces.append(style.line(PLAIN, [None], [None], style.GREY, dash="dash", width=1.4))
    highest = float(np.nanmax([1e-300, *(np.nanmax(np.append(one.tail.y, 0)) for pair in found for one in pair)]))
    span = np.array([min(DEPTH, highest / 100), highest])
    y = style.log_axis(f"P({time} > t)", span) | {"range": np.log10(span * [1, 1.3]).tolist()}
    return style.figure(traces, height, {"title": with_unit("Time t", TIME, unit[1]), "rangemode": "tozero"}, y)


def percentiles_figure(
    names: Sequence[str], found: Summaries, time: str, unit: tuple[float, str | None], height: int
) -> style.Figure:
    """Plot each class's 99th percentile, with priorities and without. One that is not known has words for its bar."""
    labels, colours = [style.escaped(name) for name in short(names)], [colour(i) for i in range(len(names))]
    traces = [
        _bars(labels, [pair[side] for pair in found], unit[0], colours, name)
        for side, name in enumerate(("With priorities", PLAIN))
    ]
    traces[1]["marker"] = {"color": colours, "pattern": {"shape": "/", "bgcolor": style.FAINT, "solidity": 0.35}}
    y: dict[str, object] = {"title": with_unit(f"99th percentile of the {time}", TIME, unit[1]), "rangemode": "tozero"}
    has_bars = any(any(trace["y"]) for trace in traces)  # without any, a scale would mean nothing
    y |= {"showticklabels": has_bars, "showgrid": has_bars}
    figure = style.figure(traces, height, {"title": "Class", "type": "category", "showgrid": False}, y, barmode="group")
    figure["layout"]["margin"]["t"] = 24
    figure["layout"]["yaxis"]["title"]["standoff"] = 14
    return figure


def _bars(labels: list[str], found: list[TimeSummary], factor: float, colours: list[str], name: str) -> style.Trace:
    heights = factor * np.array([percentile(one) for one in found])
    unknown = np.isnan(heights)
    texts = [_bar_text(one) for one in found]
    look = {"texttemplate": texts, "textposition": "outside", "cliponaxis": False, "constraintext": "none"}
    look |= {"hovertemplate": [f"{name}<br>{text}<extra></extra>" for text in texts]}
    return style.bars(labels, np.where(unknown, 0, heights).tolist(), colours, name=name, showlegend=False) | look


def _bar_text(found: TimeSummary) -> str:
    if np.isnan(percentile(found)):
        return tables.UNKNOWN.replace(" ", "<br>")
    is_approximate = found.percentile_error > _SHOWN_ERROR * found.percentile
    return "≈ %{y:.3~g}" if is_approximate else "%{y:.3~g}"
