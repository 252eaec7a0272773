"""Editors that follow from a field's declaration alone, so that a new field of a queue has its input at once."""

from dataclasses import dataclass

import streamlit as st

from engine import ModelError
from engine.core import Data, Field, Model
from engine.queues import ServiceLaw

from .inputs import Inputs
from .parts import Editor

_VALUES = "values"  # begins the names of the fields that are not laws


class OptionalLaw(Editor):
    """The editor of a law, whose type is empty if there is none."""

    def titles(self) -> dict[str, str]:
        return {"": "None"} | super().titles()

    def fill_law(self, law: ServiceLaw | None) -> None:
        """Fill the inputs from a law, or from none."""
        if law:
            self.fill(law.to_data())
        else:
            self.put("type", "")

    def law(self) -> ServiceLaw | None:
        """Return the law that the inputs describe, or raise ModelError."""
        return ServiceLaw.from_data(self.typed()) if self.tag else None

    def show_optional(self, field: Field) -> None:
        """Show the menu, and the form of any law that is chosen."""
        titles = self.titles()
        look = self.tied("type", self.tag)
        st.selectbox(field.label, list(titles), format_func=titles.__getitem__, help=field.help or None, **look)
        if self.tag:
            self.show_form()


@dataclass(frozen=True)
class FurtherFields(Inputs):
    """The inputs of some `declared` fields, each of which is an optional law, a number, a list or a matrix."""

    declared: tuple[Field, ...]
    takes_units = True

    def fill(self, model: Model) -> None:
        """Fill the inputs from a model."""
        data = {field.key: field.domain.write(getattr(model, field.name)) for field in self._values()}
        self.fill_fields(_VALUES, self._values(), data)
        for field, editor in self._laws():
            editor.fill_law(getattr(model, field.name))

    def typed(self) -> Data:
        """Return the arguments of the model that the inputs describe, or raise ModelError."""
        arguments = self.read_fields(_VALUES, self._values())
        for field, editor in self._laws():
            try:
                arguments[field.name] = editor.law()
            except ModelError as error:
                raise error.within(field.key) from None
        return arguments

    def show(self) -> None:
        """Show the inputs."""
        self.fields(_VALUES, self._values())
        for field, editor in self._laws():
            editor.show_optional(field)

    def _values(self) -> list[Field]:
        return [field for field in self.declared if field.domain.form != "part"]

    def _laws(self) -> list[tuple[Field, OptionalLaw]]:
        laws = [field for field in self.declared if field.domain.form == "part"]
        return [(field, OptionalLaw(self.key(field.name), self.on_change, ServiceLaw, "")) for field in laws]
