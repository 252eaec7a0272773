"""A priority queue: its classes, and whether a higher class interrupts a lower one."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY
from typing import Annotated, Any, Self

from ..arrivals.base import ANY_ARRIVALS, Arrivals
from ..core import (
    HOLDS,
    Data,
    Measure,
    Model,
    ModelError,
    ModelName,
    Nested,
    Parameter,
    Part,
    UnstableError,
    changed_arguments,
    limits,
    register,
    validate,
)
from ..core.fields import Converted, Field, Flag, OneOf
from ..core.part import declare
from ..core.units import SECONDS, UNIT_NAMES
from ..queues.fields import LOAD
from ..queues.model import Queue
from ..queues.parameters import SPEED, TRAFFIC, busier
from ..queues.validity import LEAST_IDLE
from ..service.base import ServiceLaw, checked_mean
from .measures import measures_of

MOST_CLASSES = 5


@declare("class", "Class")
class PriorityClass(Part):
    """One class of the customers of a `PriorityQueue`.

    Parameters
    ----------
    arrivals : arrivals
        Any arrival process, such as `Poisson`, `MMPP` or `BMAP`. It is independent of the other classes' arrivals.
    service : law
        Any law of independent service times, such as `Exponential` or `Lognormal`.
    name : str, optional
        What to call it in the dashboard and in summaries.

    Attributes
    ----------
    rho : float
        Its load: the arrival rate times the mean service time.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.PriorityClass(engine.Poisson(2), engine.Exponential(0.1), "urgent").rho
    0.2
    """

    arrivals: Annotated[Arrivals, Field("Arrivals", ANY_ARRIVALS)]
    service: Annotated[
        ServiceLaw, Field("Service", Nested(ServiceLaw, "a law of independent times, such as Exponential()"))
    ]
    name: ModelName = ""

    def _prepare(self, notes: list[str]) -> None:
        if not self.arrivals.is_markovian:
            raise ModelError("arrivals", "the gaps of a class must be of phase type, such as exponential or Erlang")

    @classmethod
    def choices(cls) -> dict[str, type[Self]]:
        return {cls.tag: cls}

    @property
    def rho(self) -> float:
        """The load of this class."""
        return self.arrivals.arrival_rate * self.service.mean


class Classes(Nested):
    """A list of classes. In a model file their objects have no "type"."""

    form = "classes"

    def check(self, key: str, value: Any, notes: list[str]) -> tuple[PriorityClass, ...]:
        self._check_count(key, value)
        classes = []
        for number, given in enumerate(value, 1):
            place = f"{key}[{number}]"
            classes.append(super().check(place, self._as_class(place, given), notes))
        return tuple(classes)

    def read(self, key: str, data: Any, depth: int) -> Any:
        self._check_count(key, data)
        classes = []
        for number, given in enumerate(data, 1):
            if isinstance(given, dict):
                tagged = {"type": PriorityClass.tag} | given
                classes.append(super().read(f"{key}[{number}]", tagged, depth))
            else:
                classes.append(None)  # `check` refuses it
        return classes

    def write(self, value: Any) -> list[Data]:
        return [
            {"name": one.name, "arrivals": one.arrivals.to_data(), "service": one.service.to_data()} for one in value
        ]

    def objects(self, data: Any, indices: tuple[int, ...] = ()) -> Iterator[tuple[tuple[int, ...], Data]]:
        return ((place, one | {"type": PriorityClass.tag}) for place, one in super().objects(data, indices))

    def _check_count(self, key: str, value: Any) -> None:
        if not isinstance(value, list | tuple):
            raise ModelError(key, f"must be a list of classes, highest first, not {validate.describe(value)}")
        if not 2 <= len(value) <= MOST_CLASSES:
            raise ModelError(key, f"must list from 2 to {MOST_CLASSES} classes, but has {len(value):,}")

    def _as_class(self, key: str, value: Any) -> Any:
        if not isinstance(value, Mapping):
            return value
        if not {"arrivals", "service"} <= value.keys() <= {"arrivals", "service", "name"}:
            raise ModelError(key, "must have the keys arrivals and service, and may have name")
        try:
            return PriorityClass(**value)
        except ModelError as error:
            raise error.within(key) from None


_EXAMPLE = [
    {"name": "urgent", "arrivals": {"type": "poisson", "rate": 0.2}, "service": {"type": "exponential"}},
    {"name": "bulk", "arrivals": {"type": "poisson", "rate": 0.3}, "service": {"type": "erlang", "phases": 2}},
]
_CLASSES = Field("Class", Classes(PriorityClass, "a class, with arrivals and a service law"), example=_EXAMPLE)


@register("priority_queue", "Priority queue")
class PriorityQueue(Model):
    """One server that takes the highest class that is present, and serves each class in order of arrival.

    Parameters
    ----------
    classes : sequence of PriorityClass
        Two to five classes, the highest first. A mapping with the keys of `PriorityClass` may stand for one.
    preemptive : bool, default False
        If true, a higher class interrupts a service, which later resumes where it stopped.
    load : float, optional
        If it is given, all service times are rescaled alike so that the total load equals it. It must be below 1.
    time_unit : {"us", "ms", "s", "min", "h", "d"}, optional
        The unit of every time in the model and in its results. Every rate is per this unit.
    name : str, optional
        What to call it in the dashboard and in summaries.

    Attributes
    ----------
    rho : float
        The total load.
    scaled_classes : tuple of PriorityClass
        The classes after rescaling to `load`.

    References
    ----------
    T. Takine, "The nonpreemptive priority MAP/G/1 queue", 1999.

    Examples
    --------
    >>> from spectralq import engine
    >>> each = engine.PriorityClass(engine.Poisson(0.4), engine.Exponential(1))
    >>> solution = engine.solve(engine.PriorityQueue([each, each]))
    >>> [round(one.mean_wait, 6) for one in solution.classes]
    [1.333333, 6.666667]
    """

    classes: Annotated[Converted[Sequence[PriorityClass | Mapping[str, Any]], tuple[PriorityClass, ...]], _CLASSES]
    preemptive: Annotated[bool, Field("Preemptive", Flag())] = False
    load: Annotated[float | None, LOAD] = None
    _: KW_ONLY
    time_unit: Annotated[str | None, Field("Unit of time", OneOf(tuple(SECONDS)), is_feature=False)] = None
    name: ModelName = ""

    topic = "priority"
    holds = HOLDS

    def _prepare(self, notes: list[str]) -> None:
        offered = sum(one.rho for one in self.classes)
        self.rho = offered if self.load is None else self.load
        if self.rho > 1 - LEAST_IDLE:
            load = f"{self.rho:.12g}"
            if self.load is None:
                terms = " + ".join(f"{one.rho:.4g}" for one in self.classes)
                load = f"{terms} = {load}"
            raise UnstableError("load", f"the queue is unstable: the load must be below 1, but is {load}")
        phases = self.phases
        if phases > limits.PHASES:
            raise ModelError("classes", f"their phases multiply to {phases:,}; the limit is {limits.PHASES}")
        validate.total_size("classes", phases, sum(len(one.arrivals.D) for one in self.classes))
        self.scaled_classes = self.classes
        if self.load is not None:
            self.scaled_classes = tuple(_stretched(one, self.rho / offered) for one in self.classes)
        for index, one in enumerate(self.scaled_classes, 1):
            if one.rho < limits.LEAST_LOAD:
                raise ModelError(
                    f"classes[{index}]", f"its load must be at least {limits.LEAST_LOAD:g}, but is {one.rho:.3g}"
                )

    @property
    def measures(self) -> dict[str, Measure]:  # type: ignore[override]
        """What can be asked of each class."""
        return measures_of(len(self.classes))

    @property
    def phases(self) -> int:
        """The number of the joint phases of all the classes' arrivals."""
        return math.prod(len(one.arrivals.recurrent) for one in self.classes)

    @property
    def arrival_rate(self) -> float:
        """The arrival rate of all the classes together."""
        return sum(one.arrivals.arrival_rate for one in self.classes)

    def facts(self) -> list[str]:
        facts = [
            f"{len(self.classes)} classes",
            "preemptive" if self.preemptive else "non-preemptive",
            f"load {self.rho:.6g}",
        ]
        if self.time_unit:
            facts.append(f"times in {UNIT_NAMES[self.time_unit]}s")
        return facts

    def derived_parameters(self) -> dict[str, Parameter]:
        speed = Parameter(SPEED, self.arrival_rate / self.rho)
        return {"load": Parameter(LOAD, self.rho), "speed": speed, "traffic": Parameter(TRAFFIC, 1)}

    def usual_hold(self, names: Sequence[str]) -> str | None:
        """Do as the model does: hold its `load` if it has one, unless the traffic varies."""
        return "speed" if self.load is None else super().usual_hold(names)

    def changed(self, changes: Mapping[str, float], hold: str | None) -> "PriorityQueue":
        traffic = TRAFFIC.domain.check("traffic", changes.get("traffic", 1), [])
        classes = changed_arguments(self, changes).get("classes", self.classes)
        classes = [one.replace(arrivals=busier(one.arrivals, traffic)) for one in classes]
        if "speed" in changes:
            speed = SPEED.domain.check("speed", changes["speed"], [])
            load = sum(one.arrivals.arrival_rate for one in classes) / speed
        elif "load" in changes or hold == "load":
            load = changes.get("load", self.rho)
        elif self.load is None:
            load = None
        else:
            offered_before = sum(one.rho for one in self.classes)
            offered_after = sum(one.rho for one in classes)
            load = self.load * offered_after / offered_before
        return self.replace(classes=classes, load=load, name="")


def class_of(queue: Queue, time_unit: str | None) -> PriorityClass:
    """Return a queue's arrivals and independent service as a class. If both have a unit, it is changed to this one."""
    factor = float(SECONDS[time_unit] / SECONDS[queue.time_unit]) if time_unit and queue.time_unit else 1.0
    return PriorityClass(busier(queue.arrivals, factor), queue.law.scaled(1 / factor), queue.name)


def _stretched(one: PriorityClass, factor: float) -> PriorityClass:
    checked_mean("load", one.service.mean * factor)
    try:
        return one.replace(service=one.service.scaled(factor))
    except ModelError as error:
        raise ModelError("load", f"the service cannot be rescaled to it ({error})") from None
