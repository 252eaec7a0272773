"""Builds the operations of a typed function, and checks that the shapes of their values fit.

A matrix of one entry is a number. A multiple of `I` is held as the number that multiplies it, until a sum or a
Kronecker product gives it an order.
"""

import numpy as np

from .expressions import Placed
from .operations import OPERATIONS, constant
from .program import NUMBER, Operation, Shape, seconds_of
from .tokens import TextError, Token

MOST_ORDER = 40  # the rows or the columns of a matrix
MOST_OPERATIONS = 300  # of those that depend on z
MOST_SECONDS = 0.01  # the forecast of one evaluation, of which a page needs thousands
MOST_CONSTANT_ENTRIES = 1_000_000  # over all values that do not depend on z, which are kept
NUMBER_AND_MATRIX = "a number and a matrix cannot be added; multiply the number by"


class Algebra:
    """Each method appends operations, and returns the index of its value. The first operation is z."""

    def __init__(self, text: str) -> None:
        self.operations = [Operation("z", (), 0, varies=True)]
        self.identities: set[int] = set()  # the numbers that stand for their multiples of I
        self.sizes: set[int] = set()  # the rows and the columns of the matrices that the text has spelt out
        self.added_to_number: Token | None = None  # where I first was, which is right only if its order is 1
        self._text = text
        self._varying = 0
        self._seconds = 0.0
        self._constant_entries = 0

    def shape(self, index: int) -> Shape:
        """Return the rows and the columns of a value."""
        return self.operations[index].shape

    def is_number(self, index: int) -> bool:
        """Return whether a value is a number, and neither a matrix nor a multiple of I."""
        return self.shape(index) == NUMBER and index not in self.identities

    def number(self, value: complex, place: Placed, written: str = "", made_from: tuple[int, ...] = ()) -> int:
        """Append a number. One that is neither `written` nor made from others must be exact as a real double."""
        if not np.isfinite(value):
            raise self._error(place, "this is not a finite number")
        exactly = written or repr(value)
        return self._appended(Operation("number", (), place.at, NUMBER, False, complex(value), exactly, made_from))

    def identity(self, place: Placed) -> int:
        """Append I, of an order that is still open."""
        index = self.number(1, place)
        self.identities.add(index)
        return index

    def entrywise(self, name: str, place: Placed, *inputs: int) -> int:
        """Append an operation on numbers, or one whose value has the shape of the matrix among its inputs."""
        shape = max((self.shape(index) for index in inputs), default=NUMBER)
        index = self.add(name, place, shape, *inputs)
        if shape == NUMBER and self.identities.intersection(inputs):
            self.identities.add(index)
        return index

    def add(self, name: str, place: Placed, shape: Shape, *inputs: int, number: int = 0) -> int:
        """Append an operation. One on numbers that are all known is done at once."""
        given = [self.operations[index] for index in inputs]
        if max(shape) > MOST_ORDER:
            raise self._error(place, f"this is {described(shape)}, but the limit is {MOST_ORDER} rows and columns")
        if given and shape == NUMBER and name in OPERATIONS and all(operand.name == "number" for operand in given):
            with np.errstate(all="ignore"):
                result = OPERATIONS[name](*(constant(operand.number) for operand in given))
            return self.number(result.value.item(), place, name, inputs)
        varies = any(operand.varies for operand in given)
        self._varying += varies
        if self._varying > MOST_OPERATIONS:
            raise self._error(place, f"at most {MOST_OPERATIONS} operations may depend on z")
        return self._appended(Operation(name, inputs, place.at, shape, varies, number))

    def spelt_out(self, name: str, place: Placed, shape: Shape, *inputs: int, number: int = 0) -> int:
        """Append a matrix whose size the text gives."""
        self.sizes.update(shape)
        if shape == NUMBER:
            return inputs[0] if inputs else self.number(1, place)
        return self.add(name, place, shape, *inputs, number=number)

    def sum(self, sign: Token, left: int, right: int) -> int:
        """Append a sum or a difference."""
        shape = max(self.shape(left), self.shape(right))
        is_alike = self.is_number(left) == self.is_number(right)
        if not is_alike and shape == NUMBER:
            self.added_to_number = self.added_to_number or sign
        elif not is_alike:
            advice = "I" if shape[0] == shape[1] else f"ones({shape[0]}, {shape[1]})"
            raise self._error(sign, f"{NUMBER_AND_MATRIX} {advice}")
        if shape != NUMBER and shape[0] == shape[1]:
            left = self.with_order(left, sign, shape[0])
            right = self.with_order(right, sign, shape[0])
        if self.shape(left) != self.shape(right):
            raise self._error(sign, f"{self._described(left)} and {self._described(right)} cannot be added")
        return self.entrywise(sign.text, sign, left, right)

    def product(self, sign: Token, left: int, right: int) -> int:
        """Append a product of matrices, or of a number and anything."""
        if NUMBER in (self.shape(left), self.shape(right)):
            return self.entrywise("*", sign, left, right)
        rows, inner = self.shape(left)
        right_rows, columns = self.shape(right)
        if inner != right_rows:
            factors = f"{self._described(left)} cannot multiply {self._described(right)}"
            raise self._error(sign, f"{factors}; the first needs as many columns as the second has rows")
        return self.add("matrix product", sign, (rows, columns), left, right)

    def quotient(self, sign: Token, left: int, right: int) -> int:
        """Append a division by a number."""
        if not self.is_number(right):
            raise self._error(sign, "a matrix cannot be a divisor; multiply by inv(…)")
        return self.entrywise("/", sign, left, right)

    def power(self, sign: Token, base: int, exponent: int) -> int:
        """Append a power."""
        varies = self.operations[exponent].varies
        if not self.is_number(exponent):
            raise self._error(sign, "a matrix cannot be an exponent; write exp(…)")
        if varies and not self.is_number(base):
            raise self._error(sign, "the power of a matrix cannot depend on z")
        if self.shape(base) == NUMBER:
            return self.entrywise("power" if varies else "constant power", sign, base, exponent)
        return self.add("matrix power", sign, self._square(base, sign, "a power"), base, exponent)

    def elementary(self, name: str, function: Token, argument: int) -> int:
        """Append a function of a number, or the exponential of a matrix."""
        if name != "exp" and not self.is_number(argument):
            raise self._error(function, f"{function.text} takes a number; of these functions only exp takes a matrix")
        if self.shape(argument) == NUMBER:
            return self.entrywise(name, function, argument)
        return self.add("matrix exp", function, self._square(argument, function, "an exponential"), argument)

    def inverse(self, place: Placed, argument: int) -> int:
        """Append the inverse of a matrix or a number."""
        if self.shape(argument) == NUMBER:
            return self.entrywise("/", place, self.number(1, place), argument)
        return self.add("inverse", place, self._square(argument, place, "an inverse"), argument)

    def transpose(self, place: Placed, argument: int) -> int:
        """Append a transpose."""
        rows, columns = self.shape(argument)
        return argument if rows * columns == 1 else self.add("transpose", place, (columns, rows), argument)

    def kronecker(self, place: Placed, left: int, right: int) -> int:
        """Append a Kronecker product."""
        left = self.with_order(left, place)
        right = self.with_order(right, place)
        left_rows, left_columns = self.shape(left)
        right_rows, right_columns = self.shape(right)
        return self.add("kron", place, (left_rows * right_rows, left_columns * right_columns), left, right)

    def diagonal(self, place: Placed, argument: int, offset: int) -> int:
        """Append the matrix that has a vector on a diagonal, or the column that is a square matrix's main diagonal."""
        argument = self.with_order(argument, place)
        rows, columns = self.shape(argument)
        if min(rows, columns) == 1:
            order = rows * columns + abs(offset)
            return self.spelt_out("diagonal matrix", place, (order, order), argument, number=offset)
        if offset or rows != columns:
            raise self._error(place, "diag takes a vector, perhaps with an offset, or a square matrix alone")
        return self.add("diagonal", place, (rows, 1), argument)

    def with_order(self, index: int, place: Placed, order: int = 0) -> int:
        """Make a multiple of I a matrix. By default it has the one order of the other matrices and vectors."""
        if index not in self.identities:
            return index
        orders = {order} if order else (self.sizes - {1} or self.sizes)
        if len(orders) != 1:
            cause = "they have several" if orders else "there is none"
            raise self._error(place, f"I takes its order from the other matrices, and {cause}; write it as eye(3)")
        (order,) = orders
        identity = self._appended(Operation("I", (), place.at, (order, order)))
        return self._appended(
            Operation("*", (index, identity), place.at, (order, order), self.operations[index].varies)
        )

    def _appended(self, operation: Operation) -> int:
        if operation.varies:
            self._seconds += seconds_of(operation, self.operations)
        else:
            self._constant_entries += operation.entries
        if self._seconds > MOST_SECONDS:
            cause = f"by here one evaluation would take over {1000 * MOST_SECONDS:g} ms, which is the limit"
            raise self._error(operation, f"{cause}; give a name to what is repeated, or use smaller matrices")
        if self._constant_entries > MOST_CONSTANT_ENTRIES:
            raise self._error(operation, f"the constants may have at most {MOST_CONSTANT_ENTRIES:,} entries in all")
        self.operations.append(operation)
        return len(self.operations) - 1

    def _square(self, index: int, place: Placed, wanted: str) -> Shape:
        rows, columns = self.shape(index)
        if rows != columns:
            raise self._error(place, f"only a square matrix has {wanted}, and this is {self._described(index)}")
        return rows, columns

    def _described(self, index: int) -> str:
        return "a multiple of I" if index in self.identities else described(self.shape(index))

    def _error(self, place: Placed, cause: str) -> TextError:
        return TextError.at(self._text, place.at, cause)


def described(shape: Shape) -> str:
    """Return the shape of a value in words."""
    rows, columns = shape
    if rows == 1:
        return "a number" if columns == 1 else f"a row of {columns}"
    return f"a column of {rows}" if columns == 1 else f"a {rows} × {columns} matrix"
