"""Recognition of the known formats, and the table that each declaration makes of a file."""

from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...core import Array, ModelError, counted
from . import logs, records
from .known import FORMATS, Field, Format
from .table import Cells, Column, Table, mask, matches, occurrence, sample_rows, text_cells

_BEGINNING = 200_000  # characters in which the marker of nested JSON is sought
_LEAST_LINES = 0.02  # of a sample; a database's log has many lines of SQL for each one that is an arrival
_NEARLY_AS_MANY = 0.8  # a format that is listed earlier is taken if it matches this share of the best one's lines


def nested(content: str) -> Table | None:
    """Read nested JSON of a known format, or return None."""
    beginning = pa.array([content[:_BEGINNING]])
    known = next((one for one in FORMATS if one.marker and matches(beginning, one.marker)[0]), None)
    documents = records.documents(content) if known else None
    if not (known and known.records and documents):
        return None
    found = list(known.records(documents))
    return _declared(records.table_of(found), known) if found else None


def text(lines: Cells) -> Table | None:
    """Read lines of text in a known format, or return None. The columns that any log has come first."""
    sample = lines.take(sample_rows(len(lines)))
    counts = {index: matches(sample, one.line).sum() for index, one in enumerate(FORMATS) if one.line}
    most = max(counts.values())
    if most <= _LEAST_LINES * len(sample):
        return None
    known = FORMATS[next(index for index, count in counts.items() if count >= _NEARLY_AS_MANY * most)]
    rows = np.flatnonzero(matches(lines, known.line))
    table = logs.read_rows(lines, rows)
    body = next(iter(table.columns.values())).source
    for name, field in known.fields.items():
        extract = partial(_extracted, field)
        carried = pc.fill_null_forward(extract(lines)).take(rows) if field.carried else None
        table.columns[name] = Column(body, extract) if carried is None else Column(carried)
    return _declared(table, known)


def by_columns(table: Table) -> Table:
    """Return the table as its format declares it, if its columns are those of a known format."""
    known = next((one for one in FORMATS if one.columns and _has_columns(table, one)), None)
    return _declared(table, known) if known else table


def rows_matching(table: Table, column: str, pattern: str) -> Array:
    """Return which rows match a pattern in this column or, if it begins with !, which do not."""
    found = matches(table.columns[column].cells().cast(pa.string()), pattern.removeprefix("!"))
    return ~found if pattern.startswith("!") else found


def _has_columns(table: Table, known: Format) -> bool:
    def has(name: str, pattern: str) -> bool:
        if name not in table.columns or not pattern:
            return name in table.columns
        column = table.columns[name]
        return bool(matches(column.cells(sample_rows(len(column.source))).cast(pa.string()), pattern).any())

    return all(any(has(name, pattern) for name in names.split("|")) for names, pattern in known.columns.items())


def _declared(table: Table, known: Format) -> Table:
    """Keep the rows that are arrivals, and give the durations their unit."""
    if known.refusal:
        raise ModelError("", f"the file is {known.name}, which {known.refusal}")
    tests = [rows_matching(table, name, pattern) for name, pattern in known.where.items() if name in table.columns]
    is_arrival = np.all(tests, axis=0)
    if not is_arrival.all():
        others = counted(int((~is_arrival).sum()), table.noun)
        table = table.take(np.flatnonzero(is_arrival), f"{others} of other kinds were passed over.")
    for duration in known.durations:
        for name in {duration.column, duration.less} & table.columns.keys():
            table.columns[name] = table.columns[name]._replace(unit=duration.unit or None)
    table.format = known
    return table


def _extracted(field: Field, lines: Cells) -> Cells:
    """Return a field of each line. The slow capture of a group is left to the short text that has been cut out."""
    piece = occurrence(lines, f"(?:{field.before})(?:{field.value})(?:{field.after})")
    found = pc.extract_regex(piece, f"^(?:{field.before})(?P<value>{field.value})(?:{field.after})$")
    return text_cells(pc.if_else(pa.array(mask(found.is_valid())), found.field("value"), None))
