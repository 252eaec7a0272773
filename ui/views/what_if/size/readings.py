"""The other ways in which a log could be read, where they would change the answer."""

from typing import NamedTuple

from engine import Queue, decisions
from engine.core import counted
from engine.decisions import Question
from engine.formats import Understood
from ui.server import traces, work, workers
from ui.state import logs

_NOTABLE_RATIO = 1.1  # between two answers
_USUAL_SHARE = 0.01  # who may wait longer than a mean service, if the question's own target cannot be replayed
_WAYS = {
    "ties": {"spread": "equal stamps come from a coarse clock", "batches": "equal stamps are batches"},
    "stamps": {"start": "the stamps mark arrivals", "end": "the stamps mark the ends of the requests"},
}


class Alternative(NamedTuple):
    """Another value for an argument of `load_trace`, a sentence with both answers, and the label of its button."""

    argument: str
    value: str
    sentence: str
    label: str


def alternatives(asked: Question, read: Understood, noun: str) -> list[Alternative]:
    """Return each choice that the file leaves open, and with which a replay needs over 10% more or fewer servers."""
    log = logs.current()
    left_open = {*read.guessed, *log.given}
    arguments = [name for name in _WAYS if getattr(read.choice, name) and name in left_open]

    def compare_all() -> list[Alternative | None]:
        return [_compared(asked, read, noun, argument) for argument in arguments]

    compared = work.remembered("size_readings", (asked, read.trace), compare_all)
    return [alternative for alternative in compared if alternative]


def _compared(asked: Question, read: Understood, noun: str, argument: str) -> Alternative | None:
    log = logs.current()
    ways = _WAYS[argument]
    present = getattr(read.choice, argument)
    other = next(way for way in ways if way != present)
    reread = traces.attempt(log.data, log.given | {argument: other}).understood
    if not (reread and reread.timed and isinstance(asked.subject, Queue)):
        return None
    purpose = ""
    needed = workers.run(decisions.replayed, asked, read.trace)
    if needed is None:
        queue = asked.subject.replace(capacity=None, patience=None, load=0.5)
        asked = decisions.ask(queue, "servers", [(f"wait_tail:{queue.law.mean!r}", _USUAL_SHARE)])
        purpose = " so that 99% wait less than a mean service time"
        needed = workers.run(decisions.replayed, asked, read.trace)
    otherwise = workers.run(decisions.replayed, asked, reread.trace)
    if not (needed and otherwise) or max(needed, otherwise) <= _NOTABLE_RATIO * min(needed, otherwise):
        return None
    sentence = (
        f"The answer depends on how the log is read. It assumes that {ways[present]}, and a replay then needs "
        f"{counted(needed, noun)}{purpose}. If {ways[other]}, it needs {otherwise:,}."
    )
    return Alternative(argument, other, sentence, ways[other].capitalize())
