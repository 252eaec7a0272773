"""The outcome of a sizing, in numbers and in words. It rests only on the verdicts that are sure."""

import math

from ..core.display import quantity
from .evidence import Evidence
from .outcome import Sizing, is_close
from .trials import Verdict


class Conclusion:
    """What the evidence of a finished search allows to be said."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._target = evidence.target
        self._trials = evidence.trials
        self._whole = evidence.whole

    def met_at_the_worst(self) -> Sizing:
        """Return the outcome where the worst end meets a target that the best end misses."""
        worst = self._evidence.worst
        return self._outcome(worst, None, f"The target is met at {self._end(worst)}.")

    def below_the_peak(self) -> Sizing:
        """Return the outcome where no value was shown to meet a target whose measure rises and then falls."""
        undecided = self._evidence.values_judged(Verdict.UNDECIDED)
        if undecided:
            return self._outcome(None, None, self._why_undecided(undecided[0]), (undecided[0], math.inf))
        peak = min(self._trials, key=lambda x: self._target.shortfall(self._trials[x].guess))
        if math.isinf(self._trials[peak].guess):
            return self._outcome(
                None, self._evidence.best, f"The target is missed even at {self._end(self._evidence.best)}."
            )
        best = f"{self._title} is at its best at {peak:,.4g}, where it is {self._text(self._trials[peak].guess)}"
        return self._outcome(None, peak, f"{best}.")

    def by_sure_verdicts(self) -> Sizing:
        """Return the outcome that the sure verdicts allow."""
        good, bad = self._evidence.nearest_sure()
        if bad == self._evidence.best:
            return self._outcome(None, bad, f"The target is missed even at {self._end(bad)}.")
        if good == self._evidence.worst:
            return self._outcome(good, None, f"The target is met even at {self._end(good)}.")
        worst_limit, best_limit = (0.0, math.inf) if self._evidence.sign > 0 else (math.inf, 0.0)
        possible = worst_limit if bad is None else bad + self._evidence.sign * self._whole
        enough = best_limit if good is None else good
        low, high = sorted((possible, enough))
        doubts = [x for x in self._evidence.values_judged(Verdict.UNDECIDED) if low <= x <= high]
        is_answer = is_close(low, high, self._whole)
        is_whole_in_doubt = self._whole and low < high
        if good is not None and is_whole_in_doubt and not doubts:  # the values between were too near to be tried
            note = f"The simulation places it between {low:,.0f} and {high:,.0f}."
            return self._outcome(good, bad, note, (low, high))
        if good is not None and (is_answer or not doubts) and not is_whole_in_doubt:
            answer = self._trials[good].answer
            is_inaccurate = answer.doubtful and not answer.interval
            note = f"Beware that {answer.note}." if is_inaccurate else ""
            return self._outcome(good, bad, note)
        if good is not None and all(self._trials[x].is_refused for x in doubts):
            failure = self._trials[doubts[-1]].failure
            note = f"The next value may meet the target too, but cannot be solved ({failure})."
            return self._outcome(good, doubts[-1], note)
        seeming_good, _ = self._evidence.bracket()
        likeliest = seeming_good or possible
        nearest = min(doubts, key=lambda x: abs(x - likeliest))
        return self._outcome(good if is_answer else None, bad, self._why_undecided(nearest), (low, high))

    def _why_undecided(self, x: float) -> str:
        trial = self._trials[x]
        if trial.failure:
            return f"The search stopped at {x:,.6g}, which cannot be solved ({trial.failure})."
        doubt = f"It is not known whether {x:,.6g} meets the target"
        if trial.answer.interval is None:
            return f"{doubt}, since {trial.answer.note}."
        low, high = trial.answer.interval
        shown = f"between {self._text(low)} and {self._text(high)}" if high < math.inf else f"above {self._text(low)}"
        return f"{doubt}: the simulation shows only that {self._title} is {shown}. {trial.answer.cause}".strip()

    @property
    def _title(self) -> str:
        measure = self._target.measure
        if measure.argument is None:
            return f"the {measure.name.replace('_', ' ')}"
        argument = quantity(measure.argument, measure.argument_dimension, self._unit, 6)
        return f"“{measure.label.format(argument)}”"

    @property
    def _unit(self) -> str | None:
        return self._evidence.subject.time_unit

    def _text(self, value: float) -> str:
        return quantity(value, self._target.measure.dimension, self._unit, 3)

    def _end(self, x: float) -> str:
        return f"{x:,.6g}, {self._evidence.bounds[x]}"

    def _outcome(
        self, value: float | None, missed: float | None, note: str, between: tuple[float, float] | None = None
    ) -> Sizing:
        tried = {}
        intervals = {}
        for x in sorted(self._trials):
            trial = self._trials[x]
            tried[x] = trial.guess if trial.failure else trial.answer.value
            if trial.answer.interval:
                intervals[x] = trial.answer.interval
        notes = [note[:1].upper() + note[1:]]
        if intervals and not between:
            notes.append("The measure was simulated.")
        sizing = Sizing(value, tried, missed, " ".join(filter(None, notes)))
        return sizing._changed(intervals=intervals, between=between)
