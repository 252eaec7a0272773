"""Menus in groups: the textbook's entries first, then the applications, and then the papers'."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import streamlit as st

from ui.state import draft

_HEADINGS = "── The textbook ──", "── Applications ──", "── The papers ──"


class Groups(NamedTuple):
    """The entries of the first and the last group. Any other is an application."""

    textbook: tuple[str, ...]
    papers: tuple[str, ...]


EXAMPLES = Groups(
    textbook=(
        *("mm1", "md1", "finite-buffer", "mmpp2", "heavy-tail"),
        *("machine-repair", "engset", "balking", "unequal-servers", "breakdowns", "retrials", "tandem"),
        *("random-walk", "qbd", "on-off-fluid"),
    ),
    papers=(
        *("model1", "model1-heavy", "model1-large", "model2", "ring", "ring15", "birth-death", "birth-death20"),
        *("birth-death50", "burst-cycle", "semi-markov", "service-map", "three-sources"),
        *("mg1-origin", "mg1-defective", "mg1-periodic", "pipes-and-taps", "random-fluid", "noisy-fluid"),
    ),
)
ARRIVALS = Groups(
    textbook=("poisson", "batch_poisson", "erlang", "hyperexponential", "phase_type", "renewal", "mmpp", "bmap"),
    papers=("cyclic_leaves", "random_switching", "ring", "birth_death_batches", "burst_cycle"),
)


def menu(
    label: str,
    titles: Mapping[str, str],
    groups: Groups,
    key: str,
    chosen: str | None,
    on_edit: Callable[[Any], None],
    **look: Any,
) -> None:
    """Show a menu of titles by their names. Streamlit has no headings, so they are entries that change nothing."""

    def choose(name: str | None) -> None:
        if name not in _HEADINGS:
            on_edit(name)

    def title(name: str) -> str:
        return titles.get(name, name)

    entries = _with_headings(titles, groups)
    st.selectbox(label, entries, format_func=title, **look, **draft.tie(key, chosen, choose))


def _with_headings(names: Collection[str], groups: Groups) -> list[str]:
    textbook = [name for name in groups.textbook if name in names]
    papers = [name for name in groups.papers if name in names]
    applications = [name for name in names if name not in (*textbook, *papers)]
    if not (textbook or papers):
        return applications
    entries: list[str] = []
    for heading, group in zip(_HEADINGS, (textbook, applications, papers), strict=True):
        if group:
            entries += [heading, *group]
    return entries
