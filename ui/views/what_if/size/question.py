"""The question of a sizing, as a sentence with boxes in it. An empty box follows the model, in grey."""

import math
import re
from collections.abc import Mapping
from functools import partial

import streamlit as st

from engine import ModelError, Queue, decisions
from engine.core import PROBABILITY, TIME, Dimension, Measure, Statistic, Subject
from engine.decisions import Nouns, Question
from engine.formats import handy_unit, is_bare, percent, quoted, read_number, read_percentage, read_quantity, read_share
from engine.queues import percentile, variability
from ui.components import text, widgets
from ui.state import draft

_USUAL_TAIL, _USUAL_NUMBER = 0.01, 20.0
_USUAL_LOSS = {"capacity": 1e-6, "servers": 0.01}  # by what is sized; for anything else it is a further target
_FURTHER_LOSS = 0.001
# The usual time of a target, in mean service times. A multiplexer's packets are short beside its sources' bursts.
# Where the servers stay as they are, it must allow for a customer's own batch.
_SERVICE_LEVEL_TIME, _SOURCES_TIME, _TIME_FOR_EACH_OF_A_BATCH = 0.1, 100, 10
_ROOM_TO_WAIT = 1.2  # the usual limit of a response time is at least so many times that of the service alone
_DEVIATIONS, _MOST_SCV = 4, 25  # the 99th percentile of other laws is taken to be so far beyond the mean
_ROUND_STEPS = 1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10
_NO_GROWTH, _NO_LIMIT = "0%", "any"
_LEAST_USUAL_PERCENTAGE = 1e-4  # as a share; a smaller one may have been meant as a probability
_POWER_OF_TEN = re.compile("[eE^⁻]")
_BLANKS = {"value": "…", "rest": "…", "at": "…"}


def ask(subject: Subject, nouns: Nouns, usual_measure: str = "") -> Question | None:
    """Show the question. Return it, or None after showing what is wrong with it."""
    questions = _parameters(subject, nouns)
    name = _chosen(decisions.PARAMETER, questions)
    look = draft.tie(decisions.PARAMETER, name, options=questions)
    st.selectbox("Find the", list(questions), format_func=questions.__getitem__, **look)
    measures = {one.name: one for one in _measures(subject, name, usual_measure)}
    first = measures[_chosen(decisions.MEASURE, measures)]
    further = [one for one in subject.offered_measures() if one.needs and one.name != first.name]
    typed = [_sentence("so that", subject, name, first, nouns, "value")]
    for one in (one for one in subject.measures.values() if one.needs):
        if one in further:
            typed.append(_sentence("and", subject, name, one, nouns, "also"))
        else:
            st.empty()
    growth = _NO_GROWTH
    if isinstance(subject, Queue):
        with _row("growth"):
            st.markdown("after the traffic grows by", width="content")
            growth = _box("Growth in traffic", decisions.GROWTH, _NO_GROWTH, is_percentage=True)
    with st.popover("Another kind of target", type="tertiary"):
        titles = {
            key: decisions.template(one, nouns).format(**_BLANKS, at_most="at most ") for key, one in measures.items()
        }
        look = draft.tie(decisions.MEASURE, first.name, options=list(titles.items()))
        st.radio("So that", list(measures), format_func=titles.__getitem__, **look)
    message = st.empty()
    try:
        pairs = zip([first, *further], typed, strict=True)
        targets = [_target(subject, one, boxes) for one, boxes in pairs if one is first or boxes["also"] != _NO_LIMIT]
        return decisions.ask(subject, name, targets, read_percentage("growth", growth))
    except ModelError as error:
        message.error(text.literal(str(error)))
        return None


def _chosen(key: str, options: Mapping[str, object]) -> str:
    """Return the option that was chosen or, if the model does not have it, the first."""
    chosen = draft.get(key)
    return chosen if chosen in options else next(iter(options))


def _box(label: str, key: str, grey: str, first: str = "", *, is_percentage: bool = False) -> str:
    """Show a box that holds `first` until it is edited. Return its text, or the `grey` one if it is empty."""
    typed = str(draft.get(key, first))
    width = max(64, 9 * len(typed or grey) + 28)
    look = draft.tie(key, typed, partial(_put_percentage if is_percentage else draft.put, key))
    st.text_input(label, placeholder=grey, label_visibility="collapsed", width=width, **look)
    return typed.strip() or grey


def _put_percentage(key: str, typed: str) -> None:
    """Give a bare number its % sign. So a target without one is from a link, and keeps the meaning it had there."""
    draft.put(key, f"{typed.strip()}%" if is_bare(typed) else typed)


def _probability(typed: str) -> float:
    """Read a target that is a probability. A link may have 0.99 or 99 for 99%."""
    value = read_share("target", typed)
    return value / 100 if is_bare(typed) and value >= 1 else value


def _reading(typed: str) -> str:
    """Say how a probability was read if that could surprise: when it is a link's, or a percentage such as 1e-9%."""
    try:
        value = _probability(typed)
    except ModelError:
        return ""
    if not 0 < value < 1:
        return ""
    if is_bare(typed):
        return f"The link's {typed} is read as {percent(value, 6)}. A bare number that you type is a percentage."
    number = typed.removesuffix("%")
    if not (is_bare(number) and (value < _LEAST_USUAL_PERCENTAGE or _POWER_OF_TEN.search(number))):
        return ""
    meant = read_number("target", number)
    way = f" For a probability of {number}, type {percent(meant, 6)}." if meant < 1 else ""
    return f"{typed} is 1 in {text.number(1 / value, 6)}.{way}"


def _parameters(subject: Subject, nouns: Nouns) -> dict[str, str]:
    """Return what can be sized, with the most usual first: servers, sources, a buffer, or a single server's load."""
    sizable = {name: one for name, one in subject.parameters().items() if one.field.question}
    counts = [name for name, one in sizable.items() if one.whole and one.field.lowers == "nothing"]
    several = isinstance(subject, Queue) and subject.servers > 1
    has_buffer = not isinstance(subject, Queue) or subject.capacity
    usual = (
        ["servers"] if several else counts or ["capacity" if has_buffer else "servers" if subject.time_unit else "load"]
    )
    titles = {name: one.field.question.lower().replace("server", nouns.server) for name, one in sizable.items()}
    titles |= {name: f"{titles[name]} ({sizable[name].owner.lower()})" for name in counts if len(counts) > 1}
    return dict(sorted(titles.items(), key=lambda item: item[0] not in usual))


def _measures(subject: Subject, name: str, usual: str) -> list[Measure]:
    """Return the measures that can be the target when this parameter is sized, with the most usual first."""
    if subject.parameter(name).field.lowers == "loss" or (
        isinstance(subject, Queue) and subject.capacity == subject.servers
    ):
        return [one for one in subject.measures.values() if one.quantity == "loss"]
    measures = [one for one in subject.offered_measures() if one.statistic is not Statistic.PERCENTILE]
    measures = [one for one in measures if not one.larger_is_better or one.dimension is PROBABILITY]
    impatient = any(one.needs == "patience" for one in measures)  # a wait then says little, since it may end unserved
    usual = usual or ("service_level" if impatient else "wait_tail")
    return sorted(measures, key=lambda one: (one.name != usual, one.statistic is not Statistic.TAIL))


def _row(name: str) -> st.delta_generator.DeltaGenerator:
    return st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key=f"sentence-{name}")


def _sentence(lead: str, subject: Subject, name: str, measure: Measure, nouns: Nouns, role: str) -> dict[str, str]:
    """Show a target as a sentence, and return the text of its boxes. `role` is "value" for the first, or "also"."""
    sentence, typed = f"{lead} {decisions.template(measure, nouns)}".replace("{at_most}", "at most "), {}
    with _row(f"{role}-{measure.name}"):
        for index, piece in enumerate(re.split(r"\{(\w+)\}", sentence)):
            if index % 2:
                part = "at" if piece == "at" else role
                default = decisions.written(measure, part, _usual(subject, name, measure, part), subject.time_unit)
                label = f"{measure.label.format(measure.symbol)}: {'limit' if part == 'at' else 'target'}"
                key = decisions.key(measure, part)
                is_percentage = part != "at" and measure.dimension is PROBABILITY
                if is_percentage and is_bare(default):  # it must mean the same when it is typed
                    default = percent(_probability(default))
                if part == "also":  # without a limit on the loss, a full buffer would meet any target for the wait
                    first = default if measure.name == "loss" else ""
                    typed[part] = _box(label, key, _NO_LIMIT, first, is_percentage=is_percentage)
                else:
                    typed[part] = _box(label, key, default, is_percentage=is_percentage)
            elif piece.strip():
                st.markdown(piece.strip(), width="content")
        reading = _reading(typed[role]) if measure.dimension is PROBABILITY else ""
        if reading:
            st.markdown(f":small[{text.literal(reading)}]", width="content")
    return typed


def _usual(subject: Subject, name: str, measure: Measure, part: str) -> float:
    """Return the default of a box, which for a time is a round multiple of the mean service time."""
    if (measure.argument_dimension if part == "at" else measure.dimension) is TIME:
        if isinstance(subject, Queue) and measure.quantity == "sojourn":
            return _usual_response_time(subject, measure)
        speed, is_sources = subject.parameter("speed").value or 1, name.endswith(("sources", "count"))
        time = (_SERVICE_LEVEL_TIME if measure.larger_is_better else _SOURCES_TIME if is_sources else 1) / speed
        if isinstance(subject, Queue) and subject.servers == 1 and name != "servers" and not is_sources:
            time = _TIME_FOR_EACH_OF_A_BATCH * subject.arrivals.batch_sizes[-1] / speed
        factor = handy_unit(time, subject.time_unit)[0]
        power = 10 ** math.floor(math.log10(time * factor))
        return (
            min((step * power for step in (1, 2, 5, 10)), key=lambda round: abs(math.log(round / time / factor)))
            / factor
        )
    if part == "at" or measure.dimension is not PROBABILITY:
        usual = measure.example if part == "at" else _USUAL_NUMBER
        capacity = getattr(subject.parameters().get("capacity"), "value", None)
        if capacity and capacity <= usual:  # such a target is always met
            return capacity // 2 or capacity / 2
        return usual
    if measure.quantity == "loss":
        return _USUAL_LOSS.get(name, _FURTHER_LOSS)
    return measure.usual_target or _USUAL_TAIL


def _usual_response_time(queue: Queue, measure: Measure) -> float:
    """Return a round time that leaves some room for waiting beyond the service time itself."""
    service = queue.scaled_service
    alone = service.mean
    if measure.statistic is not Statistic.MEAN:
        by_moments = alone * (1 + _DEVIATIONS * math.sqrt(min(variability(service), _MOST_SCV)))
        alone = percentile(service, 100 * (1 - _USUAL_TAIL)) if service.shape_range else by_moments
    factor = handy_unit(alone, queue.time_unit)[0]
    least = _ROOM_TO_WAIT * alone * factor
    power = 10 ** math.floor(math.log10(least))
    return next(step * power for step in _ROUND_STEPS if step * power >= least) / factor


def _target(subject: Subject, measure: Measure, boxes: dict[str, str]) -> tuple[str, float]:
    """Return a target as `size` takes it."""
    typed = boxes.get("value", boxes.get("also", ""))
    if measure.dimension is PROBABILITY:
        bound = _probability(typed)
        if not 0 < bound < 1:
            raise ModelError("target", f"{quoted(typed)} must lie between 0% and 100%, and be neither")
        bound = float(f"{1 - bound:.6g}") if decisions.is_told_by_rest(measure) else bound
    else:
        bound = _amount("target", typed, measure.dimension, subject.time_unit)
    if "at" not in boxes:
        return str(measure), bound
    return str(measure.at(_amount("limit", boxes["at"], measure.argument_dimension, subject.time_unit))), bound


def _amount(field: str, typed: str, dimension: Dimension, unit: str | None) -> float:
    """Read a number, or a time in the model's unit. The sentence names no unit, so a time must have its own."""
    if dimension is not TIME:
        return read_share(field, typed)
    time = read_quantity(field, typed, TIME)
    if unit and not time.unit and time.value:
        raise ModelError(field, f"give {quoted(typed)} its unit, such as ms, s or min")
    return widgets.time_in(field, typed, unit)
