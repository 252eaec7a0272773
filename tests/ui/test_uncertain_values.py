"""A value that has no trustworthy digit is shown in words, and not as a number."""

import math

import numpy as np
import pytest

import engine
from engine import Deterministic, Exponential, Poisson, PriorityClass, PriorityQueue
from tests.ui.conftest import captions, figures, metrics
from ui.components import tables, text


def notes(app):
    return " ".join(captions(app))


def headlines(app):
    return {one.label: one.value for one in metrics(app)}


def two_classes(first, second, rates, preemptive=False):
    return PriorityQueue(
        [PriorityClass(Poisson(rates[0]), first), PriorityClass(Poisson(rates[1]), second)], preemptive
    )


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [(601.2345, 0.06, 601.2), (601.2345, 60, 600), (4, 3, math.nan), (4, math.inf, math.nan), (0, 0, 0)],
)
def test_a_value_is_rounded_to_its_trustworthy_digits(value, error, shown):
    assert tables.rounded(value, error) == pytest.approx(shown, nan_ok=True)


def test_a_download_has_words_where_the_digits_are_lost():
    found = engine.solve(engine.Queue(Poisson(1), engine.Lognormal(0.2), 0.3)).at_any_time
    near, far = tables.or_words(*found.sf_with_error(np.array([0, 500])))
    assert (near, far) == (pytest.approx(0.3), "too uncertain")


def test_the_priorities_page_shows_the_percentile_behind_a_long_service(run):
    app = run("priorities", two_classes(Exponential(1), Deterministic(100), (0.4, 0.004)))
    assert app.dataframe[0].value["99th percentile"][0] == pytest.approx(99 + 1 / 6)
    assert "approximate" not in notes(app)
    assert "stops early" not in notes(app)


def test_a_percentile_out_of_reach_is_in_words_and_the_curve_says_that_it_stops(run):
    app = run("priorities", two_classes(engine.Pareto(1.1), Deterministic(1), (0.3, 0.3)))
    assert app.dataframe[0].value["99th percentile"].isna().all()
    assert app.dataframe[0].proto.placeholder == "too uncertain"
    assert [trace["texttemplate"] for trace in figures(app)[1]["data"]] == [["too<br>uncertain"] * 2] * 2
    assert not figures(app)[1]["layout"]["yaxis"]["showticklabels"]
    assert "so the means of class 1 and those below it are infinite" in app.info[0].value
    assert (
        "A curve of classes 1 and 2 stops early: the rest of its tail is too far out or too uncertain to draw."
        in notes(app)
    )


def test_a_rough_percentile_is_rounded_and_says_so(run):
    law = engine.Discrete(np.arange(1.0, 13), np.full(12, 1 / 12))
    app = run("priorities", two_classes(Exponential(1), law, (0.02, 0.01)), **{"priority.time": "Sojourn"})
    assert app.dataframe[0].value["99th percentile, in order of arrival"][1] == 16
    assert "A percentile of class 2 is approximate, and is rounded to the digits that can be trusted." in notes(app)


def test_a_mean_that_is_lost_in_rounding_is_in_words(run):
    rare = PriorityClass(engine.ErlangRenewal(rate=1e-5, stages=4), Exponential(1))
    app = run("priorities", PriorityQueue([rare, PriorityClass(Poisson(0.5), Exponential(1))], True))
    assert headlines(app)["Class 1: mean wait"] == "too uncertain"
    assert math.isnan(app.dataframe[0].value["Mean wait"][0])
    assert "is too small beside its rounding error to have a trustworthy digit" in app.info[0].value


def test_a_fluid_loss_that_underflows_is_a_bound_and_not_zero(run):
    shown = headlines(run("fluid", engine.example("on-off-fluid").replace(capacity=1e5)))
    assert (shown["Full"], shown["Loss"]) == ("< 10⁻³⁰⁰", "< 10⁻³⁰⁰")


def test_a_determinant_that_underflows_is_a_bound_and_not_zero(run):
    identity = np.eye(40)
    up = 1e-9 * identity
    local = np.roll(identity, 1, axis=1) - 2 * identity - up
    model = engine.GM1Type([up, local, identity], [local + identity, identity])
    assert headlines(run("chains", model))["|det R|"] == "< 10⁻³⁰⁰"


def test_a_stationary_probability_that_underflows_is_not_listed_as_zero(run):
    rates = 1e-9 * np.eye(40, k=1) + np.eye(40, k=-1)
    app = run("chains", engine.Chain(Q=rates - np.diag(rates.sum(axis=1))))
    listed = app.dataframe[0].value["GTH"].to_numpy()
    assert listed[:34] == pytest.approx(1e-9 ** np.arange(34), rel=1e-6, abs=0)
    assert np.isnan(listed[34:]).all()
    assert "An empty cell of GTH is below 10⁻³⁰⁰." in notes(app)


@pytest.mark.parametrize("capacity", [20, 60, 70, 80, 100, 400])
def test_the_losses_through_time_have_a_digit_or_are_bounded(run, capacity):
    """Under its usual traffic, a stationary M/M/1/K queue loses customers at a constant rate."""
    model = engine.Queue(Poisson(0.5), Exponential(1), capacity=capacity)
    app = run("through_time", model, **{"time.preset": "Your own steps", "time.steps": "50: 1"})
    rate = 0.5 * 0.5 ** (capacity + 1) / (1 - 0.5 ** (capacity + 1))
    table = app.dataframe[0].value
    listed = table["Lost so far"].to_numpy()
    true = rate * table["Time"].to_numpy()
    is_bounded = np.isnan(listed)
    assert listed[~is_bounded] == pytest.approx(true[~is_bounded], rel=0.01, abs=0)
    assert (true[is_bounded] < float(app.dataframe[0].proto.placeholder.removeprefix("< "))).all()
    assert is_bounded.any() == (capacity > 60)
    headline = headlines(app)["Customers lost"]
    assert headline.startswith("< 10⁻") if capacity > 70 else headline == text.number(50 * rate)
    assert not table["Abandoned so far"].any()


def test_losses_that_a_simulation_never_sees_are_bounded(run):
    model = engine.Queue(Poisson(0.5), engine.Lognormal(0.2), capacity=100)
    app = run("through_time", model, **{"time.preset": "A cold start"})
    assert headlines(app)["Customers lost"] == "< 0.003"
