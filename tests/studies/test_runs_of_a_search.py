"""The shortened runs of a search give exactly what whole runs give."""

import numpy as np
import pytest

import engine
from engine.core import watching
from engine.queues.simulated import runs

WEB = engine.example("web-service")
LENGTH = 400_000


@pytest.mark.parametrize("quantity", ["wait", "sojourn"])
@pytest.mark.parametrize("changes", [{}, {"servers": 23}, {"capacity": 30, "patience": engine.Exponential(0.1)}])
def test_a_shortened_run_is_the_whole_run(quantity, changes):
    model = WEB.replace(**changes)
    whole = runs.seeded_run(model, LENGTH, 1.0)
    shortened = runs.seeded_run(model, LENGTH, 1.0, quantity)
    assert getattr(shortened, quantity).isf(0.01) == getattr(whole, quantity).isf(0.01)
    assert shortened.wait_probability == whole.wait_probability
    assert "at_any_time" not in vars(shortened)
    assert shortened.at_any_time.mean() == whole.at_any_time.mean()


def test_draws_that_were_stopped_begin_again():
    def start():
        rng = np.random.default_rng(0)

        def draw(size):
            numbers = rng.random(size)
            engine.core.report("Drawing", 0)
            return numbers

        return draw

    def stop(*_):
        raise TimeoutError

    draws = runs._Draws(start, 4)
    sampler = draws.sampler()
    sampler(2)
    with pytest.raises(TimeoutError), watching(stop):
        sampler(2)
    sampler = draws.sampler()
    assert [*sampler(2), *sampler(2)] == list(start()(4))
