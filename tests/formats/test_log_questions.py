"""Logs of no known format: what the user can say, what the reader notices, and what it does not make up."""

import io
import struct
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import engine
from engine.cli import main
from engine.formats import AmbiguousTraceError
from tests.formats.known_logs import BY_END, REQUESTS, at
from ui.server.traces import attempt

RNG = np.random.default_rng(2)
COUNT = 400
SECONDS = np.cumsum(RNG.integers(30, 400, COUNT))
DATES = pd.Timestamp("2026-03-02 08:00") + pd.to_timedelta(SECONDS, "s")
WAITS, SERVICES = RNG.integers(0, 90, COUNT), RNG.integers(20, 600, COUNT)
STARTED, ENDED = (DATES + pd.to_timedelta(lengths, "s") for lengths in (WAITS, WAITS + SERVICES))
STARTS = np.array([one.start - REQUESTS[0].start for one in REQUESTS]) / 1000


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        content = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        (tmp_path / "log").write_bytes(content.encode() if isinstance(content, str) else content)
        return engine.load_trace(tmp_path / "log", **options)

    return load


def written_at_the_end(name="time"):
    return pd.DataFrame({name: [at(one.end) for one in BY_END], "took_ms": [one.ms for one in BY_END]})


def events():
    steps = {"opened": DATES, "assigned": STARTED, "closed": ENDED}
    frames = [pd.DataFrame({"ticket": range(COUNT), "status": name, "at": when}) for name, when in steps.items()]
    return pd.concat(frames).sort_values("at")


def test_ends_that_hide_bursts_are_asked_about(load):
    with pytest.raises(AmbiguousTraceError, match="as if it marks the ends") as caught:
        load(written_at_the_end())
    assert caught.value.field == "stamps"
    assert_allclose(load(written_at_the_end(), stamps="end").times, STARTS, atol=1e-3)
    assert_allclose(load(written_at_the_end("finished_at")).times, STARTS, atol=1e-3)
    assert "as if it marks the ends" in " ".join(load(written_at_the_end(), times="time").notes)


def test_ends_in_the_order_of_their_starts_are_asked_about(load):
    log = pd.DataFrame({"timestamp": DATES + pd.to_timedelta(SERVICES, "s"), "duration_s": SERVICES})
    with pytest.raises(AmbiguousTraceError, match="is in order once the durations are subtracted"):
        load(log)


def test_bursty_starts_are_not_asked_about(load):
    for requests in (REQUESTS, BY_END):
        log = pd.DataFrame({"time": [at(one.start) for one in requests], "took_ms": [one.ms for one in requests]})
        trace = load(log)
        assert_allclose(trace.times, STARTS, atol=1e-6)
        assert ("say that they are ends" in " ".join(trace.notes)) == (requests is REQUESTS)


def test_ends_need_durations(load):
    with pytest.raises(engine.ModelError, match="ends need durations"):
        load(pd.DataFrame({"time": DATES}), stamps="end")


def test_ids_that_repeat_under_different_events_are_asked_about(load):
    with pytest.raises(AmbiguousTraceError, match="“ticket” repeat under different names in “status”"):
        load(events())
    for options in ({"case": "ticket"}, {"where": {"status": "opened"}}, {"where": {"2": "opened"}}):
        assert_allclose(load(events(), **options).times, SECONDS - SECONDS[0])
    assert len(load(events(), case="none")) == 3 * COUNT


def test_the_visits_of_returning_users_are_all_arrivals(load):
    actions = RNG.choice(["view", "click", "buy"], COUNT, p=[0.7, 0.25, 0.05])
    assert len(load(pd.DataFrame({"user_id": RNG.integers(0, 150, COUNT), "action": actions, "at": DATES}))) == COUNT


def test_a_value_that_no_row_has_is_refused_with_those_that_occur(load):
    with pytest.raises(engine.ModelError, match="no line has 'open' in “status”, whose values include opened"):
        load(events(), where={"status": "open"})


def test_whole_durations_beside_fine_stamps_need_their_unit(load):
    log = pd.DataFrame({"timestamp": 1.77e9 + np.cumsum(RNG.exponential(0.02, COUNT)).round(3), "latency": 198})
    assert load(log).durations is None
    assert "does not give its unit" in " ".join(load(log).notes)
    with pytest.raises(AmbiguousTraceError):
        load(log, durations="latency")
    assert_allclose(load(log, duration_unit="ms").durations, 0.198)


def test_the_magnitude_of_an_epoch_outranks_its_name(load):
    trace = load(pd.DataFrame({"msec": 1.77e9 + SECONDS + 0.25}))
    assert (trace.time_unit, trace.times[-1]) == ("s", SECONDS[-1] - SECONDS[0])


COLUMNS = {
    "beside a wait and a size": {"wait_s": WAITS, "bytes": 3 * WAITS + 1, "service_s": SERVICES},
    "beside a total": {"queue_time_s": WAITS, "total_time_s": WAITS + SERVICES, "run_time_s": SERVICES},
    "from the start to the end": {"starting_time": STARTED, "finish_time": ENDED},
    "to the end, less the wait": {"wait_s": WAITS, "finish_time": ENDED},
    "beside a whole stay": {"seen": STARTED, "departure": ENDED, "length_of_stay_s": WAITS + SERVICES},
    "in a unit that the stamps show": {"answered": STARTED, "ended": ENDED, "talk": 1000 * SERVICES},
}
NO_SERVICE = {
    "a wait": {"wait_s": WAITS},
    "a limit": {"time_limit_min": SERVICES},
    "a size": {"service_bytes": SERVICES},
    "a start": {"starting_time": STARTED},
    "a total with a wait": {"turnaround_s": WAITS + SERVICES},
}


@pytest.mark.parametrize("name", COLUMNS)
def test_the_service_time_is_found_and_arrival_is_submission(load, name):
    trace = load(pd.DataFrame(COLUMNS[name] | {"submission_time": DATES}))
    assert_allclose([trace.times, trace.durations], [SECONDS - SECONDS[0], SERVICES])


@pytest.mark.parametrize("name", NO_SERVICE)
def test_nothing_else_is_taken_for_it(load, name):
    assert load(pd.DataFrame({"submission_time": DATES} | NO_SERVICE[name])).durations is None


def test_submission_is_the_arrival_in_a_list_sorted_by_start(load):
    delays = RNG.integers(0, 30_000, COUNT)
    jobs = pd.DataFrame({"starting_time": SECONDS + delays, "submission_time": SECONDS}).sort_values("starting_time")
    assert_allclose(load(jobs).times, SECONDS - SECONDS[0])


def test_python_the_command_and_the_page_make_the_same_guesses(load, tmp_path, capsys):
    log = pd.DataFrame(COLUMNS["beside a wait and a size"] | {"at": DATES})
    trace = load(log)
    assert_allclose(trace.sizes, 3 * WAITS + 1)
    assert_allclose(attempt(log.to_csv(index=False).encode(), {}).understood.trace.durations, trace.durations)
    assert main(["fit", str(tmp_path / "log"), "--check"]) == 0
    assert "add --durations 'service_s'" in capsys.readouterr().err
    assert engine.fit(trace, 1, by_size=True, load=None).service.mean == pytest.approx(SERVICES.mean(), rel=1e-3)


def test_the_command_takes_the_same_choices(tmp_path, capsys):
    events().to_csv(tmp_path / "log", index=False)
    command = ["fit", str(tmp_path / "log"), "--check"]
    assert main(command) == 2
    assert "with the option --case" in capsys.readouterr().err
    for options in (["--case", "ticket"], ["--where", "status=closed"]):
        assert main([*command, *options]) == 0
        assert f"Arrivals:         {COUNT}" in capsys.readouterr().err


def test_bursts_within_a_second_are_not_batches(load):
    seconds = DATES[0] + pd.to_timedelta(np.cumsum(RNG.geometric(0.02, COUNT)), "s")
    trace = load(pd.DataFrame({"at": seconds.repeat(RNG.integers(1, 40, COUNT))}))
    assert trace.batches.max() == 1


def test_a_cumulative_count_gives_its_increases(load):
    counts = RNG.integers(1, 9, COUNT)
    minutes = pd.date_range("2026-03-02", periods=COUNT, freq="min")
    assert len(load(pd.DataFrame({"at": minutes, "total_calls": 5000 + np.cumsum(counts)}))) == counts[1:].sum()


def test_a_day_number_joins_the_times_beside_it(load):
    days = (DATES.normalize() - pd.Timestamp("1899-12-30")).days
    assert_allclose(load(pd.DataFrame({"Date": days, "Time": DATES.strftime("%X")})).times, SECONDS - SECONDS[0])


@pytest.mark.parametrize("form", ["h:mm:ss", "[h]:mm:ss"])
def test_durations_of_days_survive_in_a_1904_workbook(load, form):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    book.active.append(["admitted", "stay"])
    for row, (date, seconds) in enumerate(zip(DATES.to_pydatetime(), 500 * SERVICES, strict=True), 2):
        book.active.append([date, seconds / 86400])
        book.active.cell(row, 2).number_format = form
    book.save(file := io.BytesIO())
    assert_allclose(load(file.getvalue()).durations, 500 * SERVICES, atol=1e-3)


def test_percentiles_can_name_columns(load):
    log = pd.DataFrame({"stamp": 1.77e9 + SECONDS} | {f"{percent}%": SERVICES + percent for percent in (50, 90, 99)})
    assert_allclose(load(log, sizes="90%").sizes, SERVICES + 90)


def test_a_repeated_autumn_hour_is_warned_of(load):
    instants = pd.Timestamp("2026-10-24 18:00", tz="Europe/Berlin") + pd.to_timedelta(SECONDS, "s")
    assert "as when summer time ends" in " ".join(load(pd.DataFrame({"at": instants.tz_localize(None)})).notes)
    assert "summer time" not in " ".join(load(pd.DataFrame({"at": instants})).notes)


def test_a_log_that_is_mostly_pauses_is_warned_of(load):
    bouts = [datetime(2026, 3, 2) + timedelta(days=row // 50, seconds=3 * row + row % 2) for row in range(COUNT)]
    assert "mostly pauses: 7 of over" in " ".join(load(pd.DataFrame({"at": bouts})).notes)


def test_a_capture_without_stamps_and_fenced_json_name_their_causes(load):
    header = struct.pack("<I2H4I", 0xA1B2C3D4, 2, 4, 0, 0, 0, 1)
    with pytest.raises(engine.ModelError, match="the capture has no time stamps"):
        load(header + COUNT * struct.pack("<4I", 0, 0, 0, 60))
    with pytest.raises(engine.ModelError, match="Markdown fence"):
        load(f"Here is the log:\n\n```json\n{pd.DataFrame({'at': SECONDS}).to_json(orient='records')}\n```\n")
