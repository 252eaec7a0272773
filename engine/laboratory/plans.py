"""The settings of one run of a root finder. A plan is hashable, and the same plan always gives the same run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import Array
from ..roots import Run, beyn, durand_kerner, ehrlich_aberth, newton
from ..roots.newton import Form
from .equations import ASYMMETRY
from .experiment import RESIDUAL_TOLERANCE
from .problems import Problem, QueueProblem, TypedProblem
from .searches import Search, simultaneous_steps


@dataclass(frozen=True)
class SimultaneousPlan:
    """A run of a simultaneous method. The defaults are the paper's settings, but for the unsymmetric starts.

    Attributes
    ----------
    is_aberth
        Whether the method is Ehrlich–Aberth, and not Durand–Kerner.
    stages, stage_steps, max_steps, epsilon, correction
        K, N₁, N₂, ε and whether to apply φ. Without N₂, the limit is that of `simultaneous_steps`.
    unsymmetric, rough, contour
        How the usual starts are built: off their symmetry, from so many steps towards a queue's G, or from the contour
        integrals of a typed function.
    placed
        The starts that replace usual ones, each with its index.
    """

    is_aberth: bool = False
    stages: int = 1
    stage_steps: int = 10
    max_steps: int | None = None
    epsilon: float = RESIDUAL_TOLERANCE
    correction: bool = True
    unsymmetric: bool = True
    rough: int = 0
    contour: bool = False
    placed: tuple[tuple[int, complex], ...] = ()

    @property
    def method(self) -> Callable[..., Run]:
        """The root finder."""
        return ehrlich_aberth if self.is_aberth else durand_kerner

    def usual_starts(self, problem: Problem, zeros: Array) -> Array:
        """Return the starts before any is placed."""
        if isinstance(problem, TypedProblem) and self.contour:
            return problem.contour_starts(zeros)
        if isinstance(problem, QueueProblem) and self.rough:
            return problem.equation.stages(self.stages)[0].rough_starts(self.rough)
        return problem.simultaneous_starts(zeros, self.stages, ASYMMETRY if self.unsymmetric else 0.0)

    def options(self, problem: Problem, zeros: Array) -> dict[str, Any]:
        """Return the keyword arguments of the method."""
        options: dict[str, Any] = {
            "stage_steps": self.stage_steps,
            "max_steps": self.max_steps or simultaneous_steps(problem, zeros),
            "tolerance": self.epsilon * problem.residual_scale(zeros),
        }
        if self.is_aberth:
            return options
        return options | {"correction": self.correction, "phi": problem.phi(zeros, self.stages)}

    def search(self, problem: Problem, zeros: Array) -> Search:
        """Run the method."""
        starts = np.array(self.usual_starts(problem, zeros), complex)
        for index, point in self.placed:
            starts[index] = point
        run = self.method(problem.stages(self.stages), starts, **self.options(problem, zeros))
        return Search(problem, zeros, run)

    def succeeds(self, search: Search) -> bool:
        """Return whether every point converged, and every zero was found."""
        return search.run.succeeded and search.is_complete


@dataclass(frozen=True)
class NewtonPlan:
    """A run of Newton's method from many starts.

    They are a lattice of this `spacing`, or else a queue's after `rough` steps towards G, or else the estimates of
    contour integrals with so many `nodes`, or else the given `starts`.
    """

    max_steps: int
    form: Form = "trace"
    deflate: bool = False
    starts: tuple[complex, ...] = ()
    spacing: float = 0.0
    rough: int = 0
    nodes: int = 0

    def search(self, problem: Problem, zeros: Array) -> Search:
        """Run the method."""
        options: dict[str, Any] = {"form": self.form, "max_steps": self.max_steps, "deflate": self.deflate}
        run = newton(problem.equation, self._starts(problem), expected=len(zeros), **options)
        return Search(problem, zeros, run)

    def succeeds(self, search: Search) -> bool:
        """Return whether every zero was found."""
        return search.is_complete

    def _starts(self, problem: Problem) -> Array:
        if self.spacing:
            return problem.region.lattice(self.spacing)
        if self.rough and isinstance(problem, QueueProblem):
            return problem.equation.rough_starts(self.rough)
        if self.nodes:
            return beyn(problem.equation, nodes=self.nodes, max_steps=0).starts
        return np.array(self.starts)
