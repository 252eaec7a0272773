"""The controls that say how to read a log, and the account of what was understood."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import streamlit as st

from engine import Trace
from engine.core import RATE, SECONDS, TIME, with_unit
from engine.formats import DATE_ORDERS, MEANINGS, TIES, UNIT_SECONDS, AmbiguousTraceError, Understood
from ui.state import logs

from . import layout, text
from .figures import style

_FORMATS = (
    "A text log, CSV, JSON, xlsx, Parquet, pcap or .mat, which may be compressed. It needs a time for each arrival."
)
_TALLIES = {
    "Arrivals": "The arrivals that were read.",
    "Rate": "The mean rate over the whole span, with any nights and pauses.",
    "Span": "From the first arrival to the last.",
    "Clock resolution": "The step of the time stamps. Nothing is known of burstiness below it.",
}
_BINS, _PER_BIN = 150, 20  # of the rate through time: at most so many, with at least so many arrivals on average
_MARKED = f"background-color: {style.translucent(style.BLUE, 0.2)}"


def uploader(label: str, key: str) -> None:
    """Show the uploader of a log."""
    st.file_uploader(label, key=key, on_change=logs.take_upload, args=(key,), help=_FORMATS)


def selectors(log: logs.Log) -> None:
    """Show a menu for each choice that this file leaves open, set to what was guessed."""
    columns, _, choice, read, error = log.attempt()
    open_ones = {*log.given, *(read.guessed if read else ()), error and error.field}

    def menu(
        argument: str, label: str, options: Mapping[str | None, str], now: str | None, hint: str = "Choose"
    ) -> None:
        st.session_state[key := f"log.{argument}"] = now if now in options else None

        def choose() -> None:
            log.choose(argument, st.session_state[key])

        st.selectbox(label, list(options), None, options.__getitem__, key, on_change=choose, placeholder=hint)

    if columns:
        menu("times", "Column of times", {name: name for name in columns}, choice.times)
    if choice.times:
        menu("meaning", "It holds", dict(MEANINGS.items()), choice.meaning)
        label = "Column of counts" if choice.meaning == "counts" else "Column of durations or sizes"
        menu("sizes", label, {name: name for name in columns if name != choice.times}, choice.sizes, "None")
    if choice.sizes and "duration_unit" in open_ones:
        units: dict[str | None, str] = {unit: unit.replace("us", "µs") for unit in UNIT_SECONDS}
        menu("duration_unit", "Unit of the durations", units, choice.duration_unit, "Not given")
    if choice.ties:
        menu("ties", "Equal stamps come from", dict(TIES.items()), choice.ties)
    if "dates" in open_ones:
        orders: dict[str | None, str] = {order: order.replace("-", " ") for order in DATE_ORDERS}
        menu("dates", "Dates are written", orders, log.given.get("dates"))


def problem(log: logs.Log) -> None:
    """Show why the file could not be read, or the question that it raises, above its first rows."""
    error = log.attempt().error
    if isinstance(error, AmbiguousTraceError):
        st.warning(f"**The file reads two ways.** {text.literal(error.cause)}.", icon=":material/help:")
    else:
        st.error(text.literal(str(error)), icon=":material/error:")
    _first_rows(log.attempt().first_rows, {})


def account(log: logs.Log, read: Understood) -> None:
    """Show what was understood: the counts and dates, the first rows, and the rate through time."""
    layout.metrics({name: (read.facts[name], meaning) for name, meaning in _TALLIES.items()}, "tallies")
    others = (f"**{name}:** {text.literal(words)}." for name, words in read.facts.items() if name not in _TALLIES)
    st.caption(" ".join(others))
    if read.remarks:
        st.info(text.literal(" ".join(read.remarks)), icon=":material/info:")
    left, right = st.columns([1.15, 1], gap="medium")
    with left:
        _first_rows(log.attempt().first_rows, read.used)
    with right:
        layout.chart(_rate_figure(read.trace), "rate", "**The rate through time.** Is it what you expect?")


def _first_rows(rows: dict[str, list[str]], used: dict[str, str]) -> None:
    if rows:
        titles = {name: f"{name} → {used[name]}" if name in used else name for name in (*used, *rows) if name in rows}
        frame = pd.DataFrame({title: pd.Series(rows[name]) for name, title in titles.items()})
        marked = [title for name, title in titles.items() if name in used]
        st.dataframe(frame.style.map(lambda _: _MARKED, subset=marked), hide_index=True, row_height=32)
        st.caption("**The first rows.**" + (" The shaded columns were read." if used else ""))


def _rate_figure(trace: Trace) -> style.Figure:
    unit, bins = trace.time_unit, int(np.clip(len(trace) // _PER_BIN, 10, _BINS))
    counts, edges = np.histogram(trace.times, bins)
    factor, shown = text.handy_unit(float(edges[-1]), unit)
    per = unit and next((name for name in ("s", "min", "h") if trace.rate * SECONDS[name] >= SECONDS[unit]), "d")
    rates = counts / np.diff(edges) * (SECONDS[per] / SECONDS[unit] if per and unit else 1)
    line = style.line("Rate", edges * factor, np.append(rates, rates[-1]), style.ORANGE, shape="hv")
    line |= {"fill": "tozeroy", "fillcolor": style.translucent(style.ORANGE, 0.2), "showlegend": False}
    x, y = (
        {"title": with_unit("Time since the first arrival", TIME, shown)},
        {"title": with_unit("Arrivals", RATE, per)},
    )
    return style.figure([line], 195, x, y | {"rangemode": "tozero"})
