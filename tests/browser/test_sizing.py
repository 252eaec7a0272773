"""From a fresh page to the report, for three engineers' questions and for a log."""

import numpy as np
import pandas as pd
from playwright.sync_api import expect

import engine


def start(app, trade, **typed):
    app.open().go_to("What if")
    app.click(trade)
    for label, words in typed.items():
        app.fill(app.main.get_by_role("textbox", name=label), words)
        app.page.keyboard.press("Enter")


def report(app, answer, tmp_path):
    """Wait for this answer, and open its report, which must print on one page. Return the report's text."""
    expect(app.main.get_by_role("heading", level=2)).to_contain_text(answer)
    app.settle()
    app.download("Get the report").save_as(tmp_path / "report.html")
    app.page.goto(app.url + "/_stcore/health")
    app.page.set_content((tmp_path / "report.html").read_text(encoding="utf-8"))
    expect(app.page.locator("h1")).to_contain_text(answer)
    expect(app.page.get_by_role("img")).to_be_visible()
    assert app.page.pdf(format="A4").count(b"/Type /Page\n") == 1
    return app.page.locator("body").inner_text()


def test_workers_for_400_bursty_requests_a_second(app, tmp_path):
    app.open("what_if", engine.example("mm1"))
    app.pick("Arrivals", "Bursts: how")
    app.type("Rate λ", "400 requests a second")
    expect(app.sidebar).to_contain_text("rate λ = 400/s")
    app.type("Mean service time", "35 ms")
    app.main.get_by_role("button", name="Use 15 servers").click()
    expect(app.main).to_contain_text("15 servers · times in seconds")
    app.type("P(W > t): limit", "50 ms")
    app.pick("Service law", "Lognormal")
    app.type("Its time", "200 ms")
    expect(app.sidebar).to_contain_text("mean 35 ms; SCV 1.413")
    words = report(app, "26 servers are needed so that 99% wait under 50 ms, by simulation", tmp_path)
    assert all(part in words for part in ("Erlang C would have said 17", "400/s", "200 ms", "confidence intervals"))


def test_a_web_service_from_its_form(app, tmp_path):
    start(
        app, "A web service", **{"Requests": "40/s", "Mean time": "35", "99th percentile": "100 ms", "limit": "110 ms"}
    )
    words = report(app, "workers are needed so that 99% get a response within 110 ms", tmp_path)
    assert all(part in words for part in ("40/s", "35 ms", "100 ms"))


def test_a_web_service_with_a_daily_peak_is_sized_on_its_response_time(app, tmp_path):
    start(app, "A web service", **{"Times as busy": "2", "A burst lasts": "4 h", "Share of the time": "16.7"})
    words = report(app, "25 workers are needed so that 99% get a response within 250 ms, by simulation", tmp_path)
    assert all(part in words for part in ("4 h", "With one fewer", "Erlang C would have said 15 workers"))


def test_agents_for_callers_who_hang_up_and_the_link_in_the_report(app, tmp_path):
    start(app, "A call centre", **{"Calls": "100 per 30 min", "Handling time": "3 min", "Fraction who abandon": ""})
    answer = "12 agents are needed so that 80% are answered within 20 s."
    assert "Erlang C would have said 14 agents" in report(app, answer, tmp_path)
    app.page.get_by_role("link").click()
    expect(app.main.get_by_role("heading", level=2)).to_have_text(answer)


def test_the_delay_on_a_link_with_50_sources(app, tmp_path):
    start(app, "A network link", **{"Link rate": "1 Gbit/s", "Packet size": "1,500 bytes", "Buffer": "256 kB"})
    assert "with 50 sources, 99% wait under 1.823 ms" in report(app, "With up to 46 sources", tmp_path)


def test_servers_for_a_log_beside_its_replay(app, tmp_path):
    rng = np.random.default_rng(0)
    stamps = pd.Timestamp("2026-03-14 09:00") + pd.to_timedelta(np.cumsum(rng.exponential(20, 4000)).round(), "ms")
    start(app, "A log")
    app.upload("a.csv", pd.DataFrame({"time": stamps, "took_ms": 35}).to_csv(index=False), app.main)
    words = report(app, "3 servers are needed so that 99% wait under 50 ms", tmp_path)
    assert all(part in words for part in ("A replay of the log itself needs 3 servers", "a.csv", "4,000", "halves"))
