"""Priority queues, against closed forms, the queue without classes, whole generators and the simulator."""

import json
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special

import engine
from benchmarks.stress import priorities
from engine import Deterministic, Exponential, ModelError, Poisson, PriorityClass, PriorityQueue, Queue
from engine.cli import main
from tests.samples import BATCHES, BURSTY, LAWS, tag


def classes(*pairs):
    return [PriorityClass(*pair) for pair in pairs]


@pytest.mark.parametrize("preemptive", [False, True])
def test_poisson_classes_follow_cobhams_formulas(preemptive):
    laws = Deterministic(0.5), engine.Lognormal(3), engine.Gamma(0.3, 4), engine.Pareto(2.5, 0.2), engine.Uniform(0, 1)
    rates = np.array([0.2, 0.3, 0.05, 0.5, 0.3])
    solution = engine.solve(PriorityQueue(classes(*zip(map(Poisson, rates), laws, strict=True)), preemptive))
    means = np.array([law.mean for law in laws])
    remains, free = np.cumsum(rates * [law.moment(2) / 2 for law in laws]), 1 - np.cumsum(np.append(0, rates * means))
    waits = (remains if preemptive else remains[-1]) / (free[:-1] * free[1:])
    result = solution.to_dict()
    assert_allclose(result["class_mean_wait"], waits, rtol=1e-12)
    assert_allclose(result["class_mean_number"], rates * (waits + means / (free[:-1] if preemptive else 1)), rtol=1e-12)


@pytest.mark.parametrize("preemptive", [False, True])
def test_three_bursty_classes_agree_with_their_whole_generator(preemptive):
    pairs = engine.BMAP({0: [[-3, 1], [2, -3]], 1: [[1, 0], [0, 0]], 2: [[0, 1], [0.5, 0.5]]})
    streams = (
        (engine.MMPP([[-1, 1], [2, -2]], [1, 4]), Exponential(1)),
        (pairs, Exponential(0.5)),
        (Poisson(2), engine.Erlang(2)),
    )
    model, times = PriorityQueue(classes(*streams), preemptive, load=0.02), np.array([0.001, 0.005, 0.02])
    truth, solution = priorities.Truth(model), engine.solve(model)
    for k, found in enumerate(solution.classes):
        numbers = truth.numbers[:, k]
        assert_allclose([found.wait.sf(times), found.sojourn.sf(times)], truth.tails(k, times), rtol=1e-8)
        assert_allclose(found.at_any_time.pmf([0, 1, 2]), np.bincount(numbers, truth.x)[:3], rtol=1e-8)
        assert found.at_any_time.var() == pytest.approx(truth.x @ numbers**2 - (truth.x @ numbers) ** 2, rel=1e-8)


@pytest.mark.parametrize("law", LAWS, ids=tag)
def test_a_class_that_preempts_all_others_is_a_queue_by_itself(law):
    alone = engine.solve(Queue(BATCHES, law, 0.5))
    first = engine.solve(PriorityQueue(classes((BATCHES, alone.model.law), (BURSTY, Exponential(0.1))), True)).classes[
        0
    ]
    times = alone.model.law.mean * np.array([0, 7.3, 29.1])
    assert first.mean_wait == pytest.approx(alone.mean_wait, rel=1e-10)
    for own, known in ((first.wait, alone.wait), (first.sojourn, alone.sojourn)):
        (value, error), (wanted, slack) = own.sf_with_error(times), known.sf_with_error(times)
        assert (abs(value - wanted) <= error + slack).all() and (error < 1e-4 * value).all()
    assert_allclose(first.at_any_time.sf([0, 5, 40]), alone.at_any_time.sf([0, 5, 40]), rtol=1e-8)


def test_the_tail_of_a_low_class_is_not_geometric():
    """A rare low customer waits for a delayed busy period of M/M/1, whose density has Bessel functions."""
    load, times = 0.8, np.array([10.0, 300, 20_000])
    low = engine.solve(
        PriorityQueue(classes((Poisson(load), Exponential(1)), (Poisson(1e-10), Exponential(1))))
    ).classes[1]
    edge = (1 - math.sqrt(load)) ** 2

    def tilted_density(t, beyond):
        n = np.arange(1, 400)
        passages = n / t * load ** (-n / 2) * special.ive(n, 2 * math.sqrt(load) * t)
        return (1 - load) * load**n @ passages * math.exp(-edge * (t - beyond))

    wanted = [
        integrate.quad(tilted_density, t, t + 5000, (t,), epsabs=0, epsrel=1e-10)[0] * math.exp(-edge * t)
        for t in times
    ]
    assert_allclose(low.wait.sf(times), wanted, rtol=1e-6)
    assert wanted[-1] < 1e-99


def test_constant_service_has_exact_jumps():
    """Preempted by constant services, a sojourn is exactly its own length if it finds nobody and nobody comes."""
    model = PriorityQueue(classes((Poisson(1), Deterministic(0.2)), (Poisson(0.3), Deterministic(1))), True)
    sojourn = engine.solve(model).classes[1].sojourn
    assert_allclose(sojourn.sf([0.999, 1]), [1, 1 - 0.5 * math.exp(-1)], rtol=1e-10)
    assert sojourn.ppf(0.1) == 1


def test_order_of_arrival_is_the_queue_of_the_merged_traffic():
    model = PriorityQueue(classes((BURSTY, engine.Erlang(2)), (BATCHES, engine.Erlang(2))), load=0.7)
    merged = engine.solve(Queue(engine.Superposition([BURSTY, BATCHES]), engine.Erlang(2), 0.7))
    shares = np.array([BURSTY.arrival_rate, BATCHES.arrival_rate]) / model.arrival_rate
    tails = [one.wait.sf([1, 20]) for one in engine.solve(model).in_order_of_arrival]
    assert_allclose(shares @ tails, merged.wait.sf([1, 20]), rtol=1e-9)


@pytest.mark.parametrize("preemptive", [False, True])
def test_any_laws_agree_with_the_simulator(preemptive):
    model = PriorityQueue(
        classes((BURSTY, engine.Weibull(2)), (BATCHES, engine.Lognormal(1)), (BURSTY, engine.Gamma(2))), preemptive, 0.6
    )
    solution, run = engine.solve(model), engine.simulate(model, 10**6, seed=3)
    for name in (f"{quantity}_{k}" for quantity in ("wait", "sojourn", "number") for k in (1, 2, 3)):
        interval = getattr(run, name).mean()
        assert abs(interval.value - getattr(solution, name).mean()) < 2 * (interval.high - interval.value), name


def test_an_infinite_variance_reaches_only_those_whom_it_delays():
    model = PriorityQueue(classes((Poisson(0.3), Exponential(1)), (Poisson(0.3), engine.Pareto(1.5))), True)
    assert engine.solve(model).to_dict()["class_mean_wait"] == [pytest.approx(0.3 / 0.7), None]
    assert engine.solve(model.replace(preemptive=False)).to_dict()["class_mean_wait"] == [None, None]


def test_sweeps_sizing_and_the_command_line(tmp_path, capsys):
    model = PriorityQueue(classes((Poisson(0.2), Exponential(1)), (Poisson(0.2), Exponential(1))))
    (row,) = engine.sweep(model, {"classes[2].arrivals.rate": [0.6]}, ["class1_mean_wait"])
    assert row["class1_mean_wait"] == pytest.approx(1.0)
    assert engine.size(model, "traffic", "class1_mean_wait", 2 / 3).value == pytest.approx(1.25, rel=1e-5)
    engine.save(model, file := tmp_path / "classes.json")
    assert (
        main(
            [
                "size",
                str(file),
                "--vary",
                "speed",
                "--measure",
                "class2_wait_tail:3",
                "--target",
                "1%",
                "--report",
                str(tmp_path / "r.html"),
            ]
        )
        == 0
    )
    assert "99% of class 2 wait under 3" in capsys.readouterr().out
    assert main(["solve", str(file), "--json", "--times", "0"]) == 0
    assert json.loads(capsys.readouterr().out)["class_wait_tail"] == [[pytest.approx(0.4)]] * 2


ONE = {"arrivals": {"type": "poisson", "rate": 0.3}, "service": {"type": "exponential"}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"classes": [ONE]}, "from 2 to 5"),
        ({"classes": [ONE] * 4}, "unstable"),
        ({"classes": [ONE, 3]}, r"classes\[2\]"),
        ({"classes": [ONE, {"arrivals": ONE["arrivals"]}]}, r"classes\[2\].service: is missing"),
        ({"classes": [ONE, ONE | {"servers": 2}]}, "not a key"),
        ({"classes": [ONE | {"arrivals": {"type": "erlang", "rate": 0.1, "stages": 30}}] * 2}, "multiply to 900"),
        ({"preemptive": "yes"}, "true or false"),
    ],
)
def test_a_bad_file_names_its_fault(changes, message):
    with pytest.raises(ModelError, match=message):
        engine.loads(json.dumps({"format": 1, "kind": "priority_queue", "classes": [ONE, ONE]} | changes))
