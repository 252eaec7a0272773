"""Runs the engine for a page: cached, with progress, and with failures turned into messages."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import streamlit as st

from engine import ModelError, SolverError
from engine.formats.model_file import Model
from engine.progress import watching
from engine.solvers import solve_quietly
from engine.solvers.queue.single import default_route
from engine.threads import one_blas_thread

from . import text

_PATIENCE = 0.4  # seconds before the bar appears
_REFRESH = 0.1


@lru_cache(maxsize=16)
def solution(model: Model) -> Any:
    """Shared by all sessions: a solution depends on its model alone. Pages show its warnings."""
    return solve_quietly(model)


known = lru_cache(maxsize=32)(default_route)


@contextmanager
def working() -> Iterator[None]:
    """Show a progress bar if the work inside is slow.

    Streamlit stops a superseded run at its next call, so drawing the bar is also what lets a
    change of input interrupt the engine.
    """
    bar = st.container(key="progress").empty()
    due = time.monotonic() + _PATIENCE

    def show(stage: str, fraction: float) -> None:
        nonlocal due
        if time.monotonic() > due:
            bar.progress(min(fraction, 1.0), f"{stage}…")
            due = time.monotonic() + _REFRESH

    try:
        with watching(show), one_blas_thread():
            yield
    except (ModelError, SolverError) as error:
        bar.empty()
        st.error(text.literal(str(error)), icon=":material/error:")
        st.stop()
    bar.empty()
