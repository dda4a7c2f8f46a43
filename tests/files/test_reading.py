import io
import json
import random
import struct
import subprocess
import sys
import zipfile
from fractions import Fraction as F

import numpy as np
import pytest

import mpinterp as mi
from mpinterp import InputError

CLEAN = "x,y,coefficient\n2,0.25,-1.5\n-2,1e-3,0.125\n0.5,-7,3\n"
EXPECTED = {"x": [2, -2, F(1, 2)], "y": [F(1, 4), F(1, 1000), -7], "coefficient": [F(-3, 2), F(1, 8), 3]}
BODY = CLEAN.split("\n", 1)[1]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SPELLINGS = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "comma and space": CLEAN.replace(",", ", "),
    "decimal commas": GERMAN,
    "decimal commas, tabs": GERMAN.replace(";", "\t"),
    "decimal commas, spaces": GERMAN.replace(";", " "),
    "decimal commas, quoted": '"' + GERMAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "synonyms": "Nodes, f(x), COEFF\n" + BODY,
    "indexed": "x_i,y[i],a_k\n" + BODY,
    "units": "x (m),y [V],Divided differences\n" + BODY,
    "reordered": "i,c,label,y,x\n0,-1.5,first,0.25,2\n1,0.125,second,1e-3,-2\n2,3,third,-7,0.5",
    "savetxt": "# run 7 of 9\n# x,y,coefficient\n" + BODY.replace(",", " "),
    "matlab comment": "% x y a\n" + BODY,
    "titles": "Results, 3 nodes\nn = 3\n\n" + CLEAN,
    "rules and comments": "x y c\n--- --- ---\n2 0.25 -1.5 # first\n\n# more\n-2 1e-3 0.125\n0.5 -7 3",
    "bare separators": CLEAN.replace("\n", "\n,,\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "leading column": "," + CLEAN.replace("\n", "\n,"),
    "excel hint": "sep=;\n" + GERMAN,
    "fortran": "x y a\n2.0D+00 2.5d-1 -0.15+001\n-2 1.0-003 0x1p-3L\n1/2 \u22127 3.0f0",
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    **{
        code: ("Me\u00dfwerte\n" + CLEAN).encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252", "cp850")
    },
    "json columns": '{"x": [2, -2, "1/2"], "y": [0.25, 1e-3, -7], "coefficient": [-1.5, 0.125, 3], "n": 3}',
    "json records": json.dumps([{key: str(EXPECTED[key][i]) for key in EXPECTED} for i in range(3)]),
}


@pytest.fixture
def read(tmp_path):
    def read(content, suffix="", name="data", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return mi.read_table(f"{tmp_path / name}{suffix}", **options)

    return read


def columns(table):
    return {name: list(table[name]) for name in EXPECTED}


def saved(save, *args, **options):
    out = io.BytesIO()
    save(out, *args, **options)
    return out.getvalue()


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_clean_result(read, name):
    assert columns(read(SPELLINGS[name])) == EXPECTED


def test_no_header_one_row_and_selectors(read):
    assert columns(read(BODY, columns="x,y,coefficient")) == EXPECTED
    assert list(read(CLEAN, columns="_,_,x")["x"]) == EXPECTED["coefficient"]
    assert list(read(CLEAN, ":y").column("x")) == list(read(BODY, ":1").column("x")) == EXPECTED["y"]
    for text in (
        "2 -2 0.5",
        "2,-2,0.5\n",
        "2\n-2\n0,5",
        "x\n2,0\n-2,0\n0,5",
        "nodes\n2;-2;0,5",
        "[2, -2, 0.5]",
    ):
        assert list(read(text).column("x")) == EXPECTED["x"], text
    assert list(read("1,5\n2,5", decimal="comma")[0]) == [1.5, 2.5]
    assert list(read("1,5\n2,5", decimal="point")[1]) == [5, 5]
    assert read("n = 3\n" + CLEAN).skipped == ("line 1: n = 3",)
    assert list(read("1e-3000")[0]) == [F(1, 10**3000)]
    assert [len(column) for column in map(read("x,z\n1,2\n,3\n,4").column, "xz")] == [1, 3]


@pytest.mark.parametrize(
    "text",
    [
        "x\n1+2i\n0.5-1i",
        "x_re,x_im\n1,2\n0.5,-1",
        "Re(x) Im(x)\n1 2\n0.5 -1",
        "re;im\n1;2\n0,5;-1",
        "x y\n(1.0,2.0) 0\n( 0.5, -1) 0",
        "x y\n1.0 + 2.0im 0\n0.5 - 1.0im 0",
        "# x\n (1+2j)\n (5e-01-1e+00j)",
    ],
)
def test_complex_columns(read, text):
    assert list(read(text)["x"]) == [1 + 2j, 0.5 - 1j]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("x,y,coefficient\n", "only a header"),
        (BODY, "--columns"),
        (CLEAN.replace("1e-3", "1e-3x"), "data, line 3, column 2: '1e-3x' is not a number"),
        (CLEAN.replace("2,0.25,-1.5", "2,oops,bad"), "line 2, column 2"),
        (CLEAN.replace("1e-3", ""), "line 3, column 2: the cell is empty"),
        (CLEAN.replace("\n-2", "\n#VALUE!"), "line 3, column 1"),
        (CLEAN + "total,1,2", "line 5, column 1"),
        (CLEAN + CLEAN, "line 5, column 1"),
        (CLEAN + "1,2,3,4", "line 5: it has 4 cells"),
        (CLEAN.replace(",", " ").replace("1e-3", ""), "line 3: it has 2 cells"),
        (CLEAN.replace("0.25", '"1,250"'), "decimal mark"),
        ("1,5\n2,5\n", "--decimal"),
        ("node,abscissa\n1,2\n3,4", "could each be x"),
        (CLEAN.replace("0.25", "1e99999999999"), "line 2, column 2.*limit"),
        ("x\n" + "1e999999\n" * 3000, "limit"),
        (np.arange(9.0).tobytes(), "--raw"),
        ('{"x": [1, null]}', "entry 1 of x"),
        ('{"x": [1], "x": [2]}', "twice"),
        ("[" * 100_000, "damaged"),
        (saved(np.save, np.array([None]), allow_pickle=True), "pickled"),
        (saved(np.save, np.ones(3)).replace(b"(3,), }" + b" " * 12, b"(3000000000000,), }"), "header states"),
        (saved(np.save, np.ones(3)) * 2, "header states"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "binary",
)
def test_refused_files(read, content, message):
    with pytest.raises(InputError, match=message):
        columns(read(content))


def test_a_bad_first_row_is_not_taken_for_a_title(read):
    for text in ("2,oops,bad\n" + BODY, "2.0x,1.0x,3.0x\n" + BODY):
        with pytest.raises(InputError, match="line 1"):
            columns(read(text, columns="x,y,coefficient"))


def test_size_limits(read, monkeypatch):
    monkeypatch.setattr("mpinterp.files.sources.MAX_FILE_BYTES", 10_000)
    with pytest.raises(InputError, match="larger than the limit"):
        read("1\n" * 6000)
    with pytest.raises(InputError, match="unpacked"):
        read(saved(np.savez_compressed, x=np.zeros(100_000)))
    scipy_io = pytest.importorskip("scipy.io")
    monkeypatch.setattr("mpinterp.files.documents.MAX_FILE_BYTES", 10_000)
    with pytest.raises(InputError, match="unpacked"):
        read(saved(scipy_io.savemat, {"x": np.zeros(100_000)}, do_compression=True))


@pytest.mark.parametrize("dtype", ["<f2", ">f4", "<f8", ">f8", np.longdouble])
def test_numpy_and_raw_arrays(read, dtype):
    info = np.finfo(dtype)
    edges = [0, info.max, -info.tiny, info.smallest_subnormal, 1 + info.eps, np.inf]
    matrix = np.array(edges + [v / info.dtype.type(3) for v in range(-9, 9)], dtype).reshape(-1, 3)
    exact = [[F(*v.as_integer_ratio()) if np.isfinite(v) else v for v in column] for column in matrix.T]
    raw = {
        "raw": "longdouble" if dtype is np.longdouble else info.dtype.name,
        "byte_order": "big" if str(dtype)[0] == ">" else "little",
    }
    for table in (
        read(saved(np.save, matrix), columns="x,y,a"),
        read(saved(np.save, matrix.T), columns="x,y,a"),
        read(saved(np.save, np.rec.fromarrays(matrix.T, names="x,y,a"))),
        read(saved(np.savez, x=matrix[:, 0], y=matrix[:, 1], a=matrix[:, 2])),
        read(matrix.tobytes(), columns="x,y,a", **raw),
    ):
        assert list(columns(table).values()) == exact
        assert table["x"].format.precision == info.nmant + 1


def test_raw_formats_that_numpy_lacks(read):
    word = struct.pack("<QH", 2**63 + 1, 0x8000 | 16384)
    for size in (10, 12, 16):
        assert list(read((word + b"\xa5" * (size - 10)) * 2, raw=f"x87-{size}")[0]) == [-2 - F(1, 2**62)] * 2
    assert list(read((16383 << 112 | 1).to_bytes(16, "big"), raw="quad", byte_order="big")[0]) == [
        1 + F(1, 2**112)
    ]
    assert list(read(b"\xc0\x3f", raw="bfloat16")[0]) == [1.5]
    assert list(read(struct.pack("<dd", 1, 2.0**-80), raw="dd")[0]) == [1 + F(1, 2**80)]
    for raw, message in [("x87", "x87-10"), ("double", "whole rows"), ("30 digits", "layout")]:
        with pytest.raises(InputError, match=message):
            read(word, raw=raw)


@pytest.mark.parametrize("version", ["4", "5", "7.3"])
def test_matlab_files(read, version):
    variables = {"x": np.array([[1.0, 2.5]]), "dd": np.arange(6.0).reshape(2, 3) / 4}
    if version == "7.3":
        out = io.BytesIO()
        with pytest.importorskip("h5py").File(out, "w", userblock_size=512) as file:
            file.update({name: value.T for name, value in variables.items()})
        data = b"MATLAB 7.3" + out.getvalue()[10:]
    else:
        data = saved(pytest.importorskip("scipy.io").savemat, variables | {"note": "text"}, format=version)
    table = read(data, name="data.mat")
    assert list(table["x"]) == [1, 2.5]
    assert list(table["dd"][2]) == list(read(data, ":dd:2", "data.mat")[0]) == [0.5, 1.25]
    with pytest.raises(InputError, match=r"choose one, as in .*:dd:0"):
        table.column("coefficient")


def workbook():
    book = pytest.importorskip("openpyxl").Workbook()
    for row in [
        ["My results"],
        [],
        [None, *EXPECTED],
        *([None, *map(float, row)] for row in zip(*EXPECTED.values())),
    ]:
        book.active.append(row)
    return saved(book.save)


def test_excel(read, monkeypatch):
    data = workbook()
    assert columns(read(data)) == EXPECTED
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match="pip install openpyxl"):
        read(data)


def test_standard_input():
    command = [sys.executable, "-m", "mpinterp", "coefficients", "-", "--json"]
    result = subprocess.run(command, input="x y\n0 1\n1 3".encode("utf-16"), capture_output=True, check=True)
    assert list(map(F, json.loads(result.stdout)["coefficient"])) == [1, 2]


def damaged(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        i = rng.randrange(len(data) + 1)
        data[i : i + rng.choice([0, 1, 1, 4, len(data)])] = rng.choice(
            [b"", rng.randbytes(1), rng.randbytes(4), *(bytes([c]) for c in b'\n,;" e9(#')]
        )
    return bytes(data)


@pytest.mark.parametrize("kind", ["text", "json", "npy", "npz", "xlsx", "mat"])
def test_random_damage_never_gives_a_traceback(run, tmp_path, kind):
    rng, arrays = random.Random(kind), {name: np.array(values, float) for name, values in EXPECTED.items()}
    make = {
        "text": lambda: rng.choice(
            [text.encode() if isinstance(text, str) else text for text in SPELLINGS.values()]
        ),
        "json": lambda: SPELLINGS[rng.choice(["json columns", "json records"])].encode(),
        "npy": lambda: saved(np.save, np.rec.fromarrays(arrays.values(), names=list(arrays))),
        "npz": lambda: saved(np.savez_compressed, **arrays),
        "xlsx": workbook,
        "mat": lambda: saved(pytest.importorskip("scipy.io").savemat, arrays),
    }[kind]
    for _ in range({"text": 600, "mat": 8, "xlsx": 25}.get(kind, 150)):
        (tmp_path / "data").write_bytes(damaged(rng, make()))
        assert run("mpinterp-verify coefficients data")[0] in (1, 2)


def test_an_empty_archive(read):
    with pytest.raises(InputError):
        read(saved(lambda out: zipfile.ZipFile(out, "w").close()), name="data.npz").column("x")
