"""Forecasts of running time, from counts of operations.

A forecast counts what a method does, and only this module knows how long each thing takes. The times are those of one
ordinary core, and a forecast is good to a factor of about three.
"""

_FLOPS = 1.5e10  # the arithmetic operations a second inside BLAS and LAPACK, on matrices of moderate size
_CALL = 2e-6  # seconds for one call of NumPy on a small array, with the Python around it
_ENTRY = 1e-9  # seconds for one pass over one entry of an array

LONG = 60.0  # seconds; users are told before a longer solve starts
TOO_LONG = 15.0  # seconds; a solver whose work grows steeply leaves a model with a longer forecast to simulation


def seconds_for(*, calls: float = 0, entries: float = 0, flops: float = 0) -> float:
    """Return the time of so many calls of NumPy, passes over an entry of an array, and operations within BLAS."""
    return calls * _CALL + entries * _ENTRY + flops / _FLOPS


def product_flops(size: float) -> float:
    """Return the operations of one product of two square matrices. Solving a system with one takes about as many."""
    return 2 * size**3
