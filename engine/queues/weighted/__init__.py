"""Runs in which customers count with weights, for bursts too long and events too rare for a plain run to see."""
