"""The editor of a fluid queue: a recipe or the user's own Q and rates, with the load, capacity and noise."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import streamlit as st

from engine import Fluid
from engine.core import Field
from engine.fluid import CAPACITY, LOAD, NOISE, Recipe
from ui.components import text
from ui.state import draft

from ..widgets import bold
from .inputs import Inputs

_OWN = "own"
_LEAST_LOAD = 0.01  # of the slider
_MOST_LOAD = 2.0
_LEAST_IN_FULL = 1e-4  # a smaller stop is written with a power of ten


def _decades(powers: range, mantissas: Sequence[float]) -> list[float]:
    """Return each mantissa times each power of ten. They are parsed, since a product such as 3 × 0.1 is not round."""
    return [float(f"{mantissa}e{power}") for power, mantissa in product(powers, mantissas)]


_STOPS = {
    "capacity": [*_decades(range(-1, 4), (1, 1.5, 2, 3, 5, 7)), 1e4, math.inf],
    "noise": [0, 1e-6, 1e-5, 1e-4, 1e-3, *_decades(range(-2, 1), (1, 2, 3, 5, 7)), 10],
}


class FluidEditor(Inputs):
    """A menu of the recipes, the fields of the chosen one, and the sliders."""

    @property
    def builder(self) -> str:
        """The tag of the chosen recipe, or "own"."""
        return self.choice("builder", Recipe.choices(), _OWN)

    def fill(self, model: Fluid, recipe: Recipe | None) -> None:
        """Fill the inputs from a model, or from the recipe that builds it."""
        self.put("builder", recipe.tag if recipe else _OWN)
        self.fill_fields(self.builder, self._fields(), (recipe or model).arguments())
        self.put("load", recipe.load if recipe else None)
        self.put("capacity", model.capacity)
        self.put("noise", model.noise)

    def typed(self, name: str) -> tuple[Fluid, Recipe | None]:
        """Return the model that the inputs describe, and its recipe if it has one."""
        values = self.read_fields(self.builder, self._fields())
        values |= {"capacity": self.real("capacity", None), "noise": self.real("noise", 0.0)}
        if self.builder != _OWN:
            recipe = Recipe.choices()[self.builder](**values, load=self.real("load", LOAD.example))
            return recipe.build(name), recipe
        load = self.real("load", None)
        model = Fluid(**values, name=name)
        if load is not None:
            model = model.at_load(load)
        return model, None

    def take_edit(self, name: str, value: Any) -> None:
        """Typed rates are taken as they are, until the load slider is moved. A recipe keeps the present load."""
        if name.startswith(f"{_OWN}.") or (name, value) == ("builder", _OWN):
            self.put("load", None)
        elif name == "builder":
            self.put("load", self._slider_place())
        self.put(name, value)

    def show_sliders(self) -> None:
        """Show the sliders for the load, the capacity and the noise."""
        look = self.tied("load", self._slider_place())
        st.slider(LOAD.label, _LEAST_LOAD, _MOST_LOAD, step=0.01, help=LOAD.help, **look)
        self._slider("capacity", CAPACITY.label, CAPACITY.help, math.inf)
        self._slider("noise", NOISE.label, NOISE.help, 0.0)

    def show_builder(self) -> None:
        """Show the menu of recipes, and the chosen one's fields."""
        titles = {tag: kind.title for tag, kind in Recipe.choices().items()} | {_OWN: "Your own Q and rates"}
        st.selectbox(bold("Flow"), list(titles), format_func=titles.__getitem__, **self.tied("builder", self.builder))
        self.fields(self.builder, self._fields())
        if self.builder == _OWN and self.real("load", None) is not None:
            st.caption("The load slider has rescaled the negative rates. Edit the rates to use them as typed.")

    def show_exact(self) -> None:
        """Show boxes for a capacity and a noise that lie between the sliders' stops."""
        with st.expander("Type a capacity or a noise", icon=":material/keyboard:"):
            left, right = st.columns(2, gap="xsmall")
            look = self.tied("capacity", self.real("capacity", None))
            left.number_input("Exact capacity", value=None, format="%g", placeholder="∞", **look)
            right.number_input("Exact noise", step=0.1, format="%g", **self.tied("noise", self.real("noise", 0.0)))

    def _fields(self) -> Sequence[Field]:
        return Fluid.fields[:2] if self.builder == _OWN else Recipe.choices()[self.builder].own_fields()

    def _slider(self, name: str, label: str, meaning: str, none: float) -> None:
        """Show a slider whose stops include the exact typed value. `none` is the stop for an empty box."""
        value = max(self.real(name, 0.0) or none, 0.0)

        def moved(stop: float) -> None:
            self.edit(name, None if math.isinf(stop) else float(stop))

        look = draft.tie(self.key(f"{name}.stop"), value, moved)
        stops = sorted({*_STOPS[name], value})
        st.select_slider(label, stops, format_func=_stop_text, help=meaning, **look)

    def _slider_place(self) -> float:
        """Return the load that was set, or else that of the typed rates, as near as the slider can show it."""
        model = st.session_state.fluid
        typed_load = model.inflow / model.outflow if model.outflow else math.inf
        load = self.real("load", typed_load)
        return round(min(max(load, _LEAST_LOAD), _MOST_LOAD), 2)


def _stop_text(stop: float) -> str:
    return text.number(stop, 12) if _LEAST_IN_FULL <= stop < math.inf else text.number(stop)
