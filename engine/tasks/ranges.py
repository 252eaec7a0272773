"""The range of a number that varies: from a lowest to a highest value, in equal steps."""

from dataclasses import dataclass
from fractions import Fraction

from ..core import RATE, SECONDS, TIME, Dimension, ModelError, Parameter, validate
from ..formats import Quantity, read_quantity
from .rounding import ROUND_DIGITS, in_full, is_round, with_symbol

MOST_VALUES = 1000  # of one range


@dataclass(frozen=True)
class Range:
    """The values `low`, `low + step` and so on, up to `high`. Those of a time or a rate are in `unit`."""

    name: str
    low: float
    high: float
    step: float
    unit: str | None = None

    @property
    def count(self) -> int:
        """How many values it has."""
        return (_decimal(self.high) - _decimal(self.low)) // _decimal(self.step) + 1

    def value(self, place: int, dimension: Dimension, unit: str | None) -> float:
        """Return the value at this place, counted from 0, in the model's `unit`."""
        exact = _decimal(self.low) + place * _decimal(self.step)
        return float(Quantity(exact, dimension, self.unit).in_unit(unit))

    def text(self, place: int, dimension: Dimension) -> str:
        """Return that value as a student reads it."""
        return with_symbol(in_full(self.value(place, dimension, self.unit)), dimension, self.unit)

    def check(self, label: str, parameter: Parameter, unit: str | None) -> None:
        """Raise ModelError unless it is a range of round values for this parameter of a model with this `unit`."""
        for number in (self.low, self.high, self.step):
            validate.number(label, number)
        has_unit = unit is not None and parameter.field.dimension in (TIME, RATE)
        allowed = list(SECONDS) if has_unit and not parameter.entry else [unit if has_unit else None]
        if self.unit not in allowed:
            raise ModelError(label, "its range has a unit that does not suit it")
        if self.step <= 0:
            raise ModelError(label, "the step must be positive")
        if self.high < self.low:
            raise ModelError(label, "the range ends below its start")
        if parameter.whole and (self.low % 1 or self.step % 1):
            raise ModelError(label, "is a whole number, so its start and its step must be whole")
        if self.count > MOST_VALUES:
            raise ModelError(label, f"the range has more than {MOST_VALUES:,} values; take a larger step")
        values = (self.value(place, parameter.field.dimension, self.unit) for place in range(self.count))
        if not (parameter.whole or all(map(is_round, values))):
            shown = with_symbol(in_full(self.step), parameter.field.dimension, self.unit)
            cause = f"steps of {shown} give values of more than {ROUND_DIGITS} digits"
            raise ModelError(label, f"{cause}; take a rounder start and step")


def read_range(name: str, label: str, parameter: Parameter, typed: tuple[str, str, str], unit: str | None) -> Range:
    """Read the start, the end and the step of a range, for a model with this `unit`. A plain number is in that unit."""
    dimension = parameter.field.dimension
    quantities = [read_quantity(label, text, dimension) for text in typed]
    if unit is None and any(quantity.unit for quantity in quantities):
        raise ModelError(label, "the model has no unit of time, so type plain numbers")
    if unit is None or dimension not in (TIME, RATE):
        low, high, step = (float(quantity.value) for quantity in quantities)
        return Range(name, low, high, step)
    quantities = [quantity._replace(unit=quantity.unit or unit) for quantity in quantities]
    finest = min if dimension is TIME else max  # in that unit, all three are multiples of what was typed
    shown = finest((quantity.unit or unit for quantity in quantities), key=SECONDS.__getitem__)
    if parameter.entry:  # a vector or a matrix is stated in the model's unit
        shown = unit
    low, high, step = (float(quantity.in_unit(shown)) for quantity in quantities)
    return Range(name, low, high, step, shown)


def _decimal(number: float) -> Fraction:
    """Return the decimal fraction that a number was typed as."""
    return Fraction(repr(number))
