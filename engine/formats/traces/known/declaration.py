"""How a known format of log is declared."""

from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

_NONE: Mapping[str, Any] = MappingProxyType({})
STARTS = "start"
ENDS = "end"
NUMBER = r"\d+(?:\.\d+)?"
QUOTED = r'"(?:[^"\\]|\\.)*"'
ISO = r"\d{4}-\d\d-\d\dT[\d:.]+Z"


def on_github(repository: str, commit: str, path: str) -> str:
    """Return the address of one version of a file."""
    return f"https://github.com/{repository}/blob/{commit}/{path}"


class Field(NamedTuple):
    """A part of a line of text: the first match of `value` that stands between matches of `before` and `after`.

    A field that is `carried` is taken from the nearest line above that has it. `rewrite` is a pattern and its
    replacement, for a value that could not be read as it is.
    """

    before: str
    value: str
    after: str = ""
    carried: bool = False
    rewrite: tuple[str, str] | None = None


class Stamp(NamedTuple):
    """A column of time stamps, and whether they mark the start of a request or its end.

    `unit` is needed only for numbers that do not count from 1970.
    """

    column: str
    marks: str
    unit: str = ""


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
        The patterns, as in `Format.where`, of the rows that were served at all.
    is_sure : bool
        False if the unit is only the usual one, since the format does not fix it.
    cells : str
        A pattern that nearly all the cells match if they are in that unit. If they do not, the column is not used.
    """

    column: str
    unit: str = ""
    since: str = ""
    less: str = ""
    only: Mapping[str, str] = _NONE
    is_sure: bool = True
    cells: str = ""


class Format(NamedTuple):
    """A format of log, as its documentation describes it. Patterns are in the syntax of RE2.

    It is recognised by its `columns`, by a `line`, by a `marker` or by a `signature`.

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
    arrivals : str
        A wider pattern of the lines that are arrivals, if some of them may lack the fields that `line` asks for.
    is_sparse : bool
        Whether there may be hundreds of other lines for each arrival, such as those of a long statement.
    marker, records : str, and callable
        For nested JSON: a pattern that its beginning has, and a function from its documents to one record an arrival.
    signature : bytes
        For a binary file, which can only be refused: a pattern of its first bytes, in the syntax of Python.
    where : mapping of str to str
        The patterns that the rows which are arrivals match, in those of these columns that the file has. One that
        begins with ! must not match, unless every row does.
    parts : str
        A column of names, in which the parts of a request have its name with -0, -1 and so on. They are no arrivals.
    stamps, durations : tuple of Stamp, and of Duration
        Of each, the first that the file has is used. No other column is taken for a service time.
    counter : str
        A column that counts the arrivals so far, if the rows are not arrivals.
    note : str
        What the user should know.
    refusal : str
        Why such a file holds no arrivals, if it does not.
    """

    name: str
    documentation: str
    columns: Mapping[str, str] = _NONE
    line: str = ""
    arrivals: str = ""
    is_sparse: bool = False
    fields: Mapping[str, Field] = _NONE
    marker: str = ""
    records: Callable[[list[Any]], Iterable[dict[str, Any]]] | None = None
    signature: bytes = b""
    where: Mapping[str, str] = _NONE
    parts: str = ""
    stamps: tuple[Stamp, ...] = ()
    durations: tuple[Duration, ...] = ()
    counter: str = ""
    note: str = ""
    refusal: str = ""
