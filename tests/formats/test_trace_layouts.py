"""Known stamps, written in many layouts and formats, give the right trace or a message, and never another trace."""

import json
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from numpy.testing import assert_allclose

import engine
from engine.formats import AmbiguousTraceError, open_trace

from . import logs

DATES = ["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%m/%d/%y", "%y-%m-%d", "%Y%m%d"]
DATES += ["%d %B %Y", "%d-%b-%y", "%b %d, %Y", "%a, %d %b %Y", "%A %B %d %Y", "%b %d", "%d%b%Y", "%Y-%b-%d"]
CLOCKS = {"%H:%M:%S": 1, "%H:%M": 60, "%I:%M:%S %p": 1, "%I:%M%p": 60, "%H:%M:%S.%f": 1e-6, "%H:%M:%S,%f": 1e-6}
CLOCKS |= {"%H.%M.%S": 1, "%H:%M:%S UTC": 1, "%H:%M:%S %z": 1, "%H:%M:%S.%f%z": 1e-6}
WHOLE = {"%Y%m%d%H%M%S": 1, "%Y%m%dT%H%M%SZ": 1, "%d/%b/%Y:%H:%M:%S %z": 1, "%a %b %d %H:%M:%S %Y": 1}
WHOLE |= {"%Y-%m-%dT%H:%M:%S.%fZ": 1e-6, "%a %b %d %H:%M:%S %Z %Y": 1, "%Y-%m-%d-%H.%M.%S.%f": 1e-6, "%s": 1}
WHOLE |= {"%s.%f": 1e-6, "I%m%d %H:%M:%S.%f": 1e-6}


def delimited(mark, header):
    def write(rows):
        lines = [rows[0].keys()] * header + [row.values() for row in rows]
        return "".join(mark.join(f'"{x}"' if mark in str(x) else str(x) for x in line) + "\n" for line in lines)

    return write


def as_log(rows):
    words = ["GET /a?b=1", "retry 3 of 5, then stop", "ok"]
    return "".join(f"{' '.join(map(str, row.values()))} {words[i % 3]}\n" for i, row in enumerate(rows))


def as_access_log(rows):
    stamps = (" ".join(str(value) for name, value in row.items() if name not in ("id", "who")) for row in rows)
    return "".join(
        f'10.0.0.{i % 9} - - [{at}] "GET / HTTP/1.1" 200 {i % 7} "a (b, c)"\n' for i, at in enumerate(stamps)
    )


WRITERS = [delimited(mark, header) for mark in ",;\t|" for header in (0, 1)]
WRITERS += [as_log, as_log, as_access_log, logs.json_lines, lambda rows: json.dumps({"data": rows}, indent=1)]


def pick(rng, options):
    return list(options)[rng.integers(len(options))]


def drawn(seed):
    """Return a file and the seconds of its arrivals."""
    rng = np.random.default_rng(seed)
    date, clock, whole = pick(rng, DATES), pick(rng, CLOCKS), pick(rng, WHOLE)
    layouts = [{"when": f"{date} {clock}"}, {"when": f"{clock} {date}"}, {"when": whole}]
    layouts += [
        {"date": date, "time": clock},
        {"time": clock, "date": date},
        {"date": date, "day": "%a", "time": clock},
    ]
    layout = pick(rng, layouts)
    tick = WHOLE[whole] if layout.get("when") == whole else CLOCKS[clock]
    gaps = rng.exponential(max(10 ** rng.uniform(0, 4.5), 3 * tick), 150)
    seconds = np.cumsum(np.ceil(gaps / tick)) * tick
    zone = timezone(timedelta(hours=int(rng.integers(-8, 9)))) if "%z" in str(layout) else UTC
    start = datetime(2021, 1, 1, tzinfo=zone) + timedelta(minutes=int(rng.integers(1_500_000)))
    moments = [start + timedelta(seconds=second) for second in seconds]
    before, after = pick(rng, [{}, {"id": 0}, {"who": "a b"}]), pick(rng, [{}, {"who": "Ann"}])
    rows = []
    for i, moment in enumerate(moments):
        own = {name: moment.strftime(form.replace("%s", str(int(moment.timestamp())))) for name, form in layout.items()}
        rows.append({name: value or 1000 + i for name, value in before.items()} | own | after)
    text = pick(rng, WRITERS)(rows[:: pick(rng, [1, 1, 1, -1])])
    return pick(rng, [bytes] * 8 + list(logs.PACKERS.values()))(text.encode()), seconds - seconds[0]


def outcome(seed):
    data, seconds = drawn(seed)
    try:
        file = open_trace(data)
        trace = file.understand({}).trace
    except engine.ModelError as error:
        return "asked" if isinstance(error, AmbiguousTraceError) and error.field == "dates" else f"refused: {error}"
    assert_allclose(trace.times, seconds, atol=2e-6, err_msg=f"seed {seed}")
    return "right"


@pytest.mark.parametrize("first", [0, 50])
def test_a_layout_gives_the_right_trace_or_a_message(first):
    outcomes = [outcome(seed) for seed in range(first, first + 50)]
    assert outcomes.count("right") >= 40, outcomes
