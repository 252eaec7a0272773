"""Seeded paths of Markov chains and of arrivals, at millions of steps a second without a compiler."""

from collections.abc import Callable, Iterator
from itertools import chain, repeat

import numpy as np

from ...arrays import Array
from ...models.arrivals import Arrivals

_MOST_STEPS = 1 << 18  # at a time


class Walk:
    """A chain whose moves are numbered. Each state draws its moves in bulk, so that a step is one call."""

    def __init__(self, sources: Array, targets: Array, weights: Array, start: int, rng: np.random.Generator) -> None:
        def moves(state: int) -> Iterator[list[int]]:
            own, count = np.flatnonzero(sources == state), 64
            edges = np.cumsum(weights[own])
            while True:
                yield own[np.searchsorted(edges[:-1], rng.random(count) * edges[-1], side="right")].tolist()
                count = min(2 * count, 1 << 14)

        draws = [chain.from_iterable(moves(state)).__next__ for state in range(max(sources.max(), targets.max()) + 1)]
        self._after: list[Callable[[], int]] = [draws[target] for target in targets] + [draws[start]]
        self._last = len(targets)

    def steps(self, count: int) -> Array:
        move, after = self._last, self._after
        path = [move := after[move]() for _ in repeat(None, count)]
        self._last = move
        return np.array(path)


class Stream:
    """Batches from a BMAP, started in its stationary phase."""

    def __init__(self, arrivals: Arrivals, rng: np.random.Generator) -> None:
        stack = np.array(list(arrivals.D.values()))
        kinds, self._sources, targets = np.nonzero(stack > 0)
        self._sizes, self._rng = np.array(list(arrivals.D))[kinds], rng
        weights = stack[kinds, self._sources, targets]
        self._stay = 1 / np.bincount(self._sources, weights)[self._sources]
        self._walk = Walk(self._sources, targets, weights, int(rng.choice(arrivals.phases, p=arrivals.pi)), rng)
        self.steps_each = float(arrivals.pi[self._sources] @ weights / arrivals.arrival_rate)  # for one customer
        self._silent = 0.0  # the time since the last batch

    def batches(self, customers: float) -> tuple[Array, Array]:
        """The gap before each of the next batches, and its size: about this many customers, or fewer."""
        moves = self._walk.steps(int(np.clip(customers * self.steps_each, 16, _MOST_STEPS)))
        clock = self._silent + np.cumsum(self._rng.standard_exponential(len(moves)) * self._stay[moves])
        sizes = self._sizes[moves]
        times = clock[sizes > 0]
        self._silent = clock[-1] - (times[-1] if len(times) else 0)
        return np.diff(times, prepend=0), sizes[sizes > 0]


def sample_batches(arrivals: Arrivals, count: int, seed: int, most_steps: float = np.inf) -> tuple[Array, Array]:
    """The times and sizes of the first `count` batches, or of those within `most_steps` changes of phase."""
    stream, found = Stream(arrivals, np.random.default_rng(seed)), 0
    gaps, sizes = list[Array](), list[Array]()
    mean_size = arrivals.arrival_rate / float(arrivals.pi @ arrivals.batch_matrices.sum(axis=(0, 2)))
    while found < count and len(gaps) * _MOST_STEPS <= most_steps:
        more = stream.batches(count * mean_size)
        gaps, sizes, found = [*gaps, more[0]], [*sizes, more[1]], found + len(more[0])
    return np.cumsum(np.concatenate(gaps))[:count], np.concatenate(sizes)[:count]
