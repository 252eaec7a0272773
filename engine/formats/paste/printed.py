"""Parsing of matrices that have one row on each line: printed output, and cells from a spreadsheet.

Titles, headers and row labels are distinguished from entries by the shape of the table. Whatever is ignored is
recorded in the notes of the result.
"""

import csv
import re
import reprlib
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from ...core import Array, ModelError
from . import numbers
from .numbers import DECIMAL, Reading

_NUMERIC = re.compile(r"[-+]?[.,]?[0-9][-+0-9.,/eE%'’ ]*|[*.⋅·…⋮⋱⋯]+|[-+]?(?:nan|inf|na|n/a|#\w+[!?]?)", re.IGNORECASE)
_FACTOR = re.compile(r"^\s*(1(?:\.0+)?e[-+][0-9]+) +\*\s*$")  # the scale factor that MATLAB prints above a matrix
_MORE_COLUMNS = re.compile(r"(?:Columns? |\[,)([0-9]+)")
_FOOTER = re.compile(r"\[[0-9]+ rows x [0-9]+ columns\]|(?:Name: .*)?dtype: \w+|[-|:+= ]{3,}|sep=.")
_COMMA_NUMBER = re.compile("[-+]?[0-9]+,[0-9]+")
_ONE_CELL = re.compile(r"[^\s,]+(?:,[0-9][^\s,]*)?|.*[^\W0-9eE].*|[-+]?[0-9 ]+,[0-9]+")
_SPACE_SEPARATED = re.compile(r"[0-9.*]\s+[-+0-9.*]")
_BATCH_NAME = re.compile(r"\bD[_[( ]?([0-9]{1,9})\b")
_IDENTIFIER = re.compile(r"^\$?([^\W0-9]\w{0,19})(?: ?[=:].*)?$")
_QUOTED_OR_LABEL = re.compile(r'"[^"]*"|^\[[0-9]+,\]')
_ZEROS = (".", "⋅", "·")  # how sparse matrices print their zeros
_MAX_TITLE_LENGTH = 300  # characters; bounds the time spent matching patterns


@dataclass
class _Block:
    """Consecutive rows of numbers, with the lines of `words` above them. `series` marks a pandas Series."""

    words: list[list[str]] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    series: bool = False

    @property
    def header(self) -> list[str]:
        """The last line of words, which is empty if there is none."""
        return self.words[-1] if self.words else []


def read(lines: list[str], blanks: bool, square: bool) -> list[Reading]:
    """Read the matrices in printed lines. `blanks` and `square` are as in `paste.read_all`."""
    series = any("dtype: " in line for line in lines)
    lines = [line for line in lines if line.strip() and not _FOOTER.fullmatch(line.strip())]
    lines = [_FACTOR.sub(r"×\1", line) for line in lines]
    cells, delimited = _cells(lines)
    return read_cells(cells, blanks, square if delimited else None, series)


def read_cells(rows: list[list[str]], blanks: bool, square: bool | None, series: bool = False) -> list[Reading]:
    """Read the matrices in rows of cells. A line of words ends one matrix and begins the next.

    `square` says whether the matrices are known to be square. It is None if the cells were separated only by
    spaces, in which case a first row 0, 1, 2, … as wide as the rest is taken as entries. `series` says that the
    cells are a pandas Series, whose first column is an index. A wide matrix that was printed in several groups of
    columns is joined again.
    """
    blocks = _blocks(rows, series)
    if not blocks[-1].rows:
        trailing = blocks.pop()
        _refuse_words_as_entries(trailing.words, blocks[-1].rows if blocks else [], blanks)
    readings: list[Reading] = []
    before = None
    factor = 1.0
    for block in blocks:
        notes: list[str] = []
        labels = _strip_labels(block, square, notes)
        wrapped = before is not None and _continues(block, labels, *before)
        factors = [float(row[0][1:]) for row in block.words if re.fullmatch(f"×{DECIMAL}", row[0])]
        if factors:
            factor = factors[0]
        elif not wrapped:  # further columns of a matrix keep its factor
            factor = 1.0
        matrix = _numbers(block.rows, blanks, notes, factor)
        if wrapped and len(matrix) == len(readings[-1].matrix):
            left = readings.pop()
            readings.append(Reading(np.hstack([left.matrix, matrix]), left.name, (*left.notes, "columns joined")))
        else:
            titles = [" ".join(filter(None, row)) for row in block.words]
            readings.append(Reading(matrix, name_in(titles), tuple(notes)))
        before = block, labels
    return readings


def _blocks(rows: list[list[str]], series: bool) -> list[_Block]:
    """Group the rows into blocks. Only the last block may lack rows of numbers."""
    blocks = [_Block(series=series)]
    for row in filter(any, rows):
        while not row[-1]:
            row = row[:-1]
        above = blocks[-1]
        if _is_data(row):
            # pandas numbers the last columns of a wide table, with no backslash to mark that header.
            if above.rows and "\\" in above.header and len(row) < len(above.rows[-1]):
                blocks.append(_Block())
            blocks[-1].rows.append(row)
        else:
            if above.rows:
                blocks.append(_Block())
            blocks[-1].words.append(row)
    return blocks


def _refuse_words_as_entries(words: list[list[str]], rows_above: list[list[str]], blanks: bool) -> None:
    """Report the first of the words that end a text, if they stand alone or are as many as the entries above them."""
    if not words or (rows_above and len(words[0]) != len(rows_above[-1])):
        return
    for column, cell in enumerate(words[0], 1):
        numbers.number(cell, f"row {len(rows_above) + 1}, column {column}", blanks)


def holds_numbers(line: str) -> bool:
    """Whether the line is a row of entries, when it is split at spaces or at the usual delimiters."""
    unquoted = line.replace('"', "").strip()
    rows = (re.split(delimiter, unquoted) for delimiter in (r"\s+", r"\s*[\t,;|]\s*"))
    return any(_is_data(row) for row in rows if any(row))


def is_title(line: str) -> bool:
    """Whether the line is a title with a remark in brackets, such as "Switching rates (1/s)"."""
    pattern = r"""[\s"]*[^\W0-9][^=<[({]* [([][^][()]*[^\W0-9eE][^][()]*[])][^[({]*$"""
    return len(line) < _MAX_TITLE_LENGTH and bool(re.match(pattern, line))


def name_in(titles: list[str]) -> str:
    """Find a matrix's name in the titles above it: D0, D1, … if present, or else an identifier, or else ""."""
    for pattern, form in ((_BATCH_NAME, "D{}"), (_IDENTIFIER, "{}")):
        for title in reversed(titles):
            match = pattern.search(title)
            if match:
                return form.format(match[1])
    return ""


def _cells(lines: list[str]) -> tuple[list[list[str]], bool]:
    """Split the lines into cells. Also return whether a delimiter separated them, rather than spaces."""
    data = [line for line in lines if holds_numbers(line)]
    if not data:
        data = [line for line in lines if re.search("[0-9]", line)]
    data = [_QUOTED_OR_LABEL.sub("0", line.strip()).rstrip(";") for line in data]
    other_delimiter = r"[0-9] +[-.0-9]{1,2}(?![0-9])|[,;]\t"  # if this occurs, tabs are only padding
    if any("\t" in line for line in data) and not any(re.search(other_delimiter, line) for line in data):
        return _split(lines, "\t"), True
    if any("|" in line for line in data):
        return _split([line.strip().strip("|") for line in lines], "|"), True
    if any(";" in line for line in data):
        pieces = [piece.strip() for piece in ";".join(data).split(";") if piece.strip()]
        if _semicolons_separate_cells(pieces, len(data)):
            return _split(lines, ";"), True
        lines = ";".join(lines).split(";")
        data = pieces
    lines = [line.strip().removesuffix(";") for line in lines]
    if _commas_separate_cells(data):
        return _split(lines, ","), True
    return [re.split(r",?\s+", line.removesuffix(",")) for line in lines], False


def _semicolons_separate_cells(pieces: list[str], lines: int) -> bool:
    """Whether semicolons separate cells, as in a European CSV file, rather than rows, as in MATLAB."""
    if not all(_ONE_CELL.fullmatch(piece) for piece in pieces):
        return False
    if lines == 1 and all(_COMMA_NUMBER.fullmatch(piece) for piece in pieces):
        raise ModelError("matrix", "the commas could be separators or decimal commas; add brackets, or use points")
    has_commas = any("," in piece for piece in pieces)
    has_points = any("." in piece for piece in pieces)
    return lines > 1 or (has_commas and not has_points)


def _commas_separate_cells(data: list[str]) -> bool:
    """Whether commas separate cells, rather than being decimal commas. Raises ModelError if that is unclear."""
    tight = [line for line in data if re.search("[0-9],[0-9]", line)]
    mixed = any(map(_has_other_separator, tight))
    only_between_digits = not any(re.search(",(?![0-9])", line) for line in data)
    if mixed and len(data) > 1 and only_between_digits:
        return False
    padded = any(re.search("(?<![0-9.])[0-9]+,0[0-9]", line) for line in tight)
    is_lone_number = len(data) == 1 and _COMMA_NUMBER.fullmatch(data[0])
    if mixed or padded or is_lone_number:
        either = "has commas between digits, which could be decimal commas or separators"
        raise ModelError("matrix", f"{reprlib.repr(tight[0])} {either}; write decimals with a point, as in 0.5, 2")
    return any("," in line for line in data) and not any(map(_SPACE_SEPARATED.search, data))


def _has_other_separator(line: str) -> bool:
    """Whether spaces separate some of a line's numbers, alone or after commas."""
    return bool(_SPACE_SEPARATED.search(line)) or (", " in line and "." not in line)


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    try:
        rows = (next(csv.reader([line], delimiter=delimiter), []) for line in lines)
        return [list(map(str.strip, row)) for row in rows]
    except csv.Error:
        raise ModelError("matrix", "a cell is too long to be a number") from None


def _is_data(row: list[str]) -> bool:
    """Whether a row holds entries: one of its first two cells is a number, and so are at least half of all."""
    start = " ".join(row[:3])
    heads_columns = _MORE_COLUMNS.match(start) or row[-1] == "\\"
    gives_shape = re.match("[0-9]+ x [0-9]", start)
    if heads_columns or gives_shape:
        return False
    numeric = [not _is_word(cell) for cell in row if cell]
    return any(numeric[:2]) and 2 * sum(numeric) >= len(numeric)


def _is_index(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, … or 1, 2, 3, …"""
    from_zero = [str(number) for number in range(len(cells) + 1)]
    return cells in (from_zero[:-1], from_zero[1:])


def _is_word(cell: str) -> bool:
    return not _NUMERIC.fullmatch(cell)


def _strip_labels(block: _Block, square: bool | None, notes: list[str]) -> list[str]:
    """Remove titles, headers and row labels from the block's rows, add notes on them, and return the labels."""
    _strip_heading(block, square)
    if block.words:
        notes.append("heading ignored")
    rows = block.rows
    labels = [row[0] for row in rows]
    if all(re.fullmatch(r"\[[0-9]+\]", label) for label in labels):  # a vector, as R wraps it
        rows[:] = [[cell for row in rows for cell in row[1:]]]
        return []
    worded = all(label and _is_word(label) for label in labels)
    named_rows = worded and (len(rows) > 1 or labels[0][-1] in "]:=" or block.words)
    if not (_numbered_rows(block) or named_rows):
        return []
    header = block.header
    if worded and len(header) == len(rows[0]) and re.fullmatch(r"-?[0-9]*\.[0-9]+|-[0-9]+", header[-1]):
        raise ModelError("matrix", f"row 1, column 1 is {reprlib.repr(header[1])}, which is not a number")
    column_labels = header[-len(labels) :]
    if column_labels != labels and sorted(column_labels) == sorted(labels):
        raise ModelError("matrix", "the rows and the columns have the same labels in different orders; sort them alike")
    rows[:] = [row[1:] for row in rows]
    notes.append("row labels ignored")
    return labels


def _strip_heading(block: _Block, square: bool | None) -> None:
    """Move titles and a header of numbers from the block's rows to its words, and remove any empty margin."""
    rows = block.rows
    while _begins_with_title(rows):
        block.words.append(rows.pop(0))
    margin = min(map(_first_filled, rows))
    rows[:] = [row[margin:] for row in rows]
    names = _numbered_columns(rows)
    if names:
        block.words.append(["", *names])
        del rows[0]
    elif square is not None and _is_square_under_index(rows):
        if not square:
            raise ModelError("matrix", "the first row could be column labels or entries; delete it, or add brackets")
        block.words.append(rows.pop(0))


def _first_filled(row: list[str]) -> int:
    return next(i for i, cell in enumerate(row) if cell)


def _is_square_under_index(rows: list[list[str]]) -> bool:
    """Whether the first row is 0, 1, 2, …, and has as many cells as there are rows below it."""
    first, *below = rows
    return first[0] == "0" and _is_index(first) and len(below) == len(first) > 1


def _begins_with_title(rows: list[list[str]]) -> bool:
    """Whether the first row is a title such as "Model 1": it looks like a labelled row, but does not fit."""
    if len(rows) < 2:
        return False
    first, second = rows[:2]
    if not first[0] or not _is_word(first[0]) or first[0].startswith("["):
        return False
    is_pair = len(first) == 2
    if _is_word(second[0]):
        return is_pair and len(second) != 2
    heads_two_by_two = is_pair and len(rows) == 3
    return len(first) != len(second) or heads_two_by_two


def _numbered_columns(rows: list[list[str]]) -> list[str]:
    """Return the first row's cells if they number the columns of a table with row labels, or else []."""
    first, *below = rows
    if not below:
        return []
    labels = [row[0] for row in below]
    width = len(below[0])
    has_corner = _is_word(first[0]) and len(first) == width and not first[0].startswith("[")
    names = first[1:] if has_corner else first
    if len(names) != width - 1 or not all(re.fullmatch("[0-9]{1,6}", name) for name in names):
        return []
    in_order = all(int(name) == int(names[0]) + i for i, name in enumerate(names))
    worded = all(map(_is_word, labels)) and not (has_corner and first[0])
    return names if in_order and (_is_index(labels) or worded) else []


def _numbered_rows(block: _Block) -> bool:
    """Whether a first column 0, 1, … or 1, 2, … is an index, judging by the width of the header."""
    rows = block.rows
    header = block.header
    width = len(rows[0])
    if width == 1 or not _is_index([row[0] for row in rows]):
        return False
    headings = sum(cell not in ("", "\\") for cell in header)
    index_has_no_heading = headings == width - 1 and (len(rows) != width or not header[0] or "\\" in header)
    is_square_without_index = headings == width == len(rows) + 1 > 2
    return block.series or index_has_no_heading or is_square_without_index


def _continues(block: _Block, labels: list[str], before: _Block, labels_before: list[str]) -> bool:
    """Whether the block holds further columns of the matrix in the block `before`."""
    if len(block.words) != 1:
        return False
    more = _MORE_COLUMNS.match(" ".join(block.words[0]))
    if more:
        return int(more[1]) > 1
    is_incomplete = len(before.rows[0]) < len(before.rows)
    has_same_rows = bool(labels) and labels == labels_before
    return is_incomplete and has_same_rows and block.words[0] not in before.words


def _numbers(rows: list[list[str]], blanks: bool, notes: list[str], factor: float) -> Array:
    """Convert the cells to a matrix and multiply it by `factor`, adding notes on what was done."""
    rows = [["0" if cell in _ZEROS else cell for cell in row] for row in rows]
    cells = chain.from_iterable(rows)
    commas = numbers.has_decimal_commas(filter(_NUMERIC.fullmatch, cells))
    if commas:
        notes.append("decimal commas")
    if factor != 1:
        notes.append(f"scaled by {factor:g}")
    values = []
    for i, row in enumerate(rows, 1):
        decimals = (numbers.with_point(cell, commas) for cell in row)
        values.append([numbers.number(cell, f"row {i}, column {j}", blanks) for j, cell in enumerate(decimals, 1)])
    numbers.check_lengths([*map(len, values)])
    with np.errstate(all="ignore"):
        matrix = factor * np.array(values)
    if np.isinf(matrix).any() or not np.isfinite(factor):
        raise ModelError("matrix", "the scaling gives too large a number")
    return matrix
