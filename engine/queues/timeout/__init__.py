"""Queues with a constant patience, which is a timeout."""
