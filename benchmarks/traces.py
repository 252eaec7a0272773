"""The time and memory that reading a log takes, for several formats and two lengths."""

import gzip
import json
import resource
import struct
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import engine

_LINES = 250_000, 1_000_000
_Arrivals = Iterator[tuple[float, str, int]]  # the seconds since 1970, the same as a date, and a duration
_AGENT = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko)"


def _csv(arrivals: _Arrivals) -> bytes:
    rows = (f"#{i},{date},north,{ms}\n" for i, (_, date, ms) in enumerate(arrivals))
    return "".join(["ticket,opened,desk,took_ms\n", *rows]).encode()


def _access_log(arrivals: _Arrivals) -> bytes:
    stamps = ((time.strftime("%d/%b/%Y:%X", time.gmtime(seconds)), ms) for seconds, _, ms in arrivals)
    rows = (
        f'10.0.0.1 - - [{at} +0000] "GET /a HTTP/1.1" 200 {ms} "-" "{_AGENT}" rt={ms / 1000}\n' for at, ms in stamps
    )
    return gzip.compress("".join(rows).encode(), 1)


def _json_lines(arrivals: _Arrivals) -> bytes:
    records = ({"time": date, "level": "info", "http": {"status": 200, "took_ms": ms}} for _, date, ms in arrivals)
    return "\n".join(map(json.dumps, records)).encode()


def _pcap(arrivals: _Arrivals) -> bytes:
    packets = (struct.pack("<4I", int(seconds), int(seconds % 1 * 1e6), 0, ms) for seconds, _, ms in arrivals)
    return b"".join([struct.pack("<I2H4I", 0xA1B2C3D4, 2, 4, 0, 0, 0, 1), *packets])


_FORMATS: dict[str, Callable[[_Arrivals], bytes]] = {
    "CSV with dates": _csv,
    "gzipped access log": _access_log,
    "JSON Lines": _json_lines,
    "pcap": _pcap,
}


def run() -> None:
    """Print the seconds and the peak memory of a fresh process, and their growth with four times the lines."""
    for name, write in _FORMATS.items():
        found = []
        for count in _LINES:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "log")
                _in_new_process(_write, path, write, count)
                found.append(_in_new_process(_read, path, count))
        (short, small), (seconds, megabytes) = found
        growth = f"{seconds / short:.1f} and {megabytes / small:.1f} times those of {_LINES[0]:,}"
        print(f"{name:20} {_LINES[1]:,} lines: {seconds:.1f} s and {megabytes:,.0f} MB, which are {growth}", flush=True)


def _in_new_process(function: Callable[..., tuple[float, float] | None], *arguments: object) -> tuple[float, float]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result() or (0, 0)


def _write(path: Path, write: Callable[[_Arrivals], bytes], count: int) -> None:
    rng = np.random.default_rng(0)
    seconds = 1.79e9 + np.cumsum(rng.exponential(0.02, count))
    dates = np.datetime_as_string((seconds * 1000).astype("datetime64[ms]"), timezone="UTC")
    path.write_bytes(write(zip(seconds.tolist(), dates.tolist(), rng.geometric(0.03, count).tolist(), strict=True)))


def _read(path: Path, count: int) -> tuple[float, float]:
    start = time.perf_counter()
    trace = engine.load_trace(path)
    assert len(trace) == count and trace.sizes is not None
    return time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
