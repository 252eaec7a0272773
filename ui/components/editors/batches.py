"""The editor of a server that takes its customers in batches."""

from dataclasses import dataclass
from typing import Any

import streamlit as st

from engine import BatchService, Queue
from engine.core import TIME, Field

from .inputs import Inputs

_VALUES = "values"
_EXTRA = f"{_VALUES}.time_per_customer"
_REFERENCE = "reference"


@dataclass(frozen=True)
class BatchEditor(Inputs):
    """A switch, and the sizes and the time per customer.

    A typed load rescales the time per customer with the service time. So the editor also holds the mean service time
    beside which that time was typed.
    """

    takes_units = True

    def fill(self, model: Queue) -> None:
        """Fill the inputs from a queue."""
        self.put("on", model.batch_service is not None)
        self.put(_REFERENCE, "")
        if model.batch_service:
            self.fill_fields(_VALUES, BatchService.fields, model.batch_service.to_data())
            self.remember_mean(model.service.mean)

    def typed(self) -> BatchService | None:
        """Return the rule that the inputs describe, or raise ModelError."""
        return BatchService(**self.read_fields(_VALUES, BatchService.fields)) if self.switch("on") else None

    def show(self, field: Field) -> None:
        """Show the switch, and the inputs if it is on."""
        if st.toggle(field.label, help=field.help, **self.tied("on", self.switch("on"))):
            self.fields(_VALUES, BatchService.fields)

    def take_edit(self, name: str, value: Any) -> None:
        self.put(name, value)
        if name == _EXTRA:
            self.remember_mean(st.session_state.model.scaled_service.mean)

    def remember_mean(self, mean: float) -> None:
        """Hold the mean service time to which the typed time per customer belongs."""
        self.put_quantity(_REFERENCE, mean, TIME)

    def remembered_mean(self) -> float | None:
        """Return that mean, if there is one."""
        return self.quantity(_REFERENCE, "mean service time", TIME) if self.text(_REFERENCE) else None

    def take_scaled_time(self, model: Queue) -> None:
        """Type the time per customer as the load has scaled it, because the load is about to be left out."""
        if model.scaled_batches.time_per_customer:
            self.put_quantity(_EXTRA, model.scaled_batches.time_per_customer, TIME)
