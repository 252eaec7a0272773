"""The simulation of a Markov chain, transition by transition."""

from bisect import bisect
from functools import cache

import numpy as np

from ..core import Segment, report
from ..core.arrays import with_zero_row_sums
from ..distributions.sample import Sample
from ..numerics.markov import relaxation_time
from ..numerics.paths import buffer_relaxation, cumulants, rarity
from .model import MarkovChain


class ChainSimulator:
    """One seeded run of a chain. Each visit to a state counts for the mean time that the chain stays there."""

    handles = frozenset({"P", "Q", "B_up", "B_local"})

    def __init__(self, model: MarkovChain, rng: np.random.Generator) -> None:
        self._model, self._rng, self._state, self._moves = model, rng, (0, 0), cache(self._find_moves)
        blocks = model.blocks_from(model.first_repeating)
        total = np.sum(list(blocks.values()), axis=0)
        rate = float((total.sum(axis=1) - blocks[0].diagonal()).max()) or 1.0  # of transitions, in the busiest phase
        generator = with_zero_row_sums(total) / rate
        self.time_scale = relaxation_time(generator)
        if model.first_repeating:
            rises = [sum(float(rise) ** order * block for rise, block in blocks.items()) for order in range(1, 5)]
            drift, variance, _, fourth = cumulants([generator, *(np.asarray(moment) / rate for moment in rises)])
            self.time_scale = max(self.time_scale, buffer_relaxation(drift, variance), rarity(variance, fourth))
        self.time_scale_of_means = self.time_scale

    def segment(self, steps: int, progress: float) -> Segment:
        """Continue the run by so many transitions."""
        report("Simulating", progress)
        (level, phase), top, visits = self._state, self._model.first_repeating, []
        for draw in self._rng.random(steps).tolist():
            moves, edges = self._moves(min(level, top), phase)
            visits.append((level if top else phase, 1 / edges[-1]))
            rise, phase = moves[bisect(edges, draw * edges[-1], hi=len(edges) - 1)]
            level += rise
        self._state, (values, times) = (level, phase), np.array(visits).T
        return Segment({"level" if top else "state": Sample.of_counts(values.astype(int), times)}, {})

    def _find_moves(self, level: int, phase: int) -> tuple[list[tuple[int, int]], list[float]]:
        """Return each move as a change of level and a new phase, and the cumulative sums of their rates."""
        blocks = self._model.blocks_from(level).items()
        rates = {(rise, j): rate for rise, block in blocks for j, rate in enumerate(block[phase].tolist()) if rate > 0}
        rates = {move: rate for move, rate in rates.items() if move != (0, phase)} or {(0, phase): 1.0}
        return list(rates), np.cumsum(list(rates.values())).tolist()
