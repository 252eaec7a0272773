"""Animations of points that move together in a disc, with playback controls under the plane."""

from typing import Any

import numpy as np

from engine.core import Array
from engine.laboratory import Problem, QueueProblem, Search
from engine.roots import Disc, Run
from ui.components.figures import iterations, zeros

from . import plane, reference

_FRAMES_A_SECOND = 3
_LONGEST_SECONDS = 14  # a run that would play for longer is played faster


def paths(name: str, search: Search, fit: Array, **tools: Any) -> None:
    """Animate a run of a simultaneous method, marking the ends of its stages and the zeros that it missed."""
    run = search.run
    frames = np.arange(len(run.iterates))
    points_at_ends = run.iterates[list(run.stage_ends)].ravel()
    labels = np.repeat(_stage_end_labels(search), len(run.starts)).tolist()
    marks = [iterations.diamonds(points_at_ends, labels), *iterations.missed_markers(search, over_picture=False)]
    colours = iterations.colours(search)
    seconds = min(len(frames) / _FRAMES_A_SECOND, _LONGEST_SECONDS)
    animation = plane.Animation(
        run.iterates, colours, _step_captions(run), frames, run.stage_ends, seconds, dotted=True
    )
    show(name, search.problem, animation, fit, marks, **tools)


def _step_captions(run: Run) -> list[str]:
    steps = range(len(run.iterates))
    if not run.stage_ends:
        return [f"Step {step}" for step in steps]
    stages = len(run.stage_ends) + 1
    stage_of = np.searchsorted(run.stage_ends, steps, side="right") + 1
    return [f"Step {step} · stage {stage_of[step]} of {stages}" for step in steps]


def _stage_end_labels(search: Search) -> list[str]:
    """Return a label for the end of each stage but the last."""
    stages = len(search.run.stage_ends) + 1
    if not isinstance(search.problem, QueueProblem):
        return [f"End of stage {stage}" for stage in range(1, stages)]
    load = search.problem.model.rho
    return [f"End of stage {stage}, load {load * stage / stages:.3g}" for stage in range(1, stages)]


def show(
    name: str, problem: Problem, animation: plane.Animation, fit: Array, extras: list[dict[str, Any]], **tools: Any
) -> None:
    """Draw the animation over the problem's disc and zeros, with the further traces `extras`.

    The initial view fits the points `fit`. `tools` are passed on to `plane.plane`.
    """
    symbol = zeros.SYMBOLS[problem.variable]
    in_disc(name, problem.region, symbol, animation, fit, extras, reference.zeros(problem), **tools)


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
    """Draw the animation as `show` does, but over any disc, and with the zeros `marked`."""
    views = {"Whole disc": zeros.whole(disc, 1.1), "Fit": zeros.fitted(disc, fit, 1.12)}
    window = plane.window(name, views["Fit"])
    traces = [zeros.rim(disc), *iterations.faint_paths(animation.points, animation.colours), *extras]
    if marked is not None:
        traces.append(zeros.zero_markers(symbol, marked, window.half * plane.LABEL_SCALE))
    plane.plane(name, zeros.plane_figure(symbol, traces, window), views, animation=animation, **tools)
