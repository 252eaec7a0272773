"""Signs that a log is not what it seems: that its stamps are ends, that an hour repeats, or that it mostly pauses."""

import numpy as np

from ...core import Array
from . import summary
from .choice import UNIT_SECONDS
from .values import Times

_MOST_ROWS = 200_000  # only so many rows are looked at
_IN_ORDER = 0.002  # times count as in order if no more than this share of their steps fall
_REORDERED = 0.02  # if fewer steps fall, it hardly matters which the stamps are
_CLOSE = 0.1  # arrivals are close if their gap is among this share of the shortest
_MORE_BURSTY = 1.25  # empirical: so many times as many close pairs are evidence of bursts
_DEVIATIONS = 4  # the excess of close pairs must also be so many standard deviations
_LONG_PAUSE = 0.5  # of the span; more distorts the rate enough to be mentioned
_PAUSE_GAPS = 50  # a pause is so many times as long as nine in ten of the gaps
_HOUR = 3600
_REPEATED = 20 * 60, _HOUR  # seconds by which the stamps fall when the clocks go back
_NIGHT_ENDS = 3 * _HOUR  # they fall to a time of day before this


def is_only_first_in_order(first: Array, second: Array, tick: float) -> bool:
    """Return whether one series of times is in order, to within the clock's tick, and another is not."""
    return _share_falling(first, tick) <= _IN_ORDER and _share_falling(second, tick) > _REORDERED


def hide_bursts(stamps: Array, durations: Array) -> bool:
    """Return whether the stamps less the durations are clearly burstier than the stamps plus them.

    Shifting arrivals by their durations blurs their bursts, either way. Shifting ends back restores them.
    """
    stamps = stamps[:_MOST_ROWS]
    shifts = np.nan_to_num(durations[:_MOST_ROWS])
    earlier = np.sort(stamps - shifts)
    window = max(np.quantile(np.diff(earlier), _CLOSE), float(np.median(shifts)) / 2)
    restored = _close_pairs(earlier, window)
    unshifted = _close_pairs(np.sort(stamps), window)
    blurred = _close_pairs(np.sort(stamps + shifts), window)
    noise = _DEVIATIONS * np.sqrt(unshifted + 1) * np.sqrt(1 + 2 * unshifted / len(stamps))
    return bool(restored > _MORE_BURSTY * max(unshifted, blurred) and restored > unshifted + noise)


def repeated_hour(stamps: Array, times: Times) -> str:
    """Return a warning if stamps without a time zone, in the file's order, go back by an hour one night."""
    if not (times.shown and "%d" in times.shown and times.unit) or times.zone:
        return ""
    seconds = stamps / times.per_unit * UNIT_SECONDS[times.unit] + times.shift
    falls = -np.diff(seconds)
    time_of_day = seconds[1:] % (24 * _HOUR)
    least_fall, most_fall = _REPEATED
    is_long_fall = falls > least_fall
    is_repeat = is_long_fall & (falls <= most_fall) & (time_of_day < _NIGHT_ENDS)
    if not is_repeat.any() or is_repeat.sum() < is_long_fall.sum():
        return ""
    when = summary.stamp(stamps[1:][is_repeat][0], times)
    return (
        f"The stamps go back to {when}, as when summer time ends. That hour is repeated, so it seems twice as busy "
        "as it was; use stamps with a time zone, or leave it out."
    )


def pauses(gaps: Array, unit: str | None) -> str:
    """Return a warning if most of the span is one pause, or several."""
    span = gaps.sum()
    if gaps.max() > _LONG_PAUSE * span:
        length = summary.duration(gaps.max(), unit)
        return f"One pause of {length} takes {gaps.max() / span:.0%} of the span, and lowers the rate by as much."
    long = gaps[gaps > _PAUSE_GAPS * np.quantile(gaps, 0.9)]
    if long.sum() <= _LONG_PAUSE * span:
        return ""
    share = f"{long.sum() / span:.0%} of the span"
    return (
        f"The log is mostly pauses: {len(long):,} of over {summary.duration(long.min(), unit)} take {share}, and "
        "lower the rate by as much. If it was not recorded throughout, use one unbroken stretch."
    )


def _share_falling(times: Array, tick: float) -> float:
    return float(np.mean(np.diff(times[:_MOST_ROWS]) < -tick))


def _close_pairs(times: Array, window: float) -> int:
    """Count the pairs of sorted times that are at most `window` apart."""
    window_ends = np.searchsorted(times, times + window, side="right")
    followers = window_ends - np.arange(1, len(times) + 1)
    return int(followers.sum())
