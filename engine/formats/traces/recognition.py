"""Recognition of the known formats, and the table that each declaration makes of a file."""

import re
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...core import Array, ModelError, counted
from . import logs, records, stamps, values
from .known import FORMATS, Duration, Field, Format
from .table import Cells, Column, Table, in_chunks, joined, mask, matches, occurrence, sample_rows, text_cells

_BEGINNING = 200_000  # characters in which the marker of nested JSON is sought
_LEAST_LINES = 0.02  # the share of a sample's lines that must be arrivals
_LEAST_SPARSE = 0.001  # the same, in a sparse format
_NEARLY_ALL = 0.9  # empirical: the share of the durations that must have their declared form
_NEARLY_AS_MANY = 0.8  # a format that is listed earlier is taken if it matches this share of the best one's lines


def check_signature(data: bytes) -> None:
    """Refuse a binary file of a known format."""
    for known in FORMATS:
        if known.signature and re.match(known.signature, data):
            raise _refusal(known)


def nested(content: str) -> Table | None:
    """Read nested JSON of a known format, or return None."""
    beginning = pa.array([content[:_BEGINNING]])
    known = next((known for known in FORMATS if known.marker and matches(beginning, known.marker)[0]), None)
    if not known:
        return None
    if not known.records:
        raise _refusal(known)
    documents, is_whole = records.documents_among_text(content)
    arrivals = list(known.records(documents)) if documents else []
    if not arrivals:
        return None
    table = records.table_of(arrivals)
    if not is_whole:
        table.notes = ("Text that is not a whole JSON document was passed over.",)
    return _declared(table, known)


def text(lines: Cells) -> Table | None:
    """Read lines of text in a known format, or return None. The columns that any log has come first."""
    known = _format_of(lines.take(sample_rows(len(lines))))
    if not known:
        return None
    rows = np.flatnonzero(matches(lines, known.arrivals or known.line))
    table = logs.read_rows(lines, rows)
    body = next(iter(table.columns.values())).source
    for name, field in known.fields.items():
        extract = partial(_extracted, field)
        if field.carried:
            carried = pc.fill_null_forward(extract(lines))
            table.columns[name] = Column(carried.take(rows))
        else:
            table.columns[name] = Column(body, extract)
    return _declared(table, known)


def by_columns(table: Table) -> Table:
    """Return the table as its format declares it, if its columns are those of a known format."""
    for known in FORMATS:
        if known.columns and _has_columns(table, known):
            return _declared(table, known)
    return table


def rows_matching(table: Table, column: str, pattern: str) -> Array:
    """Return which rows match a pattern in this column or, if it begins with !, which do not.

    All do if the table lacks the column.
    """
    if column not in table.columns:
        return _all_rows(table)
    cells = table.columns[column].cells().cast(pa.string()).fill_null("")
    matching = matches(cells, pattern.removeprefix("!"))
    return ~matching if pattern.startswith("!") else matching


def _all_rows(table: Table) -> Array:
    lengths = [len(column.source) for column in table.columns.values()]
    return np.ones(max(lengths, default=0), bool)


def _format_of(sample: Cells) -> Format | None:
    """Return the format that these lines of text have, if any."""
    likely = []
    for known in FORMATS:
        if not known.line:
            continue
        share = matches(sample, known.line).sum() / max(len(sample), 1)
        least_share = _LEAST_SPARSE if known.is_sparse else _LEAST_LINES
        if share > least_share:
            likely.append((known, share))
    most = max((share for _, share in likely), default=0)
    return next((known for known, share in likely if share >= _NEARLY_AS_MANY * most), None)


def _sample(table: Table, name: str) -> Cells:
    """Return the filled cells by which a column is judged, as text."""
    column = table.columns[name]
    return column.cells(sample_rows(len(column.source))).cast(pa.string()).drop_null()


def _has_column(table: Table, name: str, pattern: str) -> bool:
    if name not in table.columns:
        return False
    return not pattern or bool(matches(_sample(table, name), pattern).any())


def _has_columns(table: Table, known: Format) -> bool:
    for alternatives, pattern in known.columns.items():
        if not any(_has_column(table, name, pattern) for name in alternatives.split("|")):
            return False
    return True


def _holds_times(table: Table, name: str) -> bool:
    if name not in table.columns:
        return False
    cells = _sample(table, name)
    if not len(cells):
        return False
    are_numbers = 2 * matches(cells, values.NUMBER).sum() > len(cells)
    return bool(are_numbers or stamps.form(cells))


def _refusal(known: Format) -> ModelError:
    return ModelError("", f"the file is {known.name}, which {known.refusal}")


def _declared(table: Table, known: Format) -> Table:
    """Keep the rows that are arrivals, and give the columns their units."""
    if known.refusal:
        raise _refusal(known)
    if len({len(column.source) for column in table.columns.values()}) > 1:
        return table  # arrays of different lengths are no log, whatever their names
    table = _arrivals(table, known)
    if not any(_holds_times(table, stamp.column) for stamp in known.stamps):
        raise ModelError("", f"the file is {known.name}, but it has no time stamps in “{known.stamps[0].column}”")
    doubtful = [duration for duration in known.durations if _is_doubtful(table, duration)]
    for duration in doubtful:
        advice = "if it holds the service times, name it and its unit"
        table.notes += (f"“{duration.column}” does not look like the usual durations of this format; {advice}.",)
    durations = tuple(duration for duration in known.durations if duration not in doubtful)
    units = {}
    for duration in durations:
        units[duration.column] = duration.unit
        units[duration.less] = duration.unit
    units |= {stamp.column: stamp.unit for stamp in known.stamps if stamp.unit}
    for name in units.keys() & table.columns.keys():
        table.columns[name] = table.columns[name]._replace(unit=units[name] or None)
    table.format = known._replace(durations=durations)
    return table


def _arrivals(table: Table, known: Format) -> Table:
    """Return the table without its rows of other kinds."""
    is_arrival = _all_rows(table)
    for name, pattern in known.where.items():
        passes = rows_matching(table, name, pattern)
        if (passes & is_arrival).any():
            is_arrival &= passes
        elif not pattern.startswith("!"):
            missing = f"no {table.noun} has {pattern.strip('^$')} in “{name}”"
            raise ModelError("", f"the file is {known.name}, but {missing}")
    if known.parts in table.columns:
        labels = table.columns[known.parts].cells().cast(pa.string())
        is_arrival &= ~_are_parts(labels, is_arrival)
    if is_arrival.all():
        return table
    others = counted(int((~is_arrival).sum()), table.noun)
    return table.take(np.flatnonzero(is_arrival), f"{others} of other kinds were passed over.")


def _are_parts(labels: Cells, is_arrival: Array) -> Array:
    """Return which labels are that of an arrival with -0, -1 and so on. The first part must be among them."""
    distinct = labels.filter(is_arrival).unique().drop_null()
    wholes = pc.replace_substring_regex(distinct, r"-\d+$", "")
    firsts = pc.binary_join_element_wise(wholes, "0", "-")
    has_whole = mask(pc.is_in(wholes, distinct))
    has_first_part = mask(pc.is_in(firsts, distinct))
    is_part = matches(distinct, r"-\d+$") & has_whole & has_first_part
    return mask(pc.is_in(labels, distinct.filter(is_part)))


def _is_doubtful(table: Table, duration: Duration) -> bool:
    """Return whether the cells do not look like these durations, because of their form or as they are all equal."""
    if not duration.cells or duration.column not in table.columns:
        return False
    cells = _sample(table, duration.column)
    cells = cells.filter(matches(cells, r"\d"))
    is_constant = not duration.is_sure and len(cells.unique()) == 1
    return bool(is_constant or matches(cells, duration.cells).sum() < _NEARLY_ALL * len(cells))


def _extracted(field: Field, lines: Cells) -> Cells:
    """Return a field of each line."""
    return joined(in_chunks(partial(_extracted_from_chunk, field), lines))


def _extracted_from_chunk(field: Field, lines: Cells) -> Cells:
    """Capturing a group is slow, so the field is first cut out with its surroundings, and captured only in that."""
    piece = occurrence(lines, f"(?:{field.before})(?:{field.value})(?:{field.after})")
    match = pc.extract_regex(piece, f"^(?:{field.before})(?P<value>{field.value})(?:{field.after})$")
    has_value = pa.array(mask(match.is_valid()))
    cells = text_cells(pc.if_else(has_value, match.field("value"), None))
    return pc.replace_substring_regex(cells, *field.rewrite) if field.rewrite else cells
