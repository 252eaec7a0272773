"""The editor of a chain: its rules, or its blocks. Every block's label says which way it goes."""

from contextlib import suppress

import numpy as np
import streamlit as st

from engine import Chain, GM1Type, MG1Type, ModelError, Rules
from engine.core import Array, Data, limits
from engine.formats import FORMAT, format_matrix

from ..widgets import bold
from . import blanks, forms
from .inputs import Inputs
from .rules import RulesEditor

_KINDS = {kind.tag: kind for kind in (Rules, MG1Type, GM1Type, Chain)}
_EITHER = f"Probabilities or rates: the row sums tell which. One * in a row is found from its sum. {forms.MATRIX_HELP}"
_RATES = "Rates"
_ENTRIES = _RATES, "Probabilities"
_ENTRIES_HELP = "What is typed suits both. Each * makes its row sum to zero for rates, and to one for probabilities."


class ChainEditor(Inputs):
    """A menu of the kinds of chain, and a text area for each block."""

    @property
    def kind(self) -> str:
        """The tag of the chosen kind of chain."""
        return self.choice("kind", _KINDS, Rules.tag)

    @property
    def rules(self) -> RulesEditor:
        """The editor of the kind that is described by rules."""
        return RulesEditor(self.key(Rules.tag), self.on_change)

    def fill(self, data: Data) -> None:
        """Fill the widgets from a model file's data."""
        self.put("kind", data["kind"])
        if self.kind == Rules.tag:
            self.rules.put("text", data["text"])
            return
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
        if self.kind == Rules.tag:
            return data | {"text": self.rules.text("text")}
        blocks = self._blocks()
        if blanks.has_blanks(blocks):
            rates = blanks.holds_rates(blocks)
            if rates is None:
                rates = self._entries() == _RATES
            blocks = blanks.filled(self.kind, blocks, rates=rates)
        if self.kind == "chain":
            matrix = blocks["matrix"]
            is_generator = (np.diagonal(matrix) < 0).any()
            return data | {"Q" if is_generator else "P": matrix.tolist()}
        for letter in "AB":
            data[letter] = [blocks[f"{letter}[{k}]"].tolist() for k in self._indices(letter)]
        return data | {name: blocks[name].tolist() for name in self._optional() if name in blocks}

    def show(self) -> None:
        """Show the menu, and the blocks if the chosen kind has any."""
        look = self.tied("kind", self.kind)
        st.selectbox(bold("Kind"), list(_KINDS), format_func=lambda tag: _KINDS[tag].title, **look)
        if self.kind == Rules.tag:
            return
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
            name_block = f"{letter}[{{}}]".format
            for k in self.some_of(f"shown{letter}", self._indices(letter), "Block to edit", name_block):
                label = f"{name_block(k)}: {self._direction(letter, k)}"
                self.matrix(label, *self._slot(letter, k), _EITHER)
        for name, label in self._optional().items():
            self.matrix(label, name, "", "Leave it empty to use the repeating block.")

    def _entries(self) -> str:
        """Return what the entries are said to be, for blocks that do not tell."""
        return self.choice("entries", _ENTRIES, _RATES)

    def _blocks(self) -> dict[str, Array]:
        """Return the typed blocks by their names, with NaN for each *."""
        return {name: forms.reading(name, text, blanks=True).matrix for name, text in self._texts().items()}

    def _texts(self) -> dict[str, str]:
        """Return the text of each block by its name. An optional block that was left empty is absent."""
        if self.kind == "chain":
            return {"matrix": self.text("matrix")}
        texts = {}
        for letter in "AB":
            for k in self._indices(letter):
                texts[f"{letter}[{k}]"] = self.text(*self._slot(letter, k))
        for name in self._optional():
            if self.text(name).strip():
                texts[name] = self.text(name)
        return texts

    def _optional(self) -> dict[str, str]:
        """Return the labels of the single blocks that follow the lists A and B, by name."""
        return {field.name: field.label for field in _KINDS[self.kind].fields[2:] if field.name != "name"}

    def _indices(self, letter: str) -> range:
        return range(self.whole(f"{self.kind}.{letter}", 1, 1, limits.BLOCKS))

    def _slot(self, letter: str, k: int) -> tuple[str, str]:
        """Return the name of a block and its default: zeros, shaped like the last block before it that has a text."""
        name = f"{self.kind}.{letter}{k}"
        if self.has(name):
            return name, ""
        earlier = (f"{self.kind}.{letter}{before}" for before in reversed(range(k)))
        last = next(filter(self.has, earlier), "")
        return name, forms.zeros_like(self.text(last, "0"))

    def _direction(self, letter: str, k: int) -> str:
        rises = self.kind == MG1Type.tag
        if letter == "B":
            if k == 0:
                return "within level 0"
            return f"level 0 to {k}" if rises else f"level {k} to 0"
        change = k - 1 if rises else 1 - k
        if change == 0:
            return "within a level"
        return f"{change} up" if change > 0 else f"{-change} down"
