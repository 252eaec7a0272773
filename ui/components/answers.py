"""Single results as text, with no more digits than their error estimates allow."""

import math

from engine.core import PROBABILITY, TIME, TINY, Answer, Dimension, Measure, Moment, Statistic, symbol
from engine.distributions import Distribution
from engine.queues import QueueSolution
from engine.studies import in_words, only_bounds, rounded_outwards

from . import text
from .figures.tails import departures_see_time_averages

ABSENT = "not computed"
INFINITE = "infinite"
_LEAST_SIMULATED_RISK = 1e-10
_ROUGH_ERROR = 5e-4  # relative; with a larger error only two digits are shown, and marked as approximate
_SHOWN_ERROR = 5e-5  # relative; a smaller error does not affect the four digits that are shown
_LARGEST_IN_FULL = 1e9  # a larger count is written with a power of ten


def measured(solution: QueueSolution, measure: Measure) -> tuple[str, str]:
    """Return a measure as text, and a line that marks it if it is simulated, and gives its interval."""
    answer = solution.answer(measure)
    if measure.needs and not getattr(solution.model, measure.needs):
        return "0", ""
    if answer.interval:
        return _simulated(answer, measure.dimension, solution.model.time_unit)
    return _computed(solution, measure, answer), ""


def _simulated(answer: Answer, dimension: Dimension, unit: str | None) -> tuple[str, str]:
    """Return a simulated answer as text, and the line that marks it."""
    assert answer.interval
    bound = instead_of_value(answer, dimension, unit)
    if bound:
        has_number = any(map(str.isdigit, bound))
        return bound, "simulated: only a range" if has_number else "simulated: too short a run"
    mark = interval(*answer.interval, dimension, unit)
    # A time is rounded later, in the unit in which it is shown.
    rough = answer.value if dimension is TIME else text.significant(answer.value)
    return "≈ " + text.quantity(rough, dimension, unit, 3), mark


def _computed(solution: QueueSolution, measure: Measure, answer: Answer) -> str:
    """Return an answer that is not simulated as text."""
    unit = solution.model.time_unit
    value = answer.value
    error = answer.error
    if math.isnan(value):
        return "too far out" if answer.doubtful else ABSENT
    if measure.statistic is Statistic.TAIL and _is_never_exceeded(
        getattr(solution, measure.quantity), measure.argument
    ):
        return "0"
    bound = instead_of_value(answer, measure.dimension, unit)
    if bound:
        return bound
    if measure.dimension is PROBABILITY:
        may_underflow = measure.takes_argument or measure.needs
        return probability(value, error) if value or may_underflow else "0"
    if 0 < value < TINY:  # such a number has lost digits to underflow
        return "< " + text.quantity(TINY, measure.dimension, unit)
    if measure.name == "z0":
        return text.near_one(value)
    if error > max(_ROUGH_ERROR * value, TINY):
        return "≈ " + text.quantity(value, measure.dimension, unit, 2)
    is_count = measure.statistic is Statistic.PERCENTILE and measure.dimension is not TIME
    if is_count and value < _LARGEST_IN_FULL:
        return f"{value:,.0f}"
    return text.quantity(value, measure.dimension, unit)


def _is_never_exceeded(distribution: Distribution, x: float | None) -> bool:
    assert x is not None
    largest, _ = distribution.isf_with_doubt(0)
    return x >= largest


def instead_of_value(answer: Answer, dimension: Dimension, unit: str | None) -> str:
    """Return words such as "above 2 h" or "infinite" for an answer that no number can stand for, or else nothing."""
    bounds = only_bounds(answer, dimension)
    if bounds is None:
        return INFINITE if math.isinf(answer.value) else ""
    low, high = bounds
    factor, unit = _unit_of_range(low, high, dimension, unit)
    low, high = rounded_outwards((low * factor, high * factor))
    suffix = symbol(dimension, unit)
    if suffix and dimension is TIME:
        suffix = f" {suffix}"
    low_text = text.number(low)
    if math.isinf(high):
        low_text += suffix
    return in_words(bounds, low_text, text.number(high) + suffix)


def interval(low: float, high: float, dimension: Dimension, unit: str | None) -> str:
    """Return the mark of a simulated number, with its 95% confidence interval."""
    factor, unit = _unit_of_range(low, high, dimension, unit)
    ends = [text.significant(end * factor) for end in (low, high)]
    span = "–".join(text.number(end, 3) for end in ends)
    suffix = symbol(TIME, unit) if dimension is TIME else ""
    return f"simulated: {span} {suffix}".strip()


def _unit_of_range(low: float, high: float, dimension: Dimension, unit: str | None) -> tuple[float, str | None]:
    """Return a factor, and the unit to which it converts a range. Times get the unit in which they read best."""
    if dimension is not TIME:
        return 1.0, unit
    largest_finite = high if high < math.inf else low
    return text.handy_unit(largest_finite, unit)


def probability(value: float, error: float) -> str:
    """Return a probability as text: exact, approximate or only a bound, as its error allows."""
    if value + error < TINY:
        return "< " + text.number(TINY)
    if error > value / 2:
        return "< " + text.number(2 * (value + error), 1)
    if error <= _SHOWN_ERROR * value:
        return text.number(value)
    return "≈ " + text.number(value, 2)


def threshold(distribution: Distribution, risk: float) -> str:
    """Return as text the least x with P(X > x) ≤ risk."""
    return _quantile_text(distribution, *distribution.isf_with_doubt(risk))


def _quantile_text(distribution: Distribution, value: float, unsure: bool) -> str:
    if unsure:
        return "too far out"
    is_count = hasattr(distribution, "pmf")
    return f"{value:,.0f}" if is_count and value < _LARGEST_IN_FULL else text.number(value)


def exceeded(solution: QueueSolution, percentile: Measure, risk: float) -> tuple[str, str]:
    """Return `threshold` with any unit, and the line of `measured`. The risk may be too small for a percentile."""
    if not solution.has(percentile.quantity):
        return ABSENT, ""
    distribution = getattr(solution, percentile.quantity)
    if not distribution.exact:  # no run reaches as far as the least risk, so beyond it the bound stays the same
        percent = 100 * (1 - max(risk, _LEAST_SIMULATED_RISK))
        return measured(solution, percentile.at(percent))
    value, unsure = distribution.isf_with_doubt(risk)
    if percentile.dimension is TIME and not unsure:
        return text.quantity(value, TIME, solution.model.time_unit), ""
    return _quantile_text(distribution, value, unsure), ""


def mean(moment: Moment) -> str:
    """Return a mean as text, or a bound if its error is too large."""
    value, error = moment
    if error > abs(value) / 2:
        return "< " + text.number(2 * (abs(value) + error), 1)
    return text.number(value)


def tail(distribution: Distribution, x: float) -> str:
    """Return P(X > x) as text."""
    if _is_never_exceeded(distribution, x):
        return "0"
    value, error = distribution.sf_with_error(x)
    return probability(float(value), float(error))


def asymptote(solution: QueueSolution, *, tail: bool) -> str:
    """Say what the tail tends to, and from which level on."""
    if not solution.exact:
        return "**Simulated.** Bands are 95% confidence intervals, and a curve stops where the run cannot tell."
    if solution.model.effective_patience:
        share = probability(solution.abandonment, 0)
        return f"Customers abandon a long queue, so its tail bends down. The fraction who do is {share}."
    if solution.model.capacity:
        return f"The queue ends at its capacity, and the fraction of customers lost is {probability(solution.loss, 0)}."
    if solution.z0 and not solution.at_any_time.tail_constant:
        return f"The decay rate is {text.near_one(solution.z0)}, but the tail is not yet geometric in this range."
    if solution.z0 is None:
        return "This tail has no geometric asymptote. On log–log axes a power law is a straight line."
    at_departures = _level_text(solution.at_departures.asymptote_from(tail=tail))
    at_any_time = _level_text(solution.at_any_time.asymptote_from(tail=tail))
    constant = text.number(solution.at_any_time.asymptote(0, tail=tail))
    left_side = "P(N > n)" if tail else "qₙ"
    formula = f"{left_side} ≈ {constant} / ({text.near_one(solution.z0)})ⁿ"
    if departures_see_time_averages(solution.model):
        return f"{formula}, to within 1% from {at_any_time}, which a ◆ marks."
    return (
        f"At any time, {formula}, to within 1% from {at_any_time}. "
        f"At departures that holds from {at_departures}. A ◆ marks each level."
    )


def _level_text(level: int | None) -> str:
    return "a level too high to compute" if level is None else f"n = {level:,}"
