"""Whole backends: what is read, the verdicts, the causes, and the report."""

import csv
import io
import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from itertools import pairwise
from math import prod
from pathlib import Path

import codes
import numpy as np
import pytest

import mpinterp as mi
import verification as v
from mpinterp import InputError
from verification.reports.causes import without_causes

FUNCTIONS = {name: f for name, f in codes.FUNCTIONS.items() if name != "random"}
SIZES = (10, 11, 20)


def roots(n):
    return codes.leja_order(2 * np.cos(np.pi * (np.arange(n) + 0.5) / n))


def table(families=None, functions=None, norms=codes.norms, points=lambda n: 2 * n + 1, dtype=float):
    """A table of norms, as a list of dicts, from a code with these parts."""
    rows = []
    for family, nodes in ({"FL": codes.fast_leja, "cheb": roots} | (families or {})).items():
        for n in SIZES:
            x, z = nodes(n).astype(dtype), np.linspace(-2, 2, points(n)).astype(dtype)
            for name, f in (FUNCTIONS | (functions or {})).items():
                errors = f(z) - codes.horner(x, codes.fixed_pivot(x, f(x)), z)
                found = norms(errors.astype(float))
                rows.append(
                    {"function": name, "family": family, "N": n} | {k: float(e) for k, e in found.items()}
                )
    return rows


def scaled(name, factor):
    return lambda e: codes.norms(e) | {name: factor * codes.norms(e)[name]}


def end_weights_of_one(e):
    s = len(e) - 1
    return {"l1": abs(e).sum() / s, "l2": np.sqrt((e**2).sum() / s), "linf": abs(e).max()}


@pytest.mark.parametrize("sign", [1, -1])
def test_a_table_of_norms_is_enough_under_either_tie_rule(sign):
    report = v.check_backend(
        table({"FL": lambda n: sign * codes.fast_leja(n), "cheb": lambda n: sign * roots(n)})
    )
    assert report.passed, report
    assert len(report.rows) == 24
    assert {(row.function, row.nodes, row.n, row.quantity) for row in report.rows} == {
        (f, family, n, "norms") for f in FUNCTIONS for family in ("fast-leja", "chebyshev") for n in SIZES
    }


def test_the_mirror_image_covers_every_tie_rule():
    """An exact search takes every side of every tie."""
    sets = {(Fraction(-2), Fraction(0), Fraction(2))}
    for n in range(4, 70):
        following = set()
        for x in sets:
            products = {(a + b) / 2: prod(abs((a + b) / 2 - t) for t in x) for a, b in pairwise(x)}
            following |= {tuple(sorted([*x, c])) for c in products if products[c] == max(products.values())}
        sets = following
        ours = {
            tuple(sorted(map(Fraction, np.array(mi.fast_leja(n, mirrored=m), float)))) for m in (False, True)
        }
        assert sets == ours
    assert list(mi.fast_leja(4, (0, 4), mirrored=True)) == [0, 4, 2, 1]


BUGS = {
    "weight 1": ("slip", {"norms": end_weights_of_one}),
    "l2 is the true one divided by sqrt(b - a)": ("convention", {"norms": scaled("l2", 0.5)}),
    "l1 is the true one times (b - a)": ("convention", {"norms": scaled("l1", 4)}),
    "2n - 1 strips": ("convention", {"points": lambda n: 2 * n}),
    "truncates": ("samples", {"functions": {"sawtooth": lambda x: np.fmod(x, 1)}}),
    "H(0) = 1,": ("samples", {"functions": {"heaviside": lambda x: 1.0 * (x >= 0)}}),
    "H(0) = 1/2": ("samples", {"functions": {"heaviside": lambda x: np.heaviside(x, 0.5)}}),
    "degree": (
        "convention",
        {"families": {"FL": lambda n: codes.fast_leja(n + 1), "cheb": lambda n: roots(n + 1)}},
    ),
    "extrema": (
        "nodes",
        {"families": {"cheb": lambda n: codes.leja_order(2 * np.cos(np.linspace(0, np.pi, n)))}},
    ),
    "binary32": ("lower-precision", {"dtype": np.float32}),
}


@pytest.mark.parametrize("words", BUGS)
def test_each_cause_is_given_once(words):
    kind, parts = BUGS[words]
    report = v.check_backend(table(**parts))
    assert report.cause_kinds == (kind,), report
    assert " ".join(str(report).split()).count(f"[{kind}]") == 1
    assert all(words in cause for row in report.rows for cause in row.report.causes)
    with pytest.raises(v.VerificationError):
        report.raise_if_failed()


def test_one_row_gets_those_causes_too_and_noise_gets_none():
    x, z = roots(20), np.linspace(-2, 2, 41)
    errors = np.sqrt(abs(z)) - codes.horner(x, codes.fixed_pivot(x, np.sqrt(abs(x))), z)
    assert "weight 1" in v.check_error_norms(x, f="sqrt_abs", **end_weights_of_one(errors)).causes[0]
    report = v.check_backend(table(norms=scaled("l2", 1 + 3e-7))[:2])
    assert (report.passed, report.cause_kinds) == (False, ())


def test_kinds_for_only_the_roots_or_only_the_extrema():
    extrema = codes.leja_order(2 * np.cos(np.linspace(0, np.pi, 12)))
    assert v.check_nodes(roots(12), "chebyshev-roots")
    assert v.check_nodes(extrema, "chebyshev-extrema")
    assert "(extrema)" in v.check_nodes(extrema, "chebyshev-roots").causes[0]
    assert not v.check_nodes(np.sort(roots(12)), "chebyshev-extrema-sorted")


def dump(path, x, name="runge", header="x,y,coefficient", solve=codes.fixed_pivot):
    y = FUNCTIONS[name](x)
    np.savetxt(path, np.c_[x, y, solve(x, y)], delimiter=",", header=header)


def test_dumps_are_placed_by_their_numbers_and_other_files_are_listed(tmp_path):
    dump(tmp_path / "a.csv", roots(15), "sawtooth")
    dump(tmp_path / "b.csv", codes.fast_leja(12), header="node,f(x),dd")
    (tmp_path / "notes.txt").write_text("It ran on Tuesday.")
    (tmp_path / "times.csv").write_text("n,seconds\n10,0.5\n")
    report = v.check_backend(tmp_path)
    assert report.passed
    assert [(r.function, r.nodes, r.n, r.quantity) for r in report.rows] == [
        (None, "chebyshev", 15, "nodes"),
        ("sawtooth", "chebyshev", 15, "coefficients"),
        (None, "fast-leja", 12, "nodes"),
        ("runge", "fast-leja", 12, "coefficients"),
    ]
    assert [line.split(":")[0] for line in report.unused] == ["notes.txt", "times.csv"]
    assert "times.csv" in str(report)


def test_files_of_one_case_go_together_and_the_earliest_stage_comes_first(tmp_path):
    x, z = codes.fast_leja(12), np.linspace(-2, 2, 25)
    a = codes.fixed_pivot(x, FUNCTIONS["runge"](x)) * (-1) ** np.arange(12)
    np.save(tmp_path / "nodes_leja.npy", codes.fast_leja(30))
    np.savetxt(tmp_path / "coef_runge_leja_n12.txt", a)
    np.savetxt(tmp_path / "eval_runge_leja_12.txt", np.c_[z, codes.horner(x, a, z)], header="x p")
    report = v.check_backend(tmp_path)
    assert report.cause_kinds == ("slip", "coefficients"), report
    assert not report.unused


def test_a_dump_that_ends_early_fails(tmp_path):
    dump(tmp_path / "runge_leja_n20.csv", codes.fast_leja(17))
    assert v.check_backend(tmp_path).cause_kinds == ("length",)


@pytest.mark.parametrize(
    "text",
    [
        "f;nodes;N;L_inf\nf1;FL;10;0,51574960376759915\n",
        "Function   Method   n   max error\nRunge   fast_leja   10   5.157496e-01\n".replace(
            "max error", "max_err"
        ),
        "# function = runge\nn,Linf_leja\n10,0.5157496037675995\n",
        '[{"function": "1/(1 + 6.25*x^2)", "family": "Fast Leja", "n": 10, "linf": 0.5157496037675995}]',
        "function,family,n,Linf\nrunge,leja,10,0.51574960\nfunction,family,n,Linf\nrunge,leja,10,0.51574960\n",
    ],
)
def test_headings_and_names_as_people_write_them(tmp_path, text):
    path = tmp_path / ("table.json" if text[0] == "[" else "table.txt")
    path.write_text(text)
    report = v.check_backend(path)
    assert report.passed
    assert not report.unused
    path.write_text(text.replace("574", "584"))
    with without_causes():
        assert not v.check_backend(path)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("function,family,n,L1\nrunge,gauss,10,0.1\n", "The names are fast-leja"),
        ("function,family,n,L1\nwiggle,FL,10,0.1\n", "heaviside"),
        ("function,family,n,L1\nrunge,FL,ten,0.1\n", "nothing that can be checked|positive integer"),
        ("function,family,n,L1\nrunge,FL,10,0.1\nrunge,FL,20,*****\n", "not a number"),
        ("n,L1\n10,0.1\n", "--function"),
        ("1 2 3\n4 5 6\n", "--columns"),
    ],
)
def test_a_table_that_cannot_be_checked_is_an_error(tmp_path, text, words):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(mi.InputError, match=words):
        v.check_backend(tmp_path)


def test_a_data_frame_and_an_executor_give_the_same_rows():
    rows = table()[:12]
    with ThreadPoolExecutor(2) as pool:
        framed = v.check_backend(pytest.importorskip("pandas").DataFrame(rows), executor=pool)
    assert framed.to_csv() == v.check_backend(rows).to_csv()


def test_the_command_writes_a_report_side_by_side(run, tmp_path):
    for name, rows in (("good", table()[:8]), ("bad", table(norms=scaled("l2", 2))[:8])):
        Path(f"{name}.json").write_text(json.dumps(rows))
    assert run("mpinterp-verify backend good.json")[0] == 0
    status, out, _ = run("mpinterp-verify backend good.json bad.json --out report")
    assert status == 1
    assert "0.0 FAIL" in out  # a factor of 2 leaves no digit
    assert len(out.splitlines()) < 45
    page = Path("report/report.html").read_text()
    assert page.index("normalisation") < page.index("<img")
    assert "://" not in page
    assert Path("report/l2.pdf").read_bytes().startswith(b"%PDF")
    lines = list(csv.DictReader(io.StringIO(Path("report/results.csv").read_text())))
    assert {(line["backend"], line["norm"]) for line in lines if line["verdict"] == "FAIL"} == {
        ("bad.json", "l2")
    }
    shutil.copy("good.json", "report/results.csv")
    assert run("mpinterp-verify backend good.json --out report")[0] == 2


def test_the_figure_marks_the_failing_points_and_ends_near_machine_precision():
    rows = [{"function": "runge", "family": "FL", "n": n, "l2": e} for n, e in ((10, 0.3), (400, 3e-16))]
    (axes,) = v.check_backend(rows).plot().axes
    (failing,) = (line for line in axes.lines if line.get_label() == "fails the check")
    assert list(failing.get_xdata()) == [10]
    assert -22 < axes.get_ylim()[0] < -16
    assert "6.25" in axes.get_title()


@pytest.mark.parametrize("name", ["c_errors", "numpy_errors"])
def test_outside_tables(shared, name):
    path = shared / "failing" / "backends" / f"{name}.csv"
    if not path.exists():
        pytest.skip("the table is absent")
    assert v.check_backend([row for row in csv.DictReader(path.open()) if int(row["n"]) in (50, 101)])


def test_a_row_without_its_function_is_no_failure():
    rows = [{"function": name, "family": "fast-leja", "n": 10, "Linf": 0.5} for name in ("runge", "")]
    with pytest.raises(InputError, match="empty cell for its function"):
        v.check_backend(rows)
