"""Reads a student's reply, such as "about 250 ms", "ρ ≈ 0,9" or "12%"."""

import re
from collections.abc import Collection
from contextlib import suppress

from ..core import Dimension, ModelError
from ..formats import Quantity, read_quantity

_LONGEST_REPLY = 200  # characters
_LEAD = re.compile(r"(?i)(?:[^=≈]{0,12}[=≈]|~|about\b|roughly\b|approx(?:imately|\.)?)")  # as in "ρ ≈ 0.9"
_OTHER_MARKS = str.maketrans(",.", ".,")


def read_reply(typed: str, dimension: Dimension, counts: Collection[str] = ()) -> list[Quantity]:
    """Return what a reply can mean. The usual reading is first: 6,667 may also be 6.667.

    `counts` are words that may follow the number and say what it counts, such as "customers".
    """
    reply = _number_of(typed.strip(), counts) if len(typed) <= _LONGEST_REPLY else typed
    readings = [read_quantity("answer", reply, dimension)]
    with suppress(ModelError):
        readings.append(read_quantity("answer", reply.translate(_OTHER_MARKS), dimension))
    return readings


def _number_of(reply: str, counts: Collection[str]) -> str:
    """Return a reply without the words that lead up to its number, and without those that say what it counts."""
    lead = _LEAD.match(reply)
    number = reply[lead.end() :] if lead else reply
    for words in sorted(counts, key=len, reverse=True):
        if number.lower().rstrip(".").endswith(words):
            number = number.rstrip(".")[: -len(words)]
            break
    return number if number.strip() else reply
