"""Figures of an arrival process: its phases, a sample, and its statistics."""

from typing import Any

import numpy as np

from engine.core import TIME, Array, with_unit
from engine.queues import Arrivals
from engine.studies import Curve

from . import style

MOST_NODES = 16  # more phases do not fit in a transition diagram
_MOST_ARROWS = 60  # only the most frequent transitions are drawn
_MOST_LABELLED_ARROWS = 8  # the rates of more would cover each other
_TICKS = 300  # a sample of more batches is counted in windows
_BINS = 100  # the number of those windows
_FEW_SIZES = 15  # fewer batch sizes stand side by side, whatever the gaps between them
_MOST_LINEAR_LAG = 40  # with longer lags the axis is logarithmic
_MOST_LINEAR_DISPERSION = 20  # and so it is with a larger index of dispersion
_NARROW_TICKS = 4  # the labels that fit along a figure a third of the page wide
_UNCORRELATED = 1e-6  # smaller correlations are drawn as zero, and not magnified to fill the axis
_SAME_RATE = 1e-12  # a smaller relative difference is rounding error
LOOKS: dict[str, dict[str, Any]] = {
    "Trace": {"color": style.ORANGE, "width": 4},
    "Model": {"color": style.BLUE, "width": 2},
    "Poisson": {"color": style.GREEN, "width": 1.8, "dash": "dot"},
}


def is_poisson(arrivals: Arrivals) -> bool:
    """Say whether customers come singly, and at one rate in every phase, whichever family describes them."""
    if not arrivals.is_markovian:
        return False
    rates = arrivals.batch_matrices.sum(axis=(0, 2))
    return list(arrivals.batch_sizes) == [1] and bool(np.ptp(rates) <= _SAME_RATE * rates.max())


def phases_figure(arrivals: Arrivals, height: int) -> style.Figure:
    """Draw the transition diagram of the phases, or a bar chart of their stationary probabilities if they are many."""
    size = arrivals.phases
    pi = arrivals.pi
    rates = arrivals.batch_sizes @ arrivals.batch_matrices.sum(axis=2)
    numbers = np.arange(1, size + 1)
    hover = "Phase %{text}: %{customdata[0]:.3~%} of the time, arrival rate %{customdata[1]:.4~g}<extra></extra>"
    nodes: dict[str, Any] = {"text": numbers, "customdata": np.column_stack([pi, rates]), "hovertemplate": hover}
    scale = [[0, "#c9d3de"], [1, style.ORANGE]]
    nodes["marker"] = {"color": rates, "cmin": 0, "cmax": rates.max(), "colorscale": scale}
    nodes["marker"]["colorbar"] = {"thickness": 7, "title": {"text": "Arrival rate", "side": "right"}, "len": 0.8}
    if size > MOST_NODES:
        bars = nodes | {"type": "bar", "x": numbers, "y": pi, "textposition": "none"}
        return style.figure([bars], height, {"title": "Phase"}, {"title": "Fraction of time"}, bargap=0)
    on_circle = -np.exp(-2j * np.pi * np.arange(size) / size)
    places = on_circle * (size > 1)  # a single phase stands at the centre
    widths = 17 + 26 * np.sqrt(pi)
    nodes |= {"x": places.real, "y": places.imag, "mode": "markers+text", "textfont": {"color": style.INK}}
    nodes["marker"] |= {"size": widths, "opacity": 1, "line": {"width": 0}}
    axis = {"title": "", "visible": False, "range": [-1.3, 1.3], "fixedrange": True}
    arrows = _arrows(arrivals, places, widths)
    return style.figure([nodes], height, axis, axis | {"scaleanchor": "x"}, annotations=arrows)


def changes_with_arrivals(arrivals: Arrivals) -> Array:
    """Return a matrix that is true for each change of phase that mostly brings arrivals."""
    moves = np.maximum(arrivals.generator, 0)
    with_arrivals = arrivals.batch_matrices.sum(axis=0)
    return np.asarray((moves > 0) & (with_arrivals > moves / 2))


def _arrows(arrivals: Arrivals, places: Array, widths: Array) -> list[dict[str, Any]]:
    """Return annotations for the most frequent changes of phase. Those that mostly bring arrivals are orange."""
    moves = np.maximum(arrivals.generator, 0)
    is_arrival = changes_with_arrivals(arrivals)
    frequencies = arrivals.pi[:, None] * moves
    by_frequency = sorted(np.argwhere(moves), key=lambda pair: -frequencies[tuple(pair)])
    pairs = by_frequency[:_MOST_ARROWS]
    annotations = []
    for i, j in pairs:
        chord = places[j] - places[i]
        aside = 1j * chord / abs(chord)
        has_reverse = bool(moves[j, i])
        shift = 0.07 * aside * has_reverse  # keeps two opposite arrows apart
        tail = places[i] + shift
        head = places[j] + shift
        colour = style.ORANGE if is_arrival[i, j] else style.GREY
        arrow = {"x": head.real, "y": head.imag, "ax": tail.real, "ay": tail.imag, "axref": "x", "ayref": "y"}
        arrow |= {"arrowhead": 2, "arrowwidth": 1.4, "standoff": widths[j] / 2, "startstandoff": widths[i] / 2}
        annotations.append(arrow | {"arrowcolor": colour, "text": ""})
        if len(pairs) <= _MOST_LABELLED_ARROWS:
            middle = (tail + head) / 2 + 0.19 * aside
            annotations.append({"x": middle.real, "y": middle.imag, "text": f"{moves[i, j]:.3g}", "showarrow": False})
    return annotations


def sample_figure(
    streams: dict[str, tuple[Array, Array]], end: float, height: int, unit: str | None = None
) -> style.Figure:
    """Plot one or two streams of (times, batch sizes): a tick for each batch, or counts if ticks would merge."""
    binned = _is_binned(streams)
    traces: list[style.Trace] = []
    for (name, (times, sizes)), axis in zip(streams.items(), ("y", "y2"), strict=False):
        if binned:
            sizes = np.histogram(times, _BINS, (0, end), weights=sizes)[0]
            times = (np.arange(_BINS) + 0.5) * end / _BINS
        colour = LOOKS["Poisson" if axis == "y2" else "Model"]["color"]
        strokes = np.outer(sizes, [0, 1, np.nan]).ravel()  # each rises from 0, and a gap follows it
        trace = {"name": name, "x": np.repeat(times, 3), "y": strokes, "yaxis": axis}
        trace |= {"mode": "lines", "line": {"color": colour, "width": 2.6 if binned else 1.2}}
        traces.append(trace | {"hovertemplate": "t = %{x:.4~g}: %{y}<extra></extra>"})
    top = max(float(np.nanmax(trace["y"], initial=1)) for trace in traces)
    y = {"title": "Count" if binned else "Batch", "range": [0, 1.05 * top], "nticks": 3}
    if top < 3:
        y["dtick"] = 1
    x = {"title": with_unit("Time", TIME, unit), "range": [0, end]}
    figure = style.figure(traces, height, x, y)
    if len(streams) > 1:
        axes = figure["layout"]
        axes["xaxis"]["anchor"] = "y2"
        axes["yaxis2"] = axes["yaxis"] | {"domain": [0, 0.46]}
        axes["yaxis"]["domain"] = [0.54, 1]
    return figure


def meaning_of_strokes(streams: dict[str, tuple[Array, Array]]) -> str:
    """Say what one stroke of the figure of these streams stands for."""
    return f"A stroke counts 1/{_BINS} of the time." if _is_binned(streams) else "A stroke is an arrival."


def _is_binned(streams: dict[str, tuple[Array, Array]]) -> bool:
    return max(len(times) for times, _ in streams.values()) > _TICKS


def sizes_figure(sizes: Array, shares: Array, height: int) -> style.Figure:
    """Plot the distribution of the batch size."""
    bars = style.bars(sizes, shares, style.BLUE, hovertemplate="%{x}: %{y:.4~g}<extra></extra>")
    x = {"title": "Batch size"}
    if len(sizes) < _FEW_SIZES:
        x["type"] = "category"
    gap = 0.8 if len(sizes) < 3 else 0.25
    return style.figure([bars], height, x, {"title": "Fraction of batches"}, bargap=gap)


def compared(curves: dict[str, Curve], height: int, x: dict[str, Any], y: dict[str, Any]) -> style.Figure:
    """Plot curves named Trace, Model or Poisson, each in its usual style."""
    traces = [style.line(name, *curve, LOOKS[name]["color"], **LOOKS[name]) for name, curve in curves.items()]
    return style.figure(traces, height, x | {"hoverformat": ".4~g"}, y, hovermode="x unified")


def correlations_figure(curves: dict[str, Curve], height: int) -> style.Figure:
    """Plot the autocorrelation of the interarrival times against the lag."""
    lags, values = _joined(curves)
    x = style.scaled_axis("Lag", lags, log=lags.max() > _MOST_LINEAR_LAG)
    y = {"title": "Autocorrelation", "zeroline": True, "zerolinecolor": style.GREY, "rangemode": "tozero"}
    if abs(values).max() < _UNCORRELATED:
        y["range"] = [-0.1, 0.1]
    return compared(curves, height, x, y)


def dispersion_figure(curves: dict[str, Curve], height: int, unit: str | None = None) -> style.Figure:
    """Plot the index of dispersion for counts against the length of the window."""
    times, values = _joined(curves)
    x = style.log_axis(with_unit("Window", TIME, unit), times, _NARROW_TICKS)
    title = "Variance / mean"
    is_wide = values.max() > _MOST_LINEAR_DISPERSION
    y = style.log_axis(title, values) if is_wide else {"title": title, "rangemode": "tozero"}
    return compared(curves, height, x, y)


def tails_figure(curves: dict[str, Curve], x: str, y: str, height: int, *, log_x: bool) -> style.Figure:
    """Plot tail probabilities on axes that fit the first curve."""
    first = next(iter(curves.values()))
    low = float(np.nanmin(first.y[first.y > 0], initial=0.1))
    y_axis = style.log_axis(y, np.array([low, 1])) | {"range": [np.log10(low) - 0.3, 0.1]}
    x_axis = style.log_axis(x, first.x, _NARROW_TICKS) if log_x else {"title": x}
    return compared(curves, height, x_axis, y_axis)


def _joined(curves: dict[str, Curve]) -> Curve:
    """Return the points of all the curves together."""
    x = np.concatenate([curve.x for curve in curves.values()])
    y = np.concatenate([curve.y for curve in curves.values()])
    return Curve(x, y)
