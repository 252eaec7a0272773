"""The chain of the other variables while some unbounded ones are held at given values, and the drift that it gives."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core import Array, SolverError
from ..numerics.large_chains import Sparse, by_batched_gth, closed_classes_of
from .finite import stationary_of
from .program import Program
from .states import Graph, TooManyStatesError, Window, graph_of, transitions_from

BALANCED = 1e-13  # a drift that is smaller, beside the rates, is zero but for rounding
_AT_THE_EDGE = 1e-3  # if the other variables are more often at the edge of their window, their drift shows nothing
_EDGE_EFFECT = 100  # empirical: the edge moves a drift by up to so many times its probability times the drift's spread
_LONG_JUMP = 1e-2  # as a share of the height; a longer jump is judged by what it does to the logarithm
_BATCHED = 64  # empirical: classes of up to so many states are solved side by side


class Drift(NamedTuple):
    """What the sum of the held variables gains and loses in a unit of time, in one closed class at one point.

    Attributes
    ----------
    point, up, down
        The index of the point, the gain and the loss.
    each
        The net gain of each held variable.
    is_outward, may_be_outward
        Whether the sum fails to fall on average, and whether a wider window could show that.
    is_known
        Whether the edge of the window is too rare to change that.
    has_long_jumps
        Whether a jump is not small beside the sum.
    """

    point: int
    up: float
    down: float
    each: Array
    is_outward: bool
    may_be_outward: bool
    is_known: bool
    has_long_jumps: bool


@dataclass(frozen=True, eq=False)
class _Held(Program):
    """The rules without their changes to some rows. The first of those rows numbers the points at which they are."""

    rows: list[int]
    points: Array

    def point_of(self, states: Array) -> Array:
        return states[self.rows[0]] - self.lows[self.rows[0]]

    def placed(self, states: Array) -> Array:
        """Return the states of the chain itself for which these stand."""
        placed = states.copy()
        placed[self.rows] = self.lows[self.rows, None] + self.points[:, self.point_of(states)]
        return placed

    def values(self, states: Array) -> list[Array]:
        return super().values(self.placed(states))


def held_drifts(program: Program, rows: list[int], points: Array, window: Window, seeds: Array) -> list[Drift]:
    """Return the worst drift at each point that has one, in the order of the points.

    Each column of `points` has the heights of these rows above their lower ends. The other variables start from the
    `seeds`, and stay in the window. A class in which a move is faulty is left out.
    """
    moves = [move._replace(changes={k: v for k, v in move.changes.items() if k not in rows}) for move in program.moves]
    held = _Held(program.text, program.nodes, program.variables, moves, {}, {}, rows, points)
    others = others_of(program, rows, seeds)
    first = np.tile(others, points.shape[1])
    first[rows[0]] += np.repeat(np.arange(points.shape[1]), others.shape[1])
    highs = window.highs.copy()
    highs[rows] = first[rows].max(axis=1)
    try:
        graph = graph_of(held, Window(window.lows, highs, clamps=True), first, strict=False)
    except TooManyStatesError:
        return []
    by_danger = sorted(_drifts(program, held, graph), key=lambda drift: (drift.point, drift.up - drift.down))
    return list({drift.point: drift for drift in by_danger}.values())


def others_of(program: Program, rows: list[int], states: Array) -> Array:
    """Return the distinct states that remain once these rows are put at their lower ends."""
    others = states.copy()
    others[rows] = program.lows[rows, None]
    window = Window(program.lows, others.max(axis=1))
    return window.states(np.unique(window.keys(others)))


def _drifts(program: Program, held: _Held, graph: Graph) -> list[Drift]:
    states = held.placed(graph.states)
    size = states.shape[1]
    is_faulty = np.any([made.is_faulty for made in program.made(states, strict=False)], axis=0)
    classes = [members for members in closed_classes_of(graph.rates) if not is_faulty[members].any()]
    if not classes:
        return []
    pi = _stationary_in_each(program, states, graph.rates, classes)
    order = np.concatenate(classes)
    starts = np.cumsum([0, *map(len, classes[:-1])])
    moves = transitions_from(program, states, strict=False)

    def by_state(amounts: Array) -> Array:
        return np.bincount(moves.sources, moves.rates * amounts, size)

    def mean(values: Array) -> Array:
        return np.add.reduceat((pi * values)[order], starts)

    def largest(values: Array) -> Array:
        return np.maximum.reduceat(values[order], starts)

    changes = (moves.targets - states[:, moves.sources])[held.rows]
    rises = changes.sum(axis=0)
    heights = held.points.sum(axis=0)[held.point_of(graph.states)]
    shares = rises / (heights[moves.sources] + 1)
    gains = by_state(np.maximum(rises, 0))
    losses = by_state(np.maximum(-rises, 0))
    is_long = (abs(shares) > _LONG_JUMP) & (abs(rises) > np.sqrt(heights[moves.sources]))
    has_long_jumps = largest(by_state(is_long)) > 0
    net = by_state(np.where(is_long, np.log1p(shares) * (heights[moves.sources] + 1), rises))
    rounding = BALANCED * mean(gains)

    at_edge = mean(np.bincount(graph.leaving.sources, minlength=size) > 0)
    spread = largest(net) + largest(-net)
    doubt = _EDGE_EFFECT * at_edge * spread
    is_known = (at_edge < _AT_THE_EDGE) & (doubt <= np.maximum(abs(mean(net)), rounding))
    columns = (
        held.point_of(graph.states)[order[starts]].tolist(),
        mean(gains).tolist(),
        mean(losses).tolist(),
        np.transpose([mean(by_state(change)) for change in changes]),
        (mean(net) >= -rounding).tolist(),
        ((mean(net) >= -rounding) | (spread > rounding)).tolist(),
        is_known.tolist(),
        has_long_jumps.tolist(),
    )
    return [drift for drift in map(Drift, *columns) if np.isfinite(drift.up)]


def _stationary_in_each(program: Program, states: Array, rates: Sparse, classes: list[Array]) -> Array:
    """Return the probability of each state within its class. It is NaN in a class that cannot be solved."""
    pi = np.zeros(states.shape[1])
    for size in {len(members) for members in classes}:
        alike = np.array([members for members in classes if len(members) == size])
        if size <= _BATCHED:
            entries = rates[alike.ravel()][:, alike.ravel()].tocoo()
            matrices = np.zeros((len(alike), size, size))
            matrices[entries.row // size, entries.row % size, entries.col % size] = entries.data
            pi[alike] = by_batched_gth(matrices)
            continue
        for members in alike:
            try:
                pi[members] = stationary_of(program, states[:, members], rates[members][:, members]).pi
            except SolverError:
                pi[members] = np.nan
    return pi
