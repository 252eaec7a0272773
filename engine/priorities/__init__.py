"""One server shared by classes of customers with priorities. docs/priorities.md describes the method."""

from .model import MOST_CLASSES, PriorityClass, PriorityQueue, class_of
from .solver import ClassSolution, PrioritySolution
