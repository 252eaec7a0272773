"""Rules from text to answer: chains of one to four dimensions with up to a million states, against product forms."""

import math
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

import engine
from engine.rules.solver import RulesSolver

_SIZES = 1000, 100_000, 1_000_000
_RATES = 1.0, 1.25, 1.5, 2.0, 2.5  # of the stations
_REPEATED_BELOW = 10_000  # a smaller chain is timed several times
_ROUNDS = 5
_TOO_WIDE = (2, 0.995), (3, 0.95), (4, 0.8), (6, 0.8), (8, 0.8), (20, 0.8)  # stations and load
_BASELINE_SIDE = 200
_BYTES_A_UNIT = 1 if sys.platform == "darwin" else 1024  # of the peak that the system reports


class Case(NamedTuple):
    """Rules with a measure L, and its exact mean."""

    text: str
    mean: float


def closed_network(states: int, dimensions: int) -> Case:
    """Return a ring of stations, one more than the dimensions. Its mean comes from mean value analysis."""
    users = 1
    while math.comb(users + dimensions, dimensions) < states:
        users += 1
    names = "abcd"[:dimensions]
    rates = np.array(_RATES[: dimensions + 1])
    lines = [f"state {name} in 0..{users}" for name in names]
    lines.append(f"a -> a + 1 at {rates[0]} if {' + '.join(names)} < {users}")
    for (source, target), rate in zip(pairwise(names), rates[1:], strict=False):
        lines.append(f"{source} -> {source} - 1, {target} -> {target} + 1 at {rate}")
    lines += [f"{names[-1]} -> {names[-1]} - 1 at {rates[-1]}", "measure L = a"]

    numbers = np.zeros(len(rates))
    for population in range(1, users + 1):
        responses = (1 + numbers) / rates
        numbers = population * responses / responses.sum()
    return Case("\n".join(lines), numbers[1])


def finite_tandem(states: int, dimensions: int) -> Case:
    """Return finite stations in a row. A customer skips those that are full, which keeps the product form."""
    room = math.ceil(states ** (1 / dimensions) - 1e-9) - 1
    names = "abcd"[:dimensions]
    lines = [f"state {name} in 0..{room}" for name in names]
    for station, rate in enumerate(_RATES[: dimensions + 1]):
        departure = [f"{names[station - 1]} -> {names[station - 1]} - 1"] if station else []
        for target in range(station, dimensions + 1):
            arrival = [f"{names[target]} -> {names[target]} + 1"] if target < dimensions else []
            are_full = " and ".join(f"{name} == {room}" for name in names[station:target]) or "1"
            if departure or arrival:
                lines.append(f"{', '.join(departure + arrival)} at {rate} if {are_full}")
    numbers = np.arange(room + 1)
    weights = (_RATES[0] / _RATES[1]) ** numbers
    return Case("\n".join([*lines, "measure L = a"]), numbers @ weights / weights.sum())


def stiff_queues(states: int, dimensions: int) -> Case:
    """Return separate finite queues, each a thousand times slower than the next. The mean is that of the slowest."""
    room = math.ceil(states ** (1 / dimensions) - 1e-9) - 1
    lines = []
    for index, name in enumerate("abcd"[:dimensions]):
        speed = 1000**index
        lines += [f"state {name} in 0..{room}", f"{name} -> {name} + 1 at 0.8 * {speed}"]
        lines.append(f"{name} -> {name} - 1 at {speed}")
    numbers = np.arange(room + 1)
    weights = 0.8**numbers
    return Case("\n".join([*lines, "measure L = a"]), numbers @ weights / weights.sum())


def open_tandem(stations: int, load: float) -> str:
    """Return the rules of stations in a row, with no limit on their queues."""
    lines = [f"state n{station} in 0.." for station in range(stations)]
    lines += [f"n0 -> n0 + 1 at {load}", f"n{stations - 1} -> n{stations - 1} - 1 at 1"]
    lines += [f"n{k} -> n{k} - 1, n{k + 1} -> n{k + 1} + 1 at 1" for k in range(stations - 1)]
    return "\n".join(lines)


def run() -> None:
    """Print each time, its ratio to one sparse factorisation, the forecast, the peak memory and the true error."""
    baseline = min(_timed(_factorise_grid) for _ in range(_ROUNDS))
    print(f"The baseline, SciPy's LU factorisation of a grid of {_BASELINE_SIDE**2:,} points, takes {baseline:.3f} s")
    print(f"{'':20}{'states':>11}{'seconds':>9}{'baselines':>11}{'forecast':>10}{'MB':>7}{'error':>9}{'claimed':>9}")
    families = [(finite_tandem, 1), *((family, k) for k in (2, 3, 4) for family in (closed_network, finite_tandem))]
    families.append((stiff_queues, 3))
    for size in _SIZES:
        for family, dimensions in families:
            case = family(size, dimensions)
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                row = process.submit(measured, case, _ROUNDS if size < _REPEATED_BELOW else 1).result()
            title = f"{family.__name__.replace('_', ' ')}, {dimensions}"
            times = f"{row.seconds:9.3f}{row.seconds / baseline:11.2f}{row.forecast:10.3f}"
            errors = f"{row.error:9.0e}{row.claimed_error:9.0e}"
            print(f"{title:20}{row.states:11,}{times}{row.megabytes:7.0f}{errors}", flush=True)
    for stations, load in _TOO_WIDE:
        seconds = _timed(partial(_refuse, open_tandem(stations, load)))
        print(f"{stations} stations at load {load} are refused in {seconds:.1f} s, {seconds / baseline:.0f} baselines")


def _refuse(text: str) -> None:
    try:
        engine.solve(engine.Rules(text))
    except engine.ModelError:
        return
    raise AssertionError("the chain was not refused")


class Row(NamedTuple):
    """What one chain took, with the relative errors of its mean."""

    states: int
    seconds: float
    forecast: float
    megabytes: float
    error: float
    claimed_error: float


def measured(case: Case, rounds: int) -> Row:
    """Solve a chain, from a text that differs in each round so that nothing is remembered."""
    engine.solve(engine.Rules(finite_tandem(_SIZES[0], 1).text))  # this loads SciPy
    seconds = math.inf
    for attempt in range(rounds):
        start = time.process_time()
        model = engine.Rules(f"{case.text} # {attempt}")
        solution = engine.solve(model)
        value = solution.measures["L"]
        seconds = min(seconds, time.process_time() - start)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _BYTES_A_UNIT / 1e6
    mean = solution.value_of("L")
    assert mean
    claimed_error = mean.error / value
    forecast = RulesSolver().cost(model)
    return Row(len(solution.listed()[1]), seconds, forecast, megabytes, abs(value / case.mean - 1), claimed_error)


def _timed(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _factorise_grid() -> None:
    line = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(_BASELINE_SIDE,) * 2)
    scipy.sparse.linalg.splu(scipy.sparse.kronsum(line, line, format="csc"))
