"""The table of routes: all methods that apply agree, and the manual says which is the default."""

import itertools
import math

import pytest

import engine
from engine.core import Answer, Statistic
from engine.queues import Service
from engine.routes import Agreement, agreement_of, solve_quietly
from engine.routes.table import ROUTES
from tests.conformance.contract import example_of
from tests.samples import BURSTY
from tests.server import ROOT

MMPP = engine.example("mmpp2").arrivals
LAWS = [engine.Exponential(), engine.Erlang(3), engine.Deterministic()]
FEATURES = [
    {},
    {"capacity": 12},
    {"servers": 3},
    {"servers": 3, "capacity": 12},
    {"servers": 2, "patience": engine.Exponential(2)},
    {"servers": 2, "patience": engine.Deterministic(2)},
]
QUEUES = [
    engine.Queue(arrivals, law, 0.7, **features)
    for arrivals, law, features in itertools.product((MMPP, engine.Batched(MMPP, [1, 4], [0.8, 0.2])), LAWS, FEATURES)
]
QUEUES += [engine.Queue(engine.Poisson(1), engine.Lognormal(2), 0.7, capacity=1), engine.example("model1")]
QUEUES += [engine.Queue(engine.Renewal(engine.Erlang(2)), engine.Erlang(3), 0.7)]
QUEUES += [
    engine.Queue(MMPP, engine.Erlang(3), 0.7, threshold=3, setup=engine.Uniform(0, 2)),
    engine.Queue(MMPP, engine.Deterministic(), 0.7, vacation=engine.Exponential(2)),
    engine.Queue(MMPP, engine.Deterministic(), 0.7, batch_service=engine.BatchService(1, 4, 0.3)),
    engine.Queue(MMPP, engine.Erlang(3), 0.7, batch_service=engine.BatchService(1, 4, 0.3)),
    engine.Queue(engine.Renewal(engine.Uniform(0, 1)), engine.Erlang(3), 0.7),
    engine.Queue(engine.Renewal(engine.Deterministic()), engine.Exponential(), 0.7, servers=3),
]
EXACT = [queue for queue in QUEUES if len(engine.methods(queue)) > 1]


def measures_of(model):
    for measure in model.offered_measures():
        argument = 90 if measure.statistic is Statistic.PERCENTILE else 2
        yield measure.at(argument) if measure.takes_argument else measure


def test_every_method_of_a_queue_is_compared_with_another():
    names = {route.solver.name for route in ROUTES if route.solver.model_type is engine.Queue}
    assert {name for queue in EXACT for name in engine.methods(queue)} == names


@pytest.mark.parametrize("queue", EXACT, ids=lambda queue: ", ".join(queue.facts()))
def test_all_the_methods_that_apply_agree(queue, monkeypatch):
    """A simulation is allowed twice the width of its 95% interval."""
    monkeypatch.setattr("engine.queues.simulated.solver.BUDGET", 400_000)
    default, *others = (solve_quietly(queue, name) for name in engine.methods(queue))
    for other in others:
        assert all(check.passed for check in other.checks.values())
        compared = 0
        for measure in measures_of(queue):
            wanted = default.answer(measure).value
            found = other.answer(measure)
            if math.isnan(wanted) or (math.isnan(found.value) and not other.exact):
                continue
            width = found.interval[1] - found.interval[0] if found.interval else 0
            assert found.value == pytest.approx(wanted, rel=1e-7, abs=2 * width), (other.method, str(measure))
            compared += 1
        assert compared >= 10


@pytest.mark.parametrize("name", ["unequal-servers", "breakdowns", "setup-times", "tandem"])
def test_both_methods_of_rules_agree(name):
    rules = engine.example(name)
    exact, truncated = (solve_quietly(rules, method) for method in engine.methods(rules))
    assert (exact.structure, truncated.structure) == ("repeating", "truncated")
    assert truncated.measures | truncated.flows == pytest.approx(exact.measures | exact.flows, rel=1e-7)


@pytest.mark.parametrize(
    ("method", "words"),
    [("recursion", "Ramaswami"), ("inversion", "FFT"), ("phase-type", "logarithmic reduction")],
)
def test_a_forced_method_is_the_one_that_runs(method, words):
    for queue in (engine.Queue(MMPP, engine.Erlang(2), 0.7), engine.Queue(engine.Ring(30, 1, 1), LAWS[0], 0.7)):
        assert words in engine.solve(queue, method=method).method


def test_a_forced_simulation_says_that_it_is_one():
    with pytest.warns(engine.AccuracyWarning, match="Simulated, with"):
        solution = engine.solve(engine.Queue(engine.Poisson(1), LAWS[0], 0.5), method="simulation")
    low, high = solution.intervals["mean_wait"]
    assert not solution.exact
    assert low < 0.5 < high


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "single-server"}, "single-server method does not handle servers. Those .* phase-type, simulation"),
        ({"method": "timeout"}, "the timeout method needs a constant patience"),
        ({"method": "doubling"}, "must be the name of a method, not the text 'doubling'"),
        ({"method": 3}, "must be the name of a method, not 3"),
        ({"method": "simulation", "exact": True}, "the simulation method is not exact"),
    ],
)
def test_a_method_that_does_not_apply_is_refused(options, message):
    with pytest.raises(engine.ModelError, match=message):
        engine.solve(engine.Queue(BURSTY, LAWS[0], 0.5, servers=2), **options)


@pytest.mark.parametrize(
    ("other", "wanted"),
    [
        (Answer(2 + 1e-9), Agreement.SAME),
        (Answer(2.001), Agreement.DIFFERENT),
        (Answer(2.001, error=0.01), Agreement.SAME),
        (Answer(math.inf), Agreement.DIFFERENT),
        (Answer(math.nan), Agreement.UNKNOWN),
        (Answer(2.1, interval=(1.9, 2.3)), Agreement.INSIDE_INTERVAL),
        (Answer(2.2, interval=(2.1, 2.3)), Agreement.OUTSIDE_INTERVAL),
        (Answer(math.nan, interval=(0, math.inf)), Agreement.UNKNOWN),
    ],
)
def test_the_agreement_of_two_answers(other, wanted):
    assert agreement_of(Answer(2.0), other) is agreement_of(other, Answer(2.0)) is wanted


def rows_of_the_manual():
    text = (ROOT / "docs" / "model-file.md").read_text(encoding="utf-8")
    table = text[text.index("| servers | patience |") :].partition("\n\n")[0]
    return [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in table.splitlines()[2:]]


def words_for(service):
    """The words of the manual's table that describe a service."""
    law = service.independent_law
    if not law:
        return {"any"}
    holds = {"exponential": law.is_exponential, "constant": law.is_constant, "phase-type": law.as_phase_type()}
    return {"any", "independent", *(word for word in holds if holds[word])}


PATIENCE = {
    "none": None,
    "exponential": engine.Exponential(),
    "constant": engine.Deterministic(),
    "uniform": engine.Uniform(0, 1),
}


@pytest.mark.parametrize("patience", PATIENCE)
@pytest.mark.parametrize("buffer", ["infinite", "finite"])
@pytest.mark.parametrize("servers", ["one", "several"])
def test_the_default_method_is_the_one_in_the_manual(servers, buffer, patience):
    features = {"servers": 1 if servers == "one" else 3, "capacity": 9 if buffer == "finite" else None}
    for kind in Service.choices().values():
        service = example_of(kind)
        queue = engine.Queue(MMPP, service, 0.5, patience=PATIENCE[patience], **features)
        facts = [{servers, "any"}, {patience, "any"}, {buffer, "any"}, words_for(service)]
        wanted = next(
            method
            for *cells, method in rows_of_the_manual()
            if all(known & set(cell.split(" or ")) for known, cell in zip(facts, cells, strict=True))
        )
        assert engine.methods(queue)[0] == wanted, kind.tag


def test_the_manual_describes_every_method():
    text = (ROOT / "docs" / "methods.md").read_text(encoding="utf-8")
    assert [route.solver.name for route in ROUTES if f"| `{route.solver.name}` |" not in text] == []
