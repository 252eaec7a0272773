"""The simulation of a Markov chain, transition by transition."""

from bisect import bisect
from functools import cache

import numpy as np

from ..core import Segment, report
from ..core.arrays import Array, with_zero_row_sums
from ..distributions.sample import Sample
from ..numerics.markov import relaxation_time
from ..numerics.paths import buffer_relaxation, cumulants, rarity
from .model import MarkovChain


class ChainSimulator:
    """One seeded run of a chain. Each visit to a state counts for the mean time that the chain stays there."""

    handles = frozenset({"P", "Q", "B_up", "B_local"})

    def __init__(self, model: MarkovChain, rng: np.random.Generator) -> None:
        self._model = model
        self._rng = rng
        self._state = (0, 0)
        self._moves = cache(self._find_moves)
        blocks = model.blocks_from(model.first_repeating)
        total = np.sum(list(blocks.values()), axis=0)
        leaving = total.sum(axis=1) - blocks[0].diagonal()
        rate = float(leaving.max()) or 1.0  # of transitions, in the busiest phase
        generator = with_zero_row_sums(total) / rate
        self.time_scale = relaxation_time(generator)
        if model.first_repeating:
            moments = [_moment_of_rise(blocks, order) / rate for order in range(1, 5)]
            drift, variance, _, fourth = cumulants([generator, *moments])
            self.time_scale = max(self.time_scale, buffer_relaxation(drift, variance), rarity(variance, fourth))
        self.time_scale_of_means = self.time_scale

    def segment(self, steps: int, progress: float) -> Segment:
        """Continue the run by so many transitions."""
        report("Simulating", progress)
        level, phase = self._state
        first_repeating = self._model.first_repeating
        has_levels = first_repeating > 0
        visits = []
        for draw in self._rng.random(steps).tolist():
            moves, edges = self._moves(min(level, first_repeating), phase)
            total_rate = edges[-1]
            visits.append((level if has_levels else phase, 1 / total_rate))
            rise, phase = moves[bisect(edges, draw * total_rate, hi=len(edges) - 1)]
            level += rise
        self._state = (level, phase)
        values, times = np.array(visits).T
        quantity = "level" if has_levels else "state"
        return Segment({quantity: Sample.of_counts(values.astype(int), times)}, {})

    def _find_moves(self, level: int, phase: int) -> tuple[list[tuple[int, int]], list[float]]:
        """Return each move as a change of level and a new phase, and the cumulative sums of their rates."""
        staying = (0, phase)
        rates = {}
        for rise, block in self._model.blocks_from(level).items():
            for target, rate in enumerate(block[phase].tolist()):
                if rate > 0 and (rise, target) != staying:
                    rates[rise, target] = rate
        if not rates:  # the state is absorbing
            rates[staying] = 1.0
        return list(rates), np.cumsum(list(rates.values())).tolist()


def _moment_of_rise(blocks: dict[int, Array], order: int) -> Array:
    """Return the sum of the blocks, each weighted by this power of the number of levels that it goes up."""
    return np.asarray(sum(float(rise) ** order * block for rise, block in blocks.items()))
