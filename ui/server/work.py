"""Runs the engine for a page: cached, with progress, and with failures turned into messages."""

import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any, TypeVar, cast
from weakref import WeakSet, WeakValueDictionary

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

import engine
from engine import ModelError, Queue, SolverError
from engine.core import LONG, Effort, Model, Solution, once_slow, one_blas_thread, receiving, watching
from engine.laboratory import model2_experiment
from engine.queues import QueueSolution, SingleServerSolution, forecast_zeros
from engine.routes import choose_solver, forecast, lazy_solution, simulates, solution_with_effort
from ui.components import text

from . import solutions, workers

T = TypeVar("T")
F = TypeVar("F")
_PATIENCE = 0.4  # seconds before the bar appears
_SLOW = 0.7  # seconds before a provisional answer stands in for one that is still being computed
_REFRESH = 0.1  # seconds between its updates
_PROVISIONAL = "**Provisional.** These numbers come from a short run, and a longer one is under way."

_alive: WeakValueDictionary[tuple[Model, str | None], Solution] = WeakValueDictionary()
_finished: WeakSet[Solution] = WeakSet()  # the simulated ones whose runs have been made


def _typed_as(pattern: F) -> Callable[[Callable[..., Solution]], F]:
    """Give a function the overloads of another, which say what kind of solution each kind of model has."""
    return lambda function: cast(F, function)


@_typed_as(lazy_solution)
def shared(model: Model, method: str | None = None) -> Solution:
    """Return the model's solution, which is the same object for as long as a cache or a live preview holds it."""
    held = _alive.get((model, method))
    if held is not None:
        return held
    slowest = "simulation" if method is None and simulates(model) else method
    return _alive.setdefault((model, method), solutions.proxy(model, forecast(model, slowest), method))


_solved = lru_cache(maxsize=16)(shared)


@_typed_as(lazy_solution)
def solution(model: Model, method: str | None = None) -> Solution:
    """Return the checked solution, from a cache that all sessions share.

    A long solve waits for the user's consent, which the choice of a `method` has given already.
    """
    if method is None and not is_agreed(model, forecast(model), "This model", "Solve it"):
        st.stop()
    solved = _solved(model, method)
    _ = solved.warnings  # this runs the checks
    return solved


def is_agreed(task: Hashable, seconds: float, subject: str, button: str) -> bool:
    """Return whether work with this forecast may start. Long work waits until its `button` has been pressed."""
    agreed = st.session_state.setdefault("agreed", set())
    if seconds <= LONG or hash(task) in agreed:
        return True
    st.info(f"{subject} may take about {text.duration(seconds)}. Any change of input stops the work.")
    st.button(button, type="primary", on_click=agreed.add, args=(hash(task),))
    return False


def has_rough_solution(model: Queue) -> bool:
    """Return whether the queue is simulated, in whole or in part, and a short run solves it quickly."""
    return simulates(model) and (not choose_solver(model).exact or forecast(model) < workers.QUICK)


@contextmanager
def provisional() -> Iterator[Callable[[Queue], QueueSolution]]:
    """Give a page a function like `solution`, which answers with a short run until the full one has been made.

    If it has done so, the page is marked as provisional, and runs again when the full runs are ready.
    """
    awaited: list[Queue] = []
    place = st.container(key="provisional")
    notice = place.empty()

    def solve(model: Queue) -> QueueSolution:
        if not has_rough_solution(model) or _solved(model, None) in _finished:
            return solution(model)
        notice.info(_PROVISIONAL, icon=":material/hourglass_top:")
        awaited.append(model)
        return solution_with_effort(model, Effort.QUICK)

    yield solve
    if not awaited:
        return
    with working(place):
        refined = [solution(model) for model in awaited]
        for solved in refined:
            _ = solved.wait  # this makes the run, also of a queue whose waits alone are simulated
    _finished.update(refined)
    st.session_state["refined"] = refined  # the session keeps them alive, whatever others push out of the cache
    st.rerun()


@contextmanager
def meanwhile(draw: Callable[[], None]) -> Iterator[None]:
    """If the work inside is slow, let `draw` show a provisional answer here until it ends. Use it within `working`."""
    place = st.empty()

    def show() -> None:
        with place.container():
            draw()

    with once_slow(_SLOW, show):
        yield
    place.empty()


@contextmanager
def so_far(describe: Callable[[Any], str], place: DeltaGenerator) -> Iterator[None]:
    """If the search inside is slow, show its provisional results in `place` as they come. Use it within `working`."""
    latest: list[object] = []
    is_slow = False

    def show() -> None:
        nonlocal is_slow
        is_slow = True
        if latest:
            place.info(f"**Provisional.** {describe(latest[0])}", icon=":material/hourglass_top:")

    def receive(result: object) -> None:
        latest[:] = [result]
        if is_slow:
            show()

    try:
        with receiving(receive), once_slow(_SLOW, show):
            yield
    except (ModelError, SolverError):
        place.empty()
        raise
    if is_slow:
        place.empty()


@lru_cache(maxsize=32)
def unchecked(model: Queue) -> SingleServerSolution:
    """Return the solution without running its checks, for pages that need only G and the zeros."""
    return cast(SingleServerSolution, solutions.proxy(model, forecast_zeros(model)))


def cached(function: Callable[..., T], entries: int) -> Callable[..., T]:
    """Return a function of the engine with a cache that all sessions share. A long call runs in a worker."""
    return lru_cache(maxsize=entries)(partial(workers.run, function))


experiment = cached(model2_experiment, entries=4)
simulate = cached(engine.simulate, entries=24)


def remembered(key: str, inputs: object, compute: Callable[[], T]) -> T:
    """Return what `compute` gives, kept for this session for as long as the inputs stay the same."""
    if key in st.session_state:
        kept_inputs, kept_result = st.session_state[key]
        if kept_inputs == inputs:
            return cast(T, kept_result)
    result = compute()
    st.session_state[key] = inputs, result
    return result


@contextmanager
def working(place: DeltaGenerator | None = None) -> Iterator[None]:
    """Show a progress bar if the work inside is slow: in `place`, or else floating above the page.

    Streamlit stops a superseded run at its next call, so drawing the bar is also what lets a
    change of input interrupt the engine.
    """
    bar = (place or st.container(key="progress")).empty()
    due = time.monotonic() + _PATIENCE

    def show(stage: str, fraction: float) -> None:
        nonlocal due
        if time.monotonic() > due:
            bar.progress(min(fraction, 1.0), f"{stage}…")
            due = time.monotonic() + _REFRESH

    with explained(bar), watching(show), one_blas_thread():
        yield
    bar.empty()


@contextmanager
def explained(bar: DeltaGenerator | None = None) -> Iterator[None]:
    """Turn a refusal or a failure of the engine into a message, which ends the page."""
    try:
        yield
    except (ModelError, SolverError) as error:
        if bar:
            bar.empty()
        st.error(text.literal(str(error)), icon=":material/error:")
        st.stop()
