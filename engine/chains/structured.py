"""The solvers for chains of M/G/1 and G/M/1 type."""

import math
from collections.abc import Iterator
from functools import cache
from typing import ClassVar

import numpy as np

from ..core import FLOPS, Aim, Check, Curve, ModelError, Result, Solution, Solver, lazy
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


class _LevelChainSolver(Solver):
    def cost(self, model: LevelChain) -> float:
        """Empirical: some twenty Newton steps, each of which solves one small system for every phase."""
        size, blocks = len(model.A[0]), len(model.A)
        return 20 * size * (1e-4 + 1e-5 * blocks + (100 * size + 20 * blocks) * size**2 / FLOPS)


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

        accuracy = (self._matrix.error + 20 * EPS) * recursion.amplification
        bias = recursion.bias(self._matrix.unsettled)
        return level_distribution("Level", recursion, np.ones((1, recursion.size)), accuracy, split, bias)

    @lazy
    def boundary(self) -> Array:
        """The probabilities of level 0, by phase."""
        recursion, boundary = self._levels
        return read_only(boundary / (boundary.sum() or 1) * recursion.first[0].sum())

    @lazy
    def z0(self) -> float | None:
        """The decay rate of the probabilities of the levels."""
        return math.exp(self._levels[0].tilt) if self._levels[0].has_pole else None

    def results(self) -> dict[str, Result]:
        mean = Result("Mean level", self.level.mean_with_error().value)
        return {"drift": Result("Drift", self.model.drift), "mean_level": mean, "z0": Result("Decay rate z₀", self.z0)}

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
        rate, identity, pi = -2 * min(self._A[1].min(), B[0].min()), np.eye(len(self.G)), self.model.phase_law
        a, b = self._A / rate, B / rate  # a(z) − I and b(z) − I of the uniformised chain
        a_slope, b_slope = (np.tensordot(np.arange(len(blocks)), blocks, axes=1).sum(axis=1) for blocks in (a, b))
        system = _applied(b, self.zeros, self.null_vectors)
        deviation = np.linalg.solve(pi - a.sum(axis=0), a_slope + 1)
        system[:, 0] = (b.sum(axis=0) - a.sum(axis=0)) @ deviation + b_slope - a_slope  # equation (20)
        norms = abs(system).max(axis=0) + TINY
        condition = max(np.linalg.cond(system / norms), np.linalg.cond(self.null_vectors), 1 / norms.min()) ** 1.5
        if not condition < _WORST_CONDITION:
            return None
        return np.linalg.solve(system.T, identity[0] * -(pi @ a_slope)).real, float(condition)

    @lazy
    def _matrix(self) -> Root:
        return first_passage(self.model)

    @lazy
    def _eigenpairs(self) -> list[Array]:
        return [*map(read_only, eigenpairs(self.G, 1.0))]

    @lazy
    def _scaled(self) -> Array:
        return self._A / -self._A[1].diagonal()[:, None]

    @lazy
    def _levels(self) -> tuple[RamaswamiRecursion, Array]:
        jumps, descent = horner_sums(as_rates(self.model.B, 0, 2), self.G), descend(self._A, self.G)
        only_closed_class("B", jumps[0] + np.eye(len(self.G)) * abs(jumps[0]).max() * 2, "phase")
        boundary = stationary(jumps[0])
        return RamaswamiRecursion(boundary[None], boundary @ jumps[1:] @ descent.visits, descent.R), boundary

    def _checks(self) -> Iterator[Check]:
        recursion = self._levels[0]
        yield Check("G_residual", "G solves its equation", float(abs(horner_sums(self._scaled, self.G)[0]).max()))
        yield Check("G_stochastic", "G is stochastic", float(abs(self.G.sum(axis=1) - 1).max()))
        yield Check("converged", "G has converged", self._matrix.error)
        yield Check("zero_residual", "every zero has a null vector", float(self.residuals.max()))
        if spectral := self.boundary_from_zeros():
            gap = float(abs(spectral[0] - self.boundary).max() / self.boundary.sum())
            slack = 100 * EPS * (spectral[1] + recursion.amplification)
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
        labels = {"R": "R", "eta": "Spectral radius η", "det_R": "|det R|", "det_bound": "Bound on |det R|"}
        labels |= {"eigenvalue_bound": "Bound on the smallest eigenvalue"}
        spectrum = {"eigenvalues": Result("value", self.eigenvalues + 0j, "eigenvalue of R")}
        return super().results() | {name: Result(text, getattr(self, name)) for name, text in labels.items()} | spectrum

    @lazy
    def _matrix(self) -> Root:
        return rate_matrix(self.model)

    @lazy
    def _E(self) -> Array:
        """E_k = Σ_{j>k} R^(j−k−1) A_j, the coefficients of the factor J(ξ, R)."""
        return horner_sums(self._A.transpose(0, 2, 1), self.R.T).transpose(0, 2, 1)[1:]

    @lazy
    def _log_bound(self) -> float:
        down = _log_det(self._A[2:].sum(axis=0))
        return _log_det(self.model.A[0]) - down if down > -math.inf else math.inf

    @lazy
    def _levels(self) -> tuple[RamaswamiRecursion, Array]:
        model, R, size, first = self.model, self.R, len(self.R), len(self.model.B[0])
        falls = np.zeros((size, first))
        for block in model.B[:0:-1]:
            falls = block + R @ falls
        local = self._E[0] if model.B_local is None else model.B_local + R @ self._E[1]
        censored = np.block([[model.B[0], model.rise], [falls, local]])
        only_closed_class("B", censored + np.eye(len(censored)) * abs(censored).max() * 2, "state")
        boundary, second = np.split(stationary(censored), [first])
        level_0 = boundary if first == size else np.eye(size)[0] * boundary.sum()  # with its own phases, only the sum
        return RamaswamiRecursion(level_0[None], second[None], R[None]), boundary

    def _checks(self) -> Iterator[Check]:
        A, E, R, scale, recursion = self._A, self._E, self.R, abs(self._A).max(), self._levels[0]
        yield Check("converged", "R has converged", self._matrix.error)
        gaps = []
        for xi in (0, 1, -0.7, 0.4 + 0.8j):
            whole, factor = (np.tensordot(xi ** np.arange(len(blocks)), blocks, axes=1) for blocks in (A, E))
            gaps.append(abs(whole - (xi * np.eye(len(R)) - R) @ factor).max() / scale)
        yield Check("factorisation", "Σ ξᵏA_k = (ξI − R)·J(ξ, R), equation (7)", float(max(gaps)))
        yield Check("minimal", "J(1, R)·1 = 0, so the root 1 is not R's", float(abs(E.sum(axis=(0, 2))).max() / scale))
        excess = self.det_R / self.det_bound - 1 if self.det_bound else self.det_R
        yield Check("det_bound", "|det R| is within its bound", max(excess, 0.0))
        yield from level_checks(recursion, self.level)

    def _remarks(self) -> Iterator[str]:
        yield from super()._remarks()
        if math.isinf(self.det_bound):
            yield "The sum of the downward blocks is singular, so the bound on |det R| is infinite."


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
    return float(np.linalg.slogdet(matrix)[1]) if np.linalg.matrix_rank(scaled) == len(matrix) else -math.inf
