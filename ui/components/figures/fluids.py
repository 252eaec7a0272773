"""Figures of a fluid queue: its tail, a sample path, its Wiener–Hopf factors, and the convergence of its solvers."""

import math
from typing import Any

import numpy as np

from engine.core import Array
from engine.fluid import MethodResult, Path
from engine.studies import Curve

from . import style

METHODS = {
    "doubling": ("Doubling (default)", style.BLUE, "circle"),
    "diagonalisation": ("Diagonalisation", style.ORANGE, "diamond"),
    "kurtz": ("Kurtz (17)", style.GREEN, "square"),
    "improved": ("Improved (15)", style.PINK, "triangle-up"),
    "williams": ("Williams’s series", style.GREY, "triangle-down"),
    "shifted": ("Recursion (22)", style.GREEN, "square"),
    "kennedy_williams": ("Kennedy–Williams series", style.GREY, "triangle-down"),
}
_MOST_CELLS = 150  # along each side of a heat map
_LARGEST_ERROR = 1e3  # the errors of a diverging method are drawn no higher
_ROUNDING_SHARE = 1e-15  # a real part below this fraction of the largest is rounding error
_NEGLIGIBLE_IMAGINARY_SHARE = 1e-6  # of the largest real part; smaller imaginary parts are drawn as if they were zero
_LARGE_SPECTRUM = 1e5  # beyond this, such imaginary parts might not fit in the fixed range from −1 to 1
_LOG_RANGE = 100  # real parts that span a larger ratio get a logarithmic axis


def tail_figure(own: Curve | None, unlimited: Curve | None, risk: float | None, height: int) -> style.Figure:
    """Plot P(content > x) for this buffer and for an infinite one, with a line at the probability `risk`."""
    lines = (("This buffer", own, style.BLUE, "solid"), ("Infinite buffer", unlimited, style.ORANGE, "dot"))
    hover = "P(content > %{x:.4~g}) = %{y:.4~g}<extra></extra>"
    traces = []
    for name, curve, colour, dash in lines:
        if curve:
            look = {"color": colour, "dash": dash}
            traces.append(style.scatter(curve.x, curve.y, "lines", name=name, line=look, hovertemplate=hover))
    values = np.concatenate([trace["y"] for trace in traces])
    shapes = []
    if risk and risk >= np.nanmin(values, initial=1):
        shapes.append(style.rule("y", risk, "Target"))
    return style.figure(traces, height, {"title": "Level x"}, style.log_axis("P(content > x)", values), shapes=shapes)


def path_figure(path: Path, capacity: float | None, height: int) -> style.Figure:
    """Plot a sample path of the content, above the net input rate."""

    def area(name: str, y: Array, fill: str, **properties: Any) -> style.Trace:
        return style.scatter(path.times, y, "lines", name=name, fill="tozeroy", fillcolor=fill, **properties)

    curve = {"line": {"color": style.BLUE, "width": 1.4}, "hovertemplate": "t = %{x:.4~g}: %{y:.4~g}<extra></extra>"}
    steps = {"line": {"shape": "hv", "width": 0}, "hoverinfo": "skip", "yaxis": "y2"}
    traces = [
        area("Content", path.content, style.translucent(style.BLUE, 0.18), **curve),
        area("Filling", np.maximum(path.rates, 0), style.translucent(style.ORANGE, 0.8), **steps),
        area("Draining", np.minimum(path.rates, 0), style.translucent(style.GREEN, 0.8), **steps),
    ]
    y = {"title": "Content", "domain": [0.33, 1], "rangemode": "nonnegative"}
    in_legend = {"name": "Capacity", "showlegend": True}  # the path would run through a label on the line
    shapes = [style.rule("y", capacity) | in_legend] if capacity and path.content.max() > capacity / 3 else []
    figure = style.figure(traces, height, {"title": "Time", "anchor": "y2"}, y, shapes=shapes)
    upper = figure["layout"]["yaxis"]
    figure["layout"]["yaxis2"] = upper | {"domain": [0, 0.26], "rangemode": "tozero", "nticks": 4}
    figure["layout"]["yaxis2"]["title"] = upper["title"] | {"text": "Net rate"}
    return figure


def eigenvalues_figure(spectra: dict[str, Array], height: int) -> style.Figure:
    """Plot two spectra in the complex plane. If they span many decades, the real axis is logarithmic on both sides."""
    sizes = abs(np.concatenate(list(spectra.values())).real)
    sizes = sizes[sizes > _ROUNDING_SHARE * sizes.max(initial=0)]
    largest = sizes.max(initial=0)
    wide = len(sizes) and largest > _LOG_RANGE * sizes.min()
    unit = 10.0 ** math.floor(math.log10(sizes.min())) if wide else 1.0
    looks = (style.ORANGE, "circle"), (style.GREEN, "diamond")
    traces = []
    for (name, values), (colour, symbol) in zip(spectra.items(), looks, strict=True):
        across = np.arcsinh(values.real / unit) if wide else values.real
        marker = {"color": colour, "symbol": symbol, "size": 8 if len(values) < 40 else 5}
        hover = {"customdata": values.real, "hovertemplate": "%{customdata:.6~g} %{y:+.4~g}i"}
        traces.append(style.scatter(across, values.imag, "markers", name=name, marker=marker) | hover)
    x: dict[str, Any] = {"title": "Real part", "zeroline": True, "zerolinecolor": style.GREY}
    if wide:
        x |= _two_sided_ticks(unit, largest)
        x["title"] = "Real part (logarithmic on both sides)"
    y: dict[str, Any] = {"title": "Imaginary part"}
    negligible = _NEGLIGIBLE_IMAGINARY_SHARE * largest
    is_real = all(abs(values.imag).max(initial=0) <= negligible for values in spectra.values())
    if is_real and largest < _LARGE_SPECTRUM:
        y["range"] = [-1, 1]
    return style.figure(traces, height, x, y, showlegend=True)


def _two_sided_ticks(unit: float, largest: float) -> dict[str, Any]:
    """Return ticks at zero and at up to three powers of ten on each side, for an axis of arcsinh(x / unit)."""
    high = math.ceil(math.log10(largest))
    low = round(math.log10(unit))
    step = math.ceil((high - low) / 3)
    ticks = {0.0: "0"}
    for power in range(high, low, -step):
        ticks[10.0**power] = f"10<sup>{power}</sup>"
        ticks[-(10.0**power)] = f"−10<sup>{power}</sup>"
    places = np.arcsinh(np.array(list(ticks)) / unit)
    return {"tickvals": places, "ticktext": list(ticks.values()), "tickangle": 0}


def factor_figure(matrix: Array, rows: Array, columns: Array, height: int, *, signed: bool) -> style.Figure:
    """Draw a matrix as a heat map, subsampled if it is large. `rows` and `columns` are the indices of its phases."""
    step = math.ceil(max(matrix.shape) / _MOST_CELLS)
    shown = matrix[::step, ::step]
    cells: dict[str, Any] = {"type": "heatmap", "x": columns[::step] + 1, "y": rows[::step] + 1, "z": shown}
    cells |= {"hovertemplate": "%{y} to %{x}: %{z:.4~g}<extra></extra>", "zmin": 0}
    cells["colorbar"] = {"thickness": 8, "tickfont": {"size": 11}, "exponentformat": "power", "xpad": 2}
    cells["colorscale"] = [[0, style.FAINT], [0.25, style.translucent(style.BLUE, 0.6)], [1, style.BLUE]]
    if signed:
        # A generator's diagonal would dominate the scale, so a quantile sets it rather than the maximum.
        magnitudes = abs(shown[shown != 0])
        reach = float(np.quantile(magnitudes, 0.9)) if matrix.any() else 1.0
        cells |= {"zmin": -reach, "zmax": reach}
        cells["colorscale"] = [[0, style.ORANGE], [0.5, style.FAINT], [1, style.BLUE]]
    x = {"title": "To phase", "showgrid": False, "type": "category", "nticks": 6, "tickangle": 0}
    return style.figure([cells], height, x, x | {"title": "From phase", "autorange": "reversed"})


def attempts_figure(attempts: dict[str, MethodResult], height: int, *, by_time: bool) -> style.Figure:
    """Plot each method's error against its steps, or against its running time."""
    traces = []
    spans = [np.ones(0)]
    for key, attempt in attempts.items():
        name, colour, symbol = METHODS[key]
        steps = style.log_spaced_steps(len(attempt.errors))
        effort = 1e3 * attempt.seconds[steps - 1] if by_time else steps
        spans.append(effort)
        errors = np.clip(attempt.errors[steps - 1], style.ERROR_FLOOR, _LARGEST_ERROR)
        trace = style.scatter(effort, errors, "lines+markers" if len(steps) < 40 else "lines", name=name)
        marker = {"symbol": symbol, "size": 11 if len(steps) == 1 else 6}
        traces.append(trace | {"line": {"color": colour}, "marker": marker, "hovertemplate": "%{x:,.4~g}: %{y:.2~g}"})
    x = style.log_axis("Milliseconds" if by_time else "Step", np.concatenate(spans)) | {"minexponent": 4}
    return style.figure(traces, height, x, style.log_axis("Error", np.array([style.ERROR_FLOOR, 1])))


def approach_figure(noises: Array, squares: Array, chosen: int, height: int) -> style.Figure:
    """Plot the sum of squares of H against the noise ε, and ring the point with index `chosen`."""
    line = {"x": noises, "y": squares, "mode": "lines+markers", "line": {"color": style.BLUE}, "name": ""}
    line["hovertemplate"] = "ε = %{x:.2~g}: %{y:.3~g}"
    ring = style.ring(noises[chosen], squares[chosen], 16)
    x = style.log_axis("Noise ε", noises) | {"autorange": "reversed"}
    return style.figure([line, ring], height, x, style.log_axis("Sum of squares of H", squares), showlegend=False)
