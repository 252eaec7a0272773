"""Parses the text of a function into a list of operations, by recursive descent.

    text       = { name "=" sum [ "from" sum "to" sum [ "by" sum ] ] newline } [ name "(z)" "=" ] sum
    sum        = product { ("+" | "-") product }
    product    = signed { ("*" | "/") signed }         a number may also stand directly before a name or a bracket
    signed     = { "+" | "-" } atom [ "^" signed ]
    atom       = number | name | function "(" sum ")" | "(" sum ")" | matrix
    matrix     = "[" row { ";" row } "]" | "[" "[" row "]" { "," "[" row "]" } "]"

Each operation refers only to earlier ones, so a name that is used many times is still computed once.
"""

import difflib
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core import limits
from .operations import ELEMENTARY, OPERATIONS, Dual, constant
from .tokens import TextError, Token, tokenise

FUNCTIONS = tuple(ELEMENTARY)
MOST_SLIDERS = 3
MOST_ORDER = 12  # of a matrix
MOST_DEPTH = 30  # of nested brackets and powers
MOST_OPERATIONS = 300  # of those that depend on z, which bounds the time of an evaluation
MOST_MATRIX_FUNCTIONS = 6  # likewise, for the powers and exponentials of matrices
_CONSTANTS = {"i": 1j, "j": 1j, "e": math.e, "pi": math.pi, "π": math.pi}
_KEYWORDS = ("from", "to", "by")
_RESERVED = {"z", "I", *_KEYWORDS, *FUNCTIONS}
_MOST_SLIDER_STEPS = 1e6


class Operation(NamedTuple):
    """One step of the computation. A step without `inputs` is z, I, a parameter or a number."""

    name: str
    inputs: tuple[int, ...]
    at: int  # its place in the text
    is_matrix: bool = False
    varies: bool = False  # whether it depends on z
    number: complex = 0


class Slider(NamedTuple):
    """A parameter, with its value and its range. `step` is None unless the text gives one."""

    name: str
    value: float
    low: float
    high: float
    step: float | None


class Program(NamedTuple):
    """A parsed function: its operations, the index of the one that is its value, and the text of its last line."""

    operations: list[Operation]
    result: int
    order: int  # of the matrices in the text
    sliders: dict[int, Slider]  # by the index of the operation
    formula: str


@lru_cache(maxsize=16)
def parse(text: str) -> Program:
    """Parse a function. Raises TextError, which names the line and the column of the fault."""
    return _Parser(text).program()


class _Parser:
    """Each method that reads an expression appends its operations, and returns the index of its value."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = tokenise(text)
        self._next = 0
        self._depth = 0
        self._operations = [Operation("z", (), 0, varies=True)]
        self._names = {"z": 0}
        self._order = 0
        self._sliders: dict[int, Slider] = {}

    def program(self) -> Program:
        while self._skip_blank_lines() and self._peek().kind == "name" and self._peek(1).text == "=":
            self._definition()
        if not self._skip_blank_lines():
            raise self._error(self._tokens[-1], "the last line must be the function, such as z^3 - 1")
        if [self._peek(ahead).text for ahead in range(1, 5)] == ["(", "z", ")", "="]:
            self._next += 5
        first = self._peek()
        result = self._sum()
        last = self._peek()
        if last.text == "=":
            raise self._error(last, "type only the function whose zeros are wanted: a - b for the equation a = b")
        self._end_of_line()
        if self._skip_blank_lines():
            raise self._error(self._peek(), "the function must be the last line, and each line before it needs a name")
        if not self._operations[result].varies:
            raise self._error(first, "the function must depend on z")
        matrices = [operation for operation in self._operations if operation.is_matrix]
        if matrices and not self._order:
            raise self._error(matrices[0], "I takes its order from another matrix, and there is none")
        formula = _on_one_line(self._text[first.at : last.at])
        return Program(self._operations, result, self._order or 1, self._sliders, formula)

    def _definition(self) -> None:
        name = self._take()
        self._take()  # the sign =
        if name.text in _RESERVED or name.text in self._names:
            raise self._error(name, f"“{name.text}” already has a meaning; choose another name")
        first = self._peek()
        value = self._sum()
        if self._accept("from"):
            slider = self._slider(name.text, self._real(value, first), first)
            if len(self._sliders) == MOST_SLIDERS:
                raise self._error(name, f"at most {MOST_SLIDERS} parameters can have a range")
            value = self._add("parameter", first)
            self._sliders[value] = slider
        self._end_of_line()
        self._names[name.text] = value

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
        if step is not None and not width / _MOST_SLIDER_STEPS <= step <= width:
            raise self._error(place, f"the step must lie between a millionth of the range and all of it, not {step:g}")
        return Slider(name, value, low, high, step)

    def _real_sum(self) -> float:
        first = self._peek()
        return self._real(self._sum(), first)

    def _real(self, index: int, place: Token) -> float:
        """Return the value of an operation that is a real number, known from the text alone."""
        operation = self._operations[index]
        if operation.name != "number" or operation.number.imag:
            raise self._error(place, "a parameter and its range must be plain real numbers")
        return operation.number.real

    def _sum(self) -> int:
        left = self._product()
        while self._peek().text in ("+", "-"):
            sign = self._take()
            right = self._product()
            if self._is_matrix(left) != self._is_matrix(right):
                raise self._error(sign, "a number and a matrix cannot be added; multiply the number by I")
            left = self._add(sign.text, sign, left, right)
        return left

    def _product(self) -> int:
        left = self._signed()
        has_divided = False
        while True:
            sign = self._accept("*", "/") or self._implied_times(has_divided)
            if not sign:
                return left
            right = self._signed()
            has_divided = sign.text == "/"
            if has_divided and self._is_matrix(right):
                raise self._error(sign, "a matrix cannot be a divisor; multiply by its power -1")
            both = self._is_matrix(left) and self._is_matrix(right)
            left = self._add("matrix product" if both else sign.text, sign, left, right)

    def _implied_times(self, has_divided: bool) -> Token | None:
        """Return the sign * that is implied if a number stands directly before a name or a bracket."""
        following = self._peek()
        starts_factor = following.text == "(" or (following.kind == "name" and following.text not in _KEYWORDS)
        if self._peek(-1).kind != "number" or not starts_factor:
            return None
        before_number = self._peek(-3) if self._peek(-2).text == "-" else self._peek(-2)
        if has_divided or before_number.text == "^":
            raise self._error(following, "after / or ^ this product is ambiguous; write it with * and brackets")
        return following._replace(text="*")

    def _signed(self) -> int:
        first = self._peek()
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise self._error(first, f"brackets and powers may be nested at most {MOST_DEPTH} deep")
        negative = False
        while self._peek().text in ("+", "-"):
            negative ^= self._take().text == "-"
        value = self._atom()
        if self._peek().text == "^":
            value = self._power(value)
        self._depth -= 1
        return self._add("negative", first, value) if negative else value

    def _power(self, base: int) -> int:
        sign = self._take()
        exponent = self._signed()
        varies = self._operations[exponent].varies
        if self._is_matrix(exponent):
            raise self._error(sign, "a matrix cannot be an exponent; write exp(…)")
        if not self._is_matrix(base):
            return self._add("power" if varies else "constant power", sign, base, exponent)
        if varies:
            raise self._error(sign, "the power of a matrix cannot depend on z")
        return self._add("matrix power", sign, base, exponent)

    def _atom(self) -> int:
        token = self._take()
        if token.kind == "number":
            return self._number(complex(float(token.text)), token)
        if token.text == "(":
            value = self._sum()
            self._expect(")", "a sign such as * or + is missing before this")
            return value
        if token.text == "[":
            return self._matrix(token)
        if token.kind != "name" or token.text in _KEYWORDS:
            instead = "the line ends" if token.kind == "end" else f"there is “{token.text}”"
            raise self._error(token, f"a number, a name or a bracket must come here, but {instead}")
        if token.text in FUNCTIONS:
            if self._peek().text != "(":
                raise self._error(token, f"{token.text} needs brackets, as in {token.text}(z)")
            argument = self._atom()
            if self._is_matrix(argument) and token.text != "exp":
                raise self._error(token, f"{token.text} takes a number; only exp takes a matrix")
            return self._add("matrix exp" if self._is_matrix(argument) else token.text, token, argument)
        if token.text in self._names:
            return self._names[token.text]
        if token.text in _CONSTANTS:
            return self._number(_CONSTANTS[token.text], token)
        if token.text == "I":
            return self._add("I", token)
        if self._peek().text == "(":
            raise self._error(token, f"there is no function “{token.text}”; there are {', '.join(FUNCTIONS)}")
        close = difflib.get_close_matches(token.text, self._names, 1)
        if close:
            advice = f"did you mean {close[0]}?"
        else:
            advice = f"the variable is z, and others need a line before, such as {token.text} = 1"
        raise self._error(token, f"“{token.text}” has no value; {advice}")

    def _matrix(self, opening: Token) -> int:
        rows = []
        nested = self._peek().text == "["
        while True:
            if nested:
                self._expect("[", "each row needs its own brackets")
            rows.append([self._sum()])
            while self._accept(","):
                rows[-1].append(self._sum())
            if nested:
                self._expect("]", "separate the entries by commas")
            if not self._accept("," if nested else ";"):
                break
        self._expect("]", "separate the entries by commas, and the rows by semicolons, as in [1, 2; 3, 4]")
        entries = [entry for row in rows for entry in row]
        order = len(rows)
        if any(len(row) != order for row in rows):
            lengths = ", ".join(str(len(row)) for row in rows[:MOST_ORDER])
            cause = f"a matrix must be square, with commas between its entries, but its rows have {lengths}"
            raise self._error(opening, cause)
        if any(map(self._is_matrix, entries)):
            raise self._error(opening, "the entries of a matrix must be numbers, not matrices")
        if order > MOST_ORDER or order != (self._order or order):
            wanted = f"the others have order {self._order}" if self._order else f"the limit is {MOST_ORDER}"
            raise self._error(opening, f"this matrix has order {order}, but {wanted}")
        self._order = order
        return self._add("matrix", opening, *entries)

    def _add(self, name: str, token: Token, *inputs: int) -> int:
        """Append an operation. One whose inputs are all known numbers is done at once."""
        given = [self._operations[index] for index in inputs]
        is_matrix = name in ("matrix", "I") or any(operand.is_matrix for operand in given)
        if given and not is_matrix and all(operand.name == "number" for operand in given):
            numbers = [constant(operand.number) for operand in given]
            with np.errstate(all="ignore"):
                result: Dual = OPERATIONS[name](*numbers)
            return self._number(result.value.item(), token)
        varies = any(operand.varies for operand in given)
        self._operations.append(Operation(name, inputs, token.at, is_matrix, varies))
        varying = [operation.name for operation in self._operations if operation.varies]
        if len(varying) > MOST_OPERATIONS + 1:
            raise self._error(token, f"at most {MOST_OPERATIONS} operations may depend on z")
        if varying.count("matrix exp") + varying.count("matrix power") > MOST_MATRIX_FUNCTIONS:
            cause = f"at most {MOST_MATRIX_FUNCTIONS} powers and exponentials of matrices may depend on z"
            raise self._error(token, cause)
        return len(self._operations) - 1

    def _number(self, value: complex, token: Token) -> int:
        if not np.isfinite(value):
            raise self._error(token, "this is not a finite number")
        self._operations.append(Operation("number", (), token.at, number=value))
        return len(self._operations) - 1

    def _is_matrix(self, index: int) -> bool:
        return self._operations[index].is_matrix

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

    def _error(self, place: Token | Operation, cause: str) -> TextError:
        return TextError.at(self._text, place.at, cause)


def _on_one_line(text: str) -> str:
    """Return the text without its comments, and with single spaces."""
    lines = [line.partition("#")[0] for line in text.split("\n")]
    return " ".join(" ".join(lines).split())
