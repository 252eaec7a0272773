"""The working of a solved queue: how its numbers follow from a textbook's formulas, with its own numbers in them."""

from .kendall import Kendall
from .latex import as_latex
from .lines import Doubt, Formula, Line, Row, Section, Table, Words
from .outline import Working, work_out
