"""Queues with exponential or other phase-type service, solved as a Markov chain in continuous time."""
