import json

import pytest
from streamlit.testing.v1 import AppTest

from engine.formats import link
from tests.server import ROOT


def charts(app):
    return [json.loads(json.loads(element.proto.json)["json"]) for element in app.get("bidi_component")]


def figures(app):
    return [data["figure"] for data in charts(app) if "figure" in data]


def accessible_names(app):
    """What a screen reader calls the widgets and the figures."""
    labels = [getattr(element, "label", "") for block in (app.main, app.sidebar) for element in block]
    return labels + [data.get("alt", "") for data in charts(app)]


def run_page(page="queue_page", model=None, query=(), **session):
    """Runs a page without a browser, on a model or on the raw text of a link."""
    app = AppTest.from_file(ROOT / "ui" / "shell.py", default_timeout=120)
    for name, value in session.items():
        app.session_state[name] = value
    if model:
        app.query_params["model"] = model if isinstance(model, str) else link.pack(model)
    if model and (slot := {"priorities": "priority", "chains": "chain", "fluid": "fluid"}.get(page)):
        app.query_params[slot] = app.query_params.pop("model")
    app.query_params.update(query)
    if not query or page == "queue_page":
        app.run()
    if page != "queue_page":
        app.switch_page(f"../pages/{page}.py").run()
    assert not app.exception
    assert [name for name in accessible_names(app) if "*" in name] == []
    return app


@pytest.fixture
def run():
    return run_page
