"""A queue: arrivals, a service law and a load."""

from .. import limits
from ..errors import ModelError
from . import validate
from .arrivals import Arrivals
from .base import Part
from .service import Service, checked_mean

_LONGEST_NAME = 1000
# Nearer to 1 than this, rounding in the load itself leaves fewer than six digits of 1 − ρ.
_LEAST_IDLE = 1e-10


class Queue(Part):
    """The BMAP/G/1 queue: one server, first come first served, with unlimited room.

    If `load` is given, the service times are rescaled so that λ·E[S] equals it.

    >>> from .arrivals import Poisson
    >>> from .service import Deterministic
    >>> queue = Queue(Poisson(2), Deterministic(), load=0.9)
    >>> queue.rho, queue.scaled_service
    (0.9, Deterministic(mean=0.45))
    """

    tag = "queue"

    rho: float  # the load, whether given or implied
    scaled_service: Service  # the law that the server follows, after `load`

    def __init__(self, arrivals: Arrivals, service: Service, load: float | None = None, *, name: str = "") -> None:
        if not isinstance(arrivals, Arrivals):
            raise ModelError("arrivals", f"must be arrivals, such as Poisson(1), not {validate.describe(arrivals)}")
        if not isinstance(service, Service):
            raise ModelError("service", f"must be a law, such as Exponential(), not {validate.describe(service)}")
        if not isinstance(name, str):
            raise ModelError("name", f"must be text, not {validate.describe(name)}")
        if len(name) > _LONGEST_NAME:
            raise ModelError("name", f"has {len(name):,} characters; the limit is {_LONGEST_NAME:,}")
        self.arrivals = arrivals
        self.service = service
        self.name = name.encode(errors="replace").decode()  # JSON can spell half a character
        self.load = None if load is None else validate.positive("load", load)
        offered = arrivals.arrival_rate * service.mean
        self.rho = offered if self.load is None else self.load
        self._check_load()
        checked_mean("load", self.rho / arrivals.arrival_rate)
        try:
            self.scaled_service = service if self.load is None else service.scaled(self.rho / offered)
        except ModelError as error:
            raise ModelError("load", f"rescaling the service to it fails, as {error}") from None
        self.notes = (*(f"arrivals.{n}" for n in arrivals.notes), *(f"service.{n}" for n in service.notes))

    def _check_load(self) -> None:
        shown = f"{self.rho:.12g}"
        if self.load is None:
            rate, mean = self.arrivals.arrival_rate, self.service.mean
            shown = f"arrival rate {rate:.6g} × mean service time {mean:.6g} = {shown}"
        if self.rho >= 1:
            raise ModelError("load", f"the queue is unstable: the load must be below 1, but is {shown}")
        if self.rho > 1 - _LEAST_IDLE:
            raise ModelError("load", f"the queue is too nearly unstable: the load is within {_LEAST_IDLE:g} of 1")
        if self.rho < limits.LEAST_LOAD:
            raise ModelError("load", f"must be at least {limits.LEAST_LOAD:g}, but is {shown}")
