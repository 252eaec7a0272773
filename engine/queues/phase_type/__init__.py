"""Queues with phase-type service, and several servers or exponential patience."""
