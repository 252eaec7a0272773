import numpy as np
import pytest
from numpy.testing import assert_allclose

import engine
from engine import roots
from engine.formats.paste.points import parse_points
from engine.laboratory import (
    Cause,
    Problem,
    basin_sizes,
    compare_starts,
    critical_points,
    diagnose,
    experiment,
    loci,
    nearest_start,
)
from engine.laboratory.searches import Search
from engine.roots.maps import Basins, Window
from engine.routes import lazy_solution
from tests.samples import BATCHES, BURSTY, LAWS, tag


def searched(equation, starts):
    problem = Problem.of(equation)
    return Search(problem, problem.locate(), roots.newton(equation, starts))


def typed(text, radius=2, centre=0):
    return roots.parse_function(text, roots.Disc(centre, radius))


@pytest.mark.parametrize("variable", ["alpha", "z"])
@pytest.mark.parametrize("law", LAWS, ids=tag)
def test_a_rough_g_leads_newton_to_the_default_routes_answer(law, variable):
    equation = engine.QueueEquation(engine.Queue(BATCHES, law, 0.7), variable)
    run, known = roots.newton(equation, equation.rough_starts(2)), lazy_solution(equation.model)
    assert run.found == roots.count_zeros(equation) == 3
    assert run.steps.max() <= 6  # only with the right derivative
    G, g = equation.passage(run.zeros, run.multiplicities)
    assert_allclose(G, known.G, atol=1e-12)
    assert_allclose(g, known.g, atol=1e-12)


@pytest.mark.parametrize("load", [0.001, 0.999])
@pytest.mark.parametrize("name", ["model1", "model2", "burst-cycle", "heavy-tail"])
def test_the_argument_principle_counts_m_zeros(name, load):
    model = engine.example(name).replace(load=load)
    assert [roots.count_zeros(engine.QueueEquation(model, v)) for v in ("alpha", "z")] == [model.arrivals.phases] * 2


def test_repeated_zeros_are_counted_and_still_give_g():
    twice = engine.BMAP({k: np.kron(D, np.eye(2)) + np.kron(np.eye(2), D) for k, D in BURSTY.D.items()})
    equation = engine.QueueEquation(engine.Queue(twice, engine.Deterministic(), 0.6))
    search = searched(equation, equation.region.lattice(0.6))
    assert (sorted(search.run.multiplicities), len(search.missed)) == ([1, 1, 2], 0)
    assert_allclose(
        equation.passage(search.run.zeros, search.run.multiplicities)[0], lazy_solution(equation.model).G, atol=1e-11
    )


def test_g_is_refused_from_too_few_or_from_wrong_zeros():
    equation = engine.QueueEquation(engine.example("mmpp2"))
    with pytest.raises(engine.ModelError, match="needs all 2"):
        equation.passage([0])
    with pytest.raises(engine.SolverError, match="null vectors"):
        equation.passage([0, -1])


def test_the_missing_zeros_are_named():
    equation = engine.QueueEquation(engine.example("ring"), "z")
    search = searched(equation, [0.4 + 0.3j, 0.99])
    assert (search.reached.tolist(), search.missed.tolist()) == ([1, 0], [2, 3, 4, 5, 6])


def test_a_heavy_tail_has_a_domain_to_leave():
    equation = engine.QueueEquation(engine.example("heavy-tail"))
    assert roots.newton(equation, 0.1 + 1j).outcomes == (roots.Outcome.UNDEFINED,)


def test_a_complex_pair_of_model_1_splits_as_the_load_grows():
    model = engine.example("model1")
    found = loci.zero_loci(model)
    (fork,) = found.bifurcations
    below, above = (lazy_solution(model.replace(load=fork.load * by)).zeros.alpha for by in (0.999, 1.001))
    assert (fork.splits, np.count_nonzero(below.imag), np.count_nonzero(above.imag)) == (True, 6, 4)
    assert abs(np.diff(found.alpha, axis=0)).max() < 0.1
    assert_allclose(found.alpha[-1], lazy_solution(model).zeros.alpha)


def test_the_experiment_is_seeded_and_resembles_table_4():
    draws = experiment.model2_experiment(40, seed=1)
    assert experiment.model2_experiment(5, seed=1) == draws[:5]
    assert 24 <= sum(draw.stages == 1 for draw in draws) <= 38
    assert any(draw.failure and draw.stages for draw in draws)  # continuation mends some


def test_typed_starts():
    assert parse_points("1e-3j, −2.5 − 1e+2 i;\n+i, 3", 9).tolist() == [1e-3j, -2.5 - 100j, 1j, 3]
    for bad in ("", "1 2", "1+", "i1", "0,4+0,3i", "nan", "1e999"):
        with pytest.raises(engine.ModelError, match="start"):
            parse_points(bad, 1)


@pytest.mark.parametrize(("stages", "most_steps"), [(1, 1000), (10, 100)])
def test_durand_kerner_separates_the_starts_of_identical_sources(stages, most_steps):
    source, one = engine.MMPP([[-1, 1], [2, -2]], [1, 3]), np.eye(2)
    thrice = {
        k: np.kron(D, np.eye(4)) + np.kron(one, np.kron(D, one)) + np.kron(np.eye(4), D) for k, D in source.D.items()
    }
    equation = engine.QueueEquation(engine.Queue(engine.BMAP(thrice), engine.Deterministic(), 0.3))
    run = experiment.in_stages(equation, stages, max_steps=most_steps)
    assert (run.succeeded, sorted(run.multiplicities)) == (True, [1, 1, 3, 3])


@pytest.mark.parametrize(
    ("text", "start", "cause", "step", "points"),
    [
        ("z^2 - 1", 1.2, Cause.DIRECT, 0, []),
        ("z^2 - 1", 0, Cause.CRITICAL_POINT, 0, [0]),
        ("z^3 - 3z + 3", 0.01, Cause.CRITICAL_POINT, None, [1]),
        ("z^3 - 1", -0.79 + 0.001j, Cause.CRITICAL_POINT, 1, [0]),
        ("exp(z) - 1", -4, Cause.FLAT, 0, []),
        ("z^3 - 2z + 2", 0, Cause.CYCLE, 0, [0, 1]),
        ("(z - 1)^3", 2, Cause.MULTIPLE_ZERO, 0, [1]),
    ],
)
def test_the_step_that_decided_a_path(text, start, cause, step, points):
    found = diagnose(searched(typed(text, 3), start))
    assert (found.cause, found.step) == (cause, found.step if step is None else step)
    assert_allclose(np.sort(found.points), points, atol=1e-3)
    assert (found.multiplicity, found.modified_steps) == ((3, 1) if cause is Cause.MULTIPLE_ZERO else (1, None))


def test_a_path_that_leaves_the_domain_names_its_last_step():
    search = searched(engine.QueueEquation(engine.example("heavy-tail")), -1.3)
    found, path = diagnose(search), search.run.path(0)
    assert found.cause is Cause.EDGE
    assert path[found.step].real <= 0 < path[found.step + 1].real


def test_the_critical_points_are_the_zeros_of_the_derivative():
    zeros = np.array([1, 1, -1, 0.3 + 1j, 0.3 - 1j, -0.2])
    found = critical_points(typed("(z - 1)^2*(z + 1)*((z - 0.3)^2 + 1)*(z + 0.2)"), zeros)
    wanted = [z for z in np.roots(np.polyder(np.poly(zeros))) if abs(z - 1) > 1e-6]
    assert_allclose(np.sort(found.round(6)), np.sort(np.round(wanted, 6)), atol=1e-5)


def test_the_basins_of_a_quadratic_are_half_planes():
    equation = typed("z^2 - 1", 3)
    sizes, problem = basin_sizes(equation), Problem.of(equation)
    assert_allclose(sizes.shares, 0.5, atol=0.005)
    assert ((sizes.radii > 0.95) & (sizes.radii <= 1)).all()
    start = nearest_start(problem, problem.locate(), 0.5 + 1j, 1, 60)
    assert start.real < 0 and abs(start - (0.5 + 1j)) == pytest.approx(0.5, rel=0.05)  # the circles are 5% apart


@pytest.mark.parametrize("equation", [typed("z^5 - exp(4(z - 1))", 1), engine.QueueEquation(engine.example("model1"))])
def test_the_spacings_find_every_zero(equation):
    sizes = basin_sizes(equation)
    assert roots.newton(equation, equation.region.lattice(sizes.tried_spacing)).found == len(sizes.zeros)
    lattice = equation.region.lattice(sizes.sure_spacing)
    nearest = lattice[abs(lattice[:, None] - sizes.zeros).argmin(axis=0)]
    assert roots.newton(equation, nearest).found == len(sizes.zeros)


def test_the_ways_to_start_are_compared_by_their_evaluations():
    equation = engine.QueueEquation(engine.example("ring"), "z")
    trials = compare_starts(equation)
    run = roots.newton(equation, equation.region.lattice(1))
    assert len(trials) == 6
    assert trials["A lattice"].shares[0] == pytest.approx(run.found / 7)
    assert trials["A lattice"].evaluations[0] >= (run.steps + 1).sum()
    assert trials["Points on an interval"].shares.max() == pytest.approx(1 / 7)  # the other zeros are complex
    assert trials["Contour integrals"].shares[-1] == 1
    means = compare_starts(typed("a = 1 from 0.5 to 2\nz^2 + a"), draws=2)
    assert (means["Points on an interval"].shares.max(), means["Contour integrals"].shares[-1]) == (0, 1)


@pytest.mark.parametrize(
    ("text", "radius", "centre", "count"),
    [
        ("sin(z)", 40, 0, 25),
        ("z^3 - 1", 1, 0, 3),
        ("exp(z)", 1, 0, 0),
        ("z^2 - 2i", 1, 1 + 1j, 1),
        ("z^2*(z - 1)", 2, 0, 3),
    ],
)
def test_the_zeros_of_a_typed_function_are_located_and_counted(text, radius, centre, count):
    problem = Problem.of(typed(text, radius, centre))
    zeros = problem.locate()
    assert len(zeros) == problem.count(zeros) == count
    assert abs(problem.equation.evaluate(zeros)[0]).max(initial=0) < 1e-12


def test_a_map_is_mirrored_only_if_its_function_is_real():
    equation = typed("(z - i)*(z + 1 + 0.5i)")
    reached = Basins(equation, zeros := np.array([1j, -1 - 0.5j]), window := Window(0, 2), 60).compute(12)[0]
    assert (reached == abs(window.pixels(12)[..., None] - zeros).argmin(axis=2)).all()


@pytest.mark.parametrize(("text", "radius"), [("1e-9*(z^2 - 1)", 2), ("1e9*(z^3 - 2)", 2), ("z^2 - 1e-12", 1e-5)])
def test_the_simultaneous_method_stops_at_the_zeros_whatever_the_scale(text, radius):
    assert compare_starts(typed(text, radius))["Durand–Kerner"].shares[-1] == 1


@pytest.mark.parametrize(("text", "multiplicity"), [("z^5", 5), ("tan(z) - z", 3)])
def test_a_lone_multiple_zero_is_located_and_owns_the_disc(text, multiplicity):
    assert_allclose(Problem.of(typed(text, 1)).locate(), np.zeros(multiplicity), atol=1e-4)
    assert basin_sizes(typed(text, 1)).shares.tolist() == [1]
