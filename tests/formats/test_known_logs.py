"""Each known format is recognised, and gives the arrivals and the service times that its sample was written from."""

import json
import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import engine
from engine.formats import open_trace
from engine.formats.traces.known import FORMATS
from tests.formats.known_logs import COUNTERS, REFUSED, SAMPLES
from tests.formats.log_writers import FIRST, REQUESTS, at, combined, haproxy, lines, records

STARTS = np.array([one.start - REQUESTS[0].start for one in REQUESTS]) / 1000
DURATIONS = np.array([one.ms for one in REQUESTS]) / 1000
SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, None: 1e-9}  # a trace in nanoseconds has no unit


def understood(text):
    return open_trace(text.encode()).understand({})


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_gives_its_requests(name):
    sample = SAMPLES[name]
    read = understood(sample.text)
    seconds = SECONDS[read.trace.time_unit]
    assert sample.format in read.facts["Format"]
    assert_allclose(seconds * read.trace.times, STARTS, atol=2 * sample.tick)
    assert read.timed == sample.timed
    if sample.timed:
        assert_allclose(np.sort(seconds * read.trace.durations), np.sort(DURATIONS), atol=sample.tick)


@pytest.mark.parametrize("name", COUNTERS)
def test_a_counter_gives_its_increases(name):
    read = understood(COUNTERS[name])
    assert name in read.facts["Format"]
    assert read.trace.durations is None
    assert_allclose(read.trace.times, STARTS, atol=2 * 5)  # the first arrival, too, is anywhere in its 5 s


@pytest.mark.parametrize("name", REFUSED)
def test_a_file_without_arrivals_is_refused_by_name(name):
    with pytest.raises(engine.ModelError, match=name):
        understood(REFUSED[name])


def test_every_declaration_has_a_sample():
    texts = [*(sample.text for sample in SAMPLES.values()), *COUNTERS.values()]
    used = [open_trace(text.encode()).columns.table.format for text in texts]
    assert sorted(one.name for one in FORMATS if one not in used) == sorted(REFUSED)


def test_the_table_in_the_docs_names_every_format_and_its_documentation():
    page = (Path(__file__).parents[2] / "docs" / "log-formats.md").read_text(encoding="utf-8")
    rows = [line for line in page.splitlines() if line.startswith("| ")]
    keys = {address: key for key, address in re.findall(r"(?m)^(\[.+\]): (.+)$", page)}
    for one in FORMATS:
        own = "".join(row for row in rows if row.lower().startswith(f"| {one.name.lower()} |"))
        assert keys[one.documentation] in own, one.name


OTHER_KINDS = {
    "an application's durations": lines(lambda r: f"{at(r.start, '%F %X.%f')} INFO done, duration: {r.ms} ms"),
    "a request_time that is a stamp": records(
        lambda r: {"time": at(r.start), "remote_addr": "::1", "request_time": r.start // 1000}
    ),
    "nginx's msec": lines(lambda r: f"{combined(r.end)} {r.end / 1000:.3f}"),
    "a table of visits": lines(lambda r: f"{at(r.start)},{r.ms}", "StartUTC,Duration\n"),
    "a list of jobs": lines(lambda r: f"{r.index},{at(r.start)},{at(r.end)}", "JobID,Start,End\n"),
}


@pytest.mark.parametrize("name", OTHER_KINDS)
def test_a_file_of_another_kind_is_not_taken_for_a_known_format(name):
    assert open_trace(OTHER_KINDS[name].encode()).columns.table.format is None


def test_a_line_without_its_duration_is_still_an_arrival():
    trace = understood(lines(lambda r: combined(r.start) + f" {1000 * r.ms}" * bool(r.index % 10))).trace
    assert len(trace) == len(REQUESTS)
    assert np.isnan(trace.durations).sum() == len(REQUESTS) / 10


def test_a_request_that_reached_no_server_has_no_service_time():
    text = lines(lambda r: haproxy(r, f"0/0/1/9/{r.ms} 200", "a" if r.index % 10 else "<NOSRV>"))
    assert np.isnan(understood(text).trace.durations).sum() == len(REQUESTS) / 10


def test_only_jobs_that_have_run_to_their_end_have_a_service_time():
    states = "1-02:03:04|{0}|{0}|COMPLETED", "00:00:00|None|{0}|CANCELLED by 5", "00:00:07|{0}|Unknown|RUNNING"
    rows = lines(lambda r: ("{1}|{0}|" + states[r.index % 3]).format(at(r.start)[:19], r.index))
    durations = understood("JobID|Submit|Elapsed|Start|End|State\n" + rows).trace.durations
    assert durations[~np.isnan(durations)].tolist() == [93_784] * (len(REQUESTS) // 3)


def test_counters_that_are_scraped_at_different_times_make_no_bursts():
    scrapes = ([[FIRST + 15 * i + late, str(60 * i)] for i in range(40)] for late in (0, 1))
    result = {"resultType": "matrix", "result": [{"metric": {}, "values": values} for values in scrapes]}
    times = understood(json.dumps(result)).trace.times
    assert np.bincount(times.astype(int)).max() < 30  # the mean is 8 a second


FAULTS = {
    "fields change at line 303": SAMPLES["IIS"].text + "#Fields: date time s-ip cs-method\n",
    "no time stamps in “Time”": re.sub("# Time.*\n", "", SAMPLES["MySQL"].text),
    "no line has Aggregated in “Name”": COUNTERS["Locust's history"].replace("Aggregated", "/b"),
    "damaged or truncated": SAMPLES["Jaeger"].text[:-9],
    "no series of counts": '{"resultType": "matrix", "result": []}',
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_faulty_log_is_refused_with_its_cause(cause):
    with pytest.raises(engine.ModelError, match=cause):
        understood(FAULTS[cause])


@pytest.mark.parametrize("wrong", [None, True, "NaN", 1e30, [[]], {"a": [1]}], ids=str)
@pytest.mark.parametrize("name", ["OpenTelemetry", "Zipkin", "Jaeger", "HAR", "Prometheus"])
def test_a_value_of_the_wrong_type_gives_no_traceback(name, wrong):
    text = COUNTERS.get(name) or SAMPLES[name].text
    for key in sorted(set(re.findall(r'"(\w+)":', text))):
        document = json.loads(text, object_hook=lambda found, key=key: found | {key: wrong} if key in found else found)
        with suppress(engine.ModelError):
            understood(json.dumps(document))
