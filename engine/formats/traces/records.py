"""Reading of JSON and JSON Lines. Nested keys become columns with dotted names, and numbers keep their digits."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.json

from ...core import ModelError
from .table import (
    CHUNK,
    MAX_CELL,
    MAX_COLUMNS,
    Cells,
    Column,
    Table,
    as_file,
    check_rows,
    joined,
    matches,
    named,
    sample_rows,
    text_cells,
)

_Path = tuple[str | int, ...]
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
_BEGINS_AS_JSON = re.compile(r'\s*(?:\[\s*)*\{\s*"|\s*\[\s*[-0-9"\[]')
_OBJECT_ON_A_LINE = re.compile(r"\s*\{[^\n]*\}[ \t\r]*\n\s*\S")
_NOT_SPACE = re.compile(r"\S")
_OPENING = r'(?:\{(?=\s*")|\[(?=\s*[\[{]))'
_DOCUMENT = re.compile(rf"(?:\A\s*|\n){_OPENING}")
_NEXT_DOCUMENT = re.compile(rf"\s*{_OPENING}")
_MOST_DAMAGED = 20  # documents that are passed over; each takes a pass through the text to report
_DEPTH = 5  # keys that are nested more deeply are not looked at
_PROBES = 50  # records of each chunk from which its keys are taken


def read_document(content: str) -> Table | None:
    """Read the longest list in a JSON document, or a series of documents. Return None for any other text."""
    if not _BEGINS_AS_JSON.match(content) or _OBJECT_ON_A_LINE.match(content):
        return None
    decoded = documents(content)
    if decoded is None:
        return None
    whole = decoded[0] if len(decoded) == 1 else decoded
    return table_of(_records_in(whole, _DEPTH))


def documents(content: str) -> list[Any] | None:
    """Decode a series of JSON documents. Return None for text that is not JSON."""
    decoded = []
    start = _NOT_SPACE.search(content)
    try:
        while start:
            document, end = _DECODER.raw_decode(content, start.start())
            decoded.append(document)
            start = _NOT_SPACE.search(content, end)
    except (ValueError, RecursionError) as error:
        if not re.match(r"[\s\[]*\{", content):
            return None  # such as a log whose lines begin with a date in brackets
        raise _damaged(error) from None
    return decoded


def documents_among_text(content: str) -> tuple[list[Any], bool]:
    """Decode the JSON documents that begin lines, as on a console. Return them, and whether there is nothing else."""
    decoded = []
    end = 0
    failures = 0
    is_whole = True
    start = _DOCUMENT.search(content)
    while start:
        place = start.end() - 1
        is_whole = is_whole and not content[end:place].strip()
        try:
            document, end = _DECODER.raw_decode(content, place)
            decoded.append(document)
            start = _NEXT_DOCUMENT.match(content, end) or _DOCUMENT.search(content, end)
        except (ValueError, RecursionError) as error:
            failures += 1
            if failures > _MOST_DAMAGED or (is_whole and not decoded):
                raise _damaged(error) from None
            is_whole = False
            start = _DOCUMENT.search(content, place + 1)
    return decoded, is_whole and not content[end:].strip()


def _damaged(error: Exception) -> ModelError:
    where = f" at line {error.lineno:,}: {error.msg}" if isinstance(error, json.JSONDecodeError) else ""
    return ModelError("", f"the JSON is damaged or truncated{where}")


def table_of(records: list[Any]) -> Table:
    """Return the table of some records."""
    check_rows(len(records), "record")
    return Table(_columns(_chunks(records)), "record")


def _chunks(items: Any) -> Iterator[Any]:
    return (items[first : first + CHUNK] for first in range(0, len(items), CHUNK))


def read_lines(lines: Cells) -> Table | None:
    """Read JSON Lines, or return None if most lines are not JSON objects."""
    rows = np.flatnonzero(matches(lines, r"\S"))
    sample = lines.take(rows[sample_rows(len(rows))])
    if matches(sample, r'^\s*\{\s*"').sum() <= len(sample) / 2:
        return None
    columns = _of_one_type(lines.take(rows))
    if not columns:
        columns = _columns(_decoded(lines.take(chunk).to_pylist()) for chunk in _chunks(rows))
    return Table(columns, "line", rows + 1, lines=lines)


def _of_one_type(lines: Cells) -> dict[str, Column] | None:
    """Read by pyarrow's parser, which is quick. Return None if a line is damaged, or a key's values differ in type."""
    with suppress(ValueError, RecursionError, pa.ArrowException):
        sample = lines.take(sample_rows(len(lines))).to_pylist()
        schema = pa.schema(_type_of(list(map(json.loads, sample)), _DEPTH))
        options = pyarrow.json.ParseOptions(schema, unexpected_field_behavior="ignore")
        parsed = pyarrow.json.read_json(as_file(lines), pyarrow.json.ReadOptions(use_threads=False), options)
        if len(parsed) != len(lines):
            return None
        for _ in range(_DEPTH):
            parsed = parsed.flatten()
        return named(parsed.column_names, map(_parsed_column, parsed.columns))
    return None


def _parsed_column(chunks: Any) -> Column:
    cells = chunks.combine_chunks()
    return Column(text_cells(cells) if pa.types.is_string(cells.type) else cells)


def _type_of(values: list[Any], depth: int) -> Any:
    """Return the pyarrow type of a key with these values, which has no fields if they are not numbers or text."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds and kinds <= {int, float, str}:
        if str in kinds:
            return pa.string()
        return pa.float64() if float in kinds else pa.int64()
    records = [value for value in values if type(value) is dict] if depth else []
    keys = list(dict.fromkeys(chain.from_iterable(records)))
    fields = {}
    for key in keys[:MAX_COLUMNS]:
        kind = _type_of([record[key] for record in records if key in record], depth - 1)
        if kind != pa.struct([]):
            fields[key] = kind
    return pa.struct(fields)


def _decoded(lines: list[str]) -> list[Any]:
    """Decode one record from each line, or None from a damaged one. All at once is the quicker way."""
    with suppress(ValueError, RecursionError):
        records = _DECODER.decode(f"[{','.join(lines)}]")
        if len(records) == len(lines):
            return records
    records = [None] * len(lines)
    for index, line in enumerate(lines):
        with suppress(ValueError, RecursionError):
            records[index] = _DECODER.decode(line.rstrip().removesuffix(","))
    return records


def _records_in(value: Any, depth: int) -> list[Any]:
    """Return the longest list of records in a value. A dictionary of equally long columns counts as one."""
    if isinstance(value, list):
        inner = _records_in(value[0], depth - 1) if value and depth else []
        return inner if len(inner) > max(len(value), MAX_COLUMNS) else value
    if not isinstance(value, dict) or not depth:
        return []
    if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):  # as pandas can write it
        names = list(map(str, value["columns"]))
        return [dict(zip(names, row, strict=False)) if isinstance(row, list) else row for row in value["data"]]
    if len(value) > MAX_COLUMNS:  # the keys are ids
        return list(value.values())
    lists = {key: _records_in(item, depth - 1) for key, item in value.items()}
    longest = max(lists.values(), key=len, default=[])
    if not longest or isinstance(longest[0], dict | list):
        return longest
    columns = {key: items for key, items in lists.items() if len(items) == len(longest)}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _columns(chunks: Iterable[list[Any]]) -> dict[str, Column]:
    parts_by_path: dict[_Path, list[Cells]] = {}
    count = 0
    for records in chunks:
        stride = max(len(records) // _PROBES, 1)
        for record in records[::stride]:
            for path in _paths(record, _DEPTH):
                if path not in parts_by_path and len(parts_by_path) < MAX_COLUMNS:
                    parts_by_path[path] = [pa.nulls(count, pa.string())]
        for path, parts in parts_by_path.items():
            parts.append(_cells(records, path))
        count += len(records)
    names = list(map(_column_name, parts_by_path))
    return named(names, (Column(joined(parts)) for parts in parts_by_path.values()))


def _column_name(path: _Path) -> str:
    """Join the keys with dots. A column that is reached only through lists has no name."""
    if not any(isinstance(key, str) for key in path):
        return ""
    name = ".".join(map(str, path))
    return name.encode(errors="replace").decode()[-MAX_CELL:]


def _paths(value: Any, depth: int) -> Iterator[_Path]:
    """Yield the keys that lead to each number or text in a record. Only a record that is itself a list is indexed."""
    members: Iterable[tuple[str | int, Any]] = ()
    if isinstance(value, str):
        yield ()
    elif isinstance(value, dict) and depth:
        members = value.items()
    elif isinstance(value, list) and depth == _DEPTH:
        members = enumerate(value[:MAX_COLUMNS])
    for key, item in members:
        for path in _paths(item, depth - 1):
            yield (key, *path)


def _cells(values: list[Any], path: _Path) -> Cells:
    for key in path:
        if isinstance(key, str):
            values = [value.get(key) if type(value) is dict else None for value in values]
        else:
            values = [value[key] if type(value) is list and key < len(value) else None for value in values]
    try:
        return text_cells(pa.array(values, pa.string()))
    except (pa.ArrowException, UnicodeError):  # a value of another type, or half of a surrogate pair
        texts = [value.encode(errors="replace") if type(value) is str else None for value in values]
        return text_cells(pa.array(texts, pa.string()))
