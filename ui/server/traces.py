"""Reads an uploaded trace: here if it is short plain text, and otherwise in a worker, whose memory is limited."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from engine import ModelError, Trace
from engine.formats import Choice, Understood, open_trace

from . import workers

_SHORT = 2_000_000  # bytes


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
    is_short_text = len(data) < _SHORT and data.isascii() and b"\0" not in data
    return workers.run(_attempt, data, dict(given), forecast=0 if is_short_text else 2 * workers.QUICK)


def _attempt(data: bytes, given: dict[str, Any]) -> Attempt:
    found = Attempt([], {}, Choice(given.get("times") or "", given.get("meaning"), None))
    try:
        file = open_trace(data, given.pop("dates", None), given.pop("where", None))
        found = found._replace(columns=list(file.columns.kinds), first_rows=file.first_rows())
        found = found._replace(values=file.common_values())
        found = found._replace(choice=found.choice._replace(times=file.times(given.get("times"))))
        found = found._replace(choice=file.choose(given, durations_as_sizes=True))
        read = file.understand(given, durations_as_sizes=True)
    except ModelError as error:
        return found._replace(error=error)
    return found._replace(choice=read.choice, understood=_in_microseconds(read) if read.in_nanoseconds else read)


def _in_microseconds(read: Understood) -> Understood:
    """Convert a log from nanoseconds, so that the fitted model has a unit and can be asked about milliseconds."""
    own, remark = read.trace, "The times were converted from nanoseconds to microseconds, a model's smallest unit."
    sizes = own.sizes / 1000 if read.timed and own.sizes is not None else own.sizes
    durations = sizes if read.timed else None
    trace = Trace(own.times / 1000, sizes, time_unit="us", notes=(*own.notes, remark), durations=durations)
    trace.first_stamp = own.first_stamp / 1000
    return read._replace(trace=trace, remarks=(*read.remarks, remark))
