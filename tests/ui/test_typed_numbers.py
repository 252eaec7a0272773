"""Percentage boxes, answers to exercises, the * of a chain, and lists, as the dashboard reads them."""

import numpy as np
import pytest

import engine
from engine.formats import pack_data, read_one
from tests.ui.conftest import metrics
from tests.ui.test_size import POOL, answer, box
from ui.components import text
from ui.components.editors import blanks
from ui.views.lessons import exercise
from ui.views.lessons.course import LESSONS

REPLIES = {
    "little": ["44 ms", "0,044 s"],
    "balance": ["2/9", "22%", "p2 = 0,222"],
    "erlang-loss": ["40%", "B = 2/5"],
    "heavy-traffic": ["90 %", "ρ = 0,9"],
    "burstiness": ["I ≈ 11", "eleven"],
    "zeros": ["0,9", "g1 = 9/10"],
    "departures": ["6 percent", "0,06"],
    "one-pole": ["20 more places", "about 19.4"],
    "basins": ["4.4x10^-9", "4,4 × 10⁻⁹"],
    "continuation": ["½", "x = 0.5"],
    "aliasing": ["2^11", "2 048 points", "2.048"],
    "fluid": ["0,205", "0.205 per burst"],
    "pooling": ["20 s", "1/3 min", "0,33 minutes"],
    "impatience": ["2 minutes", "120 s", "two minutes."],
    "crommelin": ["−0,48", "z = -.48"],
    "priority": ["6,67", "6,667", "6 2/3 service times"],
    "recovery": ["276 customers", "~280"],
    "batching": ["0,78", "78%", "ρ = 0.78"],
    "retry-storm": ["0.35", "35%", "0,35"],
}


def words(elements):
    return " ".join(text.plain(one.value) for one in elements)


@pytest.mark.parametrize("name", LESSONS)
def test_right_answers_are_read_as_people_write_them(name):
    asked = LESSONS[name].exercise
    right = pytest.approx(asked.answer(), rel=asked.tolerance, abs=0)
    assert [reply for reply in REPLIES[name] if right not in exercise.read(asked, reply)] == []


def test_a_reply_in_another_unit_is_converted_or_refused(run):
    seen = {"impatience.seen": True, "impatience.prediction": "stay below 1 minute", "impatience.answer": "2 s"}
    app = run("lessons", lesson="impatience", **seen)
    assert "Too low. That was read as 0.03333 min" in words(app.warning)
    app.text_input[0].set_value("2 fortnights").run()
    assert "'fortnights' is not known" in words(app.error)


@pytest.mark.parametrize(("typed", "shown"), [("0.5", "0.5%"), ("95", "95%"), ("0,5", "0,5%"), ("19/20", "19/20")])
def test_a_bare_target_is_a_percentage(run, typed, shown):
    app = run("what_if", POOL)
    app.text_input(key="size.wait_tail.value").set_value(typed).run()
    assert app.text_input(key="size.wait_tail.value").value == shown
    assert f"so that {'0.5%' if typed[0] == '0' else '95%'} wait" in answer(app)


@pytest.mark.parametrize("held", ["0.99", "99"])
def test_a_target_in_an_old_link_keeps_its_meaning_and_says_so(run, held):
    app = run("what_if", POOL, query={"view": pack_data({"size.wait_tail.value": held})})
    assert answer(app) == "17 servers are needed so that 99% wait under 50 ms."
    assert f"{held} is read as 99%" in words(app.markdown)
    assert not app.toast


def test_a_tiny_loss_says_how_it_was_read(run):
    app = run("what_if", engine.example("mm1"), **{"size.vary": "capacity"})
    assert app.text_input(key="size.loss.value").placeholder == "1 in 1,000,000"
    app.text_input(key="size.loss.value").set_value("1e-9").run()
    assert "1e-9% is 1 in 10¹¹. For a probability of 1e-9, type 1 in 10⁹." in words(app.markdown)
    app.text_input(key="size.loss.value").set_value("1 in 10⁹").run()
    assert "86" in answer(app)


def test_the_growth_is_a_percentage_and_is_quoted_as_typed(run):
    app = run("what_if", POOL)
    box(app, "Growth in traffic").set_value("0.5").run()
    assert box(app, "Growth in traffic").value == "0.5%"
    box(app, "Growth in traffic").set_value("2x").run()
    assert "'2x' is not a percentage" in words(app.error)


def test_a_form_reads_multipliers_factors_and_percentages(run):
    app = run("what_if", engine.example("mm1"))
    app.button_group(key="size.start").set_value("A call centre").run()
    for label, typed in {"Calls": "1.44k calls/day", "Times as busy": "2x", "Share of the time": "5e-1"}.items():
        box(app, label).set_value(typed).run()
    arrivals = app.session_state.model.arrivals
    assert (arrivals.arrival_rate, arrivals.ratio, arrivals.share) == pytest.approx((1, 2, 0.005))


@pytest.mark.parametrize("typed", ["2,5: 0,5; 10: 1", "2,5: 0.5x, 10: 100%", "2.5:1/2,10:1"])
def test_steps_may_have_decimal_commas(run, typed):
    def shown(steps):
        app = run("through_time", engine.example("mm1"), **{"time.preset": "Your own steps", "time.steps": steps})
        return [one.value for one in metrics(app)]

    assert shown(typed) == shown("2.5: 0.5, 10: 1") != []


def filled(kind, texts):
    blocks = {name: read_one(typed, blanks=True).matrix for name, typed in texts.items()}
    return blanks.filled(kind, blocks, rates=blanks.holds_rates(blocks) is not False)


@pytest.mark.parametrize(
    ("typed", "matrix"),
    [
        ("* 2; 3 *", [[-2, 2], [3, -3]]),
        ("-2 *; 3 *", [[-2, 2], [3, -3]]),
        ("0.5 *; 0.25 *", [[0.5, 0.5], [0.25, 0.75]]),
        ("* 0.5; 1 0", [[0.5, 0.5], [1, 0]]),
        ("* 0.5; 0 0", [[-0.5, 0.5], [0, 0]]),
    ],
)
def test_a_blank_in_a_finite_chain(typed, matrix):
    assert filled("chain", {"matrix": typed})["matrix"].tolist() == matrix


@pytest.mark.parametrize("name", ["mg1-type", "mg1-origin", "gm1-type"])
def test_any_one_entry_of_the_blocks_can_be_left_blank(name):
    chain = engine.example(name)
    whole = {f"{letter}[{k}]": block for letter in "AB" for k, block in enumerate(getattr(chain, letter))}
    for key, block in whole.items():
        for place in np.ndindex(block.shape):
            typed = whole | {key: block.copy()}
            typed[key][place] = np.nan
            assert blanks.holds_rates(typed) in (None, not chain.stochastic)
            assert blanks.filled(chain.tag, typed, rates=not chain.stochastic)[key] == pytest.approx(block)


def test_the_boundary_of_a_quasi_birth_death_process_can_be_left_blank():
    texts = {"A[0]": "1", "A[1]": "*", "A[2]": "2", "B[0]": "*", "B[1]": "5", "B_up": "4", "B_local": "*"}
    found = filled("gm1_type", texts)
    assert [found[name].item() for name in ("A[1]", "B[0]", "B_local")] == [-3, -4, -6]


@pytest.mark.parametrize(
    ("texts", "reason"),
    [
        ({"A[0]": "*", "A[1]": "*", "B[0]": "1"}, r"A\[0\]: row 1 has more than one \*, counting that of A\[1\]"),
        ({"A[0]": "*", "A[1]": "0.7", "A[2]": "0.6", "B[0]": "1"}, "-0.3, and a probability cannot be negative"),
        ({"A[0]": "1 0; 0 1", "A[1]": "*", "B[0]": "1"}, "as many rows"),
    ],
)
def test_a_blank_that_is_not_determined_says_why(texts, reason):
    with pytest.raises(engine.ModelError, match=reason):
        filled("mg1_type", texts)


def test_the_sidebar_asks_what_the_entries_are_only_if_they_do_not_tell(run):
    app = run("chains", engine.Chain(P=[[0.5, 0.5], [0.25, 0.75]]))
    assert not app.sidebar.radio
    app.text_area(key="blocks.matrix").set_value("* 0.5\n0.125 *").run()
    assert app.session_state.chain.Q.tolist() == [[-0.5, 0.5], [0.125, -0.125]]
    app.radio(key="blocks.entries").set_value("Probabilities").run()
    assert app.session_state.chain.P.tolist() == [[0.5, 0.5], [0.125, 0.875]]


def test_the_blocks_in_the_sidebar_take_blanks(run):
    app = run("chains", engine.example("mg1-origin"))
    for key, typed in {"A0": "6", "A1": "*", "A2": "3", "B0": "*", "B1": "3"}.items():
        app.text_area(key=f"blocks.mg1_type.{key}").set_value(typed)
    chain = app.run().session_state.chain
    assert (chain.A[1].item(), chain.B[0].item()) == (-9, -3)


def test_a_list_in_the_sidebar_takes_multipliers(run):
    app = run(
        model=engine.Queue(engine.MMPP([[-1, 1], [1, -1]], [1, 2]), engine.Exponential(), load=0.5, time_unit="s")
    )
    app.text_input(key="arrivals.mmpp.rates").set_value("500 1,5k/s").run()
    assert list(app.session_state.model.arrivals.rates) == [500, 1500]
