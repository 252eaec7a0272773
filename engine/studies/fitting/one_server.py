"""The fit for one server: the family of `shapes`, with the residuals of `objective`."""

from collections.abc import Callable
from itertools import islice

import numpy as np

from ...arrivals.matrices import BMAP
from ...arrivals.trace import Trace
from ...core import Array
from ...queues.passage import Passage
from . import objective, search, shapes

_ROUNDS = ((12, 6), (4, 10), (1, 30))  # (starting points kept, iterations of each); empirical: accuracy against time


def fitted(trace: Trace, order: int, rng: np.random.Generator) -> BMAP:
    """Return arrivals with which one server has the trace's waits, at any load."""
    goal, tick = objective.Objective(trace), search.ticker(_ROUNDS)
    starts = islice(shapes.starts(trace, order, rng), _ROUNDS[0][0])
    run = search.best_of([_Run(goal, shape, start, tick) for shape, start in starts], _ROUNDS)
    best = run.shape.build(run.parameters[None])
    matrices = dict(zip([0, *best.sizes], [best.D0[0], *best.matrices[0]], strict=True))
    return BMAP({k: trace.rate * D for k, D in matrices.items()})


class _Run(search.Run):
    """A search that starts each solution of the queue from the one before."""

    def __init__(self, goal: objective.Objective, shape: shapes.Shape, start: Array, tick: Callable[[], None]) -> None:
        super().__init__(start, goal.count, tick)
        self.shape, self._goal = shape, goal
        self._warm_starts: dict[float, Passage] = {}

    def residuals(self, parameters: Array) -> Array:
        return self._goal.residuals(self.shape.build(parameters), self._warm_starts)

    def forget(self) -> None:
        self._warm_starts.clear()
