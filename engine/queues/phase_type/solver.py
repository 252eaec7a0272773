"""The solver for exponential and other phase-type service, with any servers, capacity and exponential patience."""

import math
from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from ...core import FLOPS, TOO_LONG, Aim, Array, Check, Estimate, Moment, Solver, lazy
from ...core.tolerances import LOG_OVERFLOW
from ...distributions.levels import ServerLevels
from ...distributions.times import TimeDistribution
from ...numerics.absorption import UNDERFLOW
from ...numerics.anderson import stochastic_fixed_point
from ...numerics.elimination import fundamental_matrix
from ...numerics.ladders import descend, horner_sums, logarithmic_reduction, refine_ladder
from ...numerics.ramaswami import tail_sums
from ..model import Queue
from ..modes import Modes
from ..pole import dominant_pole
from ..server_waits import exponential_time
from ..solution import QueueSolution
from ..tables import Scaled, TabulatedSolution
from ..unbounded import UnboundedSolution
from .chain import ServerChain, highest_level, is_erlang_loss_system, patience_rate, service_form
from .stages import state_count
from .waits import TaggedCustomer

_MOST_STATES, _MOST_ENTRIES = 1500, 5e7  # in one level, and in the matrices that all levels keep
_DEPTHS = LOG_OVERFLOW + 20, 80.0  # patience is followed down to probabilities of e^−depth; the second if that is slow
_SLOW = 1.0  # seconds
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
        if _has_plain_servers(model):  # its levels are no larger than the model's own matrices
            return None
        if _level_sizes(model)[-1] > _MOST_STATES:
            return f"would need more than {_MOST_STATES:,} states in a level"
        return None if self.cost(model) <= TOO_LONG else "would take too much time or memory"

    def cost(self, model: Queue) -> float:
        return _seconds(model, _top(model))

    def solve(self, model: Queue, aim: Aim) -> QueueSolution:
        return (
            BoundedPhaseTypeSolution(model, aim) if model.is_always_stable else UnboundedPhaseTypeSolution(model, aim)
        )


def _has_plain_servers(model: Queue) -> bool:
    """Whether the service counts as exponential, and nobody abandons the queue."""
    return (model.law.is_exponential or is_erlang_loss_system(model)) and not model.effective_patience


def _level_sizes(model: Queue) -> Array:
    """Return the number of states of each level from 0 to c."""
    stages = len(service_form(model)[0])
    counts = [min(state_count(stages, busy), _MOST_ENTRIES) for busy in range(model.servers + 1)]
    return len(model.arrivals.recurrent) * np.array(counts, float)


def _top(model: Queue) -> float:
    """Return the highest level that is computed, which is infinite if the levels repeat."""
    deep = highest_level(model, _DEPTHS[0])
    if not model.effective_patience or _seconds(model, deep) < _SLOW:
        return deep
    return highest_level(model, _DEPTHS[1])


def _seconds(model: Queue, top: float) -> float:
    """Forecast the elimination of the levels up to `top`, or the solution of repeating ones. It is empirical."""
    batch = float(min(model.arrivals.batch_sizes[-1], top))
    sizes = _level_sizes(model)
    size, further = sizes[-1], top - model.servers if top < math.inf else 0
    is_plain = _has_plain_servers(model)
    if not is_plain and sizes @ sizes + (further + 6 * batch) * size**2 > _MOST_ENTRIES:
        return math.inf
    operations = (6 + 2 * batch) * ((sizes**3).sum() + further * size**3)
    building = 1e-4 if is_plain else 2e-4 + 1e-5 * batch
    seconds = operations / FLOPS + (model.servers * building + further * (6e-5 + 2e-9 * batch * size**2))
    if top < math.inf and is_plain:
        return seconds
    if top < math.inf:  # a customer's wait takes a step for each place, over all the places ahead
        return seconds + 1e-8 * further * min(further, 80 * math.sqrt(further)) * size / sizes[0]
    passage = 250 * size**3 / FLOPS if batch == 1 else 60 * ((2 * batch + 10) * size**3 + 3e4 * size**2) / FLOPS
    return seconds + passage + max(2000, 60 * batch) * (5e-6 + 5e-10 * batch * size**2)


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
        if _has_plain_servers(self.model):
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
        return math.exp(self._pole_decay[0] or self._recursion.tilt) if self._recursion.has_pole else None

    @lazy
    def _chain(self) -> ServerChain:
        return ServerChain(self.model, self._rates, self._rates.largest_batch)

    @lazy
    def _levels(self) -> ServerLevels:
        chain, servers, down = self._chain, self.model.servers, self._chain.departure
        blocks = chain.repeating.reshape(len(down), -1, len(down)).swapaxes(0, 1)
        G, error, unsettled = _first_passage(down, blocks)
        levels, scales = chain.solve(servers, lambda row: horner_sums(row, G)[0])
        # To the recursion, a lower level matters through the states in which a batch leaves the servers.
        reach, vectors = min(len(blocks) - 1, servers + 1), np.zeros((servers + 1, *levels[-1].shape))
        vectors[:, :, 0] = [level.sum(axis=1) for level in levels]
        vectors[-reach:] = chain.filled(levels[-reach:])
        jumps, laws = horner_sums(blocks, G), vectors.reshape(servers + 1, -1)
        return ServerLevels.of(
            laws, scales, jumps[1:] @ fundamental_matrix(jumps[0], down.sum(axis=1)), error, unsettled
        )

    @lazy
    def _customer(self) -> TaggedCustomer:
        servers, size = self.model.servers, self._chain.stages.size(self.model.servers)
        kernels = np.kron(self._rates.batch_tail_rates()[..., None], np.eye(size)) / self.model.arrivals.arrival_rate
        series = self._recursion.convolutions(kernels)

        def places(count: int) -> tuple[Array, Array]:
            found, later = np.hsplit(series(servers + np.arange(float(count))).value, 2)
            return found.T.copy(), later.sum(axis=1)

        at_once = float(self.at_departures.cdf_with_error(servers - 1).value)
        return TaggedCustomer(
            self._chain.stages, self.model.law, places, math.inf, at_once, 0.0, self._pole_decay, self._accuracy
        )

    @lazy
    def _pole_decay(self) -> tuple[float, float]:
        """The decay rates of the number and of the wait. They are those of one server that is c times as fast."""
        pole = dominant_pole(self._rates, Modes(self.model.law.scaled(1 / self.model.servers)), self.model.rho)
        return (pole.tilt, pole.theta) if pole and pole.strength is not None else (0.0, 0.0)

    def _checks(self) -> Iterator[Check]:
        yield from super()._checks()
        if (tilt := self._pole_decay[0]) and self._recursion.has_pole:
            claim = "The levels decay as those of one server that is c times as fast"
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
        return int(_top(self.model))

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
        return max(_TRUNCATION_MARGIN * float(self._levels[0].probabilities[-1].sum() + self._q[-1].sum()), UNDERFLOW)

    @lazy
    def _customer(self) -> TaggedCustomer:
        found, at_once = self._places, float(self._levels[0].probabilities[: self.model.servers].sum())
        places, chain = (found.T.copy(), tail_sums(found.sum(axis=1))), self._chain
        return TaggedCustomer(
            chain.stages, self.model.law, lambda _: places, len(found) - 1, at_once, chain.theta, (0, 0), self._accuracy
        )

    @lazy
    def _places(self) -> Array:
        """The probability of finding each place in the line and each state of the servers, until it underflows."""
        chain, servers, levels = self._chain, self.model.servers, self._vectors[0]
        ahead = self._rates.batch_tail_rates()[: self._top] / self._flows[1]
        first = max(servers + 1 - len(ahead), 0)
        vectors = np.concatenate([chain.filled(levels[first : servers + 1])[:-1], levels[servers:-1]])
        vectors *= np.exp(self._levels[1].scales[first:-1])[:, None, None]
        found = np.zeros((len(vectors), vectors.shape[2]))
        for j, more_than in enumerate(ahead[: len(vectors)]):
            found[j:] += more_than @ vectors[: len(vectors) - j]
        found = found[servers - first :]
        return found[: np.flatnonzero(found.max(axis=1) > UNDERFLOW).max(initial=0) + 1]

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
        return *logarithmic_reduction(down, *blocks), 0.0
    steps = np.concatenate([down[None], blocks]) / (down.sum(axis=1) - blocks[0].diagonal()).max()
    steps[1] += np.diag(1 - steps.sum(axis=(0, 2)))
    G, error = stochastic_fixed_point(
        lambda G: descend(steps, G).ladder,
        descend(steps, np.eye(len(down))).ladder,
        "Finding G",
        lambda G: descend(steps, G, stochastic=False).ladder,
    )
    G, unsettled = refine_ladder(steps, G)
    return G, error, unsettled
