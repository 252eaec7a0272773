"""The frames that the server makes while the slider is dragged."""

import json
from xml.etree import ElementTree

import pytest

import engine
from engine.core import report
from ui.server import preview

from .conftest import charts, metrics, own_markup, slide_load, words_of


def rounded(data):
    return json.loads(json.dumps(data), parse_float=lambda text: f"{float(text):.6g}")


def frame_of(app, load):
    return json.loads(app.session_state["live_preview"].frame(load))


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
    previewed = {name: words_of(ElementTree.fromstring(f"<p>{html}</p>")) for name, html in frame["texts"].items()}
    settled = {place.get("data-live"): words_of(place) for place in own_markup(app, ".//*[@data-live]")}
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
            live.frame(0.4, released=True)
            report("Drawing", 0.5)
        return preview.Frame({})

    live = preview.LivePreview(engine.example("mm1"), draw, None)
    with pytest.raises(preview.OvertakenError):
        live.frame(0.3)


def test_there_is_no_preview_where_the_slider_would_change_the_shape_of_the_law(run):
    app = run(model=engine.Queue(engine.Poisson(1), engine.Gamma(2), 0.5))
    assert "Preview" in [data["kind"] for data in charts(app)]
    next(box for box in app.text_input if box.label == "Its time").set_value("2").run()
    assert "Preview" not in [data["kind"] for data in charts(app)]
