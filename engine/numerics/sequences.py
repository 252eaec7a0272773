"""Sequences of probabilities, stored so that terms far into a tail neither underflow nor lose their digits."""

import math

import numpy as np

from ..core import Estimate
from ..core.arrays import EPS, Array, tail_sums
from ..core.tolerances import LOG_SMALL, LOG_TILTED_UNDERFLOW


class Sequences:
    """Several sequences a_n, one in each column, stored tilted: multiplied by z0^(n − offset) for n ≥ offset.

    The first terms, called the head, are stored with their errors.

    Attributes
    ----------
    tilt : float
        log z0.
    offset : int
        The index at which the tilting starts.
    constants : ndarray or None
        The limits of the tilted sequences, if z0 is known to be a pole.
    is_closed : bool
        Whether the tilted sequences are constant beyond the head, so that their tails have a closed form. If not,
        later terms are computed on demand.
    """

    tilt = 0.0
    offset = 0
    constants: Array | None = None
    is_closed = True
    _head: Estimate

    @property
    def head_length(self) -> int:
        """The number of stored terms."""
        return len(self._head.value)

    def __call__(self, n: Array) -> Estimate:
        """Return a_n and its error, with one row for each integer n ≥ 0."""
        exponent = self.tilt * np.maximum(n - self.offset, 0)
        if exponent.max(initial=0) < LOG_SMALL:
            value, error = self.tilted(n)
            factor = np.exp(-exponent).repeat(value.shape[1]).reshape(value.shape)  # quicker than broadcasting
            return Estimate(value * factor, error * factor)
        in_range = exponent < LOG_TILTED_UNDERFLOW
        half = np.exp(-exponent[in_range] / 2)[:, None]  # applied twice, as the whole factor could underflow
        tilted = self.tilted(n[in_range])
        value, error = np.zeros((2, len(n), tilted.value.shape[1]))
        value[in_range] = tilted.value * half * half
        error[in_range] = tilted.error * half * half
        return Estimate(value, error)

    def tilted(self, n: Array) -> Estimate:
        """Return the tilted terms and their errors, with one row for each n."""
        beyond = n >= self.head_length
        if not self.is_closed and len(n) and beyond.all():
            return self._beyond_head(n)
        index = np.minimum(n, self.head_length - 1).astype(int)
        value = self._head.value.take(index, axis=0)
        error = self._head.error.take(index, axis=0)
        if self.is_closed and self.constants is not None:
            value[beyond] = self.constants
        elif not self.is_closed and beyond.any():
            value[beyond], error[beyond] = self._beyond_head(n[beyond])
        return Estimate(value, error)

    def log_scales(self, n: Array, column: int) -> Array:
        """Return the logarithms of the factors that turn the tilted terms of a column into a_n."""
        return -self.tilt * np.maximum(n - self.offset, 0)

    def _beyond_head(self, n: Array) -> Estimate:
        """Compute tilted terms beyond the head, for sequences that are not closed."""
        raise NotImplementedError


class Table(Sequences):
    """Sequences of finite length: columns of probabilities, followed by columns of their tail sums.

    Their logarithms are stored too, and remain accurate where the values underflow, unless the ratio of two
    neighbouring terms underflows as well.
    """

    def __init__(self, masses: Array, scales: Array, floor: float = 0.0) -> None:
        """Store the probabilities masses[n]·e^scales[n]. `floor` is the absolute error of a table that was cut off."""
        with np.errstate(divide="ignore"):
            logs = np.vstack([np.log(masses) + scales[:, None], np.full(masses.shape[1], -np.inf)])
        self._logs = np.hstack([logs, _log_tail_sums(logs)])
        probabilities = masses * np.exp(scales)[:, None]
        tails = tail_sums(probabilities)
        values = np.pad(np.hstack([probabilities, tails]), ((0, 1), (0, 0)))
        self._head = Estimate(values, np.full(values.shape, floor))
        self._floor = floor
        ratio_underflows = abs(np.diff(scales)).max(initial=0) > LOG_SMALL
        self._log_error = math.inf if ratio_underflows else 0.0

    def __call__(self, n: Array) -> Estimate:
        return super().tilted(n)

    def tilted(self, n: Array) -> Estimate:
        """Return ones, since `log_scales` carries the whole of each value."""
        ones = np.ones((len(n), self._logs.shape[1]))
        relative = self._floor / np.maximum(self(n).value, self._floor * EPS) if self._floor else 0.0
        return Estimate(ones, self._log_error * ones + relative)

    def log_scales(self, n: Array, column: int) -> Array:
        """Return the logarithms of the terms of a column."""
        return self._logs[np.minimum(n, len(self._logs) - 1).astype(int), column]


def _log_tail_sums(logs: Array) -> Array:
    """Return the logarithm of the sum of the terms after each term, from logarithms whose last row is −∞."""
    return np.vstack([np.logaddexp.accumulate(logs[:0:-1])[::-1], logs[-1]])
