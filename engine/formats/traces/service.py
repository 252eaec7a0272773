"""Which column holds the service times. A wait, a time limit, a size or a span that includes the wait does not."""

from itertools import product

import numpy as np

from . import guess, names
from .columns import Columns
from .known import Duration

_MOSTLY = 0.9  # empirical: the share of the rows in which stamps must be in their order


def guessed(columns: Columns, times: str) -> str | None:
    """Return the column of the service times, or of the stamps that end them, if there is one."""
    known = columns.table.format
    if known:
        return next((duration.column for duration in known.durations if duration.column in columns.kinds), None)
    candidates = guess.durations(columns, times)
    has_start = any(_begins_service(columns, times, name) for name in _later_stamps(columns, times))
    if has_start or _waits(columns, times):  # the customers wait, so any total includes a wait
        candidates = [name for name in candidates if not _is_total(columns, times, name)]
    return next((name for name in candidates if not _begins_service(columns, times, name)), None)


def is_timed(columns: Columns, times: str, name: str) -> bool:
    """Return whether a column that the user has named holds lengths of time, or stamps that end them."""
    has_unit = columns.table.columns[name].unit or names.unit(name) or columns.kinds[name] != "number"
    return bool(has_unit or names.says(name, names.DURATION) or guess.precedes(columns, times, name))


def declaration(columns: Columns, times: str, name: str) -> Duration:
    """Return how a column of durations is read: as the format declares it, or else as the other columns suggest."""
    known = columns.table.format
    if known:
        for declared in known.durations:
            if declared.column == name:
                return declared
    if not _is_stamp(columns, times, name):
        return Duration(name)
    starts = [other for other in _later_stamps(columns, times) if other != name and _is_before(columns, other, name)]
    for start in starts:
        if names.says(start, names.SERVICE_START):
            return Duration(name, since=start)
    waits = _waits(columns, times)
    return Duration(name, less=waits[0] if waits else "")


def spans(columns: Columns, times: str) -> list[tuple[str, str]]:
    """Return each pair of columns of stamps that could be the start and the end of a duration."""
    later = _later_stamps(columns, times)
    return [(start, end) for end, start in product(later, [times, *later]) if start != end]


def _is_total(columns: Columns, times: str, name: str) -> bool:
    return not _is_stamp(columns, times, name) and names.says(name, names.IN_ALL)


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
    pair = columns.paired_samples(first, second)
    if not pair:
        return False
    start, end = pair
    return bool(np.mean(start.values <= end.values) > _MOSTLY)
