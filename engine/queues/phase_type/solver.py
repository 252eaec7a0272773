"""The solver for exponential and other phase-type service, with any servers, capacity and exponential patience."""

import math
from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from ...core import TOO_LONG, Aim, Array, Check, Estimate, Moment, Solver, lazy
from ...core.arrays import tail_sums
from ...distributions.levels import ServerLevels
from ...distributions.times import TimeDistribution
from ...numerics.absorption import UNDERFLOW
from ...numerics.anderson import stochastic_fixed_point
from ...numerics.elimination import fundamental_matrix
from ...numerics.ladders import descend, horner_sums, logarithmic_reduction, refine_ladder
from ..model import Queue
from ..modes import Modes
from ..pole import dominant_pole
from ..server_waits import exponential_time
from ..solution import QueueSolution
from ..tables import Scaled, TabulatedSolution
from ..unbounded import UnboundedSolution
from .chain import ServerChain, has_plain_servers, is_erlang_loss_system, patience_rate
from .forecasts import forecast_levels, level_sizes, top_level
from .waits import Decays, TaggedCustomer

_MOST_STATES = 1500  # in one level
_TRUNCATION_MARGIN = 100  # empirical: the error that cutting the levels off causes, over the probability of the last


class PhaseTypeSolver(Solver):
    """Solves BMAP/PH/c/K+M as a Markov chain that counts the servers in each stage."""

    model_type = Queue
    name = "phase-type"
    handles = frozenset({"servers", "capacity", "patience"})

    def supports(self, model: Queue) -> str | None:
        law = model.service.independent_law
        if not (law and (law.is_exponential or law.as_phase_type() or is_erlang_loss_system(model))):
            return "needs phase-type service"
        if model.effective_patience and not model.effective_patience.is_exponential:
            return "needs any patience to be exponential"
        if has_plain_servers(model):  # its levels are no larger than the model's own matrices
            return None
        if level_sizes(model)[-1] > _MOST_STATES:
            return f"would need more than {_MOST_STATES:,} states in a level"
        return None if self.cost(model) <= TOO_LONG else "would take too much time or memory"

    def cost(self, model: Queue) -> float:
        return forecast_levels(model, top_level(model))

    def solve(self, model: Queue, aim: Aim) -> QueueSolution:
        if model.is_always_stable:
            return BoundedPhaseTypeSolution(model, aim)
        return UnboundedPhaseTypeSolution(model, aim)


class _PhaseTypeTimes(QueueSolution):
    """The times of a solution that can follow a tagged customer."""

    _customer: TaggedCustomer

    @property
    @abstractmethod
    def _accuracy(self) -> float:
        """The relative error of the probabilities."""

    @property
    @abstractmethod
    def _bias(self) -> float:
        """The absolute error that all the probabilities share."""

    def _time(self, name: str, *, sojourn: bool) -> TimeDistribution | None:
        if has_plain_servers(self.model):
            return exponential_time(name, self, self._accuracy, sojourn, self._bias)
        mean = self.mean_of("sojourn" if sojourn else "wait")
        assert mean
        return self._customer.distribution(name, mean, self.mean_wait_with_error(), self._bias, sojourn=sojourn)


class UnboundedPhaseTypeSolution(UnboundedSolution, _PhaseTypeTimes):
    __doc__ = QueueSolution.__doc__

    @property
    def method(self) -> str:
        passage = "logarithmic reduction" if self._rates.largest_batch == 1 else "an accelerated iteration"
        levels = "the levels by block elimination and Ramaswami's recursion, without subtraction"
        counted = "" if self.model.law.is_exponential else "The servers counted by stage; "
        return f"{counted}G by {passage}; {levels}"

    @lazy
    def z0(self) -> float | None:
        """The decay rate of the tails. It is more accurate from the pole than from an eigenvalue of the levels."""
        if not self._recursion.has_pole:
            return None
        return math.exp(self._pole_decays.number or self._recursion.tilt)

    @lazy
    def _chain(self) -> ServerChain:
        return ServerChain(self.model, self._rates, self._rates.largest_batch)

    @lazy
    def _levels(self) -> ServerLevels:
        chain = self._chain
        servers = self.model.servers
        down = chain.departure
        blocks = chain.repeating.reshape(len(down), -1, len(down)).swapaxes(0, 1)
        G, error, unsettled = _first_passage(down, blocks)
        levels, scales = chain.solve(servers, lambda row: horner_sums(row, G)[0])

        # To the recursion, a lower level matters through the states in which a batch leaves the servers.
        reach = min(len(blocks) - 1, servers + 1)
        boundary = np.zeros((servers + 1, *levels[-1].shape))
        boundary[:, :, 0] = [level.sum(axis=1) for level in levels]
        boundary[-reach:] = chain.filled(levels[-reach:])

        jumps = horner_sums(blocks, G)
        R = jumps[1:] @ fundamental_matrix(jumps[0], down.sum(axis=1))
        return ServerLevels.of(boundary.reshape(servers + 1, -1), scales, R, error, unsettled)

    @lazy
    def _customer(self) -> TaggedCustomer:
        servers = self.model.servers
        stages = self._chain.stages
        tail_rates = self._rates.batch_tail_rates()[..., None]
        kernels = np.kron(tail_rates, np.eye(stages.size(servers))) / self.model.arrivals.arrival_rate
        series = self._recursion.convolutions(kernels)

        def places(count: int) -> tuple[Array, Array]:
            levels = servers + np.arange(float(count))
            found, later = np.hsplit(series(levels).value, 2)
            return found.T.copy(), later.sum(axis=1)

        return TaggedCustomer(
            stages,
            self.model.law,
            places,
            last=math.inf,
            at_once=float(self.at_departures.cdf_with_error(servers - 1).value),
            theta=0.0,
            decays=self._pole_decays,
            accuracy=self._accuracy,
        )

    @lazy
    def _pole_decays(self) -> Decays:
        """The decay rates of the number and of the wait. They are those of one server that is c times as fast."""
        fast_law = self.model.law.scaled(1 / self.model.servers)
        pole = dominant_pole(self._rates, Modes(fast_law), self.model.rho)
        if not pole or pole.strength is None:
            return Decays()
        return Decays(pole.tilt, pole.theta)

    def _checks(self) -> Iterator[Check]:
        yield from super()._checks()
        tilt = self._pole_decays.number
        if tilt and self._recursion.has_pole:
            claim = "the levels decay as those of one server that is c times as fast"
            yield Check("z0", claim, abs(self._recursion.tilt - tilt) / max(tilt, 1))


class BoundedPhaseTypeSolution(TabulatedSolution, _PhaseTypeTimes):
    __doc__ = QueueSolution.__doc__

    @property
    def method(self) -> str:
        if self.model.law.is_exponential:
            chain = "in continuous time"
        elif is_erlang_loss_system(self.model):
            chain = "in continuous time, since Erlang's loss system depends on the service only through its mean"
        else:
            chain = "that counts the servers by stage"
        cut = f", cut off at {self._top:,} customers" if self._floor else ""
        return f"Block elimination without subtraction, on the chain {chain}{cut}"

    @lazy
    def abandonment(self) -> float:  # type: ignore[override]
        """The fraction of all arriving customers who leave the queue unserved."""
        return patience_rate(self.model) * self.mean_wait * self._admitted_share

    def value_of(self, name: str) -> Moment | None:
        if name == "abandonment":
            return Moment(self.abandonment, patience_rate(self.model) * self.mean_wait_with_error().error)
        return super().value_of(name)

    @lazy
    def _top(self) -> int:
        return int(top_level(self.model))

    @lazy
    def _chain(self) -> ServerChain:
        return ServerChain(self.model, self._rates, self._top)

    @lazy
    def _vectors(self) -> tuple[list[Array], Array]:
        return self._chain.solve(self._top, lambda row: row.sum(axis=0))

    @lazy
    def _levels(self) -> tuple[Scaled, Scaled]:
        levels, scales = self._vectors
        leaving = np.array([level @ self._chain.leaving_rates(n) for n, level in enumerate(levels[1:], 1)])
        q = np.array([level.sum(axis=1) for level in levels])
        return Scaled(leaving, scales[1:]).normalised(), Scaled(q, scales).normalised()

    @lazy
    def _floor(self) -> float:  # type: ignore[override]
        if self._top == self.model.capacity:
            return 0.0
        p, _ = self._levels
        last_probability = float(p.probabilities[-1].sum() + self._q[-1].sum())
        return max(_TRUNCATION_MARGIN * last_probability, UNDERFLOW)

    @lazy
    def _customer(self) -> TaggedCustomer:
        p, _ = self._levels
        found = self._places
        places = found.T.copy(), tail_sums(found.sum(axis=1))
        return TaggedCustomer(
            self._chain.stages,
            self.model.law,
            lambda _: places,
            last=len(found) - 1,
            at_once=float(p.probabilities[: self.model.servers].sum()),
            theta=self._chain.theta,
            decays=Decays(),
            accuracy=self._accuracy,
        )

    @lazy
    def _places(self) -> Array:
        """The probability of finding each place in the line and each state of the servers, until it underflows."""
        servers = self.model.servers
        levels, _ = self._vectors
        _, q = self._levels
        ahead = self._rates.batch_tail_rates()[: self._top] / self._flows.admitted
        first = max(servers + 1 - len(ahead), 0)  # the lowest level from which a batch reaches the line
        filled = self._chain.filled(levels[first : servers + 1])
        vectors = np.concatenate([filled[:-1], levels[servers:-1]])
        vectors *= np.exp(q.scales[first:-1])[:, None, None]

        found = np.zeros((len(vectors), vectors.shape[2]))
        for j, more_than in enumerate(ahead[: len(vectors)]):
            found[j:] += more_than @ vectors[: len(vectors) - j]
        found = found[servers - first :]
        last = np.flatnonzero(found.max(axis=1) > UNDERFLOW).max(initial=0)
        return found[: last + 1]

    def _time(self, name: str, *, sojourn: bool) -> TimeDistribution | None:
        if self.model.capacity == self.model.servers:
            return self._time_without_waiting(name, sojourn=sojourn)
        return super()._time(name, sojourn=sojourn)

    @property
    def _bias(self) -> float:
        return self._floor

    def _served(self, t: Array, *, by_then: bool) -> Estimate:
        if not self._chain.theta:
            return super()._served(t, by_then=by_then)
        value, error = self._customer.served(t, by_then=by_then)
        # Those who were cut off are the last in the line, and so the least likely to have been served.
        return Estimate(value, error + self._floor * (value if by_then else 1))


def _first_passage(down: Array, blocks: Array) -> tuple[Array, float, float]:
    """Return G for the repeating levels, its estimated error, and the last change of any entry that has not settled."""
    if len(blocks) == 2:
        G, error = logarithmic_reduction(down, *blocks)
        return G, error, 0.0
    uniform_rate = (down.sum(axis=1) - blocks[0].diagonal()).max()
    steps = np.concatenate([down[None], blocks]) / uniform_rate
    steps[1] += np.diag(1 - steps.sum(axis=(0, 2)))
    start = descend(steps, np.eye(len(down))).ladder
    G, error = stochastic_fixed_point(
        lambda G: descend(steps, G).ladder,
        start,
        "Finding G",
        lambda G: descend(steps, G, stochastic=False).ladder,
    )
    G, unsettled = refine_ladder(steps, G)
    return G, error, unsettled
