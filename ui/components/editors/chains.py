"""The editor of a chain's blocks. Every block's label says which way it goes."""

from contextlib import suppress

import numpy as np
import streamlit as st

from engine import Chain, GM1Type, MG1Type, ModelError
from engine.core import Array, Data, limits
from engine.formats import FORMAT, format_matrix

from ..widgets import bold
from . import blanks, forms
from .inputs import Inputs

_KINDS = {kind.tag: kind for kind in (MG1Type, GM1Type, Chain)}
_EITHER = f"Probabilities or rates: the row sums tell which. One * in a row is found from its sum. {forms.MATRIX_HELP}"
_RATES, _PROBABILITIES = _ENTRIES = "Rates", "Probabilities"
_ENTRIES_HELP = "What is typed suits both. Each * makes its row sum to zero for rates, and to one for probabilities."


class ChainEditor(Inputs):
    """A menu of the kinds of chain, and a text area for each block."""

    @property
    def kind(self) -> str:
        """The tag of the chosen kind of chain."""
        return self.choice("kind", _KINDS, MG1Type.tag)

    def fill(self, data: Data) -> None:
        """Fill the widgets from a model file's data."""
        self.put("kind", data["kind"])
        self.put("entries", _RATES)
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
        blocks = self._blocks()
        if blanks.has_blanks(blocks):
            rates = blanks.holds_rates(blocks)
            blocks = blanks.filled(self.kind, blocks, rates=self._entries() == _RATES if rates is None else rates)
        if self.kind == "chain":
            matrix = blocks["matrix"]
            return data | {"Q" if (np.diagonal(matrix) < 0).any() else "P": matrix.tolist()}
        for letter in "AB":
            data[letter] = [blocks[f"{letter}[{k}]"].tolist() for k in self._indices(letter)]
        return data | {name: blocks[name].tolist() for name in self._optional() if name in blocks}

    def show(self) -> None:
        """Show the menu and the blocks."""
        look = self.tied("kind", self.kind)
        st.selectbox(bold("Kind"), list(_KINDS), format_func=lambda tag: _KINDS[tag].title, **look)
        if self.kind == "chain":
            self.matrix("Transition matrix P, or generator Q", "matrix", "", _EITHER)
        else:
            self._show_blocks()
        with suppress(ModelError):  # the error is shown when the editor is read
            blocks = self._blocks()
            if blanks.has_blanks(blocks) and blanks.holds_rates(blocks) is None:
                look = self.tied("entries", self._entries())
                st.radio("The entries are", _ENTRIES, horizontal=True, help=_ENTRIES_HELP, **look)

    def _show_blocks(self) -> None:
        for column, field in zip(st.columns(2, gap="xsmall"), _KINDS[self.kind].fields, strict=False):
            look = self.tied(f"{self.kind}.{field.name}", len(self._indices(field.name)))
            column.number_input(field.label, 1, limits.BLOCKS, **look)
        for letter in "AB":
            for k in self.some_of(f"shown{letter}", self._indices(letter), "Block to edit", f"{letter}[{{}}]".format):
                self.matrix(f"{letter}[{k}]: {self._direction(letter, k)}", *self._slot(letter, k), _EITHER)
        for name, label in self._optional().items():
            self.matrix(label, name, "", "Leave it empty to use the repeating block.")

    def _entries(self) -> str:
        """Return what the entries are said to be, for blocks that do not tell."""
        return self.choice("entries", _ENTRIES, _RATES)

    def _blocks(self) -> dict[str, Array]:
        """Return the typed blocks by their names, with NaN for each *."""
        if self.kind == "chain":
            texts = {"matrix": self.text("matrix")}
        else:
            slots = {f"{letter}[{k}]": self._slot(letter, k) for letter in "AB" for k in self._indices(letter)}
            texts = {name: self.text(*slot) for name, slot in slots.items()}
            texts |= {name: self.text(name) for name in self._optional() if self.text(name).strip()}
        return {name: forms.reading(name, text, blanks=True).matrix for name, text in texts.items()}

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
