"""The editor of any arrivals or service, built from the declarations of their fields.

The widgets' keys are "place.type.field". Every type keeps its own, so trying another and coming back loses nothing.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
import streamlit as st

from engine import ModelError
from engine.core import Data, Field, Part, limits
from engine.formats import format_matrix
from ui.state import draft

from ..groups import Groups, menu
from . import forms
from .inputs import Inputs

_USUAL_COUNT = 5  # of a new kind of source
_MOST_KINDS = 10_000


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
        simple = self.read_fields(self.tag, self.simple_fields())
        return {"type": self.tag} | simple | {group.field.key: group.typed() for group in self._groups()}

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
            if hint := self.family.choices()[self.tag].hint(self.read_fields(self.tag, self.simple_fields())):
                st.caption(hint)

    def simple_fields(self) -> list[Field]:
        """Return the chosen type's fields that take one widget each."""
        fields = self.family.choices()[self.tag].fields
        return [one for one in fields if one.domain.form in forms.NUMBERS + forms.TEXTS and one.name != self.hidden]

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
            draft.put_all(self.source(later - 1).key(""), draft.take(self.source(later).key("")))
        self.edit("kinds", self.kinds - 1)

    def _groups(self) -> list[Any]:
        fields = self.family.choices()[self.tag].fields
        return [_GROUPS[field.domain.form](self, field) for field in fields if field.domain.form in _GROUPS]


def is_wrapper(kind: type[Part]) -> bool:
    """Return whether a type modifies one other part. Such a type is an option of a form, and not in the menu."""
    return any(field.domain.form == "part" for field in kind.fields)


@dataclass(frozen=True)
class _Group:
    """The widgets of a field whose number of inputs varies. Like an editor, it has `fill`, `typed` and `show`."""

    editor: Editor
    field: Any


class _BatchMatrices(_Group):
    """A list of batch sizes, and a matrix for each."""

    def fill(self, matrices: Data) -> None:
        self.editor.put(f"{self.editor.tag}.sizes", " ".join(size for size in matrices if size != "0"))
        for size, matrix in matrices.items():
            self.editor.put(f"{self.editor.tag}.D{size}", format_matrix(matrix, blank_diagonal=size == "0"))

    def typed(self) -> Data:
        batches = {str(k): forms.read_matrix(f"D[{k}]", self.editor.text(*self._slot(k))) for k in self._sizes()}
        return {"0": forms.read_generator("D[0]", self.editor.text(*self._slot(0)), list(batches.values()))} | batches

    def show(self, full: bool) -> None:
        editor = self.editor
        meaning = "Each gets a matrix below. For example: 1 10 100"
        st.text_input("Batch sizes that occur", help=meaning, **editor.text_box(*self._sizes_slot()))
        for size in [
            0,
            *editor.some_of(f"{editor.tag}.shown", self._sizes(), "Matrix to edit", "Batches of {}".format),
        ]:
            label = f"D[{size}]: " + {0: "no arrival", 1: "one arrival"}.get(size, f"a batch of {size}")
            meaning = "Entry (i, j) is the rate of going from phase i to phase j with this many arrivals."
            balance = "" if size else " A * on the diagonal makes that row of all the matrices sum to zero."
            editor.matrix(label, *self._slot(size), f"{meaning}{balance} {forms.MATRIX_HELP}")

    def _sizes(self) -> list[int]:
        words = self.editor.text(*self._sizes_slot()).replace(",", " ").split()
        for word in words:
            if not (word.isascii() and word.isdigit() and len(word) < 10):
                raise ModelError("batch sizes", f"must be whole numbers, such as 1 10 100, and {word[:20]!r} is not")
        return sorted(set(map(int, words)) - {0})

    def _sizes_slot(self) -> tuple[str, str]:
        return f"{self.editor.tag}.sizes", " ".join(size for size in self.field.example if size != "0")

    def _slot(self, size: int) -> tuple[str, str]:
        """Return the name of a matrix and its default: the example's, or else zeros in the shape of D[0]."""
        name = f"{self.editor.tag}.D{size}"
        if self.editor.has(name):
            return name, ""
        examples = {key: format_matrix(one, blank_diagonal=key == "0") for key, one in self.field.example.items()}
        if not size:
            return name, examples["0"]
        zeros = forms.zeros_like(self.editor.text(*self._slot(0)))
        fits_example = zeros == forms.zeros_like(examples["0"])
        return name, examples.get(str(size), zeros) if fits_example else zeros


class _Sources(_Group):
    """An editor and a count for each kind of source."""

    def fill(self, sources: list[Data]) -> None:
        self.editor.put("kinds", len(sources))
        for (_, source), given in zip(self._editors(), sources, strict=True):
            source.fill(given)
            source.put("count", given["count"])

    def typed(self) -> list[Data]:
        return [_within(f"{self.field.key}[{i}]", one) | {"count": _count(one)} for i, one in self._editors()]

    def show(self, full: bool) -> None:
        st.number_input("Kinds of source", 1, _MOST_KINDS, **self.editor.tied("kinds", self.editor.kinds))
        for i, source in self.editor.some_of("shown", self._editors(), "Kind to edit", lambda pair: f"Kind {pair[0]}"):
            with st.container(border=True):
                source.show(f"Kind {i}", full=full)
                left, right = st.columns([1.5, 1], gap="xsmall", vertical_alignment="bottom")
                left.number_input("How many of them", 1, None, **source.tied("count", _count(source)))
                remove = partial(self.editor.remove_source, i - 1)
                right.button("Remove", source.key("remove"), on_click=remove, disabled=self.editor.kinds == 1)

    def _editors(self) -> list[tuple[int, Editor]]:
        return [(index + 1, self.editor.source(index)) for index in range(self.editor.kinds)]


def _count(source: Editor) -> int:
    return source.whole("count", _USUAL_COUNT, 1)


class _Modes(_Group):
    """An editor for each mode of the matrix P, or for each transition that it allows."""

    def fill(self, laws: list[Any]) -> None:
        self.editor.put("by_transition", isinstance(laws[0], list))
        for (p, q), mode in self._editors().items():
            mode.fill(laws[p] if q is None else laws[p][q])

    def typed(self) -> list[Any]:
        laws = {(p, q): _within(f"{self.field.key}[{p + 1}]", mode) for (p, q), mode in self._editors().items()}
        modes = range(len(self._P()))
        return [laws.get((p, None)) or [laws.get((p, q)) for q in modes] for p in modes]

    def show(self, full: bool) -> None:
        def name(place: tuple[int, int | None]) -> str:
            return f"Mode {place[0] + 1}" + ("" if place[1] is None else f", followed by {place[1] + 1}")

        st.toggle("A law for each transition", **self.editor.tied("by_transition", self.editor.switch("by_transition")))
        modes = self._editors()
        for place in self.editor.some_of("shown", list(modes), "Law to edit", name):
            with st.container(border=True):
                modes[place].show(name(place))

    def _P(self) -> Any:
        return np.array(self.editor.read_fields(self.editor.tag, self.editor.simple_fields())["P"])

    def _editors(self) -> dict[tuple[int, int | None], Editor]:
        own, family, P = self.editor, self.field.domain.family, self._P()[: limits.MODES, : limits.MODES]
        places = np.argwhere(P).tolist() if own.switch("by_transition") else [(p, None) for p in range(len(P))]
        return {(p, q): Editor(f"{own.place}.mode{p}-{q}", own.on_change, family, "exponential") for p, q in places}


_GROUPS = {"batch matrices": _BatchMatrices, "sources": _Sources, "modes": _Modes}


def _within(field: str, editor: Editor) -> Data:
    try:
        return editor.typed()
    except ModelError as error:
        raise error.within(field) from None
