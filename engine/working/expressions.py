"""Formulas as trees. One tree is written in symbols, is written with numbers, and is evaluated from those numbers."""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import ROUND_CEILING, Decimal
from enum import IntEnum
from functools import reduce
from itertools import accumulate
from typing import NamedTuple

from .numerals import numeral

Numbers = Mapping["Expression", Decimal]  # what stands for each quantity, and for the index of a sum


class Binding(IntEnum):
    """How firmly a piece of LaTeX holds together, which decides where it needs brackets."""

    SUM = 0
    PRODUCT = 1
    FRACTION = 2
    ATOM = 3


class Written(NamedTuple):
    """A piece of LaTeX."""

    latex: str
    binding: Binding = Binding.ATOM

    def held(self, least: Binding) -> str:
        """Return it in brackets, unless it holds together so firmly. A line can break only within plain ones."""
        if self.binding >= least:
            return self.latex
        is_tall = r"\frac" in self.latex or r"\sum" in self.latex
        return rf"\left({self.latex}\right)" if is_tall else f"({self.latex})"


class Expression(ABC):
    """A formula. Python's operators build larger ones, in which a whole number stands for itself."""

    @abstractmethod
    def write(self, numbers: Numbers | None) -> Written:
        """Write it with these numbers, or in symbols if there are none."""

    @abstractmethod
    def evaluate(self, numbers: Numbers) -> Decimal:
        """Return its value with these numbers."""

    def quantities(self) -> Iterator["Quantity"]:
        """Yield each quantity in it."""
        for part in vars(self).values():
            if isinstance(part, Expression):
                yield from part.quantities()

    def __add__(self, other: "Operand") -> "Expression":
        return _Operation("+", self, _expression(other))

    def __radd__(self, other: int) -> "Expression":
        return Whole(other) + self

    def __sub__(self, other: "Operand") -> "Expression":
        return _Operation("-", self, _expression(other))

    def __rsub__(self, other: int) -> "Expression":
        return Whole(other) - self

    def __mul__(self, other: "Operand") -> "Expression":
        return _Operation("*", self, _expression(other))

    def __rmul__(self, other: int) -> "Expression":
        return Whole(other) * self

    def __truediv__(self, other: "Operand") -> "Expression":
        return _Operation("/", self, _expression(other))

    def __rtruediv__(self, other: int) -> "Expression":
        return Whole(other) / self

    def __pow__(self, other: "Operand") -> "Expression":
        return _Operation("^", self, _expression(other))

    def __neg__(self) -> "Expression":
        return _Function("-{}", operator.neg, self, Binding.PRODUCT, Binding.SUM)


Operand = Expression | int


@dataclass(eq=False)
class Quantity(Expression):
    """A number with a symbol.

    One that is `beside_one` is always shown with the digits that tell it from 1. One that `is_given` comes from no
    formula, and is shown whole if it is short.
    """

    symbol: str
    value: Decimal
    simulated: bool = False
    beside_one: bool = False
    is_given: bool = False

    def write(self, numbers: Numbers | None) -> Written:
        if numbers is None:
            return Written(self.symbol)
        latex = numeral(numbers[self])
        is_compound = latex.startswith("-") or r"\times" in latex
        return Written(latex, Binding.SUM if is_compound else Binding.ATOM)

    def evaluate(self, numbers: Numbers) -> Decimal:
        return numbers[self]

    def quantities(self) -> Iterator["Quantity"]:
        yield self


@dataclass(eq=False)
class Whole(Expression):
    """A whole number that is part of the formula itself."""

    value: int

    def write(self, numbers: Numbers | None) -> Written:
        return Written(str(self.value))

    def evaluate(self, numbers: Numbers) -> Decimal:
        return Decimal(self.value)


@dataclass(eq=False)
class Index(Expression):
    """The letter that a sum or a product runs over."""

    letter: str

    def write(self, numbers: Numbers | None) -> Written:
        return Written(self.letter)

    def evaluate(self, numbers: Numbers) -> Decimal:
        return numbers[self]


_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": operator.pow}


@dataclass(eq=False)
class _Operation(Expression):
    sign: str
    left: Expression
    right: Expression

    def write(self, numbers: Numbers | None) -> Written:
        left = self.left.write(numbers)
        right = self.right.write(numbers)
        if self.sign == "/":
            return Written(rf"\frac{{{left.latex}}}{{{right.latex}}}", Binding.FRACTION)
        if self.sign == "^":
            return Written(f"{left.held(Binding.ATOM)}^{{{right.latex}}}", Binding.FRACTION)
        if self.sign == "*":
            times = r"\," if numbers is None else r" \cdot "
            return Written(left.held(Binding.PRODUCT) + times + right.held(Binding.PRODUCT), Binding.PRODUCT)
        needs_brackets = self.sign == "-" or right.latex.startswith("-")
        second = right.held(Binding.PRODUCT) if needs_brackets else right.latex
        return Written(f"{left.latex} {self.sign} {second}", Binding.SUM)

    def evaluate(self, numbers: Numbers) -> Decimal:
        return _OPERATORS[self.sign](self.left.evaluate(numbers), self.right.evaluate(numbers))


@dataclass(eq=False)
class _Function(Expression):
    pattern: str
    function: Callable[[Decimal], Decimal]
    argument: Expression
    needs: Binding = Binding.SUM
    binding: Binding = Binding.FRACTION

    def write(self, numbers: Numbers | None) -> Written:
        return Written(self.pattern.format(self.argument.write(numbers).held(self.needs)), self.binding)

    def evaluate(self, numbers: Numbers) -> Decimal:
        return self.function(self.argument.evaluate(numbers))


@dataclass(eq=False)
class Sum(Expression):
    """The sum of a term, while its index runs from 0 to `last`."""

    index: Index
    last: Expression
    term: Expression

    def write(self, numbers: Numbers | None) -> Written:
        last = self.last.write(None).latex if numbers is None else int(self.last.evaluate(numbers))
        term = self.term.write(numbers).held(Binding.PRODUCT)
        return Written(rf"\sum_{{{self.index.letter}=0}}^{{{last}}} {term}", Binding.SUM)

    def evaluate(self, numbers: Numbers) -> Decimal:
        indices = range(int(self.last.evaluate(numbers)) + 1)
        return sum(_at_each(self.term, self.index, indices, numbers), Decimal(0))


@dataclass(eq=False)
class SeriesOfProducts(Expression):
    """The series f(1) + f(1)·f(2) + … of a factor f. With numbers it ends after so many `terms`."""

    index: Index
    factor: Expression
    terms: int

    def write(self, numbers: Numbers | None) -> Written:
        last = r"\infty" if numbers is None else self.terms
        factor = self.factor.write(numbers).held(Binding.FRACTION)
        return Written(rf"\sum_{{j=1}}^{{{last}}} \prod_{{{self.index.letter}=1}}^{{j}} {factor}", Binding.SUM)

    def evaluate(self, numbers: Numbers) -> Decimal:
        factors = _at_each(self.factor, self.index, range(1, self.terms + 1), numbers)
        return sum(accumulate(factors, operator.mul), Decimal(0))


def exp(exponent: Expression) -> Expression:
    """Return e to a power."""
    return _Function("e^{{{}}}", Decimal.exp, exponent)


def ln(argument: Operand) -> Expression:
    """Return a natural logarithm."""
    return _Function(r"\ln({})", Decimal.ln, _expression(argument))


def ceiling(argument: Expression) -> Expression:
    """Return the least whole number that is no smaller."""
    return _Function(r"\left\lceil {} \right\rceil", lambda value: value.to_integral(ROUND_CEILING), argument)


def factorial(argument: Expression) -> Expression:
    """Return the factorial of a whole number."""
    return _Function("{}!", lambda whole: Decimal(math.factorial(int(whole))), argument, Binding.ATOM)


def total(terms: Iterable[Expression]) -> Expression:
    """Return a sum that is written out."""
    return reduce(operator.add, terms)


def _expression(operand: Operand) -> Expression:
    return Whole(operand) if isinstance(operand, int) else operand


def _at_each(term: Expression, index: Index, indices: range, numbers: Numbers) -> Iterator[Decimal]:
    return (term.evaluate({**numbers, index: Decimal(n)}) for n in indices)
