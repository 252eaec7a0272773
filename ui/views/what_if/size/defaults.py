"""The defaults of the boxes in a sizing's question, which are round numbers that suit the model."""

import math

from engine import Queue
from engine.core import PROBABILITY, TIME, Measure, Statistic, Subject
from engine.formats import handy_unit
from engine.queues import percentile, variability

_USUAL_TAIL = 0.01
_USUAL_NUMBER = 20.0
_USUAL_LOSS = {"capacity": 1e-6, "servers": 0.01}  # by what is sized
_FURTHER_LOSS = 0.001  # when anything else is sized, the loss is only a further target

# The usual time of a target, in mean service times.
_SERVICE_LEVEL_TIME = 0.1
_SOURCES_TIME = 100  # a multiplexer's packets are short beside its sources' bursts
_TIME_FOR_EACH_OF_A_BATCH = 10  # where a single server stays, the time must allow for a customer's own batch

_RESTS_ALLOWED = 2  # a usual limit allows for so many mean rests or full batches
_ROOM_TO_WAIT = 1.2  # the usual limit of a response time is at least so many times that of the service alone
_DEVIATIONS = 4  # a law without a shape parameter is taken to have its 99th percentile so far beyond its mean
_MOST_SCV = 25  # keeps that estimate finite
_COARSE_STEPS = 1, 2, 5, 10
_FINE_STEPS = 1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10


def usual(subject: Subject, sized: str, measure: Measure, part: str) -> float:
    """Return the default of a box when the parameter `sized` is sought. `part` is "at" for a measure's argument."""
    is_argument = part == "at"
    dimension = measure.argument_dimension if is_argument else measure.dimension
    if dimension is TIME:
        if isinstance(subject, Queue) and measure.quantity == "sojourn":
            return _response_time(subject, measure)
        return _nearest_round_time(_wait(subject, sized, measure), subject.time_unit)
    if is_argument:
        return _below_capacity(subject, measure.example)
    if dimension is not PROBABILITY:
        return _below_capacity(subject, _USUAL_NUMBER)
    if measure.quantity == "loss":
        return _USUAL_LOSS.get(sized, _FURTHER_LOSS)
    return measure.usual_target or _USUAL_TAIL


def _below_capacity(subject: Subject, number: float) -> float:
    """Return the number, or half the capacity if the buffer is so small that the target would always be met."""
    parameter = subject.parameters().get("capacity")
    capacity = parameter.value if parameter else None
    if not capacity or capacity > number:
        return number
    whole_half = capacity // 2
    return whole_half or capacity / 2


def _wait(subject: Subject, sized: str, measure: Measure) -> float:
    """Return the usual limit of a wait, which is a multiple of the mean service time."""
    speed = subject.parameter("speed").value or 1
    sizes_sources = sized.endswith(("sources", "count"))
    if isinstance(subject, Queue) and subject.servers == 1 and sized != "servers" and not sizes_sources:
        services = subject.arrivals.batch_sizes[-1] // subject.scaled_batches.most
        return _TIME_FOR_EACH_OF_A_BATCH * services / speed + _added_time(subject)
    if measure.larger_is_better:
        return _SERVICE_LEVEL_TIME / speed
    return _SOURCES_TIME / speed if sizes_sources else 1 / speed


def _added_time(queue: Queue) -> float:
    """Return a generous allowance for a rest, or for the batch in progress and the other members of one's own."""
    resting = sum(law.mean for law in (queue.vacation, queue.setup) if law)
    resting += (queue.threshold - 1) / queue.arrivals.arrival_rate
    batches = queue.scaled_batches
    full_batch = batches.most * batches.time_each(queue.scaled_service.mean) if queue.batch_service else 0.0
    return _RESTS_ALLOWED * (resting + full_batch)


def _nearest_round_time(time: float, unit: str | None) -> float:
    """Return the time that is nearest by ratio, of those that are round in the unit in which they read best."""
    factor, _ = handy_unit(time, unit)
    power = 10 ** math.floor(math.log10(time * factor))
    candidates = [step * power for step in _COARSE_STEPS]
    nearest = min(candidates, key=lambda candidate: abs(math.log(candidate / time / factor)))
    return nearest / factor


def _response_time(queue: Queue, measure: Measure) -> float:
    """Return a round time that leaves some room for waiting beyond the service time itself."""
    service = queue.scaled_service
    if measure.statistic is Statistic.MEAN:
        alone = service.mean
    elif service.shape_range:
        alone = percentile(service, 100 * (1 - _USUAL_TAIL))
    else:
        relative_deviation = math.sqrt(min(variability(service), _MOST_SCV))
        alone = service.mean * (1 + _DEVIATIONS * relative_deviation)
    factor, _ = handy_unit(alone, queue.time_unit)
    least = _ROOM_TO_WAIT * (alone + _added_time(queue)) * factor
    power = 10 ** math.floor(math.log10(least))
    candidates = [step * power for step in _FINE_STEPS]
    rounded_up = next(candidate for candidate in candidates if candidate >= least)
    return rounded_up / factor
