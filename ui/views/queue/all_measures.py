"""One table of all the measures that course exercises ask of a queue."""

import math
from functools import partial
from typing import NamedTuple

import pandas as pd
import streamlit as st

from engine import Queue
from engine.core import RATE, TIME, Measure, symbol
from engine.queues import QueueSolution
from engine.studies import as_reported
from ui.components import answers, layout, text

TITLE = "All measures"
_PERCENTS = (90, 99)


class _Row(NamedTuple):
    """A measure with its words, its symbol in the textbooks, and what it counts if that is not a time or a rate."""

    name: str
    label: str
    symbol: str = ""
    counts: str = ""
    percent: float | None = None


_ROWS = (
    _Row("mean_number", "Mean number in system", "L", "customers"),
    _Row("mean_waiting_number", "Mean number waiting", "Lq", "customers"),
    _Row("mean_sojourn", "Mean response time", "W"),
    _Row("mean_wait", "Mean wait", "Wq"),
    _Row("wait_probability", "Probability of waiting", "P(wait > 0)", "of the admitted customers"),
    _Row("loss", "Fraction lost", "P(loss)", "of all customers"),
    _Row("abandonment", "Fraction who abandon", "P(abandon)", "of all customers"),
    _Row("throughput", "Throughput", "X"),
    _Row("utilisation", "Utilisation", "U", "of a server's time"),
    _Row("mean_busy_period", "Mean busy period", "E[B]"),
    _Row("start_rate", "Starts of the server"),
    *(_Row("wait_percentile", f"{percent}th percentile of wait", percent=percent) for percent in _PERCENTS),
    *(_Row("sojourn_percentile", f"{percent}th percentile of response time", percent=percent) for percent in _PERCENTS),
    _Row("number_percentile", "99th percentile of number", counts="customers", percent=99),
    _Row("z0", "Decay rate", "z₀", "per customer"),
)


def measures(model: Queue) -> dict[str, Measure]:
    """Return the table's measures by their labels. One that cannot apply to this queue is left out."""
    offered = {measure.name for measure in model.offered_measures()} | {"loss", "abandonment"}
    if model.is_always_stable:
        offered.discard("z0")
    by_label = {}
    for row in _ROWS:
        if row.name in offered:
            measure = model.measures[row.name]
            by_label[row.label] = measure if row.percent is None else measure.at(row.percent)
    return by_label


def show(solution: QueueSolution) -> None:
    """Show the table, and buttons that download it with every digit."""
    shown = _readable(solution)
    st.caption("The response time is the wait plus the service. Times are those of the customers who are admitted.")
    st.table(shown, hide_index=True, border="horizontal", width="content")
    layout.download(partial(_with_every_digit, solution), "measures")


def _rows(solution: QueueSolution) -> list[tuple[_Row, Measure]]:
    by_label = measures(solution.model)
    rows = [row for row in _ROWS if row.label in by_label]
    if not solution.exact:
        rows = [row for row in rows if row.name != "z0"]
    return [(row, by_label[row.label]) for row in rows]


def _readable(solution: QueueSolution) -> pd.DataFrame:
    records = []
    for row, measure in _rows(solution):
        value, mark = answers.measured(solution, measure)
        is_number = any(map(str.isdigit, value))
        if is_number and not symbol(measure.dimension, solution.model.time_unit):
            value = _with_words(value, _unit(row, measure, None))
        answer = solution.answer(measure)
        note = mark if answer.interval else answer.note.replace("z0", "z₀")
        records.append({"Measure": row.label, "Symbol": row.symbol, "Value": value, "Note": text.literal(note)})
    frame = pd.DataFrame(records)
    return frame if frame["Note"].any() else frame.drop(columns="Note")


def _with_words(value: str, unit: str) -> str:
    """Return a value with the words of its unit, whose first is singular after a 1."""
    noun, space, rest = unit.partition(" ")
    if value.split()[-1] == "1":
        noun = noun.removesuffix("s")
    return f"{value} {noun}{space}{rest}"


def _with_every_digit(solution: QueueSolution) -> pd.DataFrame:
    records = []
    for row, measure in _rows(solution):
        answer = as_reported(measure, solution.answer(measure))
        unit = _unit(row, measure, solution.model.time_unit)
        record = {"Measure": row.label, "Symbol": row.symbol, "Value": answer.value, "Unit": unit}
        if solution.simulates_times:
            low, high = answer.interval or (math.nan, math.nan)
            record |= {"Low": low, "High": high}
        record["Note"] = answer.note
        records.append(record)
    return pd.DataFrame(records)


def _unit(row: _Row, measure: Measure, time_unit: str | None) -> str:
    if measure.dimension is TIME:
        return symbol(TIME, time_unit) or "units of time"
    if measure.dimension is RATE:
        counted = "starts" if measure.name == "start_rate" else "customers"
        return f"{counted} per {symbol(TIME, time_unit) or 'unit of time'}"
    return row.counts
