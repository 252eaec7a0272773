"""The state diagram: the window that the engine cuts out, and its drawing."""

from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest

import engine
from engine.rules import excerpt_of_matrix, excerpt_of_rules
from engine.rules.examples import EXAMPLES
from ui.components.diagram import routing, words
from ui.components.diagram.drawing import Drawing

BATCHES = engine.Rules("state n in 0..\nn -> n + 9 at 0.1\nn -> n - 1 at 1\nn -> n - 4 at 0.5")
THREE = engine.Rules(
    "state u in -1..1\nstate n in 0..20\nstate v in 0..2\nn -> n + 1 at 1\nn -> n - 1 at 1 + v\n"
    "u -> u + 1 at 1\nu -> -1 at 2\nv -> v + 1 at 1 if n > 2\nv -> 0 at 1"
)
MODELS = {name: example.model for name, example in EXAMPLES.items()} | {"batches": BATCHES, "three": THREE}
SVG = "{http://www.w3.org/2000/svg}"


def excerpt_at(model, start):
    return excerpt_of_rules(engine.solve(model), [start] * len(model.program.variables))


def equation_in_words(excerpt, state):
    markup = ElementTree.fromstring(f"<div>{words.equation(excerpt, state)}</div>")
    return " ".join("".join(markup.itertext()).split())


@pytest.mark.parametrize("start", [None, 8])
@pytest.mark.parametrize("name", MODELS)
def test_every_state_balances_and_no_label_covers_another_or_a_state(name, start):
    excerpt = excerpt_at(MODELS[name], start)
    assert excerpt.states
    for state in excerpt.states:
        balance = excerpt.balance(state)
        assert balance.outflow == pytest.approx(balance.inflow, rel=1e-8, abs=1e-13)
    drawing = Drawing(excerpt)
    for (one, width), (other, other_width) in combinations(zip(drawing.labels, drawing.widths, strict=True), 2):
        apart = one - other
        assert abs(apart.real) >= (width + other_width) / 2 or abs(apart.imag) >= routing.LABEL_HEIGHT
    offsets = drawing.labels[:, None] - np.array(list(drawing.centres.values()))
    assert np.hypot(offsets.real / routing.RADII[0], offsets.imag / routing.RADII[1]).min() > 1


@pytest.mark.parametrize("name", ["balking", "breakdowns", "closed-loop", "three"])
@pytest.mark.parametrize("start", [-(10**30), 10**30])
def test_a_window_beyond_the_chain_shows_its_nearest_part(name, start):
    excerpt = excerpt_at(MODELS[name], start)
    assert 0 < len(excerpt.states) <= 40
    assert ElementTree.fromstring(Drawing(excerpt).svg()).findall(".//*[@role='button']")
    assert all(words.equation(excerpt, state) for state in excerpt.states)


def test_the_equation_of_a_state_has_its_numbers():
    excerpt = excerpt_at(engine.Rules("state n in 0..\nn -> n + 1 at 1\nn -> n - 1 at 1.5\nn -> n - 1 at 0.5"), None)
    expected = "n = 1: flow out = flow in (2 + 1) π(1) = 1 π(0) + 2 π(2) 3 · 0.25 = 1 · 0.5 + 2 · 0.125 0.75 = 0.75"
    assert equation_in_words(excerpt, (1,)) == expected


def test_a_state_at_the_edge_of_a_truncation_gets_no_numbers_that_do_not_balance():
    excerpt = excerpt_at(MODELS["shortest-queue"], 10**6)
    assert "too seldom" in equation_in_words(excerpt, excerpt.states[-1])


def test_a_chain_in_discrete_time_has_loops_that_are_not_in_its_equations():
    P = np.array([[0.5, 0.5], [0.25, 0.75]])
    excerpt = excerpt_of_matrix(P, np.array([1, 2]) / 3, None)
    assert [flow.rate for flow in Drawing(excerpt).flows] == P.ravel().tolist()
    assert excerpt.balance((1,))[2:] == pytest.approx((1 / 6, 1 / 6))


def test_a_chain_of_one_state_is_drawn():
    for matrix in ([[1.0]], [[0.0]]):
        excerpt = excerpt_of_matrix(np.array(matrix), np.ones(1), None)
        assert "data-state" in Drawing(excerpt).svg()
        assert equation_in_words(excerpt, (1,)).endswith("0 = 0")


def test_the_saved_picture_needs_nothing_from_the_page_and_names_stay_text():
    svg = Drawing(excerpt_at(MODELS["balking"], None), ("join", "serve")).svg(for_file=True)
    assert not any(reference in svg for reference in ("var(", "currentColor", "href", "url("))
    picture = ElementTree.fromstring(svg)
    assert {"n = 6", "join", "0.667", "0.135"} <= {label.text for label in picture.iter(f"{SVG}text")}
    assert [dots.get("data-dots") for dots in picture.findall(".//*[@data-dots]")] == ["7"]

    excerpt = excerpt_of_matrix(np.array([[0, 1.0], [1, 0]]), np.full(2, 0.5), None)
    excerpt.flows[0] = excerpt.flows[0]._replace(moves=("<b>&",))
    assert "<b>&" in {label.text for label in ElementTree.fromstring(Drawing(excerpt).svg()).iter(f"{SVG}text")}
