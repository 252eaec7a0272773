"""The numbers among a command's arguments. A comma separates the items of a list."""

import argparse

from ..core import Dimension, Model, ModelError, limits
from ..formats import Quantity, quoted, read_list, read_number, read_quantity, read_share


def share(text: str) -> float:
    """Read an option such as 0.8 or 80%, for argparse."""
    try:
        return read_share("", text)
    except ModelError as error:
        raise argparse.ArgumentTypeError(error.cause) from None


def whole(text: str) -> int:
    """Read an option such as 12 or 2k, for argparse."""
    try:
        value = read_number("", text)
    except ModelError as error:
        raise argparse.ArgumentTypeError(error.cause) from None
    if not value.is_integer():
        raise argparse.ArgumentTypeError(f"{quoted(text)} is not a whole number")
    return int(value)


def value(option: str, text: str, dimension: Dimension, model: Model) -> float:
    """Read one number. A time or a rate is returned in the model's unit."""
    return _in_model_unit(option, text, read_quantity(option, text, dimension), model)


def values(option: str, text: str, dimension: Dimension, model: Model) -> list[float]:
    """Read a list of such numbers."""
    quantities = read_list(option, text, dimension, commas_separate=True, most=limits.LEVELS)
    return [_in_model_unit(option, text, quantity, model) for quantity in quantities]


def measure(text: str, model: Model) -> str:
    """Return a measure such as wait_tail:50ms as the engine takes it, with a plain number as its argument."""
    name, _, argument = text.partition(":")
    known = model.measures.get(name)
    if not (argument and known and known.takes_argument):
        return text
    if known.argument_dimension is Dimension.TIME:
        number = value("--measure", argument, Dimension.TIME, model)
    else:
        number = read_number("--measure", argument)
    return text if _is_written_as(argument, number) else f"{name}:{number!r}"


def _is_written_as(text: str, number: float) -> bool:
    """Return whether the engine reads the text as this number already, so that its messages can quote the text."""
    try:
        return float(text) == number
    except ValueError:
        return False


def _in_model_unit(option: str, text: str, quantity: Quantity, model: Model) -> float:
    if quantity.bits:
        raise ModelError(option, f"{quoted(text)} counts bits, but the model counts customers")
    if quantity.unit and not model.time_unit:
        raise ModelError(option, f"{quoted(text)} has a unit, but the model has no time_unit")
    return float(quantity.in_unit(model.time_unit))
