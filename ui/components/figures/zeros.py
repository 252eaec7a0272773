"""Figures of the zeros in the unit disc and in Ω, and the axes of every figure of the complex plane."""

from collections import Counter
from typing import Any

import numpy as np

from engine.core import Array
from engine.laboratory import Accuracy, Window
from engine.roots import Disc
from ui.components import text

from . import style

SYMBOLS = {"alpha": "α", "z": "z"}
_MOST_LABELLED = 120  # with more zeros, only the first has its number beside it


def whole(disc: Disc, margin: float = 1.17) -> Window:
    """Return a window that shows the whole disc."""
    return Window(complex(disc.centre), margin * disc.radius)


def fitted(disc: Disc, points: Array, margin: float = 1.22) -> Window:
    """Return a window that just contains these points, level with the centre of the disc."""
    points, level = points[np.isfinite(points)], complex(disc.centre).imag
    half = max(float(np.ptp(points.real)) / 2, float(abs(points.imag - level).max()))
    return Window(complex((points.real.max() + points.real.min()) / 2, level), margin * half) if half else whole(disc)


def zeros_figure(symbol: str, disc: Disc, zeros: Array, *, fit: bool, height: int) -> style.Figure:
    """Plot the zeros in their disc. With `fit`, zoom in on the zeros."""
    window = fitted(disc, zeros) if fit else whole(disc)
    return plane_figure(symbol, [rim(disc), zero_markers(symbol, zeros, window.half)], window, height)


def plane_figure(symbol: str, traces: list[dict[str, Any]], window: Window, height: int = 0) -> style.Figure:
    """Assemble a figure of this window of the complex plane, with equal scales on both axes."""
    shared = {"zeroline": True, "zerolinecolor": style.GRID, "nticks": 6}
    centre, half = window.centre, window.half
    x = shared | {"title": f"Re {symbol}", "range": [centre.real - half, centre.real + half]}
    y = shared | {"title": f"Im {symbol}", "range": [centre.imag - half, centre.imag + half], "scaleanchor": "x"}
    return style.figure(traces, height, x, y, showlegend=False, hovermode="closest")


def rim(disc: Disc, *, over_picture: bool = False) -> dict[str, Any]:
    """Draw the boundary of the disc, and shade its interior unless there is a background image."""
    # The points are densest on the right, where the zeros cluster, so the circle stays smooth when magnified.
    points = disc.centre + disc.radius * np.exp(1j * np.pi * np.linspace(-1, 1, 401) ** 3)
    outline = style.complex_scatter(points, "lines", hoverinfo="skip")
    if over_picture:
        return outline | {"line": {"color": style.INK, "width": 1.5}}
    return outline | {"fill": "toself", "fillcolor": style.FAINT, "line": {"color": style.GREY, "width": 1.5}}


def zero_markers(symbol: str, zeros: Array, half: float, *, over_picture: bool = False) -> dict[str, Any]:
    """Mark each zero in its colour, with its number if that fits in a view of half-width `half`."""
    labels, places = _labels(zeros / half)
    counts, first = Counter(values := zeros.tolist()), dict[complex, int]()
    repeats = [counts[zero] for zero in values]
    notes = [f", multiplicity {count}" if count > 1 else "" for count in repeats]
    marker = {
        "size": [
            (10 if len(zeros) < 25 else 7 if len(zeros) <= _MOST_LABELLED else 4) + 4 * (count > 1) for count in repeats
        ],
        "color": [style.zero_colour(first.setdefault(zero, i)) for i, zero in enumerate(values)],
        "opacity": 1,
        "line": {"color": style.INK, "width": 1.6 if over_picture else 0.8 if len(zeros) <= _MOST_LABELLED else 0},
    }
    hover = [f"Zero {i + 1}: {symbol} = {text.complex_number(z)}{notes[i]}" for i, z in enumerate(zeros)]
    dots = style.complex_scatter(zeros, "markers+text", name="zeros", marker=marker, hovertext=hover, hoverinfo="text")
    font = style.ON_PICTURE if over_picture else {"size": 12}
    return dots | {"text": labels, "textposition": places, "textfont": font}


def _labels(points: Array) -> tuple[list[str], list[str]]:
    """Return each point's label and its position, above or below, avoiding overlaps in a view two units wide."""
    labels, places, taken = [""] * len(points), ["top center"] * len(points), list(points)
    labels[0], places[0] = "1", "middle right"  # the first zero is the rightmost
    for i, point in enumerate(points if len(points) <= _MOST_LABELLED else ()):
        if i == 0 or np.isnan(point) or point in points[:i]:
            continue
        for side in (-1, 1) if point.imag < 0 else (1, -1):
            spot = point + 0.105j * side
            gaps = np.delete(np.array(taken), i) - spot
            if not ((abs(gaps.real) < 0.08 + 0.07 * (i > 8)) & (abs(gaps.imag) < 0.075)).any():
                labels[i], places[i] = str(i + 1), "top center" if side > 0 else "bottom center"
                taken.append(spot)
                break
    return labels, places


def accuracy_figure(found: Accuracy, servers: int, height: int) -> style.Figure:
    """Plot the errors of both routes to the boundary probabilities, against the number of servers."""
    routes = ("From the zeros", found.from_zeros, style.ORANGE), ("Default route, estimated", found.default, style.BLUE)
    traces = [
        style.line(name, found.servers, np.clip(errors, style.ERROR_FLOOR, 1), colour) | {"mode": "lines+markers"}
        for name, errors, colour in routes
    ]
    traces[1]["marker"] = {"symbol": "square"}
    y = style.log_axis("Largest relative error", np.array([style.ERROR_FLOOR, 1]), 4) | {"range": [-16.5, 0.5]}
    x = {"title": "Servers c", "type": "log", "dtick": "D2", "tickformat": "d"}
    here = [style.rule("x", servers)] if servers <= found.servers.max() else []
    return style.figure(traces, height, x, y, shapes=here)
