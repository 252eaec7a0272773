"""The states that can be reached, within a window on the variables, and the transitions among them.

A search by layers suits a chain that fills little of its window, such as a closed network. A long, thin chain has too
many layers, so its moves are evaluated over the whole window at once, and SciPy then searches the graph.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from ..core import Array, ModelError, limits, report
from .program import Program, in_pieces

_STATES_A_LAYER = 1500  # empirical: one layer of the search costs as much as evaluating so many states of the window
_MOST_LAYERS = 1200  # empirical: these take a few tenths of a second
_SMALL_WINDOW = 200_000  # a larger window is approached by doubling, since the chain may fill only a corner of it
_SPARE = 1.5  # a window may have this many times as many states as the chain is allowed
_RECENT = 50_000  # the keys of new states are merged with the rest when there are so many
_LARGEST_KEY = 2**62


class TooManyStatesError(ModelError):
    """The chain has more states than can be solved."""


class Window(NamedTuple):
    """The states whose variables lie from `lows` to `highs`. Each has a key, and the keys are in dictionary order.

    If it `clamps`, a move that would leave it ends at its edge. Otherwise such a move is left out.
    """

    lows: Array
    highs: Array
    clamps: bool = False

    @property
    def size(self) -> int:
        """The number of its states."""
        return math.prod((self.highs - self.lows + 1).tolist())

    def keys(self, states: Array) -> Array:
        """Return the key of each state."""
        return self._strides @ (states - self.lows[:, None])

    def states(self, keys: Array) -> Array:
        """Return the state of each key."""
        return self.lows[:, None] + keys // self._strides[:, None] % (self.highs - self.lows + 1)[:, None]

    @property
    def _strides(self) -> Array:
        sizes = self.highs - self.lows + 1
        return np.append(np.cumprod(sizes[:0:-1])[::-1], 1)


class Transitions(NamedTuple):
    """The transitions from some states: each one's source as an index into those, its target, its rate and its move."""

    sources: Array
    targets: Array
    rates: Array
    moves: Array

    def only(self, chosen: Array) -> "Transitions":
        """Return some of the transitions."""
        return Transitions(*(field[..., chosen] for field in self))


def transitions_from(program: Program, states: Array, *, strict: bool = True) -> Transitions:
    """Return every move that is made in these states, including those that change nothing."""
    parts = []
    first = 0
    for piece in in_pieces(states):
        report("Finding the states", first / states.shape[1])
        for move, (rates, targets, _) in enumerate(program.made(piece, strict=strict)):
            made = np.flatnonzero(rates)
            parts.append((made + first, targets[:, made], rates[made], np.full(len(made), move, np.int16)))
        first += piece.shape[1]
    return Transitions(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)))


class Graph(NamedTuple):
    """The chain within a window.

    Attributes
    ----------
    states
        Its states, in dictionary order.
    rates
        The sparse matrix of the rates from one to another.
    leaving
        The transitions that would leave the window. They are in `rates` too if the window clamps.
    """

    states: Array
    rates: "scipy.sparse.csr_array"
    leaving: Transitions


def graph_of(program: Program, window: Window, seeds: Array | None = None, *, strict: bool = True) -> Graph:
    """Return the chain that is reached from the first state, or from the `seeds`. If `strict`, a fault is refused."""
    if window.size > _LARGEST_KEY:
        return _in_corner(program, window, seeds, strict=strict)
    first = window.keys(program.lows[:, None] if seeds is None else seeds)
    keys = _reachable(program, window, np.unique(first))
    states = window.states(keys)
    sources, target_keys, rates, leaving = _edges(program, window, states, strict=strict)
    targets = np.searchsorted(keys, target_keys).astype(np.int32)
    return Graph(states, scipy.sparse.csr_array((rates, (sources, targets)), shape=(len(keys),) * 2), leaving)


def has_few_states(program: Program, window: Window) -> bool:
    """Return whether the states that can be reached within the window are within the limit."""
    try:
        if window.size > _LARGEST_KEY:
            _in_corner(program, window, None, strict=False)
        else:
            _reachable(program, window, window.keys(program.lows[:, None]))
    except TooManyStatesError:
        return False
    return True


def _in_corner(program: Program, window: Window, seeds: Array | None, *, strict: bool) -> Graph:
    """Return the chain of a window that has too many keys, if it stays in a corner that has few enough."""
    highs = window.highs.copy()
    while Window(window.lows, highs).size > _LARGEST_KEY:
        widest = (highs - window.lows).argmax()
        highs[widest] = (highs[widest] + window.lows[widest]) // 2
    if seeds is None or (seeds.max(axis=1) <= highs).all():
        graph = graph_of(program, window._replace(highs=highs), seeds, strict=strict)
        if not (graph.leaving.targets > highs[:, None])[highs < window.highs].any():
            return graph
    raise TooManyStatesError("text", "the numbers of values that the variables take must multiply to less than 4e18")


def _edges(program: Program, window: Window, states: Array, *, strict: bool) -> tuple[Array, Array, Array, Transitions]:
    """Return the sources, the keys of the targets and the rates in the window, and the transitions that leave it."""
    inside = []
    outside = []
    first = 0
    for piece in in_pieces(states):
        moves = transitions_from(program, piece, strict=strict)
        leaves: Array = np.any(moves.targets > window.highs[:, None], axis=0)
        keys = window.keys(np.minimum(moves.targets, window.highs[:, None]))
        counts = (keys != window.keys(piece)[moves.sources]) & (window.clamps | ~leaves)
        moves = moves._replace(sources=(moves.sources + first).astype(np.int32))
        inside.append((moves.sources[counts], keys[counts], moves.rates[counts]))
        outside.append(moves.only(leaves))
        first += piece.shape[1]
    sources, keys, rates = (np.concatenate(field) for field in zip(*inside, strict=True))
    leaving = Transitions(*(np.concatenate(field, axis=-1) for field in zip(*outside, strict=True)))
    return sources, keys, rates, leaving


def _reachable(program: Program, window: Window, first: Array) -> Array:
    """Return the sorted keys of the states that can be reached from these."""
    search = _Layers(program, window, first)
    if search.go_on(min(window.size // _STATES_A_LAYER, _MOST_LAYERS)):
        return search.keys()
    seen = window.states(search.keys())
    highs = (
        window.highs
        if window.size <= _SMALL_WINDOW
        else np.minimum(2 * seen.max(axis=1) - window.lows + 1, window.highs)
    )
    while True:
        corner = Window(window.lows, highs, window.clamps)
        if corner.size > _SPARE * program.most_states:
            break
        states, leaving = _in_whole_window(program, corner, seen)
        _require_few(program, states.shape[1])
        beyond = np.minimum(leaving.targets.max(axis=1, initial=-_LARGEST_KEY), window.highs)
        if (beyond <= highs).all():
            return window.keys(states)
        wider = np.minimum(np.maximum(2 * highs - window.lows + 1, beyond), window.highs)
        highs = np.where(beyond > highs, wider, highs)
    if search.go_on(_MOST_LAYERS):
        return search.keys()
    ranges = f"its ranges hold more than {int(_SPARE * program.most_states):,} states"
    cause = f"{ranges}, and it goes further than {_MOST_LAYERS:,} moves from its first state"
    limit = f"the limit is {program.most_states:,}"
    raise TooManyStatesError("text", f"the chain has too many states to be searched: {cause}; {limit}")


def _in_whole_window(program: Program, window: Window, seeds: Array) -> tuple[Array, Transitions]:
    """Return the states that can be reached from the seeds, and the transitions from those that leave the window."""
    size = window.size
    states = window.states(np.arange(size))
    sources, targets, _, leaving = _edges(program, window, states, strict=False)
    sources = np.append(sources, np.full(seeds.shape[1], size))  # a further state leads to all the seeds
    targets = np.append(targets, window.keys(seeds))
    graph = scipy.sparse.csr_array((np.ones(len(sources), np.float32), (sources, targets)), shape=(size + 1,) * 2)
    is_reached = np.zeros(size + 1, bool)
    is_reached[scipy.sparse.csgraph.breadth_first_order(graph, size, return_predecessors=False)] = True
    return states[:, is_reached[:-1]], leaving.only(is_reached[leaving.sources])


class _Layers:
    """A breadth-first search that handles one whole layer of states at a time."""

    def __init__(self, program: Program, window: Window, first: Array) -> None:
        self._program = program
        self._window = window
        self._old = first[:0]
        self._recent = first
        self._layer = first

    def go_on(self, layers: int) -> bool:
        """Search up to so many further layers, and return whether every state has been found."""
        for _ in range(layers):
            new = [self._new_from(piece) for piece in in_pieces(self._window.states(self._layer))]
            self._layer = np.sort(np.concatenate(new))
            if not len(self._layer):
                return True
        return False

    def keys(self) -> Array:
        """Return the sorted keys of the states so far."""
        return np.sort(np.append(self._old, self._recent), kind="stable")

    def _new_from(self, states: Array) -> Array:
        window = self._window
        report("Finding the states", len(self._old) / self._program.most_states)
        targets = np.hstack([made.targets for made in self._program.made(states, strict=False)])
        clamped = np.minimum(targets, window.highs[:, None])
        keys = window.keys(clamped)
        if not window.clamps:
            keys = keys[(clamped == targets).all(axis=0)]
        keys.sort(kind="stable")  # those of one move are mostly in order already
        keys = keys[np.diff(keys, prepend=-1) > 0]
        for known in (self._recent, self._old):
            if len(known):
                keys = keys[known.take(np.searchsorted(known, keys), mode="clip") != keys]
        self._recent = np.sort(np.append(self._recent, keys), kind="stable")
        if len(self._recent) > _RECENT:
            self._old = self.keys()
            self._recent = keys[:0]
        _require_few(self._program, len(self._old) + len(self._recent))
        return keys


def _require_few(program: Program, states: int) -> None:
    if states > program.most_states:
        raise _too_many(program)


def _too_many(program: Program) -> TooManyStatesError:
    limit = "the limit" if program.most_states == limits.RULE_STATES else "the limit for so many moves and operations"
    return TooManyStatesError("text", f"the chain has too many states: {limit} is {program.most_states:,}")
