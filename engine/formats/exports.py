"""Export of tables as CSV and as Excel workbooks, such that no spreadsheet takes their text for a formula."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

_FORMULA = re.compile(r"\s*[-=+@＝＋－＠]|[\t\r]")
_NUMBER = re.compile(r"-[0-9.]+(?:e[-+][0-9]+)?(?:(?: [-+] [0-9.]+(?:e[-+][0-9]+)?)?i)?")
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def as_csv(header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> str:
    """Write a table as CSV. NaN is left empty, and text that looks like a formula gets a leading apostrophe."""

    def cell(value: Any) -> Any:
        if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
            return "'" + value
        return "" if isinstance(value, float) and math.isnan(value) else value

    file = io.StringIO()
    csv.writer(file).writerows(map(cell, row) for row in chain([header], rows))
    return file.getvalue()


def as_xlsx(header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> bytes:
    """Write a table as an .xlsx workbook. NaN is left empty, and strings and infinities are stored as text."""
    import openpyxl  # it is slow to import, and seldom needed

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("spectralq")

    def cell(value: Any) -> Any:
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        if not isinstance(value, str):
            return value
        text = openpyxl.cell.WriteOnlyCell(sheet, _CONTROL.sub(" ", value))
        text.data_type = "s"
        return text

    for row in chain([header], rows):
        sheet.append([*map(cell, row)])
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
