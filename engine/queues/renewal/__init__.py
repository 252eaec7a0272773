"""The solver for renewal arrivals: G/PH/1 and G/M/c, from the chain embedded at arrivals."""
