"""A saved web page holds what the dashboard shows, at each place of its slider."""

import base64
import dataclasses
import gzip
import json
import re
import tomllib
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

import engine
from engine.core import watching
from engine.laboratory import QueueProblem, SimultaneousPlan
from tests.server import ROOT
from tests.ui.conftest import Metric, charts, metrics, words_of
from ui.components import web_page
from ui.components.web_page import document, loads, offering
from ui.server.preview import Frame
from ui.views.laboratory import advice, saved_run

BURSTY = engine.example("mmpp2")
MM1 = engine.Queue(engine.Poisson(1), engine.Exponential(), 0.7)
NAME = '</script><img src=x onerror="alert(1)"> *$a* $name <!--'


class File(HTMLParser):
    """The elements of a saved page, its words, and what its script reads."""

    def __init__(self, file):
        super().__init__()
        self.size = len(file)
        self.html = file.decode()
        self.tags = []
        self.words = ""
        self.feed(self.html)
        packed = re.search('id="content">(.*?)<', self.html)[1]
        content = json.loads(gzip.decompress(base64.b64decode(packed)))
        self.frames = {frame["position"]: frame for frame in content["frames"]}
        self.opening = content["frames"][content["opening"]]
        self.panels = content["panels"]
        self.parts = content["parts"]

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        if not self.cdata_elem or self.cdata_elem == "title":
            self.words += data

    def traces(self, panel):
        return [json.loads(self.parts[index]) for index in panel["figure"]["data"]]


def numbers(frame):
    cards = ElementTree.fromstring(frame["numbers"]).findall(".//*[@class='sq-number']")
    return [Metric(*(words_of(card.find(f".//*[@class='sq-{part}']")) for part in Metric._fields)) for card in cards]


@pytest.fixture(autouse=True)
def few_loads(monkeypatch):
    monkeypatch.setattr(loads, "_STABLE_LOADS", (900, 300))
    monkeypatch.setattr(loads, "_ANY_LOADS", (2000, 300))


@pytest.fixture
def save(monkeypatch):
    """Press the dialog's button, and return the file that is then offered."""
    offered = {}
    monkeypatch.setattr(offering.st, "download_button", lambda label, data, *_, **__: offered.update({label: data}))

    def save(app):
        def button(label):
            return next(button for button in app.button if button.label == label)

        button("Save or share").click().run()
        button("Save or share").click()  # without a browser the whole page runs, which would close the dialog
        button("Save as a web page").click().run()
        assert not app.exception
        (file,) = (data for label, data in offered.items() if label.endswith(".html"))
        assert len(file) <= 3_000_000
        return File(file)

    return save


def assert_same_figures(file, frame, app):
    shown = {data["name"]: data["figure"] for data in charts(app) if "figure" in data}
    assert shown.keys() == {name for name, panel in frame["panels"].items() if panel["figure"]}
    for name, figure in shown.items():
        panel = frame["panels"][name]
        assert panel["title"]
        assert panel["caption"]
        assert json.loads(file.parts[panel["figure"]["layout"]]) == figure["layout"]
        for saved, trace in zip(file.traces(panel), figure["data"], strict=True):
            for axis in "xy":
                np.testing.assert_allclose(np.array(saved[axis], float), np.array(trace[axis], float), rtol=1e-6)


@pytest.mark.parametrize(
    ("page", "name", "settings"),
    [
        ("queue_page", "mmpp2", {"zeros.view": "With poles"}),
        ("queue_page", "impatient-callers", {}),
        ("queue_page", "periodic", {}),
        ("tails", "mmpp2", {"tails.shown": "Mass", "tails.terms": 2, "tails.n": 7}),
        ("tails", "mm1", {"tails.simulate": True, "tails.length": 10**4}),
    ],
)
def test_each_frame_is_the_page_at_its_load(run, save, page, name, settings):
    model = engine.example(name)
    app = run(page, model, **settings)
    file = save(app)
    assert file.opening["position"] == model.rho
    assert len(file.frames) == 3
    assert model.name in file.words
    for frame, shown in (file.opening, app), (file.frames[0.3], run(page, model.replace(load=0.3), **settings)):
        assert [number[1:] for number in numbers(frame)] == [metric[1:] for metric in metrics(shown)]
        assert_same_figures(file, frame, shown)


def test_a_quantile_says_its_probability(run, save):
    file = save(run("tails", MM1, **{"tails.risk": "0.001"}))
    assert numbers(file.frames[0.9])[2][:2] == (
        "Customers in the system, exceeded with probability at most 0.001",
        "65",
    )


def test_simulated_numbers_keep_their_marks(run, save, monkeypatch):
    monkeypatch.setattr(loads, "_STABLE_LOADS", (300,))
    file = save(run("queue_page", engine.Queue(engine.Poisson(1), engine.Lognormal(1, 2), 0.5, servers=2)))
    assert len(file.frames) == 2
    for frame in file.frames.values():
        assert all(number.beneath.startswith("simulated") for number in numbers(frame))
        assert "simulated" in frame["notes"][0]


def test_a_name_stays_text(run, save):
    plain = save(run("queue_page", MM1))
    named = document.thinned(lambda _: web_page.across_loads(MM1.replace(name=NAME), drawing()).page, 1)
    file = File(named.file)
    assert file.tags == plain.tags
    assert file.words.count(NAME) == 2
    assert offering._file_name("queue", f"../{NAME}") == "queue-script-img-src-x-onerror-alert-1-a-name.html"
    assert "Copyright" in file.html.partition('id="plotly"')[0]


def drawing(before=lambda model, solution: None):
    def draw(model, solve):
        solution = solve(model)
        before(model, solution)
        return Frame({}, {"Mean": (f"{solution.mean_wait:.4g}", "")})

    return web_page.Drawing("How many?", draw, lambda *_: ("", ""), {})


def test_a_load_that_fails_is_left_out_and_the_page_says_so():
    def fail(model, _):
        if model.load == 0.9:
            raise engine.SolverError("the <b>iteration</b> did not converge")

    file = File(web_page.across_loads(MM1, drawing(fail)).file)
    assert list(file.frames) == [0.3, 0.7]
    assert "The load 0.9 is left out. The <b>iteration</b> did not converge." in file.words


def test_a_failed_check_is_a_warning_in_its_own_frame():
    def spoil(model, solution):
        if model.load == 0.9:
            name, check = next(iter(solution.checks.items()))
            solution.checks = {name: dataclasses.replace(check, error=1.0)}

    model = MM1.replace(arrivals=engine.Poisson(1.234))  # no other test shares these solutions
    file = File(web_page.across_loads(model, drawing(spoil)).file)
    assert [len(frame["warnings"]) for frame in file.frames.values()] == [0, 0, 1]


def test_a_slow_model_gets_fewer_frames_over_the_whole_range(monkeypatch):
    monkeypatch.undo()
    monkeypatch.setattr(loads, "_SECONDS", 1e-9)
    monkeypatch.setattr(loads, "forecast", lambda model: 1000 if model.load == 0.9 else 0)
    file = File(web_page.across_loads(MM1, drawing()).file)
    assert list(file.frames) == [0.1, 0.3, 0.5, 0.7, 0.8, 0.95]
    assert "The load 0.9 is left out. The work would take too long." in file.words


def test_the_work_reports_its_progress_and_can_be_stopped():
    drawn = []

    def stop(stage, fraction):
        if stage == "Solving at load 0.3":
            raise InterruptedError

    with pytest.raises(InterruptedError), watching(stop):
        web_page.across_loads(MM1, drawing(lambda model, _: drawn.append(model.load)))
    assert drawn == [0.7, 0.9]


def test_frames_that_do_not_fit_are_dropped_but_never_the_first(monkeypatch):
    monkeypatch.undo()
    noise = np.random.default_rng(1).random((2, 20_000))

    def draw(model, solve):
        solve(model)
        return Frame({"noise": {"data": [{"x": noise[0], "y": noise[1] * model.rho}], "layout": {"yaxis": {}}}})

    monkeypatch.setattr(loads, "_STABLE_LOADS", loads._STABLE_LOADS[:11])
    file = File(web_page.across_loads(MM1.replace(load=0.123), drawing()._replace(draw=draw)).file)
    assert file.size <= 3_000_000
    assert {0.123, 0.5, 0.9} <= file.frames.keys()
    assert len(file.frames) < 12


@pytest.mark.parametrize("settings", [{"dk.K": 3}, {"own.active": True, "own.text": "z^3 - 0.5  # </script>"}])
def test_a_run_has_the_steps_of_the_page(run, save, settings):
    app = run("durand_kerner", engine.example("model1"), **settings)
    file = save(app)
    (shown,) = (data["animation"] for data in charts(app) if "animation" in data)
    saved = file.panels["paths"]["animation"]
    for part in "xy":
        np.testing.assert_allclose(saved.pop(part), shown.pop(part), rtol=1e-10)
    assert saved == shown
    assert [number.value for number in numbers(file.opening)] == [metric.value for metric in metrics(app)]
    assert list(file.frames) == shown["positions"]
    assert file.tags.count("script") == 3


def test_500_paths_of_1000_steps_are_thinned_to_fit():
    plan = SimultaneousPlan()
    search = advice.search(QueueProblem(BURSTY, "z").simultaneous, plan)
    rng = np.random.default_rng(2)
    points = rng.normal(size=(1001, 500)) + 1j * rng.normal(size=(1001, 500))
    wild = dataclasses.replace(
        search.run,
        iterates=points,
        points=points[-1],
        reached=np.full(500, -1),
        residuals=abs(points),
        steps=np.full(500, 1000),
        outcomes=(engine.roots.Outcome.OUT_OF_STEPS,) * 500,
        stage_ends=(10, 500),
    )
    saved = saved_run.page(dataclasses.replace(search, run=wild), plan, search.zeros, 1e-9)
    file = File(saved.file)
    steps = list(file.frames)
    assert file.size <= 3_000_000
    assert {0, 1, 10, 500, 1000} <= set(steps)
    assert f"it holds {len(steps) - 1} of the 1,000 steps" in file.words
    animation = file.panels["paths"]["animation"]
    np.testing.assert_allclose(animation["x"], points.real[steps], rtol=1e-10)
    assert [steps[mark] for mark in animation["marks"]] == [10, 500]


def test_rounding_keeps_close_values_apart():
    values = 1 - 1e-9 * np.linspace(0, 1, 100)
    np.testing.assert_allclose(1 - web_page.compact(values, 5), 1 - values, atol=1e-13)


def test_the_colours_are_the_dashboards():
    theme = tomllib.loads((ROOT / ".streamlit/config.toml").read_text(encoding="utf-8"))["theme"]
    light, _, dark = (ROOT / "ui/assets/saved.css").read_text(encoding="utf-8").partition("prefers-color-scheme")
    assert all(colour in light for colour in theme["light"].values())
    assert all(colour in dark for colour in theme["dark"].values())
