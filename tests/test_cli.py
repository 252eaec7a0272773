import io
import json
import re
import time

import pytest

import engine
from engine.cli import main
from engine.gallery import EXAMPLES
from tests import bad_input


@pytest.fixture
def mm1(tmp_path):
    engine.save(engine.example("mm1"), tmp_path / "mm1.json")
    return str(tmp_path / "mm1.json")


def test_solve_prints_a_summary(mm1, capsys):
    assert main(["solve", mm1, "--levels", "0,2", "--times", "0"]) == 0
    text = capsys.readouterr().out
    assert re.search(r"mean number in the system +4\n", text)
    assert re.search(r"\n2 +0.128 +0.128 +0.512 +0.512\n", text)
    assert "9 of 9 checks passed" in text


def test_work_that_outlasts_its_forecast_says_so_without_a_terminal(mm1, capsys, monkeypatch):
    def silent_and_slow(model, method):
        time.sleep(0.5)
        return engine.solve(model)

    monkeypatch.setattr("engine.cli.terminal._SILENCE", 0.01)
    monkeypatch.setattr("engine.cli.solve", silent_and_slow)
    assert main(["solve", mm1]) == 0
    assert capsys.readouterr().err == "Still working. Ctrl+C stops it.\n"


def test_solve_prints_json(mm1, capsys):
    assert main(["solve", mm1, "--json", "--levels", "1"]) == 0
    assert json.loads(capsys.readouterr().out)["q"] == pytest.approx([0.16])


def test_an_example_can_be_piped_to_solve(capsys, monkeypatch):
    assert main(["example", "heavy-tail"]) == 0
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(capsys.readouterr().out.encode())))
    assert main(["solve", "-"]) == 0
    assert "Warning: The service law is heavy-tailed" in capsys.readouterr().out


def test_example_lists_the_gallery(capsys):
    assert main(["example"]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == list(EXAMPLES)


def refusal(words, capsys):
    assert main(words) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    return err


@pytest.mark.parametrize("command", ["solve", "app"])
@pytest.mark.parametrize("case", bad_input.CASES)
def test_a_bad_file_gets_one_message_and_status_2(case, command, tmp_path, capsys):
    text, message = bad_input.CASES[case]
    (tmp_path / "bad.json").write_text(text)
    assert re.search(message, refusal([command, str(tmp_path / "bad.json")], capsys))


def test_bad_arguments_get_one_message_and_status_2(mm1, capsys):
    assert "--levels: 'a' is not a number" in refusal(["solve", mm1, "--levels", "a"], capsys)
    assert "levels: must be whole numbers" in refusal(["solve", mm1, "--levels", "0.5"], capsys)
    assert 'Did you mean "model1"' in refusal(["example", "modle1"], capsys)
    assert "not a port" in refusal(["--port", "70000"], capsys)
    assert "invalid choice" in refusal(["slove"], capsys)


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("finite-buffer", "fraction lost"),
        ("call-centre", "20 servers"),
        ("semi-markov", "-0.5262400737"),
        ("mg1-periodic", "-0.5 + 0.8660254038i"),
        ("qbd", "the bound on |det R| is infinite"),
        ("random-walk", "probability"),
    ],
)
def test_every_kind_of_model_has_a_summary_and_json(name, line, tmp_path, capsys):
    engine.save(engine.example(name), tmp_path / "model.json")
    words = ["solve", str(tmp_path / "model.json"), "--levels", "0,3", "--times", "1"]
    assert main(words) == 0
    assert line in capsys.readouterr().out
    assert main([*words, "--json"]) == 0
    assert max(json.loads(capsys.readouterr().out)["checks"].values()) < 1e-11


def test_a_method_can_be_forced_and_a_wrong_one_lists_those_that_apply(tmp_path, capsys):
    path = str(tmp_path / "mm1.json")
    engine.save(engine.example("mm1"), path)
    assert main(["solve", path, "--json", "--method", "phase-type"]) == 0
    assert "logarithmic reduction" in json.loads(capsys.readouterr().out)["method"]
    assert main(["solve", path, "--method", "timeout"]) == 2
    assert "single-server, recursion, inversion, phase-type, renewal, simulation" in capsys.readouterr().err
