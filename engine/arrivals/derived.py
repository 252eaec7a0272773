"""Arrivals made from other arrivals: with new batch sizes, or without their correlation."""

from typing import Annotated

import numpy as np

from ..core import limits, register
from ..core.fields import Field, Real, Whole
from .base import ANY_ARRIVALS, Arrivals
from .families import SizeProbabilities, Sizes, with_sizes

_NEGLIGIBLE_PROBABILITY = 1e-290  # a batch size this unlikely would give a matrix of numbers near underflow
_NOTICED_CUT = 0.999  # a cut-off that leaves less than this share of the mean batch is worth a note
_MEAN_SIZE = Field("Mean size", Real(1, limits.BATCH_SIZE), example=3)
_LARGEST = Field("Largest", Whole(1, limits.BATCH_SIZE), example=100, help="The distribution is cut off here.")
_Source = Annotated[Arrivals, Field("Source", ANY_ARRIVALS, example={"type": "erlang", "rate": 1, "stages": 2})]


@register("geometric_batches", "Geometric")
class GeometricBatches(Arrivals):
    """The batches of any arrivals, each given a new, independent size from a truncated geometric distribution.

    Parameters
    ----------
    source : arrivals
        When the batches arrive.
    mean : float
        The mean of the geometric distribution on 1, 2, …, before it is truncated.
    largest : int
        The largest size. A note says so if the truncation lowers the mean noticeably.

    Attributes
    ----------
    D, phases, arrival_rate, pi
        The matrices D_k by batch size, the number of phases, the customers per unit of time, and the stationary
        distribution of the phase.

    Examples
    --------
    >>> from spectralq import engine
    >>> round(engine.GeometricBatches(engine.Poisson(1), mean=3, largest=200).arrival_rate, 9)
    3.0
    """

    source: _Source
    mean: Annotated[float, _MEAN_SIZE]
    largest: Annotated[int, _LARGEST]

    def _prepare(self, notes: list[str]) -> None:
        sizes = np.arange(1, self.largest + 1)
        with np.errstate(under="ignore"):
            weights = (1 - 1 / self.mean) ** (sizes - 1)
        kept = weights > _NEGLIGIBLE_PROBABILITY
        sizes = sizes[kept]
        probabilities = weights[kept] / weights.sum()
        mean = sizes @ probabilities
        if mean < _NOTICED_CUT * self.mean:
            notes.append(f"largest: cutting the batches off at {self.largest:,} lowers their mean to {mean:.4g}.")
        events = self.source.batch_matrices.sum(axis=0)
        self._define("", self.source.D[0], with_sizes(events, sizes, probabilities))

    @property
    def short_title(self) -> str:
        return f"{self.source.short_title}, in batches"


@register("batched", "From a table")
class Batched(Arrivals):
    """The batches of any arrivals, each given a new size that is drawn independently from a table.

    Parameters
    ----------
    source : arrivals
        When the batches arrive.
    sizes, probabilities : array_like
        The sizes that a batch can have, and the probability of each.

    Attributes
    ----------
    D, phases, arrival_rate, pi
        The matrices D_k by batch size, the number of phases, the customers per unit of time, and the stationary
        distribution of the phase.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.Batched(engine.Poisson(2), sizes=[1, 5], probabilities=[0.5, 0.5]).arrival_rate
    6.0
    """

    source: _Source
    sizes: Sizes
    probabilities: SizeProbabilities

    def _prepare(self, notes: list[str]) -> None:
        events = self.source.batch_matrices.sum(axis=0)
        self._define("", self.source.D[0], with_sizes(events, self.sizes, self.probabilities))

    @property
    def short_title(self) -> str:
        return f"{self.source.short_title}, in batches"


@register("uncorrelated", "Without the correlation")
class Uncorrelated(Arrivals):
    """The renewal process that has the interarrival times and batch sizes of other arrivals, drawn independently.

    Comparing a queue under both shows what the correlation costs.

    Parameters
    ----------
    source : arrivals
        The arrivals whose marginal distributions are kept.

    Attributes
    ----------
    D, phases, arrival_rate, pi
        The matrices D_k by batch size, the number of phases, the customers per unit of time, and the stationary
        distribution of the phase.

    Examples
    --------
    >>> from spectralq import engine
    >>> round(engine.Uncorrelated(engine.TwoPhaseMAP(2, 4, 0.3)).arrival_rate, 9)
    2.0
    """

    source: _Source

    def _prepare(self, notes: list[str]) -> None:
        source = self.source
        events = source.batch_matrices.sum(axis=0)
        entering = source.pi @ events  # the rate at which batches leave the process in each phase
        renewals = np.outer(events.sum(axis=1), entering / entering.sum())
        rate_by_size = source.batch_matrices.sum(axis=2) @ source.pi
        probabilities = rate_by_size / rate_by_size.sum()
        self._define("", source.D[0], with_sizes(renewals, source.batch_sizes, probabilities))

    @property
    def short_title(self) -> str:
        return f"{self.source.short_title}, uncorrelated"
