"""The service times and the service law that a trace's sizes give."""

import math

import numpy as np

from ...arrivals.trace import Trace
from ...core import Array, ModelError
from ...service.discrete import Discrete

_MAX_VALUES = 24  # of a service law made from sizes
_HIGHEST_LOAD = 0.9  # of the servers that are chosen for measured durations; leaves a queue that is quick to solve
_SEED = 0  # of the missing sizes; fixed, so that the law and every replay of a trace have the same ones


def all_sizes(trace: Trace) -> Array:
    """Return the trace's sizes, with each missing one drawn from those that are known."""
    if trace.sizes is None:
        raise ModelError("sizes", "the trace has no sizes from which to make service times")
    sizes = trace.sizes.copy()
    missing = np.isnan(sizes)
    sizes[missing] = np.random.default_rng(_SEED).choice(sizes[~missing], missing.sum())
    return sizes


def default_servers(busy: float) -> int:
    """Return the fewest servers whose load is below 0.9, when so many are busy on average."""
    return math.floor(busy / _HIGHEST_LOAD) + 1


def service_times(trace: Trace, load: float | None, *, by_size: bool = False, servers: int = 1) -> Array:
    """Return a service time for each arrival, giving this load: constant, or with `by_size` proportional to size.

    If `load` is None, they are the sizes themselves.
    """
    if load is None:
        return all_sizes(trace)
    sizes = all_sizes(trace) if by_size and trace.sizes is not None else np.ones(len(trace))
    return sizes / sizes.mean() * (load * servers / trace.rate)


def size_law(trace: Trace) -> Discrete:
    """Return the empirical distribution of the trace's sizes, as a service law.

    If the sizes take too many values, they are grouped into classes, each represented by its mean. The class
    boundaries are equally spaced quantiles together with a geometric grid above the median, so that the long tail
    is resolved as well as the body.
    """
    sizes = all_sizes(trace)
    values, classes = np.unique(sizes, return_inverse=True)
    if len(values) > _MAX_VALUES:
        quantiles = np.quantile(sizes, np.linspace(0, 1, _MAX_VALUES // 2)[1:-1])
        positive_median = max(np.median(sizes), values[1])
        geometric = np.geomspace(positive_median, values[-1], _MAX_VALUES // 2)[:-1]
        edges = np.union1d(quantiles, geometric)
        classes = without_empty_classes(np.searchsorted(edges, sizes))
    counts = np.bincount(classes)
    means = np.bincount(classes, sizes) / counts
    return Discrete(means, counts / len(sizes))


def without_empty_classes(labels: Array) -> Array:
    """Number the classes that occur from 0, in their order, and return the new label of each item."""
    _, renumbered = np.unique(labels, return_inverse=True)
    return renumbered
