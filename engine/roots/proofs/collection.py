"""Certifies several zeros within a limit on the work, and says what their discs prove together."""

from functools import partial

from flint import acb, arb

from ...core import LONG, ModelError, counted, report
from ...core.progress import expect
from .balls import precision
from .certificates import Certificate, Certificates
from .exact import ExactFunction
from .refinement import BITS_A_DIGIT, bits_for, certificate, disc_of

# The forecast of the time. All are empirical.
_LOW_EVALUATIONS = 10  # of R for each zero, at a low precision
_FULL_EVALUATIONS = 2  # likewise, at the full precision
_OVERHEAD = 2e-4  # seconds for each of them, whatever the function
_SHORT_PRODUCT = 4e-7  # seconds for a product of two complex balls at a low precision
_LONG_PRODUCT = 4e-6  # likewise, at 1,000 digits
_GROWTH = 1.9  # the power of the digits with which the time grows

_APART = 1e-9  # relative; centres that differ by this much more than their radii do so despite rounding to doubles


def forecast(function: ExactFunction, count: int, digits: int) -> float:
    """Return roughly how many seconds so many zeros take."""
    products = function.work + function.order**3
    low = _OVERHEAD + products * _SHORT_PRODUCT
    full = low + products * _LONG_PRODUCT * (digits / 1000) ** _GROWTH
    return count * (_LOW_EVALUATIONS * low + _FULL_EVALUATIONS * full)


def certificates(function: ExactFunction, points: list[complex], digits: int) -> Certificates:
    """Certify each point. Equal points are refined once."""
    different = list(dict.fromkeys(points))
    seconds = forecast(function, len(different), digits)
    if seconds > LONG:
        cause = f"{counted(len(different), 'zero')} to {digits:,} digits would take about {seconds:,.0f} seconds"
        raise ModelError("digits", f"{cause}, and the limit is {LONG:.0f}; ask for fewer digits or fewer zeros")
    expect(seconds)
    by_point = {}
    for index, point in enumerate(different):
        on_step = partial(report, "Proving the zeros", index / len(different))
        by_point[point] = certificate(function, point, digits, on_step)
    return together(function, [by_point[point] for point in points])


def together(function: ExactFunction, results: list[Certificate]) -> Certificates:
    """Count the disjoint discs, and compare them with the number of zeros that theory gives."""
    proved = [result for result in dict.fromkeys(results) if result.proved]
    with precision(max(map(bits_for, proved), default=round(BITS_A_DIGIT))):
        discs = _disjoint(proved)
        inside = sum(function.is_counted(*disc) for disc in discs)
    complete = inside == function.count
    return Certificates(results, len(discs), complete, _verdict(len(discs), inside, function.count), function.about)


def _disjoint(proved: list[Certificate]) -> list[tuple[acb, arb]]:
    """Return the discs that are surely disjoint from all earlier ones. Doubles settle most of the pairs."""
    kept: list[tuple[complex, float, acb, arb]] = []
    for result in proved:
        centre, radius = disc_of(result)
        point = complex(result)
        reach = 2 * float(result.radius) + _APART * (abs(point) + 1)
        near = (disc for other, other_reach, *disc in kept if not abs(point - other) > reach + other_reach)
        if all(abs(centre - other_centre) > radius + other_radius for other_centre, other_radius in near):
            kept.append((point, reach, centre, radius))
    return [(centre, radius) for _, _, centre, radius in kept]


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
