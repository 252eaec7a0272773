"""The body of the Priorities page."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from engine import PriorityQueue
from engine.core import TIME, Moment, with_unit
from engine.routes import forecast
from engine.studies import TimeSummary, class_summaries
from ui.components import layout, sharing, simulating, tables, text, widgets
from ui.components.figures import priorities as figures
from ui.components.figures import simulated
from ui.server import work

_HEIGHT = 380
_SAME = 0.005  # a mean that changes by a smaller share counts as unchanged

summaries = work.cached(class_summaries, 16)


def show(model: PriorityQueue, solution: Any) -> None:
    """Show each class's mean, tail and 99th percentile, beside those of service in order of arrival."""
    top, (left, right) = st.container(), st.columns([1.7, 1], gap="medium")
    with (
        left,
        layout.figure_title("The tail of each class"),
        st.container(horizontal=True, width="content", vertical_alignment="center"),
    ):
        length = simulating.control("priority")
        time = widgets.choice("Time", ["Wait", "Sojourn"], "priority.time").lower()
    sharing.offer_program(*_program(time))
    found, names = summaries(model, time, forecast=forecast(model)), [one.name for one in model.classes]
    longest = np.nanmax([0, *(figures.percentile(own) for own, _ in found)])
    unit = text.handy_unit(float(longest) or model.rho / model.arrival_rate, model.time_unit)
    with top:
        meaning = "From arrival until service first begins." if time == "wait" else "From arrival to departure."
        labels = (f"{text.literal(name)}: mean {time}" for name in figures.short(names))
        numbers = {
            label: (_mean(own, model.time_unit), meaning, change(own, plain))
            for label, (own, plain) in zip(labels, found, strict=True)
        }
        layout.metrics(numbers, key="headlines")
        layout.warnings(solution)
    with left:
        figure, verdict = figures.tails_figure(names, found, time, unit, _HEIGHT), ""
        if length:
            run = work.simulate(model, length)
            points = [
                simulated.along(getattr(run, f"{time}_{k}"), own.tail.x[-1], whole=False)
                for k, (own, _) in enumerate(found, 1)
            ]
            figure["data"] += [
                simulated.bars(unit[0] * x, one, figures.colour(i), in_legend=not i)
                for i, (x, one) in enumerate(points)
            ]
            verdict = simulating.verdict(
                (type(one)(*row) for _, one in points for row in zip(*one, strict=True)), length
            )
        notes = " ".join(filter(None, [_early_ends(found), verdict]))
        layout.chart(figure, "classes", f"**A class gains where its curve lies below its dashes.** {notes}")
    with right:
        layout.figure_title("The 99th percentiles")
        layout.chart(
            figures.percentiles_figure(names, found, time, unit, _HEIGHT),
            "percentiles",
            "**Solid with priorities, hatched in order of arrival.**",
        )
    _table(model, solution, found, time)
    layout.checks(solution)


def change(own: TimeSummary, plain: TimeSummary) -> str:
    """Say how a class's mean compares with that in order of arrival."""
    if math.isinf(plain.mean.value):
        return "infinite in order of arrival"
    if math.isnan(_shown(own.mean)) or not _shown(plain.mean) > 0:
        return f"{tables.UNKNOWN} to compare"
    ratio = own.mean.value / plain.mean.value
    return "as in order of arrival" if abs(ratio - 1) < _SAME else f"{text.number(ratio, 3)} × that in order of arrival"


def _shown(mean: Moment) -> float:
    """Return a mean, rounded to its trustworthy digits if it has fewer than six. It is NaN if it has none."""
    return mean.value if mean.trusted else tables.rounded(*mean)


def _mean(found: TimeSummary, unit: str | None) -> str:
    value = _shown(found.mean)
    if math.isnan(value):
        return tables.UNKNOWN
    return ("" if found.mean.trusted else "≈ ") + text.quantity(value, TIME, unit)


def _classes_where(found: figures.Summaries, holds: Callable[[TimeSummary], bool]) -> str:
    """Name the classes for which something holds, with priorities or without. The text is empty if there are none."""
    numbers = [str(k) for k, pair in enumerate(found, 1) if any(map(holds, pair))]
    if len(numbers) > 1:
        return f"classes {', '.join(numbers[:-1])} and {numbers[-1]}"
    return f"class {numbers[0]}" if numbers else ""


def _early_ends(found: figures.Summaries) -> str:
    classes = _classes_where(found, lambda one: one.stops_early)
    return (
        classes and f"A curve of {classes} stops early: the rest of its tail is too far out or too uncertain to draw."
    )


def _table(model: PriorityQueue, solution: Any, found: figures.Summaries, time: str) -> None:
    about = "The server does the same work either way, so what one class gains the others lose."
    rough = _classes_where(found, lambda one: one.rough and not math.isnan(figures.percentile(one)))
    if rough:
        about += f" A percentile of {rough} is approximate, and is rounded to the digits that can be trusted."
    layout.section("Each class", about)
    columns: dict[str, Any] = {
        "Class": [f"{k}. {one.name}" if one.name else f"Class {k}" for k, one in enumerate(model.classes, 1)],
        "Load": [one.rho for one in model.scaled_classes],
        "Mean number": [_shown(solution.mean_of(f"number_{k}")) for k in range(1, len(found) + 1)],
    }
    for side, suffix in enumerate(("", f", {figures.PLAIN.lower()}")):
        mean_title = with_unit(f"Mean {time}{suffix}", TIME, model.time_unit)
        percentile_title = with_unit(f"99th percentile{suffix}", TIME, model.time_unit)
        columns[mean_title] = [_shown(pair[side].mean) for pair in found]
        columns[percentile_title] = [figures.percentile(pair[side]) for pair in found]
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
