"""The determinant equation of a queue as a problem for `engine.roots`, with starting points for it."""

from typing import Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..arrivals.generating_function import GeneratingFunction, log_one_plus
from ..core import Array, ModelError, SolverError, validate
from ..numerics.exponential import plus_identity
from ..queues.model import Queue
from ..queues.passage import rough_generator
from ..queues.zeros import full_batch, has_branches, why_no_zeros, zero_count
from ..queues.zeros.batches import rough_logs
from ..queues.zeros.rim import rim_zeros, roots_of_unity
from ..roots.functions import Disc, MatrixFunction, as_starts, null_vectors
from .crommelin import crommelin_log_scale, scaled_crommelin

Variable = Literal["alpha", "z"]

ASYMMETRY = 0.05  # empirical: with less, the Ehrlich–Aberth method fails more often on Model 2
_COINCIDENT = 1e-4  # starts this close, relatively, are one repeated eigenvalue that rounding may have split
_PARTING = 0.7  # empirical: the relative radius of their circle; points closer together throw each other far away
_ROUNDING = 1e-9  # under a heavy tail, a point this far outside the region still counts as on its boundary
_LARGEST_NORM = 1e4  # empirical: A(z) is not computed where ‖D(z)‖ is this many times its bound in the unit disc
_MOST_STEPS = 100_000  # bounds the time that `rough_starts` can take
_MOST_STAGES = 1000  # bounds the time of a run through `stages`
_LARGEST_RESIDUAL = 1e-5  # relative; a point with a larger residual is not accepted as a zero
_WORST_CONDITION = 1e12  # null vectors with a larger condition number count as linearly dependent


class QueueEquation(MatrixFunction):
    """The matrix function R whose determinant vanishes at the zeros of a queue with M phases.

    Write D(z) = Σ D_k zᵏ, h(α) = E[e^{αS}] for the service time S, and A(z) = h(D(z)). The equation can be passed
    to any root finder of `engine.roots`, and `passage` turns the zeros found into the first-passage matrix G.

    Parameters
    ----------
    model : Queue
        A queue with an infinite buffer, no patience and independent service times. With c > 1 servers they must be
        exponential or constant, and be served one at a time. A threshold, vacations and a setup do not change R.
    variable : {"alpha", "z"}
        With "alpha", R is αI − D(h(α)) on the disc Ω: |α + δ| ≤ δ, where δ is the largest of the −D_0[i, i].
        With "z", R is zI − A(z) on the unit disc. For exponential service, whose h has a single-valued inverse,
        it is the simpler h⁻¹(z)I − D(z).
        With c exponential servers of rate μ, h is that of one server of rate cμ, and in z the function is
        zD(z) + cμ(1 − z)I. With c servers and a constant time T only "z" applies: zᶜI − exp(D(z)T) has cM zeros.
        So it is with batches of up to b: zᵇI − h(D(z)) has bM zeros, where h belongs to the time of a full batch.

    Attributes
    ----------
    model, variable
        The arguments.
    region : Disc
        The disc that holds the zeros: Ω or the unit disc.
    formula : str
        R, as text.

    Raises
    ------
    ModelError
        If the queue is not of that kind, or `variable` is neither name.

    References
    ----------
    S. Nishimura and A. Harashima, "Newton's method for zero points of a matrix function and its applications to
    queueing models", 2000.

    S. Nishimura, H. Tominaga and T. Shigeta, "A computational method for the boundary vector of a BMAP/G/1 queue",
    2006.

    Examples
    --------
    >>> from spectralq import engine
    >>> from spectralq.engine import roots
    >>> equation = engine.QueueEquation(engine.example("model1"))
    >>> run = roots.durand_kerner(equation.stages(3), equation.eigenvalue_starts())
    >>> run.succeeded
    True
    >>> G, g = equation.passage(run.zeros, run.multiplicities)
    >>> print(f"{g[0]:.6f}")
    0.160088
    """

    region: Disc
    _is_real = True
    _has_known_poles = True

    def __init__(self, model: Queue, variable: Variable = "alpha") -> None:
        if variable not in ("alpha", "z"):
            raise ModelError("variable", f'must be "alpha" or "z", not {variable!r}')
        reason = why_no_zeros(model)
        if reason:
            raise ModelError("model", reason[0].lower() + reason[1:-1])
        self._batch = full_batch(model) if has_branches(model) else None
        if self._batch and variable == "alpha":
            raise ModelError("variable", 'must be "z" for batch service, and for several servers with constant service')
        self.model = model
        self.variable = variable
        self._rates = GeneratingFunction.of(model.arrivals)
        self._law = model.law
        if model.servers > 1:
            self._law = model.law.scaled(1 / model.servers)
        delta = model.arrivals.delta
        self.region = Disc(-delta, delta) if variable == "alpha" else Disc(0, 1)
        self.rim_zeros = (0,) if variable == "alpha" else (1,)
        if self._batch:
            self.rim_zeros = tuple(rim_zeros(model.arrivals, self._batch.size).tolist())
        self._inverted = variable == "z" and self._law.is_exponential and not self._batch
        self.poles = self._rates.phases if self._inverted and model.servers == 1 else 0  # h⁻¹ has a pole at z = 0

    @property
    def formula(self) -> str:
        """The matrix function R, as text."""
        if self.variable == "alpha":
            return "αI − D(h(α))"
        if self.model.batch_service:
            return "zᵇI − h(D(z))"
        if self.model.servers > 1:
            return "zD(z) + cμ(1 − z)I" if self._inverted else "zᶜI − exp(D(z)T)"
        return "h⁻¹(z)I − D(z)" if self._inverted else "zI − A(z)"

    @property
    def is_costly(self) -> bool:
        """Whether each evaluation needs the function h of a matrix, and not only a matrix polynomial."""
        return self.variable == "z" and not self._inverted

    def size(self, z: Array) -> int:
        """Return the order M of the matrices, which does not depend on the points z."""
        return self._rates.phases

    def is_defined(self, z: Array) -> Array:
        """Return, for each point of z, whether R exists there. Under a heavy tail, h exists only for Re α ≤ 0."""
        if self._law.abscissa > 0:
            return z != 0 if self.poles else np.ones(len(z), bool)
        if self.variable == "z":
            return abs(z) <= 1 + _ROUNDING
        return (z.real <= 0) | (abs(z) <= _ROUNDING * self.region.radius)

    def evaluate(self, z: Array) -> tuple[Array, Array]:
        """Evaluate R and its derivative.

        Parameters
        ----------
        z : ndarray
            A flat array of values of the variable.

        Returns
        -------
        R, derivative : ndarray
            One matrix for each point, or NaN where it cannot be computed.

        Notes
        -----
        For zI − A(z), the derivative returned is I − h′(D)D′. That is not R′, but it gives the same tr(R⁻¹R′),
        because R commutes with D. Points where D(z) is large are evaluated apart from the others, whose matrix
        functions they would slow down. For zᶜI − exp(D(z)T) and zᵇI − h(D(z)), both matrices are also scaled to keep
        them within range, which leaves the zeros, the null vectors and that trace unchanged, and makes a residual
        relative.

        Under a heavy tail, an α that rounding has put just to the right of 0 is reflected in the imaginary axis
        before h1(α) = (h(α) − 1)/α and h′(α) are evaluated. That leaves R unchanged to first order.
        """
        if self.variable == "alpha":
            inside = z
            if not self._law.abscissa:
                inside = np.where(self.is_defined(z), -abs(z.real) + 1j * z.imag, np.nan)
            D, slope = self._minus_D(z * self._law.tail_transform(inside), self._law.transform(inside, 1))
            return plus_identity(D, z), plus_identity(slope)
        D, slope = self._minus_D(z - 1, np.ones(len(z)))
        rate = 1 / self._law.mean
        if self._batch:
            D[~self.is_defined(z)] = np.nan
            return scaled_crommelin(z, -D, -slope, self._batch)
        if self._inverted and self.model.servers > 1:
            times_z = -z[:, None, None]
            return plus_identity(times_z * D, rate * (1 - z)), plus_identity(times_z * slope - D, -rate)
        if self._inverted:
            return plus_identity(D, rate * (z - 1) / z), plus_identity(slope, rate / z**2)
        return self._z_minus_A(z, D, slope)

    def _z_minus_A(self, z: Array, minus_D: Array, minus_slope: Array) -> tuple[Array, Array]:
        """Evaluate zI − A(z) and I − h′(D)D′, from −D(z) and −D′(z)."""
        R, derivative = np.full((2, *minus_D.shape), np.nan, complex)
        bound_in_disc = 2 * self.model.arrivals.delta + 1 / self._law.mean
        norms = abs(minus_D).sum(axis=2).max(axis=1) / bound_in_disc
        defined = self.is_defined(z)
        small = defined & (norms <= 1)
        large = defined & (norms > 1) & (norms < _LARGEST_NORM)
        for group in (small, large):
            if not group.any():
                continue
            try:
                growth, h_slope = self._law.growth_and_slope(-minus_D[group])
            except (SolverError, np.linalg.LinAlgError):
                continue
            R[group] = plus_identity(-growth, z[group] - 1)
            derivative[group] = plus_identity(h_slope @ minus_slope[group])
        return R, derivative

    def eigenvalue_starts(self, asymmetry: float = ASYMMETRY) -> Array:
        """Return starting points at the eigenvalues of D(1), which are the zeros α in the limit of load 0.

        Parameters
        ----------
        asymmetry : float
            Each eigenvalue α is moved by i·asymmetry·|α|. Starts that are symmetric about the real axis stay so,
            and only rounding errors can then turn a complex pair into two real zeros. The papers use 0.
            Unless it is 0, the copies of a repeated eigenvalue are also spread on a circle round it, since
            a simultaneous method cannot start from equal points.

        Returns
        -------
        ndarray
            M complex points: the α, or h(α) if the variable is "z". With batches of b, or b constant servers,
            h(α)^(1/b) is multiplied by every b-th root of unity, so that for one phase the starts are those roots.
        """
        starts = self._starts_from(self._rates.generator, asymmetry)
        return np.outer(roots_of_unity(self._batch.size), starts).ravel() if self._batch else starts

    def rough_starts(self, steps: int = 3) -> Array:
        """Return starting points at the eigenvalues of a rough approximation to the first-passage matrix.

        Parameters
        ----------
        steps : int
            The number of steps of the fixed-point iteration G ← h(D[G]) from G = I, where D[G] = Σ D_k Gᵏ.
            With batches of b, or b servers and constant service, it is G ← ω·h(D[G])^(1/b) from G = ωI, for each
            b-th root of unity ω.

        Returns
        -------
        ndarray
            One complex point for each zero: the eigenvalues α of D[G], or h(α) if the variable is "z".
        """
        steps = validate.whole("steps", steps, 0, _MOST_STEPS)
        if not self._batch:
            return self._starts_from(rough_generator(self._rates, self._law, steps))
        return np.exp(rough_logs(self._rates, self._batch, roots_of_unity(self._batch.size), steps)).ravel()

    def stages(self, count: int) -> list["QueueEquation"]:
        """Return the equations for continuation in the load (Nishimura, Tominaga and Shigeta, 2006, Remark 3).

        Parameters
        ----------
        count : int
            The number of stages, K.

        Returns
        -------
        list of QueueEquation
            The equations at loads ρ/K, 2ρ/K, …, ρ, for `roots.durand_kerner` or `roots.ehrlich_aberth`.
        """
        count = validate.whole("stages", count, 1, _MOST_STAGES)
        loads = [self.model.rho * stage / count for stage in range(1, count)]
        earlier = [QueueEquation(self.model.replace(load=load), self.variable) for load in loads]
        return [*earlier, self]

    def passage(self, zeros: ArrayLike, multiplicities: ArrayLike = 1) -> tuple[Array, Array]:
        """Compute G and g from the zeros, by Theorems 4.4 and 4.5 of Nishimura, Tominaga and Shigeta (2006).

        Parameters
        ----------
        zeros : array_like
            The distinct zeros, in this equation's variable.
        multiplicities : array_like of int
            The multiplicity of each zero, or one number for all. Together they must sum to M.

        Returns
        -------
        G : ndarray
            The first-passage matrix.
        g : ndarray
            Its stationary vector.

        Raises
        ------
        ModelError
            If the multiplicities do not sum to M, or the queue has batch service or several constant servers.
        SolverError
            If the points do not have M linearly independent null vectors.
        """
        if self._batch:
            raise ModelError("model", "batch service and several constant servers have no single matrix G of order M")
        points = as_starts(zeros)
        counts = np.broadcast_to(multiplicities, points.shape)
        if counts.sum() != zero_count(self.model):
            raise ModelError("zeros", f"G needs all {self._rates.phases} of them, but there are {counts.sum()}")
        matrices, _ = self.evaluate(points)
        Y = null_vectors(self, points, counts)
        repeated = np.repeat(points, counts)  # the zero of each column of Y
        products = np.hstack([R @ Y[:, repeated == zero] for R, zero in zip(matrices, points, strict=True)])
        scale = self.model.arrivals.delta if self.variable == "alpha" or self._inverted else 1
        if abs(products).max() > _LARGEST_RESIDUAL * scale or np.linalg.cond(Y) > _WORST_CONDITION:
            raise SolverError("these points do not have M independent null vectors, which Theorem 4.4 assumes")
        z = repeated
        if self.variable == "alpha":
            z = self._law.transform(np.minimum(repeated.real, 0) + 1j * repeated.imag)
        inverse = np.linalg.inv(Y)
        G = (Y * z @ inverse).real
        at_one = abs(repeated - self.rim_zeros[0]).argmin()
        g = (inverse[at_one] / inverse[at_one].sum()).real
        return G, g

    def _exactly(self) -> object:
        from .exact_queue import ExactQueue

        return ExactQueue(self.model, self.variable, len(self.rim_zeros))

    def _log_scale(self, z: Array) -> Array | float:
        if not self._batch:
            return 0.0
        minus_D, _ = self._minus_D(z - 1, np.ones(len(z)))
        return crommelin_log_scale(z, -minus_D, self._batch)

    def _minus_D(self, step: Array, inner_slope: Array) -> tuple[Array, Array]:
        """Evaluate −D(z) and −D′(z)·inner_slope at z = 1 + step."""
        rates = self._rates
        y = log_one_plus(step)
        D = rates.combine(-scipy.special.expm1(np.outer(y, rates.sizes)))
        D -= rates.generator
        lower_powers = np.exp(np.outer(y, rates.sizes - 1))
        return D, rates.combine(lower_powers * np.outer(-inner_slope, rates.sizes))

    def _starts_from(self, generator: Array, asymmetry: float = 0.0) -> Array:
        """Turn the eigenvalues of a generator into starting points, by decreasing real part."""
        alpha = np.linalg.eigvals(generator).astype(complex)
        alpha[abs(alpha).argmin()] = 0
        alpha = np.minimum(alpha.real, 0) + 1j * alpha.imag
        alpha = alpha[np.lexsort((-alpha.imag, -alpha.real))]
        if asymmetry:
            alpha = _parted(alpha) + 1j * asymmetry * abs(alpha)
        if self._batch:
            return np.exp(self._batch.log_transform(alpha) / self._batch.size)
        return alpha if self.variable == "alpha" else self._law.transform(alpha).astype(complex)


def _parted(points: Array) -> Array:
    """Spread each set of coincident points evenly on a circle round it."""
    equal = abs(points[:, None] - points) <= _COINCIDENT * abs(points)
    copies = equal.sum(axis=1)
    rank = np.tril(equal, -1).sum(axis=1)
    return points + (copies > 1) * _PARTING * abs(points) * np.exp(2j * np.pi * rank / copies)
