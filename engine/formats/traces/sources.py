"""Recognition of a trace file's format from its contents, and the readers of those that are tables already."""

import io
import re
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...core import ModelError, limits
from .. import archives, containers, text
from ..paste.numbers import normalise_signs
from . import captures, delimited, logs, recognition, records
from .table import MAX_COLUMNS, Cells, Column, Table, check_rows, joined, mask, named, text_cells

# A duration of a day or more that is formatted as a time is dated from a workbook's day 0, in one of two systems.
_EXCEL_ZEROS = dict.fromkeys((1899, 1900), datetime(1899, 12, 31)) | {1904: datetime(1904, 1, 1)}
_FENCED = re.compile(r"(?:[^\n]{0,200}\n){0,10}?[ \t]{0,8}```")
_W3C_HEADER = re.compile(r"#Fields: [^\t,;]+")  # it has spaces between the names, even above tabs
_W3C_LINES = 8
_BATCH = 100_000  # rows of a Parquet file that are unpacked at a time
_LINES_A_ROW = 3  # allows for empty lines, which some programs write between rows


def read_table(data: bytes) -> Table:
    """Read the columns of a file of any supported format."""
    table = _any_table(data)
    return table if table.format else recognition.by_columns(table)


def _any_table(data: bytes) -> Table:
    text.check_size(data, limits.TRACE_BYTES)
    data = archives.unpacked(data)
    recognition.check_signature(data)
    if data[:4] in captures.SIGNATURES:
        return captures.read(data)
    if data.startswith(b"PAR1"):
        return _parquet(data)
    kind = containers.kind_of(data)
    if kind == "workbook":
        return _workbook(data)
    if kind == "arrays":
        return _arrays(data)
    content = normalise_signs(text.decode(data, limits.TRACE_BYTES))
    del data
    if _FENCED.match(content):
        raise ModelError("", "the data are inside a Markdown fence; remove the lines that begin with ```")
    table = recognition.nested(content) or records.read_document(content)
    if table:
        return table
    lines = _lines(content)
    del content
    return recognition.text(lines) or records.read_lines(lines) or _text(lines)


def _lines(content: str) -> Cells:
    """Split a text into lines. If it is a single line of numbers, each number becomes a line."""
    content = content.replace("\r\n", "\n").replace("\r", "\n")
    if "\n" not in content.strip():
        content = content.strip("[] \n")
        separators = r"[\s;]+" if ";" in content else r"[\s,]+"
        content = re.sub(separators, "\n", content)
    check_rows(content.count("\n"), "line", _LINES_A_ROW)
    return pc.split_pattern(pa.array([content]), "\n").values


def _text(lines: Cells) -> Table:
    """Read delimited text as a table, unless its time stamps do not fill their cells. Read the rest as a log."""
    if any(map(_W3C_HEADER.fullmatch, lines[:_W3C_LINES].to_pylist())):
        _check_one_header(lines)
        return logs.read(lines)
    ruled = logs.read_ruled(lines)
    if ruled:
        return ruled
    lines, delimiter = delimited.find_delimiter(lines)
    if delimiter and not logs.hides_stamps(lines, delimited.first_rows(lines, delimiter)):
        return delimited.read(lines, delimiter)
    return logs.read(lines)


def _check_one_header(lines: Cells) -> None:
    """Refuse a W3C log whose fields change, since a column would then mix different things."""
    rows = np.flatnonzero(mask(pc.starts_with(lines, "#Fields: ")))
    headers = pc.ascii_rtrim_whitespace(lines.take(rows))
    changes = rows[mask(pc.not_equal(headers, headers[0]))]
    if len(changes):
        raise ModelError("", f"the log's fields change at line {changes[0] + 1:,}; split the file there")


def _workbook(data: bytes) -> Table:
    """Read the longest sheet of a workbook."""
    sheets = containers.sheets(data)
    title = max(sheets, key=lambda title: len(sheets[title]), default="")
    rows = (list(map(_cell_text, row[:MAX_COLUMNS])) for row in sheets.get(title, []))
    table = delimited.from_rows(enumerate(rows, 1))
    if len(sheets) > 1:
        table.notes = (f"Of {len(sheets)} sheets, the longest was read: “{title}”.",)
    return table


def _cell_text(cell: Any) -> str:
    if isinstance(cell, datetime) and cell.year in _EXCEL_ZEROS:
        cell -= _EXCEL_ZEROS[cell.year]
    if isinstance(cell, timedelta):
        hours = cell.days * 24 + cell.seconds // 3600
        within_hour = datetime.min + cell % timedelta(hours=1)
        return f"{hours}:{within_hour:%M:%S.%f}"
    return "" if cell is None else str(cell)


def _arrays(data: bytes) -> Table:
    columns = {}
    for name, array in containers.arrays(data).items():
        is_tall = array.ndim == 2 and len(array) > array.shape[1]
        series = np.atleast_2d(array.T if is_tall else array)
        check_rows(series.shape[1], "row")
        dtype = {"M": "datetime64[ns]", "f": "float64"}.get(series.dtype.kind, "int64")
        for i, values in enumerate(series[:MAX_COLUMNS], 1):
            title = f"{name}, column {i}" if len(series) > 1 else name
            columns[title] = Column(pa.array(values.astype(dtype)))
    return Table(named(list(columns), columns.values()))


def _parquet(data: bytes) -> Table:
    """Read a Parquet file in batches. Text stays in its dictionaries until the long cells have been dropped."""
    from pyarrow import parquet

    with containers.reading("Parquet file"):
        about = parquet.read_metadata(io.BytesIO(data))
        check_rows(about.num_rows, "row")
        groups = map(about.row_group, range(about.num_row_groups))
        containers.check_unpacked(sum(group.total_byte_size for group in groups))
        leaves = [leaf.path for leaf in about.schema if not leaf.max_repetition_level][:MAX_COLUMNS]
        file = parquet.ParquetFile(io.BytesIO(data), read_dictionary=leaves)
        chunks: dict[str, list[Cells]] = {}
        size = 0
        for batch in file.iter_batches(_BATCH, columns=leaves, use_threads=False):
            flat = pa.Table.from_batches([batch]).flatten().flatten()
            for name, cells in zip(flat.column_names, flat.columns, strict=True):
                plain = _plain(cells.combine_chunks())
                chunks.setdefault(name, []).append(plain)
                size += plain.nbytes
                containers.check_unpacked(size)
        if not chunks:
            raise ModelError("", "the file holds no rows")
        columns = (_with_unit(joined(parts)) for parts in chunks.values())
        return Table(named(list(chunks), columns))


def _plain(cells: Cells) -> Cells:
    """Convert cells of any Parquet type to numbers, time stamps, durations or text."""
    if pa.types.is_dictionary(cells.type):
        return _plain(cells.dictionary).take(cells.indices)
    if pa.types.is_decimal(cells.type) or pa.types.is_floating(cells.type):
        return cells.cast(pa.float64())
    if pa.types.is_integer(cells.type) or pa.types.is_timestamp(cells.type) or pa.types.is_duration(cells.type):
        return cells
    try:
        return text_cells(cells.cast(pa.string()))
    except pa.ArrowException:
        return pa.nulls(len(cells), pa.string())


def _with_unit(cells: Cells) -> Column:
    if not pa.types.is_duration(cells.type):
        return Column(cells)
    nanoseconds = cells.cast(pa.duration("ns")).cast(pa.int64())
    seconds = pc.divide(nanoseconds.cast(pa.float64(), safe=False), 1e9)
    return Column(seconds, unit="s")
