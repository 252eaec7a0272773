"""The expansion of a count's probabilities over the poles of its generating function."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import lambertw

import engine
from engine import (
    BMAP,
    MMPP,
    AccuracyWarning,
    BatchService,
    Deterministic,
    Erlang,
    Exponential,
    Gamma,
    Hyperexponential,
    ModelError,
    Poisson,
    Queue,
    Renewal,
    solve,
)
from engine.queues.poles import branches

POISSON = Poisson(1)
THREE = MMPP(Q=[[-0.3, 0.2, 0.1], [0.5, -0.8, 0.3], [0.1, 0.6, -0.7]], rates=[0.2, 0.7, 1.5])
SLOW = MMPP(Q=[[-1e-6, 1e-6], [3e-6, -3e-6]], rates=[0.5, 2])
BATCHES = BMAP({0: [[-1]], 1: [[0.5]], 3: [[0.5]]})
PAIRS = BMAP({0: [[-1]], 2: [[1]]})
SWITCH = np.array([[-1, 1], [2, -2]])
TWINS = MMPP(Q=np.kron(SWITCH, np.eye(2)) + np.kron(np.eye(2), SWITCH), rates=[0.1, 1.1, 1.1, 2.1])
MODES = [[0.9, 0.1], [0.3, 0.7]]
M_E2_1 = Queue(POISSON, Erlang(phases=2, mean=1 / 3))

RATIONAL = {
    "erlang": (Erlang(phases=3), {}),
    "hyperexponential": (Hyperexponential([0.9, 0.1], [2, 0.2]), {}),
    "servers": (Exponential(), {"servers": 4}),
    "erlang servers": (Erlang(phases=2), {"servers": 3}),
    "rests": (Erlang(phases=2), {"vacation": Exponential(2), "setup": Exponential(0.7), "threshold": 3}),
    "batch service": (Exponential(), {"batch_service": BatchService(least=2, most=3)}),
    "service map": (engine.ServiceMAP(S0=[[-4, 1], [1, -2]], S1=[[3, 0], [0, 1]]), {}),
    "semi-markov": (engine.SemiMarkov(MODES, [Exponential(1), Erlang(phases=2, mean=3)]), {}),
}
TRANSCENDENTAL = {
    "constant": (Deterministic(), {}),
    "uniform": (engine.Uniform(0, 2), {}),
    "servers": (Deterministic(), {"servers": 3}),
    "setup": (Deterministic(), {"setup": Exponential(0.7)}),
    "batch service": (Deterministic(), {"batch_service": BatchService(most=2)}),
    "semi-markov": (engine.SemiMarkov(MODES, [Deterministic(1), Deterministic(2)]), {}),
}


def both(model, **options):
    solution = solve(model, **options)
    return solution.at_any_time, solution.at_departures


def assert_is_whole(distribution):
    expansion = distribution.expansion(100)
    n = expansion.start + np.arange(30)
    assert expansion.exact
    assert (np.diff(abs(expansion.z)) > -1e-9).all()
    assert_allclose(expansion.pmf(n), distribution.pmf(n), rtol=1e-6, atol=1e-300)
    return expansion


@pytest.mark.parametrize("method", engine.methods(M_E2_1)[:3])
def test_the_textbook_form_by_every_route(method):
    expansion = solve(M_E2_1, method=method).at_departures.expansion(5)
    assert_allclose(expansion.z, [4, 9], rtol=1e-12)
    assert_allclose(expansion.coefficients, [6 / 5, -8 / 15], rtol=1e-12)
    assert expansion.latex() == r"p_n = \frac{6}{5} \cdot 4^{-n} - \frac{8}{15} \cdot 9^{-n}, \quad n \ge 0"
    assert expansion.first(1).latex("t", tail=True) == r"t \approx \frac{2}{5} \cdot 4^{-n}, \quad n \ge 0"


@pytest.mark.parametrize("load", [0.01, 0.7, 0.999])
def test_constant_service_has_lamberts_poles(load):
    upper = -lambertw(-load * np.exp(-load), -np.arange(1, 12)) / load
    z = np.append(upper[0], np.column_stack([upper[1:], upper[1:].conj()]))
    expansion = solve(Queue(POISSON, Deterministic(), load)).at_any_time.expansion(20)
    assert_allclose(expansion.z, z, rtol=1e-9)
    assert_allclose(expansion.coefficients, (1 - load) * (z - 1) / (load * z - 1), rtol=1e-7)
    assert not expansion.exact


@pytest.mark.parametrize("name", RATIONAL)
@pytest.mark.parametrize(("arrivals", "load"), [(THREE, 0.7), (BATCHES, 0.999), (SLOW, 0.6), (POISSON, 0.01)])
def test_all_the_poles_are_the_distribution(name, arrivals, load):
    service, options = RATIONAL[name]
    for distribution in both(Queue(arrivals, service, load, **options)):
        assert_is_whole(distribution)


@pytest.mark.parametrize("name", TRANSCENDENTAL)
@pytest.mark.parametrize("arrivals", [THREE, BATCHES])
def test_the_nearest_poles_approach_the_distribution(name, arrivals):
    service, options = TRANSCENDENTAL[name]
    for distribution in both(Queue(arrivals, service, 0.7, **options)):
        expansion = distribution.expansion(12)
        n = expansion.start + np.arange(25, 35)
        assert len(expansion.z) in (12, 13)
        assert_allclose(expansion.pmf(n), distribution.pmf(n), rtol=1e-6)
        assert_allclose(expansion.sf(n), distribution.sf(n), rtol=1e-6)


def test_many_servers_start_late():
    expansion = assert_is_whole(solve(Queue(POISSON, Exponential(), 0.9, servers=200)).at_any_time)
    assert expansion.start == 199
    constant = solve(Queue(POISSON, Deterministic(), 0.9, servers=60)).at_any_time
    assert constant.expansion(5).start == 61
    assert constant.expansion(5).coefficients[0] == pytest.approx(constant.tail_constant)


def test_large_batches_and_several_servers_are_searched():
    number = solve(engine.example("model1").replace(service=Exponential(), servers=2)).at_any_time
    expansion = number.expansion(3)
    assert expansion.coefficients[0] == pytest.approx(number.tail_constant)


def test_rare_large_batches_do_not_stop_the_search():
    arrivals = engine.GeometricBatches(POISSON, 2, 40)
    assert len(solve(Queue(arrivals, Deterministic(), 0.999)).at_any_time.expansion(5).z) >= 5


def test_renewal_arrivals_chains_and_rules():
    for service, servers in (Erlang(phases=3), 1), (Exponential(), 3):
        for distribution in both(Queue(Renewal(Deterministic()), service, 0.7, servers=servers)):
            assert_is_whole(distribution)
    for name in "mg1-origin", "gm1-type":
        assert_is_whole(solve(engine.example(name)).level)
    rules = engine.Rules("state n in -2..\nup: n -> n + 2 at 1\ndown: n -> n - 1 at 3")
    assert len(assert_is_whole(solve(rules).distribution("n")).z) == 2


def test_periodic_batches_have_poles_of_equal_modulus():
    expansion = solve(Queue(PAIRS, Deterministic(), 0.7, servers=2)).at_any_time.expansion(2)
    assert_allclose(expansion.z, np.array([1, -1]) * np.sqrt(1.9649594184744397))


def test_identical_sources_have_the_poles_of_their_count():
    counted = MMPP(Q=[[-2, 2, 0], [2, -3, 1], [0, 4, -4]], rates=[0.1, 1.1, 2.1])
    for service in Exponential(), Deterministic():
        expansion, lumped = (solve(Queue(each, service, 0.7)).at_any_time.expansion(3) for each in (TWINS, counted))
        assert_allclose(expansion.z, lumped.z)
        assert_allclose(expansion.coefficients, lumped.coefficients, rtol=1e-6)
        assert "coincide" in solve(Queue(TWINS, service, 0.7)).at_any_time.expansion(12).notes[0]


def test_a_phase_that_does_not_matter_has_a_cancelled_pole():
    expansion = solve(Queue(MMPP(Q=SWITCH, rates=[1, 1]), Exponential(), 0.5)).at_any_time.expansion(2)
    assert expansion.latex() == r"p_n = \frac{1}{2} \cdot 2^{-n}, \quad n \ge 0"
    assert "cancelled" in expansion.notes[0]


def test_a_repeated_pole_ends_the_expansion():
    number = solve(Queue(POISSON, Exponential(), 0.5, vacation=Erlang(phases=2, mean=0.5))).at_any_time
    with pytest.warns(AccuracyWarning, match="z = 5 is repeated"):
        assert_allclose(number.expansion(3).z, [2])


def test_a_branch_point_ends_the_expansion():
    solution = solve(Queue(POISSON, Gamma(scv=0.4), 0.5))
    with pytest.warns(AccuracyWarning, match="At z = 6 .* branch point"):
        assert_allclose(solution.at_any_time.expansion(3).z, [solution.z0])


@pytest.mark.parametrize(
    ("service", "options", "cause"),
    [
        (engine.Pareto(3.5), {}, "heavy tail"),
        (Exponential(), {"vacation": Gamma(scv=2, mean=5)}, "branch point"),
        (Exponential(), {"vacation": Exponential(1)}, "repeated"),
        (Exponential(), {"capacity": 9}, "ends at 9"),
        (Exponential(), {"patience": Exponential(2)}, "abandon"),
    ],
)
def test_no_expansion_has_a_reason(service, options, cause):
    with pytest.raises(ModelError, match=cause):
        solve(Queue(POISSON, service, 0.5, **options)).at_any_time.expansion(2)


def test_a_simulation_has_no_expansion():
    with pytest.warns(AccuracyWarning, match="Simulated"):
        solution = solve(Queue(POISSON, engine.Uniform(0, 2), 0.5, servers=2))
    with pytest.raises(ModelError, match="simulated"):
        solution.at_any_time.expansion(2)


@pytest.mark.parametrize("terms", [0, 1.5, "two", 10**6])
def test_the_number_of_terms_is_checked(terms):
    with pytest.raises(ModelError, match="terms"):
        solve(M_E2_1).at_any_time.expansion(terms)


def test_the_count_notices_a_missing_pole(monkeypatch):
    keep = branches.Search._keep

    def careless(self, y, *rest):
        if not 2.4 < y.real < 2.5:
            keep(self, y, *rest)

    monkeypatch.setattr(branches.Search, "_keep", careless)
    with pytest.warns(AccuracyWarning, match="could not all be found"):
        assert len(solve(Queue(POISSON, Deterministic(), 0.7)).at_any_time.expansion(5).z) == 1


def test_terms_that_contradict_the_probabilities_are_refused():
    number = solve(M_E2_1).at_any_time
    function = number._continue()
    number.continued_by(lambda: function._replace(values=lambda y: 1.001 * function.values(y)))
    with pytest.raises(ModelError, match="could not be confirmed"):
        number.expansion(1)
