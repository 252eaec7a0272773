"""The sheet and the GIFT file, read back."""

import re
from html.parser import HTMLParser

import pytest

import engine
from engine.tasks import Key, Range, Solved, Task, as_gift, as_sheet, solved_variants

AWKWARD = "a=b ~c #d {e}: \\n \\{ $x$ **y** <script>z</script> &amp;\n\n// no comment\n$CATEGORY: x\n::t:: [html] \\"
MODEL = engine.Queue(engine.Poisson(4), engine.Exponential(0.125), time_unit="s")
TASK = Task(
    MODEL,
    ("mean_sojourn", "wait_percentile:10"),
    0.02,
    (Range("arrivals.rate", 2, 6, 1, "s"),),
    question=AWKWARD + " {arrivals.rate}",
    title="<b>A/B</b>::\n{x}",
)
TEXT = r"((?:\\[\\~=#{}:n]|[^\\~=#{}:\n])*)"  # every special character must be escaped
QUESTION = re.compile(rf"::{TEXT}::\[plain\]{TEXT} \{{#([^:]+):([^:]+)\}}")


def parse_gift(text):
    """The category, name, text, answer and tolerance of each question, by the rules of Moodle's documentation."""
    questions = []
    for block in re.split(r"\n\s*\n", text):
        block = "\n".join(line for line in block.splitlines() if not line.lstrip().startswith("//"))
        if block.startswith("$CATEGORY:"):
            category = block.removeprefix("$CATEGORY:").strip()
        elif block:
            *texts, answer, tolerance = QUESTION.fullmatch(block).groups()
            texts = [re.sub(r"\\(.)", lambda sign: sign[1].replace("n", "\n"), one) for one in texts]
            questions.append((category, *texts, float(answer), float(tolerance)))
    return questions


def test_gift_gives_back_the_text_and_the_answers():
    questions = parse_gift(as_gift(TASK, solved_variants(TASK, 5)))
    assert len({name for _, name, *_ in questions}) == 10
    for category, _, text, answer, tolerance in questions[:5]:
        rate = int(re.search(r"Rate λ: (\d)/s", text)[1])
        assert category == "b A B b x/1. Mean response time"
        assert text.startswith(f"{AWKWARD} {rate}/s\n")
        assert "Mean: 125 ms" in text
        assert "Find: Mean response time, in s." in text
        assert (answer, tolerance) == pytest.approx((1 / (8 - rate), 0.02 / (8 - rate)))
    assert [question[3:] for question in questions[5:]] == [(0, 0)] * 5


def test_a_simulated_answer_says_so_and_has_its_whole_interval():
    variants = [Solved(TASK.variant(0), [Key(1.0, 0.882, 1.122, (0.9, 1.1))] * 2)]
    _, _, text, answer, tolerance = parse_gift(as_gift(TASK, variants))[0]
    assert "simulation" in text
    assert (answer - tolerance, answer + tolerance) == pytest.approx((0.882, 1.122))
    assert "≈ 1 s (simulated: 0.9 to 1.1)" in as_sheet(TASK, variants)


class Sheet(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags = set()
        self.pages = [[]]
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags |= {tag, *dict(attributes)}
        if tag == "section":
            self.pages.append([])

    def handle_data(self, data):
        self.pages[-1].append(data)


def test_the_sheet_needs_nothing_else_and_has_its_key_on_the_last_page():
    sheet = Sheet(as_sheet(TASK, solved_variants(TASK, 5)))
    _, *pages, key = sheet.pages
    assert sheet.tags.isdisjoint({"script", "b", "src", "href"})
    assert len(pages) == 5
    for number, page in enumerate(pages, 1):
        rate = page[page.index("Rate λ") + 1]
        answer = f"{1 / (8 - int(rate[0])):.4g} s"
        assert f"{AWKWARD} {rate}" in page
        assert answer not in page
        assert key[key.index(str(number)) :][:3] == [str(number), rate, answer]
