"""Reading of packet captures, in the formats pcap and pcapng. Only each packet's time and length are read."""

import struct
from array import array
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa

from ...core import ModelError, limits
from ..containers import reading
from .table import Column, Table, check_rows

# The byte order of a pcap file, and the nanoseconds in each tick of its fractions of a second.
_PCAP = {
    b"\xd4\xc3\xb2\xa1": ("<", 1000),
    b"\xa1\xb2\xc3\xd4": (">", 1000),
    b"\x4d\x3c\xb2\xa1": ("<", 1),
    b"\xa1\xb2\x3c\x4d": (">", 1),
}
_SECTION = b"\x0a\x0d\x0d\x0a"
SIGNATURES = (*_PCAP, _SECTION)
# The types of block in a pcapng file.
_INTERFACE = 1
_OLD_PACKET = 2
_SIMPLE_PACKET = 3
_PACKET = 6
# The options of an interface that describe its clock.
_RESOLUTION = 9
_OFFSET = 14
_LEAST_BLOCK = 12  # bytes, for the type and for the size, which stands at each end
_FILE_HEADER = 24  # bytes, in a pcap file
_PACKET_HEADER = 16
_BILLION = 10**9
_NO_TIME = np.iinfo(np.int64).min  # NumPy's "not a time"


def read(data: bytes) -> Table:
    """Return the time of each packet, and its length on the wire, which may exceed the part that was captured."""
    times = array("q")
    lengths = array("q")
    notes = []
    packets = _pcapng(data) if data.startswith(_SECTION) else _pcap(data)
    with reading("capture"):
        try:
            for time, length in islice(packets, limits.TRACE_ARRIVALS + 1):
                times.append(time)
                lengths.append(length)
        except EOFError:
            notes.append(f"The capture is cut short or damaged after packet {len(times):,}, and was read that far.")
    check_rows(len(times), "packet")
    nanoseconds = np.array(times)
    if times and times[0] in (0, _NO_TIME) and (nanoseconds == times[0]).all():
        cause = "its packets were saved in simple blocks" if times[0] else "they are all zero"
        raise ModelError("", f"the capture has no time stamps, since {cause}; capture again with stamps")
    stamps = pa.array(nanoseconds.view("datetime64[ns]"))
    columns = {"time": Column(stamps), "length": Column(pa.array(np.array(lengths)))}
    return Table(columns, "packet", notes=tuple(notes))


def _pcap(data: bytes) -> Iterator[tuple[int, int]]:
    order, tick = _PCAP[data[:4]]
    read_header = struct.Struct(f"{order}4I").unpack_from
    place = _FILE_HEADER
    end = len(data)
    while place + _PACKET_HEADER <= end:
        seconds, fraction, captured, length = read_header(data, place)
        nanoseconds = fraction * tick
        place += _PACKET_HEADER + captured
        if place > end or nanoseconds > _BILLION:
            raise EOFError
        yield seconds * _BILLION + nanoseconds, length
    if place != end:
        raise EOFError


def _pcapng(data: bytes) -> Iterator[tuple[int, int]]:
    place = 0
    order = "<"
    clocks: list[tuple[int, int]] = []
    while place < len(data):
        if place + _LEAST_BLOCK > len(data):
            raise EOFError
        if data.startswith(_SECTION, place):
            order = "<" if data[place + 8 : place + 9] == b"\x4d" else ">"
            clocks = []
        kind, size = struct.unpack_from(f"{order}2I", data, place)
        end = place + size
        if size < _LEAST_BLOCK or data[place + 4 : place + 8] != data[end - 4 : end]:  # each end has the size
            raise EOFError
        if kind == _INTERFACE:
            clocks.append(_clock(data[place + 16 : end - 4], order))
        elif kind in (_PACKET, _OLD_PACKET):
            layout = "5I" if kind == _PACKET else "H2x4I"
            interface, high, low, _, length = struct.unpack_from(order + layout, data, place + 8)
            ticks_a_second, offset = clocks[interface]
            ticks = high << 32 | low
            yield ticks * _BILLION // ticks_a_second + offset * _BILLION, length
        elif kind == _SIMPLE_PACKET:
            yield _NO_TIME, 0
        place = end


def _clock(options: bytes, order: str) -> tuple[int, int]:
    """Return an interface's ticks in a second, and the seconds to add to its times."""
    ticks = 10**6
    offset = 0
    place = 0
    while place + 4 < len(options):
        code, size = struct.unpack_from(f"{order}2H", options, place)
        if code == _RESOLUTION:
            in_binary, power = divmod(options[place + 4], 128)
            ticks = (2 if in_binary else 10) ** power
        elif code == _OFFSET:
            (offset,) = struct.unpack_from(f"{order}q", options, place + 4)
        padded_size = (size + 3) // 4 * 4
        place += 4 + padded_size
    return ticks, offset
