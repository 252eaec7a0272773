"""Sweeps: measures of a model over a grid of its parameters."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import islice, product
from typing import Any

import numpy as np

from ..core import (
    HOLDS,
    Answer,
    Effort,
    Measure,
    ModelError,
    SolverError,
    Subject,
    as_finished,
    limits,
    one_blas_thread,
    parse_measure,
    validate,
    with_unit,
)
from ..routes import evaluate
from .bounds import in_words, only_bounds, rounded_outwards

Row = dict[str, Any]


def sweep(
    model: Subject,
    grid: Mapping[str, Iterable[float]],
    measures: Sequence[str],
    *,
    hold: str | None = None,
    executor: Executor | None = None,
) -> Iterator[Row]:
    """Compute measures of a model for every combination of some parameters' values.

    Parameters
    ----------
    model : Queue, PriorityQueue, Fluid or Rules
        The model to vary.
    grid : mapping of str to iterable of float
        The values of each parameter. A parameter is any number of the model file, named by its path with lists
        counted from 1, such as ``servers``, ``service.scv`` or ``arrivals.Q[1][2]``, or one of these:

        ``load``
            The load ρ. For a fluid queue it scales the negative rates.
        ``speed``
            The customers that one server serves in a unit of time.
        ``service.mean``
            The mean service time, which is the reciprocal of the speed.
        ``variability``
            The service law becomes a gamma law with this SCV; 0 is constant service.
        ``burstiness``
            Every phase lasts this many times as long, at the same mean rate.
        ``traffic``
            Every D_k is multiplied by this factor, and the service times stay.
        ``batch``
            Batches become this many times as large and as rare.
        ``drain``
            For a fluid queue, this is subtracted from every net rate.

        The parameters of rules go by their own names.
    measures : sequence of str
        For a queue: ``mean_wait``, ``mean_number``, ``wait_percentile:99``, ``number_percentile:99``,
        ``wait_tail:T``, ``number_tail:N``, ``service_level:T``, ``wait_probability``, ``loss``, ``abandonment``,
        ``z0``, ``mean_waiting_number``, ``throughput``, ``utilisation``, ``mean_busy_period`` and ``start_rate``;
        and of the response time, ``mean_sojourn``, ``sojourn_percentile:99`` and ``sojourn_tail:T``.
        For a fluid queue: ``mean_level``, ``level_percentile:99``, ``level_tail:X``, ``loss`` and
        ``decay_rate``. For class 1 of a priority queue, and likewise the others: ``class1_mean_wait``,
        ``class1_wait_percentile:99``, ``class1_wait_tail:T``, the same three of the sojourn, and
        ``class1_mean_number``. For rules: the names of their measures, moves and variables.
    hold : {"load", "speed"}, optional
        Which of the two stays fixed. By default the speed stays while sources, servers or arrival rates vary.
        Otherwise the model's `load` stays, or if it has none, nothing is rescaled.
    executor : concurrent.futures.Executor, optional
        Where to solve the points. The rows then come in the order in which they finish.

    Returns
    -------
    iterator of dict
        A row for each point, as soon as it is ready, with the parameters, the measures and a ``note``. Where a point
        is unstable or fails, its measures are NaN and the note says why. A simulated point says so in its note, and
        has ``intervals``, which maps each measure to its 95% confidence interval. A measure without a trustworthy
        digit is NaN too, and the note gives its bound. If any measure is in doubt, ``doubtful`` lists their names.

    Examples
    --------
    >>> from spectralq import engine
    >>> for row in engine.sweep(engine.example("mm1"), {"load": [0.5, 1]}, ["mean_number"]):
    ...     print(row["load"], round(row["mean_number"], 9), "unstable" in row["note"])
    0.5 1.0 False
    1.0 nan True
    """
    if not isinstance(grid, Mapping) or not grid:
        raise ModelError("grid", 'must map parameters to their values, such as {"load": [0.5, 0.9]}')
    asked, hold = check_question(model, list(grid), measures, hold)
    axes = [_values(name, values) for name, values in grid.items()]
    if math.prod(map(len, axes)) > limits.SWEEP_POINTS:
        raise ModelError("grid", f"has more points than the limit of {limits.SWEEP_POINTS:,}")
    points = [dict(zip(grid, values, strict=True)) for values in product(*axes)]
    solve_point = partial(row_at, model, asked, hold)
    return (row for _, row in as_finished(solve_point, points, executor, "Sweeping"))


def check_question(
    model: Subject, names: list[str], measures: Sequence[str], hold: str | None
) -> tuple[list[Measure], str | None]:
    """Refuse parameters and measures that the model does not have. Return the measures, and what is held fixed."""
    if not isinstance(model, Subject) or not model.measures:
        raise ModelError("model", "must be a queue, a priority queue, a fluid queue or rules")
    setting = [name for name in names if model.parameter(name).field.is_speed]
    if len(setting) > 1:
        raise ModelError(setting[1], f"and {setting[0]} determine each other, so they cannot vary together")
    if hold not in (None, *HOLDS):
        raise ModelError("hold", f"must be {' or '.join(HOLDS)}")
    texts = [measures] if isinstance(measures, str) else measures
    asked = [parse_measure(text, model.measures) for text in texts]
    return asked, hold or model.usual_hold(names)


def row_at(model: Subject, measures: list[Measure], hold: str | None, point: dict[str, float]) -> Row:
    """Return the row of a sweep at one point."""
    computed = answers_at(model, measures, hold, point)
    answers = {str(measure): as_reported(measure, answer) for measure, answer in zip(measures, computed, strict=True)}
    notes = dict.fromkeys(answer.note for answer in answers.values() if answer.note)
    intervals = {name: answer.interval for name, answer in answers.items() if answer.interval}
    doubtful = [name for name, answer in answers.items() if answer.doubtful]
    row: Row = point | {name: answer.value for name, answer in answers.items()}
    row["note"] = "; ".join(notes)
    if intervals:
        row["intervals"] = intervals
    if doubtful:
        row["doubtful"] = doubtful
    return row


def as_reported(measure: Measure, answer: Answer) -> Answer:
    """Return an answer as a table holds it: with NaN and a note in place of a value that is only a bound."""
    bounds = only_bounds(answer, measure.dimension)
    if bounds is None:
        if answer.cause:
            return answer._replace(note=f"{answer.note}. {answer.cause.rstrip('.')}")
        return answer
    low, high = rounded_outwards(bounds)
    words = in_words(bounds, f"{low:g}", f"{high:g}")
    if answer.interval:
        note = f"simulated: {measure} is {words}; the run tells no more. {answer.cause}".rstrip(". ")
    else:
        note = f"{measure} is {words}, and its error leaves no digit of it"
    return answer._replace(value=math.nan, note=note, doubtful=True)


@one_blas_thread()
def answers_at(
    model: Subject, measures: list[Measure], hold: str | None, point: dict[str, float], effort: Effort = Effort.USUAL
) -> list[Answer]:
    """Return the measures at one point of a sweep. A refusal or a failure becomes the note of those that it stops."""
    answers: list[Answer] = []
    try:
        for answer in evaluate(model.varied(point, hold), measures, effort=effort):
            answers.append(answer)
    except (ModelError, SolverError) as error:
        unanswered = len(measures) - len(answers)
        answers += [Answer(math.nan, note=str(error))] * unanswered
    return answers


def headings(model: Subject, names: list[str], measures: Sequence[Measure]) -> dict[str, str]:
    """Return the heading of each column of a sweep's table, with any unit, by its key in the rows."""
    dimensions = {name: model.parameter(name).field.dimension for name in names}
    dimensions |= {str(measure): measure.dimension for measure in measures}
    with_units = {key: with_unit(key, dimension, model.time_unit) for key, dimension in dimensions.items()}
    return with_units | {"note": "note"}


def spaced(low: float, high: float, count: int, *, log: bool, whole: bool) -> list[float]:
    """Return distinct values from `low` to `high`, spaced evenly or, with `log`, in equal ratios."""
    count = validate.whole("points", count, 1, limits.SWEEP_POINTS)
    checked = validate.positive if log else validate.number
    low = checked("range", low)
    high = checked("range", high)
    spread = np.geomspace if log else np.linspace
    rounded = [_rounded(value, whole) for value in spread(low, high, count)]
    return list(dict.fromkeys(rounded))


def _rounded(value: float, whole: bool) -> float:
    """Round to a whole number, or else to twelve digits, which removes the rounding error of the spacing."""
    return float(round(value)) if whole else float(f"{value:.12g}")


def _values(name: str, values: Iterable[float]) -> list[float]:
    if not isinstance(values, Iterable) or isinstance(values, str):
        raise ModelError(name, f"must be given a list of values, not {validate.describe(values)}")
    return [validate.number(name, value) for value in islice(values, limits.SWEEP_POINTS + 1)]
