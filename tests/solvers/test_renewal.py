"""The renewal route, against high-precision formulas and the routes for Markovian arrivals."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import linalg

import engine
from benchmarks import stress
from engine import Deterministic, Erlang, Exponential, Hyperexponential, Queue, Renewal
from engine.queues.renewal.gaps import GapEvents
from tests.solvers.renewal_references import erlang_roots, takacs, wait_terms

INTERRUPTED = engine.Interrupted(Deterministic(0.5), 2, engine.Uniform(0, 1))
WITH_ZEROS = engine.Discrete([0, 1, 6], [0.5, 0.375, 0.125])
STIFF = Hyperexponential([0.99, 0.01], [2, 0.02])
CYCLIC = engine.PhaseType([0.3, 0.7], [[-3, 2], [1, -1.5]])


def assert_within_error(estimate, reference, most=1e-8):
    """The error estimate covers the true error, and is itself small."""
    value, error = estimate
    reference = float(mp.re(reference))
    assert abs(value - reference) <= error <= most * reference


@pytest.mark.parametrize(
    ("gaps", "servers", "load", "digits"),
    [
        (Deterministic(), 1, 0.02, 60),
        (Deterministic(), 200, 0.9, 600),
        (Deterministic(), 30, 0.02, 600),
        (engine.Uniform(0, 2), 30, 0.999, 100),
        (WITH_ZEROS, 100, 0.3, 200),
        (engine.Gamma(7), 5, 0.002, 50),
        (engine.Pareto(1.5), 5, 0.9, 50),
        (engine.Lognormal(2), 5, 0.6, 30),
        (engine.Weibull(0.6), 2, 0.99, 30),
        (INTERRUPTED, 30, 0.6, 100),
    ],
)
def test_exponential_servers_agree_with_takacs(gaps, servers, load, digits):
    model = Queue(Renewal(gaps), Exponential(), load, servers=servers)
    solution = engine.solve(model)
    rate = servers / model.law.mean
    with mp.workdps(digits):
        sigma, found = takacs(gaps, servers, model.law.mean, rate * (1 - 1 / solution.z0))
        busy = mp.mpf(model.law.mean) / gaps.mean
        present = [p * busy / min(n + 1, servers) for n, p in enumerate(found)]  # from level 1 on
        empty = 1 - sum(present) - present[-1] * sigma / (1 - sigma)
        waiting = found[-1] / (1 - sigma)
        theta = rate * (1 - sigma)
        for n, p in enumerate(found):
            assert_within_error(solution.at_departures.pmf_with_error(n), p)
            assert_within_error(solution.at_any_time.pmf_with_error(n + 1), present[n])
        assert_within_error(solution.at_any_time.pmf_with_error(0), empty)
        far = float(100 / theta)
        assert_within_error(solution.wait.sf_with_error(far), waiting * mp.exp(-theta * far))
        assert solution.wait.var() == pytest.approx(float(waiting * (2 - waiting) / theta**2), rel=1e-9, abs=0)
        far_log = float(mp.log(found[-1]) + 10**7 * mp.log(sigma))
    assert solution.at_departures.logpmf(servers + 10**7) == pytest.approx(far_log, rel=1e-9)
    assert solution.to_dict()["R"] == [[pytest.approx(float(sigma), rel=1e-12, abs=0)]]


@pytest.mark.parametrize(
    ("gaps", "service", "load"),
    [
        (Deterministic(), Erlang(5), 0.1),
        (Deterministic(), Erlang(2), 0.999),
        (Deterministic(), STIFF, 0.6),
        (engine.Uniform(0, 2), Erlang(5), 0.002),
        (WITH_ZEROS, STIFF, 0.99),
        (engine.Gamma(0.3), Erlang(5), 0.9),
        (engine.Pareto(1.5), Erlang(2), 0.6),
        (engine.Lognormal(2), STIFF, 0.3),
        (INTERRUPTED, Erlang(2), 0.9),
    ],
)
def test_one_server_agrees_with_the_roots(gaps, service, load):
    model = Queue(Renewal(gaps), service, load)
    solution = engine.solve(model)
    guesses = -np.linalg.eigvals(solution._embedded.wait.moves)
    if gaps.is_constant and isinstance(service, Erlang):  # at a light load the eigenvalues merge in rounding
        guesses = erlang_roots(service.phases, model.law.abscissa, gaps.mean)
    with mp.workdps(70):
        terms = wait_terms(gaps, model.law, guesses)
        for t in np.array([0, 1, 100]) / guesses.real.min():
            assert_within_error(solution.wait.sf_with_error(t), sum(c * mp.exp(-s * t) for c, s, _ in terms))
        for n in (1, 2, 10):
            assert_within_error(solution.at_departures.sf_with_error(n), sum(c * z**n for c, _, z in terms))
            at_any_time = sum(c * (1 - z) / s / gaps.mean * z ** (n - 1) for c, s, z in terms)
            assert_within_error(solution.at_any_time.sf_with_error(n), at_any_time)
        assert_within_error(solution.mean_wait_with_error(), sum(c / s for c, s, _ in terms))


@pytest.mark.parametrize("arrivals", [engine.Poisson(2), Renewal(Erlang(3)), Renewal(CYCLIC)])
@pytest.mark.parametrize(("service", "servers"), [(Exponential(), 1), (Exponential(), 6), (CYCLIC, 1), (Erlang(4), 1)])
def test_markovian_gaps_agree_with_the_default_route(arrivals, service, servers):
    model = Queue(arrivals, service, 0.8, servers=servers)
    assert engine.methods(model).index("renewal") > 0
    usual = engine.solve(model)
    solution = engine.solve(model, method="renewal")
    points = [0, 1, 7, 60]
    for name in ("at_any_time", "at_departures", "wait", "sojourn"):
        own = getattr(solution, name)
        other = getattr(usual, name)
        assert own.sf(points) == pytest.approx(other.sf(points), rel=1e-7, abs=0)
        assert own.cdf(points) == pytest.approx(other.cdf(points), rel=1e-7, abs=1e-12)
        assert (own.mean(), own.var(), own.ppf(0.99)) == pytest.approx((other.mean(), other.var(), other.ppf(0.99)))
    assert solution.z0 == pytest.approx(usual.z0)
    assert solution.at_any_time.tail_constant == pytest.approx(usual.at_any_time.tail_constant)


def test_R_solves_the_equation_of_neuts():
    model = Queue(Renewal(Deterministic(1)), CYCLIC, 0.7)
    start, S = model.law.as_phase_type()
    levels = 30
    completions = np.outer(-S.sum(axis=1), start)
    counting = np.kron(np.eye(levels), S) + np.kron(np.eye(levels, k=1), completions)
    blocks = np.hsplit(linalg.expm(counting)[:2], levels)
    solution = engine.solve(model)
    R = solution.R
    assert sum(np.linalg.matrix_power(R, k) @ block for k, block in enumerate(blocks)) == pytest.approx(R, rel=1e-12)
    assert abs(np.linalg.eigvals(R)).max() == pytest.approx(1 / solution.z0)


@pytest.mark.parametrize("gaps", [engine.Gamma(3), engine.Uniform(0, 2), Deterministic()])
@pytest.mark.parametrize(("service", "servers"), [(Erlang(3), 1), (Exponential(), 40)])
def test_the_lightest_load_passes_its_checks(gaps, service, servers):
    solution = engine.solve(Queue(Renewal(gaps), service, 1e-12, servers=servers))
    assert all(check.passed for check in solution.checks.values())
    assert solution.at_any_time.mean() == pytest.approx(1e-12 * servers, rel=1e-2, abs=0)


def test_a_root_that_underflows_says_so():
    solution = engine.solve(Queue(Renewal(Deterministic()), Exponential(), 0.001))
    assert solution.z0 is None
    assert solution.sojourn.ppf(0.99) == pytest.approx(0.001 * math.log(100))
    with pytest.warns(engine.AccuracyWarning):
        solution.at_any_time.logsf(3)


def test_gaps_shorter_than_a_quadrature_reaches_make_the_wait_doubtful():
    solution = engine.solve(Queue(Renewal(engine.Lognormal(0.01)), Erlang(2), 0.02))
    assert not solution.mean_wait_with_error().trusted
    assert solution.at_any_time.mean_with_error().trusted


def test_a_wait_beyond_computing_is_refused():
    with pytest.raises(engine.SolverError, match="so heavy a tail"):
        engine.solve(Queue(Renewal(engine.Pareto(1.02)), Exponential(), 0.9))


@pytest.mark.parametrize("gaps", [INTERRUPTED, engine.Uniform(0, 1e4), engine.Uniform(1e3, 1e4)])
def test_the_counts_of_a_gap_have_its_mean(gaps):
    events = GapEvents.of(gaps, 20.0, 16, 1.0)
    assert events.tails.sum() + events.excess == pytest.approx(20 * gaps.mean, rel=1e-12)


def test_a_priority_class_refuses_gaps_that_are_not_of_phase_type():
    with pytest.raises(engine.ModelError, match="phase type"):
        engine.PriorityClass(Renewal(Deterministic()), Exponential(0.1))


def test_the_example_says_how_much_longer_poisson_arrivals_wait():
    model = engine.example("periodic")
    poisson = model.replace(arrivals=engine.Poisson(model.arrivals.arrival_rate))
    assert round(engine.solve(poisson).mean_wait / engine.solve(model).mean_wait, 1) == 2.5


def test_the_rare_low_levels_of_many_servers_agree_with_the_reference():
    """Only very long gaps lead there. The expected values come from Takács's formula in 45 digits."""
    gaps = engine.Lognormal(0.48752131460319353, 488.2593726406133)
    model = Queue(Renewal(gaps), Exponential(), 0.9561163182013256, servers=39)
    levels = np.array([5, 7])
    expected = pytest.approx([1.866471950626494e-11, 1.8582266798084643e-10], rel=1e-8, abs=0)
    assert engine.solve(model).at_departures.pmf(levels) == expected
    distributions, _ = stress.renewal.solve(model)
    assert distributions["at_departures"].at("pmf", levels).value.ravel() == expected
