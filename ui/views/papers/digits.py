"""Tables that show each published number above the computed one, with the digits that agree marked."""

import html
from decimal import ROUND_DOWN, ROUND_HALF_EVEN, Decimal
from typing import Any, NamedTuple

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from ui.components import layout

_ROUNDING_ERROR = 1e-12  # a computed value this close to a printed 0 or 1 differs from it only by rounding error
_PHONE_WIDTH = 40  # the characters that fit across a phone, with two for each gap between columns


class Pair(NamedTuple):
    """A number as printed in a paper, and the value computed here.

    `printed` is empty if the paper omits the number. `comparable` is false if the digits cannot be expected to agree,
    because the number is rounding error or comes from a random experiment.
    """

    printed: str
    computed: float
    comparable: bool = True

    def written(self) -> tuple[str, str, str]:
        """Format the computed number like the printed one, as (digits that agree, digits that differ, exponent).

        All digits agree if the printed number is the computed one, either rounded or truncated.
        """
        if not (self.printed and self.comparable):
            precision = 2 if self.printed else 15
            return "", f"{self.computed:.{precision}g}", ""
        mantissa, letter, power = self.printed.partition("E")
        exponent = letter + power
        printed = Decimal(mantissa)
        computed = Decimal(float(self.computed)).scaleb(-int(power or 0))
        rounded = computed.quantize(printed, ROUND_HALF_EVEN)
        truncated = computed.quantize(printed, ROUND_DOWN)
        is_exact = mantissa in "01"  # a printed 0 or 1 is not a rounded value
        is_near_enough = not is_exact or abs(computed - printed) < _ROUNDING_ERROR
        if printed in (rounded, truncated) and is_near_enough:
            return mantissa, "", exponent
        own_mantissa = f"{computed:.3g}" if is_exact else f"{rounded:f}"
        if mantissa.startswith("."):
            own_mantissa = own_mantissa.removeprefix("0")
        agreeing = _agreeing_digits(own_mantissa, mantissa)
        return agreeing, own_mantissa[len(agreeing) :], exponent


def _agreeing_digits(computed: str, printed: str) -> str:
    """Return what precedes the first difference of two numbers of equal length, if it has a significant digit."""
    if len(computed) != len(printed):
        return ""
    differences = (place for place in range(len(printed)) if computed[place] != printed[place])
    beginning = computed[: next(differences, 0)]
    return beginning if beginning.strip("-0.") else ""


Row = dict[str, Pair | str]


def show(rows: list[Row], download: str = "", legend: tuple[str, str] = ("printed", "computed")) -> None:
    """Draw the table. `download` names a file to offer, and `legend` says what the upper and lower numbers are."""
    key = f"Above: {legend[0]}. Below: {legend[1]}"
    if any(isinstance(cell, Pair) and cell.comparable for row in rows for cell in row.values()):
        key += ", with digits that <b>agree</b> and that <u>differ</u>"
    _table(rows, f"<p>{key}.</p>")
    if download:
        layout.download(lambda: pd.DataFrame(map(_flat, rows)), download)


def show_frame(frame: pd.DataFrame, download: str) -> None:
    """Draw a table of plain numbers in the same style, and offer it as the file `download`."""
    cells = frame.map(_plain_cell)
    _table([dict(row) for _, row in cells.iterrows()])
    layout.download(lambda: frame, download)


def _table(rows: list[Row], beneath: str = "") -> None:
    """Draw a table of pairs or of texts, with some HTML `beneath` it. If it is too wide for a phone, its rows wrap."""
    head = "".join(f"<th>{html.escape(name)}</th>" for name in rows[0])
    body = "".join(map(_row, rows))
    width = sum(2 + _column_width(name, rows) for name in rows[0])
    wide = " sq-wide" if width > _PHONE_WIDTH else ""
    st.html(f'<div class="sq-digits{wide}"><table><tr>{head}</tr>{body}</table>{beneath}</div>')


def beside(rows: list[Row], download: str, widths: list[float], gap: Any = "medium") -> DeltaGenerator:
    """Draw the table in the left of two columns with these widths, and return the right one."""
    left, right = st.columns(widths, gap=gap)
    with left:
        show(rows, download)
    return right


def _width(cell: Pair | str) -> int:
    """Return the most characters of a cell that must stand on one line."""
    unbroken = cell.split() if isinstance(cell, str) else [cell.printed, "".join(cell.written())]
    return max(map(len, unbroken), default=0)


def _column_width(name: str, rows: list[Row]) -> int:
    widths = [_width(row[name]) for row in rows]
    return max(_width(name), *widths)


def _row(row: Row) -> str:
    cells = [f'<td data-heading="{html.escape(name)}">{_cell(cell)}</td>' for name, cell in row.items()]
    return f"<tr>{''.join(cells)}</tr>"


def _cell(cell: Pair | str) -> str:
    if isinstance(cell, str):
        return html.escape(cell)
    agreeing, differing, exponent = cell.written()
    above = html.escape(cell.printed) or "missing"
    below = f"<b>{agreeing}</b><u>{differing}</u>{exponent}" if cell.comparable and cell.printed else differing
    return f"<span>{above}</span><code>{below}</code>".replace("-", "−")


def _plain_cell(value: object) -> str:
    if pd.isna(value):
        return "–"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _flat(row: Row) -> dict[str, object]:
    """Split each pair of the row into a printed and a computed column, for download."""
    flat: dict[str, object] = {}
    for name, cell in row.items():
        if isinstance(cell, str):
            flat[name] = cell
        else:
            flat |= {f"{name}, printed": float(cell.printed or "nan"), f"{name}, computed": cell.computed}
    return flat
