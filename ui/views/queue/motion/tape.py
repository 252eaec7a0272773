"""Packs a recorded run for the browser, where ui/assets/motion-run.js unpacks it."""

import base64
import math
import zlib
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from engine import Queue
from engine.queues import Happening, Recording, affordable_customers, record
from ui.server import workers

MOST_CHARACTERS = 500_000  # of one tape, so that a page with two sends at most a megabyte
_CUSTOMERS = 80_000  # about as many as fit in that
_TICKS = 200  # at least so many make up a mean service and a mean gap, so that rounding to them cannot be seen
_MOST_TICKS = 2.0**50  # in a run, so that the browser adds them up exactly
_SAME_MOMENT = 128  # is added to the kind of an entry that has the time of the one before
_SPARE = 0.97  # a tape that is too long is cut to this share of what should fit


class Tape(NamedTuple):
    """A run as text.

    Attributes
    ----------
    packed : str
        The ticks since the entry before, the kinds, the amounts and the servers, as 8, 1, 4 and 4 planes of bytes with
        the lowest first. They are deflated and written in base 64.
    tick : float
        The time of one tick, which is a power of ten.
    """

    packed: str
    entries: int
    tick: float
    customers: int
    first_phase: int
    omits_phases: bool
    time_scale: float


@lru_cache(maxsize=8)
def of(model: Queue, seed: int) -> Tape:
    """Return as much of a run as fits, from a cache that all sessions share."""
    run = workers.run(record, model, affordable_customers(model, _CUSTOMERS), seed)
    shortest = min(model.scaled_service.mean, 1 / model.arrivals.arrival_rate)
    finest = max(shortest / _TICKS, 10 * run.times.max(initial=0) / _MOST_TICKS)
    tick = 10.0 ** math.floor(math.log10(finest))
    entries = len(run.times)
    packed = _packed(run, entries, tick)
    while len(packed) > MOST_CHARACTERS:
        fitting = int(_SPARE * entries * MOST_CHARACTERS / len(packed))
        entries = int(np.searchsorted(run.times, run.times[fitting]))  # a moment is never cut in two
        packed = _packed(run, entries, tick)
    customers = int(np.isin(run.kinds[:entries], [Happening.ARRIVES, Happening.IS_TURNED_AWAY]).sum())
    return Tape(packed, entries, tick, customers, run.first_phase, run.omits_phases, run.time_scale)


def _packed(run: Recording, entries: int, tick: float) -> str:
    times = run.times[:entries]
    ticks = np.diff(np.round(times / tick), prepend=0)
    is_same_moment = np.diff(times, prepend=-1) == 0
    kinds = run.kinds[:entries] + _SAME_MOMENT * is_same_moment
    columns = {"<u8": [ticks], "<u1": [kinds], "<u4": [run.amounts[:entries], run.servers[:entries]]}
    whole_numbers = [column.astype(width) for width, group in columns.items() for column in group]
    planes = [column.view(np.uint8).reshape(entries, column.itemsize).T.tobytes() for column in whole_numbers]
    packer = zlib.compressobj(strategy=zlib.Z_RLE)  # the bytes are random or in runs, so a search for more is wasted
    return base64.b64encode(packer.compress(b"".join(planes)) + packer.flush()).decode()
