"""The solvers for chains of M/G/1 and G/M/1 type."""

import math
from collections.abc import Iterator
from functools import cache
from typing import ClassVar

import numpy as np

from ..core import Aim, Check, Curve, ModelError, Result, Solution, Solver, lazy, product_flops, seconds_for
from ..core.arrays import EPS, Array, read_only
from ..core.tolerances import CHECK_TOLERANCE, LOG_OVERFLOW, TINY
from ..distributions.counts import CountDistribution, PhaseSplit
from ..distributions.levels import level_checks, level_distribution, levels_by_phase
from ..numerics.eigen import eigenpairs
from ..numerics.ladders import descend, horner_sums
from ..numerics.markov import only_closed_class, stationary
from ..numerics.ramaswami import RamaswamiRecursion
from .equation import Root, as_rates, first_passage, rate_matrix
from .model import GM1Type, LevelChain, MG1Type

_WORST_CONDITION = 1e11  # beyond this, the zeros' equations for level 0 leave fewer than five digits
_CONDITION_POWER = 1.5  # empirical: their error grows as this power of the worst condition number among their parts
_ROUNDING_ERROR = 20 * EPS  # empirical: the relative error that rounding adds to that of G or R
_CHECK_ROUNDING = 100 * EPS  # empirical: what a check allows for each unit of a condition number
_TEST_POINTS = (0, 1, -0.7, 0.4 + 0.8j)  # arbitrary values of ξ at which the factorisation is checked

# These counts are empirical. Each step of Newton's method solves one linear system for every phase.
_NEWTON_STEPS = 20  # on the plain and the shifted equation together
_SYSTEM_CALLS = 50  # the calls of NumPy for one system
_SYSTEM_PRODUCTS = 50  # one system, with its share of the rest of the step, takes as long as so many matrix products
_BLOCK_CALLS = 5  # the calls of NumPy that each block adds to a system
_BLOCK_FLOPS = 20  # the operations that each entry of a block adds to a system


class _LevelChainSolver(Solver):
    def cost(self, model: LevelChain) -> float:
        phases = len(model.A[0])
        blocks = len(model.A)
        systems = _NEWTON_STEPS * phases
        calls = _SYSTEM_CALLS + _BLOCK_CALLS * blocks
        flops = _SYSTEM_PRODUCTS * product_flops(phases) + _BLOCK_FLOPS * blocks * phases**2
        return systems * seconds_for(calls=calls, flops=flops)


class MG1Solver(_LevelChainSolver):
    """Solves a chain of M/G/1 type through its matrix G and Ramaswami's recursion."""

    model_type = MG1Type
    name = "mg1-type"

    def solve(self, model: MG1Type, aim: Aim) -> "MG1Solution":
        return MG1Solution(model, aim)


class GM1Solver(_LevelChainSolver):
    """Solves a chain of G/M/1 type through its rate matrix R."""

    model_type = GM1Type
    name = "gm1-type"
    handles = frozenset({"B_up", "B_local"})

    def solve(self, model: GM1Type, aim: Aim) -> "GM1Solution":
        return GM1Solution(model, aim)


class LevelsSolution(Solution):
    """What the solutions of both types of chain share. A subclass gives `_matrix` and `_levels`."""

    model: LevelChain
    curves: ClassVar = {"pi": Curve("probability", "level", "pmf")}
    _matrix: Root
    _levels: tuple[RamaswamiRecursion, Array]  # the recursion, and level 0 by phase up to a factor

    @lazy
    def level(self) -> CountDistribution:
        """The stationary distribution of the level."""
        recursion, boundary = self._levels

        @cache
        def split() -> PhaseSplit:
            if len(boundary) != recursion.size:
                raise ModelError("by_phase", "level 0 has phases of its own; its probabilities are in `boundary`")
            return levels_by_phase(recursion, np.arange(recursion.size), recursion.size)

        accuracy = (self._matrix.error + _ROUNDING_ERROR) * recursion.amplification
        bias = recursion.bias(self._matrix.unsettled)
        return level_distribution("Level", recursion, np.ones((1, recursion.size)), accuracy, split, bias)

    @lazy
    def boundary(self) -> Array:
        """The probabilities of level 0, by phase."""
        recursion, boundary = self._levels
        phase_shares = boundary / (boundary.sum() or 1)
        return read_only(phase_shares * recursion.first[0].sum())

    @lazy
    def z0(self) -> float | None:
        """The decay rate of the probabilities of the levels."""
        recursion, _ = self._levels
        return math.exp(recursion.tilt) if recursion.has_pole else None

    def results(self) -> dict[str, Result]:
        return {
            "drift": Result("Drift", self.model.drift),
            "mean_level": Result("Mean level", self.level.mean_with_error().value),
            "z0": Result("Decay rate z₀", self.z0),
        }

    @lazy
    def _A(self) -> Array:
        return as_rates(self.model.A, 1, 3)

    def _remarks(self) -> Iterator[str]:
        if self.z0 is None:
            yield "The probabilities of the levels end, or fall faster than geometrically, so there is no z0."


class MG1Solution(LevelsSolution):
    """The stationary behaviour of a chain of M/G/1 type.

    Attributes
    ----------
    G : ndarray
        Entry (i, j) is the probability that the chain, from phase i, first reaches the level below in phase j.
    zeros, null_vectors, multiplicities, residuals : ndarray
        The zeros of det(zI − a(z)) in the unit disc, which are the eigenvalues of G; a column for each; how often
        each is repeated; and how far each is from solving the equation.
    level : CountDistribution
        The stationary distribution of the level.
    boundary : ndarray
        The probabilities of level 0, by phase.
    z0 : float or None
        The decay rate: the probabilities of the levels fall as z0⁻ⁿ.
    model, method, checks, warnings
        The chain, how it was solved, what was verified, and what the user should know.

    References
    ----------
    V. Ramaswami, "A stable recursion for the steady state vector in Markov chains of M/G/1 type", 1988.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.solve(engine.example("mg1-origin")).G.round(9).tolist()
    [[1.0, 0.0], [1.0, 0.0]]
    """

    model: MG1Type
    method = "G by Newton's method with a shift; the zeros as its eigenvalues; the levels by Ramaswami's recursion"
    G = lazy(lambda self: read_only(self._matrix.matrix))
    zeros = lazy(lambda self: self._eigenpairs[0])
    null_vectors = lazy(lambda self: self._eigenpairs[1])
    multiplicities = lazy(lambda self: self._eigenpairs[2])

    @lazy
    def residuals(self) -> Array:
        """The largest entry of (zI − a(z))η for each zero z and its null vector η."""
        return read_only(abs(_applied(self._scaled, self.zeros, self.null_vectors)).max(axis=0))

    def results(self) -> dict[str, Result]:
        return super().results() | {"G": Result("G", self.G), "zeros_z": Result("z", self.zeros + 0j, "zero")}

    def boundary_from_zeros(self) -> tuple[Array, float] | None:
        """Return level 0 by Proposition 1 of Nishimura and Harashima (2000), and its equations' condition number.

        It is None if the null vectors are dependent. `boundary` solves the same equations written
        with G, which needs no such assumption.
        """
        B = as_rates(self.model.B, 0, 2)
        pi = self.model.phase_law
        rate = -2 * min(self._A[1].min(), B[0].min())
        a = self._A / rate  # the coefficients of a(z) − zI for the uniformised chain
        b = B / rate  # and those of b(z) − I
        a_slope = _slope_at_one(a)
        b_slope = _slope_at_one(b)
        system = _applied(b, self.zeros, self.null_vectors)
        deviation = np.linalg.solve(pi - a.sum(axis=0), a_slope + 1)
        system[:, 0] = (b.sum(axis=0) - a.sum(axis=0)) @ deviation + b_slope - a_slope  # equation (20)
        norms = abs(system).max(axis=0) + TINY
        conditions = np.linalg.cond(system / norms), np.linalg.cond(self.null_vectors), 1 / norms.min()
        condition = max(conditions) ** _CONDITION_POWER
        if not condition < _WORST_CONDITION:
            return None
        drift = pi @ a_slope
        right_side = np.eye(len(self.G))[0] * -drift
        return np.linalg.solve(system.T, right_side).real, float(condition)

    @lazy
    def _matrix(self) -> Root:
        return first_passage(self.model)

    @lazy
    def _eigenpairs(self) -> list[Array]:
        return [read_only(part) for part in eigenpairs(self.G, 1.0)]

    @lazy
    def _scaled(self) -> Array:
        return self._A / -self._A[1].diagonal()[:, None]

    @lazy
    def _levels(self) -> tuple[RamaswamiRecursion, Array]:
        jumps = horner_sums(as_rates(self.model.B, 0, 2), self.G)
        descent = descend(self._A, self.G)
        _require_one_closed_class(jumps[0], "phase")
        boundary = stationary(jumps[0])
        first_visits = boundary @ jumps[1:] @ descent.visits
        return RamaswamiRecursion(boundary[None], first_visits, descent.R), boundary

    def _checks(self) -> Iterator[Check]:
        recursion, _ = self._levels
        residual = horner_sums(self._scaled, self.G)[0]
        yield Check("G_residual", "G solves its equation", float(abs(residual).max()))
        yield Check("G_stochastic", "G is stochastic", float(abs(self.G.sum(axis=1) - 1).max()))
        yield Check("converged", "G has converged", self._matrix.error)
        yield Check("zero_residual", "every zero has a null vector", float(self.residuals.max()))
        from_zeros = self.boundary_from_zeros()
        if from_zeros:
            boundary, condition = from_zeros
            gap = float(abs(boundary - self.boundary).max() / self.boundary.sum())
            slack = _CHECK_ROUNDING * (condition + recursion.amplification)
            yield Check("boundary", "the zeros give the same level 0 (Proposition 1)", gap, CHECK_TOLERANCE + slack)
        yield from level_checks(recursion, self.level)


class GM1Solution(LevelsSolution):
    """The stationary behaviour of a chain of G/M/1 type, which is matrix-geometric: π_{n+1} = π_n R.

    Attributes
    ----------
    R : ndarray
        The rate matrix: the time spent one level up, for each unit of time spent in a level.
    eigenvalues, eta : ndarray, float
        The eigenvalues of R, and its spectral radius.
    det_R, det_bound, eigenvalue_bound : float
        The absolute value of det R, and the upper bounds on it and on the smallest eigenvalue. They may be infinite.
    level : CountDistribution
        The stationary distribution of the level.
    boundary : ndarray
        The probabilities of level 0, by phase.
    z0 : float or None
        The decay rate: the probabilities of the levels fall as z0⁻ⁿ.
    model, method, checks, warnings
        The chain, how it was solved, what was verified, and what the user should know.

    References
    ----------
    R. M. Garimella and A. Rumyantsev, "On rate matrix R of G/M/1-type Markov process".

    Examples
    --------
    >>> from spectralq import engine
    >>> solution = engine.solve(engine.example("gm1-type"))
    >>> solution.det_R <= solution.det_bound
    True
    """

    model: GM1Type
    method = "R by Newton's method with a shift; levels 0 and 1 by elimination; the rest matrix-geometric"
    R = lazy(lambda self: read_only(self._matrix.matrix))
    eigenvalues = lazy(lambda self: read_only(eigenpairs(self.R)[0]))
    eta = lazy(lambda self: float(abs(self.eigenvalues).max()))
    det_bound = lazy(lambda self: _exp_or_infinity(self._log_bound))
    eigenvalue_bound = lazy(lambda self: _exp_or_infinity(self._log_bound / len(self.R)))

    @lazy
    def det_R(self) -> float:
        """|det R|, from A_0 = −R·E_0, equation (13). Those two determinants keep digits that R's own would lose."""
        return math.exp(_log_det(self.model.A[0]) - np.linalg.slogdet(self._E[0])[1])

    def results(self) -> dict[str, Result]:
        return super().results() | {
            "R": Result("R", self.R),
            "eta": Result("Spectral radius η", self.eta),
            "det_R": Result("|det R|", self.det_R),
            "det_bound": Result("Bound on |det R|", self.det_bound),
            "eigenvalue_bound": Result("Bound on the smallest eigenvalue", self.eigenvalue_bound),
            "eigenvalues": Result("value", self.eigenvalues + 0j, "eigenvalue of R"),
        }

    @lazy
    def _matrix(self) -> Root:
        return rate_matrix(self.model)

    @lazy
    def _E(self) -> Array:
        """E_k = Σ_{j>k} R^(j−k−1) A_j, the coefficients of the factor J(ξ, R)."""
        return horner_sums(self._A.transpose(0, 2, 1), self.R.T).transpose(0, 2, 1)[1:]

    @lazy
    def _log_bound(self) -> float:
        log_down = _log_det(self._A[2:].sum(axis=0))
        if log_down > -math.inf:
            return _log_det(self.model.A[0]) - log_down
        return math.inf

    @lazy
    def _levels(self) -> tuple[RamaswamiRecursion, Array]:
        model = self.model
        R = self.R
        size = len(R)
        boundary_size = len(model.B[0])
        falls = np.zeros((size, boundary_size))
        for block in model.B[:0:-1]:
            falls = block + R @ falls
        local = self._E[0] if model.B_local is None else model.B_local + R @ self._E[1]
        censored = np.block([[model.B[0], model.rise], [falls, local]])
        _require_one_closed_class(censored, "state")
        boundary, level_1 = np.split(stationary(censored), [boundary_size])
        # If level 0 has phases of its own, the recursion is given only their sum.
        level_0 = boundary if boundary_size == size else np.eye(size)[0] * boundary.sum()
        return RamaswamiRecursion(level_0[None], level_1[None], R[None]), boundary

    def _checks(self) -> Iterator[Check]:
        recursion, _ = self._levels
        scale = abs(self._A).max()
        yield Check("converged", "R has converged", self._matrix.error)
        gap = max(self._factorisation_gap(xi) for xi in _TEST_POINTS)
        yield Check("factorisation", "Σ ξᵏA_k = (ξI − R)·J(ξ, R), equation (7)", float(gap / scale))
        row_sums = self._E.sum(axis=(0, 2))
        yield Check("minimal", "J(1, R)·1 = 0, so the root 1 is not R's", float(abs(row_sums).max() / scale))
        excess = self.det_R / self.det_bound - 1 if self.det_bound else self.det_R
        yield Check("det_bound", "|det R| is within its bound", max(excess, 0.0))
        yield from level_checks(recursion, self.level)

    def _factorisation_gap(self, xi: complex) -> float:
        """Return the largest difference between the two sides of equation (7) at ξ."""
        whole = _polynomial_at(self._A, xi)
        factor = _polynomial_at(self._E, xi)
        return abs(whole - (xi * np.eye(len(self.R)) - self.R) @ factor).max()

    def _remarks(self) -> Iterator[str]:
        yield from super()._remarks()
        if math.isinf(self.det_bound):
            yield "The sum of the downward blocks is singular, so the bound on |det R| is infinite."


def _require_one_closed_class(censored: Array, noun: str) -> None:
    """Refuse boundary blocks with which the censored chain has several closed classes."""
    with_positive_diagonal = censored + np.eye(len(censored)) * abs(censored).max() * 2
    only_closed_class("B", with_positive_diagonal, noun)


def _polynomial_at(blocks: Array, xi: complex) -> Array:
    """Return Σ ξᵏ blocks[k]."""
    return np.tensordot(xi ** np.arange(len(blocks)), blocks, axes=1)


def _slope_at_one(blocks: Array) -> Array:
    """Return the row sums of the derivative of Σ zᵏ blocks[k] at z = 1."""
    return np.tensordot(np.arange(len(blocks)), blocks, axes=1).sum(axis=1)


def _exp_or_infinity(logarithm: float) -> float:
    return math.exp(logarithm) if logarithm < LOG_OVERFLOW else math.inf


def _applied(blocks: Array, z: Array, vectors: Array) -> Array:
    """Return the matrix whose column i is Σ_k blocks[k] z_iᵏ v_i."""
    total = np.zeros(vectors.shape, complex)
    for block in blocks[::-1]:
        total = total * z + block @ vectors
    return total


def _log_det(matrix: Array) -> float:
    """Return log |det|, or −∞ for a matrix that is singular but for rounding."""
    scaled = matrix / (abs(matrix).max(axis=1, keepdims=True) + TINY)
    scaled /= abs(scaled).max(axis=0) + TINY
    if np.linalg.matrix_rank(scaled) < len(matrix):
        return -math.inf
    return float(np.linalg.slogdet(matrix)[1])
