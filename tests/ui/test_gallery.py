import pytest

from engine.formats import link
from engine.gallery import EXAMPLES
from tests.ui.conftest import figures
from ui.state import navigation, session


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_page_opens_with_this_model(run, name):
    """The pages of another kind of model never look at it; for them, see the examples of that kind."""
    model = EXAMPLES[name].model
    slot = session.slot_of(model)
    settings = {"whatif.about": "Fluid" if slot == "fluid" else "Queue", "sweep.points.30": 3, "sweep.points.10": 2}
    app = run(navigation.PAGES[navigation.HOMES[slot]].script, model, **settings)
    for title, page in navigation.PAGES.items():
        if page.slot in (slot, None) or (title, slot) == ("What if", "fluid"):
            app.switch_page(f"../pages/{page.script}.py").run()
            assert not (app.exception or app.error or app.warning), title
            assert figures(app) or any(button.label.startswith("Use ") for button in app.main.button), title
    assert link.unpack(app.session_state[f"{slot}.packed"]) == model
