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
    known = next((one for one in FORMATS if one.marker and matches(beginning, one.marker)[0]), None)
    if not known:
        return None
    if not known.records:
        raise _refusal(known)
    documents, is_whole = records.documents_among_text(content)
    found = list(known.records(documents)) if documents else []
    if not found:
        return None
    table = records.table_of(found)
    table.notes = () if is_whole else ("Text that is not a whole JSON document was passed over.",)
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
        carried = pc.fill_null_forward(extract(lines)).take(rows) if field.carried else None
        table.columns[name] = Column(body, extract) if carried is None else Column(carried)
    return _declared(table, known)


def by_columns(table: Table) -> Table:
    """Return the table as its format declares it, if its columns are those of a known format."""
    known = next((one for one in FORMATS if one.columns and _has_columns(table, one)), None)
    return _declared(table, known) if known else table


def rows_matching(table: Table, column: str, pattern: str) -> Array:
    """Return which rows match a pattern in this column or, if it begins with !, which do not.

    All do if the table lacks the column.
    """
    if column not in table.columns:
        return _all_rows(table)
    cells = table.columns[column].cells().cast(pa.string()).fill_null("")
    found = matches(cells, pattern.removeprefix("!"))
    return ~found if pattern.startswith("!") else found


def _all_rows(table: Table) -> Array:
    return np.ones(max((len(column.source) for column in table.columns.values()), default=0), bool)


def _format_of(sample: Cells) -> Format | None:
    """Return the format that these lines of text have, if any."""
    shares = [(one, matches(sample, one.line).sum() / max(len(sample), 1)) for one in FORMATS if one.line]
    likely = [(one, share) for one, share in shares if share > (_LEAST_SPARSE if one.is_sparse else _LEAST_LINES)]
    most = max((share for _, share in likely), default=0)
    return next((one for one, share in likely if share >= _NEARLY_AS_MANY * most), None)


def _sample(table: Table, name: str) -> Cells:
    """Return the filled cells by which a column is judged, as text."""
    column = table.columns[name]
    return column.cells(sample_rows(len(column.source))).cast(pa.string()).drop_null()


def _has_column(table: Table, name: str, pattern: str) -> bool:
    return name in table.columns and (not pattern or bool(matches(_sample(table, name), pattern).any()))


def _has_columns(table: Table, known: Format) -> bool:
    return all(
        any(_has_column(table, name, pattern) for name in names.split("|")) for names, pattern in known.columns.items()
    )


def _holds_times(table: Table, name: str) -> bool:
    if name not in table.columns:
        return False
    cells = _sample(table, name)
    return bool(2 * matches(cells, values.NUMBER).sum() > len(cells) or (len(cells) and stamps.form(cells)))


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
    doubtful = [one for one in known.durations if _is_doubtful(table, one)]
    for one in doubtful:
        advice = "if it holds the service times, name it and its unit"
        table.notes += (f"“{one.column}” does not look like the usual durations of this format; {advice}.",)
    durations = tuple(one for one in known.durations if one not in doubtful)
    units = {name: one.unit for one in durations for name in (one.column, one.less)}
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
        is_arrival &= ~_are_parts(table.columns[known.parts].cells().cast(pa.string()), is_arrival)
    if is_arrival.all():
        return table
    others = counted(int((~is_arrival).sum()), table.noun)
    return table.take(np.flatnonzero(is_arrival), f"{others} of other kinds were passed over.")


def _are_parts(labels: Cells, is_arrival: Array) -> Array:
    """Return which labels are that of an arrival with -0, -1 and so on. The first part must be among them."""
    distinct = labels.filter(is_arrival).unique().drop_null()
    wholes = pc.replace_substring_regex(distinct, r"-\d+$", "")
    firsts = pc.binary_join_element_wise(wholes, "0", "-")
    is_part = matches(distinct, r"-\d+$") & mask(pc.is_in(wholes, distinct)) & mask(pc.is_in(firsts, distinct))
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
    """The slow capture of a group is left to the short text that has been cut out."""
    piece = occurrence(lines, f"(?:{field.before})(?:{field.value})(?:{field.after})")
    found = pc.extract_regex(piece, f"^(?:{field.before})(?P<value>{field.value})(?:{field.after})$")
    cells = text_cells(pc.if_else(pa.array(mask(found.is_valid())), found.field("value"), None))
    return pc.replace_substring_regex(cells, *field.rewrite) if field.rewrite else cells
