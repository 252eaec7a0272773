"""Chains with levels, solved without subtraction. The chains, finite queues and multi-server queues share these."""
