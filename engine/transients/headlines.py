"""The peaks of a queue's course, and its recovery. They are found on times of their own, whatever is plotted."""

from typing import NamedTuple

import numpy as np

from ..core import LONG, Array
from .course import Course, ExactCourse, Scenario
from .follow import MOST_TIMES, course_of, forecast_transient
from .grids import distinct, search_times, times_between
from .summaries import settling_time

RECOVERED = 0.1  # a queue has recovered once its mean stays within this share of the stationary mean
_FLAT = 1e-9  # relative; exact means that differ by less are equal but for rounding
_SURELY = 1.5  # in half widths, or three standard errors; chance seldom takes a mean so far at any of its times
_SEEN_TO_STAY = 0.8  # an exact recovery must come within this share of the time followed after the last change
_FARTHER = 3  # a search that finds none goes on for so many times as long
_MOST_EXTENSIONS = 6  # which reach 729 times as far as the first search
_MOST_SECONDS = LONG / 3  # the forecast of a further pass; one that would take longer is not made
_PEAK_RESOLUTION = 2e-3  # relative; of the time of a peak, which is shown to three digits
_RECOVERY_RESOLUTION = 0.06  # relative; interpolation across such an interval is good to about three digits
_MOST_REFINEMENTS = 4  # each divides the intervals by eight
_HEADLINE_PERCENT = 95  # the percentile whose peak is placed as closely as that of the mean


class Peak(NamedTuple):
    """The highest value of a curve, and when it has it."""

    value: float
    time: float


def first_search(scenario: Scenario, length: float | None = None) -> Array:
    """Return the times at which the search for headlines begins. It covers `length`, or else the usual recovery."""
    if length is None:
        return search_times(scenario, settling_time(scenario))
    return search_times(scenario, scenario.origin + length, recovers=False)


def searched_course(scenario: Scenario, times: Array, stationary: float | None, *, exact: bool) -> Course:
    """Follow a scenario at the times of `first_search`, and at those that its peaks and its recovery then call for.

    If there is a `stationary` mean to recover to, the search goes on until it does, or would take too long.
    """
    course = course_of(scenario, times, exact=exact)
    if stationary:
        course = _extended(scenario, course, stationary, exact=exact)
    return _refined(scenario, course, stationary) if isinstance(course, ExactCourse) else course


def mean_peak(course: Course) -> Peak:
    """Return the peak of the mean. An exact mean that levels off is still rising, so its peak is at the level's end."""
    highest = float(course.mean_number.max())
    at_peak = course.mean_number >= highest * (1 - _FLAT)
    return Peak(highest, float(course.times[at_peak][-1]))


def percentile_peak(course: Course, percent: float) -> Peak:
    """Return the peak of a percentile. Of the times at which it has it, that with the highest mean is given."""
    values = course.number_percentile(percent)
    at_peak = np.flatnonzero(values == values.max())
    index = at_peak[course.mean_number[at_peak].argmax()]
    return Peak(float(values.max()), float(course.times[index]))


def recovery_time(course: Course, stationary: float, *, since: float = 0.0) -> float | None:
    """Return the time, from `since` on, after which the mean stays within 10% of the stationary mean, or else None.

    The course's times must increase, and the answer is interpolated between them. A simulated mean is too noisy to
    stay within the band. So it has recovered when it first enters the band after two moments: that at which it is
    farthest outside, and the last at which its whole interval is outside.
    """
    times, excess, widths = _beyond_band(course, stationary, since)
    if not (excess > 0).any():
        return since
    return _entry(times, excess, _last_above(excess, widths))


def recovery_range(course: Course, stationary: float, *, since: float = 0.0) -> tuple[float | None, float | None]:
    """Return the soonest and the latest recovery that a simulated mean's intervals allow. None is beyond its times.

    The first is when the interval reaches the band, after the mean was last surely outside. The second is when the
    interval lies within the band, after the mean was last outside at all.
    """
    times, excess, widths = _beyond_band(course, stationary, since)
    soonest = _entry(times, excess - widths, _last_above(excess, _SURELY * widths))
    latest = _entry(times, excess + widths, _last_above(excess, 0.0))
    return soonest, latest


def half_widths(course: Course) -> Array:
    """Return half the width of the mean's interval at each time, which is 0 if it is exact."""
    if course.exact:
        return 0 * course.times
    _, high = course.intervals["mean_number"]
    return high - course.mean_number


def _beyond_band(course: Course, stationary: float, since: float) -> tuple[Array, Array, Array]:
    """Return the times from `since` on, how far the mean is then outside the band, and its half widths."""
    after = course.times >= since
    excess = abs(course.mean_number[after] - stationary) - RECOVERED * stationary
    return course.times[after], excess, half_widths(course)[after]


def _last_above(excess: Array, margins: Array | float) -> int:
    """Return the last index at which the excess is above its margin, or at its highest."""
    return int(np.append(np.flatnonzero(excess > margins), excess.argmax()).max())


def _entry(times: Array, excess: Array, start: int) -> float | None:
    """Return when the excess first falls to 0 from the index `start` on. If it is not above, that is the first time."""
    inside = start + np.flatnonzero(excess[start:] <= 0)
    if not len(inside):
        return None
    if inside[0] == start:
        return float(times[0])
    crossing = slice(inside[0] - 1, inside[0] + 1)
    return float(np.interp(0, -excess[crossing], times[crossing]))


def _extended(scenario: Scenario, course: Course, stationary: float, *, exact: bool) -> Course:
    """Follow a scenario ever farther, until its mean is seen to recover or that would take too long."""
    last = scenario.traffic.starts[-1]
    for _ in range(_MOST_EXTENSIONS):
        followed = course.times[-1] - last
        recovered = recovery_time(course, stationary, since=last)
        if recovered is not None and (not exact or recovered - last <= _SEEN_TO_STAY * followed):
            break
        times = search_times(scenario, last + _FARTHER * followed)
        if forecast_transient(scenario, times, exact=exact) > _MOST_SECONDS:
            break
        course = course_of(scenario, times, exact=exact)
    return course


def _refined(scenario: Scenario, course: ExactCourse, stationary: float | None) -> ExactCourse:
    """Add times to a course until they place its peaks and its recovery closely, or that would take too long."""
    for _ in range(_MOST_REFINEMENTS):
        parts = [times_between(scenario, low, high) for low, high in _wide_intervals(scenario, course, stationary)]
        times = distinct(np.zeros(0), *parts)
        if not 0 < len(times) <= MOST_TIMES - len(course.times):
            break
        if forecast_transient(scenario, times, exact=True) > _MOST_SECONDS:
            break
        closer = course_of(scenario, times, exact=True)
        assert isinstance(closer, ExactCourse)
        course = course.joined(closer)
    return course


def _wide_intervals(scenario: Scenario, course: Course, stationary: float | None) -> list[tuple[float, float]]:
    """Return the intervals between times that may hold a peak or the recovery, and are too wide to place it."""
    times = course.times
    wanted = []  # the index of an interval's end, and the width that will do
    for peak in (mean_peak(course), percentile_peak(course, _HEADLINE_PERCENT)):
        index = int(np.searchsorted(times, peak.time))
        is_stationary = stationary is not None and course.mean_number[index] <= stationary * (1 + _FLAT)
        if 0 < index < len(times) - 1 and not is_stationary:
            width = _PEAK_RESOLUTION * (peak.time - scenario.origin)
            wanted += [(index, width), (index + 1, width)]
    last = scenario.traffic.starts[-1]
    recovered = recovery_time(course, stationary, since=last) if stationary else None
    if recovered is not None and recovered > last:
        wanted.append((int(np.searchsorted(times, recovered)), _RECOVERY_RESOLUTION * (recovered - last)))
    return [(times[end - 1], times[end]) for end, width in wanted if times[end] - times[end - 1] > width]
