"""The base of every editor: widgets that remember what was typed in them."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar, TypeVar

import numpy as np
import streamlit as st

from engine import ModelError
from engine.core import RATE, TIME, Data, Dimension, Field
from engine.formats import Quantity, format_matrix

from . import forms, stale, units

T = TypeVar("T")
_SHOWN_AT_ONCE = 4  # more matrices or sources than this would not fit the sidebar
_ECHOED = 12  # the rows and columns of a pasted matrix that are shown back
_UNIT_HELP = {
    TIME: "It may have a unit, as in 35 ms.",
    RATE: "It may have a unit, as in 400/s, 100 per 30 min or 40 Mbit/s.",
}


@dataclass(frozen=True)
class Inputs:
    """Widgets whose keys share the prefix `place`. What was typed stays when they are hidden or moved.

    It is kept apart from the widgets, because Streamlit resets a widget that moves between the sidebar and a page.
    """

    place: str
    on_change: Callable[[], None]
    takes_units: ClassVar[bool] = False  # whether its times and rates are typed as text, which may carry a unit

    def has(self, name: str) -> bool:
        """Return whether anything has been put under this name."""
        return f"{self.place}.{name}" in _typed()

    def get(self, name: str, default: object = None) -> Any:
        """Return what is held under this name, which at first is `default`."""
        return _typed().setdefault(f"{self.place}.{name}", default)

    def put(self, name: str, value: object) -> None:
        """Replace what is held under this name."""
        _typed()[f"{self.place}.{name}"] = value

    def options(self, name: str, default: object = None, then: Callable[[], None] | None = None) -> Data:
        """Return the arguments that tie a widget to this name. An edit calls `then`, or else `on_change`."""
        key, value, session = f"{self.place}.{name}", self.get(name, default), st.session_state
        pages = session.setdefault("shown_on", {})
        # Setting it on every run would wipe what the user is still typing.
        if pages.get(key) != session.page or key not in session or session[key] != value:
            session[key], pages[key] = value, session.page

        def changed() -> None:
            self.put(name, session[key])
            (then or self.on_change)()

        return stale.guarded(key, changed)

    def matrix(self, label: str, name: str, default: str, explanation: str | None) -> None:
        """Show a text area for a matrix, as tall as its rows need."""
        rows = min(max(self.get(name, default).count("\n") + 1, 2), 10)
        st.text_area(label, help=explanation, height=52 + 19 * rows, **self.options(name))
        self._echo(name)

    def _echo(self, name: str) -> None:
        """Show how the text was read, unless it is plain rows of numbers."""
        if not re.search(r"[^-+0-9.eE* \n]", typed := self.get(name)):
            return
        with suppress(ModelError):  # the error is shown when the editor is read
            matrix, _, notes = forms.reading("", typed, blanks=True)
            st.caption("; ".join([f"Read as {len(matrix)} × {matrix.shape[1]}", *dict.fromkeys(notes)]))
            rounded = np.char.mod("%.6g", matrix[:_ECHOED, :_ECHOED]).astype(float)
            st.code(format_matrix(rounded).replace("nan", "  *"), None)

    def fields(self, tag: str, fields: Sequence[Field]) -> None:
        """Show the widgets of some fields, with the numbers side by side."""
        numbers = [field for field in fields if field.domain.form in forms.NUMBERS]
        across = 3 if len(numbers) == 3 and all(len(field.label) < 12 for field in numbers) else 2
        for row in (numbers[first : first + across] for first in range(0, len(numbers), across)):
            for column, field in zip(st.columns(len(row), gap="xsmall"), row, strict=True):
                if self._has_unit(field):
                    meaning = f"{field.help} {_UNIT_HELP[field.dimension]}".strip()
                    column.text_input(field.label, help=meaning, **self.options(*self._field_slot(tag, field)))
                    continue
                step, shape = (1, "%d") if field.domain.whole else (field.step, "%g")
                options = self.options(*forms.slot(tag, field))
                column.number_input(field.label, step=step, format=shape, help=forms.help_text(field), **options)
        for field in (field for field in fields if field.domain.form in forms.TEXTS):
            name, first = forms.slot(tag, field)
            if field.domain.form == "list":
                st.text_input(field.label, help=forms.help_text(field), **self.options(name, first))
                self._echo(name)
            else:
                self.matrix(field.label, name, first, forms.help_text(field))

    def fill_fields(self, tag: str, fields: Sequence[Field], data: Data) -> None:
        """Put the data of a model file in the widgets of some fields."""
        for field in fields:
            if self._has_unit(field) and field.domain.form in forms.NUMBERS:
                self.put_quantity(f"{tag}.{field.key}", data[field.key], field.dimension)
            else:
                self.put(f"{tag}.{field.key}", forms.to_widget(field, data[field.key]))

    def read_fields(self, tag: str, fields: Sequence[Field]) -> Data:
        """Return what the widgets of some fields hold, as the data of a model file."""
        return {field.key: self._read(tag, field) for field in fields}

    def put_quantity(self, name: str, value: float, dimension: Dimension) -> None:
        """Hold a time or a rate as short text. Until that is edited, `quantity` gives the value back exactly."""
        self.put(name, typed := units.written(value, dimension))
        self.put(f"{name}.exactly", {typed: Quantity(Fraction(value), dimension, units.current())})

    def quantity(self, name: str, field: str, dimension: Dimension) -> float:
        """Return the time or the rate that is held under this name, in the queue's unit. Errors name `field`."""
        exactly = self.get(f"{name}.exactly", {}).get(self.get(name))
        return float(exactly.in_unit(units.current())) if exactly else units.read(field, self.get(name), dimension)

    def _has_unit(self, field: Field) -> bool:
        return self.takes_units and field.dimension in _UNIT_HELP

    def _field_slot(self, tag: str, field: Field) -> tuple[str, Any]:
        name, first = forms.slot(tag, field)
        return name, f"{first:g}" if self._has_unit(field) and field.domain.form in forms.NUMBERS else first

    def _read(self, tag: str, field: Field) -> Any:
        name, first = self._field_slot(tag, field)
        typed = self.get(name, first)
        if self._has_unit(field) and field.domain.form in forms.NUMBERS:
            return self.quantity(name, field.key, field.dimension)
        listed = (
            units.read_list(field.key, typed, field.dimension)
            if self._has_unit(field) and field.domain.form == "list"
            else None
        )
        return listed or forms.from_widget(field, typed)

    def some_of(self, name: str, items: Sequence[T], label: str, describe: Callable[[T], str]) -> Sequence[T]:
        """Return all the items if they are few, or else the one that the user picks from a menu."""
        if len(items) <= _SHOWN_AT_ONCE:
            return items
        return [st.selectbox(label, items, format_func=describe, key=f"{self.place}.{name}")]


def _typed() -> Data:
    return st.session_state.setdefault("typed", {})
