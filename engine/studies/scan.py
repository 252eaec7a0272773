"""Sizing where nothing is known of how a measure moves with a parameter, as with rules.

A measure may then rise and fall, so a target may be met in the middle of a range alone. The whole range is scanned,
and the outcome says where the target is met, and claims nothing beyond that range.
"""

import math
from collections.abc import Callable, Sequence
from itertools import groupby, pairwise

from ..core import Answer, Measure, ModelError, Parameter, SolverError, Subject, UnstableError, muted, report
from ..core.display import number
from ..core.tolerances import EXACT_SUM, TRUSTED
from ..routes import evaluate
from .minimum import lowest_near
from .outcome import Sizing
from .sweeps import spaced
from .trials import TAIL_TOLERANCE, Target, Verdict

_EVERY_WHOLE = 64  # a range with no more whole values than this has each of them tried
_POINTS = 25  # of any other range; what is narrower than their spacing is found only around the best of them
_REACH = 8  # a parameter without a range of its own is scanned within this factor of its value
_LOG_RANGE = 50  # a range that spans this ratio is spaced in equal ratios
_FINEST = 1e-12  # as a share of the range; it ends a search that closes in on 0
HOW_TO_WIDEN = "To look further, give the parameter a wider range in the rules."
_UNSTABLE = Answer(math.inf, note="the model is unstable")


class Limit(Target):
    """A target for a measure that may be any number, so that its bound may be 0 or negative too."""

    def excess(self, value: float) -> float:
        """Return how far a value lies on the wrong side of the bound."""
        return self.bound - value if self.measure.larger_is_better else value - self.bound

    def is_met_by(self, value: float) -> bool:
        return self.excess(value) <= EXACT_SUM * abs(self.bound)


def is_scanned(parameter: Parameter) -> bool:
    """Return whether a search over this parameter must scan its range."""
    return parameter.field.lowers == "unknown"


def scanned_range(parameter: Parameter) -> tuple[float, float]:
    """Return the range of a parameter's slider, or else one around its value."""
    value = parameter.value or 0.0
    low, high = parameter.field.usual_range or sorted((value / _REACH, (value or 1) * _REACH))
    return (math.ceil(low), math.floor(high)) if parameter.whole else (low, high)


def scanned_values(parameter: Parameter) -> list[float]:
    """Return the values that a scan tries first, in rising order. The present one is among them."""
    low, high = scanned_range(parameter)
    if parameter.whole and high - low < _EVERY_WHOLE:
        return list(range(round(low), round(high) + 1))
    values = {parameter.value or 0, *spaced(low, high, _POINTS, log=0 < _LOG_RANGE * low <= high, whole=False)}
    return sorted({round(x) for x in values} if parameter.whole else values)


def resolution_of(parameter: Parameter) -> Callable[[float], float]:
    """Return the function that tells how closely a value of this parameter is sought."""
    low, high = scanned_range(parameter)
    return lambda x: 1 if parameter.whole else max(TRUSTED / 2 * abs(x), _FINEST * (high - low))


def value_text(parameter: Parameter, x: float) -> str:
    """Write a value of a parameter."""
    return f"{x:,.0f}" if parameter.whole else number(x, 4)


def range_in_words(parameter: Parameter) -> str:
    """Return a phrase such as "c = 1 to 5" for the range that is scanned."""
    low, high = (value_text(parameter, end) for end in scanned_range(parameter))
    return f"{parameter.label} = {low} to {high}"


class Scan:
    """One scan for the values of a parameter at which all of some targets are met."""

    def __init__(self, subject: Subject, name: str, targets: Sequence[Target]) -> None:
        self._subject = subject
        self._name = name
        self._parameter = subject.parameter(name)
        self._limits = [Limit(*target) for target in targets]
        self._resolution = resolution_of(self._parameter)
        self._answers: dict[float, list[Answer]] = {}

    def run(self) -> Sizing:
        """Scan the range, and close in on each place where the verdict changes."""
        values = scanned_values(self._parameter)
        for done, x in enumerate(values):
            report(f"Sizing: trying {x:.6g}", done / len(values))
            self._answers_at(x)
        if not any(map(self._meets, values)) and math.isfinite(min(map(self._excess, values))):
            lowest_near(self._excess, values, self._resolution, whole=self._parameter.whole)
        for low, high in pairwise(sorted(self._answers)):
            if self._meets(low) != self._meets(high):
                self._bisect(low, high)
        return self._outcome()

    def results_at(self, x: float) -> tuple[tuple[Measure, Answer], ...]:
        """Return each target's measure with its answer at a value, or nothing if the model is unstable there."""
        answers = self._answers_at(x)
        measures = (limit.measure for limit in self._limits)
        return () if answers[0] is _UNSTABLE else tuple(zip(measures, answers, strict=True))

    def _answers_at(self, x: float) -> list[Answer]:
        if x not in self._answers:
            measures = [limit.measure for limit in self._limits]
            try:
                with muted():
                    model = self._subject.varied({self._name: x}, None)
                    self._answers[x] = list(evaluate(model, measures, TAIL_TOLERANCE))
            except UnstableError:
                self._answers[x] = [_UNSTABLE] * len(measures)
            except (ModelError, SolverError) as error:
                self._answers[x] = [Answer(math.nan, note=str(error))] * len(measures)
        return self._answers[x]

    def _verdicts(self, x: float) -> set[Verdict]:
        if not self.results_at(x):
            return {Verdict.MISSES}
        return {limit.verdict(answer) for limit, answer in zip(self._limits, self._answers[x], strict=True)}

    def _meets(self, x: float) -> bool:
        return self._verdicts(x) == {Verdict.MEETS}

    def _excess(self, x: float) -> float:
        """Return how far the worst of the targets is missed, relative to its bound."""
        values = [answer.value for answer in self._answers_at(x)]
        if not all(map(math.isfinite, values)):
            return math.inf
        pairs = zip(self._limits, values, strict=True)
        return max(limit.excess(value) / (abs(limit.bound) or 1) for limit, value in pairs)

    def _bisect(self, low: float, high: float) -> None:
        while high - low > self._resolution(low):
            middle = (low + high) // 2 if self._parameter.whole else (low + high) / 2
            report(f"Sizing: trying {middle:.6g}", 1)
            if self._meets(middle) == self._meets(low):
                low = middle
            else:
                high = middle

    def _outcome(self) -> Sizing:
        values = sorted(self._answers)
        tried = {x: self._answers[x][0].value for x in values}
        runs = [list(run) for meets, run in groupby(values, self._meets) if meets]
        ranges = tuple((run[0], run[-1]) for run in runs)
        doubts = [x for x in values if not self._meets(x) and Verdict.MISSES not in self._verdicts(x)]
        between = None
        value: float | None
        if ranges:
            value, missed, note = self._where_met(values, ranges)
        else:
            value, missed, note = self._where_nearest(values)
            between = (doubts[0], doubts[-1]) if doubts else None
        sizing = Sizing(value, tried, None if missed in doubts else missed, f"{note} {self._doubt(doubts)}".strip())
        return sizing._changed(between=between, ranges=ranges)

    def _where_met(self, values: list[float], ranges: Sequence[tuple[float, float]]) -> tuple[float, float | None, str]:
        """Return the first value at which the verdict changes, its neighbour that misses, and a note."""
        first, last = ranges[0]
        searched = range_in_words(self._parameter)
        if (first, last) == (values[0], values[-1]):
            note = f"The target is met at every value that was tried, for {searched}."
            return max(values, key=self._excess), None, f"{note} {HOW_TO_WIDEN}"
        if first == values[0]:
            value, missed = last, values[values.index(last) + 1]
        else:
            value, missed = first, values[values.index(first) - 1]
        reaches_an_end = first == values[0] or last == values[-1]
        if len(ranges) == 1 and reaches_an_end:
            return value, missed, f"The search covered {searched}."
        spans = " and ".join(self._span(*ends) for ends in ranges)
        return value, missed, f"For {searched}, the target is met only {spans}."

    def _where_nearest(self, values: list[float]) -> tuple[None, float | None, str]:
        """Return the same where no value meets the target."""
        note = f"No value that was tried meets the target, for {range_in_words(self._parameter)}."
        nearest = min(values, key=self._excess)
        if math.isinf(self._excess(nearest)):
            reason = self._answers[nearest][0].note.rstrip(".") or "the measure is infinite"
            return None, None, f"{note} At {self._text(nearest)}, {reason}."
        results = (f"{measure.name} is {number(answer.value, 4)}" for measure, answer in self.results_at(nearest))
        note += f" The nearest is {self._name} = {self._text(nearest)}, where {' and '.join(results)}."
        if nearest in (values[0], values[-1]):
            note += f" {HOW_TO_WIDEN}"
        return None, nearest, note

    def _doubt(self, doubts: list[float]) -> str:
        if not doubts:
            return ""
        reason = next((answer.note for answer in self._answers[doubts[0]] if answer.note), "").rstrip(".")
        others = f", nor at {len(doubts) - 1:,} more of the values" if len(doubts) > 1 else ""
        return f"It is not known whether it is met at {self._name} = {self._text(doubts[0])} ({reason}){others}."

    def _span(self, low: float, high: float) -> str:
        return f"at {self._text(low)}" if low == high else f"from {self._text(low)} to {self._text(high)}"

    def _text(self, x: float) -> str:
        return value_text(self._parameter, x)
