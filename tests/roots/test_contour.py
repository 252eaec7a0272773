import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import engine
from engine import roots


@pytest.mark.parametrize(
    ("text", "radius", "zeros"),
    [
        ("z^3 - 1", 1, np.exp(2j * np.pi * np.arange(3) / 3)),  # on the boundary, and its first moments vanish
        ("[z^4 - 0.0625, 1; 0, 1]", 1, [0.5, 0.5j, -0.5, -0.5j]),  # they share one null vector
        ("(z - 0.5)^2*(z + 3)", 1, [0.5, 0.5]),
        ("z*I + [1, -2; 0, 3]*exp(-z)", 10, [special.lambertw(-a, k) for a in (1, 3) for k in range(-2, 2)]),
        ("exp(z)", 1, []),
    ],
)
def test_it_needs_no_starts(text, radius, zeros):
    run = roots.beyn(roots.parse_function(text, roots.Disc(0, radius)))
    assert_allclose(np.sort(np.repeat(run.zeros, run.multiplicities).round(8)), np.sort(np.round(zeros, 8)), atol=2e-8)


def test_the_estimates_alone_improve_with_the_nodes():
    equation = engine.QueueEquation(engine.example("burst-cycle"))
    zeros = engine.solve(equation.model).zeros.alpha
    coarse, fine = (
        abs(roots.beyn(equation, nodes=n, max_steps=0).starts[:, None] - zeros).min(axis=0).max() for n in (4, 64)
    )
    assert fine < 1e-9 < coarse


def test_bad_input_is_named():
    with pytest.raises(engine.ModelError, match="region"):
        roots.beyn(roots.parse_function("z"))
    with pytest.raises(engine.ModelError, match="nodes"):
        roots.beyn(roots.parse_function("z", roots.Disc(0, 1)), nodes=10**9)
    with pytest.raises(engine.SolverError, match="not finite"):
        roots.beyn(roots.parse_function("exp(z)", roots.Disc(0, 1000)))
