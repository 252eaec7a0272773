"""Questions answered by using the solvers many times, or by sampling what they return."""
