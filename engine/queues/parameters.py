"""The parameters of a queue that are not its fields, but that a sweep can vary for any arrivals and any service."""

import numpy as np

from ..arrivals.base import Arrivals
from ..arrivals.matrices import BMAP
from ..arrivals.renewal import Renewal
from ..core import ModelError, limits
from ..core.arrays import with_zero_row_sums
from ..core.fields import RATE, TIME, Field, Positive, Real, Whole

_SPEED = "The customers that one server serves in a unit of time."
_VARIABILITY = "The service law becomes a gamma law with this SCV; 0 is constant service."
_BATCH = "Batches become this many times as large and as rare. The mean rate stays the same."
_BURSTINESS = "Every phase lasts this many times as long. The mean rate stays the same."
_TRAFFIC = "Every rate of the arrivals is multiplied by this, so the bursts also become shorter."
SPEED = Field(
    "Server speed", Positive(), RATE, help=_SPEED, is_speed=True, question="Slowest server", lowers="everything"
)
MEAN = Field("Mean", Positive(), TIME, is_speed=True)
VARIABILITY = Field("Service variability (SCV)", Real(0), help=_VARIABILITY, usual_range=(0, 4))
BATCH = Field("Batch size × this", Whole(1, limits.BATCH_SIZE), help=_BATCH, usual_range=(1, 10))
BURSTINESS = Field("Burstiness: phases last × this", Positive(), help=_BURSTINESS, usual_range=(1, 100))
TRAFFIC = Field("Traffic × this", Positive(), help=_TRAFFIC, sets_load=True, question="Most traffic")


def busier(arrivals: Arrivals, factor: float) -> Arrivals:
    """Return arrivals that run `factor` times as fast."""
    if factor == 1:
        return arrivals
    if isinstance(arrivals, Renewal):
        return Renewal(arrivals.gaps.scaled(1 / factor))
    return BMAP({size: factor * matrix for size, matrix in arrivals.D.items()})


def burstier(arrivals: Arrivals, slowing: float, batch: int) -> Arrivals:
    """Return arrivals whose phases last `slowing` times as long, and whose batches are `batch` times as large.

    Both changes keep the arrival rate in each phase, and the stationary distribution of the phase.
    """
    if slowing == batch == 1:
        return arrivals
    batches = {}
    for size, matrix in zip(arrivals.batch_sizes, arrivals.batch_matrices, strict=True):
        staying = (1 - 1 / slowing) * np.diag(matrix.sum(axis=1))  # these arrivals no longer change the phase
        batches[size * batch] = (matrix / slowing + staying) / batch
    stack = np.array(list(batches.values()))
    if stack.min() < 0:
        raise ModelError("burstiness", "cannot be below 1 if an arrival can change the phase")
    hidden = with_zero_row_sums(np.maximum(arrivals.generator / slowing - stack.sum(axis=0), 0))
    batch_rates = stack.sum(axis=(0, 2))
    return BMAP({0: hidden - np.diag(batch_rates), **batches})
