"""The system of small determinant equations that one zero of a queue solves, for multivariable Newton's method.

The systems are those of Theorems 3 and 4 of Nishimura and Harashima (2000).
"""

from dataclasses import dataclass

import numpy as np

from ..arrivals.generating_function import GeneratingFunction
from ..arrivals.superposition import Superposition
from ..core import Array
from ..queues.model import Queue
from ..queues.modes import Modes
from ..queues.single_server import pairs
from ..queues.single_server.zeros import Zeros
from ..roots import Disc, Run, newton_system

_SAME = 1e-6  # a limit this close to a solution, relative to the radius of each disc, is that solution
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


@dataclass(frozen=True)
class System:
    """A system of determinant equations, with its known solutions.

    Attributes
    ----------
    equations
        The equations, as `newton_system` takes them.
    names, discs
        The name of each variable, and the disc in which it lies.
    solutions
        The solutions that correspond to zeros of the queue, by the index of the zero.
    weights
        For a superposition, the n_ν in α = Σ n_ν α_ν. Otherwise None.
    """

    equations: list[pairs.Equation]
    names: list[str]
    discs: list[Disc]
    solutions: dict[int, Array]
    weights: Array | None = None

    def run(self, start: Array, max_steps: int) -> tuple[Run, int]:
        """Run Newton's method from `start`. Returns the run, and the index of the zero that it reached or −1."""
        run = newton_system(self.equations, start, max_steps=max_steps)
        radii = [disc.radius for disc in self.discs]
        distances = {index: (abs(run.points[0] - point) / radii).max() for index, point in self.solutions.items()}
        nearest = min(distances, key=distances.__getitem__)
        has_reached = run.succeeded and distances[nearest] < _SAME
        return run, nearest if has_reached else -1


def system_for(model: Queue, zeros: Zeros, index: int) -> System:
    """Build the system that zero number `index` solves.

    For a superposition with independent service times it is that of Theorem 4, in the sources' variables α_ν.
    Otherwise it is that of Theorem 3, in (z, α).
    """
    arrivals = model.arrivals
    service = model.scaled_service
    law = service.independent_law
    if not (isinstance(arrivals, Superposition) and law):
        equations = pairs.mode_equations(GeneratingFunction.of(arrivals), Modes(service, all_modes=True))
        discs = [Disc(0, 1), Disc(-arrivals.delta, arrivals.delta)]
        points = np.column_stack([zeros.z, zeros.alpha])
        return System(equations, ["z", "α"], discs, dict(enumerate(points)))

    parts = pairs.source_parts(arrivals, zeros)
    shares = parts[index][0]
    owners = [kind for kind in arrivals.kinds for _ in range(kind.phases)]  # the kind of source of each share
    kinds = [owners[i] for i in np.flatnonzero(shares)]
    weights = shares[shares > 0]

    def pattern(row: Array) -> list[tuple[object, int]]:
        return [(owners[i], row[i]) for i in np.flatnonzero(row)]

    solutions = {i: point for i, (row, point) in enumerate(parts) if pattern(row) == pattern(shares)}
    names = [f"α{i + 1}".translate(_SUBSCRIPTS) for i in range(len(kinds))]
    discs = [Disc(-kind.delta, kind.delta) for kind in kinds]
    return System(pairs.source_equations(arrivals, law, shares), names, discs, solutions, weights)
