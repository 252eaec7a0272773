"""Arrivals from their counts: for each interval, or so far."""

from typing import NamedTuple

import numpy as np

from ...core import Array, ModelError, limits
from . import clock, names, summary
from .columns import Columns

_LOW_QUANTILE = 0.15  # of the steps between intervals, which is their length even if many intervals are missing
_MOST_FALLS = 0.02  # the share of its steps in which a cumulative count may fall, as it does on a restart


class Counted(NamedTuple):
    """The times of the arrivals, the rows that counted them, and remarks."""

    times: Array
    rows: Array
    remarks: list[str]


def spread(columns: Columns, name: str, rows: Array, stamps: Array, unit: str | None) -> Counted:
    """Spread the arrivals that a column counts within their intervals. `stamps` are the times of the `rows`."""
    amounts = columns.amounts(name)
    whole = amounts.valid & (amounts.values >= 0) & (amounts.values % 1 == 0)
    kept = np.isin(rows, columns.readable_rows(name, whole))
    counts = amounts.values[rows[kept]]
    starts = stamps[kept]
    steps = np.diff(np.unique(stamps))
    usual = float(np.quantile(steps, _LOW_QUANTILE, method="lower")) if len(steps) else 1.0
    unknown = f"so burstiness below {summary.duration(usual, unit)} is unknown"
    remarks = [f"The counted arrivals were spread at random within each interval, {unknown}."]
    if _is_cumulative(columns, name, counts):
        remarks.insert(0, f"“{name}” counts the arrivals so far, so its increases were taken.")
        widths = np.diff(starts, prepend=starts[:1] - usual)
        rises = np.diff(counts, prepend=0)
        counts = np.where(rises < 0, counts, rises)
        if len(counts) and counts[0] > counts[1:].max(initial=0):  # the counter began long before the file
            counts[0] = 0
        starts = starts - widths
    else:
        widths = np.full(len(starts), usual)
        missing = stamps[-1] / usual + 1 - len(np.unique(starts))
        if missing > 0.5:
            remarks.append(f"Intervals without a count, of which there are {missing:,.0f}, were taken as empty.")
    total = counts.sum(dtype=float)
    if total > limits.TRACE_ARRIVALS:
        raise ModelError(name, f"counts {total:,.0f} arrivals; the limit is {limits.TRACE_ARRIVALS:,}")
    counts = counts.astype(int)
    times = clock.spread(np.repeat(starts, counts), np.repeat(widths, counts))
    return Counted(np.sort(times), rows[kept], remarks)


def _is_cumulative(columns: Columns, name: str, counts: Array) -> bool:
    if columns.table.format and columns.table.format.counter == name:
        return True
    steps = np.diff(counts)
    only_rises = len(steps) and np.mean(steps < 0) <= _MOST_FALLS and np.mean(steps > 0) > 0.5
    return bool(only_rises and names.says(name, names.CUMULATIVE))
