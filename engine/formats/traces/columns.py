"""The kind of each column of a table, and its conversion to times. A date and a time in separate columns are joined."""

from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...core import Array, ModelError, counted
from . import names, stamps, values
from .choice import UNIT_SECONDS
from .table import Cells, Table, mask, matches, sample_rows
from .values import Times

_SHOWN = "%Y-%m-%d %H:%M:%S"
_EPOCHS = 6.3e8, 2.2e9  # seconds since 1970 that are taken for dates: from 1990 to 2039
_SPREADSHEET_DAYS = 32874, 51136  # the same years, as spreadsheets count days
_SPREADSHEET_EPOCH = 25569  # the first day of 1970, likewise
FIVE_YEARS_APART = 1.1  # the ratio of two times since 1970 that are about five years apart
_MOSTLY = 0.9  # empirical: the share of a column's cells that must be alike
_MOST_UNREADABLE = 0.05  # of the rows; more show that a column is misunderstood, not that a few cells are damaged
_LONG_DURATION = 7200  # seconds; times of day are later than this on the whole
_DISORDER = 1 / 3  # empirical: values that fall in more than this share of their steps are in no order
_LEAST_DISTINCT = 50  # so many numbers with no 60 to 99 among their minutes and seconds are times of day
_LAST_HHMM = 2400  # times of day that are mostly above this have seconds too
_TIE_BREAK = 0.1  # of a column's place; it decides between two dates that are equally near to a time of day
_DAYS_IN_MONTH = 31  # a last field that takes more values than this holds seconds, not days
# What databases put before a bare time, and after a bare date.
_NO_DAY = r"^(?:1899-12-3[01]|1900-01-01|12/3[01]/1899|3[01][./]12[./]1899)[ T]"
_MIDNIGHT = r"[ T](?:0?0:00(?::00)?(?:\.0+)?|12:00(?::00)? ?AM)\D*(?:00:?00)?$"
_DOTTED = r"^([01]?\d|2[0-3])\.([0-5]\d)\.([0-5]\d)\b"
_SIX_DIGITS = r"^(\d\d)(\d\d)(\d\d)$"


class Columns:
    """The columns of a table that hold times or numbers.

    `kinds` maps each to "stamp" (a date and a time), "date", "clock" (a time of day, or a duration written like one),
    "duration" or "number". `order` is the order of day, month and year, or None to infer it.
    """

    def __init__(self, table: Table, order: str | None) -> None:
        self.table = table
        self._order = order
        self.lengths = {name: len(column.source) for name, column in table.columns.items()}
        self.samples: dict[str, Cells] = {}
        self._whole: dict[str, Cells] = {}
        for name in table.columns:
            self._cells(name, sample=True)
        kinds = {name: self._kind(name) for name in table.columns}
        self.kinds = {name: kind for name, kind in kinds.items() if kind}
        self._converted: dict[tuple[str, bool], Times] = {}
        if not self.kinds:
            raise ModelError("", "the file holds no numbers or dates")

    def find(self, field: str, name: str) -> str:
        """Return the name of a column that is given by its name, or by its number in the file, counting from 1."""
        name = self.table.name_of(name)
        if name not in self.kinds:
            known = ", ".join(self.kinds)
            raise ModelError(field, f"there is no column {name!r} of numbers or dates; there are {known}")
        return name

    def parts(self, name: str) -> tuple[str, ...]:
        """Return the columns that make one stamp together with this one, which may be just itself."""
        return next((parts for parts in self._joined if name in parts), (name,))

    def is_dated(self, name: str) -> bool:
        """Whether the column has dates, by itself or with others."""
        return self.kinds[name] in ("stamp", "date") or len(self.parts(name)) > 1

    def has_time_of_day(self, name: str) -> bool:
        """Whether a dated column has more than the day, by itself or with others."""
        parts = self.parts(name)
        return self.kinds[name] == "stamp" or len(parts) > self._date_columns(parts)

    def times(self, name: str, *, sample: bool = False) -> Times:
        """Convert a column, or only its sample, as time stamps."""
        if (name, sample) not in self._converted:
            self._converted[name, sample] = self._times(name, sample)
        return self._converted[name, sample]

    def paired_samples(self, first: str, second: str) -> tuple[Times, Times] | None:
        """Convert two columns' samples as time stamps, and keep the rows that have both. None if there are none."""
        try:
            start = self.times(first, sample=True)
            end = self.times(second, sample=True)
        except ModelError:
            return None
        both = start.valid & end.valid
        return (start.take(both), end.take(both)) if both.any() else None

    def amounts(self, name: str, *, sample: bool = False, unit: str | None = None) -> Times:
        """Convert a column, or only its sample, as numbers or durations. `unit` overrules that in its name."""
        cells = self._cells(name, sample)
        unit = unit or self.table.columns[name].unit or names.unit(name)
        if self.kinds[name] in ("clock", "duration"):
            return values.to_durations(name, cells, unit)
        if self.kinds[name] != "number":
            raise ModelError(name, "holds dates, not amounts")
        return values.to_numbers(name, cells, self.table.decimal_commas)._replace(unit=unit)

    def time_of_day(self, name: str, *, sample: bool = False) -> Times:
        """Convert a column of times of day, or only its sample, without any date."""
        return stamps.convert(self._text(name, sample), None, sequence=False)

    def readable_rows(self, name: str, valid: Array) -> Array:
        """Return the rows whose cells in this column are `valid`, unless too many others have digits in them."""
        if not valid.all():
            has_digits = matches(self._cells(name, sample=False).cast(pa.string()), "[0-9]")
            faulty = np.flatnonzero(~valid & has_digits)
            if len(faulty) > _MOST_UNREADABLE * len(valid) or not valid.any():
                place = self.table.place(faulty[0] if len(faulty) else 0)
                unreadable = counted(len(faulty) or len(valid), "cell")
                raise ModelError(name, f"{unreadable} cannot be read, first in {self.table.quote(place)}")
        return np.flatnonzero(valid)

    def _cells(self, name: str, sample: bool) -> Cells:
        known = self.samples if sample else self._whole
        if name not in known:
            rows = sample_rows(self.lengths[name]) if sample else None
            cells = self.table.columns[name].cells(rows)
            known[name] = _tidied(cells) if pa.types.is_string(cells.type) else cells
        return known[name]

    def _sample_text(self, name: str) -> Cells:
        """Return the filled cells of a column's sample, as text."""
        return self.samples[name].drop_null().cast(pa.string())

    def _date_columns(self, parts: tuple[str, ...]) -> int:
        """Return how many of a stamp's columns hold its date."""
        return 1 if self.kinds[parts[0]] == "date" else 3

    def _kind(self, name: str) -> str | None:
        cells = self.samples[name].drop_null()
        if len(cells) < 2:
            return None
        if pa.types.is_timestamp(cells.type):
            return "stamp" if (_nanoseconds(cells) % stamps.DAY).any() else "date"
        if pa.types.is_floating(cells.type):
            return "number"
        cells = cells.cast(pa.string())
        has_digits = matches(cells, "[0-9]")
        if has_digits.mean() > 1 - _MOSTLY:
            cells = cells.filter(has_digits)
        form = stamps.form(cells)
        if form:
            return form
        may_be_date = matches(cells, r"^\d{5,6}$").all() and stamps.form(_with_marks(cells, "-")) == "date"
        if may_be_date and (names.says(name, names.DATE) or self._is_clock(self._after(name))):
            return "date"
        if self._is_day_number(name, cells):
            return "date"
        if self._is_clock(name):
            return "clock"
        if matches(cells, values.NUMBER).mean() > 0.5:
            return "number"
        if matches(cells, values.DURATION).mean() > 0.5:
            return "duration"
        return None

    def _is_day_number(self, name: str, cells: Cells) -> bool:
        """Whether a column holds whole days as a spreadsheet counts them, and so needs a time of day beside it."""
        if not (names.says(name, names.DATE) and matches(cells, r"^\d{5}(?:\.0+)?$").all()):
            return False
        days = cells.cast(pa.float64()).to_numpy()
        texts = map(self._sample_text, self.samples)
        has_clock = any(len(text) and matches(text, r"^\d\d?:\d\d").mean() > _MOSTLY for text in texts)
        earliest, latest = _SPREADSHEET_DAYS
        return bool(has_clock and earliest < days.min() and days.max() < latest)

    def _after(self, name: str) -> str:
        order = list(self.samples)
        return order[(order.index(name) + 1) % len(order)]

    def _is_clock(self, name: str) -> bool:
        """Whether a column of whole numbers holds times of day, written as HHMMSS."""
        cells = self._sample_text(name)
        if not matches(cells, r"^(?:(?:(?:[01]?\d|2[0-3])?[0-5])?\d[0-5]|[0-5])?\d$").all():
            return False
        numbers = np.unique(cells.cast(pa.int64()).to_numpy())
        minutes = np.unique(numbers // 100)
        return len(numbers) >= _LEAST_DISTINCT and len(minutes) > 2 and np.median(numbers) > _LAST_HHMM

    @cached_property
    def _joined(self) -> list[tuple[str, ...]]:
        """The sets of columns that make a stamp: a date, or a year, month and day, and then a time of day."""
        dates = self._dates()
        clocks = self._clocks()
        if not dates:
            return []
        if not clocks:
            return [dates[0] + self._called(names.HOUR, names.MINUTE, names.SECOND)]
        places = {name: place for place, name in enumerate(self.table.columns)}
        side_of_clocks = np.sign(places[clocks[0]] - places[dates[0][0]])

        def nearest_date(clock: str) -> tuple[str, ...]:
            place = places[clock] - _TIE_BREAK * side_of_clocks
            return min(dates, key=lambda date: abs(places[date[-1]] - place))

        def unlikeliness(clock: str) -> list[bool]:
            is_familiar = names.says(clock, f"{names.START}|{names.TIME}")
            return [names.says(clock, names.END), not names.says(clock, names.ARRIVAL), not is_familiar]

        return [(*nearest_date(clock), clock) for clock in sorted(clocks, key=unlikeliness)]

    def _dates(self) -> list[tuple[str, ...]]:
        """Return the columns of each date: one for each, or else a year, a month and a day."""
        dates = self._of_kind("date")
        if dates:
            return [(name,) for name in dates]
        calendar = self._called(names.YEAR, names.MONTH, names.DAY)
        return [calendar] if len(calendar) == 3 else []

    def _clocks(self) -> list[str]:
        """Return the columns that hold times of day."""
        clocks = [name for name in self._of_kind("clock") if not self._is_duration(name)]
        return clocks or [name for name in self.kinds if self._is_hours_and_minutes(name)]

    def _of_kind(self, kind: str) -> list[str]:
        return [name for name in self.kinds if self.kinds[name] == kind]

    def _called(self, *patterns: str) -> tuple[str, ...]:
        """Return a column of numbers whose name matches each pattern, up to the first pattern that none matches."""
        numeric = [name for name in self._of_kind("number") if not names.says(name, names.DURATION)]
        columns = []
        for pattern in patterns:
            matching = [name for name in numeric if names.says(name, pattern)]
            if not matching:
                break
            columns.append(matching[0])
        return tuple(columns)

    def _is_duration(self, name: str) -> bool:
        """Whether a column such as 00:03:20 holds durations: by its name, or as it is short and in no order."""
        times = self.time_of_day(name, sample=True)
        seconds = times.values[times.valid] / times.per_unit
        is_short_and_unordered = np.median(seconds) < _LONG_DURATION and np.mean(np.diff(seconds) < 0) > _DISORDER
        return names.says(name, names.DURATION) or bool(is_short_and_unordered)

    def _is_hours_and_minutes(self, name: str) -> bool:
        """Whether a column with the name of a time holds times of day, written as HHMM."""
        if self.kinds[name] != "number" or not names.says(name, "time|hhmm") or names.says(name, names.DURATION):
            return False
        cells = self._sample_text(name)
        return bool(matches(cells, r"^(?:(?:[01]?\d|2[0-4])?[0-5])?\d$").all() and matches(cells, r"\d{3}").any())

    def _times(self, name: str, sample: bool) -> Times:
        parts = self.parts(name)
        if len(parts) > 1:
            return stamps.convert(self._joined_text(parts, sample), self._order)
        if self.kinds[name] in ("number", "duration"):
            return self._since_epoch(name, self.amounts(name, sample=sample))
        cells = self._cells(name, sample)
        if pa.types.is_timestamp(cells.type):
            return _typed_stamps(cells)
        return stamps.convert(self._text(name, sample), self._order)

    def _joined_text(self, parts: tuple[str, ...], sample: bool) -> Cells:
        """Return the stamps that several columns make together, as text."""
        texts = [self._text(part, sample) for part in parts]
        split = self._date_columns(parts)
        date = pc.binary_join_element_wise(*texts[:split], "-")
        date = pc.replace_substring_regex(date, _MIDNIGHT, "")
        clock = texts[split:]
        if not clock:
            return date
        if len(clock) == 1 and self._is_hours_and_minutes(parts[-1]):
            four_digits = pc.ascii_lpad(clock[0], 4, "0")
            clock = [pc.replace_substring_regex(four_digits, r"^(\d\d)", r"\1:")]
        elif len(clock) == 1 and self.kinds[parts[-1]] == "number":  # an hour alone
            clock.append("00")
        time_of_day = pc.binary_join_element_wise(*clock, ":")
        return pc.binary_join_element_wise(date, time_of_day, " ")

    def _text(self, name: str, sample: bool) -> Cells:
        """Return a column as text, with the marks that a date or a time of six digits leaves out."""
        cells = self._cells(name, sample).cast(pa.string())
        if self.kinds[name] == "date" and self._is_day_number(name, self._sample_text(name)):
            return _spreadsheet_dates(cells)
        mark = {"date": "-", "clock": ":"}.get(self.kinds[name])
        if mark and pc.any(pc.ascii_is_decimal(cells)).as_py():
            return _with_marks(cells, mark)
        return cells

    def _since_epoch(self, name: str, times: Times) -> Times:
        """Mark numbers as dates if they are plausible times since 1970, or days as a spreadsheet counts them."""
        numbers = times.values[times.valid]
        ranges = {unit: np.divide(_EPOCHS, UNIT_SECONDS[unit]) for unit in ("s", "ms", "us", "ns")}
        if names.says(name, "date"):
            ranges["d"] = np.array(_SPREADSHEET_DAYS)
        for unit, (low, high) in ranges.items():
            in_range = (low < numbers) & (numbers < high)
            if in_range.sum() <= _MOSTLY * len(numbers):
                continue
            if times.unit not in (None, unit):
                if not _is_narrow(numbers):
                    continue
                times = times._replace(notes=(f"“{name}” counts {unit} since 1970, whatever its name says.",))
            times = times._replace(unit=unit, shown=_SHOWN)
            if unit == "d":
                return times._replace(shift=-86400.0 * _SPREADSHEET_EPOCH)
            times = times._replace(zone="UTC, since the stamps count from 1970")
            if unit == "ns" and self.table.format:  # a model cannot have nanoseconds as its unit
                return times._replace(per_unit=stamps.SECOND, unit="s")
            return times
        return times


def _spreadsheet_dates(cells: Cells) -> Cells:
    """Rewrite days, as a spreadsheet counts them, as dates."""
    match = pc.extract_regex(cells, r"^(?P<day>\d{5})(?:\.0+)?$")
    days = pc.if_else(match.is_valid(), match.field("day"), None).cast(pa.int32())
    since_1970 = pc.subtract(days, pa.scalar(_SPREADSHEET_EPOCH, pa.int32()))
    return since_1970.cast(pa.date32()).cast(pa.string())


def _is_narrow(numbers: Array) -> bool:
    """Whether numbers are so close together that they cannot count from the start of a trace."""
    low, high = np.quantile(numbers, [0.05, 0.95])
    return bool(high < FIVE_YEARS_APART * low)


def _tidied(cells: Cells) -> Cells:
    """Remove a sham date from times of day, and put colons in those written with dots, which look like dates."""
    sample = cells.take(sample_rows(len(cells))).drop_null()
    if matches(sample, _NO_DAY).sum() > _MOSTLY * len(sample):
        return pc.replace_substring_regex(cells, _NO_DAY, "")
    dotted = sample.filter(matches(sample, _DOTTED))
    seconds = set(pc.replace_substring_regex(dotted, f"{_DOTTED}.*", r"\3").to_pylist())
    is_clock = len(dotted) > _MOSTLY * len(sample) and len(seconds) > _DAYS_IN_MONTH
    return pc.replace_substring_regex(cells, _DOTTED, r"\1:\2:\3") if is_clock else cells


def _typed_stamps(cells: Cells) -> Times:
    """Convert a column whose type is that of time stamps. They are shown in its time zone, if it has one."""
    times = Times(_nanoseconds(cells), mask(cells.is_valid()), stamps.SECOND, "s", _SHOWN)
    if not (cells.type.tz and times.valid.any()):
        return times
    try:
        local = _nanoseconds(pc.local_timestamp(cells))
    except pa.ArrowInvalid:
        return times._replace(zone="UTC, since the time zone of the stamps is not known here")
    offsets = (local - times.values)[times.valid] / stamps.SECOND
    return times._replace(shift=float(offsets[0]), zone=stamps.FIRST_ZONE if np.ptp(offsets) else "")


def _nanoseconds(cells: Cells) -> Array:
    in_nanoseconds = cells.cast(pa.timestamp("ns", cells.type.tz), safe=False)
    return in_nanoseconds.cast(pa.int64()).fill_null(0).to_numpy()


def _with_marks(cells: Cells, mark: str) -> Cells:
    padded = pc.if_else(pc.ascii_is_decimal(cells), pc.ascii_lpad(cells, 6, "0"), cells)
    return pc.replace_substring_regex(padded, _SIX_DIGITS, rf"\1{mark}\2{mark}\3")
