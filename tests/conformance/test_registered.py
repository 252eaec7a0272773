"""The contract, for everything that is registered. A new family, law, model or solver is tested here unasked."""

from contextlib import suppress
from dataclasses import MISSING

import pytest

import engine
from engine.core import Model, Statistic
from engine.core.part import REGISTERED
from engine.fluid import Recipe
from engine.gallery import EXAMPLES
from engine.queues import Arrivals, Service
from engine.routes import evaluate, forecast, lazy_solution, solve_quietly
from engine.routes.table import ROUTES
from tests.conformance.contract import CONTRACT, example_of, means_of
from tests.samples import BURSTY
from tests.server import ROOT


def half_loaded(arrivals, service):
    """A queue without `load`, so that each field of its file means just what it says."""
    return engine.Queue(arrivals, service.scaled(0.5 / arrivals.arrival_rate / service.mean))


CONSTANT_SERVERS = engine.Queue(BURSTY, engine.Deterministic(), 0.7, servers=3)
SMALLEST_FIRST = sorted([CONSTANT_SERVERS, *(entry.model for entry in EXAMPLES.values())], key=forecast)
CASES = {f"arrivals {tag}": half_loaded(example_of(kind), engine.Erlang(2)) for tag, kind in Arrivals.choices().items()}
CASES["arrivals random_switching"] = half_loaded(engine.RandomSwitching(5, 1), engine.Erlang(2))  # smaller batches
CASES |= {f"service {tag}": half_loaded(BURSTY, example_of(kind)) for tag, kind in Service.choices().items()}
CASES |= {f"model {tag}": example_of(kind) for tag, kind in Model.choices().items()}
CASES |= {f"recipe {tag}": example_of(kind).build() for tag, kind in Recipe.choices().items()}
STRUCTURES = {"finite": "machine-repair", "repeating": "setup-times", "truncated": "retrials"}
CASES |= {f"rules, {structure}": engine.example(name) for structure, name in STRUCTURES.items()}
CASES["batch service"] = half_loaded(BURSTY, engine.Erlang(2)).replace(batch_service=example_of(engine.BatchService))
for solver, _ in ROUTES:  # each needs one of those models, by preference one whose default it is
    suited = [model for model in SMALLEST_FIRST if solver.name in engine.methods(model)]
    model = min(suited, key=lambda model: engine.methods(model).index(solver.name))
    CASES[f"method {solver.name}"] = (
        model.replace(service=model.scaled_service, load=None) if model.topic == "queue" else model
    )


def test_everything_registered_is_a_case():
    assert len(CASES) == len(REGISTERED) + len(STRUCTURES) + len(ROUTES)


@pytest.mark.slow
@pytest.mark.parametrize("holds", CONTRACT, ids=lambda holds: holds.__name__)
@pytest.mark.parametrize("case", CASES)
def test_the_contract(case, holds):
    holds(CASES[case])


def subject_with(kind):
    part = example_of(kind)
    if isinstance(part, engine.BatchService):
        return engine.Queue(BURSTY, engine.Erlang(2), 0.5, batch_service=part.replace(least=2, time_per_customer=0.1))
    if isinstance(part, Arrivals):
        return half_loaded(part, engine.Erlang(2))
    return half_loaded(BURSTY, part) if isinstance(part, Service) else part


@pytest.mark.parametrize("kind", REGISTERED, ids=lambda kind: kind.__name__)
def test_every_numeric_field_can_be_swept(kind):
    labels = {parameter.field.label for parameter in subject_with(kind).parameters().values()}
    assert {field.label for field in kind.fields if field.domain.numeric} <= labels


def some_answers(model):
    if isinstance(model, engine.Chain):
        return lazy_solution(model).pi.tolist()
    if not model.measures:
        return [lazy_solution(model).level.mean()]
    means = means_of(model)
    if isinstance(model, engine.Rules):
        return [answer.value for answer in evaluate(model, means)]
    zeros = getattr(lazy_solution(model), "zeros", None)  # the phases of a ring change nothing else
    return [*(answer.value for answer in evaluate(model, means)), abs(zeros.alpha).sum() if zeros else 0]


def variations(subject, name, parameter):
    """The valid models in which a parameter is somewhat smaller or larger."""
    values = (
        [parameter.value // 4, parameter.value - 1, parameter.value + 1] if parameter.whole else [0.9 * parameter.value]
    )
    for value in values:
        with suppress(engine.ModelError):
            yield subject.varied({name: value}, "load" if name.startswith("arrivals") else None)


@pytest.mark.parametrize("kind", REGISTERED, ids=lambda kind: kind.__name__)
def test_every_numeric_field_changes_some_answer(kind):
    """An optional field that is not set is tried by the test of features below."""
    subject = subject_with(kind)
    unchanged = pytest.approx(some_answers(subject.build()), rel=1e-5, nan_ok=True)
    for field in kind.fields:
        entries = [
            (name, one) for name, one in subject.parameters().items() if one.field.label == field.label and one.value
        ]
        models = (model for entry in entries for model in variations(subject, *entry))
        assert not entries or any(some_answers(model) != unchanged for model in models), field.name


@pytest.mark.parametrize(
    "kind", [kind for kind in REGISTERED if not issubclass(kind, Recipe)], ids=lambda kind: kind.tag
)
def test_it_is_public_and_the_manual_lists_it(kind):
    assert getattr(engine, kind.__name__) is kind
    assert f"`{kind.tag}`" in (ROOT / "docs" / "model-file.md").read_text(encoding="utf-8")


FEATURES = {
    "queue": {
        "servers": 2,
        "capacity": 4,
        "patience": engine.Exponential(),
        "threshold": 3,
        "vacation": engine.Exponential(),
        "setup": engine.Exponential(),
        "batch_service": engine.BatchService(most=3),
    },
    "priority_queue": {"preemptive": True},
    "fluid": {"capacity": 0.5, "noise": 1.0},
}


@pytest.mark.parametrize("tag", FEATURES)
def test_every_feature_changes_the_answer_and_the_simulation(tag):
    kind = Model.choices()[tag]
    defaults = {field.name: kind._default(field) for field in kind.fields if field.is_feature}
    optional = {name: default for name, default in defaults.items() if default is not MISSING}
    assert optional.keys() == FEATURES[tag].keys()
    plain = example_of(kind).replace(**optional)
    measure = next(one for one in plain.measures.values() if one.statistic is Statistic.MEAN)
    for name, value in FEATURES[tag].items():
        changed = plain.replace(**{name: value})
        assert changed.features() == [name]
        exact = [solve_quietly(model).answer(measure).value for model in (plain, changed)]
        simulated = [measure.estimate(engine.simulate(model, 20_000)).value for model in (plain, changed)]
        assert exact[0] != pytest.approx(exact[1], rel=0.01), name
        assert simulated[0] != pytest.approx(simulated[1], rel=0.01), name
