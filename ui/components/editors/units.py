"""Times and rates as the sidebar holds them: as text, which may carry a unit.

A plain number is in the queue's unit of time. A queue that has none takes one from the first unit that is typed.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction

from engine import ModelError, formats
from engine.core import SECONDS, TIME, UNIT_NAMES, Dimension, symbol
from engine.formats import Quantity, read_bits, read_quantity
from ui.state import draft

from .. import text
from . import forms

UNIT = "queue.unit"  # the key of the unit of time in the draft
PACKET = "link.packet"  # the key of the network link's packet size
USUAL_PACKET = "1500 bytes"
TITLES = {None: "None"} | {unit: f"{name.capitalize()}s" for unit, name in UNIT_NAMES.items()}  # in a menu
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
    if dimension is not TIME:
        return f"{value:.6g}{symbol(dimension, own_unit)}"
    factor, unit = text.handy_unit(value, own_unit)
    return f"{value * factor:.6g} {symbol(TIME, unit)}".strip()


def read(field: str, typed: str, dimension: Dimension) -> float:
    """Return a typed time or rate in the queue's unit. A rate in bits counts packets of the link's size."""
    quantity = read_quantity(field, typed, dimension)
    return float(_converted(field, quantity))


def is_list(typed: str) -> bool:
    """Return whether text is a list for `read_list`, such as "350 600 /s" or "5 ms, 2 s"."""
    return not forms.is_like_matrix(typed)


def read_list(field: str, typed: str, dimension: Dimension) -> list[float]:
    """Read such a list in the queue's unit."""
    quantities = formats.read_list(field, typed, dimension)
    return [float(_converted(field, quantity)) for quantity in quantities]


def _converted(field: str, quantity: Quantity) -> Fraction:
    if quantity.unit and current() is None:
        # Rates are seldom given per millisecond, so the queue's unit is at least a second.
        unit = max(quantity.unit, "s", key=SECONDS.__getitem__)
        draft.put(_unit_key.get(), unit)
    try:
        value = quantity.in_unit(current())
        if not quantity.bits:
            return value
        packet = str(draft.get(PACKET, USUAL_PACKET))
        return value / read_bits("packet size", packet)
    except ModelError as error:
        raise ModelError(field, f"is in bits, so it needs the link's {error}") from None
