"""The sentences and the chart of a decision that was found by a scan, in which every name is the user's own."""

import numpy as np

from ..core.display import number
from ..studies.scan import value_text
from .line_chart import Chart, Line
from .phrases import Nouns, results, targets
from .questions import Decision, Point

_LOG_RANGE = 100  # a measure that spans this ratio is drawn on a logarithmic axis


def answer(decision: Decision) -> str:
    """Return where the targets are met, or that they are not."""
    question = decision.question
    search = decision.search
    wanted = targets(question, Nouns())
    if not search.ranges:
        return search.note
    low = min(search.tried)
    high = max(search.tried)
    name = question.parameter
    phrases = []
    for first, last in search.ranges:
        start, end = (_text(decision, x) for x in (first, last))
        if first == last:
            phrases.append(f"= {start}")
        elif len(search.ranges) > 1 or (first == low) == (last == high):
            phrases.append(f"from {start} to {end}")
        elif first == low:
            phrases.append(f"up to {end} (tried from {start})")
        else:
            phrases.append(f"= {start} or more (tried up to {end})")
    return f"With {name} {' or '.join(phrases)}, {wanted}."


def details(decision: Decision) -> list[str]:
    """Return what the answer gives, what its neighbour does, and how far the search went."""
    if not decision.search.ranges:
        return []
    points = (point for point in (decision.met, decision.missed) if point)
    return [*(_at(decision, point) for point in points), decision.search.note]


def chart(decision: Decision) -> Chart:
    """Return the first target's measure over the whole range."""
    question = decision.question
    measure, bound = decision.binding
    x, y = np.array(list(decision.search.tried.items()), float).T
    kept = np.isfinite(y)
    exact = np.full(kept.sum(), np.nan)
    line = Line("This model", x[kept], y[kept], exact, exact, decision.search.value)
    heights = np.append(line.y, bound)
    is_wide = 0 < _LOG_RANGE * heights.min() <= heights.max()
    is_linear = measure.larger_is_better or not is_wide
    return Chart([line], bound, (question.parameter, measure.label), linear=is_linear, shares=False)


def inputs(decision: Decision) -> list[tuple[str, str]]:
    """Return the name and the value of each parameter but the sized one."""
    question = decision.question
    parameters = question.subject.parameters().items()
    return [(name, number(one.value or 0, 6)) for name, one in parameters if name != question.parameter]


def _at(decision: Decision, point: Point) -> str:
    question = decision.question
    outcome = results(question, point.results, Nouns()) if point.results else "the model is unstable"
    return f"With {question.parameter} = {_text(decision, point.value)}, {outcome}."


def _text(decision: Decision, x: float) -> str:
    question = decision.question
    return value_text(question.subject.parameter(question.parameter), x)
