"""What the solutions for several servers share when the queue is unbounded, so that its levels repeat."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from ..arrivals.generating_function import GeneratingFunction
from ..core import Aim, Array, Check, ModelError, Moment, lazy
from ..core.arrays import EPS
from ..distributions.continuation import LARGEST_EIGENPROBLEM, Continuation, of_recursion, with_candidates
from ..distributions.counts import CountDistribution, PhaseSplit
from ..distributions.levels import ServerLevels, ServersDistribution, level_checks, levels_by_phase
from ..numerics.ramaswami import RamaswamiRecursion
from .model import Queue
from .modes import Modes
from .pole import dominant_pole
from .poles.continuations import Equation, candidates_of
from .with_zeros import SolutionWithZeros

_PASSAGE_ROUNDING = 20 * EPS  # empirical: the rounding error of the first-passage matrix, which the recursion amplifies
_ROUNDING_A_LEVEL = 100 * EPS  # empirical: the relative error that each boundary level adds


class UnboundedSolution(SolutionWithZeros):
    """A solution by Ramaswami's recursion, whose vectors have consecutive entries for each arrival phase."""

    def __init__(self, model: Queue, aim: Aim) -> None:
        super().__init__(model, aim)
        self._rates = GeneratingFunction.of(model.arrivals, model.arrivals.recurrent)

    @lazy
    def at_departures(self) -> CountDistribution:
        """The number just after a departure. Departures cross each level as often as arriving customers do."""

        def no_split() -> PhaseSplit:
            raise ModelError("by_phase", "with several servers, it is offered at any time but not at departures")

        ahead = self._rates.batch_tail_rates() / self.model.arrivals.arrival_rate
        seen = np.repeat(ahead, self._recursion.size // self._rates.phases, axis=1)
        number = ServersDistribution("Number at departures", self._levels, seen, self._accuracy, no_split)
        return number.continued_by(partial(self._continuation, seen, departures=True))

    @lazy
    def at_any_time(self) -> CountDistribution:
        """The number in the system, averaged over time."""
        arrivals = self.model.arrivals
        every_phase = np.ones((1, self._recursion.size))
        split = cache(partial(levels_by_phase, self._recursion, arrivals.recurrent, arrivals.phases))
        number = ServersDistribution("Number at any time", self._levels, every_phase, self._accuracy, split)
        return number.continued_by(partial(self._continuation, every_phase, departures=False))

    @lazy
    def z0(self) -> float | None:
        """The decay rate of the tails."""
        return math.exp(self._recursion.tilt) if self._recursion.has_pole else None

    def mean_wait_with_error(self) -> Moment:
        mean_waiting = float(self._recursion.tail_moments(self.model.servers)[0].sum())
        wait = mean_waiting / self.model.arrivals.arrival_rate
        return Moment(wait, self._accuracy * wait)

    @property
    @abstractmethod
    def _levels(self) -> ServerLevels:
        """The boundary levels, and the recursion for the others."""

    @property
    def _recursion(self) -> RamaswamiRecursion:
        return self._levels.recursion

    @property
    def _accuracy(self) -> float:
        recursion_error = (self._levels.error + _PASSAGE_ROUNDING) * self._recursion.amplification
        return recursion_error + _ROUNDING_A_LEVEL * self.model.servers

    @property
    def _bias(self) -> float:
        """The absolute error that all the probabilities share."""
        return self._recursion.bias(self._levels.unsettled)

    def _continuation(self, kernel: Array, *, departures: bool) -> Continuation:
        """Return a generating function outside the unit disc. A solver that cuts its blocks off overrides this."""
        model = self.model
        recursion = self._recursion
        if len(recursion.R) * recursion.size <= LARGEST_EIGENPROBLEM or not model.law.is_exponential:
            return of_recursion(recursion, kernel)
        fast_law = model.law.scaled(1 / model.servers)  # busy exponential servers act as one faster server
        pole = dominant_pole(self._rates, Modes(fast_law), model.rho)
        nearest, _ = candidates_of(Equation(model, self._rates, fast_law, 1, pole))
        return with_candidates(recursion, kernel, nearest)

    def _checks(self) -> Iterator[Check]:
        model = self.model
        yield Check("converged", "the first-passage matrix has converged", self._levels.error)

        mean_busy = self.at_any_time.sf_with_error(np.arange(model.servers)).value.sum()
        busy_error = float(abs(mean_busy / (model.servers * model.rho) - 1))
        yield Check("busy", "the mean number of busy servers is cρ", busy_error)

        pi = model.arrivals.pi[model.arrivals.recurrent]
        by_phase = self._recursion.totals.reshape(len(pi), -1).sum(axis=1)
        yield Check("phases", "the phase keeps its stationary distribution", float(abs(by_phase - pi).max()))
        yield from level_checks(self._recursion, self.at_any_time)

    def _remarks(self) -> Iterator[str]:
        if self.z0 is None:
            yield "The tail falls too fast for z0 to be computed."
        yield from super()._remarks()
