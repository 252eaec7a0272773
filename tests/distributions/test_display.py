"""The text and notebook forms of distributions. Any warning fails a test, by the project's pytest settings."""

import math
import re

import numpy as np
import pytest

import engine
from engine.core.estimates import Estimate, Moment
from engine.distributions.times import TimeDistribution

MM1 = engine.Queue(engine.Poisson(1), engine.Exponential(), load=0.5)
MARK = " (may be inaccurate)"


def table(distribution):
    return dict(re.findall(r"<tr><th>(.*?)</th><td>(.*?)</td></tr>", distribution._repr_html_()))


def exponential(name="Wait", moment_errors=(0, 0), tail_error=0.0):
    """An exponential distribution of mean 1, with the given errors."""

    def tail(x):
        return Estimate(np.exp(-x), np.full(len(x), tail_error))

    return TimeDistribution(name, lambda order: Moment(1.0, moment_errors[order - 1]), 0.0, 1.0, tail, 1.0, None)


def test_repr_gives_the_name_and_the_mean():
    solution = engine.solve(MM1)
    assert repr(solution.at_any_time) == "<CountDistribution 'Number at any time': mean 1>"
    assert repr(solution.wait) == "<TimeDistribution 'Wait': mean 0.5>"


def test_repr_computes_neither_the_tail_nor_the_variance():
    moments = {1: Moment(2.0, 0.0)}
    assert repr(TimeDistribution("Wait", moments.__getitem__, 0.0, 1.0, None, 1.0, None)).endswith("mean 2>")


def test_the_table_matches_the_closed_forms():
    assert table(engine.solve(MM1).sojourn) == {
        "Mean": "1",
        "Standard deviation": "1",
        "50th percentile": f"{math.log(2):.6g}",
        "90th percentile": f"{math.log(10):.6g}",
        "99th percentile": f"{math.log(100):.6g}",
    }


@pytest.mark.parametrize(
    ("example", "attribute"),
    [("mm1", "at_any_time"), ("finite-buffer", "at_departures"), ("qbd", "level"), ("on-off-fluid", "content")],
)
def test_the_table_agrees_with_the_methods(example, attribute):
    distribution = getattr(engine.solve(engine.example(example)), attribute)
    values = [distribution.mean(), distribution.std(), *distribution.ppf([0.5, 0.9, 0.99])]
    assert list(table(distribution).values()) == [f"{value:.6g}" for value in values]
    assert repr(distribution).endswith(f"mean {values[0]:.6g}>")


def test_infinite_moments_are_shown():
    number = engine.solve(engine.Queue(engine.Poisson(1), engine.Pareto(shape=1.8), load=0.3)).at_any_time
    assert repr(number).endswith("mean inf>")
    assert table(number)["Standard deviation"] == "inf"


@pytest.mark.parametrize(
    ("errors", "marked"),
    [
        ({"moment_errors": (0.1, 0)}, ["Mean"]),
        ({"moment_errors": (0, 0.1)}, ["Standard deviation"]),
        ({"tail_error": 1e-7}, ["99th percentile"]),
    ],
)
def test_only_doubtful_values_are_marked(errors, marked):
    distribution = exponential(**errors)
    assert [label for label, text in table(distribution).items() if text.endswith(MARK)] == marked
    assert (MARK in repr(distribution)) == ("Mean" in marked)


def test_the_name_is_escaped():
    assert "<caption>&lt;b&gt;A &amp; B</caption>" in exponential("<b>A & B")._repr_html_()


def test_a_simulated_distribution_says_so():
    wait = engine.simulate(MM1, 50_000, seed=0).wait
    mean, low, high, _ = wait.mean()
    assert repr(wait) == f"<Observed: simulated mean {mean:.4g}, 95% confidence interval {low:.4g} to {high:.4g}>"


def test_a_short_simulation_says_so():
    slow = engine.Queue(engine.MMPP([[-1e-3, 1e-3], [1e-3, -1e-3]], [1, 2]), engine.Exponential(), load=0.5)
    assert "too short" in repr(engine.simulate(slow, 1000, seed=0).wait)
