"""Figures of the root finders: their paths, starting points and convergence."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.core import Array
from engine.laboratory import MOST_STAGES, PUBLISHED_COUNTS, Cause, Curves, Diagnosis, Draw, Loci, Search
from engine.roots import Outcome, Run
from ui.components import text

from . import style

_NUMBERED_STEPS = 60  # later steps of a path get no label
_LOG10_RANGE = (-400, 300)  # clips log₁₀|det|, so that |det| may underflow to zero but cannot overflow
_RESIDUAL_FLOOR = 1e-7  # smaller multiples of the tolerance are drawn here, to keep the axis short
_PUBLISHED_DRAWS = 100
_SHORT_SERIES = 40  # fewer steps get large markers
_FEW_STEPS = 12  # an axis of fewer steps has a tick at each


def colours(search: Search) -> list[str]:
    """Return for each start the colour of the zero that it reached or was approaching, or else grey."""
    return [style.zero_colour(index) if index >= 0 else style.GREY for index in search.approached]


def newton_path(path: Array, half: float) -> list[dict[str, Any]]:
    """Draw a path of iterates in white with a dark edge, which shows on any background.

    A step is labelled if it is far enough from the other labels in a view of half-width `half`.
    """
    apart = np.zeros(len(path), bool)
    for k, point in enumerate(path[:_NUMBERED_STEPS]):
        labelled = np.append(path[apart], path[-1])
        apart[k] = k == 0 or (abs(labelled - point) > half / 5).all()
    edge = style.complex_scatter(path, "lines", line={"color": style.INK, "width": 4}, hoverinfo="skip")
    outline = {"color": style.INK, "width": [3] + [1] * (len(path) - 1)}
    marker = {"size": [14, *np.where(apart[1:], 8, 5)], "color": "white", "opacity": 1, "line": outline}
    labels = [f"<i>step {k}</i>" if has_label else "" for k, has_label in enumerate(apart)]
    labels[0] = "<i>start</i>"
    hover = [f"Step {k}: {text.complex_number(z)}" for k, z in enumerate(path)]
    line = style.complex_scatter(path, "lines+markers+text", name="path", line={"color": "white", "width": 2})
    line |= {"text": labels, "textposition": "middle left", "textfont": style.ON_PICTURE}
    return [edge, line | {"marker": marker, "hovertext": hover, "hoverinfo": "text"}]


def critical_markers(points: Array) -> dict[str, Any]:
    """Mark critical points with small crosses."""
    marker = {"symbol": "x", "size": 6, "color": "white", "line": {"color": style.INK, "width": 0.7}}
    hover = [f"Critical point {text.complex_number(z, 4)}" for z in points]
    return style.complex_scatter(points, "markers", name="critical", marker=marker, hovertext=hover, hoverinfo="text")


def deciding_step(path: Array, found: Diagnosis) -> list[dict[str, Any]]:
    """Draw in red the step that decided a path, or its cycle, and ring the point that caused it."""
    if found.cause is Cause.DIRECT:
        return []
    is_cycle = found.cause is Cause.CYCLE
    points = np.append(found.points, found.points[0]) if is_cycle else path[found.step : found.step + 2]
    ring = {"size": 19, "symbol": "circle-open"}
    ringed = style.complex_scatter(found.points, "markers", hoverinfo="skip")
    line = style.complex_scatter(points, "lines", hoverinfo="skip")
    return [
        line | {"line": {"color": "white", "width": 6}},
        line | {"name": "deciding step", "line": {"color": style.RED, "width": 3}},
        ringed | {"marker": ring | {"color": "white", "line": {"width": 5}}},
        ringed | {"name": "cause", "marker": ring | {"color": style.RED, "line": {"width": 2.5}}},
    ]


def start_markers(search: Search) -> dict[str, Any]:
    """Mark each start with a dot in the colour of the zero that it found, or with a triangle if it failed.

    A start that did not need to run gets a speck.
    """
    reached = search.reached
    run = search.run
    results = [f"zero {i + 1}" if i >= 0 else outcome.value for i, outcome in zip(reached, run.outcomes, strict=True)]
    was_skipped = np.array(run.outcomes) == Outcome.STOPPED
    has_failed = (reached < 0) & ~was_skipped
    size = np.clip(130 / np.sqrt(len(reached)), 3.5, 9)
    marker = {
        "size": np.select([was_skipped, has_failed], [size / 3, 1.3 * size], size).tolist(),
        "opacity": 1,
        "color": [colour if i >= 0 else "white" for colour, i in zip(colours(search), reached, strict=True)],
        "symbol": np.where(has_failed, "triangle-up", "circle").tolist(),
        "line": {"color": style.INK, "width": 0.7},
    }
    hover = [
        f"{text.complex_number(z, 4)}: {result}, {k} steps"
        for z, result, k in zip(run.starts, results, run.steps, strict=True)
    ]
    return style.complex_scatter(run.starts, "markers", name="starts", marker=marker, hovertext=hover, hoverinfo="text")


def missed_markers(search: Search, *, over_picture: bool) -> list[dict[str, Any]]:
    """Draw a red ring round each zero that no start found."""
    rings = style.complex_scatter(search.zeros[search.missed], "markers", hoverinfo="skip")
    ring = {"size": 22, "symbol": "circle-open"}
    return [
        rings | {"marker": ring | {"color": "white" if over_picture else style.FAINT, "line": {"width": 6}}},
        rings | {"name": "missed", "marker": ring | {"color": style.RED, "line": {"width": 3}}},
    ]


def faint_paths(points: Array, colours: Sequence[str], width: float = 1.0) -> list[dict[str, Any]]:
    """Draw the complete paths of an animation's points as faint lines."""
    traces = []
    for path, colour in zip(points.T, colours, strict=True):
        look = {"color": style.translucent(colour, 0.22), "width": width}
        traces.append(style.complex_scatter(path, "lines", line=look, hoverinfo="skip"))
    return traces


def diamonds(points: Array, hover: list[str], size: int = 7) -> dict[str, Any]:
    """Mark complex points with diamonds, each with its hover text."""
    marker = {"symbol": "diamond", "size": size, "color": "white", "line": {"color": style.INK, "width": 1.2}}
    return style.complex_scatter(points, "markers", marker=marker, hovertext=hover, hoverinfo="text")


def convergence_figure(run: Run, errors: Array | None, target: str, height: int, name: str = "|det|") -> style.Figure:
    """Plot |det| as `name` at each iterate from the first start, and the `errors`, if given, as `target`."""
    log10_dets = run.log10_dets[: run.steps[0] + 1, 0]
    dets = 10 ** np.clip(log10_dets, *_LOG10_RANGE)
    traces = [_series(name, dets, style.ORANGE)]
    traces[0]["marker"]["symbol"] = "square"
    if errors is not None:
        traces.append(_series(target, errors, style.BLUE))
    y = style.log_axis("Magnitude", np.concatenate([trace["y"] for trace in traces]))
    return style.figure(traces, height, _step_axis(len(dets)), y, hovermode="x unified")


def residuals_figure(search: Search, tolerance: float, height: int) -> style.Figure:
    """Plot each point's residual by step, with lines at the tolerance and at the ends of the stages."""
    residuals = np.clip(search.run.residuals, tolerance * _RESIDUAL_FLOOR, None)
    traces = [
        _series(f"Start {i + 1}", residuals[:, i], colour) | {"mode": "lines"}
        for i, colour in enumerate(colours(search))
    ]
    shapes = [style.rule("x", end) for end in search.run.stage_ends] + [style.rule("y", tolerance, "ε")]
    y = style.log_axis("Residual", np.append(residuals, tolerance))
    return style.figure(traces, height, _step_axis(len(residuals)), y, shapes=shapes, showlegend=False)


def tally_figure(search: Search, height: int) -> style.Figure:
    """Plot the number of starts that found each zero."""
    zeros = search.distinct
    successes = search.reached[search.reached >= 0]
    counts = np.bincount(successes, minlength=len(search.zeros))[zeros]
    bars = style.bars(zeros + 1, counts, [style.zero_colour(i) for i in zeros], showlegend=False)
    bars["hovertemplate"] = "Zero %{x}: %{y} starts<extra></extra>"
    ring = {"symbol": "circle-open", "size": 10, "color": style.RED, "line": {"width": 2.5}}
    missed = style.scatter(search.missed + 1, 0 * search.missed, "markers", name="Missed", marker=ring)
    missed |= {"cliponaxis": False, "hovertemplate": "Zero %{x} was missed<extra></extra>"}
    y: dict[str, Any] = {"title": "Starts that found it", "rangemode": "nonnegative", "tickformat": ",d"}
    if counts.max() < 5:
        y["dtick"] = 1
    return style.figure([bars, missed], height, style.zero_axis(len(zeros)), y)


def loci_figure(loci: Loci, varied: str, symbol: str, height: int) -> style.Figure:
    """Plot the real parts of the zeros against the quantity `varied`, with their bifurcations marked."""
    traces = [
        _series(f"Zero {i + 1}", alpha.real, style.zero_colour(i)) | {"x": loci.loads, "mode": "lines"}
        for i, alpha in enumerate(loci.alpha.T)
    ]
    bifurcations = np.array([complex(fork.load, fork.alpha) for fork in loci.bifurcations], complex)
    hover = [f"{varied} {fork.load:.4g}" for fork in loci.bifurcations]
    traces.append(diamonds(bifurcations, hover, 10))
    return style.figure(traces, height, {"title": varied}, {"title": f"Re {symbol}"}, showlegend=False)


def effort_figure(curves: Curves, height: int) -> style.Figure:
    """Plot the steps needed to find the eigenvalues of D(z), against the argument of z."""
    degrees = np.degrees(curves.angles)
    failed = np.array(curves.tracks.outcomes) != Outcome.CONVERGED
    steps = curves.tracks.steps
    line = {"color": style.BLUE, "width": 1.2, "shape": "hvh"}
    effort = style.scatter(degrees[1:], steps[1:], "lines", name="Steps", line=line, showlegend=False)
    failures = style.scatter(degrees[failed], steps[failed], "markers", name="Failed", marker={"color": style.RED})
    x = {"title": "Angle of z on the circle", "ticksuffix": "°"}
    return style.figure([effort, failures], height, x, {"title": "Steps for this point", "rangemode": "tozero"})


def experiment_figure(draws: list[Draw], height: int) -> style.Figure:
    """Plot the distribution of the fewest stages that succeed, for these draws and for the paper's."""
    stages = [*range(1, MOST_STAGES + 1), None]
    labels = [str(K or "none") for K in stages]
    counts = Counter(draw.stages for draw in draws)
    observed = [counts[K] / len(draws) for K in stages]
    published = [PUBLISHED_COUNTS.get(K or 0, 0) / _PUBLISHED_DRAWS for K in stages]

    def tally(name: str, shares: list[float], colour: str) -> style.Trace:
        bars = style.bars(labels, shares, colour, name=name, hovertemplate="K = %{x}: %{y:.1%}")
        percentages = [f"{100 * share:.3g}" if share else "" for share in shares]
        return bars | {"text": percentages, "textposition": "outside", "cliponaxis": False}

    traces = [
        tally(f"These {len(draws):,} draws", observed, style.BLUE),
        tally(f"The paper's {_PUBLISHED_DRAWS}", published, style.ORANGE),
    ]
    x = {"title": "Fewest stages K that succeed", "type": "category", "showgrid": False}
    return style.figure(traces, height, x, {"title": "Fraction of the draws", "tickformat": ".0%"})


def _series(name: str, values: Array, colour: str) -> dict[str, Any]:
    marker = {"size": 6 if len(values) < _SHORT_SERIES else 3}
    line = style.line(name, range(len(values)), values, colour)
    return line | {"mode": "lines+markers", "marker": marker, "hovertemplate": "%{y:.3~g}"}


def _step_axis(count: int) -> dict[str, Any]:
    axis: dict[str, Any] = {"title": "Step", "tickformat": "d"}
    if count < _FEW_STEPS:
        axis |= {"dtick": 1, "range": [-0.3, max(count - 0.7, 1.3)]}
    return axis
