"""What the laboratory searches: the equation of a queue or a typed function, with its zeros and its usual starts.

A problem is small and hashable, so that results can be cached by it.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrivals.published import RandomSwitching
from ..core import Array, ModelError, SolverError, one_blas_thread
from ..core.operations import TOO_LONG
from ..numerics.eigen import order_by_real_part
from ..queues.model import Queue
from ..queues.zeros import forecast_zeros, full_batch, has_branches, queue_zeros
from ..roots import Disc, MatrixFunction, beyn, count_zeros, newton
from ..roots.counting import tally
from ..roots.formulas import Slider, TypedFunction, is_singular, parse
from ..roots.functions import finite_only, invert, is_real, residual, true_log_determinant
from ..roots.maps import nearest_of, separations
from .equations import QueueEquation, Variable

MOST_ZEROS = 500  # with more, the maps and the animations are too slow
_LATTICES = (6, 16, 40)  # the lattice points to a radius, which are tried in turn
_STEPS_FROM_A_LATTICE = 40  # empirical: the mean over its points
_SECONDS_OF_ONE_PHASE = 1e-7  # empirical: a step for a queue takes about this times the square of its phases
_NODES = 128  # of the contour integrals
_NODES_PER_ZERO = 4  # empirical: enough for rough estimates
_ON_THE_RIM = 1e-9  # a zero this close to the boundary, in radii, lies on it
_ROUNDING = 1e-14  # a real or imaginary part that is relatively this small is rounding error
_CIRCLE = 0.7  # empirical: the radius of Aberth's circle of starts, in radii of the disc
_TURN = 0.4  # empirical: the angle by which that circle is turned, which avoids any symmetry
_FEW_ZEROS = 40  # if there are no more and some are missed, the cause may be a high multiplicity
_PATIENT_STEPS = 2000  # Newton's method then needs up to so many steps
_TEST_POINTS = 5  # if R is singular at so many points of the circle, it is taken to be singular everywhere
_QUADRATURE_EFFORT = 10  # empirical: a map of batches takes so many times as long if h is an integral
_MOST_RANDOM_PHASES = 10  # as in Model 2


class Starts(NamedTuple):
    """One way to choose starts. If `steps` labels a number of steps, `build` and `code` take it."""

    build: Callable[..., Array]
    code: str
    about: str = ""
    steps: str = ""


class Problem(ABC):
    """A matrix function in a disc.

    Attributes
    ----------
    variable
        The name of its variable.
    formula, region_name, continued
        The function, its disc and what continuation changes, as text. The last is empty if nothing can change.
    forecast, effort
        Roughly how many seconds its zeros take, and the cost of a map of basins, in the phases of a queue.
    """

    variable: Variable
    formula: str
    region_name: str
    continued: str
    forecast: float
    effort: float
    inside_only = False  # whether its maps skip the starts outside the disc, which would be slow

    @staticmethod
    def of(equation: MatrixFunction) -> "Problem":
        """Return the problem of a `QueueEquation`, or of a function from `roots.parse_function` that has a region."""
        if isinstance(equation, QueueEquation):
            return QueueProblem(equation.model, equation.variable)
        if isinstance(equation, TypedFunction) and equation.region:
            return TypedProblem(equation.text, equation.region, equation.values)
        raise ModelError("equation", "must be a QueueEquation, or come from roots.parse_function with a region")

    @property
    @abstractmethod
    def equation(self) -> MatrixFunction:
        """The function."""

    @property
    def region(self) -> Disc:
        """The disc in which its zeros are sought."""
        assert self.equation.region
        return self.equation.region

    @property
    def simultaneous(self) -> "Problem":
        """This problem in the variable in which the simultaneous methods run."""
        return self

    @abstractmethod
    def locate(self) -> Array:
        """Return the reference zeros, each repeated according to its multiplicity."""

    def count(self, zeros: Array | None = None) -> int | None:
        """Count the zeros by the argument principle, or return None. Any of `zeros` on the boundary are divided out."""
        try:
            return count_zeros(self.equation)
        except SolverError:
            return None

    @abstractmethod
    def named_starts(self, zeros: Array) -> dict[str, Starts]:
        """Return the ways to start that suit this problem, by name. Each gives one start for each zero."""

    @abstractmethod
    def stages(self, count: int) -> list[MatrixFunction]:
        """Return this many functions for continuation, of which the last is the problem's own."""

    @abstractmethod
    def simultaneous_starts(self, zeros: Array, stages: int, asymmetry: float) -> Array:
        """Return the usual starts of a simultaneous method with this many stages."""

    def phi(self, zeros: Array, stages: int) -> complex:
        """Return the factor φ for the first stage of the Durand–Kerner method."""
        return 1.0

    def residual_scale(self, zeros: Array) -> float:
        """Return the size against which a simultaneous method's residuals are judged."""
        return float(self.region.radius)

    @abstractmethod
    def random(self, seed: int) -> "Problem | None":
        """Return a random problem of the same kind, if there are any."""


@dataclass(frozen=True)
class QueueProblem(Problem):
    """The equation of a queue in one variable."""

    model: Queue
    variable: Variable
    continued = "the load"

    def __post_init__(self) -> None:
        law = self.model.law
        phases = self.model.arrivals.phases
        equation = self.equation
        effort: float = phases
        if has_branches(self.model):
            effort *= 2 + full_batch(self.model).size / 4
            if law.transform_floor:
                effort *= _QUADRATURE_EFFORT
        elif equation.is_costly and not (law.is_constant or law.as_phase_type()):
            effort *= 3.5
        vars(self).update(
            formula=equation.formula,
            region_name="Ω" if self.variable == "alpha" else "the unit disc",
            forecast=forecast_zeros(self.model),
            effort=effort,
            inside_only=equation.is_costly and not (has_branches(self.model) and phases == 1),
        )

    @cached_property
    def equation(self) -> QueueEquation:
        return QueueEquation(self.model, self.variable)

    @property
    def simultaneous(self) -> "QueueProblem":
        return self if has_branches(self.model) else replace(self, variable="alpha")

    def locate(self) -> Array:
        return queue_zeros(self.model).points(self.variable)

    def named_starts(self, zeros: Array) -> dict[str, Starts]:
        at_one = Starts(lambda: self.equation.eigenvalue_starts(0), "equation.eigenvalue_starts(asymmetry=0)")
        rough = Starts(self.equation.rough_starts, "equation.rough_starts({})")
        if has_branches(self.model):
            in_batches = self.model.batch_service is not None
            power = "zᵇ" if in_batches else "zᶜ"
            root = "h({})^(1/b)" if in_batches else "exp({}T/c)"
            about = f"These are the zeros at load 0: the solutions of {power} = 1"
            if self.model.arrivals.phases > 1:
                about += f", each times {root.format('α')} for every eigenvalue α of D(1)"
            step = f"G ← ω·{root.format('D[G]')}"
            return {
                "The roots of unity": at_one._replace(about=f"{about}."),
                "The fixed point on each branch": rough._replace(steps=f"Steps of {step}, from G = ωI"),
            }
        mapped = ", mapped into the disc by z = h(α)" if self.variable == "z" else ""
        return {
            "Eigenvalues of D(1)": at_one._replace(about=f"These are the zeros in α at load 0{mapped}."),
            "Eigenvalues of an approximate G": rough._replace(steps="Steps of G ← h(D[G]), from G = I"),
        }

    def stages(self, count: int) -> list[MatrixFunction]:
        return [*self.equation.stages(count)]

    def simultaneous_starts(self, zeros: Array, stages: int, asymmetry: float) -> Array:
        return self.equation.stages(stages)[0].eigenvalue_starts(asymmetry)

    def random(self, seed: int) -> "QueueProblem":
        """Keep the service, the servers and the load, and draw the arrivals as in Model 2."""
        phases = min(max(self.model.arrivals.phases, 2), _MOST_RANDOM_PHASES)
        return replace(self, model=self.model.replace(arrivals=RandomSwitching(phases, seed), load=self.model.rho))


@dataclass(frozen=True)
class TypedProblem(Problem):
    """A typed function, with a value for each of its parameters."""

    text: str
    disc: Disc
    values: tuple[float, ...]
    variable = "z"
    region_name = "the disc"

    def __post_init__(self) -> None:
        program = self.equation.program
        vars(self).update(
            formula=program.formula,
            continued="" if self.varied is None else self.sliders[self.varied].name,
            forecast=self._lattice_forecast(_LATTICES[0]),
            effort=(program.seconds / _SECONDS_OF_ONE_PHASE) ** 0.5,
        )

    def _lattice_forecast(self, points: int) -> float:
        """Return the time of Newton's method from a lattice with so many points to a radius."""
        return np.pi * points**2 * _STEPS_FROM_A_LATTICE * self.equation.program.seconds

    @property
    def is_iteration(self) -> bool:
        """Whether the text gives an iteration z <- g, whose fixed points are the zeros."""
        return self.equation.program.is_iteration

    @property
    def sliders(self) -> list[Slider]:
        """The parameters."""
        return list(parse(self.text).sliders.values())

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each parameter, by name."""
        return {slider.name: value for slider, value in zip(self.sliders, self.values, strict=True)}

    @property
    def varied(self) -> int | None:
        """The index of the parameter that continuation raises: the first whose range has no step."""
        return next((index for index, slider in enumerate(self.sliders) if slider.step is None), None)

    @cached_property
    def equation(self) -> TypedFunction:
        return TypedFunction(self.text, self.disc, self.parameters)

    def part_way(self, share: float) -> "TypedProblem":
        """Return the problem whose varied parameter has come this share of the way from the low end of its range."""
        index = self.varied
        if index is None or share == 1:
            return self
        low = self.sliders[index].low
        value = low + share * (self.values[index] - low)
        return replace(self, values=(*self.values[:index], value, *self.values[index + 1 :]))

    @one_blas_thread()
    @np.errstate(all="ignore")
    def locate(self) -> Array:
        """Run Newton's method from the estimates of contour integrals, and from ever finer lattices."""
        if self._is_singular_everywhere():
            if self.is_iteration:
                raise ModelError("iteration", "it leaves every point where it is, to rounding error")
            raise ModelError("function", "its determinant is 0 all round the disc, to rounding error")
        starts = np.zeros(0, complex)
        with suppress(SolverError):
            starts = beyn(self.equation, nodes=_NODES, max_steps=0).starts
        finer = [points for points in _LATTICES[1:] if self._lattice_forecast(points) < TOO_LONG]
        for points in (_LATTICES[0], *finer):
            zeros = self._zeros_from(np.append(starts, self.disc.lattice(self.disc.radius / points)))
            count = self.count(zeros)
            is_first = points == _LATTICES[0]
            if is_first and len(zeros) < (count or 0) <= _FEW_ZEROS:
                zeros = self._zeros_from(np.append(zeros, starts), _PATIENT_STEPS)
                count = self.count(zeros)
            starts = zeros
            if max(len(zeros), count or 0) > MOST_ZEROS:
                raise ModelError("disc", f"it holds over {MOST_ZEROS} zeros, which is the limit; choose a smaller one")
            exceeds_count = len(zeros) > (count or 0)
            if len(zeros) == count or (exceeds_count and not is_first):
                break
        return zeros

    def _is_singular_everywhere(self) -> bool:
        points = self.simultaneous_starts(np.zeros(_TEST_POINTS), 1, _TURN)
        R, _, finite = finite_only(*self.equation.evaluate(points))
        return bool(finite.all() and is_singular(R).all())

    def count(self, zeros: Array | None = None) -> int | None:
        """Count the zeros less the poles, which shows that there are poles. If a zero was missed, count the zeros."""
        function = copy.copy(self.equation)
        if zeros is None:
            zeros = self.locate()
        relative_radii = abs(zeros - self.disc.centre) / self.disc.radius
        function.rim_zeros = tuple(zeros[abs(relative_radii - 1) < _ON_THE_RIM])
        try:
            count, poles = tally(function)
        except SolverError:
            return None
        return count if count > len(zeros) else count - poles

    def named_starts(self, zeros: Array) -> dict[str, Starts]:
        about = "One start for each zero, evenly spaced round the centre, as Aberth advised."
        return {"A circle": Starts(lambda: self.simultaneous_starts(zeros, 1, _TURN), "", about)}

    def stages(self, count: int) -> list[MatrixFunction]:
        return [self.part_way(stage / count).equation for stage in range(1, count + 1)]

    def simultaneous_starts(self, zeros: Array, stages: int, asymmetry: float) -> Array:
        turn = _TURN if asymmetry else 0
        angles = (2 * np.pi * np.arange(len(zeros)) + turn) / len(zeros)
        return self.disc.centre + _CIRCLE * self.disc.radius * np.exp(1j * angles)

    def contour_starts(self, zeros: Array) -> Array:
        """Return one start for each zero from rough contour integrals, or from the circle if they give too few."""
        starts = self.simultaneous_starts(zeros, 1, _TURN)
        with suppress(SolverError):
            estimates = beyn(self.equation, nodes=max(_NODES_PER_ZERO * len(zeros), 8), max_steps=0).starts
            innermost = estimates[np.argsort(abs(estimates - self.disc.centre))][: len(zeros)]
            starts[: len(innermost)] = innermost
        return starts

    @np.errstate(all="ignore")
    def phi(self, zeros: Array, stages: int) -> complex:
        """Return the coefficient of the n-th power in the Taylor series of det R, where n is the number of zeros."""
        function = self.part_way(1 / stages).equation
        nodes = 4 * len(zeros) + _NODES
        radial = self.disc.radius * np.exp(2j * np.pi * (np.arange(nodes) + _TURN) / nodes)
        z = self.disc.centre + radial
        R = finite_only(*function.evaluate(z))[0]
        log_ratios = true_log_determinant(function, z, R) - len(zeros) * np.log(radial)
        coefficient = complex(np.exp(log_ratios).mean())
        if not coefficient or not np.isfinite(coefficient):
            return 1.0
        return coefficient.real if is_real(function) else coefficient

    @np.errstate(all="ignore")
    def residual_scale(self, zeros: Array) -> float:
        """Return the median residual a third of the way from each zero to the next, since R may have any scale."""
        distinct = np.unique(zeros)
        beside = distinct + np.minimum(separations(distinct), self.disc.radius) * np.exp(1j * _TURN) / 3
        R, _, finite = finite_only(*self.equation.evaluate(beside))
        return float(np.median(residual(invert(R))[finite])) if finite.any() else self.disc.radius

    def random(self, seed: int) -> "TypedProblem | None":
        """Draw each parameter uniformly from its range."""
        rng = np.random.default_rng(seed)
        values = []
        for _, _, low, high, step in self.sliders:
            offset = rng.uniform(0, high - low + (step or 0))
            if step:
                offset = offset // step * step
            values.append(min(low + offset, high))
        return replace(self, values=tuple(values)) if values else None

    def _zeros_from(self, starts: Array, max_steps: int = 100) -> Array:
        """Return the zeros that Newton's method reaches. Those of a real function are made exactly symmetric."""
        run = newton(self.equation, starts, max_steps=max_steps)
        if is_real(self.equation) and run.found:
            run = newton(self.equation, np.append(run.zeros, run.zeros.conj()), max_steps=max_steps)
        zeros = run.zeros
        if is_real(self.equation):
            zeros = (zeros + zeros[nearest_of(zeros, zeros.conj())].conj()) / 2
        for part in (zeros.real, zeros.imag):
            part[abs(part) < _ROUNDING * np.maximum(abs(zeros), self.disc.radius)] = 0
        zeros = np.repeat(zeros, run.multiplicities)
        return zeros[order_by_real_part(zeros)]
