"""The first-passage matrix G of the BMAP/G/1 queue, by Newton's method.

G solves G = h(D[G]), where D[G] = Σ D_k Gᵏ and h(α) = E[e^{αS}] for the service time S (Lucantoni, 1991). Newton's
method is applied to the equivalent equation Z = D[h(Z)] for the generator Z = D[G]. In the eigenbasis of Z, the M²
linear equations of a step separate into M systems of size M, the number of phases. The eigenvectors serve only to
find the step. The residual is computed without them, so repeated or defective eigenvalues slow the convergence but
do not limit the accuracy.

Exactly one generator solves the equation, and every iterate is kept a generator. So any limit of the iteration is
the solution, and the caller need not supply a start. With many phases, the method of `many_phases` is tried first.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy

from ..arrivals.generating_function import GeneratingFunction, log_one_plus
from ..core import SolverError, report
from ..core.arrays import EPS, Array, chunks, diagonals, with_unit_row_sums, with_zero_row_sums
from ..numerics.anderson import stochastic_fixed_point
from ..numerics.ladders import refine_small_entries
from ..numerics.markov import reachable, stationary
from ..numerics.spectral import invert_eigenvectors
from ..service.base import ServiceLaw, transform_of
from . import many_phases
from .modes import Modes

_MOST_STEPS = 40  # empirical: Newton's method usually takes three to eight steps
_MOST_STEPS_FROM_BELOW = 80  # empirical: from G = 0 it takes more
_PATIENCE = 14  # empirical: after this many steps, an iteration that is still far off is in a cycle
_FAR_OFF = 0.1  # empirical: it is far off if its relative change is larger than this
_NEAR = 1e-4  # empirical: below this relative change, g is computed and its change is tested too
_CONVERGED = 1e-13  # empirical: the relative change at which the iteration stops
_STAGNANT = 1e-6  # empirical: a smaller change that no longer halves is rounding error
_ROUNDING = 100 * EPS  # so is a larger change, which very slow phases cause, if the relative residual is below this
_ACCEPTED = 1e-11  # where the quasi-Newton method ends with a larger change, Newton's method may do better
_START_TOLERANCE = 1e-9  # empirical: the relative step at which the iteration from below is close enough to be a start
_WARM_STEPS = 10  # the most steps from the solution of a similar queue
_WARM_TOLERANCE = 1e-4  # the relative change that ends those steps; the error after the last is about its square
_SMALL_RATE = 1e-3  # empirical: changes of smaller rates are measured against this fraction of their row's rate
_WORST_CONDITION = 1e7  # empirical: eigenvectors that are worse conditioned give useless Newton steps
_PERTURBATIONS = (0, 1e-9, 1e-6, 1e-3)  # empirical: relative sizes, tried in turn to improve that condition
_CLOSE_EIGENVALUES = 1e-7  # at this relative distance a divided difference has lost half its digits


@dataclass(frozen=True)
class Passage:
    """The first-passage matrix, with measures of its accuracy.

    Attributes
    ----------
    G
        G[i, j] is the probability that a busy period begun by one customer in phase i ends in phase j.
    g
        The stationary vector of G.
    generator
        The generator D[G].
    error
        The last relative change of D[G] or of g, as an estimate of the error.
    residual
        The residual of the equation for G.
    stochastic_error
        The largest error in a row sum of G, or negative entry, before either was corrected.
    method
        The iteration that found D[G], for independent service times.
    """

    G: Array
    g: Array
    generator: Array
    error: float
    residual: float
    stochastic_error: float
    method: str = "Newton's method"


def first_passage(rates: GeneratingFunction, law: ServiceLaw) -> Passage:
    """Compute G for independent service times. Raises SolverError if no start leads to convergence."""
    if rates.phases == 1:
        return Passage(np.ones((1, 1)), np.ones(1), np.zeros((1, 1)), EPS, 0.0, 0.0)
    with np.errstate(all="ignore"):  # if the iteration diverges, the next start is tried
        for passage in _Equation(rates, law).attempts():
            if passage is not None:
                return passage
    raise SolverError("Newton's method did not converge to the first-passage matrix G from any start")


def passage_near(rates: GeneratingFunction, law: ServiceLaw, generator: Array) -> Passage:
    """Compute G to about eight digits, starting from `generator`, the D[G] of a similar queue."""
    with np.errstate(all="ignore"):
        passage = _Equation(rates, law).converge(generator, _WARM_STEPS, _WARM_TOLERANCE)
        return passage or first_passage(rates, law)


def generator_changes(rates: GeneratingFunction, law: ServiceLaw, generator: Array, changes: Array) -> Array:
    """Compute the first-order change of `generator` = D[G] for each of a stack of small `changes` Σ ΔD_k Gᵏ."""
    return _Equation(rates, law).newton_step(generator, changes, stochastic=True)


def newton_correction(rates: GeneratingFunction, law: ServiceLaw, Z: Array, residual: Array) -> Array:
    """Compute Newton's step for Z = D[h(Z)] from its `residual`, where Z need be neither a generator nor real."""
    return _Equation(rates, law).newton_step(Z, residual, stochastic=False)


def rough_generator(rates: GeneratingFunction, law: ServiceLaw, steps: int) -> Array:
    """Approximate D[G] by some steps of the fixed-point iteration G ← h(D[G]) from G = I."""
    return _Equation(rates, law).rough(steps)


def passage_with_modes(rates: GeneratingFunction, modes: Modes) -> Passage:
    """Compute G for correlated service, by fixed-point iteration with Anderson's acceleration.

    The equation is G = ∫ (dH(t) ⊗ I) e^{D[G]t}, where H is the semi-Markov kernel of the service times (Lucantoni
    and Neuts, 1994).
    """
    size = rates.phases
    count = modes.count
    joint = GeneratingFunction(modes.expand(rates.generator), rates.sizes, modes.expand(rates.matrices))
    moves = np.kron(modes.P, np.eye(size))
    possible = reachable(joint.generator + moves)

    def image(G: Array, stochastic: bool = True) -> Array:
        Z = passage_generator(joint, G, stochastic=stochastic)
        H = modes.matrix_tail_transform(Z).reshape(count, len(Z), count, len(Z)).swapaxes(1, 2)
        growth = (Z @ H).reshape(count, count, count, size, -1)
        return moves + np.einsum("pqqij->pij", growth).reshape(Z.shape)

    def clipped_image(G: Array) -> Array:
        return np.maximum(image(G), 0) * possible

    def stochastic_image(G: Array) -> Array:
        return with_unit_row_sums(clipped_image(G))

    G, error = stochastic_fixed_point(clipped_image, moves, "Finding G", monotone=partial(image, stochastic=False))
    G, _ = refine_small_entries(stochastic_image, G)
    Z = passage_generator(joint, G, stochastic=True)
    unclipped = image(G)
    residual = float(abs(unclipped - G).max())
    return Passage(G, stationary(Z), Z, error, residual, _stochastic_error(unclipped))


def passage_generator(rates: GeneratingFunction, G: Array, *, stochastic: bool) -> Array:
    """Compute D[G], or a stack of them. A `stochastic` G has the diagonal from the row sums, without cancellation."""
    if stochastic:
        G = with_unit_row_sums(G)
    total = rates.D0 + np.zeros_like(G)
    power = np.eye(rates.phases)
    exponent = 0
    for size, matrix in zip(rates.sizes, rates.matrices, strict=True):
        power = power @ np.linalg.matrix_power(G, size - exponent)
        exponent = size
        if stochastic:
            power = with_unit_row_sums(power)
        total += matrix @ power
    return with_zero_row_sums(total) if stochastic else total


def _stochastic_error(G: Array) -> float:
    """Measure how far G is from a stochastic matrix."""
    row_sum_error = abs(G.sum(axis=1) - 1).max()
    return float(max(row_sum_error, -G.min()))


class _Equation:
    """The equation Z = D[h(Z)] for the generator Z = D[G], with Newton's method for it."""

    def __init__(self, rates: GeneratingFunction, law: ServiceLaw) -> None:
        self._rates = rates
        self._law = law
        self._possible = reachable(rates.generator)
        self._row_rates = abs(rates.D0.diagonal())
        self._steps = 0

    def rough(self, steps: int) -> Array:
        """Take some steps of the fixed-point iteration Z ← D[h(Z)] from Z = D(1)."""
        Z = self._rates.generator
        for _ in range(steps):
            Z = self._image(Z)
        return Z

    def attempts(self) -> Iterator[Passage | None]:
        """Yield the outcome of each method and start, the quickest first."""
        if many_phases.suits(self._rates, self._law):
            yield self._by_quasi_newton()
        yield from map(self.converge, self.starts())

    def _by_quasi_newton(self) -> Passage | None:
        iterates = many_phases.quasi_newton(self._rates, self._law)
        if iterates is None:
            return None
        Z, previous, change = iterates
        g = stationary(Z)
        g_change = float(abs(g - stationary(previous)).max())
        change = max(change, g_change)
        if change < _ACCEPTED:
            return replace(self._result(Z, g, change), method="a quasi-Newton method")
        return None

    def starts(self) -> Iterator[Array]:
        """Yield a cheap start that nearly always leads to convergence, and then a safe one.

        The safe start comes from Newton's method from G = 0, whose iterates increase monotonically to the solution
        (Latouche, 1994).
        """
        yield self.rough(2)
        Z = self._rates.D0
        for _ in range(_MOST_STEPS_FROM_BELOW):
            residual = self._image(Z, stochastic=False) - Z
            step = self.newton_step(Z, residual, stochastic=False)
            if not np.isfinite(step).all() or abs(step).max() < _START_TOLERANCE * abs(Z).max():
                break
            Z = self._nonnegative(Z + step)
            diagonals(Z)[...] -= np.maximum(Z.sum(axis=1), 0)
        yield self._image(with_zero_row_sums(Z))

    def converge(self, Z: Array, most_steps: int = _MOST_STEPS, tolerance: float = _CONVERGED) -> Passage | None:
        """Run Newton's method from Z. Returns None if it diverges, cycles or runs out of steps.

        The change of g is tested as well as that of Z, because very small rates hardly affect the step and yet may
        determine g.
        """
        last_change = np.inf
        g = None
        for taken in range(most_steps):
            residual = self._image(Z) - Z
            step = self.newton_step(Z, residual, stochastic=True)
            if not np.isfinite(step).all():
                return None
            previous = Z
            Z = with_zero_row_sums(self._nonnegative(Z + step))
            scale = abs(previous) + _SMALL_RATE * self._row_rates[:, None]
            change = float((abs(step) / scale).max())
            if change < _NEAR:
                previous_g = stationary(previous) if g is None else g
                g = stationary(Z)
                change = max(change, float(abs(g - previous_g).max()))
                rounding_error = _ROUNDING * scale.max(axis=1, keepdims=True)
                is_noise = change < _STAGNANT or (abs(residual) <= rounding_error).all()
                has_stalled = change > last_change / 2
                if change < tolerance or (has_stalled and is_noise):
                    return self._result(Z, g, change)
            if taken >= _PATIENCE and change > _FAR_OFF:
                break
            last_change = change
        return None

    def _result(self, Z: Array, g: Array, change: float) -> Passage:
        unclipped = transform_of(self._law, Z)
        G = self._clipped(unclipped)
        image = passage_generator(self._rates, G, stochastic=True)
        residuals = abs(image - Z).sum(axis=1) / self._row_rates
        return Passage(G, g, Z, max(change, EPS), float(residuals.max()), _stochastic_error(unclipped))

    def _image(self, Z: Array, *, stochastic: bool = True) -> Array:
        """Compute D[h(Z)]."""
        G = self._clipped(transform_of(self._law, Z))
        return passage_generator(self._rates, G, stochastic=stochastic)

    def _clipped(self, G: Array) -> Array:
        """Put zeros in G where it is negative by rounding, and where no path joins two phases."""
        return np.maximum(G, 0) * self._possible

    def _nonnegative(self, Z: Array) -> Array:
        """Raise each rate of Z to that of D_0, as holds in every D[G], and zero it where no path joins two phases."""
        return np.maximum(Z, self._rates.D0) * self._possible

    def newton_step(self, Z: Array, residual: Array, *, stochastic: bool) -> Array:
        """Solve E − Σ D_k ∂(hᵏ)(Z)[E] = residual for the step E, where ∂ is the Fréchet derivative.

        With V the eigenvectors of Z, each column of E·V solves a system of its own. If G is `stochastic`, the rows
        of E sum to zero, so the column for the eigenvalue 0 is known to vanish. Leaving it out keeps the step well
        conditioned as the load tends to 1.
        """
        report("Finding G", 1 - 0.8**self._steps)
        self._steps += 1
        if not np.isfinite(residual).all():
            return residual
        values, V, inverse = self._eigenbasis(Z)
        slopes = self._divided_differences(values)
        moved = (self._rates.matrices @ V).transpose(2, 0, 1)  # axes: eigenvector, batch size, phase
        right = (residual @ V).reshape(-1, *Z.shape).T  # `residual` may be a stack
        columns = np.arange(len(Z))
        if stochastic:
            columns = np.delete(columns, abs(values).argmin())
        coordinates = np.zeros_like(right)  # of the step, in the eigenbasis
        for part in chunks(len(columns), Z.size):
            j = columns[part]
            systems = V - (slopes[:, j] @ moved).transpose(1, 2, 0)
            try:
                coordinates[j] = np.linalg.solve(systems, right[j])
            except np.linalg.LinAlgError:
                return np.full(residual.shape, np.nan)
        step = (V @ coordinates.T @ inverse).reshape(residual.shape)
        return step if np.iscomplexobj(Z) else step.real

    def _eigenbasis(self, Z: Array) -> tuple[Array, Array, Array]:
        """Return the eigenvalues of Z, its eigenvectors V, and V⁻¹.

        If Z is nearly defective, they are those of a randomly perturbed generator (Davies, 2007).
        """
        for perturbation in _PERTURBATIONS:
            perturbed = Z
            if perturbation:
                uniforms = np.random.default_rng(0).random(Z.shape)
                random_rates = uniforms * abs(Z.diagonal())[:, None] / len(Z)
                perturbed = Z + perturbation * with_zero_row_sums(random_rates)
            values, V = np.linalg.eig(perturbed)
            inverse, condition = invert_eigenvectors(V)
            if condition < _WORST_CONDITION:
                break
        return values - np.maximum(values.real, 0), V, inverse

    def _divided_differences(self, values: Array) -> Array:
        """Return the array whose entry [i, j, k] is the divided difference of h^sizes[k] at eigenvalues i and j."""
        sizes = self._rates.sizes
        log_h = log_one_plus(values * self._law.tail_transform(values))
        powers = scipy.special.expm1(np.outer(log_h, sizes))
        tangents = sizes * np.exp(np.outer(log_h, sizes - 1)) * self._law.transform(values, 1)[:, None]
        gaps = values[:, None] - values
        close = (abs(gaps) <= _CLOSE_EIGENVALUES * abs(values))[..., None]
        chords = (powers[:, None] - powers) / np.where(close, 1.0, gaps[..., None])
        slopes = np.where(close, tangents, chords)
        return slopes if np.iscomplexobj(values) else slopes.real
