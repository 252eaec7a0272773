"""The working, read as a student reads it: each displayed formula is typed into a calculator."""

import re

import numpy as np
import pytest

import engine
from engine import Deterministic, Erlang, Exponential, Gamma, Poisson, Queue, Renewal, Uniform
from engine.routes import lazy_solution
from engine.working import Doubt, Formula, Table, Words, as_latex, pollaczek, work_out
from tests.working.calculator import calculate, rounds_to

MEANS = ("mean_number", "mean_sojourn")
TAILS = ("wait_percentile", "sojourn_percentile", "number_percentile", "z0")
MODELS_OF_A_KIND = 6


def lines(working, kind):
    return [line for section in working.sections for line in section.lines if isinstance(line, kind)]


def worked(model, headlines=MEANS):
    return work_out(lazy_solution(model), headlines)


def checked(model, title, headlines=MEANS):
    """The formulas by their names, once each has given its result and each measure has been the solver's."""
    solution = lazy_solution(model)
    working = work_out(solution, headlines)
    assert lines(working, Doubt) == [], model
    assert title in [section.title for section in working.sections], model
    formulas = lines(working, Formula)
    for formula in formulas:
        if formula.numbers:
            assert rounds_to(calculate(formula.numbers), formula.result), (formula, model)
        if formula.measure and formula.result and not formula.mark:
            measure = model.measures[formula.measure]
            answer = solution.answer(measure.at(99) if measure.takes_argument else measure).value
            shown = float(calculate(formula.result))
            assert shown == pytest.approx(answer, rel=5.01e-4, abs=1e-300) or np.isnan(answer), (formula, model)
    assert set(MEANS) <= {formula.measure for formula in formulas if formula.symbols}
    return {formula.name: formula for formula in formulas}


def scale(rng):
    return 10 ** rng.uniform(-2, 2)


def law(rng, mean):
    laws = [Deterministic(mean), Erlang(3, mean), Gamma(2.5, mean), Uniform(mean / 2, 1.5 * mean)]
    laws.append(engine.Hyperexponential([0.3, 0.7], [0.5 / mean, 2 / mean]))
    laws.append(engine.Discrete([mean / 2, 2 * mean], [0.6, 0.4]))
    return laws[rng.integers(len(laws))]


def poisson(rng, load=None, **options):
    return Queue(Poisson(scale(rng)), Exponential(), load or rng.uniform(0.05, 0.98), **options)


def with_room(rng, servers):
    return poisson(rng, rng.uniform(0.1, 2), servers=servers, capacity=servers + int(rng.integers(1, 40)))


def without_room(rng):
    servers = int(rng.integers(1, 120))
    return poisson(rng, rng.uniform(0.3, 2), servers=servers, capacity=servers).replace(service=law(rng, 1))


def impatient(rng):
    model = poisson(rng, servers=int(rng.integers(1, 30)))
    return model.replace(load=rng.uniform(0.2, 1.5), patience=Exponential(model.law.mean * rng.uniform(0.1, 3)))


def general(rng, *features):
    rate = scale(rng)
    arrivals = engine.BatchPoisson(rate, [1, 2, 5], rng.dirichlet([2, 2, 2])) if "X" in features else Poisson(rate)
    rests = {name: law(rng, rng.uniform(0.2, 3) / rate) for name in ("vacation", "setup") if name in features}
    threshold = int(rng.integers(2, 9)) if "N" in features else 1
    return Queue(arrivals, law(rng, 1), rng.uniform(0.05, 0.9), threshold=threshold, **rests)


def markovian(rng):
    phases = rng.integers(2, 5)
    D = rng.exponential(scale(rng), (rng.integers(2, 5), phases, phases))
    D[0] -= np.diag(D.sum(axis=(0, 2)))
    return Queue(engine.BMAP(dict(enumerate(D))), law(rng, 1), rng.uniform(0.05, 0.95))


KINDS = {
    "M/M/1": (poisson, "The balance equations", TAILS),
    "M/M/c": (lambda rng: poisson(rng, servers=int(rng.integers(2, 120))), "Erlang's C formula", TAILS),
    "M/M/1/K": (lambda rng: with_room(rng, 1), "The balance equations", MEANS),
    "M/M/c/K": (lambda rng: with_room(rng, int(rng.integers(2, 90))), "The balance equations", MEANS),
    "M/G/c/c": (without_room, "Erlang's B formula", MEANS),
    "M/M/c+M": (impatient, "Erlang's A formula", MEANS),
    "G/M/1": (lambda rng: poisson(rng).replace(arrivals=Renewal(law(rng, scale(rng)))), "The root", TAILS),
    "BMAP/G/1": (markovian, "From the zeros to g", MEANS),
}


@pytest.mark.parametrize("kind", KINDS)
def test_what_is_displayed_gives_the_solvers_answer(kind):
    draw, title, headlines = KINDS[kind]
    rng = np.random.default_rng(list(kind.encode()))
    for _ in range(MODELS_OF_A_KIND):
        checked(draw(rng), title, headlines)


@pytest.mark.parametrize("batches", ["", "X"])
@pytest.mark.parametrize("threshold", ["", "N"])
@pytest.mark.parametrize("rests", ["", "vacation", "setup", "vacation setup"])
def test_batches_and_rests_add_to_the_pollaczek_khinchine_formula(batches, threshold, rests):
    rng = np.random.default_rng(list(f"M{batches}{threshold}{rests}".encode()))
    for _ in range(2):
        checked(general(rng, batches, threshold, *rests.split()), "The Pollaczek–Khinchine formula")


@pytest.mark.parametrize("load", [0.001, 0.01, 0.5, 0.9999])
@pytest.mark.parametrize("servers", [1, 2, 500])
def test_the_digits_suffice_at_the_extremes(load, servers):
    model = Queue(Poisson(1 / 3), Exponential(), load, servers=servers)
    checked(model, "Little's law", TAILS)
    checked(model.replace(capacity=servers + 7), "The balance equations")
    checked(model.replace(patience=Exponential(model.law.mean / 30)), "Erlang's A formula")


@pytest.mark.parametrize("load", [1, 1.00001, 3])
@pytest.mark.parametrize("servers", [1, 4])
def test_a_long_buffer_is_worked_out_at_and_beyond_a_load_of_one(load, servers):
    formulas = checked(Queue(Poisson(2), Exponential(), load, servers=servers, capacity=400), "The balance equations")
    assert "^{39" not in formulas["p_K"].numbers or load < 2


def test_a_textbook_example_has_the_textbooks_numbers():
    formulas = checked(Queue(Poisson(2), Exponential(1), servers=3, time_unit="min"), "Erlang's C formula", TAILS)
    assert formulas["p_0"].result == "0.1111"
    assert formulas["W_q"].pieces() == [r"W_q = \frac{C}{\gamma}", r"= \frac{0.4444}{1}", r"= 0.4444\ \text{min}"]


def test_many_servers_need_no_number_beyond_a_calculator():
    formulas = checked(Queue(Poisson(480), Exponential(1), servers=500), "Erlang's C formula")
    assert not any("!" in formula.numbers for formula in formulas.values())


@pytest.mark.parametrize(
    ("arrivals", "service"),
    [
        (engine.MMPP([[0]], [2]), Erlang(1)),
        (Renewal(Gamma(1, 0.5)), Gamma(1)),
        (engine.MMPP([[-1, 1], [3, -3]], [2, 2]), engine.Weibull(1)),
        (Renewal(engine.Weibull(1, 0.5)), engine.Hyperexponential([0.5, 0.5], [1, 1])),
    ],
)
def test_a_model_is_recognised_by_what_it_is(arrivals, service):
    model = Queue(arrivals, service, 0.8)
    assert worked(model).kendall.name == r"\mathrm{M/M/1}"
    assert checked(model, "The balance equations")["W_q"].result == "1.6"


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (Queue(Poisson(1), engine.Lognormal(1), 0.5), "M/G/1"),
        (Queue(engine.ErlangRenewal(1, 3), Exponential(), 0.5), "E_{3}/M/1"),
        (Queue(engine.BatchPoisson(1, [2], [1]), Deterministic(), 0.5), "M^{X}/D/1"),
        (Queue(Poisson(1), Exponential(), 2, servers=2, capacity=5, patience=Exponential(1)), "M/M/2/5{+}M"),
        (Queue(Poisson(1), Exponential(), 0.5, batch_service=engine.BatchService(least=2, most=4)), "M/M^{[2,4]}/1"),
    ],
)
def test_kendalls_notation(model, name):
    assert worked(model).kendall.name == rf"\mathrm{{{name}}}"
    checked(model, "Little's law")


def test_an_infinite_variance_gives_an_infinite_wait():
    formulas = checked(Queue(Poisson(1), engine.Pareto(1.5), 0.5), "The Pollaczek–Khinchine formula")
    assert formulas["W_q"].result == r"\infty"


def test_the_approximations_stand_beside_the_exact_wait():
    (table,) = lines(worked(Queue(Poisson(2), Exponential(1), servers=3)), Table)
    assert [row[1:] for row in table.rows] == [("$0.4444$", ""), ("$0.6667$", r"$+50\,\%$"), ("$0.4444$", "none")]


def test_what_follows_from_a_simulation_is_marked():
    model = Queue(Poisson(1), engine.Lognormal(0.5), 0.6, servers=2, patience=Uniform(0, 2))
    formulas = checked(model, "What the simulation gives")
    assert {formulas[name].mark for name in ("W_q", "W", "L", "L_q")} == {"simulated"}
    assert formulas[r"\rho"].mark == ""


def test_a_formula_that_disagrees_with_the_solver_is_withdrawn(monkeypatch):
    right = pollaczek.total
    monkeypatch.setattr(pollaczek, "total", lambda terms: right(terms) * 1001 / 1000)
    working = worked(Queue(Poisson(1), Deterministic(0.5), vacation=Deterministic(1)))
    (doubt,) = lines(working, Doubt)
    assert "gives $0.75075$, but the solver gives $0.75$" in doubt.text
    assert "W_0" not in [formula.name for formula in lines(working, Formula)]
    assert "no short formula" not in "".join(words.text for words in lines(working, Words))


# Each of these is defined by LaTeX itself or by amsmath.
COMMANDS = """allowbreak allowdisplaybreaks alpha approx bar begin bigl bigr cdot det documentclass end eta frac gamma
ge hline infty lambda lceil ldots le left ln mathrm min mu nu operatorname pi prod qquad quad rceil rho right section
sigma subsection sum tau text textbackslash theta times usepackage"""


@pytest.mark.parametrize("kind", KINDS)
def test_the_latex_needs_only_amsmath_whatever_the_name(kind):
    draw, _, headlines = KINDS[kind]
    model = draw(np.random.default_rng(1)).replace(name=r"Café 50% $x_1 & {\input 待", time_unit="us")
    latex = as_latex(worked(model, headlines))
    assert r"Caf\'{e} 50\% \$x\_1 \& \{\textbackslash{}input ?: " in latex
    assert latex.isascii()
    unescaped = re.sub(r"\\[^a-zA-Z]", " ", latex)
    assert set(re.findall(r"\\([a-zA-Z]+)", unescaped)) <= set(COMMANDS.split())
    assert "%" not in unescaped
    for row in unescaped.splitlines():
        assert row.count("{") == row.count("}")
        assert row.count(r"\left") == row.count(r"\right")
        assert row.count("$") % 2 == 0
