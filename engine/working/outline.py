"""Chooses the formulas that suit a queue, and puts its working together."""

from collections.abc import Callable, Collection
from decimal import localcontext
from typing import NamedTuple

from ..queues import QueueSolution
from ..queues.model import Queue
from . import erlang, finite, pollaczek, renewal, tails, zeros
from .approximations import approximations
from .basics import ABANDONMENT, LOSS, Basics, little, load
from .kendall import Kendall, kendall
from .lines import Doubt, Section
from .numerals import ARITHMETIC
from .recognition import gaps_of, has_poisson_batches, is_poisson, simplest
from .sheet import Sheet, UnconfirmedError

Derivation = Callable[[Sheet], Basics]
_NOT_EVALUATED = "The formulas for this kind of queue cannot be evaluated with these numbers, so they are not shown."


class Working(NamedTuple):
    """A worked example: the queue in its simplest form, its name, and the steps in their sections."""

    model: Queue
    kendall: Kendall
    sections: list[Section]


def work_out(solution: QueueSolution, headlines: Collection[str]) -> Working:
    """Work out the means of a queue, and the measures that are named in `headlines`.

    If a formula disagrees with the solver, the working says so and shows only what holds for every queue.
    """
    model = simplest(solution.model)
    derivation = _derivation(model, solution)
    doubt = ""
    if derivation:
        try:
            return _written(Sheet(solution, model, headlines, is_last_resort=False), derivation)
        except UnconfirmedError as error:
            doubt = str(error)
        except ArithmeticError:
            doubt = _NOT_EVALUATED
    sheet = Sheet(solution, model, headlines, is_last_resort=True)
    return _written(sheet, lambda blank: _any_queue(blank, doubt))


def _written(sheet: Sheet, derivation: Derivation) -> Working:
    with localcontext(ARITHMETIC):
        basics = derivation(sheet)
        tails.remaining(sheet)
        approximations(sheet, basics)
    return Working(sheet.model, kendall(sheet.model, sheet.solution.model), sheet.sections)


def _derivation(model: Queue, solution: QueueSolution) -> Derivation | None:
    law = model.service.independent_law
    if law is None or model.batch_service:
        return None
    if is_poisson(model.arrivals) and model.is_loss_system:
        return erlang.loss_system
    if is_poisson(model.arrivals) and law.is_exponential and not model.rests:
        return _birth_and_death(model)
    if model.servers > 1 or model.is_always_stable:
        return None
    if has_poisson_batches(model.arrivals):
        return pollaczek.general_service
    if model.rests:
        return None
    if law.is_exponential and gaps_of(model.arrivals):
        return renewal.root_sigma
    return zeros.from_zeros if model.arrivals.is_markovian and solution.exact and solution.has("g") else None


def _birth_and_death(model: Queue) -> Derivation | None:
    if model.patience:
        return erlang.impatient if model.patience.is_exponential and not model.capacity else None
    if model.capacity:
        return finite.waiting_room
    return erlang.one_server if model.servers == 1 else erlang.several_servers


def _any_queue(sheet: Sheet, doubt: str) -> Basics:
    """Show what holds for every queue, around the numbers that only the solver gives."""
    model = sheet.model
    basics = load(sheet)
    is_exact = sheet.solution.exact
    sheet.begin("What the solver gives" if is_exact else "What the simulation gives")
    if doubt:
        sheet.add(Doubt(doubt))
    else:
        how = "computed numerically" if is_exact else "estimated by simulation"
        sheet.say(f"The numbers in this part have no short formula here, and are {how}.")
    if model.capacity:
        sheet.take("The fraction of the customers who are lost is", LOSS, "loss")
    if model.patience:
        sheet.take("The fraction who give up is", ABANDONMENT, "abandonment")
    if "wait_probability" in sheet.headlines:
        sheet.take("The probability of waiting is", r"P_{\text{wait}}", "wait_probability")
    if not model.is_loss_system or model.batch_service:
        sheet.take("The mean wait is", "W_q", "mean_wait")
    little(sheet, basics)
    return basics
