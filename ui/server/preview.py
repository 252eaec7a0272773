"""Live preview of a page while a slider is dragged. Its browser side is ui/assets/preview.js.

A page draws its results from a `Frame`, and the preview makes the same frame at each value that the browser requests.
So the page that follows the slider's release has nothing left to change, and finds its solution already computed.
A simulated queue is previewed by a rough run, which the page then refines. Frames are made only while no page is
waiting, and those of a queue are shared by all who have the same model and settings.
"""

import json
import math
import time
from abc import ABC, abstractmethod
from collections import OrderedDict, deque
from collections.abc import Callable, Hashable, Mapping
from types import MappingProxyType
from typing import Any, Generic, NamedTuple, TypeVar, cast

import streamlit as st
from plotly.io.json import to_json_plotly

from engine import Queue, Rules, SolverError
from engine.core import Effort, Model, Solution, one_blas_thread, watching
from engine.queues import QueueSolution, Zeros, forecast_zeros, queue_zeros
from engine.routes import forecast, simulates, solution_with_effort
from engine.rules import RulesSolution
from ui.components import charts, layout, live_slider, markup, sidebar
from ui.components.editors.queues import slider_note
from ui.components.editors.rules import slid
from ui.components.figures.style import Figure
from ui.state import session, views

from . import scheduler, solutions, tokens, work, workers

M = TypeVar("M", bound=Model)
S = TypeVar("S", bound=Solution)
_LONGEST_FRAME = 0.6  # seconds; a frame that takes longer cannot keep up with the slider, so only the zeros follow
_SLOWEST_ZEROS = 1.0  # seconds, as forecast; slower zeros do not follow either
_KEPT_SOLUTIONS = 6  # the latest, of which the page will want one or two
_SHARED_FRAMES = 1000  # as many as the slider has values; each takes up to 80 kB
_ROUGH = "**Rough, from a short run.** It is refined when you let go."


class Frame(NamedTuple):
    """What a page shows that depends on a slider.

    `figures` and `captions` are keyed by the chart's name. `numbers` maps the label of each headline number to its
    text and the line beneath it, which may be empty.
    """

    figures: Mapping[str, Figure]
    numbers: Mapping[str, tuple[str, str]] = MappingProxyType({})
    captions: Mapping[str, str] = MappingProxyType({})


class _Sent(NamedTuple):
    """A frame as the browser gets it: its figures as JSON, and the HTML of its texts by their names on the page."""

    figures: str
    texts: dict[str, str]


_shared_frames = OrderedDict[Hashable, _Sent]()

Solve = Callable[[Queue], QueueSolution]
Draw = Callable[[Queue, Solve], Frame]
DrawZeros = Callable[[Zeros], Mapping[str, Figure]]
SolveRules = Callable[[Rules], RulesSolution]
DrawRules = Callable[[Rules, SolveRules], Frame]


class OvertakenError(Exception):
    """The slider has been released since this frame was requested."""


class _UnfitError(Exception):
    """The whole frame cannot be previewed: it is too slow, or it would need a warning beside it."""


class LivePreview(ABC, Generic[M, S]):
    """Makes a page's frame at any value of one slider that the browser requests."""

    hints: Mapping[str, int] = MappingProxyType({})  # for the browser

    def __init__(self, model: M, draw: Callable[[M, Callable[[M], S]], Frame] | None) -> None:
        self.token = tokens.issue(self)
        self._model = model
        self._draw = draw
        self._releases = 0
        self._solutions = deque[S](maxlen=_KEPT_SOLUTIONS)

    def frame(self, value: float, *, released: bool = False) -> str:
        """Return the frame at this value as JSON: its figures, and the HTML of its texts.

        The value at which the slider is `released` stops the work on every frame that was requested before it.
        """
        model = self._model_at(value)
        self._releases += released
        figures, texts = _shared_frames.get(self._sharing_key(model)) or self._made(model)
        lines = {name: markup.inline(words) for name, words in self._lines(model).items()}
        return f'{{"figures":{figures},"texts":{json.dumps(texts | lines)}}}'

    def _made(self, model: M) -> _Sent:
        releases_at_request = self._releases
        deadline = math.inf

        def stop_if_useless(*_: object) -> None:
            if self._releases != releases_at_request:
                raise OvertakenError
            if time.monotonic() > deadline:
                self._draw = None
                raise _UnfitError

        with scheduler.in_spare_time(), one_blas_thread(), watching(stop_if_useless):
            stop_if_useless()
            deadline = time.monotonic() + _LONGEST_FRAME
            frame = self._whole_frame(model)
            deadline = math.inf
            if frame is None:
                return _as_sent(self._lesser_frame(model))
            sent = _as_sent(frame)
            key = self._sharing_key(model)
            if key:
                _shared_frames[key] = sent
            if len(_shared_frames) > _SHARED_FRAMES:
                _shared_frames.popitem(last=False)
            return sent

    def _sharing_key(self, model: M) -> Hashable:
        """Return all that this model's frame depends on, or None if it is not to be shared."""
        return None

    @abstractmethod
    def _model_at(self, value: float) -> M:
        """Return the model that the slider's release at this value would give."""

    @abstractmethod
    def _lines(self, model: M) -> dict[str, str]:
        """Return the Markdown of the heading's and the sidebar's texts, by their names on the page."""

    def _lesser_frame(self, model: M) -> Frame:
        """Return what follows the slider where the whole frame cannot."""
        return Frame({})

    def _whole_frame(self, model: M) -> Frame | None:
        """Return the page's frame, or None if it cannot be previewed."""
        if self._draw is None:
            return None
        try:
            return self._draw(model, self._solve)
        except _UnfitError:
            return None

    def _solve(self, model: M) -> S:
        if not _is_quick(model):
            raise _UnfitError
        shared = cast(S, work.shared(model))
        self._solutions.append(shared)
        solution = solutions.in_this_process(shared)
        if not all(check.passed for check in solution.checks.values()):
            raise _UnfitError
        return solution


class LoadPreview(LivePreview[Queue, QueueSolution]):
    """The preview of a queue at any load. `view` stands for all else that `draw` depends on, if that is known."""

    hints = MappingProxyType({"parts": 200})  # a brisk drag asks only for these loads, which are soon all shared

    def __init__(self, model: Queue, draw: Draw | None, draw_zeros: DrawZeros | None, view: Hashable = None) -> None:
        super().__init__(model, draw)
        self._draw_zeros = draw_zeros
        self._view = view
        self._is_rough = draw is not None and simulates(model)

    def _sharing_key(self, model: Queue) -> Hashable:
        return (self._view, model.replace(name="")) if self._view else None

    def _solve(self, model: Queue) -> QueueSolution:
        return solution_with_effort(model, Effort.ROUGH) if simulates(model) else super()._solve(model)

    def _whole_frame(self, model: Queue) -> Frame | None:
        frame = super()._whole_frame(model)
        if frame is None or not self._is_rough:
            return frame
        numbers = {label: (value, mark and f"rough, {mark}") for label, (value, mark) in frame.numbers.items()}
        return frame._replace(numbers=numbers)

    def _model_at(self, value: float) -> Queue:
        return self._model.replace(load=value, name=session.kept_name(self._model.name))

    def _lines(self, model: Queue) -> dict[str, str]:
        about = _ROUGH if self._is_rough else layout.own_description(model, "model")
        return {"about": about, "service": sidebar.service_summary(model), "mean": slider_note(model)}

    def _lesser_frame(self, model: Queue) -> Frame:
        if self._draw_zeros is None:
            return Frame({})
        try:
            return Frame(self._draw_zeros(queue_zeros(model)))
        except SolverError:
            return Frame({})


class ParameterPreview(LivePreview[Rules, RulesSolution]):
    """The preview of rules at any value of one of their parameters."""

    def __init__(self, model: Rules, draw: DrawRules, parameter: str) -> None:
        super().__init__(model, draw)
        self._parameter = parameter

    def _model_at(self, value: float) -> Rules:
        return slid(self._model, self._parameter, value).replace(name=session.kept_name(self._model.name))

    def _lines(self, model: Rules) -> dict[str, str]:
        return {"about": layout.own_description(model, "chain")}


def follow_slider(model: Queue, draw: Draw, draw_zeros: DrawZeros | None = None) -> None:
    """Let the page follow the slider. Call it after everything that the preview stands in for.

    `draw(model, solve)` makes the page's frame, and must not call Streamlit. Where that is too slow, `draw_zeros`
    makes the figures of the zeros alone.
    """
    frame_follows = _is_quick(model) or work.has_rough_solution(model)
    zeros_follow = draw_zeros is not None and forecast_zeros(model) < _SLOWEST_ZEROS
    if not (frame_follows or zeros_follow):
        return
    if not session.QUEUE.slider_sets_only_the_load() or session.problems():
        return
    view = st.session_state.page, json.dumps(views.held()), draw_zeros is None
    preview = LoadPreview(model, draw if frame_follows else None, draw_zeros if zeros_follow else None, view)
    _mount({session.QUEUE.place: preview})


def follow_parameters(model: Rules, draw: DrawRules) -> None:
    """Let the page follow the sliders of the rules, as `follow_slider` does. Where that is too slow, it is dimmed."""
    names = [name for name, setting in model.program.parameters.items() if setting.slider]
    previews = {session.CHAIN.rules.slider_name(name): ParameterPreview(model, draw, name) for name in names}
    if previews:
        _mount(previews, basis=model.text)


def _mount(previews: Mapping[str, LivePreview[Any, Any]], basis: str = "") -> None:
    """Hand the browser the previews, by the names of their sliders. A new `basis` makes it renew its frame."""
    st.session_state["live_previews"] = previews  # the session keeps them alive
    sliders = {
        name: {"url": f"spectralq/preview/{preview.token}", "taken": live_slider.last_move(name), **preview.hints}
        for name, preview in previews.items()
    }
    charts.mount("Preview", "live-preview", {"sliders": sliders, "basis": basis})


def _as_sent(frame: Frame) -> _Sent:
    texts = {f"caption:{key}": markup.inline(words) for key, words in frame.captions.items()}
    for label, (value, beneath) in frame.numbers.items():
        texts |= markup.number_texts(label, value, beneath)
    return _Sent(to_json_plotly(dict(frame.figures)), texts)


def _is_quick(model: Model) -> bool:
    return not simulates(model) and forecast(model) < workers.QUICK
