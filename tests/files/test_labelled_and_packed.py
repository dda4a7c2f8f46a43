"""What programs print, and packed files."""

import bz2
import lzma
import zipfile
from pathlib import Path

import pytest

import mpinterp as mi

SAMPLES = Path(__file__).with_name("samples")


@pytest.mark.parametrize(
    "name", ["indexed.txt", "key_value.txt", "prompt.txt", "table.csv.zip", "zipped_list.txt"]
)
def test_samples_pass(run, name):
    status, out, _ = run(f"mpinterp-verify coefficients {SAMPLES / name} --columns x,y,coefficient")
    assert status == 0
    assert out.startswith("PASS: all 6 coefficients")


def read(tmp_path, content, name="t.txt", **options):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    table = mi.read_table(tmp_path / name, **options)
    return [list(map(float, table[role])) for role in ("x", "y")]


@pytest.mark.parametrize(
    "text",
    [
        "n = 2\nx = 0.5, y = 1.25\nx = 2, y = -3e0\ndone",
        "i=0 x=0.5 y=1.25\ni=1 x=2 y=-3",
        "node 1: x: 0.5 | y: 1.25\nnode 2: x: 2 | y: -3",
        "x(2) = 2;\nx(1) = 0.5;\ny(1) = 1.25; y(2) = -3;",
        "x[ 0] = 0.5  y[ 0] = 1.25\nx[ 1] = 2  y[ 1] = -3",
        "x0 = 0.5\nx1 = 2\ny0 = 1.25\ny1 = -3",
        "Enter n: Enter the interval: 0.5 1.25\n2 -3",
        "How many nodes? x y\n0.5 1.25\n2 -3",
        "Enter n: x=0.5 y=1.25\nx=2 y=-3",
        "Enter n: 2\n0.5 1.25\n2 -3",
        "[(np.float64(0.5), np.float32(1.25)), (2.0, np.int64(-3))]",
    ],
)
def test_names_and_prompts(tmp_path, text):
    assert read(tmp_path, text, columns=None if "=" in text or ": x" in text else "x,y") == [
        [0.5, 2],
        [1.25, -3],
    ]


@pytest.mark.parametrize(
    "text, words",
    [
        ("x[0] = 1\nx[2] = 2\ny[0] = 1\ny[1] = 2", "missing or repeat"),
        ("x=1 y=2\nx=2\nx=3 y=4", "has no y"),
        ("x=1 y=2\nx=2 y=oops\nx=3 y=4", "not a number"),
        ("x=1 y=2\nx=2 y=3\nx=3 y=", "not like the other lines"),
    ],
)
def test_faulty_lines_are_refused(tmp_path, text, words):
    with pytest.raises(mi.InputError, match=words):
        read(tmp_path, text)


def test_packed_files(tmp_path):
    text = b"x,y\n0.5,1.25\n2,-3\n"
    for packed in (bz2.compress(text), lzma.compress(text)):
        assert read(tmp_path, packed) == [[0.5, 2], [1.25, -3]]
        with pytest.raises(mi.InputError, match="damaged"):
            read(tmp_path, packed[:-9])
    with zipfile.ZipFile(tmp_path / "two.zip", "w") as archive:
        archive.writestr("a.csv", text)
        archive.writestr("b.csv", text)
    with pytest.raises(mi.InputError, match="several files"):
        mi.read_table(tmp_path / "two.zip")


def test_a_wrapped_vector(run, tmp_path):
    (tmp_path / "x.txt").write_text("2 -2 0\n1 -1\n")
    assert "# n: 5" in run("mpinterp coefficients --x x.txt --function x^2")[1]
