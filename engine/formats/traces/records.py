"""Reading of JSON and JSON Lines. Nested keys become columns with dotted names, and numbers keep their digits."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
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
_SPACE = re.compile(r"\s*")
_OPENING = r'(?:\{(?=\s*")|\[(?=\s*[\[{]))'
_DOCUMENT = re.compile(rf"(?:\A\s*|\n){_OPENING}")
_NEXT_DOCUMENT = re.compile(rf"\s*{_OPENING}")
_MOST_DAMAGED = 20  # documents that are passed over; each takes a pass through the text to report
_DEPTH = 5  # of the keys that are looked at
_PROBES = 50  # records of each chunk from which its keys are taken


def read_document(content: str) -> Table | None:
    """Read the longest list in a JSON document, or a series of documents. Return None for any other text."""
    if not _BEGINS_AS_JSON.match(content) or _OBJECT_ON_A_LINE.match(content):
        return None
    found = documents(content)
    return None if found is None else table_of(_records_in(found[0] if len(found) == 1 else found, _DEPTH))


def documents(content: str) -> list[Any] | None:
    """Decode a series of JSON documents. Return None for text that is not JSON."""
    found, place = [], len(content) - len(content.lstrip())
    try:
        while place < len(content):
            document, end = _DECODER.raw_decode(content, place)
            found.append(document)
            place = space.end() if (space := _SPACE.match(content, end)) else end
    except (ValueError, RecursionError) as error:
        if not re.match(r"[\s\[]*\{", content):
            return None  # such as a log whose lines begin with a date in brackets
        raise _damaged(error) from None
    return found


def documents_among_text(content: str) -> tuple[list[Any], bool]:
    """Decode the JSON documents that begin lines, as on a console. Return them, and whether there is nothing else."""
    found = []
    end = failures = 0
    is_whole = True
    start = _DOCUMENT.search(content)
    while start:
        place = start.end() - 1
        is_whole = is_whole and not content[end:place].strip()
        try:
            document, end = _DECODER.raw_decode(content, place)
            found.append(document)
            start = _NEXT_DOCUMENT.match(content, end) or _DOCUMENT.search(content, end)
        except (ValueError, RecursionError) as error:
            failures += 1
            if failures > _MOST_DAMAGED or (is_whole and not found):
                raise _damaged(error) from None
            is_whole = False
            start = _DOCUMENT.search(content, place + 1)
    return found, is_whole and not content[end:].strip()


def _damaged(error: Exception) -> ModelError:
    where = f" at line {error.lineno:,}: {error.msg}" if isinstance(error, json.JSONDecodeError) else ""
    return ModelError("", f"the JSON is damaged or truncated{where}")


def table_of(found: list[Any]) -> Table:
    """Return the table of some records."""
    check_rows(len(found), "record")
    return Table(_columns(found[first : first + CHUNK] for first in range(0, len(found), CHUNK)), "record")


def read_lines(lines: Cells) -> Table | None:
    """Read JSON Lines, or return None if most lines are not JSON objects."""
    rows = np.flatnonzero(matches(lines, r"\S"))
    if matches(lines.take(rows[sample_rows(len(rows))]), r'^\s*\{\s*"').sum() <= len(sample_rows(len(rows))) / 2:
        return None
    columns = _of_one_type(lines.take(rows)) or _columns(
        _decoded(lines.take(rows[first : first + CHUNK]).to_pylist()) for first in range(0, len(rows), CHUNK)
    )
    return Table(columns, "line", rows + 1, lines=lines)


def _of_one_type(lines: Cells) -> dict[str, Column] | None:
    """Read by pyarrow's parser, which is quick. Return None if a line is damaged, or a key's values differ in type."""
    with suppress(ValueError, RecursionError, pa.ArrowException):
        sample = list(map(json.loads, lines.take(sample_rows(len(lines))).to_pylist()))
        options = pyarrow.json.ParseOptions(pa.schema(_type_of(sample, _DEPTH)), unexpected_field_behavior="ignore")
        found = pyarrow.json.read_json(as_file(lines), pyarrow.json.ReadOptions(use_threads=False), options)
        for _ in range(_DEPTH):
            found = found.flatten()
        cells = (column.combine_chunks() for column in found.columns)
        columns = (Column(text_cells(one) if pa.types.is_string(one.type) else one) for one in cells)
        return named(found.column_names, columns) if len(found) == len(lines) else None
    return None


def _type_of(values: list[Any], depth: int) -> Any:
    """Return the pyarrow type of a key with these values, which has no fields if they are not numbers or text."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds and kinds <= {int, float, str}:
        return pa.string() if str in kinds else pa.float64() if float in kinds else pa.int64()
    records = [value for value in values if type(value) is dict and depth]
    keys = list(dict.fromkeys(key for record in records for key in record))[:MAX_COLUMNS]
    fields = {key: _type_of([record[key] for record in records if key in record], depth - 1) for key in keys}
    return pa.struct({key: kind for key, kind in fields.items() if kind != pa.struct([])})


def _decoded(lines: list[str]) -> list[Any]:
    """Decode one record from each line, or None from a damaged one. All at once is the quicker way."""
    with suppress(ValueError, RecursionError):
        if len(found := _DECODER.decode(f"[{','.join(lines)}]")) == len(lines):
            return found
    found = [None] * len(lines)
    for index, line in enumerate(lines):
        with suppress(ValueError, RecursionError):
            found[index] = _DECODER.decode(line.rstrip().removesuffix(","))
    return found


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
    found: dict[_Path, list[Cells]] = {}
    count = 0
    for records in chunks:
        for record in records[:: max(len(records) // _PROBES, 1)]:
            for path in _paths(record, _DEPTH):
                if path not in found and len(found) < MAX_COLUMNS:
                    found[path] = [pa.nulls(count, pa.string())]
        for path, parts in found.items():
            parts.append(_cells(records, path))
        count += len(records)
    names = [".".join(map(str, path)) if any(isinstance(key, str) for key in path) else "" for path in found]
    names = [name.encode(errors="replace").decode()[-MAX_CELL:] for name in names]
    return named(names, (Column(joined(parts)) for parts in found.values()))


def _paths(value: Any, depth: int) -> Iterator[_Path]:
    """Yield the keys that lead to each number or text in a record. Only a record that is itself a list is indexed."""
    if isinstance(value, str):
        yield ()
    elif depth and (isinstance(value, dict) or (isinstance(value, list) and depth == _DEPTH)):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value[:MAX_COLUMNS]):
            yield from ((key, *path) for path in _paths(item, depth - 1))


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
