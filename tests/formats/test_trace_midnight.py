"""When the first arrival of a log comes in its day, and the sentence that says when that day begins."""

import io

import numpy as np
import pandas as pd
import pytest

from ui.server.traces import attempt

FIRST = 7 * 3600 + 42 * 60  # seconds after midnight
STAMPS = pd.Timestamp("2026-03-28 07:42") + pd.to_timedelta(np.cumsum(np.arange(600) % 7 * 100 + 1) - 1, "s")
SECONDS = (STAMPS - pd.Timestamp("1970")) // pd.Timedelta("1s")
BERLIN = STAMPS[:150].tz_localize("Europe/Berlin")
OWN_TIME, IN_UTC = "midnight in the time that the stamps show.", "midnight in UTC, since the stamps count from 1970."


def column(name, cells):
    return "\n".join([name, *map(str, cells)]).encode()


def parquet(stamps):
    file = io.BytesIO()
    pd.DataFrame({"time": stamps}).to_parquet(file)
    return file.getvalue()


FILES = {
    "dates": (column("time", STAMPS), OWN_TIME),
    "newest first": (column("time", STAMPS[::-1]), OWN_TIME),
    "an offset": (column("time", STAMPS.strftime("%Y-%m-%dT%H:%M:%S-08:00")), OWN_TIME),
    "summer time": (
        column("time", (STAMPS - pd.Timedelta("1h")).tz_localize("UTC").tz_convert("Europe/Berlin")),
        "the time zone of the first row, since that of the stamps changes.",
    ),
    "typed, with a zone": (parquet(BERLIN), OWN_TIME),
    "seconds since 1970": (column("time", SECONDS), IN_UTC),
    "nanoseconds since 1970": (column("time", SECONDS * 10**9), IN_UTC),
    "times of day": (
        column("time", STAMPS.strftime("%H:%M:%S")),
        "taken as times of day, on days that follow one another.",
    ),
    "plain numbers": (column("time_s", SECONDS - SECONDS[0] + FIRST), "no date, so their time 0 is taken as midnight."),
    "gaps": (column("gap_s", [FIRST, *np.diff(SECONDS)]), "no time stamps, so its start is taken as midnight."),
}


@pytest.mark.parametrize("name", FILES)
def test_the_first_stamp_counts_from_midnight(name):
    data, sentence = FILES[name]
    read = attempt(data, {}).understood
    assert read.trace.first_stamp == pytest.approx(FIRST * {"s": 1, "us": 1e6}[read.trace.time_unit], rel=1e-12)
    assert read.midnight.endswith(sentence)
