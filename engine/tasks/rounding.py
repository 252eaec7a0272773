"""Makes a model's numbers short enough to state in full, so that what a student reads is exactly what is solved."""

import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any

from ..core import RATE, SECONDS, TIME, Dimension, Model, ModelError, symbol
from ..core.display import handy_unit
from ..priorities.model import PriorityQueue
from ..queues.model import Queue
from .entries import entries_of

ROUND_DIGITS = 6  # a number with no more significant digits was probably typed, and stays as it is
FULL_DIGITS = 12  # further digits are the rounding error of a conversion or a sum
_TRIED_DIGITS = (4, 6, 9, FULL_DIGITS)  # any other number gets the fewest of these that leave the model sound
_ROUNDING_ERROR = 1e-14  # relative
_IDLE_CHANGE = 0.01  # rounding may change 1 − ρ by this share, and so the waits by about as much


def stated(model: Model) -> Model:
    """Return the model as a task states it: by its service times instead of its load, and in round numbers."""
    if isinstance(model, Queue) and model.load is not None:
        batches = model.batch_service and model.scaled_batches
        model = model.replace(service=model.scaled_service, batch_service=batches, load=None)
    elif isinstance(model, PriorityQueue) and model.load is not None:
        model = model.replace(classes=model.scaled_classes, load=None)
    return rounded(model.replace(name=""))


def rounded(model: Model, but: Collection[str] = ()) -> Model:
    """Return the model with its long numbers rounded, except those at the paths `but`."""
    for digits in _TRIED_DIGITS:
        data = model.to_data()
        for entry in entries_of(model.fields, data):
            if entry.kind is None and entry.path not in but:
                value = entry.holder[entry.field.key]
                entry.holder[entry.field.key] = _rounded_value(value, entry.field.dimension, model.time_unit, digits)
        if data == model.to_data():
            return model
        with suppress(ModelError):
            candidate = Model.from_data(data)
            if not candidate.notes and _has_same_load(candidate, model):
                return candidate
    return model


def written(value: float, dimension: Dimension = Dimension.NUMBER, unit: str | None = None) -> str:
    """Write a given number in full, in a unit in which it is round if there is one, as in 35 ms or 200/h."""
    forms = _in_each_unit(value, dimension, unit)
    number, shown = next((form for form in forms if is_round(form[0])), (value, unit))
    return with_symbol(in_full(number), dimension, shown)


def about(value: float, dimension: Dimension, unit: str | None) -> str:
    """Write a number that follows from the givens: in full if it is round, and otherwise marked as rounded."""
    short = _rounded_value(value, dimension, unit, _TRIED_DIGITS[0])
    return ("" if short == value else "about ") + written(short, dimension, unit)


def in_full(value: float, digits: int = FULL_DIGITS) -> str:
    """Write a number without commas, which some students would take for decimal marks."""
    return f"{value + 0.0:.{digits}g}"


def with_symbol(number: str, dimension: Dimension, unit: str | None) -> str:
    """Put any unit after a number."""
    gap = " " if dimension is TIME else ""
    return f"{number}{gap}{symbol(dimension, unit)}".strip()


def is_round(value: float) -> bool:
    """Return whether a number has few significant digits, apart from rounding error."""
    return math.isclose(value, _to_digits(value, ROUND_DIGITS), rel_tol=_ROUNDING_ERROR)


def _to_digits(value: float, digits: int) -> float:
    return float(in_full(value, digits))


def _in_each_unit(value: float, dimension: Dimension, unit: str | None) -> Iterator[tuple[float, str | None]]:
    """Yield a number in each unit that it can have, the most natural first."""
    if unit is None or dimension not in (TIME, RATE):
        yield value, unit
        return
    natural = handy_unit(value, unit)[1] if dimension is TIME else unit
    for other in (natural or unit, unit, *SECONDS):
        ratio = SECONDS[unit] / SECONDS[other]
        yield value * ratio if dimension is TIME else value / ratio, other


def _has_same_load(candidate: Model, model: Model) -> bool:
    load = getattr(model, "rho", None)
    if load is None or getattr(model, "is_always_stable", False):
        return True
    return bool(abs(getattr(candidate, "rho", load) - load) <= _IDLE_CHANGE * (1 - load))


def _rounded_value(value: Any, dimension: Dimension, unit: str | None, digits: int) -> Any:
    """Round a number, a vector, a matrix, or a list or table of matrices. Anything else stays."""
    if isinstance(value, float):
        is_short = any(is_round(number) for number, _ in _in_each_unit(value, dimension, unit))
        return value if is_short else _to_digits(value, digits)
    if isinstance(value, dict):
        return dict(zip(value, _rounded_blocks(list(value.values()), digits), strict=True))
    if not (isinstance(value, list) and value):
        return value
    if not isinstance(value[0], list):
        return _rounded_row(value, digits)
    if not isinstance(value[0][0], list):
        return [_rounded_row(row, digits) for row in value]
    return _rounded_blocks(value, digits)


def _rounded_blocks(blocks: list[list[list[float]]], digits: int) -> list[list[list[float]]]:
    """Round matrices whose rows, side by side, may have a fixed sum."""
    if len({len(block) for block in blocks}) > 1:
        return [[_rounded_row(row, digits) for row in block] for block in blocks]
    result: list[list[list[float]]] = [[] for _ in blocks]
    for rows in zip(*blocks, strict=True):
        joined = iter(_rounded_row([number for row in rows for number in row], digits))
        for block, row in zip(result, rows, strict=True):
            block.append([next(joined) for _ in row])
    return result


def _rounded_row(row: list[float], digits: int) -> list[float]:
    """Round the long numbers of a row. If its sum is 0 or 1, the largest of them keeps it so."""
    long = [place for place, number in enumerate(row) if isinstance(number, float) and number and not is_round(number)]
    result = [_to_digits(number, FULL_DIGITS) if isinstance(number, float) else number for number in row]
    if not long:
        return result
    for place in long:
        result[place] = _to_digits(row[place], digits)
    size = math.fsum(map(abs, row))
    for total in (0, 1):
        if abs(math.fsum(row) - total) <= len(row) * _ROUNDING_ERROR * size:
            largest = max(long, key=lambda place: abs(row[place]))
            result[largest] = 0.0
            result[largest] = _to_digits(total - math.fsum(result), FULL_DIGITS)
            break
    return result
