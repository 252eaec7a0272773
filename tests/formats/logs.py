"""Writers of trace files in many formats, from known arrivals."""

import bz2
import gzip
import io
import json
import lzma
import struct
import tarfile
import zipfile

import h5py
import numpy as np


def zipped(data, *others):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("logs/trace", "__MACOSX/._trace", *others):
            archive.writestr(name, data)
    return file.getvalue()


def tarred(data):
    file, entry = io.BytesIO(), tarfile.TarInfo("trace")
    entry.size = len(data)
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        archive.addfile(entry, io.BytesIO(data))
    return file.getvalue()


PACKERS = {"gzip": gzip.compress, "bzip2": bz2.compress, "xz": lzma.compress, "zip": zipped, "tar.gz": tarred}


def pcap(nanoseconds, lengths, order="<", tick=1000):
    head = struct.pack(f"{order}I2H4I", 0xA1B2C3D4 if tick > 1 else 0xA1B23C4D, 2, 4, 0, 0, 4, 1)
    packets = zip(nanoseconds, lengths, strict=True)
    return head + b"".join(struct.pack(f"{order}4I4x", t // 10**9, t % 10**9 // tick, 4, n) for t, n in packets)


def pcapng(nanoseconds, lengths, order="<"):
    """The packets alternate between an interface that counts microseconds and one that counts nanoseconds."""

    def block(kind, layout, *values):
        size = struct.calcsize(order + layout) + 12
        return struct.pack(f"{order}2I{layout}I", kind, size, *values, size)

    blocks = [block(0x0A0D0D0A, "I2Hq", 0x1A2B3C4D, 1, 0, -1), block(1, "2HI", 1, 0, 4)]
    blocks.append(block(1, "2HI2HB3x2H", 1, 0, 4, 9, 1, 9, 0, 0))
    for i, (time, length) in enumerate(zip(nanoseconds, lengths, strict=True)):
        blocks.append(block(6, "5I4x", i % 2, *divmod(int(time) // (1000, 1)[i % 2], 2**32), 4, length))
    return b"".join(blocks)


def matlab_73(**variables):
    """A list becomes a cell array."""
    file = io.BytesIO()
    with h5py.File(file, "w", userblock_size=512) as root:
        for name, value in variables.items():
            if isinstance(value, list):
                items = [root.create_dataset(f"#refs#/{name}{i}", data=np.transpose(x)) for i, x in enumerate(value)]
                root.create_dataset(name, data=[[item.ref] for item in items], dtype=h5py.ref_dtype)
            else:
                root.create_dataset(name, data=np.transpose(value))
    return b"MATLAB 7.3 MAT-file".ljust(512) + file.getvalue()[512:]


def json_lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)
