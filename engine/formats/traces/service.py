"""Which column holds the service times. A wait, a time limit, a size or a span that includes the wait does not."""

from contextlib import suppress

import numpy as np

from ...core import ModelError
from . import guess, names
from .columns import Columns
from .known import Duration

_MOSTLY = 0.9  # empirical: the share of the rows in which stamps must be in their order


def guessed(columns: Columns, times: str) -> str | None:
    """Return the column of the service times, or of the stamps that end them, if there is one."""
    known = columns.table.format
    if known:
        return next((one.column for one in known.durations if one.column in columns.kinds), None)
    found = guess.durations(columns, times)
    has_start = any(_begins_service(columns, times, name) for name in _later_stamps(columns, times))
    if has_start or _waits(columns, times):  # so that any total includes a wait
        found = [name for name in found if _is_stamp(columns, times, name) or not names.says(name, names.IN_ALL)]
    return next((name for name in found if not _begins_service(columns, times, name)), None)


def is_timed(columns: Columns, times: str, name: str) -> bool:
    """Return whether a column that the user has named holds lengths of time, or stamps that end them."""
    has_unit = columns.table.columns[name].unit or names.unit(name) or columns.kinds[name] != "number"
    return bool(has_unit or names.says(name, names.DURATION) or guess.precedes(columns, times, name))


def declaration(columns: Columns, times: str, name: str) -> Duration:
    """Return how a column of durations is read: as the format declares it, or else as the other columns suggest."""
    known = columns.table.format
    for declared in known.durations if known else ():
        if declared.column == name:
            return declared
    if not _is_stamp(columns, times, name):
        return Duration(name)
    starts = [other for other in _later_stamps(columns, times) if other != name and _is_before(columns, other, name)]
    since = next((other for other in starts if names.says(other, names.SERVICE_START)), "")
    return Duration(name, since=since, less="" if since else next(iter(_waits(columns, times)), ""))


def spans(columns: Columns, times: str) -> list[tuple[str, str]]:
    """Return each pair of columns of stamps of which the first comes before the second."""
    later = _later_stamps(columns, times)
    return [(start, end) for end in later for start in (times, *later) if start != end]


def _is_stamp(columns: Columns, times: str, name: str) -> bool:
    return columns.kinds[name] in ("stamp", "date") or guess.precedes(columns, times, name)


def _later_stamps(columns: Columns, times: str) -> list[str]:
    return [name for name in guess.others(columns, times) if guess.precedes(columns, times, name)]


def _waits(columns: Columns, times: str) -> list[str]:
    others = [name for name in guess.others(columns, times) if not _is_stamp(columns, times, name)]
    return [name for name in others if names.says(name, names.WAIT) and not names.says(name, names.NO_TIME)]


def _begins_service(columns: Columns, times: str, name: str) -> bool:
    is_called_so = names.says(name, names.SERVICE_START) and not names.says(name, names.END)
    return is_called_so and _is_stamp(columns, times, name)


def _is_before(columns: Columns, first: str, second: str) -> bool:
    with suppress(ModelError):
        start, end = (columns.times(name, sample=True) for name in (first, second))
        both = start.valid & end.valid
        return bool(both.any() and np.mean(start.values[both] <= end.values[both]) > _MOSTLY)
    return False
