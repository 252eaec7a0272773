"""Animations of points that move together in a disc, with playback controls under the plane."""

from typing import Any

import numpy as np

from engine.core import Array
from engine.laboratory import Problem, QueueProblem, Search
from engine.roots import Disc
from ui.components.figures import iterations, zeros

from . import plane, reference


def paths(name: str, search: Search, fit: Array, **tools: Any) -> None:
    """Animate a run of a simultaneous method, marking the ends of its stages and the zeros that it missed."""
    run, problem, stages = search.run, search.problem, len(search.run.stage_ends) + 1
    frames = np.arange(len(run.iterates))
    stage_of = np.searchsorted(run.stage_ends, frames, side="right") + 1
    captions = [f"Step {k} · stage {s} of {stages}" if stages > 1 else f"Step {k}" for k, s in enumerate(stage_of)]
    ends = [f"End of stage {s}" for s in range(1, stages)]
    if isinstance(problem, QueueProblem):
        ends = [f"{end}, load {problem.model.rho * s / stages:.3g}" for s, end in enumerate(ends, 1)]
    marks = iterations.diamonds(run.iterates[list(run.stage_ends)].ravel(), np.repeat(ends, len(run.starts)).tolist())
    colours, seconds = iterations.colours(search), min(len(frames) / 3, 14)
    animation = plane.Animation(run.iterates, colours, captions, frames, run.stage_ends, seconds, dotted=True)
    show(name, problem, animation, fit, [marks, *iterations.missed_markers(search, over_picture=False)], **tools)


def show(
    name: str, problem: Problem, animation: plane.Animation, fit: Array, extras: list[dict[str, Any]], **tools: Any
) -> None:
    """Draw the animation over the problem's disc and zeros, with the further traces `extras`.

    The initial view fits the points `fit`. `tools` are passed on to `plane.plane`.
    """
    in_disc(
        name, problem.region, zeros.SYMBOLS[problem.variable], animation, fit, extras, reference.zeros(problem), **tools
    )


def in_disc(
    name: str,
    disc: Disc,
    symbol: str,
    animation: plane.Animation,
    fit: Array,
    extras: list[dict[str, Any]],
    marked: Array | None = None,
    **tools: Any,
) -> None:
    """Do the same over any disc, in which the zeros `marked` are shown."""
    views = {"Whole disc": zeros.whole(disc, 1.1), "Fit": zeros.fitted(disc, fit, 1.12)}
    window = plane.window(name, views["Fit"])
    traces = [zeros.rim(disc), *iterations.faint_paths(animation.points, animation.colours), *extras]
    if marked is not None:
        traces.append(zeros.zero_markers(symbol, marked, window.half * plane.LABEL_SCALE))
    plane.plane(name, zeros.plane_figure(symbol, traces, window), views, animation=animation, **tools)
