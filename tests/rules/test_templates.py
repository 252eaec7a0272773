"""Each template against a closed form or an independent generator, at its own values and at the ends of its sliders."""

import math
from itertools import product

import numpy as np
import pytest
import scipy

import engine
from engine.core import UnstableError
from engine.rules.examples import EXAMPLES

from .references import birth_and_death, long_run


def machine_repair(c, life):
    n, pi = birth_and_death(lambda n: (5 - n) / life, lambda n: np.minimum(n, c) / 4, 5)
    return {"cost": 60 * pi @ n + 15 * c, "fail": pi @ (5 - n) / life}


def engset(callers, lines, a):
    weights = np.array([math.comb(callers, n) * a**n for n in range(lines + 1)])
    all_busy = weights[-1] / weights.sum()
    return {"all_busy": all_busy, "lost": all_busy * max(callers - lines, 0) * a}


def balking(rate, mu):
    load = rate / mu
    return {"n": load, "balk": 1 + math.expm1(-load) / load}


def unequal_servers(rate, mu):
    """The levels from two customers on are those of one server of rate 1 + mu."""
    load = rate / (1 + mu)
    if load >= 1:
        return None
    only_slow = 1 / (rate + mu)  # each is a multiple of the probability of two customers
    only_fast = 1 / load - only_slow
    empty = (only_fast + mu * only_slow) / rate
    total = empty + only_fast + only_slow + 1 / (1 - load)
    return {"L": (only_fast + only_slow + 2 / (1 - load) + load / (1 - load) ** 2) / total}


def by_levels(rate, phases, moves, top):
    """Return the probabilities by level and phase, from a sparse generator with so many levels."""
    states = [(n, k) for n, k in product(range(top + 1), range(phases))]
    entries = [(r, n * phases + k, m * phases + j) for n, k in states for r, (m, j) in moves(n, k) if r]
    entries += [(rate, n * phases + k, (n + 1) * phases + k) for n, k in states if n < top]
    rates, sources, targets = zip(*entries, strict=True)
    Q = scipy.sparse.csr_array((rates, (targets, sources)), shape=(len(states),) * 2)
    Q = (Q - scipy.sparse.diags_array(Q.sum(axis=0))).tocsc()
    pi = np.append(1, scipy.sparse.linalg.spsolve(Q[1:, 1:], -Q[1:, [0]].toarray())).reshape(-1, phases)
    pi /= pi.sum()
    assert pi[-1].sum() < 1e-12
    return pi


def breakdowns(rate, c, outage):
    def moves(n, down):
        yield from [(min(n, c - down), (n - 1, down)), ((c - down) / 40, (n, down + 1)), (down / outage, (n, down - 1))]

    if rate >= c * 40 / (40 + outage):
        return None
    return {"response": by_levels(rate, c + 1, moves, 3000).sum(axis=1) @ np.arange(3001) / rate}


def setup_times(rate, c, setup):
    def moves(n, on):
        yield max(min(n, c) - on, 0) / setup, (n, on + 1)
        yield (on, (n - 1, min(on, n - 1))) if n else (on, (0, 0))

    if rate >= c:
        return None
    numbers = by_levels(rate, c + 1, moves, 800).sum(axis=1)
    return {"response": numbers @ np.arange(801) / rate, "power": numbers @ np.minimum(np.arange(801), c)}


def retrials(rate, theta):
    return {"wait": rate / (1 - rate) * (1 + 1 / theta), "busy": rate}


def shortest_queue(rate):
    """The level is the shorter queue, and the phase is the difference, which is hardly ever large."""

    def moves(short, gap):
        yield rate * (short < 130), (short + 1, gap - 1) if gap else (short, 1)
        yield (short > 0) * (1 if gap else 2), (short - 1, min(gap + 1, 24))
        yield gap > 0, (short, gap - 1)

    pi = by_levels(0, 25, moves, 130)
    return {"response": (2 * pi.sum(axis=1) @ np.arange(131) + pi.sum(axis=0) @ np.arange(25)) / rate}


def tandem(rate, room):
    def moves(first, second):
        yield from [(first > 0 and second < room, (first - 1, second + 1)), (second > 0, (first, second - 1))]

    if rate >= room / (room + 1):
        return None
    pi = by_levels(rate, room + 1, moves, 3000)
    inside = pi.sum(axis=1) @ np.arange(3001) + pi.sum(axis=0) @ np.arange(room + 1)
    return {"blocked": pi[1:, room].sum(), "response": inside / rate}


def closed_loop(users, think):
    numbers = np.zeros(2)
    for population in range(1, users + 1):
        responses = (1 + numbers) / [3, 4]
        throughput = population / (think + responses.sum())
        numbers = throughput * responses
    return {"in_progress": numbers.sum(), "reply": throughput}


def retry_storm(rate, again, room):
    def moves(n, r):
        back = again * (n >= min(10, room))
        m = min(n + 1, room)
        yield from [(rate * (1 - back), (m, r)), (rate * back, (m, min(r + 1, 21))), (r * (1 - back), (m, r - 1))]
        yield from [(r * back, (m, r)), (n > 0, (n - 1, r))]

    (n, r), pi = long_run((0, 0), moves)
    return {"in_time": pi @ ((1 + r / rate) * (n < min(10, room))), "n": pi @ n}


def settings():
    for name in EXAMPLES:
        yield pytest.param(name, {}, id=name)
        for parameter, setting in engine.example(name).program.parameters.items():
            for end in (setting.slider.low, setting.slider.high):
                yield pytest.param(name, {parameter: end}, id=f"{name}, {parameter} = {end:g}")


@pytest.mark.parametrize(("name", "values"), list(settings()))
def test_template(name, values):
    model = engine.example(name).with_values(values)
    arguments = [round(one.value) if one.whole else one.value for one in model.program.parameters.values()]
    expected = globals()[name.replace("-", "_")](*arguments)
    if expected is None:
        with pytest.raises(UnstableError):
            engine.solve(model)
        return
    solution = engine.solve(model)
    assert {key: solution.value_of(key).value for key in expected} == pytest.approx(expected, rel=1e-8, abs=1e-13)
    assert not solution.warnings
