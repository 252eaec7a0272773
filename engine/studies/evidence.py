"""The values that a sizing has tried, and the nearest of them on each side of its target."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from ..core import Answer, Effort, Subject, report, report_provisional
from ..core.model import Bound
from .trials import Target, Trial, Verdict, try_value

_NARROWEST_TOLD = 0.01  # relative; the ends of a narrower bracket would look alike in a sentence


class Bracket(NamedTuple):
    """The provisional result of a search: the nearest values that surely meet a target and surely miss it, if any."""

    target: Target
    meets: float | None
    misses: float | None
    is_simulated: bool


class Evidence:
    """The trials of one parameter against one target.

    Attributes
    ----------
    sign : int
        1 if the least value that meets the target is sought, and −1 if the highest is. A value is called better than
        another if it lies further in this direction.
    bounds : dict
        What each end of the range is, by its value.
    worst, best : float
        The ends of the values that count.
    trials : dict
        The latest trial at each value.
    """

    def __init__(
        self,
        subject: Subject,
        name: str,
        target: Target,
        build: Callable[..., Any],
        effort: Effort,
        sign: int,
        bounds: tuple[Bound, Bound],
    ) -> None:
        self.subject = subject
        self._name = name
        self.target = target
        self._build = build
        self._effort = effort
        self.whole = subject.parameter(name).whole
        self.sign = sign
        self.bounds = dict(bounds)
        self.worst = min(self.bounds, key=self._rank)
        self.best = max(self.bounds, key=self._rank)
        self.trials: dict[float, Trial] = {}

    def trial_at(self, x: float) -> Trial:
        """Return the best evidence at a value."""
        self.answer_at(x)
        if not self.trials[x].is_final:
            self._try(x, self._effort)
        return self.trials[x]

    def answer_at(self, x: float) -> Answer:
        """Return the measure at a value, without simulating for long to have it."""
        if x not in self.trials:
            self._try(x, Effort.QUICK)
        return self.trials[x].answer

    def _try(self, x: float, effort: Effort) -> None:
        share_done = 1 - 0.85 ** len(self.trials)  # a guess, since the number of trials is not known in advance
        report(f"Sizing: trying {x:.6g}", share_done)
        changes = self.subject.sized_to(self._name, x)
        trial = try_value(lambda: self._build(changes, "speed"), self.target, effort)
        self.trials[x] = trial._replace(is_final=True) if effort is self._effort else trial
        self._report_bracket()

    def _report_bracket(self) -> None:
        meets, misses = self.nearest_sure()
        if meets is None and misses is None:
            return
        if meets and misses and math.isclose(meets, misses, rel_tol=_NARROWEST_TOLD):
            return
        report_provisional(Bracket(self.target, meets, misses, self._is_simulated))

    @property
    def _is_simulated(self) -> bool:
        return any(trial.answer.interval for trial in self.trials.values())

    def _rank(self, x: float) -> float:
        return self.sign * x

    def _values(self) -> list[float]:
        """Return the values within the bounds that were tried, from the worst to the best."""
        within = (x for x in self.trials if self._rank(x) <= self._rank(self.best))
        return sorted(within, key=self._rank)

    def values_judged(self, verdict: Verdict) -> list[float]:
        return [x for x in self._values() if self.trials[x].verdict is verdict]

    def nearest_sure(self) -> tuple[float | None, float | None]:
        """Return the nearest values that surely meet the target and surely miss it."""
        return self._bracket_of(self.values_judged(Verdict.MEETS), self.values_judged(Verdict.MISSES))

    def bracket(self) -> tuple[float | None, float | None]:
        """Return the nearest values that seem to meet the target and to miss it."""
        values = self._values()
        seeming_good = [x for x in values if self.target.is_met_by(self.trials[x].guess)]
        return self._bracket_of(seeming_good, values)

    def _bracket_of(self, good_values: list[float], bad_values: list[float]) -> tuple[float | None, float | None]:
        """Return the worst good value beyond every sure miss, and the best bad value before it."""
        misses = self.values_judged(Verdict.MISSES)
        last_miss = self._rank(misses[-1]) if misses else -math.inf
        good = next((x for x in good_values if self._rank(x) > last_miss), None)
        before = [x for x in bad_values if good is None or self._rank(x) < self._rank(good)]
        bad = before[-1] if before else None
        return good, bad
