"""The two kinds of law that renewal arrivals give: a matrix-geometric number, and a time of phase type."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core import Array, Estimate, ModelError, Moment, lazy
from ...core.arrays import EPS, chunks
from ...core.tolerances import LOG_LARGE, TINY
from ...distributions import sums
from ...distributions.continuation import Continuation, of_powers
from ...distributions.counts import CountDistribution, PhaseSplit
from ...distributions.times import TimeDistribution
from ...numerics.elimination import fundamental_matrix
from ...numerics.exponential import matrix_polynomial
from ...numerics.sequences import Sequences
from ...service.counts import poisson
from .powers import Powers
from .root import Root

_SPARE_TERMS = 25  # of a Poisson series with a mean of at most 1, beyond those that it takes to reach every phase
_MOST_TERMS = 165  # 1/k! underflows soon after this


class Number(NamedTuple):
    """A count with P(N = n) = e^`low`[n] for n < c = len(`low`), and P(N ≥ c + j) = e^`scale`·`start`·Hʲ·e."""

    low: Array
    low_errors: Array  # the relative errors that these levels have beyond the common one
    start: Array
    scale: float = 0.0


class Time(NamedTuple):
    """The time until a chain is absorbed. It is 0 with probability `at_once`, and else starts from `start`."""

    at_once: float
    start: Array
    moves: Array  # the rates between the phases; the diagonal is ignored
    exits: Array

    def moment(self, order: int) -> float:
        """Return the mean (order 1) or the second moment (order 2)."""
        times = fundamental_matrix(self.moves, self.exits)
        return math.factorial(order) * float((self.start @ np.linalg.matrix_power(times, order)).sum())


class _Levels(Sequences):
    """The probabilities of a `Number` and its tails, in two columns."""

    is_closed = False

    def __init__(self, number: Number, powers: Powers, root: Root) -> None:
        self.tilt = root.tilt
        self.offset = len(number.low)
        self._number = number
        self._powers = powers
        self._root = root
        self._ends = np.column_stack([powers.exits, powers.matrix.sum(axis=1)])
        with np.errstate(divide="ignore"):
            log_rest = number.scale + np.log(number.start.sum())
            log_errors = number.low + np.log(number.low_errors)
        tails = np.logaddexp.accumulate(np.append(log_rest, number.low[:0:-1]))[::-1]
        errors_of_tails = np.logaddexp.accumulate(np.append(-np.inf, log_errors[:0:-1]))[::-1]
        self._low = np.column_stack([number.low, tails])
        shares = np.exp(errors_of_tails - np.where(np.isfinite(tails), tails, 0))
        self._low_errors = np.column_stack([number.low_errors, shares])

    @property
    def head_length(self) -> int:
        return self.offset + 1

    @lazy
    def constants(self) -> Array | None:  # type: ignore[override]
        projector = self._powers.projector() if self.tilt else None
        if projector is None:
            return None
        constants = math.exp(self._number.scale) * (self._number.start @ projector @ self._ends)
        return constants if constants.all() else None

    def __call__(self, n: Array) -> Estimate:
        logs, relative_error = self.logs(n)
        value = np.exp(logs)
        short_gaps = np.maximum(n - self.offset, 0)[:, None] + self.offset
        return Estimate(value, relative_error * value + self._root.floor_error(value, short_gaps))

    def tilted(self, n: Array) -> Estimate:
        logs, relative_error = self.logs(n)
        value = np.exp(np.minimum(logs - self.log_scales(n, 0)[:, None], LOG_LARGE))
        return Estimate(value, relative_error * value)

    def logs(self, n: Array) -> Estimate:
        """Return the logarithms of both columns at each n, with their errors."""
        logs, errors = np.zeros((2, len(n), 2))
        is_low = n < self.offset
        logs[is_low] = self._low[n[is_low].astype(int)]
        errors[is_low] = self._low_errors[n[is_low].astype(int)]
        high = np.flatnonzero(~is_low)
        start = self._number.start
        for part in chunks(len(high), len(start)):
            steps = n[high[part]] - self.offset
            rows, scales, _ = self._powers.advance(np.tile(start, (len(steps), 1)), steps)
            with np.errstate(divide="ignore"):
                logs[high[part]] = np.log(rows @ self._ends) + (scales + self._number.scale)[:, None]
        return Estimate(logs, errors + EPS * np.minimum(abs(logs), 1 / EPS))

    def continuation(self) -> Continuation:
        """Return the generating function outside the unit disc."""
        first = math.exp(self._number.scale) * self._number.start
        return of_powers(first, self._powers.matrix, self._powers.exits, self.offset)

    def tail_sum(self, accuracy: float, *, weighted: bool = False) -> Moment:
        """Return Σ P(N > n), or if `weighted` Σ n·P(N > n), in closed form."""
        H = self._powers.matrix
        visits = fundamental_matrix(H, self._powers.exits)
        low = np.exp(self._low[:, 1])
        high = math.exp(self._number.scale) * (self._number.start @ H @ visits)
        if weighted:
            low = low * np.arange(self.offset)
            high = self.offset * high + high @ H @ visits
        value = float(low.sum() + high.sum())
        error = accuracy * value + low @ self._low_errors[:, 1] + self._root.floor_error(np.array(value))
        return Moment(value, float(error))


class NumberDistribution(CountDistribution):
    """The distribution of a `Number`, whose matrix H has these `powers`."""

    def __init__(self, name: str, number: Number, powers: Powers, root: Root, accuracy: float, phases: int) -> None:
        levels = _Levels(number, powers, root)

        def split() -> PhaseSplit:
            if phases > 1:
                raise ModelError("by_phase", "the renewal method does not follow the phase of the arrivals")
            return PhaseSplit(levels, np.ones(1), np.zeros(1, int))

        moments = partial(sums.moment, tail_sum=partial(levels.tail_sum, accuracy))
        super().__init__(name, moments, accuracy, levels, (0, 1), split)
        self._levels = levels
        self.continued_by(levels.continuation)
        self._root = root

    def _logs(self, n: Array, column: int) -> Estimate:
        logs, errors = self._levels.logs(n)
        return Estimate(logs[:, column], errors[:, column] + _error_of_logs(self._root, n + 1))


def time_distribution(
    name: str, time: Time, root: Root, accuracy: float, decay: float, scale: float
) -> TimeDistribution:
    """Return the distribution of a `Time`, whose tail falls at the rate `decay`. `scale` is a typical service time.

    The chain is uniformised. Whole units of its mean step are taken by `Powers`, and the rest by a Poisson series.
    """
    size = len(time.start)
    rates = np.pad(np.column_stack([time.moves, time.exits]), ((0, 1), (0, 0)))  # the last state is absorbing
    np.fill_diagonal(rates, 0)
    rate = rates.sum(axis=1).max()
    step = rates / rate + np.diag(1 - rates.sum(axis=1) / rate)
    events = np.arange(min(size + _SPARE_TERMS, _MOST_TERMS))
    unit = matrix_polynomial(poisson(events, 1.0).tolist(), step)
    powers = Powers(unit[:-1, :-1], unit[:-1, -1])
    after_events = [np.append(time.start, time.at_once)]
    for _ in events[1:]:
        after_events.append(after_events[-1] @ step)
    table = np.array(after_events)

    def sides(t: Array) -> tuple[Array, Array]:
        """Return log P(X > t) and P(X ≤ t)."""
        log_tail, head = np.zeros((2, len(t)))
        for part in chunks(len(t), len(events) + size):
            fractions, units = np.modf(rate * t[part])
            states = poisson(events, fractions[:, None]) @ table
            rows, scales, absorbed = powers.advance(states[:, :-1], units)
            with np.errstate(divide="ignore"):
                log_tail[part] = np.log(rows.sum(axis=1)) + scales
            head[part] = states[:, -1] + absorbed
        return log_tail, head

    def tail(t: Array) -> Estimate:
        value = np.exp(sides(t)[0])
        return Estimate(value, root.floor_error(value, 1 + decay * t))

    def head(t: Array) -> Estimate:
        value = sides(t)[1]
        return Estimate(value, root.floor_error(value))

    def far(t: Array) -> Estimate:
        return Estimate(sides(t)[0], _error_of_logs(root, 1 + decay * t))

    def moments(order: int) -> Moment:
        raw = time.moment(order)
        value = raw if order == 1 else raw - time.moment(1) ** 2
        floor = root.floor_error(np.array(raw / scale**order)) * scale**order
        return Moment(value, order**2 * float(accuracy * raw + floor))

    return TimeDistribution(name, moments, accuracy, decay, tail, scale, None, head, far=far)


def _error_of_logs(root: Root, short_gaps: Array) -> Array:
    """Return the error in the logarithm of a probability that underflows, which is unknown if σ does too."""
    if root.sigma < max(root.floor, TINY):
        return np.full(len(short_gaps), np.inf)
    return root.floor / root.sigma * short_gaps
