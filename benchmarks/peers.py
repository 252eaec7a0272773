"""LINE, the strongest peer that installs with pip. Importing it changes `sys.path`, so it gets a process of its own."""

import importlib
import importlib.util
import multiprocessing
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

import numpy as np

from engine.arrays import Array
from engine.threads import one_blas_thread


@contextmanager
def line() -> Iterator[Executor | None]:
    """Where to run the calls below, or None if LINE is not installed."""
    if importlib.util.find_spec("line_solver") is None:
        print("LINE is not installed, and is left out. `make bench` installs it.")
        yield None
        return
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        yield process


def adda(T: Array, rising: int) -> Array:
    """Π+. LINE returns from the phases that it calls rising, so the two kinds change places."""
    butools, n = importlib.import_module("line_solver.lib.thirdparty.butools.mam"), rising
    blocks = (np.matrix(block) for block in (T[n:, n:], T[n:, :n], T[:n, n:], T[:n, :n]))
    with one_blas_thread():
        return np.asarray(butools.FluidFundamentalMatrices(*blocks, "P", method="ADDA"))
