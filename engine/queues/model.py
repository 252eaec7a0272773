"""A queue: its arrivals, its service, its servers and its buffer."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY
from operator import itemgetter
from typing import Annotated, Any

from ..arrivals.base import Arrivals
from ..arrivals.families import Poisson
from ..core import (
    HOLDS,
    Data,
    Measure,
    Model,
    ModelError,
    ModelName,
    Parameter,
    changed_arguments,
    limits,
    register,
)
from ..core.model import Bound
from ..core.parameters import find_parameter
from ..core.units import UNIT_NAMES
from ..service.base import Service, ServiceLaw, checked_mean, variability
from ..service.discrete import Deterministic
from ..service.gamma import Gamma
from . import fields
from .batching import ONE_AT_A_TIME, BatchService
from .measures import MEASURES, why_service_is_too_long
from .parameters import BATCH, BURSTINESS, MEAN, SPEED, TRAFFIC, VARIABILITY, burstier, busier
from .validity import check_capacity, check_load, check_modes, check_servers, load_in_words

_FIRST_CAPACITY = 16  # a search for the smallest buffer starts here, unless there are many servers
_TIME_PER_CUSTOMER = "batch_service.time_per_customer"

RENEWAL = "renewal arrivals"  # the feature of a queue whose arrivals are not Markovian
RESTS = frozenset({"threshold", "vacation", "setup"})  # the features of a server that rests


@register("queue", "Queue")
class Queue(Model):
    """A queue that serves its customers in order of arrival: BMAP/G/c/K+G in Kendall's notation.

    Parameters
    ----------
    arrivals : arrivals
        Any arrival process, such as `Poisson`, `MMPP` or `BMAP`.
    service : service
        Any service law, such as `Exponential` or `Lognormal`, or correlated service.
    load : float, optional
        If it is given, the service times are rescaled so that λ·E[S]/servers equals it. Without a capacity or
        patience the load must be below 1.
    servers : int, default 1
        The number of identical servers.
    capacity : int, optional
        The most customers in the system, including those in service. Of a batch, those who fit are admitted.
    patience : law, optional
        A customer whose service has not begun after this time leaves. It is any law of independent times, such as
        `Exponential`, or `Deterministic` for a timeout. `load` does not rescale it.
    threshold : int, default 1
        A server that has emptied the system starts again only when so many are present.
    vacation : law, optional
        That server takes one vacation after another, and looks at the queue only at the end of each.
    setup : law, optional
        Once it has decided to start, it needs this time before the first service. These three need a single server,
        and `load` rescales none of them.
    batch_service : BatchService, optional
        A server takes several customers at once. The load is then λ × the mean time of a full batch / (its size ×
        servers), and `load` rescales the time per customer with the service.
    time_unit : {"us", "ms", "s", "min", "h", "d"}, optional
        The unit of every time in the model and in its results. Every rate is per this unit.
    name : str, optional
        What to call it in the dashboard and in summaries.

    Attributes
    ----------
    rho : float
        The load, whether it was given or follows from the arrivals and the service.
    scaled_service : service
        The service after rescaling to `load`.
    scaled_batches : BatchService
        The same for `batch_service`. Without that, its batches have one member.

    References
    ----------
    D. M. Lucantoni, "New results on the single server queue with a batch Markovian arrival process", 1991.

    Examples
    --------
    >>> from spectralq import engine
    >>> queue = engine.Queue(engine.Poisson(2), engine.Deterministic(), load=0.9)
    >>> queue.rho, queue.scaled_service
    (0.9, Deterministic(mean=0.45))
    """

    arrivals: Annotated[Arrivals, fields.ARRIVALS]
    service: Annotated[Service, fields.SERVICE]
    load: Annotated[float | None, fields.LOAD] = None
    _: KW_ONLY
    servers: Annotated[int, fields.SERVERS] = 1
    capacity: Annotated[int | None, fields.CAPACITY] = None
    patience: Annotated[ServiceLaw | None, fields.PATIENCE] = None
    threshold: Annotated[int, fields.THRESHOLD] = 1
    vacation: Annotated[ServiceLaw | None, fields.VACATION] = None
    setup: Annotated[ServiceLaw | None, fields.SETUP] = None
    batch_service: Annotated[BatchService | None, fields.BATCH_SERVICE] = None
    time_unit: Annotated[str | None, fields.TIME_UNIT] = None
    name: ModelName = ""

    measures = MEASURES
    topic = "queue"
    holds = HOLDS

    def _prepare(self, notes: list[str]) -> None:
        rests = [name for name in super().features() if name in RESTS]
        check_servers(self.servers, rests)
        if self.capacity is not None:
            check_capacity(self.capacity, self.servers, self.threshold, self.batch_service)
        batches = self.batch_service or ONE_AT_A_TIME
        offered = self.arrivals.arrival_rate * batches.time_each(self.service.mean) / self.servers
        self.rho = offered if self.load is None else self.load
        working = load_in_words(self.arrivals, self.service, self.batch_service, self.servers)
        check_load(self.rho, working if self.load is None else "", is_always_stable=self.is_always_stable)
        checked_mean("load", self.rho * self.servers / self.arrivals.arrival_rate)
        try:
            self.scaled_service = self.service if self.load is None else self.service.scaled(self.rho / offered)
            self.scaled_batches = batches if self.load is None else batches.scaled(self.rho / offered)
        except ModelError as error:
            raise ModelError("load", f"the service cannot be rescaled to it ({error})") from None
        if not self.service.independent_law and self.arrivals.is_markovian:
            check_modes(self.arrivals, self.service, self.states)

    def to_data(self) -> Data:
        """A threshold of 1 is no threshold, and is left out like the other options that a queue does not have."""
        data = super().to_data()
        if self.threshold == 1:
            del data["threshold"]
        return data

    def features(self) -> list[str]:
        return super().features() + ([] if self.arrivals.is_markovian else [RENEWAL])

    @property
    def is_single_server_infinite_buffer(self) -> bool:
        """Whether it is a BMAP/G/1 queue, without patience, which its zeros solve."""
        return not self.features()

    @property
    def is_always_stable(self) -> bool:
        """Whether a capacity or patience keeps the queue stable at any load."""
        return self.capacity is not None or self.patience is not None

    @property
    def rests(self) -> bool:
        """Whether the server has a threshold, vacations or a setup."""
        return bool(self.threshold > 1 or self.vacation or self.setup)

    @property
    def is_loss_system(self) -> bool:
        """Whether every customer is either served at once or turned away, so that nobody waits."""
        serves_at_once = not self.rests and self.scaled_batches.least == 1
        return self.capacity == self.servers and serves_at_once

    @property
    def effective_patience(self) -> ServiceLaw | None:
        """`patience`, or None if there is no room to wait, so that it does not matter."""
        return None if self.is_loss_system else self.patience

    @property
    def states(self) -> int:
        """The number of arrival phases times the number of service modes."""
        return self.arrivals.phases * len(self.service.P)

    @property
    def law(self) -> ServiceLaw:
        """`scaled_service`, for methods that need independent service times."""
        law = self.scaled_service.independent_law
        if law is None:
            raise ModelError("service", f"must be a law of independent times here, not {self.service.tag}")
        return law

    @property
    def least_loss(self) -> float:
        return 0.0 if self.patience else max(1 - 1 / self.rho, 0)

    def facts(self) -> list[str]:
        facts = [self.arrivals.short_title, f"{self.service.short_title} service", f"load {self.rho:.6g}"]
        if self.servers > 1:
            facts.append(f"{self.servers} servers")
        if self.capacity:
            facts.append(f"capacity {self.capacity}")
        if self.patience:
            facts.append(f"{self.patience.short_title.lower()} patience")
        if self.threshold > 1:
            facts.append(f"threshold {self.threshold}")
        if self.vacation:
            facts.append(f"{self.vacation.short_title.lower()} vacations")
        if self.setup:
            facts.append(f"{self.setup.short_title.lower()} setup")
        if self.batch_service:
            facts.append(f"batches of {self.batch_service.least} to {self.batch_service.most}")
        if self.time_unit:
            facts.append(f"times in {UNIT_NAMES[self.time_unit]}s")
        return facts

    def derived_parameters(self) -> dict[str, Parameter]:
        service = self.scaled_service
        parameters = {
            "load": Parameter(fields.LOAD, self.rho),
            "speed": Parameter(SPEED, 1 / service.mean),
            "variability": Parameter(VARIABILITY, variability(service)),
            "traffic": Parameter(TRAFFIC, 1),
        }
        if self.arrivals.is_markovian:
            parameters["batch"] = Parameter(BATCH, 1)
        if self.arrivals.phases > 1:
            parameters["burstiness"] = Parameter(BURSTINESS, 1)
        if "mean" in service.arguments():
            parameters["service.mean"] = Parameter(MEAN, service.mean, "Service")
        if self.batch_service and self.load is not None:
            declared = find_parameter(self, _TIME_PER_CUSTOMER)
            assert declared
            parameters[_TIME_PER_CUSTOMER] = declared._replace(value=self.scaled_batches.time_per_customer)
        return parameters

    def parameters(self) -> dict[str, Parameter]:
        """Several servers can have no threshold, and a server that rests has no others beside it."""
        listed = super().parameters()
        if self.servers > 1:
            del listed["threshold"]
        if self.rests:
            del listed["servers"]
        return listed

    def usual_hold(self, names: Sequence[str]) -> str | None:
        """Hold the speed while the traffic varies. Otherwise do as the model does: hold its `load` if it has one."""
        if self.load is not None:
            return super().usual_hold(names)
        varies_service = any(name.partition(".")[0] == "service" for name in names)
        return None if varies_service else "speed"

    def changed(self, changes: Mapping[str, float], hold: str | None) -> "Queue":
        return self._with(self._changed_arguments(changes), changes, hold)

    def varied_with_poisson(self, changes: Mapping[str, float], hold: str | None) -> "Queue":
        """A count of sources may exceed what a model can hold, so the rate is extrapolated from one and two sources."""
        count_name = next(filter(self._counts_sources, changes), None)
        if count_name is None:
            arguments = self._changed_arguments(changes)
            rate = arguments["arrivals"].arrival_rate
        else:
            arguments = self._changed_arguments({**changes, count_name: 1})
            rate_of_one = arguments["arrivals"].arrival_rate
            rate_of_two = self._changed_arguments({**changes, count_name: 2})["arrivals"].arrival_rate
            rate = rate_of_one + (rate_of_two - rate_of_one) * (changes[count_name] - 1)
        return self._with(arguments | {"arrivals": Poisson(rate)}, changes, hold)

    def search_bounds(self, name: str) -> tuple[Bound | None, Bound | None]:
        batches = self.scaled_batches
        if name == "capacity":
            needed = [(self.servers, "the number of servers"), (self.threshold, "the threshold")]
            needed.append((batches.least, "the least batch"))
            return max(needed, key=itemgetter(0)), (limits.CAPACITY, "the limit on the capacity")
        if name == "threshold":
            return None, (self.capacity, "the capacity") if self.capacity else None
        if name == "batch_service.least":
            return None, (min(batches.most, self.capacity or batches.most), "the largest batch")
        if name == "batch_service.most":
            return (batches.least, "the least batch"), (limits.SERVED_TOGETHER, "the limit on a batch")
        if name != "servers":
            return None, None
        if self.rests:
            return None, (1, "the one server that a threshold, vacations or a setup need")
        if self.capacity and self.servers < self.capacity <= limits.SERVERS:
            return None, (self.capacity, "the capacity, which the servers cannot exceed")
        return None, (limits.SERVERS, "the limit on the servers")

    def has_peak(self, name: str, measure: Measure) -> bool:
        """More room admits more customers, but makes them wait longer. A larger batch may take longer too."""
        if name == "batch_service.most":
            return self.scaled_batches.time_per_customer > 0
        return name == "capacity" and measure.quantity == "time_to_service"

    def has_dip(self, name: str) -> bool:
        """More traffic ends a rest or fills a batch sooner."""
        sets_traffic = name == "traffic" or name.startswith("arrivals.")
        return sets_traffic and (self.rests or self.scaled_batches.least > 1)

    def obstacle(self, name: str, measure: Measure, bound: float) -> str:
        if measure.name == "start_rate":
            raise ModelError("measure", "the rate of starts cannot be a target; give it a price, and find the cheapest")
        if measure.quantity == "sojourn" and name not in ("speed", "load"):
            return why_service_is_too_long(self.scaled_service, measure, bound, self.time_unit)
        return super().obstacle(name, measure, bound)

    def offered_measures(self) -> list[Measure]:
        offered = super().offered_measures()
        if self.servers == 1:
            return offered
        return [measure for measure in offered if measure.name != "mean_busy_period"]

    def sized_to(self, name: str, value: float) -> dict[str, float]:
        """A loss system, whose capacity is its number of servers, stays one."""
        if name == "servers" and self.is_loss_system:
            return {"servers": value, "capacity": value}
        return {name: value}

    def search_start(self, name: str) -> float:
        return max(_FIRST_CAPACITY, 2 * self.servers)

    def _counts_sources(self, name: str) -> bool:
        """Return whether a parameter is a count of sources, the only kind in the arrivals that can be sized."""
        parameter = self.parameter(name)
        return name.startswith("arrivals.") and bool(parameter.field.question)

    def _changed_arguments(self, changes: Mapping[str, float]) -> dict[str, Any]:
        start = self
        if self.batch_service and self.load is not None:  # a change of one of the two times must not move the other
            start = self.replace(service=self.scaled_service, batch_service=self.scaled_batches)
        arguments: dict[str, Any] = start.arguments() | changed_arguments(start, changes) | {"name": ""}
        if "variability" in changes:
            scv = VARIABILITY.domain.check("variability", changes["variability"], [])
            arguments["service"] = Gamma(scv, start.service.mean) if scv else Deterministic(start.service.mean)
        slowing = BURSTINESS.domain.check("burstiness", changes.get("burstiness", 1), [])
        batch = BATCH.domain.check("batch", changes.get("batch", 1), [])
        traffic = TRAFFIC.domain.check("traffic", changes.get("traffic", 1), [])
        arrivals = burstier(arguments["arrivals"], slowing, batch)
        return arguments | {"arrivals": busier(arrivals, traffic)}

    def _with(self, arguments: dict[str, Any], changes: Mapping[str, float], hold: str | None) -> "Queue":
        """Build the queue, with the load that `changes` sets, or else the one that `hold` implies."""
        sets_speed = "speed" in changes or "service.mean" in changes
        if "load" in changes or not (sets_speed or hold):
            return self.replace(**arguments)
        if not sets_speed and hold == "load":
            return self.replace(**arguments | {"load": self.rho})
        if "speed" in changes:
            mean = 1 / SPEED.domain.check("speed", changes["speed"], [])
        else:
            mean = changes.get("service.mean", self.scaled_service.mean)
        batches = arguments["batch_service"]
        if batches and "speed" in changes:
            batches = batches.scaled(mean / self.scaled_service.mean)
        if self.load is None or batches:
            service = arguments["service"].with_mean(checked_mean("speed", mean))
            arguments = arguments | {"service": service, "batch_service": batches}
        if self.load is None:  # a queue that is given by its service time stays so
            return self.replace(**arguments)
        servers = fields.SERVERS.domain.check("servers", arguments["servers"], [])
        time_each = (batches or ONE_AT_A_TIME).time_each(mean)
        return self.replace(**arguments | {"load": arguments["arrivals"].arrival_rate * time_each / servers})
