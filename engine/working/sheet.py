"""The sheet on which a working is written. It evaluates each step, and compares it with the solver's answer."""

import math
from collections.abc import Collection, Sequence
from decimal import Decimal

from ..core import RATE, TIME, TINY, Answer, Dimension, Measure
from ..queues import QueueSolution
from ..queues.model import Queue
from ..studies import only_bounds, rounded_outwards
from .digits import substitute, usual_digits, value_of
from .expressions import Expression, Quantity
from .lines import Doubt, Formula, Line, Row, Section, Words
from .numerals import brief, decimal, numeral

PERCENTILE = 99  # that the headline numbers give
_AGREEMENT = 1e-6  # relative; far below the digits that are shown, and above the rounding of either side
_ERRORS_ALLOWED = 10  # the solver's error is only an estimate, so a formula may be off by so many of them
_WIDTHS_ALLOWED = 1.5  # of a 95% interval, which is about six standard errors: chance alone never gives that
_CALCULATOR_RANGE = 99  # the largest power of ten that a pocket calculator holds
_MOST_LISTED = 12  # entries of a vector
_OUT_OF_RANGE = "Numbers of this size are beyond a pocket calculator: work with their logarithms."


class UnconfirmedError(Exception):
    """A formula does not give what the solver does. The message is a sentence that says so."""


class Sheet:
    """Collects the sections of a working.

    Parameters
    ----------
    solution : QueueSolution
        What the steps are compared with.
    model : Queue
        Its queue, in the simplest form.
    headlines : collection of str
        The names of the measures that need a step.
    is_last_resort : bool
        A step that disagrees with the solver raises UnconfirmedError, since the steps before it may be wrong too. On
        this sheet a `Doubt` takes its place instead.
    """

    def __init__(
        self, solution: QueueSolution, model: Queue, headlines: Collection[str], *, is_last_resort: bool
    ) -> None:
        self.solution = solution
        self.model = model
        self.headlines = headlines
        self.sections: list[Section] = []
        self.found: dict[str, Quantity | None] = {}  # by the name of each measure that has had its step
        self._is_last_resort = is_last_resort

    def begin(self, title: str) -> None:
        """Begin a section."""
        self.sections.append(Section(title, []))

    def add(self, line: Line) -> None:
        """Add a line to the present section."""
        self.sections[-1].lines.append(line)

    def say(self, words: str) -> None:
        """Add sentences, which continue a paragraph if they follow one."""
        lines = self.sections[-1].lines
        if words and lines and isinstance(lines[-1], Words):
            lines[-1] = Words(f"{lines[-1].text} {words}")
        elif words:
            self.add(Words(words))

    def state(self, words: str, *quantities: Quantity | tuple[Quantity, Dimension]) -> None:
        """Show quantities that are given, side by side."""
        pairs = [entry if isinstance(entry, tuple) else (entry, None) for entry in quantities]
        self.say(words)
        self.add(Row(tuple(f"{quantity.symbol} = {self.written(quantity, kind)}" for quantity, kind in pairs)))

    def vector(self, symbol: str, entries: Sequence[str]) -> None:
        """Show a vector, or the beginning of a long one."""
        listed = [*entries[:_MOST_LISTED], r"\ldots"] if len(entries) > _MOST_LISTED else entries
        self.add(Formula(symbol, "(" + r",\allowbreak\ ".join(f"{{{entry}}}" for entry in listed) + ")"))

    def step(
        self,
        words: str,
        symbol: str,
        formula: Expression,
        dimension: Dimension | None = None,
        *,
        measure: str = "",
        beside_one: bool = False,
        mark: str = "",
        power: int = 1,
    ) -> Quantity:
        """Show a sentence and a formula, and return its result. If it gives a `measure`, the solver must agree."""
        quantities = list(formula.quantities())
        simulated = any(quantity.simulated for quantity in quantities)
        result = Quantity(symbol, value_of(formula), simulated, beside_one)
        if measure:
            dimension = self.measure(measure).dimension
            self.found[measure] = result
            if not self._confirm(measure, result):
                return result
        numbers, shown = substitute(formula, result)
        self.say(words)
        is_extreme = any(abs(number.adjusted()) > _CALCULATOR_RANGE for number in (shown, *numbers.values()))
        if is_extreme and not self._has_said(_OUT_OF_RANGE):
            self.say(_OUT_OF_RANGE)
        substituted = formula.write(numbers).latex
        self.add(
            Formula(
                name=symbol,
                symbols=formula.write(None).latex,
                numbers="" if substituted == numeral(shown) else substituted,
                result=numeral(shown),
                unit=self.unit(dimension, power),
                mark=mark or ("simulated" if simulated else ""),
                measure=measure,
            )
        )
        return result

    def take(self, words: str, symbol: str, name: str) -> Quantity | None:
        """Show a measure as the solver gives it. Where that has no number for it, say so and return None."""
        measure = self.measure(name)
        answer = self.answer(name)
        bounds = only_bounds(answer, measure.dimension)
        self.say(words)
        self.found[name] = None
        if bounds and math.isfinite(bounds[1]):
            low, high = map(brief, rounded_outwards(bounds))
            mark = "simulated: only a range" if answer.interval else "only a bound"
            self.add(Formula(rf"{low} \le {symbol} \le {high}{self.unit(measure.dimension)}", mark=mark, measure=name))
            return None
        if bounds or math.isnan(answer.value):
            reason = "The run was too short to give" if answer.interval else "The solver could not compute"
            self.say(f"{reason} ${symbol}$.")
            return None
        quantity = Quantity(symbol, decimal(answer.value), simulated=bool(answer.interval))
        mark = "simulated" if answer.interval else "doubtful" if answer.doubtful else ""
        unit = self.unit(measure.dimension)
        self.add(Formula(symbol, result=self.written(quantity), unit=unit, mark=mark, measure=name))
        self.found[name] = quantity
        return quantity

    def measure(self, name: str) -> Measure:
        """Return a measure of the queue. A percentile is that of the headline numbers."""
        measure = self.model.measures[name]
        return measure.at(PERCENTILE) if measure.takes_argument else measure

    def answer(self, name: str) -> Answer:
        """Return the solver's answer for a measure."""
        return self.solution.answer(self.measure(name))

    def written(self, quantity: Quantity, dimension: Dimension | None = None) -> str:
        """Return the value of a quantity in LaTeX, with any unit."""
        return brief(quantity.value, usual_digits(quantity)) + self.unit(dimension)

    def unit(self, dimension: Dimension | None, power: int = 1) -> str:
        """Return in LaTeX what follows a time or a rate, if the model has a unit of time."""
        unit = self.model.time_unit
        if not unit or dimension not in (TIME, RATE):
            return ""
        name = r"\mu\text{s}" if unit == "us" else rf"\text{{{unit}}}"
        if dimension is RATE:
            return rf"\,/{name}"
        return rf"\ {name}" + (f"^{power}" if power > 1 else "")

    def _confirm(self, name: str, result: Quantity) -> bool:
        answer = self.answer(name)
        if agrees(result.value, answer):
            return True
        source = "the simulation" if answer.interval else "the solver"
        complaint = (
            f"The formula for ${result.symbol}$ gives ${brief(result.value, 6)}$, but {source} gives "
            f"${brief(answer.value, 6)}$. They disagree, so that working is not shown."
        )
        if not self._is_last_resort:
            raise UnconfirmedError(complaint)
        self.add(Doubt(complaint))
        self.found[name] = None
        return False

    def _has_said(self, words: str) -> bool:
        lines = (line for section in self.sections for line in section.lines)
        return any(isinstance(line, Words) and words in line.text for line in lines)


def given(symbol: str, value: float | Decimal, *, beside_one: bool = False) -> Quantity:
    """Return a quantity that no formula gives."""
    return Quantity(symbol, decimal(value), beside_one=beside_one, is_given=True)


def agrees(value: Decimal, answer: Answer) -> bool:
    """Say whether a value is the solver's, within the error of that. An answer without a value contradicts none."""
    if math.isnan(answer.value):
        return True
    if math.isinf(answer.value) or value.is_infinite():
        return float(value) == answer.value
    allowed = _AGREEMENT * abs(answer.value) + TINY
    if answer.interval:
        low, high = answer.interval
        allowed += _WIDTHS_ALLOWED * (high - low)
    else:
        allowed += _ERRORS_ALLOWED * answer.error
    return abs(float(value) - answer.value) <= allowed
