"""The size and the duration of each arrival: a number, a length of time, or the time between two stamps."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...core import Array, ModelError, limits
from . import guess, names, recognition, service
from .choice import UNIT_SECONDS, AmbiguousTraceError, Choice
from .columns import Columns
from .known import Duration

MOST_BUSY = 500  # servers; if the durations would keep more busy, a unit that was assumed is probably wrong
_AGREEING = 0.9  # the share of the rows in which a duration must equal a span between stamps, to show its unit
_UNITS = ", ".join(UNIT_SECONDS)


class Sizes(NamedTuple):
    """A size for each row, which is NaN if it is missing, and where it came from, in words.

    If they are `timed`, they are durations in `unit`, which is that of the times too. The file may have stated it.
    """

    values: Array
    source: str
    timed: bool = False
    unit: str | None = None
    is_stated: bool = False


class Clock(NamedTuple):
    """The unit of the times, if it is known, and in that unit their span and their resolution."""

    unit: str | None
    span: float
    tick: float


def read_sizes(columns: Columns, choice: Choice, clock: Clock) -> Sizes:
    """Read the sizes. Those that the file shows to be lengths of time are converted to the unit of the times."""
    found = _as_written(columns, choice, Duration(choice.sizes or ""), clock.unit, None)
    if not found.timed and names.says(choice.sizes or "", names.DURATION):
        _check_load(choice.sizes or "", found.values, clock)
    return found


def read_durations(columns: Columns, choice: Choice, clock: Clock) -> Sizes:
    """Read the service times. Without a unit of their own they get that of the times, or the user is asked."""
    name = choice.durations or ""
    declared = service.declaration(columns, choice.times, name)
    found = _as_written(columns, choice, declared, clock.unit, choice.duration_unit)
    if not found.timed:
        found = _in_unit_of_times(columns, choice, found.values, clock)
    values = found.values
    source = found.source
    if declared.less in columns.kinds:
        wait = _as_written(columns, choice, Duration(declared.less), found.unit, None)
        values = values - np.maximum(np.nan_to_num(wait.values), 0)
        source += f", less the wait in “{declared.less}”"
    for column, pattern in declared.only.items():
        values = np.where(recognition.rows_matching(columns.table, column, pattern), values, np.nan)
    is_stated = found.is_stated and (declared.is_sure or bool(choice.duration_unit))
    return Sizes(values, source, True, found.unit, is_stated)


def _as_written(columns: Columns, choice: Choice, declared: Duration, unit: str | None, given: str | None) -> Sizes:
    """Read a column. It is `timed` if it has stamps, or a unit of its own or a `given` one."""
    name = declared.column
    if columns.lengths[name] != columns.lengths[choice.times]:
        raise ModelError("sizes", "there must be one for each arrival")
    are_stamps = columns.kinds[name] in ("stamp", "date") or (
        not declared.unit and guess.precedes(columns, choice.times, name)
    )
    if are_stamps and choice.meaning != "gaps":
        since = declared.since or choice.times
        if since not in columns.kinds:
            raise ModelError("sizes", f"“{name}” includes the wait, and “{since}” is missing")
        values = _until(columns, choice.times, name)
        values -= _until(columns, choice.times, since) if declared.since else 0
        return Sizes(values, f"from “{declared.since or columns.parts(since)[-1]}” to “{name}”", True, unit, True)
    found = columns.amounts(name, unit=given)
    columns.readable_rows(name, found.valid)
    values = np.where(found.valid, found.values, np.nan)
    if (abs(values) > limits.MAGNITUDE).any():
        raise ModelError(name, f"has a number beyond {limits.MAGNITUDE:g}")
    if not found.unit:
        return Sizes(values, f"“{name}”")
    factor = UNIT_SECONDS[found.unit] / UNIT_SECONDS[unit or found.unit]
    return Sizes(values * factor, f"“{name}”, in {_shown(found.unit)}", True, unit or found.unit, True)


def _in_unit_of_times(columns: Columns, choice: Choice, values: Array, clock: Clock) -> Sizes:
    """Settle the unit of durations that do not give one."""
    name = choice.durations or ""
    if clock.unit is None:
        return Sizes(values, f"“{name}”, taken to be in the unit of the times", True)
    shown = _shown_by_stamps(columns, choice.times, values, clock)
    if shown:
        factor = UNIT_SECONDS[shown] / UNIT_SECONDS[clock.unit]
        return Sizes(values * factor, f"“{name}”, in {_shown(shown)} as the stamps show", True, clock.unit, True)
    _check_load(name, values, clock)
    is_fine = clock.tick * UNIT_SECONDS[clock.unit] < 1
    if is_fine and not np.nan_to_num(values % 1).any():
        cause = f"“{name}” does not give its unit, and holds only whole numbers; choose one of {_UNITS}"
        raise AmbiguousTraceError("duration_unit", cause)
    return Sizes(values, f"“{name}”, taken to be in {_shown(clock.unit)}", True, clock.unit)


def _shown_by_stamps(columns: Columns, times: str, values: Array, clock: Clock) -> str | None:
    """Return the unit in which the durations equal the time between two columns of stamps, if there is one."""
    for start, end in service.spans(columns, times):
        with suppress(ModelError):
            span = _until(columns, times, end) - (0 if start == times else _until(columns, times, start))
            known = np.isfinite(span) & (values > 0)
            for unit, seconds in UNIT_SECONDS.items() if known.any() else ():
                factor = seconds / UNIT_SECONDS[clock.unit or "s"]
                errors = abs(values[known] * factor - span[known])
                allowed = min(1.5 * max(factor, clock.tick), np.median(span[known]) / 4)
                if np.mean(errors <= allowed) > _AGREEING:
                    return unit
    return None


def _check_load(name: str, values: Array, clock: Clock) -> None:
    if clock.unit and np.nansum(values) > MOST_BUSY * clock.span > 0:
        absurd = f"in {clock.unit} they would keep {np.nansum(values) / clock.span:,.0f} servers busy"
        cause = f"“{name}” does not give its unit, and {absurd}; choose one of {_UNITS}"
        raise AmbiguousTraceError("duration_unit", cause)


def _shown(unit: str) -> str:
    return unit.replace("us", "µs")


def _until(columns: Columns, times: str, name: str) -> Array:
    """Return the time from each arrival to its stamp in the column `name`, which may have no date of its own."""
    has_date = columns.kinds[name] != "clock" or columns.parts(name)[0] not in (name, columns.parts(times)[0])
    start, end = columns.times(times), columns.times(name) if has_date else columns.time_of_day(name)
    if (end.per_unit, end.unit) != (start.per_unit, start.unit):
        raise ModelError("sizes", f"“{name}” does not hold time stamps of the same kind as “{times}”")
    columns.readable_rows(name, end.valid)
    stays = end.values - start.values if has_date else guess.later_that_day(start, end)
    return np.where(start.valid & end.valid, stays / start.per_unit, np.nan)
