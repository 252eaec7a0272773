"""The simulation of queues whose bursts are too long for a plain run to see enough of them."""
