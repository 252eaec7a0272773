"""The body of the Priorities page."""

import math
from typing import Any

import pandas as pd
import streamlit as st

from engine import PriorityQueue
from engine.core import TIME, forecast, with_unit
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
    unit = text.handy_unit(max(pair[0].percentile for pair in found) or model.rho / model.arrival_rate, model.time_unit)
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
        layout.chart(figure, "classes", f"**A class gains where its curve lies below its dashes.** {verdict}")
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
    ratio = own.mean.value / plain.mean.value
    return "as in order of arrival" if abs(ratio - 1) < _SAME else f"{text.number(ratio, 3)} × that in order of arrival"


def _mean(found: TimeSummary, unit: str | None) -> str:
    return ("" if found.mean.trusted else "≈ ") + text.quantity(found.mean.value, TIME, unit)


def _table(model: PriorityQueue, solution: Any, found: figures.Summaries, time: str) -> None:
    rough = [str(k) for k, pair in enumerate(found, 1) if any(one.rough for one in pair)]
    doubt = (
        f" The percentiles of class {' and '.join(rough)} are approximate: they may have fewer than six digits."
        if rough
        else ""
    )
    layout.section(
        "Each class", f"The server does the same work either way, so what one class gains the others lose.{doubt}"
    )
    columns: dict[str, Any] = {
        "Class": [f"{k}. {one.name}" if one.name else f"Class {k}" for k, one in enumerate(model.classes, 1)],
        "Load": [one.rho for one in model.scaled_classes],
        "Mean number": [solution.mean_of(f"number_{k}").value for k in range(1, len(found) + 1)],
    }
    for side, suffix in enumerate(("", f", {figures.PLAIN.lower()}")):
        columns[with_unit(f"Mean {time}{suffix}", TIME, model.time_unit)] = [pair[side].mean.value for pair in found]
        columns[with_unit(f"99th percentile{suffix}", TIME, model.time_unit)] = [
            pair[side].percentile for pair in found
        ]
    layout.table(
        pd.DataFrame(columns), "classes", column_config=dict.fromkeys(list(columns)[1:], tables.digits("%.6g"))
    )


def _program(time: str) -> list[str]:
    return [
        "solution = engine.solve(model)",
        "for own, plain in zip(solution.classes, solution.in_order_of_arrival):",
        (
            f"    print(own.name, own.mean_number, own.{time}.mean(), own.{time}.ppf(0.99), plain.{time}.mean(), "
            f"plain.{time}.ppf(0.99))"
        ),
    ]
