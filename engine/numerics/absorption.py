"""The time until a Markov chain is absorbed, from the steps of its uniformised chain (Jensen, 1953).

The probability of anything at time t is a Poisson mixture of its probabilities after each number of steps. Nothing is
subtracted, so tails keep their relative accuracy. Steps are taken only as far as the times that are asked for need,
and no further once the probability that remains falls geometrically at its known limiting rate.
"""

import math
import threading
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
import scipy

from ..core import Array, Estimate, Moment, report
from ..core.arrays import EPS
from ..core.tolerances import TINY

UNDERFLOW = TINY * 1e-5  # smaller probabilities are dropped, before they slow the arithmetic
_SPREAD = 39.0  # a Poisson probability underflows this many standard deviations from its mean
_EXTRA_STEPS = 200  # the further terms that a small mean needs
_STRIDE = 64  # the steps between two tests for convergence
_SETTLED = 1e-11  # a rate of absorption that is relatively this close to its limit has reached it
_NEGLIGIBLE_SHARE = 1e-20  # a moment needs no more steps once this share of the probability remains


class Absorption:
    """The distribution of the time to absorption.

    Parameters
    ----------
    rate : float
        The rate of the steps.
    steps : iterator of tuple
        For step 0, 1, …: the probability that remains after it, followed by the probability that it absorbs in each
        of several ways. The iterator ends when its work is spent, and later times then have large errors.
    decay : float
        The rate θ at which the tail falls in the end, or 0 if that is not known.
    accuracy : float
        The relative error of `decay`.
    prepare : callable, optional
        Is told how many steps will be needed, for work that can be interrupted. `steps` itself must not be.
    """

    def __init__(
        self,
        rate: float,
        steps: Iterator[tuple[float, ...]],
        decay: float,
        accuracy: float,
        prepare: Callable[[int], object] = int,
    ) -> None:
        self.rate = rate
        self._steps = steps
        self._prepare = prepare
        self._limiting_hazard = decay / rate
        self._tolerance = _SETTLED + accuracy
        self._rows = [next(steps)]
        self._lock = threading.RLock()
        self._finished = False
        self._hazard = 1.0  # the share that each later step absorbs
        self._doubt = 0.0  # the relative error of that share
        self._table: Array = np.zeros((0, 0))

    def __iter__(self) -> Iterator[tuple[float, ...]]:
        """Yield the steps that have been taken by then, and continue them geometrically if they have settled."""
        count = 0
        while count < len(self._rows):
            yield self._rows[count]
            count += 1
        remaining, *absorbed = self._rows[-1]
        all_absorbed = sum(absorbed) or 1.0
        shares = [part / all_absorbed * self._hazard for part in absorbed]
        while self._finished and not self._doubt:
            yield remaining * (1 - self._hazard), *(remaining * share for share in shares)
            remaining *= 1 - self._hazard

    def at(self, t: Array, remaining: bool, ways: list[int]) -> Estimate:
        """Return the probability of having been absorbed in one of `ways` by each t, plus any that is `remaining`."""
        events = self.rate * t
        reach = _SPREAD * np.sqrt(events)
        table = self._extended(float((events + reach).max(initial=0)) + _EXTRA_STEPS)
        terms = remaining * table[:, 0] + table[:, [way + 1 for way in ways]].sum(axis=1)
        value = _poisson_mixture(terms, events, reach)

        last = len(table) - 1
        left = table[-1, 0]
        hazard = min(self._hazard, 1 - EPS)
        later = scipy.special.gammainc(last + 1, events)  # the probability of more steps than were taken
        with np.errstate(divide="ignore"):
            logs = np.log(left) + np.log(scipy.special.gammainc(last + 1, events * (1 - hazard)))
        survivors = np.exp(logs - last * math.log1p(-hazard) - events * hazard)  # what remains after those steps
        absorbed_earlier = (terms[-1] - remaining * left) * later
        absorbed_later = (0 in ways) * (left * later - survivors)
        value += absorbed_earlier + remaining * survivors + absorbed_later

        sensitivity = 1 + hazard * np.maximum(events + reach - last, 0)  # of the survivors to the hazard
        unsure = left * later
        if self._doubt < 1:
            unsure = np.minimum(unsure, survivors * np.expm1(np.minimum(self._doubt * sensitivity, _SPREAD)))
        rounding = 4 * EPS * np.minimum(events, last) * math.log(last + 2) + self._tolerance
        return Estimate(value, unsure + rounding * value + self._tolerance * sensitivity * survivors + UNDERFLOW)

    def variance(self, mean: Moment) -> Moment:
        """Return the variance. The error of the steps' own sum for the known `mean` shows how accurate it is."""
        table = self._extended(_STRIDE)
        while not self._finished and table[-1, 0] > _NEGLIGIBLE_SHARE * table[0, 0]:
            table = self._extended(2 * len(table))
        tails = table[:, 0]
        further_steps = (1 - self._hazard) / self._hazard
        first_moment = (tails.sum() + tails[-1] * further_steps) / self.rate
        geometric_part = tails[-1] * further_steps * (len(tails) + 1 / self._hazard)
        second_moment = 2 * (np.arange(1, len(tails) + 1) @ tails + geometric_part) / self.rate**2

        known_mean = mean.value or TINY
        mismatch = abs(first_moment / known_mean - 1)
        relative_error = 10 * mismatch + EPS * len(tails) + 3 * mean.error / known_mean
        error = second_moment * relative_error + 6 * geometric_part / self.rate**2 * self._doubt
        return Moment(float(second_moment - first_moment**2), float(error))

    def settles_within(self, count: float) -> bool:
        """Take up to so many steps, and tell whether all later ones are then known."""
        self.take(count)
        return self._finished and not self._doubt

    def transform(self, s: Array) -> Array:
        """Return E[e^(−sX)], once the steps have settled."""
        with self._lock:
            rows = np.array(self._rows)
            final_rate = self._hazard * self.rate
        masses = rows[:, 1:].sum(axis=1)
        log_step = -scipy.special.log1p(s / self.rate)  # the logarithm of the transform of one step's duration
        later = rows[-1, 0] * np.exp((len(rows) - 1) * log_step) * final_rate / (final_rate + s)
        return np.polynomial.polynomial.polyval(np.exp(log_step), masses) + later

    def _extended(self, count: float) -> Array:
        """Take up to so many steps. Return what remains after each, and what each way has absorbed by then."""
        with self._lock:
            self.take(count)
            if len(self._table) < len(self._rows):
                rows = np.array(self._rows)
                self._table = np.column_stack([rows[:, 0], np.cumsum(rows[:, 1:], axis=0)])
            return self._table

    def take(self, count: float) -> None:
        """Take steps until there are so many, or no more are needed."""
        with self._lock:
            while len(self._rows) <= count and not self._finished:
                report("Waiting time", len(self._rows) / count)
                self._prepare(len(self._rows) + _STRIDE + 1)
                new_rows = list(islice(self._steps, _STRIDE))
                self._rows += new_rows
                self._finish_if_done(is_spent=len(new_rows) < _STRIDE)

    def _finish_if_done(self, *, is_spent: bool) -> None:
        """Finish if nothing remains, if the hazard has reached its limit, or if the iterator has ended."""
        last = len(self._rows) - 1
        limit = self._limiting_hazard
        miss = max(abs(self._hazard_at(step) / (limit or TINY) - 1) for step in (last, 3 * last // 4))
        if self._rows[-1][0] < UNDERFLOW:
            self._finished = True
        elif limit and miss < self._tolerance:
            self._finished = True
            self._hazard = limit
        elif is_spent:
            self._finished = True
            self._hazard = limit or max(self._hazard_at(last), EPS)
            self._doubt = min(miss, 1.0)

    def _hazard_at(self, step: int) -> float:
        return sum(self._rows[step][1:]) / (self._rows[step - 1][0] or TINY)


def _poisson_mixture(terms: Array, means: Array, reach: Array) -> Array:
    """Return Σ terms[k]·P(K = k) for a Poisson K with each of these means, over the k within `reach` of that mean."""
    mixture = np.zeros(len(means))
    last = len(terms) - 1
    for i in np.flatnonzero(means - reach <= last):
        lowest = max(int(means[i] - reach[i]), 0)
        highest = min(int(means[i] + reach[i]) + _EXTRA_STEPS, last)
        k = np.arange(lowest, highest + 1)
        log_probabilities = scipy.special.xlogy(k, means[i]) - means[i] - scipy.special.gammaln(k + 1)
        mixture[i] = terms[k] @ np.exp(log_probabilities)
    return mixture
