"""Figures of a Markov chain: its structure, its stationary distribution, and the convergence of its solvers."""

import math
from itertools import product
from typing import Any

import numpy as np

from engine import Chain
from engine.chains import COMPARISON_TOLERANCE, METHODS, LevelChain, Relaxation
from engine.core import Array
from engine.distributions import CountDistribution
from engine.studies import count_curve, plot_range

from .. import text
from . import style

_LEVELS = 5  # shown in the diagram of blocks
_SMALLEST_TAIL = 1e-6  # levels are plotted until the tail probability falls to this
_LOG_RANGE = 1e3  # probabilities that span a larger ratio get a logarithmic axis
_FEW_STATES = 10  # an axis of no more states has a tick at each
_MOST_WRITTEN = 6  # the entries of a larger matrix do not fit in their cells
_MANY_STATES = 60  # so many leave no room for gaps between cells, or for large markers
_POSITIVE_SHADES = [[0, "#bfdcf5"], [1, "#1f5fa5"]]
_NEGATIVE_SHADES = [[0, "#fbd9b5"], [1, "#b85a08"]]
_MOVES = {-1: ("Down", style.BLUE), 0: ("Same level", style.GREY), 1: ("Up", style.ORANGE)}
_METHOD_LOOKS = ((style.GREY, "circle"), (style.BLUE, "square"), (style.ORANGE, "diamond"))


def structure_figure(model: LevelChain, height: int) -> style.Figure:
    """Draw the block structure of the top left corner of the chain's matrix."""
    cells = []
    shapes = []
    for n, m in product(range(_LEVELS), repeat=2):
        name = _block_name(model, n, m)
        if not name:
            continue
        cells.append((n, m, name))
        _, colour = _MOVES[int(np.sign(m - n))]
        is_boundary = name.startswith("B")
        fill = style.translucent(colour, 0.5 if is_boundary else 0.28)
        corners = {"x0": m - 0.46, "x1": m + 0.46, "y0": n - 0.46, "y1": n + 0.46}
        shapes.append(corners | {"type": "rect", "layer": "below", "fillcolor": fill, "line": {"width": 0}})
    rows, columns, names = zip(*cells, strict=True)
    labels = {"x": columns, "y": rows, "text": names, "mode": "text", "textfont": {"size": 14}, "showlegend": False}
    key = [
        style.scatter([None], [None], "markers", name=word, marker={"symbol": "square", "size": 11, "color": colour})
        for word, colour in _MOVES.values()
    ]
    axis = {"showgrid": False, "dtick": 1, "fixedrange": True}
    x = axis | {"title": "To level", "range": [-0.5, _LEVELS - 0.5]}
    y = axis | {"title": "From level", "range": [_LEVELS - 0.5, -0.5]}
    return style.figure([labels, *key], height, x, y, shapes=shapes, hovermode=False)


def matrix_figure(model: Chain, height: int) -> style.Figure:
    """Draw a finite chain's matrix as a heat map on a logarithmic scale. A generator's diagonal is orange."""
    matrix = model.matrix
    logs = np.log10(abs(np.where(matrix == 0, np.nan, matrix)))
    known = logs[np.isfinite(logs)]
    low = math.floor(known.min()) if len(known) else -1
    high = max(math.ceil(known.max(initial=low)), low + 1)
    states = np.arange(1, len(matrix) + 1)
    cells: dict[str, Any] = {"type": "heatmap", "x": states, "y": states, "zmin": low, "zmax": high}
    cells |= {"customdata": matrix, "hovertemplate": "%{y} to %{x}: %{customdata:.4~g}<extra></extra>"}
    cells["hoverongaps"] = False
    if len(matrix) < _MANY_STATES:
        cells |= {"xgap": 1, "ygap": 1}
    powers = range(low, high + 1, math.ceil((high - low) / 6))
    is_generator = bool((matrix < 0).any())
    bar = {"thickness": 8, "title": {"text": "Rate" if is_generator else "Probability", "side": "right"}}
    bar |= {"tickvals": list(powers), "ticktext": [text.number(10.0**power) for power in powers]}
    traces: list[style.Trace] = []
    for part, colours in ((matrix > 0, _POSITIVE_SHADES), (matrix < 0, _NEGATIVE_SHADES)):
        if part.any():
            shades = {"z": np.where(part, logs, np.nan), "colorscale": colours, "colorbar": bar}
            traces.append(cells | shades | {"showscale": not traces} | _entries(np.where(part, matrix, 0)))
    axis = {"showgrid": False, "tickformat": "d"} | _whole_ticks(len(matrix))
    x = axis | {"title": "To state"}
    y = axis | {"title": "From state", "autorange": "reversed"}
    return style.figure(traces, height, x, y)


def _entries(matrix: Array) -> dict[str, Any]:
    """Return the properties that write a heat map's entries in its cells, if they fit there."""
    if len(matrix) > _MOST_WRITTEN:
        return {}
    entries = [[_entry_text(entry) for entry in row] for row in matrix]
    return {"text": entries, "texttemplate": "%{text}"}


def _entry_text(entry: float) -> str:
    return f"{entry:.2g}".replace("-", "−") if entry else ""


def _whole_ticks(states: int) -> dict[str, Any]:
    """Return the settings of an axis of states that keep its ticks off the halves, which would repeat a label."""
    return {"dtick": 1} if states <= _FEW_STATES else {}


def levels_figure(level: CountDistribution, height: int) -> style.Figure:
    """Plot the stationary distribution of the level."""
    end = max(plot_range(level, _SMALLEST_TAIL), 5)
    curve = count_curve(level, end, tail=False)
    mode = "lines+markers" if len(curve.x) < 80 else "lines"
    line = style.scatter(curve.x, curve.y, mode, name="")
    line |= {"line": {"color": style.BLUE}, "marker": {"size": 4}, "hovertemplate": "Level %{x}: %{y:.4~g}"}
    return style.figure([line], height, {"title": "Level n"}, style.log_axis("Probability of the level", curve.y))


def histories_figure(histories: dict[str, Array], height: int) -> style.Figure:
    """Plot each method's error in G against the iteration number."""
    traces = []
    for (name, errors), look in zip(histories.items(), _METHOD_LOOKS, strict=True):
        steps = style.log_spaced_steps(len(errors))
        shown = np.maximum(errors[steps - 1], style.ERROR_FLOOR)
        traces.append(_method(name, steps, shown, look, markers=len(errors) < 60))
    longest = max(map(len, histories.values()))
    x = style.log_axis("Iteration", np.array([1, longest])) | {"minexponent": 4}
    y = style.log_axis("Error in G", np.array([style.ERROR_FLOOR, 1]))
    return style.figure(traces, height, x, y)


def converged(errors: Array) -> bool:
    """Say whether a method's history of errors ends within the tolerance of the comparison."""
    return len(errors) > 0 and errors[-1] <= COMPARISON_TOLERANCE


def drift_figure(runs: dict[float, dict[str, Array]], height: int) -> style.Figure:
    """Plot the iterations that each method needs as the drift nears zero. A cross marks a run that did not converge."""
    drifts = np.array(list(runs))
    traces = []
    for name, look in zip(METHODS, _METHOD_LOOKS, strict=True):
        steps = np.array([len(run[name]) or np.nan for run in runs.values()])
        done = [converged(run[name]) for run in runs.values()]
        marker = {"symbol": np.where(done, look[1], "x").tolist(), "size": np.where(done, 7, 10).tolist(), "opacity": 1}
        traces.append(_method(name, drifts, steps, look, markers=True) | {"marker": marker})
    x = style.log_axis("Drift / downward rate", drifts) | {"autorange": "reversed"}
    return style.figure(traces, height, x, style.log_axis("Iterations needed", np.array([1, 1e5])))


def stationary_figure(pi: Array, others: dict[str, Array], height: int) -> style.Figure:
    """Plot the stationary vector from GTH elimination as bars, with other methods' results as markers."""
    states = np.arange(1, len(pi) + 1)
    traces = [style.bars(states, pi, style.translucent(style.BLUE, 0.55), name="GTH")]
    looks = (style.GREEN, "circle-open"), (style.ORANGE, "x-thin-open")
    for (name, distribution), (colour, symbol) in zip(others.items(), looks, strict=True):
        size = 9 if len(pi) < _MANY_STATES else 4
        marker = {"color": colour, "symbol": symbol, "size": size, "line": {"width": 1.8}}
        traces.append(style.scatter(states, distribution, "markers", name=name, marker=marker))
    x = {"title": "State", "tickformat": "d"} | _whole_ticks(len(pi))
    is_wide = pi.max() > _LOG_RANGE * pi[pi > 0].min()
    y = style.scaled_axis("Probability", pi, log=is_wide)
    return style.figure(traces, height, x, y, hovermode="x unified")


def sweeps_figure(runs: dict[str, Relaxation], height: int) -> style.Figure:
    """Plot the error of each relaxation method against the number of sweeps."""
    traces = []
    for (name, run), colour in zip(runs.items(), (style.GREY, style.ORANGE), strict=True):
        errors = np.maximum(run.errors, style.ERROR_FLOOR)
        traces.append(_method(name, np.arange(len(errors)), errors, (colour, "circle"), markers=len(errors) < 30))
    errors = np.concatenate([trace["y"] for trace in traces])
    return style.figure(traces, height, {"title": "Sweep", "tickformat": "d"}, style.log_axis("Error", errors))


def _method(name: str, x: Array, y: Array, look: tuple[str, str], *, markers: bool) -> dict[str, Any]:
    """Return one method's trace. `look` is its colour and marker symbol."""
    colour, symbol = look
    trace = style.scatter(x, y, "lines+markers" if markers else "lines", name=name, line={"color": colour})
    return trace | {"marker": {"symbol": symbol}, "hovertemplate": "%{x:,.4~g}: %{y:,.4~g}"}


def _block_name(model: LevelChain, n: int, m: int) -> str | None:
    """Return the label of the block from level n to level m, or None if the model has no such block."""
    wanted = model.blocks_from(n).get(m - n)
    if wanted is None:
        return None
    labels = {}
    for letter in "AB":
        for k, block in enumerate(getattr(model, letter)):
            labels[id(block)] = f"{letter}<sub>{k}</sub>"
    for name, block in model.arguments().items():
        if name.startswith("B_"):
            labels[id(block)] = f"B<sub>{name.removeprefix('B_')}</sub>"
    return labels[id(wanted)]
