"""`spectralq fit` shows what it understood, and names the option that settles a doubt."""

import pytest

import engine
from engine.cli import main

from .test_traces import DATES, SIZES, calls, lines


def test_a_doubt_names_its_option_and_a_check_fits_nothing(tmp_path, capsys):
    (path := tmp_path / "log").write_text(lines("%d/%m/%Y %X\x1b[2J", DATES.shift(-9, "D")))
    assert main(["fit", str(path)]) == 2
    assert "choose day-first or month-first, with the option --dates" in capsys.readouterr().err
    assert main(["fit", str(path), "--dates", "day-first", "--check"]) == 0
    written, told = capsys.readouterr()
    assert not written and "\x1b" not in told
    assert all(words in told for words in ("2026-03-03 20:", " an hour", "Left out", "--ties"))


def test_durations_are_kept_with_their_unit_and_get_enough_servers(tmp_path):
    (path := tmp_path / "log").write_text(calls(talk_ms=1000 * SIZES))
    assert main(["fit", str(path), "--durations", "3", "--order", "1", "-o", str(tmp_path / "model.json")]) == 0
    model = engine.load(tmp_path / "model.json")
    assert (model.time_unit, model.servers, model.load) == ("s", 3, None)  # 1.803 are busy, so 2 are at load 0.901
    assert model.service.mean == pytest.approx(SIZES.mean())
