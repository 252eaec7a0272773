"""Decisions: their numbers, their sentences, their report, and the command that gives them."""

import json
import math
from html import unescape
from urllib.parse import parse_qs, urlparse

import pytest

import engine
from engine import decisions
from engine.cli import main
from engine.formats import link, unpack_data

CALLS = engine.example("impatient-callers")
ERLANG = engine.Queue(engine.Poisson(10), engine.Exponential(1), servers=11)
NOUNS = decisions.Nouns("agent", "hang up")


def decided(model, parameter, *targets, growth=0.0):
    return decisions.decide(decisions.ask(model, parameter, targets, growth))


def erlang_c(servers, offered):
    waiting = offered**servers / math.factorial(servers) / (1 - offered / servers)
    return waiting / (waiting + sum(offered**k / math.factorial(k) for k in range(servers)))


def test_the_answer_and_its_headroom_follow_erlangs_formula():
    decision = decided(ERLANG, "servers", ("wait_probability", 0.1), growth=0.5)
    servers, found = round(decision.search.value), decisions.context(decision)
    assert erlang_c(servers, 15) <= 0.1 < erlang_c(servers - 1, 15)
    assert [point.results[0][1].value for point in (decision.met, decision.missed)] == pytest.approx(
        [erlang_c(servers - k, 15) for k in (0, 1)]
    )
    assert decision.utilisation.value == pytest.approx(15 / servers)
    assert found.erlang.value == servers
    assert erlang_c(servers, 15 * found.headroom.value) <= 0.1 < erlang_c(servers, 15 * 1.01 * found.headroom.value)


def test_traffic_multiplies_every_rate_and_keeps_the_service():
    model = engine.example("mmpp2")
    (row,) = engine.sweep(model, {"traffic": [1.2]}, ["mean_wait"])
    faster = engine.BMAP({k: 1.2 * D for k, D in model.arrivals.D.items()})
    assert row["mean_wait"] == pytest.approx(engine.solve(engine.Queue(faster, model.scaled_service)).mean_wait)


def test_the_answer_meets_every_target():
    level, hang_ups = (f"service_level:{1 / 3}", 0.8), ("abandonment", 0.03)
    assert [decided(CALLS, "servers", *some).search.value for some in ([level], [level, hang_ups])] == [12, 14]
    decision = decided(CALLS, "servers", hang_ups, level)
    served = 1 - engine.solve(CALLS.replace(servers=14)).abandonment
    assert decision.utilisation.value == pytest.approx(10 / 14 * served)
    words = "14 agents are needed so that at most 3% hang up, and 80% are answered within 20 s."
    assert decisions.answer(decision, NOUNS) == words


@pytest.mark.parametrize(
    ("parameter", "target", "words"),
    [
        ("load", ("wait_probability", 0.5), "With a load of up to 0.5, at most 50% wait at all."),
        ("traffic", ("mean_wait", 0.8), "With up to 0.625 times the traffic, the mean wait is at most 0.8."),
        ("capacity", ("loss", 1e-9), "A capacity of 86 is needed so that at most 1 in 10⁹ are lost."),
        ("capacity", ("mean_wait", 2), "With a capacity of up to 8, the mean wait is at most 2."),
        ("speed", ("mean_number", 1), "A server speed of 2 is needed so that at most 1 are in the system on average."),
        ("servers", ("wait_percentile:90", 50), "1 agent is needed so that 90% wait under 50."),
    ],
)
def test_the_answer_is_a_sentence(parameter, target, words):
    assert decisions.answer(decided(engine.example("mm1"), parameter, target), NOUNS) == words


def test_a_result_just_short_of_its_target_does_not_look_like_it():
    decision = decided(ERLANG, "servers", ("wait_probability", float(f"{erlang_c(14, 10):.3f}")))  # 0.174 for 0.17413
    assert decisions.details(decision, NOUNS)[1] == "With one fewer, 17.41% wait at all."


def test_a_replay_counts_the_servers_of_the_log_itself():
    pairs = engine.Trace([10 * (k // 2) + k % 2 for k in range(400)], [3] * 400)
    queue = engine.Queue(engine.Poisson(0.2), engine.Deterministic(3))
    asked = [decisions.ask(queue, "servers", [(f"wait_tail:{t}", 0.1)]) for t in (1, 2.5)]
    assert [decisions.replayed(question, pairs) for question in asked] == [2, 1]


def run(capsys, tmp_path, model, *arguments):
    engine.save(model, tmp_path / "model.json")
    return main(["size", str(tmp_path / "model.json"), *arguments]), *capsys.readouterr()


def test_the_command_gives_json_and_a_report_that_keeps_a_name_as_text(capsys, tmp_path):
    model, file = CALLS.replace(name="<script>alert(1)</script>"), tmp_path / "report.html"
    question = "--vary", "servers", "--measure", "service_level:20s", "--target", "80%"
    status, out, _ = run(capsys, tmp_path, model, *question, "--json", "--report", str(file))
    found, report = json.loads(out), file.read_text(encoding="utf-8")
    assert (status, found["value"], found["missed"], found["erlang"], found["exact"]) == (0, 12, 11, 14, True)
    assert "<script" not in report
    assert all(words in unescape(report) for words in (model.name, *found["sentences"], "3 min", "<svg", "How sure"))
    query = parse_qs(urlparse(unescape(report.split('href="')[1].split('"')[0])).query)
    assert link.unpack(query["model"][0]) == model
    assert unpack_data(query["view"][0])["size.service_level.at"] == "20 s"


def test_the_command_reports_a_target_that_cannot_be_met(capsys, tmp_path):
    overloaded, file = engine.example("mm1").replace(load=2, capacity=5), str(tmp_path / "report.html")
    question = "--vary", "capacity", "--measure", "loss", "--target", "1%", "--report", file
    status, out, _ = run(capsys, tmp_path, overloaded, *question)
    assert (status, out[:25]) == (1, "The target cannot be met.")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--measure mean_wait --target 50ms", "has no time_unit"),
        ("--measure mean_wait --target soon", "--target"),
        ("--measure happiness --target 1", "happiness"),
        ("--measure loss --measure mean_wait --target 1", "once for each"),
        ("--measure mean_wait --target 1 --growth -100", "growth"),
        ("--measure mean_wait --target 1 --vary batch", "cannot be sized"),
        ("--measure mean_wait --target 1 --dashboard javascript:x", "--dashboard"),
    ],
)
def test_the_command_names_the_cause_of_bad_input(capsys, tmp_path, arguments, cause):
    status, out, error = run(capsys, tmp_path, ERLANG, *arguments.split())
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert cause in error
