"""The editor of any arrivals or service, built from the declarations of their fields.

The widgets' keys are "place.type.field". Every type keeps its own, so trying another and coming back loses nothing.
"""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
import streamlit as st

from engine import ModelError
from engine.core import Array, Data, Field, Nested, Part, limits
from engine.formats import format_matrix
from ui.state import draft

from ..groups import Groups, menu
from . import forms
from .inputs import Inputs

_USUAL_COUNT = 5  # of a new kind of source
_MOST_KINDS = 10_000
_MOST_DIGITS = 9  # of a batch size


@dataclass(frozen=True)
class Editor(Inputs):
    """A menu of the registered subclasses of `family`, and the form of the chosen one.

    `hidden` names a field that has no widget, as the mean of a service law has none because it stands beside the load.
    """

    family: type[Part]
    first_type: str
    hidden: str = ""
    takes_units = True
    menu_groups: ClassVar[Groups] = Groups((), ())

    @property
    def tag(self) -> str:
        """The type that is chosen."""
        return self.choice("type", [self.first_type, *self.titles()], self.first_type)

    def titles(self) -> dict[str, str]:
        """Return the menu: the title of each type, by its tag."""
        return {tag: kind.title for tag, kind in self.family.choices().items() if not is_wrapper(kind)}

    def fill(self, data: Data) -> None:
        """Fill the widgets from the object of a model file."""
        self.put("type", data["type"])
        self.fill_fields(self.tag, self.simple_fields(), data)
        for group in self._groups():
            group.fill(data[group.field.key])

    def typed(self) -> Data:
        """Return the object of a model file. Text that is not numbers raises ModelError."""
        data: Data = {"type": self.tag} | self.simple_values()
        for group in self._groups():
            data[group.field.key] = group.typed()
        return data

    def show(self, label: str, *, full: bool = False) -> None:
        """Show the menu and the form. With `full`, controls that few need are shown too."""
        menu(label, self.titles(), self.menu_groups, self.key("type"), self.tag, partial(self.edit, "type"))
        self.show_form(full=full)

    def show_form(self, *, full: bool = False) -> None:
        """Show the form of the chosen type."""
        self.fields(self.tag, self.simple_fields())
        with suppress(ModelError):  # `typed` raises it too, and it is shown from there
            for group in self._groups():
                group.show(full)
            hint = self._chosen_type().hint(self.simple_values())
            if hint:
                st.caption(hint)

    def simple_fields(self) -> list[Field]:
        """Return the chosen type's fields that take one widget each."""
        simple = [field for field in self._chosen_type().fields if field.domain.form in forms.NUMBERS + forms.TEXTS]
        return [field for field in simple if field.name != self.hidden]

    def simple_values(self) -> Data:
        """Return what the widgets of those fields hold, as the data of a model file."""
        return self.read_fields(self.tag, self.simple_fields())

    def source(self, index: int) -> "Editor":
        """Return the editor of one kind of source in a superposition."""
        return type(self)(self.key(f"source{index}"), self.on_change, self.family, "mmpp")

    @property
    def kinds(self) -> int:
        """The number of kinds of source in a superposition."""
        return self.whole("kinds", 1, 1, _MOST_KINDS)

    @draft.change
    def remove_source(self, index: int) -> None:
        """Remove one kind of source. Those after it move up, with what was typed for them."""
        if index >= self.kinds or self.kinds == 1:  # the button was pressed twice
            return
        draft.take(self.source(index).key(""))
        for later in range(index + 1, self.kinds):
            moved = draft.take(self.source(later).key(""))
            draft.put_all(self.source(later - 1).key(""), moved)
        self.edit("kinds", self.kinds - 1)

    def _chosen_type(self) -> type[Part]:
        return self.family.choices()[self.tag]

    def _groups(self) -> list["_Group"]:
        fields = [field for field in self._chosen_type().fields if field.domain.form in _GROUPS]
        return [_GROUPS[field.domain.form](self, field) for field in fields]


def is_wrapper(kind: type[Part]) -> bool:
    """Return whether a type modifies one other part. Such a type is an option of a form, and not in the menu."""
    return any(field.domain.form == "part" for field in kind.fields)


@dataclass(frozen=True)
class _Group(ABC):
    """The widgets of a field whose number of inputs varies."""

    editor: Editor
    field: Field

    @abstractmethod
    def fill(self, value: Any, /) -> None:
        """Fill the widgets from the field's value in a model file."""

    @abstractmethod
    def typed(self) -> Any:
        """Return the field's value for a model file, or raise ModelError."""

    @abstractmethod
    def show(self, full: bool) -> None:
        """Show the widgets. With `full`, controls that few need are shown too."""


class _BatchMatrices(_Group):
    """A list of batch sizes, and a matrix for each."""

    def fill(self, matrices: Data) -> None:
        self.editor.put(f"{self.editor.tag}.sizes", _sizes_text(matrices))
        for size, matrix in matrices.items():
            self.editor.put(f"{self.editor.tag}.D{size}", format_matrix(matrix, blank_diagonal=size == "0"))

    def typed(self) -> Data:
        batches = {str(size): forms.read_matrix(f"D[{size}]", self._text(size)) for size in self._sizes()}
        no_arrival = forms.read_generator("D[0]", self._text(0), list(batches.values()))
        return {"0": no_arrival} | batches

    def show(self, full: bool) -> None:
        editor = self.editor
        meaning = "Each gets a matrix below. For example: 1 10 100"
        st.text_input("Batch sizes that occur", help=meaning, **editor.text_box(*self._sizes_slot()))
        shown = editor.some_of(f"{editor.tag}.shown", self._sizes(), "Matrix to edit", "Batches of {}".format)
        for size in [0, *shown]:
            event = {0: "no arrival", 1: "one arrival"}.get(size, f"a batch of {size}")
            label = f"D[{size}]: {event}"
            meaning = "Entry (i, j) is the rate of going from phase i to phase j with this many arrivals."
            balance = "" if size else " A * on the diagonal makes that row of all the matrices sum to zero."
            editor.matrix(label, *self._slot(size), f"{meaning}{balance} {forms.MATRIX_HELP}")

    def _sizes(self) -> list[int]:
        words = self.editor.text(*self._sizes_slot()).replace(",", " ").split()
        for word in words:
            if not (word.isascii() and word.isdigit() and len(word) <= _MOST_DIGITS):
                raise ModelError("batch sizes", f"must be whole numbers, such as 1 10 100, and {word[:20]!r} is not")
        return sorted(set(map(int, words)) - {0})

    def _sizes_slot(self) -> tuple[str, str]:
        return f"{self.editor.tag}.sizes", _sizes_text(self.field.example)

    def _text(self, size: int) -> str:
        return self.editor.text(*self._slot(size))

    def _slot(self, size: int) -> tuple[str, str]:
        """Return the name of a matrix and its default: the example's, or else zeros in the shape of D[0]."""
        name = f"{self.editor.tag}.D{size}"
        if self.editor.has(name):
            return name, ""
        examples = {key: format_matrix(D, blank_diagonal=key == "0") for key, D in self.field.example.items()}
        if not size:
            return name, examples["0"]
        zeros = forms.zeros_like(self._text(0))
        fits_example = zeros == forms.zeros_like(examples["0"])
        default = examples.get(str(size), zeros) if fits_example else zeros
        return name, default


def _sizes_text(matrices: Data) -> str:
    return " ".join(size for size in matrices if size != "0")


class _Sources(_Group):
    """An editor and a count for each kind of source."""

    def fill(self, sources: list[Data]) -> None:
        self.editor.put("kinds", len(sources))
        for (_, source), given in zip(self._editors(), sources, strict=True):
            source.fill(given)
            source.put("count", given["count"])

    def typed(self) -> list[Data]:
        sources = []
        for number, source in self._editors():
            data = _within(f"{self.field.key}[{number}]", source)
            sources.append(data | {"count": _count(source)})
        return sources

    def show(self, full: bool) -> None:
        st.number_input("Kinds of source", 1, _MOST_KINDS, **self.editor.tied("kinds", self.editor.kinds))
        shown = self.editor.some_of("shown", self._editors(), "Kind to edit", lambda pair: f"Kind {pair[0]}")
        for number, source in shown:
            with st.container(border=True):
                source.show(f"Kind {number}", full=full)
                left, right = st.columns([1.5, 1], gap="xsmall", vertical_alignment="bottom")
                left.number_input("How many of them", 1, None, **source.tied("count", _count(source)))
                remove = partial(self.editor.remove_source, number - 1)
                right.button("Remove", source.key("remove"), on_click=remove, disabled=self.editor.kinds == 1)

    def _editors(self) -> list[tuple[int, Editor]]:
        """Return the editor of each kind, with its number from 1."""
        return [(index + 1, self.editor.source(index)) for index in range(self.editor.kinds)]


def _count(source: Editor) -> int:
    return source.whole("count", _USUAL_COUNT, 1)


class _Modes(_Group):
    """An editor for each mode of the matrix P, or for each transition that it allows."""

    def fill(self, laws: list[Any]) -> None:
        self.editor.put("by_transition", isinstance(laws[0], list))
        for (mode, following), editor in self._editors().items():
            editor.fill(laws[mode] if following is None else laws[mode][following])

    def typed(self) -> list[Any]:
        laws = {}
        for (mode, following), editor in self._editors().items():
            laws[mode, following] = _within(f"{self.field.key}[{mode + 1}]", editor)
        modes = range(len(self._P()))
        rows = []
        for mode in modes:
            by_transition = [laws.get((mode, following)) for following in modes]
            rows.append(laws.get((mode, None)) or by_transition)
        return rows

    def show(self, full: bool) -> None:
        look = self.editor.tied("by_transition", self.editor.switch("by_transition"))
        st.toggle("A law for each transition", **look)
        editors = self._editors()
        for place in self.editor.some_of("shown", list(editors), "Law to edit", _mode_title):
            with st.container(border=True):
                editors[place].show(_mode_title(place))

    def _P(self) -> Array:
        return np.array(self.editor.simple_values()["P"])

    def _editors(self) -> dict[tuple[int, int | None], Editor]:
        """Return the editors by their mode and the following one, which is None if the law does not depend on it."""
        P = self._P()[: limits.MODES, : limits.MODES]
        if self.editor.switch("by_transition"):
            transitions = np.argwhere(P).tolist()
            return {(mode, following): self._law_editor(mode, following) for mode, following in transitions}
        return {(mode, None): self._law_editor(mode, None) for mode in range(len(P))}

    def _law_editor(self, mode: int, following: int | None) -> Editor:
        place = self.editor.key(f"mode{mode}-{following}")
        domain = self.field.domain
        assert isinstance(domain, Nested)
        return Editor(place, self.editor.on_change, domain.family, "exponential")


def _mode_title(place: tuple[int, int | None]) -> str:
    mode, following = place
    return f"Mode {mode + 1}" if following is None else f"Mode {mode + 1}, followed by {following + 1}"


class _InnerLaw(_Group):
    """The editor of one law within another."""

    def fill(self, law: Data) -> None:
        self._editor().fill(law)

    def typed(self) -> Data:
        return _within(self.field.key, self._editor())

    def show(self, full: bool) -> None:
        with st.container(border=True):
            self._editor().show(self.field.label)

    def _editor(self) -> Editor:
        place = self.editor.key(f"{self.editor.tag}.{self.field.key}")
        domain = self.field.domain
        assert isinstance(domain, Nested)
        return Editor(place, self.editor.on_change, domain.family, self.field.example["type"])


_GROUPS: dict[str, type[_Group]] = {
    "batch matrices": _BatchMatrices,
    "sources": _Sources,
    "modes": _Modes,
    "law": _InnerLaw,
}


def _within(field: str, editor: Editor) -> Data:
    try:
        return editor.typed()
    except ModelError as error:
        raise error.within(field) from None
