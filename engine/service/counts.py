"""The distribution of the number of events of a Poisson process during one service time.

These are the weights of uniformisation. Each family of service laws has a closed form for them, in which small
probabilities keep their relative accuracy.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from ..core import Array

_SPREAD = 39.0  # standard deviations, beyond which a Poisson probability underflows
_EXTRA_TERMS = 400  # with a small mean, the upper tail is longer than the normal approximation says


class Counts(NamedTuple):
    """The distribution of a count N, given term by term below a cut-off J and in summary from J on."""

    masses: Array  # P(N = j) for j < J
    beyond: float  # P(N ≥ J)
    excess: float  # E[(N − J)⁺]


def poisson(j: Array, mean: Array | float) -> Array:
    """Compute P(N = j) for a Poisson variable N with the given mean."""
    return np.exp(scipy.special.xlogy(j, mean) - mean - scipy.special.gammaln(j + 1))


def poisson_range(mean: float) -> range:
    """Return the values outside which the probabilities of a Poisson variable underflow."""
    reach = _SPREAD * math.sqrt(mean)
    first = max(int(mean - reach), 0)
    return range(first, int(mean + reach) + _EXTRA_TERMS)


def mixed_poisson(means: Array, weights: Array, count: int) -> Counts:
    """Compute the mixture of Poisson distributions with these `means` and `weights`, cut off at `count`."""
    masses = np.zeros(count)
    j = np.arange(float(count))
    log_factorials = scipy.special.gammaln(j + 1)  # computed once, where `poisson` would do so for each mean
    for mean, weight in zip(means.tolist(), weights.tolist(), strict=True):
        if not mean:
            masses[:1] += weight
        elif mean - _SPREAD * math.sqrt(mean) < count:
            terms = poisson_range(mean)
            own = slice(terms.start, terms.stop)
            masses[own] += weight * np.exp(j[own] * math.log(mean) - mean - log_factorials[own])
    at_least = scipy.special.gammainc(count, means)
    above = scipy.special.gammainc(count + 1, means)
    excesses = np.maximum(means * at_least - count * above, 0)
    return Counts(masses, float(weights @ at_least), float(weights @ excesses))


def negative_binomial(shape: float, mean: float, count: int) -> Counts:
    """Compute the distribution of the events in a gamma time of this `shape`, cut off at `count`.

    It is negative binomial. `mean` is the mean number of events.
    """
    j = np.arange(count - 1)
    p = mean / (shape + mean)
    ratios = p * (shape + j) / (j + 1)  # of each mass to the one before
    log_products = np.append(0, np.cumsum(np.log(ratios)))
    masses = np.exp(log_products - shape * np.log1p(mean / shape))
    beta = scipy.special.betainc
    beyond = beta(count, shape, p)
    excess = mean * beta(count, shape + 1, p) - count * beta(count + 1, shape, p)
    return Counts(masses, float(beyond), max(float(excess), 0.0))


def phase_type(start: Array, S: Array, rate: float, count: int) -> Counts:
    """Compute the distribution of the events, at the given `rate`, in a phase-type time, cut off at `count`.

    `start` is the initial vector of the phase-type law, and S is its sub-generator.
    """
    stay = np.maximum(np.linalg.inv(np.eye(len(S)) - S / rate), 0)  # the transition matrix from event to event
    ends = stay @ np.maximum(-S.sum(axis=1), 0) / rate
    rows = start[None]  # row j is the distribution of the phase at event j
    power = stay
    while len(rows) <= count:
        rows = np.vstack([rows, rows @ power])
        power = power @ power
    events_left = np.linalg.solve(-S, np.full(len(S), rate))
    return Counts(rows[:count] @ ends, float(rows[count].sum()), float(rows[count] @ events_left))


def added(first: Counts, second: Counts) -> Counts:
    """Compute the distribution of the sum of two independent counts that have the same cut-off, without subtraction."""
    count = len(first.masses)
    significant = np.trim_zeros(second.masses, "b")
    masses = np.convolve(first.masses, significant)[:count] if len(significant) else np.zeros(count)
    # Entry j of these two belongs to the threshold J − j, which the second count has to reach if the first is j.
    at_least = second.beyond + np.append(0, np.cumsum(second.masses[:0:-1]))
    excesses = second.excess + np.append(0, np.cumsum(at_least[:-1]))
    second_mean = excesses[-1] + at_least[-1]
    beyond = first.beyond + first.masses @ at_least
    excess = first.excess + first.beyond * second_mean + first.masses @ excesses
    return Counts(masses, float(beyond), float(excess))
