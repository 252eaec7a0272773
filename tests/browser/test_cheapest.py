from playwright.sync_api import expect

import engine
from engine.formats import link, pack_data


def test_prices_give_the_cheapest_servers_and_travel_in_the_link(app, other):
    model = engine.Queue(engine.Poisson(7.3), engine.Exponential(), servers=40)
    app.open(f"what_if?model={link.pack(model)}&view={pack_data({'whatif.view': 'Cheapest'})}")
    expect(app.main).to_contain_text("only an example")
    app.type("A server, per unit of time", "15")
    expect(app.main).to_contain_text("Type a price for “A waiting customer")
    app.type("A waiting customer, per unit of time", "60")
    expect(app.main).to_contain_text("11 servers are cheapest, at 183 per unit of time.")
    app.click("Time in service costs as much as waiting")
    answer = "11 servers are cheapest, at 621 per unit of time."
    expect(app.main).to_contain_text(answer)
    app.settle()

    other.page.goto(app.page.url)
    expect(other.main).to_contain_text(answer)
    expect(other.plot("cheapest").locator(".legendtext")).to_have_text(["Total", "Servers", "Response time"])

    app.go_to("Tails")
    app.go_to("What if")
    expect(app.field("A server, per unit of time")).to_have_value("15")
    app.page.reload()
    expect(app.main).to_contain_text(answer)
