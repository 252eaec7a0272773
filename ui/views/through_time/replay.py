"""The replay of a log beside the day that was taken from it, and how well the two agree."""

import math
from typing import NamedTuple

import numpy as np
import streamlit as st

from engine import Queue
from engine.core import TIME, Array, counted
from engine.formats import Understood
from engine.transients import Course, daily_cycle, replayed_day
from ui.components import text
from ui.server import work, workers

from . import from_log
from .day import Day

_HOURS = 24  # the parts of a day in which the two are compared
_NORMAL_RANGE = 3.29  # the standard deviations between the 5th and the 95th percentile of a normal law
_DEVIATIONS = 3  # chance seldom takes any of 24 means so many standard errors away
_SAME_MEAN = 1e-6  # relative; a law made of a log's durations has their mean but for rounding
_NOTABLE = 0.2  # of the busiest hour's mean; a smaller difference is within the accuracy of a fit


class Replay(NamedTuple):
    """The replay's mean number at the times of a course, with a sentence that compares the two, and any warning."""

    means: Array
    account: str
    warning: str


def beside(day: Day, course: Course) -> Replay | None:
    """Return the replay of the loaded log, if the day is that log's own and has its rate."""
    read = from_log.reading()
    model = day.scenario.model
    if not (read and day.source.is_logs_own):
        return None
    if not from_log.has_rate_of(model, from_log.in_unit_of(model, read)):
        return None
    shares = (course.times - day.scenario.origin) / day.length
    inputs = id(read), model, shares.tobytes()
    numbers = work.remembered("time.replayed", inputs, lambda: _replayed(model, read, shares))
    days_seen = np.isfinite(numbers).sum(axis=0)
    if not days_seen.any():
        return None
    is_seen = days_seen > 0
    means = np.where(is_seen, np.nansum(numbers, axis=0) / np.maximum(days_seen, 1), np.nan)
    hours = np.minimum(shares * _HOURS, _HOURS - 1).astype(int)[is_seen]
    times_in_hour = np.bincount(hours, minlength=_HOURS)

    def by_hour(values: Array) -> Array:
        totals = np.bincount(hours, values[is_seen], _HOURS)
        return np.asarray(totals / np.maximum(times_in_hour, 1))

    modelled = by_hour(course.mean_number)
    replayed = by_hour(means)
    spread = by_hour(course.number_percentile(95) - course.number_percentile(5) + 1) / _NORMAL_RANGE
    standard_errors = spread / np.sqrt(np.maximum(by_hour(days_seen), 1))

    def compared(hour: int) -> str:
        about = "" if course.exact else "about "
        return (
            f"{_hour_name(day, hour)}, the mean number is {about}{text.number(modelled[hour], 3)} here, and "
            f"{text.number(replayed[hour], 3)} in a replay of the log"
        )

    busiest = int(modelled.argmax())
    days = counted(round(by_hour(days_seen)[busiest]), "day")
    account = f"{compared(busiest)} on {days}." if day.source.from_midnight else f"{compared(busiest)}."
    notable = _NOTABLE * max(modelled.max(), replayed.max())
    allowed = np.maximum(_DEVIATIONS * standard_errors, notable)
    misses = abs(modelled - replayed) - allowed
    warning = (
        f"{compared(int(misses.argmax()))}. That is more than chance explains. The log's days may differ from one "
        "another, its service times may change through the day, or it may begin while the queue is busy."
    )
    return Replay(means, account, warning if misses.max() > 0 else "")


def _replayed(model: Queue, read: Understood, shares: Array) -> Array:
    """Serve the log's arrivals, for its own durations if the model's service times were taken from them."""
    trace = from_log.in_unit_of(model, read)
    fitted = st.session_state.log.fitted
    durations = trace.sizes
    if durations is not None:
        is_kept = fitted is not None and fitted.load is None and fitted.service == model.scaled_service
        is_measured = math.isclose(np.nanmean(durations), model.scaled_service.mean, rel_tol=_SAME_MEAN)
        durations = durations if is_kept or is_measured else None
    return workers.run(replayed_day, model, trace, daily_cycle(trace), shares, durations)


def _hour_name(day: Day, hour: int) -> str:
    if day.source.from_midnight:
        return f"From {hour:02}:00 to {hour + 1:02}:00"
    unit = day.scenario.model.time_unit
    begin = text.quantity(day.length * hour / _HOURS, TIME, unit, 3)
    end = text.quantity(day.length * (hour + 1) / _HOURS, TIME, unit, 3)
    return f"From time {begin} to {end}"
