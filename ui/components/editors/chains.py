"""The editor of a chain's blocks. Every block's label says which way it goes."""

import numpy as np
import streamlit as st

from engine import Chain, GM1Type, MG1Type
from engine.core import Data, limits
from engine.formats import FORMAT, format_matrix

from ..widgets import bold
from . import forms
from .inputs import Inputs

_KINDS = {kind.tag: kind for kind in (MG1Type, GM1Type, Chain)}
_EITHER = f"Probabilities or rates: the row sums tell which. {forms.MATRIX_HELP}"


class ChainEditor(Inputs):
    """A menu of the kinds of chain, and a text area for each block."""

    @property
    def kind(self) -> str:
        """The tag of the chosen kind of chain."""
        return self.choice("kind", _KINDS, MG1Type.tag)

    def fill(self, data: Data) -> None:
        """Fill the widgets from a model file's data."""
        self.put("kind", data["kind"])
        if self.kind == "chain":
            self.put("matrix", format_matrix(data.get("P") or data["Q"]))
            return
        for letter in "AB":
            self.put(f"{self.kind}.{letter}", len(data[letter]))
            for k, block in enumerate(data[letter]):
                self.put(f"{self.kind}.{letter}{k}", format_matrix(block))
        for name in self._optional():
            self.put(name, format_matrix(data[name]) if name in data else "")

    def typed(self) -> Data:
        """Return the data of a model file. Text that is not numbers raises ModelError."""
        data: Data = {"format": FORMAT, "kind": self.kind}
        if self.kind == "chain":
            matrix = forms.read_generator("matrix", self.text("matrix"))
            return data | {"Q" if (np.diagonal(matrix) < 0).any() else "P": matrix}
        for letter in "AB":
            data[letter] = [
                forms.read_matrix(f"{letter}[{k}]", self.text(*self._slot(letter, k))) for k in self._indices(letter)
            ]
        optional = [name for name in self._optional() if self.text(name).strip()]
        return data | {name: forms.read_matrix(name, self.text(name)) for name in optional}

    def show(self) -> None:
        """Show the menu and the blocks."""
        look = self.tied("kind", self.kind)
        st.selectbox(bold("Kind"), list(_KINDS), format_func=lambda tag: _KINDS[tag].title, **look)
        if self.kind == "chain":
            self.matrix("Transition matrix P, or generator Q", "matrix", "", _EITHER)
            return
        for column, field in zip(st.columns(2, gap="xsmall"), _KINDS[self.kind].fields, strict=False):
            look = self.tied(f"{self.kind}.{field.name}", len(self._indices(field.name)))
            column.number_input(field.label, 1, limits.BLOCKS, **look)
        for letter in "AB":
            for k in self.some_of(f"shown{letter}", self._indices(letter), "Block to edit", f"{letter}[{{}}]".format):
                self.matrix(f"{letter}[{k}]: {self._direction(letter, k)}", *self._slot(letter, k), _EITHER)
        for name, label in self._optional().items():
            self.matrix(label, name, "", "Leave it empty to use the repeating block.")

    def _optional(self) -> dict[str, str]:
        """Return the labels of the single blocks that follow the lists A and B, by name."""
        return {field.name: field.label for field in _KINDS[self.kind].fields[2:] if field.name != "name"}

    def _indices(self, letter: str) -> range:
        return range(self.whole(f"{self.kind}.{letter}", 1, 1, limits.BLOCKS))

    def _slot(self, letter: str, k: int) -> tuple[str, str]:
        """A new block starts as zeros, in the shape of the last one before it that was filled or typed."""
        names = (f"{self.kind}.{letter}{before}" for before in range(k, -1, -1))
        last = next(filter(self.has, names), "")
        name = f"{self.kind}.{letter}{k}"
        return name, "" if last == name else forms.zeros_like(self.text(last, "0"))

    def _direction(self, letter: str, k: int) -> str:
        rises = self.kind == "mg1_type"
        if letter == "B":
            return "within level 0" if not k else f"level 0 to {k}" if rises else f"level {k} to 0"
        return "within a level" if k == 1 else f"{abs(k - 1)} {'up' if (k > 1) == rises else 'down'}"
