"""Dumps that real programs wrote: a right one exits 0, one with a wrong entry exits 1."""

import json
import subprocess
from fractions import Fraction as F
from pathlib import Path

import bugs
import codes
import numpy as np
import pytest
from conftest import in_turn

import mpinterp as mi
import verification as v

PROGRAMS = Path(__file__).parents[1] / "programs"


@pytest.mark.parametrize(
    ("real", "style", "flags", "digits"),
    [
        ("double", "%a", "", None),
        ("double", "%.17g", "", None),
        ("double", "%g", "", 6),
        ("double", "%.10e", "", 11),
        ("double", "%.12f", "", 13),
        ("double", "raw", "--raw double --columns x,y,a,z,p", None),
        ("float", "%.9g", "--format float", None),
        ("long double", "%La", "", None),
        ("long double", "%.36Lg", "--format longdouble", None),
        ("long double", "raw", "--raw longdouble --columns x,y,a,z,p", None),
    ],
)
def test_c(compiled, run, tmp_path, real, style, flags, digits):
    program = compiled("cc", f"-DREAL={real}", PROGRAMS / "newton.c", "-lm")
    for family in in_turn(codes.FAMILIES, real, style):
        nodes = "".join(f"{float(x).hex()}\n" for x in codes.nodes(family, 70))
        for wrong in ([], ["33"]):
            (tmp_path / "dump").write_bytes(
                subprocess.run([program, style, *wrong], input=nodes.encode(), capture_output=True).stdout
            )
            for command in (
                "coefficients",
                "values",
                "coefficients --function sqrt_abs",
                "values --function sqrt_abs",
            ):
                status, out, _ = run(f"mpinterp-verify {command} dump {flags}")
                assert status == len(wrong), out
                assert ("digits could be checked" in out) == bool(digits), out
                assert ("long double here" in out or "longdouble (x87)" in out) == (
                    real == "long double" and np.finfo(np.longdouble).nmant > 52
                )
        if real != "long double":
            assert run(f"mpinterp-verify nodes dump --nodes {family} {flags}")[0] == 0


def test_fortran(compiled, run, tmp_path):
    program = compiled("gfortran", PROGRAMS / "newton.f90")
    nodes = " ".join(map(str, codes.nodes("chebyshev", 50).tolist()))
    for wrong in (0, 20):
        dump = subprocess.run([program], input=f"50 {wrong} {nodes}", capture_output=True, text=True).stdout
        (tmp_path / "dump").write_text(dump)
        status, out, _ = run("mpinterp-verify coefficients dump")
        assert status == bool(wrong)
        assert "could be checked" not in out
        assert "E-2" in dump


@pytest.mark.parametrize("wrong", [0, 1])
def test_numpy_and_scipy(run, tmp_path, wrong):
    x, y, a = bugs.setup(100, "runge")
    a[60] += 1e-10 * wrong
    np.savetxt("dump.txt", np.c_[x, y, a], header="x y coefficient")
    np.save("dump.npy", np.c_[x, y, a])
    for name, column in (("x", x), ("y", y), ("a", a)):
        (tmp_path / name).write_text(" ".join(map(repr, column.tolist())))
    pytest.importorskip("scipy.io").savemat("dump.mat", {"x": x, "y": y, "a": a, "both": np.c_[y, a]})
    for source in (
        "dump.txt",
        "dump.npy --columns x,y,a",
        "dump.mat",
        "--x x --y y --coefficients a",
        "--x x --y dump.txt:y --coefficients dump.mat:both:1",
    ):
        status, out, _ = run(f"mpinterp-verify coefficients {source}")
        assert status == wrong
        assert "WARNING" not in out


@pytest.mark.parametrize("style", ["%.3g", "%g", "%.4f", "%.15f", "%.10e", "%.15g", "%.16g"])
@pytest.mark.parametrize("family", codes.FAMILIES)
def test_a_right_code_never_fails_for_its_printf(run, family, style):
    for n in (1, 2, 6, 30, 400):
        for name in in_turn(
            ("runge", "sawtooth", "heaviside", "random"), family, style, n, count=2 if n < 99 else 1
        ):
            x = codes.nodes(family, n)
            y, z = codes.FUNCTIONS[name](x), bugs.grid(n)
            a = codes.fixed_pivot(x, y)
            np.savetxt("dump", np.c_[x, y, a, z, codes.horner(x, a, z)], style, header="x y a z p")
            for data in ["", f"--function {name}"][: 1 + (name != "random")]:
                status, out, err = run(f"mpinterp-verify coefficients dump {data}")
                assert status == 0, out + err
                status, out, err = run(f"mpinterp-verify values dump {data}")
                assert status == 0 or "print the nodes with %a" in err, out + err
        status, out, err = run(f"mpinterp-verify nodes dump --nodes {family}")
        assert status == 0, out + err


def test_the_allowance_grows_by_what_the_print_costs(run, tmp_path):
    for third, status in (("0.333333", 0), ("0.333334", 1)):
        (tmp_path / "dump").write_text(f"x y a\n0x0p0 0x0p0 0\n0x3p0 0x1p0 {third}")
        code, out, _ = run("mpinterp-verify coefficients dump")
        assert code == status
        assert "only 6 digits could be checked" in out
        assert "print with %a or %.17g" in out


def test_a_jump_at_an_end_does_not_swallow_the_allowance(run):
    x = codes.nodes("fast-leja", 100)
    a = codes.fixed_pivot(x, x - np.floor(x))
    a[50] += 0.01
    np.savetxt("dump", np.c_[x, a], "%g", header="x a")
    assert run("mpinterp-verify coefficients dump --function sawtooth")[0] == 1


def test_a_node_that_prints_as_the_place_of_a_jump(run):
    x, z = codes.leja_order(2 * np.cos(np.pi * (np.arange(31) + 0.5) / 31)), bugs.grid(31)
    a = codes.fixed_pivot(x, codes.FUNCTIONS["heaviside"](x))  # the middle node is 1e-16, and prints as 0
    np.savetxt("dump", np.c_[x, a, z, codes.horner(x, a, z)], "%.14f", header="x a z p")
    for command in ("coefficients", "values"):
        status, out, _ = run(f"mpinterp-verify {command} dump --function heaviside")
        assert status == 0
        assert "INCONCLUSIVE" not in out


def test_short_exact_numbers_are_no_evidence_of_low_precision(run, tmp_path):
    (tmp_path / "dump").write_text("x,y,a\n0,1,1\n1,1.5,0.5\n2,2.75,0.5\n")  # the last is 0.375
    status, out, _ = run("mpinterp-verify coefficients dump")
    assert status == 1
    assert "could be checked" not in out


def test_lexint(shared, run):
    path = shared / "real" / "lexint_Leja_10000.txt"
    table = mi.read_table(path).column("x")
    assert len(table) == 10_000
    assert max(abs(float(a) + b) for a, b in zip(table, mi.leja(400))) <= 1e-15
    status, out, _ = run(f"mpinterp-verify nodes {path}")
    assert status == 1
    assert "continuous Leja points" in " ".join(out.split())
    assert run(f"mpinterp-verify nodes {path} --nodes leja -n 1000")[0] == 0


def test_expleja(shared):
    pytest.importorskip("scipy")
    table = mi.read_table(shared / "real" / "expleja_data_leja_double.mat")
    assert v.check_nodes(table["xi"], "leja").digits > 7
    for column, error in ((10, 7.7e-16), (50, 8.2e-16), (99, 2.0e-15), (119, 1.2e-15)):
        x = [xi * table["theta"][column] / 2 for xi in table["xi"]]
        report = v.assert_coefficients(x, table["dd"][column], f="exp(x)", accuracy="relative")
        assert float(f"{10**-report.digits:.1e}") == error
        x = np.array(x, float)
        assert not v.check_coefficients(
            x, codes.neighbour_table(x, np.exp(x)), f="exp(x)", accuracy="relative"
        )


def test_diff(run):
    x, y, a = bugs.setup(60, "random")
    best = np.array(mi.interpolate(y, x).coefficients, float)
    np.savetxt("a.csv", np.c_[x, y, codes.neighbour_table(x, y)], header="x y a")
    np.savez("b.npz", x=x, y=y, coefficient=best)
    status, out, _ = run("mpinterp-verify diff a.csv b.npz")
    assert status == 0
    assert "nearer the truth: B" in out
    assert json.loads(run("mpinterp-verify diff b.npz a.csv --json")[1])["nearer"] == "A"
    np.save("a.npy", a)
    a[5] += 3 * np.spacing(a[5])
    np.save("b.npy", a)
    document = json.loads(run("mpinterp-verify diff a.npy b.npy --json")[1])
    assert list(map(F, document["entries"]["ulps"])) == [0] * 5 + [3] + [0] * 54
    assert document["nearer"] is None
    assert [run(f"mpinterp-verify diff a.npy b.npy --ulps {n}")[0] for n in (2, 3)] == [1, 0]
    np.save("c.npy", a * np.nan)
    assert run("mpinterp-verify diff c.npy c.npy --ulps 1e300")[0] == 1
    np.save("c.npy", a[1:])
    assert run("mpinterp-verify diff a.npy c.npy")[0] == 2
