"""The zeros of batch service and of servers that rest, on the Queue page and on both laboratory pages."""

import pytest

import engine
from engine import BatchService, Deterministic, Erlang, Queue
from engine.formats import link
from tests.samples import BURSTY
from tests.ui.conftest import captions, figures, metrics, slide_load
from ui.views.laboratory import settings

BATCHED = Queue(BURSTY, Erlang(3), 0.7, batch_service=BatchService(most=6))
RESTING = Queue(BURSTY, Erlang(3), 0.7, threshold=3, setup=Deterministic(2))
SLOW = engine.MMPP([[-0.001, 0.001], [0.01, -0.01]], [1, 10])


def drawn_zeros(app):
    return [trace for figure in figures(app) for trace in figure["data"] if trace.get("name") == "zeros"]


def has_caption(app, words):
    assert not app.exception
    return any(words in caption for caption in captions(app))


def test_the_zeros_of_batches_are_on_every_page(run):
    app = run("queue_page", BATCHED)
    before = drawn_zeros(app)
    assert [len(trace["text"]) for trace in before] == [12]
    assert has_caption(app, "det(zᵇI − h(D(z))) = 0")
    assert drawn_zeros(slide_load(app, 0.8)) != before
    assert has_caption(app.button_group(key="queue.servers.drawn").set_value("Zeros").run(), "counts **12**")

    app.session_state["newton.mode"] = settings.MANY
    app.switch_page("../pages/newton.py").run()
    app.selectbox(key="newton.starts").set_value("The fixed point on each branch").run()
    assert metrics(app)[0].value == "12 of 12"

    app.switch_page("../pages/durand_kerner.py").run()
    assert metrics(app)[0].value == "12 of 12"
    assert has_caption(app.button_group(key="dk.view").set_value("Zeros as the load grows").run(), "roots of unity")


def test_slow_bursts_open_on_a_run_that_succeeds_and_says_how(run):
    app = run("durand_kerner", BATCHED.replace(arrivals=SLOW, service=Deterministic()))
    assert metrics(app)[0].value == "12 of 12"
    assert has_caption(app, "The starts have had 6 steps")
    assert metrics(app.number_input(key="dk.rough").set_value(0).run())[0].value != "12 of 12"


def test_a_resting_server_has_the_zeros_and_the_g_of_a_plain_one(run):
    app = run("queue_page", RESTING)
    assert len(drawn_zeros(app)) >= 2
    assert has_caption(app.button_group(key="queue.details").set_value("g and G").run(), "same server without them")
    app.session_state["newton.mode"] = settings.SYSTEM
    assert has_caption(app.switch_page("../pages/newton.py").run(), "Theorem 3")
    assert has_caption(app.switch_page("../pages/durand_kerner.py").run(), "change neither the zeros")
    assert metrics(app)[0].value == "2 of 2"


@pytest.mark.parametrize("page", ["newton", "durand_kerner"])
@pytest.mark.parametrize(
    ("model", "way_forward"),
    [
        (Queue(engine.Renewal(engine.Uniform(0, 2)), Erlang(2), 0.5), "Use Erlang gaps"),
        (BATCHED.replace(servers=2), "Use one fast server"),
        (BATCHED.replace(batch_service=BatchService(most=300)), "Use batches of up to 250"),
    ],
)
def test_a_queue_that_the_laboratory_cannot_take_has_a_way_forward(run, page, model, way_forward):
    app = run(page, query={"model": link.pack(model)})
    assert way_forward in [button.label for button in app.button]
    assert not figures(app)
