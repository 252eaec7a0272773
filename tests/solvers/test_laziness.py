"""A solution computes only what is read, and a sweep therefore pays only for its measures."""

import threading

import pytest

import engine
from engine.core import watching
from engine.gallery import EXAMPLES
from engine.queues.single_server import solution as solution_module
from engine.routes import lazy_solution


def stages_of(work):
    stages = set()
    with watching(lambda stage, _: stages.add(stage)):
        work()
    return stages


def test_nothing_is_computed_before_it_is_read():
    assert stages_of(lambda: [lazy_solution(entry.model) for entry in EXAMPLES.values()]) == set()


@pytest.mark.parametrize(
    ("measure", "unused"),
    [
        ("mean_wait", ["find_zeros", "time_tail", "lengths.length_series"]),
        ("z0", ["find_zeros", "time_tail", "lengths.length_series"]),
        ("wait_tail:3", ["find_zeros", "lengths.length_series"]),
        ("number_percentile:99", ["find_zeros", "time_tail"]),
    ],
)
def test_a_sweep_leaves_the_rest_of_the_solution_alone(measure, unused, monkeypatch):
    for name in unused:
        monkeypatch.setattr(f"{solution_module.__name__}.{name}", None)
    (row,) = engine.sweep(engine.example("mmpp2"), {"load": [0.5]}, [measure])
    assert row[measure] > 0
    assert row["note"] == ""


def test_one_users_solve_does_not_hold_up_anothers():
    inside, finish = threading.Event(), threading.Event()

    def slow():
        with watching(lambda *_: (inside.set(), finish.wait(60))):
            engine.solve(engine.example("mmpp2"))

    thread = threading.Thread(target=slow)
    thread.start()
    try:
        assert inside.wait(60)
        assert engine.solve(engine.example("mm1")).mean_wait == pytest.approx(3.2)
        assert thread.is_alive()
    finally:
        finish.set()
        thread.join()


@pytest.mark.parametrize(
    "law", [engine.Erlang(1), engine.Gamma(1), engine.Weibull(1), engine.Hyperexponential([1], [3])]
)
def test_a_law_that_is_exponential_under_another_name_takes_several_servers(law):
    solution = engine.solve(engine.Queue(engine.Poisson(1), law, 0.5, servers=2))
    assert solution.mean_wait == pytest.approx(1 / 3)


def test_a_discrete_law_with_one_value_is_deterministic():
    laws = engine.Discrete([2, 2], [0.5, 0.5]), engine.Deterministic()
    first, second = (engine.solve(engine.Queue(engine.Poisson(1), law, 0.5, servers=2)).wait.sf(0.3) for law in laws)
    assert first == pytest.approx(second)
