"""The question of a sizing, as a sentence with boxes in it. An empty box follows the model, in grey."""

import math
import re
from collections.abc import Mapping

import streamlit as st

from engine import ModelError, Queue, decisions
from engine.core import PROBABILITY, TIME, Measure, Statistic, Subject
from engine.decisions import Nouns, Question
from engine.formats import handy_unit, read_quantity, read_share
from engine.queues import percentile, variability
from ui.components import text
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
            growth = _box("Growth in traffic", decisions.GROWTH, _NO_GROWTH)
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
        return decisions.ask(subject, name, targets, read_share("growth", f"{growth.removesuffix('%')}%"))
    except ModelError as error:
        message.error(text.literal(str(error)))
        return None


def _chosen(key: str, options: Mapping[str, object]) -> str:
    """Return the option that was chosen or, if the model does not have it, the first."""
    chosen = draft.get(key)
    return chosen if chosen in options else next(iter(options))


def _box(label: str, key: str, grey: str, first: str = "") -> str:
    """Show a box that holds `first` until it is edited. Return its text, or the `grey` one if it is empty."""
    typed = str(draft.get(key, first))
    width = max(64, 9 * len(typed or grey) + 28)
    st.text_input(label, placeholder=grey, label_visibility="collapsed", width=width, **draft.tie(key, typed))
    return typed.strip() or grey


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
                if part == "also":  # without a limit on the loss, a full buffer would meet any target for the wait
                    typed[part] = _box(label, key, _NO_LIMIT, default if measure.name == "loss" else "")
                else:
                    typed[part] = _box(label, key, default)
            elif piece.strip():
                st.markdown(piece.strip(), width="content")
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

    def read(field: str, typed: str, is_time: bool) -> float:
        if not is_time:
            return read_share(field, typed)
        if (time := read_quantity(field, typed, TIME)).unit and not subject.time_unit:
            raise ModelError(field, "the model has no unit; type a plain number, or choose a unit in the sidebar")
        if subject.time_unit and not time.unit and time.value:
            raise ModelError(field, f"give {typed.strip()[:40]} its unit, such as ms, s or min")
        return float(time.in_unit(subject.time_unit))

    bound = read("target", typed := boxes.get("value", boxes.get("also", "")), measure.dimension is TIME)
    if measure.dimension is PROBABILITY:
        bound /= 100 if bound >= 1 and "%" not in typed else 1  # 99 means 99%, and 1 means 1%
        if not 0 < bound < 1:
            raise ModelError("target", f"{typed.strip()[:40]} must lie between 0% and 100%, and be neither")
        bound = float(f"{1 - bound:.6g}") if decisions.is_told_by_rest(measure) else bound
    at = read("limit", boxes["at"], measure.argument_dimension is TIME) if "at" in boxes else None
    return str(measure if at is None else measure.at(at)), bound
