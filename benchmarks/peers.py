"""Calls to LINE, the strongest comparable library that installs with pip, and to most-queue.

Importing LINE changes `sys.path`, so they run in a separate process.
"""

import importlib
import importlib.util
import multiprocessing
import time
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np

from engine.core.arrays import Array
from engine.core.threads import one_blas_thread

_BULK_LEVELS = 1500  # most-queue cuts the line off here; its default of 300 is too short for batches of 64


@contextmanager
def process(package: str = "line_solver") -> Iterator[Executor | None]:
    """Yield an executor for the functions of this module, or None if the peer's package is not installed."""
    if importlib.util.find_spec(package) is None:
        print(f"{package} is not installed, and is left out. `make bench` installs it.")
        yield None
        return
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield pool


def adda(T: Array, rising: int) -> Array:
    """Compute Π+ by LINE's ADDA. Its convention is the opposite of ours, so rising and falling phases are swapped."""
    butools, n = importlib.import_module("line_solver.lib.thirdparty.butools.mam"), rising
    blocks = (np.matrix(block) for block in (T[n:, n:], T[n:, :n], T[:n, n:], T[:n, :n]))
    with one_blas_thread():
        return np.asarray(butools.FluidFundamentalMatrices(*blocks, "P", method="ADDA"))


def idle_vector(model: Any) -> Array:
    """Compute g for constant service, treating each batch size as one type of customer."""
    line_solver, qsys = (importlib.import_module(name) for name in ("line_solver", "line_solver.api.qsys"))
    (D0, *batches), mean = (np.array(D) for D in model.arrivals.D.values()), model.law.mean
    laws = [line_solver.Det(k * mean) for k in model.arrivals.batch_sizes.tolist()]
    with one_blas_thread():
        return np.ravel(qsys.qsys_mmapgk1([D0, sum(batches), *batches], laws).idleVector) / (1 - model.rho)


def shifted_iteration(A: Array) -> Array:
    """Compute G from the blocks A_k, by SMCSolver's fastest functional iteration."""
    smc = importlib.import_module("line_solver.lib.thirdparty.smc")
    with one_blas_thread():
        return np.asarray(smc.mg1_fi(np.hstack(list(A)), mode="ShiftU-Based"))


def levels(A: Array, B: Array, G: Array) -> Array:
    """Compute the stationary distribution of the level of an M/G/1-type chain, by BuTools."""
    butools = importlib.import_module("line_solver.lib.thirdparty.butools.mam")
    with one_blas_thread():
        found = butools.MG1StationaryDistr([*map(np.matrix, A)], [*map(np.matrix, B)], np.matrix(G), 10**6)
    return np.asarray(found).reshape(-1, len(G)).sum(axis=1)


def mean_wait(model: Any) -> tuple[float, float]:
    """Compute the mean wait of MAP/PH/c by most-queue, and return it with the seconds that took."""
    theory, laws = (
        importlib.import_module(f"most_queue.{name}") for name in ("theory.matrix.map_phc", "random.map_ph")
    )
    with one_blas_thread():
        start, calculation = time.perf_counter(), theory.MapPhCCalc(model.servers)
        calculation.set_sources(laws.MAPParams(*map(np.array, model.arrivals.D.values())))
        calculation.set_servers(laws.PHParams(*map(np.array, model.law.as_phase_type())))
        return float(calculation.get_w()[0]), time.perf_counter() - start


def sojourn_tails(model: Any, times: Array) -> tuple[Array, float]:
    """Compute each class's sojourn tail without preemption by BuTools, for two classes, and the seconds that took."""
    queues = importlib.import_module("line_solver.lib.thirdparty.butools.queues")
    (high, low), eye = (one.arrivals.D for one in model.classes), np.eye(2)
    D = [np.kron(high[0], eye) + np.kron(eye, low[0]), np.kron(eye, low[1]), np.kron(high[1], eye)]
    starts, S = zip(*(map(np.matrix, one.service.as_phase_type()) for one in model.scaled_classes[::-1]), strict=True)
    with one_blas_thread():
        start = time.perf_counter()
        found = queues.MMAPPH1NPPR([*map(np.matrix, D)], list(starts), list(S), "stDistr", times.tolist())
        return 1 - np.array([np.ravel(one) for one in found[::-1]]), time.perf_counter() - start


def mean_wait_with_rests(model: Any) -> tuple[float, float]:
    """Compute a mean wait by most-queue, with the seconds that took. It has these models for Poisson arrivals alone."""
    batch, vacations = (
        importlib.import_module(f"most_queue.theory.{name}")
        for name in ("batch.bulk_service", "vacations.mg1_vacations")
    )

    def moments(law: Any) -> list[float]:
        return [law.moment(order) for order in range(1, 6)]

    with one_blas_thread():
        start = time.perf_counter()
        if model.batch_service:
            calculation = batch.BulkServiceMM1Calc(model.batch_service.least, model.batch_service.most, _BULK_LEVELS)
            calculation.set_servers(1 / model.law.mean)
        elif model.vacation:
            calculation = vacations.MG1MultipleVacationsCalc()
            calculation.set_servers(moments(model.law))
            calculation.set_vacations(moments(model.vacation))
        else:
            calculation = vacations.MG1NPolicyCalc(model.threshold)
            calculation.set_servers(moments(model.law))
        calculation.set_sources(model.arrivals.arrival_rate)
        return float(calculation.run().w[0]), time.perf_counter() - start
