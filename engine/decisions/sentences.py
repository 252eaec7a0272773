"""A question of sizing and its decision, in whole sentences."""

import math
from functools import partial
from typing import NamedTuple

from ..core import PROBABILITY, Answer, Measure, Statistic, counted
from ..core.display import number, percent, quantity
from ..queues.model import Queue
from .questions import Context, Decision, Question
from .settings import is_told_by_rest

_CLOSE = 0.01  # less growth than this is told as none


class Nouns(NamedTuple):
    """What a trade calls a server, and what its customers do when their patience ends.

    If the customers are packets, `packet_bytes` is their size, and a buffer is given in bytes too.
    """

    server: str = "server"
    give_up: str = "give up"
    packet_bytes: float = 0.0


def template(measure: Measure, nouns: Nouns) -> str:
    """Return the sentence of a measure, as `Measure.sentence` describes it."""
    plain = f"{measure.label[0].lower()}{measure.label[1:].format('{at}')} is {{at_most}}{{value}}"
    return measure.sentence.replace("give up", nouns.give_up) or plain


def targets(question: Question, nouns: Nouns) -> str:
    """Return the targets, as in "80% are answered within 20 s, and at most 3% hang up"."""
    return ", and ".join(
        _clause(question, measure, bound, nouns, 6, "at least " if measure.larger_is_better else "at most ")
        for measure, bound in question.targets
    )


def asked(question: Question, nouns: Nouns) -> str:
    """Return the question."""
    wanted = question.subject.parameter(question.parameter).field.question.lower().replace("server", nouns.server)
    growth = f", after the traffic has changed by {100 * question.growth:+.4g}%" if question.growth else ""
    return f"Find the {wanted} with which {targets(question, nouns)}{growth}."


def answer(decision: Decision, nouns: Nouns) -> str:
    """Return the answer in one sentence."""
    question, found = decision.question, decision.search
    if found.value is None:
        return f"The target cannot be met. {found.note}"
    parameter, value = question.subject.parameter(question.parameter), amount(decision, found.value, nouns)
    verb = "is" if found.value == 1 or question.parameter != "servers" else "are"
    most = value.replace(" of ", " of up to ") if value.startswith("a ") else f"up to {value}"
    is_least = parameter.field.lowers != "nothing" and (found.missed or 0) < found.value
    lead = f"{value} {verb} needed so that" if is_least else f"with {most},"
    mark = ", by simulation" if found.intervals else ""
    return f"{lead[0].upper()}{lead[1:]} {targets(question, nouns)}{mark}."


def details(decision: Decision, nouns: Nouns) -> list[str]:
    """Return what the answer gives, with the utilisation, and what the next value would give."""
    found, lines = decision.search, []
    if found.value is None:
        return []
    whole = decision.question.subject.parameter(decision.question.parameter).whole
    if whole or found.intervals or len(decision.met) > 1:  # otherwise the answer just meets its target
        lines.append(f"With {amount(decision, found.value, nouns)}, {_results(decision, decision.met, nouns)}.")
    if decision.utilisation is not None:
        some_leave = getattr(decision.question.subject, "is_always_stable", False)
        mark = ", by simulation" if found.intervals and some_leave else ""
        lines = [" ".join([*lines, f"The utilisation is {percent(decision.utilisation, 2)}{mark}."])]
    if found.missed is not None and whole:
        outcome = _results(decision, decision.missed, nouns) if decision.missed else "the queue is unstable"
        lines.append(f"With one {'fewer' if found.missed < found.value else 'more'}, {outcome}.")
    return lines + list(filter(None, [found.note.removeprefix("The measure was simulated.").strip()]))


def comparisons(decision: Decision, found: Context, replayed: int | None, nouns: Nouns) -> list[str]:
    """Return what Erlang's formula and a replay say, how much growth is absorbed, and how things stand now."""
    question, lines = decision.question, []
    if replayed is not None:
        lines.append(f"A replay of the log itself needs {counted(replayed, nouns.server)}.")
    if found.erlang:
        value = "that it cannot be met" if found.erlang.value is None else amount(decision, found.erlang.value, nouns)
        about = "" if question.parameter == "servers" else ", with Poisson arrivals and exponential service,"
        lines.append(f"{erlang_name(question)}{about} would have said {value}.")
    if found.headroom and found.headroom.value is not None:
        growth, mark = found.headroom.value - 1, ", by simulation" if found.headroom.intervals else ""
        more = f"{percent(math.floor(100 * growth) / 100, 4)} more" if growth >= _CLOSE else "less than 1% more"
        further = " beyond the growth that was asked for" if question.growth else ""
        lines.append(f"The answer absorbs {more if found.headroom.missed else 'any'} traffic{further}{mark}.")
    if found.present and not math.isnan(found.present[1].value):
        now = question.subject.parameter(question.parameter).value
        state = f", with {amount(decision, now, nouns)}" if now and question.parameter != "traffic" else ""
        lines.append(f"As things are{state}, {_result(question, *found.present, nouns)}.")
    return lines


def erlang_name(question: Question) -> str:
    """Name the formula that assumes Poisson arrivals and exponential service."""
    queue = question.subject
    if question.parameter == "servers" and isinstance(queue, Queue):
        return "Erlang B" if queue.capacity == queue.servers else "Erlang C"
    return "Erlang’s model"


def amount(decision: Decision, value: float, nouns: Nouns) -> str:
    """Return a value of the sized parameter with its noun, as in "26 workers" or "a capacity of 86"."""
    subject, name = decision.question.subject, decision.question.parameter
    parameter = subject.parameter(name)
    if parameter.whole and name != "capacity":
        return counted(
            round(value), parameter.field.question.split()[-1].removesuffix("s").replace("server", nouns.server)
        )
    digits = 3 if decision.search.intervals else 4
    shown = (
        f"{value:,.0f}" if parameter.whole else quantity(value, parameter.field.dimension, subject.time_unit, digits)
    )
    if name == "capacity" and nouns.packet_bytes:
        return f"a buffer of {shown} packets ({number(value * nouns.packet_bytes / 1000)} kB)"
    if name == "traffic":
        return f"{shown} times the traffic"
    return f"a {parameter.field.label.lower().removesuffix(' ρ')} of {shown}"


def _results(decision: Decision, answers: tuple[Answer, ...], nouns: Nouns) -> str:
    """Return what each target's measure comes to, with enough digits to tell it from its target."""
    question, clauses = decision.question, []
    for (measure, bound), found in zip(question.targets, answers, strict=True):
        written = partial(_value, question, measure)
        digits = next((n for n in range(3, 6) if written(found.value, n) != written(bound, n)), 3)
        clauses.append(_result(question, measure, found, nouns, digits))
    return ", and ".join(clauses)


def _result(question: Question, measure: Measure, found: Answer, nouns: Nouns, digits: int = 3) -> str:
    """Return a result as a clause. One that a simulation could only bound is told by that bound."""
    if not found.interval:
        return _clause(question, measure, found.value, nouns, digits)
    low, high = (_value(question, measure, end, 3) for end in found.interval[:: -1 if is_told_by_rest(measure) else 1])
    value = found.interval[not measure.larger_is_better] if math.isnan(found.value) else found.value
    return f"{_clause(question, measure, value, nouns, digits)} (simulated: {low} to {high})"


def _clause(question: Question, measure: Measure, value: float, nouns: Nouns, digits: int, limit: str = "") -> str:
    shown = _value(question, measure, value, digits)
    if measure.statistic is Statistic.PERCENTILE and measure.quantity == "wait":
        return f"{percent((measure.argument or 0) / 100, 6)} wait under {shown}"
    at = quantity(measure.argument or 0, measure.argument_dimension, question.subject.time_unit, 6)
    return template(measure, nouns).format(value=shown, rest=shown, at=at, at_most=limit)


def _value(question: Question, measure: Measure, value: float, digits: int) -> str:
    """Return a measure's value as its sentence tells it."""
    if not math.isfinite(value):
        return "an unknown amount" if math.isnan(value) else number(value)
    if measure.dimension is PROBABILITY:
        return percent(min(max(1 - value if is_told_by_rest(measure) else value, 0), 1), digits)
    return quantity(value, measure.dimension, question.subject.time_unit, digits + 1)
