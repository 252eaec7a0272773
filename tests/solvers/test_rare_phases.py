"""Very rare phases. The reference is a buffer too large to matter, whose solver never subtracts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import engine
from engine.numerics import ladders

CAPACITY = 260
LEVELS = np.array([0, 3, 40, 100])


def sources(count):
    return engine.Superposition([(engine.InterruptedPoisson(1, 5, 400), count)])


def truncated(queue):
    return engine.solve(queue.replace(capacity=CAPACITY)).at_any_time


@pytest.mark.parametrize(
    ("service", "servers"), [(engine.Exponential(), 2), (engine.Exponential(), 1), (engine.Gamma(0.3), 1)]
)
def test_a_tail_that_arises_in_rare_phases(service, servers):
    queue = engine.Queue(sources(24), service, 0.1, servers=servers)
    assert_allclose(engine.solve(queue).at_any_time.sf(LEVELS), truncated(queue).sf(LEVELS), rtol=1e-8)


@pytest.mark.parametrize("kind", ["one server", "two servers", "M/G/1 type", "G/M/1 type"])
def test_the_probabilities_of_each_rare_phase(kind):
    arrivals = engine.Superposition([(engine.InterruptedPoisson(1, 50, 0.1), 15)])
    queue = engine.Queue(arrivals, engine.Exponential(), 0.8, servers=1 + (kind == "two servers"))
    D, down = arrivals.D, np.eye(arrivals.phases) / queue.scaled_service.mean
    if kind == "M/G/1 type":
        found = engine.solve(engine.MG1Type([down, D[0] - down, D[1]], [D[0], D[1]])).level
    elif kind == "G/M/1 type":
        found = engine.solve(engine.GM1Type([D[1], D[0] - down, down], [D[0], down])).level
    else:
        found = engine.solve(queue).at_any_time
    known = truncated(queue)
    assert_allclose(found.pmf(LEVELS, by_phase=True), known.pmf(LEVELS, by_phase=True), rtol=1e-7)
    assert_allclose(found.sf(LEVELS, by_phase=True), known.sf(LEVELS, by_phase=True), rtol=1e-7)


@pytest.mark.parametrize(("servers", "sizes"), [(1, [1]), (2, [1, 2])])  # logarithmic reduction would need no refining
def test_small_entries_that_are_not_refined_give_a_warning(monkeypatch, servers, sizes):
    _, tolerance = ladders.refine_small_entries.__defaults__
    monkeypatch.setattr(ladders.refine_small_entries, "__defaults__", (2, tolerance))  # at most two steps
    arrivals = engine.Batched(sources(24), sizes, np.full(len(sizes), 1 / len(sizes)))
    number = engine.solve(engine.Queue(arrivals, engine.Exponential(), 0.1, servers=servers)).at_any_time
    with pytest.warns(engine.AccuracyWarning):
        number.sf(100)


def test_batches_that_fill_all_constant_servers_leave_no_other_levels():
    arrivals = engine.BMAP({0: [[-3, 1], [2, -3]], 3: [[1, 0], [0, 1]], 12: [[1, 0], [0, 0]]})
    number = engine.solve(engine.Queue(arrivals, engine.Deterministic(), 0.5, servers=3)).at_any_time
    assert not number.pmf([1, 2, 79, 80]).any()
