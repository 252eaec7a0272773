"""Poisson arrivals at one server with any service law: M/G/1, also with batches, vacations, a threshold or a setup."""

from typing import NamedTuple

import numpy as np
import scipy

from ..core import RATE, TIME, Array
from ..queues.model import Queue
from ..queues.renewal.gaps import tail_transform_at
from ..service.base import ServiceLaw
from .basics import Basics, little, load
from .expressions import Expression, Quantity, total
from .lines import Row
from .numerals import brief
from .recognition import is_poisson
from .sheet import Sheet, UnconfirmedError, given

_MOST_OPERATIONS = 1e9  # to count the customers who come in a vacation; more would take over a second


class _Moments(NamedTuple):
    mean: Quantity
    square: Quantity


def general_service(sheet: Sheet) -> Basics:
    """Work out M/G/1. Batches and rests each add a term to the wait."""
    model = sheet.model
    basics = load(sheet)
    sheet.begin("The Pollaczek–Khinchine formula")
    is_plain = is_poisson(model.arrivals) and not model.rests
    words = "the mean wait is" if is_plain else "single arrivals at a server that never rests would wait"
    terms = [pollaczek_khinchine(sheet, basics, words, is_whole_wait=is_plain)]
    batch_rate = basics.rate
    if not is_poisson(model.arrivals):
        batch_rate, with_batches = _batches(sheet, basics)
        terms.append(with_batches)
    if model.rests:
        terms.append(_rests(sheet, basics, batch_rate))
    if not is_plain:
        sheet.step("The mean wait is the sum of these parts:", "W_q", total(terms), measure="mean_wait")
    little(sheet, basics)
    return basics


def pollaczek_khinchine(sheet: Sheet, basics: Basics, words: str, *, is_whole_wait: bool = False) -> Quantity:
    """Show the mean wait of M/G/1. The `words` end the sentence that leads to it."""
    _, square = _moments(sheet, "The wait depends on the service time $S$ through two moments.", "S", sheet.model.law)
    lead = r"An arrival finds $\lambda\,\mathrm{E}[S^2]/2$ of the present service still to do, on average."
    formula = basics.rate * square / (2 * (1 - basics.rho))
    symbol = "W_q" if is_whole_wait else "W_0"
    measure = "mean_wait" if is_whole_wait else ""
    return sheet.step(f"{lead} With the queue ahead, {words}", symbol, formula, TIME, measure=measure)


def _moments(sheet: Sheet, words: str, letter: str, law: ServiceLaw) -> _Moments:
    mean = given(rf"\mathrm{{E}}[{letter}]", law.mean)
    square = given(rf"\mathrm{{E}}[{letter}^2]", law.moment(2))
    sheet.say(words)
    if square.value.is_infinite():
        sheet.say("Its variance is infinite, and so the mean wait is too.")
    first = f"{mean.symbol} = {sheet.written(mean, TIME)}"
    sheet.add(Row((first, f"{square.symbol} = {brief(square.value)}{sheet.unit(TIME, power=2)}")))
    return _Moments(mean, square)


def _batches(sheet: Sheet, basics: Basics) -> tuple[Quantity, Quantity]:
    """Show and return the rate of the batches, and what they add to the wait."""
    arrivals = sheet.model.arrivals
    sizes = arrivals.batch_sizes.astype(float)
    rates = arrivals.batch_matrices.ravel()
    batch_rate = given(r"\lambda_b", rates.sum())
    mean = given(r"\mathrm{E}[X]", rates @ sizes / rates.sum())
    square = given(r"\mathrm{E}[X^2]", rates @ sizes**2 / rates.sum())
    sheet.state(r"Batches of $X$ customers come at the rate $\lambda_b$.", (batch_rate, RATE), mean, square)
    ahead = sheet.step("Of a customer's own batch, the mean number ahead is", "b", (square - mean) / (2 * mean))
    words = "Their services delay that customer and those who come later, which adds"
    return batch_rate, sheet.step(words, "W_X", ahead * basics.service / (1 - basics.rho), TIME)


def _rests(sheet: Sheet, basics: Basics, batch_rate: Quantity) -> Quantity:
    """Show what the rests add to the wait: the mean number present while the server is not serving, over λ."""
    model = sheet.model
    sheet.begin("The server's rests")
    sheet.say("By the decomposition of Fuhrmann and Cooper, rests add a term that does not depend on the service.")
    if model.threshold == 1 and not model.vacation:
        setup = _setup(sheet)
        formula = (2 * setup.mean + batch_rate * setup.square) / (2 * (1 + batch_rate * setup.mean))
        return sheet.step(
            "The first arrival waits for all of it, and later ones for its remainder:", "W_R", formula, TIME
        )

    delay, duration = _before_setup(sheet, basics, batch_rate)
    if not model.setup:
        return delay
    rest = sheet.step("From the end of the work until the setup begins, the mean time is", "I", duration, TIME)
    setup = _setup(sheet)
    formula = (rest * (delay + setup.mean) + setup.square / 2) / (rest + setup.mean)
    return sheet.step("Weighting the two periods by their lengths, the rests add", "W_R", formula, TIME)


def _setup(sheet: Sheet) -> _Moments:
    assert sheet.model.setup
    return _moments(sheet, "The setup takes a time $U$.", "U", sheet.model.setup)


def _before_setup(sheet: Sheet, basics: Basics, batch_rate: Quantity) -> tuple[Quantity, Expression]:
    """Show what the threshold and the vacations add to the wait. Return that, and how long they last."""
    model = sheet.model
    symbol = "W_I" if model.setup else "W_R"
    rate = basics.rate
    if not model.vacation and is_poisson(model.arrivals):
        threshold = given("N", model.threshold)
        words = "The server waits for $N$ customers, and each number below that lasts equally long. This adds"
        return sheet.step(words, symbol, (threshold - 1) / (2 * rate), TIME), threshold / rate

    if not model.vacation:
        looks, present = _looks(sheet, "batches", "just before one of them comes")
        return sheet.step("So the threshold adds", symbol, present / rate, TIME), looks / batch_rate

    vacation = _moments(sheet, "A vacation takes a time $V$.", "V", model.vacation)
    remainder = vacation.square / (2 * vacation.mean)
    if model.threshold > 1:
        looks, present = _looks(sheet, "vacations", "as one of them begins")
        words = "With the remainder of a vacation, that adds"
        return sheet.step(words, symbol, present / rate + remainder, TIME), looks * vacation.mean

    delay = sheet.step("The vacations add the mean remainder of one:", symbol, remainder, TIME)
    ending = given("q", _chance_of_an_arrival(model.vacation, float(batch_rate.value)))
    if model.setup:
        chance = rf"1 - \mathrm{{E}}[e^{{-{batch_rate.symbol} V}}]"
        sheet.state(f"A vacation is the last if anyone comes during it, with the probability $q = {chance}$.", ending)
    return delay, vacation.mean / ending


def _looks(sheet: Sheet, periods: str, when: str) -> tuple[Quantity, Quantity]:
    """Show how many periods it takes to reach the threshold, and the mean number present as one begins."""
    threshold = given("N", sheet.model.threshold)
    visits = _visits(sheet.model)
    looks = given("k", visits.sum())
    present = given(r"\bar n", np.arange(len(visits)) @ visits / visits.sum())
    words = (
        rf"On average it takes $k$ {periods} until $N$ customers are present, and there are $\bar n$ {when}. "
        "Both come from a recursion over the numbers below $N$, which has no short formula."
    )
    sheet.state(words, threshold, looks, present)
    return looks, present


def _visits(model: Queue) -> Array:
    """Return how often the server finds each number below its threshold, in one rest."""
    arrivals = model.arrivals
    count = model.threshold
    rates = arrivals.batch_matrices.ravel()
    fit = arrivals.batch_sizes < count
    gained = np.bincount(arrivals.batch_sizes[fit], rates[fit] / rates.sum(), minlength=1)
    leaving = 1.0
    if model.vacation:
        gained = _customers_in(model.vacation, float(rates.sum()), gained, count)
        leaving = _chance_of_an_arrival(model.vacation, float(rates.sum()))
    return scipy.signal.lfilter([1], np.append(leaving, -gained[1:]), np.eye(1, count)[0])


def _customers_in(vacation: ServiceLaw, batch_rate: float, sizes: Array, count: int) -> Array:
    """Return the probabilities of fewer than `count` customers in a vacation, by Horner's rule on the batches."""
    if not vacation.has_event_counts or count**2 * len(sizes) > _MOST_OPERATIONS:
        raise UnconfirmedError("The arrivals in a vacation cannot be counted here, so that working is not shown.")
    customers = np.zeros(count)
    for probability in vacation.event_counts(batch_rate, count).masses[::-1]:
        customers = np.convolve(customers, sizes)[:count]
        customers[0] += probability
    return customers


def _chance_of_an_arrival(vacation: ServiceLaw, batch_rate: float) -> float:
    return batch_rate * tail_transform_at(vacation, batch_rate)
