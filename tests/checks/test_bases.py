"""Chebyshev and power coefficients, from transforms and solvers that share no code with the check."""

import numpy as np
import pytest
import scipy.fft
import scipy.linalg
from numpy.polynomial import chebyshev as C
from numpy.polynomial import polynomial as P

import verification as v
from mpinterp import InputError
from verification.commands.main import main

FUNCTIONS = {
    "exp": np.exp,
    "runge": lambda s: 1 / (1 + 25 * s**2),
    "wave": lambda s: np.sin(40 * s + 1),
    "step": lambda s: np.sign(s - 0.1) + 0 * s,
    "noise": lambda s: np.random.default_rng(len(s)).normal(size=len(s)).astype(s.dtype),
}


def roots(n, dtype=float):
    return np.cos(np.arccos(dtype(-1)) * (np.arange(n, dtype=dtype) + dtype(0.5)) / n)


def by_dct(y):
    c = scipy.fft.dct(y) / len(y)
    c[0] /= 2
    return c


def by_dct_on_extrema(y):
    c = scipy.fft.dct(y, 1) / (len(y) - 1)
    c[[0, -1]] /= 2
    return c


def check(x, c, y, **options):
    return v.check_coefficients(x, c, samples=y, **{"basis": "chebyshev"} | options)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.longdouble])
@pytest.mark.parametrize("n", [1, 2, 7, 64, 257])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_transform_passes(name, n, dtype):
    x = roots(n, dtype)
    y = FUNCTIONS[name](x)
    report = check(x, by_dct(y), y, interval=(-1, 1))
    assert report.passed, report
    assert report.conclusive


@pytest.mark.parametrize("ends", [(-1, 1), (0, 1e-5), (100, 101)])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_transforms_and_solvers_pass_on_any_interval(name, ends):
    s = np.cos(np.pi * np.arange(50) / 49)
    x = (ends[0] + ends[1]) / 2 + (ends[1] - ends[0]) / 2 * s
    y = FUNCTIONS[name](s)
    mapped = C.chebvander((2 * x - sum(ends)) / (ends[1] - ends[0]), 49)
    for c in (by_dct_on_extrema(y), scipy.linalg.solve(mapped, y), C.Chebyshev.fit(x, y, 49).coef):
        assert check(x, c, y, interval=ends).passed


def test_numpys_chebinterpolate_loses_three_digits():
    x = C.chebpts1(257)
    report = check(x, C.chebinterpolate(np.exp, 256), np.exp(x))
    assert not report.passed
    assert not report.causes


@pytest.mark.parametrize("n", [1, 3, 8, 15])
def test_power_coefficients(n):
    x = np.random.default_rng(n).uniform(-1, 3, n)
    y = np.cos(3 * x)
    c = scipy.linalg.solve(P.polyvander(x, n - 1), y)
    assert check(x, c, y, basis="monomial").passed
    assert not check(x, c * 1.01, y, basis="monomial").passed


def test_the_condition_scale_is_that_of_the_inverse_matrix():
    x = np.linspace(-1, 1, 12) ** 3 + np.linspace(-1, 1, 12)
    y = np.ones(12)
    for basis, matrix in (("chebyshev", C.chebvander(x / 2, 11)), ("monomial", P.polyvander(x, 11))):
        c = np.eye(12)[0] + 1e-3 * np.eye(12)[5]
        scale = np.abs(np.linalg.inv(matrix))[5].sum()
        assert check(x, c, y, basis=basis).ratio == pytest.approx(1e-3 / scale * 2**53, rel=1e-6)


def scaled(c, **factors):
    return np.r_[c[0] * factors.get("first", 1), c[1:-1], c[-1] * factors.get("last", 1)]


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda x, y, c: scaled(c, first=2), "first coefficient is doubled"),
        (lambda x, y, c: scaled(c, first=0.5), "first coefficient is halved"),
        (lambda x, y, c: scaled(c, last=2), "last coefficient is doubled"),
        (lambda x, y, c: scaled(c, last=0.5), "last coefficient is halved"),
        (lambda x, y, c: scaled(c, first=2, last=2), "first and the last coefficients are doubled"),
        (lambda x, y, c: c[::-1], "reversed order"),
        (lambda x, y, c: by_dct(y[::-1]), "reversed order of their nodes"),
        (lambda x, y, c: C.chebfit(x, y, 8), "wrong interval: these are the coefficients on [-1, 1]"),
        (lambda x, y, c: C.Chebyshev.fit(x, y, 8).coef, "wrong interval"),
        (lambda x, y, c: P.polyfit(x, y, 8), 'basis="monomial"'),
        (lambda x, y, c: c.astype(np.float32).astype(float), "binary32"),
        (lambda x, y, c: c + 1e-6 * np.cos(np.arange(9) ** 2), None),
    ],
)
def test_mistakes_are_named(mistake, words):
    x = 1 + roots(9)
    y = np.exp(2 * x)
    report = check(x, mistake(x, y, by_dct(y)), y)
    assert not report.passed
    assert [words in cause for cause in report.causes] == ([True] if words else [])


def test_a_function_columns_complex_data_and_tiny_data():
    x = roots(20)
    assert v.check_coefficients(x, by_dct(np.exp(x)), f="exp(x)", basis="chebyshev").passed
    block = np.c_[np.exp(1j * x), 1e-300 * x**2, 0 * x]
    assert check(x, np.column_stack([by_dct(y) for y in block.T]), block).passed


def test_the_command_allows_for_a_short_print(tmp_path, capsys):
    x = roots(12)
    np.savetxt(tmp_path / "c.txt", np.c_[x, np.exp(x), by_dct(np.exp(x))], "%.7e", header="x y coefficient")
    assert main(["coefficients", str(tmp_path / "c.txt"), "--basis", "chebyshev"]) == 0
    assert "12 Chebyshev coefficients" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"basis": "legendre"}, "basis must be"), ({"scaled": True}, "Newton coefficients only")],
)
def test_bad_options(options, cause):
    with pytest.raises(InputError, match=cause):
        check([0.0, 1.0], [1.0, 1.0], [0.0, 2.0], **options)
