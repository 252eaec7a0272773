"""Zeros of det R(z) for an analytic matrix function R, by iteration or by contour integrals.

Every iterate is kept. The methods may fail, and then report why; `engine.solve` does not depend on their success.
The manual is docs/root-finding.md.

Examples
--------
>>> from spectralq.engine import roots
>>> R = roots.MatrixFunction(
...     lambda z: [[z * z + 0.25, 1], [0, z - 3]], lambda z: [[2 * z, 0], [0, 1]], region=roots.Disc(0, 1)
... )
>>> run = roots.newton(R, R.region.lattice(0.25))
>>> sorted(run.zeros.imag.round(12).tolist()), roots.count_zeros(R)
([-0.5, 0.5], 2)
"""

from .contour import beyn
from .counting import count_zeros
from .formulas import parse_function
from .functions import Disc, MatrixFunction
from .iteration import fixed_point
from .newton import newton, newton_system
from .proofs import certify
from .runs import Outcome, Run
from .simultaneous import durand_kerner, ehrlich_aberth
from .tracking import track_eigenvalues

__all__ = [
    "Disc",
    "MatrixFunction",
    "Outcome",
    "Run",
    "beyn",
    "certify",
    "count_zeros",
    "durand_kerner",
    "ehrlich_aberth",
    "fixed_point",
    "newton",
    "newton_system",
    "parse_function",
    "track_eigenvalues",
]
