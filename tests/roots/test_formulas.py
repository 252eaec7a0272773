"""The parser of typed functions: its values, its derivatives, its errors, and its behaviour on any text."""

import pickle
import random

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from engine import ModelError
from engine.laboratory import FUNCTION_EXAMPLES
from engine.roots import parse_function
from engine.roots.formulas import FUNCTIONS, TextError

Z = 0.4 + 0.3j
A, B = np.array([[1, 2], [3, 5]]), np.array([[0, 1], [-2, 0]])
MATRICES = "A = [1, 2; 3, 5]\nB = [[0, 1],\n     [-2, 0]]  # either form\n"


def at(text, z=Z, **parameters):
    return [side[0] for side in parse_function(text, None, parameters).evaluate(np.array([z]))]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-z^2", -(Z**2)),
        ("2^-z", 2**-Z),
        ("z^2^3", Z**8),
        ("1 - z - 2/4/z", 1 - Z - 0.5 / Z),
        ("2z**2 + 3(z + 1) − 0.5i", 2 * Z**2 + 3 * (Z + 1) - 0.5j),
        ("f(z) = z³ · 1e-2 + z⁻¹", Z**3 / 100 + 1 / Z),
        ("λ = 2\r\ne = 3\r\n\r\nλ*e*z + pi", 6 * Z + np.pi),
        ("sqrt(-4)*z", 2j * Z),
    ],
)
def test_the_usual_notation(text, value):
    assert at(text)[0].item() == pytest.approx(value, rel=1e-14)


def test_matrices_have_exact_derivatives_although_they_do_not_commute():
    X, inverse = A * Z + B * Z**2, np.linalg.inv(A * Z + B * Z**2)
    slope = A + 2 * Z * B
    assert_allclose(at(f"{MATRICES}exp(A*z + B*z^2)"), linalg.expm_frechet(X, slope), rtol=1e-12)
    assert_allclose(at(f"{MATRICES}(A*z + B*z^2)^-1"), [inverse, -inverse @ slope @ inverse], rtol=1e-12)
    assert_allclose(at(f"{MATRICES}X = A*z + B*z^2\nX^2/2 - X*I*X")[1], -(X @ slope + slope @ X) / 2, rtol=1e-12)
    assert_allclose(at("[z, 1; z^0, sin(z)]", 0), [[[0, 1], [1, 0]], [[1, 0], [0, 1]]])


def random_function(rng, depth):
    """Return a text, and the same function for mpmath."""
    if not depth:
        number = round(rng.uniform(0.2, 2), 2)
        return rng.choice([("z", lambda z: z), (f"(z + {number})", lambda z: z + number)])
    (a, f), (b, g), name = random_function(rng, depth - 1), random_function(rng, depth - 1), rng.choice(FUNCTIONS)
    return rng.choice(
        [
            (f"({a} + {b})", lambda z: f(z) + g(z)),
            (f"({a} - 0.3*{b})", lambda z: f(z) - 0.3 * g(z)),
            (f"({a}*{b})", lambda z: f(z) * g(z)),
            (f"({a}/({b} + 2))", lambda z: f(z) / (g(z) + 2)),
            (f"({a}^{b})", lambda z: f(z) ** g(z)),
            (f"({a}^2.5)", lambda z: f(z) ** 2.5),
            *[(f"{name}({a})", lambda z: getattr(mpmath, name)(f(z)))] * 3,
        ]
    )


def test_random_functions_agree_with_mpmath():
    rng = random.Random(1)
    for _ in range(200):
        text, f = random_function(rng, rng.randint(1, 3))
        with mpmath.workdps(30):
            wanted = [complex(value) for value in mpmath.diffs(f, mpmath.mpc(Z), 1)]
        assert_allclose(np.ravel(at(text)), wanted, rtol=1e-11, atol=1e-13, err_msg=text)


def test_parameters_are_set_by_name_and_the_function_can_be_sent_to_a_worker():
    text = "a = 2 from 0 to 5\nn = 2 from 1 to 4 by 1\nz^n - a"
    assert at(text, 2, n=3) == [6, 12]
    assert pickle.loads(pickle.dumps(parse_function(text))).evaluate(np.array([3.0]))[0] == 7
    with pytest.raises(ModelError, match="no range to 'b'"):
        at(text, b=1)


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("", (1, 1), "must be the function"),
        ("z +", (1, 4), "the line ends"),
        ("a = 1\nz^2 - (a + 1", (2, 7), "never closed"),
        ("z z", (1, 3), "is missing"),
        ("z - 0,5", (1, 6), "decimals take a point"),
        ("1/2z", (1, 4), "ambiguous"),
        ("e^-2z", (1, 5), "ambiguous"),
        ("rate = 1\nz - rat", (2, 5), "did you mean rate"),
        ("abs(z)", (1, 1), "no function “abs”"),
        ("__import__('os')", (1, 1), "has no meaning"),
        ("z.real", (1, 2), "has no meaning"),
        ("z^2 = 1", (1, 5), "a - b"),
        ("z = 1\nz", (1, 1), "already has a meaning"),
        ("3", (1, 1), "depend on z"),
        ("z*9^9^9", (1, 4), "not a finite number"),
        ("a = 0 from 0 to 1\nz + 1/a", (2, 6), "not finite with these values"),
        ("a = 2 from 0 to 1\nz", (1, 5), "contain the value"),
        ("".join(f"{name} = 0 from 0 to 1\n" for name in "abcd") + "z", (4, 1), "at most 3"),
        ("[1 2; 3]*z", (1, 1), "equally long"),
        ("[1, z]", (1, 1), "must be square"),
        ("[z 1 2]*[1, 2; 3, 4]", (1, 8), "a row of 3 cannot multiply a 2 × 2 matrix"),
        ("z - [1, 2; 3, 4]", (1, 3), "by I"),
        ("z*I", (1, 3), "there is none"),
        ("[z, 1; 1, z]^0.5", (1, 13), "must be whole"),
        ("sin([z, 1; 1, z])", (1, 1), "only exp"),
        ("(" * 1000 + "z" + ")" * 1000, (1, 31), "nested"),
        ("z^" * 1000 + "z", (1, 61), "nested"),
        ("z+" * 400 + "z", (1, 602), "300 operations"),
        ("A = z*ones(40, 40)\n" + "exp(A)*" * 7 + "z", (2, 15), "over 10 ms"),
        ("z" + " " * 20000, (1, 20001), "20,000 characters"),
    ],
    ids=range(30),
)
def test_an_error_points_at_its_place(text, place, cause):
    with pytest.raises(TextError, match=cause) as caught:
        parse_function(text)
    assert caught.value.place == place


@pytest.mark.filterwarnings("ignore:The gap before")
def test_any_text_is_a_function_or_an_error_with_a_place():
    rng, accepted = random.Random(2), 0
    pieces = [
        *"z+-*/^()[],;=\n #.0129eiIAaπ³⁻−_'\\\0😀",
        "exp(",
        "log(",
        " from ",
        " to ",
        " by ",
        "1e308",
        "**",
        "[z]",
        *["inv(", "kron(I, ", "diag(", "ln(", "eye(2)", "ones(2, 1)", ".'", "ᵀ", "[1 -z]", ")(", " -", "z <- "],
    ]
    seeds = [example.text for example in FUNCTION_EXAMPLES.values()] + [f"{MATRICES}exp(A*z)^-2 - B", "z"]
    seeds += ["S = [-3 2\n 1 -4]\nz(z-1) - [1 0]*inv(z*I - S)*[1 3]'", "kron([z 1; 0 2], I) - diag([1 z 3], 1)"]
    seeds += ["f = z^3 - [1 z]*[2; 1]\nz <- z - 2f*f'/(2f'^2 - f*f'')"]
    for _ in range(6000):
        text = rng.choice(seeds)
        for _ in range(rng.randint(1, 4)):
            where = rng.randint(0, len(text))
            text = text[:where] + rng.choice(pieces) * rng.randint(0, 2) + text[where + rng.randint(0, 2) :]
        try:
            function = parse_function(text)
        except TextError as error:
            line, column = error.place
            assert 1 <= column <= len(text.split("\n")[line - 1]) + 1, text
            continue
        R, slope = function.evaluate(np.array([0, Z, 1e200]))
        assert R.shape == slope.shape == (3, R.shape[1], R.shape[1]), text
        accepted += 1
    assert accepted > 300
