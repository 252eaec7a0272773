"""The headline numbers of a queue: which measures suit it, what they mean, and their texts."""

from engine import Queue
from engine.core import Measure
from engine.queues import QueueSolution
from engine.routes import choose_solver
from ui.components import answers, text

_MOST_HEADLINES = 6
_MOST_SIMULATED = 5  # each needs room for its interval
_HEADLINES = {  # by measure: its label, and what it means
    "mean_number": ("Mean number in system", "Customers waiting or in service, averaged over time."),
    "mean_wait": ("Mean wait", "From an admitted customer's arrival until its service begins, or it abandons."),
    "number_percentile": ("99th percentile of number", "At most this many are in the system for 99% of the time."),
    "wait_percentile": ("99th percentile of wait", "99% of the admitted customers wait no longer than this."),
    "mean_sojourn": ("Mean response time", "From an admitted customer's arrival until it leaves: wait plus service."),
    "sojourn_percentile": ("99th percentile of response time", "99% of the admitted customers leave within this."),
    "wait_probability": ("Probability of waiting", "The probability that an admitted customer is not served at once."),
    "loss": ("Fraction lost", "The fraction of all customers who find the buffer full."),
    "abandonment": ("Fraction who abandon", "The fraction of all customers who leave the queue unserved."),
}
_BY_LENGTH = ["mean_number", "mean_wait", "number_percentile"]
DECAY = "Decay rate z₀"
_DECAY_MEANING = "Far out, each further customer is z₀ times less likely. The nearer to 1, the longer the tail."
MEANINGS = dict(_HEADLINES.values()) | {DECAY: _DECAY_MEANING}  # by label


def numbers_of(solution: QueueSolution) -> dict[str, tuple[str, str]]:
    """Return the text of each headline number and its mark, by its label."""
    model = solution.model
    numbers = {label: answers.measured(solution, measure) for label, measure in measures_of(model).items()}
    if solution.exact and not model.is_always_stable and len(numbers) < _MOST_HEADLINES:
        decay_rate = text.near_one(solution.z0) if solution.z0 else "none"
        numbers[DECAY] = decay_rate, ""
    return numbers


def measures_of(model: Queue) -> dict[str, Measure]:
    """Return the headline measures by their labels."""
    by_label = {}
    for name in _names(model):
        label, _ = _HEADLINES[name]
        measure = model.measures[name]
        by_label[label] = measure.at(99) if measure.takes_argument else measure
    return by_label


def _names(model: Queue) -> list[str]:
    """Choose the names of the measures that suit a queue.

    A single server with several phases and no unit of time is a textbook model, of which the length matters most.
    """
    responses = ["mean_sojourn", "sojourn_percentile"]
    if model.is_loss_system:
        return ["mean_number", "number_percentile", *responses, "loss"]
    if model.is_single_server_infinite_buffer and model.states > 1 and not model.time_unit:
        return _BY_LENGTH
    names = ["mean_number", "mean_wait", "wait_percentile", *responses]
    if model.capacity:
        names.append("loss")
    if model.patience:
        names.append("abandonment")
    if model.servers > 1 and not (model.capacity or model.patience):
        names.append("wait_probability")
    most = _MOST_HEADLINES if choose_solver(model).exact else _MOST_SIMULATED
    if len(names) > most:
        names.remove("mean_number")
    return names
