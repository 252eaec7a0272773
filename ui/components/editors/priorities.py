"""The editor of a priority queue. What was typed for a class moves with it when the classes are reordered."""

from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import streamlit as st

from engine import Exponential, ModelError, Poisson, PriorityClass, PriorityQueue, Queue
from engine.core import TIME, Data, Dimension
from engine.formats import model_from_dict
from engine.priorities import MOST_CLASSES, class_of
from engine.queues import Arrivals, ServiceLaw
from ui.state import draft

from .. import live_slider, text, widgets
from . import units
from .arrivals import ArrivalsEditor
from .inputs import Inputs
from .parts import Editor

_LEAST_LOAD = 0.01
_MOST_LOAD = 0.99
_UNIT = "classes.unit"
_NEW_SHARE = 0.2  # a new class takes this share of the server's idle time
_LOAD_HELP = (
    "The sum over the classes of arrival rate × mean service time. Setting it rescales all service times alike."
)
_PREEMPTIVE_HELP = "A higher class interrupts a service, which later resumes where it stopped."


@dataclass(frozen=True)
class PriorityEditor(Inputs):
    """The inputs of a priority queue. The entries of each class begin with its index, which is 0 for the highest."""

    def fill(self, model: PriorityQueue) -> None:
        """Fill every input from a model."""
        self.put("unit", model.time_unit)
        for index, priority_class in enumerate(model.classes):
            self._fill_class(index, priority_class)
        self.put("count", len(model.classes))
        self.put("preemptive", model.preemptive)
        self.put("load", "")
        if model.load is not None:
            self.put_quantity("load", model.load, Dimension.NUMBER)

    def typed(self, name: str) -> PriorityQueue:
        """Return the model that the inputs describe, or raise ModelError."""
        with self._own_unit():
            classes = [self._typed_class(index) for index in range(self._count)]
            data = {"classes": classes, "preemptive": self.switch("preemptive"), "time_unit": units.current()}
        load = self.load() if self.text("load").strip() else None
        model = model_from_dict({"format": 1, "kind": PriorityQueue.tag, "name": name, "load": load} | data)
        assert isinstance(model, PriorityQueue)
        return model

    def slide(self, load: float) -> None:
        """Type the load to which the slider was moved."""
        self.edit("load", f"{load:.6g}")

    def show_server(self, model: PriorityQueue) -> None:
        """Show the load and the discipline."""
        left, right = st.columns([1, 1.3], gap="xsmall", vertical_alignment="bottom")
        left.text_input("Load ρ", placeholder=f"= {text.number(model.rho)}", help=_LOAD_HELP, **self.text_box("load"))
        right.toggle("Preemptive", help=_PREEMPTIVE_HELP, **self.tied("preemptive", self.switch("preemptive")))
        load = min(max(round(model.rho, 3), _LEAST_LOAD), _MOST_LOAD)
        live_slider.show(self.place, load, _LEAST_LOAD, _MOST_LOAD, self.slide)

    def show_classes(self, model: PriorityQueue, queue: Queue, *, valid: bool) -> None:
        """Show the chosen class, and the buttons that reorder, add and remove classes. `queue` can be added as one."""
        index = self._index
        look = draft.tie(self.key("chosen"), index + 1, options=self._count)
        label = widgets.bold("Class to edit, highest first")
        st.segmented_control(label, range(1, self._count + 1), required=True, width="stretch", **look)
        self._show_buttons(model, queue)
        st.text_input("Name", max_chars=1000, **self.text_box(f"{index}.name"))
        with self._own_unit():
            for editor, label in zip(self._editors(index), ("Arrivals", "Service law"), strict=True):
                with st.container():
                    editor.show(label)
            look = self.tied("unit", units.current())
        with st.container():
            if valid and model.load is not None:
                st.caption(_scaling(model, index))
        meaning = "Plain numbers are in this unit."
        st.selectbox("Unit of time", list(units.TITLES), format_func=units.TITLES.__getitem__, help=meaning, **look)

    @property
    def _count(self) -> int:
        return self.whole("count", 2, 2, MOST_CLASSES)

    @property
    def _index(self) -> int:
        """The index of the class that is being edited."""
        return min(self.whole("chosen", 1, 1), self._count) - 1

    def _show_buttons(self, model: PriorityQueue, queue: Queue) -> None:
        additions = {"A Poisson class": partial(self._add_poisson, model)}
        if queue.service.independent_law:
            additions["The current queue"] = partial(self._add_queue, model, queue)
        key = self.key("add")

        def add() -> None:
            additions[st.session_state[key]]()

        with st.container(horizontal=True, gap="xsmall"):
            st.button("Up", on_click=self._move, args=(-1,), disabled=self._index == 0)
            st.button("Down", on_click=self._move, args=(1,), disabled=self._index == self._count - 1)
            st.button("Remove", on_click=self._remove, disabled=self._count == 2)
            st.menu_button("Add", list(additions), key=key, on_click=add, disabled=self._count == MOST_CLASSES)

    def _own_unit(self) -> AbstractContextManager[None]:
        return units.held_in(_UNIT)

    def _editors(self, index: int) -> tuple[Editor, Editor]:
        arrivals = _ClassArrivals(self.key(f"{index}.arrivals"), self.on_change, Arrivals, "poisson")
        return arrivals, _ClassService(self.key(f"{index}.service"), self.on_change, ServiceLaw, "exponential")

    def _typed_class(self, index: int) -> Data:
        data: Data = {"name": self.text(f"{index}.name")}
        for part, editor in zip(("arrivals", "service"), self._editors(index), strict=True):
            try:
                data[part] = editor.typed()
            except ModelError as error:
                raise error.within(f"classes[{index + 1}].{part}") from None
        return data

    def _fill_class(self, index: int, new: PriorityClass) -> None:
        draft.take(self.key(f"{index}."))
        with self._own_unit():
            for editor, part in zip(self._editors(index), (new.arrivals, new.service), strict=True):
                editor.fill(part.to_data())
        self.put(f"{index}.name", new.name)

    @draft.change
    def _add_poisson(self, model: PriorityQueue) -> None:
        offered = _typed_load(model)
        mean = text.significant(offered / model.arrival_rate, 1)
        # A typed load rescales the service times, so the new class then takes its share of the work instead.
        available = offered if model.load else 1 - offered
        rate = text.significant(_NEW_SHARE * available / mean, 1)
        self._add(PriorityClass(Poisson(rate), Exponential(mean), "new class"))

    @draft.change
    def _add_queue(self, model: PriorityQueue, queue: Queue) -> None:
        new = class_of(queue, model.time_unit)
        if model.load is None and model.rho + new.rho >= 1:
            self.put_quantity("load", model.rho, Dimension.NUMBER)
            st.toast("It would overload the server, so all service times are rescaled to keep the load as it was.")
        self._add(new)

    def _add(self, new: PriorityClass) -> None:
        if self._count < MOST_CLASSES:
            self._fill_class(self._count, new)
            self.put("chosen", self._count + 1)
            self.edit("count", self._count + 1)

    def _swap(self, first: int, second: int) -> None:
        of_first = draft.take(self.key(f"{first}."))
        of_second = draft.take(self.key(f"{second}."))
        draft.put_all(self.key(f"{first}."), of_second)
        draft.put_all(self.key(f"{second}."), of_first)

    @draft.change
    def _move(self, by: int) -> None:
        new = self._index + by
        if 0 <= new < self._count:
            self._swap(self._index, new)
            self.edit("chosen", new + 1)

    @draft.change
    def _remove(self) -> None:
        if self._count > 2:
            for index in range(self._index, self._count - 1):
                self._swap(index, index + 1)
            self.edit("count", self._count - 1)


class _ClassArrivals(ArrivalsEditor):
    """The arrivals of a class, whose plain numbers are in the priority queue's unit."""

    def take_edit(self, name: str, value: Any) -> None:
        with units.held_in(_UNIT):
            super().take_edit(name, value)


class _ClassService(Editor):
    """The service law of a class. Its mean stays when another law that has one is chosen."""

    def take_edit(self, name: str, value: Any) -> None:
        with units.held_in(_UNIT), suppress(ModelError):
            if name == "type":
                self._carry_mean(value)
        self.put(name, value)

    def _carry_mean(self, tag: str) -> None:
        mean = ServiceLaw.from_data(self.typed()).mean
        self.put_quantity(f"{tag}.mean", mean, TIME)
        if self.has(f"{self.tag}.mean") and any(field.key == "mean" for field in self.simple_fields()):
            self.put(f"{tag}.mean", self.text(f"{self.tag}.mean"))


def _typed_load(model: PriorityQueue) -> float:
    """Return the load of the classes with their service times as they were typed."""
    return sum(priority_class.rho for priority_class in model.classes)


def _scaling(model: PriorityQueue, index: int) -> str:
    """Say what the load has made of a class's mean service time."""
    factor = model.rho / _typed_load(model)
    mean = text.quantity(factor * model.classes[index].service.mean, TIME, model.time_unit)
    return f"The load scales this to a mean of **{mean}**. Empty the load's box to use the means as typed."
