"""Renewal arrivals at one exponential server: G/M/1, by its root σ."""

from decimal import Decimal

import numpy as np
import scipy

from ..core import RATE, TINY
from ..queues.renewal.gaps import tail_transform_at, transform_at
from ..service.base import ServiceLaw, variability
from ..service.gamma import Gamma
from ..service.uniform import Uniform
from .basics import Basics, little, load
from .erlang import geometric_tails
from .expressions import Expression, Quantity, exp, total
from .lines import Formula
from .numerals import decimal
from .recognition import erlang_stages, gaps_of
from .sheet import Sheet, given

_MOST_TERMS = 4  # of a mixture whose transform is written out


def root_sigma(sheet: Sheet) -> Basics:
    """Work out G/M/1."""
    basics = load(sheet, with_service_rate=True)
    mu = basics.mu
    gaps = gaps_of(sheet.model.arrivals)
    assert gaps
    sigma = given(r"\sigma", _root(gaps, float(mu.value)), beside_one=True)

    sheet.begin("The root")
    sheet.say(
        r"An arrival finds $n$ customers with the probability $(1 - \sigma)\,\sigma^n$. With the transform "
        r"$A^*(s) = \mathrm{E}[e^{-sA}]$ of a gap $A$, the ratio $\sigma$ is the root between 0 and 1 of"
    )
    sheet.add(Formula(r"\sigma", r"A^*\bigl(\mu\,(1 - \sigma)\bigr)"))
    sheet.state("It is found numerically, and is also the probability of waiting:", sigma)
    decay = sheet.step("The transform is thus taken at", "s", mu * (1 - sigma), RATE)
    transform = _transform(gaps, basics.rate, decay)
    if transform:
        formula, meaning = transform
        sigma = sheet.step(
            f"To check the root, put that into the transform of {meaning}:", r"\sigma", formula, beside_one=True
        )
    else:
        sheet.say("The transform of these gaps has no short formula, and is computed numerically.")
    words = r"A share $\sigma$ of the customers wait, for $1/s$ on average. So the mean wait is"
    sheet.step(words, "W_q", sigma / decay, measure="mean_wait")
    little(sheet, basics)
    geometric_tails(sheet, basics.rho, sigma, decay)
    return basics


def _root(gaps: ServiceLaw, mu: float) -> Decimal:
    """Return σ. Dividing the equation by 1 − σ removes its root at 1, and keeps the digits of that difference."""

    def excess(rest: float) -> float:
        return mu * tail_transform_at(gaps, mu * rest) - 1

    rest = 1.0 if excess(1) >= 0 else scipy.optimize.brentq(excess, TINY, 1, xtol=TINY, maxiter=1000)
    is_small = rest > 1 / 2  # the difference from 1 would then lose the digits of σ itself
    return decimal(float(transform_at(gaps, mu * rest)[0])) if is_small else 1 - decimal(rest)


def _transform(gaps: ServiceLaw, rate: Quantity, s: Quantity) -> tuple[Expression, str] | None:
    """Return A*(s) with words for its law, if it has a short formula."""
    if gaps.is_constant:
        return exp(-(s / rate)), "constant gaps"
    stages = erlang_stages(gaps)
    if stages or isinstance(gaps, Gamma):
        k = given("k", stages or 1 / variability(gaps))
        return (k * rate / (k * rate + s)) ** k, "Erlang gaps of $k$ stages" if stages else "gamma gaps of shape $k$"
    if isinstance(gaps, Uniform):
        low = given("u", gaps.low)
        high = given("v", gaps.high)
        return (exp(-(s * low)) - exp(-(s * high))) / (s * (high - low)), "gaps that are uniform from $u$ to $v$"
    atoms = gaps.atoms
    if atoms and len(atoms.values) <= _MOST_TERMS:
        pairs = zip(_numbered("q", atoms.probabilities), _numbered("t", atoms.values), strict=True)
        return total(q * exp(-(s * t)) for q, t in pairs), "gaps of length $t_i$ with the probability $q_i$"
    phase_type = gaps.as_phase_type()
    if phase_type is None:
        return None
    start, S = phase_type
    if len(S) > _MOST_TERMS or np.count_nonzero(S) > len(S):
        return None
    pairs = zip(_numbered("q", start), _numbered(r"\nu", -S.diagonal()), strict=True)
    return total(q * nu / (nu + s) for q, nu in pairs), r"exponential gaps of rate $\nu_i$ with the probability $q_i$"


def _numbered(letter: str, values: np.ndarray) -> list[Quantity]:
    return [given(f"{letter}_{i}", value) for i, value in enumerate(values, 1)]
