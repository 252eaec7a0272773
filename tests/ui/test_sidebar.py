"""The load or the service time, units, percentiles, patience and links, as they are typed in the sidebar."""

import pytest

import engine
from tests.ui.conftest import figures, load_slider, metrics, scenario_table

MM1 = engine.Queue(engine.Poisson(1), engine.Exponential(), 0.8)


def typed(app, **texts):
    for key, text in texts.items():
        app.text_input(key=key.replace("__", ".")).set_value(text).run()
    assert not app.exception
    return app.session_state.model


def test_whichever_of_the_load_and_the_service_time_was_set_last_stays(run):
    app = run(model=MM1)
    model = typed(app, arrivals__poisson__rate="2")
    assert (model.load, model.scaled_service.mean) == (0.8, 0.4)
    assert app.text_input(key="queue.mean").placeholder == "= 0.4"
    model = typed(app, queue__mean="0.25", arrivals__poisson__rate="3")
    assert (model.load, model.rho, load_slider(app)["value"]) == (None, 0.75, 0.75)
    assert (app.text_input(key="queue.load").value, app.text_input(key="queue.load").placeholder) == ("", "= 0.75")
    assert typed(app, queue__load="99.99%", arrivals__poisson__rate="1").load == pytest.approx(0.9999, rel=1e-15)


def test_more_traffic_than_the_servers_can_take_offers_the_fewest_that_cope(run):
    app = run(model=MM1)
    assert typed(app, arrivals__poisson__rate="400/s", queue__mean="35 ms").servers == 1
    assert "keeps 14 servers busy" in app.error[0].value
    app.button(key="servers.page").click().run()
    assert app.session_state.model == engine.Queue(
        engine.Poisson(400), engine.Exponential(0.035), servers=15, time_unit="s"
    )
    assert not app.error
    assert metrics(app)[1].value.endswith(" ms")
    assert figures(app)[0]["layout"]["xaxis"]["title"]["text"] == "Time t (ms)"


def test_a_call_centre_is_typed_and_sized_in_its_own_words(run):
    app = run("arrivals", MM1)
    app.selectbox(key="patience.type").select("exponential").run()
    model = typed(
        app, arrivals__poisson__rate="100 per 30 min", queue__mean="3 min", patience__exponential__mean="2 min"
    )
    assert model == engine.example("impatient-callers").replace(servers=1, name="")
    app.switch_page("../pages/what_if.py").run()
    app.text_input(key="size.abandonment.also").set_value("").run()
    assert "12 servers are needed so that 80" in app.header[0].value
    assert all(share in " ".join(one.value for one in app.markdown) for share in ("82\\.6", "74\\.2"))
    next(button for button in app.button if button.label == "Use it in the model").click().run()
    assert app.session_state.model == model.replace(servers=12)


def test_a_link_is_typed_in_bits_and_bytes(run):
    app = run("arrivals", engine.Queue(engine.OnOffSources(50, 1, 1, 2), engine.Exponential(), 0.5))
    typed(
        app, arrivals__on_off__rate="48 Mbit/s", arrivals__on_off__on_time="10 ms", arrivals__on_off__off_time="20 ms"
    )
    next(button for button in app.button if button.label == "Serve by this link").click().run()
    assert app.session_state.model == engine.example("network-link").replace(name="")
    app.switch_page("../pages/queue_page.py").run()
    assert {metric.label: metric.value for metric in metrics(app)}["99th percentile of wait"] == "1.823 ms"
    typed(app, link__buffer="1 kB")
    assert "must hold from 1 to" in app.error[0].value


def test_a_percentile_stays_until_the_shape_is_typed(run):
    app = run("arrivals", engine.Queue(engine.Poisson(1), engine.Lognormal(4, 0.035), time_unit="s"))
    assert typed(app, queue__percentile="200 ms").service.scv == pytest.approx(1.413, abs=1e-3)
    assert typed(app, queue__mean="50 ms").service.scv == pytest.approx(0.6363, abs=1e-3)
    app.number_input(key="service.lognormal.scv").set_value(2.0).run()
    assert (app.session_state.model.service, app.text_input(key="queue.percentile").value) == (
        engine.Lognormal(2, 0.05),
        "",
    )


def test_an_edit_leaves_the_other_numbers_exactly_as_they_were(run):
    model = engine.example("impatient-callers").replace(service=engine.Uniform(1 / 3, 5), name="")
    app = run(model=model)
    app.number_input(key="servers").set_value(13).run()
    assert app.session_state.model.replace(service=model.service) == model.replace(servers=13)


def test_a_new_unit_converts_what_was_typed_with_one(run):
    app = run(model=engine.example("impatient-callers"))
    app.selectbox(key="queue.unit").select("s").run()
    model = app.session_state.model
    assert (model.time_unit, model.service.mean, model.patience.mean) == ("s", 180, 120)
    assert model.rho == pytest.approx(10 / 12, rel=1e-14)


def test_what_is_not_a_time_stays_in_its_box_with_a_message(run):
    app = run(model=MM1)
    assert typed(app, queue__mean="35 parsecs") == MM1
    assert "is not a time" in app.error[0].value
    assert app.text_input(key="queue.mean").value == "35 parsecs"


@pytest.mark.parametrize(("page", "view"), [("queue_page", ""), ("tails", ""), ("what_if", "Compare")])
def test_a_simulated_queue_says_so_on_each_page(run, page, view):
    model = engine.Queue(engine.Poisson(3), engine.Gamma(0.3, 0.5), servers=2, capacity=6, time_unit="ms")
    app = run(page, model, **{"whatif.view": view or "Sweep"})
    assert all(metric.value[0] in "≈<>" and metric.beneath.startswith("simulated: ") for metric in metrics(app))
    assert any(trace.get("fill") for trace in figures(app)[0]["data"])
    assert metrics(app) or scenario_table(app).iloc[0, 0].endswith(")")
