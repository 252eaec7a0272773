"""Markov chains that are described by rules. docs/rules.md describes the language and the methods."""

from .model import Rules
from .solver import RulesSolution
