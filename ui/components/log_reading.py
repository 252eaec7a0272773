"""The controls that say how to read a log, and the account of what was understood."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from engine import Trace
from engine.core import RATE, SECONDS, TIME, UNIT_NAMES, with_unit
from engine.formats import DATE_ORDERS, MEANINGS, STAMPS, TIES, AmbiguousTraceError, Understood
from ui.state import draft, logs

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
_UNITS = {"ns": "nanoseconds"} | {unit: f"{name}s" for unit, name in UNIT_NAMES.items()}
_FEWEST_BINS = 10  # of the rate through time
_MOST_BINS = 150
_PER_BIN = 20  # between those limits, a bin has so many arrivals on average
_MARKED = f"background-color: {style.translucent(style.BLUE, 0.2)}"


def uploader(label: str, key: str) -> None:
    """Show the uploader of a log."""
    st.file_uploader(label, key=key, on_change=logs.take_upload, args=(key,), help=_FORMATS)


def selectors(log: logs.Log, *, but: str = "") -> None:
    """Show a menu for each choice that this file leaves open, set to what was guessed. One may stand elsewhere."""
    columns, first_rows, choice, read, error, _ = log.attempt()
    open_ones = set(log.given)
    if read:
        open_ones.update(read.guessed)
    if error:
        open_ones.add(error.field)
    has_rows = choice.times and choice.meaning == "stamps"
    has_sizes = has_rows and choice.sizes
    may_have_durations = read and not read.timed and (read.unsettled or has_sizes)
    is_shown = {
        "times": columns,
        "meaning": choice.times,
        "sizes": choice.times,
        "duration_unit": "duration_unit" in open_ones or may_have_durations,
        "stamps": has_rows and (choice.durations or "stamps" in open_ones),
        "ties": choice.ties,
        "dates": "dates" in open_ones,
    }
    for argument, shown in is_shown.items():
        if shown and argument != but:
            menu(log, argument)
    if first_rows or log.given.get("where"):
        with st.popover("Which rows count", icon=":material/filter_list:", type="tertiary"):
            _where(log)
            if has_rows and but != "case":
                menu(log, "case")


def menu(log: logs.Log, argument: str) -> None:
    """Show the menu of one argument of `load_trace`."""
    columns, first_rows, choice, read, *_ = log.attempt()
    others = {name: name for name in columns if name != choice.times}
    cases = {"none": "Each row"} | {name: f"Each value of {name}" for name in first_rows}
    sizes_label = "Column of counts" if choice.meaning == "counts" else "Column of durations or sizes"
    date_orders = {order: order.replace("-", " ") for order in DATE_ORDERS}
    menus: dict[str, tuple[str, Mapping[str, str], str]] = {
        "times": ("Column of times", {name: name for name in columns}, "Choose"),
        "meaning": ("It holds", MEANINGS, "Choose"),
        "sizes": (sizes_label, others, "None"),
        "duration_unit": ("Unit of the durations", _UNITS, "Not given"),
        "stamps": ("A stamp marks", STAMPS, STAMPS["start"] if read else "Choose"),
        "ties": ("Equal stamps come from", TIES, "Choose"),
        "dates": ("Dates are written", date_orders, "Choose"),
        "case": ("One arrival for", cases, "Each row" if read else "Choose"),
    }
    label, options, hint = menus[argument]
    chosen = getattr(choice, argument, log.given.get(argument))
    shown = chosen if chosen in options else None
    look = draft.tie(f"log.{argument}", shown, partial(_choose, argument), dict(options))
    st.selectbox(label, list(options), None, options.__getitem__, placeholder=hint, **look)


def problem(log: logs.Log) -> None:
    """Show why the file could not be read, or the question that it raises, above its first rows."""
    error = log.attempt().error
    if isinstance(error, AmbiguousTraceError):
        st.warning(f"**The file reads two ways.** {text.literal(_sentence(error.cause))}", icon=":material/help:")
        menu(log, error.field)
    else:
        st.error(text.literal(str(error)), icon=":material/error:")
    show_first_rows(log.attempt().first_rows, {})


def asked_argument(log: logs.Log) -> str:
    """Return the argument whose menu `problem` shows, if any."""
    error = log.attempt().error
    return error.field if isinstance(error, AmbiguousTraceError) else ""


def _sentence(cause: str) -> str:
    return f"{text.capitalised(cause)}."


def _choose(argument: str, value: object) -> None:
    logs.current().choose(argument, value)


def _where(log: logs.Log) -> None:
    """Show a menu of the conditions on a column with few values. The rows that are left have only the chosen one."""
    chosen = log.given.get("where")
    pairs = list(chosen.items())[:1] if chosen else _columns_and_values(log)
    conditions = {f"{column} is {value}": {column: value} for column, value in pairs}

    def keep(condition: str | None) -> None:
        _choose("where", conditions.get(condition or ""))

    shown = next(iter(conditions)) if chosen else None
    look = draft.tie("log.where", shown, keep, list(conditions))
    st.selectbox("Keep only the rows in which", list(conditions), None, placeholder="Keep all", **look)


def _columns_and_values(log: logs.Log) -> list[tuple[str, str]]:
    """Return each column and value that would keep some of the rows, but not all."""
    pairs = []
    for column, values in log.attempt().values.items():
        if len(values) > 1:
            pairs += [(column, value) for value in values]
    return pairs


def account(log: logs.Log, read: Understood) -> None:
    """Show what was understood: the counts and dates, the first rows, and the rate through time."""
    tallies = {name: (read.facts[name], meaning) for name, meaning in _TALLIES.items()}
    layout.metrics(tallies, "tallies")
    others = (f"**{name}:** {text.literal(words)}." for name, words in read.facts.items() if name not in _TALLIES)
    st.caption(" ".join(others))
    if read.remarks:
        st.info(text.literal(" ".join(read.remarks)), icon=":material/info:")
    left, right = st.columns([1.15, 1], gap="medium")
    with left:
        show_first_rows(log.attempt().first_rows, read.used)
    with right:
        layout.chart(_rate_figure(read.trace), "rate", "**The rate through time.** Is it what you expect?")


def show_first_rows(rows: dict[str, list[str]], used: dict[str, str]) -> None:
    """Show the first rows, with the columns that were `used` first and shaded."""
    if not rows:
        return
    titles = {name: f"{name} → {role}" for name, role in used.items() if name in rows}
    marked = list(titles.values())
    titles |= {name: name for name in rows if name not in used}
    frame = pd.DataFrame({title: pd.Series(rows[name]) for name, title in titles.items()})
    st.dataframe(frame.style.map(lambda _: _MARKED, subset=marked), hide_index=True, row_height=32)
    st.caption("**The first rows.** The shaded columns were read." if used else "**The first rows.**")


def _rate_figure(trace: Trace) -> style.Figure:
    bins = int(np.clip(len(trace) // _PER_BIN, _FEWEST_BINS, _MOST_BINS))
    counts, edges = np.histogram(trace.times, bins)
    time_factor, time_unit = text.handy_unit(float(edges[-1]), trace.time_unit)
    rate_factor, rate_unit = _handy_rate_unit(trace.rate, trace.time_unit)
    rates = counts / np.diff(edges) * rate_factor
    line = style.line("Rate", edges * time_factor, np.append(rates, rates[-1]), style.ORANGE, shape="hv")
    line |= {"fill": "tozeroy", "fillcolor": style.translucent(style.ORANGE, 0.2), "showlegend": False}
    x = {"title": with_unit("Time since the first arrival", TIME, time_unit)}
    y = {"title": with_unit("Arrivals", RATE, rate_unit), "rangemode": "tozero"}
    return style.figure([line], 195, x, y)


def _handy_rate_unit(rate: float, unit: str | None) -> tuple[float, str | None]:
    """Return a factor, and the unit to which it converts a rate: the shortest that holds an arrival, or else a day."""
    if not unit:
        return 1.0, unit
    long_enough = (name for name in ("s", "min", "h") if rate * SECONDS[name] >= SECONDS[unit])
    handy = next(long_enough, "d")
    return SECONDS[handy] / SECONDS[unit], handy
