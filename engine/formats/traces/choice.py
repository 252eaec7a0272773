"""The choices that settle how a trace file is read, the errors that ask for one, and the outcome."""

from typing import NamedTuple

from ...arrivals.trace import Trace
from ...core import SECONDS, ModelError

MEANINGS = {"stamps": "time stamps", "gaps": "times between arrivals", "counts": "the starts of intervals with counts"}
DATE_ORDERS = ("day-first", "month-first", "year-first")
TIES = {"spread": "a coarse clock", "batches": "batches"}
STAMPS = {"start": "when a request arrives", "end": "when it ends"}
UNIT_SECONDS = {"ns": 1e-9} | SECONDS


class AmbiguousTraceError(ModelError):
    """A file can be read in more than one way. `field` names the argument of `load_trace` that settles it."""


class AmbiguousDatesError(AmbiguousTraceError):
    """The dates of a trace are valid in more than one order of day, month and year."""


class Choice(NamedTuple):
    """How to read a file. The fields are the arguments of `load_trace`, and None leaves a matter to the reader."""

    times: str
    meaning: str | None
    sizes: str | None
    ties: str | None = None
    duration_unit: str | None = None
    durations: str | None = None
    stamps: str | None = None
    case: str | None = None


class Understood(NamedTuple):
    """A trace, and what the user should check of it.

    `choice` has every matter settled. `facts` are labelled values, and `remarks` are the trace's notes beyond the
    choice of columns. `used` maps each column that was read to its role, and `timed` says that there are durations.
    `guessed` names those of the arguments `dates`, `duration_unit`, `stamps` and `ties` that the file left open.
    `in_nanoseconds` says that the times are in a unit that neither a trace nor a model can have. `midnight` says in a
    sentence when a day of the log begins. `unsettled` names a column that gives no durations until their unit is given.
    """

    trace: Trace
    choice: Choice
    facts: dict[str, str]
    remarks: tuple[str, ...]
    used: dict[str, str]
    timed: bool
    guessed: set[str]
    in_nanoseconds: bool
    midnight: str = ""
    unsettled: str = ""
