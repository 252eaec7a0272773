"""Sizing a server that rests or takes batches, whose waits need not rise or fall steadily."""

import math

import pytest

import engine
from engine.decisions import Nouns, ask, decide, sentences
from engine.routes import solve_quietly

GATHERING = engine.Queue(engine.Poisson(0.01), engine.Exponential(), threshold=5)


def test_more_traffic_may_meet_a_target_that_the_present_traffic_misses():
    """The mean wait is λ/(1 − λ) + 2/λ, which is 5 where 6λ² − 7λ + 2 = 0."""
    assert engine.size(GATHERING, "traffic", "mean_wait", 5).value == pytest.approx(100 * 2 / 3, rel=1e-5)


def test_a_target_below_the_least_wait_is_told_that_wait():
    sizing = engine.size(GATHERING, "traffic", "mean_wait", 4)
    assert sizing.value is None
    assert f"where it is {2 + 2 * math.sqrt(2):.3g}" in sizing.note


def test_the_smallest_batch_lies_beyond_those_that_are_unstable():
    decision = decide(ask(engine.example("batched-inference"), "batch_service.most", [("wait_tail:0.2", 0.01)]))
    assert sentences.answer(decision, Nouns()).startswith("A largest batch of 11 is needed")


def test_no_batch_helps_if_the_time_per_customer_alone_overloads_the_server():
    question = ask(engine.example("batched-inference"), "batch_service.most", [("mean_wait", 1)], growth=2)
    assert "missed even at 10,000" in sentences.answer(decide(question), Nouns())


def test_the_rate_of_starts_is_no_target():
    with pytest.raises(engine.ModelError, match="give it a price"):
        engine.size(GATHERING, "threshold", "start_rate", 0.001)


def test_a_simulated_rate_of_starts_holds_the_exact_one():
    model = engine.example("cold-start")
    low, high = solve_quietly(model, method="simulation").intervals["start_rate"]
    assert low < engine.solve(model).start_rate < high < 1.2 * low
