"""The services of the lower classes, which without preemption hold up a higher one.

They take no part in the equation for its decay rate θ. So one of them may last far longer than 1/θ, and then the tail
stays flat for that long before it falls. Its transform, which holds e^(θS), then overflows unless it is scaled.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..numerics.exponential import exp_matrix, plus_identity
from ..service.base import ServiceLaw, transform_of
from ..service.discrete import Discrete
from ..service.uniform import Uniform
from .work import log_transform

_SHORT_OF_POLE = 0.9  # the share of θ at which a rise is measured, since θ itself may be a pole of the transform
_LARGEST_EXPONENT = 500.0  # beyond e⁵⁰⁰ a transform is scaled, which leaves room for its other factors
_KEPT_EXPONENT = 100.0  # services whose e^(θS) is below e⁻¹⁰⁰ of that of the longest are then left out


@dataclass(frozen=True, eq=False)
class Blocking:
    """The laws of the services that a class cannot interrupt."""

    laws: list[ServiceLaw]

    @property
    def longest(self) -> float:
        """The longest service among the bounded laws, or 0 if there is none."""
        return max((law.longest for law in self.laws if _can_be_cut(law)), default=0.0)

    def rise(self, theta: float) -> float:
        """Return roughly the logarithm of the factor by which these services make a tail times e^(θt) grow."""
        with np.errstate(all="ignore"):
            logs = [log_transform(law, _SHORT_OF_POLE * theta) for law in self.laws]
        return max(logs, default=0.0) / _SHORT_OF_POLE

    def log_scale(self, theta: float) -> float:
        """Return the logarithm of the divisor that keeps E[e^(θS)] from overflowing. It is 0 if none is needed."""
        exponent = theta * self.longest
        return exponent - _KEPT_EXPONENT if exponent > _LARGEST_EXPONENT else 0.0

    def scaled_transforms(self, Q: Array, theta: float) -> list[Array]:
        """Return h(Q)/e^log_scale for each law. No eigenvalue of Q may lie to the right of θ.

        A bounded service is split at the time c at which e^(θc) equals that divisor. The shorter ones are negligible.
        """
        log_scale = self.log_scale(theta)
        cut = log_scale / theta
        until_cut = exp_matrix(plus_identity(cut * Q, -log_scale))

        def scaled(law: ServiceLaw) -> Array:
            if _can_be_cut(law):
                return until_cut @ _transform_beyond(law, cut, Q)
            return transform_of(law, Q) * math.exp(-log_scale)

        return [scaled(law) for law in self.laws]


def _can_be_cut(law: ServiceLaw) -> bool:
    return law.atoms is not None or isinstance(law, Uniform)


def _transform_beyond(law: ServiceLaw, cut: float, Q: Array) -> Array:
    """Return E[exp((S − cut)Q); S > cut] for a law that takes finitely many values, or is uniform."""
    if law.longest <= cut:
        return np.zeros_like(Q)
    if law.atoms:
        kept = law.atoms.values > cut
        share = law.atoms.probabilities[kept].sum()
        rest = Discrete(law.atoms.values[kept] - cut, law.atoms.probabilities[kept] / share)
        return share * transform_of(rest, Q)
    start = max(law.shortest, cut)
    share = (law.longest - start) / (law.longest - law.shortest)
    return share * transform_of(Uniform(start - cut, law.longest - cut), Q)
