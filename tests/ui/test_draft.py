"""What was typed stays, through other edits, other views and the link."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as some

import engine
from engine.formats import link, pack_data, unpack_data
from engine.queues import Arrivals
from tests.ui.conftest import run_page
from tests.ui.test_arrivals import press
from tests.ui.test_size import answer, box
from ui.state import logs, session

POOL = engine.Queue(engine.Poisson(400), engine.Exponential(0.035), servers=15, time_unit="s")


def type_in(app, key, text):
    return app.text_input(key=key).set_value(text).run()


def start(app, name):
    return app.button_group(key="size.start").set_value(name).run()


def query_of(app):
    return {name: value if isinstance(value, str) else value[0] for name, value in app.query_params.items()}


def reloaded(app, page="queue_page"):
    return run_page(page, query=query_of(app))


def families_with_a_rate():
    offered = session.QUEUE.arrivals.titles()
    return [
        tag for tag in offered if any(field.dimension is engine.core.RATE for field in Arrivals.choices()[tag].fields)
    ]


def test_the_mean_rate_stays_when_the_family_changes(run):
    app = type_in(run("arrivals", POOL), "arrivals.poisson.rate", "24,000 per min")
    app.selectbox(key="arrivals.type").select("bursts").run()
    assert app.text_input(key="arrivals.bursts.rate").value == "24,000 per min"
    for tag in [*families_with_a_rate(), "superposition"]:
        app.selectbox(key="arrivals.type").select(tag).run()
        arrivals = app.session_state.model.arrivals
        assert (arrivals.tag, arrivals.arrival_rate) == (tag, pytest.approx(400, rel=1e-4))


def test_typed_rates_of_a_family_are_not_rescaled(run):
    app = run("arrivals", POOL)
    app.selectbox(key="arrivals.type").select("mmpp").run()
    type_in(app, "arrivals.mmpp.rates", "100 200 /s")
    app.selectbox(key="arrivals.type").select("poisson").run()
    type_in(app, "arrivals.poisson.rate", "5/s")
    app.selectbox(key="arrivals.type").select("mmpp").run()
    assert app.text_input(key="arrivals.mmpp.rates").value == "100 200 /s"


@pytest.mark.parametrize("typed", ["-1", "-2"])
def test_a_rate_that_is_not_valid_stays_while_another_family_is_tried(run, typed):
    app = type_in(run("arrivals", POOL), "arrivals.poisson.rate", typed)
    app.selectbox(key="arrivals.type").select("bursts").run()
    type_in(app, "arrivals.bursts.rate", "300/s")
    app.selectbox(key="arrivals.type").select("poisson").run()
    assert app.text_input(key="arrivals.poisson.rate").value == typed


def test_a_typed_limit_that_equals_the_default_stays(run):
    app = start(run("what_if", engine.example("mm1")), "A call centre")
    assert (box(app, "Served within t: limit").value, box(app, "Served within t: limit").placeholder) == ("", "20 s")
    for limit in ("30 s", "20 s"):
        box(app, "Served within t: limit").set_value(limit).run()
    box(app, "Handling time").set_value("6").run()
    assert "answered within 20 s" in answer(app)


def test_a_network_link_keeps_its_packets_and_its_buffer(run):
    small = engine.Queue(engine.OnOffSources(2, 100, 0.01, 0.02), engine.Deterministic(0.005), time_unit="s")
    app = run("what_if", small, **{"size.start": "A network link", "size.vary": "capacity"})
    for label, text in {"Packet size": "500", "Buffer": "10.2 kB"}.items():
        box(app, label).set_value(text).run()
    for again in (start(start(app, "This model"), "A network link"), reloaded(app, "what_if")):
        assert (box(again, "Packet size").value, box(again, "Buffer").value) == ("500 bytes", "10.2 kB")
        assert again.session_state.model.capacity == 20
        packets = int(answer(again).split()[3])
        assert f"{packets} packets ({packets / 2:g} kB)" in answer(again)


def test_each_start_keeps_its_own_queue_and_question(run):
    rows = "".join(f"{second / 7:.4f},{200 + second % 3}\n" for second in range(600))
    app = run("what_if", POOL, log=logs.Log("a.csv", f"time_s,took_ms\n{rows}".encode()), **{"size.start": "A log"})
    from_log = answer(app)
    box(start(app, "A call centre"), "Calls").set_value("7 per min").run()
    box(app, "Served within t: target").set_value("90%").run()
    from_form = answer(app)
    assert answer(start(app, "A log")) == from_log != from_form
    assert answer(start(app, "A call centre")) == from_form
    assert box(app, "Calls").value == "7 per min"


def test_a_form_and_the_sidebar_change_only_what_the_other_concerns(run):
    app = start(run("what_if", engine.example("mm1")), "A call centre")
    type_in(app, "patience.exponential.mean", "90 seconds")
    box(app, "Calls").set_value("200 per hour").run()
    assert app.text_input(key="patience.exponential.mean").value == "90 seconds"
    type_in(app, "queue.mean", "4 min")
    assert (box(app, "Calls").value, box(app, "Handling time").value) == ("200 per hour", "4 min")


@pytest.mark.parametrize("rates", ["350 500 /s", None], ids=["typed", "opened"])
def test_rates_keep_their_unit_through_a_reload(run, rates):
    app = run(model=POOL.replace(arrivals=engine.MMPP([[-1, 1], [1, -1]], [350, 400])))
    if rates:
        type_in(app, "arrivals.mmpp.rates", rates)
    again = reloaded(app)
    again.selectbox(key="queue.unit").select("min").run()
    assert again.session_state.model.rho == pytest.approx(app.session_state.model.rho, rel=1e-12)


def test_sources_are_added_to_what_was_typed_and_any_can_be_removed(run):
    app = run("arrivals", POOL)
    press(app, "Add another source")
    type_in(app, "arrivals.source1.poisson.rate", "300/s")
    press(app, "Add another source")
    for again in (app, reloaded(app, "arrivals")):
        assert "unstable" in again.error[0].value
        assert [again.text_input(key=f"arrivals.source{i}.poisson.rate").value for i in range(2)] == ["400/s", "300/s"]
        assert again.number_input(key="arrivals.kinds").value == 3
    type_in(app, "arrivals.source2.poisson.rate", "100/s")
    app.button(key="arrivals.source0.remove").click().run()
    assert [source.rate for source, _ in app.session_state.model.arrivals.sources] == [300, 100]


def test_the_range_of_a_sweep_stays_when_its_default_changes(run):
    app = run("what_if", POOL, **{"whatif.view": "Sweep", "sweep.first.Queue": "servers", "sweep.points.30": 2})
    app.number_input(key="sweep.servers.To.typed").set_value(40.0).run()
    type_in(app, "arrivals.poisson.rate", "100/s")
    for again in (app, reloaded(app, "what_if")):
        assert again.dataframe[0].value["servers"].tolist() == [4, 40]


def test_a_class_shows_its_mean_as_the_load_has_scaled_it(run):
    app = type_in(run("priorities", engine.example("three-tiers")), "classes.load", "0.5")
    model = app.session_state.priority
    scaled = model.classes[0].service.mean * 0.5 / sum(one.rho for one in model.classes)
    shown = engine.core.display.quantity(scaled, engine.core.TIME, model.time_unit)
    assert any(f"scales this to a mean of **{shown}**" in caption.value for caption in app.sidebar.caption)


def test_a_link_holds_typed_text_only_if_the_model_does_not_give_it(run):
    app = type_in(run(model=POOL), "arrivals.poisson.rate", "300/s")
    assert "typed" not in app.query_params
    type_in(app, "queue.mean", "some time")
    assert unpack_data(query_of(app)["typed"])["queue.mean"] == "some time"
    again = reloaded(app)
    assert again.text_input(key="queue.mean").value == "some time"
    assert again.session_state.model == app.session_state.model
    assert again.error[0].value == app.error[0].value


def test_the_heading_of_a_group_is_no_choice(run):
    app = run(model=engine.example("mm1"))
    menu = app.selectbox(key="model.example")
    assert menu.options[:2] == ["── The textbook ──", "M/M/1"]
    assert menu.options.index("A web service") < menu.options.index("Model 1: bursty batches")
    menu.select("── Applications ──").run()
    assert (app.selectbox(key="model.example").value, app.session_state.model) == ("mm1", engine.example("mm1"))


KEYS = [
    *("queue.unit", "queue.load", "queue.load.exactly", "queue.mean.unit", "queue.servers", "queue.capacity"),
    *("queue.percent", "queue.percentile", "arrivals.type", "arrivals.kinds", "arrivals.batches", "arrivals.shown"),
    *("arrivals.poisson.rate", "service.type", "service.gamma.scv", "service.erlang.phases", "patience.type"),
    *(
        "link.packet",
        "classes.count",
        "classes.0.name",
        "blocks.kind",
        "blocks.mg1_type.A",
        "flow.builder",
        "flow.load",
    ),
]
VALUES = [None, True, -1, 0, 2.5, 10**20, "", "x", "s", "superposition", "gamma", "erlang", "batched", "own", [1]]


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(some.dictionaries(some.sampled_from(KEYS), some.sampled_from(VALUES), min_size=3, max_size=8))
def test_no_typed_text_in_a_link_breaks_the_page(entries):
    app = run_page("arrivals", query={"model": link.pack(POOL), "typed": pack_data(entries)})
    assert app.number_input(key="servers")
