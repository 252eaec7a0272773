"""The fraction of a solve that is spent inside BLAS and LAPACK, measured by sampling the native stack."""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import engine

from .comparison import WORKLOADS
from .scale import dense_queue
from .sources import W7

_MODELS = {name: engine.example(example) for name, example in WORKLOADS.items()}
_MODELS |= {"W7": W7, "100 phases": dense_queue(100, 1)}
_SECONDS = 4
_LIBRARY = re.compile(r"\([^()]*(blas|lapack|mkl)[^()]*\.(so|dylib|dll)", re.IGNORECASE)


def run() -> None:
    """Profile each model with py-spy, and print the fraction of samples inside the libraries."""
    if not (profiler := Path(sys.executable).with_name("py-spy")).exists():
        print("skipped: py-spy is not installed. `make bench` installs it.")
        return
    for name in _MODELS:
        with tempfile.TemporaryDirectory() as folder:
            record = Path(folder) / "stacks"
            command = [str(profiler), "record", "--native", "--format", "raw", "--output", str(record)]
            subprocess.run([*command, "--", sys.executable, "-m", __name__, name], capture_output=True, check=False)
            lines = record.read_text(encoding="utf-8").splitlines()
        working = [line for line in lines if "_checked (" in line or "work (" in line]  # or a thread of its own
        inside = [line for line in working if _LIBRARY.search(line)]
        print(f"{name:12}{_samples(inside) / _samples(working):5.0%} of {_samples(working)} samples")


def _samples(stacks: list[str]) -> int:
    return sum(int(stack.rsplit(" ", 1)[1]) for stack in stacks)


if __name__ == "__main__":
    end = time.monotonic() + _SECONDS
    while time.monotonic() < end:
        engine.solve(_MODELS[sys.argv[1]])
