"""What a page shows before its answer is complete, and the scripts that the first page loads early."""

import gzip

import pytest

import engine
from engine.core import once_slow, report, watching
from ui.components import plotly_script
from ui.server import work

from .conftest import captions, charts


def test_a_slow_stretch_of_work_is_noticed_once():
    events = []
    with watching(lambda stage, _: events.append(stage)), once_slow(-1, lambda: report("standing in", 0)):
        report("first", 0)
        report("second", 0)
    assert events == ["standing in", "first", "second"]


@pytest.mark.parametrize(("page", "name"), [("tails", "model1"), ("through_time", "mm1"), ("durand_kerner", "mmpp2")])
def test_a_provisional_figure_says_so_and_is_gone_at_the_end(run, monkeypatch, page, name):
    drawn = []
    meanwhile = work.meanwhile

    def slow(draw):
        return meanwhile(lambda: drawn.append(draw()))

    lines = []
    monkeypatch.setattr(work, "_SLOW", -1)
    monkeypatch.setattr(work, "meanwhile", slow)
    monkeypatch.setattr("ui.components.layout.figure_caption", lambda _, words: lines.append(words))
    app = run(page, engine.example(name).replace(load=0.4321))
    assert drawn
    assert sum(line.startswith("**Provisional.**") for line in lines) == len(drawn)
    assert not {"so-far", "before-plan", "before-run"} & {data.get("name") for data in charts(app)}
    assert not [line for line in captions(app) if "Provisional" in line]


def test_plotly_is_set_up_with_only_the_traces_that_are_used():
    assert b"sqWanted" in plotly_script.script()
    assert b"this, (function () {" in plotly_script.script()
    assert gzip.decompress(plotly_script.compressed()) == plotly_script.script()
