"""The cost of a model at one value of a parameter, with its parts and with how sure it is."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ..core import (
    Answer,
    Effort,
    Measure,
    ModelError,
    SolverError,
    Subject,
    UnstableError,
    muted,
    parse_measure,
    validate,
)
from ..core.tolerances import TRUSTED
from ..routes import evaluate
from .sweeps import check_question
from .trials import likeliest, possible_range


class Priced(NamedTuple):
    """The cost at one value.

    Attributes
    ----------
    cost : float
        The likeliest cost. It is infinite where the model is unstable, has an infinite mean, or cannot be solved.
    parts : dict of str to float
        The likeliest cost of each thing that has a price. It is empty where the cost is infinite.
    interval : tuple of float
        The lowest and the highest that the cost may be.
    is_simulated, has_failed : bool
        Whether a measure was simulated, and whether the model was refused or could not be solved.
    reason : str
        A sentence on why the cost is infinite, unknown or doubtful.
    """

    cost: float
    parts: dict[str, float]
    interval: tuple[float, float]
    is_simulated: bool = False
    has_failed: bool = False
    reason: str = ""

    @property
    def is_bounded(self) -> bool:
        """Whether both ends of the interval are finite."""
        return all(map(math.isfinite, self.interval))


class Pricing:
    """A model, the parameter to choose and the prices, all checked.

    Attributes
    ----------
    prices : dict of str to float
        The prices that are not zero.
    """

    def __init__(self, subject: Subject, name: str, costs: Mapping[str, float]) -> None:
        _, self._hold = check_question(subject, [name], [], None)
        self.subject = subject
        self.name = name
        if not isinstance(costs, Mapping):
            raise ModelError("costs", 'must map names to prices, such as {"servers": 15, "mean_number": 60}')
        measures = {key: self._measure_named(key) for key in costs}
        prices = {key: validate.number(f"costs.{key}", price) for key, price in costs.items()}
        self.prices = {key: price for key, price in prices.items() if price}
        if not self.prices:
            raise ModelError("costs", "must have a price that is not zero")
        self._measures = {key: measure for key, measure in measures.items() if measure and key in self.prices}
        for key in self.prices.keys() - self._measures.keys() - {name}:
            if subject.parameter(key).value is None:
                raise ModelError(f"costs.{key}", "is unlimited in this model, so it cannot have a price")

    def at(self, x: float, effort: Effort) -> Priced:
        """Return the cost at one value of the parameter."""
        try:
            with muted():
                amounts = self._amounts(x, effort)
        except UnstableError:
            return _infinite("The model is unstable.")
        except (ModelError, SolverError) as error:
            return _failed(str(error))
        for key, amount in amounts.items():
            if math.isinf(amount.value) and amount.interval is None:
                return _infinite(amount.note or f"The measure {key} is infinite.")
            if math.isnan(likeliest(amount)):
                return _failed(amount.note)
        parts = {key: price * likeliest(amounts[key]) for key, price in self.prices.items()}
        intervals = [_cost_interval(price, amounts[key]) for key, price in self.prices.items()]
        low = sum(lowest for lowest, _ in intervals)
        high = sum(highest for _, highest in intervals)
        is_simulated = any(amount.interval for amount in amounts.values())
        doubts = (_doubt(amount) for amount in amounts.values())
        reason = next(filter(None, doubts), "")
        return Priced(sum(parts.values()), parts, (low, high), is_simulated, reason=reason)

    def _measure_named(self, key: object) -> Measure | None:
        """Return the measure that a key of the costs names, or None if it names a parameter."""
        subject = self.subject
        if not isinstance(key, str):
            raise ModelError("costs", f"its keys must be names, but one is {validate.describe(key)}")
        if key.partition(":")[0] in subject.measures:
            return parse_measure(key, subject.measures)
        try:
            subject.parameter(key)
        except ModelError:
            advice = validate.suggest(key, [*subject.measures, *subject.parameters()])
            raise ModelError("costs", f"{key[:40]!r} is neither a parameter nor a measure. {advice}") from None
        return None

    def _amounts(self, x: float, effort: Effort) -> dict[str, Answer]:
        """Return how much there is of each thing that has a price."""
        changes = self.subject.sized_to(self.name, x)
        changed = self.subject.changed(changes, self._hold)
        answers = evaluate(changed.build(), list(self._measures.values()), TRUSTED, None, effort)
        amounts = dict(zip(self._measures, answers, strict=True))
        for key in self.prices.keys() - amounts.keys():
            value = changes[key] if key in changes else changed.parameter(key).value or 0.0
            amounts[key] = Answer(value)
        return amounts


def _cost_interval(price: float, amount: Answer) -> tuple[float, float]:
    """Return the lowest and the highest that an amount may cost. A negative price exchanges its ends."""
    low, high = sorted(price * end for end in possible_range(amount))
    return low, high


def _doubt(amount: Answer) -> str:
    is_inaccurate = amount.doubtful and not amount.interval
    return f"Beware that {amount.note.rstrip('.')}." if is_inaccurate else amount.cause


def _infinite(reason: str) -> Priced:
    return Priced(math.inf, {}, (math.inf, math.inf), reason=reason)


def _failed(reason: str) -> Priced:
    return Priced(math.inf, {}, (-math.inf, math.inf), has_failed=True, reason=f"{reason.rstrip('.')}.")
