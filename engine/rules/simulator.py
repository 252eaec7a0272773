"""The simulation of rules, move by move. It needs no list of the states, so it also suits a chain that has too many."""

import math
from bisect import bisect
from collections import Counter
from functools import lru_cache

import numpy as np

from ..core import Array, Segment, Simulator, report
from ..distributions.runs import Simulation
from ..distributions.sample import Sample
from ..distributions.simulated import SEGMENTS, ConfidenceInterval, Observed, ratio
from .model import QUANTITY, Rules
from .states import transitions_from

State = tuple[int, ...]

_VARIABLE = "distribution of "  # begins the name under which a run has the distribution of a variable
_KEPT_STATES = 200_000  # the states whose moves are remembered, which limits the memory
_STRETCHES = 16  # of each segment; the correlation of their means tells the time scale
_REPORT_EVERY = 2000  # the new states between two reports of progress


class RulesSimulator:
    """One seeded run. Each visit to a state counts for the mean time that the chain stays there.

    Attributes
    ----------
    totals : list of dict
        For each segment, the integral over time of each of the model's measures.
    times : list of float
        The time of each segment.
    """

    def __init__(self, model: Rules, rng: np.random.Generator) -> None:
        self._program = model.program
        self._rng = rng
        self._state: State = tuple(model.program.lows.tolist())
        self._moves = lru_cache(_KEPT_STATES)(self._find_moves)
        self._progress = 0.0
        self._stretch_means: list[Array] = []
        self._stretch_steps = 1
        self._variances: list[Array] = []
        self._chances = np.zeros(len(model.program.moves))  # the steps at which each move could have been made
        self._expected = np.zeros(len(model.program.moves))  # how often it would have been, on average
        self.totals: list[dict[str, float]] = []
        self.times: list[float] = []

    @property
    def time_scale(self) -> float:
        """The steps over which the variables are correlated, from the variance of their means over long stretches.

        It is at least the wait for the rarest move, since a run shows nothing of a move that it has hardly made.
        """
        means = np.array(self._stretch_means[-SEGMENTS * _STRETCHES :])
        of_segments = means.reshape(SEGMENTS, _STRETCHES, -1).mean(axis=1).var(axis=0)
        within = np.mean(self._variances[-SEGMENTS:], axis=0)
        ratios = np.divide(of_segments, within, out=np.zeros(len(within)), where=within > 0)
        is_possible = self._expected > 0
        longest_wait = (self._chances[is_possible] / self._expected[is_possible]).max()
        return float(max(ratios.max() * self._stretch_steps * _STRETCHES, longest_wait))

    @property
    def time_scale_of_means(self) -> float:
        return self.time_scale

    def segment(self, steps: int, progress: float) -> Segment:
        """Continue the run by so many moves."""
        self._progress = progress
        report("Simulating", progress)
        self._stretch_steps = math.ceil(steps / _STRETCHES)
        visits: Counter[State] = Counter()
        for _ in range(_STRETCHES):
            path = self._path(self._stretch_steps)
            visits.update(path)
            self._stretch_means.append(np.mean(path, axis=0))
        states = np.array(list(visits)).T
        counts = np.array(list(visits.values()))
        self._variances.append(np.atleast_2d(np.cov(states, fweights=counts)).diagonal())
        times = counts / [self._moves(state)[1][-1] for state in visits]
        self._count_chances(states, counts, times)

        quantities = self._program.quantities(states)
        self._program.require_defined(states, quantities)
        self.totals.append({name: float(times @ values) for name, values in quantities.items()})
        self.times.append(float(times.sum()))
        variables = enumerate(self._program.variables)
        return Segment(
            {_VARIABLE + variable.name: Sample.of_counts(states[row], times) for row, variable in variables}, {}
        )

    def _count_chances(self, states: Array, counts: Array, times: Array) -> None:
        moves = transitions_from(self._program, states)
        moves = moves.only(np.any(moves.targets != states[:, moves.sources], axis=0))
        np.add.at(self._chances, moves.moves, counts[moves.sources])
        np.add.at(self._expected, moves.moves, times[moves.sources] * moves.rates)

    def _path(self, steps: int) -> list[State]:
        path = []
        state = self._state
        for draw in self._rng.random(steps).tolist():
            path.append(state)
            targets, edges = self._moves(state)
            state = targets[bisect(edges, draw * edges[-1], hi=len(edges) - 1)]
        self._state = state
        return path

    def _find_moves(self, state: State) -> tuple[list[State], list[float]]:
        """Return the states to which the moves lead, and the cumulative sums of their rates."""
        if self._moves.cache_info().misses % _REPORT_EVERY == 0:
            report("Simulating", self._progress)
        targets = []
        edges = [0.0]
        for made in self._program.made(np.array(state)[:, None], strict=True):
            target = tuple(made.targets[:, 0].tolist())
            if target != state:
                targets.append(target)
                edges.append(edges[-1] + made.rates.item())
        if not targets:
            raise self._program.stuck_error(state)
        return targets, edges[1:]


class RulesSimulation(Simulation):
    """The estimates from one run of a chain that is described by rules.

    Attributes
    ----------
    measures, flows : dict of str to ConfidenceInterval
        The mean of each measure, and how often each named move is made.
    length : int
        The moves that were observed.
    model : Rules
        What was simulated.
    """

    def __init__(self, model: Rules, run: Simulator, length: int) -> None:
        assert isinstance(run, RulesSimulator)
        super().__init__(model, run, length)
        self._program = model.program
        times = np.array(run.times[-SEGMENTS:])
        span = length / max(run.time_scale, 1)
        means = {}
        for name in model.measures:
            means[name] = _mean(np.array([totals[name] for totals in run.totals[-SEGMENTS:]]), times, span)
            setattr(self, QUANTITY + name, means[name])
        self.measures = {name: means[name] for name in model.program.measures}
        self.flows = {move.name: means[move.name] for move in model.program.moves if move.name}

    def distribution(self, variable: str) -> Observed:
        """Return the observed distribution of one variable."""
        row = self._program.row_of(variable)
        observed: Observed = getattr(self, _VARIABLE + self._program.variables[row].name)
        return observed


def _mean(totals: Array, times: Array, span: float) -> ConfidenceInterval:
    """Estimate a mean that may be negative, by raising it until it is positive in every segment."""
    means = totals / times
    shift = np.ptp(means) - 2 * means.min() if means.min() < 0 else 0.0
    value, low, high, enough = ratio(totals + shift * times, times, span)
    return ConfidenceInterval(value - shift, low - shift, high - shift, enough)
