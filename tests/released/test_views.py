"""A link that a released page wrote opens that page, on the same model and with the same settings."""

from urllib.parse import parse_qsl

import pytest

from engine.formats import link
from tests.released.test_released import recorded
from tests.ui.conftest import run_page
from ui.state import navigation, session

VIEWS = dict(recorded("views"))


def test_every_page_has_a_link_on_record():
    assert {view["page"] for view in VIEWS.values()} == {page.script for page in navigation.PAGES.values()}


@pytest.mark.parametrize("name", VIEWS)
def test_the_link_opens_whole(name):
    view = VIEWS[name]
    query = dict(parse_qsl(view["query"]))
    app = run_page(view["page"], query=query)
    assert not (app.toast or app.error)
    assert {key: app.session_state[key] for key in view["settings"]} == view["settings"]
    for slot in session.SLOTS.keys() & query.keys():
        assert app.session_state[slot] == link.unpack(query[slot])
    if "target" in view:
        assert view["target"] in app.header[0].value.replace("\\", "")
