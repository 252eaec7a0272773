"""Measures: the single numbers that sweeps, sizing, comparisons and summaries ask of a solution."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from enum import Enum
from typing import TYPE_CHECKING, Any, NamedTuple

from . import limits, validate
from .errors import ModelError
from .fields import Dimension
from .tolerances import TINY, TRUSTED
from .units import symbol, with_unit

if TYPE_CHECKING:
    from .solution import Solution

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
        """The probability of exceeding this percentile."""
        return float(f"{1 - (self.argument or 0) / 100:.6g}")

    def __str__(self) -> str:
        return self.name if self.argument is None else f"{self.name}:{self.argument:.12g}"

    def read(self, solution: "Solution", tolerance: float = TRUSTED) -> Answer:
        """Take the measure from an exact solution. It is doubtful if its relative error may exceed `tolerance`."""
        if self.statistic is Statistic.VALUE and (number := solution.value_of(self.quantity)):
            value, error = number
        elif self.statistic is Statistic.MEAN and (mean := solution.mean_of(self.quantity)):
            value, error = max(mean.value, 0.0), mean.error
        elif (quantity := getattr(solution, self.quantity, None)) is None:
            return Answer(math.nan, note=solution.why_absent(self.quantity))
        elif self.statistic is Statistic.PERCENTILE:
            (value, unsure), error = quantity.isf_with_doubt(self.tail_probability), 0.0
            if unsure:
                return Answer(math.nan, note=f"{self} lies too far out to be computed accurately", doubtful=True)
        else:
            side = quantity.sf_with_error if self.statistic is Statistic.TAIL else quantity.cdf_with_error
            value, error = side(self.argument)
        notes = [check.complaint() for check in solution.checks_so_far() if not check.passed]
        if error > max(tolerance * value, TINY):
            notes.insert(0, f"{self} may be off by {error:.0e}")
        return Answer(float(value), float(error), next(iter(notes), ""), bool(notes))

    def estimate(self, simulation: object) -> Any:
        """Take the measure from a simulation, as a confidence interval. None if no finite run shows it."""
        quantity = getattr(simulation, self.quantity, None)
        if quantity is None or self.statistic is Statistic.VALUE:
            return quantity
        if self.statistic is Statistic.MEAN:
            return quantity.mean()
        if self.statistic is Statistic.PERCENTILE:
            return quantity.isf(self.tail_probability)
        return (quantity.sf if self.statistic is Statistic.TAIL else quantity.cdf)(self.argument)


def by_name(*measures: Measure) -> dict[str, Measure]:
    """Return the table of measures that a kind of model declares."""
    return {measure.name: measure for measure in measures}


def parse_measure(text: object, choices: Mapping[str, Measure]) -> Measure:
    """Return the measure that text such as ``wait_percentile:99`` names."""
    name, _, given = str(text).partition(":")
    if name not in choices:
        raise ModelError("measure", f"there is none called {name[:40]!r}. {validate.suggest(name, choices)}")
    if choices[name].takes_argument != bool(given):
        raise ModelError(
            name, "takes no number" if given else f"needs a number, as in {name}:{choices[name].example:g}"
        )
    try:
        argument = float(given) if given else None
    except ValueError:
        raise ModelError(name, f"{given[:40]!r} is not a number") from None
    return choices[name] if argument is None else choices[name].at(argument)
