"""Arrivals whose gaps are independent and have any law."""

from typing import Annotated, NoReturn

import numpy as np

from ..core import Array, ModelError, limits, register
from ..core.fields import Field
from ..service.base import ServiceLaw
from ..service.interrupted import InnerLaw
from ..service.phase_type import exit_rates
from .base import Arrivals

_GAPS = Field(
    "Gaps",
    InnerLaw(ServiceLaw, "a law of independent times, such as Deterministic(2)"),
    example={"type": "deterministic", "mean": 1},
    help="The time from one arrival to the next.",
)
_MATRICES = frozenset({"D", "generator", "batch_matrices", "delta"})  # what only Markovian arrivals have


@register("renewal", "Renewal: gaps of any law")
class Renewal(Arrivals):
    """Single arrivals whose gaps are independent and have one law, such as constant or uniform.

    Gaps of phase type make a MAP, to which everything applies. Other arrivals of this kind have no matrices D_k, so
    they cannot be superposed, batched, or given to a class of a priority queue.

    Parameters
    ----------
    gaps : law
        The time from one arrival to the next.

    Attributes
    ----------
    arrival_rate : float
        The customers per unit of time.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.Renewal(engine.Uniform(low=1, high=3)).arrival_rate
    0.5
    """

    gaps: Annotated[ServiceLaw, _GAPS]

    def _prepare(self, notes: list[str]) -> None:
        phase_type = self.gaps.as_phase_type()
        if phase_type is not None:
            start, S = phase_type
            self._define("gaps", S, {1: np.outer(exit_rates(S), start)})
            return
        self.is_markovian = False
        self.arrival_rate = 1 / self.gaps.mean
        self.phases = 1
        self.pi = np.ones(1)
        self.recurrent = np.zeros(1, int)
        self.batch_sizes = np.ones(1, int)
        if not 1 / limits.MAGNITUDE <= self.arrival_rate <= limits.MAGNITUDE:
            raise ModelError("gaps", f"the arrival rate is {self.arrival_rate:g}; choose another unit of time")

    def __getattr__(self, name: str) -> NoReturn:
        """Say why the matrices are missing. Python calls this only for an attribute that was not set."""
        if name not in _MATRICES:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        law = self.gaps.short_title.lower()
        raise ModelError(
            "arrivals", f"must be Markovian here, but {law} gaps are not of phase type, as Erlang ones are"
        )

    def sample(self, batches: int, seed: int, most_steps: float = np.inf) -> tuple[Array, Array]:
        if self.is_markovian:
            return super().sample(batches, seed, most_steps)
        gaps = self.gaps.sample(batches, np.random.default_rng(seed))
        return np.cumsum(gaps), np.ones(batches, int)

    @property
    def stored_matrices(self) -> int:
        return super().stored_matrices if self.is_markovian else 0

    @property
    def short_title(self) -> str:
        return f"{self.gaps.short_title} gaps"
