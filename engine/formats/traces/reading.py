"""The reading of a file as a trace, with an account of what was understood and what was left out."""

import numpy as np

from ...arrivals.trace import Trace
from ...core import SECONDS, Array, ModelError, counted, limits, report
from . import clock, guess, sizes, sources, summary
from .choice import DATE_ORDERS, MEANINGS, TIES, UNIT_SECONDS, Choice, Understood
from .columns import Columns
from .values import Times

_LONG_PAUSE = 0.5  # of the span; a longer pause distorts the rate enough to be mentioned
_LONGEST_SPAN = 1e9  # seconds, or some thirty years
_LOW_QUANTILE = 0.15  # of the steps between intervals, which is their length even if many intervals are missing
_SHOWN_ROWS, _NOTHING = 5, "nothing"


class TraceFile:
    """A file from which a trace can be built. `dates` is as in `load_trace`, or else as its `day_first`."""

    def __init__(self, data: bytes, dates: str | bool | None = None) -> None:
        order = DATE_ORDERS[not dates] if isinstance(dates, bool) else dates
        _check("dates", order, DATE_ORDERS)
        report("Reading the file", 0)
        self.columns = Columns(sources.read_table(data), order)

    def first_rows(self) -> dict[str, list[str]]:
        """Return the first cells of each column that has any, as text."""
        rows = {name: cells[:_SHOWN_ROWS].cast("string").to_pylist() for name, cells in self.columns.samples.items()}
        return {name: [cell or "" for cell in cells] for name, cells in rows.items() if any(cells)}

    def suggest(self, times: str | None = None, meaning: str | None = None, *, timed: bool = False) -> Choice:
        """Guess what is not given. With `timed`, a column of durations is preferred to one of other sizes."""
        _check("meaning", meaning, tuple(MEANINGS))
        times = self.columns.find("times", times) if times else guess.times(self.columns)
        meaning = meaning or guess.meaning(self.columns, times)
        if meaning == "counts":
            return Choice(times, meaning, next(iter(guess.counts(self.columns, times)), None))
        preferred = guess.durations(self.columns, times) if timed else []
        return Choice(times, meaning, preferred[0] if preferred else guess.sizes(self.columns, times))

    def trace(self, choice: Choice) -> Trace:
        """Build the trace, with notes on how the file was read."""
        return self.read(choice).trace

    def read(self, choice: Choice, *, guessed: bool = False, timed: bool = False) -> Understood:
        """Build the trace and its account. Faulty sizes are ignored if they were only `guessed`.

        With `timed`, the sizes are durations, whatever their name.
        """
        _check("ties", choice.ties, tuple(TIES))
        _check("duration_unit", choice.duration_unit, tuple(UNIT_SECONDS))
        column = self.columns.find("sizes", choice.sizes) if choice.sizes else None
        choice = choice._replace(times=self.columns.find("times", choice.times), sizes=column)
        report("Reading the times", 0.5)
        try:
            return _Reader(self.columns, choice, timed).understood()
        except ModelError as error:
            if not guessed or choice.meaning == "counts" or error.field not in ("sizes", "duration_unit", column):
                raise
            reader = _Reader(self.columns, choice._replace(sizes=None), False)
            reader.remarks.append(f"The sizes were ignored. {error}.")
            return reader.understood()


class _Reader:
    """One reading of the columns. `rows` are those that hold arrivals, in order of time, and `stamps` their times."""

    def __init__(self, columns: Columns, choice: Choice, timed: bool) -> None:
        self.columns, self.choice, self.timed = columns, choice, timed
        found = columns.amounts(choice.times) if choice.meaning == "gaps" else columns.times(choice.times)
        self.rows = columns.readable_rows(choice.times, found.valid)
        self.stamps, scale = clock.as_whole(found.values[self.rows])
        self.found = found._replace(per_unit=found.per_unit * scale)
        self.remarks, self.about_sizes = [*columns.table.notes, *found.notes], dict[str, str]()
        self.guessed = {"dates"} if found.order else set()
        self.remarks += [f"The dates were read {found.order.replace('-', ' ')}."] if found.order else []
        if choice.meaning == "gaps":
            self._add_up_gaps()
        elif choice.meaning == "counts" and not choice.sizes and not columns.is_dated(choice.times):
            self.choice = choice._replace(sizes=choice.times)  # the counts stand alone, one for each unit of time
            self.stamps, self.found = self.rows, Times(self.rows, found.valid)
        else:
            self._sort()
        self.tick, span = clock.tick(self.stamps), (self.stamps[-1] - self.stamps[0]) / self.found.per_unit
        if self.found.unit and not self.found.shown and span * UNIT_SECONDS[self.found.unit] > _LONGEST_SPAN:
            absurd = f"the times would span {self._length(span)}"
            self.remarks.append(f"In the unit of their name {absurd}, so they were taken to have no unit.")
            self.found = self.found._replace(unit=None)

    def understood(self) -> Understood:
        since_first = (self.stamps - self.stamps[0]) / self.found.per_unit
        if self.choice.meaning == "counts":
            times, amounts, role = np.sort(self._counted(since_first)), None, "counts"
        else:
            amounts = self._sizes(since_first[-1]) if self.choice.sizes else None
            times, role = self._without_ties(since_first), "durations" if self.timed else "sizes"
            order = np.argsort(times, kind="stable")
            times, amounts = times[order], None if amounts is None else amounts[order]
        trace = Trace(times, amounts, time_unit=self.found.unit if self.found.unit in SECONDS else None)
        trace.first_stamp = clock.first_stamp(self.stamps[0], self.found) + float(times[0])
        if (pause := trace.gaps.max()) > _LONG_PAUSE * trace.times[-1]:
            share = f"{pause / trace.times[-1]:.0%} of the span"
            self.remarks.append(f"One pause of {self._length(pause)} takes {share}, and lowers the rate by as much.")
        facts, used = self._facts(trace), dict.fromkeys(self.columns.parts(self.choice.times), "times")
        unit = {None: "", "s": ", in seconds"}.get(self.found.unit, f", in {self.found.unit}")
        notes = [f"“{'” with “'.join(used)}” was taken as {MEANINGS[self.choice.meaning or 'stamps']}{unit}."]
        if self.choice.sizes:
            used[self.choice.sizes], source = role, self.about_sizes.get("Durations")
            notes.append(f"The durations are {source}." if source else f"“{self.choice.sizes}” was taken as {role}.")
        left_out = [] if facts["Left out"] == _NOTHING else [f"Left out: {facts['Left out']}."]
        trace.notes = (*notes, *self.remarks, *left_out)
        timed, in_nanoseconds = "Durations" in facts, self.found.unit == "ns"
        midnight = summary.midnight(self.found, is_stamped=self.choice.meaning != "gaps")
        return Understood(
            trace, self.choice, facts, tuple(self.remarks), used, timed, self.guessed, in_nanoseconds, midnight
        )

    def _length(self, time: float) -> str:
        return summary.duration(time, self.found.unit)

    def _add_up_gaps(self) -> None:
        if (self.stamps < 0).any():
            place = self.columns.table.place(self.rows[np.argmax(self.stamps < 0)])
            cause = f"{self.columns.table.noun} {place:,} is negative, so it cannot be an interarrival time"
            raise ModelError(self.choice.times, cause)
        fits = self.stamps.sum(dtype=float) < np.iinfo(np.int64).max / 2
        self.stamps = np.cumsum(self.stamps if fits else self.stamps.astype(float))

    def _sort(self) -> None:
        late, order = np.count_nonzero(self.stamps[1:] < self.stamps[:-1]), np.argsort(self.stamps, kind="stable")
        kept = order[clock.without_strays(self.stamps[order])]
        if strays := len(order) - len(kept):
            example = summary.stamp(self.stamps[order[0] if kept[0] != order[0] else order[-1]], self.found)
            self.remarks.append(f"{counted(strays, 'stamp')} far from the rest, such as {example}, cannot be right.")
        if late > strays:
            reason = f"{late:,} of them were earlier than the previous one"
            self.remarks.append(f"The time stamps were sorted, because {reason}.")
        self.rows, self.stamps = self.rows[kept], self.stamps[kept]
        if float(self.stamps[-1]) - float(self.stamps[0]) > np.iinfo(np.int64).max / 2:
            self.stamps = self.stamps.astype(float)

    def _without_ties(self, times: Array) -> Array:
        """Spread the times within their ticks if the clock is coarse. Otherwise equal times stay, as batches."""
        steps = np.diff(times)
        if steps.all() or not steps.any():
            return times
        ties = self.choice.ties or ("spread" if clock.is_coarse(self.stamps, self.tick) else "batches")
        self.choice = self.choice._replace(ties=ties)
        shared = f"{counted(int((steps == 0).sum()), 'stamp')} repeated the one before"
        if ties == "batches":
            self.remarks.append(f"{shared}. Equal stamps were taken as batches.")
            return times
        width = self.tick / self.found.per_unit if self.tick else steps[steps > 0].min()
        self.remarks.append(
            f"{shared}, which was put down to a coarse clock. The arrivals were spread at random within each tick, "
            f"so burstiness below {self._length(width)} is unknown."
        )
        return clock.spread(times, width)

    def _counted(self, starts: Array) -> Array:
        """Return the times of arrivals that are spread within the intervals for which they were counted."""
        if not (name := self.choice.sizes) or self.columns.lengths[name] != self.columns.lengths[self.choice.times]:
            raise ModelError("sizes", "name the column that holds a count for each interval")
        found = self.columns.amounts(name)
        whole = found.valid & (found.values >= 0) & (found.values % 1 == 0)
        kept, steps = np.isin(self.rows, self.columns.readable_rows(name, whole)), np.diff(np.unique(starts))
        self.rows = self.rows[kept]
        if (total := found.values[self.rows].sum(dtype=float)) > limits.TRACE_ARRIVALS:
            raise ModelError(name, f"counts {total:,.0f} arrivals; the limit is {limits.TRACE_ARRIVALS:,}")
        width = float(np.quantile(steps, _LOW_QUANTILE, method="lower")) if len(steps) else 1.0
        unknown = f"so burstiness below {self._length(width)} is unknown"
        self.remarks.append(f"The counted arrivals were spread at random within each interval, {unknown}.")
        if (missing := starts[-1] / width + 1 - len(np.unique(starts[kept]))) > 0.5:
            self.remarks.append(f"Intervals without a count, of which there are {missing:,.0f}, were taken as empty.")
        return clock.spread(np.repeat(starts[kept], found.values[self.rows].astype(int)), width)

    def _sizes(self, span: float) -> Array:
        found = sizes.read(self.columns, self.choice, self.found.unit, span, timed=self.timed)
        values = found.values[self.rows]
        values[values < 0] = np.nan
        if not (values > 0).any():
            raise ModelError("sizes", f"none is positive in “{self.choice.sizes}”")
        if found.unit and not self.found.unit and np.nansum(values) > sizes.MOST_BUSY * span > 0:
            cause = (
                f"“{self.choice.times}” does not give its unit, and in {found.unit}, as the durations are, "
                f"{np.nansum(values) / span:,.0f} servers would be busy. Put the unit in its name, as in time_s, "
                "or call it date if it holds a spreadsheet's day numbers"
            )
            if self.timed:
                raise ModelError("times", cause)
            self.remarks.append(f"The durations were taken as mere sizes. {cause}.")
            found = sizes.Sizes(found.values, f"“{self.choice.sizes}”")
        noun = "Durations" if found.timed else "Sizes"
        if found.unit and not self.found.unit:
            self.remarks.append(f"The times have no unit, and were taken to be in {found.unit}, as the durations are.")
            self.found = self.found._replace(unit=found.unit)
        if missing := int(np.isnan(values).sum()):
            self.remarks.append(f"{noun} are missing or negative for {missing:,} of the arrivals, which still count.")
        self.guessed |= set() if found.is_stated else {"duration_unit"}
        self.timed, mean = found.timed, summary.duration(float(np.nanmean(values)), found.unit)
        self.about_sizes = {noun: f"{found.source}, with mean {mean}"}
        return values

    def _facts(self, trace: Trace) -> dict[str, str]:
        facts = {"Arrivals": f"{len(trace):,}", "Rate": summary.rate(trace.rate, self.found.unit)}
        facts["Span"] = self._length(trace.times[-1])
        facts["Clock resolution"] = self._length(self.tick / self.found.per_unit) if self.tick else "full precision"
        if self.choice.meaning != "gaps":
            facts["First"], facts["Last"] = (summary.stamp(stamp, self.found) for stamp in self.stamps[[0, -1]])
        table, dropped = self.columns.table, np.ones(self.columns.lengths[self.choice.times], bool)
        dropped[self.rows], left_out = False, _NOTHING
        if len(places := np.append(table.skipped, table.place(np.flatnonzero(dropped)))):
            left_out = f"{counted(len(places), table.noun)}; the first is {table.quote(int(places.min()))}"
        return facts | self.about_sizes | {"Left out": left_out}


def _check(field: str, value: str | None, allowed: tuple[str, ...]) -> None:
    if value is not None and value not in allowed:
        raise ModelError(field, f"must be {', '.join(allowed[:-1])} or {allowed[-1]}")
