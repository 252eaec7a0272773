"""Animations of points that move together in a disc, with playback controls under the plane."""

from typing import Any

import numpy as np

from engine.core import Array
from engine.laboratory import Problem, QueueProblem, Search, Window
from engine.roots import Disc, Run
from ui.components import text
from ui.components.figures import iterations, zeros
from ui.components.figures.style import Figure, Trace
from ui.components.web_page import compact

from . import plane, reference

_FRAMES_A_SECOND = 3
_LONGEST_SECONDS = 14  # a run that would play for longer is played faster
_RESIDUAL_DECIMALS = 140  # a residual that rounds to zero at this many decimals is shown as 0


def paths(name: str, search: Search, fit: Array, **tools: Any) -> None:
    """Animate a run of a simultaneous method, marking the ends of its stages and the zeros that it missed."""
    animation, marks = _paths_at(search, np.arange(len(search.run.iterates)))
    show(name, search.problem, animation, fit, marks, **tools)


def saved_paths(search: Search, fit: Array, steps: Array) -> tuple[Figure, dict[str, Any]]:
    """Return the figure of `paths` with only these steps, and the data with which a saved page plays it."""
    problem = search.problem
    animation, marks = _paths_at(search, steps)
    views = _views(problem.region, fit)
    symbol = zeros.SYMBOLS[problem.variable]
    figure = _figure(problem.region, symbol, animation, views["Fit"], marks, reference.zeros(problem))
    points = {"points": None, "x": compact(animation.points.real), "y": compact(animation.points.imag)}
    windows = {label: [view.centre.real, view.centre.imag, view.half] for label, view in views.items()}
    return figure, {"animation": animation._asdict() | points, "views": windows}


def worst_residual(run: Run, step: int) -> str:
    """Return as text the largest residual at this step."""
    residual = float(np.nan_to_num(run.residuals[step], nan=np.inf, posinf=np.inf).max())
    return text.number(round(residual, _RESIDUAL_DECIMALS), 1)


def _paths_at(search: Search, steps: Array) -> tuple[plane.Animation, list[Trace]]:
    """Return the animation that has a frame for each of these steps, and the marks that go with it."""
    run = search.run
    is_kept = np.isin(run.stage_ends, steps)
    stage_ends = np.array(run.stage_ends, int)[is_kept]
    labels = np.repeat(np.array(_stage_end_labels(search))[is_kept], len(run.starts)).tolist()
    diamonds = iterations.diamonds(run.iterates[stage_ends].ravel(), labels)
    marks = [diamonds, *iterations.missed_markers(search, over_picture=False)]
    colours = iterations.colours(search)
    every_caption = _step_captions(run)
    captions = [every_caption[step] for step in steps]
    ticks = np.searchsorted(steps, stage_ends).tolist()
    seconds = min(len(steps) / _FRAMES_A_SECOND, _LONGEST_SECONDS)
    return plane.Animation(run.iterates[steps], colours, captions, steps, ticks, seconds, dotted=True), marks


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
    views = _views(disc, fit)
    figure = _figure(disc, symbol, animation, plane.window(name, views["Fit"]), extras, marked)
    plane.plane(name, figure, views, animation=animation, **tools)


def _views(disc: Disc, fit: Array) -> dict[str, Window]:
    return {"Whole disc": zeros.whole(disc, 1.1), "Fit": zeros.fitted(disc, fit, 1.12)}


def _figure(
    disc: Disc, symbol: str, animation: plane.Animation, window: Window, extras: list[Trace], marked: Array | None
) -> Figure:
    """Plot what stays still beneath the animation."""
    traces = [zeros.rim(disc), *iterations.faint_paths(animation.points, animation.colours), *extras]
    if marked is not None:
        traces.append(zeros.zero_markers(symbol, marked, window.half * plane.LABEL_SCALE))
    return zeros.plane_figure(symbol, traces, window)
