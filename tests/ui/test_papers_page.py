import re

import pytest

from ui.views.papers import EXHIBITS, durand_kerner, newton, rate_matrix, wiener_hopf
from ui.views.papers.digits import Pair


def headings(app):
    """The column headings of each table of plain numbers."""
    tables = (element.proto.body for element in app.main.get("html"))
    return [re.findall("<th>(.*?)</th>", table) for table in tables if "<th>" in table and "<code>" not in table]


def pairs(rows):
    return [
        cell for row in rows for cell in row.values() if isinstance(cell, Pair) and cell.printed and cell.comparable
    ]


@pytest.mark.parametrize(
    ("printed", "computed", "written"),
    [
        ("0.16008", 0.160088, ("0.16008", "", "")),
        ("0.16009", 0.160088, ("0.16009", "", "")),
        ("1.1783495E-2", 0.0117834909, ("1.178349", "1", "E-2")),
        (".99999976", 0.99999916, (".999999", "16", "")),
        ("-0.324", -0.569, ("", "-0.569", "")),
        ("0.5", -0.5, ("", "-0.5", "")),
        ("4037", 40371, ("", "40371", "")),
        ("0", 0.4, ("", "0.400", "")),
        ("0", -1e-17, ("0", "", "")),
    ],
)
def test_digits_agree_up_to_the_first_that_differs(printed, computed, written):
    assert Pair(printed, computed).written() == written


def test_the_tables_that_are_called_right_are():
    for rows in (durand_kerner.table_1(), durand_kerner.table_2(aliased=True)):
        assert {pair.written()[1] for pair in pairs(rows)} == {""}
    for rows in (newton.table_1(), newton.table_4(), newton.table_5(as_printed=True), newton.table_6()):
        assert max(abs(float(pair.printed) - pair.computed) for pair in pairs(rows)) < 1e-13
    assert all(float(pair.printed) == pytest.approx(pair.computed, rel=5e-5) for pair in pairs(newton.table_2()))


def test_the_tables_that_are_called_wrong_are():
    assert durand_kerner.table_2(aliased=False)[0]["pₙ"].written()[1] == "1"
    assert [pair.computed for pair in pairs(durand_kerner.table_3())] == [18241, 18241, 4922, 4038]
    assert [pair.computed for pair in pairs(newton.heavy_traffic())] == pytest.approx([21, 0.8796392, 0.913], abs=1e-3)
    eta, determinant, bound = rate_matrix.draws(2).T
    assert ((determinant <= eta**2) & (determinant <= bound)).all()
    assert 1e-11 < wiener_hopf.sums_of_squares()[-1] < 1e-10


@pytest.mark.parametrize("name", EXHIBITS)
def test_an_exhibit_opens(run, name):
    app = run("papers", exhibit=name)
    assert app.title[0].value == EXHIBITS[name][1].title
    assert not app.error


@pytest.mark.parametrize("name", ["newton-table-3", "fluid-table-1", "fluid-table-2", "durand-kerner-table-3"])
def test_timings_are_rerun_only_on_request(run, name):
    app = run("papers", exhibit=name)
    assert len(headings(app)) == 1
    next(button for button in app.button if button.label == "Run the comparison").click().run()
    printed, own = headings(app)
    assert own[: len(printed)] == printed
    [rerun] = (value for key, value in app.session_state.items() if key.startswith("timings."))
    assert (rerun.select_dtypes(float) > 0).all(axis=None)
