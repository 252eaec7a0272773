"""The headline numbers of the Through time page. None depends on how much time is plotted."""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from engine import ModelError, Queue
from engine.core import TIME, Answer, symbol
from engine.transients import (
    RECOVERED,
    Course,
    Scenario,
    first_search,
    half_widths,
    mean_peak,
    percentile_peak,
    recovery_range,
    recovery_time,
    searched_course,
    truncation_bound,
)
from ui.components import text
from ui.server import work, workers

_NOISE = 3  # a recovery cannot be seen if the intervals of the mean are this many times as wide as its band
_ABOVE = 1e-6  # relative; a stationary mean that exceeds a peak by less equals it but for rounding
_PEAK = "The highest mean number in the system, at any time."
_HIGH = "At the worst moment, one run in twenty has more customers than this."
_RECOVERY = f"From the last change of traffic until the mean stays within {RECOVERED:.0%} of its stationary value."
_FATES = {"lost": "find the buffer full", "abandoned": "leave unserved"}

Headline = tuple[str, ...]  # its text, its definition, and the line beneath it


class Findings(NamedTuple):
    """A course on the times that its headlines call for, and what holds after them.

    `level` is the stationary mean to which it recovers, at the time `recovered`. `last_mean` and `last_percentile` are
    stationary values that exceed the peaks of the course. A queue that `is_overloaded` grows for ever.
    """

    scenario: Scenario
    course: Course
    is_day: bool
    level: Answer | None = None
    recovered: float | None = None
    last_mean: Answer | None = None
    last_percentile: Answer | None = None
    is_overloaded: bool = False

    @property
    def counted_until(self) -> float:
        """The time up to which those who leave unserved are counted."""
        return float(self.course.times[-1]) if self.recovered is None else self.recovered


def find(scenario: Scenario, day: float | None, *, exact: bool) -> Findings:
    """Search a scenario for its peaks and its recovery, or only a `day` of this length for its peaks."""
    if day:
        return Findings(scenario, _searched(scenario, day, None, exact), True)
    model = scenario.model
    level = stationary_mean(scenario, model)
    course = _searched(scenario, None, level.value if level else None, exact)
    if level is None:
        is_overloaded = not model.is_always_stable and model.rho * scenario.traffic.factors[-1] >= 1
        return Findings(scenario, course, False, is_overloaded=is_overloaded)
    last = scenario.traffic.starts[-1]
    recovered = recovery_time(course, level.value, since=last)
    if recovered is not None and _is_too_noisy(course, level, last, recovered):
        recovered = None
    peak = mean_peak(course)
    peaks_at_the_end = course.exact and peak.time == course.times[-1]
    is_rising = level.value > peak.value * (1 + _ABOVE) or peaks_at_the_end
    last_percentile = _last_percentile(scenario, course, is_rising=is_rising)
    last_mean = level if is_rising else None
    return Findings(scenario, course, False, level, recovered, last_mean, last_percentile)


def stationary_mean(scenario: Scenario | None, model: Queue) -> Answer | None:
    """Return the stationary mean number under the scenario's last traffic, or the usual one. None if it has none."""
    return _stationary(scenario, model)


def numbers(found: Findings) -> dict[str, Headline]:
    """Return the headlines, by their labels."""
    model = found.scenario.model
    shown = {"Peak of the mean number": _mean_peak(found), "Peak of the 95th percentile": _percentile_peak(found)}
    if not found.is_day:
        shown["Time to recover"] = _recovery(found)
    if model.capacity or not model.patience:
        shown["Customers lost"] = _unserved(found, "lost")
    if model.patience:
        shown["Customers who abandon"] = _unserved(found, "abandoned")
    return shown


@lru_cache(maxsize=16)
def _searched(scenario: Scenario, day: float | None, level: float | None, exact: bool) -> Course:
    return workers.run(searched_course, scenario, first_search(scenario, day), level, exact=exact)


def _stationary(scenario: Scenario | None, model: Queue, percent: float | None = None) -> Answer | None:
    factor = scenario.traffic.factors[-1] if scenario else 1
    if percent:
        measure = replace(model.measures["number_percentile"], argument=percent)
    else:
        measure = model.measures["mean_number"]
    with suppress(ModelError):
        final = model if factor == 1 else model.varied({"traffic": factor}, "speed")
        answer: Answer = work.solution(final).answer(measure)
        return answer if np.isfinite(answer.value) else None
    return None


def _last_percentile(scenario: Scenario, course: Course, *, is_rising: bool) -> Answer | None:
    """Return the stationary 95th percentile, if the course is still on its way up to it."""
    percentiles = course.number_percentile(95)
    highest = percentiles.max()
    if not is_rising and percentiles[-1] < highest:
        return None
    last = _stationary(scenario, scenario.model, percent=95)
    if last and (last.value > highest or (is_rising and last.value == highest)):
        return last
    return None


def _mean_peak(found: Findings) -> Headline:
    course = found.course
    if found.is_overloaded:
        return "none", _PEAK, "it grows without end"
    if found.last_mean:
        return _in_the_long_run(found, found.last_mean, text.number(found.last_mean.value), _PEAK)
    peak = mean_peak(course)
    if course.exact:
        return text.number(peak.value), _PEAK, _at(found, peak.time)
    return f"≈ {text.number(peak.value)}", _PEAK, _between(*_peak_interval(course))


def _percentile_peak(found: Findings) -> Headline:
    if found.is_overloaded:
        return "none", _HIGH, "it grows without end"
    if found.last_percentile:
        return _in_the_long_run(found, found.last_percentile, f"{found.last_percentile.value:,.0f}", _HIGH)
    peak = percentile_peak(found.course, 95)
    if found.course.exact:
        return f"{peak.value:,.0f}", _HIGH, _at(found, peak.time)
    return f"≈ {peak.value:,.0f}", _HIGH, f"simulated, near time {_when(found, peak.time - found.scenario.origin)}"


def _in_the_long_run(found: Findings, answer: Answer, value: str, meaning: str) -> Headline:
    if answer.interval or not found.course.exact:
        return f"≈ {value}", meaning, "simulated, in the long run"
    return value, meaning, "in the long run"


def _recovery(found: Findings) -> Headline:
    course = found.course
    last = found.scenario.traffic.starts[-1]
    if found.level is None:
        goes_on = found.scenario.traffic.factors[-1] > 0
        beneath = "there is no stationary mean" if goes_on else "the traffic has stopped"
        return "none", _RECOVERY, beneath
    if found.recovered is None and recovery_time(course, found.level.value, since=last) is not None:
        return "unknown", _RECOVERY, "the simulated mean is too noisy"
    if found.recovered is None:
        beneath = "it was followed no further" if course.exact else "simulated no further"
        return f"over {_when(found, course.times[-1] - last)}", _RECOVERY, beneath
    value = _when(found, found.recovered - last)
    if not course.exact:
        since = f", from time {_when(found, last)}" if last else ""
        return f"≈ {value}", _RECOVERY, _recovery_range(found, found.level) + since
    counted_from = "after the last change" if last else "from time 0"
    beneath = "simulated" if found.level.interval else counted_from
    if found.recovered > last:
        value = f"≈ {value}"
    return value, _RECOVERY, beneath


def _recovery_range(found: Findings, level: Answer) -> str:
    """Say how soon and how late the recovery may be, given the noise of a simulated mean."""
    last = found.scenario.traffic.starts[-1]
    soonest, latest = recovery_range(found.course, level.value, since=last)
    assert soonest is not None
    if latest is None:
        return f"simulated: {_when(found, soonest - last)} or more"
    factor, unit = text.handy_unit(latest - last, found.scenario.model.time_unit)
    return f"{_between(factor * (soonest - last), factor * (latest - last))} {symbol(TIME, unit)}".strip()


def _unserved(found: Findings, name: str) -> Headline:
    course = found.course
    until = found.counted_until
    end = _when(found, until - found.scenario.origin)
    fate = _FATES[name]
    span = "in the day" if found.is_day else f"from time 0 to {end}"
    recovered = "" if found.recovered is None else ", when the queue has recovered"
    meaning = f"The mean number who {fate}, {span}{recovered}. The table has them for other times."
    if not found.scenario.model.is_always_stable:
        return "0", f"The mean number who {fate}.", "the buffer is infinite"
    value = float(np.interp(until, course.times, getattr(course, name)))
    if course.exact:
        return _exact_mean(found, value), meaning, "in the day" if found.is_day else f"by time {end}"
    lower_ends, upper_ends = course.intervals[name]
    low = float(np.interp(until, course.times, lower_ends))
    high = float(np.interp(until, course.times, upper_ends))
    if not value and high:
        return f"< {text.number(high, 2)}", meaning, "simulated: none was seen"
    return f"≈ {text.number(value)}", meaning, _between(low, high)


def _exact_mean(found: Findings, value: float) -> str:
    """Return a mean of an exact course as text, or a bound if the levels that were left out may outweigh it."""
    bound = truncation_bound(found.scenario, found.course)
    return f"< {text.number(bound)}" if value < bound / 2 else text.number(value)


def _when(found: Findings, time: float) -> str:
    return text.quantity(time, TIME, found.scenario.model.time_unit, 3)


def _at(found: Findings, time: float) -> str:
    return f"at time {_when(found, time - found.scenario.origin)}"


def _between(low: float, high: float) -> str:
    return f"simulated: {text.number(low, 3)} to {text.number(high, 3)}"


def _is_too_noisy(course: Course, level: Answer, last: float, recovered: float) -> bool:
    """Whether a simulated mean's intervals are far wider than the band, or allow a recovery at any time at all."""
    if course.exact:
        return False
    soonest, latest = recovery_range(course, level.value, since=last)
    usual_half_width = np.median(half_widths(course)[course.times >= recovered])
    if usual_half_width > _NOISE * RECOVERED * level.value:
        return True
    first_time = course.times[course.times >= last][0]
    return latest is None and soonest == first_time


def _peak_interval(course: Course) -> tuple[float, float]:
    """Return a 95% interval for the highest mean of a simulated course.

    The highest of many noisy means is too high, so their intervals are widened until all hold at once (Bonferroni).
    """
    joint_quantile = ndtri(1 - 0.025 / len(course.times))
    widths = half_widths(course) * joint_quantile / ndtri(0.975)
    low = float((course.mean_number - widths).max())
    high = float((course.mean_number + widths).max())
    return max(low, 0.0), high
