"""The grammar of a typed number, share, size, time or rate. Every piece of the text must find its place in it."""

from collections.abc import Callable, Collection, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeVar

from ..core import RATE, SECONDS, TIME, Dimension
from . import vocabulary
from .numerals import Piece, UnreadableError
from .text import printable

T = TypeVar("T")
_EXACT = {unit: Fraction(str(seconds)) for unit, seconds in SECONDS.items()}
_BYTE = 8
_CLOCK = "h", "min", "s"
_INVERSES = ("⁻", "¹"), ("^", "-1"), ("^", "−1")
_LONGEST_QUOTATION = 40  # characters of typed text that a message repeats


class Quantity(NamedTuple):
    """A time or a rate in the unit in which it was written, which is None for a plain number.

    `bits` is true for a rate that counts bits.
    """

    value: Fraction
    dimension: Dimension
    unit: str | None = None
    bits: bool = False

    def in_unit(self, unit: str | None) -> Fraction:
        """Return the value in another unit of time. A plain number is taken to be in that unit already."""
        ratio = _EXACT[self.unit] / _EXACT[unit] if self.unit and unit else Fraction(1)
        return self.value / ratio if self.dimension is RATE else self.value * ratio


class Phrase:
    """Pieces of text that are read from left to right. What does not fit raises UnreadableError."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self._pieces = pieces
        self.place = 0

    @property
    def is_over(self) -> bool:
        """Whether every piece has been read."""
        return self.place >= len(self._pieces)

    def end(self) -> None:
        """Refuse any piece that is left."""
        if not self.is_over:
            raise self._misfit()

    def amount(self, dimension: Dimension | None = None) -> Fraction:
        """Read a numeral or a fraction, with its multipliers."""
        start = self.place
        value = self._numeral()
        if self._is_fraction(1, dimension):
            is_mixed_number = self._pieces[start].is_whole and self._pieces[self.place].is_whole
            if is_mixed_number:
                return value + self._proper_fraction()
        if not self._is_fraction(0, dimension):
            return value * self._multipliers(dimension)
        self.place += 1
        value = _divided(value, self._numeral())
        if self._multipliers(dimension) != 1:
            raise UnreadableError("it is not clear which part of the fraction is multiplied")
        return value

    def share(self) -> Fraction:
        """Read an amount, which may be a percentage or odds such as "1 in a million"."""
        value = self.amount()
        parts = self._meaning(lambda word: vocabulary.SHARES.get(word.lower()))
        if parts:
            return value / parts
        if not self._skip({"in", "per", "/"}):
            return value
        if self._skip({"cent"}):
            return value / 100
        out_of = self._multipliers(None) if vocabulary.multiplier(self._text()) else self.amount()
        return _divided(value, out_of)

    def factor(self) -> Fraction:
        """Read a share, which may be written as "2x" or "×2"."""
        is_marked = self._skip(vocabulary.FACTOR_SIGNS)
        value = self.share()
        if not is_marked:
            self._skip(vocabulary.FACTOR_SIGNS)
        return value

    def bits(self) -> Fraction:
        """Read a size. A plain number counts bytes."""
        value = self.amount()
        self._skip({"-"})
        return value * (self._meaning(vocabulary.bits) or _BYTE)

    def time(self) -> Quantity:
        """Read a plain number, or one or more with units, and add those up in the unit of the first."""
        if self._text(1) == ":":
            return self._clock()
        value = self.amount(TIME)
        if self.is_over:
            return Quantity(value, TIME)
        first = self._with_time_unit(value)
        total = first.value
        while not self.is_over:
            self._skip({",", "and"})
            if not self._text()[:1].isdecimal():
                raise self._misfit()
            further = self._with_time_unit(self.amount(TIME)).in_unit(first.unit)
            total += -further if first.value < 0 else further
        return first._replace(value=total)

    def rate(self) -> Quantity:
        """Read a plain number, or what is counted and the time in which it is counted."""
        value = self.amount(RATE)
        if self.is_over:
            return Quantity(value, RATE)
        bit_rate = self._meaning(vocabulary.bit_rate)
        if bit_rate:
            return Quantity(value * bit_rate, RATE, "s", bits=True)
        bits = self._meaning(vocabulary.bits)
        if not bits:
            while vocabulary.count(self._text()):
                value *= self._meaning(vocabulary.count) or 1
            customer_rate = self._meaning(vocabulary.customer_rate)
            if customer_rate:
                count, unit = customer_rate
                return Quantity(value * count, RATE, unit)
        period = self._period()
        if period.value <= 0:
            raise UnreadableError("its length of time must be positive")
        return Quantity(value * (bits or 1) / period.value, RATE, period.unit, bits=bool(bits))

    def _period(self) -> Quantity:
        """Read "per hour", "/30 min" or "s⁻¹"."""
        if (self._text(1), self._text(2)) in _INVERSES:
            period = self._with_time_unit(Fraction(1))
            self.place += 2
            return period
        if not self._skip(vocabulary.PER):
            raise self._misfit()
        if vocabulary.time(self._text()):
            return self._with_time_unit(Fraction(1))
        period = self.time()
        if period.unit is None:
            raise UnreadableError("its length of time has no unit")
        return period

    def _clock(self) -> Quantity:
        """Read hours, minutes and seconds, as in 1:30:00."""
        fields = self._pieces[self.place :]
        marks = [piece.text for piece in fields[1::2]]
        if marks != [":", ":"] or len(fields) != 5:
            raise UnreadableError("a clock time needs its hours, minutes and seconds")
        numerals = fields[::2]
        hours, minutes, seconds = numerals
        if not (hours.is_whole and minutes.is_whole and seconds.is_numeral):
            raise UnreadableError
        parts = [Quantity(piece.value(), TIME, unit) for piece, unit in zip(numerals, _CLOCK, strict=True)]
        if not all(0 <= part.value < 60 for part in parts[1:]):
            raise UnreadableError("its minutes and seconds must be below 60")
        self.place += len(fields)
        unit = "h" if parts[0].value else "min"
        total = sum((part.in_unit(unit) for part in parts), Fraction(0))
        return Quantity(total, TIME, unit)

    def _with_time_unit(self, value: Fraction) -> Quantity:
        self._skip({"-"})
        if self._skip({"of"}):
            self._skip(vocabulary.ARTICLES)
        meaning = self._meaning(vocabulary.time)
        if not meaning:
            raise self._misfit()
        unit, length = meaning
        return Quantity(value * length, TIME, unit)

    def _numeral(self) -> Fraction:
        """Read a number in digits or as a word. The "a" of "a million" or "an hour" is one."""
        if self._is_numeral(0):
            self.place += 1
            return self._pieces[self.place - 1].value()
        has_article = self._skip(vocabulary.ARTICLES)
        word = self._text().lower()
        if word in vocabulary.NUMBERS:
            self.place += 1
            if word == "half":
                self._skip(vocabulary.ARTICLES)
            return vocabulary.NUMBERS[word]
        if has_article and len(word) > 1 and (vocabulary.multiplier(word) or vocabulary.time(word)):
            return Fraction(1)
        raise self._misfit()

    def _proper_fraction(self) -> Fraction:
        """Read the 1/2 of "1 1/2"."""
        top, _, bottom = self._pieces[self.place : self.place + 3]
        if not (bottom.is_whole and top.value() < bottom.value()):
            raise self._misfit()
        self.place += 3
        return top.value() / bottom.value()

    def _is_fraction(self, ahead: int, dimension: Dimension | None) -> bool:
        """Return whether the stroke of a fraction is `ahead` pieces on. The stroke of "100/30 min" means "per"."""
        if self._text(ahead) != "/" or not self._is_numeral(ahead + 1):
            return False
        following = self._text(ahead + 2)
        is_period = vocabulary.time(following) or following in ("-", ":")
        return not (dimension is RATE and is_period)

    def _multipliers(self, dimension: Dimension | None) -> Fraction:
        product = Fraction(1)
        while vocabulary.multiplier(self._text()):
            if dimension is TIME and self._text() == "M" and not vocabulary.time(self._text(1)):
                raise UnreadableError("'M' could be minutes or millions")
            product *= self._meaning(vocabulary.multiplier) or 1
        return product

    def _text(self, ahead: int = 0) -> str:
        place = self.place + ahead
        return self._pieces[place].text if place < len(self._pieces) else ""

    def _is_numeral(self, ahead: int) -> bool:
        return bool(self._text(ahead)) and self._pieces[self.place + ahead].is_numeral

    def _skip(self, words: Collection[str]) -> bool:
        """Pass the next piece if it is one of these words, and return whether it was."""
        is_there = self._text().lower() in words
        if is_there:
            self.place += 1
        return is_there

    def _meaning(self, look_up: Callable[[str], T | None]) -> T | None:
        """Pass the next piece if it has this kind of meaning, and return that."""
        meaning = look_up(self._text())
        if meaning is not None:
            self.place += 1
        return meaning

    def _misfit(self) -> UnreadableError:
        """Return the error that names the first unknown word, or else the piece at which reading stopped."""
        for piece in self._pieces[self.place :]:
            if piece.is_word and not vocabulary.is_known(piece.text):
                return UnreadableError(f"the word {quoted(piece.text)} is not known")
        if self.is_over:
            return UnreadableError("it is incomplete")
        return UnreadableError(f"{quoted(self._text())} does not belong there")


def quoted(typed: str) -> str:
    """Return the beginning of typed text in quotation marks, without the escapes that `repr` would add."""
    whole = typed.strip()
    shown = printable(whole[:_LONGEST_QUOTATION])
    ellipsis = "…" if len(whole) > len(shown) else ""
    return f"'{shown}'{ellipsis}"


def _divided(top: Fraction, bottom: Fraction) -> Fraction:
    if not bottom:
        raise UnreadableError("it divides by zero")
    return top / bottom
