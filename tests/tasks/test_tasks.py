"""Tasks: what is stated, what varies, and how a reply is marked."""

import math

import numpy as np
import pytest

import engine
from engine import ModelError
from engine.formats import pack_data, unpack_data
from engine.gallery import EXAMPLES
from engine.tasks import (
    Key,
    Mark,
    Range,
    Task,
    givens_of,
    keys_of,
    mark,
    measures_for,
    pack_task,
    read_range,
    require_sound,
    solved_variants,
    stated,
    unpack_task,
    usual_range,
    variable_numbers,
)

MM1 = engine.Queue(engine.Poisson(4), engine.Exponential(0.125), time_unit="s")
RATES = Range("arrivals.rate", 2, 6, 1, "s")
LINK = (
    "1.eJxlkNFOwzAMRX-l8nMVtYXxkB_hYUJVtJnNNIlL4m6gqv-OU7VoiLfIvtf35M4gLg9g2xoCn9GDneGdU3CyzgaKZ7DwOeGEUINLiW7O56KS"
    "7xF1NTLlzFGXyYkOnk2z1JAx3eiEDzr8GjliFHJetQFdBNuYtjtsakx5TRQK2E-RNB8y6FLxUBmOq6fP_MFTKnF3R9KLI69nugO8qZU9JhdLbG"
    "OarhDFC-rZ4wzRhUKxf8CssDV4voNV5ZUuV7AviiI4rhwPCL_unXPztbuv--eLk_eLImlxWUjrsTD_yV6qEweshKt5u7pU28NAaUF8SXxFHKon"
    "WH4AqgSKRA"
)


def task_on(model, *asked, ranges=(), **options):
    return Task(stated(model), asked, 0.02, tuple(ranges), **options)


def givens(task, index=0):
    return {given.label: given.words for given in givens_of(task.variant(index))}


def verdict(task, typed):
    return mark(task, task.measures[0], keys_of(task, 0)[0], typed)


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_makes_a_task_that_survives_its_link(name):
    model = stated(engine.example(name))
    number, parameter = next(iter(variable_numbers(model).items()))
    task = Task(model, (next(iter(measures_for(model))),), 0.02, (usual_range(model, number, parameter),))
    assert unpack_task(pack_task(task)) == task
    assert givens_of(task.variant(0)) != givens_of(task.variant(task.count - 1))


def test_the_answer_follows_from_the_rounded_numbers_that_are_shown():
    task = task_on(engine.Queue(engine.Poisson(3), engine.Exponential(), load=0.7), "mean_number")
    assert givens(task)["Mean"] == "0.2333"
    assert "Load ρ" not in givens(task)
    assert keys_of(task, 0)[0].value == pytest.approx(0.6999 / 0.3001, rel=1e-9)


def test_rounding_keeps_a_heavy_load_and_the_sums_of_rows():
    arrivals = engine.MMPP([[-1 / 3, 1 / 3], [1 / 7, -1 / 7]], [1, 2])
    service = engine.Hyperexponential([1 / 3, 2 / 3], [1, 2])
    model = stated(engine.Queue(arrivals, service, load=0.99999))
    assert model.rho == pytest.approx(0.99999, abs=1e-7)
    assert model.notes == ()
    assert stated(model) == model


def test_a_number_is_shown_in_the_unit_in_which_it_is_round():
    assert givens(task_on(engine.example("impatient-callers"), "mean_wait"))["Rate λ"] == "200/h"


def test_the_service_time_stays_while_the_arrivals_and_the_servers_vary():
    ranges = [Range("arrivals.rate", 0.5, 1, 0.25), Range("servers", 1, 2, 1)]
    task = task_on(engine.example("mm1"), "utilisation", ranges=ranges)
    found = [keys_of(task, index)[0].value for index in range(task.count)]
    assert found == pytest.approx([0.4, 0.6, 0.8, 0.2, 0.3, 0.4])


@pytest.mark.parametrize(
    ("varying", "label", "words", "wait"),
    [
        (Range("speed", 7, 7, 1, "s"), "Service rate μ of one server", "7/s", 4 / 7 / 3),
        (Range("load", 0.3, 0.3, 0.1), "Load ρ", "0.3", 0.075 * 0.3 / 0.7),
        (Range("service.mean", 200, 200, 1, "ms"), "Mean", "200 ms", 0.8),
    ],
)
def test_the_speed_is_given_as_the_number_that_varies(varying, label, words, wait):
    task = task_on(MM1, "mean_wait", ranges=[varying])
    assert givens(task)[label] == words
    assert keys_of(task, 0)[0].value == pytest.approx(wait, rel=1e-9)


def test_a_queue_without_a_threshold_has_one_of_1():
    assert usual_range(MM1, "threshold", variable_numbers(MM1)["threshold"]) == Range("threshold", 1, 5, 1)


def test_a_loss_system_stays_one():
    model = engine.Queue(engine.Poisson(2), engine.Exponential(1), servers=2, capacity=2)
    task = task_on(model, "loss", ranges=[Range("servers", 3, 3, 1)])
    assert keys_of(task, 0)[0].value == pytest.approx(4 / 19)


def test_chains_of_matrices_have_measures_and_entries_that_vary():
    finite = task_on(engine.Chain(Q=[[-1, 1], [3, -3]]), "state_2", ranges=[Range("Q[1][2]", 2, 2, 1)])
    assert keys_of(finite, 0)[0].value == pytest.approx(0.4)
    levels = engine.GM1Type(A=[[[1]], [[-3]], [[2]]], B=[[[-1]], [[2]]])
    task = task_on(levels, "mean_level", "level_at_most:0", ranges=[Range("A[0][1][1]", 1.5, 1.5, 1)])
    assert [key.value for key in keys_of(task, 0)] == pytest.approx([3, 0.25])


def test_rules_are_stated_with_the_students_numbers_and_no_sliders():
    task = task_on(engine.example("machine-repair"), "cost", ranges=[Range("c", 3, 3, 1)])
    assert givens(task)["Rules"].startswith("c = 3  # repairers\nlife = 10  #")


def test_a_family_that_no_textbook_defines_is_stated_by_its_matrices_too():
    task = task_on(engine.example("web-service"), "mean_wait")
    shown = np.array([row.split() for row in givens(task)["D[1] (/s)"].splitlines()], float)
    assert shown == pytest.approx(task.model.arrivals.D[1], rel=1e-7)


def test_only_the_names_of_numbers_are_replaced_in_the_question():
    question = "{arrivals.rate}, {service.mean}, {capacity}, {load}, {1,2} {x} {0.__class__}"
    task = task_on(MM1.replace(servers=3), "mean_wait", ranges=[RATES], question=question)
    assert task.question_of(task.variant(0)) == "2/s, 125 ms, unlimited, about 0.08333, {1,2} {x} {0.__class__}"
    assert task.unknown_placeholders() == ["x"]


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        (("2", "9", "1"), "With Arrivals: Rate λ = 9/s: the queue is unstable"),
        (("-1", "2", "1"), "cannot be negative"),
        (("3", "2", "1"), "ends below its start"),
        (("1", "2", "0"), "step must be positive"),
        (("1", "2", "1/3"), "rounder"),
        (("1", "2", "1e-9"), "more than 1,000 values"),
        (("1", "two ms", "1"), "is not a rate"),
    ],
)
def test_a_bad_range_is_refused_with_its_cause(typed, cause):
    parameter = MM1.parameter("arrivals.rate")
    with pytest.raises(ModelError, match=cause):
        require_sound(task_on(MM1, "mean_wait", ranges=[read_range("arrivals.rate", "Rate", parameter, typed, "s")]))


def test_a_range_keeps_the_unit_in_which_it_was_typed():
    typed = read_range("arrivals.rate", "Rate", MM1.parameter("arrivals.rate"), ("100/min", "3/s", "10/min"), "s")
    task = task_on(MM1, "utilisation", ranges=[typed])
    assert task.count == 9
    assert givens(task, 1)["Rate λ"] == "110/min"
    assert keys_of(task, 1)[0].value == pytest.approx(110 / 480)


def test_an_infinite_answer_is_refused():
    with pytest.raises(ModelError, match="cannot be marked: it is infinite"):
        require_sound(task_on(MM1.replace(service=engine.Pareto(1.5, 0.125)), "mean_wait"))


@pytest.mark.parametrize(
    ("asked", "typed", "expected", "read_as"),
    [
        ("mean_sojourn", "250 ms", Mark.RIGHT, "250 ms = 0.25 s"),
        ("mean_sojourn", "W = 0,25 s", Mark.RIGHT, "0.25 s"),
        ("mean_sojourn", "0.255", Mark.RIGHT, "0.255 s"),
        ("mean_sojourn", "0.2551", Mark.HIGH, "0.2551 s"),
        ("mean_sojourn", "0.25 ms", Mark.LOW, "0.25 ms = 0.00025 s"),
        ("number_tail:2", "12,5%", Mark.RIGHT, "0.125"),
        ("number_tail:2", "12.5", Mark.HIGH, "with its % sign"),
        ("number_tail:60", "0", Mark.LOW, "it is not 0"),
        ("throughput", "240/min", Mark.RIGHT, "240/min = 4/s"),
        ("mean_number", "1,000 customers", Mark.RIGHT, "as 1."),
        ("wait_percentile:40", "0 ms", Mark.RIGHT, "0 ms = 0 s"),
        ("wait_percentile:40", "1e-9", Mark.HIGH, "1e-09 s"),
    ],
)
def test_a_reply_is_marked_with_its_unit(asked, typed, expected, read_as):
    found = verdict(task_on(MM1, asked), typed)
    assert found.mark is expected
    assert read_as in found.words


def test_a_mean_that_cancels_to_zero_accepts_zero():
    rules = engine.Rules("state n in 0..2\nn -> n + 1 at 0.3\nn -> n - 1 at 0.3\nmeasure offset = 0.7 * n - 0.7")
    assert verdict(task_on(rules, "offset"), "0").mark is Mark.RIGHT


def test_a_unit_is_refused_where_the_task_has_none():
    with pytest.raises(ModelError, match="no unit of time"):
        verdict(task_on(engine.example("mm1"), "mean_wait"), "3.2 s")


def test_a_simulated_or_doubtful_answer_is_never_marked_as_exact():
    task = task_on(engine.Queue(engine.Poisson(1), engine.Lognormal(0.5, 1.2), servers=2), "mean_wait")
    (key,) = keys_of(task, 0)
    low, high = key.interval
    assert "simulated" in key.text(task, task.measures[0].dimension)
    replies = (0.97 * low, 0.99 * low, key.value, 1.03 * high)
    marks = [mark(task, task.measures[0], key, repr(float(reply))).mark for reply in replies]
    assert marks == [Mark.BELOW, Mark.AGREES, Mark.AGREES, Mark.ABOVE]
    doubtful = Key(math.nan, math.nan, math.nan, doubt="a check failed")
    assert mark(task, task.measures[0], doubtful, "1").mark is Mark.UNMARKED


def test_variants_are_distinct_and_limited():
    task = task_on(MM1, "mean_wait", ranges=[RATES])
    assert sorted(one.variant.model.arrivals.rate for one in solved_variants(task, 20)) == [2, 3, 4, 5, 6]
    with pytest.raises(ModelError, match="from 1 to 100"):
        solved_variants(task, 101)


def test_a_link_that_was_sent_keeps_its_meaning():
    task = unpack_task(LINK)
    assert (task.title, task.tolerance, task.count) == ("Week 3", 0.02, 10)
    assert task.question_of(task.variant(2)) == "4/s come to 1 servers."
    assert task.question_of(task.variant(5)) == "2/s come to 2 servers."
    assert [key.value for key in keys_of(task, 2)] == pytest.approx([0.25, 0.5 / math.e])


@pytest.mark.parametrize("key", ["task", "model", "asked", "tolerance", "ranges", "question", "title"])
@pytest.mark.parametrize("value", [None, 2, "\ud800", [[]], {}, [{"name": "servers"}], 10**400])
def test_a_damaged_link_is_refused(key, value):
    with pytest.raises(ModelError):
        unpack_task(pack_data(unpack_data(LINK) | {key: value}))


@pytest.mark.parametrize("key", ["name", "low", "high", "step", "unit"])
@pytest.mark.parametrize("value", ["1", [], True, 10**400])
def test_a_damaged_range_is_refused(key, value):
    data = unpack_data(LINK)
    data["ranges"][0][key] = value
    with pytest.raises(ModelError):
        unpack_task(pack_data(data))
