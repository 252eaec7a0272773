import pytest

from engine.queues.simulated import solver


@pytest.fixture(autouse=True)
def short_simulations(monkeypatch):
    monkeypatch.setattr(solver, "BUDGET", 128_000)
