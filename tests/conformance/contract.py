"""What must hold for any model, whatever it is made of. Each function takes a model and asserts one thing."""

import copy
import json
import pickle
import re
from functools import reduce
from operator import getitem

import numpy as np
import pytest

import engine
from engine.core import Statistic
from engine.formats import link, python_program
from engine.formats.summary import summary
from engine.routes import forecast, solve_quietly
from engine.studies import as_reported
from tests.ui.conftest import figures, run_page, slide_load
from ui.state import navigation, session


def example_of(kind):
    """The object that the examples in its fields' declarations describe."""
    data = {field.key: field.example for field in kind.fields if field.example is not None}
    return kind.from_data({kind.tag_key: kind.tag} | data)


def means_of(model):
    """Every measure of rules is a mean."""
    return [
        one for one in model.measures.values() if one.statistic is Statistic.MEAN or isinstance(model, engine.Rules)
    ]


def survives_a_file_a_link_a_pickle_and_a_program(model):
    scope = {}
    exec(python_program(model, "unused.json").partition("\nsolution =")[0], scope)
    copies = engine.loads(engine.dumps(model)), link.unpack(link.pack(model)), pickle.loads(pickle.dumps(model))
    assert all(one == model and hash(one) == hash(model) for one in (*copies, model.replace(), scope["model"]))


def is_frozen(model):
    for part in [model, *(value for value in model.arguments().values() if hasattr(value, "fields"))]:
        for name in ("typo", *part.arguments()):
            with pytest.raises(AttributeError, match="cannot be changed"):
                setattr(part, name, 3)
            with pytest.raises(AttributeError, match="cannot be changed"):
                delattr(part, name)
        assert not any(value.flags.writeable for value in vars(part).values() if isinstance(value, np.ndarray))


def passes_its_checks(model):
    solution = solve_quietly(model)
    assert solution.checks
    assert all(check.passed for check in solution.checks.values())
    assert 0 <= forecast(model) < 60
    result = solution.to_dict([0, 1], [0.5])
    assert json.loads(json.dumps(result, allow_nan=False)) == result
    assert all(
        "checks passed" in text for text in (repr(solution), solution._repr_html_(), summary(solution, [1], [1]))
    )


def _rules_agree_with_their_run(solution, run):
    for name, measure in solution.model.measures.items():
        interval = measure.estimate(run)
        assert abs(interval.value - solution.answer(measure).value) <= interval.high - interval.low + 1e-9, name
    for variable in solution.model.program.variables:
        exact = solution.distribution(variable.name)
        interval = run.distribution(variable.name).sf(exact.mean())
        assert abs(interval.value - exact.sf(exact.mean())) <= interval.high - interval.low + 1e-9, variable.name


def agrees_with_the_simulator(model):
    """To within twice the width of a 95% interval, which a correct run misses about once in 3,000.

    A simulated solution has an error of its own, which is about as large.
    """
    solution, run, compared = solve_quietly(model), engine.simulate(model, 200_000, seed=1), 0
    if isinstance(model, engine.Rules):
        _rules_agree_with_their_run(solution, run)
        return
    for name, simulated in vars(run).items():
        if name == "state":
            exact, interval = solution.pi[0], simulated.pmf(0)
        elif name == "model" or not solution.has(name):
            continue
        elif name == "time_to_service":
            exact, interval = solution.service_level(solution.mean_wait), simulated.cdf(solution.mean_wait)
        elif hasattr(simulated, "sf"):  # the tail, since the mean converges too slowly under a heavy one
            middle = getattr(solution, name).mean()
            exact, interval = getattr(solution, name).sf(middle), simulated.sf(middle)
        else:
            exact, interval = getattr(solution, name), simulated
        assert (
            abs(interval.value - exact) <= 2 * (interval.high - interval.value) * (1 if solution.exact else 2) + 1e-9
        ), name
        compared += 1
    assert compared


def _by_hand(model, path, value):
    """Edit the model's file as a user would, who keeps the sums of its rows right."""
    data = json.loads(engine.dumps(model))
    if isinstance(model, engine.Rules):
        data["text"], edits = re.subn(rf"(?m)^{path} = \S+", f"{path} = {value!r}", data["text"])
        assert edits == 1
        return engine.loads(json.dumps(data))
    steps = []
    for word, index in re.findall(r"(\w+)|\[(\d+)\]", path):
        steps.append(word or (index if steps[-1] == "D" else int(index) - 1))
    *way, last = steps
    holder, key = reduce(getitem, way, data), [step for step in steps if isinstance(step, str)][-1]
    if key in ("probabilities", "alpha", "P"):
        holder[:] = [entry * (1 - value) / (1 - holder[last]) for entry in holder]
    elif isinstance(last, int) and isinstance(way[-1], int):
        diagonal = "0" if key.isdigit() else "S0" if key == "S1" else key
        reduce(getitem, [*way[:-2], diagonal, way[-1]], data)[way[-1]] -= value - holder[last]
    holder[last] = value
    return engine.loads(json.dumps(data))


def a_sweep_of_each_field_equals_the_model_built_by_hand(model):
    if not model.measures:
        with pytest.raises(engine.ModelError, match="must be a queue"):
            engine.sweep(model, {"name": [1]}, [])
        return
    measure = next(one for one in means_of(model) if one.quantity != "wait")
    fields = set(model.parameters()) if isinstance(model, engine.Rules) else {field.key for field in model.fields}
    for name, parameter in model.parameters().items():
        if name == "load" or not (parameter.value and (parameter.owner or name.partition("[")[0] in fields)):
            continue
        value = parameter.value + 1 if parameter.whole else 0.97 * parameter.value
        (row,) = engine.sweep(model, {name: [value]}, [measure.name])
        try:
            wanted = as_reported(measure, solve_quietly(_by_hand(model, name, value)).answer(measure)).value
        except engine.ModelError as refusal:
            assert refusal.cause[:20] in row["note"], name
        else:
            assert row[measure.name] == pytest.approx(wanted, rel=1e-7, nan_ok=True), name


def every_measure_of_a_sweep_equals_the_solutions(model):
    solution = solve_quietly(model)
    for measure in model.measures.values():
        asked = (
            measure.at(90 if measure.statistic is Statistic.PERCENTILE else 1) if measure.takes_argument else measure
        )
        is_read = hasattr(solution, measure.quantity) or solution.value_of(measure.quantity)
        assert is_read, f"{measure.name} reads what no solution has"
        parameters = model.parameters()
        unchanged = next(name for name in ("burstiness", "batch", "traffic", *parameters) if name in parameters)
        (row,) = engine.sweep(model, {unchanged: [parameters[unchanged].value]}, [str(asked)])
        wanted = as_reported(asked, solution.answer(asked)).value  # a mere bound is no value
        assert row[str(asked)] == pytest.approx(wanted, rel=1e-5, nan_ok=True), str(asked)


def opens_on_its_page_and_survives_the_sidebar(model):
    slot = session.slot_of(model)
    app = run_page(navigation.PAGES[navigation.HOMES[slot]].script, copy.copy(model))
    assert not (app.error or app.warning)
    assert figures(app)
    assert app.session_state[slot] == model
    if slot == "model":
        slide_load(app, 0.41)
        edited, wanted = app.session_state.model, model.replace(load=0.41)
        assert not (app.exception or app.error)
        assert (edited.arrivals, edited.servers, edited.capacity) == (model.arrivals, model.servers, model.capacity)
        assert (edited.patience, edited.time_unit) == (model.patience, model.time_unit)
        assert edited.scaled_service.moment(2) == pytest.approx(wanted.scaled_service.moment(2))


CONTRACT = [
    survives_a_file_a_link_a_pickle_and_a_program,
    is_frozen,
    passes_its_checks,
    agrees_with_the_simulator,
    a_sweep_of_each_field_equals_the_model_built_by_hand,
    every_measure_of_a_sweep_equals_the_solutions,
    opens_on_its_page_and_survives_the_sidebar,
]
