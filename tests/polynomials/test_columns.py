"""Several columns of samples on the same nodes."""

import pickle
import random
from fractions import Fraction as F
from pathlib import Path

import codes
import numpy as np
import pytest
from mpmath import mp
from oracles import rational

import mpinterp as mi
import verification as v
from verification.commands.main import main

pytestmark = pytest.mark.filterwarnings("error")


def differences(x, y):
    a = list(y)
    for k in range(1, len(x)):
        a[k:] = [(a[j] - a[j - 1]) / (x[j] - x[j - k]) for j in range(k, len(x))]
    return a


def value(x, a, z):
    p = 0
    for node, coefficient in zip(x[::-1], a[::-1]):
        p = p * (z - node) + coefficient
    return p


def is_rounded(got, exact):
    return abs(rational(got) - exact) <= abs(exact) * F(102, 100) / 2**mp.prec


@pytest.mark.parametrize("seed", range(8))
def test_against_fractions(seed, monkeypatch):
    monkeypatch.setattr("mpinterp.engines.matrix_products._ROWS", 7)
    rng = random.Random(seed)
    mp.dps = rng.choice([15, 40])
    n, m = rng.randint(2, 30), rng.randint(2, 5)
    x = [F(k, 7) * F(10) ** (seed - 4) for k in rng.sample(range(-60, 60), n)]
    columns = [[F(rng.randint(-99, 99), 3) * F(10) ** rng.choice([-300, 0]) for _ in x] for _ in range(m)]
    columns += [[t**2 for t in x], [0] * n]
    p = mi.interpolate(list(zip(*columns)), nodes=x)
    z = [x[0], *(x[1] + F(k, 1000) for k in range(1, 20))]
    for j, y in enumerate(columns):
        a = differences(x, y)
        assert all(is_rounded(row[j], exact) for row, exact in zip(p.coefficients, a, strict=True))
        assert all(is_rounded(row[j], value(x, a, t)) for row, t in zip(p(z), z, strict=True))


def test_shapes():
    x = np.array([0.0, 1, 2])
    p = mi.interpolate(np.c_[x**2, 1j * x], x)
    assert np.array(p.coefficients).shape == np.array(p.coefficient_bounds).shape == (3, 2)
    assert p(3) == (9, 3j)
    assert p([3, 4]) == [(9, 3j), (16, 4j)]
    assert p.derivative(3) == (6, 1j)
    assert p.evaluate(np.ones((4, 5)), complex).shape == (4, 5, 2)
    assert p.evaluate([]).shape == (0, 2)
    assert p.integral(0, 3) == (9, 4.5j)
    assert p.monomial_coefficients[1] == (0, 1j)
    assert p.extend(3, [27, 3j]).coefficients[3] == p.extend([3], [[27, 3j]]).coefficients[3] == (3, 0)
    assert p.column(0).roots() == [0, 0]
    assert mi.interpolate(np.c_[x - 1, x + 1], x).roots() == [[1], []]
    assert mi.interpolate(np.array([[1, 2]]), [5]).coefficients == ((1, 2),)
    assert mi.interpolate(x[:, None], x).coefficients == (0, 1, 0)
    assert mi.interpolate([[1, 2], [3, 4]], [0, 0], derivatives=True)(1) == (4, 6)


def test_refusals():
    x = [0, 1, 2]
    p = mi.interpolate(np.ones((3, 2)), x)
    for call, words in [
        (lambda: mi.interpolate(np.ones((2, 3)), x), "transpose"),
        (lambda: mi.interpolate([[1, 2], [3], [4, 5]], x), "differ in length"),
        (lambda: mi.interpolate(np.ones((3, 2, 2)), x), "shape"),
        (lambda: mi.interpolate([[1, 2], [3, np.nan], [4, 5]], x), "column 1, sample 1 is nan"),
        (lambda: mi.interpolate(x, np.ones((3, 2))), "SciPy"),
        (lambda: mi.error_norms("x", p), r"p.column\(0\)"),
        (lambda: p.extend([3], [1, 2, 3]), "2 columns"),
        (lambda: p.column(2), "column"),
    ]:
        with pytest.raises(mi.InputError, match=words):
            call()


def test_saving(tmp_path):
    p = mi.interpolate([["1/3", 2j], [0.1, 5], [7, -1]], [0, 1, 3])
    p.save(tmp_path / "p.txt")
    released = Path(__file__).parents[1] / "saved" / "version-2-columns.txt"
    for other in (mi.load(tmp_path / "p.txt"), mi.load(released), pickle.loads(pickle.dumps(p))):
        assert other.coefficients == p.coefficients
    p.column(0).save(tmp_path / "p.txt")
    assert (tmp_path / "p.txt").read_text().startswith("mpinterp-interpolant 1")


@pytest.fixture
def block():
    x, z = codes.nodes("fast-leja", 20), np.linspace(-2, 2, 31)
    Y = np.sin(np.outer(x, [1, 2, 3]) + 1)
    A = np.array([codes.fixed_pivot(x, y) for y in Y.T]).T
    return x, Y, A, z, np.array([codes.horner(x, a, z) for a in A.T]).T


def test_the_checks_name_the_column(block):
    x, Y, A, z, P = block
    assert v.check_coefficients(x, A, samples=Y)
    assert v.check_values(x, z, P.tolist(), samples=Y.tolist())
    assert v.check_values(x, z, P, coefficients=A)
    A[:, 1] = A[:, 1].astype(np.float32)
    P[4, 2] += 1e-9
    report = v.check_coefficients(x, A, samples=Y)
    assert report.cause_kinds == ("lower-precision",)
    assert report.causes[0].startswith("in column 1")
    assert "index 4 of column 2" in str(v.check_values(x, z, P, samples=Y))
    assert v.check_coefficients(x, A[:-1], samples=Y).cause_kinds[0] == "length"
    with pytest.raises(mi.InputError, match="3 columns"):
        v.check_coefficients(x, A.T, samples=Y)


def test_two_rows_are_no_double_double():
    assert v.check_coefficients([0.0, 1.0], [[1.0, 2.0], [2.0, 3.0]], samples=[[1.0, 2.0], [3.0, 5.0]])
    pair = v.check_coefficients([0, 1], ([1.0, 2.0], [1e-20, 0]), samples=([1.0, 3.0], [1e-20, 1e-20]))
    assert pair.passed
    assert len(pair.expected) == 2


@pytest.mark.parametrize("suffix", ["csv", "json", "npz", "mat"])
def test_an_export_passes_the_commands(block, tmp_path, suffix):
    x, Y = block[:2]
    mi.export(path := tmp_path / f"table.{suffix}", Y, x)
    assert main(["coefficients", str(path)]) == main(["values", str(path)]) == 0
    if suffix == "npz":
        assert np.array_equal(
            np.load(path)["coefficient"], np.array(mi.interpolate(Y, x).coefficients, float)
        )


def test_the_command_reads_a_matrix_for_each_role(block, tmp_path, capsys):
    x, Y, A = block[:3]
    A[3, 2] *= 1.001
    flags = []
    for flag, array in (("x", x), ("y", Y), ("coefficients", A)):
        np.savetxt(tmp_path / flag, array)
        flags += [f"--{flag}", str(tmp_path / flag)]
    assert main(["coefficients", *flags]) == 1
    assert "in column 2" in capsys.readouterr().out
