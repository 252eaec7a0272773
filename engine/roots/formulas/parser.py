"""Parses the text of a function into a list of operations. It adds matrices to the grammar of `expressions`.

text       = { name "=" sum [ range ] newline } [ name "(z)" "=" ] sum
matrix     = "[" row { ";" row } "]" | "[" "[" row "]" { "," "[" row "]" } "]"
"""

import math
from functools import lru_cache
from typing import ClassVar, NamedTuple

import numpy as np

from .expressions import ExpressionParser, Slider
from .operations import ELEMENTARY, OPERATIONS, Dual, constant
from .tokens import Token, tokenise

FUNCTIONS = tuple(ELEMENTARY)
MOST_SLIDERS = 3
MOST_ORDER = 12  # of a matrix
MOST_OPERATIONS = 300  # of those that depend on z, which bounds the time of an evaluation
MOST_MATRIX_FUNCTIONS = 6  # likewise, for the powers and exponentials of matrices
_RESERVED = {"z", "I", *ExpressionParser.keywords, *FUNCTIONS}


class Operation(NamedTuple):
    """One step of the computation. A step without `inputs` is z, I, a parameter or a number."""

    name: str
    inputs: tuple[int, ...]
    at: int  # its place in the text
    is_matrix: bool = False
    varies: bool = False  # whether it depends on z
    number: complex = 0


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


class _Parser(ExpressionParser):
    functions = FUNCTIONS
    constants: ClassVar = {"i": 1j, "j": 1j, "e": math.e, "pi": math.pi, "π": math.pi}

    def __init__(self, text: str) -> None:
        super().__init__(text, tokenise(text))
        self._operations = [Operation("z", (), 0, varies=True)]
        self._names["z"] = 0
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

    def _real(self, index: int, place: Token) -> float:
        operation = self._operations[index]
        if operation.name != "number" or operation.number.imag:
            raise self._error(place, "a parameter and its range must be plain real numbers")
        return operation.number.real

    def _binary(self, sign: Token, left: int, right: int) -> int:
        if sign.text == "^":
            return self._power(sign, left, right)
        if sign.text in "+-" and self._is_matrix(left) != self._is_matrix(right):
            raise self._error(sign, "a number and a matrix cannot be added; multiply the number by I")
        if sign.text == "/" and self._is_matrix(right):
            raise self._error(sign, "a matrix cannot be a divisor; multiply by its power -1")
        is_matrix_product = sign.text == "*" and self._is_matrix(left) and self._is_matrix(right)
        return self._add("matrix product" if is_matrix_product else sign.text, sign, left, right)

    def _power(self, sign: Token, base: int, exponent: int) -> int:
        varies = self._operations[exponent].varies
        if self._is_matrix(exponent):
            raise self._error(sign, "a matrix cannot be an exponent; write exp(…)")
        if not self._is_matrix(base):
            return self._add("power" if varies else "constant power", sign, base, exponent)
        if varies:
            raise self._error(sign, "the power of a matrix cannot depend on z")
        return self._add("matrix power", sign, base, exponent)

    def _atom(self) -> int:
        if self._peek().text == "[":
            return self._matrix(self._take())
        if self._peek().text == "I":
            return self._add("I", self._take())
        return super()._atom()

    def _call(self, function: Token) -> int:
        argument = self._atom()
        if not self._is_matrix(argument):
            return self._add(function.text, function, argument)
        if function.text != "exp":
            raise self._error(function, f"{function.text} takes a number; only exp takes a matrix")
        return self._add("matrix exp", function, argument)

    def _how_to_define(self, name: str) -> str:
        return f"the variable is z, and others need a line before, such as {name} = 1"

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
        self._operations.append(Operation("number", (), token.at, number=complex(value)))
        return len(self._operations) - 1

    def _is_matrix(self, index: int) -> bool:
        return self._operations[index].is_matrix


def _on_one_line(text: str) -> str:
    """Return the text without its comments, and with single spaces."""
    lines = [line.partition("#")[0] for line in text.split("\n")]
    return " ".join(" ".join(lines).split())
