"""The stationary distribution of a chain whose states are all listed, and what follows from it."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..core import Array, Check, ModelError, Moment, SolverError, lazy
from ..core.tolerances import TINY, TRUSTED
from ..distributions import sums
from ..distributions.counts import CountDistribution, PhaseSplit
from ..numerics.iterated_chains import by_iteration
from ..numerics.large_chains import Sparse, Stationary, by_elimination, closed_classes_of, elimination_seconds
from ..numerics.sequences import Table
from .program import Program
from .states import Graph

_QUICK_SECONDS = 0.02  # elimination is used at once if it is forecast to take less than this
_ITERATION_SECONDS = 2e-5  # empirical: or less than this for each state, which is what the iteration takes
_AFFORDABLE_SECONDS = 30.0  # it also takes over from an iteration that is not accurate enough, if it takes no longer
_AMPLE = TRUSTED / 10  # the relative error of a mean that needs no better method
_LEVEL_TERMS = 1e-9  # terms that fall by a smaller share are equal but for rounding
_MOST_VALUES = 10_000_000  # in the table of a variable's distribution


def require_way_out(program: Program, graph: Graph) -> None:
    """Refuse a chain that has a state in which no move changes anything."""
    is_stuck = np.diff(graph.rates.indptr) == 0
    is_stuck[graph.leaving.sources] = False
    if is_stuck.any():
        raise program.stuck_error(graph.states[:, is_stuck.argmax()])


def stationary_of(program: Program, states: Array, rates: Sparse, *, direct: bool = False) -> Stationary:
    """Solve a chain, which may have transient states. With `direct`, elimination is used if it can be afforded."""
    classes = closed_classes_of(rates)
    if len(classes) > 1:
        first, second = (program.describe(states[:, members[0]]) for members in classes[:2])
        cause = f"the chain gets stuck in one of {len(classes):,} sets of states, so its long run depends on chance"
        raise ModelError("text", f"{cause}: from {first} it can never reach {second}, nor the reverse")
    (recurrent,) = classes
    if len(recurrent) < states.shape[1]:
        rates = rates[recurrent][:, recurrent]
    solved = _by_best_method(rates, direct=direct)
    pi = np.zeros(states.shape[1])
    pi[recurrent] = solved.pi
    return solved._replace(pi=pi)


def _by_best_method(rates: Sparse, *, direct: bool) -> Stationary:
    seconds = elimination_seconds(rates)
    is_affordable = seconds < _AFFORDABLE_SECONDS
    if seconds < max(_QUICK_SECONDS, _ITERATION_SECONDS * rates.shape[0]) or (direct and is_affordable):
        return by_elimination(rates)
    solved = by_iteration(rates)
    if is_affordable and not solved.absolute_error < _AMPLE:
        return by_elimination(rates)
    if math.isinf(solved.absolute_error):
        raise SolverError("the chain is too large to be eliminated, and mixes too slowly for the iteration to converge")
    return solved


class Finite:
    """The long run of a chain with finitely many states.

    Attributes
    ----------
    states, pi : ndarray
        The states, as columns, and their probabilities.
    """

    def __init__(self, program: Program, graph: Graph) -> None:
        self._program = program
        self._graph = graph
        self.states = graph.states
        self._quantities = program.quantities(self.states)
        self._solved = stationary_of(program, self.states, graph.rates)
        program.require_defined(self.states, self._quantities)
        means = map(self._mean_of_listed, self._quantities.values())
        is_rough = self._solved.absolute_error and any(error > _AMPLE * abs(value) > 0 for value, error in means)
        if is_rough and elimination_seconds(graph.rates) < _AFFORDABLE_SECONDS:
            self._solved = stationary_of(program, self.states, graph.rates, direct=True)

    @property
    def pi(self) -> Array:
        return self._solved.pi

    @property
    def method(self) -> str:
        """How the chain is solved, in a sentence."""
        return f"A finite chain of {len(self.pi):,} states, by {self._solved.method}"

    def listed(self, highest: int) -> tuple[Array, Array]:
        """Return the states with their probabilities. `highest` matters only to a chain whose levels repeat."""
        return self.states, self.pi

    def mean(self, name: str) -> Moment:
        """Return the mean of a variable, of a measure or of the rate of a move."""
        return self._mean_of(self._quantities[name])

    def distribution(self, row: int) -> CountDistribution:
        """Return the distribution of a variable, less the lower end of its range."""
        heights = (self.states[row] - self._program.lows[row]).astype(float)

        def moments(order: int) -> Moment:
            return self._mean_of(heights if order == 1 else (heights - self.pi @ heights) ** 2)

        return table_of(self._program, row, self.states, self.pi, self._solved.relative_error, self._floor, moments)

    def checks(self) -> Iterator[Check]:
        """Check that each state is left as often as it is entered."""
        yield balance_check(self._graph.rates, self.pi)

    @lazy
    def _floor(self) -> float:
        return self._solved.absolute_error

    def _mean_of(self, values: Array) -> Moment:
        """Return the mean of what has these values in the listed states, with any error from the states left out."""
        return self._mean_of_listed(values)

    def _mean_of_listed(self, values: Array) -> Moment:
        mean = float(self.pi @ values)
        error = self._solved.relative_error * float(self.pi @ abs(values))
        return Moment(mean, error + self._solved.absolute_error * float(np.ptp(values)))


def balance_check(rates: Sparse, pi: Array) -> Check:
    """Compare the flow into each state with the flow out of it."""
    outflow = pi * rates.sum(axis=1)
    miss = abs(pi @ rates - outflow).sum() / (outflow.sum() + TINY)
    return Check("balance", "each state is left as often as it is entered", float(miss))


def table_of(
    program: Program,
    row: int,
    states: Array,
    pi: Array,
    accuracy: float,
    floor: float,
    moments: Callable[[int], Moment] | None = None,
) -> CountDistribution:
    """Return the distribution of a variable, less the lower end of its range. `floor` is its absolute error."""
    variable = program.variables[row]
    values = states[row] - variable.low
    if values.max() >= _MOST_VALUES:
        raise ModelError(variable.name, f"has values more than {_MOST_VALUES:,} apart, so it has no table")
    masses = np.bincount(values, pi)
    moments = moments or partial(sums.table_moment, masses, accuracy + floor * len(masses))
    table = Table(masses[:, None], np.zeros(len(masses)), floor)
    is_cut_off = floor and math.isinf(variable.high)
    largest = math.inf if is_cut_off else len(masses) - 1
    return CountDistribution(variable.name, moments, accuracy, table, (0, 1), no_phases, largest, int(values.min()))


def rest_of_series(before: float, last: float) -> float:
    """Return the sum of the further terms of a geometric series that has these two. It is infinite unless they fall."""
    if not last:
        return 0.0
    ratio = last / before if last < before else 1.0
    return float(last * ratio / (1 - ratio)) if ratio < 1 - _LEVEL_TERMS else math.inf


def no_phases() -> PhaseSplit:
    """Refuse a joint distribution with a phase."""
    raise ModelError(
        "by_phase", "is not offered for rules; a measure such as n == 3 and up == 1 gives a joint probability"
    )
