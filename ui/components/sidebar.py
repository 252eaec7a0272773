"""The sidebar, where the current queue is chosen, or on their own pages the current model of another kind."""

import streamlit as st

from engine import BMAP, Queue, Rules
from engine.core import RATE, TIME, UNIT_NAMES, counted
from engine.gallery import EXAMPLES
from engine.queues import variability
from ui.state import session

from . import groups, layout, sharing, text, widgets
from .editors import rules


def queue(*, with_arrivals: bool) -> None:
    """Show the sidebar of a queue. The Arrivals page has the editor of the arrivals in its body instead."""
    _examples("model", "Your own queue")
    model = session.current()
    editor = session.QUEUE
    # A container keeps what follows it in place, and so keeps it open, while its own contents change.
    with st.container(key="speed"):
        editor.show_speed(model, valid=_is_valid())
        _complain("model", "queue")
        layout.offer_servers("sidebar")
    with st.container():
        if with_arrivals:
            arrivals(full=False)
    with st.container(key="service-law"):
        editor.service.show_with_percentile(model)
        derived = "" if editor.slider_sets_only_the_load() else ", from the percentile"
        _complain("model", "service")
        if _is_valid():
            layout.caption("service", service_summary(model) + derived)
    with st.expander("Patience, unit and network link", expanded=bool(editor.patience.tag)):
        editor.show_patience()
        _complain("model", "patience")
        editor.show_unit_and_link()
    with st.expander("Vacations, setup and batches", expanded=model.rests or model.batch_service is not None):
        editor.show_rests_and_batches()
        _complain("model", "rests")
    sharing.files("model", "queue")


def service_summary(model: Queue) -> str:
    """Describe the service times as the load has scaled them."""
    law = model.scaled_service
    mean = text.quantity(law.mean, TIME, model.time_unit)
    scv = text.number(variability(law))
    extra = model.scaled_batches.time_per_customer
    per_customer = f", plus {text.quantity(extra, TIME, model.time_unit)} a customer" if extra else ""
    return f"Scaled to mean {mean}{per_customer}; SCV {scv}"


def priority() -> None:
    """Show the sidebar of a priority queue."""
    _examples("priority", "Your own classes")
    with st.container(key="speed"):
        session.PRIORITY.show_server(st.session_state.priority)
        _complain("priority", "classes")
    with st.container():
        model = st.session_state.priority
        current_queue = session.current()
        is_valid = "classes" not in session.problems("priority")
        session.PRIORITY.show_classes(model, current_queue, valid=is_valid)
    sharing.files("priority", "priority queue")


def chain(*, with_text: bool = True) -> None:
    """Show the sidebar of a chain. The Chains page has the text of rules in its body instead."""
    _examples("chain", "Your own chain")
    editor = session.CHAIN
    model = st.session_state.chain
    has_rules = editor.kind == Rules.tag
    with st.container():
        if with_text or not has_rules:
            _complain("chain", "blocks")
    with st.container():
        editor.show()
        if has_rules and isinstance(model, Rules):
            editor.rules.show_sliders(model, valid="blocks" not in session.problems("chain"))
        if has_rules and with_text:
            editor.rules.show_text()
    sharing.files("chain", "chain")
    if has_rules:
        rules.show_language()


def fluid() -> None:
    """Show the sidebar of a fluid queue."""
    _examples("fluid", "Your own fluid queue")
    session.FLUID.show_sliders()
    with st.container():
        session.FLUID.show_builder()
        _complain("fluid", "flow")
        if not session.problems("fluid"):
            rates = st.session_state.fluid.rates
            span = f"net rates from {text.number(rates.min())} to {text.number(rates.max())}"
            st.caption(f"{counted(len(rates), 'phase')}, with {span}")
    session.FLUID.show_exact()
    sharing.files("fluid", "fluid")


def _examples(slot: str, placeholder: str) -> None:
    titles = {name: entry.model.name for name, entry in EXAMPLES.items() if session.slot_of(entry.model) == slot}
    groups.menu(
        "Start from an example",
        titles,
        groups.EXAMPLES,
        key=f"{slot}.example",
        chosen=session.example_name(slot),
        on_edit=session.adopt_example,
        index=None,
        placeholder=placeholder,
    )


def arrivals(*, full: bool) -> None:
    """Show the editor of the arrivals, and a line that describes them."""
    session.QUEUE.arrivals.show(widgets.bold("Arrivals"), full=full)
    own = session.current().arrivals
    largest_batch = own.batch_sizes[-1]
    batches = f"batches up to {largest_batch:,}" if largest_batch > 1 else "single arrivals"
    unit = session.current().time_unit
    plain = f". Plain numbers are in {UNIT_NAMES[unit]}s." if unit else ""
    rate = text.quantity(own.arrival_rate, RATE, unit)
    _complain("model", "arrivals")
    if _is_valid():
        memory = counted(own.phases, "phase") if own.is_markovian else "Independent gaps"
        st.caption(f"{memory}, {batches}, rate λ = {rate}{plain}")
    if own.tag != BMAP.tag and own.is_markovian:
        st.button(
            "Edit as matrices",
            icon=":material/grid_on:",
            type="tertiary",
            help="Puts these arrivals in the Batch MAP boxes, in place of what they hold.",
            on_click=session.open_as_matrices,
            disabled="arrivals" in session.problems(),
        )


def _is_valid() -> bool:
    """Return whether the current queue is the one that the boxes describe."""
    return session.problems().keys() <= {"file", "opening"}


def _complain(slot: str, section: str) -> None:
    error = session.problems(slot).get(section)
    if error:
        st.error(text.literal(str(error)))
