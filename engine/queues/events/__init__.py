"""The simulator for servers that rest or take batches, and for renewal arrivals. It also records runs of any queue."""
