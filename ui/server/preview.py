"""Live preview of a page while the load slider is dragged. Its browser side is ui/assets/preview.js.

A page draws its results from a `Frame`, and the preview makes the same frame at each load that the browser requests.
So the page that follows the slider's release has nothing left to change, and finds its solution already computed.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import NamedTuple

import streamlit as st
from plotly.io.json import to_json_plotly

from engine import Queue, SolverError
from engine.core import one_blas_thread, watching
from engine.queues import QueueSolution, Zeros, forecast_zeros, queue_zeros
from engine.routes import forecast, simulates
from ui.components import charts, layout, load_slider, markup, sidebar
from ui.components.editors.queues import slider_note
from ui.components.figures.style import Figure
from ui.state import session

from . import scheduler, solutions, tokens, work, workers

_LONGEST_FRAME = 0.6  # seconds; a frame that takes longer cannot keep up with the slider, so only the zeros follow
_SLOWEST_ZEROS = 1.0  # seconds, as forecast; slower zeros do not follow either
_KEPT_SOLUTIONS = 6  # the latest, of which the page will want one or two


class Frame(NamedTuple):
    """What a page shows that depends on the load.

    `figures` and `captions` are keyed by the chart's name. `numbers` maps the label of each headline number to its
    text and the line beneath it, which may be empty.
    """

    figures: Mapping[str, Figure]
    numbers: Mapping[str, tuple[str, str]] = MappingProxyType({})
    captions: Mapping[str, str] = MappingProxyType({})


Solve = Callable[[Queue], QueueSolution]
Draw = Callable[[Queue, Solve], Frame]
DrawZeros = Callable[[Zeros], Mapping[str, Figure]]


class OvertakenError(Exception):
    """The slider has been released since this frame was requested."""


class _UnfitError(Exception):
    """The whole frame cannot be previewed: it is too slow, or it would need a warning beside it."""


class LivePreview:
    """Makes a page's frame at any load that the browser requests."""

    def __init__(self, model: Queue, draw: Draw | None, draw_zeros: DrawZeros | None) -> None:
        self.token = tokens.issue(self)
        self._model = model
        self._draw = draw
        self._draw_zeros = draw_zeros
        self._releases = 0
        self._solutions = deque[QueueSolution](maxlen=_KEPT_SOLUTIONS)

    def frame(self, load: float, *, released: bool = False) -> str:
        """Return the frame at this load as JSON: its figures, and the HTML of its texts.

        The load at which the slider is `released` stops the work on every frame that was requested before it.
        """
        model = self._model.replace(load=load, name=session.kept_name(self._model.name))
        self._releases += released
        releases_at_request = self._releases
        deadline = math.inf

        def stop_if_useless(*_: object) -> None:
            if self._releases != releases_at_request:
                raise OvertakenError
            if time.monotonic() > deadline:
                self._draw = None
                raise _UnfitError

        with scheduler.in_turn(), one_blas_thread(), watching(stop_if_useless):
            stop_if_useless()
            deadline = time.monotonic() + _LONGEST_FRAME
            frame = self._whole_frame(model)
            deadline = math.inf
            if frame is None:
                frame = self._frame_of_zeros(model)
            return to_json_plotly({"figures": dict(frame.figures), "texts": _texts(model, frame)})

    def _whole_frame(self, model: Queue) -> Frame | None:
        """Return the page's frame, or None if it cannot be previewed."""
        if self._draw is None:
            return None
        try:
            return self._draw(model, self._solve)
        except _UnfitError:
            return None

    def _frame_of_zeros(self, model: Queue) -> Frame:
        if self._draw_zeros is None:
            return Frame({})
        try:
            return Frame(self._draw_zeros(queue_zeros(model)))
        except SolverError:
            return Frame({})

    def _solve(self, model: Queue) -> QueueSolution:
        if not _is_quick(model):
            raise _UnfitError
        shared = work.shared(model)
        self._solutions.append(shared)
        solution: QueueSolution = solutions.in_this_process(shared)
        if not all(check.passed for check in solution.checks.values()):
            raise _UnfitError
        return solution


def follow_slider(model: Queue, draw: Draw, draw_zeros: DrawZeros | None = None) -> None:
    """Let the page follow the slider. Call it after everything that the preview stands in for.

    `draw(model, solve)` makes the page's frame, and must not call Streamlit. Where that is too slow, `draw_zeros`
    makes the figures of the zeros alone.
    """
    frame_follows = _is_quick(model)
    zeros_follow = draw_zeros is not None and forecast_zeros(model) < _SLOWEST_ZEROS
    if not (frame_follows or zeros_follow):
        return
    if not session.QUEUE.slider_sets_only_the_load() or session.problems():
        return
    preview = LivePreview(model, draw if frame_follows else None, draw_zeros if zeros_follow else None)
    st.session_state["live_preview"] = preview  # the session keeps it alive
    data = {"url": f"spectralq/preview/{preview.token}", "taken": load_slider.last_move(session.QUEUE.place)}
    charts.mount("Preview", "live-preview", data)


def _texts(model: Queue, frame: Frame) -> dict[str, str]:
    """Return the HTML of the frame's texts and of those in the heading and the sidebar, by their names on the page."""
    lines = {f"caption:{key}": words for key, words in frame.captions.items()}
    lines["about"] = layout.own_description(model, "model")
    lines["service"] = sidebar.service_summary(model)
    lines["mean"] = slider_note(model)
    texts = {name: markup.inline(words) for name, words in lines.items()}
    for label, (value, beneath) in frame.numbers.items():
        texts |= markup.number_texts(label, value, beneath)
    return texts


def _is_quick(model: Queue) -> bool:
    return not simulates(model) and forecast(model) < workers.QUICK
