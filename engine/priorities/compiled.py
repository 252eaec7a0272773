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
    clock, arrived, remaining, begun, ended = 0.0, table[0], table[1], table[2], table[3]
    while clock < end:
        chosen, interruption = serving, end
        for k in range(len(heads) if serving < 0 else 0):
            if arrived[heads[k]] <= clock:
                chosen = k
                break
            interruption = min(interruption, arrived[heads[k]])
        if chosen < 0:
            clock = interruption
            continue
        i, until = heads[chosen], interruption if preemptive else end
        if np.isnan(begun[i]):
            begun[i] = clock
        if clock + remaining[i] <= until:
            clock, serving = clock + remaining[i], -1
            ended[i] = clock
            heads[chosen] += 1
        else:
            remaining[i] -= until - clock
            clock, serving = until, -1 if preemptive else chosen
    return serving
