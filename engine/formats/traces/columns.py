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
_SPREADSHEET_DAYS, _SPREADSHEET_EPOCH = (32874, 51136), 25569  # the same years, and 1970, as spreadsheets count days
_NARROW = 1.1  # the ratio of two times since 1970 that are about five years apart
_MOSTLY = 0.9  # empirical: the share of a column's cells that must be alike
_MOST_UNREADABLE = 0.05  # of the rows; more show that a column is misunderstood, not that a few cells are damaged
_LONG_DURATION = 7200  # seconds; times of day are later than this on the whole
_LEAST_DISTINCT = 50  # so many numbers with no 60 to 99 among their minutes and seconds are times of day
_NO_DAY = (
    r"^(?:1899-12-3[01]|1900-01-01|12/3[01]/1899|3[01][./]12[./]1899)[ T]"  # what databases put before a bare time
)
_MIDNIGHT = r"[ T](?:0?0:00(?::00)?(?:\.0+)?|12:00(?::00)? ?AM)\D*(?:00:?00)?$"  # and after a bare date
_DOTTED, _DAYS_IN_MONTH = r"^([01]?\d|2[0-3])\.([0-5]\d)\.([0-5]\d)\b", 31
_SIX_DIGITS = r"^(\d\d)(\d\d)(\d\d)$"


class Columns:
    """The columns of a table that hold times or numbers.

    `kinds` maps each to "stamp" (a date and a time), "date", "clock" (a time of day, or a duration written like one),
    "duration" or "number". `order` is the order of day, month and year, or None to infer it.
    """

    def __init__(self, table: Table, order: str | None) -> None:
        self.table, self._order = table, order
        self.lengths = {name: len(column.source) for name, column in table.columns.items()}
        self.samples: dict[str, Cells] = {}
        self._whole: dict[str, Cells] = {}
        for name in table.columns:
            self._cells(name, sample=True)
        self.kinds = {name: kind for name in table.columns if (kind := self._kind(name))}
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
        return self.kinds[name] == "stamp" or len(self.parts(name)) > self._date_columns(self.parts(name))

    def times(self, name: str, *, sample: bool = False) -> Times:
        """Convert a column, or only its sample, as time stamps."""
        if (name, sample) not in self._converted:
            self._converted[name, sample] = self._times(name, sample)
        return self._converted[name, sample]

    def amounts(self, name: str, *, sample: bool = False, unit: str | None = None) -> Times:
        """Convert a column, or only its sample, as numbers or durations. `unit` overrules that in its name."""
        cells, unit = self._cells(name, sample), unit or self.table.columns[name].unit or names.unit(name)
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
            faulty = np.flatnonzero(~valid & matches(self._cells(name, sample=False).cast(pa.string()), "[0-9]"))
            if len(faulty) > _MOST_UNREADABLE * len(valid) or not valid.any():
                first = self.table.quote(self.table.place(faulty[0] if len(faulty) else 0))
                raise ModelError(name, f"{counted(len(faulty) or len(valid), 'cell')} cannot be read, first in {first}")
        return np.flatnonzero(valid)

    def _cells(self, name: str, sample: bool) -> Cells:
        known = self.samples if sample else self._whole
        if name not in known:
            cells = self.table.columns[name].cells(sample_rows(self.lengths[name]) if sample else None)
            known[name] = _tidied(cells) if pa.types.is_string(cells.type) else cells
        return known[name]

    def _date_columns(self, parts: tuple[str, ...]) -> int:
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
        cells = cells.filter(matches(cells, "[0-9]")) if matches(cells, "[0-9]").mean() > 1 - _MOSTLY else cells
        if found := stamps.form(cells):
            return found
        may_be_date = matches(cells, r"^\d{5,6}$").all() and stamps.form(_with_marks(cells, "-")) == "date"
        if may_be_date and (names.says(name, names.DATE) or self._is_clock(self._after(name))):
            return "date"
        if self._is_day_number(name, cells):
            return "date"
        if self._is_clock(name):
            return "clock"
        patterns = {"number": values.NUMBER, "duration": values.DURATION}
        return next((kind for kind, pattern in patterns.items() if matches(cells, pattern).mean() > 0.5), None)

    def _is_day_number(self, name: str, cells: Cells) -> bool:
        """Whether a column holds whole days as a spreadsheet counts them, and so needs a time of day beside it."""
        if not (names.says(name, names.DATE) and matches(cells, r"^\d{5}(?:\.0+)?$").all()):
            return False
        days = cells.cast(pa.float64()).to_numpy()
        others = (one.drop_null().cast(pa.string()) for one in self.samples.values())
        has_clock = any(len(one) and matches(one, r"^\d\d?:\d\d").mean() > _MOSTLY for one in others)
        return bool(has_clock and _SPREADSHEET_DAYS[0] < days.min() and days.max() < _SPREADSHEET_DAYS[1])

    def _after(self, name: str) -> str:
        order = list(self.samples)
        return order[(order.index(name) + 1) % len(order)]

    def _is_clock(self, name: str) -> bool:
        """Whether a column of whole numbers holds times of day, written as HHMMSS."""
        cells = self.samples[name].drop_null().cast(pa.string())
        if not matches(cells, r"^(?:(?:(?:[01]?\d|2[0-3])?[0-5])?\d[0-5]|[0-5])?\d$").all():
            return False
        numbers = np.unique(cells.cast(pa.int64()).to_numpy())
        return len(numbers) >= _LEAST_DISTINCT and len(np.unique(numbers // 100)) > 2 and np.median(numbers) > 2400

    @cached_property
    def _joined(self) -> list[tuple[str, ...]]:
        """The sets of columns that make a stamp: a date, or a year, month and day, and then a time of day."""
        order, kinds = list(self.table.columns), self.kinds

        def called(*patterns: str) -> list[str]:
            numeric = [name for name in kinds if kinds[name] == "number" and not names.says(name, names.DURATION)]
            found = [next((name for name in numeric if names.says(name, pattern)), "") for pattern in patterns]
            return found[: [*found, ""].index("")]

        dates = [(name,) for name in kinds if kinds[name] == "date"]
        calendar = tuple(called(names.YEAR, names.MONTH, names.DAY))
        starts: list[tuple[str, ...]] = [*dates] or [calendar] * (len(calendar) == 3)
        clocks = [name for name in kinds if kinds[name] == "clock" and not self._is_duration(name)]
        clocks = clocks or [name for name in kinds if self._is_hours_and_minutes(name)]
        if not (starts and clocks):
            return [(*start, *called(names.HOUR, names.MINUTE, names.SECOND)) for start in starts[:1]]

        def nearest(clock: str) -> tuple[str, ...]:
            lead = order.index(clock) - 0.1 * np.sign(order.index(clocks[0]) - order.index(starts[0][0]))
            return min(starts, key=lambda start: abs(order.index(start[-1]) - lead))

        def unlikeliness(clock: str) -> list[bool]:
            is_familiar = names.says(clock, f"{names.START}|{names.TIME}")
            return [names.says(clock, names.END), not names.says(clock, names.ARRIVAL), not is_familiar]

        return [(*nearest(clock), clock) for clock in sorted(clocks, key=unlikeliness)]

    def _is_duration(self, name: str) -> bool:
        """Whether a column such as 00:03:20 holds durations: by its name, or as it is short and in no order."""
        found = self.time_of_day(name, sample=True)
        seconds = found.values[found.valid] / found.per_unit
        short = np.median(seconds) < _LONG_DURATION and np.mean(np.diff(seconds) < 0) > 1 / 3
        return names.says(name, names.DURATION) or bool(short)

    def _is_hours_and_minutes(self, name: str) -> bool:
        """Whether a column with the name of a time holds times of day, written as HHMM."""
        if self.kinds[name] != "number" or not names.says(name, "time|hhmm") or names.says(name, names.DURATION):
            return False
        cells = self.samples[name].drop_null().cast(pa.string())
        return bool(matches(cells, r"^(?:(?:[01]?\d|2[0-4])?[0-5])?\d$").all() and matches(cells, r"\d{3}").any())

    def _times(self, name: str, sample: bool) -> Times:
        parts = self.parts(name)
        if len(parts) == 1 and self.kinds[name] in ("number", "duration"):
            return self._since_epoch(name, self.amounts(name, sample=sample))
        if len(parts) == 1 and pa.types.is_timestamp((cells := self._cells(name, sample)).type):
            return _typed_stamps(cells)
        texts, split = [self._text(part, sample) for part in parts], self._date_columns(parts)
        if len(parts) == 1:
            return stamps.convert(texts[0], self._order)
        date = pc.replace_substring_regex(pc.binary_join_element_wise(*texts[:split], "-"), _MIDNIGHT, "")
        clock = texts[split:]
        if len(clock) == 1 and self.kinds[parts[-1]] == "number":  # an hour, or an hour with its minutes
            with_minutes = pc.replace_substring_regex(pc.ascii_lpad(clock[0], 4, "0"), r"^(\d\d)", r"\1:")
            clock = [with_minutes] if self._is_hours_and_minutes(parts[-1]) else [clock[0], "00"]
        whole = pc.binary_join_element_wise(date, pc.binary_join_element_wise(*clock, ":"), " ") if clock else date
        return stamps.convert(whole, self._order)

    def _text(self, name: str, sample: bool) -> Cells:
        """Return a column as text, with the marks that a date or a time of six digits leaves out."""
        cells = self._cells(name, sample).cast(pa.string())
        if self.kinds[name] == "date" and self._is_day_number(name, self.samples[name].drop_null().cast(pa.string())):
            days = pc.extract_regex(cells, r"^(?P<day>\d{5})(?:\.0+)?$")
            days = pc.if_else(days.is_valid(), days.field("day"), None).cast(pa.int32())
            return pc.subtract(days, pa.scalar(_SPREADSHEET_EPOCH, pa.int32())).cast(pa.date32()).cast(pa.string())
        mark = {"date": "-", "clock": ":"}.get(self.kinds[name])
        return _with_marks(cells, mark) if mark and pc.any(pc.ascii_is_decimal(cells)).as_py() else cells

    def _since_epoch(self, name: str, found: Times) -> Times:
        """Mark numbers as dates if they are plausible times since 1970, or days as a spreadsheet counts them."""
        known = found.values[found.valid]
        units = {unit: np.divide(_EPOCHS, UNIT_SECONDS[unit]) for unit in ("s", "ms", "us", "ns")}
        units |= {"d": np.array(_SPREADSHEET_DAYS)} if names.says(name, "date") else {}
        for unit, (low, high) in units.items():
            if ((low < known) & (known < high)).sum() <= _MOSTLY * len(known):
                continue
            if found.unit not in (None, unit) and _is_narrow(known):
                found = found._replace(
                    unit=unit, notes=(f"“{name}” counts {unit} since 1970, whatever its name says.",)
                )
            if found.unit in (None, unit):
                if unit == "d":
                    return found._replace(unit=unit, shown=_SHOWN, shift=-86400.0 * _SPREADSHEET_EPOCH)
                found = found._replace(unit=unit, shown=_SHOWN, zone="UTC, since the stamps count from 1970")
                is_converted = unit == "ns" and self.table.format  # a model cannot have nanoseconds as its unit
                return found._replace(per_unit=stamps.SECOND, unit="s") if is_converted else found
        return found


def _is_narrow(numbers: Array) -> bool:
    """Whether numbers are so close together that they cannot count from the start of a trace."""
    low, high = np.quantile(numbers, [0.05, 0.95])
    return bool(high < _NARROW * low)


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
    found = Times(_nanoseconds(cells), mask(cells.is_valid()), stamps.SECOND, "s", _SHOWN)
    if not (cells.type.tz and found.valid.any()):
        return found
    try:
        local = _nanoseconds(pc.local_timestamp(cells))
    except pa.ArrowInvalid:
        return found._replace(zone="UTC, since the time zone of the stamps is not known here")
    offsets = (local - found.values)[found.valid] / stamps.SECOND
    return found._replace(shift=float(offsets[0]), zone=stamps.FIRST_ZONE if np.ptp(offsets) else "")


def _nanoseconds(cells: Cells) -> Array:
    return cells.cast(pa.timestamp("ns", cells.type.tz), safe=False).cast(pa.int64()).fill_null(0).to_numpy()


def _with_marks(cells: Cells, mark: str) -> Cells:
    padded = pc.if_else(pc.ascii_is_decimal(cells), pc.ascii_lpad(cells, 6, "0"), cells)
    return pc.replace_substring_regex(padded, _SIX_DIGITS, rf"\1{mark}\2{mark}\3")
