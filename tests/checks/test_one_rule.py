"""A pass means "as accurate as the data allow", whatever an unstable method would lose on the problem."""

import math

import codes
import corpus
import numpy as np
import pytest
from mpmath import mp

import mpinterp as mi
import verification as v
from verification.reports.causes import without_causes

SIZES = 10.0 ** np.arange(-17, 0)


def upwind(n=20):
    """The matrix, and exp(A) times ones in closed form."""
    with mp.workdps(40):
        true = np.array([float(mp.gammainc(i + 1, 10, regularized=True)) for i in range(n)])
    return 10 * (np.eye(n, k=-1) - np.eye(n)), true


def checks(name, rng):
    """A check as a function of the result, and a right result for it."""
    family = rng.choice(list(codes.FAMILIES))
    x = codes.nodes(family, rng.choice([6, 33, 90]))
    y, z = np.sin(rng.uniform(1, 5) * x + 1), rng.uniform(-2, 2, 120)
    a = codes.fixed_pivot(x, y)
    if name == "coefficients":
        return lambda r: v.check_coefficients(x, r, samples=y), a
    if name == "sorted nodes":
        x, y = np.sort(x[:12]), y[:12]
        return lambda r: v.check_coefficients(x, r, samples=y), codes.neighbour_table(x, y)
    if name == "values":
        return lambda r: v.check_values(x, z, r, samples=y), codes.horner(x, a, z)
    if name == "evaluation":
        return lambda r: v.check_values(x, z, r, coefficients=a), codes.horner(x, a, z)
    if name == "nodes":
        return lambda r: v.check_nodes(r, family), x
    if name == "norms":
        e = mi.error_norms("sqrt_abs", mi.interpolate("sqrt_abs", x), interval=(-2, 2))
        true = np.array([e.l1, e.l2, e.linf], float)
        return lambda r: v.check_error_norms(x, f="sqrt_abs", l1=r[0], l2=r[1], linf=r[2]), true
    A = np.triu(rng.normal(size=(6, 6)) * 10 ** rng.uniform(0, 2), -1 if name == "f(A) b" else 1) - np.eye(6)
    accuracy = "absolute" if name == "f(A) b" else "relative"
    true = np.array(mi.matrix_action("exp(x)", A, y[:6]), float)
    return lambda r: v.check_matrix_action(A, y[:6], r, f="exp(x)", accuracy=accuracy), true


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "name", ["coefficients", "sorted nodes", "values", "evaluation", "nodes", "norms", "f(A) b", "each entry"]
)
def test_a_larger_error_never_gets_a_better_verdict(name, seed):
    rng = np.random.default_rng([seed, len(name)])
    check, right = checks(name, rng)
    noise = rng.normal(size=len(right)) * abs(right).max()
    with without_causes():
        verdicts = [check(right + size * noise).passed for size in (0, *SIZES)]
    assert verdicts == sorted(verdicts, reverse=True)
    assert verdicts[0]
    assert not verdicts[-1]


@pytest.mark.parametrize("size", [1e-11, 1e-6, 1e-4, 1e-3, 1e-2])
def test_upwind_advection_excuses_no_error(size):
    A, true = upwind()
    assert v.check_matrix_action(A, np.ones(20), true, f="exp(x)")
    report = v.check_matrix_action(A, np.ones(20), true * (1 + size * np.cos(1 + np.arange(20))), f="exp(x)")
    assert (report.passed, report.causes) == (False, ())


def test_three_digits_at_condition_48_are_unstable_and_no_factor():
    expm = pytest.importorskip("scipy.linalg").expm
    A, b = np.triu(np.random.default_rng(0).standard_normal((10, 10)), 1) * 1e3, np.ones(10)
    true = sum(np.linalg.matrix_power(A, k) @ b / math.factorial(k) for k in range(10))
    assert v.check_matrix_action(A, b, true, f="exp(x)")
    report = v.check_matrix_action(A, b, expm(A) @ b, f="exp(x)")
    assert report.cause_kinds == (("unstable",) if report.digits < 10 else ())
    assert not v.check_matrix_action(A, b, true * np.r_[1.001, np.ones(9)], f="exp(x)").causes


def test_a_size_that_nevilles_scheme_shares_is_no_excuse():
    C = np.polynomial.chebyshev
    x, z = C.chebpts1(257), np.linspace(-1, 1, 101)
    report = v.check_values(x, z, C.chebval(z, C.chebinterpolate(np.exp, 256)), f="exp(x)")
    assert (report.passed, report.causes) == (False, ())


@pytest.mark.parametrize("n", [17, 33, 129])
@pytest.mark.parametrize("data", ["runge", "random", "heaviside"])
def test_the_usual_methods_on_chebyshev_extrema(n, data):
    x, z = np.cos(np.pi * np.arange(n) / (n - 1)), np.linspace(-1, 1, 301)
    y, s = codes.FUNCTIONS[data](x), np.r_[2, np.ones(n - 2), 2] * (-1.0) ** np.arange(n)
    D = np.outer(s, 1 / s) / (x[:, None] - x + np.eye(n))
    D -= np.diag(D.sum(1))
    v.assert_values(x, x, D @ y, samples=y, order=1)
    v.assert_values(x, x, D[:, 1], samples=np.eye(n)[1], order=1)
    v.assert_values(x, z, corpus._barycentric(x, y, z, 1 / s), samples=y)
    c = np.fft.rfft(np.r_[y, y[-2:0:-1]]).real / (n - 1) / abs(s)
    v.assert_values(x, z, np.polynomial.chebyshev.chebval(z, c), samples=y)


def test_an_audit_passes_nevilles_scheme_and_states_its_loss():
    result = v.audit(interpolate=corpus.neville, max_nodes=65)
    assert result
    assert "digits more than a stable code, as" in str(result).splitlines()[0]


def test_an_audit_takes_no_sudden_loss_for_nevilles():
    def late_bug(x, y, z):
        return corpus.barycentric(x, y, z) * (1 + 1e-10 * (len(x) > 60))

    assert not v.audit(interpolate=late_bug, max_nodes=65)


@pytest.mark.parametrize("style", ["{:.17g}", "{!r}"])
def test_full_prints_are_binary64_and_not_called_coarse(run, style):
    norms = {"l1": 0.09035280556219262, "l2": 0.17681672447735317, "linf": 0.5157496037675995}
    for factor in (1, 1.25):
        flags = " ".join(f"--{name} {style.format(value * factor)}" for name, value in norms.items())
        status, out, _ = run(f"mpinterp-verify errors --function runge -n 10 {flags}")
        assert status == (factor > 1)
        assert "binary64" in out
        assert "%.17g" not in out


@pytest.mark.parametrize(
    "norms", [(1e-14, 1e-30, 1e-16), (2e-16, 1e-16, 9e-16), (1e-30, 1e-20, 1e-15), (1e-17, 9e-16, 1e-15)]
)
def test_impossible_norms_fail_at_the_rounding_floor(norms):
    x = codes.nodes("fast-leja", 500)
    report = v.check_error_norms(x, f="runge", **dict(zip(("l1", "l2", "linf"), norms)))
    assert "no errors have these norms" in str(report).splitlines()[0]
    assert not report
    assert report.expected[0] == pytest.approx(7.61275084640729e-44, rel=1e-12, abs=0)


def test_a_true_norm_that_is_not_computed_is_shown_as_a_bound():
    report = v.check_error_norms(codes.nodes("fast-leja", 2001), f="runge", l1=2e-16, l2=3e-16, linf=2e-15)
    assert report
    assert "l1 is below" in str(report)


@pytest.mark.skipif(np.finfo(np.longdouble).nmant == 52, reason="long double is double here")
@pytest.mark.parametrize("n", [9, 40])
def test_long_double_nodes_from_a_double_pi(n):
    k = np.arange(n, dtype=np.longdouble)
    for x in (
        np.cos(np.pi * (k + 0.5) / n),
        -np.cos(np.pi * k / (n - 1)),
        np.cos(np.pi * (k + 0.5) / n).astype(float),
    ):
        assert v.check_nodes(x.astype(np.longdouble), "auto").cause_kinds == ("lower-precision",)


def test_a_wrong_node_is_shown_with_enough_digits():
    x = codes.nodes("chebyshev", 9, np.longdouble)
    x[3] += 200 * np.finfo(np.longdouble).eps
    yours, true = (
        v.check_nodes(x, "chebyshev").causes[0].split(";")[0].removeprefix("node 3 is ").split(", not ")
    )
    assert yours != true


def test_cancellation_beside_a_node_and_in_a_difference():
    x = np.cos(np.pi * np.arange(17) / 16)
    y, w = np.exp(x), (-1.0) ** np.arange(17) / np.r_[2, np.ones(15), 2]
    z = np.array([0.3, x[3] + 1e-6, x[3] + 1e-12, 0.55, 0.01])
    slopes = [q @ ((q @ y / q.sum() - y) / (t - x)) / q.sum() for t in z for q in [w / (t - x)]]
    report = v.check_values(x, z, np.array(slopes), samples=y, order=1)
    assert report.cause_kinds == ("cancellation",)
    assert str(report).count("yours") == 2  # rows that are right are not listed
    a, b = 1e-6, 3e-6
    first, second = math.expm1(a) / a, math.expm1(b) / b
    table = np.array([1, first, (first - second) / (a - b)])
    assert v.check_coefficients([0, a, b], table, f="exp(x)", accuracy="relative").cause_kinds == (
        "cancellation",
    )
    table[2] += 3.3e-11
    assert not v.check_coefficients([0, a, b], table, f="exp(x)", accuracy="relative").causes
