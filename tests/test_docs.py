"""The manual's shell and JSON examples, and its links. Its Python examples run as doctests."""

import re
import shlex
from contextlib import redirect_stdout

import numpy as np
import pytest

import engine
from engine import cli
from tests.server import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def commands(page):
    script = "".join(blocks(page, "sh")).replace("\\\n", "")
    lines = (shlex.split(line, comments=True) for line in script.splitlines())
    return [words[1:] for words in lines if words[0] == "spectralq"]


@pytest.mark.parametrize("page", [*filter(commands, PAGES)], ids=lambda page: page.name)
def test_the_commands_succeed(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cli, "_app", lambda options: 0)  # the server has its own tests
    engine.save(engine.example("mmpp2"), "model.json")
    stamps = 1_790_000_000 + np.random.default_rng(0).exponential(size=300).cumsum()
    np.savetxt("packets.csv", stamps - stamps[0])
    np.savetxt("requests.log.gz", np.column_stack([stamps, np.full(300, 0.2)]), "%.3f", header="time took")
    for words in commands(page):
        words, file = (words[:-2], words[-1]) if ">" in words else (words, "output")
        with (tmp_path / file).open("w", encoding="utf-8") as output, redirect_stdout(output):
            assert cli.main(words) == 0, words


def test_the_model_files_solve():
    files = [block for page in PAGES for block in blocks(page, "json")]
    assert files
    assert all(not engine.solve(engine.loads(file)).warnings for file in files)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8").lower(), re.MULTILINE)
            assert anchor.replace("-", " ") in headings


def test_every_public_name_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [name for name in engine.__all__ + engine.roots.__all__ if not re.search(rf"[`.]{name}\b", manual)] == []
