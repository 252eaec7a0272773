"""Reading of logs, and of tables whose columns are separated by spaces.

A time stamp is looked for in the line as a whole, so it may stand anywhere and contain spaces. The other columns are
the line's fields, counted from the left, and the numbers that follow a name, as in "took 35 ms" or "size=512".
"""

import re
from collections import Counter
from functools import partial
from itertools import islice
from statistics import mode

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
_RULE_LINES = 8  # the dashes under a header are sought in so many lines
_MOST_OVERFLOWING = 0.01  # the share of the lines that may have text between the columns, as a last line of totals has
_WORKLOAD = (  # the fields of the Standard Workload Format, in which −1 marks a missing value
    "job number,submit time,wait time,run time,processors,processor time,memory,requested processors,requested time,"
    "requested memory,status,user id,group id,application id,queue id,partition id,preceding job id,think time"
)


def hides_stamps(lines: Cells, rows: list[list[str]]) -> bool:
    """Whether the lines have time stamps that splitting them into these cells breaks up, or leaves among other text."""
    head = pa.array(delimited.first_lines(lines), pa.string())
    pattern = _stamp_pattern(head)
    if not pattern:
        return False
    width = min(max(map(len, rows)), MAX_COLUMNS)
    forms = {stamps.form(_column(rows, index)) for index in range(width)} - {None}
    if pattern != stamps.DATED:
        return not forms and not any(map(delimited.is_value, rows[-1]))
    if {"date", "clock"} <= forms:
        return False
    if "stamp" not in forms:
        return True
    line_stamps = pc.replace_substring_regex(occurrence(head, pattern), r"(:\d\d),\d+.*", r"\1").to_pylist()
    unbroken = 0
    for stamp, row in zip(line_stamps, rows, strict=True):
        if stamp:
            unbroken += sum(_ends_with_stamp(cell, stamp) for cell in row)
    if unbroken > _COMMON * len(rows):
        return False
    _, names = delimited.find_header(rows)
    return not names


def _column(rows: list[list[str]], index: int) -> Cells:
    cells = [row[index] if index < len(row) else "" for row in rows]
    return text_cells(pa.array(cells, pa.string()))


def _ends_with_stamp(cell: str, stamp: str) -> bool:
    """Whether a cell holds the whole stamp, with no further word after it."""
    _, held, rest = cell.partition(stamp)
    return bool(held) and " " not in rest.rstrip()


def read(lines: Cells) -> Table:
    """Read the lines of a log, apart from its comments."""
    filled = matches(lines, r"\S")
    comments = matches(lines, rf"{delimited.COMMENT}|^;")
    has_few_comments = comments.sum() < filled.sum() / 2  # or else the mark begins every line of data
    rows = np.flatnonzero(filled & ~comments if has_few_comments else filled)
    if not len(rows):
        raise ModelError("", "the file holds no numbers or dates")
    sample = _sample(lines, rows)
    header, names, pattern = _header(lines, sample, _stamp_pattern(sample))
    if rows[-1] <= header:
        raise ModelError("", "the file holds no numbers or dates")
    if header >= 0:
        filled[header] = False
    return _table(lines, rows[rows > header], filled, names, pattern)


def read_rows(lines: Cells, rows: Array) -> Table:
    """Read these lines of a log, which has no header."""
    filled = mask(pc.greater(pc.binary_length(lines), 0))
    pattern = _stamp_pattern(_sample(lines, rows))
    return _table(lines, rows, filled, [], pattern)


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
    if not len(rows) or not all(map(str.strip, names)):
        return None
    if np.any(overflows, axis=0).mean() > _MOST_OVERFLOWING:
        return None
    columns = [Column(body, partial(_between, start, end)) for start, end in spans]
    above_header = filled[filled < rule - 1]
    return Table(named(names, columns), "line", rows + 1, above_header + 1, lines)


def _sample(lines: Cells, rows: Array) -> Cells:
    """Return the lines by which these rows are judged."""
    return lines.take(rows[sample_rows(len(rows))])


def _between(start: int, end: int, lines: Cells) -> Cells:
    return text_cells(pc.utf8_slice_codeunits(lines, start, end))


def _table(lines: Cells, rows: Array, filled: Array, names: list[str], pattern: str | None) -> Table:
    """Split some lines into columns. The other lines that are `filled` count as skipped."""
    sample = _sample(lines, rows)
    body = lines.take(rows)
    fields = _fields(sample, pattern).to_pylist()
    workload = _is_workload(fields) and not names
    units = {}
    if workload:
        names = _WORKLOAD.split(",")
        units = {index: "s" for index, name in enumerate(names) if name.endswith("time")}
        body = pc.replace_substring_regex(body, r"\s-1(?:\.0*)?\b", " -")
    extractors = _extractors(fields, pattern)
    columns = named(names, [Column(body, extract, units.get(index)) for index, extract in enumerate(extractors)])
    is_ragged = len(set(map(len, fields))) > 1
    if is_ragged and not names:
        columns["last field"] = Column(body, _last_field)
    for name in _names_in(sample):
        if name not in columns:
            columns[name] = Column(body, partial(_after_name, name))
    skipped = np.setdiff1d(np.flatnonzero(filled), rows, assume_unique=True)
    notes = ("The file is in the Standard Workload Format.",) if workload else ()
    return Table(columns, "line", rows + 1, skipped + 1, lines, notes=notes)


def _stamp_pattern(sample: Cells) -> str | None:
    """Return the pattern of the lines' time stamps: with a date, or else a time of day alone, or else None."""
    dated = matches(sample, stamps.DATED).sum()
    timed = matches(sample, stamps.TIME_OF_DAY).sum()
    dates_are_common = dated >= _COMMON * len(sample)
    most_times_have_dates = dated >= max(timed / 2, _COMMON**2 * len(sample))
    if dated and (dates_are_common or most_times_have_dates):
        return stamps.DATED
    return stamps.TIME_OF_DAY if timed >= _COMMON * len(sample) else None


def _header(lines: Cells, sample: Cells, pattern: str | None) -> tuple[int, list[str], str | None]:
    """Find the line above the data that best names each field. Return its index or −1, its names, and the pattern.

    If it names the date and the time apart, the pattern becomes None, so that they are separate fields.
    """
    candidates = []
    for index, line in enumerate(lines[: delimited.HEAD].to_pylist()):
        unmarked = delimited.HEADER_MARK.sub("", line[: delimited.LONGEST_LINE])
        names = [name.strip('"') for name in re.findall(rf"{_QUOTED}|\S+", unmarked)]
        if not names:
            continue
        if any(re.match(r"\W*[0-9]", name) for name in names):
            begins_data = delimited.is_value(names[0]) and not re.match(delimited.COMMENT, line)
            if begins_data:
                break
            continue
        for tried in (pattern, None):
            widths = pc.list_value_length(_fields(sample, tried)).to_numpy()
            if np.mean(widths == len(names)) > 1 - _COMMON and not line.startswith(";"):
                candidates.append((delimited.header_rank(names, line, index), index, names, tried))
                break
    if not candidates:
        return -1, [], pattern
    _, index, names, pattern = max(candidates)
    return index, names, pattern


def _fields(lines: Cells, pattern: str | None) -> Cells:
    """Split each line into fields. A stamp, or a quotation with spaces, is one field, and its text is not kept."""
    if pattern:
        lines = pc.replace_substring_regex(lines, rf'[\["]?(?:{pattern})[\]",;:|]*', f" {_MARK} ")
    lines = pc.replace_substring_regex(lines, r'(?:^|\s)"[^"\s]*\s(?:[^"\\]|\\.)*"', " …")
    return pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))


def _extractors(fields: list[list[str]], pattern: str | None) -> list[partial[Cells]]:
    """Return a function for each column that extracts its cells from lines. Stamps stand where they usually do."""
    longest_first = sorted(map(len, fields), reverse=True)
    common_width = longest_first[int(_COMMON * len(fields))]
    extractors = [partial(_field, pattern, index) for index in range(min(common_width, MAX_COLUMNS))]
    if not pattern:
        return extractors
    places_by_line = list(map(_places_of_stamps, fields))
    stamps_a_line = int(np.median([len(places) for places in places_by_line]))
    for order in range(max(1, stamps_a_line)):
        places_of_stamp = [places[order] for places in places_by_line if len(places) > order]
        if places_of_stamp:
            usual = mode(places_of_stamp)
            extractors[usual : usual + 1] = [partial(occurrence, pattern=pattern, order=order)]
    return extractors


def _places_of_stamps(fields: list[str]) -> list[int]:
    return [index for index, field in enumerate(fields) if field == _MARK]


def _last_field(lines: Cells) -> Cells:
    return _bare(occurrence(lines, r"\S+\s*$"))


def _field(pattern: str | None, index: int, lines: Cells) -> Cells:
    return _bare(item(_fields(lines, pattern), index))


def _after_name(name: str, lines: Cells) -> Cells:
    lead = rf'\b{re.escape(name)}"?(?:=|: ?| )"?'
    name_and_number = occurrence(lines, f"{lead}[0-9][0-9.]*(?:{_TIME_UNIT})?")
    return _bare(pc.replace_substring_regex(name_and_number, lead, ""))


def _bare(cells: Cells) -> Cells:
    """Remove the punctuation round each cell."""
    trimmed = pc.utf8_trim(cells, f'"[](),;:{_MARK}')
    return text_cells(pc.utf8_rtrim(trimmed, "."))


def _names_in(sample: Cells) -> list[str]:
    """Return the names that numbers follow in many of the lines."""
    lines = pc.replace_substring_regex(sample, stamps.TIME_OF_DAY, " ").to_pylist()
    counts: Counter[str] = Counter()
    for line in lines:
        for name in dict.fromkeys(_NAME_AND_NUMBER.findall(line[: delimited.LONGEST_LINE])):
            counts[name] += 1
    return [name for name, count in counts.most_common(_MAX_NAMED) if count >= _COMMON * len(lines) and name.isascii()]


def _is_workload(fields: list[list[str]]) -> bool:
    """Whether the lines have the 18 numbers of the Standard Workload Format, some of which are always missing."""
    width = _WORKLOAD.count(",") + 1
    numeric = all(len(row) == width and re.fullmatch("[-0-9.e+]*", "".join(row)) for row in fields)
    return numeric and any("-1" in row for row in fields)
