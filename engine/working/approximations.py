"""Kingman's approximation of the mean wait and that of Allen and Cunneen, beside the queue's own."""

import math
from decimal import Decimal

import numpy as np

from ..arrivals.base import Arrivals
from ..arrivals.renewal import Renewal
from ..core import TIME
from ..queues.model import Queue
from ..service.base import variability
from .basics import Basics
from .erlang import erlang_c
from .expressions import Quantity
from .lines import Table
from .numerals import brief
from .recognition import gaps_of, has_poisson_batches
from .sheet import Sheet, given

_MARK = "approximation"
_NO_ERROR = Decimal("1e-7")  # a smaller relative difference is the rounding of the solver
_ERROR_DIGITS = 3


def approximations(sheet: Sheet, basics: Basics) -> None:
    """Show both approximations with their errors, or else why they do not apply."""
    model = sheet.model
    sheet.begin("Two approximations")
    obstacle = _obstacle(model)
    if obstacle:
        sheet.say(f"Kingman's approximation of the mean wait and that of Allen and Cunneen do not apply: {obstacle}.")
        return
    gaps = given("c_a^2", _gap_variability(model.arrivals))
    services = given("c_s^2", variability(model.scaled_service))
    words = (
        "Both describe the gaps between customers and the service times only by their squared coefficients of "
        "variation, the variance over the squared mean:"
    )
    sheet.state(words, gaps, services)
    factor = (gaps + services) / 2
    rho = basics.rho
    if model.servers == 1:
        words = "Kingman's approximation is made for heavy loads:"
        kingman = sheet.step(words, r"W_{\text{K}}", factor * (rho / (1 - rho)) * basics.service, TIME, mark=_MARK)
        sheet.say("With one server, the approximation of Allen and Cunneen is the same formula.")
        allen_cunneen = kingman
    else:
        clearing = basics.service / (basics.servers * (1 - rho))
        words = "Kingman's approximation is for heavy loads, and takes the servers as one that is $c$ times as fast:"
        kingman = sheet.step(words, r"W_{\text{K}}", factor * rho * clearing, TIME, mark=_MARK)
        waiting = _waiting_in_mmc(sheet, basics)
        words = "Allen and Cunneen scale the wait of M/M/c by the same factor:"
        allen_cunneen = sheet.step(words, r"W_{\text{AC}}", factor * waiting * clearing, TIME, mark=_MARK)
    _compare(sheet, {"Kingman's approximation": kingman, "Allen and Cunneen's approximation": allen_cunneen})


def _obstacle(model: Queue) -> str:
    if model.is_always_stable:
        return "they are for queues in which every customer stays to be served"
    if model.rests:
        return "they are for a server that never rests"
    if model.batch_service:
        return "they are for servers that take one customer at a time"
    if math.isinf(_gap_variability(model.arrivals) + model.service.moment(2)):
        return "they need gaps and service times of finite variance"
    return ""


def _gap_variability(arrivals: Arrivals) -> float:
    """Return the SCV of the gaps between customers, from the mean time until the next one, λ·E[gap²]/2."""
    if isinstance(arrivals, Renewal):
        return variability(arrivals.gaps) if math.isfinite(arrivals.gaps.moment(2)) else math.inf
    until_next = arrivals.pi @ np.linalg.solve(-arrivals.D[0], np.ones(arrivals.phases))
    return float(2 * arrivals.arrival_rate * until_next - 1)


def _waiting_in_mmc(sheet: Sheet, basics: Basics) -> Quantity:
    shown = sheet.found.get("wait_probability")
    if shown and shown.symbol == "C":
        return shown
    sheet.say("The other one starts from M/M/c at the same load, where $n$ customers have the probability $p_n$.")
    return erlang_c(sheet, basics)


def _compare(sheet: Sheet, approximate: dict[str, Quantity]) -> None:
    model = sheet.model
    wait = sheet.found.get("mean_wait")
    if not wait:
        sheet.say("Their errors are not known, since the mean wait itself is not.")
        return
    rows = [("Simulated" if wait.simulated else "Exact", f"${sheet.written(wait, TIME)}$", "")]
    rows += [(name, f"${sheet.written(value, TIME)}$", _error(value, wait)) for name, value in approximate.items()]
    sheet.add(Table(("", "Mean wait", "Error"), tuple(rows)))
    has_independent_gaps = has_poisson_batches(model.arrivals) or gaps_of(model.arrivals)
    if not (has_independent_gaps and model.service.independent_law):
        sheet.say("Both take successive gaps and services as independent, which in this queue they are not.")
    if wait.simulated:
        sheet.say("The errors are against a simulated wait, and so are uncertain themselves.")


def _error(approximation: Quantity, wait: Quantity) -> str:
    if not wait.value:
        return "none" if not approximation.value else "the wait is 0"
    error = approximation.value / wait.value - 1
    if abs(error) < _NO_ERROR:
        return "none"
    digits = _ERROR_DIGITS - wait.simulated
    return rf"${'+' if error > 0 else ''}{brief(100 * error, digits)}\,\%$"
