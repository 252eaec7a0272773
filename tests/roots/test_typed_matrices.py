"""Vectors and matrices in typed functions, and the products that a text implies."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import engine
from engine.roots import parse_function
from engine.roots.formulas import TextError

from .test_formulas import Z, at

S, B = np.array([[-3, 2], [1, -4]]), np.array([[0, 1, 2], [3, 0, 1], [1, 1, 5]])
GIVEN = "S = [-3 2; 1 -4];\nB = [0 1 2\n     3 0 1  # a comment\n     1 1 5]\na = [0.25 0.75]\ns = -S*ones(2, 1)\n"
inv, kron, eye = np.linalg.inv, np.kron, np.eye


def derivative(f):
    """Cauchy's formula, by the trapezoidal rule."""
    offsets = 0.05 * np.exp(2j * np.pi * np.arange(24) / 24)
    return np.mean([np.atleast_2d(f(Z + offset)) / offset for offset in offsets], axis=0)


@pytest.mark.parametrize(
    ("text", "f"),
    [
        ("z - a*inv(z*I - S)*s", lambda z: z - np.array([0.25, 0.75]) @ inv(z * eye(2) - S) @ [1, 3]),
        ("ln(a*[z; 1])", lambda z: np.log(z / 4 + 0.75)),
        ("z*I - s*a*(a*a')", lambda z: z * eye(2) - np.outer([1, 3], [0.25, 0.75]) * 0.625),
        ("kron(z*S, eye(3)) + kron(eye(2), B)/z - I", lambda z: kron(z * S, eye(3)) + kron(eye(2), B) / z - eye(6)),
        ("kron([z 1], [1; z^2])", lambda z: kron([[z, 1]], [[1], [z * z]])),
        ("diag([z 2 z^2]) + diag([1; z], -1)", lambda z: np.diag([z, 2, z * z]) + np.diag([1, z], -1)),
        ("diag(diag(inv(B - z*I)))", lambda z: np.diag(np.diag(inv(B - z * eye(3))))),
        ("[z 1; 2z -z].' + Sᵀ", lambda z: np.array([[z, 2 * z], [1, -z]]) + S.T),
        ("[z - 1 -6; (z -1) +2]", lambda z: [[z - 1, -6], [z - 1, 2]]),
        ("[[z 1]\n [2 z²]]", lambda z: [[z, 1], [2, z * z]]),
        ("[1 -6]*[z; 1] + [1 - 6]*inv(z)", lambda z: z - 6 - 5 / z),
        ("ln(z)", np.log),
        ("(z-1)(z+1) + z(z - 2)exp(z)", lambda z: z * z - 1 + z * (z - 2) * np.exp(z)),
        ("(z-1)^2(z+1) - z²(z+3)", lambda z: (z - 1) ** 2 * (z + 1) - z * z * (z + 3)),
        ("inv(z*I - diag(ones(39, 1), 1) + I)", lambda z: inv((z + 1) * eye(40) - eye(40, k=1))),
    ],
    ids=range(15),
)
def test_values_and_derivatives(text, f):
    value, slope = at(GIVEN + text)
    assert_allclose(value, np.atleast_2d(f(Z)), rtol=1e-12, atol=1e-14)
    assert_allclose(slope, derivative(f), rtol=1e-9, atol=1e-12)


def test_a_full_matrix_of_the_largest_order_is_read_as_the_other_fields_read_it():
    rows = np.random.default_rng(1).normal(size=(40, 40)).round(6)
    typed = "[" + ";\n".join(" ".join(map(str, row)) for row in rows) + "]"
    assert_allclose(at(f"{typed} - z*I", 0)[0], engine.parse_matrix(typed), rtol=0)


@pytest.mark.parametrize(
    ("text", "value"),
    [("[z -1, 2; 3, 2 z]", [[Z - 1, 2], [3, 2 * Z]]), ("z*I - [1 -6]", [[Z + 5]]), ("[z -1\n -2 z]", [[-Z - 1]])],
)
def test_a_text_that_is_whole_with_its_commas_alone_is_so_read_and_says_so(text, value):
    with pytest.warns(UserWarning, match="read as part of one entry"):
        assert_allclose(at(text)[0], value)


def test_vectors_are_never_read_as_sums_where_a_number_is_added():
    assert at("z - [1 -6]*[1\n -6]", 0)[0] == -37


def test_the_names_of_the_functions_of_matrices_are_free_for_other_uses():
    assert at("inv = 2\nln = 3\ndiag = 4\nones = 5\ninv*ln*diag*ones*z", 1)[0] == 120
    assert at("X = exp(z*I)\nX - [1, 0; 0, 2]", 0)[0].tolist() == [[0, 0], [0, -1]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[z -1, 2]*[1; 2; 3]", "both commas and spaces"),
        ("1/(z-1)(z+1)", "ambiguous"),
        ("e^(z)(z+1)", "ambiguous"),
        ("e^2(z+1)", "ambiguous"),
        ("Y = z^2\nY(z)", "is missing"),
        ("z*kron(I, S)", "they have several"),
        ("z*inv([-1 1; 2 -2])", "singular"),
        ("z*inv(a)", "only a square matrix has an inverse"),
        ("z*S + B", "a 2 × 2 matrix and a 3 × 3 matrix cannot be added"),
        ("a + z*I", "a row of 2 and a multiple of I"),
        ("(z*I - 1)*S", "multiply the number by I"),
        ("(a - z)*s", r"ones\(1, 2\)"),
        ("z*kron(ones(7, 7), ones(6, 6))", "limit is 40"),
        ("z*eye(2.5)", "whole number"),
        ("z*kron(S)", r"kron\(A, B\)"),
        ("z*[i 1]*[i 1]'", "conjugate"),
        ("(z*S)'", "derivative"),
    ],
    ids=range(17),
)
def test_what_is_ambiguous_or_does_not_fit_is_refused(text, cause):
    with pytest.raises(TextError, match=cause):
        parse_function(GIVEN + text)


def test_an_inverse_is_not_finite_at_its_pole():
    R, _ = parse_function("inv(z*I - diag([1 2]))").evaluate(np.array([1.0, 3.0]))
    assert np.isfinite(R).all(axis=(1, 2)).tolist() == [False, True]


def test_rules_take_ln_and_implied_products():
    rules = engine.Rules("state n in 0..1\nn -> 1 - n at 1\nmeasure m = (n + 1)(n + 2)ln(e)")
    assert engine.solve(rules).measures["m"] == pytest.approx(4)
