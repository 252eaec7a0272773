"""Finite chains: elimination without subtraction, beside the methods of Tijms's Appendix D."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..core import Aim, Check, Result, Solution, Solver, lazy, product_flops, report, seconds_for, validate
from ..core.arrays import Array, read_only, with_zero_row_sums
from ..core.tolerances import TINY_DIVISOR
from ..numerics.markov import stationary
from .model import Chain

_DIVERGED_ERROR = 1e6  # an error this large, between vectors that sum to 1, will not shrink again
_MOST_SWEEPS = 10**7  # that a caller may ask for
_ELIMINATION_PRODUCTS = 10  # empirical: the elimination and its checks take as long as so many matrix products


class Relaxation(NamedTuple):
    """The last iterate of a relaxation, and the sum of its absolute errors at the start and after each sweep."""

    pi: Array
    errors: Array
    converged: bool


class FiniteChainSolver(Solver):
    """Solves a finite chain by the elimination of Grassmann, Taksar and Heyman."""

    model_type = Chain
    name = "elimination"
    handles = frozenset({"P", "Q"})

    def cost(self, model: Chain) -> float:
        return seconds_for(flops=_ELIMINATION_PRODUCTS * product_flops(len(model.matrix)))

    def solve(self, model: Chain, aim: Aim) -> "ChainSolution":
        return ChainSolution(model, aim)


class ChainSolution(Solution):
    """The stationary distribution of a finite Markov chain.

    Attributes
    ----------
    pi : ndarray
        The probability of each state. Even the smallest keep their relative accuracy.
    model, method, checks, warnings
        The chain, how it was solved, what was verified, and what the user should know.

    References
    ----------
    W. K. Grassmann, M. I. Taksar and D. P. Heyman, "Regenerative analysis and steady state distributions for Markov
    chains", 1985.

    Examples
    --------
    >>> from spectralq import engine
    >>> solution = engine.solve(engine.Chain(Q=[[-1, 1], [3, -3]]))
    >>> solution.pi.tolist(), solution.by_relaxation(omega=1).converged
    ([0.75, 0.25], True)
    """

    model: Chain
    method = "The elimination of Grassmann, Taksar and Heyman, which never subtracts"

    @lazy
    def pi(self) -> Array:
        """The stationary distribution."""
        return read_only(self._spread(stationary(self._rates)))

    def results(self) -> dict[str, Result]:
        return {"pi": Result("probability", self.pi, "state")}

    @lazy
    def _rates(self) -> Array:
        recurrent = self.model.recurrent
        return with_zero_row_sums(self.model.matrix[np.ix_(recurrent, recurrent)])

    def _checks(self) -> Iterator[Check]:
        pi = self.pi[self.model.recurrent]
        outflow = pi * -self._rates.diagonal()
        imbalance = abs(pi @ self._rates) / (outflow + TINY_DIVISOR)
        yield Check("balance", "each state is entered as often as it is left", float(imbalance.max()))
        yield Check("mass", "the probabilities sum to 1", float(abs(self.pi.sum() - 1)))

    def by_gaussian_elimination(self) -> Array:
        """Solve the balance equations by ordinary Gaussian elimination, for comparison.

        One equation is replaced by the sum. The method subtracts, so small probabilities lose their accuracy.

        Returns
        -------
        ndarray
            The probability of each state, or NaN if the system is singular in floating point.
        """
        system = self._rates.copy()
        system[:, -1] = 1
        try:
            return self._spread(np.linalg.solve(system.T, np.eye(len(system))[-1]))
        except np.linalg.LinAlgError:
            return np.full(len(self.pi), np.nan)

    def by_relaxation(self, omega: float = 1.0, *, max_sweeps: int = 1000, tolerance: float = 1e-13) -> Relaxation:
        """Solve the balance equations by successive over-relaxation, starting from equal probabilities.

        The iteration need not converge. It stops on its true error, which is known here from `pi`, because a rule on
        the change from sweep to sweep would stop far too soon on weakly coupled states.

        Parameters
        ----------
        omega : float, default 1
            The relaxation factor, up to 2. At 1 the method is Gauss–Seidel.
        max_sweeps : int, default 1000
            The most sweeps over the states.
        tolerance : float, default 1e-13
            The sum of absolute errors at which to stop.

        Returns
        -------
        Relaxation
            The last iterate `pi`, the `errors` sweep by sweep, and whether it `converged`.

        References
        ----------
        H. Tijms, "A First Course in Stochastic Models", 2003, Appendix D.
        """
        omega = validate.positive("omega", omega, high=2)
        system = self._rates.T
        lower = np.tril(system, -1) + np.diag(system.diagonal() / omega)
        rest = lower - system
        x = np.full(len(system), 1 / len(system))
        pi = self.pi[self.model.recurrent]
        errors = [abs(x - pi).sum()]
        while tolerance < errors[-1] < _DIVERGED_ERROR:
            if len(errors) > validate.whole("max_sweeps", max_sweeps, 1, _MOST_SWEEPS):
                break
            report("Sweeping", len(errors) / max_sweeps)
            with np.errstate(all="ignore"):
                x = linalg.solve_triangular(lower, rest @ x, lower=True, check_finite=False)
                x /= x.sum()
            errors.append(abs(x - pi).sum())
        return Relaxation(self._spread(x), np.array(errors), bool(errors[-1] <= tolerance))

    def _spread(self, law: Array) -> Array:
        """Extend a distribution on the recurrent states to all the states."""
        full = np.zeros(len(self.model.matrix))
        full[self.model.recurrent] = law
        return full
