"""A question of sizing and its decision, in whole sentences."""

import math

from ..core import Answer, counted
from ..core.display import percent
from ..queues.model import Queue
from ..studies.evidence import Bracket
from ..studies.outcome import Sizing
from . import scanned
from .alongside import Context
from .phrases import Nouns, amount, amounts, results, targets
from .questions import Decision, Point, Question

_LEAST_GROWTH = 0.01  # less than this is told as none


def asked(question: Question, nouns: Nouns) -> str:
    """Return the question."""
    parameter = question.subject.parameter(question.parameter)
    if question.is_scanned:
        return f"Find the values of {question.parameter} with which {targets(question, nouns)}."
    wanted = parameter.field.question.lower().replace("server", nouns.server)
    growth = f", after the traffic has changed by {100 * question.growth:+.4g}%" if question.growth else ""
    return f"Find the {wanted} with which {targets(question, nouns)}{growth}."


def answer(decision: Decision, nouns: Nouns) -> str:
    """Return the answer, or the range in which it lies, or why there is none."""
    if decision.question.is_scanned:
        return scanned.answer(decision)
    search = decision.search
    if decision.conflict:
        return _conflict(decision, decision.conflict, nouns)
    if search.value is None and search.between is None:
        return f"The target cannot be met. {search.note}"
    wanted = f"{targets(decision.question, nouns)}{_mark(search)}"
    if search.value is None:
        return _range(decision, wanted, nouns)
    if not _seeks_least(decision):
        return f"With {amount(decision, search.value, nouns, 'up to ')}, {wanted}."
    least = amount(decision, search.value, nouns)
    verb = _verb(decision, search.value)
    needed = "enough" if search.between else "needed"
    return _capitalised(f"{least} {verb} {needed} so that {wanted}.")


def so_far(question: Question, nouns: Nouns, bracket: Bracket) -> str:
    """Return what a search that is still going on has shown about one of the targets."""
    undecided = Decision(question, bracket.target, Sizing(None, {}, None, ""))
    ends = {"met": bracket.meets, "missed": bracket.misses}
    facts = [f"{verb} with {amount(undecided, x, nouns)}" for verb, x in ends.items() if x is not None]
    mark = ", by simulation" if bracket.is_simulated else ""
    wanted = targets(question, nouns, bracket.target)
    return f"The search goes on. So far, the target that {wanted} is {' and '.join(facts)}{mark}."


def details(decision: Decision, nouns: Nouns) -> list[str]:
    """Return what the answer gives, with the utilisation, what the next value would give, and any doubt."""
    if decision.question.is_scanned:
        return scanned.details(decision)
    search = decision.search
    if search.value is None and search.between is None:
        return []
    lines = []
    if decision.met:
        lines.append(_at_the_answer(decision, decision.met, nouns))
    note = search.note.removesuffix("The measure was simulated.").strip()
    if decision.met and decision.missed:
        is_in_doubt = decision.missed.value != search.missed and bool(search.between)
        lines.append(_at_the_neighbour(decision, decision.missed, decision.met.value, is_in_doubt, nouns))
        intervals_explain = all(result.interval and not result.cause for _, result in decision.missed.results)
        if is_in_doubt and intervals_explain:
            note = ""
    return list(filter(None, [*lines, note]))


def comparisons(decision: Decision, found: Context, replayed: int | None, nouns: Nouns) -> list[str]:
    """Return what Erlang's formula and a replay say, how much growth is absorbed, and how things stand now."""
    question = decision.question
    lines = []
    if replayed:
        lines.append(f"A replay of the log itself needs {counted(replayed, nouns.server)}.")
    elif replayed == 0:
        lines.append("In the log itself, the durations alone miss the target.")
    if found.erlang:
        about = "" if question.parameter == "servers" else ", with Poisson arrivals and exponential service,"
        lines.append(f"{erlang_name(question)}{about} would have said {_briefly(decision, found.erlang, nouns)}.")
    if found.headroom:
        further = " beyond the growth that was asked for" if question.growth else ""
        lines.append(f"The answer absorbs {_growth(found.headroom)} traffic{further}{_mark(found.headroom)}.")
    known = tuple((measure, result) for measure, result in found.present if _is_known(result))
    if known:
        now = question.subject.parameter(question.parameter).value
        state = f", with {amount(decision, now, nouns)}" if now and question.parameter != "traffic" else ""
        lines.append(f"As things are{state}, {results(question, known, nouns)}.")
    return lines


def erlang_name(question: Question) -> str:
    """Name the formula that assumes Poisson arrivals and exponential service."""
    queue = question.subject
    if question.parameter == "servers" and isinstance(queue, Queue):
        return "Erlang B" if queue.is_loss_system else "Erlang C"
    return "Erlang’s model"


def _capitalised(sentence: str) -> str:
    return sentence[0].upper() + sentence[1:]


def _is_known(result: Answer) -> bool:
    return bool(result.interval) or not math.isnan(result.value)


def _mark(search: Sizing) -> str:
    return ", by simulation" if search.intervals else ""


def _verb(decision: Decision, value: float) -> str:
    return "is" if value == 1 or decision.question.parameter != "servers" else "are"


def _seeks_least(decision: Decision) -> bool:
    """Return whether less than the answer would miss the target, rather than more."""
    question = decision.question
    if question.subject.parameter(question.parameter).field.lowers == "nothing":
        return False
    search = decision.search
    _, upper_end = search.between or (0, 0)
    answer = search.value or upper_end
    return (search.missed or 0) < answer


def _range(decision: Decision, wanted: str, nouns: Nouns) -> str:
    """Return the sentence of a search that could not decide."""
    assert decision.search.between
    low, high = decision.search.between
    if not low and math.isinf(high):
        return f"The search cannot tell what it takes so that {wanted}."
    span = amounts(decision, low, high, nouns)
    if not _seeks_least(decision):
        return f"The most with which {wanted}, is {span}."
    unknown = " The search cannot tell what is enough." if math.isinf(high) else ""
    verb = _verb(decision, low if math.isinf(high) else high)
    return _capitalised(f"{span} {verb} needed so that {wanted}.{unknown}")


def _conflict(decision: Decision, conflict: Point, nouns: Nouns) -> str:
    question = decision.question
    lead = "The targets cannot be met together."
    if decision.search.between:
        lead = "The search cannot tell whether the targets can be met together."
    needed = amount(decision, conflict.value, nouns, "at least ")
    first = targets(question, nouns, decision.binding)
    other = results(question, conflict.results, nouns)
    return f"{lead} It takes {needed} so that {first}{_mark(decision.search)}, and then {other}."


def _at_the_answer(decision: Decision, met: Point, nouns: Nouns) -> str:
    question = decision.question
    whole = question.subject.parameter(question.parameter).whole
    sentences = []
    # Otherwise the answer just meets its target, and there is nothing to add.
    if whole or decision.search.intervals or len(met.results) > 1:
        sentences.append(f"With {amount(decision, met.value, nouns)}, {results(question, met.results, nouns)}.")
    if decision.leaving:
        sentences.append(f"But {results(question, decision.leaving, nouns)}.")
    if decision.utilisation and not math.isnan(decision.utilisation.value):
        mark = ", by simulation" if decision.utilisation.interval else ""
        sentences.append(f"The utilisation is {percent(decision.utilisation.value, 2)}{mark}.")
    return " ".join(sentences)


def _at_the_neighbour(decision: Decision, neighbour: Point, answer: float, is_in_doubt: bool, nouns: Nouns) -> str:
    which = amount(decision, neighbour.value, nouns)
    if abs(neighbour.value - answer) == 1:
        which = "one fewer" if neighbour.value < answer else "one more"
    if not neighbour.results:
        return f"With {which}, the queue is unstable."
    doubt = ", so that may do too" if is_in_doubt else ""
    return f"With {which}, {results(decision.question, neighbour.results, nouns)}{doubt}."


def _briefly(decision: Decision, search: Sizing, nouns: Nouns) -> str:
    """Return another search's outcome, as what it would have said."""
    if search.between == (0, math.inf):
        return "nothing certain"
    if search.between:
        return amounts(decision, *search.between, nouns)
    return "that it cannot be met" if search.value is None else amount(decision, search.value, nouns)


def absorbed(headroom: Sizing) -> tuple[float, float]:
    """Return the least and the most growth that may be absorbed. Neither is negative: the answer meets its target."""
    if headroom.between:
        low, high = headroom.between
    else:
        low = headroom.value or 1
        high = headroom.missed or math.inf
    return max(low - 1, 0), max(high - 1, 0)


def _growth(headroom: Sizing) -> str:
    """Return the growth that is absorbed, in whole percents, as in "4% more"."""
    low, high = absorbed(headroom)
    least = percent(math.floor(100 * low) / 100, 4)
    if math.isinf(high) and not headroom.between:
        return "any"
    if math.isinf(high):
        return f"at least {least} more" if low >= _LEAST_GROWTH else "an unknown amount of further"
    if high - low <= _LEAST_GROWTH * (1 + low):
        return f"{least} more" if low >= _LEAST_GROWTH else "less than 1% more"
    most = percent(math.ceil(100 * high) / 100, 4)
    return f"between {least} and {most} more"
