"""Advice on failed runs, and aiming at a zero."""

import numpy as np
import pytest

import engine
from engine import roots
from engine.laboratory import QueueProblem, SimultaneousPlan, TypedProblem, advise, aim, error_ratios

MODEL1 = QueueProblem(engine.example("model1"), "alpha")


def typed(text, radius=1):
    return TypedProblem(text, roots.Disc(0, radius), ())


@pytest.mark.parametrize(
    ("problem", "plan"),
    [
        (typed("z^60 - exp(54*(z - 1))"), SimultaneousPlan()),
        (typed("sin(z)", 10), SimultaneousPlan()),
        (MODEL1, SimultaneousPlan(stages=3, placed=((1, -9 + 6j), (2, -9.001 + 6j)))),
        (MODEL1, SimultaneousPlan(max_steps=2)),
        (QueueProblem(engine.example("mmpp2"), "alpha"), SimultaneousPlan(is_aberth=True)),
    ],
)
def test_every_cure_finds_every_zero(problem, plan):
    zeros = problem.locate()
    search = plan.search(problem, zeros)
    cures = advise(search, plan).cures
    assert cures and not plan.succeeds(search)
    for cure in cures:
        found = cure.search(problem, zeros).run.zeros
        assert abs(found[:, None] - zeros).min(axis=0).max() < 1e-6 * problem.region.radius


def test_zeros_where_the_function_has_very_different_sizes_need_no_remedy():
    problem = typed("z^30 - exp(24*(z - 1))")
    assert SimultaneousPlan().search(problem, problem.locate()).run.found == 30


def test_without_time_nothing_is_advised():
    plan = SimultaneousPlan(max_steps=2)
    advice = advise(plan.search(MODEL1, MODEL1.locate()), plan, seconds=0)
    assert (advice.cures, advice.tried) == ((), 0) and advice.untried > 10


def test_the_error_ratio_is_that_of_the_remaining_factor():
    problem = typed("(z^2 - 0.25)*exp(3z)")
    zeros = problem.locate()
    ratios = error_ratios(SimultaneousPlan().search(problem, zeros), 1)
    assert ratios == pytest.approx(abs(1 - np.exp(3 * zeros)), rel=0.01)


def test_aiming_at_a_small_basin_gives_a_start_that_is_not_the_zero():
    start = aim(MODEL1, MODEL1.locate(), -3.025 + 3.85j, 0, 100)
    assert abs(start) > 0.1 and abs(roots.newton(MODEL1.equation, start).zeros[0]) < 1e-12


def test_aiming_says_when_there_is_no_start():
    problem = typed("z^2*(z - 0.5)")
    assert aim(problem, problem.locate(), 0.9, 0, 0) is None
