"""How high the variables go in many short runs, which shows early that no truncation would be wide enough."""

from typing import NamedTuple

import numpy as np

from ..core import Array, report
from .program import Program

_RUNS = 200  # a height that one of so many runs holds for a while is seldom rarer than a truncation may leave out
_MOVES = 9000  # empirical: the steps times the moves of the rules, which take a few tenths of a second
_RARE = 1e-3  # the share of the time above the height that is reported
_RUNAWAY = 1.8  # if the steps are doubled, a drift doubles a variable, and mere chance multiplies it by √2 at most


class Scouted(NamedTuple):
    """How far each unbounded variable goes above its lower end, and whether one seems to grow without bound."""

    heights: Array
    runs_away: bool


def scouted(program: Program) -> Scouted:
    """Follow many runs side by side from the first state, and observe their second halves."""
    rng = np.random.default_rng(0)
    steps = max(_MOVES // len(program.moves), 2)
    rows = program.unbounded
    runs = np.arange(_RUNS)
    states = np.tile(program.lows[:, None], _RUNS)
    visited = []
    stays = []
    for step in range(steps):
        report("Finding how high the variables go", step / steps)
        made = list(program.made(states, strict=False))
        rates = np.cumsum([move.rates * (move.targets != states).any(axis=0) for move in made], axis=0)
        leaving = rates[-1]
        if not leaving.all():  # a run is stuck, which the search for the states will explain
            return Scouted(0 * program.lows[rows], runs_away=False)
        visited.append(states[rows] - program.lows[rows, None])
        stays.append(1 / leaving)
        chosen = (rates <= rng.random(_RUNS) * leaving).sum(axis=0)
        states = np.array([move.targets for move in made])[chosen, :, runs].T

    half = steps // 2
    times = np.concatenate(stays[half:])
    heights = np.quantile(np.hstack(visited[half:]), 1 - _RARE, axis=1, weights=times, method="inverted_cdf")
    runs_away = visited[-1].mean(axis=1) > _RUNAWAY * (visited[half].mean(axis=1) + 1)
    return Scouted(heights, bool(runs_away.any()))
