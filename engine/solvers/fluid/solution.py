"""The solved fluid queue."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import EPS, Array, read_only
from ...errors import ModelError
from ...models import validate
from ...models.fluid import Fluid
from ...transforms.markov import perron_vectors
from ...transforms.sampling import Estimate
from ..checks import TOLERANCE, Check
from ..distributions import Distribution, Moment, as_points, doubt
from ..levels.elimination import time_before_leaving
from ..results import Solution, listed
from . import methods
from .content import Tank
from .doubling import Moving
from .factors import Factor, classical_factors, noisy_factor, quadratic_residual, riccati_residual

_FACTORS = ("Pi_plus", "Pi_minus", "G_plus", "G_minus", "Gamma_plus", "Gamma_minus")


class ContentDistribution(Distribution):
    """The law of the content. With `by_phase=True`, results gain a last axis, and are joint with the phase."""

    _whole_numbers = False

    def __init__(self, model: Fluid, tank: Tank, accuracy: float, decay: float) -> None:
        @cache
        def moments(order: int) -> Moment:
            # A nearly full tank is measured from the top, where its variance does not cancel.
            full = model.capacity is not None and model.drift > 0
            zeroth, first = (
                float(tank.pi @ part) for part in tank.integrals(tank.cdf_ends if full else tank.tail_ends)
            )
            square = 2 * (tank.depth * zeroth - first if full else first)
            value = square - zeroth**2 if order == 2 else tank.depth - zeroth if full else zeroth
            return Moment(value, (accuracy + 1e3 * EPS) * (2 * first if order == 2 else zeroth))

        super().__init__("Content", moments, accuracy, decay)
        self._model, self._tank = model, tank
        self._largest = model.capacity or math.inf

    def sf(self, x: ArrayLike, *, by_phase: bool = False) -> Any:
        """P(content > x)."""
        return self._checked("sf", x, self._read(self._tank.tail_ends, x, by_phase, below=1, above=0))

    def cdf(self, x: ArrayLike, *, by_phase: bool = False) -> Any:
        """P(content ≤ x), computed directly, so that small values keep their digits."""
        return self._checked("cdf", x, self._read(self._tank.cdf_ends, x, by_phase, below=0, above=1))

    def pdf(self, x: ArrayLike, *, by_phase: bool = False) -> Any:
        """The density, from 0 to the capacity. It leaves out the atoms."""
        return self._checked("pdf", x, self._read(self._tank.density_ends, x, by_phase, below=0, above=None))

    @property
    def scale(self) -> float:
        return self._model.capacity or max(self._moments(1).value, self._tank.cell)

    def cheap_points(self, x: Array) -> Array:
        return x

    def _shifted_tail(self, x: Array, shift: Array) -> Estimate:
        """The top of a deep tank looks like that of a shallower one."""
        if not (capacity := self._model.capacity):
            return super()._shifted_tail(x, shift)
        tanks = (Tank(self._model.replace(capacity=capacity - by)) for by in shift.tolist())
        found = [tank.estimate(tank.tail_ends, np.array([at])) for tank, at in zip(tanks, x - shift, strict=True)]
        return Estimate(*np.sum(found, axis=(2, 3)).T)

    @property
    def _period(self) -> float:
        return self._tank.cell

    def _tail(self, x: Array) -> Estimate:
        return self._read(self._tank.tail_ends, x, False, below=1, above=0)

    def _read(self, ends: Array, x: ArrayLike, by_phase: bool, *, below: int, above: int | None) -> Estimate:
        """`above` is what holds from the capacity on; None keeps the value at it, and is zero beyond."""
        points = as_points(x)
        flat, model = points.ravel(), self._model
        past = flat > self._largest if above is None else flat >= self._largest
        value = np.outer(np.where(np.isnan(flat), np.nan, below * (flat < 0) + (above or 0) * past), model.pi)
        error, inside = 0 * value, np.flatnonzero((flat >= 0) & (flat < np.inf) & ~past)
        if len(inside):
            found, place = self._tank.estimate(ends, flat[inside]), np.ix_(inside, model.recurrent)
            drift = self._accuracy * (1 + self._decay * np.minimum(flat[inside, None], self._tank.depth))
            value[place], error[place] = found.value, found.error + drift * found.value
        shape = points.shape + value.shape[1:] * by_phase
        return Estimate(*((side if by_phase else side.sum(axis=1)).reshape(shape)[()] for side in (value, error)))


class FluidSolution(Solution):
    """Π± and G± are over the phases of positive and of negative rate, in order. With noise there are Γ± instead.

    `content` and the numbers about it are None if there is no stationary law.
    """

    model: Fluid
    Pi_plus: Array | None = None
    Pi_minus: Array | None = None
    G_plus: Array | None = None
    G_minus: Array | None = None
    Gamma_plus: Array | None = None
    Gamma_minus: Array | None = None
    content: ContentDistribution | None = None
    empty: Array | None = None  # the atom at 0, by phase
    full: Array | None = None  # and at the capacity
    overflow_rate: float | None = None
    loss: float | None = None  # the overflow, as a fraction of the mean inflow Σ π_i max(rate_i, 0)
    decay_rate: float | None = None  # θ in P(content > x) ≈ C e^(−θx), for an unlimited tank that drains

    def __init__(self, model: Fluid) -> None:
        self.model = model
        if model.noise:
            self.factors = tuple(noisy_factor(model.Q, sign * model.rates, model.noise) for sign in (1, -1))
            self.Gamma_plus, self.Gamma_minus = (read_only(factor.generator) for factor in self.factors)
        else:
            self._moving = Moving.of(model.Q, model.rates)
            self.factors = classical_factors(self._moving)
            self.G_plus, self.G_minus = (read_only(factor.generator) for factor in self.factors)
            self.Pi_plus, self.Pi_minus = (factor.returns for factor in self.factors)
        if model.drift < 0:
            self.decay_rate = self._decay(self.factors[0])
        if model.capacity or model.drift < 0:
            self._find_content()
        self.method = (
            "The factors by doubling without subtraction; the content's law by halving the tank in reversed time"
        )
        self._conclude(self._checks(), self._remarks())

    def by_method(self, name: str, *, max_steps: int = 100_000, max_seconds: float = 10.0) -> methods.Attempt:
        """Π+, or with noise Γ+, by one of the paper's methods, with its error at each step."""
        choices = methods.NOISY if self.model.noise else methods.CLASSICAL
        if name not in choices:
            raise ModelError(
                "name",
                f"for a model {'with' if self.model.noise else 'without'} noise, choose from {', '.join(choices)}",
            )
        answer = self.factors[0].generator if self.Pi_plus is None else self.Pi_plus
        limits = validate.whole("max_steps", max_steps, 1, 10**9), validate.positive("max_seconds", max_seconds)
        return methods.attempt(self.model, choices[name], answer, *limits)

    def to_dict(self, levels: ArrayLike | None = None, times: ArrayLike | None = None) -> dict[str, Any]:
        x, content = listed("levels", levels, whole=False), self.content
        tail = content.sf_with_error(x) if content else None
        atoms = {
            name: None if atom is None else float(atom.sum())
            for name, atom in (("empty", self.empty), ("full", self.full))
        }
        return {
            "drift": self.model.drift,
            "tail": tail and tail.value.tolist(),
            "density": content and content.pdf(x).tolist(),
            "mean_level": content and content.mean_with_error().value,
            **atoms,
            "loss": self.loss,
            "decay_rate": self.decay_rate,
            **{name: getattr(self, name).tolist() for name in _FACTORS if getattr(self, name) is not None},
        } | self._evidence([doubt("tail", x, tail)] if tail else [])

    def _find_content(self) -> None:
        model, tank = self.model, Tank(self.model)
        # Rounding moves the drift a little, which matters in proportion to how far the content wanders.
        flows = model.inflow + model.outflow + tank.jitter
        wandering = flows / abs(model.drift) if model.drift else math.inf
        self._accuracy = 10 * EPS * min(wandering, tank.depth / tank.cell)
        self.content = ContentDistribution(model, tank, self._accuracy, self.decay_rate or 0.0)
        self.empty, self.full = self.content.cdf(0, by_phase=True), np.zeros(len(model.Q))
        if model.capacity:
            self.full[model.recurrent] = tank.estimate(tank.tail_ends, np.array([tank.depth])).value[0]
        self._shortfall, overflow = tank.flows_at_walls()
        self.overflow_rate = overflow if model.capacity else 0.0
        self.loss = self.overflow_rate / model.inflow if model.inflow else None if self.overflow_rate else 0.0

    def _decay(self, factor: Factor) -> float | None:
        phases = np.arange(len(self.model.Q)) if self.model.noise else self._moving.phases[: self._moving.rising]
        kept = np.isin(phases, self.model.recurrent)
        if not kept.any():
            return None
        lasting = time_before_leaving(factor.generator[np.ix_(kept, kept)], factor.killing[kept])
        left, right = perron_vectors(lasting, np.ones(len(lasting)))
        return 1 / float(left @ lasting @ right)

    def _checks(self) -> Iterator[Check]:
        model, (plus, minus) = self.model, self.factors
        if plus.returns is None or minus.returns is None:
            residuals = [
                quadratic_residual(model.Q, s * model.rates, model.noise, f.generator)
                for s, f in ((1, plus), (-1, minus))
            ]
        else:
            blocks = self._moving.blocks
            residuals = [riccati_residual(blocks, plus.returns), riccati_residual(blocks[::-1], minus.returns)]
        yield Check("residual_plus", "the plus factor solves its equation", residuals[0])
        yield Check("residual_minus", "the minus factor solves its equation", residuals[1])
        # The equations have other solutions. These are the ones whose records never stop in the drift's direction.
        endless = [factor.killing for factor, sign in ((plus, 1), (minus, -1)) if sign * model.drift >= 0]
        pace = max(abs(factor.generator).max(initial=0) for factor in self.factors) + abs(model.Q).max() / (
            abs(model.rates).max() + model.noise
        )
        leak = float(np.concatenate(endless).max(initial=0) / (pace or 1))
        yield Check("recurrent", "records never stop in the direction of the drift", leak)
        if not self.content:
            return
        slack, middle = TOLERANCE + 100 * self._accuracy, self.content.mean_with_error().value
        mass = self.content.sf(middle, by_phase=True) + self.content.cdf(middle, by_phase=True)
        yield Check("mass", "the tail and the cdf add up to the law of the phase", float(abs(mass - model.pi).max()))
        assert self.overflow_rate is not None
        flows = abs(model.drift) + self._shortfall + self.overflow_rate
        balance = abs(model.drift + self._shortfall - self.overflow_rate) / flows
        yield Check("balance", "what flows in, flows out or overflows", balance, slack)
        if minus.returns is not None and not model.capacity and minus.returns.size:
            rising, falling = np.split(self._moving.phases, [self._moving.rising])
            returning = (model.pi * model.rates)[rising] @ minus.returns @ (-1 / model.rates[falling])
            gap = abs(self.content.sf(0, by_phase=True)[falling].sum() - returning) / (returning + 1e-290)
            yield Check("factors", "the law agrees with that from the factors", float(gap), slack)

    def _remarks(self) -> Iterator[str]:
        drift = self.model.drift
        if self.content is None:
            why = f"it fills on average, at the rate {drift:.6g}" if drift else "its inflow and outflow balance exactly"
            yield f"The tank is unlimited and {why}, so its content has no stationary law."
        elif self.loss is None:
            yield "No phase has a positive rate, so the overflow, which is all noise, is no fraction of an inflow."
