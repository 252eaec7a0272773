"""The section of the laboratory's pages that proves the zeros."""

import pytest

import engine
from tests.ui.conftest import captions, figures

DIGITS = "lab.digits"


@pytest.mark.parametrize("page", ["newton", "durand_kerner"])
def test_one_control_gives_every_digit(run, page):
    app = run(page)
    assert not app.success
    app.number_input(key=DIGITS).set_value(200).run()
    assert "none is missing" in app.success[0].value
    _, *rows = next(block.value for block in app.code if block.value.startswith("Zero,")).splitlines()
    assert len(rows) == 10
    assert all(len(row) > 400 for row in rows)


def test_the_boundary_probabilities_are_shown_both_ways(run):
    model = engine.Queue(engine.Poisson(1), engine.Deterministic(), 0.9, servers=50)
    app = run("newton", model, **{DIGITS: 50})
    proved, doubles = figures(app)[-1]["data"]
    assert (proved["name"], doubles["name"]) == ("From proved zeros", "In double precision")
    table = app.dataframe[-1].value
    assert table["From proved zeros"].tolist() == pytest.approx(table["Default route"].tolist(), rel=1e-11, abs=0)
    assert abs(table["In double precision"] / table["Default route"] - 1).max() > 1
    assert any("Each now has at least" in caption for caption in captions(app))


def test_a_refusal_is_a_message(run):
    model = engine.Queue(engine.Poisson(1), engine.Lognormal(2), 0.5)
    app = run("newton", model, **{DIGITS: 50})
    assert "elementary transform" in app.info[-1].value


@pytest.mark.parametrize("digits", [0, -5, 10**9])
def test_digits_out_of_range_prove_nothing(run, digits):
    app = run("durand_kerner", **{DIGITS: digits})
    assert not app.success
