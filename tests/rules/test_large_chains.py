"""Chains that are too wide for elimination, or for any truncation."""

import numpy as np
import pytest
from pytest import approx

import engine
from benchmarks.rules import open_tandem, stiff_queues
from engine.numerics import aggregation
from engine.numerics.iterated_chains import by_iteration
from engine.numerics.large_chains import by_elimination
from engine.rules import truncation
from engine.rules.states import Window, graph_of


def test_a_stiff_chain_of_three_dimensions_has_its_product_form():
    case = stiff_queues(27_000, 3)
    solution = engine.solve(engine.Rules(case.text))
    assert "aggregation" in solution.method
    assert solution.measures["L"] == approx(case.mean, rel=1e-9)
    assert not solution.warnings


def random_stiff_rates(seed):
    rng = np.random.default_rng(seed)
    lines = ["state up in 0..1", f"up -> 1 - up at {10 ** rng.uniform(-6, 3)}"]
    lines += [f"state {name} in 0..7" for name in "abc"]
    for name, following in zip("abc", "bca", strict=True):
        speed = 10 ** rng.uniform(-6, 0)
        lines.append(f"{name} -> {name} + 1 at {speed * rng.uniform(0.1, 1.2)}")
        lines.append(f"{name} -> {name} - 1 at {speed} * (0.2 + up) / (1 + {following})")
    program = engine.Rules("\n".join(lines)).program
    return graph_of(program, Window(program.lows, program.highs)).rates


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("quick_seconds", [0.5, 1e-9], ids=["two levels", "more levels"])
def test_the_iteration_agrees_with_elimination_within_its_bound(seed, quick_seconds, monkeypatch):
    monkeypatch.setattr(aggregation, "_QUICK_SECONDS", quick_seconds)
    rates = random_stiff_rates(seed)
    iterated = by_iteration(rates)
    eliminated = by_elimination(rates)
    assert iterated.absolute_error < 1e-6
    assert abs(iterated.pi - eliminated.pi).sum() < iterated.absolute_error + eliminated.relative_error


@pytest.mark.parametrize(("stations", "load"), [(3, 0.95), (8, 0.8)])
def test_a_chain_that_no_window_holds_is_refused_before_a_large_one_is_solved(stations, load, monkeypatch):
    def small_graph(program, window):
        assert window.size < 100_000
        return graph_of(program, window)

    monkeypatch.setattr(truncation, "graph_of", small_graph)
    with pytest.raises(engine.ModelError, match="no truncation"):
        engine.solve(engine.Rules(open_tandem(stations, load)))


def test_a_closed_network_without_upper_ends_is_not_taken_for_too_wide():
    names = [f"n{station}" for station in range(4)]
    text = open_tandem(4, 1).replace("n0 + 1 at 1", f"n0 + 1 at 1 if {' + '.join(names)} < 40")
    solution = engine.solve(engine.Rules(text))
    assert solution.structure == "finite"
    assert solution.distribution("n3").mean() == approx(40 / 5)
