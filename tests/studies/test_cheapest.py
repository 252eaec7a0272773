"""The cheapest value, against closed forms and brute force."""

import math
import pickle

import numpy as np
import pytest

import engine
from engine import Deterministic, Exponential, Pareto, Poisson, Queue, cheapest
from engine.fluid.examples import RECIPES
from engine.routes.table import ROUTES

MMC = Queue(Poisson(7.3), Exponential(), servers=40)
MM1 = Queue(Poisson(2), Exponential(0.25))
BURSTS = engine.MMPP(Q=[[-0.1, 0.1], [0.4, -0.4]], rates=[2, 9])


def brute_force(model, parameter, values, costs):
    measures = [name for name in costs if name != parameter]
    rows = engine.sweep(model, {parameter: values}, measures)
    totals = {row[parameter]: sum(price * row[name] for name, price in costs.items()) for row in rows}
    return min(((x, total) for x, total in totals.items() if not math.isnan(total)), key=lambda pair: pair[1])


@pytest.mark.parametrize("servers", [8, 11, 40, 900])
def test_the_servers_of_mmc_from_any_start(servers):
    found = cheapest(MMC.replace(servers=servers), "servers", {"servers": 15, "mean_number": 60})
    value, cost, tried = found
    weights = [7.3**n / math.factorial(min(n, 11)) / 11 ** max(n - 11, 0) for n in range(200)]
    number = np.average(range(200), weights=weights)
    assert (value, cost) == (11, pytest.approx(15 * 11 + 60 * number))
    assert found.parts == pytest.approx({"servers": 165, "mean_number": 60 * number})
    assert (found.note, found.between, found.intervals) == ("", None, {})
    assert list(tried) == sorted(tried)
    assert all(math.isinf(total) == (x < 8) for x, total in tried.items())
    assert pickle.loads(pickle.dumps(found)).parts == found.parts


@pytest.mark.parametrize(
    ("parameter", "costs", "value", "cost"),
    [
        ("speed", {"speed": 3, "mean_number": 24}, 6, 30),  # λ + √(λ × 24 / 3)
        ("load", {"speed": 3, "mean_number": 24}, 1 / 3, 30),
        ("service.mean", {"speed": 3, "mean_number": 24}, 1 / 6, 30),
        ("traffic", {"throughput": -4, "mean_number": 1}, 1.5, -9),  # λ = μ − √(μ / 4)
    ],
)
def test_the_continuous_optima_of_mm1(parameter, costs, value, cost):
    found = cheapest(MM1, parameter, costs)
    assert (found.value, found.cost) == (pytest.approx(value, rel=1e-4), pytest.approx(cost))


@pytest.mark.parametrize(
    ("model", "parameter", "values", "costs"),
    [
        (Queue(BURSTS, Exponential(), servers=5), "servers", range(1, 25), {"servers": 1, "wait_percentile:99": 4}),
        (Queue(BURSTS, Deterministic(), servers=9), "servers", range(1, 20), {"servers": 2, "mean_wait": 9}),
        (MM1.replace(load=0.95), "capacity", range(1, 80), {"loss": 200, "mean_number": 1}),
        (MM1.replace(capacity=5, load=1.4), "capacity", range(1, 40), {"throughput": -30, "mean_number": 1}),
        (MMC.replace(capacity=60), "servers", range(1, 61), {"servers": 1, "loss": 5, "mean_wait": 0.1}),
        (
            Queue(Poisson(30), Exponential(), patience=Deterministic(1)),  # it has a second dip, at one server
            "servers",
            range(1, 50),
            {"servers": 1, "mean_waiting_number": 1.4},
        ),
    ],
)
def test_whole_values_against_brute_force(model, parameter, values, costs):
    value, cost = brute_force(model, parameter, values, costs)
    assert cheapest(model, parameter, costs)[:2] == (value, pytest.approx(cost))


def test_a_loss_system_keeps_its_capacity_equal_to_its_servers():
    blocking = 1.0
    totals = {}
    for servers in range(1, 40):
        blocking = 7.3 * blocking / (servers + 7.3 * blocking)
        totals[servers] = servers + 50 * blocking
    found = cheapest(MMC.replace(servers=3, capacity=3), "servers", {"servers": 1, "loss": 50})
    assert found[:2] == (min(totals, key=totals.get), pytest.approx(min(totals.values())))


@pytest.mark.parametrize(
    ("subject", "parameter", "costs"),
    [
        (engine.example("urgent-and-bulk"), "speed", {"speed": 1, "class1_mean_number": 5, "class2_mean_number": 1}),
        (engine.example("on-off-fluid"), "capacity", {"capacity": 1, "loss": 1e6}),
        (RECIPES["on-off-fluid"], "capacity", {"capacity": 1, "loss": 1e6}),
    ],
)
def test_other_kinds_of_model_against_a_grid(subject, parameter, costs):
    found = cheapest(subject, parameter, costs)
    grid = found.value * np.array([0.5, 0.9, 0.99, 1, 1.01, 1.1, 2])
    assert found[:2] == pytest.approx(brute_force(subject, parameter, grid, costs))


def test_a_minimum_at_an_end():
    assert cheapest(MMC, "servers", {"servers": 1})[:2] == (8, 8)
    fewest = cheapest(MMC.replace(capacity=50), "servers", {"servers": 1})
    assert (fewest.value, "at an end" in fewest.note) == (1, True)
    most = cheapest(MMC.replace(servers=5, capacity=12), "servers", {"servers": 1e-3, "mean_wait": 100})
    assert (most.value, "the capacity" in most.note) == (12, True)
    assert cheapest(MM1, "variability", {"mean_number": 1})[:2] == (0, pytest.approx(0.75))


def test_a_plateau_gives_its_first_value():
    found = cheapest(MMC, "servers", {"mean_number": 1})
    assert "levels off" in found.note
    assert found.cost == pytest.approx(7.3, rel=1e-6)
    assert found.tried[found.value - 1] > 7.3 * (1 + 1e-6)
    assert "the same at every value" in cheapest(MM1, "capacity", {"speed": 1}).note


@pytest.mark.parametrize(
    ("model", "parameter", "costs", "reason"),
    [
        (MM1, "speed", {"mean_number": 1}, "keeps falling"),
        (MM1, "load", {"mean_number": 1}, "keeps falling towards 0"),
        (MM1, "speed", {"speed": 1}, "unstable"),
        (MMC, "servers", {"mean_wait": 1}, "keeps falling"),
        (Queue(Poisson(0.5), Pareto(1.8)), "speed", {"speed": 1, "mean_wait": 1}, "infinite variance"),
    ],
)
def test_no_finite_minimum(model, parameter, costs, reason):
    found = cheapest(model, parameter, costs)
    assert (found.value, found.cost, found.between) == (None, None, None)
    assert reason in found.note


@pytest.mark.parametrize(
    ("parameter", "costs", "message"),
    [
        ("server", {"servers": 1}, "not a parameter"),
        ("servers", {"mean_numbr": 1}, "neither a parameter nor a measure.*mean_number"),
        ("servers", {"wait_percentile": 1}, "needs a number"),
        ("servers", {"servers": "15"}, "costs.servers"),
        ("servers", {"servers": math.nan}, "costs.servers"),
        ("servers", {"servers": math.inf}, "costs.servers"),
        ("servers", {"servers": 0}, "not zero"),
        ("servers", {}, "not zero"),
        ("servers", [15, 60], "must map names to prices"),
        ("servers", {1: 1}, "must be names"),
        ("servers", {"capacity": 1}, "unlimited"),
    ],
)
def test_bad_questions_are_refused(parameter, costs, message):
    with pytest.raises(engine.ModelError, match=message):
        cheapest(MMC, parameter, costs)


@pytest.fixture
def simulated(monkeypatch):
    """Has every queue simulated, with a sixteenth of the usual budget."""

    def start():
        monkeypatch.setattr("engine.routes.choice.ROUTES", [route for route in ROUTES if not route.solver.exact])
        monkeypatch.setattr("engine.queues.simulated.solver.BUDGET", 1_600_000)

    return start


def test_a_simulated_search_finds_the_exact_answer(simulated):
    model = Queue(Poisson(2), Exponential(), servers=6)
    costs = {"servers": 1, "mean_waiting_number": 3}
    exact = cheapest(model, "servers", costs)
    simulated()
    found = cheapest(model, "servers", costs)
    low, high = found.intervals[found.value]
    assert (found.value, found.between, found.note) == (exact.value, None, "The costs were simulated.")
    assert low < exact.cost < high


def test_a_simulated_tie_is_not_decided(simulated):
    model = Queue(Poisson(2), Exponential(), servers=6)
    three, four = (engine.solve(model.replace(servers=servers)).mean_waiting_number for servers in (3, 4))
    simulated()
    found = cheapest(model, "servers", {"servers": three - four, "mean_waiting_number": 1})
    assert found.between == (3, 4)
    assert "cannot tell" in found.note


def test_a_simulated_speed_is_a_range_around_the_exact_one(simulated):
    simulated()
    found = cheapest(MM1, "speed", {"speed": 3, "mean_number": 24})
    low, high = found.between
    assert 4.5 < low < 6 < high < 8
    assert low < found.value < high


def test_a_cost_without_an_upper_bound_gives_no_answer(simulated):
    simulated()
    found = cheapest(Queue(Poisson(1.2), Pareto(1.8), servers=2), "servers", {"servers": 1, "mean_wait": 4})
    assert (found.value, found.cost, found.tried[2]) == (None, None, math.inf)
    assert math.isnan(found.tried[4])
    assert "only a bound" in found.note
