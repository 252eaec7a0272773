"""`spectralq sweep` and `spectralq experiment`: many solves, written as one table."""

import argparse
import math
import sys
from collections.abc import Callable, Iterable
from itertools import product, starmap
from operator import itemgetter
from pathlib import Path
from typing import Any

from ..core import HOLDS, Model, ModelError, Statistic
from ..formats import exports, model_file, quoted, read_number
from ..laboratory import experiment
from ..rules import Rules
from ..studies import sweeps
from . import arguments, workers
from .terminal import check_writable, progress_bar


def add_commands(commands: Any) -> None:
    """Add both commands to the parser."""
    sweep = commands.add_parser("sweep", help="a what-if table, as CSV")
    sweep.add_argument(
        "file",
        metavar="FILE",
        help="a queue, a priority queue, a fluid or rules; with nothing to vary, its choices are listed",
    )
    values = "a parameter with its values: load=0.5,0.9 or load=0.1:0.9:50 or capacity=10:1000:7:log; may be repeated"
    sweep.add_argument("--vary", action="append", default=[], metavar="NAME=VALUES", help=values)
    sweep.add_argument("--measure", action="append", help="such as loss or wait_percentile:99 (default: the means)")
    sweep.add_argument("--hold", choices=HOLDS, help="which stays fixed (default: it depends on what varies)")
    sweep.set_defaults(run=_sweep)
    draws = commands.add_parser("experiment", help="Durand-Kerner on random draws of Model 2, as CSV")
    draws.add_argument("--draws", type=arguments.whole, default=100, help="(default: %(default)s)")
    draws.add_argument("--seed", type=int, default=1, help="(default: %(default)s)")
    draws.set_defaults(run=_experiment)
    for parser in (sweep, draws):
        parser.add_argument("-o", "--output", metavar="FILE", help="CSV, or .xlsx (default: standard output)")
        workers.add_options(parser)


def _sweep(options: argparse.Namespace) -> None:
    check_writable(options.output, options.file)
    model = model_file.load(options.file)
    sweeps.check_question(model, [], [], None)
    if not options.vary:
        _list_choices(model)
        return
    grid = dict(_axis(text, model) for text in options.vary)
    if len(grid) < len(options.vary):
        raise ModelError("--vary", "names one parameter twice")
    measures = ",".join(options.measure or _default_measures(model)).split(",")
    given = [arguments.measure(text, model) for text in measures]
    asked, hold = sweeps.check_question(model, list(grid), given, options.hold)
    points = math.prod(map(len, grid.values()))
    with workers.executor(options, points) as executor:
        rows = sweeps.sweep(model, grid, given, hold=hold, executor=executor)
        if hold in model.holds and not any(model.parameter(name).field.is_speed for name in grid):
            print(f"The {hold} is held; --hold changes that.", file=sys.stderr)
        places = {point: index for index, point in enumerate(product(*grid.values()))}

        def place_in_grid(row: list[Any]) -> int:
            point = tuple(row[: len(grid)])
            return places[point]

        header = sweeps.headings(model, list(grid), asked)
        table = ([row[name] for name in header] for row in rows)
        _write(list(header.values()), table, place_in_grid, options.output)


def _list_choices(model: Model) -> None:
    print("--vary takes")
    for name, parameter in model.parameters().items():
        print(f"  {name} (now {parameter.value})")
    print("--measure takes")
    for name, measure in model.measures.items():
        argument = ":X" if measure.takes_argument else ""
        meaning = "" if measure.label == name else f"  {measure.label.format('X')}"
        print(f"  {name}{argument}{meaning}")


def _default_measures(model: Model) -> list[str]:
    if isinstance(model, Rules):
        return list(model.measures)
    means = [name for name, measure in model.measures.items() if measure.statistic is Statistic.MEAN]
    return [name for name in means if name != "mean_sojourn"]  # programs read a queue's default columns by position


def _experiment(options: argparse.Namespace) -> None:
    check_writable(options.output, "")
    with workers.executor(options, options.draws) as executor:
        draws = experiment.draws_as_finished(options.draws, options.seed, 0.0, executor)
        first_seed = options.seed * experiment.MOST_DRAWS

        def row(index: int, draw: experiment.Draw) -> list[Any]:
            failure = draw.failure.value if draw.failure else None
            return [index + 1, first_seed + index, draw.stages, failure]

        header = ["draw", "model_seed", "first_K", "failure_at_K=1"]
        _write(header, starmap(row, draws), itemgetter(0), options.output)


def _axis(text: str, model: Model) -> tuple[str, list[float]]:
    """Read one value of --vary, such as load=0.1:0.9:50, as a name and its values."""
    name, _, given = text.partition("=")
    ends = given.removesuffix(":log").split(":")
    if not given or (":" in given and len(ends) != 3):
        raise ModelError("--vary", f"{quoted(text)} is not like load=0.5,0.9 or load=FROM:TO:POINTS")
    parameter = model.parameter(name)
    dimension = parameter.field.dimension
    if ":" not in given:
        values = arguments.values("--vary", given, dimension, model)
        return name, list(dict.fromkeys(values))
    low = arguments.value("--vary", ends[0], dimension, model)
    high = arguments.value("--vary", ends[1], dimension, model)
    count = read_number("--vary", ends[2])
    return name, sweeps.spaced(low, high, count, log=given.endswith(":log"), whole=parameter.whole)  # type: ignore[arg-type]


def _write(header: list[str], rows: Iterable[list[Any]], place: Callable[[list[Any]], int], output: str | None) -> None:
    """Write the rows in the order of `place`. Whatever stops the work, those that are finished are written."""
    finished = []
    try:
        with progress_bar():
            for row in rows:
                finished.append(row)
    except KeyboardInterrupt:
        print(f"Interrupted. The {len(finished):,} finished rows are kept.", file=sys.stderr)
        raise
    finally:
        finished.sort(key=place)
        if output and output.lower().endswith(".xlsx"):
            Path(output).write_bytes(exports.as_xlsx(header, finished))
        elif output:
            Path(output).write_bytes(exports.as_csv(header, finished).encode("utf-8-sig"))
        else:
            print(exports.as_csv(header, finished).replace("\r\n", "\n"), end="")
