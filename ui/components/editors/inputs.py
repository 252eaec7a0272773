"""The base of every editor: boxes that show and change a part of the draft."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, ClassVar, TypeVar

import numpy as np
import streamlit as st

from engine import ModelError
from engine.core import RATE, SECONDS, TIME, Data, Dimension, Field, symbol, validate
from engine.formats import Quantity, format_matrix, read_share
from ui.state import draft

from . import forms, units

T = TypeVar("T")
_SHOWN_AT_ONCE = 4  # more matrices or sources than this would not fit the sidebar
_ECHOED = 12  # the rows and columns of a pasted matrix that are shown back
_LARGEST_WHOLE = 2**53 - 1  # that a browser can hold
_SHORT_LABEL = 12  # characters; three boxes fit in a row if their labels are shorter
_UNIT_HELP = {
    TIME: "It may have a unit, as in 35 ms.",
    RATE: "It may have a unit, as in 400/s, 100 per 30 min or 40 Mbit/s.",
}


@dataclass(frozen=True)
class Inputs:
    """The entries of the draft whose keys share the prefix `place`. `on_change` is called after each edit.

    A link may have put anything in an entry, so each way of reading one gives the default for what does not suit it.
    """

    place: str
    on_change: Callable[[], None]
    takes_units: ClassVar[bool] = False  # whether its times and rates are typed as text, which may carry a unit

    def key(self, name: str) -> str:
        """Return the key of an entry, and of its widget."""
        return f"{self.place}.{name}"

    def has(self, name: str) -> bool:
        """Return whether anything has been put under this name."""
        return self.key(name) in draft.entries()

    def put(self, name: str, value: object) -> None:
        """Replace what is held under this name."""
        draft.put(self.key(name), value)

    def text(self, name: str, default: str = "") -> str:
        """Return the text that is held under this name."""
        value = draft.get(self.key(name), default)
        return value if isinstance(value, str) else default

    def switch(self, name: str) -> bool:
        """Return whether the switch of this name is on."""
        return draft.get(self.key(name), False) is True

    def choice(self, name: str, options: Collection[T], default: T) -> T:
        """Return the option that is held under this name."""
        value = draft.get(self.key(name), default)
        return next((option for option in options if option == value), default)

    def real(self, name: str, default: T, low: float = -math.inf, high: float = math.inf) -> T | float:
        """Return the number that is held under this name."""
        value = draft.get(self.key(name), default)
        return float(value) if type(value) in (int, float) and low <= value <= high else default

    def whole(self, name: str, default: T, low: int = -_LARGEST_WHOLE, high: int = _LARGEST_WHOLE) -> int | T:
        """Return the whole number that is held under this name."""
        value = draft.get(self.key(name), default)
        return value if type(value) is int and low <= value <= high else default

    def tied(self, name: str, value: object, key: str = "") -> Data:
        """Return the arguments of a widget that shows `value`, and whose edits go to this name."""
        return draft.tie(key or self.key(name), value, partial(self.edit, name))

    def text_box(self, name: str, default: str = "") -> Data:
        """Return the arguments of a widget for the text of this name."""
        return self.tied(name, self.text(name, default))

    @draft.change
    def edit(self, name: str, value: object) -> None:
        """Do what typing this value does."""
        self.take_edit(name, value)
        self.on_change()

    def take_edit(self, name: str, value: Any) -> None:
        """Put an edit in the draft. An editor in which one entry gives way to another extends this."""
        self.put(name, value)

    def matrix(self, label: str, name: str, default: str, explanation: str | None) -> None:
        """Show a text area for a matrix, as tall as its rows need."""
        typed = self.text(name, default)
        lines = typed.count("\n") + 1
        rows = min(max(lines, 2), 10)
        st.text_area(label, help=explanation, height=52 + 19 * rows, **self.tied(name, typed))
        _echo(typed)

    def fields(self, tag: str, fields: Sequence[Field]) -> None:
        """Show the widgets of some fields, with the numbers side by side."""
        numbers = [field for field in fields if field.domain.form in forms.NUMBERS]
        fit_one_row = len(numbers) == 3 and all(len(field.label) < _SHORT_LABEL for field in numbers)
        across = 3 if fit_one_row else 2
        for first in range(0, len(numbers), across):
            row = numbers[first : first + across]
            for column, field in zip(st.columns(len(row), gap="xsmall"), row, strict=True):
                with column:
                    self.number_box(tag, field)
        for field in fields:
            if field.domain.form in forms.TEXTS:
                self._list_or_matrix_box(tag, field)

    def _list_or_matrix_box(self, tag: str, field: Field) -> None:
        name, default = forms.slot(tag, field)
        if field.domain.form != "list":
            self.matrix(field.label, name, default, forms.help_text(field))
            return
        typed = st.text_input(field.label, help=forms.help_text(field), **self.text_box(name, default))
        if not self._has_unit(field) or not units.is_list(typed):
            _echo(typed)

    def number_box(self, tag: str, field: Field) -> None:
        """Show the widget of a field that holds one number."""
        look = self.tied(f"{tag}.{field.key}", self.held(tag, field))
        if self._has_unit(field):
            st.text_input(field.label, help=f"{field.help} {_UNIT_HELP[field.dimension]}".strip(), **look)
            return
        step = 1 if field.domain.whole else field.step
        pattern = "%d" if field.domain.whole else "%g"
        st.number_input(field.label, step=step, format=pattern, help=forms.help_text(field), **look)

    def held(self, tag: str, field: Field) -> Any:
        """Return what the widget of a field holds."""
        name, default = forms.slot(tag, field)
        if field.domain.form in forms.TEXTS:
            return self.text(name, default)
        if self._has_unit(field):
            return self.text(name, f"{default:g}")
        return self.whole(name, default) if field.domain.whole else self.real(name, default)

    def fill_fields(self, tag: str, fields: Sequence[Field], data: Data) -> None:
        """Put the data of a model file in the entries of some fields. Times and rates get the model's unit."""
        for field in fields:
            name = f"{tag}.{field.key}"
            value = data[field.key]
            if self._has_unit(field) and field.domain.form in forms.NUMBERS:
                self.put_quantity(name, value, field.dimension)
            elif self._has_unit(field) and field.domain.form == "list" and units.current():
                suffix = symbol(field.dimension, units.current())
                self.put(name, f"{forms.to_widget(field, value)} {suffix}")
            else:
                self.put(name, forms.to_widget(field, value))

    def read_fields(self, tag: str, fields: Sequence[Field]) -> Data:
        """Return what the entries of some fields hold, as the data of a model file."""
        return {field.key: self._read(tag, field) for field in fields}

    def put_quantity(self, name: str, value: float, dimension: Dimension) -> None:
        """Hold a number, a time or a rate as short text. Until that is edited, it stands for the exact value."""
        self.put(name, units.written(value, dimension, units.current()))
        self.put(f"{name}.exactly", float(value))
        self.put(f"{name}.unit", units.current())

    def quantity(self, name: str, field: str, dimension: Dimension, default: str = "") -> float:
        """Return the time or the rate that is held under this name, in the queue's unit. Errors name `field`."""
        exactly = self._unedited(name, dimension)
        if exactly:
            return float(exactly.in_unit(units.current()))
        return units.read(field, self.text(name, default), dimension)

    def load(self) -> float:
        """Return the load, which is held as text under that name."""
        exactly = self._unedited("load", Dimension.NUMBER)
        typed = self.text("load")
        load = float(exactly.value) if exactly else read_share("load", typed)
        try:
            return validate.positive("load", load)
        except ModelError:
            raise ModelError("load", f"{typed[:40]!r} is not a positive number, such as 0.8 or 80%") from None

    def some_of(self, name: str, items: Sequence[T], label: str, describe: Callable[[T], str]) -> Sequence[T]:
        """Return all the items if they are few, or else the one that the user picks from a menu."""
        if len(items) <= _SHOWN_AT_ONCE:
            return items
        places = range(len(items))
        titles = [describe(item) for item in items]
        look = draft.tie(self.key(name), self.choice(name, places, 0), options=titles)
        chosen = st.selectbox(label, places, format_func=titles.__getitem__, **look)
        return [items[chosen]]

    def _unedited(self, name: str, dimension: Dimension) -> Quantity | None:
        """Return the value that `put_quantity` was given, if the text is still the one that it wrote."""
        with draft.reading() as exact:  # they count as read only if they are used
            value = self.real(f"{name}.exactly", None)
            unit = self.choice(f"{name}.unit", SECONDS, None)
        if value is None or self.text(name) != units.written(value, dimension, unit):
            return None
        for key in exact:
            draft.get(key)
        return Quantity(Fraction(value), dimension, unit)

    def _has_unit(self, field: Field) -> bool:
        return self.takes_units and field.dimension in _UNIT_HELP

    def _read(self, tag: str, field: Field) -> Any:
        typed = self.held(tag, field)
        if self._has_unit(field) and field.domain.form in forms.NUMBERS:
            return self.quantity(f"{tag}.{field.key}", field.key, field.dimension, typed)
        if self._has_unit(field) and field.domain.form == "list" and units.is_list(typed):
            return units.read_list(field.key, typed, field.dimension)
        return forms.from_widget(field, typed)


def _echo(typed: str) -> None:
    """Show how the text of a matrix was read, unless it is plain rows of numbers."""
    if not re.search(r"[^-+0-9.eE* \n]", typed):
        return
    with suppress(ModelError):  # the error is shown when the editor is read
        matrix, _, notes = forms.reading("", typed, blanks=True)
        shape = f"Read as {len(matrix)} × {matrix.shape[1]}"
        st.caption("; ".join([shape, *dict.fromkeys(notes)]))
        rounded = np.char.mod("%.6g", matrix[:_ECHOED, :_ECHOED]).astype(float)
        st.code(format_matrix(rounded).replace("nan", "  *"), None)
