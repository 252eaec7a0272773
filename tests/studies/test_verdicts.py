"""A search ends in an answer, a range or evidence that the target cannot be met, and its sentence says which."""

import json
import math

import pytest

import engine
from benchmarks import decisions as benchmark
from engine import decisions
from engine.cli import main
from engine.core import Answer, Effort
from engine.studies import evidence
from engine.studies.trials import Target, Trial, Verdict

WEB = engine.example("web-service")
TEN_SERVERS = engine.Queue(engine.Poisson(9), engine.Exponential(1), servers=10)
HEAVY = engine.Queue(engine.Poisson(1.2), engine.Pareto(1.8), servers=2)
NOUNS = decisions.Nouns()


def told(model, parameter, *targets):
    decision = decisions.decide(decisions.ask(model, parameter, targets))
    return decision, " ".join([decisions.answer(decision, NOUNS), *decisions.details(decision, NOUNS)])


@pytest.mark.parametrize(
    ("interval", "verdict"),
    [
        ((0.5, 0.9), Verdict.MEETS),
        ((1.1, math.inf), Verdict.MISSES),
        ((0.9, 1.1), Verdict.UNDECIDED),
        ((0.001, math.inf), Verdict.UNDECIDED),
        ((0.0, 5.0), Verdict.UNDECIDED),
    ],
)
def test_a_verdict_rests_on_the_whole_interval(interval, verdict):
    target = Target(WEB.measures["mean_wait"], 1.0)
    assert target.verdict(Answer(interval[0], interval=interval)) is verdict


@pytest.fixture
def blurred(monkeypatch):
    """Return a function that makes the mean wait 20/servers, known only to within the factors that it is given."""

    def blur(down, up):
        def try_value(build, target, effort):
            wait = 20 / build().servers
            answer = Answer(wait, interval=(wait * down, wait * up))
            return Trial(answer, target.verdict(answer), wait)

        monkeypatch.setattr(evidence, "try_value", try_value)
        return engine.Queue(engine.Poisson(0.1), engine.Exponential(1), servers=3)

    return blur


def test_wide_intervals_give_a_range_that_holds_the_answer(blurred):
    decision, words = told(blurred(0.8, 1.25), "servers", ("mean_wait", 1.01))
    low, high = decision.search.between
    assert decision.search.value is None
    assert low <= 16 < 25 <= high
    assert words.startswith(f"Between {low} and {high} servers are needed so that the mean wait is at most 1.01")
    assert "It is not known whether" in words


def test_one_value_in_doubt_is_said_to_be_so(blurred):
    decision, words = told(blurred(0.98, 1.02), "servers", ("mean_wait", 1.01))
    assert (decision.search.value, decision.search.between) == (21, (20, 21))
    assert words.startswith("21 servers are enough")
    assert "so that may do too" in words


def test_a_lack_of_evidence_is_never_called_impossible(blurred):
    decision, words = told(blurred(1, math.inf), "servers", ("mean_wait", 1.01))
    assert decision.search.between == (20, math.inf)
    assert words.startswith("At least 20 servers are needed")
    assert "cannot be met" not in words


def test_a_daily_peak_needs_servers_for_the_peak():
    model = WEB.replace(arrivals=engine.Bursts(400, 2, 4 * 3600, 1 / 6))
    decision, words = told(model, "servers", ("mean_wait", 0.012))
    assert decision.search.value == 25
    assert words.startswith("25 servers are needed so that the mean wait is at most 12 ms, by simulation.")


def test_targets_that_pull_in_opposite_directions():
    decision, words = told(TEN_SERVERS, "capacity", ("loss", 1e-3), ("mean_wait", 0.3))
    assert decision.search.value is decision.search.between is None
    assert words == (
        "The targets cannot be met together. It takes a capacity of at least 50 so that at most 0.1% are lost, "
        "and then the mean wait is 0.6255."
    )
    assert told(TEN_SERVERS, "capacity", ("mean_wait", 0.7), ("loss", 1e-3))[0].search.value == 50


def test_a_service_level_that_rises_and_falls_gets_the_least_capacity():
    levels = {
        row["capacity"]: row["service_level:0.5"]
        for row in engine.sweep(TEN_SERVERS, {"capacity": range(10, 60)}, ["service_level:0.5"])
    }
    least = min(capacity for capacity, level in levels.items() if level >= 0.88)
    assert levels[10] < 0.88 > levels[59]
    assert engine.size(TEN_SERVERS, "capacity", "service_level:0.5", 0.88).value == least
    beyond = engine.size(TEN_SERVERS, "capacity", "service_level:0.5", max(levels.values()) + 0.001)
    assert beyond.value is beyond.between is None
    assert f"is at its best at {max(levels, key=levels.get):.0f}" in beyond.note


def test_a_response_time_that_the_service_alone_breaks_needs_no_search():
    decision, words = told(WEB, "servers", ("sojourn_percentile:99", 0.1))
    assert decision.search.tried == {}
    assert "The service time alone breaks it: 5.61% take longer than 100 ms" in words


def test_an_infinite_mean_misses_and_an_unbounded_one_is_undecided(tmp_path, capsys):
    engine.save(HEAVY, tmp_path / "heavy.json")
    status = main(["size", str(tmp_path / "heavy.json"), "--measure", "mean_wait", "--target", "5", "--json"])
    found = json.loads(capsys.readouterr().out)
    assert (status, found["value"], found["between"][0]) == (3, None, 3)
    assert "With 2 servers, the mean wait is infinite." in found["sentences"]


def test_the_present_state_of_an_overloaded_link_tells_the_loss():
    link = engine.Queue(engine.Poisson(8), engine.Deterministic(1), capacity=170)
    decision, _ = told(link, "speed", ("wait_tail:20", 0.01))
    present = decisions.comparisons(decision, decisions.context(decision), None, NOUNS)[-1]
    assert present.startswith("As things are")
    assert "87.5% are lost" in present


def test_the_benchmark_notices_a_wrong_answer():
    case = benchmark.Case(TEN_SERVERS, "servers", "mean_wait", 0.01)
    right = engine.size(*case).value
    refuted = [benchmark._is_refuted(case, right + off, right + off, with_slack=True) for off in range(-2, 3)]
    assert refuted == [True, False, False, False, True]


@pytest.mark.parametrize(("noise", "is_answer"), [(0.005, True), (0.013, True), (0.022, True), (0.04, False)])
def test_a_range_that_is_a_little_too_wide_is_narrowed_by_longer_runs(monkeypatch, noise, is_answer):
    """The measure is the load itself, with an interval that halves when the run is four times as long."""
    widths = {Effort.QUICK: 4 * noise, Effort.THOROUGH: noise, Effort.UTMOST: noise / 2}

    def evaluate(model, measures, tolerance, target, effort):
        yield Answer(model.rho, interval=(model.rho * (1 - widths[effort]), model.rho * (1 + widths[effort])))

    monkeypatch.setattr("engine.studies.trials.evaluate", evaluate)
    found = engine.size(engine.example("mm1"), "load", "wait_probability", 0.5)
    if is_answer:
        assert 0.5 / 1.03 < found.value < 0.5
    else:
        assert found.value is None
        assert found.between[0] < 0.5 < found.between[1]
