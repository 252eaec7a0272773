"""The parts of a decision's sentences: amounts with their nouns, targets, and results with their doubt."""

import math
from typing import NamedTuple

from ..core import PROBABILITY, Answer, Measure, Statistic, counted
from ..core.display import number, percent, quantity
from ..studies.trials import Target
from .questions import Decision, Question, Results
from .settings import is_told_by_rest

_PERCENTILE_VERBS = {"wait": "wait under", "sojourn": "get a response within"}
_USUAL_DIGITS = 3
_MOST_DIGITS = 5  # a result gets up to so many, if fewer would make it look equal to its target


class Nouns(NamedTuple):
    """What a trade calls a server, and what its customers do when their patience ends.

    If the customers are packets, `packet_bytes` is their size, and a buffer is given in bytes too.
    """

    server: str = "server"
    give_up: str = "give up"
    packet_bytes: float = 0.0


def template(measure: Measure, nouns: Nouns) -> str:
    """Return the sentence of a measure, as `Measure.sentence` describes it."""
    subject = measure.label[0].lower() + measure.label[1:].format("{at}")
    plain = subject + " is {at_most}{value}"
    return measure.sentence.replace("give up", nouns.give_up) or plain


def targets(question: Question, nouns: Nouns, *only: Target) -> str:
    """Return the targets, or `only` some, as in "80% are answered within 20 s, and at most 3% hang up"."""
    clauses = []
    for measure, bound in only or question.targets:
        limit = "at least " if measure.larger_is_better else "at most "
        shown = _value(question, measure, bound, 6)
        clauses.append(_clause(question, measure, shown, nouns, limit))
    return ", and ".join(clauses)


def amount(decision: Decision, value: float, nouns: Nouns, lead: str = "") -> str:
    """Return a value of the sized parameter with its noun, as in "26 workers" or "a capacity of 86".

    `lead` stands before the number, as in "a capacity of up to 86".
    """
    name = decision.question.parameter
    parameter = decision.question.subject.parameter(name)
    plural = parameter.field.question.split()[-1]
    if parameter.whole and plural.endswith("s"):
        noun = plural.removesuffix("s").replace("server", nouns.server)
        return lead + counted(round(value), noun)
    shown = lead + bare_amount(decision, value)
    if name == "capacity" and nouns.packet_bytes:
        kilobytes = value * nouns.packet_bytes / 1000
        return f"a buffer of {shown} packets ({number(kilobytes)} kB)"
    if name == "traffic":
        return f"{shown} times the traffic"
    noun = parameter.field.label.lower().removesuffix(" ρ")
    return f"a {noun} of {shown}"


def bare_amount(decision: Decision, value: float) -> str:
    """Return a value of the sized parameter without its noun."""
    subject = decision.question.subject
    parameter = subject.parameter(decision.question.parameter)
    if parameter.whole:
        return f"{value:,.0f}"
    digits = 3 if decision.search.intervals else 4
    return quantity(value, parameter.field.dimension, subject.time_unit, digits)


def amounts(decision: Decision, low: float, high: float, nouns: Nouns) -> str:
    """Return a range of the sized parameter, of which at least one end is known, as in "between 3 and 5 workers"."""
    if math.isinf(high):
        return amount(decision, low, nouns, "at least ")
    lead = f"between {bare_amount(decision, low)} and " if low else "at most "
    return amount(decision, high, nouns, lead)


def results(question: Question, answers: Results, nouns: Nouns) -> str:
    """Return what some measures come to, with enough digits to tell each from its target."""
    bounds = dict(question.targets)
    clauses = []
    for measure, answer in answers:
        bound = bounds.get(measure, math.nan)
        digits = _digits_to_tell_apart(question, measure, answer.value, bound)
        clauses.append(_result(question, measure, answer, nouns, digits))
    return ", and ".join(clauses)


def _digits_to_tell_apart(question: Question, measure: Measure, value: float, bound: float) -> int:
    for digits in range(_USUAL_DIGITS, _MOST_DIGITS + 1):
        if _value(question, measure, value, digits) != _value(question, measure, bound, digits):
            return digits
    return _USUAL_DIGITS


def _result(question: Question, measure: Measure, answer: Answer, nouns: Nouns, digits: int) -> str:
    """Return a result as a clause. One that has no trustworthy digit is told by its bounds."""
    shown = _value(question, measure, answer.value, digits)
    if answer.interval is None:
        if answer.doubtful and answer.error >= abs(answer.value) / 2:
            low = max(answer.value - answer.error, 0)
            high = answer.value + answer.error
            shown = _bounds(question, measure, low, high)
        return _clause(question, measure, shown, nouns)
    low, high = answer.interval
    is_only_bound = math.isnan(answer.value) or math.isinf(high) or low == 0 < high
    if is_only_bound:
        shown = _bounds(question, measure, low, high)
        return f"{_clause(question, measure, shown, nouns)} (simulated)"
    first, last = _told_ends(question, measure, low, high)
    return f"{_clause(question, measure, shown, nouns)} (simulated: {first} to {last})"


def _bounds(question: Question, measure: Measure, low: float, high: float) -> str:
    first, last = _told_ends(question, measure, low, high)
    if math.isinf(high):
        return f"more than {first}" if low else "an unknown amount"
    if low == 0:
        return f"at least {first}" if is_told_by_rest(measure) else f"at most {last}"
    return f"between {first} and {last}"


def _told_ends(question: Question, measure: Measure, low: float, high: float) -> list[str]:
    """Return the ends of a range as its sentence tells them, the lower first."""
    ends = (high, low) if is_told_by_rest(measure) else (low, high)
    return [_value(question, measure, end, _USUAL_DIGITS) for end in ends]


def _clause(question: Question, measure: Measure, shown: str, nouns: Nouns, limit: str = "") -> str:
    if measure.statistic is Statistic.PERCENTILE and measure.quantity in _PERCENTILE_VERBS:
        share = percent((measure.argument or 0) / 100, 6)
        return f"{share} {_PERCENTILE_VERBS[measure.quantity]} {shown}"
    at = quantity(measure.argument or 0, measure.argument_dimension, question.subject.time_unit, 6)
    return template(measure, nouns).format(value=shown, rest=shown, at=at, at_most=limit)


def _value(question: Question, measure: Measure, value: float, digits: int) -> str:
    """Return a measure's value as its sentence tells it."""
    if not math.isfinite(value):
        return "an unknown amount" if math.isnan(value) else "infinite"
    if measure.dimension is PROBABILITY:
        share = 1 - value if is_told_by_rest(measure) else value
        return percent(min(max(share, 0), 1), digits)
    return quantity(value, measure.dimension, question.subject.time_unit, digits + 1)
