"""The text of rules: what it means, where its faults are said to be, and its limits."""

import contextlib
import random
import re

import pytest

import engine
from engine.core import limits
from engine.rules.examples import EXAMPLES

from .references import rules, solved

LOOP = "state n in 0..3; n -> n + 1 at 1; n -> n - 1 at 1;"


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("", (1, 1), "no variable yet"),
        ("state n in 0..3", (1, 16), "no move yet"),
        ("state n in 3..0", (1, 7), "is empty"),
        ("state n in 0..2.5", (1, 15), "whole number"),
        ("state n in 0..1000000000.5", (1, 15), "whole number"),
        ("state n in 0..1e13", (1, 15), "whole number up to"),
        ("state n in 0..3;state m in 0..n", (2, 15), "cannot depend on the state"),
        ("state n in 0..3;n -> n + 1", (2, 11), "“at” and the rate"),
        ("state n in 0..3;m -> 1 at 1", (2, 1), "declare it"),
        ("state n in 0..3;n -> 1, n -> 2 at 1", (2, 9), "twice"),
        ("state n in 0..3;n -> 1 at 1 if n = 0", (2, 18), "write =="),
        ("lambda = 1;state n in 0..3;n -> 1 at lamda", (3, 11), "did you mean lambda"),
        ("state n in 0..3;n -> 1 at min(n)", (2, 11), "two or more"),
        ("state n in 0..3;n -> 1 at (1", (2, 11), "never closed"),
        ("state n in 0..3;n = 2", (2, 1), "already has a meaning"),
        ("state n in 0..3;n -> 1 at __import__('os')", (2, 11), "has no meaning"),
        ("state n in 0..3;n -> 1 at " + "(" * 500 + "1" + ")" * 500, (2, 41), "nested"),
        ("#" * 5001, (1, 5001), "limit of 5,000"),
        (";".join(f"state x{k} in 0..1" for k in range(21)), (21, 7), "at most 20"),
        (LOOP + "n -> 0 at 2 - n", (4, 1), "negative, -1, where n = 3"),
        (LOOP + "n -> 1 at n / n", (4, 1), "undefined where n = 0"),
        (LOOP + "n -> 0 at 1 / (n - 2)^2", (4, 1), "infinite.* where n = 2"),
        (LOOP + "n -> n / 2 at 1", (4, 1), "0.5, which is not a whole number, where n = 1"),
        (LOOP + "measure m = 1 / n", (4, 13), "infinite where n = 0"),
        ("state n in 0..;n -> n + 1 at 1;n -> n - 1 at 2 - 3*(n > 700)", (3, 1), "negative, -1, where n = 701"),
        ("state n in 0..;n -> n + 1 at 1;n -> n - 1 at n*(1 - 3*(n > 700))", (3, 1), "negative, .* where n = 701"),
    ],
)
def test_an_error_has_its_place(text, place, words):
    with pytest.raises(engine.ModelError, match=words) as caught:
        solved(text)
    assert caught.value.place == place


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("state n in 0..3; n -> n + 1 at 1", "stuck where n = 3"),
        ("state n in 0..; n -> n + 1 at n < 400; n -> n - 1 at n * (n < 400)", "stuck where n = 400"),
        ("state n in 0..; n -> n at 1", "stuck where n = 0"),
        ("state k in 0..2; state n in 0..1; k -> 1 at not k; k -> 2 at not k; n -> 1 - n at 1", "one of 2 sets"),
        ("state k in 0..2; state n in 0..; k -> 1 at not k; k -> 2 at not k; n -> n+1 at 1; n -> n-1 at 2", "2 sets"),
        ("state k in 0..2; state n in 0..; k -> 1 at not k; k -> 2 at not k; n -> n+1 at 1; n -> n-1 at n", "2 sets"),
    ],
)
def test_a_chain_that_gets_stuck(text, words):
    with pytest.raises(engine.ModelError, match=words):
        solved(text)


def switches(count, high):
    return ";".join(f"state x{k} in 0..{high}; x{k} -> x{k} + 1 at 1; x{k} -> x{k} - 1 at 2" for k in range(count))


@pytest.mark.parametrize("text", [switches(1, "1e12"), switches(2, "1e6"), switches(20, 3), switches(20, "")])
def test_too_many_states(text, monkeypatch):
    monkeypatch.setattr(limits, "RULE_STATES", 5000)
    with pytest.raises(engine.ModelError, match="5,000"):
        solved(f"{text} # with a lower limit")


def test_wide_ranges_that_are_hardly_used():
    text = ";".join(f"state {x} in 0..1e9; {x} -> {x} + 1 at {x} < 2; {x} -> {x} - 1 at 1" for x in "abc")
    assert solved(text).value_of("c").value == pytest.approx(1)


@pytest.mark.parametrize(
    "text",
    [
        "lambda = 1; state n in -3..; n -> n + 1 at lambda; n -> n - 1 at 2",
        "λ = 1; μ₁ = 2; state n in −3…; n → n + 1 at λ if n ≥ −3; n → n – 1 at μ₁ × 1² if n ≠ −3",
        "\ufeffstate\u00a0n in -3..\r\n\tn -> n + 1 at 1\u200b # größer\r\nn -> n - 1 at (1 +\r\n 1)\r\n",
        "µ = 2; größe = 1; state n in -3..; n -> n + 1 at größe; n -> n - 1 at μ",
    ],
)
def test_typed_and_pasted_text(text):
    number = solved(text).distribution("n")
    assert (number.mean(), number.pmf(-3), number.ppf(0.6)) == pytest.approx((-2, 0.5, -2))


def test_a_fault_in_a_state_that_is_never_reached_does_not_matter():
    assert solved("state n in 0..9; n -> n + 1 at 2 - n; n -> n - 1 at n").value_of("n").value == pytest.approx(1)


SIGNS = "( ) , : -> .. = == < + - * / ^ # 0 1 -1 0.5 1e308 1e-320 99 n min floor log not and if at in"
WORDS = [*SIGNS.split(), "\n"]


def mutated(seed):
    rng = random.Random(seed)
    text = re.sub("#.*", "", engine.example(rng.choice(list(EXAMPLES))).text)
    words = re.findall(r"->|\.\.|[<>=]=|\d+\.\d+|\w+|\S|\n", text)
    for _ in range(rng.choice([1, 1, 2])):
        place = rng.randrange(len(words))
        words[place : place + rng.choice([0, 1, 1])] = rng.choice([[], [rng.choice(WORDS)], [rng.choice(words)]])
    return " ".join(words)


@pytest.mark.filterwarnings("ignore::engine.AccuracyWarning")
def test_only_clear_errors_escape_from_mutated_templates(monkeypatch):
    monkeypatch.setattr(limits, "RULE_STATES", 5000)
    answers = 0
    for seed in range(250):
        with contextlib.suppress(engine.ModelError):
            answers += bool(engine.solve(rules(mutated(seed))).to_dict([0, 1]))
    assert answers > 20
