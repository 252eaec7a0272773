"""A binary heap of events, with the earliest first. The caller keeps its size."""

from ...core import Array
from ...numerics.compiled import inlined


@inlined
def push(heap: Array, hole: int, time: float, tag: int) -> None:
    """Put an event in a heap, at a leaf `hole` or above it."""
    while hole and heap[(hole - 1) >> 1]["time"] > time:
        parent = (hole - 1) >> 1
        heap[hole] = heap[parent]
        hole = parent
    heap[hole]["time"] = time
    heap[hole]["tag"] = tag


@inlined
def pop(heap: Array, size: int) -> None:
    """Remove the earliest of `size` events."""
    last = size - 1
    hole = 0
    child = 1
    while child < last:
        child += heap[child + 1]["time"] < heap[child]["time"]
        heap[hole] = heap[child]
        hole = child
        child = 2 * hole + 1
    push(heap, hole, heap[last]["time"], heap[last]["tag"])
