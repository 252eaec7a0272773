"""What holds for every queue: its load, and Little's law."""

from typing import NamedTuple

from ..core import RATE, TIME, counted
from .expressions import Expression, Quantity
from .sheet import Sheet, given

MEAN_SERVICE = r"\mathrm{E}[S]"
LOSS = r"P_{\text{loss}}"
ABANDONMENT = r"P_{\text{ab}}"
_NEGLIGIBLE_SHARE = 5e-4  # of the customers; so few do not affect the three digits of a simulated number


class Basics(NamedTuple):
    """The quantities with which every working begins. Only a working for exponential service shows `mu`."""

    rate: Quantity
    service: Quantity
    mu: Quantity
    servers: Quantity
    offered: Quantity
    rho: Quantity


def load(sheet: Sheet, *, with_service_rate: bool = False) -> Basics:
    """Show the model's data, and its load."""
    model = sheet.model
    rate = given(r"\lambda", model.arrivals.arrival_rate)
    service = given(MEAN_SERVICE, model.scaled_service.mean)
    servers = given("c", model.servers)
    mu = given(r"\mu", 1 / service.value)

    sheet.begin("The load")
    counts = [servers] if model.servers > 1 or model.is_loss_system else []
    words = rf"Customers arrive at the rate $\lambda$, and a service takes ${MEAN_SERVICE}$ on average."
    sheet.state(
        words + (" There are $c$ servers." if model.servers > 1 else ""), (rate, RATE), (service, TIME), *counts
    )
    work = rate * service
    if with_service_rate:
        mu = sheet.step("A busy server finishes customers at the rate", mu.symbol, 1 / service, RATE)
        work = rate / mu

    if model.batch_service:
        rho = _load_with_batches(sheet, rate, service, servers)
        offered = given("a", rho.value * servers.value)
    elif counts:
        offered = sheet.step("The offered load, in erlangs, is how many servers the work would keep busy:", "a", work)
        words = f"Shared among {counted(model.servers, 'server')}, that is the load"
        rho = sheet.step(words, r"\rho", offered / servers, beside_one=True)
    else:
        rho = sheet.step("The load is the work that arrives in a unit of time:", r"\rho", work, beside_one=True)
        offered = rho
    return Basics(rate, service, mu, servers, offered, rho)


def _load_with_batches(sheet: Sheet, rate: Quantity, service: Quantity, servers: Quantity) -> Quantity:
    batches = sheet.model.scaled_batches
    most = given("b", batches.most)
    full_batch: Expression = service
    if batches.time_per_customer:
        each = given(r"\tau", batches.time_per_customer)
        sheet.state(r"A batch has up to $b$ customers, each of whom adds $\tau$ to its time.", most, (each, TIME))
        full_batch = service + most * each
    else:
        sheet.state("A batch has up to $b$ customers.", most)
    places = most * servers if sheet.model.servers > 1 else most
    return sheet.step("The load is that of full batches:", r"\rho", rate * full_batch / places, beside_one=True)


def little(sheet: Sheet, basics: Basics) -> None:
    """Show the means that the sheet lacks, from those that it has."""
    model = sheet.model
    found = sheet.found
    sheet.begin("Little's law")
    sheet.say("The mean number in any part of a system is the rate at which customers enter it, times their mean stay.")
    rate = _admitted_rate(sheet, basics) if model.capacity else basics.rate
    waiting = found.get("mean_waiting_number")
    if rate and waiting and "mean_wait" not in found:
        sheet.step("So the mean wait is", "W_q", waiting / rate, measure="mean_wait")
    if "mean_sojourn" not in found:
        _response(sheet, basics)

    wait = found.get("mean_wait")
    if rate and wait and not waiting:
        sheet.step("The mean number waiting is", "L_q", rate * wait, measure="mean_waiting_number")
    response = found.get("mean_sojourn")
    if rate and response:
        sheet.step("The mean number in the system is", "L", rate * response, measure="mean_number")
    else:
        sheet.take(r"The law is $L = \lambda W$, but a number on its right is missing. Directly,", "L", "mean_number")


def _admitted_rate(sheet: Sheet, basics: Basics) -> Quantity | None:
    admitted = _others(sheet, "loss")
    if admitted:
        return sheet.step("Only those who find room enter, at the rate", r"\lambda_a", basics.rate * admitted, RATE)
    return basics.rate if _is_negligible(sheet, "loss") else None


def _others(sheet: Sheet, name: str) -> Expression | None:
    share = sheet.found.get(name)
    return 1 - share if share else None


def _is_negligible(sheet: Sheet, name: str) -> bool:
    """Say whether a share of which only a bound is known is too small to matter."""
    interval = sheet.answer(name).interval
    return interval is not None and interval[1] < _NEGLIGIBLE_SHARE


def _response(sheet: Sheet, basics: Basics) -> None:
    model = sheet.model
    wait = sheet.found.get("mean_wait")
    served = _served_share(sheet) if model.patience else None
    if model.is_loss_system and not model.batch_service:
        sheet.step("Nobody waits, so the mean response time is a service:", "W", basics.service, measure="mean_sojourn")
    elif model.scaled_batches.time_per_customer:
        words = "The response time is the wait and the time of one's own batch, which depends on its size:"
        sheet.take(words, "W", "mean_sojourn")
    elif wait and served:
        words = "The mean response time is the wait, and a service for those who do not give up:"
        sheet.step(words, "W", wait + served * basics.service, measure="mean_sojourn")
    elif wait and (not model.patience or _is_negligible(sheet, "abandonment")):
        words = "The mean response time is the wait and a service:"
        sheet.step(words, "W", wait + basics.service, measure="mean_sojourn")
    else:
        sheet.take("The mean response time is the wait and any service. Directly,", "W", "mean_sojourn")


def _served_share(sheet: Sheet) -> Expression | None:
    """Return the share of the admitted customers who are served, if it is known."""
    abandonment = sheet.found.get("abandonment")
    admitted = _others(sheet, "loss")
    if abandonment and admitted:
        return 1 - abandonment / admitted
    if sheet.model.capacity and not _is_negligible(sheet, "loss"):
        return None
    return _others(sheet, "abandonment")
