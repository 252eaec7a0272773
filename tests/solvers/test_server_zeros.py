"""The zeros of several servers, against closed forms, their determinants and the default route."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, special

import engine
from engine import Deterministic, Exponential, Queue, roots
from engine.laboratory import accuracy_by_servers, boundary_from_zeros, in_stages
from engine.queues import with_zeros
from engine.routes import lazy_solution
from tests.samples import BATCHES, BURSTY

PAIRS = engine.Batched(engine.Poisson(1), [2], [1])
ALTERNATING = engine.BMAP({0: [[-1, 0], [0, -3]], 1: [[0, 1], [3, 0]]})
DEFECTIVE = engine.BMAP({0: [[-3, 2, 0], [0, -3, 2], [0, 0, -1]], 1: np.eye(3)})


@pytest.mark.parametrize(("servers", "load"), [(2, 0.01), (5, 0.8), (300, 0.999)])
def test_poisson_arrivals_give_lamberts_function(servers, load):
    found = lazy_solution(Queue(engine.Poisson(1), Deterministic(), load, servers=servers)).zeros.z
    wanted = -special.lambertw(-load * np.exp(2j * np.pi * np.arange(servers) / servers - load)) / load
    assert len(found) == servers
    assert abs(found[:, None] - wanted).min(axis=0).max() < 1e-12


@pytest.mark.parametrize("law", [Deterministic(), Exponential()], ids=["constant", "exponential"])
@pytest.mark.parametrize("arrivals", [BATCHES, BURSTY, PAIRS, ALTERNATING, DEFECTIVE], ids=range(5))
def test_the_zeros_solve_their_determinant_and_are_all_there(arrivals, law):
    model = Queue(arrivals, law, 0.9, servers=4)
    zeros, time, identity = lazy_solution(model).zeros, model.law.mean, np.eye(arrivals.phases)
    for z, eta in zip(zeros.z, zeros.null_vectors.T, strict=True):
        D = sum(matrix * z**size for size, matrix in arrivals.D.items())
        R = z**4 * identity - linalg.expm(D * time) if law.is_constant else z * D + 4 / time * (1 - z) * identity
        assert abs(R @ eta).max() < 1e-12
    assert zeros.residuals.max() < 1e-13
    assert (
        len(zeros.z)
        == roots.count_zeros(engine.QueueEquation(model, "z"))
        == arrivals.phases * (4 if law.is_constant else 1)
    )


@pytest.mark.parametrize("law", [Deterministic(), Exponential()], ids=["constant", "exponential"])
def test_the_boundary_probabilities_from_the_zeros_lose_their_digits(law):
    solution = engine.solve(Queue(BATCHES, law, 0.7, servers=3))
    found = boundary_from_zeros(solution.model, solution.zeros.z, solution.zeros.null_vectors)
    assert_allclose(found, solution.at_any_time.pmf([0, 1, 2]), rtol=1e-10)
    servers, errors, default = accuracy_by_servers(Queue(BURSTY, law, 0.8, servers=2))
    assert errors[0] < 1e-13 and errors[servers == 50] > 1 and default.max() < 1e-9


def test_the_classical_starts_reach_the_zeros_of_many_servers():
    """Both terms of the function are below 10⁻²⁰ at most of these zeros."""
    equation = engine.QueueEquation(Queue(engine.Poisson(1), Deterministic(), 0.9, servers=50), "z")
    assert_allclose(equation.eigenvalue_starts() ** 50, 1, atol=1e-13)
    assert roots.newton(equation, equation.rough_starts(30)).found == in_stages(equation, 1).found == 50


def test_only_those_who_ask_pay_for_the_zeros(monkeypatch):
    monkeypatch.setattr(with_zeros, "queue_zeros", lambda _: pytest.fail("the zeros were computed"))
    model = Queue(BURSTY, Deterministic(4), servers=8)
    assert "Mean wait" in repr(engine.solve(model))
    assert engine.size(model, "servers", "mean_wait", 0.1).value > 8


def test_a_queue_without_zeros_says_why():
    huge = Queue(engine.Ring(100, 1, 2), Deterministic(), 0.5, servers=2000)
    assert "too long" in lazy_solution(huge).why_absent("zeros")
    with pytest.raises(engine.ModelError, match="exponential or constant"):
        engine.QueueEquation(Queue(BURSTY, engine.Erlang(2), 0.5, servers=2))
    with pytest.raises(engine.ModelError, match='must be "z"'):
        engine.QueueEquation(Queue(BURSTY, Deterministic(), 0.5, servers=2))
