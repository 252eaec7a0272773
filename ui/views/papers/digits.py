"""Tables that show each published number above the computed one, with the digits that agree marked."""

import html
from decimal import ROUND_DOWN, ROUND_HALF_EVEN, Decimal
from typing import Any, NamedTuple

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from ui.components import layout

_EXACT = 1e-12  # a computed value this close to a printed 0 or 1 differs from it only by rounding error
_PHONE = 40  # the characters that fit across a phone, with two for each gap between columns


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
            return "", f"{self.computed:.{2 if self.printed else 15}g}", ""
        mantissa, letter, power = self.printed.partition("E")
        exact, shown = Decimal(float(self.computed)).scaleb(-int(power or 0)), Decimal(mantissa)
        rounded, cut = (exact.quantize(shown, rule) for rule in (ROUND_HALF_EVEN, ROUND_DOWN))
        is_exact = mantissa in "01"  # a printed 0 or 1 is not a rounded value
        if shown in (rounded, cut) and (not is_exact or abs(exact - shown) < _EXACT):
            return mantissa, "", letter + power
        own = f"{exact:.3g}" if is_exact else f"{rounded:f}".removeprefix("0" if mantissa.startswith(".") else "")
        same = own[: next((i for i, (a, b) in enumerate(zip(own, mantissa, strict=False)) if a != b), 0)]
        same = same if same.strip("-0.") and len(own) == len(mantissa) else ""
        return same, own[len(same) :], letter + power


Row = dict[str, Pair | str]


def show(rows: list[Row], download: str = "", legend: tuple[str, str] = ("printed", "computed")) -> None:
    """Draw the table. `download` names a file to offer, and `legend` says what the upper and lower numbers are."""
    key = f"Above: {legend[0]}. Below: {legend[1]}, with digits that <b>agree</b> and that <u>differ</u>."
    _table(rows, f"<p>{key}</p>")
    if download:
        layout.download(lambda: pd.DataFrame(map(_flat, rows)), download)


def show_frame(frame: pd.DataFrame, download: str) -> None:
    """Draw a table of plain numbers in the same style, and offer it as the file `download`."""
    cells = frame.map(lambda x: "–" if pd.isna(x) else f"{x:.6g}" if isinstance(x, float) else str(x))
    _table([dict(row) for _, row in cells.iterrows()])
    layout.download(lambda: frame, download)


def _table(rows: list[Row], beneath: str = "") -> None:
    """Draw a table of pairs or of texts, with some HTML `beneath` it. If it is too wide for a phone, its rows wrap."""
    head = "".join(f"<th>{html.escape(name)}</th>" for name in rows[0])
    cells = ([f'<td data-heading="{html.escape(name)}">{_cell(row[name])}</td>' for name in row] for row in rows)
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in cells)
    width = sum(2 + max(_width(name), *(_width(row[name]) for row in rows)) for name in rows[0])
    wide = " sq-wide" if width > _PHONE else ""
    st.html(f'<div class="sq-digits{wide}"><table><tr>{head}</tr>{body}</table>{beneath}</div>')


def beside(rows: list[Row], download: str, widths: list[float], gap: Any = "medium") -> DeltaGenerator:
    """Draw the table in the left of two columns with these widths, and return the right one."""
    left, right = st.columns(widths, gap=gap)
    with left:
        show(rows, download)
    return right


def _width(cell: Pair | str) -> int:
    """Return the most characters of a cell that must stand on one line."""
    return max(map(len, cell.split() if isinstance(cell, str) else [cell.printed, "".join(cell.written())]), default=0)


def _cell(cell: Pair | str) -> str:
    if isinstance(cell, str):
        return html.escape(cell)
    same, other, exponent = (part.replace("-", "−") for part in cell.written())
    below = f"<b>{same}</b><u>{other}</u>{exponent}" if cell.comparable and cell.printed else other
    return f"<span>{html.escape(cell.printed.replace('-', '−')) or 'missing'}</span><code>{below}</code>"


def _flat(row: Row) -> dict[str, object]:
    """Split each pair of the row into a printed and a computed column, for download."""
    flat: dict[str, object] = {}
    for name, cell in row.items():
        if isinstance(cell, str):
            flat[name] = cell
        else:
            flat |= {f"{name}, printed": float(cell.printed or "nan"), f"{name}, computed": cell.computed}
    return flat
