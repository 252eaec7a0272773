"""The family of models for many servers, in which a Markov chain moves the arrival rate between levels.

Time is in mean service times. The arrivals at each level are Poisson, or Erlang if the trace is more regular than
that, and have the trace's batch sizes.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from ...arrivals.statistics import ModelStatistics, TraceStatistics, balanced, stationary_stack
from ...arrivals.trace import Trace
from ...core import Array
from ...numerics.markov import relaxation_time
from .shapes import batch_distribution, first_matrices
from .sizes import without_empty_classes

_LEAST_WINDOWS = 100  # of a trace; so many are enough to count transitions
_MOST_WINDOWS = 2_000_000  # this bounds the memory
_SHORT_WINDOW = 0.25  # empirical, in mean service times: the shortest window, unless it would hold under one arrival
_LONG_WINDOW = 30.0  # empirical, in mean service times: the longest window, unless it would hold too few arrivals
_LONG_WINDOW_ARRIVALS = 300  # empirical: fewer arrivals than this are too few
_STRETCH = 1.2  # empirical: of the log-odds of the shares of work at which the levels part
_RAREST = 0.01  # the share of the work in the highest level: the smallest share that is usually sized for
_LONGEST_WORK = 3.0  # in mean service times; a longer service is noise in the work of its window, so it is cut to this
_LEAST_SPREAD = 0.05  # of the observed one: levels that started equal would have no reason to part
_LEAST_RATE = 0.01  # of the mean rate, at the start; the logarithm of a lower one would hardly move
_PSEUDOCOUNT = 0.05  # empirical: added to the transitions between neighbouring levels, so that all are reached
_VARYING_LEVELS = 5  # empirical: a rate that varies needs so many, which limits the Erlang stages


class Levels(NamedTuple):
    """The fixed structure of a model: the rates of moving between levels, the mean arrival rate, and the batches.

    Its parameter vector holds three logarithms for each level: of its arrival rate, of a factor on the rates of
    leaving it, and of a factor on the rates of entering it.
    """

    moves: Array
    rate: float
    stages: int
    sizes: Array
    shares: Array

    def as_ring(self) -> "Levels":
        """Return the structure that rises through the even levels and falls through the odd ones, as a cycle does.

        It spends the same share of the time at each level, and crosses the middle as often.
        """
        count = len(self.moves)
        (pi,) = stationary_stack(self.moves[None])
        middle = count // 2
        crossing_rate = (pi[:middle] @ self.moves[:middle, middle:]).sum()
        even = np.arange(0, count, 2)
        odd = np.arange(1, count, 2)
        tour = np.append(even, odd[::-1])
        moves = np.zeros((count, count))
        moves[tour, np.roll(tour, -1)] = crossing_rate / pi[tour]
        return self._replace(moves=balanced(moves))

    def modulation(self, parameters: Array) -> tuple[Array, Array]:
        """Return the generator of the levels and their arrival rates, for each row of parameters."""
        rates, leaving, entering = np.split(np.exp(parameters), 3, axis=1)
        Q = balanced(leaving[:, :, None] * self.moves * entering[:, None])
        mean_rate = (stationary_stack(Q) * rates).sum(axis=1, keepdims=True)
        return Q, rates * self.rate / mean_rate

    def build(self, parameters: Array) -> ModelStatistics:
        """Build a stack of BMAPs, one for each row of parameters. A phase is a level and an Erlang stage."""
        Q, rates = self.modulation(parameters)
        stages = self.stages
        mean_batch = self.sizes @ self.shares
        stage_rates = rates[:, None] * np.eye(len(self.moves)) * stages / mean_batch
        events = np.kron(stage_rates, np.eye(stages, k=1 - stages))
        changes_of_level = np.kron(Q, np.eye(stages))
        changes_of_stage = np.kron(stage_rates, np.eye(stages, k=1))
        D0 = balanced(changes_of_level + changes_of_stage, events.sum(axis=2))
        pi = np.repeat(stationary_stack(Q), stages, axis=1) / stages
        return ModelStatistics(D0, self.sizes, self.shares[:, None, None] * events[:, None], pi)

    def matrices(self, parameters: Array) -> dict[int, Array]:
        """Return the D_k for one vector of parameters."""
        return first_matrices(self.build(parameters[None]))


def starts(
    trace: Trace, service: Array, order: int, count: int, memory: float, rng: np.random.Generator
) -> Iterator[tuple[Levels, Array]]:
    """Yield `count` starting points, from the work that arrives in windows of several lengths.

    The chain of each is sped up, if need be, to have a relaxation time of at most `memory`.
    """
    stages = _stages(trace, order)
    sizes, shares = batch_distribution(trace.batches)
    span = trace.times[-1]
    work = np.minimum(service, _LONGEST_WORK)
    for length in _window_lengths(trace, memory, count):
        windows = min(int(span / length * rng.uniform(1, 1.3)), _MOST_WINDOWS)
        window_of_arrival = np.minimum((trace.times * (windows / span)).astype(int), windows - 1)
        totals = np.bincount(window_of_arrival, work, windows)
        labels = _labels(totals, order // stages, rng)
        Q = balanced(_transitions(labels) * windows / span)
        speed_up = max(relaxation_time(Q) / memory, 1)
        noise = work @ work / windows / stages  # the variance that a window's work would have at a steady rate
        rates = _relative_rates(totals, labels, noise)
        log_factors = np.zeros(2 * len(rates))
        yield Levels(Q * speed_up, trace.rate, stages, sizes, shares), np.append(np.log(rates), log_factors)


def _window_lengths(trace: Trace, memory: float, count: int) -> Array:
    """Return `count` lengths in equal ratios, of which the longest is at least four times the shortest."""
    long_enough = max(_LONG_WINDOW, _LONG_WINDOW_ARRIVALS / trace.rate)
    longest = min(trace.times[-1] / _LEAST_WINDOWS, long_enough, memory)
    short_enough = max(_SHORT_WINDOW, 1 / trace.rate)
    shortest = min(short_enough, longest / 4)
    return np.geomspace(shortest, longest, count)


def _transitions(labels: Array) -> Array:
    """Estimate the probabilities of moving between the levels, from each window to the next."""
    visits = np.bincount(labels)
    levels = len(visits)
    pairs = labels * levels + np.roll(labels, -1)
    moves = np.bincount(pairs, minlength=levels**2).reshape(levels, levels)
    neighbours = np.eye(levels, k=1) + np.eye(levels, k=-1)
    return (moves + _PSEUDOCOUNT * neighbours) / visits[:, None]


def _relative_rates(totals: Array, labels: Array, noise: float) -> Array:
    """Estimate each level's arrival rate over the mean rate, without the spread that the variance `noise` explains."""
    variance = max(totals.var(), _LEAST_SPREAD**2)
    signal_share = max(1 - noise / variance, _LEAST_SPREAD**2)
    observed = np.bincount(labels, totals) / np.bincount(labels) / totals.mean()
    rates = 1 + np.sqrt(signal_share) * (observed - 1)
    return np.maximum(rates, _LEAST_RATE)


def _labels(totals: Array, levels: int, rng: np.random.Generator) -> Array:
    """Assign each window to a level by its work. The highest and lowest levels hold the least of the work."""
    log_odds = np.linspace(scipy.special.logit(3 * _RAREST), -scipy.special.logit(_RAREST), levels + 1)
    shares_below = scipy.special.expit(log_odds[1:-1] * _STRETCH)
    if levels > 2:
        shares_below[0] = _RAREST * rng.uniform(0.5, 2)
    ordered = np.sort(totals)
    work_below = np.sort(shares_below) * ordered.sum()
    edges = ordered[np.searchsorted(np.cumsum(ordered), work_below)]
    return without_empty_classes(np.searchsorted(edges, totals, side="right"))


def _stages(trace: Trace, order: int) -> int:
    """Return the Erlang order of the interarrival times, from neighbouring ones so that a varying rate has no effect.

    For two independent Erlang times of order k, the mean of ((X − X′)/(X + X′))² is 1/(2k + 1).
    """
    gaps = trace.gaps
    contrasts = np.diff(gaps) / (gaps[1:] + gaps[:-1])
    unevenness = max(float(np.mean(contrasts**2)), 1 / (2 * order + 1))
    stages = round((1 / unevenness - 1) / 2)
    (dispersion,) = TraceStatistics(trace).dispersion(trace.times[-1] / _LEAST_WINDOWS, 1)
    is_steady = dispersion < trace.batches.mean()
    most_stages = order if is_steady else order // _VARYING_LEVELS
    return max(min(stages, most_stages), 1)
