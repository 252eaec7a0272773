"""The solver for fluid queues."""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from ..core import Aim, Check, Curve, ModelError, Result, Solution, Solver, lazy, product_flops, seconds_for, validate
from ..core.arrays import EPS, Array, read_only
from ..core.tolerances import CHECK_TOLERANCE, TINY_DIVISOR
from ..numerics.elimination import fundamental_matrix
from ..numerics.markov import perron_vectors
from . import methods
from .content import ContentEquation
from .distribution import ContentDistribution
from .doubling import CensoredChain
from .factors import Factor, classical_factors, noisy_factor, quadratic_residual, riccati_residual
from .model import Fluid

_FACTORS = ("Pi_plus", "Pi_minus", "G_plus", "G_minus", "Gamma_plus", "Gamma_minus")
_DRIFT_ROUNDING = 10 * EPS  # empirical: the error of the drift, relative to the flows of which it is the difference
_CHECK_SAFETY = 100  # empirical: a check allows this multiple of the error that results
_MOST_STEPS = 10**9  # that a caller may ask of a method
_DOUBLINGS = 30  # empirical: the steps for the factors and for the content together
_DOUBLING_PRODUCTS = 10  # empirical: one step takes as long as so many matrix products
_NOISE_FACTOR = 4  # empirical: noise multiplies the work, since each block then spans all the phases


class FluidSolver(Solver):
    """Solves a fluid queue by doubling algorithms that never subtract."""

    model_type = Fluid
    name = "doubling"
    handles = frozenset({"capacity", "noise"})

    def cost(self, model: Fluid) -> float:
        products = _DOUBLINGS * _DOUBLING_PRODUCTS
        if model.noise:
            products *= _NOISE_FACTOR
        return seconds_for(flops=products * product_flops(len(model.Q)))

    def solve(self, model: Fluid, aim: Aim) -> "FluidSolution":
        return FluidSolution(model, aim)


class FluidSolution(Solution):
    """The Wiener–Hopf factors of a fluid queue, and the stationary distribution of its content.

    If there is no stationary distribution, `content` and the numbers about it are None.

    Attributes
    ----------
    Pi_plus, Pi_minus, G_plus, G_minus : ndarray or None
        The Wiener–Hopf factors, over the phases of positive and of negative rate, in their order.
    Gamma_plus, Gamma_minus : ndarray or None
        With noise, these factors take the place of those.
    content : ContentDistribution or None
        The stationary distribution of the content.
    empty, full : ndarray or None
        Its atoms at 0 and at the capacity, by phase.
    overflow_rate, loss : float or None
        What overflows per unit of time, and that as a fraction of the mean inflow Σ π_i max(rate_i, 0).
    decay_rate : float or None
        θ in P(content > x) ≈ C e^(−θx), for the queue without its capacity, if it drains on average.
    model, method, checks, warnings
        The fluid queue, how it was solved, what was verified, and what the user should know.

    References
    ----------
    L. C. G. Rogers and Z. Shi, "Computing the invariant law of a fluid model", 1994.

    Examples
    --------
    >>> from spectralq import engine
    >>> solution = engine.solve(engine.Fluid(Q=[[-1, 1], [1, -1]], rates=[1, -2]))
    >>> round(solution.decay_rate, 9), solution.by_method("kurtz").matrix.round(6).tolist()
    (0.5, [[0.5]])
    """

    model: Fluid
    method = "The factors by doubling without subtraction; the content by bisecting the buffer in reversed time"
    curves: ClassVar = {"tail": Curve("P(content > x)", "content", "sf"), "density": Curve("density", "content", "pdf")}
    whole_levels = False
    Pi_plus = lazy(lambda self: self.factors[0].returns)
    Pi_minus = lazy(lambda self: self.factors[1].returns)
    G_plus = lazy(lambda self: self._generator(0, noisy=False))
    G_minus = lazy(lambda self: self._generator(1, noisy=False))
    Gamma_plus = lazy(lambda self: self._generator(0, noisy=True))
    Gamma_minus = lazy(lambda self: self._generator(1, noisy=True))

    @lazy
    def factors(self) -> tuple[Factor, ...]:
        """The plus factor and the minus factor."""
        if self.model.noise:
            return tuple(noisy_factor(self.model.Q, sign * self.model.rates, self.model.noise) for sign in (1, -1))
        return classical_factors(self._moving)

    @lazy
    def content(self) -> ContentDistribution | None:
        """The stationary distribution of the content."""
        if not self.model.is_stable:
            return None
        return ContentDistribution(self.model, self._equation, self._accuracy, self.decay_rate or 0.0)

    @lazy
    def empty(self) -> Array | None:
        """The probability that the buffer is empty, by phase."""
        return self.content.cdf(0, by_phase=True) if self.content else None

    @lazy
    def full(self) -> Array | None:
        """The probability that the buffer is full, by phase."""
        if not self.model.is_stable:
            return None
        full = np.zeros(len(self.model.Q))
        if self.model.capacity:
            equation = self._equation
            at_top = equation.estimate(equation.tail_ends, np.array([equation.depth]))
            full[self.model.recurrent] = at_top.value[0]
        return full

    @lazy
    def overflow_rate(self) -> float | None:
        """The fluid that overflows per unit of time."""
        if self.model.capacity:
            _, overflow = self._boundary_flows
            return overflow
        return 0.0 if self.model.is_stable else None

    @lazy
    def loss(self) -> float | None:
        """The overflow as a fraction of the mean inflow."""
        if not self.overflow_rate:
            return self.overflow_rate
        return self.overflow_rate / self.model.inflow if self.model.inflow else None

    @lazy
    def decay_rate(self) -> float | None:
        """The exponential decay rate of the tail, which is the Perron eigenvalue of the plus factor, negated."""
        phases = np.arange(len(self.model.Q)) if self.model.noise else self._moving.phases[: self._moving.rising]
        kept = np.isin(phases, self.model.recurrent)
        plus, _ = self.factors
        if self.model.drift >= 0 or not kept.any():
            return None
        lasting = fundamental_matrix(plus.generator[np.ix_(kept, kept)], plus.killing[kept])
        left, right = perron_vectors(lasting, np.ones(len(lasting)))
        return 1 / float(left @ lasting @ right)

    def why_absent(self, name: str) -> str:
        return super().why_absent(name) if self.model.is_stable else next(self._remarks())

    def results(self) -> dict[str, Result]:
        results = {"drift": Result("Drift", self.model.drift), **super().results()}
        for name, by_phase in (("empty", self.empty), ("full", self.full)):
            probability = None if by_phase is None else float(by_phase.sum())
            results[name] = Result(f"Probability of being {name}", probability)
        for name in _FACTORS:
            if self.has(name):
                results[name] = Result(name, getattr(self, name))
        return results

    def _generator(self, index: int, *, noisy: bool) -> Array | None:
        """Return the generator of one of `factors`, or None unless the model is of the kind that `noisy` says."""
        if bool(self.model.noise) != noisy:
            return None
        return read_only(self.factors[index].generator)

    _moving = lazy(lambda self: CensoredChain.of(self.model.Q, self.model.rates))
    _equation = lazy(lambda self: ContentEquation(self.model))
    _boundary_flows = lazy(lambda self: self._equation.boundary_flows())

    @lazy
    def _accuracy(self) -> float:
        """The relative error from rounding the drift, which grows in proportion to how far the content wanders."""
        flows = self.model.inflow + self.model.outflow + self._equation.rounding_rate
        wandering = flows / abs(self.model.drift) if self.model.drift else math.inf
        cells = self._equation.depth / self._equation.cell
        return _DRIFT_ROUNDING * min(wandering, cells)

    def by_method(self, name: str, *, max_steps: int = 100_000, max_seconds: float = 10.0) -> methods.MethodResult:
        """Compute Π+, or with noise Γ+, by one of the methods that Rogers and Shi compare. They may fail.

        Parameters
        ----------
        name : str
            "doubling", "diagonalisation", "kurtz", "improved" or "williams". With noise, "doubling", "diagonalisation",
            "shifted" or "kennedy_williams".
        max_steps : int, default 100000
            The most iterations.
        max_seconds : float, default 10
            The longest time.

        Returns
        -------
        MethodResult
            Its `matrix`, the `errors` and `seconds` step by step, its `residual`, and `failure`, which is None or says
            what went wrong.
        """
        choices = methods.NOISY_METHODS if self.model.noise else methods.CLASSICAL_METHODS
        if name not in choices:
            noise = "with" if self.model.noise else "without"
            raise ModelError("name", f"for a model {noise} noise, choose from {', '.join(choices)}")
        answer = self.factors[0].generator if self.Pi_plus is None else self.Pi_plus
        max_steps = validate.whole("max_steps", max_steps, 1, _MOST_STEPS)
        max_seconds = validate.positive("max_seconds", max_seconds)
        return methods.attempt(self.model, choices[name], answer, max_steps, max_seconds)

    def _checks(self) -> Iterator[Check]:
        yield from self._factor_checks()
        if self.content:
            yield from self._content_checks(self.content)

    def _factor_checks(self) -> Iterator[Check]:
        model = self.model
        plus, minus = self.factors
        if plus.returns is None or minus.returns is None:
            plus_residual = quadratic_residual(model.Q, model.rates, model.noise, plus.generator)
            minus_residual = quadratic_residual(model.Q, -model.rates, model.noise, minus.generator)
        else:
            blocks = self._moving.blocks
            plus_residual = riccati_residual(blocks, plus.returns)
            minus_residual = riccati_residual(blocks[::-1], minus.returns)
        yield Check("residual_plus", "the plus factor solves its equation", plus_residual)
        yield Check("residual_minus", "the minus factor solves its equation", minus_residual)
        # The equations have other solutions too. The right one is conservative in the direction of the drift.
        killings = []
        if model.drift >= 0:
            killings.append(plus.killing)
        if model.drift <= 0:
            killings.append(minus.killing)
        factor_scale = max(abs(factor.generator).max(initial=0) for factor in self.factors)
        model_scale = abs(model.Q).max() / (abs(model.rates).max() + model.noise)
        scale = factor_scale + model_scale
        leak = float(np.concatenate(killings).max(initial=0) / (scale or 1))
        yield Check("recurrent", "the factor in the drift's direction is a conservative generator", leak)

    def _content_checks(self, content: ContentDistribution) -> Iterator[Check]:
        model = self.model
        tolerance = CHECK_TOLERANCE + _CHECK_SAFETY * self._accuracy
        mean = content.mean_with_error().value
        mass = content.sf(mean, by_phase=True) + content.cdf(mean, by_phase=True)
        mass_error = float(abs(mass - model.pi).max())
        yield Check("mass", "the tail and the cdf add up to the distribution of the phase", mass_error)
        shortfall, _ = self._boundary_flows
        overflow = self.overflow_rate or 0.0
        flows = abs(model.drift) + shortfall + overflow
        balance = abs(model.drift + shortfall - overflow) / flows
        yield Check("balance", "what flows in, flows out or overflows", balance, tolerance)
        if self.Pi_minus is not None and self.Pi_minus.size and not model.capacity:
            rising, falling = np.split(self._moving.phases, [self._moving.rising])
            by_factors = (model.pi * model.rates)[rising] @ self.Pi_minus @ (-1 / model.rates[falling])
            draining = content.sf(0, by_phase=True)[falling].sum()
            gap = abs(draining - by_factors) / (by_factors + TINY_DIVISOR)
            yield Check("factors", "the content agrees with what the factors imply", float(gap), tolerance)

    def _remarks(self) -> Iterator[str]:
        drift = self.model.drift
        if self.content is None:
            why = f"it fills on average, at the rate {drift:.6g}" if drift else "its inflow and outflow balance exactly"
            yield f"The buffer is infinite and {why}, so there is no stationary distribution."
        elif self.loss is None:
            yield "No phase has a positive rate, so there is no inflow with which to compare the overflow due to noise."
