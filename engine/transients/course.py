"""What is asked of a queue through time, and the answer."""

import math
import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import scipy

from ..core import AccuracyWarning, Check, Estimate, ModelError, collect, doubt, validate
from ..core.arrays import EPS, Array, read_only
from ..queues.model import Queue
from ..service.counts import poisson

NEGLIGIBLE_PROBABILITY = 1e-24  # at each step, levels of a smaller total are dropped, and counted in the error
ROUNDING = 20 * EPS  # empirical: the relative error that one step of a recursion without subtraction adds
SAME_TIME = 1e-11  # relative; closer times are one time. A sum of 10,000 equal steps is rounded by under a tenth of it
_POISSON_DEVIATIONS = 12  # a Poisson count is negligible so many standard deviations above its mean
_POISSON_EXTRA = 40  # further counts that are tried, because the tail is longer where the mean is small


@dataclass(frozen=True)
class Traffic:
    """A step function of time by which every D_k is multiplied. It is 1 before time 0, and `starts` begins with 0."""

    starts: tuple[float, ...]
    factors: tuple[float, ...]

    def at(self, t: Array) -> Array:
        """Return the factor at each time from 0 on. At the time of a change it is the new one."""
        index = np.searchsorted(self.starts, t * (1 + SAME_TIME), "right") - 1
        return np.array(self.factors)[index]

    def elapsed(self, t: Array) -> Array:
        """Return the integral of the factor from 0 to each time, which is the time that the arrivals have run for."""
        index = np.searchsorted(self.starts, np.maximum(t, 0), "right") - 1
        since_change = t - np.array(self.starts)[index]
        return np.where(t < 0, t, self._totals[index] + np.array(self.factors)[index] * since_change)

    def times_of(self, elapsed: Array) -> Array:
        """Invert `elapsed` for arrivals, which never fall in a stretch without traffic."""
        index = np.maximum(np.searchsorted(self._totals, elapsed, "left") - 1, 0)
        factors = np.where(elapsed > 0, np.array(self.factors)[index], 1)
        later = np.array(self.starts)[index] + (elapsed - self._totals[index]) / factors
        return np.where(elapsed > 0, later, elapsed)

    def stretches(self, end: float) -> list[tuple[float, float, float]]:
        """Return the beginning, the end and the factor of each stretch of constant traffic up to `end`."""
        stops = (*self.starts[1:], math.inf)
        stretches = zip(self.starts, stops, self.factors, strict=True)
        return [(begin, min(stop, end), factor) for begin, stop, factor in stretches if begin < end]

    @property
    def _totals(self) -> Array:
        """The value of `elapsed` at each of `starts`."""
        return np.append(0, np.cumsum(np.diff(self.starts) * self.factors[:-1]))


@dataclass(frozen=True)
class Scenario:
    """A queue, the `backlog` with which it starts or None if it starts in its stationary state, and its traffic.

    What precedes the time `origin` only leads up to what is of interest, as the days before a day do.
    """

    model: Queue
    backlog: int | None
    traffic: Traffic
    origin: float = 0.0


class Course(ABC):
    """The course of a queue through time, as `transient` returns it. Each array has an entry for each time.

    Attributes
    ----------
    times : ndarray
        The times, as they were given.
    mean_number : ndarray
        The mean number in the system.
    lost, abandoned : ndarray
        The mean numbers of customers who have found the buffer full, and who have left unserved, since time 0.
    exact : bool
        False if the numbers were simulated.
    intervals : dict of str to tuple of ndarray
        If they were, the low and the high ends of the 95% intervals of `mean_number`, `lost` and `abandoned`.
    truncation_error : float
        If they are exact, a bound on the probability that was left out with the highest and the lowest levels.
    model, method, checks, warnings
        The queue, how it was followed, what was verified, and what the user should know.
    """

    exact: bool
    method: str
    truncation_error = 0.0

    def __init__(self, model: Queue, times: Array, means: Array) -> None:
        self.model = model
        self.times = read_only(times)
        mean_number, lost, abandoned = means
        self.mean_number = read_only(mean_number.copy())
        self.lost = read_only(lost.copy())
        self.abandoned = read_only(abandoned.copy())
        self.intervals: dict[str, tuple[Array, Array]] = {}
        self.checks: dict[str, Check] = {}
        self.warnings: tuple[str, ...] = model.notes

    @abstractmethod
    def number_tail(self, n: float) -> Array:
        """Return the probability of more than n customers in the system, at each time."""

    @abstractmethod
    def number_tail_interval(self, n: float) -> tuple[Array, Array]:
        """Return the ends of the 95% intervals of `number_tail` if it is simulated, and else bounds on it."""

    def number_percentile(self, percent: float) -> Array:
        """Return at each time the least number that is exceeded with a probability of at most 1 − percent/100."""
        percent = validate.number("percent", percent)
        if not 0 < percent < 100:
            raise ModelError("percent", f"must lie between 0 and 100, but is {percent:g}")
        return self._quantile(percent / 100)

    @abstractmethod
    def _quantile(self, probability: float) -> Array: ...

    def __repr__(self) -> str:
        peak = int(self.mean_number.argmax())
        mark = "" if self.exact else ", simulated"
        return (
            f"<Course at {len(self.times):,} times{mark}: the mean number peaks at {self.mean_number[peak]:.6g}, at "
            f"time {self.times[peak]:.6g}>"
        )


@dataclass(frozen=True)
class Snapshot:
    """The distribution of the number at one time, from level `lowest` on, with the customers who left unserved.

    `dropped` bounds the probability that has been left out, and `accuracy` the relative error of the rest.
    """

    lowest: int
    masses: Array
    dropped: float
    accuracy: float
    lost: float = 0.0
    abandoned: float = 0.0

    @property
    def mean(self) -> float:
        """The mean number."""
        levels = self.lowest + np.arange(len(self.masses))
        return float(self.masses @ levels)

    def tail(self, level: int) -> float:
        """Return the probability of more than `level` customers."""
        first_above = min(max(level + 1 - self.lowest, 0), len(self.masses))
        return min(self.masses[first_above:].sum(), 1.0)

    def quantile(self, probability: float) -> float:
        """Return the least number that is exceeded with a probability of at most 1 − `probability`."""
        tails = np.cumsum(self.masses[:0:-1])
        return float(self.lowest + (tails > 1 - probability).sum())


class ExactCourse(Course):
    __doc__ = Course.__doc__
    exact = True

    def __init__(self, model: Queue, times: Array, snapshots: list[Snapshot], method: str) -> None:
        means = np.array([(one.mean, one.lost, one.abandoned) for one in snapshots]).T
        super().__init__(model, times, means)
        self._snapshots = snapshots
        self.method = method
        self.truncation_error = max(one.dropped for one in snapshots)
        mass = max(abs(float(one.masses.sum()) - 1) for one in snapshots)
        self.checks = collect(
            [
                Check("truncation", "the levels that were left out are negligible", self.truncation_error),
                Check("mass", "the probabilities sum to 1", mass),
            ]
        )
        self.warnings += tuple(check.complaint() for check in self.checks.values() if not check.passed)

    def joined(self, other: "ExactCourse") -> "ExactCourse":
        """Return the course at its own times and at those of another of the same scenario, in increasing order."""
        times, places = np.unique(np.append(self.times, other.times), return_index=True)
        snapshots = self._snapshots + other._snapshots
        return ExactCourse(self.model, times, [snapshots[place] for place in places], self.method)

    @property
    def highest_level(self) -> int:
        """The highest level that is followed at any of the times."""
        return max(one.lowest + len(one.masses) - 1 for one in self._snapshots)

    def number_tail(self, n: float) -> Array:
        """Return the probability of more than n customers at each time. It warns if fewer than six digits are sure."""
        tail = self._tail(n)
        message = doubt(f"P(N > {n:g})", self.times, tail)
        if message:
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        return tail.value

    def number_tail_interval(self, n: float) -> tuple[Array, Array]:
        value, error = self._tail(n)
        return np.maximum(value - error, 0), np.minimum(value + error, 1)

    def _tail(self, n: float) -> Estimate:
        level = math.floor(validate.number("n", n))
        values = np.array([one.tail(level) for one in self._snapshots])
        dropped, accuracy = np.array([(one.dropped, one.accuracy) for one in self._snapshots]).T
        can_be_exceeded = level < (self.model.capacity or math.inf)
        return Estimate(values, accuracy * values + dropped * can_be_exceeded)

    def _quantile(self, probability: float) -> Array:
        return np.array([one.quantile(probability) for one in self._snapshots])


def trimmed(masses: Array) -> tuple[int, int, float]:
    """Return the range of the levels that are not negligible, and the probability of the others."""
    first = int(np.searchsorted(np.cumsum(masses), NEGLIGIBLE_PROBABILITY))
    end = len(masses) - int(np.searchsorted(np.cumsum(masses[::-1]), NEGLIGIBLE_PROBABILITY))
    return first, end, float(masses[:first].sum() + masses[end:].sum())


def poisson_weights(means: Array) -> tuple[Array, float]:
    """Return the Poisson probabilities for each mean, as far as they matter, and a bound on the rest."""
    largest = float(means.max())
    n = np.arange(math.ceil(largest + _POISSON_DEVIATIONS * math.sqrt(largest) + _POISSON_EXTRA))
    beyond = scipy.special.pdtrc(n, largest)
    n = n[: np.searchsorted(-beyond, -NEGLIGIBLE_PROBABILITY) + 1]
    weights = poisson(n, means[:, None])
    return weights / weights.sum(axis=1, keepdims=True), float(beyond[len(n) - 1])
