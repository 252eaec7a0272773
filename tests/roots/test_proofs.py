"""Proved zeros of typed functions, against digits that mpmath finds by other means."""

import pickle
import subprocess
import sys
from decimal import Decimal

import mpmath as mp
import numpy as np
import pytest
from flint import acb, ctx, fmpq

from engine import ModelError, roots
from engine.core import watching
from engine.roots.formulas import operations
from engine.roots.proofs import collection, typed
from engine.roots.proofs.balls import NotAnalyticError, precision, rational
from engine.roots.proofs.isolation import Pivot, holds_one_zero
from tests.server import ROOT


@pytest.fixture(autouse=True)
def ample_precision():
    with mp.workdps(1100):
        yield


def certified(text, start, digits=40):
    return roots.certify(roots.parse_function(text), [start], digits)[0]


def encloses(zero, truth):
    return zero.proved and abs(mp.mpc(zero.real, zero.imag) - truth) < mp.mpf(str(zero.radius))


@pytest.mark.parametrize("digits", [1, 15, 100, 1000])
def test_crommelins_zeros_are_those_of_lamberts_function(digits):
    load = mp.mpf(4) / 5
    truths = [-mp.lambertw(-load * mp.exp(-load) * mp.expjpi(mp.mpf(2 * k) / 5)) / load for k in range(5)]
    starts = [complex(truth) + 1e-3 for truth in truths]
    zeros = roots.certify(roots.parse_function("z^5 - exp(4*(z - 1))"), starts, digits)
    assert all(map(encloses, zeros, truths))
    assert all(0 < zero.radius <= Decimal(f"1e-{digits}") for zero in zeros)
    assert zeros.distinct == 5
    assert not zeros.complete


@pytest.mark.parametrize(
    ("text", "start", "truth"),
    [
        ("z - 0.1", 0, lambda: mp.mpf("0.1")),
        ("z - 0.12345678901234567890123456789", 0, lambda: mp.mpf("0.12345678901234567890123456789")),
        ("z - (0.1 + 0.2)/7 + 2^-3", 0, lambda: mp.mpf(3) / 70 - 0.125),
        ("z - e^2 - i*pi", 0, lambda: mp.e**2 + 1j * mp.pi),
        ("a = 1/7 from 0 to 1\nz - a", 0, lambda: mp.mpf(1) / 7),
        ("z - sqrt(-2) - log(-1)", 0, lambda: 1j * (mp.sqrt(2) + mp.pi)),
        ("z^(6/3) - 2", -1, lambda: -mp.sqrt(2)),
        ("z^-2 - 3", -0.6, lambda: -1 / mp.sqrt(3)),
        ("z^1.5 - 2", 1, lambda: mp.cbrt(4)),
        ("2^z - 3", 1, lambda: mp.log(3, 2)),
        ("ln(z) - 3i", -1 + 0.1j, lambda: mp.expj(3)),
        ("tan(z) - 1000", 1.5698, lambda: mp.atan(1000)),
        ("1 - exp(z)", 0.01, lambda: 0),
        ("z*exp(z)", 0.1, lambda: 0),
        ("sin(z)", 0, lambda: 0),
        ("z <- sqrt(z + 1)", 1.5, lambda: mp.phi),
        ("f = sqrt(z) + tan(0.1)*z^2\nz <- z - (f - 1 - tan(0.1))/f'", 1.1, lambda: 1),
        ("z - 1e100", 1, lambda: mp.mpf(10) ** 100),
        ("(z + 1e60) - 1e60 - 0.1", 0, lambda: mp.mpf("0.1")),
        ("(z - 0.3)^2 - 1e-40", 0.3001, lambda: mp.mpf("0.3") + mp.mpf("1e-20")),
        ("z*I - [0 1; 2 0]", 1.4, lambda: mp.sqrt(2)),
        ("exp(z*[0 1; -1 0]) - [0 0; 0 2]", 1, lambda: mp.pi / 3),
        ("[1 0] * inv(z*I - [1 1; 1 2]) * [1; 0] - 1", 3.1, lambda: mp.mpf(3)),
    ],
)
def test_the_disc_holds_the_zero_of_the_text_as_typed(text, start, truth):
    zero = certified(text, start)
    assert encloses(zero, truth())
    assert zero.radius <= 1e-40


def test_a_tiny_zero_has_as_many_significant_digits():
    zero = certified("z^2 - 2e-400", 1e-200)
    assert encloses(zero, mp.sqrt(2) / mp.mpf(10) ** 200)
    assert zero.radius < Decimal("1e-238")


def test_more_digits_than_python_prints_of_an_integer():
    assert certified("3z + 1", 0, 20_000).real == "-0." + "3" * 20_000


def test_a_changed_parameter_is_its_decimal():
    function = roots.parse_function("a = 1 from 0 to 2\nz - a", parameters={"a": 0.3})
    assert roots.certify(function, [0], 30)[0].real == "0.3" + "0" * 29
    assert [rational(x) for x in (0.1, 2 / 3, 0.1 + 0.2)] == [fmpq(1, 10), fmpq(2, 3), fmpq(3 * 10**16 + 4, 10**17)]


@pytest.mark.parametrize("text", ["z*(z - 1e-9)", "[z 0; 0 z-1e-9]", "z/(z - 1e-9)", "z*sqrt(z + 1e-9)"])
def test_the_disc_shrinks_to_exclude_a_second_zero_a_pole_or_a_cut(text):
    zero = certified(text, 0, 3)
    assert encloses(zero, 0)
    assert zero.radius < 1e-9


@pytest.mark.parametrize(
    ("text", "start", "reason"),
    [
        ("(z - 0.3)^2 * exp(z)", 0.3001, "repeated"),
        ("z^2 - 0.6z + 0.09", 0.3, "repeated"),
        ("z^3", 0.01, "repeated"),
        ("[z 0; 0 z]", 0, "repeated"),
        ("[z 1; 0 z]", 0.001, "repeated"),
        ("z - z", 1, "repeated"),
        ("exp(z)", 0, "converge"),
        ("z^2 + 1", 0.5, "converge"),
        ("1/z", 0, "analytic"),
        ("z*z/z", 0, "analytic"),
        ("sqrt(z)", 0, "analytic"),
        ("sqrt(z) - i", -1, "analytic"),
        ("log(z) - i*pi", -1, "analytic"),
        ("z^0.5 - i", -1, "analytic"),
        ("z^z + 1", -1, "analytic"),
        ("z + 1 + 0*log(z)", -1, "analytic"),
        ("z + 1/(0.1 + 0.2 - 0.3)", 0, "analytic"),
    ],
)
def test_nothing_false_is_proved(text, start, reason):
    zero = certified(text, start)
    assert not zero.proved
    assert zero.radius == float("inf")
    assert reason in zero.reason
    assert complex(zero) == start


@pytest.mark.parametrize(("centre", "radius", "holds"), [(0.9, 0.2, True), (0.9, 0.05, False), (1, 1.5, False)])
def test_the_test_needs_one_zero_and_no_more(centre, radius, holds):
    function = typed.ExactText(roots.parse_function("[z-1 0; 0 z-2]"))
    assert holds_one_zero(function, Pivot(0, 0), acb(centre), acb(radius).real, 128, 128) is holds


EVERY_OPERATION = """A = [1 z; 0.5 -2]
v = [z; 2]
s = exp(z) + log(z) + sqrt(z) + sin(z) - cos(z) + tan(z) + sinh(z)*cosh(z)/tanh(z) + z^z + z^2.5
B = A^3 + A^-2 + exp(-A) + inv(A)*A.' + diag(v) + diag(A)*ones(1, 2) + s*I + A/z
kron(B, v*v.') + diag([z 1 2], 1) + diag([3 z], -2)"""


def test_every_operation_has_a_ball_form_that_agrees_with_its_doubles():
    names = {*operations.OPERATIONS, *operations._LAYOUTS}
    assert {*typed.OPERATIONS, *typed.LAYOUTS} == names
    function = roots.parse_function(EVERY_OPERATION)
    assert {operation.name for operation in function.program.operations} >= names
    z = 0.7 - 0.4j
    with precision(128):
        jet = typed.ExactText(function)(acb(z))
    for balls, doubles in zip((jet.value, jet.slope), function.evaluate(np.array([z])), strict=True):
        np.testing.assert_allclose(np.array(balls.tolist(), complex), doubles[0], rtol=1e-12)


@pytest.mark.parametrize("text", ["tan(z + pi/2)", "tanh(z + i*pi/2)", "inv([z 0; 0 1])", "[z 0; 0 1]^-1", "z^-1"])
def test_a_ball_round_a_pole_is_refused(text):
    with precision(128), pytest.raises(NotAnalyticError):
        typed.ExactText(roots.parse_function(text))(acb("0.001 +/- 0.01", "0.001 +/- 0.01"))


def test_points_that_reach_one_zero_count_once():
    zeros = roots.certify(roots.parse_function("(z^2 - 2)*z^2"), [1.4, 1.4, 1.5, -1.4, 0], 20)
    assert [zero.proved for zero in zeros] == [True, True, True, True, False]
    assert zeros.distinct == 2
    assert "no others is not proved" in zeros.verdict
    assert pickle.loads(pickle.dumps(zeros)).verdict == zeros.verdict
    assert roots.certify(roots.parse_function("z"), np.zeros(0), 20).verdict == "No zero is proved."


@pytest.mark.parametrize(
    ("R", "zeros", "digits", "words"),
    [
        (roots.MatrixFunction(np.sin, np.cos), [0], 10, "parse_function"),
        ("z - 1", [1], 10, "R: must come from"),
        (roots.parse_function("z"), [np.nan], 10, "zeros: zero 1 is not a finite"),
        (roots.parse_function("z"), np.zeros(6000), 10, "the limit is 5,000"),
        (roots.parse_function("z"), [0], 0, "digits"),
        (roots.parse_function("z"), [0], 2.5, "digits"),
        (roots.parse_function("z"), [0], 10**9, "digits"),
        (roots.parse_function("exp(z*ones(20, 20))"), [0], 100_000, "fewer digits"),
    ],
)
def test_bad_input_is_refused(R, zeros, digits, words):
    with pytest.raises(ModelError, match=words):
        roots.certify(R, zeros, digits)


def test_unforeseen_work_is_limited(monkeypatch):
    monkeypatch.setattr(collection, "_MOST_SECONDS", 0.01)
    assert "limit on the work" in certified("z^3", 0.01).reason


def test_progress_is_reported_and_the_precision_is_left_alone():
    fractions = []
    before = ctx.prec
    with watching(lambda stage, fraction: fractions.append((fraction, ctx.prec))):
        roots.certify(roots.parse_function("z^2 - 2"), [1, -1], 100)
    assert set(fractions) == {(0, before), (0.5, before)}


def test_the_ball_arithmetic_is_loaded_only_for_a_proof():
    code = "import sys, engine.roots, engine.laboratory; sys.exit('flint' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=False).returncode == 0
