"""Anderson's acceleration (1965) of a fixed-point iteration on matrices whose rows are probabilities."""

from collections.abc import Callable

import numpy as np

from ..arrays import EPS, Array
from ..errors import SolverError
from ..progress import report

# All empirical. The memory must hold every slow mode at once.
_MEMORY = 40
_PLAIN_STEPS = 3
_MOST_STEPS = 3000
_PATIENCE = 6


def stochastic_fixed_point(f: Callable[[Array], Array], start: Array, stage: str) -> tuple[Array, float]:
    """The X = f(X) with rows that sum to 1, and an estimate of its error.

    An accelerated step looks ahead to the limit, so unlike the residual its length estimates the error.
    """

    def tidy(X: Array) -> Array:
        return X / X.sum(axis=1, keepdims=True)

    X, best, stalled = tidy(start), np.inf, 0
    images: list[Array] = []
    residuals: list[Array] = []
    for step in range(_MOST_STEPS):
        report(stage, 1 - 0.97**step)
        image = tidy(f(X))
        size = float(abs(image - X).max())
        images, residuals = [*images[-_MEMORY:], image.ravel()], [*residuals[-_MEMORY:], (image - X).ravel()]
        ahead = image
        if step >= _PLAIN_STEPS and len(images) > 1:
            changes = np.diff(residuals, axis=0)
            norms = np.linalg.norm(changes, axis=1) + 1e-300
            weights = np.linalg.lstsq(changes.T / norms, residuals[-1], rcond=1e-12)[0] / norms
            ahead = image - (weights @ np.diff(images, axis=0)).reshape(X.shape)
            if ahead.min() < -0.1 or size > 1e4 * best:  # the model of f has gone wrong
                ahead, images, residuals, best = image, [], [], size
        move = float(abs(ahead - X).max())
        best, stalled = min(best, size), 0 if size < best / 2 else stalled + 1
        if (step >= _PLAIN_STEPS and move < 10 * EPS) or (size < 1e-13 and stalled >= _PATIENCE):
            return image, max(move, EPS)
        X = tidy(np.maximum(ahead, image / 1000))
    raise SolverError(f"{stage}: the iteration did not converge in {_MOST_STEPS:,} steps")
