"""The pieces of typed text: numerals in their many notations, words and signs.

The text is never rewritten, so a message can quote any piece as it was typed. Every repetition in a pattern is bounded
or cannot backtrack.
"""

import re
import unicodedata
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

_MINUS = "−–—‐‑﹣－"
_PLAIN = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹" + _MINUS, "-+0123456789" + "-" * len(_MINUS))
_LONGEST_NUMERAL = 100  # characters
_LARGEST_EXPONENT = 999
_LARGEST_DENOMINATOR = 10  # of the fractions that Unicode has as single characters, such as ⅒
_SIGN = rf"[-+{_MINUS}]"
_GAP = r"[ \xa0\u2009\u202f]"
_VULGAR = "[¼-¾⅐-⅞]"
_RAISED = (
    rf"(?:{_GAP}?(?:\^|\*\*){_GAP}?(?:{_SIGN}?[0-9]++|\({_SIGN}?[0-9]++\)|\{{{_SIGN}?[0-9]++\}})|[⁻⁺]?[⁰¹²³⁴-⁹]++)"
)
_DIGITS = r"[0-9]++(?:[.,'’_][0-9]++)*+\.?+|\.[0-9]++"
_SPACED_DIGITS = rf"[1-9][0-9]{{0,2}}(?:{_GAP}[0-9]{{3}}(?![0-9]))++(?:[.,][0-9]++)?+|{_DIGITS}"
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([^0-9])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]*))?")
_UNGROUPED = re.compile(r"([0-9]*)(?:[.,]([0-9]*))?")


def _numeral_pattern(digits: str) -> str:
    power_of_ten = rf"[eE](?P<exponent>{_SIGN}?[0-9]++)|{_GAP}?[xX×*·⋅]{_GAP}?10(?P<tens>{_RAISED})"
    decimal = rf"(?P<digits>{digits})(?:{power_of_ten}|(?P<power>{_RAISED}))?"
    return rf"(?P<sign>{_SIGN})?(?:(?P<units>[0-9]*+){_GAP}?(?P<vulgar>{_VULGAR})|{decimal})"


def _piece_pattern(digits: str) -> re.Pattern[str]:
    word = rf"(?:(?!{_VULGAR}|[⁰¹²³⁴-⁹])[^\W\d_])++"
    return re.compile(rf"(?=\S)(?P<numeral>{_numeral_pattern(digits)})|(?P<word>{word})\.?(?:(?<!\.)|(?![0-9]))|\S")


_PIECE = _piece_pattern(_SPACED_DIGITS)
_PIECE_OF_LIST = _piece_pattern(_DIGITS)
_PIECE_BETWEEN_COMMAS = _piece_pattern(_DIGITS.replace(",", ""))


class UnreadableError(Exception):
    """The text is not what was asked for. The argument, if there is one, says why."""


class Piece(NamedTuple):
    """A numeral, a word or a sign, with its place in the text."""

    match: re.Match[str]

    @property
    def text(self) -> str:
        """The piece as it was typed, without the full stop of an abbreviation."""
        return self.match["word"] or self.match[0]

    @property
    def is_numeral(self) -> bool:
        """Whether it is a number in digits."""
        return self.match["numeral"] is not None

    @property
    def is_word(self) -> bool:
        """Whether it is made of letters."""
        return self.match["word"] is not None

    @property
    def is_whole(self) -> bool:
        """Whether it is made of digits alone."""
        return self.is_numeral and self.text.isdecimal()

    def touches(self, following: "Piece") -> bool:
        """Return whether there is no space between this piece and the following one."""
        return self.match.end() == following.match.start()

    def value(self) -> Fraction:
        """Return the exact value of a numeral."""
        parts = self.match
        if len(self.text) > _LONGEST_NUMERAL:
            raise UnreadableError(f"a number may have at most {_LONGEST_NUMERAL} characters")
        if parts["vulgar"]:
            fraction = Fraction(unicodedata.numeric(parts["vulgar"])).limit_denominator(_LARGEST_DENOMINATOR)
            size = int(parts["units"] or 0) + fraction
        elif parts["power"]:
            size = _power(_decimal(parts["digits"]), parts["power"])
        else:
            exponent = parts["exponent"] or parts["tens"] or "0"
            size = _decimal(parts["digits"]) * _power(Fraction(10), exponent)
        return size if parts["sign"] in (None, "+") else -size


def pieces(text: str, *, spaces_separate: bool = False, commas_separate: bool = False) -> Iterator[Piece]:
    """Yield the pieces of a text. In a list a space, and perhaps a comma, ends a numeral and does not group digits."""
    if commas_separate:
        pattern = _PIECE_BETWEEN_COMMAS
    elif spaces_separate:
        pattern = _PIECE_OF_LIST
    else:
        pattern = _PIECE
    return map(Piece, pattern.finditer(text))


def _decimal(digits: str) -> Fraction:
    """Read digits with their marks. 1.500 is one and a half, and 1,500 is fifteen hundred."""
    grouped = _GROUPED.fullmatch(digits)
    ungrouped = _UNGROUPED.fullmatch(digits)
    has_decimal_point = ungrouped and "." in digits
    if grouped and not has_decimal_point:
        whole, separator, decimals = grouped.groups()
        return Fraction(f"{whole.replace(separator, '')}.{decimals or 0}")
    if ungrouped:
        whole, decimals = ungrouped.groups()
        return Fraction(f"{whole or 0}.{decimals or 0}")
    raise UnreadableError("its digits are not in groups of three")


def _power(base: Fraction, raised: str) -> Fraction:
    exponent = int(re.sub(r"[^-0-9]", "", raised.translate(_PLAIN)))
    if abs(exponent) > _LARGEST_EXPONENT or (exponent < 0 and not base):
        raise UnreadableError("it is out of range")
    return base**exponent
