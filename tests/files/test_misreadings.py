"""Layouts that are easy to misread, files that must survive, and jobs that must be refused at once."""

import gzip
import json
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

import mpinterp as mi
from mpinterp import InputError, limits
from mpinterp.commands.main import main
from mpinterp.files import sources
from verification.commands.main import main as verify

TWELVE = [1, 1, 1, 0, 0, 0, 0, 2.5, 2.5, 3, 4, 5]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def written(text, name="data.txt"):
    with open(name, "w") as file:
        file.write(text)
    return name


def test_nested_objects_of_a_matrix_name_the_doubt(capsys):
    written(json.dumps({"0": {"0": 0.0, "1": 1.0}, "1": {"0": 0.0, "1": 0.0}}), "A.json")
    assert main(["action", "--function", "x", "--matrix", "A.json", "--vector", written("1\n2\n")]) == 0
    assert 'orient="index"' in capsys.readouterr().err


def test_labels_that_were_sorted_as_text_are_put_back():
    written(json.dumps({"x": {str(k): k for k in range(12)}}, sort_keys=True), "x.json")
    assert list(mi.read_table("x.json").column("x")) == list(range(12))


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("How many nodes? 2 4 4\n-2 4 0\n0 0 1\n1 1 0\n", [2, -2, 0, 1]),
        ("How many nodes? 2\n-2\n0\n1.5\n0.25\n", [2, -2, 0, 1.5, 0.25]),
        ("How many nodes? 3\n2\n-2\n0\n", [2, -2, 0]),
        ("How many nodes? 3\n2 4\n-2 4\n0 0\n", [2, -2, 0]),
        ("Enter a and b: -2 2\n2 4\n-2 4\n0 0\n", [2, -2, 0]),
        ("Enter the range: -2 2\n2.00 4.00\n0.00 0.00\n", [2, 0]),
    ],
)
def test_what_follows_a_prompt_is_an_answer_or_a_row(text, first):
    assert list(mi.read_table(written(text))[0]) == first


def engineering(number):
    exponent = 3 * int(np.floor(np.log10(abs(number)) / 3))
    return f"{number / 10.0**exponent:.4f}e{exponent:+03d}"


@pytest.mark.parametrize(("factor", "status"), [(1, 0), (1.05, 1)])
def test_engineering_notation_has_fewer_digits_in_some_cells(factor, status):
    x = np.array(mi.chebyshev(14), float)
    y = 1 / (1 + 4.5 * (x - 0.1) ** 2)
    a = np.array(mi.interpolate(y, nodes=x).coefficients, float)
    a[4] *= factor
    written("".join("  ".join(map(engineering, row)) + "\n" for row in zip(x, y, a)))
    assert verify(["coefficients", "data.txt", "--columns", "x,y,coefficient"]) == status


@pytest.mark.parametrize(
    "text",
    [
        "1 1 1 0 0\n0 0 2.5 2.5 3\n4 5\n",
        "3*1.0 4*0.0 2*2.5 3.0 4.0 5.0\n",
        " 3*1., 4*0., 2*2.5, 3., 4., 5.\n",
    ],
)
def test_wrapped_and_repeated_vectors(text, capsys):
    np.save("A.npy", np.eye(12))
    assert (
        main(["action", "--function", "x", "--matrix", "A.npy", "--vector", written(text), "--out", "w.csv"])
        == 0
    )
    assert list(mi.read_table("w.csv").column("value")) == list(map(Fraction, TWELVE))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("&OUT\n N_STEPS=tight ,\n /\n", "namelist"),
        ("<table>\n<tr><td>1</td><td>2</td></tr>\n</table>\n", "HTML"),
        ("\\begin{tabular}{rr}\n0.5 & 1.5 \\\\\n2.5 & 1.0 \\\\\n\\end{tabular}\n", "LaTeX"),
        ("node is 0.5 and sample is 1\n", "no line of it is a row of numbers"),
        ("x y\n", "only a header"),
        ("999999999*1.0 999999999*2.0\n", "larger than the limit"),
        ("%%MatrixMarket matrix array real general\n0 99999999999\n", "empty matrix"),
        ("%%MatrixMarket matrix array real general\n1 99999999999\n1\n", "but 1 follow"),
    ],
)
def test_a_refusal_names_the_true_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        mi.read_table(written(text))


def test_no_message_names_a_flag_that_the_command_lacks(capsys):
    np.save("A.npy", np.eye(2))
    assert main(["action", "--function", "x", "--matrix", "A.npy", "--vector", written("[[1, 2], [3]]")]) == 2
    message = capsys.readouterr().err
    assert "differ in length" in message
    assert "--columns" not in message


def test_a_long_sparse_vector_is_refused_by_its_length(capsys):
    np.save("A.npy", np.eye(2))
    written("%%MatrixMarket matrix coordinate real general\n2000000 1 1\n1 1 1.0\n", "b.mtx")
    assert main(["action", "--function", "x", "--matrix", "A.npy", "--vector", "b.mtx"]) == 2
    assert "length 2000000" in capsys.readouterr().err


@pytest.mark.parametrize("key", ["l1", "n", "function", "resolved"])
def test_a_journal_with_a_missing_key_is_refused(key, folder):
    mi.study("x", "fast-leja", [2], out="study")
    path = folder / "study" / "journal.json"
    journal = json.loads(path.read_text())
    del next(iter(journal["results"].values()))[key]
    path.write_text(json.dumps(journal))
    table = (folder / "study" / "results.csv").read_text()
    with pytest.raises(InputError, match="damaged"):
        mi.study("x", "fast-leja", [2], out="study")
    assert (folder / "study" / "results.csv").read_text() == table


def test_standard_input_is_not_overwritten(folder):
    text = "x,y,coefficient\n0,1,1\n1,3,2\n"
    with open(written(text, "d.csv")) as dump:
        command = [sys.executable, "-m", "verification", "coefficients", "-", "--out", "d.csv"]
        assert subprocess.run(command, stdin=dump, capture_output=True).returncode == 2
    assert (folder / "d.csv").read_text() == text


def test_a_read_only_file_is_not_replaced(folder):
    path = folder / written("kept")
    path.chmod(0o444)
    with pytest.raises(InputError, match="read-only"):
        mi.interpolate("x", [0, 1]).save(path)
    assert main(["nodes", "-n", "3", "--out", str(path)]) == 2
    assert path.read_text() == "kept"


def test_too_many_rows_are_refused_before_they_are_split(folder, monkeypatch):
    monkeypatch.setattr(sources, "MAX_ROWS", 100)
    (folder / "rows.gz").write_bytes(gzip.compress(b"1\n" * 5000))
    with pytest.raises(InputError, match="more rows than the limit of 100"):
        mi.read_table("rows.gz")


@pytest.mark.parametrize(
    "job",
    [
        lambda: mi.error_norms("x^3", mi.interpolate("x^3", [0, 1]), strips=20_000_000),
        lambda: mi.interpolate(np.zeros((3, 200_000)), nodes=[0, 1, 2]),
        lambda: mi.matrix_action(
            "exp(x)", np.diag(np.arange(1000.0)), np.ones(1000), step=np.arange(1, 10_001)
        ),
    ],
)
def test_jobs_beyond_the_memory_are_refused(job, monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 2**29)
    with pytest.raises(InputError, match="GB of memory"):
        job()


def test_a_redirected_report_survives_a_narrow_encoding(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    name = "\u03c6.py"
    written("def dd(x, y):\n    return y\n", name)
    command = [sys.executable, "-m", "verification", "audit", "coefficients", f"{name}:dd"]
    run = subprocess.run(command, capture_output=True)
    assert run.returncode == 1
    assert run.stdout.startswith(b"FAIL: \\u03c6.py")


def test_a_table_pasted_from_markdown():
    assert list(mi.read_table(written("```csv\nx,y\n1,2\n3,4\n```\n"))["y"]) == [2, 4]
