"""Figures on the choice of starts: the sizes of the basins, and the ways to start compared."""

from typing import Any

import numpy as np

from engine.core import Array
from engine.laboratory import BasinSizes, Trial

from . import style

_CIRCLE = np.append(np.exp(2j * np.pi * np.arange(49) / 48), np.nan)  # the gap separates it from the next circle
_LOOKS = [  # of each way to start, which differ by symbol as well as colour
    (style.BLUE, "square"),
    (style.GREY, "diamond"),
    (style.GREEN, "triangle-up"),
    (style.PINK, "triangle-down"),
    (style.RED, "x"),
    (style.ORANGE, "circle"),
]


def radius_circles(sizes: BasinSizes) -> list[dict[str, Any]]:
    """Draw round each zero the circle within which every start converged."""
    points = sizes.zeros[:, None] + np.outer(sizes.radii, _CIRCLE)
    circles = style.complex_scatter(points.ravel(), "lines", hoverinfo="skip")
    return [
        circles | {"line": {"color": style.INK, "width": 3}},
        circles | {"name": "radii", "line": {"color": "white", "width": 1.3}},
    ]


def shares_figure(sizes: BasinSizes, indices: Array, height: int) -> style.Figure:
    """Plot the share of the disc that each zero attracts. `indices` are those of the distinct zeros."""
    colours = [style.zero_colour(index) for index in indices]
    bars = style.bars(indices + 1, sizes.shares, colours, customdata=sizes.radii)
    bars["hovertemplate"] = "Zero %{x}: %{y:.1%} of the disc, radius %{customdata:.2~g}<extra></extra>"
    y = {"title": "Share of the disc", "tickformat": ".0%"}
    return style.figure([bars], height, style.zero_axis(len(indices)), y, showlegend=False)


def comparison_figure(trials: dict[str, Trial], height: int) -> style.Figure:
    """Plot the share of the zeros that each way finds against its evaluations, with a point for each setting."""
    looks = _LOOKS[: len(trials) - 2] + _LOOKS[-2:]  # the last two ways keep their looks when others do not apply
    traces = []
    for (name, trial), (colour, symbol) in zip(trials.items(), looks, strict=True):
        line = style.line(name, np.maximum(trial.evaluations, 1), trial.shares, colour)
        line |= {"mode": "lines+markers", "marker": {"symbol": symbol, "size": 9}, "cliponaxis": False}
        line |= {"hovertext": trial.settings, "hovertemplate": "%{hovertext}: %{y:.0%} for %{x:,.0f}"}
        traces.append(line)
    evaluations = np.concatenate([trace["x"] for trace in traces])
    x = style.log_axis("Evaluations of the function", evaluations)
    y = {"title": "Share of the zeros found", "tickformat": ".0%", "range": [0, 1.05]}
    return style.figure(traces, height, x, y)
