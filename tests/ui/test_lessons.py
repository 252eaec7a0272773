"""Each lesson is worked through, and what its text claims is put to the engine."""

import pkgutil
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import scipy

import engine
from engine.laboratory import generating_functions
from engine.roots import Disc
from tests.server import ROOT
from tests.ui.conftest import figures, metrics
from ui.views.lessons import course, words
from ui.views.lessons.course import (
    LESSONS,
    balance,
    basins,
    burstiness,
    continuation,
    departures,
    erlang_loss,
    fluid,
    heavy_traffic,
    impatience,
    little,
    one_pole,
    pooling,
    priority,
    recovery,
    retry_storm,
    zeros,
)

# Worked by hand, from the lessons' formulas.
ANSWERS = {"heavy-traffic": "0.9", "burstiness": "11", "zeros": "9/10", "departures": "6%", "one-pole": "20"}
ANSWERS |= {"basins": "4.4e-9", "continuation": "0,5", "aliasing": "2,048", "fluid": "0.205"}
ANSWERS |= {"pooling": "1/3", "impatience": "2", "crommelin": "-0.478", "priority": "6.67", "recovery": "280"}
ANSWERS |= {"retry-storm": "35%", "little": "44 ms", "balance": "2/9", "erlang-loss": "0.4"}


def is_explained(app, lesson):
    return lesson.filled(lesson.explanation).strip() in [block.value for block in app.markdown]


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_from_prediction_to_exercise(run, name):
    own, lesson = engine.example("md1").replace(load=0.3), LESSONS[name]
    app = run("lessons", own, lesson=name)
    before = figures(app)
    app.radio[0].set_value(lesson.filled(lesson.prediction.options[lesson.prediction.right])).run()
    assert not (app.success or app.text_input or is_explained(app, lesson))
    app.session_state[f"{name}.answer"] = "1e9"
    next(button for button in app.button if button.label == "Do it for me").click().run()
    assert is_explained(app, lesson)
    assert (len(app.success), app.warning[0].value[:12]) == (1, "**Too high.*")
    app.text_input[0].set_value(ANSWERS.get(name) or str(lesson.exercise.answer())).run()
    assert [box.value[:9] for box in app.success] == ["**Right.*"] * 2
    assert before and figures(app) != before
    assert app.session_state.model == own
    shown = [block.value for block in (*app.markdown, *app.success)] + app.radio[0].options
    assert [text for text in shown if "<<" in text] == []


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_shows_at_both_ends_of_its_controls(run, name):
    for end in (0, -1):
        settings = {f"{name}.{part}": control.options[end] for part, control in LESSONS[name].controls.items()}
        app = run("lessons", lesson=name, **settings)
        assert metrics(app) and not app.error
        assert not is_explained(app, LESSONS[name])  # nothing was predicted


def test_every_lesson_is_listed_once_under_its_part(run):
    files = sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(course.__path__))
    assert sorted(name for names in course.PARTS.values() for name in names) == files
    sidebar = run("lessons").sidebar
    assert [block.value for block in sidebar.markdown] == [f"**{part}**" for part in course.PARTS]
    assert sidebar.button[0].label == "1\\. Little's law"


@pytest.mark.parametrize(("order", "area"), [("First come", 71), ("Last come", 52), ("Shortest first", 50)])
def test_both_ways_of_adding_up_the_stays_give_one_area(order, area):
    assert little.response_times(order).sum() == little.numbers_present(order).sum() == area


def test_a_barber_at_full_load_is_in_every_state_equally_often():
    assert balance.probabilities(4, 1) == pytest.approx(np.full(5, 1 / 5))


@pytest.mark.parametrize("lengths", erlang_loss.LAWS)
def test_the_busy_lines_are_insensitive_to_the_law_of_the_calls(lengths):
    terms = 7.0 ** np.arange(11) / scipy.special.factorial(np.arange(11))
    assert erlang_loss.busy_lines(10, 7, lengths) == pytest.approx(terms / terms.sum())
    assert erlang_loss.LAWS[lengths].mean == pytest.approx(1)


def test_the_place_of_a_choice_does_not_give_it_away():
    places = [lesson.prediction.right for lesson in LESSONS.values()]
    assert sorted(places[:3]) == [0, 1, 2]
    assert np.ptp(np.bincount(places)) <= 1


def test_one_phase_follows_the_formula_of_the_lesson_on_zeros():
    z, rho = np.linspace(0.1, 0.9, 5), zeros.QUEUE.rho
    A = 1 / (1 + rho * (1 - z))
    assert generating_functions(zeros.ONE_PHASE, np.ones(1), z).q == pytest.approx((1 - rho) * (z - 1) * A / (z - A))


def test_the_predictions_about_queues_come_true():
    assert heavy_traffic.mean_wait(0.96, 4) == pytest.approx(6 * heavy_traffic.mean_wait(0.8, 4))
    assert engine.solve(burstiness.model(4, 0.95)).mean_wait > 10 * engine.solve(burstiness.model(4, 0)).mean_wait
    assert engine.solve(zeros.QUEUE).g == pytest.approx([0.8, 0.2])
    assert zeros.LESSON.prediction.settings == {"guess": pytest.approx(engine.solve(zeros.QUEUE).g[0])}
    buses, n = engine.solve(departures.model(8, 0.6)), np.arange(20)
    assert buses.at_departures.pmf(n) == pytest.approx(np.convolve(buses.at_any_time.pmf(n), np.ones(8) / 8)[:20])
    gamma, pareto = (engine.solve(one_pole.model(law)).at_any_time for law in ("Gamma", "Pareto"))
    assert gamma.mean() == pytest.approx(pareto.mean())
    assert pareto.sf(200) > 1e6 * gamma.sf(200)
    few, many = (engine.solve(fluid.fluid_queue(sources).build()).content.isf(1e-6) for sources in (5, 40))
    assert 0.8 * few < many < few


def test_the_predictions_about_root_finders_come_true():
    assert all(len(Disc(0, 1).lattice(gap)) == int(n.replace(",", "")) for n, gap in basins.SPACINGS.items() if gap)
    assert [basins.search_from(Disc(0, 1).lattice(spacing)).run.found for spacing in (0.25, 0.1)] == [5, 7]
    assert [f"{error:.2e}" for error in basins.errors()[3:5]] == ["1.43e-03", "2.08e-05"]
    assert [continuation.search_in(*settings).run.succeeded for settings in ((1, 1000), (4, 100))] == [False, True]


def test_pooling_cuts_the_wait_more_than_fifty_times():
    separate, pooled = (engine.solve(pooling.model(pools, 0.8)).mean_wait for pools in (24, 1))
    assert separate > 50 * pooled
    assert engine.solve(pooling.model(12, 0.5)).wait_probability == pytest.approx(1 / 3)


def test_impatience_keeps_the_wait_short_at_the_cost_of_a_third_of_the_customers():
    wait, abandonment = impatience.wait_and_abandonment(1.5, 2)
    assert wait < 1
    assert abandonment == pytest.approx(1 / 3, abs=0.01) == wait / 2


def test_recovery_at_a_high_load_takes_over_two_hours():
    assert recovery.minutes_to_recover(0.9) > 120


def test_a_large_buffer_keeps_a_retry_storm_going():
    assert retry_storm.in_time(10) == pytest.approx(0.996, abs=5e-4)
    assert retry_storm.in_time(60) == pytest.approx(0.04, abs=5e-3)
    assert retry_storm.solution(60, 0.5).flows["serve"] > 0.98
    masses = retry_storm.solution(40, 0.5).distribution("n").pmf(np.arange(41))
    assert min(masses[0], masses[40]) > 10 * masses[1:40].min()
    assert f"min({retry_storm.LATE}, room)" in retry_storm.model(10, 0.5).text


def texts_of(lesson):
    prediction, exercise = lesson.prediction, lesson.exercise
    predicting = [prediction.question, *prediction.options, prediction.instruction, prediction.outcome]
    return [lesson.setting, *predicting, lesson.explanation, exercise.question, exercise.hint, exercise.working]


def whole_text(lesson):
    """All that a lesson says, computed afresh."""
    return replace(lesson).filled(" | ".join(texts_of(lesson)))


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_computes_just_the_blanks_that_it_has(name):
    lesson = LESSONS[name]
    assert set(re.findall("<<(.*?)>>", " ".join(texts_of(lesson)))) == set(lesson.quoted)


@pytest.mark.parametrize(
    ("name", "phrases"),
    [  # worked by hand, from the lessons' formulas
        ("heavy-traffic", ["grow sixfold", r"\rho = 9/10$"]),
        ("zeros", ["calm two thirds of", "(1, -9)"]),
        ("departures", ["Eight times less often"]),
        ("one-pole", ["z_0 = 1/0.7$", "so 20 more places"]),
        ("fluid", ["c = 0.3175$", r"0.1 \times 1.4/0.6825$", "about twice that"]),
        ("pooling", ["a third of the customers wait", "C = 1/3$"]),
        ("impatience", ["a third of the customers", "Half of them"]),
        ("priority", ["wait of 9 service", "wait 1 and the rest 9.9.", "| 50 |", "here 0.9."]),
        ("recovery", ["four times as large", "a quarter of the speed", "48 arrive", "the four who"]),
    ],
)
def test_the_quoted_numbers_are_those_of_the_formulas(name, phrases):
    text = whole_text(LESSONS[name])
    assert [phrase for phrase in phrases if phrase not in text] == []


def test_the_page_follows_a_lessons_model(run, monkeypatch):
    def twice_the_service(share, load=priority.LOAD):
        rates = (load * share / 200, load * (100 - share) / 200)
        classes = [engine.PriorityClass(engine.Poisson(rate), engine.Exponential(2)) for rate in rates]
        return engine.PriorityQueue(classes)

    monkeypatch.setattr(priority, "queue", twice_the_service)
    monkeypatch.setitem(LESSONS, "priority", replace(priority.LESSON))
    app = run("lessons", lesson="priority")
    page = " ".join(block.value for block in app.markdown)
    assert "a mean wait of 18 service times" in page
    assert "they wait 2 and the rest 19.8." in page
    assert [number.value for number in metrics(app)] == ["1.98", "19.8", "18"]
    assert app.radio[0].options[-1] == "90"


def test_an_exercise_follows_its_model(monkeypatch):
    monkeypatch.setattr(zeros, "EXERCISE_QUEUE", zeros.QUEUE)
    assert "(1, -4)" in whole_text(zeros.LESSON)
    assert zeros.LESSON.exercise.answer() == pytest.approx(4 / 5)


def test_a_blank_is_computed_once_and_only_when_it_is_shown():
    calls = []

    def wait():
        calls.append("wait")
        return "9"

    lesson = replace(departures.LESSON, quoted={"wait": wait, "unused": pytest.fail})
    assert lesson.filled(r"$\frac{<<wait>>}{2}$") == r"$\frac{9}{2}$"
    assert lesson.filled("<<wait>>") == "9"
    assert calls == ["wait"]


def test_importing_the_lessons_solves_nothing():
    program = """
import engine, engine.queues, engine.roots
from ui.server import work, workers

def refuse(*arguments, **options):
    raise AssertionError("Something was solved.")

engine.solve = engine.queues.queue_zeros = engine.roots.newton = work.solution = work.unchecked = workers.run = refuse
import ui.views.lessons.course
"""
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)


@pytest.mark.parametrize(
    ("write", "value", "written"),
    [
        (words.whole, 19.6, "twenty"),
        (words.whole, 1234, "1,234"),
        (words.times, 2.1, "twice"),
        (words.ordinal, 7, "seventh"),
        (words.share, 0.336, "a third"),
        (words.share, 0.75, "three quarters"),
        (words.share, 0.125, "an eighth"),
        (words.share, 0.47, "47%"),
        (words.share, 0.999, "100%"),
        (words.one_part_in, 10**6, "a millionth"),
        (words.one_part_in, 10**5, "1/100,000"),
        (words.fraction, 0.9, "9/10"),
        (words.fraction, 0.336, "0.336"),
        (words.stacked_fraction, 1 / 3, r"\frac{1}{3}"),
        (words.stacked_fraction, 0.336, "0.336"),
        (words.scientific, 0.001432, r"1.43\times10^{-3}"),
    ],
)
def test_a_number_is_written_in_words_where_they_fit(write, value, written):
    assert write(value) == written
