"""The editor of a fluid queue: a recipe or the user's own Q and rates, with the load, capacity and noise."""

import math
from collections.abc import Sequence

import streamlit as st

from engine import Fluid
from engine.core import Field
from engine.fluid import CAPACITY, LOAD, NOISE, Recipe
from ui.components import text

from ..widgets import bold
from .inputs import Inputs

_OWN = "own"
_LOADS = 0.01, 2.0
_STOPS = {
    "capacity": [float(f"{d}e{k}") for k in range(-1, 4) for d in (1, 1.5, 2, 3, 5, 7)] + [1e4, math.inf],
    "noise": [0, 1e-6, 1e-5, 1e-4, 1e-3] + [float(f"{d}e{k}") for k in range(-2, 1) for d in (1, 2, 3, 5, 7)] + [10],
}


class FluidEditor(Inputs):
    """A menu of the recipes, the fields of the chosen one, and the sliders."""

    @property
    def builder(self) -> str:
        """The tag of the chosen recipe, or "own"."""
        return self.get("builder")

    def fill(self, model: Fluid, recipe: Recipe | None) -> None:
        """Fill the widgets from a model, or from the recipe that builds it."""
        self.put("builder", recipe.tag if recipe else _OWN)
        self.fill_fields(self.builder, self._fields(), (recipe or model).arguments())
        if recipe:
            self._put_load(recipe.load)
        else:
            self._follow(model)
        self.put("capacity", model.capacity)
        self.put("noise", model.noise)

    def typed(self, name: str) -> tuple[Fluid, Recipe | None]:
        """Return the model that the widgets describe, and its recipe if it has one."""
        values = self.read_fields(self.builder, self._fields())
        values |= {"capacity": self.get("capacity"), "noise": self.get("noise") or 0.0}
        if self.builder != _OWN:
            self.put("followed", None)
            recipe = Recipe.choices()[self.builder](**values, load=self.get("load"))
            return recipe.build(name), recipe
        model = Fluid(**values, name=name)
        # Typed rates are taken as they are, until the load slider is moved from where they put it.
        if (followed := self.get("followed")) is None or followed[0] != self._own_text():
            self._follow(model)
        elif followed[1] != self.get("load"):
            model = model.at_load(self.get("load"))
        return model, None

    def show_sliders(self) -> None:
        """Show the sliders for the load, the capacity and the noise."""
        st.slider(LOAD.label, *_LOADS, step=0.01, help=LOAD.help, **self.options("load"))
        self._slider("capacity", CAPACITY.label, CAPACITY.help, math.inf)
        self._slider("noise", NOISE.label, NOISE.help, 0.0)

    def show_builder(self) -> None:
        """Show the menu of recipes, and the chosen one's fields."""
        titles = {tag: kind.title for tag, kind in Recipe.choices().items()} | {_OWN: "Your own Q and rates"}
        st.selectbox(bold("Flow"), list(titles), format_func=titles.__getitem__, **self.options("builder"))
        self.fields(self.builder, self._fields())

    def show_exact(self) -> None:
        """Show boxes for a capacity and a noise that lie between the sliders' stops."""
        with st.expander("Type a capacity or a noise", icon=":material/keyboard:"):
            left, right = st.columns(2, gap="xsmall")
            left.number_input("Exact capacity", value=None, format="%g", placeholder="∞", **self.options("capacity"))
            right.number_input("Exact noise", step=0.1, format="%g", **self.options("noise"))

    def _fields(self) -> Sequence[Field]:
        return Fluid.fields[:2] if self.builder == _OWN else Recipe.choices()[self.builder].own_fields()

    def _slider(self, name: str, label: str, meaning: str, none: float) -> None:
        """Show a slider whose stops include the exact typed value. `none` is the stop for an empty box."""
        value = max(self.get(name) or none, 0.0)
        self.put(f"{name}.stop", value)

        def moved() -> None:
            stop = self.get(f"{name}.stop")
            self.put(name, None if math.isinf(stop) else float(stop))
            self.on_change()

        options = self.options(f"{name}.stop", then=moved)
        st.select_slider(label, sorted({*_STOPS[name], value}), format_func=_stop_text, help=meaning, **options)

    def _own_text(self) -> tuple[str, str]:
        return self.get("own.Q"), self.get("own.rates")

    def _follow(self, model: Fluid) -> None:
        """Move the load slider to the load of the typed rates, and remember that it was not the user who moved it."""
        self._put_load(model.inflow / model.outflow if model.outflow else math.inf)
        self.put("followed", (self._own_text(), self.get("load")))

    def _put_load(self, load: float) -> None:
        self.put("load", round(min(max(load, _LOADS[0]), _LOADS[1]), 2))


def _stop_text(stop: float) -> str:
    return text.number(stop, 12) if 1e-4 <= stop < math.inf else text.number(stop)
