"""Every public function and class explains itself, with an example that runs when it is pasted."""

import doctest
import inspect
import re

import pytest

import engine
from engine import roots

PUBLIC = {name: getattr(module, name) for module in (engine, roots) for name in module.__all__ if name != "roots"}
RESULTS = {"Run", "Outcome", "SolverError", "AccuracyWarning"}  # users do not construct these


def sections(thing):
    parts = re.split(r"^(\w[\w ]*)\n-+$", inspect.getdoc(thing), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


@pytest.mark.parametrize("name", [name for name in PUBLIC if name not in RESULTS])
def test_every_parameter_and_the_result_are_described(name):
    found = sections(PUBLIC[name])
    described = {word for line in found["Parameters"].splitlines() for word in re.findall(r"\w+", line.split(":")[0])}
    assert set(inspect.signature(PUBLIC[name]).parameters) <= described
    assert found.keys() & {"Returns", "Attributes"}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs_with_nothing_imported_for_it(name):
    example = doctest.DocTestParser().get_doctest(sections(PUBLIC[name])["Examples"], {}, name, None, None)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted
    assert not outcome.failed


def test_the_help_of_sweep_lists_every_measure_and_derived_parameter():
    models = engine.example("mmpp2"), engine.example("on-off-fluid")
    names = {name for model in models for name in (*model.measures, *model.derived_parameters())}
    assert [name for name in names if f"``{name}" not in engine.sweep.__doc__] == []


@pytest.mark.parametrize(
    "name", ["mm1", "finite-buffer", "call-centre", "mg1-type", "qbd", "random-walk", "noisy-fluid", "three-tiers"]
)
def test_the_help_of_a_solution_lists_its_attributes(name):
    assert "checks" in sections(type(engine.solve(engine.example(name))))["Attributes"]


def test_a_solution_shows_its_numbers_and_escapes_its_text():
    solution = engine.solve(engine.Queue(engine.MMPP([[-1, 1.00001], [1, -1]], [1, 1]), engine.Exponential(), 0.8))
    assert re.search(r"^Mean wait +3.2$", repr(solution), re.MULTILINE)
    assert "<th>Mean wait</th><td>3.2</td>" in solution._repr_html_()
    assert "Newton&#x27;s" in solution._repr_html_()
    assert "corrected" in repr(solution)
