"""Each known format is recognised, and gives the arrivals and the service times that its sample was written from."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import engine
from engine.formats import open_trace
from engine.formats.traces.known import FORMATS
from tests.formats.known_logs import COUNTERS, REFUSED, REQUESTS, SAMPLES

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
def test_a_summary_is_refused_by_name(name):
    with pytest.raises(engine.ModelError, match=name):
        understood(REFUSED[name])


def test_every_declaration_has_a_sample():
    texts = [*(sample.text for sample in SAMPLES.values()), *COUNTERS.values()]
    used = [open_trace(text.encode()).columns.table.format for text in texts]
    assert [one.name for one in FORMATS if one not in used] == list(REFUSED)
