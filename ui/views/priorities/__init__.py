"""The body of the Priorities page."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import streamlit as st

from engine import PriorityQueue
from engine.core import TIME, Moment, with_unit
from engine.distributions import ConfidenceInterval
from engine.priorities import PrioritySolution
from engine.routes import forecast
from engine.studies import Simulation, TimeSummary, class_summaries
from ui.components import layout, sharing, simulating, tables, text, widgets
from ui.components.figures import priorities as figures
from ui.components.figures import simulated
from ui.components.figures.style import Figure
from ui.server import work

_HEIGHT = 380
_NEGLIGIBLE_SHARE = 0.005  # a mean that changes by a smaller share counts as unchanged

summaries = work.cached(class_summaries, entries=16)


def show(model: PriorityQueue, solution: PrioritySolution) -> None:
    """Show each class's mean, tail and 99th percentile, beside those of service in order of arrival."""
    top = st.container()
    left, right = st.columns([1.7, 1], gap="medium")
    with (
        left,
        layout.figure_title("The tail of each class"),
        st.container(horizontal=True, width="content", vertical_alignment="center"),
    ):
        length = simulating.control("priority")
        time = _chosen_time()
    sharing.offer_program(*_program(time))
    by_class = summaries(model, time, forecast=forecast(model))
    names = [customers.name for customers in model.classes]
    unit = _unit_of_figures(model, by_class)
    with top:
        _headlines(names, by_class, time, model.time_unit)
        layout.warnings(solution)
    with left:
        figure = figures.tails_figure(names, by_class, time, unit, _HEIGHT)
        notes = [_early_ends(by_class)]
        if length:
            factor, _ = unit
            intervals = _overlay(figure, work.simulate(model, length), by_class, time, factor)
            notes.append(simulating.verdict(intervals, length))
        remarks = " ".join(note for note in notes if note)
        layout.chart(figure, "classes", f"**A class gains where its curve lies below its dashes.** {remarks}")
    with right:
        layout.figure_title("The 99th percentiles")
        figure = figures.percentiles_figure(names, by_class, time, unit, _HEIGHT)
        layout.chart(figure, "percentiles", "**Solid with priorities, hatched in order of arrival.**")
    _table(model, solution, by_class, time)
    layout.checks(solution)


def _chosen_time() -> str:
    """Show the choice between the wait and the response time, and return the engine's name for it."""
    titles = {time.capitalize(): words.capitalize() for time, words in figures.TIMES.items()}
    return widgets.choice("Time", list(titles), "priority.time", title=titles.__getitem__).lower()


def _unit_of_figures(model: PriorityQueue, by_class: figures.Summaries) -> tuple[float, str | None]:
    """Return the factor and the unit that suit the longest percentile, or the mean service time if there is none."""
    percentiles = [figures.percentile(own) for own, _ in by_class]
    longest = float(np.nanmax([0, *percentiles]))
    mean_service = model.rho / model.arrival_rate
    return text.handy_unit(longest or mean_service, model.time_unit)


def _headlines(names: list[str], by_class: figures.Summaries, time: str, time_unit: str | None) -> None:
    meaning = "From arrival until service first begins." if time == "wait" else "From arrival to departure."
    numbers = {}
    for name, (own, plain) in zip(figures.short(names), by_class, strict=True):
        label = f"{text.literal(name)}: mean {figures.TIMES[time]}"
        numbers[label] = _mean(own, time_unit), meaning, change(own, plain)
    layout.metrics(numbers, key="headlines")


def _overlay(
    figure: Figure, run: Simulation, by_class: figures.Summaries, time: str, factor: float
) -> list[ConfidenceInterval]:
    """Lay the simulated tails over the figure, whose times are scaled by `factor`. Return each dot's interval."""
    intervals = []
    for index, (own, _) in enumerate(by_class):
        observed = getattr(run, f"{time}_{index + 1}")
        times, estimates = simulated.along(observed, own.tail.x[-1], whole=False)
        bars = simulated.bars(factor * times, estimates, figures.colour(index), in_legend=index == 0)
        figure["data"].append(bars)
        intervals += [ConfidenceInterval(*at_one_time) for at_one_time in zip(*estimates, strict=True)]
    return intervals


def change(own: TimeSummary, plain: TimeSummary) -> str:
    """Say how a class's mean compares with that in order of arrival."""
    if math.isinf(plain.mean.value):
        return "infinite in order of arrival"
    if math.isnan(_shown(own.mean)) or not _shown(plain.mean) > 0:
        return f"{tables.UNKNOWN} to compare"
    ratio = own.mean.value / plain.mean.value
    if abs(ratio - 1) < _NEGLIGIBLE_SHARE:
        return "as in order of arrival"
    return f"{text.number(ratio, 3)} × that in order of arrival"


def _shown(mean: Moment) -> float:
    """Return a mean, rounded to its trustworthy digits if it has fewer than six. It is NaN if it has none."""
    return mean.value if mean.trusted else tables.rounded(*mean)


def _mean(summary: TimeSummary, unit: str | None) -> str:
    value = _shown(summary.mean)
    if math.isnan(value):
        return tables.UNKNOWN
    quantity = text.quantity(value, TIME, unit)
    return quantity if summary.mean.trusted else f"≈ {quantity}"


def _classes_where(by_class: figures.Summaries, holds: Callable[[TimeSummary], bool]) -> str:
    """Name the classes for which something holds, with priorities or without. The text is empty if there are none."""
    numbers = [str(k) for k, (own, plain) in enumerate(by_class, 1) if holds(own) or holds(plain)]
    if len(numbers) > 1:
        return f"classes {', '.join(numbers[:-1])} and {numbers[-1]}"
    return f"class {numbers[0]}" if numbers else ""


def _early_ends(by_class: figures.Summaries) -> str:
    classes = _classes_where(by_class, lambda summary: summary.stops_early)
    if not classes:
        return ""
    return f"A curve of {classes} stops early: the rest of its tail is too far out or too uncertain to draw."


def _has_rough_percentile(summary: TimeSummary) -> bool:
    return summary.rough and not math.isnan(figures.percentile(summary))


def _mean_number(solution: PrioritySolution, k: int) -> float:
    """Return the mean number of class k in the system, as it is shown."""
    mean = solution.mean_of(f"number_{k}")
    assert mean
    return _shown(mean)


def _table(model: PriorityQueue, solution: PrioritySolution, by_class: figures.Summaries, time: str) -> None:
    about = "The server does the same work either way, so what one class gains the others lose."
    rough = _classes_where(by_class, _has_rough_percentile)
    if rough:
        about += f" A percentile of {rough} is approximate, and is rounded to the digits that can be trusted."
    layout.section("Each class", about)
    names = {k: customers.name for k, customers in enumerate(model.classes, 1)}
    columns: dict[str, Sequence[str | float]] = {
        "Class": [f"{k}. {name}" if name else f"Class {k}" for k, name in names.items()],
        "Load": [customers.rho for customers in model.scaled_classes],
        "Mean number": [_mean_number(solution, k) for k in names],
    }
    with_priorities = [own for own, _ in by_class]
    in_order_of_arrival = [plain for _, plain in by_class]
    for suffix, discipline in (("", with_priorities), (f", {figures.PLAIN.lower()}", in_order_of_arrival)):
        mean_title = with_unit(f"Mean {figures.TIMES[time]}{suffix}", TIME, model.time_unit)
        percentile_title = with_unit(f"99th percentile{suffix}", TIME, model.time_unit)
        columns[mean_title] = [_shown(summary.mean) for summary in discipline]
        columns[percentile_title] = [figures.percentile(summary) for summary in discipline]
    frame = pd.DataFrame(columns)
    formats = dict.fromkeys(list(columns)[1:], tables.digits("%.6g"))
    st.dataframe(frame, hide_index=True, column_config=formats, placeholder=tables.UNKNOWN)
    layout.download(lambda: tables.filled(frame), "classes")


def _program(time: str) -> list[str]:
    return [
        "solution = engine.solve(model)",
        "for own, plain in zip(solution.classes, solution.in_order_of_arrival):",
        (
            f"    print(own.name, own.mean_number, own.{time}.mean(), own.{time}.ppf(0.99), plain.{time}.mean(), "
            f"plain.{time}.ppf(0.99))"
        ),
    ]
