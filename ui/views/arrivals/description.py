"""The description of an arrival process: summary statistics, a phase diagram, a sample path and three plots."""

from functools import lru_cache

import numpy as np
import streamlit as st

from engine import Poisson, Renewal
from engine.core import RATE, TIME, Array, with_unit
from engine.queues import Arrivals, ModelStatistics
from engine.studies import Curve
from ui.components import layout, text, widgets
from ui.components.figures import traffic as figures

from . import gaps

_SPANS = {"Short": 100, "Medium": 1000, "Long": 20_000}  # in batches
_MAX_CUSTOMERS = 300_000  # with the next, this bounds the time that a sample path takes to simulate
_MAX_STEPS = 1e6
_WINDOWS = 48  # lengths of window, each twice the last, at which the dispersion is computed
_SETTLED = 0.01  # a curve is drawn until it stays this close to its limit, relative to its size
_NO_CORRELATION = 1e-9  # a smaller correlation is rounding error
_FEWEST_LAGS = 20  # that are drawn, however soon the correlations settle
_FEWEST_WINDOWS = 10
_MEAN_GAPS = 5  # the exponential tail is drawn to this multiple of its mean
_LAGS = np.unique(np.concatenate([np.arange(1, 21), np.geomspace(20, 10**6, 60).round()])).astype(int)


def show(arrivals: Arrivals, unit: str | None) -> None:
    """Draw the statistics and figures of an arrival process, whose rates are per `unit` of time."""
    if isinstance(arrivals, Renewal) and not arrivals.is_markovian:
        _renewal(arrivals, unit)
        return
    traffic, correlations, dispersion = _described(arrivals)
    numbers = {
        with_unit("Customer rate", RATE, unit): (
            arrivals.arrival_rate,
            "λ: customers per unit of time, counting all those in a batch.",
        ),
        "SCV": (traffic.scv, "Variance over squared mean of the time between batches. It is 1 for a Poisson process."),
        "Correlation": (correlations.y[0].round(10), "The correlation of successive interarrival times."),
        "Dispersion": (dispersion.y[-1], "Variance over mean of the count in a long window. It is 1 for Poisson."),
        "Mean batch": (arrivals.arrival_rate * traffic.mean_gap, "The mean number of customers who arrive together."),
    }
    formatted = {name: (text.number(float(value) + 0.0), about) for name, (value, about) in numbers.items()}
    with st.container(key="traffic"):
        layout.metrics(formatted, "tallies")
        if figures.is_poisson(arrivals):
            _poisson_figures(arrivals, unit)
        else:
            _figures(arrivals, unit)


def _renewal(arrivals: Renewal, unit: str | None) -> None:
    """Describe arrivals that have no phases by their gaps, and by a sample beside a Poisson one."""
    with st.container(key="traffic"):
        layout.metrics(gaps.numbers(arrivals.gaps, unit), "tallies")
        _samples(arrivals, 190, unit)
        gaps.tail_figure(arrivals.gaps, unit)


def _samples(arrivals: Arrivals, height: int, unit: str | None) -> None:
    streams, end = _chosen_sample(arrivals)
    look_for = f"**Both have the same mean rate.** {figures.meaning_of_strokes(streams)}"
    layout.chart(figures.sample_figure(streams, end, height, unit), "sample", look_for)


def _poisson_figures(arrivals: Arrivals, unit: str | None) -> None:
    """Draw a sample and the law of the interarrival time. Poisson arrivals have no bursts or batches to plot."""
    streams, end = _chosen_sample(arrivals)
    own = {"These arrivals": streams["These arrivals"]}
    look_for = f"**Poisson arrivals.** The clumps and the gaps are chance alone. {figures.meaning_of_strokes(own)}"
    layout.chart(figures.sample_figure(own, end, 170, unit), "sample", look_for)
    if arrivals.phases > 1:
        _phases(arrivals)
    layout.figure_title("The time between arrivals")
    times = np.linspace(0, _MEAN_GAPS / arrivals.arrival_rate, 100)
    tail = Curve(times, np.exp(-arrivals.arrival_rate * times))
    across = with_unit("Interarrival time t", TIME, unit)
    figure = figures.compared({"Model": tail}, 200, {"title": across}, {"title": "P(X > t)", "rangemode": "tozero"})
    layout.chart(figure, "gaps", "**It is exponential,** and independent of all the others: 37% exceed the mean, 1/λ.")


def _phases(arrivals: Arrivals) -> None:
    layout.figure_title("The phases")
    drawn = "Size is probability, and colour is rate."
    if figures.changes_with_arrivals(arrivals).any():
        drawn += " An orange arrow mostly brings an arrival."
    caption = "There are too many phases for a diagram." if arrivals.phases > figures.MOST_NODES else drawn
    layout.chart(figures.phases_figure(arrivals, 225), "phases", caption)


def _chosen_sample(arrivals: Arrivals) -> tuple[dict[str, tuple[Array, Array]], float]:
    """Show the title of the sample with the choice of its length, and return that sample."""
    with layout.figure_title("A sample"):
        span = _SPANS[widgets.choice("Length of the sample", list(_SPANS), "arrivals.span")]
    return sample(arrivals, span)


def _figures(arrivals: Arrivals, unit: str | None) -> None:
    """Draw the phases, a sample beside a Poisson one, the autocorrelation, the dispersion and any batch sizes."""
    traffic, correlations, dispersion = _described(arrivals)
    left, right = st.columns([1, 1.5], gap="medium")
    with left:
        _phases(arrivals)
    with right:
        _samples(arrivals, 225, unit)
    has_batches = list(arrivals.batch_sizes) != [1]
    first, second, *rest = st.columns([1.2, 1.2, 1] if has_batches else 2, gap="small")
    with first:
        figure = figures.correlations_figure({"Model": correlations}, 190)
        layout.chart(figure, "correlations", "**Autocorrelation.** If positive, short interarrival times cluster.")
    with second:
        poisson = Curve(dispersion.x, np.ones(len(dispersion.x)))
        figure = figures.dispersion_figure({"Model": dispersion, "Poisson": poisson}, 190, unit)
        layout.chart(figure, "dispersion", "**Dispersion.** It rises at the time scales of any bursts.")
    if not has_batches:
        return
    with rest[0]:
        figure = figures.sizes_figure(arrivals.batch_sizes, traffic.batch_rates * traffic.mean_gap, 190)
        layout.chart(figure, "batches", "**Batch sizes.** Large ones lengthen the queue.")


@lru_cache(maxsize=8)
def _described(arrivals: Arrivals) -> tuple[ModelStatistics, Curve, Curve]:
    """Return the statistics, and the curves of autocorrelation and of dispersion up to where they settle."""
    traffic = ModelStatistics.of(arrivals)
    return traffic, _correlation_curve(traffic), _dispersion_curve(traffic)


def _correlation_curve(traffic: ModelStatistics) -> Curve:
    correlations = traffic.correlations(_LAGS)
    least_visible = max(_SETTLED * abs(correlations).max(), _NO_CORRELATION)
    drawn = max(_last(abs(correlations) > least_visible) + 2, _FEWEST_LAGS)
    return Curve(_LAGS[:drawn], correlations[:drawn])


def _dispersion_curve(traffic: ModelStatistics) -> Curve:
    """Return the dispersion against the length of the window. The last point has the value for the longest window."""
    shortest = float(traffic.mean_gap) / 8
    dispersion = traffic.dispersion(shortest, _WINDOWS)
    limit = dispersion[-1]
    is_unsettled = abs(dispersion / limit - 1) > _SETTLED
    drawn = max(_last(is_unsettled) + 3, _FEWEST_WINDOWS)
    windows = shortest * 2.0 ** np.arange(_WINDOWS)[:drawn]
    return Curve(windows, np.append(dispersion[:drawn][:-1], limit))


def _last(flags: Array) -> int:
    """Return the index of the last true flag, or 0 if there is none."""
    return int(np.flatnonzero(flags).max(initial=0))


@lru_cache(maxsize=8)
def sample(arrivals: Arrivals, batches: int) -> tuple[dict[str, tuple[Array, Array]], float]:
    """Simulate about `batches` batches of the arrivals, and a Poisson process of the same rate for the same time.

    Returns the times and batch sizes of each stream, by name, and the length of that time.
    """
    rate = arrivals.arrival_rate
    mean_gap = float(_described(arrivals)[0].mean_gap) if arrivals.is_markovian else 1 / rate
    end = min(batches * mean_gap, _MAX_CUSTOMERS / rate)
    own_times, own_sizes = arrivals.sample(4 * batches, 1, _MAX_STEPS)
    if len(own_times):
        end = min(end, own_times[-1])
    poisson = Poisson(rate).sample(round(1.2 * rate * end) + 50, 2)
    streams = {"These arrivals": (own_times, own_sizes), "Poisson": poisson}
    return {name: (times[times <= end], sizes[times <= end]) for name, (times, sizes) in streams.items()}, end
