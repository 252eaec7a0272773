"""Input past a limit is refused before anything large is allocated, and damaged input never crashes a parser."""

import base64
import io
import json
import subprocess
import sys
import zlib
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import engine
from engine.core import LONG
from engine.formats import link, matrices, model_file
from engine.formats.traces import open_trace
from engine.gallery import EXAMPLES
from engine.routes import forecast
from tests.formats.test_matrix_files import FILES as MATRIX_FILES
from tests.formats.test_traces import FILES as TRACE_FILES
from tests.samples import ARRIVALS
from tests.server import ROOT

TOO_LARGE = """
import json, resource, sys
import engine
from engine import *
from engine.formats import link

pages = int(open("/proc/self/statm").read().split()[0])
resource.setrlimit(resource.RLIMIT_AS, [pages * resource.getpagesize() + 200_000_000] * 2)
mm1, source = example("mm1"), InterruptedPoisson(1, 1, 1)
batches = {"type": "geometric_batches", "source": {"type": "poisson", "rate": 1}, "largest": 10**5}
def superposed(sources):
    arrivals = {"type": "superposition", "sources": list(sources)}
    return loads(json.dumps(json.loads(dumps(mm1)) | {"arrivals": arrivals}))
for attempt in (
    lambda: Ring(10**6, 1, 1),
    lambda: OnOffSources(10**9, 1, 1, 1),
    lambda: Superposition([(Ring(50, 1, 1), 10**6)]),
    lambda: GeometricBatches(Ring(400, 1, 1), 10**4, 10**5),
    lambda: BatchPoisson(1, [10**12], [1]),
    lambda: mm1.replace(capacity=10**12),
    lambda: mm1.replace(servers=10**12),
    lambda: solve(mm1).to_dict(levels=range(10**12)),
    lambda: sweep(mm1, {"load": range(10**12)}, ["mean_wait"]),
    lambda: simulate(mm1, 10**12),
    lambda: Trace(range(10**12)),
    lambda: load(sys.argv[1]),
    lambda: loads("[" * 10**6),
    lambda: link.unpack(sys.stdin.read()),
    lambda: superposed({"type": "ring", "phases": 500, "rate": i + 1, "step_rate": 1} for i in range(400)),
    lambda: superposed(batches | {"mean": 9e4 + i} for i in range(400)),
):
    try:
        attempt()
    except ModelError:
        continue
    sys.exit(f"line {attempt.__code__.co_firstlineno} was accepted")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is set by way of /proc")
def test_refusals_come_within_a_memory_cap(tmp_path):
    with (tmp_path / "huge.json").open("wb") as sparse:
        sparse.truncate(10**9)
    packer = zlib.compressobj(1)
    bomb = b"".join([*(packer.compress(bytes(10**7)) for _ in range(30)), packer.flush()])
    text = "1." + base64.urlsafe_b64encode(bomb).decode()
    done = subprocess.run(
        [sys.executable, "-c", TOO_LARGE, tmp_path / "huge.json"], input=text, text=True, cwd=ROOT, capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, "")


def test_only_a_large_model_is_forecast_to_take_minutes():
    assert max(forecast(entry.model) for entry in EXAMPLES.values()) < LONG
    assert forecast(engine.Queue(engine.Batched(engine.Ring(200, 1, 1), [5000], [1]), engine.Exponential(), 0.5)) > LONG


@pytest.mark.parametrize(
    ("arrivals", "service", "more"),
    [
        (engine.OnOffSources(20, 1, 1, 2), engine.Deterministic(), {"servers": 2000}),
        (engine.BatchPoisson(1, [1, 100_000], [0.5, 0.5]), engine.Exponential(), {"servers": 2000}),
        (engine.OnOffSources(3, 1, 1, 2), engine.Gamma(10_000), {"capacity": 100_000}),
        (engine.GeometricBatches(engine.Poisson(1), 20_000, 20_000), engine.Exponential(), {}),
    ],
)
def test_every_queue_solver_forecasts_its_long_solves(arrivals, service, more):
    assert forecast(engine.Queue(arrivals, service, 0.8, **more)) > LONG


def test_the_forecast_for_a_heavy_tail_allows_for_long_lulls():
    """With the same rates, lulls that last 100 times as long need 100 times the steps of uniformisation."""
    short, long = (
        forecast(engine.Queue(engine.OnOffSources(1, 1, period, period), engine.Pareto(3), 0.5, capacity=20))
        for period in (100, 10_000)
    )
    assert long > 30 * short


def test_a_link_past_the_limit_is_not_unpacked():
    with pytest.raises(engine.ModelError, match="the limit is 30,000"):
        link.unpack("1." + "A" * 30_000)


@st.composite
def damaged(draw, samples):
    data = draw(st.sampled_from(samples))
    data = data.encode() if isinstance(data, str) else data
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, min(len(data), 400)))
        patch = draw(st.binary(max_size=3) | st.text('\n\t ,;:"-.e/#0', max_size=4).map(str.encode))
        data = data[:start] + patch + data[start + draw(st.integers(0, 12)) :]
    return data


JSON = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 5) | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["0", "1", "type"]), inner, max_size=2),
    max_leaves=5,
)
SMALL = [entry.model for name, entry in EXAMPLES.items() if name not in ("on-off-200", "voice", "birth-death50")]
SMALL += [engine.Queue(arrivals, engine.Exponential(), 0.5) for arrivals in ARRIVALS]


@settings(max_examples=300)
@given(st.sampled_from(SMALL), st.data())
def test_a_model_file_with_any_value_anywhere_is_read_or_refused(model, data):
    content = place = json.loads(engine.dumps(model))
    while True:
        key = data.draw(st.sampled_from(list(place) if isinstance(place, dict) else range(len(place))))
        if not (isinstance(place[key], dict | list) and place[key] and data.draw(st.integers(0, 3))):
            break
        place = place[key]
    place[key] = data.draw(JSON)
    with suppress(engine.ModelError):
        assert isinstance(engine.loads(json.dumps(content)), model_file.Model)


@settings(max_examples=100)
@given(damaged([link.pack(model) for model in SMALL[:5]]))
def test_a_damaged_link_is_read_or_refused(data):
    with suppress(engine.ModelError):
        assert isinstance(link.unpack(data.decode(errors="replace")), model_file.Model)


@settings(max_examples=150)
@given(damaged([data for data in MATRIX_FILES.values() if not data.startswith(b"MATLAB")]))
def test_a_damaged_file_of_matrices_is_read_or_refused(data):
    with suppress(engine.ModelError):
        assert matrices.identify_arrivals(matrices.read_matrix_file(data)).arrivals.arrival_rate > 0


def test_a_mat_file_that_crashes_its_reader_is_refused():
    file = io.BytesIO()
    savemat(file, {"D0": [[-1.0]], "D1": [[1.0]]})
    data = bytearray(file.getvalue())
    data[data.index(b"D0\0\0") + 4] = 0  # the type of the numbers that follow
    with pytest.raises(engine.ModelError, match="damaged"):
        matrices.read_matrix_file(bytes(data))


@settings(max_examples=150)
@given(damaged([data for name, data in TRACE_FILES.items() if not name.startswith("mat")]))
def test_a_damaged_trace_is_read_or_refused(data):
    with suppress(engine.ModelError):
        file = open_trace(data)
        assert file.understand({}).trace.rate > 0
