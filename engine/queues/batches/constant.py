"""The wait and the sojourn under batch service with constant times, without any inversion.

Their tails have a kink for each size of a batch, which no Fourier series resolves. With T the time of a full batch, a
customer who finds from nb to (n + 1)b − 1 waiting ahead of it waits nT, plus what remains of the present service. The
density of that remainder follows by uniformisation. It is smooth between the times of the batches, and is integrated on
panels that end there. The customer's own batch holds those who share its b places, and those who arrive while it waits.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import legendre

from ...core import Array, Estimate, lazy, report
from ...core.arrays import EPS
from ...core.tolerances import LATTICE_ROUNDING
from ...service.counts import poisson
from .recursion import BatchRecursion, Events
from .walk import Batches

_NODES, _ = legendre.leggauss(12)  # on each panel
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_NODES, len(_NODES) - 1))
_TO_INTEGRAL = -legendre.legint(_TO_LEGENDRE, lbnd=1)  # the coefficients of the integral up to the panel's right end
_PANEL_EVENTS = 2.0  # a panel holds so many events on average, also when they are tilted
_MOST_PANEL_EVENTS = 26  # more events than this in one panel have a probability below 1e-19
_MOST_ENTRIES = 4e7  # of the weights, which then take some hundreds of megabytes
_NEGLIGIBLE_PROBABILITY = 1e-18  # that a batch is not full
_KEPT_CELLS = 32  # this limits the memory


class _Cell(NamedTuple):
    """The waits from nT up to (n + 1)T, with a column for each size of the customer's batch, or one for all.

    Attributes
    ----------
    within
        For each panel, the Legendre coefficients of the probability from a point to the panel's end.
    after
        For each panel, the probability of the later panels.
    total
        The probability of the whole cell, with any atom at nT.
    error
        For each panel, the error of a probability from a point in it to the end of the cell.
    """

    within: Array
    after: Array
    total: Array
    error: Array


class ConstantTimes:
    """The tails of the wait and of the sojourn of one queue."""

    def __init__(self, queue: Batches, recursion: BatchRecursion) -> None:
        self._queue = queue
        self._recursion = recursion
        self._span = queue.full_law.mean
        self._cell = lru_cache(_KEPT_CELLS)(self._computed_cell)

        ends = queue.mean_times[1:] if queue.extra else queue.mean_times[-1:]
        assert queue.pole
        tilted_rate = queue.rates.delta + queue.pole.tilt * queue.most / self._span
        edges = [np.zeros(1)]
        for start, end in pairwise([0.0, *ends]):
            panels = max(math.ceil(tilted_rate * (end - start) / _PANEL_EVENTS), 1)
            edges.append(np.linspace(start, end, panels + 1)[1:])
        self._edges = np.concatenate(edges)
        self._last_panels = np.cumsum([len(piece) for piece in edges[1:]]) - 1  # the panel that ends each batch's time

    @property
    def is_affordable(self) -> bool:
        """Whether the tables fit in memory."""
        columns = max(self._recursion.events, self._queue.most) * (self._queue.rates.phases + 1)
        return len(self._edges) * len(_NODES) * columns < _MOST_ENTRIES

    def wait(self, t: Array) -> Estimate:
        """Return P(wait > t) with its error."""
        return self._tail(t, np.zeros(1))

    def sojourn(self, t: Array) -> Estimate:
        """Return P(sojourn > t) with its error."""
        own_times = self._queue.mean_times[1:] if self._queue.extra else self._queue.mean_times[-1:]
        return self._tail(t, own_times)

    def _tail(self, t: Array, own_times: Array) -> Estimate:
        """Return P(wait + own_times[k − 1] > t), for a customer in a batch of k. One time may serve for all."""
        value, error = np.zeros((2, len(t)))
        waits = (t * (1 + LATTICE_ROUNDING))[:, None] - own_times
        cells = np.floor(waits / self._span)
        for index, highest in enumerate(np.unique(cells[:, 0]).tolist()):
            report("Waiting time", index / len(t))
            rows = cells[:, 0] == highest
            value[rows], error[rows] = self._up_to_cell(int(highest), waits[rows] - highest * self._span)
        return Estimate(value, error)

    def _up_to_cell(self, n: int, remainders: Array) -> Estimate:
        """Return the probabilities of waits above nT + remainders, by size. A negative one lies in the cell before."""
        if n < 0:
            return Estimate(np.ones(len(remainders)), np.zeros(len(remainders)))
        by_size = remainders.shape[1] > 1
        if by_size and n and self._arrivals_in_cells(n - 1)[:-2].sum(axis=0).max() < _NEGLIGIBLE_PROBABILITY:
            return self._tail(n * self._span + remainders[:, -1], np.zeros(1))

        is_on_edge = remainders.max() <= 4 * LATTICE_ROUNDING * n * self._span
        if not by_size and is_on_edge and n * self._queue.most >= self._queue.rates.largest_batch:
            return Estimate(*np.outer(self._from_cell(n), np.ones(len(remainders))))

        later, later_error = self._from_cell(n + 1)
        cell = self._cell(n, by_size)
        is_before = remainders < 0
        value, error = self._to_end(cell, np.maximum(remainders, 0))
        value = np.where(is_before, cell.total, value)
        if n and is_before.any():
            earlier = self._to_end(self._cell(n - 1, by_size), np.where(is_before, remainders + self._span, 0))
            value += is_before * earlier.value
            error += is_before * earlier.error
        return Estimate(later + value.sum(axis=1), later_error + error.sum(axis=1))

    def _to_end(self, cell: _Cell, remainders: Array) -> Estimate:
        """Return the probability from each remainder to the end of the cell, for the size of its column."""
        panels = np.clip(np.searchsorted(self._edges, remainders, side="right") - 1, 0, len(self._edges) - 2)
        shares = (remainders - self._edges[panels]) / np.maximum(np.diff(self._edges)[panels], EPS * self._span)
        polynomials = legendre.legvander(np.clip(2 * shares - 1, -1, 1), len(_NODES))
        sizes = np.arange(remainders.shape[1])
        within = np.vecdot(polynomials, cell.within[panels, sizes])
        return Estimate(within + cell.after[panels, sizes], cell.error[panels, sizes])

    def _from_cell(self, n: int) -> Array:
        """Return P(wait ≥ nT) and its error, for n ≥ 1. As many find j waiting as full batches take away the j-th."""
        most = self._queue.most
        _, (tails, errors) = self._recursion.left_behind(np.arange((n - 1) * most, n * most, dtype=float))
        return np.array([tails.sum(), errors.sum()]) / self._queue.model.arrivals.arrival_rate

    def _computed_cell(self, n: int, by_size: bool) -> _Cell:
        table, at_start, relative_error = self._places(n)
        if by_size:
            later = self._later_arrivals(n)
            densities = np.tensordot(self._weights[:, :, : table.shape[1]], table, axes=([1, 2], [0, 1]))
            densities = _sizes(densities, np.tensordot(self._events_in_remainder, later, axes=1))
            atoms = _sizes(at_start[None], later[:1])[0]
        else:
            densities = np.tensordot(self._weights[:, :, : table.shape[1]], table.sum(axis=(2, 3)), axes=2)[:, None]
            atoms = at_start.sum()

        half_widths = np.diff(self._edges)[:, None, None] / 2
        densities = half_widths * densities.reshape(len(half_widths), len(_NODES), -1).swapaxes(1, 2)
        coefficients = densities @ _TO_LEGENDRE.T
        from_panel = np.cumsum(2 * coefficients[::-1, :, 0], axis=0)[::-1]
        after = np.vstack([from_panel[1:], 0 * from_panel[0]])
        error = abs(coefficients[:, :, -1]) / len(_NODES) + (relative_error + len(_NODES) * EPS) * from_panel
        return _Cell(densities @ _TO_INTEGRAL.T, after, from_panel[0] + atoms, error)

    def _places(self, n: int) -> tuple[Array, Array, float]:
        """Return the shares of the customers of cell n, by the places that their arrival fills and the phase after it.

        The first table is by the events so far in the present service, and by how that began: as a full batch, or as a
        partial one in each phase. The second is for those who find the server idle. The last is their relative error.
        """
        queue = self._queue
        rates = queue.rates
        first = n * queue.most - rates.largest_batch + 1  # the fewest waiting from which an arrival reaches the cell
        end = (n + 1) * queue.most
        lowest = first - len(self._recursion.A)
        has_partial = lowest <= 0
        start = min(first, 0) if has_partial else lowest
        levels = np.arange(max(start, 0), end, dtype=float)
        (left_behind, errors), _ = self._recursion.left_behind(levels)

        waiting = np.zeros((1 + has_partial * rates.phases, end - start, rates.phases))
        waiting[0, -len(levels) :] = left_behind
        if has_partial:
            waiting[1:, -start] = np.eye(rates.phases)
        events = Events(rates)
        after_events = []
        for _ in range(self._recursion.events):
            after_events.append(waiting[:, first - start :])
            waiting = events.after_one(waiting)

        table = self._after_arrival(np.array(after_events))
        at_start = np.zeros(table.shape[2:])
        if has_partial:
            at_start = np.tensordot(self._recursion.boundary.idle[0], table[0, 1:], axes=1)
        sums = left_behind.sum(axis=1)
        relative_errors = errors.sum(axis=1)[sums > 0] / sums[sums > 0]
        return table, at_start, float(relative_errors.max(initial=0))

    def _after_arrival(self, waiting: Array) -> Array:
        """Turn vectors by the number waiting, up to the end of a cell, into that cell's shares of the customers."""
        queue = self._queue
        rates = queue.rates
        shares = np.zeros((*waiting.shape[:-2], queue.most, rates.phases))
        for size, matrix in zip(rates.sizes.tolist(), rates.matrices, strict=True):
            found = np.arange(1 - size, queue.most)
            members = np.minimum(found + size, queue.most) - np.maximum(found, 0)
            arriving = waiting[..., -len(found) :, :] @ matrix * members[:, None]
            shares += arriving[..., : queue.most, :]
            shares[..., -1, :] += arriving[..., queue.most :, :].sum(axis=-2)
        return shares / queue.model.arrivals.arrival_rate

    @lazy
    def _weights(self) -> Array:
        """For each node and number of events so far, the density of a full batch, and of partial ones by phase."""
        queue = self._queue
        widths = np.diff(self._edges)
        starting = {int(self._last_panels[-1]): np.eye(1 + queue.rates.phases)[0]}
        partial = np.pad(self._recursion.boundary.partial, ((0, 0), (1, 0)))
        if queue.extra:
            starting |= dict(zip(self._last_panels[:-1].tolist(), partial[1:], strict=True))
        else:
            starting[len(widths) - 1] = starting[len(widths) - 1] + partial.sum(axis=0)

        elapsed = np.append((1 - _NODES) / 2, 1)  # from the right end of a panel to its nodes, and to its left end
        newest_first = np.arange(_MOST_PANEL_EVENTS)[::-1, None]
        counts = np.zeros((_MOST_PANEL_EVENTS - 1 + self._recursion.events, 1 + queue.rates.phases))
        earlier = sliding_window_view(counts, _MOST_PANEL_EVENTS, axis=0)
        weights = np.empty((len(widths), len(_NODES), *earlier.shape[:2]))
        for panel in reversed(range(len(widths))):
            counts[_MOST_PANEL_EVENTS - 1] += starting.get(panel, 0)
            in_panel = poisson(newest_first, queue.rates.delta * widths[panel] * elapsed)
            convolved = np.tensordot(in_panel, earlier, axes=(0, 2))
            weights[panel] = convolved[:-1]
            counts[_MOST_PANEL_EVENTS - 1 :] = convolved[-1]
        return weights.reshape(-1, *earlier.shape[:2])

    @lazy
    def _events_in_remainder(self) -> Array:
        """For each node, the distribution of the number of events in what remains of the present service."""
        nodes = self._edges[:-1, None] + np.outer(np.diff(self._edges), (1 + _NODES) / 2)
        return poisson(np.arange(self._recursion.events), self._queue.rates.delta * nodes.reshape(-1, 1))

    def _later_arrivals(self, n: int) -> Array:
        """Return the probabilities of `_arrivals_in_cells`, if each number of further events is added."""
        events = Events(self._queue.rates, from_left=True)
        later = [self._arrivals_in_cells(n)]
        for _ in range(self._recursion.events - 1):
            later.append(events.after_one(later[-1], gathering=True))
        return np.array(later)

    def _arrivals_in_cells(self, n: int) -> Array:
        """Return the probability, by the first phase, of each number of arrivals in the time nT, up to b or more."""
        phases = self._queue.rates.phases
        rows = np.eye(phases, len(self._squares[0]))
        for bit in range(n.bit_length()):
            if bit == len(self._squares):
                self._squares.append(self._squares[-1] @ self._squares[-1])
            if n >> bit & 1:
                rows = rows @ self._squares[bit]
        return rows.reshape(phases, -1, phases).sum(axis=2).T

    @lazy
    def _squares(self) -> list[Array]:
        """The transition matrices of the arrivals so far, up to b, and the phase, over T, 2T, 4T and so on."""
        most = self._queue.most
        A = self._recursion.A
        at_least = np.cumsum(A[::-1], axis=0)[::-1]
        blocks = np.zeros((most + 1, most + 1, *A.shape[1:]))
        for level in range(most + 1):
            blocks[level, level:] = A[: most + 1 - level]
            blocks[level, -1] = at_least[most - level]
        return [blocks.swapaxes(1, 2).reshape((most + 1) * A.shape[1], -1)]


def _sizes(places: Array, later: Array) -> Array:
    """Return the distribution of the size of a batch, from that of the places filled and that of the later arrivals.

    Both have a row for each node, and are by phase. Entry k of `places` and of the result is for k + 1.
    """
    most = places.shape[1]
    by_node = later.transpose(2, 1, 0).copy()
    at_least = np.cumsum(by_node[:, ::-1], axis=1)[:, ::-1]
    filled = places.transpose(2, 1, 0).copy()
    sizes = np.zeros((most, len(places)))
    for phase_filled, phase_later in zip(filled, by_node, strict=True):
        for index in range(most - 1):
            sizes[index:-1] += phase_filled[index] * phase_later[: most - 1 - index]
    sizes[-1] = (filled * at_least[:, most - 1 :: -1]).sum(axis=(0, 1))
    return sizes.T
