"""Markovian arrivals at one server: BMAP/G/1, from the zeros to g, and from g to the mean wait.

The mean is that of the work in the system in Lucantoni's "New results on the single server queue with a batch
Markovian arrival process". It is turned into the wait by E[work] = ρ·W_q + λ·E[S²]/2, and arranged so that its first
term is the wait of M/G/1.
"""

import numpy as np

from ..core import RATE, TIME, Array
from .basics import Basics, little, load
from .expressions import Quantity, total
from .lines import Formula
from .numerals import brief, brief_complex
from .pollaczek import pollaczek_khinchine
from .sheet import Sheet, given

_G_AGREEMENT = 1e-8  # g from the null vectors is used if no entry is farther than this from the solver's
_MOST_WRITTEN_OUT = 12  # phases for which a scalar product is written term by term
_ROUNDING = 1e-13  # an entry of a vector that is so much smaller than its scale is 0
_PI_AND_E = r"Here $\pi$ is the distribution of the phase, and $e$ is a column of ones."


def from_zeros(sheet: Sheet) -> Basics:
    """Work out BMAP/G/1."""
    basics = load(sheet)
    sheet.begin("From the zeros to g")
    _zeros(sheet)
    g = _boundary(sheet)
    sheet.begin("From g to the mean wait")
    terms = [pollaczek_khinchine(sheet, basics, "Poisson arrivals of the same rate would wait")]
    if sheet.model.arrivals.batch_sizes[-1] > 1:
        terms.append(_batches(sheet, basics))
    terms.append(_phases(sheet, basics, g))
    sheet.step("The mean wait is the sum of these parts:", "W_q", total(terms), measure="mean_wait")
    little(sheet, basics)
    return basics


def _zeros(sheet: Sheet) -> None:
    zeros = sheet.solution.zeros
    assert zeros
    sheet.say(
        r"The matrix $D_k$ has the rates at which the phase moves with $k$ arrivals. Let $D(z) = \sum_k D_k z^k$ and "
        rf"$h(\alpha) = \mathrm{{E}}[e^{{\alpha S}}]$. With {len(zeros.z)} phases, there are as many zeros with "
        r"$\operatorname{Re}\alpha \le 0$ of"
    )
    sheet.add(Formula(r"\det\bigl(\alpha I - D(h(\alpha))\bigr)", "0"))
    sheet.say(r"They are found numerically. Each gives a zero $z = h(\alpha)$ in the unit disc:")
    sheet.vector(r"\alpha", [brief_complex(alpha) for alpha in zeros.alpha])
    sheet.vector("z", [brief_complex(z) for z in zeros.z])


def _boundary(sheet: Sheet) -> Array:
    """Show and return g, which comes from the null vectors wherever they determine it."""
    zeros = sheet.solution.zeros
    by_solver = sheet.solution.g
    assert zeros
    assert by_solver is not None
    sheet.say(
        r"Each zero has a null vector $\eta_i$, and the matrix $G$ of a busy period has $G\eta_i = z_i\eta_i$. "
        r"The distribution $g$ of the phase while the server is idle has $gG = g$. So it sums to 1, and"
    )
    sheet.add(Formula(r"g\,\eta_i", r"0 \quad \text{for } i \ge 2"))
    equations = zeros.null_vectors.T.copy()
    equations[0] = 1
    g = np.linalg.lstsq(equations, np.eye(1, len(equations))[0])[0].real
    if abs(g - by_solver).max() > _G_AGREEMENT:
        sheet.say("Here the null vectors are too nearly dependent to determine it, so it is taken from $gG = g$:")
    elif len(g) == 2:
        first, second = (given(rf"\eta_{{2,{i}}}", entry) for i, entry in enumerate(equations[1].real, 1))
        sheet.state("With two phases that is one equation, in the entries of the second null vector.", first, second)
        sheet.step("Its solution is", "g_1", second / (second - first))
        sheet.say("The other entry makes the sum 1:")
    else:
        sheet.say("The solution of these linear equations is")
    sheet.vector("g", [brief(entry) for entry in by_solver])
    return by_solver


def _batches(sheet: Sheet, basics: Basics) -> Quantity:
    arrivals = sheet.model.arrivals
    sizes = arrivals.batch_sizes.astype(float)
    pairs = given("f", (sizes * (sizes - 1)) @ arrivals.batch_matrices.sum(axis=2) @ arrivals.pi)
    words = rf"Ordered pairs of customers in one batch come at the rate $f = \pi D''(1)\,e$. {_PI_AND_E}"
    sheet.state(words, (pairs, RATE))
    formula = pairs * basics.service / (2 * basics.rate * (1 - basics.rho))
    return sheet.step("So the batches add", "W_X", formula, TIME)


def _phases(sheet: Sheet, basics: Basics, g: Array) -> Quantity:
    """Show what the changes of phase add to the wait."""
    arrivals = sheet.model.arrivals
    rate = arrivals.arrival_rate
    slope = np.tensordot(arrivals.batch_sizes, arrivals.batch_matrices, 1)  # D′(1)
    surplus = slope.sum(axis=1) - rate
    extra = np.linalg.solve(rate * arrivals.pi - arrivals.generator, surplus)
    extra[abs(extra) < _ROUNDING * abs(extra).max()] = 0
    at_arrivals = arrivals.pi @ slope / rate

    named = "" if arrivals.batch_sizes[-1] > 1 else f" {_PI_AND_E}"
    sheet.say(
        r"A start in phase $i$ brings $v_i$ more customers than usual, in the long run. The vector $v$ solves "
        rf"$D(1)\,v = \lambda e - D'(1)\,e$ with $\pi v = 0$.{named}"
    )
    sheet.vector("v", [brief(entry) for entry in extra])
    sheet.say(r"Just after a customer's arrival the phase has the distribution $u = \pi D'(1)/\lambda$:")
    sheet.vector("u", [brief(entry) for entry in at_arrivals])
    after_arrival = _mean_extra(sheet, "So the surplus that follows an arrival is", "u", at_arrivals, extra)
    when_idle = _mean_extra(sheet, "The zeros enter through the surplus that follows an idle moment:", "g", g, extra)
    formula = after_arrival * basics.service / (1 - basics.rho) + when_idle / basics.rate
    return sheet.step("Together, the changes of phase add", "W_D", formula, TIME)


def _mean_extra(sheet: Sheet, words: str, letter: str, weights: Array, extra: Array) -> Quantity:
    symbol = rf"\bar v_{letter}"
    if len(extra) > _MOST_WRITTEN_OUT:
        mean = given(symbol, weights @ extra)
        sheet.say(words)
        sheet.add(Formula(symbol, rf"\sum_{{i=1}}^{{{len(extra)}}} {letter}_i\,v_i", result=sheet.written(mean)))
        return mean
    pairs = enumerate(zip(weights, extra, strict=True), 1)
    products = (given(f"{letter}_{{{i}}}", weight) * given(f"v_{{{i}}}", entry) for i, (weight, entry) in pairs)
    return sheet.step(words, symbol, total(products))
