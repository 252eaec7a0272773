"""Where the compiled loop of a weighted run keeps its numbers."""

TRIALS = 4  # of each excursion above a level; the levels are placed where the tail has fallen by this factor
MOST_LEVELS = 32
BINS = 8192  # of the congestion, by which the levels are placed

# A state begins with these entries. The heap of the times at which the servers become free follows, and then the heap
# of those at which the customers leave. Each heap ends with infinity.
CLOCK = 0  # the time since the stretch began
DUE = 1  # the customers who are still to come from the last batch
ARRIVED = 2  # the customers who have arrived in this stretch
EMPTIED = 3  # how many of them found a free server
FILLED = 4  # how many were lost or gave up
ENDS = 5  # whether the regime has been left
OVER = 6  # whether the stretch is over
PHASE = 7  # the phase of the arrivals
INSIDE = 8  # the number in the system
BIN = 9  # the bin of the congestion after the last event
HEADER = 10

# The counters, which a new trial does not set back.
DEPTH = 0  # the levels at which the present trial was split
WORK = 1  # the customers of this stretch, in all its trials
GROUP = 2  # the group of this stretch's observations at depth 0
DRAWN = 3  # the customers who were admitted since the random times were drawn
SERVED = 4  # those of them who were served
RECORDED = 5  # the customers whose times are in the records
COUNTERS = 6

# The rows of the records of a `Tally`.
WAIT, SOJOURN, IS_SERVED = range(3)  # of its times
AT_ANY_TIME, AT_DEPARTURES = range(2)  # of its masses
UNSPLIT, SPLIT = range(2)  # of its visits
OFFERED, ADMITTED, DELAYED, ABANDONED = range(4)  # of its counts
