"""The Cheapest view of the What if page."""

import pytest

import engine
from tests.ui.conftest import captions, figures
from tests.ui.test_programs import labelled

VIEW = {"whatif.view": "Cheapest"}
CALLS = engine.example("impatient-callers").replace(capacity=14)


def priced(run, model, settings=(), **prices):
    typed = {f"cheapest.price.{key}": price for key, price in prices.items()}
    return run("what_if", model, **VIEW, **typed, **dict(settings))


def test_the_answer_its_chart_and_its_program(run):
    model = engine.Queue(engine.Poisson(7.3), engine.Exponential(), servers=40)
    app = priced(run, model, {"cheapest.in_service": True}, server="$15", waiting="60")
    assert app.header[0].value == "11 servers are cheapest, at 621 per unit of time."
    assert [trace.get("name") for trace in figures(app)[0]["data"]][:3] == ["Total", "Servers", "Response time"]
    numbers = labelled(app)
    assert (numbers["Cheapest"], numbers["Cost per unit of time"]) == (11, pytest.approx(621.024698))


@pytest.mark.parametrize(("period", "minutes"), [("h", 60), ("d", 1440)])
def test_lost_and_abandoning_customers_are_paid_for_once_each(run, period, minutes):
    app = priced(run, CALLS, {"cheapest.period": period}, server="30", waiting="20", lost="5")
    table = app.dataframe[0].value.set_index("Number of servers")
    solution = engine.solve(CALLS)
    lost = minutes * (CALLS.arrivals.arrival_rate - solution.throughput)
    parts = [12 * 30, 20 * solution.mean_waiting_number, 5 * lost]
    assert table.loc[12].tolist() == pytest.approx([sum(parts), *parts])


def test_a_server_costs_in_proportion_to_its_speed(run):
    model = engine.Queue(engine.Poisson(2), engine.Exponential(0.25))
    settings = {"cheapest.parameter.queue": "speed", "cheapest.in_service": True}
    app = priced(run, model, settings, server="12", waiting="24")
    assert app.header[0].value == "A speed of 6 is cheapest, at 30 per unit of time."


@pytest.mark.parametrize("about", ["Queue", "Priority", "Fluid"])
def test_it_opens_on_an_example_that_says_so(run, about):
    app = run("what_if", CALLS, **VIEW, **{"whatif.about": about})
    assert " cheapest, at " in app.header[0].value
    assert any("only an example" in caption for caption in captions(app))
    assert not any(box.value for box in app.main.text_input)


@pytest.mark.parametrize(
    ("prices", "words"),
    [
        ({"server": "30"}, "“A waiting customer, per hour” and “A lost customer”"),
        ({"server": "-3", "waiting": "1", "lost": "1"}, "“A server, per hour”"),
        ({"server": "__import__('os')", "waiting": "1", "lost": "1"}, "“A server, per hour”"),
        ({"server": "0", "waiting": "0", "lost": "0"}, "everything is free"),
    ],
)
def test_a_missing_or_bad_price_is_asked_for(run, prices, words):
    app = priced(run, CALLS, **prices)
    assert words in app.info[0].value
    assert not app.header
    assert app.text_input(key="cheapest.price.server").value == prices["server"]


def test_free_servers_have_no_cheapest_number(run):
    app = priced(run, CALLS.replace(capacity=None, patience=None), server="0", waiting="1")
    assert app.header[0].value == "There is no cheapest value."
