"""The question of a sizing, as a sentence with boxes in it. An empty box follows the model, in grey."""

import re
from collections.abc import Mapping
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine import ModelError, Queue, decisions
from engine.core import PROBABILITY, TIME, Dimension, Measure, Parameter, Statistic, Subject
from engine.decisions import Nouns, Question
from engine.formats import is_bare, percent, quoted, read_number, read_percentage, read_quantity, read_share
from ui.components import text, widgets
from ui.state import draft

from . import defaults

_NO_GROWTH = "0%"
_NO_LIMIT = "any"
_LEAST_USUAL_PERCENTAGE = 1e-4  # as a share; a smaller one may have been meant as a probability
_POWER_OF_TEN = re.compile("[eE^⁻]")
_BLANKS = {"value": "…", "rest": "…", "at": "…"}


def ask(subject: Subject, nouns: Nouns, usual_measure: str = "") -> Question | None:
    """Show the question. Return it, or None after showing what is wrong with it."""
    questions = _parameters(subject, nouns)
    name = _chosen(decisions.PARAMETER, questions)
    look = draft.tie(decisions.PARAMETER, name, options=questions)
    st.selectbox("Find the", list(questions), format_func=questions.__getitem__, **look)
    measures = {measure.name: measure for measure in _measures(subject, name, usual_measure)}
    first = measures[_chosen(decisions.MEASURE, measures)]
    unserved = [measure for measure in subject.offered_measures() if measure.is_share_unserved]
    further = [measure for measure in unserved if measure.name != first.name]
    typed = [_sentence("so that", subject, name, first, nouns, "value")]
    for measure in subject.measures.values():
        if measure in further:
            typed.append(_sentence("and", subject, name, measure, nouns, "also"))
        elif measure.is_share_unserved:
            st.empty()
    growth = _NO_GROWTH
    if isinstance(subject, Queue):
        with _row("growth"):
            st.markdown("after the traffic grows by", width="content")
            growth = _box("Growth in traffic", decisions.GROWTH, _NO_GROWTH, is_percentage=True)
    with st.popover("Another kind of target", type="tertiary"):
        titles = {key: _with_blanks(measure, nouns) for key, measure in measures.items()}
        look = draft.tie(decisions.MEASURE, first.name, options=list(titles.items()))
        st.radio("So that", list(measures), format_func=titles.__getitem__, **look)
    message = st.empty()
    try:
        targets = []
        for measure, boxes in zip([first, *further], typed, strict=True):
            if measure is first or boxes["also"] != _NO_LIMIT:
                targets.append(_target(subject, measure, boxes))
        return decisions.ask(subject, name, targets, read_percentage("growth", growth))
    except ModelError as error:
        message.error(text.literal(str(error)))
        return None


def _with_blanks(measure: Measure, nouns: Nouns) -> str:
    """Return the sentence of a target, with dots in place of its boxes."""
    return decisions.template(measure, nouns).format(**_BLANKS, at_most="at most ")


def _chosen(key: str, options: Mapping[str, object]) -> str:
    """Return the option that was chosen or, if the model does not have it, the first."""
    chosen = draft.get(key)
    return chosen if chosen in options else next(iter(options))


def _box(label: str, key: str, grey: str, first: str = "", *, is_percentage: bool = False) -> str:
    """Show a box that holds `first` until it is edited. Return its text, or the `grey` one if it is empty."""
    typed = str(draft.get(key, first))
    width = max(64, 9 * len(typed or grey) + 28)
    put = _put_percentage if is_percentage else draft.put
    look = draft.tie(key, typed, partial(put, key))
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
    looks_like_probability = value < _LEAST_USUAL_PERCENTAGE or _POWER_OF_TEN.search(number)
    if not (is_bare(number) and looks_like_probability):
        return ""
    meant = read_number("target", number)
    way = f" For a probability of {number}, type {percent(meant, 6)}." if meant < 1 else ""
    return f"{typed} is 1 in {text.number(1 / value, 6)}.{way}"


def _parameters(subject: Subject, nouns: Nouns) -> dict[str, str]:
    """Return what can be sized, with the most usual first: servers, sources, a buffer, or a single server's load."""
    sizable = {name: parameter for name, parameter in subject.parameters().items() if parameter.field.question}
    counts = [name for name, parameter in sizable.items() if _counts_sources(name, parameter)]
    titles = {}
    for name, parameter in sizable.items():
        titles[name] = parameter.field.question.lower().replace("server", nouns.server)
        if name in counts and len(counts) > 1:
            titles[name] += f" ({parameter.owner.lower()})"
    usual = _usual_parameters(subject, counts)
    usual_first = sorted(titles, key=lambda name: name not in usual)
    return {name: titles[name] for name in usual_first}


def _usual_parameters(subject: Subject, counts: list[str]) -> list[str]:
    """Return what is most often sized in such a model. `counts` names its numbers of sources."""
    if isinstance(subject, Queue) and subject.servers > 1:
        return ["servers"]
    if counts:
        return counts
    if isinstance(subject, Queue) and subject.batch_service:
        return ["batch_service.most"]
    if isinstance(subject, Queue) and subject.rests:
        return ["threshold"] if subject.threshold > 1 else ["traffic"]
    if not isinstance(subject, Queue) or subject.capacity:
        return ["capacity"]
    return ["servers"] if subject.time_unit else ["load"]


def _measures(subject: Subject, name: str, usual: str) -> list[Measure]:
    """Return the measures that can be the target when this parameter is sized, with the most usual first."""
    sizes_buffer = subject.parameter(name).field.lowers == "loss"
    nobody_waits = isinstance(subject, Queue) and subject.is_loss_system
    if sizes_buffer or nobody_waits:
        return [measure for measure in subject.measures.values() if measure.quantity == "loss"]
    measures = [measure for measure in subject.offered_measures() if _can_be_target(measure)]
    if not usual:
        # With impatient customers a wait says little, since it may end without service.
        is_impatient = any(measure.needs == "patience" for measure in measures)
        usual = "service_level" if is_impatient else "wait_tail"
    return sorted(measures, key=lambda measure: (measure.name != usual, measure.statistic is not Statistic.TAIL))


def _can_be_target(measure: Measure) -> bool:
    if measure.statistic is Statistic.PERCENTILE:  # a target for the tail says the same
        return False
    if measure.name == "start_rate":  # it moves against the waits, so it is priced instead
        return False
    return not measure.larger_is_better or measure.dimension is PROBABILITY


def _row(name: str) -> DeltaGenerator:
    return st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key=f"sentence-{name}")


def _sentence(lead: str, subject: Subject, name: str, measure: Measure, nouns: Nouns, role: str) -> dict[str, str]:
    """Show a target as a sentence, and return the text of its boxes. `role` is "value" for the first, or "also"."""
    sentence = f"{lead} {decisions.template(measure, nouns)}".replace("{at_most}", "at most ")
    typed = {}
    with _row(f"{role}-{measure.name}"):
        for index, piece in enumerate(re.split(r"\{(\w+)\}", sentence)):
            is_box = index % 2 == 1
            if is_box:
                part = "at" if piece == "at" else role
                typed[part] = _target_box(subject, name, measure, part)
            elif piece.strip():
                st.markdown(piece.strip(), width="content")
        reading = _reading(typed[role]) if measure.dimension is PROBABILITY else ""
        if reading:
            st.markdown(f":small[{text.literal(reading)}]", width="content")
    return typed


def _target_box(subject: Subject, name: str, measure: Measure, part: str) -> str:
    """Show one box of a target's sentence, and return its text. `part` is "at", "value" or "also"."""
    usual = defaults.usual(subject, name, measure, part)
    default = decisions.written(measure, part, usual, subject.time_unit)
    noun = "limit" if part == "at" else "target"
    label = f"{measure.label.format(measure.symbol)}: {noun}"
    key = decisions.key(measure, part)
    is_percentage = part != "at" and measure.dimension is PROBABILITY
    if is_percentage and is_bare(default):  # it must mean the same when it is typed
        default = percent(_probability(default))
    if part != "also":
        return _box(label, key, default, is_percentage=is_percentage)
    # Without a limit on the loss, a full buffer would meet any target for the wait.
    first = default if measure.name == "loss" else ""
    return _box(label, key, _NO_LIMIT, first, is_percentage=is_percentage)


def _target(subject: Subject, measure: Measure, boxes: dict[str, str]) -> tuple[str, float]:
    """Return a target as `size` takes it."""
    typed = boxes.get("value", boxes.get("also", ""))
    if measure.dimension is PROBABILITY:
        bound = _probability(typed)
        if not 0 < bound < 1:
            raise ModelError("target", f"{quoted(typed)} must lie between 0% and 100%, and be neither")
        if decisions.is_told_by_rest(measure):
            bound = text.significant(1 - bound, 6)
    else:
        bound = _amount("target", typed, measure.dimension, subject.time_unit)
    if "at" not in boxes:
        return str(measure), bound
    limit = _amount("limit", boxes["at"], measure.argument_dimension, subject.time_unit)
    return str(measure.at(limit)), bound


def _amount(field: str, typed: str, dimension: Dimension, unit: str | None) -> float:
    """Read a number, or a time in the model's unit. The sentence names no unit, so a time must have its own."""
    if dimension is not TIME:
        return read_share(field, typed)
    time = read_quantity(field, typed, TIME)
    if unit and not time.unit and time.value:
        raise ModelError(field, f"give {quoted(typed)} its unit, such as ms, s or min")
    return widgets.time_in(field, typed, unit)


def _counts_sources(name: str, parameter: Parameter) -> bool:
    return parameter.whole and parameter.field.lowers == "nothing" and name != "threshold"
