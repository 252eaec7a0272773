"""The response time, L_q, the throughput, the utilisation and the busy period."""

import json
import math

import numpy as np
import pytest

import engine
from engine import Deterministic, Exponential, Poisson, Queue
from engine.cli import main
from engine.routes import lazy_solution

NAMES = ("mean_sojourn", "mean_waiting_number", "throughput", "utilisation", "mean_busy_period")


def measures(model):
    solution = engine.solve(model)
    return [getattr(solution, name) for name in NAMES]


@pytest.mark.parametrize(
    ("rate", "servers", "capacity", "patience"),
    [(1.5, 1, None, None), (7, 4, None, None), (3, 1, 6, None), (9, 3, 3, None), (3, 1, None, 2), (7, 3, 9, 0.5)],
)
def test_birth_and_death_queues(rate, servers, capacity, patience):
    n = np.arange((capacity or 600) + 1)
    busy = np.minimum(n, servers)
    deaths = 2 * busy + (n - busy) / (patience or math.inf)
    p = np.cumprod([1, *(rate / deaths[1:])])
    p /= p.sum()
    period = (1 - p[0]) / (rate * p[0]) if servers == 1 else None
    expected = [p @ n / (rate * (1 - p[-1])), p @ (n - busy), 2 * p @ busy, p @ busy / servers, period]
    law = patience and Exponential(patience)
    model = Queue(Poisson(rate), Exponential(0.5), servers=servers, capacity=capacity, patience=law)
    assert measures(model) == [value and pytest.approx(value, rel=1e-8) for value in expected]


@pytest.mark.parametrize(("law", "scv"), [(Deterministic(), 0), (engine.Erlang(4), 0.25), (engine.Lognormal(scv=3), 3)])
@pytest.mark.parametrize("batch", [1, 3])
def test_pollaczek_and_khinchine_with_batches(law, scv, batch):
    rho = 0.6
    wait = (rho * (1 + scv) + batch - 1) / (2 * (1 - rho))
    model = Queue(engine.BMAP({0: [[-rho / batch]], batch: [[rho / batch]]}), law)
    assert measures(model) == pytest.approx([wait + 1, rho * wait, rho, rho, batch / (1 - rho)], rel=1e-8)


def test_the_response_time_of_mm2():
    waiting = 9 / 14  # Erlang C, with 1.5 Erlangs
    tail = (1 - waiting) * math.exp(-3) + waiting * (2 * math.exp(-1.5) - math.exp(-3))
    names = ["sojourn_tail:3", f"sojourn_percentile:{100 * (1 - tail):.12g}"]
    (row,) = engine.sweep(Queue(Poisson(1.5), Exponential(), servers=2), {"traffic": [1]}, names)
    assert [row[name] for name in names] == [pytest.approx(tail), pytest.approx(3, rel=1e-5)]


@pytest.mark.parametrize(
    "model",
    [
        Queue(engine.MMPP(Q=[[-1, 1], [2, -2]], rates=[0.3, 1.2]), engine.Erlang(2)),
        Queue(engine.BMAP({0: [[-0.5]], 3: [[0.5]]}), Exponential(), capacity=5, patience=Exponential(2)),
        Queue(Poisson(3), Exponential(), servers=3, patience=Deterministic(0.7)),
    ],
)
def test_simulated_solutions_against_their_exact_twins(model, monkeypatch):
    monkeypatch.setattr("engine.queues.simulated.solver.BUDGET", 1_600_000)
    exact = engine.solve(model)
    twin = lazy_solution(model, "simulation")
    asked = [model.measures[name] for name in NAMES if getattr(exact, name) is not None]
    asked += [model.measures["sojourn_tail"].at(2), model.measures["sojourn_percentile"].at(99)]
    for measure in asked:
        truth = exact.answer(measure).value
        found = twin.answer(measure)
        assert abs(found.value - truth) <= 2 * found.error + 1e-12, measure.name
        assert found.error < 0.05 * truth, measure.name
    assert [getattr(twin, name) for name in NAMES[:4]] == pytest.approx([twin.to_dict()[name] for name in NAMES[:4]])


def test_an_infinite_mean_has_its_reason():
    model = Queue(Poisson(0.5), engine.Pareto(1.8))
    (row,) = engine.sweep(model, {"traffic": [1]}, ["mean_sojourn", "mean_waiting_number", "mean_busy_period"])
    assert list(row.values())[1:4] == [math.inf, math.inf, pytest.approx(2)]
    assert "infinite variance" in row["note"]


def test_the_command_line_gives_them(tmp_path, capsys):
    file = str(tmp_path / "mm1.json")
    engine.save(Queue(Poisson(1), Exponential(0.5)), file)
    expected = [1, 0.5, 1, 0.5, 1]
    assert main(["solve", file, "--json", "--times", "3"]) == 0
    data = json.loads(capsys.readouterr().out)
    assert [data[name] for name in NAMES] == pytest.approx(expected)
    assert data["sojourn_tail"] == pytest.approx([math.exp(-3)])
    assert main(["solve", file]) == 0
    assert "mean response time" in capsys.readouterr().out
    assert main(["sweep", file, "--vary", "traffic=1", "--measure", ",".join(NAMES)]) == 0
    cells = capsys.readouterr().out.splitlines()[1].split(",")
    assert [*map(float, cells[1:-1])] == pytest.approx(expected)
