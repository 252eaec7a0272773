"""The `spectralq` command. In a checkout it is `python -m engine`."""

import argparse
import gc
import io
import json
import math
import os
import subprocess
import sys
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import NoReturn

from .. import __version__
from ..core import LONG, TIME, AccuracyWarning, Dimension, ModelError, SolverError
from ..formats import model_file
from ..formats.summary import summary
from ..gallery import EXAMPLES, example
from ..routes import forecast, solve
from . import arguments, fit, size, sweep
from .terminal import progress_bar, still_working

_NO_ANSWER = 1
_BAD_INPUT = 2
_INTERRUPTED = 130  # the status that shells give to a command that Ctrl+C has ended


class _Parser(argparse.ArgumentParser):
    """A parser whose errors are reported like any other bad input."""

    def error(self, message: str) -> NoReturn:
        raise ModelError("", f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, or else with the program's own, and return its exit status."""
    if argv is None:
        gc.freeze()  # the modules last as long as the process, and searching them for garbage takes a tenth of a second
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or (words[0].startswith("--") and words[0] not in ("--help", "--version")):
        words.insert(0, "app")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a console's code page may lack Greek
    try:
        options = _parser().parse_args(words)
        with nullcontext() if options.run is _app else still_working():
            status: int = options.run(options) or 0
        sys.stdout.flush()
    except (ModelError, SolverError) as error:
        print(f"spectralq: {error}", file=sys.stderr)
        return _BAD_INPUT if isinstance(error, ModelError) else _NO_ANSWER
    except MemoryError:
        print("spectralq: there is not enough memory for this model", file=sys.stderr)
        return _NO_ANSWER
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:  # as under `| head`; Python would complain again when it flushes at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return status


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="spectralq", description="Queues with bursty arrivals. With no command, open the dashboard.")
    parser.add_argument("--version", action="version", version=f"spectralq {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    app = commands.add_parser("app", help="open the dashboard")
    app.add_argument("file", nargs="?", metavar="FILE", help="a model file to start from")
    app.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: %(default)s)")
    app.add_argument("--port", type=_port, help="the port (default: 8501, or the next free one)")
    app.add_argument("--no-browser", action="store_true", help="do not open a browser")
    app.set_defaults(run=_app)

    solver = commands.add_parser("solve", help="solve a model file")
    solver.add_argument("file", metavar="FILE", help="a model file, or - for standard input")
    solver.add_argument("--json", action="store_true", help="print every result as JSON")
    solver.add_argument("--levels", default="", help="queue lengths to report, such as 0,1,100")
    solver.add_argument("--times", default="", help="waiting times to report, such as 0.5,2 or 50ms,2s")
    solver.add_argument("--method", metavar="NAME", help="force a method that applies, such as simulation")
    solver.set_defaults(run=_solve)

    sweep.add_commands(commands)
    size.add_commands(commands)
    fit.add_commands(commands)

    gallery = commands.add_parser("example", help="list the gallery, or print one of its model files")
    gallery.add_argument("name", nargs="?", metavar="NAME")
    gallery.set_defaults(run=_example)
    return parser


def _app(options: argparse.Namespace) -> int:
    environment = dict(os.environ)
    if options.file:
        model_file.load(options.file)  # so that an error shows here, and not in the browser
        environment[model_file.MODEL_VARIABLE] = str(Path(options.file).resolve())
    script = Path(__file__).resolve().parents[2] / "app.py"
    # -P keeps the user's own modules, in the current folder, from shadowing ours.
    command = [sys.executable, "-P", "-m", "streamlit", "run", str(script), f"--server.address={options.host}"]
    if options.port:
        command.append(f"--server.port={options.port}")
    if options.no_browser:
        command.append("--server.headless=true")
    if os.name == "posix":  # become the server, so that signals reach it
        os.execve(sys.executable, command, environment)
    return subprocess.call(command, env=environment)


def _solve(options: argparse.Namespace) -> None:
    model = model_file.loads(sys.stdin.buffer.read()) if options.file == "-" else model_file.load(options.file)
    levels = arguments.values("--levels", options.levels, Dimension.NUMBER, model) if options.levels.strip() else []
    times = arguments.values("--times", options.times, TIME, model) if options.times.strip() else []
    seconds = forecast(model, options.method)
    if seconds > LONG:
        print(f"This may take about {math.ceil(seconds / 60):,} minutes. Ctrl+C stops it.", file=sys.stderr)
    with warnings.catch_warnings(), progress_bar():
        warnings.simplefilter("ignore", AccuracyWarning)  # they are printed with the results
        solution = solve(model, method=options.method)
        if options.json:
            print(json.dumps(solution.to_dict(levels, times), allow_nan=False))
        else:
            print(summary(solution, levels, times))


def _example(options: argparse.Namespace) -> None:
    if options.name:
        print(model_file.dumps(example(options.name)), end="")
    else:
        width = max(map(len, EXAMPLES))
        for name, entry in EXAMPLES.items():
            print(f"{name:{width}}  {entry.model.name}. {entry.about}")


def _port(text: str) -> int:
    if not (text.isascii() and text.isdigit() and 1 <= int(text[:9]) <= 65535):
        raise argparse.ArgumentTypeError(f"{text!r} is not a port, which is a number from 1 to 65535")
    return int(text)
