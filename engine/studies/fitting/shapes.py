"""The family of models that is fitted, and random starting points in it.

Each interarrival time is drawn from one of a few Erlang distributions, called branches, and the successive branches
form a Markov chain. This is the ER-CHMM of Okamura and Dohi (2009). To allow for batches, a branch with the tilt θ
ends in a batch of size k with probability proportional to p_k·k^θ, where p is the trace's batch-size distribution.
"""

from collections.abc import Iterator
from itertools import cycle
from typing import NamedTuple

import numpy as np
import scipy

from ...arrivals.statistics import ModelStatistics, balanced, stationary_stack
from ...arrivals.trace import Trace
from ...core import Array

_MAX_SIZES = 12  # distinct batch sizes in a model; each adds a matrix to every evaluation
_MAX_GAPS = 200_000  # interarrival times from which a starting point is estimated
_PSEUDOCOUNT = 0.3  # empirical: added to each count of transitions, so that none starts with probability zero
_REGULAR = 1  # a roughness up to this is more regular than a Poisson process, whose roughness is log 3
_MIN_WINDOWS = 100  # empirical: the trace must span this many of the longest smoothing window


class Shape(NamedTuple):
    """The fixed structure of a model: the Erlang order of each branch, and the batch sizes with their probabilities.

    Its parameter vector holds the logarithm of each branch's rate (the reciprocal of its mean), then the logarithms
    of the unnormalised transition probabilities between branches, row by row, and then, if there are several batch
    sizes, each branch's tilt.
    """

    stages: tuple[int, ...]
    sizes: Array
    shares: Array

    def build(self, parameters: Array) -> ModelStatistics:
        """Build a stack of BMAPs, one for each row of parameters, each scaled to an arrival rate of 1."""
        branches = len(self.stages)
        stages = np.array(self.stages)
        last = np.cumsum(stages) - 1  # the last phase of each branch
        first = last - stages + 1
        branch_rates = np.exp(parameters[:, :branches])
        phase_rates = np.repeat(branch_rates * stages, stages, axis=1)
        log_weights = parameters[:, branches : branches + branches**2].reshape(-1, branches, branches)
        P = scipy.special.softmax(log_weights, axis=2)
        onward = np.eye(stages.sum(), k=1)
        onward[last] = 0
        shares = np.ones((len(parameters), 1, branches))
        if len(self.sizes) > 1:
            tilts = np.log(self.sizes)[:, None] * parameters[:, None, -branches:]
            shares = scipy.special.softmax(np.log(self.shares)[:, None] + tilts, axis=1)
        matrices = np.zeros((len(parameters), len(self.sizes), *onward.shape))
        between_branches = phase_rates[:, last, None] * P
        matrices[:, :, last[:, None], first] = shares[..., None] * between_branches[:, None]
        D0 = balanced(phase_rates[..., None] * onward, matrices.sum(axis=(1, 3)))
        pi = stationary_stack(D0 + matrices.sum(axis=1))
        rates = np.einsum("ni,nkij,k->n", pi, matrices, self.sizes.astype(float))[:, None, None]
        return ModelStatistics(D0 / rates, self.sizes, matrices / rates[:, None], pi)


def first_matrices(models: ModelStatistics) -> dict[int, Array]:
    """Return the D_k of the first model in a stack."""
    batches = dict(zip(models.sizes, models.matrices[0], strict=True))
    return {0: models.D0[0]} | batches


def starts(trace: Trace, order: int, rng: np.random.Generator) -> Iterator[tuple[Shape, Array]]:
    """Yield starting points without end, as pairs of a shape and its parameters.

    The shapes cycle through the ways to divide `order` phases among branches. For each, the interarrival times are
    assigned to branches at random, and the parameters are estimated from that assignment.
    """
    sizes, shares = batch_distribution(trace.batches)
    gaps = trace.gaps[:_MAX_GAPS] / trace.gaps.mean()
    batches = trace.batches[1 : len(gaps) + 1]  # the batch that ends each gap
    log_ratios = np.diff(np.log(gaps))
    roughness = float(np.median(abs(log_ratios)))
    for stages in cycle(_erlang_orders(order, roughness)):
        shape = Shape(stages, sizes, shares)
        labels = _labels(gaps, batches, stages, rng)
        yield shape, _estimated(shape, labels, gaps, batches)


def _estimated(shape: Shape, labels: Array, gaps: Array, batches: Array) -> Array:
    """Estimate the parameters from the branch of each gap. Each branch is given one further gap, an average one."""
    branches = len(shape.stages)
    counts = np.bincount(labels, minlength=branches) + 1.0
    rates = counts / (np.bincount(labels, gaps, branches) + 1)
    pairs = labels[:-1] * branches + labels[1:]
    moves = np.bincount(pairs, minlength=branches**2).reshape(-1, branches)
    transitions = (moves + _PSEUDOCOUNT) / counts[:, None]
    parameters = [np.log(rates), np.log(transitions).ravel()]
    if len(shape.sizes) > 1:
        mean_batches = (np.bincount(labels, batches, branches) + batches.mean()) / counts
        tilts = np.log(mean_batches / batches.mean())
        parameters.append(tilts)
    return np.concatenate(parameters)


def _erlang_orders(order: int, roughness: float) -> list[tuple[int, ...]]:
    """List ways to divide `order` phases into Erlang branches of equal order, and exponential branches for the rest.

    `roughness` is the median of |log(X′/X)| over successive interarrival times X and X′. Regular arrivals have a
    low roughness, and need higher Erlang orders.
    """
    lengths = (1, 1, 2, 3) if roughness > _REGULAR else (1, 2, 3, 4, order // 2, order - 1, order)
    divisions = []
    for length in lengths:
        for spare in (0, 1, 2):
            if 0 < length <= order - spare:
                erlang_branches, left_over = divmod(order - spare, length)
                divisions.append((length,) * erlang_branches + (1,) * (left_over + spare))
    return list(dict.fromkeys(divisions))


def _labels(gaps: Array, batches: Array, stages: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Assign each interarrival time to a branch, by its moving average over a window of random length.

    A random number of branches is reserved for the shortest interarrival times, whatever the average around them.
    """
    longest_window = max(len(gaps) / _MIN_WINDOWS, 2)
    window = round(np.exp(rng.uniform(0, np.log(longest_window))))
    smoothed = scipy.ndimage.uniform_filter1d
    average = smoothed(gaps, window) / smoothed(batches.astype(float), window)
    branches = len(stages)
    if stages[0] > 1:
        exponential_branches = stages.count(1)
        reserved = int(rng.integers(0, exponential_branches + 1))
    else:
        reserved = int(rng.integers(0, 2)) * (branches // 2)
    ordinary = branches - reserved
    labels = _quantile_classes(average, ordinary, rng)
    if reserved:
        short = gaps <= np.quantile(gaps, rng.uniform(0.1, 0.5))
        labels[short] = ordinary + labels[short] * reserved // ordinary
    return labels


def _quantile_classes(values: Array, count: int, rng: np.random.Generator) -> Array:
    """Divide the values into `count` classes at random quantiles, and return the class of each."""
    shares = rng.dirichlet(np.full(count, 2.0))
    edges = np.quantile(values, np.cumsum(shares)[:-1])
    return np.searchsorted(edges, values)


def batch_distribution(batches: Array) -> tuple[Array, Array]:
    """Return the batch sizes and their probabilities.

    If there are too many sizes, each is split between its two neighbours on a geometric grid, preserving the mean.
    """
    sizes, counts = np.unique(batches, return_counts=True)
    if len(sizes) > _MAX_SIZES:
        grid = np.unique(np.geomspace(sizes[0], sizes[-1], _MAX_SIZES).round()).astype(int)
        hat_functions = (np.interp(sizes, grid, row) for row in np.eye(len(grid)))
        counts = np.array([hat @ counts for hat in hat_functions])
        sizes = grid
    occurs = counts > 0
    return sizes[occurs], counts[occurs] / counts.sum()
