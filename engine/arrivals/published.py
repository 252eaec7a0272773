"""The arrival processes of the two papers by Nishimura and others, with their parameters left free."""

import random
from typing import Annotated

import numpy as np

from ..core import Array, ModelError, limits, register
from ..core.fields import RATE, Field, Positive, Real, Whole
from ..numerics.markov import communicating_classes
from .base import Arrivals
from .families import ArrivalRate

_LEAVES_HELP = "Each leaf is a cycle of three phases, with its own batch size."
_TOP_PHASE_HELP = "Phase j sends single arrivals at rate j, and a batch of j when it is left."
_SIZES_HELP = "They send batches of 1, 2, 4, …"
_SWITCHING_RATES = 0.0, 0.1, 1.0  # of Model 2, which takes each with the same probability


@register("cyclic_leaves", "Cyclic leaves (Model 1)")
class CyclicLeaves(Arrivals):
    """Model 1 of the Durand–Kerner paper: a silent root phase that leads to cycles of three phases.

    The first phase of leaf c sends batches of b^(c−1) at rate 1, and returns to the root at rate c. Every other
    transition of that leaf has rate c/a.

    Parameters
    ----------
    leaves : int
        The paper's C, the number of cycles.
    a : float
        How slowly the phases change.
    b : int
        The ratio between the batch sizes of successive leaves.

    Attributes
    ----------
    D, phases, arrival_rate, pi
        The matrices D_k by batch size, the number of phases, the customers per unit of time, and the stationary
        distribution of the phase.

    References
    ----------
    S. Nishimura, H. Tominaga and T. Shigeta, "A computational method for the boundary vector of a BMAP/G/1 queue",
    2006, equation (6.1).

    Examples
    --------
    >>> from spectralq import engine
    >>> list(engine.CyclicLeaves(leaves=3, a=2, b=10).D)
    [0, 1, 10, 100]
    """

    leaves: Annotated[int, Field("Leaves C", Whole(1, (limits.PHASES - 1) // 3), example=3, help=_LEAVES_HELP)]
    a: Annotated[float, Field("Slowness a", Positive(1e-12, 1e12), example=2, help="Leaf c switches at rate c/a.")]
    b: Annotated[int, Field("Base b", Whole(1, limits.BATCH_SIZE), example=10, help="The batches are 1, b, b², …")]

    def _prepare(self, notes: list[str]) -> None:
        if self.b ** (self.leaves - 1) > limits.BATCH_SIZE:
            largest = f"the largest batch, b^(leaves − 1) = {self.b}^{self.leaves - 1},"
            raise ModelError("b", f"{largest} is over the limit of {limits.BATCH_SIZE:,}; lower b or the leaves")
        phases = 3 * self.leaves + 1
        D0 = np.zeros((phases, phases))
        batches: dict[int, Array] = {}
        root = 0
        for c in range(1, self.leaves + 1):
            first, second, third = range(3 * c - 2, 3 * c + 1)
            D0[root, first] = D0[first, second] = D0[second, third] = D0[third, first] = c / self.a
            D0[first, root] = c
            size = self.b ** (c - 1)
            Dk = batches.setdefault(size, np.zeros_like(D0))
            Dk[first, first] = 1
        self._define("", D0, batches)


@register("random_switching", "Random switching (Model 2)")
class RandomSwitching(Arrivals):
    """Model 2 of the Durand–Kerner paper: phase i sends batches of 2^(i−1) at rate 1.

    Each rate between two phases is 0, 0.1 or 1 with equal probabilities. The rates are drawn again until every
    phase leads to every other.

    Parameters
    ----------
    phases : int
        The number of phases.
    seed : int
        It determines the rates, which are the same in every release.

    Attributes
    ----------
    D, phases, arrival_rate, pi
        The matrices D_k by batch size, the number of phases, the customers per unit of time, and the stationary
        distribution of the phase.

    References
    ----------
    S. Nishimura, H. Tominaga and T. Shigeta, "A computational method for the boundary vector of a BMAP/G/1 queue",
    2006, equation (6.2).

    Examples
    --------
    >>> from spectralq import engine
    >>> list(engine.RandomSwitching(phases=4, seed=1).D)
    [0, 1, 2, 4, 8]
    """

    phases: Annotated[int, Field("Phases", Whole(2, limits.BATCH_SIZE.bit_length()), example=10, help=_SIZES_HELP)]
    seed: Annotated[int, Field("Seed", Whole(0, 2**32 - 1), example=1, help="It draws the rates between the phases.")]

    def _prepare(self, notes: list[str]) -> None:
        # Saved models depend on this stream. Python promises never to change it, and NumPy makes no such promise.
        rng = random.Random(self.seed)
        while True:
            choices = [int(len(_SWITCHING_RATES) * rng.random()) for _ in range(self.phases**2)]
            D0 = np.take(_SWITCHING_RATES, choices).reshape(self.phases, self.phases)
            if len(communicating_classes(D0)) == 1:
                break
        batches = {2**i: np.diag(row) for i, row in enumerate(np.eye(self.phases))}
        self._define("", D0, batches)


@register("ring", "Ring of phases")
class Ring(Arrivals):
    """Poisson arrivals, written as a MAP whose phase moves round a ring. Its zeros are complex.

    Parameters
    ----------
    phases : int
        The length of the ring.
    rate : float
        The arrival rate, which is the same in every phase.
    step_rate : float
        The rate at which the phase moves on.

    Attributes
    ----------
    D, phases, arrival_rate, pi
        The matrices D_k by batch size, the number of phases, the customers per unit of time, and the stationary
        distribution of the phase.

    References
    ----------
    S. Nishimura and A. Harashima, "Newton's method for zero points of a matrix function and its applications to
    queueing models", 2000, Table 1.

    Examples
    --------
    >>> from spectralq import engine
    >>> round(engine.Ring(phases=7, rate=1, step_rate=2).arrival_rate, 12)
    1.0
    """

    phases: Annotated[int, Field("Phases", Whole(2, limits.PHASES), example=7)]
    rate: ArrivalRate
    step_rate: Annotated[float, Field("Step rate", Positive(), RATE, example=2, help="How fast the phase moves on.")]

    def _prepare(self, notes: list[str]) -> None:
        identity = np.eye(self.phases)
        self._define("rate", self.step_rate * np.roll(identity, 1, axis=1), {1: self.rate * identity})


@register("birth_death_batches", "Birth–death with batches")
class BirthDeathBatches(Arrivals):
    """A phase j = 0, …, m that steps up and down at rate 1. All the zeros are real.

    Phase j sends single arrivals at rate j, and a batch of j when it is left.

    Parameters
    ----------
    m : int
        The highest phase.

    Attributes
    ----------
    D, phases, arrival_rate, pi
        The matrices D_k by batch size, the number of phases, the customers per unit of time, and the stationary
        distribution of the phase.

    References
    ----------
    S. Nishimura and A. Harashima, "Newton's method for zero points of a matrix function and its applications to
    queueing models", 2000, Tables 3 and 4.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.BirthDeathBatches(m=10).phases
    11
    """

    m: Annotated[int, Field("Top phase m", Whole(1, 200), example=10, help=_TOP_PHASE_HELP)]

    def _prepare(self, notes: list[str]) -> None:
        size = self.m + 1
        steps = np.eye(size, k=1) + np.eye(size, k=-1)
        leaving = {j: steps * row[:, None] for j, row in enumerate(np.eye(size))}
        leaving[1] += np.diag(np.arange(size))
        self._define("m", leaving.pop(0), leaving)


@register("burst_cycle", "Bursts, then calm")
class BurstCycle(Arrivals):
    """A run of batches of one size, followed by a calm period of single arrivals.

    Parameters
    ----------
    bursts : int
        The number of batches in a run.
    batch : int
        Their size.
    burst_rate : float
        The rate at which they follow each other.
    calm_rate : float
        The arrival rate during the calm period.
    restart_rate : float
        The rate at which the calm period ends.

    Attributes
    ----------
    D, phases, arrival_rate, pi
        The matrices D_k by batch size, the number of phases, the customers per unit of time, and the stationary
        distribution of the phase.

    References
    ----------
    S. Nishimura and A. Harashima, "Newton's method for zero points of a matrix function and its applications to
    queueing models", 2000, Table 5.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.BurstCycle(bursts=3, batch=2, burst_rate=1, calm_rate=0.5, restart_rate=0.05).phases
    4
    """

    bursts: Annotated[int, Field("Bursts in a run", Whole(1, limits.PHASES - 1), example=3)]
    batch: Annotated[int, Field("Batch size", Whole(1, limits.BATCH_SIZE), example=2)]
    burst_rate: Annotated[float, Field("Burst rate", Positive(), RATE, example=1, sets_load=True)]
    calm_rate: Annotated[float, Field("Rate while calm", Real(0), RATE, example=0.5, sets_load=True)]
    restart_rate: Annotated[float, Field("Rate at which a calm ends", Positive(), RATE, example=0.05, step=0.01)]

    def _prepare(self, notes: list[str]) -> None:
        phases = self.bursts + 1  # the last one is the calm period
        D0 = np.zeros((phases, phases))
        D0[-1, 0] = self.restart_rate
        calm = np.zeros((phases, phases))
        calm[-1, -1] = self.calm_rate
        bursts = self.burst_rate * np.eye(phases, k=1)
        batches = {1: calm}
        batches[self.batch] = batches.get(self.batch, 0) + bursts
        self._define("", D0, batches)
