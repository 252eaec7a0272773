"""Queues with several servers and an infinite buffer."""
