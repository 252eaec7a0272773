"""Tasks for students: a question on a model, its variants with their answers, and the ways to hand it out."""

from .answers import Key, Solved, keys_of, solved_variants
from .checking import require_sound, usual_range
from .gift import as_gift
from .givens import givens_of
from .link import pack_task, unpack_task
from .marking import Mark, Verdict, mark
from .measures import measures_for, title_of
from .ranges import Range, read_range
from .replies import read_reply
from .rounding import in_full, stated, with_symbol, written
from .sheet import STATEMENT_STYLE, as_sheet, statement_html
from .task import LONGEST_QUESTION, LONGEST_TITLE, MOST_ASKED, MOST_RANGES, MOST_VARIANTS, Task, Variant
from .varying import label_of, variable_numbers
