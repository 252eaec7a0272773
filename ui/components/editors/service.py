"""The editor of a queue's service law. Of a law's shape and its percentile, the one that was set last stays."""

from dataclasses import dataclass
from typing import Any

import streamlit as st

from engine import Queue
from engine.core import TIME, Field
from engine.queues import Service, ServiceLaw, percentile, with_percentile

from .. import text
from ..widgets import bold
from . import forms
from .inputs import Inputs
from .parts import Editor

_LEAST_PERCENT = 0.01
_MOST_PERCENT = 99.9999
_USUAL_PERCENT = 99.0
_TIME_HELP = "The service time at that percentile, such as 200 ms. With the mean, it sets the shape of the law."


@dataclass(frozen=True)
class ServiceEditor(Editor):
    """The mean and the percentile of the law are held among the queue's own entries."""

    @property
    def has_percentile(self) -> bool:
        """Whether a typed percentile sets the shape."""
        return bool(self._shape_name and self._queue.text("percentile").strip())

    def shaped(self, law: Service, mean: float) -> Service:
        """Return the law that has the typed percentile once it has been scaled to this mean."""
        if not (self.has_percentile and isinstance(law, ServiceLaw)):
            return law
        time = self._queue.quantity("percentile", "percentile", TIME)
        fitted = with_percentile(law, self._percent, time * law.mean / mean)
        shape = text.significant(getattr(fitted, self._shape_name), 6)
        return law.replace(**{self._shape_name: shape})

    def show_with_percentile(self, model: Queue) -> None:
        """Show the law and, if it has one shape parameter, the percentile that may set it."""
        self.show(bold("Service law"))
        if not self._shape_name:
            return
        left, right = st.columns(2, gap="xsmall")
        look = self._queue.tied("percent", self._percent)
        left.number_input("Or percentile", _LEAST_PERCENT, _MOST_PERCENT, step=1.0, format="%g", **look)
        law = model.scaled_service
        derived = None
        if law.shape_range:
            time = percentile(law, self._percent)
            derived = f"= {text.quantity(time, TIME, model.time_unit)}"
        look = self.tied("percentile", self._queue.text("percentile"), self._queue.key("percentile"))
        right.text_input("Its time", placeholder=derived, help=_TIME_HELP, **look)

    def number_box(self, tag: str, field: Field) -> None:
        """A shape that follows from the percentile is shown in grey."""
        if field.key != self._shape_name:
            super().number_box(tag, field)
            return
        shape = self._present_shape()
        derived = "derived" if shape is None else f"= {shape:.4g}"
        typed = None if self.has_percentile else self.held(tag, field)
        look = self.tied(f"{tag}.{field.key}", typed)
        look |= {"placeholder": derived, "help": forms.help_text(field)}
        st.number_input(field.label, value=None, step=field.step, format="%g", **look)

    def take_edit(self, name: str, value: Any) -> None:
        shape = f"{self.tag}.{self._shape_name}"
        if name == "percentile":
            if self.has_percentile and not value.strip():
                self.put(shape, self._present_shape())
            self._queue.put("percentile", value)
            return
        if name == shape and value is None:  # the box was emptied
            return
        if name == shape:
            self._queue.put("percentile", "")
        if name == "type":
            self._keep_mean()
        self.put(name, value)

    def _keep_mean(self) -> None:
        """Type the present mean service time if the law's own times set the speed, since those are about to change."""
        is_speed_typed = self._queue.text("load").strip() or self._queue.text("mean").strip()
        if not is_speed_typed:
            self._queue.put_quantity("mean", st.session_state.model.scaled_service.mean, TIME)

    @property
    def _queue(self) -> Inputs:
        return Inputs("queue", self.on_change)

    @property
    def _percent(self) -> float:
        return self._queue.real("percent", _USUAL_PERCENT, _LEAST_PERCENT, _MOST_PERCENT)

    @property
    def _shape_name(self) -> str:
        shape_range = Service.choices()[self.tag].shape_range
        return shape_range[0] if shape_range else ""

    def _present_shape(self) -> float | None:
        law = st.session_state.model.service
        return float(getattr(law, self._shape_name)) if law.tag == self.tag else None
