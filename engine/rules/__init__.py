"""Markov chains that are described by rules. docs/rules.md describes the language and the methods."""

from .excerpt import Balance, Excerpt, Flow, State, excerpt_of_matrix, excerpt_of_rules
from .model import Rules
from .solver import RulesSolution
