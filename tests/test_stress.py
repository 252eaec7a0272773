"""Draws of the stress benchmark that once came out wrong, each against its independent method."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import engine
from benchmarks.stress import judge

FAULTS = {
    "a faint pole": 1466,
    "a faint pole under correlated service": 171,
    "a pole within 1e-10 of 1": 3989,
    "a noisy tank near balance": 638,
    "a stiff noisy tank near balance": 1398,
    "a stiff rate matrix": 1617,
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_draw_is_right_to_eight_digits(fault):
    assert judge(FAULTS[fault]).outcome == "right"


def test_slowly_switching_modes_keep_the_digits_of_their_rare_moves():
    assert judge(1611).error < 1e-11


def test_a_long_list_of_levels_agrees_with_the_same_levels_one_by_one():
    lengths = engine.solve(engine.Queue(engine.Poisson(1), engine.Pareto(1.5), 0.9)).at_any_time
    n = np.arange(70_000).reshape(2, -1)
    assert_allclose(lengths.sf(n)[:, ::1700], lengths.sf(n[:, ::1700]), rtol=1e-10)
