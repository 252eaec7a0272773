"""Reading of traces from files.

`sources` brings a file to a `table`, and `recognition` finds whether it has one of the `known` formats, whose
declaration then says how to read it. `columns` finds what kind each column is, with `stamps` and `values` to convert
them. For any other file, `guess` and `service` choose among them. `reading` builds the trace and its account.
These need pyarrow, which is slow to import, so they are imported on first use.
"""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ...arrivals.trace import Trace
from ...core import limits
from .. import text
from .choice import (
    DATE_ORDERS,
    MEANINGS,
    STAMPS,
    TIES,
    UNIT_SECONDS,
    AmbiguousDatesError,
    AmbiguousTraceError,
    Choice,
    Understood,
)

if TYPE_CHECKING:
    from .file import TraceFile


def open_trace(data: bytes, dates: str | bool | None = None, where: Mapping[str, Any] | None = None) -> "TraceFile":
    """Split the contents of a file into columns, from which a trace can be built."""
    from .file import TraceFile

    return TraceFile(data, dates, where)


def load_trace(
    path: str | os.PathLike[str],
    *,
    times: str | None = None,
    meaning: str | None = None,
    sizes: str | None = None,
    day_first: bool | None = None,
    dates: str | None = None,
    ties: str | None = None,
    duration_unit: str | None = None,
    durations: str | None = None,
    stamps: str | None = None,
    where: Mapping[str, Any] | None = None,
    case: str | None = None,
) -> Trace:
    """Read a trace of arrivals from a file.

    Dates are converted to seconds, and stamps that are out of order are sorted. A log of a known format is read as its
    documentation says. For any other, whatever is not given is guessed, and the trace's notes say how.
    If the file can be read in two ways, the error names the argument that settles it.

    Parameters
    ----------
    path : str or path-like
        A log, a table (text, CSV, .xlsx, Parquet, .mat, .npy or .npz), JSON or a packet capture, which may be
        compressed. The format is recognised from the contents.
    times : str, optional
        The column of times, by its name or by its number from 1, such as "2".
    meaning : {"stamps", "gaps", "counts"}, optional
        Whether that column holds time stamps, interarrival times, or the starts of intervals for which another column
        counts the arrivals.
    sizes : str, optional
        The column of sizes, of durations, of time stamps that end the durations, or of counts. Durations are
        converted to the unit of the times, and a missing one is NaN. Guessed sizes that are faulty are dropped.
    day_first : bool, optional
        True stands for ``dates="day-first"``, and False for ``dates="month-first"``.
    dates : {"day-first", "month-first", "year-first"}, optional
        How to read a date such as 01/02/26. It is needed only if the dates are valid in several orders.
    ties : {"spread", "batches"}, optional
        Whether equal stamps come from a coarse clock, and are spread at random within its tick, or are batches.
    duration_unit : {"ns", "us", "ms", "s", "min", "h", "d"}, optional
        The unit of the durations, if neither their name nor their cells give it.
    durations : str, optional
        The column of service times, or of the time stamps that end them. If it was only guessed and its unit is in
        doubt, the trace has no durations.
    stamps : {"start", "end"}, optional
        Whether the stamps mark the arrivals, or the ends of the requests, from which the durations are then subtracted.
    where : mapping, optional
        Only the rows in which these columns have these values are arrivals, as in ``{"method": "GET"}``.
    case : str, optional
        A column for each of whose values only the earliest row is an arrival. With "none", every row is one.

    Returns
    -------
    Trace
        The arrivals. Its `notes` say how each column was read, and what was left out.

    Raises
    ------
    ModelError
        If the file cannot be read, or can be read in more than one way.

    Examples
    --------
    >>> from spectralq import engine
    >>> import tempfile
    >>> import numpy as np
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savetxt(f"{folder}/log.csv", np.arange(200) / 4, header="time", comments="")
    ...     trace = engine.load_trace(f"{folder}/log.csv")
    >>> trace
    <Trace of 200 arrivals over 49.75 time units, rate 4>
    >>> trace.notes
    ('“time” was taken as time stamps.',)
    """
    order: str | bool | None = dates or None
    if order is None and day_first is not None:
        order = bool(day_first)
    file = open_trace(text.read_bytes(path, limits.TRACE_BYTES), order, where)
    choice = Choice(times or "", meaning, sizes, ties, duration_unit, durations, stamps, case)
    given = {name: value for name, value in choice._asdict().items() if value}
    return file.understand(given).trace
