"""Parsing of matrices in the source code of MATLAB, Python, R, Julia and Mathematica.

A recursive-descent parser reads a small grammar: numbers, brackets, transposes, one scale factor, and a few
constructors such as array(), diag() and rbind(). Nothing is evaluated, and anything outside the grammar is
rejected.
"""

import re
import reprlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...core import Array, ModelError, limits
from . import numbers
from .numbers import DECIMAL, Reading

_TOKEN = re.compile(
    rf"""([ \t]*)(?:(?P<number>[-+]?{DECIMAL}(?:/[-+]?{DECIMAL})?(?![\w.]))L?|(?P<whole>[0-9]+)L"""
    r"""|(?P<text>"[^"\n]*"|(?<![])}\w.])'[^'\n]*')|(?P<mark>\.T\b|\.'|\.\*|\./|\.\.\.|//)"""
    r"""|(?P<name>(?:[^\W0-9]|\.(?=[A-Za-z]))[\w.]*)|(?P<other>[0-9][\w.]*|\S|\n))"""
)
_CLOSERS = {"[": "]", "{": "}", "(": ")"}
_WRAPPERS = {"array", "asarray", "matrix", "mat", "tensor", "dataframe", "series", "matrixform", "tableform", "n"}
_WRAPPERS |= {"sparse", "full", "double", "float", "float32", "float64", "int", "int32", "int64"}
_IGNORED_ARGUMENTS = {"dtype", "shape", "index", "columns", "dimnames", ".Dimnames", "sparse", "name", "copy"}
_MAX_DEPTH = 20  # of nested brackets; far more than a matrix needs, and far below Python's recursion limit


class _Token(NamedTuple):
    kind: str
    text: str
    spaced: bool  # whether a space comes before it


def read(statement: str, blanks: bool) -> list[Reading]:
    """Read the matrices of one statement, or of several that are separated by commas or semicolons."""
    parser = _Parser(statement, blanks)
    readings = []
    while parser.skip("\n;,").kind != "end":
        name, value = parser.named()
        if isinstance(value, float) and not name:
            raise ModelError("matrix", f"{value:g} stands alone or in parentheses; write negatives with a minus sign")
        if parser.take("//") and parser.next().text.lower() not in _WRAPPERS:
            raise ModelError("matrix", "only MatrixForm, TableForm or N may follow //")
        following = parser.peek()
        if following.kind != "end" and following.text not in "\n;,":
            raise parser.unexpected(following)
        notes = tuple(dict.fromkeys(parser.notes))
        readings += [Reading(matrix, own_name, notes) for own_name, matrix in _matrices(name, value)]
    return readings


def _matrices(name: str, value: Any) -> list[tuple[str, Array]]:
    """List the matrices in a parsed value with their names. A dict or a three-dimensional array has several."""
    matrices = []
    if isinstance(value, dict):
        for key, item in value.items():
            matrices += _matrices(f"D{key}" if key.isdigit() else key, item)
        return matrices
    array = _array(value)
    if array.ndim < 3:
        return [(name, np.atleast_2d(array))]
    for layer in array:
        matrices += _matrices("", layer)
    return matrices


def _refuse_words(value: Any) -> None:
    """Raise ModelError if a parsed value is a word or a dict, or is a list that has one among its items."""
    items = value if isinstance(value, list) else [value]
    if any(isinstance(item, str | dict) for item in items):
        word = next((item for item in items if isinstance(item, str)), value)
        raise ModelError("matrix", f"{reprlib.repr(word)} is not a number, and nothing is evaluated")


def _array(value: Any) -> Array:
    """Convert a parsed value to an array. Raises ModelError if it is empty or ragged, or contains words."""
    _refuse_words(value)
    if isinstance(value, list) and not all(isinstance(item, float) for item in value):
        value = [*map(_array, value)]
        numbers.check_lengths([item.size for item in value])
        if len({item.shape for item in value}) > 1:
            raise ModelError("matrix", "the matrices differ in shape")
    array = np.asarray(value, float)
    if not array.size:
        raise ModelError("matrix", "is empty; type rows of numbers, such as -1 1; 2 -2")
    return array


def _strongest(marks: str) -> str:
    """Return the one separator that several in a row stand for.

    A semicolon outranks a line break, which outranks a comma. A comma at the end of a line is kept as both, and a
    space stands for no separator.
    """
    if marks == ",\n":
        return marks
    for mark in ";\n,":
        if mark in marks:
            return mark
    return " "


def _rows(values: list[Any], marks: list[str], breaks: tuple[str, ...]) -> list[list[Any]]:
    """Split the values after each one whose separator is among the `breaks`."""
    rows: list[list[Any]] = [[]]
    for value, mark in zip(values, marks, strict=True):
        rows[-1].append(value)
        if mark in breaks:
            rows.append([])
    return [row for row in rows if row]


def _is_whole(value: Any) -> bool:
    return isinstance(value, float) and value.is_integer()


def _r_side(length: Any) -> int:
    """Return R's nrow or ncol as NumPy's reshape takes it. Raises ValueError if it is given but is not a length."""
    if length is None or length == -1:
        return -1
    if not (_is_whole(length) and length > 0):
        raise ValueError
    return int(length)


class _Parser:
    """A recursive-descent parser, which collects `notes` on how it read the text.

    The values that it returns are floats, strings, lists, dicts (of named items) and arrays.
    """

    def __init__(self, text: str, blanks: bool) -> None:
        self._matches = _TOKEN.finditer(text)
        self._blanks = blanks
        self._open: list[str] = []  # the brackets and calls that enclose the next token
        self._had_commas = False  # whether the last list of numbers had any
        self._ahead: list[_Token] = []
        self.notes: list[str] = []

    def peek(self, offset: int = 0) -> _Token:
        """Return the token `offset` places ahead, without consuming it."""
        while len(self._ahead) <= offset:
            match = next(self._matches, None)
            if match:
                kind = match.lastgroup or ""
                self._ahead.append(_Token(kind, match[kind], spaced=bool(match[1])))
            else:
                self._ahead.append(_Token("end", "", spaced=False))
        return self._ahead[offset]

    def next(self) -> _Token:
        """Consume and return the next token."""
        self.peek()
        return self._ahead.pop(0)

    def take(self, *texts: str) -> bool:
        """Consume the next token if it is one of `texts`, and return whether it was."""
        if self.peek().text not in texts:
            return False
        self.next()
        return True

    def skip(self, marks: str) -> _Token:
        """Consume any of the characters in `marks`, and return the following token without consuming it."""
        while self.take(*marks):
            pass
        return self.peek()

    def unexpected(self, token: _Token) -> ModelError:
        """Build the error for an unexpected token."""
        if token.kind == "end" or token.text in _CLOSERS.values():
            return ModelError("matrix", "the brackets do not match")
        if token.text in ("...", "…", "⋮"):
            return ModelError("matrix", "the output was shortened with dots; print the matrix in full")
        what = "an entry is empty, which" if token.text == "," else reprlib.repr(token.text)
        return ModelError("matrix", f"{what} is not a number, and nothing is evaluated")

    def named(self) -> tuple[str, Any]:
        """Parse a value, which `name =` or `key:` may precede. Return the name, or "", and the value."""
        name = ""
        if self.peek().kind in ("name", "text", "number") and self.peek(1).text in ("=", ":"):
            if self.peek().kind == "number" and self.peek(2).kind == "number":
                raise ModelError("matrix", "a range such as 1:3 is not supported; write out its numbers")
            name = self.next().text.strip("\"'")
            self.skip("=:\n")
        return name, self._product()

    def _product(self) -> Any:
        """Parse a value. Outside brackets, it may be multiplied or divided by one number."""
        value = self._transposed()
        if not self._open and self.peek().text in ("*", ".*", "/", "./"):
            divide = "/" in self.next().text
            left = _array(value)
            right = _array(self._transposed())
            if right.ndim and (left.ndim or divide):
                raise ModelError("matrix", "a matrix may be scaled by one number; nothing else is evaluated")
            with np.errstate(all="ignore"):
                value = left / right if divide else left * right
            if np.isinf(value).any() or (divide and not right):
                raise ModelError("matrix", "the scaling divides by zero, or gives too large a number")
            self.notes.append("scaled by the factor beside it")
        return value

    def _transposed(self) -> Any:
        """Parse a value and any transpose operators after it."""
        value = self._value()
        while self.take("'", ".'", ".T"):
            value = np.atleast_2d(_array(value)).T
            self.notes.append("transposed")
        return value

    def _value(self) -> Any:
        """Parse a number, a negation, a bracketed list, a call or a word."""
        token = self.next()
        if token.kind in ("number", "whole") or (token.text == numbers.BLANK and self._blanks):
            return numbers.number(token.text, reprlib.repr(token.text), self._blanks)
        if token.text == "-" and self.peek().kind != "number" and not self.peek().spaced:
            return -_array(self._inside("-", self._value))
        if token.text in _CLOSERS:
            return self._inside(token.text, lambda: self._brackets(token.text))
        if re.fullmatch("Float[0-9]+|Int[0-9]*|Any", token.text) and self.peek().text == "[":  # Julia's types
            return self._value()
        if token.kind == "name" and self.peek().text in ("(", "[") and not self.peek().spaced:
            return self._inside("call", lambda: self._call(token))
        if token.kind in ("name", "text"):
            return token.text.strip("\"'")
        raise self.unexpected(token)

    def _inside(self, opener: str, part: Callable[[], Any]) -> Any:
        """Run `part` one level of nesting deeper."""
        self._open.append(opener)
        if len(self._open) > _MAX_DEPTH:
            raise ModelError("matrix", "the brackets are nested too deeply")
        value = part()
        self._open.pop()
        return value

    def _items(self, opener: str) -> tuple[list[tuple[str, Any]], list[str]]:
        """Parse up to the closing bracket. Return the (name, value) pairs, and the separator after each."""
        items = []
        marks = []
        self.skip("\n")
        while not self.take(_CLOSERS[opener]):
            items.append(self.named())
            mark = "," if self.take(",") else ""
            while self.peek().text in ("\n", ";"):
                mark += self.next().text
            is_spaced_product = opener != "[" and not mark and self.peek().kind == "number"
            if ";;" in mark or is_spaced_product:
                raise ModelError("matrix", "a product written with a space, or Julia's ;; is not read; write it out")
            if not (mark or self.peek().spaced or self.peek().text in ("[", _CLOSERS[opener])):
                raise self.unexpected(self.peek())
            marks.append(_strongest(mark))
        return items, marks

    def _brackets(self, opener: str) -> Any:
        """Parse the contents of a pair of brackets as a dict, a flat list or a list of rows.

        Semicolons end rows. So do line breaks, but only in outer square brackets: elsewhere, and after the commas
        of a long list, a line break merely wraps the row.
        """
        items, marks = self._items(opener)
        values = [value for _, value in items]
        if any(name for name, _ in items):
            return dict(items)
        if opener == "(" and len(values) == 1:
            return values[0]
        if not all(isinstance(value, float | str) for value in values):
            if set(marks[:-1]) == {" "} and self._had_commas:
                raise ModelError("matrix", "lists side by side are columns in Julia, and rows elsewhere; use commas")
            return values
        self._had_commas = "," in marks
        is_outer_square = opener == "[" and self._open[-2:-1] != ["["]
        breaks = (";", "\n", ",\n") if is_outer_square else (";",)
        rows = _rows(values, marks, breaks)
        is_ragged = len(set(map(len, rows))) > 1
        if is_ragged and ",\n" in marks and "\n" not in marks:
            return values
        if {",", " "} <= set(marks[:-1]) and all(map(_is_whole, values)):
            raise ModelError("matrix", "spaces are mixed with commas, which could be decimal commas; use points")
        return rows if len(rows) > 1 else values

    def _call(self, token: _Token) -> Any:
        """Parse the arguments of the function named by `token`, and build the value that it stands for."""
        items, _ = self._items(self.next().text)
        name = token.text.rpartition(".")[2].lower()
        given = [value for key, value in items if not key]
        options = {key: value for key, value in items if key and key not in _IGNORED_ARGUMENTS}
        if "data" in options:
            given.insert(0, options.pop("data"))
        if name == "list":
            return dict(items) if options else given
        if name == "frame" and not given:  # R's data.frame
            name = "dataframe"
            given = [options]
            options = {}
        if given and name in ("matrix", "structure") and (options or len(given) > 1):
            return self._r_matrix(given, options)
        if given and not options:
            return self._constructed(name, given, token)
        raise self.unexpected(token)

    def _constructed(self, name: str, given: list[Any], token: _Token) -> Any:
        """Build the value of a known constructor from its positional arguments."""
        if name == "dataframe" and isinstance(given[0], dict):
            name = "cbind"
            given = list(given[0].values())
        if name in ("c", "rbind"):
            return given
        if name == "cbind":
            self.notes.append("given column by column")
            return _array(given).T
        if len(given) == 1 and isinstance(given[0], str) and name in ("matrix", "mat"):
            return read(f"[{given[0]}]", self._blanks)[0].matrix
        if name in _WRAPPERS and all(isinstance(value, str) for value in given[1:]):
            return given[0]
        if len(given) == 1 and name in ("t", "transpose"):
            self.notes.append("transposed")
            return np.atleast_2d(_array(given[0])).T
        if len(given) == 1 and name in ("diag", "diagm", "diagonal", "diagonalmatrix"):
            entries = _array(given[0]).squeeze()
            if entries.ndim == 1 and len(entries) <= limits.FLUID_PHASES:
                return np.diag(entries)
        raise self.unexpected(token)

    def _r_matrix(self, given: list[Any], options: dict[str, Any]) -> Array:
        """Build the value of R's matrix(data, nrow, ncol, byrow), or of the structure() that dput() writes."""
        entries = _array(given[0]).ravel()
        shape = options.pop("dim", options.pop(".Dim", None))
        if shape is not None:
            lengths = _array(shape).ravel().tolist()
            options.update(zip(("nrow", "ncol"), lengths, strict=False))
        positional = iter(given[1:])

        def argument(key: str) -> Any:
            return options.pop(key) if key in options else next(positional, None)

        rows = argument("nrow")
        columns = argument("ncol")
        by_row = argument("byrow")
        if any(isinstance(value, np.ndarray) for value in (rows, columns, by_row)):
            raise ModelError("matrix", "nrow, ncol and byrow must each be a single value")
        if options or by_row not in (None, "TRUE", "T", "FALSE", "F"):
            raise ModelError("matrix", "of matrix()'s arguments, only nrow, ncol, byrow and dimnames are read")
        if not (rows or columns):
            columns = 1.0
        is_by_row = by_row in ("TRUE", "T")
        try:
            matrix = entries.reshape((_r_side(rows), _r_side(columns)), order="C" if is_by_row else "F")
        except ValueError:
            raise ModelError("matrix", f"its {len(entries)} numbers do not fill the rows and columns given") from None
        if not is_by_row:
            self.notes.append("filled column by column, as R does")
        return matrix
