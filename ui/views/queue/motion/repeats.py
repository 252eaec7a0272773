"""Twenty short runs, which show how far simulations scatter about the mean number in the system."""

import math

import numpy as np
import streamlit as st

from engine.core import Answer, Array
from engine.queues import QueueSolution, affordable_customers, running_means
from ui.components import layout, text, widgets
from ui.components.figures import style
from ui.server import work

from . import histogram

RUNS = 20
_LENGTHS = (100, 1000, 10_000, 100_000)
_USUAL_LENGTH = 1000
_POINTS = 50  # of each run's curve
_HEIGHT = 330
_HEADROOM = 1.3  # the axes reach so far above the highest mean at the end
_LOPSIDED = 15  # so many of twenty fair coins fall alike on one side only 2% of the time
_NOTICEABLE = 0.01  # a smaller relative error needs no explaining
_MEAN_NUMBER = "Mean number in system"

_running_means = work.cached(running_means, entries=16)


def show(solution: QueueSolution, seed: int) -> None:
    """Show the switch, and the runs while it is on."""
    model = solution.model
    title = layout.figure_title("How far do short runs scatter?")
    with title.container(horizontal=True, vertical_alignment="center", width="content"):
        if not st.toggle(f"Repeat a short run {RUNS} times", key="motion.repeated", **widgets.KEPT):
            return
        if st.session_state.get("motion.length", _USUAL_LENGTH) not in _LENGTHS:
            st.session_state["motion.length"] = _USUAL_LENGTH
        options = {length: f"{length:,} customers" for length in _LENGTHS}
        wanted = widgets.dropdown("Length of each run", options, _USUAL_LENGTH, "motion.length", 185)
    length = max(affordable_customers(model, RUNS * wanted) // RUNS, 1)
    if length < wanted:
        st.info(f"The phase changes so often that each run is cut to {length:,} customers.", icon=":material/info:")
    customers = np.unique(np.ceil(np.linspace(0, length, _POINTS + 1)[1:]).astype(int))
    means = _running_means(model, tuple(customers.tolist()), RUNS, seed)
    ends = means[:, -1]
    target = histogram.mean_number(solution)
    name = "exact mean" if solution.exact else "long simulation's estimate"
    st.markdown(what_one_sees(ends, length, target, name))

    top = _HEADROOM * max(ends.max(), target.value if math.isfinite(target.value) else 0) or 1
    y_axis = {"title": _MEAN_NUMBER, "range": [0, top]}
    left, right = st.columns(2)
    with left:
        curves = [
            style.line(f"Run {k + 1}", customers, row, style.translucent(style.BLUE, 0.55))
            for k, row in enumerate(means)
        ]
        curves = [curve | {"showlegend": False} for curve in curves]
        references = _reference(target, name, [0, length])
        figure = style.figure(curves + references, _HEIGHT, {"title": "Customers so far"}, y_axis, showlegend=True)
        layout.chart(
            figure, "running-means", "**Each curve is one run's mean so far.** A long queue leaves a lasting mark."
        )
    with right:
        marker = {"color": style.BLUE, "size": 11}
        dots = style.scatter(np.arange(1, RUNS + 1), ends.copy(), "markers", name="One run", marker=marker)
        dots["hovertemplate"] = "%{y:.3~g}"
        references = _reference(target, name, [0, RUNS + 1])
        figure = style.figure([dots, *references], _HEIGHT, {"title": "Run"}, y_axis, showlegend=True)
        layout.chart(
            figure, "short-runs", "**Each dot is what one run would report.** Only their random numbers differ."
        )


def _reference(target: Answer, name: str, across: list[int]) -> list[style.Trace]:
    """Return a line at the target, with a band for its interval if it is simulated."""
    if not math.isfinite(target.value):
        return []
    line = style.line(text.capitalised(name), across, [target.value] * 2, style.ORANGE, width=3, dash="dash")
    if not target.interval:
        return [line]
    low, high = target.interval
    band = style.line("Its 95% interval", [*across, *across[::-1]], [low, low, high, high], style.ORANGE, width=0)
    band |= {"fill": "toself", "fillcolor": style.translucent(style.ORANGE, 0.25), "hoverinfo": "skip"}
    return [line, band]


def what_one_sees(ends: Array, length: int, target: Answer, name: str) -> str:
    """Say how the runs' means lie about the `target`, which has this `name`."""
    extremes = f"from {_rough(ends.min())} to {_rough(ends.max())}"
    span = f"{RUNS} simulated runs of {length:,} customers give means **{extremes}**"
    if math.isinf(target.value):
        return f"{span}. The true mean is infinite, so longer runs tend to give larger means, and never settle."
    if not target.value > 0:
        return f"{span}. The long simulation gives no mean to compare them with."
    typical_error = float(np.median(abs(ends - target.value))) / target.value
    interval = f" (95% interval {histogram.interval_text(target)})" if target.interval else ""
    sentences = [
        f"{span}, where the {name} is **{_rough(target.value)}**{interval}.",
        f"Half of them are off by more than {text.number(text.significant(100 * typical_error, 2), 2)}%.",
    ]
    least_mean = target.interval[0] if target.interval else target.value
    too_low = int((ends < least_mean).sum())
    if too_low >= _LOPSIDED and typical_error > _NOTICEABLE:
        sentences.append(f"{too_low} are too low: a short run starts empty, and tends to miss the rare long queues.")
    else:
        sentences.append("Once runs are long, it takes a hundred times the customers to cut the scatter to a tenth.")
    return " ".join(sentences)


def _rough(value: float) -> str:
    return text.number(text.significant(value), 3)
