"""Suggestions: where a page does not apply to the current queue, it offers the nearest queue to which it does."""

from collections.abc import Callable

import streamlit as st

from engine import ErlangRenewal, HyperexponentialRenewal, Queue
from engine.laboratory import MOST_ZEROS, with_independent_service, with_zeros
from engine.queues import Arrivals, gap_law, variability, why_no_zeros, zero_count
from ui.state import session

_MOST_STAGES = 20  # of the Erlang gaps that stand in for more regular ones; more would be slow to follow
_MOST_SCV = 100  # of the hyperexponential gaps that stand in for more variable ones


def queue_with_zeros(model: Queue) -> None:
    """Suggest the nearest queue whose zeros the pages can show."""
    if not model.arrivals.is_markovian:
        markovian_arrivals(model, "Zeros solve a queue only if its gaps are of phase type.")
        return
    target = with_zeros(model)
    changes = []
    if target.service != model.service:
        changes.append("independent service")
    if target.batch_service and target.batch_service != model.batch_service:
        changes.append(f"batches of up to {target.batch_service.most}")
    if model.servers > target.servers:
        changes.append("one fast server")
    if model.capacity:
        changes.append("an infinite buffer")
    if model.patience:
        changes.append("unlimited patience")
    if target.rho != model.rho:
        changes.append(f"load {target.rho:g}")
    why = why_no_zeros(model) or f"This queue has {zero_count(model):,} zeros, and the limit here is {MOST_ZEROS}."
    _suggest(why, f"Use {' and '.join(changes)}", target)


def independent_service(model: Queue, why: str) -> None:
    """Suggest independent service times that vary as much, for the reason `why`."""
    target = with_independent_service(model)
    _suggest(why, f"Use independent {target.service.title.lower()} service", target)


def markovian_arrivals(model: Queue, why: str) -> None:
    """Suggest gaps of phase type that have the same mean and vary about as much, for the reason `why`."""
    gaps = gap_law(model.arrivals)
    assert gaps
    scv = min(variability(gaps), _MOST_SCV)
    rate = model.arrivals.arrival_rate
    arrivals: Arrivals
    if scv > 1:
        arrivals = HyperexponentialRenewal(rate, scv)
        label = "Use hyperexponential gaps"
    else:
        arrivals = ErlangRenewal(rate, round(1 / max(scv, 1 / _MOST_STAGES)))
        label = "Use Erlang gaps"
    _suggest(why, label, model.replace(arrivals=arrivals, name=""))


def plain_server(model: Queue, why: str) -> None:
    """Suggest a server that neither rests nor takes batches, at the same load, for the reason `why`."""
    changes = {"threshold": 1, "vacation": None, "setup": None, "batch_service": None, "name": ""}
    target = model.replace(**changes, load=model.rho) if model.batch_service else model.replace(**changes)
    _suggest(why, "Use a plain server", target)


def _suggest(why: str, label: str, target: Queue) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f":material/info: {why}", width="stretch")
        st.button(label, on_click=session.adopt, args=(target,), type="primary")


def solve(label: str, adopt: Callable[[], None], *, disabled: bool = False) -> None:
    """Show a button that leads to the Queue page. `adopt` must make a queue current, and go there."""
    icon = ":material/arrow_forward:"
    st.button(label, type="primary", icon=icon, on_click=adopt, disabled=disabled)
