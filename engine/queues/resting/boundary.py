"""The time that a resting server spends with each number of customers present.

A rest begins when the system empties, at the rate ν by phase. Until the server decides to start it is dormant, and Y_k
counts, for each k below the threshold, the vacations that begin with k present, or without vacations the time with k
present. With V1 and U1 the transforms of the tails of a vacation and of the setup, the time at rest by number is

    T(z) = νY(z)·V1(D(z)) + E(z)·U1(D(z)),    E(z) = ν + νY(z)·D(z)·V1(D(z)),

where E(z) is the rate of setups by the number present, and V1 = I without vacations. The solution is otherwise that
of the plain queue, with T(z) in the place of (1 − ρ)g. In particular T[G] = (1 − ρ)g, which gives ν.

References
----------
D. M. Lucantoni, K. S. Meier-Hellstern and M. F. Neuts, "A single-server queue with server vacations and a class of
    non-renewal arrival processes", 1990.
"""

import math

import numpy as np

from ...arrivals.generating_function import GeneratingFunction
from ...core import Moment, report
from ...core.arrays import EPS, Array
from ...numerics.elimination import fundamental_matrix
from ...numerics.exponential import plus_identity
from ...numerics.ladders import horner_sums
from ...service.base import ServiceLaw
from ..cauchy import growth_blocks
from ..model import Queue
from ..modified.series import PerronTerms, polynomial_at
from ..passage import passage_generator
from ..single_server.transform import StationaryTransform

_BLOCK_ROUNDING = 50 * EPS  # empirical: the relative error of the Y_k
_CANCELLATION_SAFETY = 10  # empirical: the error of the mean, in the errors of the terms that cancel in it
_REPORT_EVERY = 256  # the levels between two reports of progress


class Rest:
    """The boundary probabilities of a queue whose server rests.

    Attributes
    ----------
    emptying : ndarray
        ν, the rate at which the system empties, by phase.
    dormant : ndarray
        The vectors νY_k.
    accuracy : float
        Their relative error.
    """

    def __init__(self, model: Queue, queue: StationaryTransform, G: Array) -> None:
        self._model = model
        self._queue = queue
        Y = _dormant_blocks(queue.rates, model.vacation, model.threshold)
        Z = passage_generator(queue.rates, G, stochastic=True)
        at_rest = self._time_at_rest(np.eye(len(G)), horner_sums(Y, G)[0], Z)
        durations = at_rest.sum(axis=1)
        ending_phases = at_rest / durations[:, None]
        shares = np.linalg.solve(ending_phases.T, (1 - queue.rho) * queue.g)
        self.emptying = np.maximum(shares, 0) / durations
        self.dormant = self.emptying @ Y
        # A long rest forgets its first phase, so ν may be less accurate than g. But then it matters as much less.
        self.accuracy = queue.accuracy + _BLOCK_ROUNDING * math.sqrt(model.threshold * len(G))
        self.rate_error = self.accuracy * float(np.linalg.cond(ending_phases, 1))

    def resting(self, y: Array, X: Array, v: Array) -> Array:
        """Evaluate T(z)V at z = eʸ, given X = V⁻¹D(z)V and the diagonal of the balancing matrix V."""
        dormant = polynomial_at(self.dormant, y) * v
        return self._time_at_rest(self.emptying * v, dormant[:, None], X)[:, 0]

    def _time_at_rest(self, emptying: Array, dormant: Array, X: Array) -> Array:
        """Return T from ν, νY and D, or from their values at the matrix G."""
        vacation = self._model.vacation
        setup = self._model.setup
        before_setup = dormant @ vacation.matrix_tail_transform(X) if vacation else dormant
        if not setup:
            return before_setup
        setups = emptying + before_setup @ X
        return before_setup + setups @ setup.matrix_tail_transform(X)

    def mean_waiting(self) -> Moment:
        """Return the mean number who are waiting, from the first derivative of q(z)v(z) at z = 1."""
        model = self._model
        queue = self._queue
        rate = queue.arrival_rate
        chi2, v1 = PerronTerms.of(queue.rates, queue.pi)
        vacation_mean = model.vacation.mean if model.vacation else 1.0
        setup_mean = model.setup.mean if model.setup else 0.0
        dormant = self.dormant.sum(axis=0)
        levels = np.arange(model.threshold) @ self.dormant.sum(axis=1)

        remainders = (
            dormant.sum() * _half_square(model.vacation)
            + self.emptying.sum() * _half_square(model.setup)
            + rate * _half_square(model.law)
        )
        before_setup = vacation_mean * (levels + rate * dormant.sum() * setup_mean)
        without_phases = before_setup + rate * remainders
        by_starting_phase = vacation_mean * dormant + setup_mean * self.emptying
        from_bursts = chi2 * model.law.mean + by_starting_phase @ v1
        cancelling = abs(chi2) * model.law.mean + by_starting_phase @ abs(v1)

        idle = 1 - queue.rho
        error = self.accuracy * (without_phases + _CANCELLATION_SAFETY * cancelling)
        if math.isinf(without_phases):
            return Moment(math.inf, 0.0)
        return Moment(float(without_phases + from_bursts) / idle, float(error) / idle)

    def first_in_line(self) -> Array:
        """Return, for each m, the share of the customers whose batch reaches the threshold with m ahead of them.

        Such a customer waits for exactly the setup and m services. With vacations there is none.
        """
        rates = self._queue.rates
        threshold = self._model.threshold
        shares = np.zeros(threshold + rates.largest_batch - 1)
        if self._model.vacation:
            return shares
        for size, batch_rates in zip(rates.sizes, rates.batch_rates, strict=True):
            first = max(threshold - size, 0)
            by_level = self.dormant[first:] @ batch_rates / self._queue.arrival_rate
            shares[first : threshold + size - 1] += np.convolve(by_level, np.ones(size))
        return shares


def _half_square(law: ServiceLaw | None) -> float:
    return law.moment(2) / 2 if law else 0.0


def _dormant_blocks(rates: GeneratingFunction, vacation: ServiceLaw | None, threshold: int) -> Array:
    """Return the Y_k, which are the first coefficients of (I − V(z))⁻¹, or without vacations those of (−D(z))⁻¹."""
    leaving = rates.batch_rates.sum(axis=0)
    if vacation:
        tail_transform = vacation.matrix_tail_transform(rates.D0)
        stay = fundamental_matrix(plus_identity(rates.D0 @ tail_transform), tail_transform @ leaving)
        arriving = np.maximum(growth_blocks(rates, vacation, threshold)[1:], 0)
    else:
        stay = fundamental_matrix(rates.D0, leaving)
        arriving = rates.blocks(threshold)[1:threshold]

    rises = (arriving @ stay)[::-1].reshape(-1, rates.phases)  # stacked from the largest rise to the smallest
    Y = np.zeros((rates.phases, threshold * rates.phases))  # side by side
    Y[:, : rates.phases] = stay
    for level in range(1, threshold):
        if level % _REPORT_EVERY == 0:
            report("Waiting for the threshold", level / threshold)
        end = level * rates.phases
        reach = min(end, len(rises))
        Y[:, end : end + rates.phases] = Y[:, end - reach : end] @ rises[len(rises) - reach :]
    return Y.reshape(rates.phases, threshold, rates.phases).swapaxes(0, 1)
