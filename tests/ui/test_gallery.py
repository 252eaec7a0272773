import pytest

from engine.formats import link
from engine.gallery import EXAMPLES
from engine.transients import replications
from tests.ui.conftest import figures
from ui.state import navigation, session

# Each takes from 5 to 20 s. The browser tests size the last two.
SLOW_TO_SIZE = "birth-death50", "web-service", "network-link"
SLOW_TO_SETTLE = "model1-heavy", "birth-death20", "birth-death50"  # a simulated stationary start comes with a warning


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_every_page_opens_with_this_model(run, name, monkeypatch):
    """The pages of another kind of model never look at it; for them, see the examples of that kind."""
    monkeypatch.setattr(replications, "_REPLICATIONS", (5, 5))  # the page is the same with few
    model = EXAMPLES[name].model
    slot = session.slot_of(model)
    settings = {
        "whatif.about": model.topic.capitalize() if slot != "chain" else "Queue",
        "sweep.points.30": 3,
        "sweep.points.10": 2,
    }
    settings |= {"whatif.view": "Compare"} if name in SLOW_TO_SIZE else {}
    settings |= {"time.preset": "A cold start"} if name in SLOW_TO_SETTLE else {}
    app = run(navigation.PAGES[navigation.HOMES[slot]].script, model, **settings)
    for title, page in navigation.PAGES.items():
        if page.slot in (slot, None) or (title == "What if" and slot != "chain"):
            app.switch_page(f"../pages/{page.script}.py").run()
            assert not (app.exception or app.error or app.warning), title
            assert figures(app) or any(button.label.startswith("Use ") for button in app.main.button), title
    assert link.unpack(app.session_state[f"{slot}.packed"]) == model
