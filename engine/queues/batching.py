"""The rule by which a server takes several customers at once."""

from typing import Annotated, cast

from ..core import ModelError, Part, limits, register
from ..core.fields import TIME, Field, Real, Whole

_LEAST = Field(
    "Least batch",
    Whole(1, limits.SERVED_TOGETHER),
    example=1,
    help="A free server waits until so many are waiting.",
)
_MOST = Field(
    "Largest batch",
    Whole(1, limits.SERVED_TOGETHER),
    example=8,
    help="A server takes up to so many at once, and they leave together.",
    sets_load=True,
    question="Smallest batch limit",
    lowers="everything",
)
_TIME_PER_CUSTOMER = Field(
    "Time per customer",
    Real(0),
    TIME,
    example=0,
    help="A batch takes one service time, and this much more for each of its members.",
    sets_load=True,
)


@register("batch_service", "Batch service")
class BatchService(Part):
    """Service in batches, which the textbooks also call bulk service.

    A free server waits until `least` customers are waiting, and takes up to `most`. They leave together, after one
    service time plus `time_per_customer` for each of them.

    Parameters
    ----------
    least : int, default 1
        The smallest batch.
    most : int
        The largest batch.
    time_per_customer : float, default 0
        What each member adds to the time of its batch. A queue's `load` rescales it with the service time.

    Attributes
    ----------
    least, most, time_per_customer
        As they were given. A queue's `scaled_batches` has them after any rescaling.

    References
    ----------
    M. F. Neuts, "A general class of bulk queues with Poisson input", 1967.

    Examples
    --------
    >>> from spectralq import engine
    >>> batches = engine.BatchService(most=16, time_per_customer=0.0008)
    >>> round(engine.Queue(engine.Poisson(500), engine.Deterministic(0.012), batch_service=batches).rho, 9)
    0.775
    """

    least: Annotated[int, _LEAST] = 1
    most: Annotated[int, _MOST] = cast(int, None)  # it must be given, but follows an argument that need not be
    time_per_customer: Annotated[float, _TIME_PER_CUSTOMER] = 0.0

    def _prepare(self, notes: list[str]) -> None:
        if self.most is None:
            raise ModelError("most", "is missing, and batch service needs it")
        if self.least > self.most:
            raise ModelError("least", f"must be at most the largest batch, {self.most}, but is {self.least}")

    def scaled(self, factor: float) -> "BatchService":
        """Return the rule whose time per customer is `factor` times as long."""
        return self.replace(time_per_customer=factor * self.time_per_customer)

    def time_each(self, mean_service: float) -> float:
        """Return the mean time of a full batch, divided among its members."""
        return mean_service / self.most + self.time_per_customer


ONE_AT_A_TIME = BatchService(most=1)
