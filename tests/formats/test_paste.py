import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import engine
from engine.formats.paste import format_matrix


@pytest.mark.parametrize(
    "text",
    [
        "[-1.5 1.5; 2 -2]",
        "-1.5 1.5\r\n2 -2\r\n\r\n",
        "-1.5,1.5\n2,-2",
        "-1.5, 1.5;\n 2, -2;",
        "[[-1.5, 1.5],\n [2, -2]]",
        "[[-1.5  1.5]\n [ 2.  -2. ]]",
        "{{-3/2, 3/2}, {2, -2}}",
        "−1,5\t1,5\n2\t−2",
        "-15e-1 +1.5\n2 -.2E1",
    ],
)
def test_common_spellings_agree(text):
    assert engine.parse_matrix(text).tolist() == [[-1.5, 1.5], [2, -2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("1 2\n3", "row 2 has 1 entry"),
        ("1 two", "column 2 is 'two'"),
        ("1 nan", "not a number"),
        ("1 1e999", "too large"),
        ("1/0", "divides by zero"),
        ("[1 2", "brackets"),
        ("1,,2", "column 2 is empty"),
        ("-1,5 1,5", "decimal commas"),
        ("1,000\t2,000", "decimal commas"),
        ("1;2\n3;4", "semicolons"),
        ("1 - 2", "not a number"),
        ("2**3", "not a number"),
    ],
)
def test_doubtful_text_is_refused_not_guessed(text, message):
    with pytest.raises(engine.ModelError, match=message):
        engine.parse_matrix(text)


@given(arrays(float, array_shapes(min_dims=2, max_dims=2), elements=st.floats(allow_nan=False, allow_infinity=False)))
def test_formatted_text_reads_back_exactly(matrix):
    assert np.array_equal(engine.parse_matrix(format_matrix(matrix)), matrix)
