"""The pages with an iteration of one's own."""

import pytest

from tests.ui.conftest import figures, metrics
from tests.ui.test_laboratory import said, with_function

SUBSTITUTION = "rho = 0.5 from 0 to 2\nz <- exp(rho*(z - 1))"


def from_start(run, typed, start, **more):
    return with_function(run, "newton", typed, **{"own.radius": "2", "lab.typed.start": start}, **more)


def test_the_rate_follows_the_slider_and_nothing_is_called_newtons(run):
    app = from_start(run, SUBSTITUTION, "0")
    assert [metric.value for metric in metrics(app)[1:]] == ["1.00", "0.5"]
    app.sidebar.slider[0].set_value(0.95).run()
    assert float(metrics(app)[2].value) == pytest.approx(0.95) and "linear and slow" in said(app)
    assert app.dataframe[0].value["It"].tolist() == ["repels", "attracts"]
    assert not any(word in f"{said(app)} {app.title[0].value}" for word in ("Newton", "determinant"))


@pytest.mark.parametrize(
    ("typed", "start", "told"),
    [
        ("z <- exp(z - 1)", "0", "more slowly than at any linear rate"),
        ("z <- 0.999z", "0.01", "It needs about"),
        ("z <- z^2", "1", "But it repels"),
        ("z <- z^2", "1.5", "overflows"),
        ("z <- z^2 - 1", "0.1", "cycle of 2 points"),
        ("z <- 4z(1 - z)", "0.3", "Every fixed point found in the disc repels"),
        ("z <- 1/z", "0", "No step can be taken"),
        ("f = z(z - 5)\nz <- z - f/f'", "4", "outside the disc"),
    ],
)
def test_the_sentence_tells_what_happened(run, typed, start, told):
    app = from_start(run, typed, start)
    assert told in said(app) and figures(app) and not (app.exception or app.error)


def test_the_other_page_says_that_it_seeks_the_fixed_points(run):
    app = with_function(run, "durand_kerner", SUBSTITUTION)
    assert "does not run your iteration" in said(app) and metrics(app)[0].value == "1 of 1"


def test_a_gap_that_separates_nothing_is_pointed_out(run):
    assert "part of one entry" in with_function(run, "newton", "[z -1, 0; 0, z]").warning[0].value
