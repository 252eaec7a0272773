"""The reading of a file's columns as a trace, with an account of what was understood and what was left out."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...arrivals.trace import Trace
from ...core import SECONDS, Array, ModelError, counted
from . import clock, counts, doubts, names, rows, sizes, summary
from .choice import MEANINGS, UNIT_SECONDS, AmbiguousTraceError, Choice, Understood
from .columns import Columns
from .known import ENDS, STARTS
from .values import Times

_LONGEST_SPAN = 1e9  # seconds, or some thirty years
_WALL_CLOCKS = 1, 60  # the ticks, in seconds, of clocks that drop the rest of a time
_LARGEST_WHOLE = np.iinfo(np.int64).max / 2  # stamps that would span more are held as doubles, lest they overflow
_NOTHING = "nothing"
_Read = Callable[[Columns, Choice, sizes.Clock], sizes.Sizes]


class Reader:
    """One reading of the columns. `rows` are those that hold arrivals, in order of time, and `stamps` their times.

    `column` is the converted column of times, which gives the unit of the stamps and the way to show them.
    `given` names the arguments that the user gave. Whoever names the times is told of a doubt, and not asked.
    """

    def __init__(self, columns: Columns, choice: Choice, given: set[str]) -> None:
        self.columns = columns
        self.choice = choice
        self.given = given
        column = columns.amounts(choice.times) if choice.meaning == "gaps" else columns.times(choice.times)
        self.rows = columns.readable_rows(choice.times, column.valid)
        self.stamps, scale = clock.as_whole(column.values[self.rows])
        self.column = column._replace(per_unit=column.per_unit * scale)
        self.about_sizes: dict[str, str] = {}
        self.question: AmbiguousTraceError | None = None
        self.unsettled = ""
        self.later_rows = self.rows[:0]  # the rows that are not the first of their cases
        self.guessed: set[str] = set()
        self.remarks: list[str] = []
        known = columns.table.format
        if known:
            self.remarks.append(f"The file was read as {known.name}. {known.note}".strip())
        self.remarks += [*columns.table.notes, *column.notes]
        if column.order:
            self.guessed.add("dates")
            self.remarks.append(f"The dates were read {column.order.replace('-', ' ')}.")
        if choice.meaning == "gaps":
            self._add_up_gaps()
        elif choice.meaning == "counts" and not choice.sizes and not columns.is_dated(choice.times):
            self.choice = choice._replace(sizes=choice.times)  # the counts stand alone, one for each unit of time
            self.stamps = self.rows
            self.column = Times(self.rows, column.valid)
        else:
            self._warn(doubts.repeated_hour(self.stamps, self.column))
            self._sort()
        self.tick = clock.tick(self.stamps)
        if choice.meaning == "stamps":
            self._keep_first_of_each_case()
        self._drop_absurd_unit()

    def understood(self) -> Understood:
        """Return the trace with its account."""
        since_first = (self.stamps - self.stamps[0]) / self.column.per_unit
        if self.choice.meaning == "counts":
            times = self._counted(since_first)
            amounts = durations = None
        else:
            amounts, durations = self._sizes_and_durations(since_first[-1])
            times = self._without_ties(since_first)
            if self._are_ends(times, durations) and durations is not None:
                times = times - np.nan_to_num(durations)
            order = np.argsort(times, kind="stable")
            times = times[order]
            if amounts is not None:
                amounts = amounts[order]
            if durations is not None:
                durations = durations[order]
        unit = self.column.unit if self.column.unit in SECONDS else None
        trace = Trace(times, amounts, time_unit=unit, durations=durations)
        trace.first_stamp = clock.first_stamp(self.stamps[0], self.column) + float(times[0])
        self._warn(doubts.pauses(trace.gaps, self.column.unit))
        return self._account(trace)

    def _account(self, trace: Trace) -> Understood:
        choice = self.choice
        facts = self._facts(trace)
        used = dict.fromkeys(self.columns.parts(choice.times), "times")
        joined_names = "” with “".join(used)
        meaning = MEANINGS[choice.meaning or "stamps"]
        if self.column.unit:
            meaning += ", in seconds" if self.column.unit == "s" else f", in {self.column.unit}"
        notes = [f"“{joined_names}” was taken as {meaning}."]
        if choice.sizes and choice.sizes != choice.durations:
            used[choice.sizes] = "counts" if choice.meaning == "counts" else "sizes"
            notes.append(f"“{choice.sizes}” was taken as {used[choice.sizes]}.")
        if choice.durations:
            used[choice.durations] = "durations"
            notes.append(f"The durations are {self.about_sizes['Durations']}.")
        if choice.case in self.columns.table.columns:
            used[choice.case] = "cases"
        notes += self.remarks
        if facts["Left out"] != _NOTHING:
            notes.append(f"Left out: {facts['Left out']}.")
        trace.notes = tuple(notes)
        return Understood(
            trace,
            choice,
            facts,
            tuple(self.remarks),
            used,
            timed=trace.durations is not None,
            guessed=self.guessed,
            in_nanoseconds=self.column.unit == "ns",
            midnight=summary.midnight(self.column, is_stamped=choice.meaning != "gaps"),
            unsettled=self.unsettled,
        )

    def _ask(self, field: str, cause: str) -> None:
        if "times" not in self.given:
            raise AmbiguousTraceError(field, cause)
        self.remarks.append(f"{cause[0].upper()}{cause[1:]}.")

    def _warn(self, warning: str) -> None:
        if warning:
            self.remarks.append(warning)

    @property
    def _resolution(self) -> float:
        """The clock's tick in the unit of the times, or 0 if it has none."""
        return (self.tick or 0) / self.column.per_unit

    def _drop_absurd_unit(self) -> None:
        column = self.column
        span = (self.stamps[-1] - self.stamps[0]) / column.per_unit
        if column.unit and not column.shown and span * UNIT_SECONDS[column.unit] > _LONGEST_SPAN:
            absurd = f"the times would span {self._length(span)}"
            self.remarks.append(f"In the unit of their name {absurd}, so they were taken to have no unit.")
            self.column = column._replace(unit=None)

    def _length(self, time: float) -> str:
        return summary.duration(time, self.column.unit)

    def _add_up_gaps(self) -> None:
        if (self.stamps < 0).any():
            place = self.columns.table.place(self.rows[np.argmax(self.stamps < 0)])
            cause = f"{self.columns.table.noun} {place:,} is negative, so it cannot be an interarrival time"
            raise ModelError(self.choice.times, cause)
        fits = self.stamps.sum(dtype=float) < _LARGEST_WHOLE
        self.stamps = np.cumsum(self.stamps if fits else self.stamps.astype(float))

    def _sort(self) -> None:
        late = np.count_nonzero(self.stamps[1:] < self.stamps[:-1])
        order = np.argsort(self.stamps, kind="stable")
        kept = order[clock.without_strays(self.stamps[order])]
        strays = len(order) - len(kept)
        if strays:
            stray = order[0] if kept[0] != order[0] else order[-1]
            example = summary.stamp(self.stamps[stray], self.column)
            self.remarks.append(f"{counted(strays, 'stamp')} far from the rest, such as {example}, cannot be right.")
        if late > strays:
            reason = f"{late:,} of them were earlier than the previous one"
            self.remarks.append(f"The time stamps were sorted, because {reason}.")
        self.rows = self.rows[kept]
        self.stamps = self.stamps[kept]
        if float(self.stamps[-1]) - float(self.stamps[0]) > _LARGEST_WHOLE:
            self.stamps = self.stamps.astype(float)

    def _keep_first_of_each_case(self) -> None:
        table = self.columns.table
        case = self.choice.case
        if case is None:
            likely = None if table.format else rows.likely_case(self.columns)
            if likely:
                self.guessed.add("case")
                ids, events = likely
                steps = f"the values of “{ids}” repeat under different names in “{events}”"
                self._ask("case", f"{steps}; choose “{ids}” for one arrival a case, or none for one a row")
        elif case != rows.EVERY_ROW or case in table.columns:
            case = table.find("case", case)
            self.choice = self.choice._replace(case=case)
            firsts = rows.first_of_each(table, case, self.rows)
            self.remarks.append(f"Each of the {len(firsts):,} values of “{case}” is one arrival, at its earliest time.")
            self.later_rows = np.delete(self.rows, firsts)
            self.rows = self.rows[firsts]
            self.stamps = self.stamps[firsts]

    def _are_ends(self, times: Array, durations: Array | None) -> bool:
        """Settle whether the stamps mark the ends of the requests."""
        if self.choice.meaning == "gaps":
            if self.choice.stamps == ENDS:
                raise ModelError("stamps", "times between arrivals cannot be ends")
            return False
        marks = self.choice.stamps or self._guess_stamps(times, durations)
        if marks == ENDS and durations is None:
            if self.choice.stamps:
                raise self.question or ModelError("stamps", "ends need durations to subtract; name their column")
            self.remarks.append("The stamps mark ends. Without durations they stand for arrivals, and may hide bursts.")
            return False
        if marks == ENDS:
            self.remarks.append("The stamps mark the ends, so each arrival is its stamp less its duration.")
        self.choice = self.choice._replace(stamps=marks)
        return marks == ENDS

    def _guess_stamps(self, times: Array, durations: Array | None) -> str | None:
        """Return what the stamps mark, or None if nothing suggests that they could be ends."""
        known = self.columns.table.format
        if known:
            for stamp in known.stamps:
                if stamp.column == self.choice.times:
                    return stamp.marks
        name = " ".join(self.columns.parts(self.choice.times))
        is_span = self.about_sizes.get("Durations", "").startswith("from")
        if durations is None or is_span or names.says(name, names.START):
            return None
        if names.says(name, names.END):
            self.guessed.add("stamps")
            return ENDS
        as_in_file = np.argsort(self.rows, kind="stable")
        stamps = (self.stamps[as_in_file] - self.stamps[0]) / self.column.per_unit
        starts = stamps - np.nan_to_num(durations[as_in_file])
        if doubts.is_only_first_in_order(starts, stamps, self._resolution):
            self._ask_about_ends(name, "is in order")
        elif doubts.hide_bursts(times, durations):
            self._ask_about_ends(name, "is burstier")
        elif doubts.is_only_first_in_order(stamps, starts, self._resolution):
            self.remarks.append(
                "The stamps were taken as arrivals. But they are in order, as in a log that is written when each "
                "request ends; if it was, say that they are ends."
            )
        else:
            return None
        self.guessed.add("stamps")
        return STARTS

    def _ask_about_ends(self, name: str, sign: str) -> None:
        evidence = f"“{name}” {sign} once the durations are subtracted, as if it marks the ends of the requests"
        self._ask("stamps", f"{evidence}; choose end, or start if it marks the arrivals")

    def _without_ties(self, times: Array) -> Array:
        """Spread the times within their ticks if the clock is coarse. Otherwise equal times stay, as batches."""
        steps = np.diff(times)
        if steps.all() or not steps.any():
            return times
        ties = self.choice.ties or self._guess_ties()
        self.choice = self.choice._replace(ties=ties)
        repeats = int((steps == 0).sum())
        shared = f"{counted(repeats, 'stamp')} repeated the one before"
        if ties == "batches":
            self.remarks.append(f"{shared}. Equal stamps were taken as batches.")
            return times
        width = self._resolution if self.tick else steps[steps > 0].min()
        self.remarks.append(
            f"{shared}, which was put down to a coarse clock. The arrivals were spread at random within each tick, "
            f"so burstiness below {self._length(width)} is unknown."
        )
        return clock.spread(times, width)

    def _guess_ties(self) -> str:
        self.guessed.add("ties")
        seconds = self._resolution * UNIT_SECONDS[self.column.unit or "s"]
        is_wall_clock = bool(self.column.shown) and seconds in _WALL_CLOCKS
        return "spread" if clock.is_coarse(self.stamps, self.tick, is_wall_clock=is_wall_clock) else "batches"

    def _counted(self, starts: Array) -> Array:
        name = self.choice.sizes
        if not name or self.columns.lengths[name] != self.columns.lengths[self.choice.times]:
            raise ModelError("sizes", "name the column that holds a count for each interval")
        times, self.rows, remarks = counts.spread(self.columns, name, self.rows, starts, self.column.unit)
        self.remarks += remarks
        return times

    def _sizes_and_durations(self, span: float) -> tuple[Array | None, Array | None]:
        """Read both. A column that was only guessed is ignored if it is faulty."""
        is_both = self.choice.sizes == self.choice.durations
        durations = self._amounts("durations", sizes.read_durations, span) if self.choice.durations else None
        if is_both and durations is not None:
            return durations, durations
        amounts = self._amounts("sizes", sizes.read_sizes, span) if self.choice.sizes else None
        return amounts, durations

    def _amounts(self, argument: str, read: _Read, span: float) -> Array | None:
        name = getattr(self.choice, argument)
        timing = sizes.Clock(self.column.unit, span, self._resolution)
        try:
            amounts = read(self.columns, self.choice, timing)
            return self._checked(argument, amounts, span)
        except ModelError as error:
            is_optional = error.field in ("sizes", "durations", "duration_unit", "times", name)
            if not is_optional or self.given & {argument, "duration_unit"}:
                raise
            if isinstance(error, AmbiguousTraceError) and argument == "durations":
                self.question = error
                self.unsettled = name
            if not any(error.cause in remark for remark in self.remarks):
                why = error if error.field == name else error.cause
                self.remarks.append(f"The {argument} were ignored: {why}.")
        no_column: dict[str, Any] = {argument: None}
        self.choice = self.choice._replace(**no_column)
        return None

    def _checked(self, argument: str, amounts: sizes.Sizes, span: float) -> Array:
        """Return the values in the rows of the arrivals, and put them in the account."""
        values = amounts.values[self.rows]
        values[values < 0] = np.nan
        if not (values > 0).any():
            raise ModelError(argument, f"none is positive in “{getattr(self.choice, argument)}”")
        unit = amounts.unit
        if unit and not self.column.unit and np.nansum(values) > sizes.MOST_BUSY * span > 0:
            if argument == "durations":
                raise ModelError("times", self._why_too_busy(unit, np.nansum(values) / span))
            unit = None
        if unit and not self.column.unit:
            self.remarks.append(f"The times have no unit, and were taken to be in {unit}, as the durations are.")
            self.column = self.column._replace(unit=unit)
        noun = argument.capitalize()
        missing = int(np.isnan(values).sum())
        if missing:
            self.remarks.append(f"{noun} are missing or negative for {missing:,} of the arrivals, which still count.")
        if argument == "durations" and not amounts.is_stated:
            self.guessed.add("duration_unit")
        mean = summary.duration(float(np.nanmean(values)), unit)
        self.about_sizes[noun] = f"{amounts.source}, with mean {mean}"
        return values

    def _why_too_busy(self, unit: str, servers: float) -> str:
        return (
            f"“{self.choice.times}” does not give its unit, and in {unit}, as the durations are, {servers:,.0f} "
            "servers would be busy. Put the unit in its name, as in time_s, or call it date if it holds a "
            "spreadsheet's day numbers"
        )

    def _facts(self, trace: Trace) -> dict[str, str]:
        facts = {}
        if self.columns.table.format:
            facts["Format"] = self.columns.table.format.name
        facts["Arrivals"] = f"{len(trace):,}"
        facts["Rate"] = summary.rate(trace.rate, self.column.unit)
        facts["Span"] = self._length(trace.times[-1])
        facts["Clock resolution"] = self._length(self._resolution) if self.tick else "full precision"
        if self.choice.meaning != "gaps":
            facts["First"] = summary.stamp(self.stamps[0], self.column)
            facts["Last"] = summary.stamp(self.stamps[-1], self.column)
        return facts | self.about_sizes | {"Left out": self._left_out()}

    def _left_out(self) -> str:
        table = self.columns.table
        dropped = np.ones(self.columns.lengths[self.choice.times], bool)
        dropped[self.rows] = False
        dropped[self.later_rows] = False
        places = np.append(table.skipped, table.place(np.flatnonzero(dropped)))
        if not len(places):
            return _NOTHING
        return f"{counted(len(places), table.noun)}; the first is {table.quote(int(places.min()))}"
