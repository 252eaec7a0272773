import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import engine
from engine import roots
from engine.roots import Disc, MatrixFunction, maps
from engine.roots.quadtree import InterpolatedSteps


def diagonal(zeros):
    zeros = np.array(zeros)
    return MatrixFunction(lambda z: np.diag(z - zeros), lambda z: np.eye(len(zeros)), region=Disc(0, 1))


@given(st.lists(st.tuples(st.integers(1, 9), st.booleans(), st.floats(0, 6.3)), min_size=1, max_size=4))
def test_the_count_is_exact_however_near_the_rim_the_zeros_are(zeros):
    points = [(1 + (-1 if inside else 1) * 10.0**-digits) * np.exp(1j * angle) for digits, inside, angle in zeros]
    assert roots.count_zeros(diagonal(points)) == sum(inside for _, inside, _ in zeros)


def test_a_zero_on_the_rim_is_an_error_and_not_a_guess():
    with pytest.raises(engine.SolverError, match="on the boundary"):
        roots.count_zeros(diagonal([1.0, 0.2]))


@pytest.mark.parametrize("centre", [0, 0.2 + 0.1j])
def test_the_basins_of_a_quadratic_are_half_planes(centre):
    zeros, window = np.array([0.5j, -0.5j]), maps.Window(complex(centre), 1.0)
    basins = maps.Basins(diagonal(zeros), zeros, window, 60)
    coarse = basins.compute(20)
    for reached, steps in (coarse, basins.sharpen(*coarse)):
        pixels = window.pixels(len(reached))
        assert np.array_equal(reached, pixels.imag < 0)
        assert steps.flat[abs(pixels - 0.5j).argmin()] < steps[0, 0]


def test_a_map_agrees_with_full_runs_from_its_pixels():
    equation, window = engine.QueueEquation(engine.example("ring"), "z"), maps.Window(0j, 1.0)
    zeros = engine.solve(equation.model).zeros.z
    reached, _ = maps.Basins(equation, zeros, window, 100).compute(16)
    run = roots.newton(equation, window.pixels(16))
    expected = np.where(run.reached >= 0, abs(run.points[:, None] - zeros).argmin(axis=1), maps.UNWANTED)
    assert maps.UNWANTED in reached
    assert np.array_equal(reached.ravel(), expected)


def test_the_portrait_is_the_logarithm_of_the_determinant():
    window = maps.Window(0j, 1.0)
    assert np.allclose(
        np.exp(maps.portrait(diagonal([0.3, -2]), window, 6)), np.polyval([1, 1.7, -0.6], window.pixels(6))
    )


def test_interpolated_steps_keep_their_accuracy_beside_zeros_and_poles_with_far_fewer_evaluations():
    asked = []

    def log_slope(z):
        return 40 + 3 / (z - 0.5) - 1 / (z - 0.3j)

    def log_f(z):
        asked.append(len(z))
        return 40 * z + 3 * np.log(z - 0.5) - np.log(z - 0.3j), log_slope(z)

    def step(z):
        asked.append(len(z))
        return 1 / log_slope(z)

    z = np.random.default_rng(0).uniform(-1, 1, (200_000, 2)) @ [1, 1j]
    interpolated = InterpolatedSteps(log_f, step, 0, 4, 1e-7)(z)
    assert sum(asked) < len(z) / 10
    assert np.allclose(interpolated, step(z), rtol=1e-7, atol=0)
