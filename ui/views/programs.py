"""The Python program of each page: the lines that follow `model = …`, which print the page's numbers.

They use only the public interface. Every value is written with `!r`, so that a user's text stays text.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from engine import Queue
from engine.core import Measure, Model, Statistic, Subject
from engine.decisions import Question
from engine.formats import Understood, in_ascii, python_source
from engine.laboratory import Problem, TypedProblem
from engine.queues import Arrivals

SOLVE = "solution = engine.solve(model)"
NUMPY = "import numpy as np"
_TRAFFIC = """
D = {k: np.asarray(matrix) for k, matrix in model.arrivals.D.items()}
pi, rate = model.arrivals.pi, model.arrivals.arrival_rate
batches, customers, squares = (sum(k**n * D[k] for k in D if k) for n in range(3))
start, stay = pi @ batches / (pi @ batches).sum(), np.linalg.inv(-D[0])
gap, square = (start @ stay).sum(), 2 * (start @ stay @ stay).sum()
product = (start @ stay @ stay @ batches @ stay).sum()
memory = pi @ customers @ np.linalg.solve(pi - D[0] - batches, customers.sum(1))"""


def printing(numbers: Mapping[str, str]) -> list[str]:
    """Return lines that print each expression after its label."""
    return [f"print({in_ascii(f'{label}:')!r}, {code})" for label, code in numbers.items()]


def expression(measure: Measure, solution: str = "solution") -> str:
    """Return the code that computes a measure from a solution."""
    if measure.name in ("mean_wait", "mean_sojourn", "service_level"):
        call = "" if measure.argument is None else f"({measure.argument!r})"
        return f"{solution}.{measure.name}{call}"
    calls = {
        Statistic.MEAN: ".mean()",
        Statistic.TAIL: f".sf({measure.argument!r})",
        Statistic.PERCENTILE: f".ppf({(measure.argument or 0) / 100:.15g})",
    }
    return f"{solution}.{measure.quantity}{calls.get(measure.statistic, '')}"


def traffic(arrivals: Arrivals | None = None) -> list[str]:
    """Return the program of the Arrivals page, which by default is for Markovian arrivals."""
    if arrivals and not arrivals.is_markovian:
        of_gaps = {
            "Customer rate": "1 / gaps.mean",
            "Mean gap": "gaps.mean",
            "SCV": "gaps.moment(2) / gaps.mean**2 - 1",
        }
        return ["gaps = model.arrivals.gaps", *printing(of_gaps)]
    numbers = {
        "Customer rate": "rate",
        "SCV": "square / gap**2 - 1",
        "Correlation": "(product - gap**2) / (square - gap**2)",
        "Mean batch": "rate * gap",
        "Dispersion": "((pi @ squares).sum() + 2 * (memory - rate**2)) / rate",
    }
    return [NUMPY, _TRAFFIC, *printing(numbers)]


def fit(file: str, given: Mapping[str, object], read: Understood, options: Mapping[str, object]) -> list[str]:
    """Return the program that reads a log as it was `read`, with the choices that the user has `given`, and fits it."""
    choices = {**given, **read.choice._asdict()}
    made = {name: choice for name, choice in choices.items() if choice}
    lines = [f"trace = engine.load_trace({file!r}, {_keywords(made)})"]
    if read.in_nanoseconds:
        sizes = "trace.sizes / 1000" if read.timed else "trace.sizes"
        lines.append(f'trace = engine.Trace(trace.times / 1000, {sizes}, time_unit="us")  # from nanoseconds')
    lines.append(f"fitted = engine.fit(trace, {_keywords(options)})")
    return lines + printing({"Arrivals": "len(trace)", "The fitted queue": "engine.dumps(fitted)"})


def sizing(asked: Question) -> list[str]:
    """Return the program that sizes for each target. The answer is the one that meets them all."""
    lines = _subject(asked.subject)
    queue = asked.subject
    if asked.growth and isinstance(queue, Queue):
        servers = math.floor(queue.rho * queue.servers * (1 + asked.growth)) + 1
        copes = servers <= queue.servers or queue.is_always_stable or asked.parameter != "servers"
        enough = "" if copes else f", servers={servers}"
        batches = ", batch_service=model.scaled_batches" if queue.batch_service else ""
        grown = f"engine.BMAP({{k: {1 + asked.growth!r} * D for k, D in model.arrivals.D.items()}})"
        if not queue.arrivals.is_markovian:
            grown = f"engine.Renewal(model.arrivals.gaps.scaled(1 / {1 + asked.growth!r}))"
        lines += [
            f"grown = {grown}",
            f"model = model.replace(arrivals=grown, service=model.scaled_service, load=None{batches}{enough})",
        ]
    is_least = asked.is_scanned and asked.targets[0].measure.larger_is_better
    side = ", at_least=True" if is_least else ""
    targets = [(_named(measure), bound) for measure, bound in asked.targets]
    return [
        *lines,
        f"for measure, target in {targets!r}:",
        f"    found = engine.size(model, {asked.parameter!r}, measure, target{side})",
        '    print(f"For {measure}:", found.value)',
        f"    print(found.{'ranges' if asked.is_scanned else 'between'}, found.tried, found.note)",
    ]


def cheapest(subject: Subject, parameter: str, costs: Mapping[str, float], period: str) -> list[str]:
    """Return the program that finds the cheapest value. The prices are for one `period`."""
    numbers = {"Cheapest": "found.value", f"Cost per {period}": "found.cost", "Its parts": "found.parts"}
    prices = {name: float(price) for name, price in costs.items()}
    remark = "  # a fraction is priced as if all were lost" if costs.keys() & {"loss", "abandonment"} else ""
    return [
        *_subject(subject),
        f"costs = {prices!r}{remark}",
        f"found = engine.cheapest(model, {parameter!r}, costs)",
        *printing(numbers),
        "print(found.tried, found.note)",
    ]


def sweep(subject: Subject, axes: Mapping[str, Sequence[float]], measure: Measure, hold: str | None) -> list[str]:
    """Return the program of a sweep."""
    values = {name: list(map(float, axis)) for name, axis in axes.items()}
    loop = f"for row in engine.sweep(model, axes, [{_named(measure)!r}], hold={hold!r}):"
    return [*_subject(subject), f"axes = {values!r}", loop, "    print(row)"]


def comparison(queues: Mapping[str, Queue], measures: Mapping[str, Iterable[Measure]]) -> list[str]:
    """Return the program that prints each queue's measures."""
    lines = []
    for name, queue in queues.items():
        lines += ["", f"solution = engine.solve({python_source(queue)})", f"print({name!r})"]
        lines += printing({measure.title(queue.time_unit): expression(measure) for measure in measures[name]})
    return lines


def equation(problem: Problem, name: str = "equation") -> str:
    """Return the line that builds the function of a problem of the laboratory."""
    if isinstance(problem, TypedProblem):
        disc = f"engine.roots.Disc({problem.disc.centre!r}, {problem.disc.radius!r})"
        return f"{name} = engine.roots.parse_function({problem.text!r}, {disc}, {problem.parameters!r})"
    return f"{name} = engine.QueueEquation(model, {problem.variable!r})"


def iteration(problem: Problem, call: str, options: Mapping[str, object], *more: str) -> list[str]:
    """Return the program of a root finder. `call` is its name and first arguments, and `more` lines precede it."""
    numbers = {"Zeros found": "run.found", "Zeros": "run.zeros", "Outcomes": "run.outcomes"}
    return [equation(problem), *more, f"run = engine.roots.{call}, {_keywords(options)})", *printing(numbers)]


def _subject(subject: Subject) -> list[str]:
    return [] if isinstance(subject, Model) else [f"model = engine.fluid.recipe_of(model, {subject.link_text()!r})"]


def _named(measure: Measure) -> str:
    return measure.name if measure.argument is None else f"{measure.name}:{measure.argument!r}"


def _keywords(options: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in options.items())
