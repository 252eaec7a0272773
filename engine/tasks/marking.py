"""The verdict on a student's reply."""

from enum import Enum
from typing import NamedTuple

from ..core import PROBABILITY, Dimension, Measure, ModelError
from ..formats import Quantity
from .answers import Key
from .replies import read_reply
from .rounding import in_full, with_symbol
from .task import Task

_COUNTED = ("customers", "customer", "jobs", "requests", "callers", "calls", "packets", "people")
_SLACK = 1e-12  # relative; a reply that is exactly at the end of the tolerance must not fail by rounding
_READ_DIGITS = 8


class Mark(Enum):
    """What a reply is found to be. Against a simulated answer it can only agree, and not be right."""

    RIGHT = "Right"
    AGREES = "Agrees with the simulation"
    HIGH = "Too high"
    LOW = "Too low"
    ABOVE = "Above the simulated range"
    BELOW = "Below the simulated range"
    UNMARKED = "Not marked"


class Verdict(NamedTuple):
    """A mark, and sentences that say how the reply was read. They do not give the answer away."""

    mark: Mark
    words: str

    @property
    def is_accepted(self) -> bool:
        """Whether the reply lies within the tolerance."""
        return self.mark in (Mark.RIGHT, Mark.AGREES)


def mark(task: Task, measure: Measure, key: Key, typed: str) -> Verdict:
    """Mark a reply, or raise ModelError if it cannot be read."""
    unit = task.model.time_unit
    readings = read_reply(typed, measure.dimension, _COUNTED if measure.dimension is Dimension.NUMBER else ())
    if readings[0].bits:
        raise ModelError("answer", "This rate counts customers, and not bits")
    if readings[0].unit and not unit:
        raise ModelError("answer", "This task has no unit of time, so type a plain number")
    slack = _SLACK * abs(key.value)
    fitting = [one for one in readings if key.low - slack <= float(one.in_unit(unit)) <= key.high + slack]
    reading = (fitting or readings)[0]
    given = float(reading.in_unit(unit))
    words = f"That was read as {_understood(reading, measure.dimension, unit)}."
    if key.doubt:
        return Verdict(Mark.UNMARKED, f"{words} The computed answer cannot be marked against: {key.doubt}.")
    if measure.dimension is PROBABILITY and given > 1 and not fitting:
        words += " A probability is at most 1, so write a percentage with its % sign."
    if key.interval:
        found = Mark.AGREES if fitting else Mark.ABOVE if given > key.high else Mark.BELOW
        return Verdict(found, f"{words} The answer is simulated, so its 95% confidence interval is allowed for.")
    if fitting:
        return Verdict(Mark.RIGHT, words)
    if not given:
        words += " The answer may be small, but it is not 0."
    return Verdict(Mark.HIGH if given > key.high else Mark.LOW, words)


def _understood(reading: Quantity, dimension: Dimension, unit: str | None) -> str:
    """Return a reading in the model's unit, after the unit in which it was typed if that is another."""
    units = dict.fromkeys((reading.unit or unit, unit))
    return " = ".join(with_symbol(in_full(float(reading.in_unit(one)), _READ_DIGITS), dimension, one) for one in units)
