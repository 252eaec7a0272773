"""Chooses the digits of the numbers in a formula, so that typing them into a calculator gives the result shown."""

from decimal import Decimal
from typing import NamedTuple

from .expressions import Expression, Numbers, Quantity
from .numerals import DIGITS, digits_beside_one, rounded

_SIMULATED_DIGITS = 3  # as in the headline numbers
_TYPED_DIGITS = 7  # a number that ends within so many digits was probably typed, and is not rounded
_MOST_DIGITS = 30  # of a number in a formula; short of an exact tie, none needs nearly so many
_CALCULATOR_DIGITS = 10  # a result gets another digit rather than ask for more than so many, if that helps


class Substitution(NamedTuple):
    """The numbers that are shown in a formula, and what they give when that is rounded as it is shown."""

    numbers: Numbers
    result: Decimal


def value_of(formula: Expression) -> Decimal:
    """Evaluate a formula with every digit of its quantities."""
    return formula.evaluate({quantity: quantity.value for quantity in formula.quantities()})


def usual_digits(quantity: Quantity) -> int:
    """Return the significant digits with which a quantity is shown where no formula needs more."""
    if quantity.simulated:
        return _SIMULATED_DIGITS
    if quantity.is_given and rounded(quantity.value, _TYPED_DIGITS) == quantity.value:
        return _TYPED_DIGITS
    return digits_beside_one(quantity.value) if quantity.beside_one else DIGITS


def substitute(formula: Expression, result: Quantity) -> Substitution:
    """Return short numbers with which a formula still gives its result, to the last digit that is shown.

    A result on the border between two roundings would need endless digits, and is shown with one more itself.
    """
    digits = usual_digits(result)
    for most in (_CALCULATOR_DIGITS, _MOST_DIGITS):
        for result_digits in (digits, digits + 1):
            shown = rounded(result.value, result_digits)
            numbers = _shortest_numbers(formula, shown, result_digits, most)
            if numbers is not None:
                return Substitution(numbers, shown)
    raise ArithmeticError("the formula is too sensitive to its numbers")


def _shortest_numbers(formula: Expression, shown: Decimal, result_digits: int, most: int) -> Numbers | None:
    """Lengthen all the numbers until they give what is shown, and then shorten again each one that can be."""
    usual = {quantity: usual_digits(quantity) for quantity in formula.quantities()}

    def with_digits(digits: dict[Quantity, int]) -> Numbers:
        return {quantity: rounded(quantity.value, count) for quantity, count in digits.items()}

    def suffice(digits: dict[Quantity, int]) -> bool:
        try:
            return rounded(formula.evaluate(with_digits(digits)), result_digits) == shown
        except ArithmeticError:  # a difference has been rounded to 0
            return False

    attempts = ({quantity: max(least, count) for quantity, least in usual.items()} for count in range(1, most + 1))
    digits = next(filter(suffice, attempts), None)
    if digits is None:
        return None
    for quantity, least in usual.items():
        if digits[quantity] > least and suffice(digits | {quantity: least}):
            digits[quantity] = least
    return with_digits(digits)
