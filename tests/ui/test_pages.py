import base64
import re
import zlib

import numpy as np
import pytest
from streamlit.runtime.scriptrunner import StopException

import engine
from engine.service.base import Service
from engine.studies import curves
from tests import bad_input
from tests.ui.conftest import metrics, slide_load
from ui.components import text
from ui.state import model_io


def headlines(app):
    return {metric.label: metric.value for metric in metrics(app)}


def plain(markdown):
    return re.sub(r"\\(.)", r"\1", markdown).replace("\u2060", "")


@pytest.mark.parametrize("page", ["queue_page", "tails"])
def test_every_law_shows_at_both_ends_of_the_slider(run, page):
    app = run(page, engine.example("mmpp2"))
    for index, tag in enumerate(Service.choices()):
        app.selectbox(key="service.type").set_value(tag)
        slide_load(app, (0.001, 0.999)[index % 2])
        assert not (app.exception or app.error or app.warning), tag
        assert app.session_state.model.service.tag == tag


def test_an_examples_parameters_can_be_changed_and_opened_as_matrices(run):
    app = run(model=engine.example("ring"))
    app.number_input(key="arrivals.ring.phases").set_value(3).run()
    assert app.session_state.model == engine.Queue(engine.Ring(3, 1, 2), engine.Exponential(0.5))
    app.sidebar.button[0].click().run()
    assert app.session_state.model.arrivals == engine.BMAP(engine.Ring(3, 1, 2).D)


def test_an_edit_keeps_a_load_finer_than_the_slider(run):
    app = run(model=engine.example("mm1").replace(load=0.99995))
    app.text_input(key="arrivals.poisson.rate").set_value("2").run()
    assert headlines(app)["Mean number in system"] == "19,999"


def test_what_was_typed_survives_a_look_at_another_type(run):
    app = run(model=engine.example("mmpp2"))
    app.text_area(key="arrivals.mmpp.Q").set_value("-1 1; 2 oops").run()
    assert "Q: row 2, column 2 is 'oops'" in plain(app.sidebar.error[0].value)
    app.selectbox(key="arrivals.type").set_value("poisson").run()
    app.selectbox(key="arrivals.type").set_value("mmpp").run()
    assert app.text_area(key="arrivals.mmpp.Q").value == "-1 1; 2 oops"


def test_corrected_rounding_is_reported(run):
    app = run(model=engine.example("mmpp2"))
    app.text_area(key="arrivals.mmpp.Q").set_value("-0.10001 0.1; 0.4 -0.4").run()
    assert "corrected on the diagonal" in app.info[0].value


@pytest.mark.parametrize(
    "case",
    ["unstable load", "negative rate", "row sum", "closed classes", "NaN", "not square", "no arrivals", "broken JSON"],
)
def test_a_bad_model_in_a_link_gets_its_message(run, case):
    source, message = bad_input.CASES[case]
    app = run(model="1." + base64.urlsafe_b64encode(zlib.compress(source.encode())).decode())
    assert re.search(message, plain(app.error[0].value))


def test_the_tails_page_answers_both_ways(run):
    app = run("tails", engine.example("mm1"))
    app.number_input(key="tails.n").set_value(2)
    app.text_input(key="tails.risk").set_value("1%").run()
    assert headlines(app)["P(more than 2 in the system)"] == "0.512"
    assert headlines(app)["Customers in the system"] == "20"
    assert headlines(app)["Wait"] == f"{4 * np.log(80):.4g}"
    app.text_input(key="tails.risk").set_value("often").run()
    assert "one probability" in app.error[0].value


def test_thinning_keeps_the_steps_that_batches_leave():
    found = engine.solve(engine.example("model1")).at_departures
    curve = curves.count_curve(found, 3000, tail=False)
    assert len(curve.x) < 1604
    assert {0, 9, 99, 100, 3000} <= set(curve.x)


def test_a_curve_stops_where_its_digits_do():
    found = engine.solve(engine.Queue(engine.Poisson(1), engine.Lognormal(0.2), 0.3)).at_any_time
    end = curves.plot_range(found, 1e-100)
    assert 10 < end < 100
    assert np.isnan(curves.count_curve(found, 200, tail=True).y[100:]).all()


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (0, "0"),
        (0.012341, "0.01234"),
        (9999.7, "10,000"),
        (133065.2, "133,065"),
        (1e-9, "10⁻⁹"),
        (2.5e12, "2.5 × 10¹²"),
    ],
)
def test_numbers_read_well(value, shown):
    assert text.number(value) == shown


def test_a_caption_is_spoken_without_its_markup_but_with_the_users_text():
    typed = r"a*b_c\d: www.e"
    assert text.plain(f"**Bold,** *slanted*, {text.literal(typed)}") == f"Bold, slanted, {typed}"


def test_a_model_that_would_take_minutes_waits_to_be_asked(run, monkeypatch):
    monkeypatch.setattr("ui.server.work.LONG", 0)
    app = run(model=engine.example("mm1"))
    assert ("may take about" in app.main.info[0].value, len(metrics(app))) == (True, 0)
    app.main.button[0].click().run()
    assert metrics(app)


def test_a_mean_that_has_lost_its_digits_to_underflow_is_shown_as_a_bound(run):
    app = run(model=engine.Queue(engine.Poisson(1), engine.Exponential(), 0.01, servers=200))
    assert headlines(app)["Mean wait"] == "< 10⁻³⁰⁰"


def test_a_first_run_that_was_stopped_halfway_still_opens_its_link(run, monkeypatch):
    model, unpack = engine.example("mm1"), model_io.unpack_link

    def stopped(_):
        monkeypatch.setattr(model_io, "unpack_link", unpack)
        raise StopException

    monkeypatch.setattr(model_io, "unpack_link", stopped)
    assert run(model=model).run().session_state.model == model
