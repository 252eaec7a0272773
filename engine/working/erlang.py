"""Poisson arrivals at exponential servers without a limit on the queue, and Erlang's formulas B, C and A."""

from decimal import Decimal

import numpy as np

from ..core import RATE, TIME
from . import tails
from .basics import ABANDONMENT, Basics, little, load
from .expressions import Expression, Index, Quantity, SeriesOfProducts, Sum, exp, factorial, ln
from .lines import Formula
from .sheet import Sheet, UnconfirmedError, given

_MOST_FACTORIAL = 69  # a pocket calculator holds no larger factorial
_LARGEST_POWER = Decimal("1e99")  # nor a larger power
_SAME_RATE = Decimal("1e-7")  # two rates that are relatively so close are taken as equal, which changes no digit shown
_LOG_NEGLIGIBLE = -40.0  # a term that is so far below the largest of its series does not affect the sum
_MOST_TERMS_SHOWN = 2000  # a longer series is too slow to evaluate again for each choice of digits
_MOST_TERMS = 2**22  # a longer one takes too much memory


def one_server(sheet: Sheet) -> Basics:
    """Work out M/M/1."""
    basics = load(sheet, with_service_rate=True)
    rho = basics.rho
    decay = basics.mu - basics.rate
    sheet.begin("The balance equations")
    sheet.say(r"Let $p_n$ be the probability of $n$ customers. The flows between neighbouring states balance:")
    sheet.add(Formula(r"\lambda\,p_n", r"\mu\,p_{n+1}"))
    sheet.step(r"So $p_n = p_0\,\rho^n$. These sum to 1, which gives the chance of an empty system:", "p_0", 1 - rho)
    words = "An arrival who finds $n$ customers waits for $n$ services. Averaged over $n$, the mean wait is"
    sheet.step(words, "W_q", rho / decay, measure="mean_wait")
    little(sheet, basics)
    geometric_tails(sheet, rho, rho, decay)
    return basics


def geometric_tails(sheet: Sheet, rho: Quantity, ratio: Quantity, decay: Expression) -> None:
    """Show the tails of one exponential server, at which an arrival finds a geometric number of customers."""
    tails.exponential_wait(sheet, ratio, decay)
    words = "The response time is exponential with the same rate, so its 99th percentile is"
    sheet.step(words, tails.RESPONSE, ln(tails.ODDS) / decay, measure="sojourn_percentile")
    tails.geometric_number(sheet, ratio, rho)
    tails.geometric_decay(sheet, ratio)


def several_servers(sheet: Sheet) -> Basics:
    """Work out M/M/c."""
    basics = load(sheet, with_service_rate=True)
    mu = basics.mu
    sheet.begin("Erlang's C formula")
    balance(sheet)
    waiting = erlang_c(sheet, basics, measure="wait_probability")
    words = "While all the servers are busy, the queue shrinks at the net rate"
    decay = sheet.step(words, r"\gamma", basics.servers * mu - basics.rate, RATE)
    words = r"Those who wait do so for $1/\gamma$ on average, so the mean wait of all customers is"
    sheet.step(words, "W_q", waiting / decay, measure="mean_wait")
    little(sheet, basics)

    def response_tail(t: Quantity) -> Expression:
        still_served = exp(-(mu * t))
        if abs(decay.value / mu.value - 1) < _SAME_RATE:
            return (1 + waiting * mu * t) * still_served
        return still_served + waiting * mu / (decay - mu) * (still_served - exp(-(decay * t)))

    tails.exponential_wait(sheet, waiting, decay)
    tails.response_by_tail(sheet, "To check it, evaluate the tail of a wait and a service there:", response_tail)
    tails.geometric_decay(sheet, basics.rho)
    return basics


def balance(sheet: Sheet) -> None:
    """Show the balance equations of several exponential servers."""
    sheet.say("Let $p_n$ be the probability of $n$ customers. The flows between neighbouring states balance:")
    leaving = r"\min(n, c)\,\mu"
    if sheet.model.patience:
        leaving = rf"\bigl({leaving} + (n - c)^+\,\theta\bigr)"
    sheet.add(Formula(r"\lambda\,p_{n-1}", rf"{leaving}\,p_n"))


def erlang_c(sheet: Sheet, basics: Basics, measure: str = "") -> Quantity:
    """Show the probability of waiting in M/M/c."""
    a = basics.offered
    c = basics.servers
    words = "An arrival waits if all the servers are busy. The probability of that is Erlang's C formula:"
    if not _fits_a_calculator(basics):
        B = erlang_b(sheet, basics, "Begin with Erlang's B formula, the share lost if nobody could wait.")
        return sheet.step(words, "C", B / (1 - basics.rho * (1 - B)), measure=measure)
    n = Index("n")
    all_busy = a**c / (factorial(c) * (1 - basics.rho))
    lead = r"Up to $c$ customers $p_n = p_0\,a^n/n!$, and each further one adds a factor $\rho$. These sum to 1, so"
    empty = sheet.step(lead, "p_0", 1 / (Sum(n, c - 1, a**n / factorial(n)) + all_busy))
    return sheet.step(words, "C", all_busy * empty, measure=measure)


def erlang_b(sheet: Sheet, basics: Basics, words: str, measure: str = "") -> Quantity:
    """Show the share of the customers who are lost by c servers without a waiting room."""
    a = basics.offered
    c = basics.servers
    sheet.say(words)
    if _fits_a_calculator(basics):
        n = Index("n")
        return sheet.step("", "B", a**c / factorial(c) / Sum(n, c, a**n / factorial(n)), measure=measure)
    sheet.say("Its $a^c$ and $c!$ are too large for a calculator, so add one server at a time, from $B_0 = 1$:")
    sheet.add(Formula("B_n", r"\frac{a\,B_{n-1}}{n + a\,B_{n-1}}"))
    blocking = Decimal(1)
    for count in range(1, sheet.model.servers):
        blocking = a.value * blocking / (count + a.value * blocking)
    before = given(f"B_{{{sheet.model.servers - 1}}}", blocking)
    words = f"That leads to ${before.symbol} = {sheet.written(before)}$, and the last step is"
    return sheet.step(words, "B", a * before / (c + a * before), measure=measure)


def _fits_a_calculator(basics: Basics) -> bool:
    servers = basics.servers.value
    return servers <= _MOST_FACTORIAL and basics.offered.value**servers < _LARGEST_POWER


def loss_system(sheet: Sheet) -> Basics:
    """Work out M/G/c/c."""
    basics = load(sheet)
    law = sheet.model.law
    sheet.begin("Erlang's B formula")
    words = (
        "The probability of $n$ busy servers is proportional to $a^n/n!$, whatever the law of the service time. "
        "Poisson arrivals see these time averages, so the fraction lost is the probability $B$ that all are busy."
    )
    erlang_b(sheet, basics, words, measure="loss")
    little(sheet, basics)
    words = "The response time is one {} service, so its 99th percentile is"
    if law.is_exponential or law.is_constant:
        tails.begin(sheet)
        kind = "constant" if law.is_constant else "exponential"
        percentile = basics.service if law.is_constant else basics.service * ln(tails.ODDS)
        sheet.step(words.format(kind), tails.RESPONSE, percentile, measure="sojourn_percentile")
    return basics


def impatient(sheet: Sheet) -> Basics:
    """Work out M/M/c+M."""
    basics = load(sheet, with_service_rate=True)
    rho = basics.rho
    assert sheet.model.patience
    patience = given(r"\mathrm{E}[Y]", sheet.model.patience.mean)
    sheet.begin("Erlang's A formula")
    sheet.state("A customer's patience $Y$ is exponential.", (patience, TIME))
    theta = sheet.step("So each one who waits gives up at the rate", r"\theta", 1 / patience, RATE)
    balance(sheet)
    B = erlang_b(sheet, basics, "Erlang's B formula sums up the states without a queue.")
    A = _states_with_a_queue(sheet, basics, theta)
    words = "An arrival waits if all the servers are busy, which has the probability"
    waiting = sheet.step(words, r"P_{\text{wait}}", A * B / (1 + (A - 1) * B), measure="wait_probability")
    words = "Those who enter the queue and are not served give up. As a fraction of all customers they are"
    giving_up = sheet.step(words, ABANDONMENT, waiting * (1 - (A - 1) / (rho * A)), measure="abandonment")
    words = r"Customers give up at the rate $\theta$ for as long as they wait, so the mean wait is"
    sheet.step(words, "W_q", giving_up / theta, measure="mean_wait")
    little(sheet, basics)
    return basics


def _states_with_a_queue(sheet: Sheet, basics: Basics, theta: Quantity) -> Quantity:
    k = Index("k")
    factor = basics.rate / (basics.servers * basics.mu + k * theta)
    log_terms = _log_terms(float(basics.rate.value), float(basics.servers.value * basics.mu.value), float(theta.value))
    series = 1 + SeriesOfProducts(k, factor, len(log_terms))
    words = "Relative to $p_c$, the states in which all the servers are busy have the weight $A$."
    if len(log_terms) <= _MOST_TERMS_SHOWN:
        return sheet.step(
            f"{words} Its series can stop where the terms no longer matter:", "A", series, beside_one=True
        )
    weight = given("A", 1 + Decimal(np.logaddexp.reduce(log_terms)).exp())
    sheet.say(f"{words} Its series needs {len(log_terms):,} terms here, which a computer sums:")
    sheet.add(Formula("A", series.write(None).latex, result=sheet.written(weight)))
    return weight


def _log_terms(arrival_rate: float, service_rate: float, theta: float) -> np.ndarray:
    """Return the logarithms of those terms of Erlang's A series that matter."""
    count = _MOST_TERMS_SHOWN
    while count <= _MOST_TERMS:
        log_terms = np.cumsum(np.log(arrival_rate / (service_rate + theta * np.arange(1, count + 1))))
        last = np.flatnonzero(log_terms > log_terms.max() + _LOG_NEGLIGIBLE)[-1]
        if last + 1 < count:
            return log_terms[: last + 2]
        count *= 4
    raise UnconfirmedError("The series of Erlang's A formula is too long to sum here, so its working is not shown.")
