"""The starting points of a sizing: a few numbers in a trade's own words, which show and edit the current queue."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from engine import Bursts, Deterministic, Exponential, Lognormal, ModelError, OnOffSources, Poisson, Queue
from engine.core import RATE, SECONDS, TIME, Dimension, validate
from engine.decisions import Nouns
from engine.formats import (
    is_bare,
    quoted,
    read_bits,
    read_factor,
    read_number,
    read_percentage,
    read_quantity,
    read_share,
)
from engine.queues import percentile, variability, with_percentile
from ui.components import text
from ui.components.editors import units
from ui.state import draft

Typed = dict[str, str]
_PACKET = "form.network-link.packet"  # the key of the packet size, which a queue does not hold
_PACKET_IN_OLD_LINKS = "size.packet"
_BURST_SHARE = 0.2  # of the time, for a queue that had no bursts
_HALF_HOUR = 30 * 60
_BITS_PER_MEGABIT = 1e6
_BITS_PER_KILOBYTE = 8000
_UNITS = {TIME: "ms, s or min", RATE: "/s or per hour"}


class Box(NamedTuple):
    """A text box. `unit` is added to a plain number that is typed in it."""

    label: str
    unit: str = ""
    help: str | None = None


class Start(NamedTuple):
    """A trade's form. `shown` gives the text of each box for a queue that `fits`, and `built` is its inverse.

    `measure` names the trade's usual target, if it has one.
    """

    example: str
    nouns: Nouns
    boxes: dict[str, Box]
    fits: Callable[[Queue], bool]
    shown: Callable[[Queue], Typed]
    built: Callable[[Queue, Typed], dict[str, Any]]
    measure: str = ""

    def key(self, name: str) -> str:
        """Return the key of a box in the draft."""
        return f"form.{self.example}.{name}"


def _read(queue: Queue, field: str, typed: str, dimension: Dimension) -> float:
    """Read a time or a rate. It needs a unit, since that of its box need not be the queue's."""
    quantity = read_quantity(field, typed, dimension)
    if quantity.unit is None:
        raise ModelError(field, f"give {quoted(typed)} its unit, such as {_UNITS[dimension]}")
    if quantity.bits:
        raise ModelError(field, f"{quoted(typed)} counts bits; count the customers instead")
    return validate.positive(field, float(quantity.in_unit(queue.time_unit)))


def _time(value: float, queue: Queue, digits: int = 6) -> str:
    return units.written(text.significant(value, digits), TIME, queue.time_unit)


def _per_second(rate: float, queue: Queue) -> float:
    return rate / SECONDS[queue.time_unit or "s"]


def _is_plain(queue: Queue) -> bool:
    """Return whether the servers neither rest nor take batches, for which no form has boxes."""
    return not (queue.rests or queue.batch_service)


def _has_bursts(queue: Queue) -> bool:
    return bool(queue.time_unit) and isinstance(queue.arrivals, Bursts | Poisson) and _is_plain(queue)


def _bursts_shown(queue: Queue, usual_length: str) -> Typed:
    bursts = queue.arrivals
    if not isinstance(bursts, Bursts):
        return {"ratio": "1", "length": usual_length, "share": f"{100 * _BURST_SHARE:g}%"}
    return {"ratio": f"{bursts.ratio:g}", "length": _time(bursts.duration, queue), "share": f"{100 * bursts.share:g}%"}


def _bursts(queue: Queue, typed: Typed, customers: str) -> Bursts | Poisson:
    rate = _read(queue, customers, typed["rate"], RATE)
    ratio = validate.number("times as busy", read_factor("times as busy", typed["ratio"]), 1)
    read = read_percentage if is_bare(typed["share"]) else read_share
    share = read("share of the time", typed["share"])
    length = _read(queue, "length of a burst", typed["length"], TIME)
    return Poisson(rate) if ratio == 1 else Bursts(rate, ratio, length, share)


def _web_fits(queue: Queue) -> bool:
    return _has_bursts(queue) and isinstance(queue.service, Lognormal)


def _web_shown(queue: Queue) -> Typed:
    requests = _per_second(queue.arrivals.arrival_rate, queue)
    slow = percentile(queue.law, 99)
    texts = {"rate": f"{requests:g}/s", "mean": _time(queue.law.mean, queue), "slow": _time(slow, queue, 3)}
    return texts | _bursts_shown(queue, "500 ms")


def _web_built(queue: Queue, typed: Typed) -> dict[str, Any]:
    law = queue.law.with_mean(_read(queue, "mean time", typed["mean"], TIME))
    slow = _read(queue, "99th percentile", typed["slow"], TIME)
    service = with_percentile(law, 99, slow)
    service = service.replace(scv=text.significant(variability(service), 6))  # the sidebar shows all its digits
    return {"arrivals": _bursts(queue, typed, "requests"), "service": service}


def _calls_fits(queue: Queue) -> bool:
    is_memoryless = isinstance(queue.service, Exponential) and isinstance(queue.patience, Exponential | None)
    return _has_bursts(queue) and is_memoryless


def _calls_shown(queue: Queue) -> Typed:
    calls = _per_second(queue.arrivals.arrival_rate, queue) * _HALF_HOUR
    texts = {
        "rate": f"{calls:g} per 30 min",
        "mean": _time(queue.law.mean, queue),
        "patience": _time(queue.patience.mean, queue) if queue.patience else "",
    }
    return texts | _bursts_shown(queue, "10 min")


def _calls_built(queue: Queue, typed: Typed) -> dict[str, Any]:
    service = Exponential(_read(queue, "handling time", typed["mean"], TIME))
    patience = None
    if typed["patience"].strip():
        patience = Exponential(_read(queue, "patience", typed["patience"], TIME))
    return {"arrivals": _bursts(queue, typed, "calls"), "service": service, "patience": patience}


def _packet() -> tuple[str, float]:
    """Return the packet size as it was typed, and in bits. If it is not valid, the bits are the usual ones."""
    default = draft.get(_PACKET_IN_OLD_LINKS, units.USUAL_PACKET)
    typed = str(draft.get(_PACKET, default))
    try:
        return typed, float(read_bits("", typed))
    except ModelError:
        return typed, float(read_bits("", units.USUAL_PACKET))


def _link_fits(queue: Queue) -> bool:
    is_multiplexer = isinstance(queue.arrivals, OnOffSources) and isinstance(queue.service, Deterministic)
    return bool(queue.time_unit) and is_multiplexer and queue.servers == 1 and _is_plain(queue)


def _link_shown(queue: Queue) -> Typed:
    sources = queue.arrivals
    assert isinstance(sources, OnOffSources)
    packet, bits = _packet()

    def bit_rate(packet_rate: float) -> str:
        megabits = _per_second(packet_rate, queue) * bits / _BITS_PER_MEGABIT
        return f"{megabits:g} Mbit/s"

    return {
        "rate": bit_rate(1 / queue.law.mean),
        "sources": str(sources.sources),
        "peak": bit_rate(sources.rate),
        "packet": packet,
        "buffer": f"{queue.capacity * bits / _BITS_PER_KILOBYTE:.12g} kB" if queue.capacity else "",
    }


def _link_built(queue: Queue, typed: Typed) -> dict[str, Any]:
    bits = read_bits("packet size", typed["packet"])

    def packets(field: str, name: str) -> float:
        rate = read_quantity(field, typed[name], RATE)
        if not rate.bits:
            raise ModelError(field, "must count bits or bytes, as in 100 Mbit/s")
        return validate.positive(field, float(rate.in_unit(queue.time_unit) / bits))

    sources = read_number("sources", typed["sources"])
    arrivals = queue.arrivals.replace(sources=sources, rate=packets("peak rate", "peak"))
    capacity = None
    if typed["buffer"].strip():
        capacity = math.floor(read_bits("buffer", typed["buffer"]) / bits)
    service = Deterministic(1 / packets("link rate", "rate"))
    if not capacity and arrivals.arrival_rate * service.mean >= 1:
        raise ModelError("buffer", "the sources overload the link, so it needs a limited buffer or a higher rate")
    return {"arrivals": arrivals, "service": service, "capacity": capacity}


def _burst_boxes(noun: str, unit: str) -> dict[str, Box]:
    meaning = f"The rate during a {noun}, over the rate between them. With 1 the arrivals are Poisson."
    return {
        "ratio": Box("Times as busy", help=meaning),
        "length": Box(f"A {noun} lasts", unit, "On average. It may be anything from milliseconds to days."),
        "share": Box(
            "Share of the time",
            "%",
            f"How much of the time a {noun} is on: 16.7% for 4 h a day.",
        ),
    }


STARTS = {
    "A web service": Start(
        "web-service",
        Nouns("worker", "time out"),
        {
            "rate": Box("Requests", "/s", "On average, such as 400/s or 20,000 per min."),
            **_burst_boxes("burst", " s"),
            "mean": Box("Mean time", " ms", "How long a worker takes over a request, without any wait."),
            "slow": Box("99th percentile", " ms", "Only one request in a hundred takes a worker longer than this."),
        },
        _web_fits,
        _web_shown,
        _web_built,
        "sojourn_tail",
    ),
    "A call centre": Start(
        "impatient-callers",
        Nouns("agent", "hang up"),
        {
            "rate": Box("Calls", " per 30 min", "On average, such as 100 per 30 min or 200/h."),
            **_burst_boxes("rush", " min"),
            "mean": Box("Handling time", " min"),
            "patience": Box("Patience", " min", "The mean time after which a caller hangs up. Empty means never."),
        },
        _calls_fits,
        _calls_shown,
        _calls_built,
        "service_level",
    ),
    "A network link": Start(
        "network-link",
        Nouns("link"),
        {
            "rate": Box("Link rate", " Mbit/s"),
            "sources": Box(
                "Sources", help="Each is on and off in turn. The lengths of those periods are in the sidebar."
            ),
            "peak": Box("Each, while on", " Mbit/s", "The rate at which one source sends while it is on."),
            "packet": Box("Packet size", " bytes"),
            "buffer": Box("Buffer", " kB", "Empty means unlimited."),
        },
        _link_fits,
        _link_shown,
        _link_built,
    ),
}


def nouns(start: Start) -> Nouns:
    """Return the trade's words, with the packet size if its form has one."""
    if "packet" not in start.boxes:
        return start.nouns
    _, bits = _packet()
    return start.nouns._replace(packet_bytes=bits / 8)
