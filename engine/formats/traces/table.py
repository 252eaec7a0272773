"""The form that every kind of trace file is brought to: named columns of cells, and where each row came from."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...core import Array, ModelError, limits, shared_out
from .known import Format

T = TypeVar("T")
Cells = Any  # a pyarrow array of text, numbers or time stamps, in which an empty cell is null
MAX_COLUMNS = 200  # further columns are ignored
MAX_CELL = 80  # characters; a longer cell is neither a number nor a date
CHUNK = 2000  # rows held as Python objects at a time; with more, they take much memory and the collector much time
_THREAD_CHUNK = 125_000  # rows that one thread works on at a time
_MARK = "\0"  # no text holds this character
_SAMPLE = 1000  # rows from the beginning, and as many from the rest, by which a column is judged


class Column(NamedTuple):
    """A column, whose cells may be extracted from `source` only when they are wanted. `unit` is a unit of time."""

    source: Cells
    extract: Callable[[Cells], Cells] | None = None
    unit: str | None = None

    def cells(self, rows: Array | None = None) -> Cells:
        """Return the cells of these rows, or of all."""
        part = self.source if rows is None else self.source.take(rows)
        return self.extract(part) if self.extract else part


@dataclass
class Table:
    """The columns of a file, in their order there. Those of a .mat or .npz file may differ in length.

    `places` numbers each row as the user would: by line, record or packet, as `noun` says. `skipped` numbers those
    that are neither a row nor the header, and `lines` holds the text of all. `decimal_commas` says whether the
    delimiter implies decimal commas. `format` is the known format that the file has, if any.
    """

    columns: dict[str, Column]
    noun: str = "row"
    places: Array | None = None
    skipped: Array = field(default_factory=lambda: np.zeros(0, int))
    lines: Cells = None
    decimal_commas: bool = False
    notes: tuple[str, ...] = ()
    format: Format | None = None

    def take(self, rows: Array, note: str) -> "Table":
        """Return the table with only these rows, and a note on why."""
        sources = {id(column.source): column.source for column in self.columns.values()}
        taken = {key: source.take(rows) for key, source in sources.items()}
        columns = {name: column._replace(source=taken[id(column.source)]) for name, column in self.columns.items()}
        return replace(self, columns=columns, places=self.place(rows), notes=(*self.notes, note))

    def find(self, field: str, name: str) -> str:
        """Return the name of any column that is given by its name, or by its number, counting from 1."""
        column = self.name_of(name)
        if column not in self.columns:
            raise ModelError(field, f"there is no column {name[:MAX_CELL]!r}; there are {', '.join(self.columns)}")
        return column

    def name_of(self, given: str) -> str:
        """Return the name of the column with this number, or else the text as it is."""
        is_number = given not in self.columns and given.isdecimal() and 1 <= int(given[:9]) <= len(self.columns)
        return list(self.columns)[int(given) - 1] if is_number else given

    def place(self, rows: Any) -> Any:
        """Return the numbers by which the user knows these rows."""
        return rows + 1 if self.places is None else self.places[rows]

    def quote(self, place: int) -> str:
        """Name a place in the file, with the beginning of its text if that is known."""
        if self.lines is None:
            return f"{self.noun} {place:,}"
        line = self.lines[place - 1].as_py()
        words = " ".join(line[: 10 * MAX_CELL].split())
        ellipsis = "…" if len(words) > MAX_CELL else ""
        return f"{self.noun} {place:,}: “{words[:MAX_CELL]}{ellipsis}”"


def named(names: Sequence[str], columns: Iterable[Column]) -> dict[str, Column]:
    """Name the columns. One whose name is missing or taken is called "column 1", "column 2", and so on."""
    by_name: dict[str, Column] = {}
    for index, column in zip(range(MAX_COLUMNS), columns, strict=False):
        name = " ".join(names[index][:MAX_CELL].split()) if index < len(names) else ""
        if not name or name in by_name:
            name = f"column {index + 1}"
        by_name[name] = column
    return by_name


def sample_rows(count: int) -> Array:
    """Choose the rows by which a column of this length is judged."""
    size = min(count, _SAMPLE)
    evenly_spaced = np.linspace(0, count - 1, size).astype(int)
    return np.union1d(np.arange(size), evenly_spaced)


def text_cells(cells: Cells) -> Cells:
    """Trim cells of text, and make null those that are empty or too long to be a value."""
    cells = pc.ascii_trim(cells, ' \t"')
    lengths = pc.binary_length(cells)
    may_be_value = pc.and_(pc.greater(lengths, 0), pc.less_equal(lengths, MAX_CELL))
    return pc.if_else(may_be_value, cells, None)


def occurrence(cells: Cells, pattern: str, order: int = 0) -> Cells:
    """Return each cell's first match of the pattern or, with `order` 1, its second, and so on. Others are null.

    The matches are marked and split off, which is many times as quick as capturing them in a group.
    """
    pieces = pc.split_pattern(pc.replace_substring_regex(cells, pattern, f"{_MARK}\\0{_MARK}"), _MARK)
    return item(pieces, 2 * order + 1)


def item(lists: Cells, index: int) -> Cells:
    """Return this item of each list, or null where the list is too short."""
    starts = lists.offsets.to_numpy()
    is_too_short = np.diff(starts) <= index
    return lists.values.take(pa.array(starts[:-1] + index, mask=is_too_short))


def matches(cells: Cells, pattern: str) -> Array:
    """Return which cells contain the pattern."""
    return mask(pc.match_substring_regex(cells, pattern))


def mask(truths: Cells) -> Array:
    """Convert an array of truth values to NumPy, taking null as false."""
    return truths.fill_null(False).to_numpy(zero_copy_only=False)


def in_chunks(work: Callable[[Cells], T], cells: Cells) -> list[T]:
    """Do some work on each chunk of the cells. Arrow releases the interpreter lock, so the cores share the chunks."""
    starts = range(0, max(len(cells), 1), _THREAD_CHUNK)
    chunks = [cells[start : start + _THREAD_CHUNK] for start in starts]
    return list(shared_out(work, chunks, pays=True))


def joined(chunks: list[Cells]) -> Cells:
    """Join the chunks of a column of text."""
    return pa.concat_arrays(chunks) if chunks else pa.array([], pa.string())


def as_file(lines: Cells) -> Any:
    """Return a file that holds these lines."""
    text = pc.binary_join_element_wise(lines, "", "\n")
    size = pc.sum(pc.binary_length(text)).as_py() or 0
    _, _, data = text.buffers()
    return pa.BufferReader(data[:size])


def check_rows(count: int, noun: str, allowance: int = 1) -> None:
    """Refuse more rows than the limit on arrivals, times an `allowance` for those that may hold none."""
    if count > allowance * limits.TRACE_ARRIVALS:
        raise ModelError("", f"the file has more {noun}s than the limit of {limits.TRACE_ARRIVALS:,} arrivals")
