"""The percentiles and the decay rate: in closed form, or else by the tail at the point that the solver has found."""

from collections.abc import Callable
from decimal import Decimal

from ..core import TIME, Answer
from .digits import value_of
from .expressions import Expression, Index, Quantity, ceiling, exp, ln
from .lines import Formula, Row
from .numerals import brief, decimal, digits_beside_one
from .sheet import PERCENTILE, Sheet, UnconfirmedError, agrees, given

Tail = Callable[[Quantity], Expression]
TITLE = "The tail"
WAIT = f"w_{{{PERCENTILE}}}"
RESPONSE = f"r_{{{PERCENTILE}}}"
ODDS = 100 // (100 - PERCENTILE)  # one customer in so many is beyond the percentile
_NUMBER = f"n_{{{PERCENTILE}}}"
_RISK = 1 / Decimal(ODDS)
_RISK_ERROR = 1e-8  # of the tail at a percentile, which the solver finds only to so many digits
_TIMES = {"wait_percentile": ("wait", WAIT, "T_q"), "sojourn_percentile": ("response time", RESPONSE, "T")}


def begin(sheet: Sheet) -> None:
    """Begin the section on the tail, unless it is the present one."""
    if sheet.sections[-1].title != TITLE:
        sheet.begin(TITLE)


def exponential_wait(sheet: Sheet, waiting: Quantity, decay: Expression) -> None:
    """Show the percentile of a wait that is exponential for the share of the customers who are `waiting`."""
    begin(sheet)
    tail = f"$P(T_q > t) = {(waiting * exp(-(decay * Index('t')))).write(None).latex}$"
    if waiting.value <= _RISK:
        words = f"The wait $T_q$ has the tail {tail}. No more than 1% wait at all, so its 99th percentile is"
        answer = sheet.answer("wait_percentile")
        rounding = _RISK_ERROR / float(value_of(decay))  # the solver's percentile where exactly 1% wait
        if not agrees(Decimal(0), answer._replace(error=answer.error + rounding)):
            raise UnconfirmedError(f"The solver does not confirm that ${WAIT} = 0$, so that working is not shown.")
        sheet.say(words)
        sheet.add(Formula(WAIT, result="0", unit=sheet.unit(TIME), measure="wait_percentile"))
        sheet.found["wait_percentile"] = given(WAIT, 0)
        return
    words = f"The wait $T_q$ has the tail {tail}. That falls to 0.01 at its 99th percentile,"
    sheet.step(words, WAIT, ln(ODDS * waiting) / decay, measure="wait_percentile")


def response_by_tail(sheet: Sheet, words: str, tail: Tail) -> None:
    """Show the solver's percentile of the response time, and that a formula for the tail gives 0.01 there."""
    begin(sheet)
    lead = "The 99th percentile of the response time $T$ has no closed form. A numerical search finds"
    point = sheet.take(lead, RESPONSE, "sojourn_percentile")
    if point is None or point.simulated:
        return
    formula = tail(point)
    if not agrees(value_of(formula), Answer(float(_RISK), _RISK_ERROR)):
        raise UnconfirmedError(f"The formula for the tail is not 0.01 at ${RESPONSE}$, so that working is not shown.")
    sheet.step(words, f"P(T > {RESPONSE})", formula)


def remaining(sheet: Sheet) -> None:
    """Show those of the headline percentiles, and the decay rate, that no formula has given."""
    lacking = [name for name in sheet.headlines if name not in sheet.found]
    for name in _TIMES:
        if name in lacking:
            _time_percentile(sheet, name)
    if "number_percentile" in lacking:
        _number_percentile(sheet)
    if "z0" in lacking:
        _decay_rate(sheet)


def _time_percentile(sheet: Sheet, name: str) -> None:
    noun, symbol, variable = _TIMES[name]
    answer = sheet.answer(name)
    begin(sheet)
    if answer.interval:
        sheet.take(f"The 99th percentile of the {noun} is read from the simulation:", symbol, name)
        return
    words = f"The 99th percentile of the {noun} ${variable}$ is the least time at which its tail is down to 0.01."
    point = sheet.take(f"{words} The solver computes that tail numerically, and finds", symbol, name)
    if point is not None:
        tail, _ = getattr(sheet.solution, sheet.measure(name).quantity).sf_with_error(answer.value)
        sheet.say("There the computed tail is")
        sheet.add(Formula(f"P({variable} > {symbol})", result=brief(float(tail))))


def _number_percentile(sheet: Sheet) -> None:
    name = "number_percentile"
    answer = sheet.answer(name)
    begin(sheet)
    if answer.interval:
        sheet.take("The 99th percentile of the number in the system is read from the simulation:", _NUMBER, name)
        return
    words = "The 99th percentile of the number $N$ in the system is the least $n$ with $P(N > n) \\le 0.01$:"
    if sheet.take(words, _NUMBER, name) is None:
        return
    levels = range(max(int(answer.value) - 1, 0), int(answer.value) + 1)
    tails = {n: decimal(float(sheet.solution.at_any_time.sf_with_error(n).value)) for n in levels}
    sheet.say("The tail that the solver computes passes 0.01 there:")
    sheet.add(Row(tuple(f"P(N > {n}) = {brief(tail, digits_beside_one(tail * ODDS))}" for n, tail in tails.items())))


def _decay_rate(sheet: Sheet) -> None:
    begin(sheet)
    z0 = sheet.solution.z0
    if not z0:
        sheet.say("There is no decay rate $z_0$: the tail is not geometric, or falls too fast to give one.")
        return
    sheet.say(
        "Far out, each further customer is $z_0$ times less likely. This decay rate is the first point beyond 1 at "
        "which the generating function of the number is singular, and the solver finds it numerically:"
    )
    sheet.add(Formula("z_0", result=sheet.written(given("z_0", z0, beside_one=True)), measure="z0"))


def geometric_number(sheet: Sheet, ratio: Quantity, busy: Quantity) -> None:
    """Show the percentile of a number with P(N > n) = busy·ratioⁿ, unless it is 0 or lies on the edge of a step."""
    name = "number_percentile"
    if name not in sheet.headlines or busy.value <= _RISK or not ratio.value:
        return
    level = ln(ODDS * busy) / ln(1 / ratio)
    exact_level = value_of(level)
    if abs(exact_level - exact_level.to_integral()) > _RISK_ERROR * float(exact_level):
        tail = rf"$P(N > n) = {busy.symbol} \cdot {ratio.symbol}^n$"
        words = f"The number $N$ in the system has the tail {tail}, so its 99th percentile is"
        sheet.step(words, _NUMBER, ceiling(level), measure=name)


def geometric_decay(sheet: Sheet, ratio: Quantity) -> None:
    """Show the decay rate of a number whose probabilities fall by a constant ratio."""
    if "z0" in sheet.headlines and ratio.value:
        begin(sheet)
        words = "In a long queue each further customer is less likely by the decay rate"
        sheet.step(words, "z_0", 1 / ratio, measure="z0", beside_one=True)
