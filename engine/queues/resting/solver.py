"""The solver for a single server with a threshold, vacations or a setup."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy

from ...core import Aim, Check, Moment, Solver, lazy, product_flops, seconds_for
from ...core.arrays import EPS, Array, read_only
from ...distributions.continuation import Continuation
from ...distributions.inverted import TimeTransform, time_distribution
from ...distributions.times import TimeDistribution
from ...service.base import ServiceLaw
from ..model import RESTS, Queue
from ..modified.lengths import InvertedLengths
from ..modified.solution import ModifiedSolution
from ..pole import tilt_for
from ..poles.continuations import Equation, continuation
from ..single_server.checks import check_passage
from ..single_server.forecasts import forecast_inversion, forecast_passage
from ..single_server.solution import Boundary, boundary_of
from ..single_server.transform import POINTS_PER_LEVEL, StationaryTransform, service_kernel, solve_deflated
from ..solution import QueueSolution
from .boundary import Rest
from .waits import RestingTimes

_INVERSIONS = 5  # empirical: a solution costs so many easy inversions for each of its laws
_CALLS_A_LEVEL = 200  # empirical: of NumPy, for each level below the threshold, in all the inversions together
_COST_OF_LAWS = 3  # a point of an inversion takes up to three matrix functions, where the plain queue takes one
_TIME_POINTS = 1 << 15  # empirical: with so many samples, a tail has six digits very near its kinks
_CLEAR_OF_SINGULARITY = 0.99  # a pole that lies nearer than this to that of a rest is not subtracted


class RestingServerSolver(Solver):
    """Solves the BMAP/G/1 queue whose server rests. It has the plain queue's G, and another boundary."""

    model_type = Queue
    name = "resting-server"
    handles = RESTS

    def supports(self, model: Queue) -> str | None:
        if not model.rests:
            return "needs a threshold, vacations or a setup"
        return None if model.service.independent_law else "needs independent service times"

    def cost(self, model: Queue) -> float:
        inversions = _INVERSIONS * len(_laws(model)) * forecast_inversion(model)
        rises = model.threshold if model.vacation else min(model.threshold, model.arrivals.batch_sizes[-1])
        flops = model.threshold * rises * product_flops(model.states)
        return forecast_passage(model) + inversions + seconds_for(calls=model.threshold * _CALLS_A_LEVEL, flops=flops)

    def solve(self, model: Queue, aim: Aim) -> "RestingSolution":
        return RestingSolution(model, aim)


def _laws(model: Queue) -> list[ServiceLaw]:
    return [law for law in (model.law, model.vacation, model.setup) if law]


class RestingSolution(ModifiedSolution):
    __doc__ = QueueSolution.__doc__

    @lazy
    def G(self) -> Array:  # type: ignore[override]
        """The first-passage matrix."""
        return read_only(self._plain.passage.G)

    @lazy
    def g(self) -> Array:  # type: ignore[override]
        """The stationary vector of G."""
        return read_only(self._plain.passage.g)

    @lazy
    def z0(self) -> float | None:  # type: ignore[override]
        """The decay rate, which the service or else a long rest determines."""
        is_known = self._queue.is_geometric or self._tilt < self._queue.tilt
        return math.exp(self._tilt) if self._tilt and is_known else None

    @property
    def simulates_times(self) -> bool:
        return bool(self.model.vacation and self.model.threshold > 1)

    @property
    def method(self) -> str:
        return f"G as for a server that never rests, and from it the time at rest; {self._lengths.method}"

    @lazy
    def _plain(self) -> Boundary:
        return boundary_of(self.model.replace(threshold=1, vacation=None, setup=None))

    @property
    def _queue(self) -> StationaryTransform:
        return self._plain.queue

    @lazy
    def _rest(self) -> Rest:
        return Rest(self.model, self._queue, self._plain.G)

    @lazy
    def _decay(self) -> float:
        """The decay rate of the work that an arrival finds, with what remains of the rest."""
        rests = _laws(self.model)[1:]
        return min([self._queue.theta, *(law.abscissa for law in rests)])

    @property
    def _decay_of_wait(self) -> float:
        """Below the threshold, a customer also waits through the lulls in the traffic."""
        rates = self._queue.rates
        if rates.sizes[0] >= self.model.threshold:
            return self._decay
        return min(self._decay, -float(np.linalg.eigvals(rates.D0).real.max()))

    @lazy
    def _tilt(self) -> float:
        """The decay rate log z0 of the number."""
        queue = self._queue
        if self._decay == queue.theta:
            return queue.tilt
        return tilt_for(queue.rates, self._decay, queue.tilt) if self._decay else 0.0

    @property
    def _finite_moments(self) -> int:
        tail_index = min(law.tail_index for law in _laws(self.model))
        return (tail_index > 2) + (tail_index > 3)

    @lazy
    def _lengths(self) -> InvertedLengths:  # type: ignore[override]
        queue = self._queue
        stride = self.model.threshold + queue.rates.largest_batch - 1
        return InvertedLengths(
            self.model.arrivals,
            queue.rates,
            self._vectors,
            self._tilt,
            self._residue(),
            stride,
            self._rest.accuracy,
            self._finite_moments,
            max(queue.most_points(_COST_OF_LAWS), POINTS_PER_LEVEL * stride),
        )

    def _vectors(self, y: Array) -> Array:
        """Evaluate q(z) = (z − 1)·T(z)·A(z)(zI − A(z))⁻¹ at z = eʸ."""
        queue = self._queue
        X, flow, v = queue.balanced(y)
        step = scipy.special.expm1(y)
        resting = self._rest.resting(y, X, v)
        A, B, B_sums = service_kernel(queue.modes, X, flow, step, v)
        x = solve_deflated(B, B_sums, step[:, None] * resting, (resting / v).sum(axis=1), v)
        return (x[:, None] @ A)[:, 0] / v

    def _continuation(self, *, departures: bool) -> Continuation:
        model = self.model
        queue = self._queue
        equation = Equation(model, queue.rates, model.law, 1, queue.pole, _laws(model)[1:])
        growth = model.threshold + (queue.rates.largest_batch - 1 if model.setup else 0)
        return continuation(equation, self._vectors, growth, offset=0, departures=departures)

    def _residue(self) -> Array | None:
        queue = self._queue
        pole = queue.pole
        nearest_singularity = min((law.abscissa for law in _laws(self.model)[1:]), default=math.inf)
        if pole is None or pole.strength is None or pole.theta > _CLEAR_OF_SINGULARITY * nearest_singularity:
            return None
        y = np.array([pole.tilt + 0j])
        X, _, v = queue.balanced(y)
        with np.errstate(all="ignore"):  # it overflows only for a steep tail, whose inversion does not use it
            resting = self._rest.resting(y, X, v)[0].real / v
            return math.expm1(pole.tilt) * pole.strength * (resting @ pole.v) * pole.u

    @lazy
    def _wait_probability(self) -> Moment:  # type: ignore[override]
        setup = self.model.setup
        at_once = float(self._rest.first_in_line()[0]) * (setup.mass_at_zero if setup else 1)
        return Moment(1 - at_once, (self._rest.accuracy + EPS) * at_once)

    @property
    def _mean_in_service(self) -> float:
        return self.model.rho

    def _waiting_by_formula(self) -> Moment:
        return self._rest.mean_waiting()

    def _busy_period(self) -> Moment:
        period = self.model.rho / float(self._rest.emptying.sum())
        return Moment(period, period * self._rest.rate_error)

    def _exact_time(self, name: str, mean: Moment, *, sojourn: bool) -> TimeDistribution:
        queue = self._queue
        times = RestingTimes(self.model, queue, self._rest)
        transform = TimeTransform(
            partial(times.stieltjes, sojourn=sojourn),
            times.atoms(sojourn=sojourn),
            self._decay_of_wait,
            queue.modes.finest_time,
            self._rest.accuracy,
            min(queue.most_points(), _TIME_POINTS),
        )
        shortest = self.model.law.shortest if sojourn else 0.0
        return time_distribution(name, transform, mean, shortest, has_variance=self._finite_moments == 2)

    def _boundary_checks(self) -> Iterator[Check]:
        yield from check_passage(self._plain.passage)
        one = np.zeros(1, complex)
        X, _, v = self._queue.balanced(one)
        share_at_rest = float((self._rest.resting(one, X, v).real / v).sum())
        yield Check("rest", "the server rests for the share 1 − ρ", abs(share_at_rest / (1 - self.model.rho) - 1))

    def _remarks(self) -> Iterator[str]:
        if not self._decay:
            yield "One of the laws is heavy-tailed, so the queue's tail is not geometric and there is no z0."
        elif self.z0 is None:
            yield "The tail falls too fast for z0 to be computed."
        yield from super()._remarks()
