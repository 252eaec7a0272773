"""Poisson arrivals at exponential servers with a limited waiting room: M/M/1/K and M/M/c/K."""

from decimal import Decimal

from .basics import Basics, little, load
from .erlang import balance, erlang_b
from .expressions import Quantity
from .lines import Formula
from .sheet import Sheet, given

_LEVEL = Decimal("1e-7")  # if m·|1 − ρ| is smaller, the states with a queue are equally likely to every digit shown
_LARGEST_POWER = Decimal("1e50")  # a larger power of ρ comes too close to the end of a calculator's range
_LOSS = "Poisson arrivals see time averages, so the fraction lost is the probability of a full system:"


def waiting_room(sheet: Sheet) -> Basics:
    """Work out M/M/c/K for K above c."""
    basics = load(sheet, with_service_rate=True)
    rho = basics.rho
    assert sheet.model.capacity
    capacity = given("K", sheet.model.capacity)
    sheet.begin("The balance equations")
    places = sheet.step("The system holds $K$ customers, so the places to wait are", "m", capacity - basics.servers)
    is_level = places.value * abs(1 - rho.value) < _LEVEL
    if sheet.model.servers == 1:
        first, full = _one_server(sheet, rho, capacity, is_level=is_level)
    else:
        first, full = _several_servers(sheet, basics, places, is_level=is_level)

    words = "Weighting each state by its queue gives the mean number waiting:"
    if is_level:
        sheet.step(words, "L_q", first * (places * (places + 1) / 2), measure="mean_waiting_number")
    else:
        lead = "The share of all arrivals who join the queue is a geometric sum:"
        queued = sheet.step(lead, "Q", (first - full) / (1 - rho))
        sheet.step(words, "L_q", rho / (1 - rho) * (queued - places * full), measure="mean_waiting_number")
    little(sheet, basics)
    return basics


def _one_server(sheet: Sheet, rho: Quantity, capacity: Quantity, *, is_level: bool) -> tuple[Quantity, Quantity]:
    """Show and return the probabilities of one customer and of a full system."""
    sheet.say("Let $p_n$ be the probability of $n$ customers. The flows between neighbouring states balance:")
    sheet.add(Formula(r"\lambda\,p_n", r"\mu\,p_{n+1}"))
    if is_level:
        first = sheet.step("At a load of 1 all the states are equally likely:", "p_1", 1 / (capacity + 1))
        return first, sheet.step(_LOSS, "p_K", first, measure="loss")
    words = "The probability of exactly one customer is"
    if rho.value**capacity.value > _LARGEST_POWER:
        sheet.say(r"So $p_n = p_K\,\rho^{n-K}$, and these sum to 1.")
        full = sheet.step(_LOSS, "p_K", (rho - 1) / (rho - rho**-capacity), measure="loss")
        return sheet.step(words, "p_1", full * rho ** (1 - capacity)), full
    empty = sheet.step(r"So $p_n = p_0\,\rho^n$. These sum to 1, so", "p_0", (1 - rho) / (1 - rho ** (capacity + 1)))
    full = sheet.step(_LOSS, "p_K", empty * rho**capacity, measure="loss")
    return sheet.step(words, "p_1", empty * rho), full


def _several_servers(sheet: Sheet, basics: Basics, places: Quantity, *, is_level: bool) -> tuple[Quantity, Quantity]:
    """Show and return the probabilities of c customers and of a full system."""
    rho = basics.rho
    balance(sheet)
    B = erlang_b(sheet, basics, "Erlang's B formula sums up the states without a queue, whose total is $p_c/B$.")
    words = r"Each customer who waits adds a factor $\rho$, and all the probabilities sum to 1."
    if rho.value**places.value > _LARGEST_POWER:
        relative_to_full = rho**-places / B + (rho - rho ** (1 - places)) / (rho - 1)
        full = sheet.step(f"{words} {_LOSS}", "p_K", 1 / relative_to_full, measure="loss")
        return sheet.step("The probability of exactly $c$ customers is", "p_c", full * rho**-places), full
    with_queue = places if is_level else rho * (1 - rho**places) / (1 - rho)
    first = sheet.step(f"{words} So that of exactly $c$ customers is", "p_c", 1 / (1 / B + with_queue))
    return first, sheet.step(_LOSS, "p_K", first * rho**places, measure="loss")
