"""From a point near a zero to its certificate.

Newton's method first settles at a low precision, where the zero must already be isolated. Then each step doubles the
precision, and the proof is made for the disc round the decimal text. If rounding spoils any of this, it is all tried
again with more guard bits. Nothing but that last proof has to be rigorous.
"""

import math
from collections.abc import Callable
from decimal import Decimal

from flint import acb, arb, fmpz

from .balls import NotAnalyticError, precision, solved
from .certificates import Certificate
from .exact import ExactFunction
from .isolation import Pivot, best_pivot, holds_one_zero, reduced

OnStep = Callable[[int], None]  # is told the precision of the step to come, in bits

BITS_A_DIGIT = math.log2(10)
_GUARDS = (64, 256, 1024, 4096)  # the bits that cancellation may cost, which are tried in turn
_MARGIN = 32  # a settled point is right to so many bits more than the guard
_WORD = 64  # precisions are multiples of this, so that several zeros can share the constants of each
_MOST_STEPS = 120  # at the low precisions together; enough to tell apart two zeros that agree to 25 digits
_SMALLEST = 1e-320  # a zero nearer to 0 than this counts as 0 when its digits are counted
_LARGEST = 1e308  # an iterate beyond the doubles has diverged
_CLOSE = 1e-12  # steps this small, relatively, that have not settled are converging only linearly
_ROOM = 4  # the first disc has a radius of so many Newton steps
_RADIUS = Decimal("0.8")  # in units of the last place; rounding both parts moves the centre by up to 0.71

_REPEATED = "no simple zero can be isolated there; it may be repeated"
_DIVERGES = "Newton's method does not converge from this point"
_NOT_ANALYTIC = "the function cannot be shown to be analytic there: a pole or a branch cut may be in the way"


class NoProofError(Exception):
    """Ends the search for one zero. The argument is the reason."""


def certificate(function: ExactFunction, start: complex, digits: int, on_step: OnStep) -> Certificate:
    """Refine one zero, and prove it if possible. `on_step` is called between the steps, and may stop the work."""
    refinement = _Refinement(function, start, on_step)
    for guard in _GUARDS:
        try:
            proved = refinement.attempt(digits, guard)
        except NotAnalyticError:
            reason = _NOT_ANALYTIC
            continue
        except NoProofError as error:
            return _unproved(start, str(error))
        if proved:
            return proved
        reason = _REPEATED
    return _unproved(start, reason)


def _unproved(point: complex, reason: str) -> Certificate:
    """Return the certificate of a point about which nothing is claimed."""
    return Certificate(repr(point.real), repr(point.imag), Decimal("Infinity"), False, reason)


def disc_of(proved: Certificate) -> tuple[acb, arb]:
    """Enclose the centre and the radius of a certificate, at the current precision."""
    return acb(arb(proved.real), arb(proved.imag)), arb(str(proved.radius))


def bits_for(proved: Certificate) -> int:
    """Return a precision that holds every digit of a certificate."""
    return _in_words(max(len(proved.real), len(proved.imag)) * BITS_A_DIGIT + _GUARDS[0])


class _Refinement:
    """The search for one zero. Its point, and the steps that it has left, carry over from one guard to the next."""

    def __init__(self, function: ExactFunction, start: complex, on_step: OnStep) -> None:
        self._function = function
        self._on_step = on_step
        self._z = acb(start)
        self._steps_left = _MOST_STEPS

    def attempt(self, digits: int, guard: int) -> Certificate | None:
        """Return a proved certificate, or None if these guard bits give none."""
        low_bits = 2 * guard + _WORD
        self._settle(guard, low_bits)
        with precision(low_bits):
            R = self._function(self._z)
            pivot = best_pivot(R.value)
            try:
                s = reduced(R, pivot)
            except NotAnalyticError:
                return None
            error = _ROOM * abs(s.value / s.slope).upper() + (abs(self._z) + _SMALLEST) * arb(2) ** -low_bits
            if not (error.is_finite() and holds_one_zero(self._function, pivot, self._z, error, low_bits, low_bits)):
                return None
            is_tiny = not abs(self._z) > _ROOM * error + _SMALLEST
            magnitude = 0 if is_tiny else math.floor(math.log10(float(abs(self._z)))) + 1
        least_places = digits + max(-magnitude, 0)
        for further_places in (0, 5, 20, guard // 2):  # a smaller disc may keep clear of a neighbour or a pole
            places = least_places + further_places
            accuracy = math.ceil((places + magnitude) * BITS_A_DIGIT) + _MARGIN
            z = self._polished(pivot, accuracy, guard)
            bits = max(_in_words(accuracy + guard), low_bits)
            with precision(bits):
                proved = Certificate(_text(z.real, places), _text(z.imag, places), _RADIUS.scaleb(-places), True)
                centre, radius = disc_of(proved)
            if holds_one_zero(self._function, pivot, centre, radius, low_bits, bits):
                return proved
        return None

    def _settle(self, guard: int, bits: int) -> None:
        """Take Newton's steps on det R, until they are negligible or R cannot be told from a singular matrix."""
        step = acb(1)
        while self._steps_left:
            self._steps_left -= 1
            self._on_step(bits)
            with precision(bits):
                R = self._function(self._z)
                try:
                    logarithmic_slope = solved(R.value, R.full_slope).trace()
                except NotAnalyticError:
                    return
                if logarithmic_slope.is_zero():
                    raise NoProofError(_DIVERGES)
                if logarithmic_slope.contains(0):
                    return
                step = 1 / logarithmic_slope.mid()
                self._z = (self._z - step).mid()
                size = abs(self._z)
                if not size < _LARGEST:
                    raise NoProofError(_DIVERGES)
                if abs(step) < size * arb(2) ** -(guard + _MARGIN) or abs(step) + size < _SMALLEST:
                    return
        is_close = abs(complex(step)) < _CLOSE * max(abs(complex(self._z)), 1)
        raise NoProofError(_REPEATED if is_close else _DIVERGES)

    def _polished(self, pivot: Pivot, accuracy: int, guard: int) -> acb:
        """Return the zero with so many correct bits, by Newton's steps on s that each nearly double them."""
        accuracies = [accuracy]
        while accuracies[-1] > guard + 2 * _MARGIN:
            accuracies.append((accuracies[-1] + guard) // 2)
        z = self._z
        for wanted in reversed(accuracies):
            bits = _in_words(max(wanted, guard + _WORD) + guard)
            self._on_step(bits)
            with precision(bits):
                s = reduced(self._function(z), pivot)
                z = (z - s.value.mid() / s.slope.mid()).mid()
            if not z.is_finite():
                raise NotAnalyticError
        return z


def _in_words(bits: float) -> int:
    return _WORD * math.ceil(bits / _WORD)


def _text(x: arb, places: int) -> str:
    """Round the midpoint to so many decimal places. Python's own integers refuse to print thousands of digits."""
    scaled = (x * fmpz(10) ** places + 0.5).mid()
    mantissa, exponent = scaled.man_exp()
    shift = max(int(exponent), -mantissa.bit_length() - 1)
    units = mantissa << shift if shift >= 0 else mantissa >> -shift
    figures = str(abs(units)).rjust(places + 1, "0")
    sign = "-" if units < 0 else ""
    return f"{sign}{figures[:-places]}.{figures[-places:]}"
