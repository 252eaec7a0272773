"""The simulator for servers that rest or take batches, and for renewal arrivals. It also records runs of any queue."""

from .recording import Recording, affordable_customers, record, running_means
from .system import Happening

__all__ = ["Happening", "Recording", "affordable_customers", "record", "running_means"]
