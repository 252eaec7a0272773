"""The player of the queue in motion."""

import re

import pytest
from playwright.sync_api import expect

from engine import Exponential, Poisson, Queue
from engine.formats import link

MODEL = Queue(Poisson(1), Exponential(1), capacity=3, time_unit="min")


def open_player(app):
    view = link.pack_data({"queue.view": "Motion"})
    app.page.goto(f"{app.url}/?model={link.pack(MODEL)}&view={view}")
    expect(app.page.locator(".sq-lane")).to_be_visible()
    app.settle()
    return app.page.locator(".sq-motion")


def after_frames(player, count):
    for _ in range(count):
        player.evaluate("() => new Promise(requestAnimationFrame)")


def test_it_plays_pauses_and_steps_without_the_server_and_ends_on_the_exact_distribution(app):
    sent = []
    app.page.once("websocket", lambda socket: socket.on("framesent", lambda frame: sent.append(frame)))
    player = open_player(app)
    clock = player.get_by_role("timer")
    story = player.get_by_role("status")
    expect(clock).to_have_text(re.compile(r"Time .*[1-9].* min"))
    player.get_by_role("button", name="Pause").click()
    after_frames(player, 2)
    sent.clear()
    paused_at = clock.inner_text()
    after_frames(player, 5)
    assert clock.inner_text() == paused_at

    player.get_by_role("button", name="Restart").click()
    player.get_by_role("button", name="Step").press("Enter")
    expect(story).to_have_text("A customer arrives, and the server begins at once. 1 is in the system.")

    player.get_by_role("slider", name="Speed").press("End")
    player.evaluate("root => { root.figure.firstSpeed *= 10 }")  # so that the test need not watch for twelve seconds
    player.get_by_role("button", name="Play", exact=True).click()
    expect(story).to_have_text("The run has ended, after 79,999 customers.")
    run = player.evaluate("root => root.figure.runs.map(run => [...run.timeInBins].map(time => time / run.time))")
    assert run[0] == pytest.approx([0.25] * 4, abs=0.01)
    assert int(player.locator(".sq-lost").inner_text().replace(",", "")) == pytest.approx(20_000, rel=0.04)
    assert sent == []

    player.get_by_role("button", name="Play another run").click()
    expect(player.get_by_role("button", name="Play another run")).to_be_hidden()


def test_with_reduced_motion_it_waits_and_nothing_glides(app):
    app.page.emulate_media(reduced_motion="reduce")
    try:
        player = open_player(app)
        after_frames(player, 5)
        expect(player.get_by_role("timer")).to_have_text(re.compile(r"Time 0\.0* min"))
        player.get_by_role("button", name="Step").click()
        after_frames(player, 1)
        [place] = player.evaluate("root => [...root.figure.lanes[0].scene.places.values()]")
        assert place == pytest.approx(player.evaluate("root => root.figure.lanes[0].scene.desk(0)"))
    finally:
        app.page.emulate_media(reduced_motion="null")


def test_the_same_run_with_a_refined_line_goes_on_where_it_was(app):
    player = open_player(app)
    player.get_by_role("button", name="Restart").click()
    for _ in range(4):
        player.get_by_role("button", name="Step").click()
    after_frames(player, 2)
    before = player.get_by_role("timer").inner_text(), player.get_by_role("status").inner_text()
    player.evaluate("root => root.figure.update(structuredClone(root.figure.data))")
    after_frames(player, 2)
    assert (player.get_by_role("timer").inner_text(), player.get_by_role("status").inner_text()) == before
    assert re.search("[1-9]", before[0])
