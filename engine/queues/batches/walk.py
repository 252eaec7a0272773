"""The number who are waiting when a batch leaves, as a random walk, and the boundary probabilities that follow from it.

While at least b = `most` are waiting, each service takes away b and adds its arrivals. The walk's descending ladder
heights say where it next comes down to fewer than b. The chain that is watched only below b is finite, and its
stationary vector is found without subtraction. So no digits are lost as b grows, as they are when the boundary is
solved for from the zeros.

References
----------
H. R. Gail, S. L. Hantler and B. A. Taylor, "Non-skip-free M/G/1 and G/M/1 type Markov chains", 1997.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrivals.generating_function import GeneratingFunction
from ...core import Array, Moment, lazy
from ...numerics.markov import stationary
from ...service.base import ServiceLaw
from ...service.shifted import shifted
from ..model import Queue
from ..modes import Modes
from ..modified.series import PerronTerms
from ..pole import Pole, dominant_pole

_CANCELLATION_SAFETY = 4  # empirical: the error of the mean, in the errors of the terms that cancel in it


@dataclass(frozen=True, eq=False)
class Batches:
    """A queue with batch service, in the terms of its solution. A batch of k takes the time S + k·`extra`."""

    model: Queue

    @property
    def least(self) -> int:
        return self.model.scaled_batches.least

    @property
    def most(self) -> int:
        return self.model.scaled_batches.most

    @property
    def extra(self) -> float:
        return self.model.scaled_batches.time_per_customer

    @lazy
    def rates(self) -> GeneratingFunction:
        """D(z), over the closed class of phases."""
        return GeneratingFunction.of(self.model.arrivals, self.model.arrivals.recurrent)

    @lazy
    def full_law(self) -> ServiceLaw:
        """The law of the time of a full batch."""
        return shifted(self.model.law, self.most * self.extra)

    @lazy
    def mean_times(self) -> Array:
        """The mean time of a batch of each size, from 0 to b."""
        return self.model.law.mean + self.extra * np.arange(self.most + 1)

    @lazy
    def pole(self) -> Pole | None:
        """The pole z0, at which zᵇ = h(χ(z)), or None under a heavy tail."""
        return dominant_pole(self.rates, Modes(self.full_law), self.model.rho, self.most)

    @property
    def stride(self) -> int:
        """The number of which all the numbers waiting are multiples."""
        return math.gcd(self.most, *self.rates.sizes)


class Boundary(NamedTuple):
    """The boundary probabilities.

    Attributes
    ----------
    idle
        Row n is the probability, by phase, that the server is idle with n waiting. It has `least` rows.
    partial
        Row k is the rate, by phase, at which batches of k < b begin.
    full
        The rate at which full batches begin.
    accuracy
        The relative error of these.
    """

    idle: Array
    partial: Array
    full: float
    accuracy: float


def descents(ladder: Array, count: int) -> Array:
    """Return, for each level below `count`, the distribution of the level and phase at which the walk is first below b.

    Like the ladder heights, each has a row for each phase and b blocks side by side.
    """
    phases, width = ladder.shape
    rows = np.eye(max(count * phases, width), width)
    for start in range(width, len(rows), phases):
        rows[start : start + phases] = ladder @ rows[start - width : start]
    return rows.reshape(-1, phases, width)[:count]


def arrivals_below(queue: Batches, ladder: Array) -> Array:
    """Return the generator of the level below b and the phase, if each arrival that reaches b is followed by a descent.

    It is to batches what D[G] is to single customers.
    """
    rates = queue.rates
    landings = descents(ladder, queue.most + rates.largest_batch)
    generator = rates.D0 @ landings[: queue.most]
    for size, matrix in zip(rates.sizes, rates.matrices, strict=True):
        generator += matrix @ landings[size : size + queue.most]
    return generator.reshape(ladder.shape[1], -1)


def boundary_from(queue: Batches, arriving: Array, after_batches: Array, accuracy: float) -> Boundary:
    """Solve the chain below b. `arriving` is `arrivals_below`, and after_batches[k] is where a batch of k leads.

    The levels below `least` are watched in continuous time, and the others as the batches begin. The time that is
    not spent on full batches is 1 − ρ, which gives the scale.
    """
    phases = queue.rates.phases
    idle_states = queue.least * phases
    moves = np.vstack([arriving[:idle_states], *after_batches[queue.least : queue.most]])
    is_reachable = np.repeat(np.arange(queue.most) % queue.stride == 0, phases)
    weights: Array = np.zeros(len(moves))
    weights[is_reachable] = stationary(np.maximum(moves, 0)[np.ix_(is_reachable, is_reachable)])
    weights = weights.reshape(queue.most, phases)

    sizes = np.arange(queue.most)
    idle = weights[: queue.least]
    partial = weights * (sizes >= queue.least)[:, None]
    unused_time = queue.model.law.mean * (1 - sizes / queue.most)
    scale = (1 - queue.model.rho) / (idle.sum() + unused_time @ partial.sum(axis=1))
    served_in_partial = scale * sizes @ partial.sum(axis=1)
    full = max(queue.model.arrivals.arrival_rate - served_in_partial, 0) / queue.most
    return Boundary(scale * idle, scale * partial, float(full), accuracy)


def mean_waiting(queue: Batches, boundary: Boundary) -> Moment:
    """Return the mean number who are waiting, from the equation of the walk times v(z), to first order at z = 1."""
    model = queue.model
    variance = model.law.moment(2) - model.law.mean**2
    if math.isinf(variance):
        return Moment(math.inf, 0.0)
    rate = model.arrivals.arrival_rate
    chi2, v1 = PerronTerms.of(queue.rates, model.arrivals.pi[model.arrivals.recurrent])
    sizes = np.arange(queue.most + 1)
    times = queue.mean_times
    starts = np.append(boundary.partial.sum(axis=1), boundary.full)
    arriving_during = rate * (variance + times**2) / 2  # the time that those who arrive in a service spend in it
    idle = boundary.idle.sum(axis=0)
    waiting_while_idle = np.arange(queue.least) @ boundary.idle.sum(axis=1)

    # The mean number left behind by full batches, times their rate, is the sum of these terms over the drift.
    terms = np.concatenate(
        [
            starts * rate * arriving_during,
            -starts * sizes * (sizes - 1) / 2,
            (rate * times - sizes)[:-1] * (boundary.partial @ v1),
            [chi2, rate * waiting_while_idle, rate * idle @ v1],
        ]
    )
    behind_full = times[-1] * terms / (queue.most * (1 - model.rho))
    others = np.append(starts * arriving_during, times[:-1] * (boundary.partial @ v1))
    all_terms = np.concatenate([behind_full, others, [waiting_while_idle, idle @ v1]])
    from_full_rate = rate * queue.most * times[-1] / (1 - model.rho) / 2  # that rate is itself a difference
    cancelling = abs(all_terms).sum() + from_full_rate / queue.most
    return Moment(float(all_terms.sum()), float(_CANCELLATION_SAFETY * boundary.accuracy * cancelling))
