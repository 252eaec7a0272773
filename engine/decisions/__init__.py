"""From a question of sizing to a decision that can be sent: the answer, its sentences, its chart and its report."""

from .alongside import Context, context, replayed
from .line_chart import Chart
from .phrases import Nouns, template
from .questions import Decision, Question, ask, decide
from .report import build as build_report
from .report import chart
from .sentences import absorbed, answer, comparisons, details, so_far
from .settings import GROWTH, MEASURE, PARAMETER, SIDE, is_told_by_rest, key, link, written
