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

NEGLIGIBLE = 1e-24  # at each step, levels of a smaller total probability are dropped, and counted in the error
ROUNDING = 20 * EPS  # empirical: the relative error that one step of a recursion without subtraction adds
SAME_TIME = 1e-11  # relative; closer times are one time. A sum of 10,000 equal steps is rounded by under a tenth of it


@dataclass(frozen=True)
class Traffic:
    """A step function of time by which every D_k is multiplied. It is 1 before time 0, and `starts` begins with 0."""

    starts: tuple[float, ...]
    factors: tuple[float, ...]

    def at(self, t: Array) -> Array:
        """Return the factor at each time from 0 on. At the time of a change it is the new one."""
        return np.array(self.factors)[np.searchsorted(self.starts, t * (1 + SAME_TIME), "right") - 1]

    def elapsed(self, t: Array) -> Array:
        """Return the integral of the factor from 0 to each time, which is the time that the arrivals have run for."""
        index = np.searchsorted(self.starts, np.maximum(t, 0), "right") - 1
        since_change = t - np.array(self.starts)[index]
        return np.where(t < 0, t, self._totals[index] + np.array(self.factors)[index] * since_change)

    def times_of(self, elapsed: Array) -> Array:
        """Invert `elapsed` for arrivals, which never fall in a stretch without traffic."""
        index = np.maximum(np.searchsorted(self._totals, elapsed, "left") - 1, 0)
        later = np.array(self.starts)[index] + (elapsed - self._totals[index]) / np.where(
            elapsed > 0, np.array(self.factors)[index], 1
        )
        return np.where(elapsed > 0, later, elapsed)

    def stretches(self, end: float) -> list[tuple[float, float, float]]:
        """Return the beginning, the end and the factor of each stretch of constant traffic up to `end`."""
        ends = (*self.starts[1:], math.inf)
        return [(a, min(b, end), f) for a, b, f in zip(self.starts, ends, self.factors, strict=True) if a < end]

    @property
    def _totals(self) -> Array:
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
        self.model, self.times = model, read_only(times)
        self.mean_number, self.lost, self.abandoned = (read_only(row.copy()) for row in means)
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
        if not 0 < (percent := validate.number("percent", percent)) < 100:
            raise ModelError("percent", f"must lie between 0 and 100, but is {percent:g}")
        return self._quantile(percent / 100)

    @abstractmethod
    def _quantile(self, probability: float) -> Array: ...

    def __repr__(self) -> str:
        peak, mark = int(self.mean_number.argmax()), "" if self.exact else ", simulated"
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
        return float(self.masses @ (self.lowest + np.arange(len(self.masses))))


class ExactCourse(Course):
    __doc__ = Course.__doc__
    exact = True

    def __init__(self, model: Queue, times: Array, snapshots: list[Snapshot], method: str) -> None:
        super().__init__(model, times, np.array([(one.mean, one.lost, one.abandoned) for one in snapshots]).T)
        self._snapshots, self.method = snapshots, method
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
        if message := doubt(f"P(N > {n:g})", self.times, tail):
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        return tail.value

    def number_tail_interval(self, n: float) -> tuple[Array, Array]:
        value, error = self._tail(n)
        return np.maximum(value - error, 0), np.minimum(value + error, 1)

    def _tail(self, n: float) -> Estimate:
        level = math.floor(validate.number("n", n))
        values = np.array(
            [
                min(one.masses[max(min(level + 1 - one.lowest, len(one.masses)), 0) :].sum(), 1.0)
                for one in self._snapshots
            ]
        )
        dropped, accuracy = np.array([(one.dropped, one.accuracy) for one in self._snapshots]).T
        return Estimate(values, accuracy * values + dropped * (level < (self.model.capacity or math.inf)))

    def _quantile(self, probability: float) -> Array:
        beyond = (np.cumsum(one.masses[:0:-1]) > 1 - probability for one in self._snapshots)
        return np.array([float(one.lowest + more.sum()) for one, more in zip(self._snapshots, beyond, strict=True)])


def trimmed(masses: Array) -> tuple[int, int, float]:
    """Return the range of the levels that are not negligible, and the probability of the others."""
    below, above = np.cumsum(masses), np.cumsum(masses[::-1])
    first, last = (int(np.searchsorted(sums, NEGLIGIBLE)) for sums in (below, above))
    return first, len(masses) - last, float(masses[:first].sum() + masses[len(masses) - last :].sum())


def poisson_weights(means: Array) -> tuple[Array, float]:
    """Return the Poisson probabilities for each mean, as far as they matter, and a bound on the rest."""
    largest = float(means.max())
    n = np.arange(math.ceil(largest + 12 * math.sqrt(largest) + 40))
    beyond = scipy.special.pdtrc(n, largest)
    n = n[: np.searchsorted(-beyond, -NEGLIGIBLE) + 1]
    weights = poisson(n, means[:, None])
    return weights / weights.sum(axis=1, keepdims=True), float(beyond[len(n) - 1])
