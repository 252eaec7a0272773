"""The stationary vector of a large, sparse, irreducible Markov chain by elimination, with a bound on its error.

Sparse LU factorisation subtracts on the diagonal. That acts as a small rate of loss in every state, and costs as many
digits as the chain makes jumps before it returns to an anchor, which is a state whose probability is held fixed. So
anchors are added, at the peak of each region that holds the chain for long, until iterative refinement converges. The
small chain among the anchors is solved by GTH elimination. Small probabilities then keep their relative accuracy.

A birth-and-death process needs only its detailed balance.

References
----------
W. J. Stewart, "Introduction to the Numerical Solution of Markov Chains", 1994.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy

from ..core import SolverError, report, seconds_for
from ..core.arrays import EPS, Array
from ..core.tolerances import TINY_DIVISOR
from .markov import closed_classes, stationary

Sparse = Any  # a matrix of scipy.sparse, which is loaded only when it is first used

_DENSE = 150  # empirical: up to so many states, GTH elimination of the whole matrix is as quick
_MOST_ANCHORS = 24
_MOST_JUMPS = 1e-4 / EPS  # with fewer jumps to an anchor, each step of refinement gains four digits
_MOST_REFINEMENTS = 6
EXTENDED_EPS = float(np.finfo(np.longdouble).eps)  # residuals are computed in extended precision, where there is any
_SHIFT = 1e-12  # relative; this loss in every state makes a singular matrix regular, to find where its peak is
_FILL_A_STATE = 12  # empirical: the factors cost so many calls of BLAS on one entry, times the width of the chain
_DISSECTION = 25  # empirical: or, in two dimensions, the cube of that width times this
_UNDERFLOW = 1e-290  # beside the largest rate; a smaller rate between two anchors has lost digits, or all of them


class Stationary(NamedTuple):
    """A stationary vector, the relative error of each entry, and a further error of all the entries together."""

    pi: Array
    relative_error: float
    absolute_error: float
    method: str


def closed_classes_of(rates: Sparse) -> list[Array]:
    """Return the states of each class that the chain cannot leave, in the order of their first states."""
    count, labels = scipy.sparse.csgraph.connected_components(rates, connection="strong")
    if count == 1:
        return [np.arange(len(labels))]
    sources, targets = rates.nonzero()
    is_open = np.zeros(count, bool)
    is_open[labels[sources][labels[sources] != labels[targets]]] = True
    members = np.flatnonzero(~is_open[labels])
    members = members[np.argsort(labels[members], kind="stable")]
    classes = np.split(members, np.flatnonzero(np.diff(labels[members])) + 1)
    return sorted(classes, key=lambda states: states[0])


def elimination_seconds(rates: Sparse) -> float:
    """Forecast the time of `by_elimination` from the widest layer of a breadth-first search."""
    size = rates.shape[0]
    if size <= _DENSE:
        return 0.0
    distances = _distances(rates)
    if (distances == 1).sum() > _DENSE:  # the first state is an anchor, so resets to it cause no fill
        without_first = _distances(rates[1:, 1:])
        distances = without_first if np.isfinite(without_first).all() else distances
    width = float(np.bincount(distances.astype(int)).max())
    is_flat = size >= width**2 / 2
    flops = min(_FILL_A_STATE * size * width**2, _DISSECTION * width**3 * (1 if is_flat else _FILL_A_STATE))
    return seconds_for(flops=flops, entries=size * 100 * _FILL_A_STATE)


def _distances(rates: Sparse) -> Array:
    return scipy.sparse.csgraph.dijkstra(rates, directed=False, indices=0, unweighted=True)


def by_elimination(rates: Sparse) -> Stationary:
    """Solve the chain that has these rates between different states."""
    size = rates.shape[0]
    if size <= _DENSE:
        return Stationary(stationary(rates.toarray()), size * EPS, 0.0, "GTH elimination")
    up = rates.diagonal(1)
    down = rates.diagonal(-1)
    if rates.nnz == 2 * (size - 1) and up.all() and down.all():
        return _by_detailed_balance(up, down)
    extended = rates.astype(np.longdouble)
    leaving = extended.sum(axis=1)
    anchors = [0]
    for _ in range(_MOST_ANCHORS):
        report("Eliminating the states", 1 - 0.5 ** len(anchors))
        others = np.delete(np.arange(size), anchors)
        outflow = scipy.sparse.diags_array(leaving[others]) - extended[others][:, others]
        factors = factorised(outflow.astype(float))
        jumps = factors.solve(leaving[others].astype(float), "T")
        if jumps.min() > 0 and jumps.max() < _MOST_JUMPS:
            break
        anchors.append(int(others[np.nan_to_num(abs(factors.solve(np.ones(len(others))))).argmax()]))
        factors = None  # frees their memory before the next are found
    else:
        raise SolverError(f"the chain has more than {_MOST_ANCHORS} regions between which it hardly ever moves")

    from_anchors = extended[anchors]
    times, change = _refined(outflow.T.tocsr(), factors.solve, from_anchors[:, others].toarray().T)
    among_anchors = from_anchors[:, anchors].toarray() + (extended[others][:, anchors].T @ times).T
    links = (among_anchors / leaving.max()).astype(float)
    sure_links = np.where(links > _UNDERFLOW, links, 0)
    if len(closed_classes(sure_links)) > 1:
        raise SolverError("the chain moves between two of its regions too rarely for double precision")

    def spread(links: Array) -> Array:
        pi = np.empty(size)
        pi[anchors] = stationary(links)
        pi[others] = times @ pi[anchors]
        return pi / pi.sum()

    pi = spread(links)
    error = change + EXTENDED_EPS * float(jumps.max()) + _MOST_ANCHORS * EPS
    lost = np.maximum(spread(np.maximum(links, _UNDERFLOW)) - (1 + error) * pi, 0).sum()
    return Stationary(pi, error, float(lost), "sparse LU factorisation")


def _by_detailed_balance(up: Array, down: Array) -> Stationary:
    """Solve a birth-and-death process in logarithms, which no valley between two peaks makes underflow."""
    logs = np.append(0, np.cumsum(np.log(up.astype(np.longdouble) / down)))
    pi = np.exp(logs - logs.max())
    error = math.sqrt(len(pi)) * (EPS + EXTENDED_EPS * float(abs(logs).max()))
    return Stationary((pi / pi.sum()).astype(float), error, 0.0, "detailed balance")


@np.errstate(all="ignore")
def by_batched_gth(matrices: Array) -> Array:
    """Return the stationary vectors of many small, irreducible chains of one size. Their matrices are overwritten."""
    count, size, _ = matrices.shape
    leaving = np.empty((count, size))
    for k in reversed(range(1, size)):
        leaving[:, k] = matrices[:, k, :k].sum(axis=1)
        sources = np.flatnonzero(matrices[:, :k, k].any(axis=0))
        onward = matrices[:, k, None, :k] / leaving[:, k, None, None]
        matrices[:, sources, :k] += matrices[:, sources, k, None] * onward
    pi = np.ones((count, size))
    for k in range(1, size):
        pi[:, k] = (pi[:, :k] * matrices[:, :k, k]).sum(axis=1) / leaving[:, k]
        pi[:, : k + 1] /= pi[:, : k + 1].sum(axis=1, keepdims=True)
    return pi


def factorised(outflow: Sparse) -> Any:
    """Factorise the transpose without pivoting, which its diagonal dominance allows."""
    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    try:
        return scipy.sparse.linalg.splu(outflow.T.tocsc(), **options)
    except RuntimeError:  # a pivot has cancelled altogether
        shifted = outflow + scipy.sparse.diags_array(_SHIFT * outflow.diagonal())
        return scipy.sparse.linalg.splu(shifted.T.tocsc(), **options)


def _refined(matrix: Sparse, solve: Callable[[Array], Array], right_side: Array) -> tuple[Array, float]:
    """Solve by iterative refinement. Also return the last relative change of any entry."""
    solution = solve(right_side.astype(float)).astype(np.longdouble)
    change = math.inf
    for _ in range(_MOST_REFINEMENTS):
        correction = solve((right_side - matrix @ solution).astype(float))
        solution += correction
        last_change = change
        change = float((abs(correction) / (abs(solution) + TINY_DIVISOR)).max())
        if change < _MOST_ANCHORS * EPS or change > last_change / 2:
            break
    return np.maximum(solution, 0), change
