"""The search for the value of a parameter at which a measure just meets a target.

It finds its way by the likeliest value of the measure, which short simulations give. It then gathers evidence on both
sides of the place that it found, and its outcome rests on that evidence alone.
"""

import math
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from ..core import Effort, ModelError, Subject
from ..core.model import Bound
from ..core.tolerances import TRUSTED
from .conclusion import Conclusion
from .evidence import Evidence
from .minimum import lowest_near
from .outcome import CLOSE, Sizing, is_close
from .trials import Target, Trial, Verdict

_DIGITS = TRUSTED / 2  # the relative accuracy of an answer that need not be whole
_SIMULATED_DIGITS = 0.005  # the same where the measure is simulated
_REACH = 1e12  # an answer that need not be whole is sought within this factor of the present value
_MOST_WHOLE = 1e9  # a whole answer is sought up to this, unless the model sets a bound
_OUTWARD = 2.0  # the factor of the first step outwards from the start
_LEAST_OUTWARD = 1.1  # that of a shorter step, from a start that is nearly right; any less would often fall short
_ACCELERATION = 1.5  # each step outwards is the one before raised to this power, unless the values are whole
_SLOW_STEPS = 4  # after so many secant steps in a row that do not halve the bracket, it is bisected
_FIRST_STEP = 0.012  # relative; sure verdicts this far on each side of the bracket still give an answer
_MOST_LONG_RUNS = 4  # a search gives up after so many long runs that decide nothing; each takes some seconds
_TIGHT = 1 + 0.99 * CLOSE  # the ratio of the ends of a range that is just narrow enough for an answer
_WORTH_TIGHTENING = 1 + 2.5 * CLOSE  # the longest run halves a range, and the steps that found it may have overshot
_DIP_DOUBLINGS = sorted(range(-12, 13), key=abs)  # of the start, between which the lowest point of a measure is sought
_MOST_ROUNDS = 5  # of long runs; a search that needs more is being misled by short runs that miss a rare event


def search_bounds(subject: Subject, name: str, start: float) -> tuple[Bound, Bound]:
    """Return the lowest and the highest value of a search from `start`, each with what it is."""
    low, high = subject.search_bounds(name)
    is_whole = subject.parameter(name).whole
    lowest = 1 if is_whole else start / _REACH
    highest = _MOST_WHOLE if is_whole else start * _REACH
    return low or (lowest, "the lowest value searched"), high or (highest, "the highest value searched")


class Search(Evidence):
    """One search. `build` makes each model, and `effort` is the most that is spent on simulating one.

    An answer that need not be whole is found to the relative `accuracy`, or less closely if it is simulated.

    Attributes
    ----------
    has_peak : bool
        Whether the measure improves and then worsens again as the parameter grows.
    """

    def __init__(
        self,
        subject: Subject,
        name: str,
        target: Target,
        build: Callable[..., Any],
        accuracy: float = _DIGITS,
        effort: Effort = Effort.THOROUGH,
    ) -> None:
        parameter = subject.parameter(name)
        self._start = parameter.value or subject.build().search_start(name)
        self.has_peak = subject.has_peak(name, target.measure)
        lowers_it = parameter.field.lowers in ("everything", target.measure.quantity)
        sign = 1 if lowers_it or self.has_peak else -1
        super().__init__(subject, name, target, build, effort, sign, search_bounds(subject, name, self._start))
        self._accuracy = accuracy
        self._first_effort = Effort.QUICK

    def run(self) -> Sizing:
        """Search, unless theory already shows that no value can meet the target."""
        obstacle = self._obstacle()
        if obstacle:
            return Sizing(None, {}, None, obstacle)
        if self.has_peak and not self._climb():
            return Conclusion(self).below_the_peak()
        if self.subject.has_dip(self._name) and not self._find_the_dip():
            return Conclusion(self).below_the_peak()
        self._settle()
        if self._is_simulated and self._effort is Effort.THOROUGH and not self.whole:
            self._tighten(Effort.THOROUGH)
            self._tighten(Effort.UTMOST)
        if self.nearest_sure() == (None, self.best) and self._is_met_at_the_worst():
            return Conclusion(self).met_at_the_worst()
        return Conclusion(self).by_sure_verdicts()

    def _obstacle(self) -> str:
        try:
            model = self._build(self.subject.sized_to(self._name, self._start), "speed")
        except ModelError:
            model = self.subject.build()
        return str(model.obstacle(self._name, *self.target))

    def _within_bounds(self, x: float) -> float:
        low, high = sorted((self.worst, self.best))
        x = min(max(x, low), high)
        return round(x) if self.whole else x

    def _resolution(self, x: float) -> float:
        least = _SIMULATED_DIGITS if self._is_simulated else 0.0
        if self.whole:
            return max(1, math.floor(least * x))
        return max(self._accuracy, least) * x

    def _settle(self) -> None:
        """Find where the target seems to be crossed, and simulate for longer there until that is certain."""
        self._narrow()
        long_runs = 0
        rounds = 0
        while long_runs < _MOST_LONG_RUNS:
            doubts = list(self._doubts())
            if not doubts:
                return
            for x in doubts:
                if self.trial_at(x).verdict is Verdict.UNDECIDED:
                    long_runs += 1
            rounds += 1
            if rounds == _MOST_ROUNDS:
                self._distrust_short_runs()
            self._narrow()

    def _tighten(self, effort: Effort) -> None:
        """If the sure verdicts are a little too far apart for an answer, try the ends of a range that would be one."""
        good, bad = self.nearest_sure()
        if good is None or bad is None:
            return
        low, high = sorted((good, bad))
        if is_close(low, high, whole=False) or high > _WORTH_TIGHTENING * low:
            return
        middle = self._middle_of_doubt(low, high)
        start = max(middle / math.sqrt(_TIGHT), low)
        end = min(start * _TIGHT, high)
        if end == high:
            start = end / _TIGHT
        for x in (start, end):
            if low < x < high:
                self._try(x, effort)

    def _middle_of_doubt(self, low: float, high: float) -> float:
        """Return the middle of the values between two sure ones that long runs have left undecided."""
        undecided = [x for x in self._values() if low < x < high and self.trials[x].is_final]
        return (min(undecided, default=low) + max(undecided, default=high)) / 2

    def _distrust_short_runs(self) -> None:
        """Go on with long runs alone, since each would otherwise move the bracket by only one step."""
        self._first_effort = self._effort
        self.trials = {x: trial for x, trial in self.trials.items() if trial.is_final}

    def _narrow(self) -> None:
        """Step outwards until the target seems to be crossed, and then narrow the bracket."""
        if not self._values():
            self._try(self._start, self._first_effort)
            self._step_if_near()
        factor = _OUTWARD
        slow = 0  # steps in a row that did not halve the bracket
        width = math.inf
        while True:
            good, bad = self.bracket()
            if good is not None and bad is not None:
                is_slow = abs(good - bad) > width / 2
                slow = (slow + 1) % (_SLOW_STEPS + 1) if is_slow else 0
                width = abs(good - bad)
                if width <= self._resolution(good):
                    return
                x = self._between(good, bad, halve=slow >= _SLOW_STEPS)
            elif good is not None:
                x = self._within_bounds(good / factor**self.sign)
            else:
                assert bad is not None
                x = self._within_bounds(bad * factor**self.sign)
            if x in self.trials:
                return
            self._try(x, self._first_effort)
            if not self.whole:
                factor = min(factor**_ACCELERATION, _REACH)

    def _step_if_near(self) -> None:
        """Take a short step from a start that nearly meets the target exactly, since a larger model costs far more.

        A measure usually changes at least in proportion to the parameter. A short run is too noisy to tell how near.
        """
        trial = self.trials[self._start]
        shortfall = self.target.shortfall(trial.guess)
        if self._is_simulated or not 1 / _OUTWARD < shortfall < _OUTWARD:
            return
        factor = max(shortfall, 1 / shortfall, _LEAST_OUTWARD)
        direction = -self.sign if self.target.is_met_by(trial.guess) else self.sign
        x = self._within_bounds(self._start * factor**direction)
        if x not in self.trials:
            self._try(x, self._first_effort)

    def _between(self, good: float, bad: float, halve: bool) -> float:
        """Choose the next value inside the bracket: by the secant method, or the middle if that fails or is slow."""
        low, high = sorted((good, bad))
        x = None if halve else self._secant()
        if x is None or not low <= x <= high:
            x = (low + high) / 2
        margin = max(self._resolution(low) / 2, 1 if self.whole else 0)
        return self._within_bounds(min(max(x, low + margin), high - margin))

    def _secant(self) -> float | None:
        """Return where the secant through the two trials nearest to the target crosses it, if it does.

        It is drawn for the measure's logarithm, which is often nearly linear.
        """
        misses = {}
        for x in self._values():
            guess = self.trials[x].guess
            shortfall = self.target.shortfall(guess)
            if 0 < guess < math.inf and shortfall > 0:
                misses[x] = math.log(shortfall)
        if len(misses) < 2:
            return None
        first, second, *_ = sorted(misses, key=lambda x: abs(misses[x]))
        if misses[first] == misses[second]:
            return None
        return first - misses[first] * (second - first) / (misses[second] - misses[first])

    def _doubts(self) -> Iterator[float]:
        """Yield the next value on each side of the bracket at which more evidence would narrow the outcome."""
        sides = zip(self.bracket(), self.nearest_sure(), (self.sign, -self.sign), strict=True)
        for edge, sure, direction in sides:
            if edge is not None:
                yield from islice(self._doubts_from(edge, sure, direction), 1)

    def _doubts_from(self, edge: float, sure: float | None, direction: int) -> Iterator[float]:
        """Yield values ever further from one end of the bracket, until one is reached that is already sure.

        A fine bracket's own ends are too near the target for any run to tell, so the first is a step away.
        """
        step = self._resolution(edge)
        is_fine = not self.whole or _FIRST_STEP * edge >= 1
        distance = 0.0
        if is_fine and self._is_simulated:
            step = math.floor(_FIRST_STEP * edge) if self.whole else _FIRST_STEP * edge
            distance = step
        last = None
        while True:
            x = self._within_bounds(edge + direction * distance)
            is_known = sure is not None and direction * (sure - x) <= 0
            if x == last or is_known:
                return
            trial = self.trials.get(x)
            if trial is None or not trial.is_final:
                yield x
            elif trial.failure or (direction == self.sign and _is_too_rare(trial, self.target)):
                return
            last = x
            distance = 2 * distance if distance else step

    def _is_met_at_the_worst(self) -> bool:
        """Return whether the other end meets a target that the best end misses, as it may if customers give up."""
        return self.whole and self.sign > 0 and self.trial_at(self.worst).verdict is Verdict.MEETS

    def _climb(self) -> bool:
        """Look for a value that meets the target, up to the peak of the measure. The search then stays below it."""
        shortfall = self._shortfall
        scanned = [self.worst]
        peak = self.worst
        while scanned[-1] < self.best and (peak in scanned[-2:] or math.isinf(shortfall(peak))):
            if shortfall(peak) <= 1 and self.trial_at(peak).verdict is Verdict.MEETS:
                break
            distance = 2 ** (len(scanned) - 1)
            scanned.append(self._within_bounds(self.worst + distance))
            peak = min(scanned, key=shortfall)
        else:
            peak = lowest_near(shortfall, scanned, self._resolution, whole=True)
        return self._ends_at(peak)

    def _find_the_dip(self) -> bool:
        """Look on both sides of the start for a value that meets the target. The search then stays above it."""
        scanned = []
        for doublings in _DIP_DOUBLINGS:
            x = self._within_bounds(self._start * 2.0**doublings)
            scanned.append(x)
            if self._shortfall(x) <= 1 and self._ends_at(x):
                return True
        lowest = lowest_near(self._shortfall, scanned, lambda x: max(_FIRST_STEP * x, self.whole), whole=self.whole)
        return self._ends_at(lowest)

    def _shortfall(self, x: float) -> float:
        self.answer_at(x)
        return self.target.shortfall(self.trials[x].guess)

    def _ends_at(self, x: float) -> bool:
        """Make a value the best end of the search, if it meets the target."""
        if self.trial_at(x).verdict is not Verdict.MEETS:
            return False
        self.best = x
        return True


def _is_too_rare(trial: Trial, target: Target) -> bool:
    """Return whether a run saw nothing of an event and still could not decide, so that no better value can."""
    interval = trial.answer.interval
    return bool(interval and not trial.answer.cause and target.shortfall(trial.guess) <= 0)
