"""Units of time, and numbers written with them."""

from .fields import Dimension

SECONDS = {"us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}  # by their names in a model file
UNIT_NAMES = {"us": "microsecond", "ms": "millisecond", "s": "second", "min": "minute", "h": "hour", "d": "day"}


def symbol(dimension: Dimension, unit: str | None) -> str:
    """Return the unit of a time or a rate, such as "ms" or "/ms". It is empty for any other number."""
    if unit is None or dimension not in (Dimension.TIME, Dimension.RATE):
        return ""
    shown = unit.replace("us", "µs")
    return f"/{shown}" if dimension is Dimension.RATE else shown


def with_unit(label: str, dimension: Dimension, unit: str | None) -> str:
    """Return the label of a number or an axis with its unit, if it has one.

    >>> with_unit("Mean wait", Dimension.TIME, "ms"), with_unit("Rate", Dimension.RATE, "s")
    ('Mean wait (ms)', 'Rate (per s)')
    """
    shown = symbol(dimension, unit).replace("/", "per ")
    return f"{label} ({shown})" if shown else label
