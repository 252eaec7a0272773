"""Sweeps, sizing, the cheapest value and the command line, for a model that is described by rules."""

import csv
import io
import json
import math

import pytest

import engine
from engine import decisions
from engine.cli import main

REPAIR, SETUP = (engine.example(name) for name in ("machine-repair", "setup-times"))
STORM = engine.Rules(engine.example("retry-storm").text.replace("40 from 5 to 60", "16 from 5 to 16"))
# Every name here is also one of the product's own.
COLLIDING = engine.Rules("""
    load = 0.5 from 0.1 to 1.5
    servers = 1 from 1 to 4 by 1
    name = 1 from 0.5 to 2
    state capacity in 0..
    loss: capacity -> capacity + 1 at load
    speed: capacity -> capacity - 1 at min(capacity, servers) * name
    measure L = capacity
    measure mean_wait = -capacity
    """)


def measured(model, measure, **values):
    return engine.solve(model.with_values(values)).measures[measure]


def sentences(model, parameter, targets, at_least=()):
    decision = decisions.decide(decisions.ask(model, parameter, targets, 0, at_least))
    return [decisions.answer(decision, decisions.Nouns()), *decisions.details(decision, decisions.Nouns())]


def test_a_sweep_goes_by_the_users_names_and_says_what_is_unstable():
    stable, unstable = engine.sweep(COLLIDING, {"load": [0.75, 1.25], "name": [1]}, ["mean_wait", "loss", "capacity"])
    assert stable == pytest.approx({"load": 0.75, "name": 1, "mean_wait": -3, "loss": 0.75, "capacity": 3, "note": ""})
    assert math.isnan(unstable["capacity"])
    assert "unstable" in unstable["note"]


def test_the_cheapest_number_of_repairers():
    costs = {c: measured(REPAIR, "cost", c=c) for c in range(1, 6)}
    found = engine.cheapest(REPAIR, "c", {"cost": 1})
    assert found.tried == pytest.approx(costs)
    assert found.value == min(costs, key=costs.get) == 2
    assert engine.cheapest(REPAIR, "c", {"down": 60, "c": 15}).cost == pytest.approx(found.cost)
    assert "lowest at an end" in engine.cheapest(REPAIR, "c", {"down": 1}).note


def test_the_cheapest_value_may_lie_in_a_far_dip_or_below_zero():
    text = "x = 1 from -4 to 2\nstate n in 0..1\nn -> 1 - n at 1\nmeasure cost = min((x - 1)^2, (x + 3.1)^2 - 1)"
    assert engine.cheapest(engine.Rules(text), "x", {"cost": 1})[:2] == pytest.approx((-3.1, -1), rel=1e-5)


def test_the_cheapest_rate_of_a_single_server_is_that_of_the_formula():
    found = engine.cheapest(COLLIDING, "name", {"name": 1, "L": 2})
    assert found.value == pytest.approx(0.5 + math.sqrt(2 * 0.5), rel=1e-5)
    assert found.tried[0.5] == math.inf


def test_an_income_is_greatest_where_the_storm_has_not_begun():
    assert engine.cheapest(STORM, "room", {"in_time": -1}).value == 10


def test_sizing_finds_the_least_or_the_most():
    assert engine.size(SETUP, "c", "response", 4).value == 3
    assert engine.size(COLLIDING, "load", "L", 3).value == pytest.approx(0.75, rel=1e-6)
    assert engine.size(COLLIDING, "load", "mean_wait", -3, at_least=True).value == pytest.approx(0.75, rel=1e-6)
    assert sentences(SETUP, "c", [("response", 4)])[0] == "With c = 3 or more (tried up to 12), response is at most 4."
    assert sentences(COLLIDING, "load", [("L", 3)])[0] == "With load up to 0.75 (tried from 0.1), L is at most 3."
    assert "With servers = 1, the model is unstable." in sentences(
        COLLIDING.with_values({"load": 1.2}), "servers", [("L", 9)]
    )


def test_a_target_that_no_value_meets_names_the_range_and_the_nearest():
    found = engine.size(SETUP, "c", "response", 2)
    assert (found.value, found.between, found.ranges) == (None, None, ())
    assert min(found.tried.values()) > 2
    assert "c = 1 to 12" in found.note


@pytest.mark.parametrize(("start", "target"), [(5, 0.97), (16, 0.97), (10, 0.995)])
def test_a_measure_that_rises_and_falls_is_met_just_where_it_is_said_to_be(start, target):
    found = engine.size(STORM.with_values({"room": start}), "room", "in_time", target, at_least=True)
    ((low, high),) = found.ranges
    assert [room for room, share in found.tried.items() if share >= target] == list(range(low, high + 1))
    assert list(found.tried) == list(range(5, 17))
    assert measured(STORM, "in_time", room=found.value) >= target > measured(STORM, "in_time", room=found.missed)


def test_the_sentence_gives_both_ends_of_a_stretch():
    assert sentences(STORM, "room", [("in_time", 0.99)], [0])[0] == "With room from 8 to 11, in_time is at least 0.99."
    both = sentences(COLLIDING, "load", [("L", 3), ("loss", 0.5)], [1])
    assert both[0] == "With load from 0.5 to 0.75, L is at most 3, and the flow of loss is at least 0.5."


def test_a_narrow_dip_between_the_scanned_values_is_found():
    rules = engine.Rules("x = 0 from 0 to 1\nstate n in 0..1\nn -> 1 - n at 1\nmeasure y = (x - 0.31)^2")
    assert engine.size(rules, "x", "y", 1e-6).ranges == (pytest.approx((0.309, 0.311), rel=1e-5),)


def test_a_value_that_cannot_be_solved_is_not_called_a_miss():
    rules = engine.Rules("x = 1 from 0 to 2 by 1\nstate n in 0..1\nn -> 1 - n at x\nmeasure y = 1 + x")
    found = engine.size(rules, "x", "y", 1.5)
    assert (found.value, found.between) == (None, (0, 0))
    assert "not known whether it is met at x = 0" in found.note


def test_only_rules_take_a_least_value_for_any_measure():
    with pytest.raises(engine.ModelError, match="cannot be a least value"):
        engine.size(engine.example("mm1"), "speed", "mean_wait", 1, at_least=True)


@pytest.fixture
def command(tmp_path, capsys):
    def run(name, model, *words):
        engine.save(model, tmp_path / "rules.json")
        status = main([name, str(tmp_path / "rules.json"), *words])
        printed = capsys.readouterr()
        return status, printed.out or printed.err

    return run


def test_the_summary_keeps_the_case_of_a_name_and_gives_the_levels(command):
    _, text = command("solve", COLLIDING, "--levels", "0,1")
    rows = [line.split() for line in text.splitlines()]
    assert ["L", "1"] in rows
    assert ["1", "0.25"] in rows
    assert "P(capacity = level)" in text


def test_the_command_sweeps_every_measure_by_default(command):
    _, text = command("sweep", COLLIDING, "--vary", "load=0.5,1.5")
    stable, unstable = csv.DictReader(io.StringIO(text))
    assert list(stable) == ["load", "L", "mean_wait", "loss", "speed", "capacity", "note"]
    assert float(stable["mean_wait"]) == pytest.approx(-1)
    assert unstable["L"] == ""
    assert "unstable" in unstable["note"]


def test_the_command_sizes_and_reports(command, tmp_path):
    report = tmp_path / "report.html"
    asked = "--vary", "room", "--measure", "in_time", "--at-least", "99%"
    status, text = command("size", STORM, *asked, "--json", "--report", str(report))
    assert (status, json.loads(text)["ranges"]) == (0, [[8, 11]])
    assert all(part in report.read_text(encoding="utf-8") for part in ("from 8 to 11", "n -&gt; m", "<svg", "chain="))
    assert command("size", SETUP, "--vary", "c", "--measure", "response", "--target", "2")[0] == 1
    assert "lambda, c, setup" in command("size", SETUP, "--measure", "response", "--target", "4")[1]
