"""One's own iteration: its paths, what is said of them, its basins, and the derivatives that it may use."""

import random

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from engine import ModelError
from engine.laboratory import FAILED, UNSETTLED, Fate, OwnBasins, TypedProblem, Window, orbit, rates_at
from engine.roots import Disc, Outcome, fixed_point, parse_function
from engine.roots.formulas import TextError
from engine.roots.maps import UNWANTED, Basins

from .test_formulas import Z, at, random_function

CUBIC = "f = z^3 - 1\n"
STEFFENSEN = "f = z^2 - 1\nz <- z - f^2/((z + f)^2 - 1 - f)"


def followed(text, start, steps=400, radius=2):
    problem = TypedProblem(text, Disc(0, radius), ())
    return orbit(problem.equation, problem.locate(), start, steps)


def basins(text, steps=200, radius=2):
    problem = TypedProblem(text, Disc(0, radius), ())
    return OwnBasins(problem.equation, problem.locate(), Window(0j, radius), steps)


def test_substitution_reaches_lamberts_zero_at_the_rate_of_the_theory():
    w = np.exp(1j)
    zero = -special.lambertw(-0.8 * w * np.exp(-0.8)) / 0.8
    found = followed("z <- exp(i)*exp(0.8(z - 1))", 0)
    assert (found.fate, found.points[0]) == (Fate.REACHED, pytest.approx(zero, rel=1e-13))
    assert (found.order, found.ratio, found.rate) == pytest.approx((1, 0.8 * abs(zero), 0.8 * abs(zero)), rel=1e-5)


@pytest.mark.parametrize(
    ("text", "order"), [(f"{CUBIC}z <- z - f/f'", 2), (f"{CUBIC}z ← z - 2f*f'/(2f'^2 - f*f'')", 3), (STEFFENSEN, 2)]
)
def test_the_orders_of_newton_halley_and_steffensen(text, order):
    found = followed(text, 1.1)
    assert (found.fate, found.rate, found.points[0]) == (Fate.REACHED, 0, pytest.approx(1))
    assert found.order == pytest.approx(order, abs=0.1)


def test_zero_over_zero_is_filled_in_but_a_pole_is_not():
    assert fixed_point(parse_function(STEFFENSEN), [1]).outcomes == (Outcome.CONVERGED,)
    assert fixed_point(parse_function("z <- 1/(z - 1)"), [1, 2]).outcomes == (Outcome.UNDEFINED, Outcome.DIVERGED)


@pytest.mark.parametrize(
    ("text", "start", "fate", "rate"),
    [
        ("z <- 0.999z", 0.01, Fate.APPROACHING, 0.999),
        ("z <- exp(z - 1)", 0, Fate.APPROACHING, 1),
        ("z <- z^2", 1, Fate.REACHED, 2),
        ("z <- z^2", 1 + 1e-12, Fate.DIVERGED, np.nan),
        ("z <- 3.2z(1 - z)", 0.4, Fate.CYCLE, 0.16),
        ("z <- i*z", 1, Fate.CYCLE, 1),
        ("z <- -0.9999z", 1, Fate.UNSETTLED, np.nan),
        ("z <- 4z(1 - z)", 0.3, Fate.UNSETTLED, np.nan),
        ("z <- 1.01z", 1, Fate.MOVING_AWAY, np.nan),
        ("z <- sqrt(z)/z", 0, Fate.UNDEFINED, np.nan),
    ],
)
def test_each_fate_is_told(text, start, fate, rate):
    found = followed(text, start)
    assert (found.fate, found.rate) == (fate, pytest.approx(rate, nan_ok=True))


def test_a_path_that_comes_back_from_very_far_has_not_diverged():
    found = followed("z <- exp(z - 2)", 100 + np.pi * 1j)
    assert (found.fate, abs(found.path).max() > 1e40) == (Fate.REACHED, True)


def test_newtons_method_when_typed_has_newtons_basins():
    own = basins(f"{CUBIC}z <- z - f/f'")
    newtons = Basins(parse_function("z^3 - 1", own.region), own.zeros, own.window, 200)
    assert (own.compute(30)[0] == newtons.compute(30)[0]).all()


def test_the_map_tells_convergence_from_cycles_and_divergence():
    square = basins("z <- z^2")
    is_inside = abs(square.window.pixels(30)) < 1
    assert square.zeros.tolist() == [1, 0] and rates_at(square.function, square.zeros) == pytest.approx([2, 0])
    assert (square.compute(30)[0] == np.where(is_inside, 1, FAILED)).all()
    assert basins("z <- z^2 - 1").follow(np.array([0.1 + 0j, 2]))[0].tolist() == [UNSETTLED, FAILED]
    assert basins("z <- exp(z - 1)").follow(np.array([0j, 1.5]))[0].tolist() == [0, FAILED]
    assert basins("f = z(z - 5)\nz <- z - f/f'").follow(np.array([1 + 0j, 4]))[0].tolist() == [0, UNWANTED]


def test_derivatives_that_are_written_out_agree_with_mpmath():
    rng = random.Random(3)
    for _ in range(60):
        text, f = random_function(rng, rng.randint(1, 2))
        with mpmath.workdps(30):
            wanted = [complex(value) for value in mpmath.diffs(f, mpmath.mpc(Z), 3)][2:]
        assert_allclose(np.ravel(at(f"f = {text}\nf'' + 0z")), wanted, rtol=1e-10, atol=1e-12, err_msg=text)


def test_a_derivative_passes_through_matrices():
    given = "M = kron([z 1; 2 z^2], diag([1 z])).'/(1 + z) - diag([z 1 2], 1)\nf = [1 z 0 2]*inv(z*I - M)*diag(M)\n"
    assert at(f"{given}f'")[0] == pytest.approx(at(f"{given}f")[1], rel=1e-12)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x <- z", "only z can be iterated"),
        ("z = cos(z)", "write z <-"),
        ("z <- [z 1; 1 z]", "must be a number"),
        ("z <- cos(z)\nz", "must be the last line"),
        ("c = 2\nz <- z - c'", "does not depend on z"),
        ("f = [1 0]*exp([z 1; 1 z])*[1; 0]\nz <- z - f/f'", "not offered"),
    ],
)
def test_a_faulty_iteration_is_refused(text, cause):
    with pytest.raises(TextError, match=cause):
        parse_function(text)


def test_a_function_is_not_taken_for_an_iteration():
    with pytest.raises(ModelError, match="z <- cos"):
        fixed_point(parse_function("cos(z)"), [1])
