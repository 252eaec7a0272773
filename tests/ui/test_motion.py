"""What the view of the queue in motion sends to the browser, and what it says."""

import base64
import json
import zlib

import numpy as np
import pytest

import engine
from engine import BMAP, MMPP, Deterministic, Exponential, Lognormal, Poisson, Queue, Renewal
from engine.core import Answer, Effort
from engine.queues import record
from engine.routes import solution_with_effort
from tests.ui.conftest import captions, charts, figures
from ui.views.queue.motion import histogram, repeats, tape

HOURS = MMPP([[-1e-4, 1e-4], [2e-4, -2e-4]], [0, 30])


def show(run, model, **settings):
    session = {f"motion.{name}": value for name, value in settings.items()}
    return run(model=model, **{"queue.view": "Motion"}, **session)


def player(app):
    [data] = [data for data in charts(app) if data["kind"] == "Motion"]
    return data


def test_a_tape_holds_the_start_of_the_recording():
    model = Queue(Poisson(400), Exponential(), 0.95, servers=500)
    packed = tape.of(model, 1)
    run = record(model, 80_000, 1)
    planes = np.frombuffer(zlib.decompress(base64.b64decode(packed.packed)), np.uint8).reshape(17, packed.entries)
    ticks, kinds, amounts, servers = (256 ** np.arange(len(part)) @ part for part in np.split(planes, [8, 9, 13]))
    assert len(packed.packed) <= tape.MOST_CHARACTERS
    assert abs(packed.tick * np.cumsum(ticks) - run.times[: packed.entries]).max() <= packed.tick
    assert np.array_equal([kinds % 128, amounts, servers], np.array(run[1:4])[:, : packed.entries])
    assert run.times[packed.entries] > run.times[packed.entries - 1]


def test_poisson_arrivals_of_the_same_rate_run_beside_bursts(run):
    model = engine.example("mmpp2")
    data = player(show(run, model, poisson=True))
    bursty, poisson = data["lanes"]
    assert len(json.dumps(data)) < 1.02e6
    assert bursty["arrivals"]["rates"] == [0.5, 4]
    assert poisson["arrivals"]["rates"] == pytest.approx([1.2])
    assert bursty["law"]["mean"] == pytest.approx(engine.solve(model).at_any_time.mean())
    assert poisson["law"]["shares"][:3] == pytest.approx([0.3, 0.21, 0.147])
    assert sum(bursty["law"]["shares"]) == pytest.approx(1)


def test_phases_of_one_rate_are_poisson_arrivals(run):
    app = show(run, Queue(MMPP([[-1, 1], [2, -2]], [3, 3]), Exponential(), 0.5), poisson=True)
    [lane] = player(app)["lanes"]
    assert lane["arrivals"]["name"] == "Poisson"
    assert not lane["law"]["meanInterval"]


def test_a_simulated_queue_is_not_called_exact_and_its_mean_has_an_interval(run):
    app = show(run, Queue(Renewal(Deterministic(1)), Lognormal(0.5), 0.5, servers=2), repeated=True, length=100)
    law = player(app)["lanes"][0]["law"]
    assert not law["isExact"]
    assert any(f"(95% interval {law['meanInterval']})" in words.value for words in app.markdown)
    for figure in figures(app):
        band = figure["data"][-1]["y"]
        assert min(band) < law["mean"] < max(band)
        assert [float(end) for end in law["meanInterval"].split("–")] == pytest.approx([min(band), max(band)], rel=5e-3)
    assert any("estimate of a much longer simulation" in caption for caption in captions(app))
    assert any("long simulation's estimate" in words.value for words in app.markdown)


@pytest.mark.parametrize("model", [Queue(Poisson(1), Exponential(), 0.999), Queue(HOURS, Exponential(), 0.2)])
def test_a_run_that_is_too_short_to_settle_says_so(run, model):
    assert any("still be far from the line" in caption for caption in captions(show(run, model)))


def test_a_batch_that_is_larger_than_a_run_is_explained(run, monkeypatch):
    monkeypatch.setattr(tape, "_CUSTOMERS", 50)
    app = show(run, Queue(BMAP({0: [[-1]], 60: [[1]]}), Exponential(), 0.5))
    assert "nothing to play" in app.info[0].value


def test_twenty_short_runs_scatter_and_another_run_changes_them(run):
    app = show(run, engine.example("mm1"), repeated=True, length=7)  # a link may hold a length that is not offered
    dots, exact = figures(app)[1]["data"]
    first_tape = player(app)["lanes"][0]["tape"]
    assert len(dots["y"]) == 20
    assert min(dots["y"]) < exact["y"][0] == pytest.approx(4)
    assert max(dots["y"]) > 4
    assert any("runs of 1,000 customers" in words.value for words in app.markdown)
    app.button("another").click().run()
    assert figures(app)[1]["data"][0]["y"] != dots["y"]
    assert player(app)["lanes"][0]["tape"] != first_tape


def test_the_sentence_tells_of_bias_and_of_an_infinite_mean():
    ends = np.linspace(1, 2, 20)
    assert "20 are too low" in repeats.what_one_sees(ends, 100, Answer(3), "exact mean")
    assert "off by more than 50%" in repeats.what_one_sees(ends, 100, Answer(3), "exact mean")
    assert "never settle" in repeats.what_one_sees(ends, 100, Answer(np.inf), "exact mean")


def test_a_run_inside_the_interval_of_the_long_simulation_is_not_called_too_low():
    sentence = repeats.what_one_sees(np.linspace(1, 2, 20), 100, Answer(2.1, 0.7, interval=(1.4, 2.8)), "estimate")
    assert "**2.1** (95% interval 1.4–2.8)" in sentence
    assert "too low" not in sentence


def test_a_mean_that_the_long_simulation_cannot_tell_is_not_shown():
    model = engine.Queue(engine.Poisson(1), engine.Lognormal(4), 0.9999, servers=2)
    solution = solution_with_effort(model, Effort.ROUGH)
    assert histogram.of(solution)["mean"] is None
