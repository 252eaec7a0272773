"""Queues with a capacity."""
