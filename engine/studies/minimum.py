"""The lowest point of a function that may be infinite in places, and whose argument may have to be whole."""

from collections.abc import Callable, Sequence

_GOLDEN = 0.381966  # the golden section, (3 − √5)/2


def lowest_near(
    function: Callable[[float], float], scanned: Sequence[float], resolution: Callable[[float], float], *, whole: bool
) -> float:
    """Refine the lowest of some points by golden sections, until its neighbours are within the `resolution` of it.

    The function is called again at points that it has had, so it should remember its values.
    """
    points = sorted(scanned)
    best = min(points, key=function)
    index = points.index(best)
    low = points[max(index - 1, 0)]
    high = points[min(index + 1, len(points) - 1)]
    while max(best - low, high - best) > resolution(best):
        far = low if best - low > high - best else high
        step = _GOLDEN * (far - best)
        x = best + (round(step) if whole else step)
        if function(x) < function(best):
            low, high = sorted((best, far))
            best = x
        elif x < best:
            low = x
        else:
            high = x
    return best
