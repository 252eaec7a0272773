"""The inner loop of the simulation of a priority queue. It is imported only where a simulation starts."""

import numpy as np

from ..core import Array
from ..numerics.compiled import compiled


@compiled
def serve_by_priority(
    table: Array,
    heads: Array,
    end: float,
    preemptive: bool,
    serving: int,
) -> int:
    """Serve from time 0 to `end`, and return the class whose service may not be interrupted then, or −1.

    The customers of each class are consecutive and in order of arrival, from `heads` on, and the last of each arrives
    after `end`. `serving` is what the previous call returned. The rows of `table` hold their arrival times and
    remaining work, and the times at which their services begin and end, which are NaN until they are filled in.
    """
    arrived = table[0]
    remaining = table[1]
    begun = table[2]
    ended = table[3]
    clock = 0.0
    while clock < end:
        chosen = serving
        interruption = end
        if serving < 0:
            for k in range(len(heads)):
                if arrived[heads[k]] <= clock:
                    chosen = k
                    break
                interruption = min(interruption, arrived[heads[k]])
        if chosen < 0:
            clock = interruption
            continue
        i = heads[chosen]
        until = interruption if preemptive else end
        if np.isnan(begun[i]):
            begun[i] = clock
        if clock + remaining[i] <= until:
            clock += remaining[i]
            serving = -1
            ended[i] = clock
            heads[chosen] += 1
        else:
            remaining[i] -= until - clock
            clock = until
            serving = -1 if preemptive else chosen
    return serving
