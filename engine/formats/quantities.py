"""The one reader of typed numbers: "1.2 million/day", "35 ms", "4.4 × 10⁻⁹", "1 in 1000", "256 kB" or "350 600 /s".

They are read as exact fractions, so that "35 ms" gives the same double as 0.035 does. Errors name `field`, and quote
only what was typed. docs/typing.md lists the notations.
"""

import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from ..core import RATE, TIME, Dimension, ModelError, limits
from . import vocabulary
from .grammar import Phrase, Quantity, quoted
from .numerals import Piece, UnreadableError, pieces

_LONGEST = 100  # characters of one number with its unit
_LONGEST_LIST = 300_000  # characters, which is enough for the most values that a law may have
_PIECES_OF_AN_ITEM = 4  # the longest list that is read may have so many pieces for each item
_LARGEST_NUMBER = Fraction(10) ** 308
_LARGEST_QUANTITY = Fraction(limits.MAGNITUDE) ** 2
_SEPARATORS = ",", ";"


class _Kind(NamedTuple):
    """What is asked for: its name and examples for messages, how it is read, and the largest size that it may have."""

    name: str
    examples: str
    read: Callable[[Phrase], Quantity]
    largest: Fraction = _LARGEST_NUMBER


def _pure(read: Callable[[Phrase], Fraction]) -> Callable[[Phrase], Quantity]:
    return lambda phrase: Quantity(read(phrase), Dimension.NUMBER)


_NUMBER = _Kind("a number", "20, 0.5 or 1.5k", _pure(Phrase.amount))
_SHARE = _Kind("a number", "0.25, 1/4, 25% or 2.5e-1", _pure(Phrase.share))
_PERCENTAGE = _Kind("a percentage", "20%", _pure(Phrase.share))
_FACTOR = _Kind("a factor", "2, 1.5x or 150%", _pure(Phrase.factor))
_SIZE = _Kind("a size", "1500 bytes or 256 kB", _pure(Phrase.bits), _LARGEST_QUANTITY)
_WITH_UNITS = {
    TIME: _Kind("a time", "0.5, 35 ms or 2 min", Phrase.time, _LARGEST_QUANTITY),
    RATE: _Kind("a rate", "2.5, 400/s or 100 per 30 min", Phrase.rate, _LARGEST_QUANTITY),
}


def read_quantity(field: str, text: str, dimension: Dimension) -> Quantity:
    """Read a time or a rate, with or without a unit. Any other dimension is read as by `read_share`."""
    return _read(field, text, _WITH_UNITS.get(dimension, _SHARE))


def read_number(field: str, text: str) -> float:
    """Read a number that is not a share of anything, such as a count."""
    return float(_read(field, text, _NUMBER).value)


def read_share(field: str, text: str) -> float:
    """Read a number, which may be a percentage or odds such as "1 in 1000". A bare number stands for itself."""
    return float(_read(field, text, _SHARE).value)


def read_percentage(field: str, text: str) -> float:
    """Read a percentage, with or without its sign, and return it as a share. "1/2" could be either, and is refused."""
    value = _read(field, text, _PERCENTAGE).value
    if is_bare(text):
        return float(value / 100)
    if not any(piece.text.lower() in (*vocabulary.SHARES, "cent") for piece in pieces(text)):
        raise _refusal(field, text, _PERCENTAGE, "it has no % sign")
    return float(value)


def read_factor(field: str, text: str) -> float:
    """Read a number by which something is multiplied, such as "2", "2x" or "150%"."""
    return float(_read(field, text, _FACTOR).value)


def read_bits(field: str, text: str) -> Fraction:
    """Read a size such as "1,500 bytes", "256 kB" or "64 KiB", and return its bits. A plain number counts bytes."""
    bits = _read(field, text, _SIZE).value
    if bits <= 0:
        raise _refusal(field, text, _SIZE, "it must be positive")
    return bits


def is_bare(text: str) -> bool:
    """Return whether text is one valid numeral, with no word, unit, fraction or percent sign."""
    try:
        read_number("", text)
    except ModelError:
        return False
    first, *others = pieces(text)
    return first.is_numeral and not first.match["vulgar"] and not others


def read_list(
    field: str, text: str, dimension: Dimension, *, commas_separate: bool = False, most: int = limits.SERVICE_VALUES
) -> list[Quantity]:
    """Read a list such as "350 600 /s" or "5 ms, 2 s". A number without a unit has that of the last one.

    With `commas_separate`, as on the command line, no comma is part of a number.
    """
    kind = _WITH_UNITS.get(dimension, _SHARE)
    items = _items(field, text, most, commas_separate)
    if not items:
        raise ModelError(field, "is empty; type one or more numbers")
    last = items[-1]
    unit = last[_amount_length(last, dimension) :] if dimension in _WITH_UNITS else []
    _check_multiplier(field, items)
    quantities = []
    for item in items:
        typed = text[item[0].match.start() : item[-1].match.end()]
        is_plain = _amount_length(item, dimension) == len(item)
        with_unit = [*item, *unit] if is_plain else item
        quantities.append(_read(field, typed, kind, with_unit))
    if quantities[-1].unit is None and any(quantity.unit for quantity in quantities):
        raise ModelError(field, "some numbers have a unit, but the last has none")
    return quantities


def _read(field: str, text: str, kind: _Kind, parts: Sequence[Piece] = ()) -> Quantity:
    """Read the whole of a text, or the given pieces in its place."""
    typed = text.strip()
    if not typed:
        raise ModelError(field, f"is empty; type {kind.name}, such as {kind.examples}")
    if len(typed) > _LONGEST:
        raise _refusal(field, typed, kind, f"it is longer than {_LONGEST} characters")
    phrase = Phrase(parts or list(pieces(typed)))
    try:
        quantity = kind.read(phrase)
        phrase.end()
    except UnreadableError as error:
        raise _refusal(field, typed, kind, str(error)) from None
    size = abs(quantity.value)
    if size and not 1 / kind.largest <= size <= kind.largest:
        raise _refusal(field, typed, kind, "it is out of range")
    return quantity


def _refusal(field: str, typed: str, kind: _Kind, reason: str) -> ModelError:
    because = f": {reason}" if reason else ""
    return ModelError(field, f"{quoted(typed)} is not {kind.name}, such as {kind.examples}{because}")


def _check_multiplier(field: str, items: Sequence[Sequence[Piece]]) -> None:
    """Refuse "1 2 million" and "30 70 %", whose last word could go with every number or only with the last."""
    number, *after = items[-1]
    if not after or number.touches(after[0]) or all(len(item) > 1 for item in items):
        return
    word = after[0].text
    if vocabulary.multiplier(word) or word.lower() in vocabulary.SHARES:
        raise ModelError(field, f"it is not clear which numbers {quoted(word)} multiplies; write it after each")


def _amount_length(item: Sequence[Piece], dimension: Dimension) -> int:
    """Return how many pieces of an item come before its unit. If it has no amount, reading it will say why."""
    phrase = Phrase(item)
    try:
        phrase.amount(dimension)
    except UnreadableError:
        return len(item)
    return phrase.place


def _items(field: str, text: str, most: int, commas_separate: bool) -> list[list[Piece]]:
    """Split a list at its commas and semicolons or, if it has none, before each number that begins an item."""
    if len(text) > _LONGEST_LIST:
        raise ModelError(field, f"is longer than the limit of {_LONGEST_LIST:,} characters")
    most_pieces = _PIECES_OF_AN_ITEM * most
    all_pieces = pieces(text, spaces_separate=True, commas_separate=commas_separate)
    parts = list(islice(all_pieces, most_pieces + 1))
    has_separators = not commas_separate and any(piece.text in _SEPARATORS for piece in parts[:-1])
    items: list[list[Piece]] = [[]]
    for piece in parts:
        if piece.text in _SEPARATORS:
            items.append([])
        elif not has_separators and _begins_item(piece, items[-1]):
            items.append([piece])
        else:
            items[-1].append(piece)
    items = [item for item in items if item]
    if len(items) > most or len(parts) > most_pieces:
        raise ModelError(field, f"is too long; a list may have {most:,} numbers")
    if commas_separate or not _is_joined_by_commas(field, text, items):
        return items
    return _items(field, text, most, commas_separate=True)


def _begins_item(piece: Piece, item: Sequence[Piece]) -> bool:
    """Return whether a piece begins a new item. The 30 of "per 30 min" or of "1h30m" does not."""
    if not (item and piece.is_numeral):
        return False
    return not item[-1].touches(piece) and item[-1].text.lower() not in vocabulary.PER


def _is_joined_by_commas(field: str, text: str, items: Sequence[Sequence[Piece]]) -> bool:
    """Return whether commas without spaces separate the items, as in 1,2,3. A lone 1,2 could be either."""
    if len(items) != 1 or not re.search("[0-9],[.0-9]", text):
        return False
    first = items[0][0].text
    if "," in first and is_bare(first):
        either = "could be one number or several; write a decimal point, or a space after each comma"
        raise ModelError(field, f"{quoted(first)} {either}")
    return True
