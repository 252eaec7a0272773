import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import engine
from engine.formats.paste import format_matrix, read_all

M = [[-1.5, 0.25], [2, -3]]
SPELLINGS = {
    "plain": ["-1.5 0.25\r\n\r\n2 -3\r\n\r\n", "-1.5 .25; 2 -3", "-1.5, 1/4;\n 2, -3;", "-15e-1 +25%\n2 −.3E1"],
    "MATLAB": [
        "[-1.5 0.25; 2 -3]",
        "D0 = [-1.5, 0.25 % slow\n      2, -3];  % per second",
        "Q = [ ...\n -1.5 ...\n 0.25; ...\n 2 -3];",
        "A = 1e-2 * [-150 25; 200 -300];",
        "[-6 1; 8 -12] / 4",
        "[-1.5 2; 0.25 -3]'",
        "-[1.5 -1/4; -2 3]",
        "[[-1.5 0.25]; [2 -3]]",
        ">> D0\n\nD0 =\n\n   1.0e+02 *\n\n   -0.0150    0.0025\n    0.0200   -0.0300\n\n>> ",
        "ans =\n\n  1.0e-01 *\n\n  Column 1\n\n  -15\n  20\n\n  Column 2\n\n  2.5\n  -30\n",
        ">> A = [-1.5 1/4; 2 -3]\nA =\n   -1.5000    0.2500\n    2.0000   -3.0000",
        "D0 = 2×2\n   -1.5000    0.2500\n    2.0000   -3.0000",
        "MAP{1} =\n  -3/2   1/4\n  2  -3",
    ],
    "Python": [
        "[[-1.5, 0.25],\n [2, -3]]",
        "[[-1.5\n   0.25]\n [ 2.   -3.  ]]",
        "Out[7]: \narray([[-1.5 ,  0.25],\n       [ 2.  , -3.  ]], dtype=float32)",
        "import numpy as np\nD0 = np.array([\n    [-1.5, 1/4],  # on\n    [2, -3],\n], dtype=np.float64)",
        ">>> np.array([[-1.5, 0.25],\n...           [2, -3]])\narray([[-1.5 ,  0.25],\n       [ 2.  , -3.  ]])",
        "np.array([[-1.5, 2], [0.25, -3]]).T",
        "[[np.float64(-1.5), np.float64(0.25)], [np.float64(2.0), np.float64(-3.0)]]",
        "((-1.5, 0.25), (2, -3))",
        'np.matrix("-1.5 0.25; 2 -3")',
        "pd.DataFrame({'on': [-1.5, 2], 'off': [0.25, -3]}, index=['on', 'off'])",
        "pd.DataFrame([[-1.5, 0.25], [2, -3]], columns=['a', 'b'])",
        "0     1\n0 -1.5  0.25\n1  2.0 -3.00",
        "|    |    0 |     1 |\n|---:|-----:|------:|\n|  0 | -1.5 |  0.25 |\n|  1 |  2   | -3    |",
    ],
    "R": [
        "matrix(c(-1.5, 2, 0.25, -3), 2)",
        "D0 <- matrix(c(-1.5, 0.25,\n   2, -3), ncol = 2, byrow = TRUE)",
        "matrix(data=c(-1.5,0.25,2,-3), 2, 2, byrow=T, dimnames=list(c('a','b'), NULL))",
        "rbind(c(-1.5, 0.25), c(2, -3))",
        "cbind(c(-1.5, 2), c(0.25, -3))",
        "t(matrix(c(-1.5, 0.25, 2, -3), 2))",
        "structure(c(-1.5, 2, 0.25, -3), dim = c(2L, 2L))",
        "data.frame(a = c(-1.5, 2), b = c(0.25, -3))",
        "> D0\n     [,1]  [,2]\n[1,] -1.5  0.25\n[2,]  2.0 -3.00",
        '## 2 x 2 Matrix of class "dgeMatrix"\n##  [,1]\n## [1,] -1.5\n## [2,] 2\n##  [,2]\n## [1,] 0.25\n## [2,] -3',
        "     on   off\non  -1.5  0.25\noff  2.0 -3.00",
        "    V1    V2\n1 -1.5  0.25\n2  2.0 -3.00",
        '"","V1","V2"\n"1",-1.5,0.25\n"2",2,-3',
    ],
    "Julia": [
        "[-3//2 1//4; 2 -3]",
        "Float64[-1.5 0.25; 2 -3]",
        "julia> A\n2×2 Matrix{Float64}:\n -1.5   0.25\n  2.0  -3.0",
        "2×2 Array{Rational{Int64},2}:\n -3//2   1//4\n  2//1  -3//1",
    ],
    "Mathematica": [
        "{{-3/2, 2.5*^-1}, {2, -3}}",
        "Out[3]= {{-1.5`, 25.*10^-2},\n {2., -3.}} // MatrixForm",
        "m = MatrixForm[{{-(3/2), 1/4}, {2, -3}}]; (* rates *)",
        "({\n  {-1.5, 0.25},\n  {2, -3}\n })",
    ],
    "LaTeX": [
        r"$D_0 = \begin{bmatrix} -\frac{3}{2} & \tfrac14 \\ 2 & - 3 \\ \end{bmatrix}$.",
        "\\[\n\\mathbf{Q} = \\left(\\begin{array}{r|r}\n-1{,}5 & 2.5 \\times 10^{-1} \\\\[2pt] \\hline\n"
        "\\phantom{-}2 & -3\n\\end{array}\\right)\n\\]",
        r"\frac{1}{4}\begin{pmatrix} -6 & 1 \\ 8 & -12 \end{pmatrix}",
    ],
    "spreadsheet": [
        "−1,5\t0,25\n2\t−3",
        "-1,5 0,25\n2 -3",
        "sep=;\nRates (1/s);;\n;on;off\non;-1,5;0,25\n;;\noff;2;-3\n",
        "-1.5;0.25\n2;-3",
        'Model 1\n"-1,5","0,25"\n"2","-3"',
        "state,1,2\n1,-1.5,0.25\n2,2,-3",
        "from,on,off\non,-1.5,0.25\noff,2,-3\nSource: measured",
        "\t\t\n\t-1.5\t0.25\t\n\t2\t-3\t",
    ],
}


@pytest.mark.parametrize("text", [text for texts in SPELLINGS.values() for text in texts])
def test_every_spelling_gives_the_same_matrix(text):
    np.testing.assert_allclose(engine.parse_matrix(text), M, rtol=1e-15)


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        ("1, 2", [[1, 2]]),
        ("1,2,3", [[1, 2, 3]]),
        ("0,1\n1,0", [[0, 1], [1, 0]]),
        ("-1,1;2,-2", [[-1, 1], [2, -2]]),
        ("1; 2", [[1], [2]]),
        ("[5]", [[5]]),
        ("[[5]]", [[5]]),
        ("[1] 0.5 4.0\n[3] 7.0", [[0.5, 4, 7]]),
        ("0    0.5\n1    4.0\ndtype: float64", [[0.5], [4]]),
        ("np.diag([1, 2])", [[1, 0], [0, 2]]),
        ("2×2 Diagonal{Int64, Vector{Int64}}:\n 1  ⋅\n ⋅  2", [[1, 0], [0, 2]]),
        ("-1.234,5\t1 234,5\n0,5\t-0,5", [[-1234.5, 1234.5], [0.5, -0.5]]),
        ("-1,234.5\t1,234\n0.5\t2×10⁻³", [[-1234.5, 1234], [0.5, 0.002]]),
        ("Arrival rates\n0 1 2\n1 0 3\n2 4 0", [[0, 1, 2], [1, 0, 3], [2, 4, 0]]),
    ],
)
def test_vectors_and_special_forms(text, matrix):
    assert engine.parse_matrix(text).tolist() == matrix


@pytest.mark.parametrize("size", [1, 2, 3, 14])
def test_whatever_numpy_and_pandas_write(size):
    matrix = np.random.default_rng(size).normal(size=(size, size)).round(6)
    plain, named = pd.DataFrame(matrix), pd.DataFrame(matrix, *[[f"s{i}" for i in range(size)]] * 2)
    saved = io.StringIO()
    np.savetxt(saved, matrix, header="rates")
    with pd.option_context("display.max_columns", None, "display.width", 60):
        texts = [str(matrix), repr(matrix), str(matrix.tolist()), saved.getvalue(), repr(plain), repr(named)]
    texts += [plain.to_csv(), named.to_csv(), named.to_csv(index=False), plain.to_csv(sep=";", decimal=",")]
    for text in texts:
        assert engine.parse_matrix(text).tolist() == matrix.tolist(), text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("words only", "'words'"),
        ("1 2\n3", "row 2 has 1 entry"),
        ("[1 2; 3]", "row 2 has 1 entry"),
        ("1 two", "column 2 is 'two'"),
        ("abc 1 2\n3 4 5\n6 7 8", "'abc'"),
        ("1 2\nx y", "'x'"),
        ("1 2\nx y\n3 4", "2 matrices"),
        ("nan nan\n1 2", "not a number"),
        ("[1 a; 2 3]", "'a'"),
        ("1 1e999", "too large"),
        ("1/0", "divides by zero"),
        ("[1 2", "brackets"),
        ("1,,2", "column 2 is empty"),
        ("[1,,2]", "empty"),
        ("-1,5 1,5", "decimal commas"),
        ("[-1,5 1,5; 2 -2]", "decimal commas"),
        ("0,5", "decimal commas"),
        ("0,5;0,25", "decimal commas"),
        ("1,000\t2,000", "decimal commas"),
        ("0,1\n5,6\n7,8", "labels or entries"),
        ("[[1, 2] [3, 4]]", "columns in Julia"),
        ("1 - 2", "not a number"),
        ("[1 - 2]", "not a number"),
        ("[1-2 3]", "not a number"),
        ("[1:3]", "range"),
        ("Q = [-1 1; 2 -2];\nQ = Q*60", "not evaluated"),
        ("Q = [[-1, 1], [2, -2]]\nQ *= 60", "not evaluated"),
        (r"\begin{matrix} 1\frac{1}{2} \end{matrix}", "before a fraction"),
        ("    off on\non 1 -1\noff -2 2", "different orders"),
        ("{{-2 10^-3, 2 10^-3}}", "product"),
        ("[-1;2;;1;-2]", "not read"),
        ("2**3", "not a number"),
        ("[1 2] + [3 4]", "nothing is evaluated"),
        ("np.array([1, 2, 3, 4]).reshape(2, 2)", "nothing is evaluated"),
        ("__import__('os').getcwd()", "nothing is evaluated"),
        ("matrix(c(1, 2, 3), 2)", "do not fill"),
        ("matrix(c(1, 2, 3, 4), t(c(1, 2)))", "single value"),
        ("matrix(c(1, 2, 3, 4), 2, 2, byrow = diag(c(1, 2)))", "single value"),
        (str(np.ones((40, 40))), "shortened"),
        (repr(pd.DataFrame(np.ones((70, 70)))), "shortened"),
        ("   (1,1)   -2\n   (2,1)   3", "sparse"),
        ("[" * 1000, "nested too deeply"),
    ],
)
def test_doubtful_text_is_refused_not_guessed(text, message):
    with pytest.raises(engine.ModelError, match=message):
        engine.parse_matrix(text)


@pytest.mark.parametrize(
    "text",
    [
        "D0 = [-2 1; 0 -1]; D1 = [1 0; 0 1];",
        "D0 =\n -2 1\n 0 -1\n\nD1 =\n\nDiagonal Matrix\n\n 1 0\n 0 1",
        "D0 =\n[[-2 1]\n [0 -1]]\nD1:\n[[1 0]\n [0 1]]",
        "{0: [[-2, 1], [0, -1]], 1: [[1, 0], [0, 1]]}",
        "list(D0 = rbind(c(-2, 1), c(0, -1)), D1 = diag(c(1, 1)))",
        "$D0\n [,1] [,2]\n[1,] -2 1\n[2,] 0 -1\n\n$D1\n [,1] [,2]\n[1,] 1 0\n[2,] 0 1",
        r"D_0 = \begin{pmatrix}-2&1\\0&-1\end{pmatrix}, \quad D_{1} = \begin{pmatrix}1&0\\0&1\end{pmatrix}",
    ],
)
def test_several_matrices_keep_their_names(text):
    found = {reading.name: reading.matrix.tolist() for reading in read_all(text)}
    assert found == {"D0": [[-2, 1], [0, -1]], "D1": [[1, 0], [0, 1]]}


@given(arrays(float, array_shapes(min_dims=2, max_dims=2), elements=st.floats(allow_nan=False, allow_infinity=False)))
def test_formatted_text_reads_back_exactly(matrix):
    assert np.array_equal(engine.parse_matrix(format_matrix(matrix)), matrix)


@given(st.sampled_from([text for texts in SPELLINGS.values() for text in texts]), st.data())
def test_damaged_text_gives_a_matrix_or_a_message(text, data):
    start, length = data.draw(st.integers(0, len(text))), data.draw(st.integers(0, 5))
    damaged = text[:start] + data.draw(st.text("[](){},;\t\n *-.1e='\"|\\", max_size=3)) + text[start + length :]
    try:
        matrix = engine.parse_matrix(damaged)
    except engine.ModelError as error:
        assert error.cause
    else:
        assert matrix.ndim == 2
        assert np.isfinite(matrix).all()
