"""Poles in the count of zeros, and points that sit on their zeros."""

import numpy as np
import pytest

import engine
from engine import roots


def typed(text, radius=1):
    return roots.parse_function(text, roots.Disc(0, radius))


@pytest.mark.parametrize(
    ("text", "radius", "zeros", "poles"),
    [
        ("tan(z)", 2, 1, 2),
        ("1/z", 1, 0, 1),
        ("(z - 0.5)/(z + 0.5)", 1, 1, 1),
        ("(z - 1)^3/z^3", 2, 3, 3),
        ("exp(30z)*(z - 0.2)/(z - 0.1)", 1, 1, 1),
        ("z/(z - 0.999999)", 1, 1, 1),
        ("[z, 1/(z - 0.5); 1, 1]", 2, 2, 1),
    ],
)
def test_poles_are_allowed_for_and_told_unless_declared(text, radius, zeros, poles):
    function = typed(text, radius)
    with pytest.warns(engine.AccuracyWarning, match=f"{poles} undeclared pole"):
        assert roots.count_zeros(function) == zeros
    function.poles = poles
    assert roots.count_zeros(function) == zeros


@pytest.mark.parametrize("text", ["exp(1/z)", "1/z^40", "z*sqrt(1 - 0.25/z^2)", "(z - 0.5)/(z - 0.500001)"])
def test_singularities_that_cannot_be_counted_are_an_error(text):
    with pytest.raises(engine.SolverError, match="singularities"):
        roots.count_zeros(typed(text))


@pytest.mark.parametrize(
    ("text", "radius", "zeros"),
    [
        ("z^400 - 0.5", 1, 400),
        ("sin(z)", 60, 39),
        ("sin(z)/z", 4, 2),
        ("1/(z - 1.000001)", 1, 0),
        ("sqrt(z + 1.001) - 1", 1, 1),
        ("(z + 1e6) - 1e6", 1, 1),
        ("z^3 - 3z^2 + 3z - 1 - 1e-9", 1.01, 3),
    ],
)
def test_no_pole_is_seen_where_there_is_none(text, radius, zeros):
    assert roots.count_zeros(typed(text, radius)) == zeros


@pytest.mark.parametrize("stages", [5, 10])
@pytest.mark.parametrize("name", ["model1", "model1-heavy"])
def test_aberth_survives_many_stages(name, stages):
    equation = engine.QueueEquation(engine.example(name))
    assert roots.ehrlich_aberth(equation.stages(stages), equation.eigenvalue_starts()).found == 10


@pytest.mark.parametrize("method", [roots.newton, roots.durand_kerner, roots.ehrlich_aberth])
@pytest.mark.parametrize("miss", [1e-320j, 3e-309j, 1e-307])
@pytest.mark.parametrize("text", ["z*(z - 0.5)", "[100z, 1; 0, (z - 0.5)/100]"])
def test_a_point_a_subnormal_number_from_its_zero_is_no_singular_step(method, miss, text):
    run = method(typed(text), [miss, 0.6 + 0.1j])
    assert run.succeeded and np.allclose(np.sort(run.zeros.real), [0, 0.5])


@pytest.mark.parametrize("method", [roots.durand_kerner, roots.ehrlich_aberth])
def test_a_tolerance_below_rounding_error_still_ends_the_run(method):
    run = method(typed("z^3 - 0.3"), [0.9, 0.5j, -0.4 - 0.3j], tolerance=1e-30)
    assert run.succeeded and abs(run.zeros**3 - 0.3).max() < 1e-14
