"""Measures: the single numbers that sweeps, sizing, comparisons and summaries ask of a solution."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from enum import Enum
from typing import Any, NamedTuple, Protocol

from . import limits, validate
from .checks import Check
from .errors import ModelError
from .estimates import Moment
from .fields import Dimension
from .tolerances import TINY, TRUSTED
from .units import symbol, with_unit

_HIGHEST_PERCENTILE = 100 - 1e-10  # nearer to 100, the typed number no longer tells what lies above it


class Statistic(Enum):
    """What a measure takes from its quantity. VALUE is for a quantity that is a number, not a distribution."""

    VALUE = "value"
    MEAN = "mean"
    PERCENTILE = "percentile"
    TAIL = "tail"
    CDF = "distribution function"


class Answer(NamedTuple):
    """A measure's value, or NaN if it has none, with its estimated absolute error.

    `note` says why there is no value, or why it is doubtful; `doubtful` is True in the second case. A simulated
    answer has its 95% confidence `interval`, even where the run gives only that and no value. If the run was too
    short the interval is widened, perhaps without bound, and `cause` is a sentence that says why it was.
    """

    value: float
    error: float = 0.0
    note: str = ""
    doubtful: bool = False
    interval: tuple[float, float] | None = None
    cause: str = ""


class Measurable(Protocol):
    """What a measure reads from a solution, besides the distribution that it names. `Solution` describes each."""

    def value_of(self, name: str) -> Moment | None: ...

    def mean_of(self, name: str) -> Moment | None: ...

    def why_absent(self, name: str) -> str: ...

    def checks_so_far(self) -> Iterable[Check]: ...


@dataclass(frozen=True)
class Measure:
    """One statistic of one quantity of a solution.

    Attributes
    ----------
    name : str
        What users call it, as in ``mean_wait`` or, with an argument, ``wait_percentile:99``.
    label : str
        Its name in the dashboard, with ``{}`` in the place of any argument.
    quantity : str
        The attribute of the solution, and of a simulation, that it reads.
    statistic : Statistic
        What it takes from that attribute.
    dimension : Dimension
        Whether the result is a time, a rate, a probability or a pure number.
    larger_is_better : bool
        Whether a target for it is a least value. It must then be a probability to be sized.
    symbol, example, argument_dimension : str, float, Dimension
        The name of its argument, a typical value, and whether it is a time.
    usual_target : float, optional
        The target that sizing suggests.
    sentence : str
        A target for it in words. ``{value}`` stands for the measure, ``{rest}`` for 1 minus it, ``{at}`` for its
        argument, and ``{at_most}`` for "at most " or "at least " where the sentence is a target and not a result.
    needs : str
        A field of the model without which the measure is trivial, and is not offered in menus.
    argument : float, optional
        The percent of a percentile, or the level of a tail, once one is chosen.
    """

    name: str
    label: str
    quantity: str
    statistic: Statistic = Statistic.VALUE
    dimension: Dimension = Dimension.NUMBER
    _: KW_ONLY
    larger_is_better: bool = False
    symbol: str = "Percent"
    example: float = 99.0
    argument_dimension: Dimension = Dimension.NUMBER
    usual_target: float | None = None
    sentence: str = ""
    needs: str = ""
    argument: float | None = None

    @property
    def takes_argument(self) -> bool:
        """Whether it needs a percent or a level."""
        return self.statistic in (Statistic.PERCENTILE, Statistic.TAIL, Statistic.CDF)

    @property
    def is_share_unserved(self) -> bool:
        """Whether it is the share who are lost, or who give up."""
        return self.needs in ("capacity", "patience")

    def at(self, argument: float) -> "Measure":
        """Return this measure with its argument chosen."""
        highest = _HIGHEST_PERCENTILE if self.statistic is Statistic.PERCENTILE else limits.MAGNITUDE
        return replace(self, argument=validate.number(self.name, argument, 0, highest))

    def title(self, unit: str | None = None) -> str:
        """Return the label with the argument in its place, and with the model's `unit` of time where it applies."""
        argument = f"{self.argument or 0:.12g} {symbol(self.argument_dimension, unit)}".strip()
        return with_unit(self.label.format(argument), self.dimension, unit)

    @property
    def tail_probability(self) -> float:
        """The probability of exceeding this percentile, rounded so that the subtraction leaves no stray digits."""
        return float(f"{1 - (self.argument or 0) / 100:.6g}")

    def __str__(self) -> str:
        return self.name if self.argument is None else f"{self.name}:{self.argument:.12g}"

    def read(self, solution: Measurable, tolerance: float = TRUSTED) -> Answer:
        """Take the measure from an exact solution. It is doubtful if its relative error may exceed `tolerance`."""
        answer = self._unchecked(solution)
        if answer is None:
            return Answer(math.nan, note=solution.why_absent(self.quantity))
        if answer.doubtful:
            return answer
        failed = [check for check in solution.checks_so_far() if not check.passed]
        if answer.error > max(tolerance * abs(answer.value), TINY):
            return answer._replace(note=f"{self} may be off by {answer.error:.0e}", doubtful=True)
        if failed:
            return answer._replace(note=failed[0].complaint(), doubtful=True)
        return answer

    def _unchecked(self, solution: Measurable) -> Answer | None:
        """Return the value with its error, or None if the solution does not have the quantity."""
        if self.statistic is Statistic.VALUE:
            number = solution.value_of(self.quantity)
            return Answer(float(number.value), float(number.error)) if number else None
        if self.statistic is Statistic.MEAN:
            mean = solution.mean_of(self.quantity)
            return Answer(float(max(mean.value, 0.0)), float(mean.error)) if mean else None
        distribution = getattr(solution, self.quantity, None)
        if distribution is None:
            return None
        if self.statistic is Statistic.PERCENTILE:
            percentile, unsure = distribution.isf_with_doubt(self.tail_probability)
            if unsure:
                return Answer(math.nan, note=f"{self} lies too far out to be computed accurately", doubtful=True)
            return Answer(float(percentile))
        side = distribution.sf_with_error if self.statistic is Statistic.TAIL else distribution.cdf_with_error
        probability, error = side(self.argument)
        return Answer(float(probability), float(error))

    def estimate(self, simulation: object) -> Any:
        """Take the measure from a simulation, as a confidence interval. None if no finite run shows it."""
        quantity = getattr(simulation, self.quantity, None)
        if quantity is None or self.statistic is Statistic.VALUE:
            return quantity
        if self.statistic is Statistic.MEAN:
            return quantity.mean()
        if self.statistic is Statistic.PERCENTILE:
            return quantity.isf(self.tail_probability)
        if self.statistic is Statistic.TAIL:
            return quantity.sf(self.argument)
        return quantity.cdf(self.argument)


def by_name(*measures: Measure) -> dict[str, Measure]:
    """Return the table of measures that a kind of model declares."""
    return {measure.name: measure for measure in measures}


def parse_measure(text: object, choices: Mapping[str, Measure]) -> Measure:
    """Return the measure that text such as ``wait_percentile:99`` names."""
    name, _, given = str(text).partition(":")
    if name not in choices:
        raise ModelError("measure", f"there is none called {name[:40]!r}. {validate.suggest(name, choices)}")
    measure = choices[name]
    if not measure.takes_argument:
        if given:
            raise ModelError(name, "takes no number")
        return measure
    if not given:
        raise ModelError(name, f"needs a number, as in {name}:{measure.example:g}")
    try:
        argument = float(given)
    except ValueError:
        raise ModelError(name, f"{given[:40]!r} is not a number") from None
    return measure.at(argument)
