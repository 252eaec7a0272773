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
_ROUNDING_TICKS = 1.5  # rounding may make them differ by so many ticks of the coarser of the two
_ROUNDING_SHARE = 0.25  # a difference above this share of the usual span is never put down to rounding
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
    name = choice.sizes or ""
    sizes = _as_written(columns, choice, Duration(name), clock.unit, None)
    if not sizes.timed and names.says(name, names.DURATION):
        _check_load(name, sizes.values, clock)
    return sizes


def read_durations(columns: Columns, choice: Choice, clock: Clock) -> Sizes:
    """Read the service times. Without a unit of their own they get that of the times, or the user is asked."""
    name = choice.durations or ""
    declared = service.declaration(columns, choice.times, name)
    written = _as_written(columns, choice, declared, clock.unit, choice.duration_unit)
    if not written.timed:
        written = _in_unit_of_times(columns, choice, written.values, clock)
    values = written.values
    source = written.source
    if declared.less in columns.kinds:
        wait = _as_written(columns, choice, Duration(declared.less), written.unit, None)
        values = values - np.maximum(np.nan_to_num(wait.values), 0)
        source += f", less the wait in “{declared.less}”"
    for column, pattern in declared.only.items():
        is_served = recognition.rows_matching(columns.table, column, pattern)
        values = np.where(is_served, values, np.nan)
    is_stated = written.is_stated and (declared.is_sure or bool(choice.duration_unit))
    return Sizes(values, source, timed=True, unit=written.unit, is_stated=is_stated)


def _as_written(columns: Columns, choice: Choice, declared: Duration, unit: str | None, given: str | None) -> Sizes:
    """Read a column. It is `timed` if it has stamps, or a unit of its own or a `given` one."""
    name = declared.column
    if columns.lengths[name] != columns.lengths[choice.times]:
        raise ModelError("sizes", "there must be one for each arrival")
    has_dates = columns.kinds[name] in ("stamp", "date")
    are_stamps = has_dates or (not declared.unit and guess.precedes(columns, choice.times, name))
    if are_stamps and choice.meaning != "gaps":
        return _between_stamps(columns, choice.times, declared, unit)
    amounts = columns.amounts(name, unit=given)
    columns.readable_rows(name, amounts.valid)
    values = np.where(amounts.valid, amounts.values, np.nan)
    if (abs(values) > limits.MAGNITUDE).any():
        raise ModelError(name, f"has a number beyond {limits.MAGNITUDE:g}")
    if not amounts.unit:
        return Sizes(values, f"“{name}”")
    unit = unit or amounts.unit
    factor = UNIT_SECONDS[amounts.unit] / UNIT_SECONDS[unit]
    return Sizes(values * factor, f"“{name}”, in {_shown(amounts.unit)}", timed=True, unit=unit, is_stated=True)


def _between_stamps(columns: Columns, times: str, declared: Duration, unit: str | None) -> Sizes:
    """Read durations that end at a column's stamps, and begin at arrival or at the declared start of service."""
    end = declared.column
    since = declared.since or times
    if since not in columns.kinds:
        raise ModelError("sizes", f"“{end}” includes the wait, and “{since}” is missing")
    values = _until(columns, times, end)
    if declared.since:
        values -= _until(columns, times, since)
    start = declared.since or columns.parts(times)[-1]
    return Sizes(values, f"from “{start}” to “{end}”", timed=True, unit=unit, is_stated=True)


def _in_unit_of_times(columns: Columns, choice: Choice, values: Array, clock: Clock) -> Sizes:
    """Settle the unit of durations that do not give one."""
    name = choice.durations or ""
    if clock.unit is None:
        return Sizes(values, f"“{name}”, taken to be in the unit of the times", timed=True)
    shown = _shown_by_stamps(columns, choice.times, values, clock)
    if shown:
        factor = UNIT_SECONDS[shown] / UNIT_SECONDS[clock.unit]
        source = f"“{name}”, in {_shown(shown)} as the stamps show"
        return Sizes(values * factor, source, timed=True, unit=clock.unit, is_stated=True)
    _check_load(name, values, clock)
    is_fine = clock.tick * UNIT_SECONDS[clock.unit] < 1
    if is_fine and not np.nan_to_num(values % 1).any():
        cause = f"“{name}” does not give its unit, and holds only whole numbers; choose one of {_UNITS}"
        raise AmbiguousTraceError("duration_unit", cause)
    return Sizes(values, f"“{name}”, taken to be in {_shown(clock.unit)}", timed=True, unit=clock.unit)


def _shown_by_stamps(columns: Columns, times: str, values: Array, clock: Clock) -> str | None:
    """Return the unit in which the durations equal the time between two columns of stamps, if there is one."""
    for start, end in service.spans(columns, times):
        with suppress(ModelError):
            span = _until(columns, times, end)
            if start != times:
                span -= _until(columns, times, start)
            known = np.isfinite(span) & (values > 0)
            unit = _agreeing_unit(values[known], span[known], clock) if known.any() else None
            if unit:
                return unit
    return None


def _agreeing_unit(durations: Array, spans: Array, clock: Clock) -> str | None:
    """Return the unit in which nearly all the durations equal these spans, which are in the unit of the times."""
    for unit, seconds in UNIT_SECONDS.items():
        factor = seconds / UNIT_SECONDS[clock.unit or "s"]
        errors = abs(durations * factor - spans)
        allowed = min(_ROUNDING_TICKS * max(factor, clock.tick), _ROUNDING_SHARE * np.median(spans))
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
    start = columns.times(times)
    end = columns.times(name) if has_date else columns.time_of_day(name)
    if (end.per_unit, end.unit) != (start.per_unit, start.unit):
        raise ModelError("sizes", f"“{name}” does not hold time stamps of the same kind as “{times}”")
    columns.readable_rows(name, end.valid)
    stays = end.values - start.values if has_date else guess.later_that_day(start, end)
    return np.where(start.valid & end.valid, stays / start.per_unit, np.nan)
