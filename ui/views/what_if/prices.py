"""The prices that the Cheapest view asks for, and what each of them is in the engine's terms.

The engine wants every price for the same length of time, which here is the period that the user chooses.
"""

from typing import NamedTuple

from engine import Fluid, PriorityQueue, Queue
from engine.core import SECONDS, UNIT_NAMES, Subject

_CHOICES = {"queue": ("servers", "speed", "capacity"), "priority": ("speed",), "fluid": ("capacity",)}
LARGEST_BATCH = "batch_service.most"


class Price(NamedTuple):
    """One price that is asked for.

    Attributes
    ----------
    key, label, meaning, example : str
        The name under which its text is kept, its box's label and tooltip, and the price that stands there in grey.
    priced, part : str
        The parameter or measure that the engine prices, and what that part of the cost is called.
    factor : float
        What the typed price is multiplied by, to give that of one unit of `priced` for one period.
    """

    key: str
    label: str
    meaning: str
    example: str
    priced: str
    part: str
    factor: float = 1.0


class Period(NamedTuple):
    """The time for which prices are given: its name, and its length in the model's unit."""

    name: str
    length: float


def period(unit: str | None, chosen: str) -> Period:
    """Return the chosen period, or one unit of time for a model that has no named unit."""
    if not unit:
        return Period("unit of time", 1.0)
    return Period(UNIT_NAMES[chosen], SECONDS[chosen] / SECONDS[unit])


def choices(subject: Subject) -> tuple[str, ...]:
    """Return the parameters that can be chosen by their cost."""
    if not isinstance(subject, Queue):
        return _CHOICES[subject.topic]
    own = ["threshold"] * subject.rests + [LARGEST_BATCH] * bool(subject.batch_service)
    listed = subject.parameters()
    usual = _CHOICES["queue"]
    law = subject.service.independent_law
    if subject.servers == 1 and not (law and law.is_exponential):  # several such servers take far longer to solve
        usual = ("speed", "servers", "capacity")
    return (*own, *(name for name in usual if name in listed))


def asked_for(subject: Subject, parameter: str, per: Period, *, in_service: bool) -> list[Price]:
    """Return the prices on which the best value of a parameter depends. `in_service` prices the response time."""
    model = subject.build()
    if parameter == LARGEST_BATCH:
        return _of_batches(subject, per, in_service=in_service)
    prices = [_resource(subject, parameter, per)]
    if isinstance(model, Queue):
        return prices + _of_customers(model, parameter, per, in_service=in_service)
    if isinstance(model, PriorityQueue):
        count = len(model.classes)
        return prices + [_of_class(k, count, per) for k in range(1, count + 1)]
    assert isinstance(model, Fluid)
    held = f"A unit of content, per {per.name}"
    lost = "A unit of fluid that overflows"
    return [
        *prices,
        Price("content", held, "The cost of holding it.", "0", "mean_level", "Content"),
        Price("overflow", lost, "It is paid once.", "1000", "loss", "Overflow", model.inflow * per.length),
    ]


def _resource(subject: Subject, parameter: str, per: Period) -> Price:
    if parameter == "servers":
        return Price("server", f"A server, per {per.name}", "Busy or idle.", "15", "servers", "Servers")
    if parameter == "threshold":
        meaning = "It is paid each time that the server starts again."
        return Price("start", "A start of the server", meaning, "1", "start_rate", "Starts", per.length)
    if parameter == "capacity":
        label = f"A unit of capacity, per {per.name}"
        return Price("place", label, "Used or not.", "1", "capacity", "Capacity")
    servers = subject.servers if isinstance(subject, Queue) else 1
    present = subject.parameter("speed").value or 1.0
    label = f"A server as fast as now, per {per.name}"
    meaning = "At its present speed. One that is twice as fast costs twice as much."
    return Price("server", label, meaning, "15", "speed", "Servers", servers / present)


def _of_customers(queue: Queue, parameter: str, per: Period, *, in_service: bool) -> list[Price]:
    """By Little's law, the time that all customers spend in a period is the period times their mean number."""
    meaning = "Two customers for half as long cost the same."
    if in_service:
        label = f"A customer in the system, per {per.name}"
        prices = [Price("waiting", label, meaning, "60", "mean_number", "Response time")]
    else:
        label = f"A waiting customer, per {per.name}"
        prices = [Price("waiting", label, meaning, "60", "mean_waiting_number", "Waiting")]
    arrivals = queue.arrivals.arrival_rate * per.length
    meaning = "It is paid once for each customer who finds the buffer full, or who gives up."
    lost = Price("lost", "A lost customer", meaning, "20", "loss", "Lost customers", arrivals)
    if queue.capacity or parameter == "capacity":
        prices.append(lost)
    if queue.patience:
        prices.append(lost._replace(priced="abandonment"))
    return prices


def _of_batches(subject: Subject, per: Period, *, in_service: bool) -> list[Price]:
    """With no price on the batch's places, the cheapest size is the one with the least 99th percentile."""
    priced, time = ("sojourn_percentile:99", "response time") if in_service else ("wait_percentile:99", "wait")
    unit = subject.time_unit
    label = f"A {UNIT_NAMES[unit] if unit else 'unit'} of the 99th percentile of {time}"
    meaning = f"What it costs per {per.name}. Only its ratio to the other price matters."
    place = f"A place in the batch, per {per.name}"
    return [
        Price("batch", place, "Used or not, as memory is.", "0", LARGEST_BATCH, "Places"),
        Price("percentile", label, meaning, "1000", priced, "99th percentile"),
    ]


def _of_class(k: int, count: int, per: Period) -> Price:
    label = f"A customer of class {k}, per {per.name}"
    example = str(20 * (count + 1 - k))
    return Price(f"class{k}", label, "While waiting or in service.", example, f"class{k}_mean_number", f"Class {k}")
