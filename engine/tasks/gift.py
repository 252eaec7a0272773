"""A task in Moodle's GIFT format.

A numerical question has one answer, so each variant gives a question for each measure. Those of one measure share a
category, from which a quiz can draw at random.
"""

import re
from collections.abc import Iterator, Sequence

from .answers import Key, Solved
from .givens import givens_of
from .measures import title_of
from .rounding import in_full
from .task import Task, Variant

_SPECIAL = re.compile(r"[\\~=#{}:]")
_MOODLES_OWN = re.compile(r"&&(?=\d{3})")  # Moodle reads such a sequence as one of the special characters
_NOT_IN_A_CATEGORY = re.compile(r"[^\w .,()%+-]+")  # a category has no escapes, and a slash begins another
_DIGITS = 9


def as_gift(task: Task, variants: Sequence[Solved]) -> str:
    """Return the text of a file that Moodle imports, which must be saved as UTF-8."""
    blocks = ["// Numerical questions from spectralq. Each category has the variants of one question."]
    statements = ["\n".join(_statement(task, one.variant)) for one in variants]
    for place, measure in enumerate(task.measures):
        title = title_of(measure, task.model.time_unit)
        blocks.append(f"$CATEGORY: {_category(task.heading)}/{place + 1}. {_category(title)}")
        for number, (statement, one) in enumerate(zip(statements, variants, strict=True), 1):
            key = one.keys[place]
            name = _escaped(f"{task.heading}, variant {number}, part {place + 1}".replace("<", "‹"))
            text = _escaped(f"{statement}\n\nFind: {task.prompts[place]}.\n{_instruction(task, key)}")
            blocks.append(f"::{name}::[plain]{text} {{#{_answer(key)}}}")
    return "\n\n".join(blocks) + "\n"


def _statement(task: Task, variant: Variant) -> Iterator[str]:
    yield task.question_of(variant)
    yield ""
    for given in givens_of(variant):
        gap = "\n" if given.is_block else " "
        yield f"{'– ' * given.depth}{given.label}:{gap}{given.words}"


def _instruction(task: Task, key: Key) -> str:
    target = " of the 95% confidence interval of a simulation" if key.interval else ""
    return f"Type a number without a unit or a % sign. It must be within {task.tolerance_text}{target}."


def _answer(key: Key) -> str:
    """Return the middle of the accepted replies, and their distance from it."""
    middle = (key.low + key.high) / 2
    return f"{in_full(middle, _DIGITS)}:{in_full(key.high - middle, _DIGITS)}"


def _escaped(text: str) -> str:
    """Return text as one line, in which no character has a meaning in GIFT."""
    escaped = _SPECIAL.sub(r"\\\g<0>", _MOODLES_OWN.sub("&\u2060&", text))
    return r"\n".join(escaped.splitlines())


def _category(title: str) -> str:
    words = _NOT_IN_A_CATEGORY.sub(" ", title.replace(" > ", " above ").replace(" ≤ ", " at most "))
    return " ".join(words.split()) or "Task"
