"""What was released keeps working: files, links, numbers, sweeps, signatures and flags.

The data beside this file was written by the first release of format 1, commit e34847c. What a later release added is in
the folder named after its commit, and its model files are in format-1 with the others. None is ever regenerated.
"""

import inspect
import json
import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import engine
from engine.cli import main
from engine.formats import link, scenarios
from engine.gallery import EXAMPLES
from engine.routes import solve_quietly

HERE = Path(__file__).parent


def recorded(name):
    """The entries that all the releases have under this name, as pairs of a key and a value."""
    return [entry for path in sorted(HERE.rglob(f"{name}.json")) for entry in json.loads(path.read_bytes()).items()]


MODELS, SWEEPS = dict(recorded("models")), dict(recorded("sweeps"))
SIGNATURES = [(name, arguments) for name, arguments in recorded("interface") if " " not in name]
COMMANDS = [(name, flags) for name, flags in recorded("interface") if " " in name]


def file_of(name):
    return HERE / "format-1" / f"{name}.json"


@pytest.mark.parametrize("name", MODELS)
def test_the_file_and_the_link_open_whole(name):
    model = engine.load(file_of(name))
    assert json.loads(engine.dumps(model)) == json.loads(file_of(name).read_text(encoding="utf-8"))
    assert link.unpack(MODELS[name]["link"]) == model


@pytest.mark.parametrize("name", [name for name in MODELS if not name.startswith(("arrivals-", "service-"))])
def test_the_gallery_keeps_its_models(name):
    """A fluid's rates are computed, so their last digit may depend on the processor."""

    def rounded(model):
        return json.loads(engine.dumps(model), parse_float=lambda text: pytest.approx(float(text), rel=1e-12))

    assert rounded(EXAMPLES[name].model) == json.loads(file_of(name).read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", MODELS)
def test_the_numbers_stay(name):
    """A simulated solution has only its keys on record."""
    released = MODELS[name]
    found = solve_quietly(engine.load(file_of(name))).to_dict([0, 1, 7], [0.5, 3])
    assert set(released["keys"]) <= set(found)
    assert set(released["checks"]) <= set(found["checks"])
    for key, value in released["numbers"].items():
        if value is None:  # a result that was absent may since have been computed
            assert found[key] is None or key in ("wait_tail", "zeros_z", "zeros_alpha"), key
        else:
            assert_allclose(found[key], value, rtol=1e-9, atol=1e-12 * np.abs(value).max(initial=0), err_msg=key)


@pytest.mark.parametrize("name", [name for name in MODELS if "parameters" in MODELS[name]])
def test_the_same_parameters_can_be_swept(name, capsys):
    assert main(["sweep", str(file_of(name))]) == 0
    assert set(MODELS[name]["parameters"]) <= set(re.findall(r"^  (\S+) \(now", capsys.readouterr().out, re.MULTILINE))


@pytest.mark.parametrize("question", SWEEPS)
def test_sweeps_give_the_same_rows(question):
    (name, parameter, value, hold), released = question.split(), SWEEPS[question]
    grid = {parameter: [float(value)]}
    (row,) = engine.sweep(engine.load(file_of(name)), grid, list(released), hold=None if hold == "None" else hold)
    known = {key: value for key, value in released.items() if value is not None or not key.startswith("wait_")}
    assert_allclose([row[key] for key in known], np.array(list(known.values()), float), rtol=1e-8)


def test_a_sizing_unpacks_into_five_entries():
    value, tried, missed, note, poisson = engine.size(engine.example("mm1"), "capacity", "loss", 1e-9)
    assert (value, missed, note, poisson.value) == (86, 85, "", 86)
    assert tried[value] <= 1e-9 < tried[missed]


def test_scenarios_open_from_their_file_and_their_link():
    from_file = scenarios.scenarios_from_dict(json.loads((HERE / "scenarios.json").read_text(encoding="utf-8")))
    from_link = scenarios.scenarios_from_dict(
        link.unpack_data((HERE / "scenarios.link").read_text(encoding="utf-8").strip())
    )
    assert from_file == from_link == [engine.example("mm1"), engine.example("finite-buffer")]


@pytest.mark.parametrize(("name", "released"), SIGNATURES, ids=[name for name, _ in SIGNATURES])
def test_public_names_keep_their_arguments(name, released):
    package, _, own_name = name.rpartition(".")
    module = import_module(f"engine.{package}".rstrip("."))
    public = getattr(module, own_name)
    assert own_name in getattr(module, "__all__", [own_name])
    if released is not None:
        now = [
            [one.name, one.kind.name, None if one.default is one.empty else repr(one.default)]
            for one in inspect.signature(public).parameters.values()
        ]
        assert [one for one in now if one in released or one[2] is None] == released
        positional = [one for one in released if one[1] != "KEYWORD_ONLY"]
        assert now[: len(positional)] == positional


@pytest.mark.parametrize(("command", "flags"), COMMANDS, ids=[name for name, _ in COMMANDS])
def test_commands_keep_their_flags(command, flags, capsys):
    with pytest.raises(SystemExit):
        main([command.split()[1], "--help"])
    assert set(flags) <= set(re.findall(r"--?[a-z][-a-z]*", capsys.readouterr().out))


def test_the_size_command_keeps_its_keys(capsys):
    assert main(["size", str(file_of("mm1")), "--measure", "mean_wait", "--target", "1", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    released = "parameter value missed note exact time_unit measure target utilisation erlang growth_absorbed tried"
    assert {*released.split(), "sentences"} <= set(found)
    assert (found["value"], found["missed"], found["erlang"]) == (2, 1, 2)
