"""What the long commands share: a progress bar, and an early check of their output file."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tqdm import tqdm

from ..core import ModelError, watching

_SILENCE = 5.0  # seconds; with the imports before it, a command is never silent for ten


@contextmanager
def progress_bar() -> Iterator[None]:
    """Show the engine's progress on standard error, if that is a terminal."""
    with tqdm(total=100, disable=None, leave=False, delay=1, bar_format="{l_bar}{bar}| {elapsed}") as bar:

        def show(stage: str, fraction: float) -> None:
            bar.set_description(stage, refresh=False)
            bar.update(round(100 * min(fraction, 1)) - bar.n)

        with watching(show):
            yield


def check_writable(output: str | None, source: str) -> None:
    """Refuse, before any work, an output file that cannot be written or that is the input file."""
    if output is None:
        return
    path = Path(output)
    changed = path if path.exists() else path.parent
    if path.is_dir() or not path.parent.is_dir() or not os.access(changed, os.W_OK):
        raise ModelError(output, "cannot be written: it is a folder, or its folder is missing or read-only")
    if path.resolve() == Path(source).resolve():
        raise ModelError(output, "is the input file too; choose another name")


@contextmanager
def still_working() -> Iterator[None]:
    """Say on standard error that the work goes on, if it lasts. This relies on no forecast and no progress report."""
    timer = threading.Timer(_SILENCE, tqdm.write, ["Still working. Ctrl+C stops it.", sys.stderr])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
