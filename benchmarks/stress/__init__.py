"""Checks seeded models of every kind against independent methods, then solves draws of Model 2."""

import signal
import time
import warnings
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from enum import IntEnum
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np

import engine
from engine.core.arrays import Array
from engine.core.threads import one_blas_thread

from . import batches, chains, draws, interrupted, priorities, renewal, resting, servers, transients
from .questions import SHARP, NotedError, Question, of_solution, questions

_PROMISED = 1e-6  # an answer within this relative error is right
_CLOSE = 1e-8  # those within this are counted too
_SECONDS = 15.0  # the processor time that one model may take, with its reference
_PROGRESS = 500  # the running totals are printed after so many models
_METHODS: dict[str, Any] = {  # for the kinds that have their own: the reference, the engine's answer and the questions
    "priorities": (priorities.Truth, engine.solve, priorities.questions),
    "transient": (transients.Truth, transients.solve, transients.questions),
    "resting": (resting.solve, engine.solve, of_solution),
    "batches": (batches.solve, engine.solve, of_solution),
    "renewal": (renewal.solve, engine.solve, of_solution),
    "interrupted": (interrupted.solve, engine.solve, of_solution),
}


class Outcome(IntEnum):
    """What became of an answer, from the best to the worst. A model has the worst outcome of its answers."""

    RIGHT = 0
    WARNED = 1
    OUT_OF_TIME = 2
    REFUSED = 3
    SILENTLY_WRONG = 4

    def __str__(self) -> str:
        return self.name.lower().replace("_", " ")


class Answer(NamedTuple):
    """The result of one question. `underestimated` is true if an error exceeded the engine's own estimate of it."""

    kind: str
    outcome: Outcome
    question: str
    detail: str = ""
    error: float = np.nan
    underestimated: bool = False


class Verdict(NamedTuple):
    """The answers for one model. There are none if it has no reference."""

    kind: str
    answers: list[Answer]
    seconds: float

    @property
    def overall(self) -> Answer:
        """The worst outcome and the largest error of all the answers."""
        _, outcomes, _, _, errors, underestimated = zip(*self.answers, strict=True)
        return Answer(self.kind, max(outcomes), "", "", float(np.max(errors)), any(underestimated))


class _OutOfTime(BaseException):
    """A model has used up its time. No handler in the engine catches this."""


def run(models: int, first_seed: int, kinds: list[str]) -> None:
    """Print every answer that is not right, and count the outcomes. With `kinds`, only such models are drawn."""
    by_model: dict[str, Counter[str]] = defaultdict(Counter)
    by_answer: dict[str, Counter[str]] = defaultdict(Counter)
    seeds = (seed for seed in count(first_seed) if not kinds or _kind_of(seed) in kinds)
    judged, skipped, seconds = 0, 0, 0.0
    with ProcessPoolExecutor() as pool:
        while judged < models:
            batch = list(islice(seeds, models - judged))
            for seed, verdict in zip(batch, pool.map(_judge_in_time, batch, chunksize=5), strict=True):
                seconds += verdict.seconds
                if not verdict.answers:
                    skipped += 1
                    continue
                judged += 1
                _tally(by_model, verdict.overall)
                for answer in verdict.answers:
                    _tally(by_answer, answer)
                    if answer.outcome is not Outcome.RIGHT:
                        print(
                            f"seed {seed} ({verdict.kind}), {answer.outcome}:",
                            answer.question,
                            answer.detail,
                            flush=True,
                        )
                if judged % _PROGRESS == 0 or judged == models:
                    print(
                        f"\n{judged:,} models, up to seed {seed:,}, at {seconds / judged:.3f} s of processor time each."
                    )
                    print(f"Another {skipped:,} draws had no reference.")
                    print(_table("models", by_model), _table("answers", by_answer), sep="\n", flush=True)
        solved = sum(pool.map(_solves_model2, range(models // 10), chunksize=10))
    print(f"Of {models // 10:,} draws of Model 2, {solved:,} solved without a warning.")


def _kind_of(seed: int) -> str:
    try:
        return draws.draw(seed)[0]
    except engine.ModelError:
        return ""


def _tally(table: dict[str, Counter[str]], answer: Answer) -> None:
    marks = {str(answer.outcome): 1, "within 1e-8": answer.error <= _CLOSE, "low estimate": answer.underestimated}
    for kind in (answer.kind, "all"):
        table[kind].update({mark: int(times) for mark, times in marks.items()})


def _table(title: str, table: dict[str, Counter[str]]) -> str:
    columns = [*map(str, Outcome), "within 1e-8", "low estimate"]
    lines = [f"{title:15}" + "".join(f"{column:>15}" for column in columns)]
    for kind in sorted(table, key=lambda kind: (kind == "all", kind)):
        lines.append(f"  {kind:13}" + "".join(f"{table[kind][column]:15,}" for column in columns))
    return "\n".join(lines)


def _judge_in_time(seed: int) -> Verdict:
    def stop(*_: object) -> None:
        raise _OutOfTime

    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, _SECONDS)
    try:
        return judge(seed)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


@one_blas_thread()
def judge(seed: int) -> Verdict:
    """Compare the engine with a reference on the model with this seed."""
    start, answers, kind = time.process_time(), [], ""
    doing = "references", "the reference"
    try:
        with warnings.catch_warnings(action="ignore"):
            try:
                kind, model = draws.draw(seed)
                reference, solve, asked = _METHODS.get(kind, (servers.solve, engine.solve, questions))
                truth = reference(interrupted.in_stages(model))
            except (chains.OutOfReachError, engine.ModelError, np.linalg.LinAlgError):
                return Verdict(kind, [], time.process_time() - start)
            doing = "solutions", "solve"
            solution = solve(model)
            failed = not (solution.exact and all(check.passed for check in solution.checks.values()))  # both warn
            for question in asked(model, solution, truth, np.random.default_rng([seed, 1])):
                doing = question.kind, question.text
                answers += grade(question, failed_check=failed and question.kind not in ("sweeps", "sizing"))
                doing = "references", f"the reference after {question.text}"
    except _OutOfTime:
        answers.append(Answer(doing[0], Outcome.OUT_OF_TIME, doing[1]))
    except Exception as error:  # one model must not end the run
        answers.append(Answer(doing[0], Outcome.REFUSED, doing[1], repr(error)))
    return Verdict(kind, answers, time.process_time() - start)


def grade(question: Question, *, failed_check: bool = False) -> list[Answer]:
    """Put a question to the engine. Return its answer, or nothing if the reference is nowhere sharp enough."""
    truth, own = (np.reshape(side, (len(question.points), -1)) for side in question.truth)
    sharp = own <= SHARP * truth
    if not (rows := sharp.any(axis=1)).any():
        return []
    x, truth, own, sharp = question.points[rows], truth[rows], own[rows], sharp[rows]
    try:
        value, warned = _ask(question, x)
    except (engine.SolverError, engine.ModelError, NotedError) as refusal:
        return [Answer(question.kind, Outcome.REFUSED, question.text, repr(refusal))]
    miss = np.where(sharp, np.nan_to_num(abs(value - truth), nan=np.inf), 0)
    errors = np.divide(miss, truth, out=np.where(miss > 0, np.inf, 0), where=truth > 0)
    wrong = np.flatnonzero(errors.max(axis=1) > _PROMISED)
    # A warning about one point does not excuse another, so each wrong point is asked for alone.
    silent = [] if failed_check else [i for i in wrong if not warned or (len(x) > 1 and not _ask(question, x[[i]])[1])]
    outcome = Outcome.SILENTLY_WRONG if silent else Outcome.WARNED if len(wrong) else Outcome.RIGHT
    row = max(silent or range(len(x)), key=lambda i: errors[i].max())
    at = row, errors[row].argmax()
    text = f"at {x[row]:.17g}, entry {at[1]}, is {value[at]:.10g} for {truth[at]:.10g} ({errors[at]:.1e})"
    if question.kind == "by phase":
        text += f", where all phases have {truth[row].sum():.1e}"
    low = question.estimate is not None and (miss > np.reshape(question.estimate(x), (-1, 1)) + own).any()
    return [Answer(question.kind, outcome, question.text, text, float(errors.max()), bool(low))]


def _ask(question: Question, x: Array) -> tuple[Any, bool]:
    """Return the engine's answers, with a row for each point, and whether they came with a warning or a note."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        value, noted = question.ask(x)
    warned = any(issubclass(warning.category, engine.AccuracyWarning) for warning in caught)
    return np.reshape(value, (len(x), -1)), noted or warned


def _solves_model2(seed: int) -> bool:
    return not engine.solve(engine.Queue(engine.RandomSwitching(10, seed), engine.Deterministic(), 0.5)).warnings
