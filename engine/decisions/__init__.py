"""From a question of sizing to a decision that can be sent: the answer, its sentences, its chart and its report."""

from .line_chart import Chart
from .questions import Context, Decision, Question, ask, context, decide, replayed
from .report import build as build_report
from .report import chart
from .sentences import Nouns, answer, comparisons, details, template
from .settings import GROWTH, MEASURE, PARAMETER, is_told_by_rest, key, link, written
