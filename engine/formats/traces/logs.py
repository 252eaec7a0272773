"""Reading of logs, and of tables whose columns are separated by spaces.

A time stamp is looked for in the line as a whole, so it may stand anywhere and contain spaces. The other columns are
the line's fields, counted from the left, and the numbers that follow a name, as in "took 35 ms" or "size=512".
"""

import re
from collections import Counter
from functools import partial
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...core import Array, ModelError
from . import delimited, stamps
from .table import MAX_COLUMNS, Cells, Column, Table, item, mask, matches, named, occurrence, sample_rows, text_cells

_MARK = "\x01"  # stands for a time stamp while a line is split into fields
_QUOTED = r'"(?:[^"\\]|\\.)*"'
_TIME_UNIT = r" ?(?:[nuµm]?s|m?secs?|(?:milli|micro)?seconds?|min(?:ute)?s?)\b"
_NAME_AND_NUMBER = re.compile(
    rf'\b([A-Za-z_][\w.]*)(?:"?(?:=|: ?)"?[0-9][0-9.]*(?![0-9:/-])| [0-9][0-9.]*{_TIME_UNIT})'
)
_COMMON = 0.3  # empirical: the share of the lines that must have a stamp, a field or a name for it to make a column
_MAX_NAMED = 20  # columns of numbers that follow a name
_RULE = re.compile(r" *-{2,}(?: +-{2,})+ *")
_RULE_LINES = 8  # in which the dashes under a header are sought
_MOST_OVERFLOWING = 0.01  # the share of the lines that may have text between the columns, as a last line of totals has
_WORKLOAD = (  # the fields of the Standard Workload Format, in which −1 marks a missing value
    "job number,submit time,wait time,run time,processors,processor time,memory,requested processors,requested time,"
    "requested memory,status,user id,group id,application id,queue id,partition id,preceding job id,think time"
)


def hides_stamps(lines: Cells, rows: list[list[str]]) -> bool:
    """Whether the lines have time stamps that splitting them into these cells breaks up, or leaves among other text."""
    head = pa.array(delimited.first_lines(lines), pa.string())
    if not (pattern := _stamp_pattern(head)):
        return False
    width = min(max(map(len, rows)), MAX_COLUMNS)
    columns = [
        text_cells(pa.array([row[i] if i < len(row) else "" for row in rows], pa.string())) for i in range(width)
    ]
    forms = {stamps.form(cells) for cells in columns} - {None}
    if pattern != stamps.DATED:
        return not forms and not any(map(delimited.is_value, rows[-1]))
    if {"date", "clock"} <= forms or "stamp" not in forms:
        return not {"date", "clock"} <= forms
    found = pc.replace_substring_regex(occurrence(head, pattern), r"(:\d\d),\d+.*", r"\1").to_pylist()
    pairs = ((stamp, cell) for stamp, row in zip(found, rows, strict=True) if stamp for cell in row)
    whole = sum(stamp in cell and " " not in cell.partition(stamp)[2].rstrip() for stamp, cell in pairs)
    return whole <= _COMMON * len(rows) and not delimited.find_header(rows)[1]


def read(lines: Cells) -> Table:
    """Read the lines of a log, apart from its comments."""
    filled = matches(lines, r"\S")
    comments = matches(lines, rf"{delimited.COMMENT}|^;")
    rows = np.flatnonzero(filled & ~comments if comments.sum() < filled.sum() / 2 else filled)
    if not len(rows):
        raise ModelError("", "the file holds no numbers or dates")
    sample = lines.take(rows[sample_rows(len(rows))])
    header, names, pattern = _header(lines, sample, _stamp_pattern(sample))
    if rows[-1] <= header:
        raise ModelError("", "the file holds no numbers or dates")
    filled[header] &= header < 0
    return _table(lines, rows[rows > header], filled, names, pattern)


def read_rows(lines: Cells, rows: Array) -> Table:
    """Read these lines of a log, which has no header."""
    filled = mask(pc.greater(pc.binary_length(lines), 0))
    return _table(lines, rows, filled, [], _stamp_pattern(lines.take(rows[sample_rows(len(rows))])))


def read_ruled(lines: Cells) -> Table | None:
    """Read columns of fixed width whose names are underlined by dashes, as sacct writes them, or return None.

    Their cells may be empty, or contain spaces.
    """
    head = lines[:_RULE_LINES].to_pylist()
    rule = next((index for index, line in enumerate(head) if index and _RULE.fullmatch(line)), None)
    if rule is None:
        return None
    spans = [dashes.span() for dashes in islice(re.finditer("-+", head[rule]), MAX_COLUMNS)]
    filled = np.flatnonzero(matches(lines, r"\S"))
    rows = filled[filled > rule]
    body = lines.take(rows)
    sample = body.take(sample_rows(len(rows)))
    overflows = [matches(pc.utf8_slice_codeunits(sample, end, end + 1), r"\S") for _, end in spans]
    names = [head[rule - 1][start:end] for start, end in spans]
    if not len(rows) or np.any(overflows, axis=0).mean() > _MOST_OVERFLOWING or not all(map(str.strip, names)):
        return None
    columns = named(names, (Column(body, partial(_between, *span)) for span in spans))
    return Table(columns, "line", rows + 1, filled[filled < rule - 1] + 1, lines)


def _between(start: int, end: int, lines: Cells) -> Cells:
    return text_cells(pc.utf8_slice_codeunits(lines, start, end))


def _table(lines: Cells, rows: Array, filled: Array, names: list[str], pattern: str | None) -> Table:
    """Split some lines into columns. The other lines that are `filled` count as skipped."""
    sample = lines.take(rows[sample_rows(len(rows))])
    body, fields = lines.take(rows), _fields(sample, pattern).to_pylist()
    extractors = _extractors(fields, pattern)
    workload = _is_workload(fields) and not names
    if workload:
        names, body = _WORKLOAD.split(","), pc.replace_substring_regex(body, r"\s-1(?:\.0*)?\b", " -")
    timed = [workload and name.endswith("time") for name in names] + [False] * len(extractors)
    columns = named(
        names, (Column(body, extract, "s" if unit else None) for extract, unit in zip(extractors, timed, strict=False))
    )
    if len(set(map(len, fields))) > 1 and not names:
        columns["last field"] = Column(body, lambda part: _bare(occurrence(part, r"\S+\s*$")))
    columns |= {name: Column(body, partial(_after_name, name)) for name in _names_in(sample) if name not in columns}
    skipped = np.setdiff1d(np.flatnonzero(filled), rows, assume_unique=True)
    notes = ("The file is in the Standard Workload Format.",) if workload else ()
    return Table(columns, "line", rows + 1, skipped + 1, lines, notes=notes)


def _stamp_pattern(sample: Cells) -> str | None:
    """Return the pattern of the lines' time stamps: with a date, or else a time of day alone, or else None."""
    dated, timed = (matches(sample, pattern).sum() for pattern in (stamps.DATED, stamps.TIME_OF_DAY))
    if dated and (dated >= _COMMON * len(sample) or dated >= max(timed / 2, _COMMON**2 * len(sample))):
        return stamps.DATED
    return stamps.TIME_OF_DAY if timed >= _COMMON * len(sample) else None


def _header(lines: Cells, sample: Cells, pattern: str | None) -> tuple[int, list[str], str | None]:
    """Find the line above the data that best names each field. Return its index or −1, its names, and the pattern.

    If it names the date and the time apart, the pattern becomes None, so that they are separate fields.
    """
    found = []
    for index, line in enumerate(lines[: delimited.HEAD].to_pylist()):
        names = [name.strip('"') for name in re.findall(rf"{_QUOTED}|\S+", delimited.HEADER_MARK.sub("", line[:4000]))]
        if names and not any(re.match(r"\W*[0-9]", name) for name in names):
            for tried in (pattern, None):
                counts = pc.list_value_length(_fields(sample, tried)).to_numpy()
                if np.mean(counts == len(names)) > 1 - _COMMON and not line.startswith(";"):
                    found.append((delimited.header_rank(names, line, index), index, names, tried))
                    break
        elif any(map(delimited.is_value, names[:1])) and not re.match(delimited.COMMENT, line):
            break
    return max(found)[1:] if found else (-1, [], pattern)


def _fields(lines: Cells, pattern: str | None) -> Cells:
    """Split each line into fields. A stamp, or a quotation with spaces, is one field, and its text is not kept."""
    if pattern:
        lines = pc.replace_substring_regex(lines, rf'[\["]?(?:{pattern})[\]",;:|]*', f" {_MARK} ")
    lines = pc.replace_substring_regex(lines, r'(?:^|\s)"[^"\s]*\s(?:[^"\\]|\\.)*"', " …")
    return pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))


def _extractors(fields: list[list[str]], pattern: str | None) -> list[partial[Cells]]:
    """Return a function for each column that extracts its cells from lines. Stamps stand where they usually do."""
    lengths = sorted(map(len, fields))
    width = min(lengths[-1 - int(_COMMON * len(lengths))], MAX_COLUMNS)
    found = [partial(_field, pattern, index) for index in range(width)]
    places = [[index for index, field in enumerate(row) if field == _MARK] for row in fields]
    for order in range(max(1, int(np.median([len(marks) for marks in places])))):
        if pattern and (usual := Counter(marks[order] for marks in places if len(marks) > order).most_common(1)):
            found[usual[0][0] : usual[0][0] + 1] = [partial(occurrence, pattern=pattern, order=order)]
    return found


def _field(pattern: str | None, index: int, lines: Cells) -> Cells:
    return _bare(item(_fields(lines, pattern), index))


def _after_name(name: str, lines: Cells) -> Cells:
    lead = rf'\b{re.escape(name)}"?(?:=|: ?| )"?'
    return _bare(pc.replace_substring_regex(occurrence(lines, f"{lead}[0-9][0-9.]*(?:{_TIME_UNIT})?"), lead, ""))


def _bare(cells: Cells) -> Cells:
    return text_cells(pc.utf8_rtrim(pc.utf8_trim(cells, f'"[](),;:{_MARK}'), "."))


def _names_in(sample: Cells) -> list[str]:
    """Return the names that numbers follow in many of the lines."""
    lines = [line[:4000] for line in pc.replace_substring_regex(sample, stamps.TIME_OF_DAY, " ").to_pylist()]
    counts = Counter(name for line in lines for name in dict.fromkeys(_NAME_AND_NUMBER.findall(line), None))
    return [name for name, count in counts.most_common(_MAX_NAMED) if count >= _COMMON * len(lines) and name.isascii()]


def _is_workload(fields: list[list[str]]) -> bool:
    """Whether the lines have the 18 numbers of the Standard Workload Format, some of which are always missing."""
    width = _WORKLOAD.count(",") + 1
    numeric = all(len(row) == width and re.fullmatch("[-0-9.e+]*", "".join(row)) for row in fields)
    return numeric and any("-1" in row for row in fields)
