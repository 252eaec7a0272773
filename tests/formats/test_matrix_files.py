import io
import zipfile

import numpy as np
import openpyxl
import pytest
from scipy import io as matlab
from scipy import sparse

import engine
from engine.formats import matrices
from tests.formats import logs

D0, D1 = np.array([[-2.5, 0.5], [0.25, -1]]), np.array([[2, 0], [0.5, 0.25]])
CSV = "Café traffic\nD0,on,off\non,-2.5,0.5\noff,0.25,-1\n\nD1,on,off\non,2,0\noff,0.5,0.25\n"


def written(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return written(book.save)


def cell_array(*items):
    cells = np.empty(len(items), object)
    cells[:] = items
    return cells


FILES = {
    "csv": CSV.encode(),
    "bom and crlf": CSV.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16 tabs": CSV.replace(",", "\t").encode("utf-16"),
    "code page, semicolons": CSV.replace(",", ";").replace(".", ",").replace("\n\n", "\n;;\n").encode("cp1252"),
    "mat 7.3": logs.matlab_73(D=[D0, D1]),
    "stacked": written(np.savetxt, np.vstack([D0, D1])),
    "side by side": written(np.savetxt, np.hstack([D0, D1]), delimiter=","),
    "sheets": workbook(D1=D1.tolist(), D0=[["Rates"], [], *D0.tolist()], Notes=[["Measured on Monday"]]),
    "one sheet": workbook(
        Sheet1=[[None, "D0"], *([None, *row] for row in D0), [], [None, "D1"], *([None, *row] for row in D1)]
    ),
    "mat": written(matlab.savemat, {"D1": sparse.csc_array(D1), "D0": D0, "seed": 7}, do_compression=True),
    "cell array": written(matlab.savemat, {"MAP": cell_array(D0, D1)}),
    "struct": written(matlab.savemat, {"MAP": {"D0": D0, "D1": D1}}),
    "npz": written(np.savez, D0=D0, D1=D1),
    "unnamed npz": written(np.savez_compressed, D0, D1),
    "npy": written(np.save, np.array([D0, D1])),
}


@pytest.mark.parametrize("name", FILES)
def test_every_file_gives_the_same_arrivals(name, tmp_path):
    (tmp_path / "file").write_bytes(FILES[name])
    assert engine.load_arrivals(tmp_path / "file") == engine.BMAP({0: D0, 1: D1})


@pytest.mark.parametrize(
    ("text", "arrivals"),
    [
        ("Q = [-1 1; 2 -2]\nrates = [1 5]", engine.MMPP([[-1, 1], [2, -2]], [1, 5])),
        ("Q = [-1 1; 2 -2]; L = diag([1 5])", engine.MMPP([[-1, 1], [2, -2]], [1, 5])),
        ("alpha = [1 0]; T = [-1 1; 0 -2]", engine.PhaseTypeRenewal([1, 0], [[-1, 1], [0, -2]])),
        ("D0 = -3\nD10 = 3", engine.BMAP({0: [[-3]], 10: [[3]]})),
        ("MAP = {[-2.5 .5; .25 -1], [2 0; .5 .25]};", engine.BMAP({0: D0, 1: D1})),
    ],
)
def test_the_shapes_tell_the_family(text, arrivals):
    assert engine.parse_arrivals(text) == arrivals


def test_printed_output_is_mended_with_a_note():
    text = "#> D0: \n#>   [,1] [,2]\n#> [1,] -1.720628e+03 1e-09\n#> [2,] 1 -2\n#> D1: \n#> [,1] [,2]\n"
    arrivals = engine.parse_arrivals(text + "#> [1,] 1.5e+03 2.206284e+02\n#> [2,] 0 1")
    assert "taken as rounding" in arrivals.notes[0]


def bomb():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("D0.npy", bytes(10**6))
    return file.getvalue()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (written(np.savez, D0=cell_array(D0, "x")), "never unpickled"),
        (written(np.save, cell_array(D0, "x")), "never unpickled"),
        (written(np.savez_compressed, D0=D0, MAP=np.zeros(1, [("D1", object)])), "never unpickled"),
        (written(np.lib.format.write_array, np.zeros(1, [("λ", object)]), version=(3, 0)), "never unpickled"),
        (FILES["npy"][:20], "damaged"),
        (FILES["npy"][:-8], "damaged"),
        (FILES["mat"][:170], "damaged"),
        (FILES["sheets"][:900], "damaged"),
        (b"MATLAB 7.3 MAT-file", "damaged"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
        (bomb(), "unpacks to more than"),
        (written(matlab.savemat, {"D0": np.zeros((400, 400))}, do_compression=True), "unpacks to more than"),
        (workbook(D0=[[1, 2], [3, "=A1+1"]]), "sheet D0: .*differ in length"),
        (b"1 2\n3 4", "found only one, of 2 × 2"),
        (b"D0 = [1]\nD0 = [2]", "the same name"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_are_refused_with_the_cause(data, message, monkeypatch):
    monkeypatch.setattr("engine.core.limits.UNPACKED_BYTES", 500_000)
    with pytest.raises(engine.ModelError, match=message):
        matrices.identify_arrivals(matrices.read_matrix_file(data))
