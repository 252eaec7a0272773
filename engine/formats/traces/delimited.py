"""Reading of delimited text and of sheets. The delimiter and the header are inferred from the first lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice, repeat, zip_longest
from statistics import mode
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ...core import Array, ModelError
from .names import COUNT, DURATION, END, GAP, ID, SIZE, START, TIME, says
from .table import CHUNK, MAX_CELL, MAX_COLUMNS, Cells, Column, Table, as_file, joined, mask, matches, named, text_cells

Row = tuple[int, list[str]]  # the number of its first line, and its cells
HEAD = 400  # lines from which the layout is inferred
COMMENT = r"^\s*(?:[#%](?:$|[^0-9A-Z]|[A-Z]+(?:$|[^A-Z!/?]))|//)"  # but not an id such as #1000, or Excel's #VALUE!
HEADER_MARK = re.compile(r"(?i)^\s*(?:[#%]|//)\s*(?:fields:?\s*)?")
_FAMILIAR = "|".join([TIME, GAP, START, END, DURATION, SIZE, COUNT, ID])  # the usual names of columns
_NAME_WORDS = 3  # empirical: a cell with more words is a title, even if one of them is familiar
_MOST_ODD_ROWS = 50_000  # so many rows of another length than the rest may be parsed one by one
LONGEST_LINE = 4000  # characters that are looked at to infer the layout
_RUN = 3  # the data begin with so many rows that have values in the same columns
_VALUE = re.compile(
    r"(?i)\[?[-+$€£]?[.,]?[0-9](?:[^a-z]|[a-z]{1,9}(?=\W*[0-9])|[a-z]{1,4}$)*"  # a number, perhaps with words inside
    r"|(?:[a-z]{3,9}\W+){1,2}[0-9]+\W.*[0-9]{4}.*|.*(?<![-+0-9])[0-9]{1,2}:[0-9]{2}.*"  # a date, or a time of day
)
_MISSING = re.compile(r"(?i)#.*[!?A0]|na[nt]?|n/a|null|none|-")
_CLOCK_AND_COMMA = r"(:[0-9]{2}),([0-9]{3})"


def first_lines(lines: Cells) -> list[str]:
    """Return the first lines that hold anything."""
    filled = [line for line in lines[: 10 * HEAD].to_pylist() if line.strip()]
    return [line[:LONGEST_LINE] for line in filled[:HEAD]]


def find_delimiter(lines: Cells) -> tuple[Cells, str | None]:
    """Infer the delimiter, which is None for spaces and a semicolon for one column with decimal commas.

    The lines are returned too, since a comma before the milliseconds of a time is changed to a point.
    """
    head = first_lines(lines)
    sample = [line for line in head if re.search("[0-9]", line)]
    sample = [line for line in sample if not re.match(COMMENT, line)] or sample
    bare = [re.sub('"[^"]*"', "0", line).strip() for line in sample[len(sample) // 4 :]]

    def in_most_lines(pattern: str) -> bool:
        return sum(bool(re.search(pattern, line)) for line in bare) > len(bare) / 2

    for mark in "\t;|":
        if in_most_lines(re.escape(mark)):
            return lines, mark
    if _has_header_with_commas(head, bare):
        return lines, ","
    if in_most_lines(_CLOCK_AND_COMMA) and any(re.search(r":[0-9]{2},(?:0[0-9]|[0-9]+[] ])", line) for line in bare):
        return find_delimiter(pc.replace_substring_regex(lines, _CLOCK_AND_COMMA, r"\1.\2"))
    if in_most_lines("^-?[0-9]+,[0-9]+$"):
        if all(re.fullmatch("[0-9]{6,8},[0-2][0-9](?:[0-5][0-9]){2}", line) for line in bare):  # a date and a time
            return lines, ","
        if any(re.fullmatch("[0-9]+|-?[0-9]+,0[0-9]+", line) for line in bare):
            return lines, ";"
        names_both = re.search(r"[^\W0-9eE]", head[0]) and "," in head[0]
        is_from_pandas = head[0] == ",0"
        if not (names_both or is_from_pandas):
            either = "could be one number with a decimal comma, or two columns; add a header line that names both"
            raise ModelError("", f"a line such as {bare[-1]!r} {either}, or write decimals with a point")
    spaced_decimals = in_most_lines(r"^[^.:]*[0-9],[0-9]+ +[0-9][^:]*$|^[0-9]+ +[0-9]+,[0-9][^:]*$")
    if in_most_lines(",") and not spaced_decimals:
        return lines, ","
    return lines, None


def _has_header_with_commas(head: list[str], data: list[str]) -> bool:
    """Whether the last of the first lines that has no numbers has commas, and as many as most lines of data."""
    worded = [line for line in head[: HEAD // 4] if not re.search(r"\b[0-9]", line)]
    if not (worded and data):
        return False
    usual_commas = mode(line.count(",") for line in data)
    return usual_commas > 0 and worded[-1].count(",") == usual_commas


def first_rows(lines: Cells, delimiter: str) -> list[list[str]]:
    """Return the cells of the first lines."""
    return [cells for _, cells in _line_by_line(first_lines(lines), delimiter)]


def read(lines: Cells, delimiter: str) -> Table:
    """Read delimited text. If its quotes do not pair up, no cell may span lines, so that none swallows the rest."""
    try:
        table = _one_row_a_line(lines, delimiter) or from_rows(_rows(_each(lines), delimiter))
    except csv.Error:
        table = from_rows(_line_by_line(_each(lines), delimiter))
    table.noun = "line"
    table.lines = lines
    table.decimal_commas = delimiter == ";"
    return table


def from_rows(rows: Iterable[Row]) -> Table:
    """Make a table of rows of cells."""
    filled = (row for row in rows if any(row[1]))
    head = list(islice(filled, HEAD))
    index, names = find_header([cells for _, cells in head])
    data = head[index + 1 :]
    width = max(len(names), *(len(cells) for _, cells in data), 1)
    columns, places = _columns(chain(data, filled), width)
    return _table(names, columns, places, above=head[: max(index, 0)])


def _one_row_a_line(lines: Cells, delimiter: str) -> Table | None:
    """Read by pyarrow's parser, which is quick. Return None if a cell spans lines, or if many rows differ in length."""
    first = _line_by_line(lines[: 2 * HEAD].to_pylist(), delimiter)
    head = [(number, cells) for number, cells in first if any(cells)][:HEAD]
    index, names = find_header([cells for _, cells in head])
    rows = np.flatnonzero(mask(pc.greater(pc.binary_length(lines), 0)))
    if index >= 0:
        header_line, _ = head[index]
        rows = rows[rows >= header_line]  # lines count from 1 and rows from 0, so this leaves out the header
    width = mode(len(cells) for _, cells in head[len(head) // 2 :])
    odd: list[int] = []

    def set_aside(row: Any) -> str:
        odd.append(row.number - 1)
        return "skip" if len(odd) < _MOST_ODD_ROWS else "error"

    titles = list(map(str, range(width)))
    try:
        parsed = pyarrow.csv.read_csv(
            as_file(lines.take(rows)),
            pyarrow.csv.ReadOptions(use_threads=False, column_names=titles),
            pyarrow.csv.ParseOptions(delimiter=delimiter, invalid_row_handler=set_aside),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(titles, pa.string()), include_columns=titles[:MAX_COLUMNS]
            ),
        )
    except pa.ArrowException:
        return None
    odd_lines = lines.take(rows[odd]).to_pylist()
    spans_lines = len(parsed) + len(odd) != len(rows) or any(line.count('"') % 2 for line in odd_lines)
    if spans_lines or width < len(names):
        return None
    odd_columns, _ = _columns(_line_by_line(odd_lines, delimiter), width)
    pairs = zip(parsed.columns, odd_columns, strict=True)
    cells = [joined([*map(text_cells, usual.chunks), rest]) for usual, rest in pairs]
    if odd:
        order = np.argsort(np.append(np.delete(rows, odd), rows[odd]))
        cells = [column.take(order) for column in cells]
    return _table(names, cells, rows + 1, above=head[: max(index, 0)])


def _columns(rows: Iterator[Row], width: int) -> tuple[list[Cells], Array]:
    """Return the first so many columns of the rows, and the rows' numbers."""
    chunks: list[list[Cells]] = [[] for _ in range(min(width, MAX_COLUMNS))]
    numbers = [np.zeros(0, int)]
    while True:
        chunk = list(islice(rows, CHUNK))
        if not chunk:
            break
        places, cells = zip(*chunk, strict=True)
        numbers.append(np.array(places))
        columns = chain(zip_longest(*cells, fillvalue=""), repeat([""] * len(chunk)))
        for parts, column in zip(chunks, columns, strict=False):
            parts.append(text_cells(pa.array(column, pa.string())))
    return [joined(parts) for parts in chunks], np.concatenate(numbers)


def _table(names: list[str], cells: list[Cells], places: Array, above: list[Row]) -> Table:
    """Make the table without its comments and empty rows. The comments count as skipped, as do the rows `above`."""
    comments = matches(cells[0], COMMENT)
    if 2 * comments.sum() >= len(comments):  # so many are ids
        comments = np.zeros_like(comments)
    is_filled = np.any([mask(column.is_valid()) for column in cells], axis=0)
    kept = is_filled & ~comments
    places_above = np.array([number for number, _ in above], int)
    skipped = np.append(places_above, places[comments])
    if not kept.all():
        cells = [column.filter(kept) for column in cells]
    return Table(named(names, map(Column, cells)), "row", places[kept], skipped)


def find_header(rows: list[list[str]]) -> tuple[int, list[str]]:
    """Return the index of the header among the first rows, or −1 if there is none, and the names in it.

    It is the fullest row above the data that has words where the data have numbers or dates.
    """
    shapes = list(map(_places_of_values, rows))
    common = Counter(filter(None, shapes[len(shapes) // 2 :])) or Counter(filter(None, shapes))
    if not common:
        raise ModelError("", "the file holds no numbers or dates")
    usual, _ = common.most_common(1)[0]
    first = _first_row_of_data(rows, shapes, usual)
    candidates: list[tuple[tuple[int, ...], int, list[str]]] = []
    for index, row in enumerate(rows[: first + 1]):
        if _is_numbered_by_pandas(row):
            return index, []
        names = row[1:] if row[0].lower() == "#fields" else [HEADER_MARK.sub("", row[0]), *row[1:]]
        if len(names) == max(usual) == len(rows[first]) - 1:  # R leaves out the name of its first column
            names = ["", *names]
        words = {i for i, name in enumerate(names) if name.strip() and not _is_datum(name, row)}
        names_the_values = len(words & usual) > len(usual) / 2 and len(names) > max(usual)
        if names_the_values and not any(map(_MISSING.fullmatch, row)):
            rank = header_rank([names[i] for i in words], row[0], index)
            candidates.append((rank, index, names))
    if not candidates:
        return -1, []
    _, index, names = max(candidates)
    return index, names


def _places_of_values(row: list[str]) -> frozenset[int]:
    return frozenset(i for i, cell in enumerate(row[:MAX_COLUMNS]) if _is_datum(cell, row))


def _first_row_of_data(rows: list[list[str]], shapes: list[frozenset[int]], usual: frozenset[int]) -> int:
    """Return the first of several rows with values in the usual places. A title may have a date, but stands alone."""
    for index, shape in enumerate(shapes):
        begins_run = shape == usual and all(usual & later for later in shapes[index : index + _RUN])
        if begins_run and not re.match(COMMENT, rows[index][0]):
            return index
    return shapes.index(usual)


def _is_numbered_by_pandas(row: list[str]) -> bool:
    """Whether a row is 0, 1, 2, …, perhaps after an empty cell above the index."""
    numbers = [str(number) for number in range(len(row))]
    return row == ["", *numbers[:-1]] or (len(row) > 1 and row == numbers)


def header_rank(names: list[str], line: str, index: int) -> tuple[int, ...]:
    """Rank a line that could be the header, and so tell it from a title, a comment or a row of units.

    More names rank higher, then more familiar ones, and then a line that is not a comment.
    """
    familiar = sum(says(name, _FAMILIAR) and len(name.split()) <= _NAME_WORDS for name in names)
    is_plain = not re.match(COMMENT, line)
    if len(names) <= 1:
        return len(names), 0, is_plain, index
    return len(names), familiar, is_plain, -index if is_plain else index


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number, a date or a time."""
    return len(cell) <= MAX_CELL and bool(_VALUE.fullmatch(cell.strip()))


def _is_datum(cell: str, row: list[str]) -> bool:
    """Whether a cell is a value. In a row that has no other values, 50% and 99% name percentiles."""
    if not is_value(cell):
        return False
    if not cell.rstrip().endswith("%"):
        return True
    return any(is_value(other) and "%" not in other for other in row[:MAX_COLUMNS])


def _each(lines: Cells) -> Iterator[str]:
    return chain.from_iterable(lines[first : first + CHUNK].to_pylist() for first in range(0, len(lines), CHUNK))


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 1
    for cells in reader:
        yield number, cells
        number = reader.line_num + 1


def _line_by_line(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    for number, line in enumerate(lines, 1):
        if '"' in line and len(line) < csv.field_size_limit():
            yield number, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        else:
            yield number, line.split(delimiter)
