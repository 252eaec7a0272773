"""The frames that the server makes while the slider is dragged."""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import pytest

import engine
from engine.core import report
from ui.server import preview, work

from .conftest import charts, metrics, own_markup, slide, slide_load, sliders, words_of


def rounded(data):
    return json.loads(json.dumps(data), parse_float=lambda text: f"{float(text):.6g}")


def frame_of(app, value, slider="queue"):
    return json.loads(app.session_state["live_previews"][slider].frame(value))


def texts_of(frame):
    return {name: words_of(ElementTree.fromstring(f"<p>{html}</p>")) for name, html in frame["texts"].items()}


def settled_texts(app):
    return {place.get("data-live"): words_of(place) for place in own_markup(app, ".//*[@data-live]")}


@pytest.mark.parametrize(
    ("page", "name"),
    [("queue_page", "mmpp2"), ("queue_page", "call-centre"), ("queue_page", "finite-buffer"), ("tails", "md1")],
)
def test_a_frame_is_what_the_page_then_shows(run, page, name):
    app = run(page, engine.example(name))
    frame = frame_of(app, 0.612)
    slide_load(app, 0.612)
    shown = {data["name"]: data["figure"] for data in charts(app) if "figure" in data}
    assert frame["figures"]
    assert rounded(frame["figures"]) == rounded({name: shown[name] for name in frame["figures"]})
    previewed = texts_of(frame)
    settled = settled_texts(app)
    mean = next(box for box in app.text_input if box.label == "Mean service time")
    assert previewed.pop("mean") == f"{mean.label} {mean.placeholder}"
    assert previewed.items() <= settled.items()
    assert metrics(app)
    unchanging = {f"caption:{name}" for name in shown if page == "queue_page"}
    assert settled.keys() - previewed.keys() == unchanging


def test_only_the_zeros_follow_if_the_whole_frame_is_slow(run, monkeypatch):
    app = run(model=engine.example("mmpp2"))
    monkeypatch.setattr(preview, "_LONGEST_FRAME", -1)
    frame = frame_of(app, 0.333)
    assert (list(frame["figures"]), set(frame["texts"])) == (["z", "alpha"], {"about", "service", "mean"})


def test_a_release_stops_the_frame_before_it():
    def draw(model, solve):
        if model.load == 0.3:
            releases.append(pool.submit(live.frame, 0.4, released=True))
            for _ in range(1000):
                time.sleep(0.01)
                report("Drawing", 0.5)
        return preview.Frame({})

    releases = []
    live = preview.LoadPreview(engine.example("mm1"), draw, None)
    with ThreadPoolExecutor() as pool, pytest.raises(preview.OvertakenError):
        live.frame(0.3)
    assert json.loads(releases[0].result())["figures"] == {}


def test_equal_models_share_their_frames_but_not_their_names_or_settings(run, monkeypatch):
    model = engine.example("mmpp2").replace(load=0.37)
    first, second = (run("tails", model.replace(name=name)) for name in ("First", "Second"))
    as_masses = run("tails", model, **{"tails.shown": "Mass"})
    frame = frame_of(first, 0.421)
    assert frame_of(as_masses, 0.421)["figures"] != frame["figures"]
    monkeypatch.setattr(preview.scheduler, "in_spare_time", pytest.fail)
    shared = frame_of(second, 0.421)
    assert shared["figures"] == frame["figures"]
    assert texts_of(shared)["about"].startswith("Second")


@pytest.mark.parametrize("page", ["queue_page", "tails"])
def test_a_simulated_queue_follows_the_slider_roughly_and_says_so(run, page, monkeypatch):
    monkeypatch.setattr(preview, "_LONGEST_FRAME", 60)
    app = run(page, engine.Queue(engine.Poisson(1), engine.Lognormal(1), 0.6, servers=2))
    assert not [box for box in app.info if "Provisional" in box.value]
    frame = frame_of(app, 0.7)
    texts = texts_of(frame)
    assert frame["figures"]
    assert texts["about"].startswith("Rough, from a short run.")
    marks = [words for words in texts.values() if "simulated:" in words and "waits with" not in words]
    assert marks
    assert all(mark.startswith("rough, ") for mark in marks)


def test_a_simulated_queue_is_first_shown_as_provisional(run, monkeypatch):
    monkeypatch.setattr(work.st, "rerun", lambda: None)
    app = run(model=engine.Queue(engine.Poisson(1), engine.Lognormal(1), 0.61, servers=2))
    notice, note = (box.value for box in app.info[:2])
    assert notice.startswith("**Provisional.**")
    assert note.startswith("The numbers are simulated")
    assert all(number.value.startswith("≈") for number in metrics(app))


def test_there_is_no_preview_where_the_slider_would_change_the_shape_of_the_law(run):
    app = run(model=engine.Queue(engine.Poisson(1), engine.Gamma(2), 0.5))
    assert "Preview" in [data["kind"] for data in charts(app)]
    next(box for box in app.text_input if box.label == "Its time").set_value("2").run()
    assert "Preview" not in [data["kind"] for data in charts(app)]


SINGLE_SERVER = "a__b = 0 from -1 to 2\nstate n in 0..\nn -> n + 1 at 1 + a__b\nn -> n - 1 at 2\n"


@pytest.mark.parametrize(
    ("rules", "value"),
    [(engine.example("machine-repair"), 3), (engine.Rules(SINGLE_SERVER), -0.5)],
    ids=["finite", "repeating"],
)
def test_a_frame_of_rules_is_all_that_the_page_then_shows(run, rules, value):
    app = run("chains", rules)
    slider = sliders(app)[0]
    frame = frame_of(app, value, slider["name"])
    slide(app, slider, value)
    shown = {data["name"]: data["figure"] for data in charts(app) if "figure" in data}
    (diagram,) = (data for data in charts(app) if data["kind"] == "Diagram")
    assert frame["figures"].pop("diagram").items() <= diagram.items()
    assert rounded(frame["figures"]) == rounded(shown)
    assert texts_of(frame) == settled_texts(app)


def test_a_frame_of_unstable_rules_says_so_and_has_no_numbers(run):
    app = run("chains", engine.Rules(SINGLE_SERVER))
    frame = frame_of(app, 1.5, sliders(app)[0]["name"])
    assert (frame["figures"], set(frame["texts"])) == ({}, {"about", "caption:structure"})
    assert texts_of(frame)["caption:structure"].startswith("The chain is unstable")


def test_nothing_follows_the_slider_of_slow_rules(run, monkeypatch):
    app = run("chains")
    monkeypatch.setattr(preview, "forecast", lambda model: 10)
    frame = frame_of(app, 3, sliders(app)[0]["name"])
    assert (frame["figures"], set(frame["texts"])) == ({}, {"about"})


def test_two_cards_with_one_label_are_not_given_the_same_number(run):
    app = run("chains", engine.Rules(SINGLE_SERVER + "measure Drift = n"))
    texts = frame_of(app, 0.5, sliders(app)[0]["name"])["texts"]
    assert "value:Mean of n" in texts and "value:Drift" not in texts
