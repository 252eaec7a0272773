"""The Working view of the Queue page."""

import pytest
from streamlit.testing.v1 import AppTest

import engine
from tests.ui.conftest import captions, charts, metrics
from ui.components import text


def page_text(app):
    return "\n".join(element.value for element in app.markdown)


@pytest.mark.parametrize("name", ["mm1", "mmpp2", "impatient-callers", "finite-buffer", "periodic"])
def test_every_headline_number_has_its_step(run, name):
    answers = metrics(run(model=engine.example(name)))
    working = page_text(run(model=engine.example(name), **{"queue.view": "Working"}))
    assert answers
    for label, value, _ in answers:
        assert f":blue-badge[{text.literal(f'{label}: {value}')}]" in working


def test_a_queue_without_a_small_diagram_says_why(run):
    app = run(model=engine.example("md1"), **{"queue.view": "Working"})
    assert any(text.plain(words).startswith("This queue has no small state diagram: its") for words in captions(app))


def test_it_needs_no_session_and_no_sidebar():
    def script():
        import engine
        from ui.server import work
        from ui.views.queue import working

        working.show(work.solution(engine.Queue(engine.Poisson(2), engine.Erlang(1), servers=3)))

    app = AppTest.from_function(script, default_timeout=60).run()
    assert not app.exception
    assert app.subheader[0].value == r"$\mathrm{M/M/3}$"
    assert any("svg" in data for data in charts(app))
    assert app.code[0].value.startswith(r"\documentclass")
