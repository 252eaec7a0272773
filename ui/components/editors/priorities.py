"""The editor of a priority queue. Each class keeps its own widgets when the classes are reordered."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial

import streamlit as st

from engine import Exponential, ModelError, Poisson, PriorityClass, PriorityQueue, Queue
from engine.core import SECONDS, UNIT_NAMES, Data
from engine.formats import model_from_dict, read_share
from engine.priorities import MOST_CLASSES, class_of
from engine.queues import Arrivals, ServiceLaw

from .. import text, widgets
from . import stale, units
from .arrivals import ArrivalsEditor
from .inputs import Inputs
from .parts import Editor

_SLIDER, _LEAST_LOAD, _MOST_LOAD = "priority.slider", 0.01, 0.99
_NEW_SHARE = 0.2  # a new class takes this share of the server's idle time
_LOAD_HELP = (
    "The sum over the classes of arrival rate × mean service time. Setting it rescales all service times alike."
)
_PREEMPTIVE_HELP = "A higher class interrupts a service, which later resumes where it stopped."


@dataclass(frozen=True)
class PriorityEditor(Inputs):
    """The inputs of a priority queue. "order" lists the identifiers of the classes, highest first."""

    def fill(self, model: PriorityQueue) -> None:
        """Fill every input from a model."""
        self.put("unit", model.time_unit)
        self.put("order", [])
        for one in model.classes:
            self._append(one)
        self.put("chosen", 1)
        self.put("preemptive", model.preemptive)
        self._put_load(model.load)
        self._place_slider(model.rho)

    def typed(self, name: str) -> PriorityQueue:
        """Return the model that the inputs describe, or raise ModelError."""
        with self._own_unit():
            classes = [self._typed_class(place, one) for place, one in enumerate(self.get("order"), 1)]
        typed = self.get("load").strip()
        load = self.get("load.exactly").get(typed) or (read_share("load", typed) if typed else None)
        data = {"classes": classes, "preemptive": self.get("preemptive"), "load": load, "time_unit": self.get("unit")}
        model = model_from_dict({"format": 1, "kind": PriorityQueue.tag, "name": name} | data)
        assert isinstance(model, PriorityQueue)
        self._place_slider(model.rho)
        return model

    def show_server(self, model: PriorityQueue) -> None:
        """Show the load and the discipline."""
        left, right = st.columns([1, 1.3], gap="xsmall", vertical_alignment="bottom")
        left.text_input("Load ρ", placeholder=f"= {text.number(model.rho)}", help=_LOAD_HELP, **self.options("load"))
        right.toggle("Preemptive", help=_PREEMPTIVE_HELP, **self.options("preemptive"))
        look = stale.guarded(_SLIDER, self._slid)
        st.slider("Load ρ", _LEAST_LOAD, _MOST_LOAD, step=0.001, format="%.3f", label_visibility="collapsed", **look)

    def show_classes(self, model: PriorityQueue, queue: Queue) -> None:
        """Show the chosen class, and the buttons that reorder, add and remove classes. `queue` can be added as one."""
        order, additions = self.get("order"), {"A Poisson class": partial(self._add_poisson, model)}
        additions |= (
            {"The current queue": partial(self._add_queue, model, queue)} if queue.service.independent_law else {}
        )
        places, options = range(1, len(order) + 1), self.options("chosen", then=lambda: None)
        st.segmented_control(
            widgets.bold("Class to edit, highest first"), places, required=True, width="stretch", **options
        )
        chosen = order[self._place]
        with st.container(horizontal=True, gap="xsmall"):
            st.button("Up", on_click=self._move, args=(-1,), disabled=not self._place)
            st.button("Down", on_click=self._move, args=(1,), disabled=chosen == order[-1])
            st.button("Remove", on_click=self._remove, disabled=len(order) == 2)
            key, is_full = f"{self.place}.add", len(order) == MOST_CLASSES
            st.menu_button(
                "Add", list(additions), key=key, on_click=lambda: additions[st.session_state[key]](), disabled=is_full
            )
        st.text_input("Name", max_chars=1000, **self.options(f"{chosen}.name"))
        with self._own_unit():
            for editor, label in zip(self._editors(chosen), ("Arrivals", "Service law"), strict=True):
                with st.container():
                    editor.show(label)
        names = {None: "None"} | {unit: f"{UNIT_NAMES[unit].capitalize()}s" for unit in SECONDS}
        st.selectbox(
            "Unit of time",
            list(names),
            format_func=names.__getitem__,
            help="Plain numbers are in this unit.",
            **self.options("unit"),
        )

    @property
    def _place(self) -> int:
        """The index in the order of the class that is being edited."""
        return min(self.get("chosen") or 1, len(self.get("order"))) - 1

    def _own_unit(self) -> AbstractContextManager[None]:
        return units.held_in(f"{self.place}.unit")

    def _editors(self, one: int) -> tuple[Editor, Editor]:
        arrivals = ArrivalsEditor(f"{self.place}.{one}.arrivals", self.on_change, Arrivals, "poisson")
        return arrivals, Editor(f"{self.place}.{one}.service", self.on_change, ServiceLaw, "exponential")

    def _typed_class(self, place: int, one: int) -> Data:
        data = {"name": self.get(f"{one}.name")}
        for part, editor in zip(("arrivals", "service"), self._editors(one), strict=True):
            try:
                data[part] = editor.typed()
            except ModelError as error:
                raise error.within(f"classes[{place}].{part}") from None
        return data

    def _append(self, new: PriorityClass) -> None:
        one = min(set(range(MOST_CLASSES)) - set(self.get("order")))
        with self._own_unit():
            for editor, part in zip(self._editors(one), (new.arrivals, new.service), strict=True):
                editor.fill(part.to_data())
        self.put(f"{one}.name", new.name)
        self.put("order", [*self.get("order"), one])
        self.put("chosen", len(self.get("order")))

    def _add_poisson(self, model: PriorityQueue) -> None:
        offered = sum(one.rho for one in model.classes)
        mean = float(f"{offered / model.arrival_rate:.1g}")
        rate = _NEW_SHARE * (offered if model.load else 1 - offered) / mean
        self._add(PriorityClass(Poisson(float(f"{rate:.1g}")), Exponential(mean), "new class"))

    def _add_queue(self, model: PriorityQueue, queue: Queue) -> None:
        new = class_of(queue, model.time_unit)
        if model.load is None and model.rho + new.rho >= 1:
            self._put_load(model.rho)
            st.toast("It would overload the server, so all service times are rescaled to keep the load as it was.")
        self._add(new)

    def _add(self, new: PriorityClass) -> None:
        if len(self.get("order")) < MOST_CLASSES:
            self._append(new)
            self.on_change()

    def _move(self, by: int) -> None:
        order, place = list(self.get("order")), self._place
        order.insert(new := min(max(place + by, 0), len(order) - 1), order.pop(place))
        self.put("order", order)
        self.put("chosen", new + 1)
        self.on_change()

    def _remove(self) -> None:
        if len(order := list(self.get("order"))) > 2:
            del order[self._place]
            self.put("order", order)
            self.put("chosen", self._place + 1)
            self.on_change()

    def _slid(self) -> None:
        self._put_load(st.session_state[_SLIDER])
        self.on_change()

    def _put_load(self, load: float | None) -> None:
        self.put("load", "" if load is None else f"{load:.6g}")
        self.put("load.exactly", {self.get("load"): load})

    def _place_slider(self, load: float) -> None:
        st.session_state[_SLIDER] = min(max(round(load, 3), _LEAST_LOAD), _MOST_LOAD)
