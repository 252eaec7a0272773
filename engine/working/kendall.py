"""A queue's name in Kendall's notation."""

from typing import NamedTuple

import numpy as np

from ..arrivals.base import Arrivals
from ..core import counted
from ..queues.model import Queue
from ..service.base import Service
from .recognition import erlang_stages, gaps_of, has_poisson_batches, is_exponential, is_poisson


class Kendall(NamedTuple):
    """A name in LaTeX, words for what the notation leaves out, and a sentence on what its letters mean."""

    name: str
    addition: str
    meaning: str


class _Letter(NamedTuple):
    latex: str
    meaning: str


def kendall(model: Queue, typed: Queue) -> Kendall:
    """Name a queue that is in its simplest form, and say so if that has dropped the phases which were `typed`."""
    letters = [_arrivals(model.arrivals), _service(model)]
    letters.append(_Letter(str(model.servers), "the number of servers"))
    if model.capacity:
        letters.append(_Letter(str(model.capacity), "the most customers in the system"))
    name = "/".join(letter.latex for letter in letters)
    if model.patience:
        letters.append(_law(model.patience, "patience"))
        name += "{+}" + letters[-1].latex
    meanings = "; ".join(rf"$\mathrm{{{letter.latex}}}$ for {letter.meaning}" for letter in letters)
    room = "" if model.capacity else ", and there is room for all"
    meaning = f"In Kendall's notation: {meanings}. Customers are served in order of arrival{room}."
    if typed.arrivals.phases > model.arrivals.phases:
        meaning += " The phases of these arrivals make no difference to when customers come, so they are left out."
    return Kendall(rf"\mathrm{{{name}}}", _rests(model), meaning)


def _arrivals(arrivals: Arrivals) -> _Letter:
    if is_poisson(arrivals):
        return _Letter("M", "Poisson arrivals, whose gaps are memoryless")
    if has_poisson_batches(arrivals):
        return _Letter("M^{X}", "Poisson arrivals of batches of $X$ customers")
    gaps = gaps_of(arrivals)
    if gaps:
        return _law(gaps, "gaps between arrivals")
    phases = counted(arrivals.phases, "phase")
    if arrivals.batch_sizes.tolist() != [1]:
        return _Letter("BMAP", f"a batch Markovian arrival process, here with {phases}")
    if _is_diagonal(arrivals.D[1]):
        return _Letter("MMPP", f"Poisson arrivals whose rate follows a Markov chain, here with {phases}")
    return _Letter("MAP", f"a Markovian arrival process, here with {phases}")


def _service(model: Queue) -> _Letter:
    letter = _law(model.service, "service times")
    batches = model.batch_service
    if not batches:
        return letter
    if batches.time_per_customer:
        letter = _Letter("G", "service times that grow with the batch")
    sizes = f"{batches.least} to {batches.most}"
    return _Letter(f"{letter.latex}^{{[{batches.least},{batches.most}]}}", f"{letter.meaning}, in batches of {sizes}")


def _law(service: Service, times: str) -> _Letter:
    law = service.independent_law
    if law is None:
        return _Letter("SM", f"semi-Markov {times}, which depend on each other")
    if is_exponential(law):
        return _Letter("M", f"exponential {times}")
    if law.is_constant:
        return _Letter("D", f"constant {times}")
    stages = erlang_stages(law)
    if stages:
        return _Letter(f"E_{{{stages}}}", f"Erlang {times} of {stages} stages")
    phase_type = law.as_phase_type()
    if phase_type is None:
        return _Letter("G", f"independent {times} of a general law")
    _, S = phase_type
    if _is_diagonal(S):
        return _Letter(f"H_{{{len(S)}}}", f"hyperexponential {times} of {len(S)} branches")
    return _Letter("PH", f"{times} of phase type")


def _rests(model: Queue) -> str:
    rests = [f"a threshold of {model.threshold}"] if model.threshold > 1 else []
    if model.vacation:
        rests.append("vacations")
    if model.setup:
        rests.append("a setup time")
    if len(rests) > 1:
        return f"with {', '.join(rests[:-1])} and {rests[-1]}"
    return f"with {rests[0]}" if rests else ""


def _is_diagonal(matrix: np.ndarray) -> bool:
    return np.array_equal(matrix, np.diag(matrix.diagonal()))
