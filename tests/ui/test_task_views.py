"""The teacher's view of each page, and the student's page."""

import pytest

import engine
from engine.tasks import Range, Task, keys_of, measures_for, pack_task, stated
from tests.ui.conftest import metrics

PAGES = {"queue_page": "queue.view", "priorities": "priority.page", "chains": "chains.page", "fluid": "tank.page"}


def html_of(app):
    return "".join(element.proto.body for element in app.get("html") if "<style>" not in element.proto.body)


def link_of(app):
    return next((code.value.partition("?task=")[2] for code in app.main.code if "?task=" in code.value), None)


@pytest.mark.parametrize("page", PAGES)
def test_each_page_opens_on_a_task_that_works(run, page):
    app = run(page, **{PAGES[page]: "Task"})
    assert not app.error
    assert 'class="sq-answers"' in html_of(app)
    assert link_of(app)


def test_an_unstable_range_is_explained_and_stays_through_a_reload(run):
    app = run(model=engine.example("mm1"), **{"queue.view": "Task"})
    app.text_area(key="task.queue.question").set_value("At {arrivals.rate}").run()
    app.multiselect(key="task.queue.varied").set_value(["arrivals.rate"]).run()
    assert link_of(app)
    app.text_input(key="task.queue.to.arrivals.rate").set_value("2").run()
    again = run(query=dict(app.query_params))
    for one in (app, again):
        assert "unstable" in one.error[0].value
        assert link_of(one) is None
        assert one.text_area(key="task.queue.question").value == "At {arrivals.rate}"
        assert one.text_input(key="task.queue.to.arrivals.rate").value == "2"


@pytest.mark.parametrize("name", ["mm1", "three-tiers", "machine-repair", "random-walk", "qbd", "noisy-fluid"])
def test_a_student_sees_no_result_until_the_answer_is_right(run, name):
    model = stated(engine.example(name))
    task = Task(model, (next(iter(measures_for(model))),), 0.02)
    app = run(query={"task": pack_task(task)})
    app.text_input[0].set_value("12345").run()
    assert "Too high" in app.warning[0].value
    assert (len(app.sidebar), metrics(app)) == (0, [])
    assert "sq-answers" not in html_of(app)
    app.text_input[0].set_value(f"{keys_of(task, 0)[0].value:.4g}").run()
    assert not app.exception
    assert not app.error
    assert "Right" in app.success[0].value
    assert "sq-answers" in html_of(app)


def test_other_numbers_are_other_and_hide_the_working_again(run):
    task = Task(stated(engine.example("mm1")), ("mean_wait",), 0.02, (Range("servers", 1, 2, 1),))
    app = run(query={"task": pack_task(task), "variant": "1"})
    app.text_input[0].set_value("1").run()
    next(button for button in app.button if button.label == "Show the working").click().run()
    assert "3.2" in html_of(app)
    next(button for button in app.button if button.label == "Other numbers").click().run()
    assert app.query_params["variant"] in ("2", ["2"])
    assert app.text_input[0].value == ""
    assert "sq-answers" not in html_of(app)


@pytest.mark.parametrize(("packed", "cause"), [("1.eJy", "damaged or cut short"), ("1." + "A" * 31_000, "the limit")])
def test_a_bad_link_gets_a_message(run, packed, cause):
    app = run(query={"task": packed})
    assert cause in app.error[0].value
    assert metrics(app) == []
