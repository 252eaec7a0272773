"""Live preview of the zeros while the load slider is dragged. Its browser side is ui/assets/preview.js."""

from collections.abc import Callable

import streamlit as st
from plotly.io.json import to_json_plotly

from engine import Queue
from engine.core import one_blas_thread
from engine.queues import Zeros, forecast_zeros, queue_zeros
from ui.components import charts
from ui.components.figures.style import Figure

from . import tokens

_TOO_SLOW = 1.0  # seconds; zeros that take longer cannot keep up with the slider


class LivePreview:
    """Draws a model's zeros at any load that the browser requests."""

    def __init__(self, model: Queue, draw: Callable[[Zeros], dict[str, Figure]]) -> None:
        self.token = tokens.issue(self)
        self._model, self._draw = model, draw

    @one_blas_thread()
    def figures(self, load: float) -> str:
        """Return the figures of the zeros at this load, as JSON keyed by chart name."""
        return to_json_plotly(self._draw(queue_zeros(self._model.replace(load=load))))


def follow_slider(model: Queue, draw: Callable[[Zeros], dict[str, Figure]]) -> None:
    """Enable the live preview, if the zeros are quick to compute. `draw` makes their figures, by chart name."""
    if forecast_zeros(model) < _TOO_SLOW:
        preview = st.session_state["live_preview"] = LivePreview(model, draw)  # the session keeps it alive
        charts.mount("Preview", "live-preview", {"url": f"spectralq/zeros/{preview.token}"})
