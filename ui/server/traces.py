"""Reads an uploaded trace: here if it is short plain text, and otherwise in a worker, whose memory is limited."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from engine import ModelError, Trace
from engine.formats import Choice, Understood, open_trace

from . import workers

_MOST_BYTES_HERE = 2_000_000  # a longer file is read in a worker
_NANOSECONDS_A_MICROSECOND = 1000


class Attempt(NamedTuple):
    """How far the reading of a file got. It has either `understood` or an `error`.

    `columns` are those of numbers or dates, and `values` has the few values of any column by which rows can be kept.
    """

    columns: list[str]
    first_rows: dict[str, list[str]]
    choice: Choice
    understood: Understood | None = None
    error: ModelError | None = None
    values: Mapping[str, list[str]] = {}


def attempt(data: bytes, given: Mapping[str, Any]) -> Attempt:
    """Read a file with these arguments of `load_trace`, of which `sizes` may be None for no column."""
    is_short_text = len(data) < _MOST_BYTES_HERE and data.isascii() and b"\0" not in data
    forecast = 0 if is_short_text else 2 * workers.QUICK  # any forecast above QUICK sends the work to a worker
    return workers.run(_attempt, data, dict(given), forecast=forecast)


def _attempt(data: bytes, given: dict[str, Any]) -> Attempt:
    """Read the file step by step, so that what was learnt before an error is returned with it."""
    asked = Choice(given.get("times") or "", given.get("meaning"), None)
    so_far = Attempt([], {}, asked)
    try:
        file = open_trace(data, given.pop("dates", None), given.pop("where", None))
        so_far = so_far._replace(columns=list(file.columns.kinds), first_rows=file.first_rows())
        so_far = so_far._replace(values=file.common_values())
        times = file.times(given.get("times"))
        so_far = so_far._replace(choice=asked._replace(times=times))
        so_far = so_far._replace(choice=file.choose(given, durations_as_sizes=True))
        read = file.understand(given, durations_as_sizes=True)
    except ModelError as error:
        return so_far._replace(error=error)
    understood = _in_microseconds(read) if read.in_nanoseconds else read
    return so_far._replace(choice=read.choice, understood=understood)


def _in_microseconds(read: Understood) -> Understood:
    """Convert a log from nanoseconds, so that the fitted model has a unit and can be asked about milliseconds."""
    original = read.trace
    times = original.times / _NANOSECONDS_A_MICROSECOND
    sizes = original.sizes
    durations = None
    if read.timed and sizes is not None:
        sizes = sizes / _NANOSECONDS_A_MICROSECOND
        durations = sizes
    remark = "The times were converted from nanoseconds to microseconds, a model's smallest unit."
    trace = Trace(times, sizes, time_unit="us", notes=(*original.notes, remark), durations=durations)
    trace.first_stamp = original.first_stamp / _NANOSECONDS_A_MICROSECOND
    return read._replace(trace=trace, remarks=(*read.remarks, remark))
