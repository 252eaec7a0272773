"""Model 1's ten zeros with a proof, against mpmath's `findroot`, which refines them without one."""

from collections.abc import Callable
from functools import partial
from typing import Any

import mpmath

import engine
from engine import roots
from engine.core.threads import one_blas_thread

from .timing import best_times


def by_mpmath(model: engine.Queue, zeros: list[complex], digits: int) -> list[Any]:
    """Refine each zero of det(αI − D(h(α))) by the secant method, taking the model's doubles as exact."""
    with mpmath.workdps(digits):
        D = {size: mpmath.matrix(matrix.tolist()) for size, matrix in model.arrivals.D.items()}

        def determinant(alpha: Any) -> Any:
            z = mpmath.exp(alpha * model.law.mean)
            R = alpha * mpmath.eye(model.states)
            for size, matrix in D.items():
                R -= matrix * z**size
            return mpmath.det(R)

        return [mpmath.findroot(determinant, (zero, zero + 1e-12), verify=False) for zero in zeros]


@one_blas_thread()
def run() -> None:
    """Print the time of each for several numbers of digits, and their ratio."""
    model = engine.example("model1")
    equation = engine.QueueEquation(model)
    zeros = roots.durand_kerner(equation.stages(3), equation.eigenvalue_starts()).zeros.tolist()
    print("digits  certify  findroot  findroot/certify")
    for digits in (50, 1000):
        proved = roots.certify(equation, zeros, digits)
        assert proved.complete
        methods: dict[str, Callable[[], object]] = {
            "certify": partial(roots.certify, equation, zeros, digits),
            "findroot": partial(by_mpmath, model, zeros, digits),
        }
        ours, theirs = best_times(methods, rounds=2).values()
        print(f"{digits:<6}  {ours:5.2f} s  {theirs:6.2f} s  {theirs / ours:.1f}")
