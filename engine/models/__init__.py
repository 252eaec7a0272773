"""Arrivals, service laws and queues: frozen, and checked on construction."""
