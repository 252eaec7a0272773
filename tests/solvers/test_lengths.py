"""Queue lengths against closed forms and against Ramaswami's recursion."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import engine
from tests import reference
from tests.samples import BATCHES, BURSTY, HEAVY_TAILED, LAWS, LIGHT_TAILED, erlang_arrivals, mmpp, random_bmap, tag


def solve(*arguments):
    return engine.solve(engine.Queue(*arguments))


@pytest.mark.parametrize("rho", [1e-4, 0.5, 0.999])
def test_mm1_is_geometric(rho):
    solution, exact = solve(engine.Poisson(3), engine.Exponential(), rho), stats.geom(1 - rho, loc=-1)
    n = np.array([-1, 0, 0.5, 1, 7, 60])
    for found in (solution.at_departures, solution.at_any_time):
        for method in ("pmf", "cdf", "sf"):
            assert_allclose(getattr(found, method)(n), getattr(exact, method)(n), rtol=1e-10)
        assert_allclose([found.mean(), found.var(), found.std()], [exact.mean(), exact.var(), exact.std()], 1e-10)
        assert found.ppf([0.3, 0.97]).tolist() == exact.ppf([0.3, 0.97]).tolist()
        assert found.asymptote_from() == 0
    assert solution.z0 == pytest.approx(1 / rho, rel=1e-12)


@pytest.mark.parametrize("law", LIGHT_TAILED, ids=tag)
def test_batch_arrivals_agree_with_ramaswami(law):
    solution = solve(BATCHES, law, 0.7)
    G, g, p, q = reference.ramaswami(solution.model, 60, events=150, blocks=300)
    n = np.arange(60)
    assert_allclose(solution.G, G, atol=1e-12)
    assert_allclose(solution.g, g, atol=1e-12)
    assert_allclose(solution.at_departures.pmf(n), p.sum(axis=1), rtol=1e-10)
    assert_allclose(solution.at_departures.pmf(n, by_phase=True), p, rtol=1e-10)
    assert_allclose(solution.at_departures.cdf(n, by_phase=True), p.cumsum(axis=0), rtol=1e-10)
    assert_allclose(solution.at_any_time.pmf(n[:20], by_phase=True), q[:20], rtol=1e-9)
    assert_allclose(solution.at_any_time.sf(n[:20], by_phase=True), BATCHES.pi - q[:20].cumsum(axis=0), rtol=1e-9)


@pytest.mark.parametrize(
    ("arrivals", "law", "load"),
    [
        pytest.param(BATCHES, engine.Deterministic(), 1e-4, id="light load"),
        pytest.param(BATCHES, engine.Deterministic(), 0.9999, id="heavy load"),
        pytest.param(erlang_arrivals(5), engine.Deterministic(), 0.3, id="huge z0"),
        pytest.param(engine.Poisson(1), engine.Gamma(8), 0.02, id="pole beside a branch point"),
        pytest.param(engine.BMAP({0: [[-1]], 8: [[1]]}), engine.Deterministic(), 0.2, id="equal batches"),
        pytest.param(
            mmpp(np.eye(5, k=1) + np.diag([0, 0, 0, 2], -1), [1, 1, 1, 0.3, 3]), engine.Weibull(2), 0.6, id="defective"
        ),
    ],
)
def test_awkward_models_keep_their_relative_accuracy(arrivals, law, load):
    solution = solve(arrivals, law, load)
    p = reference.ramaswami(solution.model, 30, events=500)[2].sum(axis=1)
    assert_allclose(solution.at_departures.pmf(np.arange(30)), p, rtol=1e-8)


def test_probabilities_far_below_the_rounding_error():
    solution = solve(BATCHES, engine.Deterministic(), 0.4)
    p = reference.ramaswami(solution.model, 501, events=100)[2].sum(axis=1)
    assert p[500] < 1e-100
    assert_allclose(solution.at_departures.pmf(np.arange(501)), p, rtol=1e-10)


@pytest.mark.parametrize("law", [*HEAVY_TAILED, engine.Pareto(1.5)], ids=repr)
def test_heavy_tails_agree_with_level_crossing(law):
    solution = solve(engine.Poisson(2), law, 0.7)
    assert_allclose(solution.at_any_time.pmf(np.arange(50)), reference.mg1_arrivals_beyond(solution.model, 50), 1e-8)
    assert solution.z0 is None
    assert solution.at_any_time.tail_constant is None
    assert "not geometric" in solution.warnings[0]


def test_a_heavy_tail_with_correlated_arrivals_agrees_with_ramaswami():
    solution = solve(BURSTY, engine.Weibull(0.8), 0.6)
    _, g, p, _ = reference.ramaswami(solution.model, 25, events=300, blocks=300)
    assert_allclose(solution.g, g, atol=1e-12)
    assert_allclose(solution.at_departures.pmf(np.arange(25), by_phase=True), p, rtol=1e-8)


def test_a_pareto_tail_is_one_long_service():
    """P(N > n) tends to ρ/(1 − ρ) times the chance that a residual service outlasts n/λ."""
    solution, n = solve(engine.Poisson(1), engine.Pareto(1.5), 0.6), 1e9
    assert solution.at_any_time.sf(n) == pytest.approx(1.5 * (n / 0.3) ** -0.5, rel=1e-3)
    result = solution.to_dict()
    assert (result["mean_number"], result["mean_wait"], result["z0"]) == (None, None, None)
    assert "infinite" in result["warnings"][1]


@pytest.mark.parametrize("law", [engine.Uniform(0.2, 1.8), engine.Gamma(2.5), engine.Weibull(2)], ids=tag)
def test_tijms_formula_c12(law):
    solution, rate = solve(engine.Poisson(2), law, 0.8), 2
    density = reference.as_scipy(solution.model.scaled_service)

    def integral(z, power):
        def integrand(t):
            return t**power * np.exp(rate * (z - 1) * t) * density.sf(t)

        end = density.isf(1e-40)
        return integrate.quad(integrand, 0, end, points=[density.ppf(0)], epsabs=0, epsrel=1e-12, limit=200)[0]

    z0 = optimize.brentq(lambda z: integral(z, 0) - 1 / rate, 1, 1.2 if law.tag == "gamma" else 2, xtol=1e-14)
    gamma = 0.2 / rate**2 / integral(z0, 1)
    assert solution.z0 == pytest.approx(z0, rel=1e-10)
    assert solution.at_any_time.tail_constant == pytest.approx(gamma, rel=1e-9)
    assert solution.at_any_time.pmf(900) == pytest.approx(gamma * z0**-900, rel=1e-7, abs=0)


@pytest.mark.parametrize("tail", [False, True])
@pytest.mark.parametrize("name", ["model1", "birth-death20"])
def test_the_asymptote_is_within_one_per_cent_from_the_stated_level_on(name, tail):
    found = engine.solve(engine.example(name)).at_departures
    n = found.asymptote_from(tail=tail) + np.arange(-1, 3000)
    gaps = abs(found.asymptote(n, tail=tail) / (found.sf if tail else found.pmf)(n) - 1)
    assert gaps[0] > 0.01 >= gaps[1:].max()


def test_batches_of_ten_thousand():
    sizes, rates = np.array([1, 10, 10_000]), np.array([1, 0.1, 1e-4])
    arrivals = engine.BMAP({0: [[-rates.sum()]]} | {int(k): [[rate]] for k, rate in zip(sizes, rates, strict=True)})
    found = solve(arrivals, engine.Exponential(), 0.6).at_any_time
    q, at_least = np.zeros(12_000), (np.arange(1, 12_000)[:, None] <= sizes) @ rates
    q[0] = 0.4
    for n in range(1, len(q)):  # as often up across each level as down
        q[n] = q[:n] @ at_least[n - 1 :: -1] * 0.6 / arrivals.arrival_rate
    assert_allclose(found.pmf(np.arange(12_000)), q, rtol=1e-8)


def test_several_slow_overloaded_phases_agree_with_a_matrix_geometric_solution():
    arrivals = mmpp(1e-4 * (1 - np.eye(3)), [0.01, 1.1, 1.4])
    solution, n = solve(arrivals, engine.Exponential()), [0, 3, 500, 20_000, 100_000]
    R = arrivals.D[1] @ np.linalg.inv(np.eye(3) - arrivals.D[0] - arrivals.D[1] @ solution.G)
    expected = [arrivals.pi @ np.linalg.matrix_power(R, level + 1) @ np.ones(3) for level in n]
    assert_allclose(solution.at_any_time.sf(n), expected, rtol=1e-8)


@pytest.mark.parametrize(
    "law", [engine.Erlang(3), engine.Gamma(1.7), engine.Lognormal(0.3), engine.Weibull(0.8)], ids=tag
)
def test_moments_by_formula_are_those_of_the_masses(law):
    solution, n = solve(BATCHES, law, 0.5), np.arange(250)
    for departures, found in ((True, solution.at_departures), (False, solution.at_any_time)):
        masses = found.pmf_with_error(n).value
        expected = [masses @ n, masses @ n**2 - (masses @ n) ** 2]
        assert_allclose([found.mean(), found.var()], expected, rtol=1e-8)
        assert_allclose([solution._formulas.length(j, departures=departures).value for j in (1, 2)], expected, 1e-8)


@given(st.integers(0, 999), st.sampled_from(LAWS), st.floats(0.01, 0.999), st.integers(-9, 9))
def test_the_unit_of_time_and_the_order_of_phases_do_not_matter(seed, law, load, decades):
    arrivals, unit = random_bmap(seed), 10.0**decades
    plain = solve(arrivals, law, load)
    other = solve(engine.BMAP({k: unit * D[::-1, ::-1] for k, D in arrivals.D.items()}), law, load)
    assert_allclose(other.g[::-1], plain.g, atol=1e-11)
    assert_allclose(other.at_any_time.sf([0, 1, 4]), plain.at_any_time.sf([0, 1, 4]), rtol=1e-8)
    assert other.wait.mean() * unit == pytest.approx(plain.wait.mean(), rel=1e-8)
