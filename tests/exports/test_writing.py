import random
import runpy
import subprocess
from fractions import Fraction as F
from pathlib import Path

import gmpy2
import numpy as np
import pytest
from mpmath import mp
from oracles import assert_rounded, divided_differences, newton_value

import mpinterp as mi
from mpinterp import Format, InputError, PrecisionError
from mpinterp.files import writing

NAMES = ["x", "y", "coefficient", "z", "value"]
FROZEN = Path(__file__).parents[1] / "saved"


def rounded(q, format):
    p, emax = format.precision, format.emax
    with gmpy2.context(
        precision=p, **({"emin": 3 - emax - p, "emax": emax + 1, "subnormalize": True} if emax else {})
    ):
        r = gmpy2.mpfr(gmpy2.mpq(q))
    return F(*map(int, r.as_integer_ratio())) if gmpy2.is_finite(r) else float(r)


def problem(format, seed=0, n=9, width=1, size=1):
    """Random input, and the table that exact rationals and MPFR's rounding give for it."""
    rng = random.Random(seed)
    given = [[F(k, 97) * scale for k in rng.sample(range(-190, 190), n)] for scale in (width, size, width)]
    x, y, z = ([rounded(q, format) for q in column] for column in given)
    a = divided_differences(x, y)
    return given, [
        x,
        y,
        [rounded(c, format) for c in a],
        z,
        [rounded(newton_value(x, a, t), format) for t in z],
    ]


@pytest.mark.parametrize(
    "name", ["bfloat16", "binary16", "binary32", "binary64", "x87", "binary128", "40 digits"]
)
@pytest.mark.parametrize("suffix", ["csv", "json", "npy", "npz", "mat", "py"])
def test_round_trip(tmp_path, name, suffix):
    format, path = Format.named(name), tmp_path / f"table.{suffix}"
    if suffix == "mat":
        pytest.importorskip("scipy")
    (x, y, z), expected = problem(format, f"{name}{suffix}")
    if format.precision > 53 and (suffix == "mat" or (suffix[:2] == "np" and not format.dtype)):
        with pytest.raises(InputError, match=r"no .*type"):
            mi.export(path, y, x, name, points=z)
        assert not list(tmp_path.iterdir())
        return
    mi.export(path, y, x, name, points=z)
    if suffix == "py":
        assert [runpy.run_path(path)[f"newton_{column}"] for column in NAMES] == expected
    else:
        table = mi.read_table(path)
        assert [
            [rounded(q, format) if isinstance(q, F) else q for q in table[column]] for column in NAMES
        ] == expected
    assert suffix in ("npy", "npz") or b"nodes as rounded" in path.read_bytes()


@pytest.mark.parametrize("language", ["c", "fortran"])
@pytest.mark.parametrize("name", ["binary32", "binary64", "longdouble"])
@pytest.mark.parametrize("edge", ["ordinary", "overflow", "underflow"])
def test_source_tables_compile_to_the_right_bits(compiled, tmp_path, language, name, edge):
    format = Format.named(name)
    size, width = {
        "ordinary": (1, 1),
        "overflow": (F(2) ** (format.emax - 30), F(1, 2**10)),
        "underflow": (F(2) ** (30 - format.emax), 2**10),
    }[edge]
    (x, y, z), expected = problem(format, n=12, width=width, size=size)
    table, main = (
        tmp_path / f for f in (("table.h", "main.c") if language == "c" else ("table.f90", "main.f90"))
    )
    if (language, edge) == ("fortran", "overflow") and format.precision > 53:
        with pytest.raises(InputError, match="cannot spell its infinity"):
            mi.export(table, y, x, name, points=z)
        return
    warnings = mi.export(table, y, x, name, points=z)
    assert any(edge in warning for warning in warnings) if edge != "ordinary" else not warnings
    if language == "c":
        writes = "".join(f"fwrite(newton_{c}, sizeof newton_{c}[0], newton_n, out);" for c in NAMES)
        main.write_text(
            '#include <stdio.h>\n#include "table.h"\n'
            f'int main(void) {{ FILE *out = fopen("bits", "wb"); {writes} return fclose(out); }}\n'
        )
        program = compiled("cc", "-std=c99", "-Wall", "-Werror", "-pedantic", main)
    else:
        arrays = ", ".join(f"newton_{c}" for c in NAMES)
        main.write_text(
            f"use newton_table\nopen (9, file='bits', access='stream')\nwrite (9) {arrays}\nend\n"
        )
        program = compiled("gfortran", "-std=f2008", table, main)
    subprocess.run([program], cwd=tmp_path, check=True)
    found = np.fromfile(tmp_path / "bits", format.dtype).reshape(5, -1)
    assert [[F(*v.as_integer_ratio()) if np.isfinite(v) else v for v in row] for row in found] == expected


def test_julia_literals(tmp_path):
    (x, y, z), expected = problem(Format.named("float"))
    mi.export(tmp_path / "t.jl", y, x, "float", points=z)
    lines = (tmp_path / "t.jl").read_text().splitlines()
    assert [float.fromhex(line.strip(" ,")) for line in lines if "0x" in line] == [
        v for column in expected for v in column
    ]
    assert "const newton_x = Float32[" in lines


def test_one_rounding_at_and_beside_a_tie(tmp_path):
    """1 + 2^-24 is halfway between two binary32 numbers; the division by 3 keeps balls from deciding."""
    for f, expected in [
        ("1 + 2^-24", 1),
        ("1 + 2^-24 + 2^-100*pi", 1 + F(1, 2**23)),
        ("1 + 3*2^-24", 1 + F(1, 2**22)),
    ]:
        mi.export(tmp_path / "t.npz", f"({f})*x + 1/3", [0, 3], "binary32")
        assert mi.read_table(tmp_path / "t.npz")["coefficient"][1] == expected
    with pytest.raises(PrecisionError, match="halfway"):
        mi.export(tmp_path / "t.npz", "(1 + 2^-24)*x + pi", [0, 3], "binary32")


def test_a_tiny_entry_is_not_written_as_zero(tmp_path):
    mi.export(tmp_path / "t.npz", "pi + 1e-200*x^2", [1, 2, 3])
    assert mi.read_table(tmp_path / "t.npz")["coefficient"][2] == 1e-200


def test_exports_pass_their_own_check(run):
    for options in ("--format binary32", "--format x87", "--format dd", "--interval -2i 2i"):
        assert run(f'mpinterp export --function "phi(1, x)" --nodes leja -n 25 --out t.csv {options}')[0] == 0
        format = options if "format" in options else ""
        assert (
            run(
                f'mpinterp-verify coefficients t.csv --function "phi(1, x)" '
                f"--accuracy relative --limit 1 {format}"
            )[0]
            == 0
        )
        assert run(f"mpinterp-verify values t.csv {format}")[0] == 0
    assert run("mpinterp export --function runge -n 30 --interval 0 1 --scaled --out t.json")[0] == 0
    assert [run(f"mpinterp-verify coefficients t.json {flag}")[0] for flag in ("--scaled", "")] == [0, 1]
    assert (
        "round to the same number"
        in run("mpinterp export --function runge -n 300 --format half --out t.csv")[2]
    )


def test_a_users_text_stays_text(compiled, tmp_path):
    def f(x):
        return x

    f.__name__ = 'a */ b ??/ \\\nint broken(;\r,=SUM(A1) "q" \u2028 \\'
    mi.export(tmp_path / "t.h", f, [0, 1])
    (tmp_path / "main.c").write_text('#include "t.h"\nint main(void) { return newton_n; }\n')
    assert (
        subprocess.run([compiled("cc", "-std=c99", "-Werror=comment", tmp_path / "main.c")]).returncode == 2
    )
    mi.export(tmp_path / "t.csv", f, [0, 1])
    assert ",=" not in (tmp_path / "t.csv").read_text()
    assert list(mi.read_table(tmp_path / "t.csv")["x"]) == [
        0,
        1,
    ]
    assert (
        writing.csv_text(["f", "v"], [["-x+1", "-1.5e-03"], ["=1", "a,b"]])
        == "f,v\n'-x+1,-1.5e-03\n'=1,\"a,b\"\n"
    )
    with pytest.raises(InputError, match="name"):
        mi.export(tmp_path / "t.h", "x", [0], name="a; b")


def test_an_interrupted_write_leaves_the_old_file(tmp_path, monkeypatch):
    def interrupt(descriptor):
        raise KeyboardInterrupt

    (tmp_path / "t.csv").write_text("old")
    monkeypatch.setattr(writing.os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        mi.export(tmp_path / "t.csv", "x", [0, 1])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


SAVED = {
    "formula": lambda: mi.interpolate(
        "1/(3 + x)", ["1/3", -1, "0.1", "1/3"], interval=("-1.1", 1), zeroprec=500
    ),
    "samples": lambda: mi.interpolate(
        [1 + 2j, "1e-40", 0.1], [0, 1j, "2/7"], accuracy="absolute", engine="direct"
    ),
    "derivatives": lambda: mi.interpolate([1, 2, 6], [0, 0, 0], derivatives=True, maxprec=9000),
    "recorded": lambda: mi.interpolate(lambda x: 1 / (3 + x), mi.fast_leja(4)),
}


@pytest.mark.parametrize("kind", SAVED)
def test_saved_interpolants_and_the_frozen_version_1(tmp_path, kind):
    p = SAVED[kind]()
    p.save(tmp_path / "p")
    mi.load(tmp_path / "p").save(tmp_path / "again")
    for path in (tmp_path / "p", tmp_path / "again", FROZEN / f"version-1-{kind}.txt"):
        q = mi.load(path)
        with mp.workdps(40):
            assert (q.nodes, q.interval, q.coefficients, q("0.3")) == (
                p.nodes,
                p.interval,
                p.coefficients,
                p("0.3"),
            )
        assert all(
            getattr(q._solvers[0].options, o) == getattr(p._solvers[0].options, o)
            for o in ("engine", "accuracy", "maxprec", "zeroprec")
        )


def test_a_loaded_interpolant_keeps_the_guarantee_or_says_why_not():
    mp.dps = 1000
    assert_rounded(mi.load(FROZEN / "version-1-formula.txt").coefficients[:2], [F(3, 10), F(-3, 20)])
    p = mi.load(FROZEN / "version-1-recorded.txt")
    with pytest.raises(PrecisionError, match="interpolate the callable again"):
        _ = p.coefficients
    with pytest.raises(InputError, match="only at its nodes"):
        p.extend([0.5])


def test_damaged_saved_files_are_refused(tmp_path):
    data, path, rng = (FROZEN / "version-1-formula.txt").read_bytes(), tmp_path / "p", random.Random(0)
    cases = [
        (data.replace(b"interpolant 1", b"interpolant 3"), "version 3"),
        (data[:-80], "cut short"),
        (data.replace(b"1/3", b"1/4"), "checksum"),
        (b"x,y\n1,2", "not a saved"),
    ]
    for i in range(len(data) - 1):
        cases += [
            (data[:i], None),
            (data[:i] + bytes([data[i] ^ 1 << rng.choice([0, 1, 3, 4, 7])]) + data[i + 1 :], None),
        ]
    for content, message in cases:
        path.write_bytes(content)
        with pytest.raises(InputError, match=message):
            mi.load(path)
    path.write_bytes(data.replace(b"\n", b"\r\n"))
    assert mi.load(path).degree == 3
