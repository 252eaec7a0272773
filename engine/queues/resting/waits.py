"""The transforms of the wait and of the sojourn for a server that rests.

With b = h(−s), the work that an arriving batch finds, with what remains of the rest, has the transform

    s·[ν·U1(−s) + U(−s)·νY(b)·V1(−s)]·(sI + D(b))⁻¹,

in the notation of `boundary`. A customer who arrives below the threshold must also wait for enough others. Without
vacations that time is independent of the work, given the phase. With both, no transform is known here.
"""

import numpy as np

from ...arrivals.generating_function import log_one_plus
from ...core import Array
from ...numerics.exponential import plus_identity
from ..model import Queue
from ..modified.series import polynomial_at
from ..single_server.transform import StationaryTransform, solve_deflated
from .boundary import Rest

_MOST_ATOMS = 300  # empirical: further ones are left to the inversion, which then reports a larger error near them
_NEGLIGIBLE_MASS = 1e-18  # of an atom
_SAME_TIME = 12  # the decimals, relative to the mean service time, to which equal sums of times agree


class RestingTimes:
    """The wait and the sojourn of one queue."""

    def __init__(self, model: Queue, queue: StationaryTransform, rest: Rest) -> None:
        self._model = model
        self._queue = queue
        self._rest = rest

    def stieltjes(self, s: Array, *, sojourn: bool) -> Array:
        """Evaluate E[e^(−sW)] at each s, for the wait or the `sojourn` W."""
        model = self._model
        queue = self._queue
        h1 = model.law.tail_transform(-s)
        log_b = log_one_plus(-s * h1)
        X, flow, v = queue.balanced(log_b)

        resting = polynomial_at(self._rest.dormant, log_b)
        if model.vacation:
            resting *= model.vacation.tail_transform(-s)[:, None]
        setup = model.setup.transform(-s) if model.setup else np.ones(len(s))
        if model.setup:
            resting = setup[:, None] * resting + np.outer(model.setup.tail_transform(-s), self._rest.emptying)

        system = plus_identity(X, s)
        work = solve_deflated(system, 1 / v - h1[:, None] * flow, s[:, None] * resting * v, resting.sum(axis=1), v)
        wait = (work * flow).sum(axis=1)
        if model.threshold > 1:
            wait += setup * self._below_threshold(s, log_b)
        own_service = model.law.transform(-s) if sojourn else 1
        return wait * own_service / queue.arrival_rate

    def _below_threshold(self, s: Array, log_b: Array) -> Array:
        """Return what the time until the threshold is reached adds to λ times the transform of the wait."""
        rates = self._queue.rates
        threshold = self._model.threshold
        stay = np.linalg.inv(s[:, None, None] * np.eye(rates.phases) - rates.D0)
        kinds = [(size, matrix) for size, matrix in zip(rates.sizes, rates.matrices, strict=True) if size < threshold]
        ahead_in_batch = [polynomial_at(np.ones((size, 1)), log_b)[:, 0] for size, _ in kinds]
        b = np.exp(log_b)

        # Entry m is the transform of the time until m more have arrived, less 1, by phase. Only the last few are kept.
        until: dict[int, Array] = {}
        total = np.zeros(len(s), complex)
        for missing in range(1, threshold + 1):
            onward = np.zeros((len(s), rates.phases), complex) - s[:, None]
            total *= b
            for (size, matrix), ahead in zip(kinds, ahead_in_batch, strict=True):
                if size < missing:
                    after_batch = until[missing - size] @ matrix.T
                    onward += after_batch
                    total += ahead * (after_batch @ self._rest.dormant[threshold - missing])
            until[missing] = np.einsum("nij,nj->ni", stay, onward)
            until.pop(missing - rates.largest_batch, None)
        return total

    def atoms(self, *, sojourn: bool) -> tuple[Array, Array]:
        """Return the atoms of the wait or of the `sojourn`, which belong to those whose batch ends the rest."""
        model = self._model
        shares = np.append([0.0] * sojourn, self._rest.first_in_line())
        service_values, service_masses = model.law.known_atoms
        values, masses = model.setup.known_atoms if model.setup else (np.zeros(1), np.ones(1))
        all_values = np.zeros(0)
        all_masses = np.zeros(0)
        for share in shares:
            if not len(values) or len(all_values) + len(values) > _MOST_ATOMS:
                break
            if share:
                all_values = np.append(all_values, values)
                all_masses = np.append(all_masses, share * masses)
            sums = np.add.outer(values, service_values).ravel()
            values, masses = self._merged(sums, np.outer(masses, service_masses).ravel())
        return all_values, all_masses

    def _merged(self, values: Array, masses: Array) -> tuple[Array, Array]:
        """Join the atoms that lie at one time, and drop those that are negligible."""
        rounded = (values / self._model.law.mean).round(_SAME_TIME)
        _, first, group = np.unique(rounded, return_index=True, return_inverse=True)
        merged = np.bincount(group, masses)
        kept = merged > _NEGLIGIBLE_MASS
        return values[first][kept], merged[kept]
