"""How a known format of log is declared."""

from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

_NONE: Mapping[str, Any] = MappingProxyType({})
STARTS, ENDS = "start", "end"


class Field(NamedTuple):
    """A part of a line of text: the first match of `value` that stands between matches of `before` and `after`.

    A field that is `carried` is taken from the nearest line above that has it.
    """

    before: str
    value: str
    after: str = ""
    carried: bool = False


class Stamp(NamedTuple):
    """A column of time stamps, and whether they mark the start of a request or its end."""

    column: str
    marks: str


class Duration(NamedTuple):
    """A column of service times.

    Attributes
    ----------
    unit : str
        Their unit. It is empty if the cells give it, or hold the stamps at which the services end.
    since : str
        For such stamps, the column of those at which the services begin, unless that is at arrival.
    less : str
        A column of waits that the durations include, in the same unit.
    only : mapping of str to str
        The pattern that a column must match in the rows that were served at all.
    is_sure : bool
        False if the unit is only the usual one, since the format does not fix it.
    """

    column: str
    unit: str = ""
    since: str = ""
    less: str = ""
    only: Mapping[str, str] = _NONE
    is_sure: bool = True


class Format(NamedTuple):
    """A format of log, as its documentation describes it. Patterns are in the syntax of RE2.

    It is recognised in one of three ways, by `columns`, by `line` or by `marker`.

    Attributes
    ----------
    name : str
        It completes the sentence "The file was read as …".
    documentation : str
        Where the rest is documented.
    columns : mapping of str to str
        For a table or flat JSON: the columns that it has, each with a pattern that some of its cells match. Names that
        are joined by | are alternatives.
    line, fields : str, and mapping of str to Field
        For text: the pattern of a line that is an arrival, and the columns that are taken from it.
    marker, records : str, and callable
        For nested JSON: a pattern that its beginning has, and a function from its documents to one record an arrival.
    where : mapping of str to str
        The patterns that the rows which are arrivals match, in those of these columns that the file has. One that
        begins with ! must not match.
    stamps, durations : tuple of Stamp, and of Duration
        Of each, the first that the file has is used. No other column is taken for a service time.
    counter : str
        A column that counts the arrivals so far, if the rows are not arrivals.
    dates : str, optional
        The order of day, month and year, if it could be in doubt.
    note : str
        What the user should know.
    refusal : str
        Why such a file holds no arrivals, if it does not.
    """

    name: str
    documentation: str
    columns: Mapping[str, str] = _NONE
    line: str = ""
    fields: Mapping[str, Field] = _NONE
    marker: str = ""
    records: Callable[[list[Any]], Iterable[dict[str, Any]]] | None = None
    where: Mapping[str, str] = _NONE
    stamps: tuple[Stamp, ...] = ()
    durations: tuple[Duration, ...] = ()
    counter: str = ""
    dates: str | None = None
    note: str = ""
    refusal: str = ""
