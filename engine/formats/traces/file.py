"""A file from which a trace can be built, with the one set of guesses that every way into the reader shares."""

from collections.abc import Collection, Mapping
from typing import Any

from ...core import ModelError, report
from . import guess, rows, service, sources
from .choice import DATE_ORDERS, MEANINGS, STAMPS, TIES, UNIT_SECONDS, Choice, Understood
from .columns import Columns
from .reading import Reader

_SHOWN_ROWS = 5
_MOST_VALUES = 100
_ALLOWED: dict[str, Collection[str]] = {
    "meaning": MEANINGS,
    "ties": TIES,
    "duration_unit": UNIT_SECONDS,
    "stamps": STAMPS,
    "dates": DATE_ORDERS,
}


class TraceFile:
    """The columns of a file. `dates` and `where` are as in `load_trace`, or `dates` as its `day_first`."""

    def __init__(self, data: bytes, dates: str | bool | None = None, where: Mapping[str, Any] | None = None) -> None:
        if isinstance(dates, bool):
            dates = "day-first" if dates else "month-first"
        _check({"dates": dates})
        report("Reading the file", 0)
        table = rows.kept(sources.read_table(data), where or {})
        self.columns = Columns(table, dates)

    def first_rows(self) -> dict[str, list[str]]:
        """Return the first cells of each column that has any, as text."""
        shown = {}
        for name, sample in self.columns.samples.items():
            cells = sample[:_SHOWN_ROWS].cast("string").to_pylist()
            if any(cells):
                shown[name] = [cell or "" for cell in cells]
        return shown

    def common_values(self) -> dict[str, list[str]]:
        """Return the values of each column that has few, by which rows could be kept."""
        distinct = {name: cells.drop_null().unique() for name, cells in self.columns.samples.items()}
        few = {name: values for name, values in distinct.items() if 0 < len(values) <= _MOST_VALUES}
        return {name: sorted(values.cast("string").to_pylist()) for name, values in few.items()}

    def times(self, given: str | None = None) -> str:
        """Return the column of times: the one that is given, or that the format declares, or that is likeliest."""
        if given:
            return self.columns.find("times", given)
        declared = guess.declared_stamp(self.columns)
        return declared.column if declared else guess.times(self.columns)

    def choose(self, given: Mapping[str, Any], *, durations_as_sizes: bool = False) -> Choice:
        """Guess those arguments of `load_trace` that are not given. A column that is given as None is no column.

        With `durations_as_sizes`, any durations are the sizes too, and a column of other sizes is passed over.
        """
        _check(given)
        columns = self.columns
        times = self.times(given.get("times"))
        meaning = given.get("meaning") or guess.meaning(columns, times)
        named = {}
        for argument in ("sizes", "durations"):
            if argument in given:
                column = given[argument]
                named[argument] = columns.find(argument, column) if column else column
        options = {name: given.get(name) for name in ("ties", "duration_unit", "stamps", "case")}
        if meaning == "counts":
            if named.get("durations"):
                cause = "counts for each interval have none; for one arrival a row, read the times as stamps"
                raise ModelError("durations", cause)
            counts = named.get("sizes") or next(iter(guess.counts(columns, times)), None)
            return Choice(times, meaning, counts, **options)
        has_unit = bool(given.get("duration_unit"))
        durations = self._durations(times, named, has_unit)
        are_sizes = durations and (durations_as_sizes or has_unit)
        likeliest_sizes = durations if are_sizes else guess.sizes(columns, times, durations)
        sizes = named.get("sizes", likeliest_sizes)
        return Choice(times, meaning, sizes, durations=durations, **options)

    def _durations(self, times: str, named: Mapping[str, str | None], has_unit: bool) -> str | None:
        """Return the column of durations. Sizes that the user has named serve as such if they are lengths of time."""
        if "durations" in named:
            return named["durations"]
        if "sizes" not in named:
            return service.guessed(self.columns, times)
        sizes = named["sizes"]
        if sizes and (has_unit or service.is_timed(self.columns, times, sizes)):
            return sizes
        return None

    def understand(self, given: Mapping[str, Any], *, durations_as_sizes: bool = False) -> Understood:
        """Build the trace and its account. A column that was only guessed is ignored if it is faulty."""
        choice = self.choose(given, durations_as_sizes=durations_as_sizes)
        report("Reading the times", 0.5)
        named = {name for name, value in given.items() if value}
        return Reader(self.columns, choice, named).understood()


def _check(given: Mapping[str, Any]) -> None:
    for name, allowed in _ALLOWED.items():
        if given.get(name) is not None and given[name] not in list(allowed):
            *others, last = allowed
            raise ModelError(name, f"must be {', '.join(others)} or {last}")
