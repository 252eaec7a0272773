"""A bound is never given as a value."""

import math

import pytest

import engine
from engine.cli import main
from engine.core import PROBABILITY, TIME, Answer
from engine.studies import as_reported, only_bounds, rounded_outwards

HEAVY = engine.Queue(engine.Poisson(1.2), engine.Pareto(1.8), servers=2)


@pytest.mark.parametrize(
    ("answer", "dimension", "bounds"),
    [
        (Answer(3, 1e-9), TIME, None),
        (Answer(math.inf), TIME, None),
        (Answer(1e-20, 1e-15), TIME, (0, 1e-20 + 1e-15)),
        (Answer(3, 1, interval=(2, 4)), TIME, None),
        (Answer(0, 0, interval=(0, 0)), TIME, None),
        (Answer(3, math.inf, interval=(2, math.inf)), TIME, (2, math.inf)),
        (Answer(3, 27, interval=(2, 30)), TIME, (2, 30)),
        (Answer(math.nan, interval=(0, 1e-6)), PROBABILITY, (0, 1e-6)),
        (Answer(0.7, 0.3, interval=(0.6, 1), cause="The run is too short."), PROBABILITY, (0.6, math.inf)),
    ],
)
def test_which_answers_are_only_bounds(answer, dimension, bounds):
    assert only_bounds(answer, dimension) == bounds


def test_a_rounded_bound_still_holds():
    assert rounded_outwards((0.1289, 991)) == (0.12, 1000)
    assert rounded_outwards((0.3, 0.7)) == (0.3, 0.7)


def test_an_exact_value_within_its_error_is_left_out():
    found = as_reported(HEAVY.measures["mean_wait"], Answer(1e-20, 1e-15))
    assert math.isnan(found.value)
    assert "below 1.1e-15" in found.note


def test_a_sweep_keeps_the_interval_and_the_doubt(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("engine.queues.simulated.solver.BUDGET", 1_600_000)
    infinite, bounded = engine.sweep(HEAVY, {"servers": [2, 4]}, ["mean_wait"])
    assert (infinite["mean_wait"], "infinite" in infinite["note"]) == (math.inf, True)
    assert math.isnan(bounded["mean_wait"])
    assert (bounded["doubtful"], bounded["intervals"]["mean_wait"][1]) == (["mean_wait"], math.inf)
    engine.save(HEAVY, tmp_path / "heavy.json")
    assert main(["sweep", str(tmp_path / "heavy.json"), "--vary", "servers=4", "--measure", "mean_number"]) == 0
    line = capsys.readouterr().out.splitlines()[1]
    assert line.startswith("4.0,,simulated")
    assert "above" in line
