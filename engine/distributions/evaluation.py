"""The evaluation of a probability at any points, with the errors that all of a distribution's probabilities share."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core import Array, Estimate
from .quantiles import SEARCH_TOLERANCE

_POINTS_AT_ONCE = 30_000  # empirical: the working arrays for this many points stay in the processor's cache


class Evaluation(NamedTuple):
    """One probability of a distribution, as a function of x.

    Attributes
    ----------
    probability : callable
        Returns it with its error, for a flat array of x from 0 to `farthest`. Any phases are along a second axis.
    below : float or ndarray
        Its value for negative x, which is a vector if it is by phase.
    accuracy, decay, bias : float
        As for `Distribution`.
    farthest : float
        The largest x at which it can be computed.
    whole_numbers : bool
        Whether the distribution is that of a count.
    """

    probability: Callable[[Array], Estimate]
    below: Array | float
    accuracy: float
    decay: float
    bias: float
    farthest: float
    whole_numbers: bool

    def at(self, x: Array) -> Estimate:
        """Return the probability in the shape of x. It is `below` for negative x, 0 for infinite x, and NaN for NaN."""
        flat = x.ravel()
        if len(flat) > _POINTS_AT_ONCE:
            value, error = self._in_pieces(flat)
        else:
            value, error = self._anywhere(flat)
        shape = x.shape + np.shape(self.below)
        return Estimate(value.reshape(shape)[()], error.reshape(shape)[()])

    def _in_pieces(self, x: Array) -> Estimate:
        pieces = np.array_split(x, math.ceil(len(x) / _POINTS_AT_ONCE))
        values, errors = zip(*map(self._anywhere, pieces), strict=True)
        return Estimate(np.concatenate(values), np.concatenate(errors))

    def _anywhere(self, x: Array) -> Estimate:
        if len(x) and x.min() >= 0 and x.max() <= self.farthest:
            return self._with_shared_errors(self.probability(x), x)
        is_negative = np.where(np.isnan(x), np.nan, x < 0)
        value = np.multiply.outer(is_negative, self.below)
        error = np.zeros(value.shape)
        inside = (x >= 0) & (x < np.inf)
        if inside.any():
            value[inside], error[inside] = self._at_finite(x[inside])
        return Estimate(value, error)

    def _at_finite(self, x: Array) -> Estimate:
        """Evaluate it at finite x ≥ 0. Beyond `farthest` it is 0, with its value at `farthest` as the error."""
        reached = np.minimum(x, self.farthest)
        computed = self.probability(reached)
        unknown = self._by_point(x > self.farthest)
        if unknown.any() and not self.whole_numbers:  # X may be infinite, and then the probability levels off
            halfway = self.probability(np.array([self.farthest / 2]))
            is_falling = abs(computed.value - halfway.value) > SEARCH_TOLERANCE * abs(computed.value)
            unknown = unknown & is_falling
        known = self._with_shared_errors(computed, reached)
        bound = computed.error + self.bias + abs(computed.value)
        return Estimate(np.where(unknown, 0, known.value), np.where(unknown, bound, known.error))

    def _with_shared_errors(self, computed: Estimate, x: Array) -> Estimate:
        """Keep the values from 0 to 1, and add the bias and the error that the boundary vector and decay rate cause."""
        value, error = computed
        relative_error = self.accuracy * (1 + self.decay * self._by_point(x))
        clipped = np.minimum(np.maximum(value, 0.0), 1.0)
        return Estimate(clipped, error + self.bias + abs(value) * relative_error)

    def _by_point(self, entries: Array) -> Array:
        """Shape one entry for each point so that it applies to all the phases, if there are any."""
        return entries[:, None] if np.ndim(self.below) else entries
