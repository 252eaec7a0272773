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
    circles = style.complex_scatter(
        (sizes.zeros[:, None] + np.outer(sizes.radii, _CIRCLE)).ravel(), "lines", hoverinfo="skip"
    )
    return [
        circles | {"line": {"color": style.INK, "width": 3}},
        circles | {"name": "radii", "line": {"color": "white", "width": 1.3}},
    ]


def shares_figure(sizes: BasinSizes, indices: Array, height: int) -> style.Figure:
    """Plot the share of the disc that each zero attracts. `indices` are those of the distinct zeros."""
    bars = style.bars(indices + 1, sizes.shares, [style.zero_colour(i) for i in indices], customdata=sizes.radii)
    bars["hovertemplate"] = "Zero %{x}: %{y:.1%} of the disc, radius %{customdata:.2~g}<extra></extra>"
    x = {"title": "Zero", "showgrid": False, "dtick": 1 if len(indices) <= 20 else 5 * (len(indices) // 60 + 1)}
    return style.figure([bars], height, x, {"title": "Share of the disc", "tickformat": ".0%"}, showlegend=False)


def comparison_figure(trials: dict[str, Trial], height: int) -> style.Figure:
    """Plot the share of the zeros that each way finds against its evaluations, with a point for each setting."""
    looks = _LOOKS if len(trials) == len(_LOOKS) else _LOOKS[: len(trials) - 2] + _LOOKS[-2:]
    traces = [
        style.line(name, np.maximum(trial.evaluations, 1), trial.shares, colour)
        | {"mode": "lines+markers", "marker": {"symbol": symbol, "size": 9}, "hovertext": trial.settings}
        | {"hovertemplate": "%{hovertext}: %{y:.0%} for %{x:,.0f}", "cliponaxis": False}
        for (name, trial), (colour, symbol) in zip(trials.items(), looks, strict=True)
    ]
    x = style.log_axis("Evaluations of the function", np.concatenate([trace["x"] for trace in traces]))
    return style.figure(
        traces, height, x, {"title": "Share of the zeros found", "tickformat": ".0%", "range": [0, 1.05]}
    )
