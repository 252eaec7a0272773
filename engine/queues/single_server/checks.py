"""The checks on a single server's solution: of its matrix G, and of its queue length by either method."""

import math
from collections.abc import Iterator

import numpy as np

from ...core import Check, Moment
from ...core.tolerances import CHECK_TOLERANCE
from ...distributions import sums
from ...distributions.counts import CountDistribution
from ...numerics.series import Series
from ..passage import Passage
from .lengths import ANY_TIME, DEPARTURES
from .transform import StationaryTransform

_FIRST_LEVELS = 64  # the levels whose sum is checked against the closed form of the recursion's tail
_LARGEST_SLACK = 0.5  # a check that must allow a larger relative error than this shows nothing, and is left out
_FORMULA_MARGIN = 10  # empirical: with slow phases at a light load, a formula may miss by several times its estimate


def check_passage(passage: Passage) -> Iterator[Check]:
    """Check that G solves its equation and is stochastic, and that the iteration for it has converged."""
    yield Check("G_residual", "G solves G = h(D[G])", passage.residual)
    yield Check("G_stochastic", "G is stochastic", passage.stochastic_error)
    yield Check("g_converged", "G and g have converged", passage.error)


def check_recursion(
    queue: StationaryTransform, at_departures: CountDistribution, at_any_time: CountDistribution, by_formula: Moment
) -> Iterator[Check]:
    """Check the queue length that Ramaswami's recursion gives. `by_formula` is its mean at an arbitrary time."""
    levels = np.arange(_FIRST_LEVELS)
    p, p_tails = at_departures.sequences(levels).value.T
    q, q_tails = at_any_time.sequences(levels).value.T
    yield from _check_masses(p.sum() + p_tails[-1], q.sum() + q_tails[-1])
    yield from _check_idleness(queue, p[0], q[0])
    if math.isfinite(by_formula.value):
        by_summation = at_any_time.mean_with_error()
        yield from _check_mean(by_formula.value, by_summation.value, _FORMULA_MARGIN * by_formula.error)


def check_inversion(queue: StationaryTransform, series: Series, by_formula: Moment) -> Iterator[Check]:
    """Check the queue length that `length_series` gives. `by_formula` is its mean at an arbitrary time."""
    p_mass = sums.total_mass(series, DEPARTURES, DEPARTURES + 1)
    q_mass = sums.total_mass(series, ANY_TIME, ANY_TIME + 1)
    p0, _, q0, _ = series(np.zeros(1)).value[0]
    yield from _check_masses(p_mass, q_mass)
    yield from _check_idleness(queue, p0, q0)
    if not math.isfinite(by_formula.value):
        return
    tail_column = ANY_TIME + 1
    if sums.is_summable(series):
        by_summation = sums.closed_sum(series, tail_column)
        allowed_error = _FORMULA_MARGIN * by_formula.error
    else:
        # Part of an open sum is extrapolated, and the formula may cancel; each estimates its own error.
        by_summation = sums.open_sum(series, tail_column, by_formula.value)
        allowed_error = by_formula.error + by_summation.error
    yield from _check_mean(by_formula.value, by_summation.value, allowed_error)


def _check_masses(p_mass: float, q_mass: float) -> Iterator[Check]:
    yield Check("p_mass", "the p_n sum to 1", float(abs(p_mass - 1)))
    yield Check("q_mass", "the q_n sum to 1", float(abs(q_mass - 1)))


def _check_idleness(queue: StationaryTransform, p0: float, q0: float) -> Iterator[Check]:
    idle = 1 - queue.rho
    yield Check("q0", "q_0 = 1 − ρ", float(abs(q0 / idle - 1)))
    beginning_rate = p0 * queue.arrival_rate
    ending_rate = idle * queue.by_phase(queue.g) @ queue.rates.batch_rates.sum(axis=0)
    yield Check("p0", "idle periods begin as often as they end", float(abs(beginning_rate / ending_rate - 1)))


def _check_mean(by_formula: float, by_summation: float, allowed_error: float) -> Iterator[Check]:
    """Compare the two means, unless so large an error must be allowed that this would show nothing."""
    slack = allowed_error / by_formula
    if slack < _LARGEST_SLACK:
        miss = abs(by_summation / by_formula - 1)
        yield Check("mean", "the mean by formula equals the mean by summation", miss, CHECK_TOLERANCE + slack)
