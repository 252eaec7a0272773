"""Sample paths of Markov chains and of batch Markovian arrival processes (BMAPs).

Transitions are sampled by the inverse-transform method. Short paths draw them in bulk for each state, which
gives millions of steps a second without waiting for a compiler. How long a path must be follows from the cumulants
of what it accumulates.

References
----------
W. Whitt, "Planning queueing simulations", 1989.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain, repeat

import numpy as np

from ..core import Array, muted, report
from ..core.tolerances import TINY_DIVISOR
from .markov import stationary

_FEWEST_STEPS = 16  # the fewest transitions simulated in one call, which limits the overhead
_MOST_STEPS = 1 << 18  # the most, which limits the memory
_FEWEST_DRAWS = 64  # the fewest transitions that one state draws ahead, which limits the overhead
_MOST_DRAWS = 1 << 14  # the most, which limits the waste
_COMPILED_STEPS = 1 << 23  # the transitions between two chances to stop a compiled loop: about a tenth of a second


class Walk:
    """A sample path of a Markov chain, as a sequence of transition numbers.

    Transition k leads from sources[k] to targets[k], with a probability proportional to weights[k]. The path begins
    in state `start`. Each state draws its transitions ahead in bulk, so that a step costs one function call.
    """

    def __init__(self, sources: Array, targets: Array, weights: Array, start: int, rng: np.random.Generator) -> None:
        def moves(state: int) -> Iterator[list[int]]:
            """Yield ever longer lists of independent transitions out of `state`."""
            outgoing = np.flatnonzero(sources == state)
            edges = np.cumsum(weights[outgoing])
            count = _FEWEST_DRAWS
            while True:
                chosen = np.searchsorted(edges[:-1], rng.random(count) * edges[-1], side="right")
                yield outgoing[chosen].tolist()
                count = min(2 * count, _MOST_DRAWS)

        states = max(sources.max(), targets.max()) + 1
        draws = [chain.from_iterable(moves(state)).__next__ for state in range(states)]
        # Entry k draws the transition that follows transition k, and the extra entry draws the first of the path.
        self._after: list[Callable[[], int]] = [draws[target] for target in targets] + [draws[start]]
        self._last = len(targets)

    def steps(self, count: int) -> Array:
        """Continue the path, and return the numbers of its next `count` transitions."""
        move = self._last
        after = self._after
        path = []
        for _ in repeat(None, count):
            move = after[move]()
            path.append(move)
        self._last = move
        return np.array(path)


class Stream:
    """A sample path of a BMAP with matrices D[k], whose initial phase is drawn from the stationary vector `pi`."""

    def __init__(self, D: Mapping[int, Array], pi: Array, rng: np.random.Generator) -> None:
        stack = np.array(list(D.values()))
        kinds, self._sources, targets = np.nonzero(stack > 0)
        self._sizes = np.array(list(D))[kinds]
        self._rng = rng
        weights = stack[kinds, self._sources, targets]
        self._mean_stay = 1 / np.bincount(self._sources, weights)[self._sources]
        first_phase = int(rng.choice(len(pi), p=pi))
        self._walk = Walk(self._sources, targets, weights, first_phase, rng)
        flows = pi[self._sources] * weights
        self._steps_per_customer = float(flows.sum() / (flows @ self._sizes))
        self._since_batch = 0.0

    def batches(self, customers: float) -> tuple[Array, Array]:
        """Return the interarrival times and sizes of the next batches, which hold up to about `customers` in all."""
        steps = int(np.clip(customers * self._steps_per_customer, _FEWEST_STEPS, _MOST_STEPS))
        moves = self._walk.steps(steps)
        clock = self._since_batch + np.cumsum(self._rng.standard_exponential(len(moves)) * self._mean_stay[moves])
        sizes = self._sizes[moves]
        times = clock[sizes > 0]
        self._since_batch = clock[-1] - (times[-1] if len(times) else 0)
        return np.diff(times, prepend=0), sizes[sizes > 0]


def cumulants(moments: Sequence[Array]) -> list[float]:
    """Return the cumulants, per unit of time in the long run, of a sum that a Markov chain accumulates.

    moments[0] is the generator, and moments[k] holds each transition's rate times the kth moment of what it adds.
    The cumulants, from the first on, are the derivatives at 0 of the Perron eigenvalue of Σ moments[k] θ^k / k!.

    >>> [round(each, 9) for each in cumulants([np.zeros((1, 1)), np.full((1, 1), 3), np.full((1, 1), 9)])]
    [3.0, 9.0]
    """
    pi = stationary(moments[0])
    values = [0.0]
    vectors = [np.ones(len(moments[0]))]
    deviation = np.linalg.pinv(pi - moments[0])
    for n in range(1, len(moments)):
        added = sum(math.comb(n, k) * moments[k] @ vectors[n - k] for k in range(1, n + 1))
        values.append(float(pi @ added))
        known = sum(math.comb(n, k) * values[k] * vectors[n - k] for k in range(1, n + 1))
        vectors.append(deviation @ (added - known))
    return values[1:]


def rarity(variance: float, fourth: float) -> float:
    """Return the steps between the events that make up a sum's variance, from its second and fourth cumulants.

    This excess kurtosis is 1/p for a jump that has the small probability p in each step.
    """
    return abs(fourth) / max(variance * variance, TINY_DIVISOR)


def buffer_relaxation(drift: float, variance: float, capacity: float | None = None) -> float:
    """Return about how long a buffer remembers its content, as a reflected Brownian motion with this input does.

    A buffer with a positive drift must first fill, and a small one forgets as soon as it has been crossed.
    """
    room = capacity or math.inf
    speed = max(abs(drift), TINY_DIVISOR)
    filling = room / speed if drift > 0 else 0
    drifting = variance / speed / speed + filling
    crossing = room * room / max(variance, TINY_DIVISOR)
    return min(drifting, crossing)


def sample_batches(
    D: Mapping[int, Array], pi: Array, count: int, seed: int, most_steps: float = np.inf
) -> tuple[Array, Array]:
    """Return the arrival times and sizes of the first `count` batches of a BMAP.

    Fewer are returned if they would take more than about `most_steps` transitions.
    """
    stream = Stream(D, pi, np.random.default_rng(seed))
    batch_sizes = [k for k in D if k]
    batch_rates = [pi @ D[k].sum(axis=1) for k in batch_sizes]
    mean_size = np.average(batch_sizes, weights=batch_rates)
    gaps: list[Array] = []
    sizes: list[Array] = []
    sampled = 0
    while sampled < count and len(gaps) * _MOST_STEPS <= most_steps:
        new_gaps, new_sizes = stream.batches(count * mean_size)
        gaps.append(new_gaps)
        sizes.append(new_sizes)
        sampled += len(new_gaps)
    return np.cumsum(np.concatenate(gaps))[:count], np.concatenate(sizes)[:count]


def transition_tables(D: Mapping[int, Array], sets: Array) -> tuple[Array, ...]:
    """Return the transitions of a BMAP as the compiled loops take them, given the set that each phase belongs to.

    Those from phase i that stay in its set are group 2i, and those that leave it are group 2i + 1. The tables hold
    where each group starts, the cumulative probabilities within it, its total rate and the reciprocal of that, and
    each transition's target and batch size.
    """
    stack = np.array(list(D.values()))
    sources, targets, kinds = np.nonzero(stack.transpose(1, 2, 0) > 0)
    groups = 2 * sources + (sets[sources] != sets[targets])
    order = np.argsort(groups, kind="stable")
    rates = stack[kinds, sources, targets][order]
    starts = np.searchsorted(groups[order], np.arange(2 * len(sets) + 1))
    parts = np.split(rates, starts[1:-1])
    totals = np.array([part.sum() for part in parts])
    means = np.array([1 / total if total else np.inf for total in totals])
    cumulative = np.concatenate([np.cumsum(part) * mean for part, mean in zip(parts, means, strict=True)])
    return starts, cumulative, totals, means, targets[order], np.array(list(D))[kinds[order]]


def interarrival_sampler(
    D: Mapping[int, Array], rng: np.random.Generator, fill: Callable[..., int] | None = None
) -> Callable[[int], Array]:
    """Return a function that draws the times between successive customers of a BMAP, from a stationary phase.

    It runs compiled code, and suits long runs. The path does not depend on how many are drawn at once. `fill`
    stands in for `compiled.interarrival_times`, to watch the path.
    """
    return ArrivalPaths(D).sampler(rng, fill)


class ArrivalPaths:
    """The tables of a BMAP with matrices D[k], from which any number of independent paths can be drawn."""

    def __init__(self, D: Mapping[int, Array]) -> None:
        generator = np.sum(list(D.values()), axis=0)
        self._tables = transition_tables(D, np.arange(len(generator)))
        self._pi = stationary(generator)

    def sampler(self, rng: np.random.Generator, fill: Callable[..., int] | None = None) -> Callable[[int], Array]:
        """Begin a path, as `interarrival_sampler` does."""
        from . import compiled

        fill = fill or compiled.interarrival_times
        staying, moving = rng.spawn(2)
        phase = moving.choice(len(self._pi), p=self._pi)
        state = np.array([phase, 0, 0, staying.standard_exponential(), moving.standard_exponential()])

        def draw(count: int) -> Array:
            gaps = np.empty(count)
            filled = 0
            while True:
                filled += fill(gaps[filled:], state, self._tables, _COMPILED_STEPS, staying, moving)
                if filled >= count:
                    return gaps
                with muted():
                    report("", 0)  # so that a stream with few arrivals among its transitions can be stopped

        return draw
