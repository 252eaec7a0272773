"""The results of the Through time page: its headline numbers, its figure and its table."""

from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine.core import LONG, TIME, Array, with_unit
from engine.transients import (
    Course,
    Scenario,
    course_of,
    first_search,
    fluid_approximation,
    forecast_transient,
    half_widths,
    plot_times,
    rough_course,
    sample_paths,
    truncation_bound,
    why_simulated,
)
from ui.components import charts, layout, sharing, tables, text
from ui.components.figures import transients as figures
from ui.components.widgets import KEPT
from ui.server import work, workers
from ui.state import session

from . import from_log, headlines, program, replay
from .day import Day
from .headlines import stationary_mean
from .question import Question

_HEIGHT = 400
_PATHS = 3  # the sample paths that are played
_PATH_POINTS = 800
_PERCENTS = (5, 25, 50, 75, 95)  # the percentiles in the table
_TIME_WIDTH = 90  # pixels; left to itself, that column can hide the leading digits of a time on a phone
_QUICK = 3.0  # seconds; an exact method that is slower, and slower than simulation, waits to be asked for
_QUICK_SEARCH = 2 * _QUICK  # with constant service, the times of the headlines cost about twice those of a plot
_SETTLED = 0.02  # of the day's peak; a smaller change from one midnight to the next hardly shows in a headline
_LONGEST = 10 * LONG  # seconds; a slower exact method is not offered


def show(asked: Question, *, with_paths: bool) -> None:
    """Follow the scenario, and show how it goes. The plot has its own times and method, unless it is a day's."""
    scenario = asked.scenario
    day = asked.horizon if asked.day else None
    searched = first_search(scenario, day)
    plotted = searched if day else plot_times(scenario, asked.horizon)
    if asked.day and asked.day.source.warning:
        _warn(asked.day.source.warning)
    top = st.container()
    picture = st.container()
    search_reason, plot_reason = _reasons_to_simulate(scenario, searched, None if day else plotted)
    if search_reason and not _is_agreed(top, scenario, searched):
        return
    with picture, work.meanwhile(partial(_show_rough, scenario, plotted)):
        found = headlines.find(scenario, day, exact=not search_reason)
    has_own_arrivals = scenario.model.arrivals != session.current().arrivals
    sharing.offer_program(*program.lines(found, plotted, exact=not plot_reason, has_own_arrivals=has_own_arrivals))
    with top:
        layout.metrics(headlines.numbers(found), key="headlines")
    if plot_reason and not _is_agreed(picture, scenario, plotted):
        return
    course = found.course if day else followed(scenario, asked.horizon, exact=not plot_reason)
    fluid = fluid_approximation(scenario, course.times)
    how_found = _how_found(search_reason, plot_reason, is_day=bool(day))
    with picture:
        _picture(asked, course, fluid, found.recovered, how_found, with_paths=with_paths)
    for warning in dict.fromkeys(_own_warnings(found.course) + _own_warnings(course)):
        _warn(warning)
    _table(scenario, course, fluid)


def _show_rough(scenario: Scenario, times: Array) -> None:
    course = rough_course(scenario, times)
    if course:
        figure = figures.course_figure(scenario, course, fluid_approximation(scenario, times), None, None, _HEIGHT)
        layout.chart(figure, "so-far", f"**Provisional.** {course.method}. A better answer is under way.")


@lru_cache(maxsize=16)
def followed(scenario: Scenario, horizon: float, *, exact: bool) -> Course:
    """Return the course of a scenario as it is plotted, from a cache that all sessions share."""
    return workers.run(course_of, scenario, plot_times(scenario, horizon), exact=exact)


def _reasons_to_simulate(scenario: Scenario, searched: Array, plotted: Array | None) -> tuple[str, str]:
    """Return why the headlines and any plot are simulated, or "". Offer the exact method where it is only slow."""
    grids = [(searched, _QUICK)] if plotted is None else [(searched, _QUICK_SEARCH), (plotted, _QUICK)]
    reasons = [why_simulated(scenario, times, longest) for times, longest in grids]
    forecasts = [forecast_transient(scenario, times, exact=True) for times, _ in grids]
    offered = [index for index, reason in enumerate(reasons) if reason and forecasts[index] < _LONGEST]
    seconds = sum(forecasts[index] for index in offered)
    if offered and st.toggle(f"Compute it exactly, in about {text.duration(seconds)}", key="time.exact", **KEPT):
        for index in offered:
            reasons[index] = ""
    return reasons[0], reasons[-1]


def _is_agreed(place: DeltaGenerator, scenario: Scenario, times: Array) -> bool:
    """Whether to simulate these times now. A long simulation waits for a button."""
    seconds = forecast_transient(scenario, times, exact=False)
    if seconds >= _LONGEST:
        return True
    with place:
        return work.is_agreed((scenario, float(times[-1])), seconds, "This", "Follow it")


def _how_found(search_reason: str, plot_reason: str, *, is_day: bool) -> str:
    if is_day:
        return f" The rest is simulated, because {search_reason}." if search_reason else ""
    if search_reason and plot_reason:
        return f" The rest is simulated, because {plot_reason}. The numbers above have a run of their own."
    if plot_reason:
        return f" The rest of the plot is simulated, because {plot_reason}. The numbers above are not."
    return f" The numbers above are simulated, because {search_reason}." if search_reason else ""


def _picture(
    asked: Question, course: Course, fluid: Array, recovered: float | None, how_found: str, *, with_paths: bool
) -> None:
    scenario = asked.scenario
    is_from_log = bool(asked.day and asked.day.source.account)
    level = None
    if not is_from_log:
        level = stationary_mean(None if asked.day else scenario, scenario.model)
    paths = _paths(scenario, asked.horizon) if with_paths else None
    replayed = replay.beside(asked.day, course) if asked.day else None
    clock = "Time since midnight" if asked.day and asked.day.source.from_midnight else "Time"
    means = replayed.means if replayed else None
    figure = figures.course_figure(
        scenario, course, fluid, level, paths, _HEIGHT, replay=means, clock=clock, recovered=recovered
    )
    look_for = (
        "**The mean, with the bands that hold 50% and 90% of the probability.** The fluid approximation "
        f"ignores chance.{how_found}"
    )
    if replayed and replayed.warning:
        _warn(replayed.warning)
    if scenario.origin and not _ends_as_it_began(course, scenario.origin + asked.horizon):
        _warn(
            "The day does not end as it began, so the queue has not settled into a daily cycle. This is day "
            f"{round(scenario.origin / asked.horizon) + 1} after an empty start, and later days differ."
        )
    data = {"name": "course", "figure": figure, "alt": text.plain(look_for), "title": "", "cursor": False}
    charts.mount("Paths", "chart-course", data)
    st.caption(look_for)
    if asked.day and is_from_log:
        st.caption(f"**The day from the log.** {text.literal(_account(asked.day, replayed))}")


def _account(day: Day, replayed: replay.Replay | None) -> str:
    start = "with what the days before have left" if day.scenario.origin else "empty"
    account = f"{day.source.account} The queue starts {start}."
    if replayed:
        return f"{account} {replayed.account}"
    is_missing = day.source.is_logs_own and not from_log.has_own_log()
    return f"{account} Load the log on the Arrivals page to see its replay." if is_missing else account


def _ends_as_it_began(course: Course, end: float) -> bool:
    """Whether the mean at the `end` of a day is that at its start, within the noise and a share of its peak."""
    change = abs(np.interp(end, course.times, course.mean_number) - course.mean_number[0])
    noise = half_widths(course)[[0, -1]].sum()
    return bool(change <= _SETTLED * course.mean_number.max() + noise)


@lru_cache(maxsize=8)
def _paths(scenario: Scenario, horizon: float) -> tuple[Array, Array]:
    times = scenario.origin + np.linspace(0, horizon, _PATH_POINTS)
    return times, workers.run(sample_paths, scenario, times, _PATHS, 1)[:, 0]


def _own_warnings(course: Course) -> tuple[str, ...]:
    """Return the warnings beyond the model's notes and the one that it is simulated, which the page gives anyway."""
    given_anyway = len(course.model.notes) + (0 if course.exact else 1)
    return course.warnings[given_anyway:]


def _warn(message: str) -> None:
    st.warning(text.literal(message), icon=":material/warning:")


def _table(scenario: Scenario, course: Course, fluid: Array) -> None:
    about = f"{course.method}."
    if course.exact and course.truncation_error:
        about += f" The levels that were left out have a probability below {text.number(course.truncation_error, 1)}."
    layout.section("At each time", f"{about} The columns from 5% to 95% are percentiles of the number.")
    mark = "" if course.exact else ", simulated"
    least = truncation_bound(scenario, course)

    def resolved(means: Array, *, is_possible: bool = True) -> Array:
        is_unresolved = is_possible & (course.times > 0) & (means < least / 2)
        return np.where(is_unresolved, np.nan, means)

    columns = {
        with_unit("Time", TIME, course.model.time_unit): course.times - scenario.origin,
        "Traffic ×": scenario.traffic.at(course.times),
    }
    columns[f"Mean number{mark}"] = resolved(course.mean_number)
    if "mean_number" in course.intervals:
        low, high = course.intervals["mean_number"]
        columns |= {"Its 95% interval from": low, "to": high}
    columns |= {f"Percentile {percent}{mark}": course.number_percentile(percent) for percent in _PERCENTS}
    columns |= {
        "Fluid approximation": fluid,
        f"Lost so far{mark}": resolved(course.lost, is_possible=bool(course.model.capacity)),
        f"Abandoned so far{mark}": resolved(course.abandoned, is_possible=bool(course.model.patience)),
    }
    frame = pd.DataFrame(columns)
    formats = _looks(list(columns), course, mark)
    too_small = f"< {least:.0e}"
    st.dataframe(frame, hide_index=True, column_config=formats, placeholder=too_small)
    layout.download(lambda: tables.filled(frame, too_small), "through-time")


def _looks(headings: list[str], course: Course, mark: str) -> dict[str, Any]:
    """Return how each column is shown, so that the table fits the page. Those that can only hold zeros are hidden."""
    time, *others = headings
    looks: dict[str, Any] = dict.fromkeys(others, tables.digits("%.6g" if course.exact else "%.4g"))
    looks[time] = st.column_config.NumberColumn(format="%.6g", width=_TIME_WIDTH)
    for percent in _PERCENTS:
        looks[f"Percentile {percent}{mark}"] = st.column_config.NumberColumn(f"{percent}%", format="%d")
    if not course.model.capacity:
        looks[f"Lost so far{mark}"] = None
    if not course.model.patience:
        looks[f"Abandoned so far{mark}"] = None
    return looks
