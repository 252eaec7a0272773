"""Certifies several zeros within a limit on the work, and says what their discs prove together."""

from flint import acb, arb

from ...core import LONG, ModelError, counted, report
from ...core.progress import expect
from .balls import precision
from .certificates import Certificate, Certificates
from .exact import ExactFunction
from .refinement import BITS_A_DIGIT, NoProofError, bits_for, certificate, disc_of

# The forecast of the time. All are empirical.
_LOW_EVALUATIONS = 10  # of R for each zero, at a low precision
_FULL_EVALUATIONS = 2  # likewise, at the full precision
_OVERHEAD = 2e-4  # seconds for each of them, whatever the function
_SHORT_PRODUCT = 2.5e-7  # seconds for a product of two complex balls at a low precision
_LONG_PRODUCT = 4e-6  # likewise, at 1,000 digits
_GROWTH = 1.5  # the power of the digits with which the time grows

_MOST_SECONDS = 2 * LONG  # as forecast, of all steps taken; poor points and repeated zeros take more than foreseen
_ANY_PRECISION = 64  # bits, where there is no disc to compare
_APART = 1e-9  # relative; centres that differ by this much more than their radii do so despite rounding to doubles


def forecast(function: ExactFunction, count: int, digits: int) -> float:
    """Return roughly how many seconds so many zeros take."""
    low = _LOW_EVALUATIONS * _evaluation_seconds(function, 0)
    full = _FULL_EVALUATIONS * _evaluation_seconds(function, digits)
    return count * (low + full)


def _evaluation_seconds(function: ExactFunction, digits: float) -> float:
    products = function.work + function.order**3 / 2
    return _OVERHEAD + products * (_SHORT_PRODUCT + _LONG_PRODUCT * (digits / 1000) ** _GROWTH)


def certificates(function: ExactFunction, points: list[complex], digits: int) -> Certificates:
    """Certify each point. Equal points are refined once."""
    different = list(dict.fromkeys(points))
    seconds = forecast(function, len(different), digits)
    if seconds > LONG:
        cause = f"{counted(len(different), 'zero')} to {digits:,} digits would take about {seconds:,.0f} seconds"
        raise ModelError("digits", f"{cause}, and the limit is {LONG:.0f}; ask for fewer digits or fewer zeros")
    expect(seconds)
    by_point: dict[complex, Certificate] = {}
    spent = 0.0

    def on_step(bits: int) -> None:
        nonlocal spent
        report("Proving the zeros", len(by_point) / len(different))
        spent += _evaluation_seconds(function, bits / BITS_A_DIGIT)
        if spent > _MOST_SECONDS:
            raise NoProofError("the limit on the work was reached; give fewer zeros, and leave out any repeated ones")

    for point in different:
        by_point[point] = certificate(function, point, digits, on_step)
    return _together(function, [by_point[point] for point in points])


def _together(function: ExactFunction, results: list[Certificate]) -> Certificates:
    """Count the disjoint discs, and compare them with the number of zeros that theory gives."""
    proved = [result for result in dict.fromkeys(results) if result.proved]
    with precision(max(map(bits_for, proved), default=_ANY_PRECISION)):
        discs = _disjoint(proved)
        inside = sum(function.is_counted(*disc) for disc in discs)
    complete = inside == function.count
    return Certificates(results, len(discs), complete, _verdict(len(discs), inside, function.count), function.about)


def _disjoint(proved: list[Certificate]) -> list[tuple[acb, arb]]:
    """Return the discs that are surely disjoint from all earlier ones. Doubles settle most of the pairs."""
    kept: list[tuple[complex, float, tuple[acb, arb]]] = []
    for result in proved:
        centre, radius = disc_of(result)
        point = complex(result)
        reach = 2 * float(result.radius) + _APART * (abs(point) + 1)
        near = (disc for other, other_reach, disc in kept if not abs(point - other) > reach + other_reach)
        if all(abs(centre - other_centre) > radius + other_radius for other_centre, other_radius in near):
            kept.append((point, reach, (centre, radius)))
    return [disc for _, _, disc in kept]


def _verdict(distinct: int, inside: int, count: int | None) -> str:
    if not distinct:
        return "No zero is proved."
    found = "One disc holds" if distinct == 1 else f"Each of {distinct:,} disjoint discs holds"
    found += " exactly one zero, which is simple."
    if count is None:
        return f"{found} That there are no others is not proved."
    if inside == count:
        return f"{found} Theory gives {counted(count, 'zero')} in the region, so none is missing."
    return f"{found} Theory gives {counted(count, 'zero')} in the region, which leaves {count - inside:,} unproved."
