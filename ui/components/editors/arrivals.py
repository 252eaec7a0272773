"""The editor of arrivals, with the options that any family has: new batch sizes, and no correlation."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
import streamlit as st

from engine import BMAP, Batched, GeometricBatches, ModelError, Poisson, Renewal, Superposition, Uncorrelated
from engine.core import RATE, Data, Field
from engine.queues import Arrivals, ServiceLaw
from ui.state import draft

from .. import text
from ..groups import ARRIVALS
from .parts import Editor, is_wrapper

_BATCHES = {kind.tag: kind for kind in (GeometricBatches, Batched)}
_TITLES = {"": "As the family has them"} | {tag: kind.title for tag, kind in _BATCHES.items()}
_ARRIVAL_RATES = "rate", "rates", "lowest_rate", "highest_rate"  # other rates are those of changes of phase
_SAME_RATE = 1e-9  # relative
_ADDED_SHARE = 0.5  # a new source has about this share of the present rate


class ArrivalsEditor(Editor):
    """An editor whose arrivals may be wrapped in a distribution of batch sizes, and then in `Uncorrelated`.

    The mean rate stays when another family is chosen, unless that family's rates were typed or it has none.
    """

    menu_groups = ARRIVALS

    def fill(self, data: Data) -> None:
        self.put("uncorrelated", data["type"] == Uncorrelated.tag)
        if self.switch("uncorrelated"):
            data = data["source"]
        is_batched = data["type"] in _BATCHES
        self.put("batches", data["type"] if is_batched else "")
        self.fill_fields(*self._batches(), data)
        if is_batched:
            data = data["source"]
        if is_wrapper(self.family.choices()[data["type"]]):  # wrapped in an order that the widgets cannot express
            data = BMAP(Arrivals.from_data(data).D).to_data()
        super().fill(data)
        self.put(f"{self.tag}.is_own", True)

    def typed(self) -> Data:
        data = super().typed()
        tag, fields = self._batches()
        if tag:
            data = {"type": tag, "source": data} | self.read_fields(tag, fields)
        if self.switch("uncorrelated"):
            data = {"type": Uncorrelated.tag, "source": data}
        return data

    def show(self, label: str, *, full: bool = False) -> None:
        """Unless `full`, the options are shown only while they are in use."""
        super().show(label, full=full)
        tag, fields = self._batches()
        if full or tag:
            st.selectbox("Batch sizes", list(_TITLES), format_func=_TITLES.__getitem__, **self.tied("batches", tag))
            self.fields(tag, fields)
        if full or self.switch("uncorrelated"):
            meaning = (
                "The same distributions of interarrival times and batch sizes, with every one drawn independently."
            )
            st.toggle(Uncorrelated.title, help=meaning, **self.tied("uncorrelated", self.switch("uncorrelated")))

    def take_edit(self, name: str, value: Any) -> None:
        if name == "type":
            self._choose(value)
            return
        self.put(name, value)
        if name.startswith(f"{self.tag}."):
            self.put(f"{self.tag}.is_own", True)

    @draft.change
    def add_source(self) -> None:
        """Superpose the typed arrivals with a Poisson source."""
        rate = 1.0
        with suppress(ModelError):
            rate = _ADDED_SHARE * Arrivals.from_data(self.typed()).arrival_rate
        if self.tag != Superposition.tag:
            self._become_first_source()
        added = self.source(self.kinds)
        draft.take(added.key(""))
        added.fill(Poisson(text.significant(rate, 1)).to_data())
        added.put("count", 1)
        self.put("shown", self.kinds)
        self.edit("kinds", self.kinds + 1)

    def _choose(self, tag: str) -> None:
        if tag == Superposition.tag and not self.has("kinds"):
            self._become_first_source()
            return
        rate = self._rate()
        rate_text = self._entries(f"{self.tag}.rate") if self._has_mean_rate() else {}
        self.put("type", tag)
        if not rate or math.isclose(self._rate() or 0, rate, rel_tol=_SAME_RATE):
            return
        if rate_text and self._has_mean_rate():
            draft.take(self.key(f"{tag}.rate."))
            draft.put_all(self.key(f"{tag}.rate"), rate_text)
        elif self._has_mean_rate() or not self.switch(f"{tag}.is_own"):
            self._scale_to(rate)

    def _become_first_source(self) -> None:
        """Make the arrivals a superposition, whose one source has what was typed for them."""
        source = self.source(0)
        draft.take(source.key(""))
        batch_prefixes = [f"{tag}." for tag in _BATCHES]
        for prefix in (f"{self.tag}.", "batches", *batch_prefixes, "uncorrelated"):
            draft.put_all(source.key(prefix), self._entries(prefix))
        source.put("type", self.tag)
        source.put("count", 1)
        draft.put_all(self.key(""), {"type": Superposition.tag, "kinds": 1, "batches": "", "uncorrelated": False})

    def _entries(self, prefix: str) -> draft.Entries:
        with draft.scratch(draft.entries()):
            return draft.take(self.key(prefix))

    def _rate(self) -> float | None:
        """Return the mean rate of the chosen family, without any new batch sizes, or None if it is not valid."""
        with suppress(ModelError):
            return Arrivals.from_data(super().typed()).arrival_rate
        return None

    def _has_mean_rate(self) -> bool:
        """Return whether one box of the chosen family holds its mean rate."""
        with suppress(ModelError):
            typed_rate = super().typed().get("rate", 0)
            mean_rate = self._rate()
            if mean_rate:
                return math.isclose(typed_rate, mean_rate, rel_tol=_SAME_RATE)
        return False

    def _scale_to(self, rate: float) -> None:
        """Scale the family's rates of arrival or, if it does not name any, all its rates."""
        factor = rate / (self._rate() or rate)
        if factor == 1:
            return
        data = super().typed()
        if self.tag == Renewal.tag:
            if not self._entries(f"{self.tag}."):  # gaps that were typed stay as they are
                super().fill(data | {"gaps": ServiceLaw.from_data(data["gaps"]).scaled(1 / factor).to_data()})
            return
        if self.tag == BMAP.tag:
            matrices = {size: _scaled(D, factor) for size, D in data["D"].items()}
            super().fill(data | {"D": matrices})
            return
        rates = [field for field in self.simple_fields() if field.dimension is RATE]
        fields = [field for field in rates if field.key in _ARRIVAL_RATES] or rates
        scaled = {field.key: _scaled(data[field.key], factor) for field in fields}
        self.fill_fields(self.tag, fields, scaled)

    def _batches(self) -> tuple[str, tuple[Field, ...]]:
        """Return the tag of the chosen distribution of batch sizes, and its fields after the source."""
        tag = self.choice("batches", _TITLES, "")
        fields = _BATCHES[tag].fields[1:] if tag else ()
        return tag, fields


def _scaled(rates: Any, factor: float) -> Any:
    """Multiply a rate, or a list or a matrix of them. The latter are shown in full, so they keep only six digits."""
    scaled = factor * np.array(rates)
    if scaled.ndim:
        scaled = np.char.mod("%.6g", scaled).astype(float)
    return scaled.tolist()
