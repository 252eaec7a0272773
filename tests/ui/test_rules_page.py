"""The Chains page for rules."""

import pytest

import engine
from engine.formats import link
from tests.ui.conftest import captions, charts, figures, metrics, slide, sliders
from tests.ui.test_programs import labelled
from ui.components import text

BALKING_PAIR = """state n in 0..
join: n -> n + 1 at 3 / (n + 1)
serve: n -> n - 1 at min(n, 2)
measure empty = n == 0"""


def numbers(app):
    return {metric.label: metric.value for metric in metrics(app)}


def diagrams(app):
    return [data for data in charts(app) if data["kind"] == "Diagram"]


def rules_box(app):
    (box,) = (area for area in app.text_area if area.label == "Rules")
    return box


def complaint(app):
    (error,) = app.error
    return text.plain(error.value)


def test_the_page_opens_on_rules_and_the_other_kinds_are_a_choice_away(run):
    app = run("chains")
    assert rules_box(app).value == engine.example("machine-repair").text
    assert numbers(app)["cost"] == "129.7"
    for kind, name in ((engine.MG1Type, "mg1-type"), (engine.Chain, "random-walk"), (engine.Rules, "machine-repair")):
        app.selectbox(key="blocks.kind").set_value(kind.tag).run()
        assert not (app.exception or app.error)
        assert app.session_state.chain == engine.example(name).replace(name="")


def test_two_servers_with_arrivals_that_balk(run):
    app = run("chains")
    rules_box(app).set_value(BALKING_PAIR).run()
    weights = [1.0]
    for n in range(1, 40):
        weights.append(weights[-1] * 3 / n / min(n, 2))
    assert float(numbers(app)["empty"]) == pytest.approx(1 / sum(weights), rel=5e-4)
    assert any(caption.startswith("An approximation") for caption in captions(app))
    assert link.unpack(app.session_state["chain.packed"]) == engine.Rules(BALKING_PAIR)


def test_a_forgotten_measure_is_pointed_out(run):
    app = run("chains", engine.Rules(BALKING_PAIR))
    assert not any("Nothing uses" in caption for caption in captions(app))
    rules_box(app).set_value(BALKING_PAIR.replace("measure ", "")).run()
    assert any(text.plain(caption).startswith("Nothing uses empty.") for caption in captions(app))


def test_a_slider_rewrites_the_text_and_the_text_moves_the_slider(run):
    app = run("chains")
    original = rules_box(app).value
    _, slider = sliders(app)
    assert slider["label"] == "life: mean time to fail"
    slide(app, slider, 1.1 + 2.2)
    assert rules_box(app).value == original.replace("life = 10 ", "life = 3.3 ")
    assert app.session_state.chain.text == rules_box(app).value
    rules_box(app).set_value(original.replace("life = 10 from 1 to 40", "life = 70 from 50 to 90")).run()
    assert sliders(app)[1]["value"] == 70


def test_a_value_that_the_rules_cannot_take_leaves_the_text(run):
    rules = engine.Rules("a = 1 from 0 to 2\nstate n in 0..1\nn -> 1 - n at 1 / a")
    app = run("chains", rules)
    slide(app, sliders(app)[0], 0.0)
    assert (rules_box(app).value, sliders(app)[0]["value"]) == (rules.text, 1)
    assert "cannot take a = 0" in text.plain(app.toast[0].value)


def test_a_fault_is_pointed_at_and_the_text_stays_also_in_the_link(run):
    app = run("chains")
    faulty = "state n in 0..\nn -> n + 1 at speed"
    rules_box(app).set_value(faulty).run()
    for shown in (app, run("chains", query=dict(app.query_params))):
        assert rules_box(shown).value == faulty
        assert complaint(shown).startswith("Line 2, column 15: “speed” has no value")
        assert shown.main.code[0].value == "n -> n + 1 at speed\n" + " " * 14 + "^"
        assert numbers(shown)["cost"] == "129.7"
        assert [slider["disabled"] for slider in sliders(shown)] == [True, True]


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ("state n in 0..\nn -> n + 1 at 2\nn -> n - 1 at 1", "The chain is unstable"),
        (
            "state n in 0..4\nn -> n + 1 at 1\nn -> n - 1 at 2 - n",
            "Line 3, column 1: the rate of this move is negative",
        ),
    ],
)
def test_rules_without_an_answer_say_why_and_show_no_numbers(run, rules, words):
    app = run("chains", engine.Rules(rules))
    assert complaint(app).startswith(words)
    assert rules_box(app).value == rules
    assert not (metrics(app) or figures(app) or diagrams(app) or app.dataframe)


def test_levels_that_repeat_have_their_drift_decay_and_blocks(run):
    app = run("chains", engine.Rules("state n in -2..\nn -> n + 1 at 1\nn -> n - 1 at 4"))
    shown = numbers(app)
    assert (shown["Drift"], shown["Decay rate z₀"], shown["Mean of n"]) == ("−3", "4", "−1.667")
    assert app.dataframe[0].value.to_numpy().tolist() == [[-1, 4], [0, -5], [1, 1]]
    assert figures(app)[0]["layout"]["xaxis"]["title"]["text"] == "n"


def test_the_program_prints_the_numbers_of_the_page(run):
    app = run("chains", engine.example("retrials"))
    shown = {label: float(value) for label, value in numbers(app).items()}
    assert labelled(app) == pytest.approx(shown, rel=5e-4)


def test_the_window_moves_travels_in_the_link_and_fits_the_next_model(run):
    app = run("chains", engine.example("tandem"))
    app.number_input(key="diagram.from.first").set_value(30).run()
    reopened = run("chains", query=dict(app.query_params))
    assert next(iter(diagrams(reopened)[0]["equations"])) == "30, 0"
    rules_box(app).set_value("state first in 0..11\nfirst -> first + 1 at 1\nfirst -> first - 1 at 1").run()
    assert not app.exception
    assert list(diagrams(app)[0]["equations"]) == list(map(str, range(5, 12)))


def test_a_matrix_gets_its_diagram_before_the_methods(run):
    app = run("chains", engine.Chain(P=[[0.5, 0.5], [0.25, 0.75]]))
    assert [title.value for title in app.subheader][:2] == ["The state diagram", "Three methods compared"]
    assert list(diagrams(app)[0]["equations"]) == ["1", "2"]


@pytest.mark.parametrize(
    ("high", "said"),
    [(1, "n is at its upper end, 1, with probability 0.3333."), (30, "n is at most 6 for 99% of the time.")],
)
def test_a_percentile_that_is_only_the_end_of_the_range_gives_way_to_its_probability(run, high, said):
    app = run("chains", engine.Rules(f"state n in 0..{high}\nn -> n + 1 at 1\nn -> n - 1 at 2"))
    assert said in captions(app)
