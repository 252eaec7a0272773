"""The HTML of headline numbers and captions."""

from xml.etree import ElementTree

import pytest

from ui.components import markup, text

from .conftest import words_of


@pytest.mark.parametrize("typed", ["**a** *b*", '"><b>c</b> &amp;', "$x$ `y` \\* \\", "www.example.com :smile:"])
def test_a_users_text_stays_text(typed):
    label = text.literal(typed)
    card = ElementTree.fromstring(markup.number(label, "1", label, markup.tooltip("meaning", label, label)))
    assert markup.is_simple(label)
    for path in ("@class='sq-label'", "@class='sq-settled'][.!='1'", "@role='tooltip'"):
        part = card.find(f".//*[{path}]")
        assert (words_of(part), len(part)) == (typed, 0)


def test_emphasis_is_kept_and_tags_are_not():
    html = markup.inline("**a** and *b*, 2 * 3 * 4 <i>")
    assert html == "<strong>a</strong> and <em>b</em>, 2 * 3 * 4 &#60;i&#62;"


def test_a_formula_is_left_to_streamlit():
    assert not markup.is_simple(r"$H = \Pi_+$ is small.")
