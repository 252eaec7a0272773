"""The size of each arrival: a number, a duration, or the time until the stamp in another column."""

from typing import NamedTuple

import numpy as np

from ...core import Array, ModelError
from . import guess, names
from .choice import UNIT_SECONDS, AmbiguousTraceError, Choice
from .columns import Columns

MOST_BUSY = 500  # servers; if the durations would keep more busy, a unit that was assumed is probably wrong


class Sizes(NamedTuple):
    """A size for each row, which is NaN if it is missing, and where it came from, in words.

    If they are `timed`, they are durations in `unit`, which is that of the times too. The file may have stated it.
    """

    values: Array
    source: str
    timed: bool = False
    unit: str | None = None
    is_stated: bool = False


def read(columns: Columns, choice: Choice, unit: str | None, span: float, *, timed: bool) -> Sizes:
    """Read the sizes of arrivals whose times have this `unit` and `span`. With `timed`, they must be durations."""
    name = choice.sizes or ""
    if columns.lengths[name] != columns.lengths[choice.times]:
        raise ModelError("sizes", "there must be one for each arrival")
    are_stamps = columns.kinds[name] in ("stamp", "date") or guess.precedes(columns, choice.times, name)
    if are_stamps and choice.meaning != "gaps":
        return Sizes(_until(columns, choice.times, name), f"from “{choice.times}” to “{name}”", True, unit, True)
    found = columns.amounts(name, unit=choice.duration_unit)
    columns.readable_rows(name, found.valid)
    values = np.where(found.valid, found.values, np.nan)
    if own := found.unit:
        factor = UNIT_SECONDS[own] / UNIT_SECONDS[unit or own]
        return Sizes(values * factor, f"“{name}”, in {own.replace('us', 'µs')}", True, unit or own, True)
    if not (timed or names.says(name, names.DURATION)):
        return Sizes(values, f"“{name}”")
    if unit and np.nansum(values) > MOST_BUSY * span > 0:
        absurd = f"in {unit} they would keep {np.nansum(values) / span:,.0f} servers busy"
        cause = f"“{name}” does not give its unit, and {absurd}; choose one of {', '.join(UNIT_SECONDS)}"
        raise AmbiguousTraceError("duration_unit", cause)
    return Sizes(
        values, f"“{name}”, taken to be in {(unit or 'the unit of the times').replace('us', 'µs')}", True, unit
    )


def _until(columns: Columns, times: str, name: str) -> Array:
    """Return the time from each arrival to its stamp in the column `name`, which may have no date of its own."""
    has_date = columns.kinds[name] != "clock" or columns.parts(name)[0] not in (name, columns.parts(times)[0])
    start, end = columns.times(times), columns.times(name) if has_date else columns.time_of_day(name)
    if (end.per_unit, end.unit) != (start.per_unit, start.unit):
        raise ModelError("sizes", f"“{name}” does not hold time stamps of the same kind as “{times}”")
    columns.readable_rows(name, end.valid)
    stays = end.values - start.values if has_date else guess.later_that_day(start, end)
    return np.where(start.valid & end.valid, stays / start.per_unit, np.nan)
