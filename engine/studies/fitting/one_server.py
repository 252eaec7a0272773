"""The fit for one server: the family of `shapes`, with the residuals of `objective`."""

from collections.abc import Callable
from itertools import islice

import numpy as np

from ...arrivals.matrices import BMAP
from ...arrivals.trace import Trace
from ...core import Array
from ...queues.passage import Passage
from . import objective, search, shapes
from .search import Round

# Empirical: these trade accuracy against time.
_ROUNDS = (Round(kept=12, steps=6), Round(kept=4, steps=10), Round(kept=1, steps=30))


def fitted(trace: Trace, order: int, rng: np.random.Generator) -> BMAP:
    """Return arrivals with which one server has the trace's waits, at any load."""
    goal = objective.Objective(trace)
    tick = search.ticker(_ROUNDS)
    starts = islice(shapes.starts(trace, order, rng), _ROUNDS[0].kept)
    runs = [_Run(goal, shape, start, tick) for shape, start in starts]
    best = search.best_of(runs, _ROUNDS)
    matrices = shapes.first_matrices(best.shape.build(best.parameters[None]))
    return BMAP({k: trace.rate * D for k, D in matrices.items()})


class _Run(search.Run):
    """A search that starts each solution of the queue from the one before."""

    def __init__(self, goal: objective.Objective, shape: shapes.Shape, start: Array, tick: Callable[[], None]) -> None:
        super().__init__(start, goal.count, tick)
        self.shape = shape
        self._goal = goal
        self._warm_starts: dict[float, Passage] = {}

    def residuals(self, parameters: Array) -> Array:
        return self._goal.residuals(self.shape.build(parameters), self._warm_starts)

    def forget(self) -> None:
        self._warm_starts.clear()
