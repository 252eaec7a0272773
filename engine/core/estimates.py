"""Computed numbers with their estimated errors, and the warning that goes with too large an error."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import limits
from .arrays import Array
from .errors import ModelError
from .tolerances import TINY, TRUSTED


class Estimate(NamedTuple):
    """Values with their estimated absolute errors."""

    value: Array
    error: Array


class Moment(NamedTuple):
    """A mean or a variance, with its estimated absolute error."""

    value: float
    error: float

    @property
    def trusted(self) -> bool:
        """Whether it has six good digits, or is infinite."""
        return math.isinf(self.value) or self.error <= TRUSTED * abs(self.value)


def as_points(x: ArrayLike, field: str = "") -> Array:
    """Return levels, times or probabilities as an array of floats. `field` names them in an error."""
    if isinstance(x, range | list | tuple) and len(x) > limits.LEVELS:
        raise ModelError(field, f"more than the limit of {limits.LEVELS:,} levels or times were asked for at once")
    try:
        return np.asarray(x, float)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(field, "levels, times and probabilities must be real numbers") from None


def doubt(subject: str, x: Array, estimate: Estimate) -> str | None:
    """Return a warning about the values that have fewer than six trustworthy digits, or None if there are none."""
    if not x.size:
        return None
    value = np.reshape(estimate.value, (x.size, -1))  # a row for each point, and a column for each phase
    error = np.reshape(estimate.error, (x.size, -1))
    doubtful = error > np.maximum(TRUSTED * value, TINY)
    if not doubtful.any():
        return None
    point, phase = np.argwhere(doubtful)[0]
    where = f"{x.flat[point]:.10g}"
    if value.shape[1] > 1:
        where += f", in phase {phase + 1},"
    more = doubtful.sum() - 1
    others = f"; the same holds at {more:,} more" if more else ""
    return (
        f"{subject} at {where} is {value[point, phase]:.3g} ± {error[point, phase]:.1e}, "
        f"which is fewer than six trustworthy digits{others}."
    )
