"""Parses the text of a function into a list of operations. It adds matrices to the grammar of `expressions`.

text       = { name "=" sum [ range ] newline } [ name "(z)" "=" | "z" "<-" ] sum
matrix     = "[" row { ";" row } "]" | "[" "[" row "]" { "," "[" row "]" } "]"
row        = sum { "," sum }                           `spacing` puts in the signs that spaces and new lines stand for
"""

import math
from contextlib import suppress
from functools import lru_cache
from typing import ClassVar

from .algebra import MOST_ORDER, NUMBER_AND_MATRIX, Algebra, described
from .derivatives import Derivatives
from .expressions import SYNONYMS, ExpressionParser, Slider
from .operations import ELEMENTARY
from .program import NUMBER, Program
from .spacing import refuse_mixed_rows, with_separators
from .tokens import TRANSPOSES, TextError, Token, tokenise

FUNCTIONS = tuple(ELEMENTARY)
MOST_SLIDERS = 3
# The functions of matrices, with the least and the most arguments of each, and an example.
_OF_MATRICES = {
    "inv": (1, 1, "inv(A)"),
    "kron": (2, 2, "kron(A, B)"),
    "diag": (1, 2, "diag([1 2 3]), or diag([1 2], 1) for the diagonal above"),
    "eye": (1, 1, "eye(3)"),
    "ones": (2, 2, "ones(3, 1)"),
}
_RESERVED = {"z", "I", *ExpressionParser.keywords, *FUNCTIONS}  # any other name can be given a meaning of one's own
_ROWS_NAMED = 12  # in a message on rows of unequal length


@lru_cache(maxsize=16)
def parse(text: str) -> Program:
    """Parse a function. Raises TextError, which names the line and the column of the fault."""
    tokens = tokenise(text)
    separated = with_separators(text, tokens)
    spaces = [token for token in separated if token.kind == "space"]
    if spaces:
        with suppress(TextError):
            return _by_commas_alone(text, tokens, spaces[0])
        refuse_mixed_rows(text, separated)
    return _Parser(text, separated).program()


def _by_commas_alone(text: str, tokens: list[Token], space: Token) -> Program:
    """Parse a text in which no space separates entries, such as `[z -1, 2; 3, z]`, and say that it was so read.

    Saved texts rely on this reading. It applies only to those that keep to square matrices of one order and to the
    plain arithmetic of them, and any other raises TextError.
    """
    parser = _Parser(text, tokens, by_commas=True)
    program = parser.program()
    if not parser.is_plain:
        raise TextError.at(text, space.at, "this space separates two entries")
    place = TextError.at(text, space.at, "").field
    reading = (
        f"The gap before {place} is read as part of one entry. To begin another there, put a comma or a semicolon."
    )
    return program._replace(readings=(reading,))


class _Parser(ExpressionParser):
    functions = (*FUNCTIONS, *SYNONYMS, *_OF_MATRICES)
    constants: ClassVar = {"i": 1j, "j": 1j, "e": math.e, "pi": math.pi, "π": math.pi}

    def __init__(self, text: str, tokens: list[Token], *, by_commas: bool = False) -> None:
        super().__init__(text, tokens)
        self._by_commas = by_commas  # if so, a matrix of one entry does not stand for a number
        self._algebra = Algebra(text)
        self._derivatives = Derivatives(text, self._algebra)
        self._operations = self._algebra.operations
        self._names["z"] = 0
        self._sliders: dict[int, Slider] = {}
        self._has_plain_notation = True

    @property
    def is_plain(self) -> bool:
        """Whether the text has only square matrices of one order, no function of `_OF_MATRICES` and no transpose.

        The only products that it implies are those of a number.
        """
        return self._has_plain_notation and len(self._algebra.sizes) == 1 and not self._algebra.added_to_number

    def program(self) -> Program:
        while self._skip_blank_lines() and self._peek().kind == "name" and self._peek(1).text == "=":
            self._definition()
        if not self._skip_blank_lines():
            raise self._error(self._tokens[-1], "the last line must be the function, such as z^3 - 1")
        arrow = self._arrow()
        if not arrow and [self._peek(ahead).text for ahead in range(1, 5)] == ["(", "z", ")", "="]:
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
        formula = _on_one_line(self._text[first.at : last.at])
        value = self._square(result, first)
        if not arrow:
            return Program(self._operations, value, self._sliders, formula)
        shape = self._algebra.shape(value)
        if shape != NUMBER:
            raise self._error(first, f"the next z must be a number, but this is {described(shape)}")
        difference = self._add("-", arrow, self._names["z"], value)
        return Program(self._operations, difference, self._sliders, f"z - ({formula})", image=value)

    def _arrow(self) -> Token | None:
        """Read "z <-", if the line begins so, and return the arrow."""
        if self._peek(1).text != "<-":
            return None
        self._has_plain_notation = False
        self._expect("z", "only z can be iterated, as in z <- cos(z); to give a name, write =")
        return self._take()

    def _square(self, result: int, place: Token) -> int:
        """Return the function's value as a square matrix of a known order."""
        algebra = self._algebra
        if algebra.added_to_number and algebra.sizes != {1}:
            raise self._error(algebra.added_to_number, f"{NUMBER_AND_MATRIX} I")
        if result in algebra.identities:
            result = algebra.with_order(result, self._operations[min(algebra.identities)])
        rows, columns = algebra.shape(result)
        if rows != columns:
            raise self._error(place, f"the function must be square or a number, but is {described((rows, columns))}")
        return result

    def _definition(self) -> None:
        name = self._take()
        self._take()  # the sign =
        if name.text == "z":
            raise self._error(name, "“z” already has a meaning; for an iteration, write z <- … on the last line")
        if name.text in _RESERVED or name.text in self._names:
            raise self._error(name, f"“{name.text}” already has a meaning; choose another name")
        first = self._peek()
        value = self._sum()
        if self._accept("from"):
            slider = self._slider(name.text, self._real(value, first), first)
            if len(self._sliders) == MOST_SLIDERS:
                raise self._error(name, f"at most {MOST_SLIDERS} parameters can have a range")
            typed = value
            value = self._add("parameter", first)
            self._operations[value] = self._operations[value]._replace(made_from=(typed,))
            self._sliders[value] = slider
        if self._accept(";"):
            self._has_plain_notation = False
        self._end_of_line()
        self._names[name.text] = value

    def _real(self, index: int, place: Token) -> float:
        operation = self._operations[index]
        if operation.name != "number" or operation.number.imag or not self._algebra.is_number(index):
            raise self._error(place, "a parameter and its range must be plain real numbers")
        return operation.number.real

    def _binary(self, sign: Token, left: int, right: int) -> int:
        algebra = self._algebra
        operation = {"^": algebra.power, "*": algebra.product, "/": algebra.quotient}.get(sign.text, algebra.sum)
        return operation(sign, left, right)

    def _implied_times(self, has_divided: bool) -> Token | None:
        sign = super()._implied_times(has_divided)
        if sign and (self._peek(-1).kind != "number" or self._follows_exponent()):
            self._has_plain_notation = False
        return sign

    def _is_factor(self, token: Token) -> bool:
        return super()._is_factor(token) or (token.text == "z" and self._peek().text == "(")

    def _atom(self) -> int:
        if self._peek().text == "[":
            value = self._matrix(self._take())
        elif self._peek().text == "I":
            value = self._algebra.identity(self._take())
        else:
            value = super()._atom()
        while self._peek().text in TRANSPOSES:
            value = self._primed(self._take(), value)
        return value

    def _primed(self, sign: Token, value: int) -> int:
        """Append the derivative of a number, or the transpose of a matrix."""
        self._has_plain_notation = False
        varies = self._operations[value].varies
        if sign.text == "'" and self._algebra.is_number(value):
            if not varies and self._peek(-2).text != "'":
                raise self._error(sign, "this number does not depend on z, so ' cannot be meant as its derivative")
            return self._derivatives.of(value, sign) if varies else self._number(0, sign)
        if sign.text == "'" and varies:
            raise self._error(sign, "on a matrix in z this could mean a derivative; write .' for the transpose")
        return self._algebra.transpose(sign, value)

    def _call(self, function: Token) -> int:
        name = SYNONYMS.get(function.text, function.text)
        arguments = self._arguments()
        least, most, example = _OF_MATRICES.get(name, (1, 1, f"{function.text}(z); decimals take a point"))
        if not least <= len(arguments) <= most:
            raise self._error(function, f"{function.text} is written as {example}")
        if name in FUNCTIONS:
            return self._algebra.elementary(name, function, *arguments)
        self._has_plain_notation = False
        if name == "inv":
            return self._algebra.inverse(function, *arguments)
        if name == "kron":
            return self._algebra.kronecker(function, *arguments)
        if name == "diag":
            offset = self._whole(arguments[1], function, 1 - MOST_ORDER) if arguments[1:] else 0
            return self._algebra.diagonal(function, arguments[0], offset)
        sizes = [self._whole(argument, function, 1) for argument in arguments]
        return self._algebra.spelt_out("I" if name == "eye" else name, function, (sizes[0], sizes[-1]))

    def _whole(self, index: int, function: Token, least: int) -> int:
        """Return a size or an offset."""
        operation = self._operations[index]
        value = round(operation.number.real)
        is_whole = operation.name == "number" and self._algebra.is_number(index) and operation.number == value
        if not (is_whole and least <= value <= MOST_ORDER):
            cause = f"{function.text} needs a whole number from {least} to {MOST_ORDER}, which no slider changes"
            raise self._error(function, cause)
        return value

    def _how_to_define(self, name: str) -> str:
        return f"the variable is z, and others need a line before, such as {name} = 1"

    def _matrix(self, opening: Token) -> int:
        is_nested = self._peek().text == "["
        rows = [self._row(is_nested)]
        while self._accept(";", ",") and self._peek().text != "]":
            rows.append(self._row(is_nested))
        self._expect("]", "separate the entries by commas or spaces, and the rows by semicolons, as in [1 2; 3 4]")
        entries = [entry for row in rows for entry in row]
        if len({len(row) for row in rows}) > 1:
            lengths = ", ".join(str(len(row)) for row in rows[:_ROWS_NAMED])
            cause = f"the rows must be equally long, but have {lengths} entries; [a -b] has two, and [a - b] has one"
            raise self._error(opening, cause)
        if not all(map(self._algebra.is_number, entries)):
            raise self._error(opening, "the entries of a matrix must be numbers, not matrices")
        value = self._algebra.spelt_out("matrix", opening, (len(rows), len(rows[0])), *entries)
        if self._by_commas and len(entries) == 1:
            return self._add("*", opening, value, self._algebra.identity(opening))
        return value

    def _row(self, is_nested: bool) -> list[int]:
        if is_nested:
            self._expect("[", "each row needs its own brackets")
        row = self._list()
        if is_nested:
            self._expect("]", "separate the entries by commas or spaces")
        return row

    def _add(self, name: str, token: Token, *inputs: int) -> int:
        return self._algebra.entrywise(name, token, *inputs)

    def _number(self, value: complex, token: Token) -> int:
        return self._algebra.number(value, token, token.text)


def _on_one_line(text: str) -> str:
    """Return the text without its comments, and with single spaces."""
    lines = [line.partition("#")[0] for line in text.split("\n")]
    return " ".join(" ".join(lines).split())
