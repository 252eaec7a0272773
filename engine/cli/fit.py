"""The command `spectralq fit`, which fits an arrival process to a trace and writes a model file."""

import argparse
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ..core import ModelError, limits
from ..formats import model_file, text
from ..formats.traces import (
    DATE_ORDERS,
    MEANINGS,
    STAMPS,
    TIES,
    UNIT_SECONDS,
    AmbiguousTraceError,
    Choice,
    Understood,
    open_trace,
)
from ..studies import fitting
from ..studies.fitting import DEFAULT_ORDER, verdict
from .arguments import share, whole
from .terminal import check_writable, progress_bar

_LOAD = 0.5


def add_commands(commands: Any) -> None:
    """Add the `fit` command to the subparsers `commands`."""
    fitter = commands.add_parser("fit", help="fit a Markovian arrival process to a trace")
    fitter.add_argument("trace", metavar="TRACE", help="a log, a table, JSON or a packet capture; it may be compressed")
    fitter.add_argument("-o", "--output", metavar="FILE", help="the model file to write (default: standard output)")
    fitter.add_argument("--check", action="store_true", help="only show what was understood of the file")
    file = fitter.add_argument_group("reading the file", "Whatever is not given is guessed, and the guess is shown.")
    file.add_argument("--times", metavar="COLUMN", help="the column of times, by name or number")
    file.add_argument("--meaning", choices=MEANINGS, help="time stamps, interarrival times, or intervals with counts")
    column = file.add_mutually_exclusive_group()
    column.add_argument(
        "--durations", metavar="COLUMN", help="the column of service times, or of the stamps that end them"
    )
    column.add_argument("--sizes", metavar="COLUMN", help="the column of sizes, or of counts")
    file.add_argument("--duration-unit", choices=UNIT_SECONDS, help="the unit of the durations")
    file.add_argument("--stamps", choices=STAMPS, help="whether a stamp marks the start of a request, or its end")
    file.add_argument(
        "--where", action="append", default=[], metavar="COLUMN=VALUE", help="keep only such rows; may be repeated"
    )
    file.add_argument("--case", metavar="COLUMN", help="count one arrival for each of its values; none for each row")
    file.add_argument("--dates", choices=DATE_ORDERS, help="how to read 01/02/26")
    file.add_argument(
        "--ties", choices=TIES, help="spread equal stamps within the clock's tick, or keep them as batches"
    )
    model = fitter.add_argument_group("the model")
    model.add_argument("--order", type=whole, default=DEFAULT_ORDER, help="the number of phases (default: %(default)s)")
    model.add_argument("--seed", type=int, default=0, help="the seed of the starting points (default: %(default)s)")
    model.add_argument("--load", type=share, help=f"the load (default: {_LOAD}, or what the durations give)")
    model.add_argument(
        "--servers", type=whole, metavar="N", help="the servers (default: 1, or enough for the durations)"
    )
    model.add_argument("--by-size", action="store_true", help="use the sizes as the service law (default: constant)")
    fitter.set_defaults(run=_fit)


def _fit(options: argparse.Namespace) -> None:
    """Fit the trace and write the model. What was understood, and how good the fit is, go to standard error."""
    check_writable(options.output, options.trace)
    read = _read(options)
    _say_what_was_understood(read)
    _suggest_options(read, options)
    if options.check:
        return
    by_size = options.by_size or bool(options.durations)
    load = _LOAD if options.load is None and not options.durations else options.load
    with progress_bar():
        queue = fitting.fit(
            read.trace, options.order, seed=options.seed, load=load, by_size=by_size, servers=options.servers
        )
    queue = queue.replace(name=f"Fitted to {Path(options.trace).name}")
    if options.output:
        model_file.save(queue, options.output)
    else:
        print(model_file.dumps(queue), end="")
    with progress_bar():
        assessment = verdict.assess(queue, read.trace, by_size)
    table = _aligned([assessment.columns, *assessment.rows])
    _say("", assessment.caption, *table, *assessment.remarks, assessment.halves, *assessment.warnings)


def _say_what_was_understood(read: Understood) -> None:
    has_own_sizes = read.choice.sizes not in (None, read.choice.durations)
    notes_on_columns = read.trace.notes[:2] if has_own_sizes else read.trace.notes[:1]
    facts = [f"  {label + ':':18}{words}" for label, words in read.facts.items()]
    _say(*notes_on_columns, *facts, *read.remarks)


def _suggest_options(read: Understood, options: argparse.Namespace) -> None:
    """Name the options that would overrule the reader's guesses."""
    choice = read.choice
    if choice.ties and not options.ties:
        _say(f"To read equal stamps the other way, add --ties {_other_way(TIES, choice.ties)}.")
    if read.timed and not options.durations:
        _say(f"To keep the durations as the service times, add --durations {choice.durations!r}.")
    if read.unsettled:
        _say(f"To take {read.unsettled!r} as the durations, add --duration-unit.")
    if "stamps" in read.guessed:
        _say(f"To read the stamps the other way, add --stamps {_other_way(STAMPS, choice.stamps)}.")


def _other_way(ways: Iterable[str], taken: str | None) -> str:
    return next(way for way in ways if way != taken)


def _aligned(rows: Sequence[Sequence[Any]]) -> list[str]:
    """Return the lines of a table whose first column holds labels."""
    width = max(len(str(row[0])) for row in rows)
    lines = []
    for label, *cells in rows:
        numbers = "".join(f"{cell:>10}" for cell in cells)
        lines.append(f"{label!s:{width}}{numbers}")
    return lines


def _read(options: argparse.Namespace) -> Understood:
    """Read the trace. If it can be read in two ways, the error names the option that settles it."""
    given = {name: getattr(options, name) for name in Choice._fields if getattr(options, name)}
    where = {}
    for condition in options.where:
        column, sign, value = condition.partition("=")
        if not sign:
            raise ModelError("--where", "must be a column and a value, as in method=GET")
        where[column] = value
    try:
        file = open_trace(text.read_bytes(options.trace, limits.TRACE_BYTES), options.dates, where)
        return file.understand(given, durations_as_sizes=bool(options.durations) or not options.by_size)
    except AmbiguousTraceError as error:
        raise ModelError("", f"{error.cause}, with the option --{error.field.replace('_', '-')}") from None


def _say(*lines: str) -> None:
    """Print to standard error, without any control characters of the user's file."""
    for line in lines:
        print(text.printable(line), file=sys.stderr)
