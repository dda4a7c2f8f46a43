"""No cause without enough evidence, no alarm for an unusual correct method, and derivatives."""

import math

import numpy as np
import pytest
from strangers import coursework

import mpinterp as mi
import verification as v

X = np.array(mi.fast_leja(20), float)
Z = np.r_[np.linspace(-2, 1.7, 30), X[3]]
A = coursework.full_table(X, np.sin(X) + 2)[0]


def test_a_model_explains_more_than_it_fits():
    assert not v.check_values([0.0, 1.0], [3.0, 2.0, 1.0, 0.0], [100.0] * 4, coefficients=[0.0, 1.0]).causes
    rng = np.random.default_rng(1)
    for scale in (0, 1e-30, 1e-17):
        noise = scale * rng.normal(size=31)
        assert not v.check_values(X, Z, noise, samples=np.sin(X) / 2).causes
        assert not v.check_coefficients(X, noise[:20], samples=np.sin(X) / 2).causes
    for _ in range(20):
        x, y = np.array([0.0, 2, -1]), rng.integers(-3, 4, 3) * 1.0
        a = coursework.full_table(x, y)[0]
        a[2] = rng.choice([-a[2], 2 * a[2], 1.5]) + (not a[2])
        assert not set(v.check_coefficients(x, a, samples=y).cause_kinds) - {"integer"}


def test_two_models_that_fit_equally_are_both_named():
    assert set(v.check_values(X, Z, np.exp(Z + 0.25), samples=np.exp(X)).cause_kinds) == {"nodes", "samples"}
    assert v.check_values(X, Z, coursework.nested(A, X, Z + 0.25), coefficients=A).cause_kinds == ("nodes",)


@pytest.mark.parametrize("n", [5, 30])
def test_opitz_passes(n):
    x = np.array(mi.fast_leja(n), float)
    a = pytest.importorskip("scipy.linalg").expm(np.diag(x) + np.eye(n, k=-1))[:, 0]
    assert v.check_coefficients(x, a, f="exp(x)")
    assert not v.check_coefficients(x, a * (1 + 1e-12), f="exp(x)")


def test_aitken_passes_where_it_errs_at_one_point():
    x = np.array(mi.fast_leja(128, (-7, -3)), float)
    rng = np.random.default_rng(0)
    for rate in (3.5, -3.5, 1):
        y, z = np.exp(rate * (x + 5)), rng.uniform(-7, -3, 26)
        assert v.check_values(x, z, [coursework.aitken(x, y.copy(), t) for t in z], samples=y)


def derivative(a, x, z, order):
    """From the products' own derivatives, by Leibniz's rule."""
    w = [np.ones_like(z)] + [np.zeros_like(z)] * order
    total = 0
    for node, coefficient in zip(x, a):
        total = total + coefficient * w[order]
        w = [w[r] * (z - node) + (r * w[r - 1] if r else 0) for r in range(order + 1)]
    return total


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("n, interval", [(3, (0, 1)), (20, (100, 300)), (120, (-2, 2))])
def test_derivatives_of_correct_codes_pass_and_a_small_error_fails(n, interval, order):
    rng = np.random.default_rng(n)
    x = np.array(mi.chebyshev(n, interval), float)
    y = rng.normal(size=n)
    z = np.r_[rng.uniform(*interval, 20), interval, x[1]]
    a = coursework.full_table(x, y)[0]
    d = derivative(a, x, z, order)
    for data in ({"samples": y}, {"coefficients": a}):
        assert v.check_values(x, z, d, order=order, **data)
        assert order >= n or not v.check_values(x, z, d * (1 + 1e-10), order=order, **data)
    if n <= 20 and order < n:
        scipy = pytest.importorskip("scipy.interpolate")
        assert v.check_values(
            x, z, scipy.KroghInterpolator(x, y).derivative(z, order), samples=y, order=order
        )


@pytest.mark.parametrize(
    "order, values, kind, words",
    [
        (1, coursework.nested(A, X, Z), "slip", "polynomial itself"),
        (3, derivative(A, X, Z, 3) / math.factorial(3), "slip", "factorial"),
        (1, derivative(A, X, Z, 1) * 0.37, "convention", "chain rule"),
        (1, (coursework.nested(A, X, Z + 1e-4) - coursework.nested(A, X, Z)) / 1e-4, "slip", "forward"),
        (1, derivative(A[:6], X, Z, 1), "length", "tail"),
    ],
)
def test_causes_in_derivatives(order, values, kind, words):
    report = v.check_values(X, Z, values, samples=np.sin(X) + 2, order=order)
    assert report.cause_kinds[0] == kind, report
    assert words in report.causes[0], report


def test_the_order_on_the_command_line(run, tmp_path):
    (tmp_path / "d.csv").write_text("x,y,z,value\n0,0,0.5,1\n1,1,3,6\n-1,1,2,4\n")
    assert [run(f"mpinterp-verify values d.csv --order {k}")[0] for k in (0, 1, -1)] == [1, 0, 2]
