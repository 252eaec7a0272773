"""A teacher sets a task, and a student answers it in another browser context."""

import re
from pathlib import Path

from playwright.sync_api import expect

import engine

QUESTION = "**{arrivals.rate}** come to <b>one</b> $server$."


def test_a_task_is_set_and_answered(app, other):
    app.open(model=engine.Queue(engine.Poisson(4), engine.Exponential(0.125), time_unit="s"))
    app.click("Task")
    app.type("Question", QUESTION)
    expect(app.page.locator(".sq-question")).to_contain_text("**4/s**")
    app.pick("Let vary", "Arrivals: Rate λ")
    app.page.keyboard.press("Escape")
    for label, text in (("From", "2"), ("Step", "1")):
        app.type(label, text)
    expect(app.main).to_contain_text("one of 3 variants")
    app.go_to("Tails")
    app.page.go_back()
    expect(app.field("Question")).to_have_value(QUESTION)
    app.settle()
    app.page.reload()
    expect(app.field("Question")).to_have_value(QUESTION)
    app.click("Prepare the files")
    assert Path(app.download("task-gift.txt").path()).read_text(encoding="utf-8").count("{#") == 3

    other.page.goto(app.page.locator(".st-key-task-link code").inner_text())
    question = other.page.locator(".sq-question")
    rate = int(re.fullmatch(r"\*\*(\d)/s\*\* come to <b>one</b> \$server\$\.", question.inner_text())[1])
    expect(other.main).to_contain_text("for practice")
    other.type("Mean wait", "9 s")
    expect(other.main).to_contain_text("Too high")
    other.settle()
    other.page.reload()
    expect(other.field("Mean wait")).to_have_value("9 s")
    expect(question).to_contain_text(f"**{rate}/s**")
    expect(other.page.locator(".sq-number, .sq-answers, [data-testid=stSidebar]")).to_have_count(0)
    other.type("Mean wait", f"{125 * rate / (8 - rate):.1f} ms".replace(".", ","))
    expect(other.main).to_contain_text("Right.")
    expect(other.page.locator(".sq-answers")).to_be_visible()
    expect(other.page.locator(".katex").first).to_be_visible()
    other.click("Other numbers")
    expect(question).not_to_contain_text(f"**{rate}/s**")
