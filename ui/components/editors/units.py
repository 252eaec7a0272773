"""Times and rates as the sidebar holds them: as text, which may carry a unit.

A plain number is in the queue's unit of time. A queue that has none takes one from the first unit that is typed.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction

from engine import ModelError
from engine.core import SECONDS, TIME, Dimension, symbol
from engine.formats import Quantity, read_bits, read_quantity
from ui.state import draft

from .. import text

UNIT, PACKET, USUAL_PACKET = "queue.unit", "link.packet", "1500 bytes"  # the first two name what is typed
_ITEM = re.compile(r"\s*([-+.0-9][-+.0-9eE]*)\s*((?:/|per\s)?\s*[^\W\d]+)?\s*[,;]?")
_LONGEST_LIST = 300_000  # characters, which hold the most values that a law may have
_unit_key = ContextVar("unit_key", default=UNIT)


@contextmanager
def held_in(key: str) -> Iterator[None]:
    """Use the unit that is held under this key, for an editor of another model than the queue."""
    token = _unit_key.set(key)
    try:
        yield
    finally:
        _unit_key.reset(token)


def current() -> str | None:
    """Return the unit of time that the sidebar holds."""
    unit = draft.get(_unit_key.get())
    return unit if unit in SECONDS else None


def written(value: float, dimension: Dimension, own_unit: str | None) -> str:
    """Return a time or a rate, which is in `own_unit`, as text of six digits."""
    factor, unit = text.handy_unit(value, own_unit) if dimension is TIME else (1.0, own_unit)
    return f"{value * factor:.6g}{' ' if dimension is TIME else ''}{symbol(dimension, unit)}".strip()


def read(field: str, typed: str, dimension: Dimension) -> float:
    """Return a typed time or rate in the queue's unit. A rate in bits counts packets of the link's size."""
    return float(_converted(field, read_quantity(field, typed, dimension)))


def is_list(typed: str) -> bool:
    """Return whether text is a list whose last number has a unit, such as "350 600 /s" or "5 ms, 2 s"."""
    items = _ITEM.findall(typed) if len(typed) < _LONGEST_LIST and not _ITEM.sub("", typed) else []
    return bool(items and items[-1][1])


def read_list(field: str, typed: str, dimension: Dimension) -> list[float]:
    """Read such a list in the queue's unit."""
    items = _ITEM.findall(typed)
    return [read(field, f"{number} {unit or items[-1][1]}", dimension) for number, unit in items]


def _converted(field: str, quantity: Quantity) -> Fraction:
    if quantity.unit and current() is None:  # rates are seldom given per millisecond
        draft.put(_unit_key.get(), max(quantity.unit, "s", key=SECONDS.__getitem__))
    try:
        return quantity.in_unit(current()) / (
            read_bits("packet size", str(draft.get(PACKET, USUAL_PACKET))) if quantity.bits else 1
        )
    except ModelError as error:
        raise ModelError(field, f"is in bits, so it needs the link's {error}") from None
