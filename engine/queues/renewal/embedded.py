"""What solving the chain embedded at arrivals gives, for one server or for several."""

from typing import NamedTuple

from ...core import Array
from .laws import Number, Time
from .powers import Powers
from .root import Root


class Embedded(NamedTuple):
    """The laws of a queue with renewal arrivals."""

    root: Root
    R: Array
    powers: Powers  # of the matrix H by which both numbers fall from one level to the next
    at_arrivals: Number
    at_any_time: Number
    wait: Time
    sojourn: Time
    accuracy: float  # the relative error of the probabilities
