"""The editor of a queue: its load or service time, servers, arrivals, service law, patience, rests and batches.

Of the load and the mean service time, whichever was set last stays when anything else changes, and the other is
derived.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import streamlit as st

from engine import BatchService, Deterministic, Discrete, ModelError, Queue
from engine.core import RATE, TIME, Data, Dimension, UnstableError, counted, limits, validate
from engine.formats import read_bits, read_quantity
from engine.queues import Arrivals, Service, ServiceLaw
from ui.state import draft

from .. import live_slider, text
from . import units
from .arrivals import ArrivalsEditor
from .batches import BatchEditor
from .further import FurtherFields, OptionalLaw
from .inputs import Inputs
from .service import ServiceEditor

_LEAST_LOAD = 0.001  # of the slider
_MOST_STABLE_LOAD = 0.999
_MOST_LOAD = 3.0  # with a capacity or a patience, either of which keeps the queue stable
_LOAD_ROUNDING = 1e-9  # relative; traffic that is this close to filling some servers needs one more
_FIELDS = {field.name: field for field in Queue.fields}
_OWN_WIDGETS = "arrivals", "service", "load", "servers", "capacity", "patience", "time_unit", "name"
_RESTS = "threshold", "vacation", "setup"
_MEAN_HELP = "It may have a unit, as in 35 ms. Of this and the load, the one set last stays, and the other follows."
_LINK = {
    "rate": ("Bit rate", "1 Gbit/s"),
    "packet": ("Packet size", units.USUAL_PACKET),
    "buffer": ("Buffer", "256 kB"),
}
_PATIENCE_TITLES = {"": "Unlimited", "exponential": "Exponential: they hang up", "deterministic": "Constant: a timeout"}


class OverloadedError(UnstableError):
    """The service time that was typed overloads the servers. `servers` are the fewest that would cope."""

    servers = 0


class _PatienceEditor(OptionalLaw):
    def titles(self) -> dict[str, str]:
        """The usual laws of patience come first, under titles of their own."""
        others = {tag: title for tag, title in super().titles().items() if tag not in _PATIENCE_TITLES}
        return _PATIENCE_TITLES | others


@dataclass(frozen=True)
class QueueEditor(Inputs):
    """The inputs of a queue. It holds "load" or "mean", or neither if the law's own times set the speed."""

    @property
    def arrivals(self) -> ArrivalsEditor:
        """The editor of the arrivals."""
        return ArrivalsEditor("arrivals", self.on_change, Arrivals, "poisson")

    @property
    def service(self) -> ServiceEditor:
        """The editor of the service law."""
        return ServiceEditor("service", self.on_change, Service, "exponential", hidden="mean")

    @property
    def further(self) -> FurtherFields:
        """The editor of any fields of a queue that have no widgets of their own."""
        fields = tuple(field for field in Queue.fields if field.name not in (*_OWN_WIDGETS, *_RESTS, "batch_service"))
        return FurtherFields(self.key("further"), self.on_change, fields)

    @property
    def rests(self) -> FurtherFields:
        """The editor of the threshold, the vacations and the setup."""
        return FurtherFields(self.key("rests"), self.on_change, tuple(_FIELDS[name] for name in _RESTS))

    @property
    def batches(self) -> BatchEditor:
        """The editor of batch service."""
        return BatchEditor(self.key("batches"), self.on_change)

    @property
    def patience(self) -> OptionalLaw:
        """The editor of the patience."""
        return _PatienceEditor("patience", self.on_change, ServiceLaw, "")

    def fill(self, model: Queue) -> None:
        """Fill every input from a queue."""
        self.put("unit", model.time_unit)
        self.put("servers", model.servers)
        self.put("capacity", model.capacity)
        self.arrivals.fill(model.arrivals.to_data())
        self.service.fill(model.service.to_data())
        self.patience.fill_law(model.patience)
        self.further.fill(model)
        self.rests.fill(model)
        self.batches.fill(model)
        for name in ("load", "mean", "percentile"):
            self.put(name, "")
        if model.load is not None:
            self.put_quantity("load", model.load, Dimension.NUMBER)
        elif "mean" in model.service.arguments():
            self.put_quantity("mean", model.service.mean, TIME)

    def typed(self, name: str, problems: dict[str, ModelError]) -> Queue | None:
        """Return the queue that the inputs describe. If they are not valid, put the faults in `problems` by section."""

        @contextmanager
        def section(title: str) -> Iterator[None]:
            try:
                yield
            except ModelError as error:
                problems[title] = error

        parts: dict[str, Any] = {"name": name, "servers": self._servers, "capacity": self._capacity}
        with section("arrivals"):
            parts["arrivals"] = Arrivals.from_data(self.arrivals.typed())
        with section("service"):
            parts["service"] = Service.from_data(self.service.typed())
        with section("patience"):
            parts["patience"] = self.patience.law()
            parts |= self.further.typed()
        with section("rests"):
            parts |= self.rests.typed()
            validate.whole("threshold", parts["threshold"], 1, limits.THRESHOLD)
            parts["batch_service"] = self.batches.typed()
        with section("queue"):
            validate.whole("servers", parts["servers"], 1, limits.SERVERS)
            if not problems:
                parts |= self._speed(parts["service"], parts["batch_service"])
        if problems:
            return None
        with section("service"):
            parts["service"] = self.service.shaped(parts["service"], _scaled_mean(parts))
        if problems:
            return None
        with section("queue"):
            return _built(parts | {"time_unit": units.current()})
        return None

    def take_edit(self, name: str, value: Any) -> None:
        """Of the load and the mean, the one that is typed stays. If it is emptied, the other stays as it now is."""
        self.put(name, value)
        model = st.session_state.model
        if name == "load" and model.load is None and model.batch_service:
            self.batches.remember_mean(model.service.mean)
        if name in ("load", "mean") and value.strip():
            self.put("mean" if name == "load" else "load", "")
        elif name == "load" and not self.text("mean").strip():
            self.put_quantity("mean", model.scaled_service.mean, TIME)
            self.batches.take_scaled_time(model)
        elif name == "mean" and not self.text("load").strip():
            self.put_quantity("load", model.rho, Dimension.NUMBER)

    def slider_place(self, model: Queue) -> float:
        """Return the place of the slider, as near to the load as its range and its three decimals allow."""
        return min(max(round(model.rho, 3), _LEAST_LOAD), self._most_load())

    def slide(self, load: float) -> None:
        """Type the load to which the slider was moved."""
        self.edit("load", _load_text(load))

    def show_speed(self, model: Queue, *, valid: bool) -> None:
        """Show the load, the mean service time, the servers and the capacity. What is derived is shown in grey."""
        derived_load = f"= {text.number(model.rho)}" if valid else "derived"
        derived_mean = f"= {_mean_text(model)}" if valid else "derived"
        load = _FIELDS["load"]
        left, right = st.columns([1, 1.3], gap="xsmall")
        left.text_input(load.label, placeholder=derived_load, help=load.help, **self.text_box("load"))
        right.text_input("Mean service time", placeholder=derived_mean, help=_MEAN_HELP, **self.text_box("mean"))
        live_slider.show(self.place, self.slider_place(model), _LEAST_LOAD, self._most_load(), self.slide)
        left, right = st.columns([1, 1.3], gap="xsmall")
        look: Data = {"help": _FIELDS["servers"].help or None} | self.tied("servers", self._servers, "servers")
        left.number_input(_FIELDS["servers"].label, step=1, **look)
        look = {"help": _FIELDS["capacity"].help or None} | self.tied("capacity", self._capacity, "capacity")
        right.number_input(_FIELDS["capacity"].label, value=None, step=1, placeholder="∞", **look)

    def show_patience(self) -> None:
        """Show the patience, and any further fields."""
        self.patience.show_optional(_FIELDS["patience"])
        self.further.show()

    def show_rests_and_batches(self) -> None:
        """Show the threshold, the vacations, the setup and batch service."""
        self.rests.show()
        self.batches.show(_FIELDS["batch_service"])

    def show_unit_and_link(self) -> None:
        """Show the menu of the unit of time, and the form that turns a network link into a server and a capacity."""
        meaning = "Plain numbers are in this unit. Times and rates that are typed with a unit keep their meaning."
        st.selectbox(
            "Unit of time",
            list(units.TITLES),
            format_func=units.TITLES.__getitem__,
            help=meaning,
            placeholder="None",
            **self.tied("unit", units.current()),
        )
        link = Inputs("link", self.on_change)
        for name, (label, example) in _LINK.items():
            st.text_input(label, **link.text_box(name, example))
        try:
            seconds, capacity = _link(link)
        except ModelError as error:
            st.error(text.literal(str(error)))
            return
        room = f"{counted(capacity, 'packet')}, with the one being sent" if capacity else "any number"
        st.caption(f"A packet takes {text.quantity(seconds, TIME, 's')}, and the buffer holds {room}.")
        st.button("Serve by this link", on_click=self._use_link, args=(seconds, capacity))

    def slider_sets_only_the_load(self) -> bool:
        """Return whether the service law keeps its shape as the slider moves. A typed percentile changes it."""
        return not self.service.has_percentile

    @property
    def _servers(self) -> int:
        return self.whole("servers", 1)

    @property
    def _capacity(self) -> int | None:
        return self.whole("capacity", None)

    def _most_load(self) -> float:
        return _MOST_LOAD if self._capacity or self.patience.tag else _MOST_STABLE_LOAD

    def _speed(self, service: Service, batches: BatchService | None) -> dict[str, Any]:
        """Return the queue's `load`, or its `service` with the mean that it is to have."""
        if self.text("load").strip():
            unscaled = self.batches.remembered_mean() if batches and batches.time_per_customer else None
            return {"load": self.load(), "service": service.with_mean(unscaled) if unscaled else service}
        if not self.text("mean").strip():
            return {}
        mean = self.quantity("mean", "mean service time", TIME)
        return {"service": service.with_mean(validate.positive("mean service time", mean))}

    @draft.change
    def _use_link(self, seconds: float, capacity: int | None) -> None:
        self.put("unit", units.current() or "s")
        mean = units.read("bit rate", f"{seconds!r} s", TIME)
        self.put_quantity("mean", mean, TIME)
        self.put("load", "")
        self.put("servers", 1)
        if self.service.tag != Discrete.tag:  # that law can hold a mix of packet sizes
            self.service.put("type", Deterministic.tag)
        self.edit("capacity", capacity)


def _scaled_mean(parts: dict[str, Any]) -> float:
    """Return the mean service time of the queue that has these parts."""
    if "load" in parts:
        return float(parts["service"].mean * parts["load"] * parts["servers"] / _busy_servers(parts))
    return float(parts["service"].mean)


def _busy_servers(parts: dict[str, Any]) -> float:
    """Return the servers that the traffic keeps busy before any rescaling, if every batch is full."""
    mean = parts["service"].mean
    batches = parts["batch_service"]
    return float(parts["arrivals"].arrival_rate * (batches.time_each(mean) if batches else mean))


def slider_note(model: Queue) -> str:
    """Return the line that stands under the slider while it is held at this model's load."""
    return f"Mean service time = {_mean_text(model)}"


def _load_text(load: float) -> str:
    return f"{load:.3f}".rstrip("0").rstrip(".")


def _mean_text(model: Queue) -> str:
    return text.quantity(model.scaled_service.mean, TIME, model.time_unit)


def _link(link: Inputs) -> tuple[float, int | None]:
    """Return the seconds that a packet takes on the link, and the packets that its buffer holds, if it is limited."""
    typed = {name: link.text(name, example) for name, (_, example) in _LINK.items()}
    rate = read_quantity("bit rate", typed["rate"], RATE)
    packet = read_bits("packet size", typed["packet"])
    if not (rate.bits and rate.value > 0):
        raise ModelError("bit rate", "must count bits or bytes, as in 100 Mbit/s")
    capacity = None
    if typed["buffer"].strip():
        capacity = math.floor(read_bits("buffer", typed["buffer"]) / packet)
        if not 1 <= capacity <= limits.CAPACITY:
            raise ModelError("buffer", f"must hold from 1 to {limits.CAPACITY:,} packets; leave it empty for no limit")
    return float(packet / rate.in_unit("s")), capacity


def _built(parts: dict[str, Any]) -> Queue:
    """Build the queue. If its typed service time overloads it, the error says how many servers would cope."""
    try:
        return Queue(**parts)
    except UnstableError:
        busy = _busy_servers(parts)
        needs_one_server = parts["threshold"] > 1 or parts["vacation"] or parts["setup"]
        if "load" in parts or busy >= limits.SERVERS or needs_one_server or parts["batch_service"]:
            raise
        verb = "is" if parts["servers"] == 1 else "are"
        have = f"there {verb} only {parts['servers']:,}"
        error = OverloadedError("", f"The queue is unstable: this traffic keeps {busy:.4g} servers busy, and {have}.")
        error.servers = fewest_stable_servers(busy)
        raise error from None


def fewest_stable_servers(busy: float) -> int:
    """Return the fewest servers that cope with traffic that keeps so many busy on average."""
    return math.floor(busy * (1 + _LOAD_ROUNDING)) + 1
