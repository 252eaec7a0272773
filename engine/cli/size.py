"""The command `spectralq size`, which answers a question of sizing in words, as JSON, or in a report."""

import argparse
import json
import math
from pathlib import Path
from typing import Any

from .. import decisions
from ..core import Model, ModelError
from ..formats import model_file, read_percentage
from ..rules import Rules
from ..studies import sweeps
from . import arguments
from .terminal import check_writable, progress_bar

_DASHBOARD = "http://127.0.0.1:8501"
_CANNOT_BE_MET = 1
_UNDECIDED = 3  # 2 is for bad input


class _Least(str):
    """The text of a target that is a least value."""


def add_commands(commands: Any) -> None:
    """Add the `size` command to the subparsers `commands`."""
    sizer = commands.add_parser("size", help="find the servers, buffer, speed or traffic that meets a target")
    sizer.add_argument("file", metavar="FILE", help="a queue, a priority queue, a fluid or rules")
    sizer.add_argument("--vary", metavar="NAME", help="what to size (default: servers)")
    sizer.add_argument("--measure", action="append", required=True, help="such as wait_percentile:99; may be repeated")
    sizer.add_argument("--target", action="append", metavar="X", help="for each measure, such as 50ms or 3%%")
    least = "in place of a --target, for a measure of rules that must be at least this"
    sizer.add_argument("--at-least", action="append", dest="target", type=_Least, metavar="X", help=least)
    sizer.add_argument(
        "--growth", default="0", metavar="PERCENT", help="the growth in traffic to allow for, such as 20%%"
    )
    sizer.add_argument("--json", action="store_true", help="print the answer as JSON")
    sizer.add_argument("--report", metavar="FILE.html", help="write a report of one page")
    sizer.add_argument("--dashboard", default=_DASHBOARD, metavar="URL", help="for its link (default: %(default)s)")
    sizer.set_defaults(run=_size)


def _size(options: argparse.Namespace) -> int:
    """Answer the question. The exit status is 1 if the target cannot be met, and 3 if there is only a range."""
    check_writable(options.report, options.file)
    model = model_file.load(options.file)
    nouns = decisions.Nouns()
    if len(options.measure) != len(options.target or ()):
        raise ModelError("--target", "must be given once for each --measure")
    if isinstance(model, Rules) and not options.vary:
        raise ModelError("--vary", f"must name a parameter of the rules: {', '.join(model.parameters()) or 'none yet'}")
    if not options.dashboard.startswith(("http://", "https://")):
        raise ModelError("--dashboard", f"must be an address such as {_DASHBOARD}")
    targets = [_target(model, *pair) for pair in zip(options.measure, options.target, strict=True)]
    growth = read_percentage("--growth", options.growth)
    at_least = [place for place, text in enumerate(options.target) if isinstance(text, _Least)]
    with progress_bar():
        question = decisions.ask(model, options.vary or "servers", targets, growth, at_least)
        decision = decisions.decide(question)
        context = decisions.context(decision)
    lines = [decisions.answer(decision, nouns), *decisions.details(decision, nouns)]
    lines += decisions.comparisons(decision, context, None, nouns)
    if options.report:
        link = decisions.link(options.dashboard.rstrip("/"), model, decision.question)
        report = decisions.build_report(decision, context, link, nouns)
        Path(options.report).write_text(report, encoding="utf-8")
    if options.json:
        data = _as_data(decision, context) | {"sentences": lines}
        print(json.dumps(data, allow_nan=False))
    else:
        print("\n".join(lines))
    if decision.search.value is not None:
        return 0
    return _UNDECIDED if decision.search.between else _CANNOT_BE_MET


def _target(model: Model, measure: str, target: str) -> tuple[str, float]:
    """Return a measure and its target as `size` takes them. Times may have units, and shares may be percentages."""
    measure = arguments.measure(measure, model)
    (asked,), _ = sweeps.check_question(model, [], [measure], None)
    return measure, arguments.value("--target", target, asked.dimension, model)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _ends(ends: tuple[float, float] | None) -> list[float | None] | None:
    return [_finite(end) for end in ends] if ends else None


def _as_data(decision: decisions.Decision, context: decisions.Context) -> dict[str, Any]:
    search = decision.search
    tried = []
    for value, measured in search.tried.items():
        trial: dict[str, Any] = {"value": value, "measure": _finite(measured)}
        if value in search.intervals:
            trial["interval"] = _ends(search.intervals[value])
        tried.append(trial)
    growth = decisions.absorbed(context.headroom) if context.headroom else None
    return {
        "parameter": decision.question.parameter,
        "value": search.value,
        "between": _ends(search.between),
        "missed": search.missed,
        "note": search.note,
        "exact": not search.intervals,
        "time_unit": decision.question.subject.time_unit,
        "measure": str(decision.binding.measure),
        "target": decision.binding.bound,
        "utilisation": _finite(decision.utilisation.value) if decision.utilisation else None,
        "erlang": context.erlang.value if context.erlang else None,
        "growth_absorbed": growth[0] if growth else None,
        "growth_absorbed_between": _ends(growth),
        "tried": tried,
    } | ({"ranges": search.ranges} if decision.question.is_scanned else {})
