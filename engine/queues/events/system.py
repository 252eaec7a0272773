"""What the event loop knows of a queue: its rules, its state, and what has been observed."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ...core import Array

READY, RESTING, SETTING_UP = range(3)  # a ready server is serving, or will as soon as enough customers wait
WAITS, SOJOURNS, SERVED_WAITS = range(3)  # the rows of `System.times`
TIME_SPENT, LEFT_BEHIND = range(2)  # the rows of `System.numbers`


class Happening(IntEnum):
    """What an entry in the log of a run says. Its amount is 0 unless it is named here."""

    ARRIVES = 0
    IS_TURNED_AWAY = 1
    SERVICE_BEGINS = 2  # for so many from the head of the line
    SERVICE_ENDS = 3  # for so many
    GIVES_UP = 4  # with so many ahead in the line
    REST_BEGINS = 5
    SETUP_BEGINS = 6
    IS_READY = 7
    PHASE_CHANGES = 8  # to this phase


ENTRY = np.dtype([("time", float), ("kind", int), ("amount", int), ("duration", float)])  # only a service has the last
CUSTOMER = np.dtype([("arrived", float), ("service", float), ("patience", float), ("has_left", bool)], align=True)
EVENT = np.dtype([("time", float), ("tag", int)])

STATE = np.dtype(
    [
        ("now", float),
        ("since_restart", int),  # the arrivals since the clock was set to 0
        ("mode", int),
        ("rest_ends", float),  # when the setup ends, or the last vacation that is known
        ("setup", float),  # how long a setup would take if it began now
        ("number", int),  # in the system
        ("waiting", int),
        ("busy", int),  # the servers that are serving, and so the entries in `System.completions`
        ("head", int),  # the line lies from here to just before `tail`
        ("tail", int),
        ("deadlines", int),  # the entries in `System.deadlines`
        ("next_vacation", int),
        ("next_service", int),
        ("origin", float),  # the time of the run at which the clock was last set to 0
        ("logged", int),  # the entries in `System.log`
    ]
)

COUNTS = np.dtype(
    [
        ("admitted", int),
        ("waits", int),  # that have ended, in service or in abandonment
        ("delayed", int),  # those of them that were positive
        ("served", int),  # those of them that ended in service
        ("batches", int),  # that were completed
        ("members", int),  # the sum of their sizes
        ("squared_members", int),
        ("stops", int),  # the completions after which no server was serving
    ]
)


class Rules(NamedTuple):
    """The numbers of a model that the loop needs. `mean_vacation` is 0 if there are no vacations."""

    servers: int
    capacity: float
    rests: bool
    threshold: int
    mean_vacation: float
    least: int
    most: int
    time_per_customer: float


class System(NamedTuple):
    """Everything that the loop reads and changes.

    Attributes
    ----------
    rules : Rules
        What the model prescribes.
    state, counts : record
        One `STATE` and one `COUNTS`.
    line : ndarray of CUSTOMER
        Those who wait, in order of arrival. Some between them may have left.
    completions, deadlines : ndarray of EVENT
        Heaps of the ends of service, tagged by the size of the batch, and of patience, tagged by the place in the line.
    vacations : ndarray
        The ends of a sequence of vacations that begins at 0, after that 0.
    services : ndarray
        Correlated service times, which are used in turn. If it is empty, a batch takes its first member's own.
    times, numbers : ndarray
        The observed times of the customers, and the weight of each number in the system.
    log : ndarray of ENTRY, optional
        Receives all that happens.
    """

    rules: Rules
    state: Any
    counts: Any
    line: Array
    completions: Array
    deadlines: Array
    vacations: Array
    services: Array
    times: Array
    numbers: Array
    log: Array | None = None
