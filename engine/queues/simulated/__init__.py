"""Queues that no exact method solves."""

from . import solver
