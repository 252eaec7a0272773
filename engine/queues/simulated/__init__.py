"""Queues that no exact method solves."""
