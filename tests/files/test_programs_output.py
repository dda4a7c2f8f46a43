"""Files as Octave 7.3, R 4.2, pandas and NumPy wrote them. All hold the same table, or a part of it."""

import io
import struct
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest

import mpinterp as mi

SAMPLES = Path(__file__).with_name("samples")
TABLE = {
    "x": [2, -2, F(1, 2), 1],
    "y": [F(1, 4), 1500, -7, 3],
    "coefficient": [F(-3, 2), F(1, 8), 3, F(1, 1000)],
}
ROWS = "2 0.25 -1.5\n-2 1500 0.125\n0.5 -7 3\n1 3 0.001\n"
NAMES = "x,y,coefficient"


def assert_is_the_table(table):
    for role, numbers in TABLE.items():
        assert list(map(float, table[role])) == list(map(float, numbers))


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "data").write_bytes(content.encode() if isinstance(content, str) else content)
        return mi.read_table(tmp_path / "data", **options)

    return read


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("named/*")), ids=lambda path: path.name)
@pytest.mark.parametrize("columns", [None, NAMES])
def test_files_that_name_their_columns(path, columns):
    if path.suffix == ".mat":
        pytest.importorskip("scipy"), pytest.importorskip("h5py")
    assert_is_the_table(mi.read_table(path, columns=columns))


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("unnamed/*")), ids=lambda path: path.name)
def test_files_without_names(path):
    assert_is_the_table(mi.read_table(path, columns=NAMES))


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("vectors/*")), ids=lambda path: path.name)
def test_vectors(path):
    numbers = list(mi.read_table(path).column("x"))
    if "_z" in path.name:
        assert numbers[:2] == [1 + 2j, 0.5 - 1j]
    else:
        assert numbers == TABLE["x"]


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("cut/*")), ids=lambda path: path.name)
def test_a_display_that_leaves_rows_out(path):
    with pytest.raises(mi.InputError, match="leaves entries out"):
        mi.read_table(path)


@pytest.mark.parametrize(
    "text",
    [
        "4\n" + ROWS,
        "4 3\n" + ROWS,
        ROWS + "Elapsed time is 0.002 seconds.\nmax error: 1e-16\n",
        "2 -2 0.5 1\n0.25 1500 -7 3\n-1.5 0.125 3 0.001",
        "x = 2 -2 0.5 1\ny = 0.25 1500 -7 3\na = -1.5 0.125 3 0.001",
        "x: [ 2.  -2.   0.5  1. ]\ny: [0.25 1500 -7 3]\na: [-1.5 0.125\n 3 0.001]",
        "[2. -2. 0.5 1.]\n[0.25 1500. -7. 3.]\n[-1.5 0.125 3. 0.001]",
        "".join(f"({row.replace(' ', ', ')})\n" for row in ROWS.splitlines()),
        f"M = [\n{ROWS}];\n",
        f"interval = [-2, 2]\n{ROWS}",
        "{'x': array([2., -2., 0.5, 1.]), 'y': [0.25, 1500, -7, 3], 'a': (-1.5, 0.125, 3, 0.001)}",
    ],
)
def test_other_spellings(read, text):
    assert_is_the_table(read(text, columns=NAMES))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("5\n" + ROWS, "count"),
        ("x 10^3\n" + ROWS, "factor"),
        ("all values multiplied by 1000\n" + ROWS, "factor"),
        ("2.5 *\n" + ROWS, "power of ten"),
        (ROWS + "1.5 oops bad", "line 5"),
        (ROWS + "Warning: slow\n" + ROWS, "line 5"),
        ("[[2 0.25 -1.5]\n [-2 1500", "cut short"),
        ("matrix(c(1, 2, 3, 4, 5, 6), ncol = 3)", "ncol"),
        (" Columns 1 through 3:\n 1 2 3\n Columns 7 through 9:\n 1 2 3\n", "column 4"),
        (b"Octave-1-L\0\0", "save -v7"),
    ],
)
def test_refusals_name_the_cause(read, text, cause):
    with pytest.raises(mi.InputError, match=cause):
        read(text, columns=NAMES)["y"]


def test_a_lone_named_column_serves_only_its_role(run):
    Path("y.txt").write_text("y\n1\n2\n4\n")
    status, _, err = run("mpinterp coefficients y.txt")
    assert status == 2
    assert "no column 'x'" in err
    assert run("mpinterp coefficients y.txt -n 3")[0] == 0


def test_unnamed_arrays_take_the_names_in_order(read):
    out = io.BytesIO()
    np.savez(out, *(np.array(numbers, float) for numbers in TABLE.values()))
    assert_is_the_table(read(out.getvalue(), columns=NAMES))


def test_text_in_a_hierarchical_file_is_no_column(read):
    out = io.BytesIO()
    with pytest.importorskip("h5py").File(out, "w") as file:
        file["x"] = np.arange(5.0)
        file["y"] = np.frombuffer("runge".encode("utf-16-le"), np.uint16)
        file["y"].attrs["MATLAB_class"] = np.bytes_("char")
    table = read(out.getvalue())
    assert table.names == ("x",)
    assert "text" in table.skipped[0]


def test_a_row_of_formulas_without_values(read):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (["x", "y"], [1, 2], ["=A2+1", "=B2+1"]):
        book.active.append(row)
    out = io.BytesIO()
    book.save(out)
    with pytest.raises(mi.InputError, match=r"line 3.*no stored value"):
        read(out.getvalue())["x"]


def npy_of_long_doubles(words):
    header = f"{{'descr': '<f16', 'fortran_order': False, 'shape': ({len(words)},), }}".ljust(117) + "\n"
    return b"\x93NUMPY\1\0" + struct.pack("<H", 118) + header.encode() + b"".join(words)


def test_long_doubles_of_any_machine(read):
    quad = [(e << 112 | m).to_bytes(16, "little") for e, m in [(16384, 0), (16383, 1), (16382, 2**111)]]
    assert list(read(npy_of_long_doubles(quad))[0]) == [2, 1 + F(1, 2**112), F(3, 4)]
    for padding in (bytes(6), b"\1\2\3\4\xf0\x3f"):
        x87 = [struct.pack("<QH", 2**63 + k, 16383) + padding for k in range(3)]
        assert list(read(npy_of_long_doubles(x87))[0]) == [1 + F(k, 2**63) for k in range(3)]
    with pytest.raises(mi.InputError, match="--raw"):
        read(npy_of_long_doubles(x87[:1]))
    assert list(read(npy_of_long_doubles(x87[:1]), raw="x87-16")[0]) == [1]
    pairs = [struct.pack("<dd", k / 3, 2.0**-70) for k in (1, 2, 4)]
    assert read(npy_of_long_doubles(pairs))[0][0] == F(1 / 3) + F(1, 2**70)
