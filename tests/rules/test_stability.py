"""An unstable chain is said to be so, a stable one is not, and the error of a truncation is covered."""

import numpy as np
import pytest
from scipy.special import zeta
from scipy.stats import poisson

import engine
from engine.core import UnstableError, limits

from .references import birth_and_death, long_run, rules, solved

N = "state n in 0..;"
AB = "state a in 0..; state b in 0..;"


@pytest.fixture(autouse=True)
def lower_limit(monkeypatch):
    """Refusals come sooner."""
    monkeypatch.setattr(limits, "RULE_STATES", 200_000)


def line(up, down):
    return f"{N} n -> n + 1 at {up}; n -> n - 1 at {down}"


def tandem(arrivals, first, second):
    return f"{AB} a -> a + 1 at {arrivals}; a -> a - 1, b -> b + 1 at {first}; b -> b - 1 at {second}"


def shortest(arrivals, first, second):
    joins = f"a -> a + 1 at {arrivals} if a <= b; b -> b + 1 at {arrivals} if b < a"
    return f"{AB} {joins}; a -> a - 1 at {first}; b -> b - 1 at {second}"


def longest(first, second):
    return f"{AB} a -> a + 1 at {first}; b -> b + 1 at {second}; a -> a - 1 at a >= b; b -> b - 1 at b > a"


def storm(theta, again):
    return f"""{N} state r in 0..; back = {again} * (n >= 150)
        n -> n + 1 at 0.5 * (1 - back); n -> n + 1, r -> r + 1 at 0.5 * back; n -> n - 1 at 1
        n -> n + 1, r -> r - 1 at {theta} * r * (1 - back); n -> n + 1 at {theta} * r * back"""


THREE = (
    AB + "state c in 0..; a -> a + 1 at 1; a -> a - 1, b -> b + 1 at {}; b -> b - 1, c -> c + 1 at {}; c -> c - 1 at {}"
)
UNSTABLE = {
    "M/M/3": line(3.5, "min(n, 3)"),
    "M/M/3 at load 1": line(3, "min(n, 3)"),
    "zero drift but for rounding": line("0.1 + 0.2", 0.3),
    "zero drift in the limit": line(1, "n / (n + 1)"),
    "beyond level 1000": line("1 + 2*(n > 1000)", 2),
    "beyond level a million": line("1 + 2*(n > 1e6)", 2),
    "beyond level 1e13": line("1 + 2*(n > 1e13)", 2),
    "beyond a curve": line("1 + (n / 2000)^2", 2),
    "births": line("1 + n", "0.9 * n"),
    "a slowing server": line(0.1, "1 / (1 + n / 500)"),
    "batches": f"{N} n -> n + 5 at 1; n -> n - 2 at 2.5",
    "one class of phases": f"{N} state k in 0..1; n -> n + 1 at 1; n -> n - 1 at 2 - 1.5*k; k -> 1 at 1e-9",
    "doubling": f"{N} n -> 2*n + 1 at 1.2; n -> floor(n / 2) at 1",
    "first station": tandem(1.1, 1, 2),
    "first station, before a busy one": tandem(1.1, 1, 1.02),
    "first station at load 1": tandem(1, 1, 2),
    "second station": tandem(1, 2, 0.9),
    "second station, after a busy one": tandem(1, 1.05, 0.99),
    "second station at load 1": tandem(1, 2, 1),
    "both stations": tandem(3, 2, 1),
    "equal stations": tandem(2, 1, 1),
    "second station, after a quicker one": tandem(1.5, 2, 1),
    "last of three": THREE.format(2, 2, 0.9),
    "two of three": THREE.format(0.9, 0.8, 3),
    "all three": THREE.format(0.9, 0.8, 0.7),
    "shortest queue at load 1": shortest(2, 1, 1),
    "shortest queue": shortest(2.5, 1, 1),
    "shortest of unequal queues": shortest(2.1, 1.9, 0.1),
    "longest queue": longest(0.1, 0.95),
    "a storm": storm(1, 0.6),
    "a storm with slow retries": storm(0.002, 0.6),
    "a storm that grows with the queue": f"""{AB} a -> a + 1 at 0.5 + b; a -> a - 1 at 1
        b -> b + 1 at 0.1 * max(a - 200, 0); b -> b - 1 at b""",
    "a variable that starts late": f"""{AB} a -> a + 1 at 30; a -> a - 1 at a
        b -> b + 1 at 1 + 9*(b > 300) if a > 20; b -> b - 1 at 5""",
}


@pytest.mark.parametrize("name", UNSTABLE)
def test_an_unstable_chain_is_said_to_be_so(name):
    with pytest.raises(UnstableError, match="grows without bound"):
        solved(UNSTABLE[name])


@pytest.mark.parametrize(
    ("name", "values"),
    [
        *(("retrials", {"lambda": rate, "theta": theta}) for rate in (1, 1.01) for theta in (0.05, 5)),
        ("shortest-queue", {"lambda": 2}),
        ("tandem", {"lambda": 0.8}),
        ("breakdowns", {"c": 1}),
    ],
)
def test_an_overloaded_template_is_unstable_by_every_method(name, values):
    model = engine.example(name).with_values(values)
    for method in engine.methods(model):
        with pytest.raises(UnstableError):
            engine.solve(model, method=method)
    with pytest.raises(UnstableError):
        engine.simulate(model, 1000)


@pytest.mark.parametrize(
    "text",
    [line(1, "1 + 0.5/n"), line(30, "log(1 + n)"), line(1e12, "n"), line("2^n", 1), tandem(1.1, 1, 1.0001)],
    ids=["null recurrent", "a slow recovery", "a huge load", "an explosion", "two full stations"],
)
def test_a_chain_that_no_window_holds_gets_no_numbers(text):
    with pytest.raises(engine.ModelError, match=r"may be unstable|is infinite|grows without bound"):
        solved(text)


def birth_and_death_mean(up, down, top):
    n, pi = birth_and_death(up, down, top)
    return pi @ n


STABLE = {
    "M/M/inf": (line(5000, "n"), 5000),
    "Erlang A": (
        line(120, "min(n, 100) + 0.01*max(n - 100, 0)"),
        birth_and_death_mean(lambda n: 120, lambda n: np.minimum(n, 100) + 0.01 * np.maximum(n - 100, 0), 5000),
    ),
    "catastrophes": (f"{N} n -> n + 1 at 50; n -> 0 at 0.1", 500),
    "a barrier": (line("2 * (n != 300)", 1), 299),
    "a rate that runs out": (line("150000 - n", 1), 149999),
    "no way back": (line(1, "n * (n != 500)"), 500 + birth_and_death_mean(lambda n: 1, lambda n: n + 500, 50)),
    "a narrow climb": (
        line("1 + 1e40*(1030 < n < 1200)", "n"),
        birth_and_death_mean(lambda n: 1 + 1e40 * ((n > 1030) & (n < 1200)), lambda n: n, 1500),
    ),
    "a level that is tied to the phase": (
        f"{N} state k in 0..6; n -> n + 1, k -> k + 1 at 1; n -> n - 1, k -> k - 1 at 1",
        3,
    ),
    "a rare, long jump": (f"{N} n -> 20000 at 1e-15 if n == 0; n -> n + 1 at 0.01; n -> n - 1 at 1 + 0/(n + 1)", None),
}


@pytest.mark.parametrize("name", STABLE)
def test_a_stable_chain_is_solved(name):
    text, expected = STABLE[name]
    if expected is None:  # the balance of n²: the jump's gain is lost step by step
        jumps = 1e-15 * 0.99
        expected = (2 * 0.01 + jumps * 20000**2 + jumps * 20000) / (2 * 0.99)
    solution = solved(text)
    assert solution.value_of("n").value == pytest.approx(expected, rel=1e-8)
    assert not solution.warnings


def test_halving():
    (n,), pi = long_run((0,), lambda n: [(20, (min(n + 1, 900),)), (1, (n // 2,))])
    assert solved(f"{N} n -> n + 1 at 20; n -> floor(n / 2) at 1").value_of("n").value == pytest.approx(
        pi @ n, rel=1e-9
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (tandem(1, 3, 1.5), 0.5 + 2),
        (tandem(1, 1.25, 3), 4 + 0.5),
        (longest(0.1, 0.6), 0.7 / 0.3),
        (f"{AB} a -> a + 1 at 1; a -> a - 1, b -> b + 2 at 3; b -> b - 1 at b", 0.5 + 2),
        (f"{AB} a -> a + 1 at 40; a -> a - 1, b -> b + 1 at a; b -> b - 1 at 2*b", 40 + 20),
        (f"{AB} a -> a + 1 at 1; a -> a - 1, b -> b + 1 at 5; b -> b - 1, a -> a + 1 at 2; b -> b - 1 at 2", 2 / 3 + 1),
    ],
)
def test_two_unbounded_variables(text, expected):
    value, error = solved(text + "; measure L = a + b").value_of("L")
    assert abs(value - expected) <= error + 1e-14 < 1e-6


@pytest.mark.parametrize(
    "text",
    [
        shortest(1.999, 1, 1),
        shortest(1.99, 1.9, 0.1),
        tandem(0.999, 1, 1.0001),
        tandem(1, 1.1, 1.001),
        longest(0.1, 0.899),
        storm(0.002, 0.49),
        THREE.format(1.2, 1.1, 1.01),
        shortest(2.1, "1 + 50*(a == b)", 1),
    ],
)
def test_a_chain_that_is_only_just_stable_is_not_called_unstable(text):
    assert rules(text).require_stable() is None


@pytest.mark.parametrize("power", [2.2, 3, 5])
@pytest.mark.filterwarnings("ignore:The mean of")
def test_the_error_covers_a_heavy_tail(power, monkeypatch):
    monkeypatch.setattr(limits, "RULE_STATES", 40_000)
    solution = solved(line(1, f"(1 + 1/n)^{power}") + f"; measure root = sqrt(n + 1) # {power}")
    for name, exact in [("n", zeta(power - 1) / zeta(power) - 1), ("root", zeta(power - 0.5) / zeta(power))]:
        value, error = solution.value_of(name)
        assert abs(value - exact) <= error < 100 * abs(value - exact) + 1e-9


@pytest.mark.parametrize("power", [1.8, 2])
@pytest.mark.filterwarnings("ignore:The mean of")
def test_an_infinite_mean_is_not_given_as_a_number(power, monkeypatch):
    monkeypatch.setattr(limits, "RULE_STATES", 40_000)
    solution = solved(line(1, f"(1 + 1/n)^{power}"))
    assert solution.value_of("n").error > solution.value_of("n").value
    assert any("may be infinite" in warning for warning in solution.warnings)


@pytest.mark.filterwarnings("ignore:The mean of")
def test_an_infinite_variance_is_doubted():
    number = solved(line(1, "(1 + 1/n)^3")).distribution("n")
    with pytest.warns(engine.AccuracyWarning, match="variance"):
        number.var()


@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        ("n > 200", poisson.sf(200, 5)),
        ("n^2 > 40000", poisson.sf(200, 5)),
        ("1 + 1e150 * (n > 140)", 1 + 1e150 * poisson.sf(140, 5)),
        ("10^n", np.exp(5 * 9)),
    ],
)
def test_a_measure_that_lives_far_out(measure, expected):
    assert solved(line(5, "n") + f"; measure m = {measure}").measures["m"] == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.filterwarnings("ignore:The mean of")
def test_a_rare_measure_of_two_variables_is_right_or_doubted():
    solution = solved(tandem(1, 2, 3) + "; measure far = a > 200")
    value, error = solution.value_of("far")
    assert abs(value - 0.5**201) <= error
    assert value == pytest.approx(0.5**201, rel=1e-6, abs=0) or "far" in solution.warnings[0]
