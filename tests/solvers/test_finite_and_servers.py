import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import engine
from engine.core import Aim
from engine.queues.multi_server.solver import ConstantServersSolver
from engine.queues.phase_type.solver import PhaseTypeSolver
from tests import reference
from tests.samples import BATCHES, BURSTY, LAWS, PHASE_TYPES, erlang_arrivals, mmpp, tag


def solve(*arguments, **options):
    return engine.solve(engine.Queue(*arguments, **options))


def lost(model, q):
    room = np.arange(len(q))[::-1]
    flows = (q @ D.sum(axis=1) @ np.maximum(k - room, 0) for k, D in model.arrivals.D.items() if k)
    return sum(flows) / model.arrivals.arrival_rate


@pytest.mark.parametrize(("load", "capacity"), [(0.1, 70), (1, 30), (25, 40), (0.8, 1), (0.8, 2)])
@pytest.mark.parametrize("law", PHASE_TYPES, ids=tag)
def test_a_finite_buffer_agrees_with_the_full_chain_in_every_digit(law, load, capacity):
    solution = solve(BATCHES, law, load, capacity=capacity)
    q = reference.full_chain(solution.model, capacity)
    assert_allclose(solution.at_any_time.pmf(np.arange(capacity + 1), by_phase=True), q, rtol=1e-11)
    assert solution.loss == pytest.approx(lost(solution.model, q), rel=1e-11, abs=0)
    assert (solution.at_any_time.sf(capacity), solution.at_any_time.ppf(1)) == (0, capacity)


@pytest.mark.parametrize("law", LAWS, ids=tag)
def test_a_huge_buffer_is_an_infinite_one(law):
    finite, infinite = solve(BATCHES, law, 0.5, capacity=1500), solve(BATCHES, law, 0.5)
    n = [0, 1, 2, 20]
    for name in ("at_departures", "at_any_time"):
        assert_allclose(
            getattr(finite, name).pmf(n, by_phase=True), getattr(infinite, name).pmf(n, by_phase=True), 1e-7
        )


@pytest.mark.parametrize(
    "law", [engine.Deterministic(), engine.Uniform(0, 1), engine.Pareto(1.1), engine.Lognormal(2)], ids=tag
)
def test_mg1k_loss_follows_from_the_infinite_queues_tail(law):
    """For Poisson arrivals, loss = (1 − ρ)t/(1 − ρt) with t = P(N ≥ K) in the infinite queue."""
    tail = solve(engine.Poisson(1), law, 0.6).at_any_time.sf(59)
    assert solve(engine.Poisson(1), law, 0.6, capacity=60).loss == pytest.approx(
        0.4 * tail / (1 - 0.6 * tail), 1e-8, abs=0
    )


def test_nearly_regular_arrivals_lose_almost_nothing():
    solution = solve(erlang_arrivals(8), engine.Erlang(2), 0.02, capacity=6)
    assert solution.loss < 1e-50
    assert solution.loss == pytest.approx(
        lost(solution.model, reference.full_chain(solution.model, 6)), rel=1e-10, abs=0
    )


def test_slow_phases_under_a_heavy_tail_keep_their_law():
    solution = solve(mmpp([[0, 1e-3], [2e-3, 0]], [0.5, 2]), engine.Pareto(1.3), 0.9, capacity=10)
    assert_allclose(solution.at_any_time.cdf(10, by_phase=True), [2 / 3, 1 / 3], rtol=1e-10)


def test_a_capacity_of_ten_thousand():
    solution = solve(BURSTY, engine.Gamma(2), 1.0, capacity=10_000)
    assert solution.at_any_time.mean() == pytest.approx(5000, rel=1e-3)
    assert solution.loss == pytest.approx(solution.at_any_time.pmf(0), rel=1e-8)  # at load 1, what is lost is left idle


def test_a_finite_queue_has_its_wait_but_no_zeros():
    solution = solve(engine.Poisson(1), engine.Deterministic(1), capacity=2)
    assert solution.mean_wait == pytest.approx(np.exp(-1))
    result = solution.to_dict(times=[0.5, 1])
    assert (result["wait_tail"], result["zeros_z"]) == (pytest.approx([1 - np.exp(-0.5), 0]), None)


@pytest.mark.parametrize(("servers", "load"), [(2, 0.999), (100, 0.3), (100, 0.95), (1000, 0.9)])
def test_mmc_is_erlangs_formula(servers, load):
    solution, offered = solve(engine.Poisson(servers * load), engine.Exponential(), servers=servers), servers * load
    busy = stats.poisson.pmf(servers, offered) / (1 - load)
    waits, decay = busy / (busy + special.gammaincc(servers, offered)), servers - offered
    t = np.array([0, 0.3, 40]) / decay
    assert solution.wait_probability == pytest.approx(waits, rel=1e-10, abs=0)
    assert solution.mean_wait == pytest.approx(waits / decay, rel=1e-9, abs=0)
    assert_allclose(solution.wait.sf(t), waits * np.exp(-decay * t), rtol=1e-8)
    assert solution.wait.var() == pytest.approx(waits * (2 - waits) / decay**2, rel=1e-8, abs=0)
    sojourn = np.exp(-t) + waits * (np.exp(-decay * t) - np.exp(-t)) / (1 - decay)
    assert_allclose(solution.sojourn.sf(t), sojourn, rtol=1e-8, atol=1e-300)
    assert solution.z0 == pytest.approx(1 / load, rel=1e-12)


@pytest.mark.parametrize(("servers", "capacity"), [(3, None), (40, None), (3, 9), (4, 4)])
def test_exponential_servers_agree_with_the_full_chain(servers, capacity):
    solution = solve(BATCHES, engine.Exponential(), 0.6, servers=servers, capacity=capacity)
    q = reference.full_chain(solution.model, capacity or 300)
    assert_allclose(solution.at_any_time.pmf(np.arange(len(q))[:80], by_phase=True), q[:80], rtol=1e-10)
    leaving = np.minimum(np.arange(len(q)), servers)[1:] * q[1:].sum(axis=1)
    assert_allclose(solution.at_departures.pmf(np.arange(len(q) - 1)[:80]), leaving[:80] / leaving.sum(), rtol=1e-10)
    t = np.linspace(0, 40 * solution.model.law.mean, 1001)
    assert integrate.simpson(solution.sojourn.sf(t), x=t) == pytest.approx(solution.sojourn.mean(), rel=1e-5)


@pytest.mark.parametrize(
    ("arrivals", "servers", "load"), [(BATCHES, 3, 0.6), (BURSTY, 100, 0.3), (engine.Poisson(1), 100, 0.8)]
)
def test_deterministic_servers_agree_with_the_cut_off_chain(arrivals, servers, load):
    solution = solve(arrivals, engine.Deterministic(), load, servers=servers)
    q = reference.crommelin(solution.model, 2 * servers + 130)
    n = np.arange(servers + 40)
    assert_allclose(solution.at_any_time.pmf(n, by_phase=True), q[n], rtol=1e-9)
    waiting = np.maximum(np.arange(len(q)) - servers, 0) @ q.sum(axis=1)
    assert solution.mean_wait == pytest.approx(waiting / arrivals.arrival_rate, rel=1e-9, abs=0)
    assert solution.wait.sf(0) == pytest.approx(solution.wait_probability, rel=1e-10, abs=0)


def test_the_waits_of_deterministic_servers_agree_with_a_simulation():
    solution = solve(BATCHES, engine.Deterministic(0.5), servers=2)
    t, simulated = np.array([0, 0.2, 0.49, 0.5, 1.3]), reference.lindley(solution.model, 200_000)
    assert_allclose(solution.wait.sf(t), (simulated[:, None] > t).mean(axis=0), atol=0.012)
    assert solution.sojourn.sf([0.4, 0.7]).tolist() == pytest.approx([1, solution.wait.sf(0.2)])
    assert solution.wait.var() == pytest.approx(simulated.var(), rel=0.1)


@pytest.mark.parametrize("law", [engine.Exponential(), engine.Deterministic()], ids=tag)
def test_the_solver_for_several_servers_given_one_is_the_plain_queue(law):
    model = engine.Queue(BATCHES, law, 0.9)
    solver = PhaseTypeSolver() if law.is_exponential else ConstantServersSolver()
    several, plain, n, t = solver.solve(model, Aim()), engine.solve(model), [0, 1, 7, 3000], [0, 0.3, 50]
    for name, points in (("at_departures", n), ("at_any_time", n), ("wait", t), ("sojourn", t)):
        assert_allclose(getattr(several, name).sf(points), getattr(plain, name).sf(points), rtol=1e-9)
        assert getattr(several, name).var() == pytest.approx(getattr(plain, name).var(), rel=1e-5)
    assert several.at_departures.tail_constant == pytest.approx(plain.at_departures.tail_constant, rel=1e-9)
    assert several.at_any_time.asymptote_from() == plain.at_any_time.asymptote_from()
