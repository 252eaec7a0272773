"""Which column holds the times, what they mean, and which holds the sizes. If that is not clear, the user is asked."""

from enum import IntEnum

import numpy as np

from ...core import Array, ModelError
from . import names
from .choice import AmbiguousTraceError
from .columns import FIVE_YEARS_APART, Columns
from .known import Stamp
from .stamps import DAY, SECOND
from .table import sample_rows
from .values import Times

_RISING = 0.7  # empirical: roughly ordered stamps rise in this share of their steps, and independent gaps in half
_TREND = 0.9  # empirical: the correlation with the row that marks stamps, however they are shuffled locally
_FAR = 1e6  # numbers above this count from some epoch, if their range is narrow too
_NARROW = 0.01  # such a range, relative to the numbers
_ID_STEP = 3  # whole numbers that always rise, and mostly by no more than this, may be ids
_EVEN = 0.9  # empirical: the share of equal steps in a table of counts
_PARTLY_EVEN = 0.3  # empirical: the same share in such a table without its zeros
_STEP_TOLERANCE = 0.02  # steps that differ by less than this share are equal
_IN_ORDER = 0.9  # empirical: the share of the rows in which one stamp must come before another
_SHORT_STAY = 0.25  # of the span; numbers without dates are departures only if nine stays in ten are shorter
_ALIKE = 0.98  # empirical: in a table of counts, this share of the stamps occur equally often, unlike a coarse clock's
_FULL = 0.5  # a column with fewer of its cells filled is taken for the times only if no other will do


class _Evidence(IntEnum):
    """The reason to take a column for the times, from the weakest to the strongest."""

    OTHER_NAME = 0
    ROW_NUMBERS = 1
    NONE = 2
    RISING = 3
    NAME = 4
    DATE = 5
    NAME_AND_RISING = 6
    CLOCK = 7
    EPOCH = 8
    STAMP = 9


def declared_stamp(columns: Columns) -> Stamp | None:
    """Return the first column of stamps that the file's format declares and that it has, if its format is known."""
    known = columns.table.format
    if not known:
        return None
    return next((stamp for stamp in known.stamps if stamp.column in columns.kinds), None)


def times(columns: Columns) -> str:
    """Choose the column of times. Of several that are equally likely, that of the arrivals precedes the others."""
    longest = max(columns.lengths[name] for name in columns.kinds)
    candidates = [name for name in columns.kinds if columns.lengths[name] == longest]
    ranks = {name: (_filled(columns, name) >= _FULL, _evidence(columns, name)) for name in candidates}
    best_rank = max(ranks.values())
    _, evidence = best_rank
    if evidence == _Evidence.OTHER_NAME or (evidence == _Evidence.ROW_NUMBERS and len(ranks) > 1):
        raise AmbiguousTraceError("times", f"no column looks like times; if one is, name it: {', '.join(ranks)}")
    best = _one_for_each_stamp(columns, [name for name in candidates if ranks[name] == best_rank])
    best = _preferred(columns, best, names.END, wanted=False)
    best = _preferred(columns, best, names.START, wanted=True)
    best = _preferred(columns, best, names.GAP, wanted=evidence == _Evidence.NAME)
    earliest = [name for name in best if _precedes_all(columns, name, best)]
    first_will_do = evidence > _Evidence.RISING or (evidence == _Evidence.NONE and len(best) == 2)
    if not (earliest or first_will_do):
        raise AmbiguousTraceError("times", f"several columns could hold the times; name one of {', '.join(best)}")
    chosen = _submission(columns, (earliest or best)[0])
    if evidence == _Evidence.DATE:
        _refuse_unread_time_of_day(columns, chosen)
    return chosen


def _one_for_each_stamp(columns: Columns, candidates: list[str]) -> list[str]:
    """Keep only the first of the columns that make one stamp together."""
    firsts: dict[tuple[str, ...], str] = {}
    for name in candidates:
        firsts.setdefault(columns.parts(name), name)
    return list(firsts.values())


def _preferred(columns: Columns, candidates: list[str], pattern: str, *, wanted: bool) -> list[str]:
    """Keep the columns whose names match the pattern or, if it is not `wanted`, do not. If none is left, keep all."""
    kept = [name for name in candidates if names.says(" ".join(columns.parts(name)), pattern) == wanted]
    return kept or candidates


def _precedes_all(columns: Columns, name: str, rivals: list[str]) -> bool:
    return all(precedes(columns, name, rival) for rival in rivals if rival != name)


def _refuse_unread_time_of_day(columns: Columns, dates: str) -> None:
    """Ask before dates alone are taken for the times, if another column has the name of a time of day."""
    for name in columns.samples:
        if names.says(name, names.TIME_OF_DAY) and name not in columns.parts(dates) and _filled(columns, name):
            cause = f"“{name}” cannot be read as a time of day; write it as 08:15, or name “{dates}” for dates alone"
            raise AmbiguousTraceError("times", cause)


def meaning(columns: Columns, name: str) -> str:
    """Decide whether a column holds time stamps, gaps, or the starts of intervals whose counts are in another."""
    declared = declared_stamp(columns)
    if declared and columns.table.format and declared.column == name:
        return "counts" if columns.table.format.counter else "stamps"
    if not columns.is_dated(name):
        if names.says(name, names.GAP):
            return "gaps"
        if not _rises(columns, name) and not _is_far(columns, name):
            if names.says(name, names.COUNT) and _is_whole(columns, name):
                raise AmbiguousTraceError("meaning", f"“{name}” may count arrivals by interval; choose counts or gaps")
            if names.says(name, f"stamp|{names.START}") or columns.kinds[name] == "clock":
                either = "looks like time stamps, but is in no order; choose stamps or gaps"
                raise AmbiguousTraceError("meaning", f"“{name}” {either}")
            return "gaps"
    candidates = counts(columns, name)
    even = _evenness(columns, name) if candidates else 0.0
    if candidates and even >= _PARTLY_EVEN and names.says(candidates[0], names.COUNT):
        return "counts"
    unexplained = [other for other in candidates if not names.says(other, f"{names.SIZE}|{names.DURATION}")]
    if unexplained and even >= _EVEN:
        either = f"“{unexplained[0]}” may count the arrivals in each interval; choose counts, or stamps for one a row"
        raise AmbiguousTraceError("meaning", f"the times are evenly spaced, so {either}")
    return "stamps"


def counts(columns: Columns, name: str) -> list[str]:
    """List the columns that could count the arrivals at the times in `name`, the likeliest first."""
    if columns.table.format and columns.table.format.counter in columns.kinds:
        return [columns.table.format.counter]

    def could_count(other: str) -> bool:
        return names.says(other, names.COUNT) or (_is_whole(columns, other) and _varies(columns, other))

    candidates = [other for other in _numeric_others(columns, name) if could_count(other)]
    return _by_name(candidates, names.TOTAL, names.COUNT)


def sizes(columns: Columns, name: str, service: str | None) -> str | None:
    """Choose the column of sizes: one with such a name, or that of the `service` times, or the only one left."""
    numeric = _numeric_others(columns, name)
    for other in numeric:
        if names.says(other, names.SIZE) and not names.says(other, names.ID) and not _is_zero(columns, other):
            return other
    if service:
        return service
    varying = [other for other in numeric if _varies(columns, other) and not names.says(other, names.GAP)]
    return varying[0] if len(varying) == 1 else None


def durations(columns: Columns, name: str) -> list[str]:
    """List the columns that give a duration for each time in `name`, the likeliest to be the service time first."""

    def is_duration(other: str) -> bool:
        if columns.kinds[other] in ("clock", "duration") or precedes(columns, name, other):
            return True
        if columns.kinds[other] != "number":
            return False
        if names.says(other, names.DURATION):  # in a log that is written at the ends, they rise within each burst
            return not _has_trend(columns, other)
        has_unit_in_name = names.unit(other) and not names.says(other, names.PART_OF_DATE)
        has_unit = has_unit_in_name or columns.table.columns[other].unit
        return bool(has_unit) and not _rises(columns, other)

    candidates = [other for other in others(columns, name) if not names.says(other, f"{names.GAP}|{names.NOT_SERVICE}")]
    timed = list(filter(is_duration, candidates))
    return _by_name(timed, names.DURATION, names.SERVICE, names.END)


def others(columns: Columns, name: str) -> list[str]:
    """List the columns that could hold a size for each time in `name`."""
    alike = (other for other in columns.kinds if columns.lengths[other] == columns.lengths[name])
    return [other for other in alike if other not in columns.parts(name)]


def _numeric_others(columns: Columns, name: str) -> list[str]:
    return [other for other in others(columns, name) if columns.kinds[other] == "number"]


def precedes(columns: Columns, name: str, other: str) -> bool:
    """Whether `other` holds time stamps of the same kind as `name` that follow them closely, as departures do."""
    if columns.kinds[other] == "clock" and columns.kinds[columns.parts(name)[-1]] in ("clock", "stamp"):
        return _is_later_that_day(columns, name, other)
    pair = columns.paired_samples(name, other)
    if not pair:
        return False
    start, end = pair
    if (start.shown, start.per_unit, start.unit) != (end.shown, end.per_unit, end.unit):
        return False
    starts = start.values.astype(float)
    stays = end.values.astype(float) - starts
    are_dates = bool(start.shown)
    is_close = are_dates or (_rises(columns, other) and np.quantile(stays, 0.9) < _SHORT_STAY * np.ptp(starts))
    return bool(is_close and np.mean(stays >= 0) > _IN_ORDER and stays.any())


def later_that_day(start: Times, end: Times) -> Array:
    """Return the nanoseconds from each stamp to the next occurrence of a time of day."""
    start_zone = round(start.shift) * SECOND
    end_zone = round(end.shift) * SECOND
    return (end.values + end_zone - start.values - start_zone) % DAY


def _submission(columns: Columns, name: str) -> str:
    """Return the column of submissions, if `name` is the start or the end of service and such stamps precede it."""
    if names.says(name, names.ARRIVAL) or not names.says(name, f"{names.SERVICE_START}|{names.END}"):
        return name
    alike = [other for other in others(columns, name) if columns.kinds[other] == columns.kinds[name]]
    called = [other for other in alike if names.says(other, names.ARRIVAL) and _filled(columns, other) >= _FULL]
    return next((other for other in called if _is_shortly_before(columns, other, name)), name)


def _is_shortly_before(columns: Columns, name: str, later: str) -> bool:
    """Whether stamps come before others by less than the whole log lasts, in whatever order the rows are."""
    pair = columns.paired_samples(name, later)
    if not pair:
        return False
    first, second = pair
    if (first.unit, first.shown) != (second.unit, second.shown):
        return False
    starts = first.values.astype(float)
    waits = second.values.astype(float) - starts
    return bool(np.mean(waits >= 0) > _IN_ORDER and np.median(waits) < np.ptp(starts))


def _is_later_that_day(columns: Columns, name: str, clock: str) -> bool:
    """Whether a column such as 08:14:30 is nearer to the arrival's time of day than to zero, and so no duration."""
    if names.says(clock, names.DURATION):
        return False
    start = columns.times(name, sample=True)
    end = columns.time_of_day(clock, sample=True)
    both = start.valid & end.valid
    if not both.any():
        return False
    since_arrival = np.median(later_that_day(start, end)[both])
    since_midnight = np.median(end.values[both])
    return bool(since_arrival < min(since_midnight, DAY / 2))


def _by_name(candidates: list[str], *patterns: str) -> list[str]:
    """Put first the columns whose names match the first pattern, then those that match the second, and so on."""

    def mismatches(name: str) -> list[bool]:
        return [not names.says(name, pattern) for pattern in patterns]

    return sorted(candidates, key=mismatches)


def _evidence(columns: Columns, name: str) -> _Evidence:
    if columns.is_dated(name):
        return _Evidence.STAMP if columns.has_time_of_day(name) else _Evidence.DATE
    rises = _rises(columns, name)
    timed = names.says(name, f"{names.TIME}|{names.GAP}|{names.START}") or names.unit(name)
    is_size = names.says(name, f"{names.DURATION}|{names.SIZE}") and not names.says(name, names.GAP) and not rises
    if is_size or (names.says(name, names.ID) and not timed):
        return _Evidence.OTHER_NAME
    if columns.kinds[name] == "clock" and rises:
        return _Evidence.CLOCK
    numbers, rows = _numbers(columns, name)
    if len(numbers) and columns.times(name, sample=True).shown and columns.kinds[name] == "number":
        return _Evidence.EPOCH if timed or rises or _is_far(columns, name) else _Evidence.NONE
    steps = np.diff(numbers) / np.diff(rows)
    if len(steps):
        are_ids = _is_whole(columns, name) and (steps > 0).all() and np.median(steps) <= _ID_STEP
        is_constant = not steps.any()
        if are_ids or is_constant:
            return _Evidence.NAME if timed else _Evidence.ROW_NUMBERS
    if timed:
        return _Evidence.NAME_AND_RISING if rises else _Evidence.NAME
    return _Evidence.RISING if rises else _Evidence.NONE


def _numbers(columns: Columns, name: str) -> tuple[Array, Array]:
    """Return the numbers in a column's sample, and their rows. There are none if it cannot be converted."""
    try:
        convert = columns.time_of_day if columns.kinds[name] == "clock" else columns.amounts
        sample = convert(name, sample=True)
    except ModelError:
        return np.zeros(0), np.zeros(0)
    rows = sample_rows(columns.lengths[name])
    return sample.values[sample.valid].astype(float), rows[sample.valid]


def _filled(columns: Columns, name: str) -> float:
    return 1 - columns.samples[name].null_count / len(columns.samples[name])


def _rises(columns: Columns, name: str) -> bool:
    """Whether a column mostly rises or mostly falls, as stamps do and gaps do not."""
    numbers, _ = _numbers(columns, name)
    if not len(numbers):  # its commas are in doubt, which reading it will explain
        return names.says(name, names.TIME)
    moves = np.sign(np.diff(numbers))
    if not moves.any():
        return False
    rises_less_falls = moves[moves != 0].mean()
    return bool(abs(rises_less_falls) > 2 * _RISING - 1 or _has_trend(columns, name))


def _has_trend(columns: Columns, name: str) -> bool:
    numbers, _ = _numbers(columns, name)
    if not (len(numbers) and np.ptp(numbers)):
        return False
    ranks = np.argsort(np.argsort(numbers))
    correlation = np.corrcoef(ranks, np.arange(len(ranks)))[0, 1]
    return bool(abs(correlation) > _TREND)


def _is_far(columns: Columns, name: str) -> bool:
    """Whether the numbers are so large, and so close together, that they must count from some epoch."""
    numbers, _ = _numbers(columns, name)
    if not len(numbers) or columns.kinds[name] != "number":
        return False
    low, high = np.quantile(numbers, [0.05, 0.95])
    are_dates = columns.times(name, sample=True).shown and (
        names.says(name, names.TIME) or high < FIVE_YEARS_APART * low
    )
    return bool(are_dates or (low > _FAR and high - low < _NARROW * low))


def _is_whole(columns: Columns, name: str) -> bool:
    numbers, _ = _numbers(columns, name)
    return bool(len(numbers) and (numbers >= 0).all() and not (numbers % 1).any())


def _is_zero(columns: Columns, name: str) -> bool:
    numbers, _ = _numbers(columns, name)
    return bool(len(numbers) and not numbers.any())


def _varies(columns: Columns, name: str) -> bool:
    """Whether a column could hold an amount: it is not an id, not constant, and has no trend."""
    numbers, _ = _numbers(columns, name)
    if not (len(numbers) and np.ptp(numbers)):
        return False
    return not names.says(name, names.ID) and not _rises(columns, name)


def _evenness(columns: Columns, name: str) -> float:
    """Return the share of the steps between distinct times that are equal, or 0 if some times are more frequent."""
    stamps = columns.times(name)
    distinct, repeats = np.unique(stamps.values[stamps.valid], return_counts=True)
    if len(distinct) < 3 or np.bincount(repeats).max() < _ALIKE * len(repeats):
        return 0.0
    steps = np.diff(distinct)
    usual_step = np.quantile(steps, _PARTLY_EVEN / 2)
    return float(np.mean(abs(steps - usual_step) <= _STEP_TOLERANCE * steps))
