import pytest

import engine
from tests.samples import ARRIVALS
from tests.ui.conftest import captions, figures, metrics, slide_load
from ui.components.figures import style
from ui.state.logs import Log


def press(app, label):
    next(button for button in app.button if button.label == label).click().run()


@pytest.mark.parametrize("arrivals", ARRIVALS, ids=lambda arrivals: arrivals.tag)
def test_every_family_is_drawn_and_read_back(run, arrivals):
    app = run("arrivals", engine.Queue(arrivals, engine.Exponential(), 0.4))
    slide_load(app, 0.5)
    assert not (app.exception or app.error)
    assert app.session_state.model.arrivals == arrivals
    poisson_samples = {"poisson": 2, "ring": 3, "phase_type": 3}  # they have no bursts or batches to plot
    with_bursts = 4 if list(arrivals.batch_sizes) == [1] else 5  # the fifth is of the batch sizes
    assert len(figures(app)) == poisson_samples.get(arrivals.tag, with_bursts)


@pytest.mark.parametrize(
    ("arrivals", "has_orange"), [(engine.example("mmpp2").arrivals, False), (engine.ErlangRenewal(1, 3), True)]
)
def test_the_caption_speaks_of_orange_arrows_only_if_there_are_some(run, arrivals, has_orange):
    app = run("arrivals", engine.Queue(arrivals, engine.Exponential(), 0.4))
    colours = [arrow.get("arrowcolor") for arrow in figures(app)[0]["layout"]["annotations"]]
    assert (style.ORANGE in colours) == has_orange
    assert any("orange arrow" in caption for caption in captions(app)) == has_orange


def test_batches_a_second_source_and_matrices_build_on_each_other(run):
    app = run("arrivals", engine.example("mmpp2"))
    app.selectbox(key="arrivals.batches").set_value("batched").run()
    app.toggle(key="arrivals.uncorrelated").set_value(True).run()
    assert {metric.label: metric.value for metric in metrics(app)}["Correlation"] == "0"
    press(app, "Add another source")
    press(app, "Edit as matrices")
    arrivals = app.session_state.model.arrivals
    assert (arrivals.tag, list(arrivals.D), arrivals.arrival_rate) == (
        "bmap",
        [0, 1, 2, 10],
        pytest.approx(1.2 * 2.2 + 1),
    )


def test_the_diagonal_fills_itself_and_a_paste_is_echoed(run):
    app = run("arrivals", engine.example("mmpp2"))
    app.text_area(key="arrivals.mmpp.Q").set_value("* 3\n0.4 *").run()
    assert app.session_state.model.arrivals.Q.tolist() == [[-3, 3], [0.4, -0.4]]
    app.text_area(key="arrivals.mmpp.Q").set_value("matrix(c(-1, 2, 1, -2), 2)").run()
    assert app.code[0].value.split() == ["-1", "1", "2", "-2"]
    assert any("column by column" in caption.value for caption in app.caption)


def test_the_order_of_dates_is_asked_if_they_are_ambiguous(run):
    lines = "".join(f"0{2 + k // 100}/04/2026 10:{k % 100 // 2:02}:{k % 2 * 20:02}\n" for k in range(200))
    app = run("arrivals", engine.example("mmpp2"), log=Log("log.txt", lines.encode()))
    app.button_group(key="arrivals.view").set_value("Fit a trace").run()
    assert "day first or month first" in app.warning[0].value
    app.selectbox(key="log.dates").set_value("day-first").run()
    assert not (app.exception or app.error or app.warning)
    assert {metric.label: metric.value for metric in metrics(app)}["Span"] == "24.82 h"


def test_an_infeasible_correlation_is_told_its_range(run):
    app = run("arrivals", engine.Queue(engine.TwoPhaseMAP(1, 4, 0.3), engine.Exponential(), 0.5))
    app.number_input(key="arrivals.map2.correlation").set_value(0.4).run()
    assert "between -0.25 and 0.375" in app.error[0].value.replace("\\", "")
