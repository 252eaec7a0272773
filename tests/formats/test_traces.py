import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import io as matlab

import engine
from engine.formats.traces import AmbiguousDatesError, AmbiguousTraceError, open_trace
from engine.formats.traces.file import TraceFile
from tests.formats import logs
from tests.formats.test_matrix_files import workbook, written

RNG = np.random.default_rng(0)
MILLISECONDS = np.cumsum(RNG.integers(1, 900_000, 400) * (RNG.random(400) < 0.9))
TIMES, SIZES = MILLISECONDS / 1000, RNG.integers(40, 1500, 400)
DATES = pd.Timestamp("2026-03-12 20:00") + pd.to_timedelta(MILLISECONDS, "ms")
NANOSECONDS = 1_790_000_000 * 10**9 + MILLISECONDS * 10**6
FRAME = pd.DataFrame({"time": TIMES, "bytes": SIZES})


def lines(form, dates=DATES):
    return "".join(f"{date.strftime(form)} {size}\n" for date, size in zip(dates, SIZES, strict=True))


FILES = {
    "csv": FRAME.to_csv(index=False),
    "with an index": FRAME.to_csv(),
    "unnamed": pd.DataFrame(FRAME.to_numpy()).to_csv(),
    "spaces": "".join(f"  {time:12.3f} {size:5} \n" for time, size in zip(TIMES, SIZES, strict=True)),
    "european": ("Café log 2026\n\n" + FRAME.to_csv(sep=";", decimal=",", index=False) + ";\n").encode("cp1252"),
    "utf-16": FRAME.to_csv(sep="\t", index=False, lineterminator="\r\n\r\n").encode("utf-16"),
    "newest first": FRAME[::-1].to_csv(index=False),
    "gaps": pd.DataFrame({"size": SIZES, "gap": np.diff(TIMES, prepend=0)}).to_csv(index=False),
    "iso": FRAME.assign(time=DATES.tz_localize("Europe/Paris"), host="a b").to_csv(index=False),
    "date and clock": "# comment\n" + lines("%Y-%m-%d %H:%M:%S.%f"),
    "day first": lines("%d/%m/%Y %H:%M:%S,%f;"),
    "month first": lines("%m/%d/%y %I:%M:%S.%f %p,"),
    "clock alone": lines("%H:%M:%S.%f"),
    "xlsx": workbook(Log=[["Export"], [], ["When", "Length"], *zip(DATES.to_pydatetime(), SIZES, strict=True)]),
    "mat": written(matlab.savemat, {"seed": 1, "F": np.arange(9.0), "S": FRAME.to_numpy()}),
    "npz": written(np.savez, sizes=SIZES, t=TIMES),
    "mat 4": written(matlab.savemat, {"S": FRAME.to_numpy()}, format="4"),
    "mat 7.3": logs.matlab_73(S=FRAME.to_numpy()),
    "parquet": written(FRAME.assign(time=DATES.tz_localize("UTC"), host="a", tags=[[1]] * 400).to_parquet),
    "pcap": logs.pcap(NANOSECONDS, SIZES),
    "pcap in nanoseconds": logs.pcap(NANOSECONDS, SIZES, ">", 1),
    "pcapng": logs.pcapng(NANOSECONDS, SIZES),
    "big-endian pcapng": logs.pcapng(NANOSECONDS, SIZES, ">"),
    "json lines": logs.json_lines({"at": {"time": t}, "bytes": int(n), "ids": [1]} for t, n in FRAME.to_numpy()),
    "one line": "time,bytes\r" + FRAME.to_csv(index=False, header=False, lineterminator="\r"),
    "python's log": lines("%Y-%m-%d %H:%M:%S,%f INFO sent, with bytes=").replace("= ", "="),
    "web server's fields": "#Software: x\n#Fields: date time s-port sc-bytes\n" + lines("%Y-%m-%d %H:%M:%S.%f 80"),
    "a sham date": "Date,Time,Size\n" + lines("%Y-%m-%d 00:00:00,1899-12-30 %H:%M:%S.%f,"),
    "mixed forms": FRAME.assign(
        time=[f"{d:{('%Y-%m-%dT', '%d %B %Y ')[i % 2]}%X.%f} UTC" for i, d in enumerate(DATES)]
    ).to_csv(),
    "line breaks": FRAME.assign(note='a\n1,"2"').to_csv(index=False),
    "a stray quote": FRAME.assign(note="x").to_csv(index=False).replace(",x", ',"x', 2),
}
FILES |= {
    f"json {orient}": FRAME.to_json(orient=orient) for orient in ("records", "columns", "split", "index", "values")
}
FILES |= {name: pack(FILES["csv"].encode()) for name, pack in logs.PACKERS.items()}


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        (tmp_path / "trace").write_bytes(content.encode() if isinstance(content, str) else content)
        return engine.load_trace(tmp_path / "trace", **options)

    return load


@pytest.mark.parametrize("name", FILES)
def test_every_file_gives_the_same_trace(load, name):
    trace = load(FILES[name])
    assert_allclose(trace.times, TIMES - TIMES[0], atol=1e-9)
    assert sorted(trace.sizes) == sorted(SIZES)
    assert len(trace.batches) == len(set(TIMES)) < 400


def test_nanoseconds_since_1970_keep_their_digits(load):
    assert load("\n".join(map(str, 1_790_000_000 * 10**9 + MILLISECONDS))).times[-1] == np.ptp(MILLISECONDS)


def test_the_guess_can_be_overruled(load):
    trace = load(FILES["csv"], times="2", meaning="gaps", sizes="time")
    assert (trace.times[-1], trace.sizes[-1]) == (SIZES[1:].sum(), TIMES[-1])
    assert trace.notes[0] == "“bytes” was taken as times between arrivals."


def test_dates_that_read_two_ways_need_a_choice(load):
    text = lines("%d/%m/%Y %H:%M:%S.%f,", DATES - pd.Timedelta(days=9))
    with pytest.raises(AmbiguousDatesError, match="day first or month first") as caught:
        load(text)
    wrapped = caught.value.within("trace")
    assert isinstance(wrapped, engine.ModelError)
    assert (type(wrapped), wrapped.field) == (AmbiguousDatesError, f"trace.{caught.value.field}")
    assert_allclose(load(text, day_first=True).times, TIMES - TIMES[0])


def understood(content, **given):
    file = open_trace(content.encode() if isinstance(content, str) else content)
    return file.understand(given, durations_as_sizes=True)


def calls(**columns):
    return pd.DataFrame({"ticket": [f"#{1000 + i}" for i in range(400)], "opened": DATES} | columns).to_csv(index=False)


TALK = pd.to_timedelta(SIZES, "s")
DURATIONS = {
    "a clock": calls(talk=(pd.Timestamp(0) + TALK).strftime("%H:%M:%S")),
    "an unnamed clock": calls(desk="north", x=(pd.Timestamp(0) + TALK).strftime("%H:%M:%S")),
    "pandas": calls(x=TALK),
    "words": calls(x=[f"{n // 60}m{n % 60}s" for n in SIZES]),
    "a unit in the name": calls(bytes=7 * SIZES[::-1], latencyMs=1000 * SIZES),
    "a second stamp": calls(closed=DATES + TALK),
    "the end first": pd.DataFrame({"a": DATES + TALK, "b": DATES}).to_csv(index=False),
    "a time of day": calls(x=(DATES + TALK).strftime("%H:%M:%S.%f")),
    "epochs": pd.DataFrame({"end": 1.79e9 + TIMES + SIZES, "start": 1.79e9 + TIMES}).to_csv(index=False),
    "excel": workbook(Log=[["When", "x"], *zip(DATES.to_pydatetime(), TALK.to_pytimedelta(), strict=True)]),
    "parquet": written(pd.DataFrame({"when": DATES, "x": TALK}).to_parquet),
    "a log": "".join(
        f"{d:%b %e %X.%f} web[7]: {'a ' * (n % 3)}took {1000 * n} ms\n" for d, n in zip(DATES, SIZES, strict=True)
    ),
    "a workload": "; Version: 2\n" + "".join(f"{i} {TIMES[i]} 5 {n}{' -1' * 14}\n" for i, n in enumerate(SIZES)),
}


@pytest.mark.parametrize("name", DURATIONS)
def test_durations_stay_durations(name):
    read = understood(DURATIONS[name])
    assert read.timed and read.trace.time_unit == "s"
    assert_allclose([read.trace.times, read.trace.sizes], [TIMES - TIMES[0], SIZES], atol=1e-6)


def test_columns_are_numbered_as_they_are_seen_and_a_missing_duration_is_nan(load):
    trace = load(
        calls(desk="north", talk=np.where(np.arange(400) % 4, SIZES.astype(str), "#VALUE!")), times="2", sizes="4"
    )
    assert (len(trace), np.isnan(trace.sizes).sum()) == (400, 100)


def test_what_was_understood_is_told_with_the_lines_that_were_left_out():
    text = "Exported 2026-04-01 08:00\n" + calls(took_ms=SIZES) + "#9,#VALUE!,5\n#9,1970-01-01 00:00:00,5\nTotal,,7\n"
    assert understood(text).facts == {
        "Arrivals": "400",
        "Rate": "8.164 an hour",
        "Span": f"{np.ptp(TIMES) / 86400:.4g} d",
        "Clock resolution": "1 ms",
        "First": f"{DATES[0]:%Y-%m-%d %X}",
        "Last": f"{DATES[-1]:%Y-%m-%d %X}",
        "Durations": f"“took_ms”, in ms, with mean {SIZES.mean():.4g} ms",
        "Left out": "4 lines; the first is line 1: “Exported 2026-04-01 08:00”",
    }


def test_a_coarse_clock_is_told_from_batches(load):
    times = 1.79e9 + np.cumsum(np.random.default_rng(1).exponential(1 / 50, 20_000))
    coarse = "\n".join(f"{time:.0f}" for time in times)
    spread = load(coarse)
    assert spread.batches.max() == 1 and spread.gaps.std() / spread.gaps.mean() == pytest.approx(1, abs=0.03)
    assert "burstiness below 1 s is unknown" in spread.notes[-1]
    assert (spread.times == load(coarse).times).all()
    assert load(coarse, ties="batches").batches.mean() == pytest.approx(50, rel=0.03)
    assert load("\n".join(f"{time:.6f}" for time in np.repeat(times[:500], SIZES[0] % 3 + 2))).batches.min() > 1


@pytest.mark.parametrize(
    "columns", [{"time": "%F %R"}, {"day": "%F", "hr": "%H"}, {"year": "%Y", "month": "%m", "day": "%d", "hour": "%H"}]
)
def test_counts_are_spread_within_their_intervals(load, columns):
    hours, counts = pd.date_range("2026-01-01", periods=400, freq="h"), SIZES // 40
    trace = load(
        pd.DataFrame({name: hours.strftime(form) for name, form in columns.items()} | {"calls": counts}).to_csv()
    )
    assert len(trace) == counts.sum() and trace.sizes is None
    assert trace.rate * 3600 == pytest.approx(counts.mean(), rel=0.002)


@pytest.mark.parametrize(
    ("content", "argument", "value"),
    [
        (
            pd.DataFrame({"at": pd.date_range("2026", periods=400, freq="h"), "x": SIZES}).to_csv(index=False),
            "meaning",
            "counts",
        ),
        (pd.DataFrame({"submit": RNG.permutation(TIMES)}).to_csv(index=False), "meaning", "stamps"),
        (pd.DataFrame({"id": range(400), "bytes": SIZES}).to_csv(index=False), "times", "bytes"),
        (calls(talk=[f"{n // 60}:{n % 60:02}" for n in SIZES]), "duration_unit", "s"),
        (calls(talk=1000 * SIZES), "duration_unit", "ms"),
    ],
    ids=["counts", "shuffled", "no times", "3:20", "no unit"],
)
def test_a_file_that_reads_two_ways_names_the_argument_that_settles_it(load, content, argument, value):
    given = {"sizes": "talk"} if "talk" in content else {}
    with pytest.raises(AmbiguousTraceError) as caught:
        load(content, **given)
    assert caught.value.field == argument
    trace = load(content, **given, **{argument: value})
    assert len(trace) == (SIZES.sum() if value == "counts" else 400)
    assert not given or np.allclose(trace.sizes, SIZES)


@pytest.mark.parametrize("name", [*logs.PACKERS, "parquet", "mat 7.3"])
def test_the_limit_on_unpacked_size_covers_every_container(load, name, monkeypatch):
    monkeypatch.setattr("engine.core.limits.UNPACKED_BYTES", 4000)
    with pytest.raises(engine.ModelError, match="unpacks to more than"):
        load(FILES[name])


@pytest.mark.parametrize("name", ["pcap", "pcapng"])
def test_a_capture_that_was_cut_short_is_read_that_far(load, name):
    trace = load(FILES[name][:-3])
    assert len(trace) == 399 and "cut short" in trace.notes[2]


def test_a_trace_describes_itself():
    trace = engine.Trace(np.arange(2000) / 2, np.ones(2000))
    assert repr(trace) == "<Trace of 2,000 arrivals over 999.5 time units, rate 2, with sizes>"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no numbers"),
        ("a,b\nc,d", "no numbers"),
        ("1\n2\n3", "at least 100"),
        (FILES["csv"] + "1.2.x,7\n" * 30, "time: 30 cells cannot be read, first in line 402: “1.2.x,7”"),
        (FILES["json records"][:-9], "JSON is damaged or truncated at line 1"),
        (FILES["gzip"][:-9], "archive is damaged"),
        (FILES["parquet"][:-9], "Parquet file is damaged"),
        (logs.zipped(b"1", "other"), "holds 2 files"),
        (
            "time\n" + "".join(f"{k * 7 % 24}:{k % 60:02}:00\n" for k in RNG.permutation(400)),
            "in no order|need their dates",
        ),
        (FILES["gaps"] + "1,-2\n", "line 402 is negative"),
        ("".join(f"{k},{k % 9 + 1}\n" for k in range(200)), "decimal comma, or two columns"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",  # an archive holds the time of its making
)
def test_bad_traces_are_refused_with_the_cause(load, content, message):
    with pytest.raises(engine.ModelError, match=message):
        load(content)


@pytest.mark.parametrize(
    "above",
    [
        "# A trace, made by a program\ntime,bytes",
        "# A trace, made by a program\n# time,bytes",
        "Calls, March\ntime,bytes",
        "time,bytes\nsec,B",
        "# Exported today\ntime bytes",
    ],
)
def test_the_header_is_told_from_a_title_and_from_units(above, tmp_path):
    (path := tmp_path / "log").write_text(
        f"{above}\n{FRAME.to_csv(index=False, header=False, sep=',' if ',' in above else ' ')}"
    )
    assert "“time” was taken as time stamps" in " ".join(engine.load_trace(path).notes)


@pytest.mark.parametrize("times", [46095 + TIMES / 86400, TIMES / 1e4], ids=["days of a spreadsheet", "seconds"])
def test_times_do_not_get_the_unit_of_the_durations_if_that_is_absurd(times, tmp_path):
    pd.DataFrame({"time": times, "took_ms": SIZES}).to_csv(path := tmp_path / "log", index=False)
    trace = engine.load_trace(path)
    assert trace.time_unit is None
    assert "Put the unit in its name" in " ".join(trace.notes)
    file = TraceFile(path.read_bytes())
    with pytest.raises(engine.ModelError, match="“time” does not give its unit"):
        file.understand({"durations": file.choose({}).durations})
