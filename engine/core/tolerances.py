"""The numerical thresholds that several modules share, each with its reason.

A threshold that belongs to one algorithm is named at the top of that algorithm's module.
"""

TRUSTED = 1e-6  # a number whose relative error may be larger has under six good digits, and comes with a warning
CHECK_TOLERANCE = 1e-8  # a check that is off by more is a warning; rounding alone stays far below this
INVERSION_TOLERANCE = 3e-11  # the relative error at which an inversion stops, leaving a wide margin to the checks
EXACT_SUM = 1e-12  # a sum that misses by less than this share of its largest term is exact but for rounding
TYPED_ROUNDING = 1e-3  # one that misses by less than this was typed to three decimals, and is corrected with a note
CLOCK_ROUNDING = 1e-8  # simulated times that differ relatively by less are equal but for the rounding of the clock
LATTICE_ROUNDING = 1e-13  # relative; a time this close below an atom counts as the time of that atom

TINY = 1e-300  # stands in for zero in a divisor or a logarithm; just above the smallest normal double
TINY_DIVISOR = 1e-280  # the same, where the quotient is multiplied further and must not overflow

# The largest double is about e^709, and the smallest is about e^−745.
LOG_OVERFLOW = 700.0  # e^x is finite up to this
LOG_LARGE = 600.0  # up to this, e^x can still be multiplied by a moderate number
LOG_SMALL = 640.0  # below e^−x, products of probabilities begin to lose digits to underflow
LOG_UNDERFLOW = 800.0  # a probability of e^−x is zero in double precision
LOG_TILTED_UNDERFLOW = LOG_UNDERFLOW + 300  # the same for a term a_n·z0ⁿ times z0⁻ⁿ, since the term may reach e^300
