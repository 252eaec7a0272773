import json
from typing import NamedTuple
from xml.etree import ElementTree

import pytest
from streamlit.testing.v1 import AppTest

from engine.formats import link
from tests.server import ROOT
from ui.components import text


def charts(app):
    return [json.loads(json.loads(element.proto.json)["json"]) for element in app.get("bidi_component")]


def figures(app):
    return [data["figure"] for data in charts(app) if "figure" in data]


class Metric(NamedTuple):
    label: str
    value: str
    beneath: str


def own_markup(app, path):
    """The elements at an XPath in the dashboard's own numbers and captions."""
    bodies = [element.proto.body for element in app.get("html") if "data-live" in element.proto.body]
    bodies = [body for body in bodies if not body.startswith("<script>")]
    return ElementTree.fromstring(f"<page>{''.join(bodies)}</page>").findall(path)


def words_of(element):
    return "".join(element.itertext())


def metrics(app):
    """The headline numbers, in the order of the page."""
    found = []
    for number in own_markup(app, ".//*[@class='sq-number']"):
        parts = [number.find(f".//*[@class='sq-{part}']") for part in Metric._fields]
        found.append(Metric(*map(words_of, parts)))
    return found


def captions(app):
    """The captions in the order of the page: Streamlit's as Markdown, and the dashboard's own as plain words."""
    found = []
    for element in app:
        if element.type == "caption":
            found.append(element.value)
        elif element.type == "html" and 'class="sq-caption"' in element.proto.body:
            found.append(words_of(ElementTree.fromstring(element.proto.body)))
    return found


def sliders(app):
    """What each of our own sliders was given, and its key."""
    pairs = zip(charts(app), app.get("bidi_component"), strict=True)
    return [data | {"key": element.key} for data, element in pairs if data["kind"] == "Slider"]


def load_slider(app):
    return sliders(app)[0]


def slide(app, slider, value):
    """Releases a slider at this value, and runs the page."""
    assert slider["least"] <= value <= slider["most"]
    move = slider["taken"] | {"number": slider["taken"]["number"] + 1, "value": value}
    app.session_state[slider["key"]] = {"move": move}
    return app.run()


def slide_load(app, load):
    return slide(app, load_slider(app), load)


def accessible_names(app):
    """What a screen reader calls the widgets and the figures."""
    labels = [getattr(element, "label", "") for block in (app.main, app.sidebar) for element in block]
    labels += [metric.label for metric in metrics(app)]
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


def scenario_table(app):
    """The table of the Compare view, as it reads."""
    return app.table[0].value.map(text.plain).rename(columns=text.plain).set_index("")
