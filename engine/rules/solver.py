"""The solvers for rules, and their solution."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import TINY, Aim, Array, Check, Moment, Result, Solution, Solver, doubt, lazy
from ..distributions.counts import CountDistribution
from .distribution import ShiftedCount
from .finite import Finite, require_way_out
from .forecast import forecast_seconds
from .geometric import Geometric
from .model import QUANTITY, Rules
from .states import Window, graph_of
from .truncated import Truncated


class RulesSolver(Solver):
    """Solves a finite chain directly, one whose levels repeat exactly, and any other by truncation."""

    model_type = Rules
    name = "rules"

    def cost(self, model: Rules) -> float:
        return forecast_seconds(model.program)

    def solve(self, model: Rules, aim: Aim) -> "RulesSolution":
        return RulesSolution(model, aim)


class TruncationSolver(RulesSolver):
    """Truncates the unbounded variables, even if the levels repeat."""

    name = "truncation"

    def supports(self, model: Rules) -> str | None:
        return None if model.program.unbounded else "needs a variable without an upper end"

    def solve(self, model: Rules, aim: Aim) -> "RulesSolution":
        return TruncatedSolution(model, aim)


class RulesSolution(Solution):
    """The stationary behaviour of a chain that is described by rules.

    Attributes
    ----------
    measures : dict of str to float
        The mean of each measure.
    flows : dict of str to float
        How often each named move is made, in a unit of time.
    structure : {"finite", "repeating", "truncated"}
        What the chain was found to be.
    blocks : dict of int to ndarray, or None
        If its levels repeat, the blocks of the generator there, by the levels that they go up.
    drift, z0 : float or None
        The levels then gained in a unit of time, which is negative, and the decay rate of their probabilities.
    zeros : ndarray or None
        The zeros of det Σ blocks[k]·zᵏ in the unit disc, where the lowest k is counted as 0.
    model, method, checks, warnings
        The rules, how they were solved, what was verified, and what the user should know.

    Examples
    --------
    >>> from spectralq import engine
    >>> solution = engine.solve(engine.Rules("state n in 0..\\nup: n -> n + 1 at 1\\nn -> n - 1 at 2"))
    >>> solution.structure, round(solution.z0, 9), round(solution.flows["up"], 9)
    ('repeating', 2.0, 1.0)
    """

    model: Rules

    @lazy
    def measures(self) -> dict[str, float]:
        """The mean of each measure."""
        return {name: self._means[name].value for name in self.model.program.measures}

    @lazy
    def flows(self) -> dict[str, float]:
        """How often each named move is made, in a unit of time."""
        return {move.name: self._means[move.name].value for move in self.model.program.moves if move.name}

    def distribution(self, variable: str) -> CountDistribution | ShiftedCount:
        """Return the stationary distribution of one variable.

        Parameters
        ----------
        variable : str
            Its name.

        Returns
        -------
        distribution
            It has `pmf`, `cdf`, `sf`, `ppf`, `isf`, `mean`, `var` and `std`, as in scipy.stats.
        """
        row = self.model.program.row_of(variable)
        if row not in self._distributions:
            self._distributions[row] = self._long_run.distribution(row)
        low = self.model.program.variables[row].low
        return ShiftedCount(self._distributions[row], low) if low else self._distributions[row]

    def listed(self, highest: int = 0) -> tuple[Array, Array]:
        """Return the states, as columns, and their probabilities. Repeating levels are listed at least to `highest`."""
        return self._long_run.listed(highest)

    @property
    def structure(self) -> str:
        """What the chain was found to be."""
        if self._geometric:
            return "repeating"
        return "truncated" if isinstance(self._long_run, Truncated) else "finite"

    @property
    def repeats_from(self) -> int | None:
        """The value of the unbounded variable from which the rules are the same."""
        return self._geometric.levels.start if self._geometric else None

    @property
    def phases(self) -> Array | None:
        """The states, as columns, to which the rows of the `blocks` belong. Their level means nothing."""
        return self._geometric.levels.phases if self._geometric else None

    @property
    def blocks(self) -> Mapping[int, Array] | None:
        """The blocks of the levels that repeat."""
        return self._geometric.blocks if self._geometric else None

    @property
    def drift(self) -> float | None:
        """The levels gained in a unit of time, where they repeat."""
        if not self._geometric:
            return None
        up, down = self._geometric.levels.flows
        return up - down

    @property
    def zeros(self) -> Array | None:
        """The zeros in the unit disc."""
        return self._geometric.zeros if self._geometric else None

    @property
    def z0(self) -> float | None:
        """The decay rate of the level's probabilities."""
        return self._geometric.z0 if self._geometric else None

    @property
    def method(self) -> str:
        return self._long_run.method

    def value_of(self, name: str) -> Moment | None:
        return self._means.get(name.removeprefix(QUANTITY))

    def numbers(self) -> dict[str, Result]:
        results = {QUANTITY + name: result for name, result in super().results().items()}
        if self._geometric:
            results |= {"drift": Result("Drift", self.drift), "z0": Result("Decay rate z₀", self.z0)}
        return results

    def results(self) -> dict[str, Result]:
        if self.zeros is None:
            return self.numbers()
        return self.numbers() | {"zeros_z": Result("z", self.zeros + 0j, "zero")}

    def to_dict(self, levels: ArrayLike | None = None, times: ArrayLike | None = None) -> dict[str, Any]:
        data = super().to_dict(levels, times)
        means = {name: data.pop(QUANTITY + name) for name in self.model.measures}
        variables = [variable.name for variable in self.model.program.variables]
        points = np.ravel(() if levels is None else levels)
        masses = {name: self.distribution(name).pmf_with_error(points) for name in variables}
        doubts = (doubt(f"The probability of {name}", points, estimate) for name, estimate in masses.items())
        data["warnings"] += filter(None, doubts)
        return {
            "measures": {name: means[name] for name in self.measures},
            "flows": {name: means[name] for name in self.flows},
            "means": {name: means[name] for name in variables},
            "distributions": {name: estimate.value.tolist() for name, estimate in masses.items()},
            "structure": self.structure,
        } | data

    @lazy
    def _long_run(self) -> Finite | Geometric:
        program = self.model.program
        if not program.unbounded:
            graph = graph_of(program, Window(program.lows, program.highs))
            require_way_out(program, graph)
            return Finite(program, graph)
        closed = self.model.closed_chain
        if closed is None:
            return self.model.truncation.solved()
        return Geometric(program, closed) if closed.levels else Finite(program, closed.graph)

    @property
    def _geometric(self) -> Geometric | None:
        return self._long_run if isinstance(self._long_run, Geometric) else None

    @lazy
    def _means(self) -> dict[str, Moment]:
        return {name: self._long_run.mean(name) for name in self.model.measures}

    @lazy
    def _distributions(self) -> dict[int, CountDistribution]:
        return {}

    def _checks(self) -> Iterator[Check]:
        yield from self._long_run.checks()

    def _remarks(self) -> Iterator[str]:
        for name, (value, _) in self._means.items():
            if math.isinf(value):
                yield f"The mean of {name} is infinite, since it grows faster than the probabilities fall."
        yield from self.doubts()

    def doubts(self) -> list[str]:
        means = self._means.items()
        doubtful = {name: mean for name, mean in means if not mean.trusted and mean.error > TINY}
        return [_doubt(name, mean) for name, mean in doubtful.items()]


def _doubt(name: str, mean: Moment) -> str:
    if math.isinf(mean.error):
        return f"The mean of {name} has not converged, and may be infinite. The states solved give {mean.value:.6g}."
    return f"The mean of {name}, {mean.value:.6g}, may be off by {mean.error:.1e}."


class TruncatedSolution(RulesSolution):
    __doc__ = RulesSolution.__doc__

    @lazy
    def _long_run(self) -> Finite:
        self.model.require_stable()
        return self.model.truncation.solved()
