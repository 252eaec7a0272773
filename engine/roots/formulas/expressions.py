"""The grammar of arithmetic, which typed functions and the rules of a chain share. It is parsed by recursive descent.

    sum        = product { ("+" | "-") product }
    product    = signed { ("*" | "/") signed }         a number or ")" may also stand directly before a name or "("
    signed     = { "+" | "-" } atom [ "^" signed ]
    atom       = number | name | function "(" … ")" | "(" sum ")"
    range      = "from" sum "to" sum [ "by" sum ]

The result is a list of operations. Each refers only to earlier ones, so a name that is used often is computed once.
"""

import difflib
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar, NamedTuple, Protocol

from ...core import limits
from .tokens import TextError, Token

MOST_DEPTH = 30  # of nested brackets and powers
MOST_SLIDER_STEPS = 1e6
SYNONYMS = {"ln": "log"}  # of functions


class Slider(NamedTuple):
    """A parameter, with its value and its range. `step` is None unless the text gives one."""

    name: str
    value: float
    low: float
    high: float
    step: float | None


class Placed(Protocol):
    """Something that has a place in the text."""

    @property
    def at(self) -> int: ...


class ExpressionParser(ABC):
    """Each method that reads an expression appends its operations, and returns the index of its value."""

    keywords: ClassVar[tuple[str, ...]] = ("from", "to", "by")
    functions: ClassVar[tuple[str, ...]]
    constants: ClassVar[Mapping[str, complex]]

    def __init__(self, text: str, tokens: list[Token]) -> None:
        self._text = text
        self._tokens = tokens
        self._next = 0
        self._depth = 0
        self._ends_in_power = False  # whether the factor that was read last does
        self._names: dict[str, int] = {}

    @abstractmethod
    def _number(self, value: complex, token: Token) -> int:
        """Append a number."""

    @abstractmethod
    def _add(self, name: str, token: Token, *inputs: int) -> int:
        """Append an operation."""

    @abstractmethod
    def _binary(self, sign: Token, left: int, right: int) -> int:
        """Append one of the operations + - * / and ^."""

    @abstractmethod
    def _call(self, function: Token) -> int:
        """Read the arguments of a function, and append it."""

    @abstractmethod
    def _real(self, index: int, place: Token) -> float:
        """Return the value of an operation that is a real number, known from the text alone."""

    @abstractmethod
    def _how_to_define(self, name: str) -> str:
        """Return advice for a name that has no value."""

    def _slider(self, name: str, value: float, place: Token) -> Slider:
        """Read the range that follows the word "from", and check it."""
        low = self._real_sum()
        self._expect("to", "a range is written as: from 0 to 1")
        high = self._real_sum()
        step = self._real_sum() if self._accept("by") else None
        width = high - low
        is_moderate = max(-low, high) <= limits.MAGNITUDE and width >= 1 / limits.MAGNITUDE
        if not (low <= value <= high and is_moderate):
            raise self._error(place, f"the range must rise and contain the value, but is from {low:g} to {high:g}")
        if step is not None and not width / MOST_SLIDER_STEPS <= step <= width:
            raise self._error(place, f"the step must lie between a millionth of the range and all of it, not {step:g}")
        return Slider(name, value, low, high, step)

    def _real_sum(self) -> float:
        first = self._peek()
        return self._real(self._sum(), first)

    def _expression(self) -> int:
        """Read what may stand in brackets."""
        return self._sum()

    def _sum(self) -> int:
        left = self._product()
        while self._peek().text in ("+", "-"):
            sign = self._take()
            left = self._binary(sign, left, self._product())
        return left

    def _product(self) -> int:
        left = self._signed()
        has_divided = False
        while True:
            sign = self._accept("*", "/") or self._implied_times(has_divided)
            if not sign:
                return left
            has_divided = sign.text == "/"
            left = self._binary(sign, left, self._signed())

    def _implied_times(self, has_divided: bool) -> Token | None:
        """Return the sign * that is implied in a product such as 2z or (z - 1)(z + 1)."""
        following = self._peek()
        starts_factor = following.text == "(" or (following.kind == "name" and following.text not in self.keywords)
        if not (starts_factor and self._is_factor(self._peek(-1))):
            return None
        if has_divided or (self._follows_exponent() and not self._is_power_of_factor()):
            raise self._error(following, "after / or ^ this product is ambiguous; write it with * and brackets")
        return following._replace(text="*")

    def _is_factor(self, token: Token) -> bool:
        """Return whether a product may be implied after this token. After a name it would look like a function."""
        return token.kind == "number" or token.text == ")"

    def _follows_exponent(self) -> bool:
        if self._peek(-1).kind != "number":
            return self._ends_in_power
        before_number = self._peek(-3) if self._peek(-2).text == "-" else self._peek(-2)
        return before_number.text == "^"

    def _is_power_of_factor(self) -> bool:
        """Return whether a bracket follows a whole power as it does in a factored polynomial: (z - 1)^2(z + 1)."""
        base, sign, exponent, following = (self._peek(ahead) for ahead in range(-3, 1))
        has_base = base.kind != "number" and self._is_factor(base) and self._peek(-4).text != "^"
        return has_base and sign.text == "^" and exponent.text.isdecimal() and following.text == "("

    def _signed(self) -> int:
        first = self._peek()
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise self._error(first, f"brackets and powers may be nested at most {MOST_DEPTH} deep")
        negative = False
        while self._peek().text in ("+", "-"):
            negative ^= self._take().text == "-"
        value = self._atom()
        sign = self._accept("^")
        if sign:
            value = self._binary(sign, value, self._signed())
        self._ends_in_power = sign is not None
        self._depth -= 1
        return self._add("negative", first, value) if negative else value

    def _atom(self) -> int:
        token = self._take()
        if token.kind == "number":
            return self._number(float(token.text), token)
        if token.text == "(":
            value = self._expression()
            self._expect(")", "a sign such as * or + is missing before this")
            return value
        if token.kind != "name" or token.text in self.keywords:
            instead = "the line ends" if token.kind == "end" else f"there is “{token.text}”"
            raise self._error(token, f"a number, a name or a bracket must come here, but {instead}")
        if token.text in self._names:
            return self._names[token.text]
        if token.text in self.functions:
            if self._peek().text != "(":
                raise self._error(token, f"{token.text} needs brackets, as in {token.text}(…)")
            return self._call(token)
        if token.text in self.constants:
            return self._number(self.constants[token.text], token)
        if self._peek().text == "(":
            raise self._error(token, f"there is no function “{token.text}”; there are {', '.join(self.functions)}")
        close = difflib.get_close_matches(token.text, self._names, 1)
        advice = f"did you mean {close[0]}?" if close else self._how_to_define(token.text)
        raise self._error(token, f"“{token.text}” has no value; {advice}")

    def _list(self) -> list[int]:
        """Read one or more expressions with commas between them."""
        values = [self._expression()]
        while self._accept(","):
            values.append(self._expression())
        return values

    def _arguments(self) -> list[int]:
        """Read the arguments of a function, with their brackets."""
        self._take()
        arguments = self._list()
        self._expect(")", "a sign such as * or + is missing before this")
        return arguments

    def _peek(self, ahead: int = 0) -> Token:
        return self._tokens[min(self._next + ahead, len(self._tokens) - 1)]

    def _take(self) -> Token:
        self._next += 1
        return self._peek(-1)

    def _accept(self, *words: str) -> Token | None:
        return self._take() if self._peek().text in words else None

    def _expect(self, word: str, cause: str) -> None:
        if not self._accept(word):
            raise self._error(self._peek(), cause)

    def _end_of_line(self) -> None:
        decimal = "; decimals take a point" if self._peek().text == "," else ""
        self._expect("\n", f"a sign such as * or + is missing before this{decimal}")

    def _skip_blank_lines(self) -> bool:
        """Move to the next line that has something on it, and return whether there is one."""
        while self._next < len(self._tokens) and self._peek().kind == "end":
            self._next += 1
        return self._next < len(self._tokens)

    def _error(self, place: Placed, cause: str) -> TextError:
        return TextError.at(self._text, place.at, cause)
