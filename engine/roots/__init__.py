"""Zeros of det R(z) for any matrix function R, with every iterate kept. docs/root-finding.md is the manual.

These methods may fail, and say how. `engine.solve` does not depend on them.

>>> import numpy as np
>>> R = MatrixFunction(lambda z: [[z * z + 0.25, 1], [0, z - 3]], lambda z: [[2 * z, 0], [0, 1]], region=Disc(0, 1))
>>> run = newton(R, R.region.lattice(0.25))
>>> np.sort(run.zeros.imag).round(12).tolist(), count_zeros(R)
([-0.5, 0.5], 2)
"""

from .counting import count_zeros
from .functions import Disc, MatrixFunction
from .newton import newton, newton_system
from .runs import Outcome, Run
from .simultaneous import durand_kerner, ehrlich_aberth, track_eigenvalues

__all__ = [
    "Disc",
    "MatrixFunction",
    "Outcome",
    "Run",
    "count_zeros",
    "durand_kerner",
    "ehrlich_aberth",
    "newton",
    "newton_system",
    "track_eigenvalues",
]
