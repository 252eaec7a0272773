"""Which rows are arrivals: those with certain values, or the first of each case."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...core import Array, ModelError, counted
from . import names
from .columns import Columns
from .table import Cells, Table, mask

EVERY_ROW = "none"  # as the column of cases
_FIRST_ROWS = 20_000  # cases are looked for in so many rows
_LISTED = 8  # values that a message names
_MOST_CASES = 0.8  # with more cases than this for each row, the ids hardly repeat
_LEAST_CASES = 20
_MOST_EVENTS = 200  # a column with more different values does not name the steps of a process
_EXACT_DIGITS = 15  # a double holds any whole number of so many digits
_DISTINCT_EVENTS = 0.5  # empirical: the share of a case's rows that have different names, since some steps repeat
_SAME_BEGINNING = 0.4  # empirical: the share of the cases that begin with the same event


def kept(table: Table, where: Mapping[str, Any]) -> Table:
    """Return the rows in which each of these columns has its value."""
    if not isinstance(where, Mapping):
        raise ModelError("where", 'must map columns to values, as in {"status": 200}')
    for given, value in where.items():
        name = table.find("where", str(given))
        cells = table.columns[name].cells().cast(pa.string())
        is_kept = mask(pc.is_in(cells, pa.array(_spellings(value))))
        if not is_kept.any():
            known = ", ".join(pc.unique(cells).drop_null()[:_LISTED].to_pylist())
            raise ModelError(
                "where", f"no {table.noun} has {str(value)[:40]!r} in “{name}”, whose values include {known}"
            )
        if any(len(column.source) != len(cells) for column in table.columns.values()):
            raise ModelError("where", "needs columns of one length")
        note = f"Only the {counted(int(is_kept.sum()), table.noun)} with {value} in “{name}” were kept."
        table = table.take(np.flatnonzero(is_kept), note)
    return table


def first_of_each(table: Table, case: str, rows: Array) -> Array:
    """Return the places among `rows` at which each value of the column `case` first occurs."""
    cells = table.columns[case].cells()
    if rows.max() >= len(cells):
        raise ModelError("case", "must have a value for each time")
    codes, firsts = np.unique(_codes(cells)[rows], return_index=True)
    if codes[-1] < 0:
        raise ModelError("case", f"“{case}” is empty")
    return np.sort(firsts[codes >= 0])


def likely_case(columns: Columns) -> tuple[str, str] | None:
    """Return a column of ids that repeat, with the column of the different events that each has, if there are such."""
    table = columns.table
    ids = [name for name in table.columns if names.says(name, names.CASE) and not names.says(name, names.EVENT)]
    events = [name for name in table.columns if names.says(name, names.EVENT) and name not in columns.kinds]
    if not (ids and events):
        return None
    first = np.arange(min(*columns.lengths.values(), _FIRST_ROWS))
    codes = {name: _codes(table.columns[name].cells(first)) for name in ids + events}
    for case, event in product(ids, events):
        if _are_steps(codes[case], codes[event]):
            return case, event
    return None


def _are_steps(cases: Array, events: Array) -> bool:
    """Return whether the rows of each case look like its steps: mostly different, and beginning alike."""
    is_known = (cases >= 0) & (events >= 0)
    cases = cases[is_known]
    events = events[is_known]
    _, firsts = np.unique(cases, return_index=True)
    if not _LEAST_CASES <= len(firsts) <= _MOST_CASES * len(cases):
        return False
    if not 0 < events.max() < _MOST_EVENTS:
        return False
    distinct_steps = len(np.unique(cases * _MOST_EVENTS + events))
    are_different = distinct_steps >= _DISTINCT_EVENTS * len(cases) and distinct_steps * _MOST_CASES >= len(firsts)
    beginnings = np.bincount(events[firsts])
    share_of_beginnings = beginnings.max() / len(firsts)
    share_of_later_rows = np.mean(np.delete(events, firsts) == beginnings.argmax())
    begin_alike = share_of_beginnings >= _SAME_BEGINNING and share_of_later_rows < share_of_beginnings / 2
    return bool(are_different and begin_alike)


def _codes(cells: Cells) -> Array:
    """Number the distinct values from 0. An empty cell gets −1."""
    return cells.dictionary_encode().indices.fill_null(-1).to_numpy().astype(np.int64)


def _spellings(value: object) -> list[str]:
    """Return the texts that a cell with this value may have."""
    text = str(value).strip()
    spellings = [text, text.lower(), text.upper()] if isinstance(value, bool) else [text]
    with suppress(ValueError):
        number = float(text)
        if number.is_integer() and len(text) <= _EXACT_DIGITS:
            spellings += [f"{number:.0f}", f"{number:.1f}"]
    return spellings
