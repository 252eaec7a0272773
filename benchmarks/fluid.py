"""Π+ for a dense Q against LINE's ADDA and `numpy.linalg.eig`, and Tables 1 and 2 of Rogers and Shi."""

from collections.abc import Callable
from functools import partial

import numpy as np

import engine
from engine.core.arrays import Array
from engine.core.threads import one_blas_thread
from engine.fluid.doubling import CensoredChain
from engine.fluid.factors import classical_factors, riccati_residual
from engine.fluid.recipes import random_chain

from . import peers
from .timing import best_times

_SIZES = ((10, 15), (48, 50), (100, 100))


@one_blas_thread()
def run() -> None:
    """Print the times of each method for the Wiener–Hopf factors."""
    _against_peers()
    print("\nTables 1 and 2: milliseconds (steps) to an error of 1e-10")
    for noise in (0, 1e-1, 1e-3):
        solutions = [engine.solve(engine.Fluid(*random_chain(*size, seed=1), noise=noise)) for size in _SIZES]
        for method in ("doubling", "diagonalisation", "kurtz")[: 2 if noise else 3]:
            cells = []
            for size, solution in zip(_SIZES, solutions, strict=True):
                best = min((solution.by_method(method) for _ in range(3)), key=lambda one: one.seconds[-1])
                cells.append(f"{size}: {1e3 * best.seconds[-1]:.1f} ({best.failure or len(best.errors)})")
            print(f"ε = {noise:<6g}{method:16}" + "".join(f"{cell:28}" for cell in cells))


def _against_peers() -> None:
    with peers.process() as line:
        for size in (100, 500):
            Q, rates = random_chain(size, size, seed=1)
            moving = CensoredChain.of(Q, rates)
            methods: dict[str, Callable[[], Array]] = {"spectralq": partial(_returns, Q, rates)}
            if line:
                methods["LINE"] = lambda T=moving.T, n=size: line.submit(peers.adda, T, n).result()  # type: ignore[misc]
            answers = {name: work() for name, work in methods.items()}
            assert all(abs(answer - answers["spectralq"]).max() < 1e-9 for answer in answers.values())
            times = best_times({**methods, "eig": partial(np.linalg.eig, Q / rates[:, None])}, rounds=5)
            for name, seconds in times.items():
                residual = f"residual {riccati_residual(moving.blocks, answers[name]):.0e}" if name in answers else ""
                ratio = seconds / times["spectralq"]
                print(f"{size} + {size}  {name:10}{1e3 * seconds:6.0f} ms  ratio {ratio:.1f}  {residual}")


def _returns(Q: Array, rates: Array) -> Array:
    """Compute the matrix Π+ of return probabilities with the engine."""
    returns = classical_factors(CensoredChain.of(Q, rates))[0].returns
    assert returns is not None
    return returns
