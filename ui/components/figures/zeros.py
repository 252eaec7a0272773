"""Figures of the zeros in the unit disc and in Ω, and the axes of every figure of the complex plane."""

from collections import Counter
from typing import Any

import numpy as np

from engine.core import Array
from engine.laboratory import Accuracy, Window
from engine.roots import Disc
from ui.components import text

from . import style
from .clusters import Box, cluster

SYMBOLS = {"alpha": "α", "z": "z"}
_RIM = {"color": style.GREY, "width": 1.5}
_MOST_LABELLED = 120  # with more zeros, only the first has its number beside it
_FEW_ZEROS = 25  # fewer get large markers
_INSET_SHARE = 0.28  # of the height of the plot
_INSET_GAP = 0.03  # of that height too
_INSET_SHAPE = 0.37  # roughly its height over its width
_SMALL_MARKER = 5  # pixels, for a zero that the inset shows again
_POLE_MARKER = 8  # pixels
_POLE_MARGIN = 1.1  # the view reaches so many times as far as the poles
_CROWDED = 0.1  # poles that are nearer than this to z = 1 cannot be told apart beside the whole disc
_WIDE = 3  # in a view of a larger half-width, the disc has no room for the numbers of its zeros
# Where a label may go, as seen from its zero in a view two units wide.
_LABEL_OFFSETS = {"top center": 0.105j, "bottom center": -0.105j, "middle left": -0.09, "middle right": 0.09}
# The room that a label needs on either side of its centre, in the same view.
_LABEL_HALF_WIDTH = 0.08
_SECOND_DIGIT_WIDTH = 0.07
_LABEL_HALF_HEIGHT = 0.075


def whole(disc: Disc, margin: float = 1.17) -> Window:
    """Return a window that shows the whole disc."""
    return Window(complex(disc.centre), margin * disc.radius)


def fitted(disc: Disc, points: Array, margin: float = 1.22) -> Window:
    """Return a window that just contains these points, level with the centre of the disc."""
    points = points[np.isfinite(points)]
    level = complex(disc.centre).imag
    half_width = float(np.ptp(points.real)) / 2
    half_height = float(abs(points.imag - level).max())
    half = max(half_width, half_height)
    if not half:
        return whole(disc)
    middle = (points.real.max() + points.real.min()) / 2
    return Window(complex(middle, level), margin * half)


def zeros_figure(symbol: str, disc: Disc, zeros: Array, *, fit: bool, height: int) -> style.Figure:
    """Plot the zeros in their disc. With `fit`, zoom in on the zeros. Otherwise an inset magnifies any cluster."""
    box = None if fit else cluster(disc, zeros)
    if box:
        return _with_inset(symbol, disc, zeros, box, height)
    window = fitted(disc, zeros) if fit else whole(disc)
    return plane_figure(symbol, [rim(disc), zero_markers(symbol, zeros, window.half)], window, height)


def _with_inset(symbol: str, disc: Disc, zeros: Array, box: Box, height: int) -> style.Figure:
    """Plot the whole disc, and above it the box magnified. Each zero has its number in one of the two."""
    window = whole(disc, margin=1.1)
    inside = box.holds(zeros)
    markers = zero_markers(symbol, zeros, window.half)
    sizes = np.array(markers["marker"]["size"])
    shrunk = np.where(inside, sizes.clip(max=_SMALL_MARKER), sizes)
    in_disc = markers | _numbers(zeros / window.half, ~inside)
    in_disc["marker"] = markers["marker"] | {"size": shrunk.tolist()}
    frame = style.complex_scatter(box.outline, "lines", line={"color": style.BLUE, "width": 1.2}, hoverinfo="skip")

    on_inset = {"xaxis": "x2", "yaxis": "y2", "showlegend": False}
    as_seen = 2 * zeros.real / (box.right - box.left) + 1j * _INSET_SHAPE * zeros.imag / box.top
    magnified = markers | _numbers(as_seen, inside) | on_inset
    arc = _arc_within(disc, box) | on_inset

    figure = plane_figure(symbol, [rim(disc), in_disc, frame, arc, magnified], window, height)
    figure["layout"]["yaxis"]["domain"] = [0, 1 - _INSET_SHARE - _INSET_GAP]
    figure["layout"] |= _inset_axes(box)
    return figure


def poles_figure(zeros: Array, poles: Array, height: int) -> style.Figure:
    """Plot the unit disc with its zeros, widened to show the poles. If they crowd its rim, an inset magnifies them."""
    disc = Disc(0, 1)
    farthest = float(abs(poles).max(initial=1))
    hover = [f"Pole {number}: z = {text.complex_number(pole)}" for number, pole in enumerate(poles.tolist(), 1)]
    look = {"symbol": "diamond", "size": _POLE_MARKER, "color": style.RED, "line": {"color": style.INK, "width": 0.8}}
    diamonds = style.complex_scatter(poles, "markers", name="poles", marker=look, hovertext=hover, hoverinfo="text")
    crowded = poles[abs(poles - 1) < _CROWDED]
    if len(crowded) > 1 and farthest < 1 + _CROWDED:
        half = _round_step(float(abs(crowded - 1).max()) * _POLE_MARGIN)
        figure = _with_inset("z", disc, zeros, Box(1 - half, 1 + half, half), height)
        small = diamonds | {"marker": look | {"size": _SMALL_MARKER}}
        figure["data"] += [small, diamonds | {"xaxis": "x2", "yaxis": "y2"}]
        return figure
    extent = float(np.maximum(abs(poles.real), abs(poles.imag)).max(initial=1))
    window = Window(0j, _round_step(extent * _POLE_MARGIN))
    markers = zero_markers("z", zeros, window.half)
    if window.half > _WIDE:
        markers |= {"mode": "markers", "marker": markers["marker"] | {"size": _SMALL_MARKER}}
    return plane_figure("z", [rim(disc), markers, diamonds], window, height)


def _round_step(value: float) -> float:
    """Round up to a power of √2, so that the axes stay while the poles move a little."""
    return float(2 ** (np.ceil(2 * np.log2(value)) / 2))


def _arc_within(disc: Disc, box: Box) -> dict[str, Any]:
    """Draw the part of the disc's boundary that lies within the box, or no further outside it than one point."""
    points = _boundary_points(disc)
    is_near = np.convolve(box.holds(points), np.ones(3), "same") > 0
    first, last = np.flatnonzero(is_near)[[0, -1]] if is_near.any() else (0, len(points))
    return style.complex_scatter(points[first : last + 1], "lines", hoverinfo="skip", line=_RIM)


def _inset_axes(box: Box) -> dict[str, Any]:
    """Return the axes of the inset, which are framed in the colour of the box that they magnify."""
    shared: dict[str, Any] = {"showline": True, "mirror": True, "linecolor": style.BLUE, "linewidth": 1.2}
    shared |= {"showgrid": False, "zerolinecolor": style.GRID, "tickfont": {"size": 11}, "automargin": True}
    shared |= {"exponentformat": "power"}
    title = {"text": "The blue box, magnified", "font": {"size": 12}, "standoff": 2}
    x = {"anchor": "y2", "side": "top", "range": [box.left, box.right], "nticks": 5, "title": title, "zeroline": False}
    y = {"anchor": "x2", "domain": [1 - _INSET_SHARE, 1], "range": [-box.top, box.top], "nticks": 4}
    return {"xaxis2": shared | x, "yaxis2": shared | y}


def plane_figure(symbol: str, traces: list[dict[str, Any]], window: Window, height: int = 0) -> style.Figure:
    """Assemble a figure of this window of the complex plane, with equal scales on both axes."""
    shared = {"zeroline": True, "zerolinecolor": style.GRID, "nticks": 6}
    centre = window.centre
    half = window.half
    x = shared | {"title": f"Re {symbol}", "range": [centre.real - half, centre.real + half]}
    y = shared | {"title": f"Im {symbol}", "range": [centre.imag - half, centre.imag + half], "scaleanchor": "x"}
    return style.figure(traces, height, x, y, showlegend=False, hovermode="closest")


def rim(disc: Disc, *, over_picture: bool = False) -> dict[str, Any]:
    """Draw the boundary of the disc, and shade its interior unless there is a background image."""
    outline = style.complex_scatter(_boundary_points(disc), "lines", hoverinfo="skip")
    if over_picture:
        return outline | {"line": {"color": style.INK, "width": 1.5}}
    return outline | {"fill": "toself", "fillcolor": style.FAINT, "line": _RIM}


def _boundary_points(disc: Disc) -> Array:
    """The points are densest on the right, where the zeros cluster, so the circle stays smooth when magnified."""
    half_turns = np.linspace(-1, 1, 401) ** 3
    return disc.centre + disc.radius * np.exp(1j * np.pi * half_turns)


def zero_markers(symbol: str, zeros: Array, half: float, *, over_picture: bool = False) -> dict[str, Any]:
    """Mark each zero in its colour, with its number if that fits in a view of half-width `half`."""
    multiplicities = Counter(zeros.tolist())
    size = _marker_size(len(zeros))
    first_index: dict[complex, int] = {}
    sizes = []
    colours = []
    hover = []
    for index, zero in enumerate(zeros.tolist()):
        is_multiple = multiplicities[zero] > 1
        sizes.append(size + 4 if is_multiple else size)
        colours.append(style.zero_colour(first_index.setdefault(zero, index)))
        note = f", multiplicity {multiplicities[zero]}" if is_multiple else ""
        hover.append(f"Zero {index + 1}: {symbol} = {text.complex_number(zero)}{note}")
    edge = 0.8 if len(zeros) <= _MOST_LABELLED else 0
    outline = {"color": style.INK, "width": 1.6 if over_picture else edge}
    marker = {"size": sizes, "color": colours, "opacity": 1, "line": outline}
    dots = style.complex_scatter(zeros, "markers+text", name="zeros", marker=marker, hovertext=hover, hoverinfo="text")
    font = style.ON_PICTURE if over_picture else {"size": 12}
    return dots | _numbers(zeros / half, np.ones(len(zeros), bool)) | {"textfont": font}


def _marker_size(count: int) -> int:
    """Return the width in pixels of the marker of a simple zero, among so many."""
    if count < _FEW_ZEROS:
        return 10
    return 7 if count <= _MOST_LABELLED else 4


def _numbers(points: Array, wanted: Array) -> dict[str, list[str]]:
    """Return a trace's labels and their positions: the number of each wanted point that has room for it.

    The points are scaled to a view two units wide.
    """
    labels = [""] * len(points)
    places = ["middle right"] * len(points)
    if len(wanted):
        labels[0] = "1" if wanted[0] else ""  # the first zero is the rightmost, so it always has room
    taken = list(points)
    labelled = points if len(points) <= _MOST_LABELLED else ()
    for i, point in enumerate(labelled):
        if i == 0 or not wanted[i] or np.isnan(point) or point in points[:i]:
            continue
        label = str(i + 1)
        place = _free_place(point, label, np.delete(np.array(taken), i))
        if place:
            labels[i] = label
            places[i] = place
            taken.append(point + _LABEL_OFFSETS[place])
    return {"text": labels, "textposition": places}


def _free_place(point: complex, label: str, others: Array) -> str | None:
    """Return a side of a point on which its label would cover none of the other points and labels, if there is one."""
    places = ["bottom center", "top center"] if point.imag < 0 else ["top center", "bottom center"]
    half_width = _LABEL_HALF_WIDTH
    if len(label) == 1:
        places += ["middle left", "middle right"]
    else:
        half_width += _SECOND_DIGIT_WIDTH
    for place in places:
        spot = point + _LABEL_OFFSETS[place]
        gaps = others - spot
        is_covered = (abs(gaps.real) < half_width) & (abs(gaps.imag) < _LABEL_HALF_HEIGHT)
        if not is_covered.any():
            return place
    return None


def accuracy_figure(found: Accuracy, servers: int, height: int) -> style.Figure:
    """Plot the errors of both routes to the boundary probabilities, against the number of servers."""

    def route(name: str, errors: Array, colour: str) -> style.Trace:
        shown = np.clip(errors, style.ERROR_FLOOR, 1)
        return style.line(name, found.servers, shown, colour) | {"mode": "lines+markers"}

    traces = [
        route("From the zeros", found.from_zeros, style.ORANGE),
        route("Default route, estimated", found.default, style.BLUE) | {"marker": {"symbol": "square"}},
    ]
    y = style.log_axis("Largest relative error", np.array([style.ERROR_FLOOR, 1]), 4) | {"range": [-16.5, 0.5]}
    x = {"title": "Servers c", "type": "log", "dtick": "D2", "tickformat": "d"}
    here = [style.rule("x", servers)] if servers <= found.servers.max() else []
    return style.figure(traces, height, x, y, shapes=here)
