"""Which way the unbounded variables are driven far out, where no truncation reaches.

A chain can be unstable and yet take so long to escape that a truncation seems to have converged, as in a retry storm.
So each unbounded variable is held in turn at ever higher values. The other variables then have a stationary
distribution, which gives its drift there. That is evidence from many levels, and not a proof.
"""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ..core import Array, SolverError
from .finite import closed_classes_of, stationary_of
from .program import Program
from .states import TooManyStatesError, Window, graph_of, transitions_from

_HEIGHTS = np.unique(np.round(2 ** np.concatenate([np.arange(4, 20, 0.5), np.arange(20, 37, 4)]))).astype(int)
_MOST_STATES = 60_000  # over all the heights; with more, only the highest is examined
_BALANCED = 1e-13  # a drift that is smaller, beside the rates, is zero but for rounding
_AT_THE_EDGE = 1e-3  # if the other variables are more often at the edge of their window, their drift shows nothing


class Drift(NamedTuple):
    """What a variable gains and loses in a unit of time at one height above its lower end, and whether it rises."""

    height: int
    up: float
    down: float
    is_outward: bool


def drifts_of(program: Program, row: int, window: Window, seeds: Array) -> list[Drift]:
    """Return the drift of one variable at each height where it can be found. The others start from the `seeds`."""
    others = seeds.copy()
    others[row] = 0
    others = np.unique(others, axis=1)
    heights = _HEIGHTS if len(_HEIGHTS) * others.shape[1] <= _MOST_STATES else _HEIGHTS[-1:]
    first = np.tile(others, len(heights))
    first[row] = program.lows[row] + np.repeat(heights, others.shape[1])
    drifts: dict[int, Drift] = {}
    for states, pi in _held_chains(program, [row], window, first):
        drift = _drift(program, row, states, pi)
        other = drifts.get(drift.height)
        if other is None or drift.up - drift.down > other.up - other.down:
            drifts[drift.height] = drift
    return sorted(drifts.values())


def drifts_together(program: Program, window: Window, seeds: Array) -> list[Drift]:
    """Return the drift of each unbounded variable when all are large, averaged over the ways in which they tie."""
    rows = program.unbounded
    others = seeds.copy()
    others[rows] = 0
    others = np.unique(others, axis=1)
    height = int(_HEIGHTS[len(_HEIGHTS) // 2])
    offsets = np.array(list(product((0, 1), repeat=min(len(rows), 6)))).T
    first = np.tile(others, offsets.shape[1])
    first[rows] = height + program.lows[rows, None]
    first[rows[: len(offsets)]] += np.repeat(offsets, others.shape[1], axis=1)
    chains = _held_chains(program, rows, window, first)
    if not chains:
        return []
    states = np.hstack([states for states, _ in chains])
    pi = np.concatenate([pi for _, pi in chains]) / len(chains)
    return [_drift(program, row, states, pi) for row in rows]


def _held_chains(program: Program, rows: list[int], window: Window, first: Array) -> list[tuple[Array, Array]]:
    """Return the states and probabilities of each closed class, if these variables are held as in the `first` states.

    A class is left out if a move is faulty in it, or if it presses against the edge of the window.
    """
    moves = [move._replace(changes={k: v for k, v in move.changes.items() if k not in rows}) for move in program.moves]
    held = replace(program, moves=moves)
    lows = window.lows.copy()
    highs = window.highs.copy()
    lows[rows] = first[rows].min(axis=1)
    highs[rows] = first[rows].max(axis=1)
    try:
        graph = graph_of(held, Window(lows, highs, clamps=True), first, strict=False)
    except TooManyStatesError:
        return []
    is_faulty = np.any([made.is_faulty for made in program.made(graph.states, strict=False)], axis=0)
    is_at_edge = np.zeros(len(is_faulty), bool)
    is_at_edge[graph.leaving.sources] = True

    chains = []
    for members in closed_classes_of(graph.rates):
        if is_faulty[members].any():
            continue
        states = graph.states[:, members]
        try:
            pi = stationary_of(program, states, graph.rates[members][:, members]).pi if len(members) > 1 else np.ones(1)
        except SolverError:
            continue
        if pi @ is_at_edge[members] < _AT_THE_EDGE:
            chains.append((states, pi))
    return chains


def _drift(program: Program, row: int, states: Array, pi: Array) -> Drift:
    """Return a variable's drift. Its direction is that of its logarithm, so that rare, long jumps count rightly."""
    moves = transitions_from(program, states, strict=False)
    heights = states[row] - program.lows[row]
    rises = moves.targets[row] - states[row, moves.sources]
    flows = pi[moves.sources] * moves.rates
    up = float(flows @ np.maximum(rises, 0))
    down = float(flows @ np.maximum(-rises, 0))
    is_balanced = up > 0 and abs(up - down) <= _BALANCED * up
    is_outward = is_balanced or flows @ np.log1p(rises / (heights[moves.sources] + 1)) > 0
    return Drift(int(heights.min()), up, down, bool(is_outward))
