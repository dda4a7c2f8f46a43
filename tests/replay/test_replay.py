"""Verdicts are sharp, and causes are true: on a corpus of codes, and on cases that are easy to get wrong."""

import math
import pickle
import re
from concurrent.futures import ThreadPoolExecutor

import codes
import corpus
import numpy as np
import pytest
from corpus import CORPUS
from mpmath import mp

import mpinterp as mi
import verification as v

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
Z = np.linspace(-1.97, 1.99, 45)


def leja(n, dtype=np.float64):
    return codes.nodes("fast-leja", n, dtype)


def checked(code, x, y, z):
    if code.step == "coefficients":
        return v.check_coefficients(x, code.function(x, y), samples=y)
    data = codes.fixed_pivot(x, y) if code.step == "evaluate" else y
    return v.check_values(x, z, code.function(x, data, z), samples=y)


@pytest.mark.parametrize("code", CORPUS.values(), ids=CORPUS)
def test_the_corpus(code):
    for dtype in code.dtypes:
        x = codes.nodes("chebyshev", 35, dtype)
        y = 3 * np.exp(x) + (np.sqrt(abs(x - 0.3)) if "flushed" not in code.name else 0)
        report = checked(code, x, y.astype(dtype), Z.astype(dtype))
        if code.status == "stable":
            assert report.passed, report
            assert report.conclusive, report
        elif code.status == "less stable":
            assert set(report.cause_kinds) <= {"unstable"}, report
        else:
            assert not report.passed, report
            assert set(report.cause_kinds) <= set(code.kinds), report
            assert report.cause_kinds, report


@pytest.mark.parametrize("format", ["bfloat16", "binary16", "binary128", "double-double", 40])
def test_formats_without_hardware_of_their_own(format):
    bits = mi.Format.named(format).precision
    with mp.workprec(bits):
        x = np.array([+t for t in mi.chebyshev(9 if bits < 20 else 200)], object)
        y = np.array([mp.sqrt(abs(t)) + t for t in x], object)
        good, bad = codes.neighbour_table(x, y), corpus.negated_gaps(x, y)
    assert v.check_coefficients(x, good, samples=y, format=format).passed
    assert v.check_coefficients(x, bad, samples=y, format=format).cause_kinds == ("slip",)


def test_complex_nodes():
    for x in (np.array(mi.fast_leja(40, (-2j, 2j)), complex), codes.leja_order(np.exp(0.2j * np.arange(31)))):
        y = np.exp(3 * x) + abs(x - 1j)
        for name in ("neighbour_table", "negated_gaps", "updates_upward", "guarded_division", "stale_sample"):
            report = checked(CORPUS[name], x, y, x)
            assert report.cause_kinds == CORPUS[name].kinds[:1]
            assert report.passed == CORPUS[name].is_correct


def hermite_table(x, y, factorial=math.factorial):
    a = y[np.searchsorted(np.cumsum(np.r_[1, np.diff(x) != 0]), np.cumsum(np.r_[1, np.diff(x) != 0]))]
    for k in range(1, len(x)):
        for j in range(len(x) - 1, k - 1, -1):
            same = x[j] == x[j - k]
            a[j] = (
                y[list(x).index(x[j]) + k] / factorial(k) if same else (a[j] - a[j - 1]) / (x[j] - x[j - k])
            )
    return a


def test_repeated_nodes():
    x = np.repeat(codes.nodes("chebyshev", 7), 4)
    y = np.random.default_rng(0).normal(size=28)
    good, bad = hermite_table(x, y), hermite_table(x, y, lambda k: 1)
    report = v.check_coefficients(x, good, samples=y, derivatives=True)
    assert report.passed
    assert report.matches == "the neighbour table"
    assert v.check_values(x, Z, codes.horner(x, good, Z), samples=y, derivatives=True).passed
    assert "missing factorial" in v.check_coefficients(x, bad, samples=y, derivatives=True).causes[0]
    assert "factorial" in v.check_values(x, Z, codes.horner(x, bad, Z), samples=y, derivatives=True).causes[0]


def test_a_wrong_value_at_a_repeated_node():
    x, z = np.repeat(60.0 * np.arange(8), 3), np.linspace(0, 420, 15)
    y = np.random.default_rng(0).normal(size=24) * 1e7
    p = np.array(mi.interpolate(y, x, derivatives=True)(z), float)
    assert v.check_values(x, z, p, samples=y, derivatives=True).passed
    p[-1] += 5000
    report = v.check_values(x, z, p, samples=y, derivatives=True)
    assert report.first_failure == 14
    assert not report.causes
    assert "unknown" in str(report)


@pytest.mark.parametrize("solve", [codes.fixed_pivot, codes.neighbour_table])
def test_garbage_on_sorted_nodes(solve):
    x = np.linspace(-1, 1, 60)
    y = np.exp(x)
    assert v.check_coefficients(x, solve(x, y), samples=y).passed
    for start, factor in ((30, -100), (8, 0), (20, 0), (30, -1)):
        a = solve(x, y)
        a[start:] *= factor
        report = v.check_coefficients(x, a, samples=y)
        assert not report.passed
        assert set(report.cause_kinds) <= {"length"}


def test_a_sign_error_under_a_large_offset():
    x = leja(30, np.float32)
    y = np.float32(1e6) + np.sin(np.float32(1.5) * x)
    assert v.check_coefficients(x, corpus.negated_gaps(x, y), samples=y).cause_kinds == ("slip",)


def test_integer_arrays():
    x, y = np.arange(7), np.array([3, 1, 4, 1, 5, 9, 26])
    assert v.check_coefficients(x, codes.fixed_pivot(x, y), samples=y).cause_kinds == ("integer",)
    x, z = np.arange(30), np.linspace(0.1, 28.9, 40)
    terms = (
        1 / np.array([np.prod(np.delete(node - x, node)) for node in x]) / (z[:, None] - x)
    )  # wraps around
    report = v.check_values(x, z, terms @ np.sin(x / 5) / terms.sum(axis=1), samples=np.sin(x / 5))
    assert not report.passed
    assert not report.causes


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("n", [5, 12, 40])
def test_zeros_that_two_faults_would_leave_get_no_cause(n, dtype):
    x = leja(n, dtype)
    y = dtype(100.3) + np.sin(x + dtype(0.5)) / 4  # every quotient is under 1, so whole ones are 0 too
    a = codes.fixed_pivot(x, y)
    a[1:] = 0
    report = v.check_coefficients(x, a, samples=y)
    text = " ".join(str(report).split())
    assert not report.passed
    assert not report.causes
    assert "integer arithmetic" in text
    assert "a tail is lost" in text


def test_no_claim_on_every_wrong_entry_that_one_of_them_refutes():
    x = np.array([-0.8660254, 0, 0.8660254], np.float32)
    y = np.exp(16 * x)
    report = v.check_coefficients(x, corpus.stale_sample(x, y), samples=y)
    assert not report.passed
    assert "length" not in report.cause_kinds


def test_a_formula_that_cancels():
    x, f = leja(100), "phi(3, 0.01*(-50 + 25*x))"
    t = 0.01 * (-50 + 25 * x)
    y = np.where(t == 0, 1 / 6, (np.exp(t) - 1 - t - t * t / 2) / t**3)
    a = codes.fixed_pivot(x, y)
    assert v.check_coefficients(x, a, samples=y).passed
    assert v.check_coefficients(x, a, f=f).cause_kinds == ("samples",)
    z = np.linspace(-2, 2, 201)
    assert v.check_values(x, z, codes.horner(x, a, z), f=f).cause_kinds == ("samples",)
    both = v.check_coefficients(x, a, samples=y, f=f)
    assert not both.passed
    assert both.cause_kinds == ("samples",)
    assert "right for your samples" in str(both)
    assert v.check_coefficients(x, corpus.negated_gaps(x, y), samples=y, f=f).cause_kinds == (
        "samples",
        "slip",
    )
    assert v.check_coefficients(x, codes.fixed_pivot(x, np.exp(x)), samples=np.exp(x), f="exp(x)").passed


def test_no_remedy_that_cures_nothing():
    x = np.linspace(-2, 2, 100)
    report = v.check_values(x, Z, corpus.barycentric(x, np.sin(x), Z), samples=np.sin(x))
    assert report.passed
    assert not report.conclusive
    assert "leja_order" not in str(report)


def test_neville_fails_as_unstable_and_is_told_how_to_accept_the_loss():
    x = leja(100)
    values = corpus.neville(x, np.exp(x), Z)
    report = v.check_values(x, Z, values, samples=np.exp(x))
    assert report.cause_kinds == ("unstable",)
    assert "Neville" in report.causes[0]
    limit = re.search(r"limit=(\S+)", str(report))[1]
    assert v.check_values(x, Z, values, samples=np.exp(x), limit=limit)


def test_the_order_of_the_listing_changes_no_verdict():
    x = leja(120)
    y = codes.FUNCTIONS["random"](x)
    p = corpus.table_and_horner(x, y, Z)
    for error in (0, 1e-13, 1e-12, 1e-11, 1e-10, 1e-9):
        orders = (np.arange(120), np.argsort(x), np.random.default_rng(1).permutation(120))
        reports = [
            v.check_values(x[order], Z, p + error * np.sin(9 * Z), samples=y[order]) for order in orders
        ]
        assert len({report.passed for report in reports}) == 1
        assert reports[0].passed == (error == 0) or 0 < error < 1e-9


def test_relative_accuracy_allows_for_the_conditioning_of_f():
    x, f = leja(60), "exp(-50.5 + 25.25*x)"
    exact = np.array(mi.interpolate(f, x).coefficients, float)
    noise = np.random.default_rng(0).uniform(-1, 1, 60)
    assert v.check_coefficients(x, exact * (1 + 2e-14 * noise), f=f, accuracy="relative").passed
    report = v.check_coefficients(x, exact * (1 + 1e-11 * noise), f=f, accuracy="relative")
    assert not report.passed
    assert not report.causes


def test_other_bases_and_range():
    x = leja(12)
    y = np.exp(x)
    for a in (np.polyfit(x, y, 11), np.polynomial.chebyshev.chebfit(x / 2, y, 11)):
        assert v.check_coefficients(x, a, samples=y).cause_kinds == ("convention",)
    x = codes.nodes("chebyshev", 200, np.float32, (0, 1))
    report = v.check_values(
        x, x[:9] / 2, corpus.table_and_horner(x, np.sqrt(x), x[:9] / 2), samples=np.sqrt(x)
    )
    assert report.cause_kinds == ("range",)
    assert "map the nodes" in report.causes[0]


def test_the_evaluation_alone(run):
    x = np.sort(leja(40))
    a = corpus.negated_gaps(x, np.exp(x))  # wrong coefficients are not this check's business
    report = v.check_values(x, Z, codes.horner(x, a, Z), coefficients=a)
    assert report.passed
    assert report.matches == "Horner's scheme"
    assert v.check_values(x[:-1], Z, corpus.term_by_term(x, a, Z), coefficients=a).matches == "a forward sum"
    assert v.check_values(x, Z, corpus.next_node(x, a, Z), coefficients=a).cause_kinds == ("slip",)
    x = leja(40)
    a = codes.fixed_pivot(x, np.sqrt(abs(x)))
    for style in ("%.17g", "%.9g"):
        for evaluate, status in ((codes.horner, 0), (corpus.one_term_short, 1)):
            np.savetxt(
                "dump", np.c_[x, np.exp(x), a, Z[:40], evaluate(x, a, Z[:40])], style, header="x y a z p"
            )
            assert run("mpinterp-verify values dump --coefficients dump")[0] == status


def test_strict(run):
    x = np.sort(codes.nodes("chebyshev", 80))
    a = codes.neighbour_table(x, np.exp(x))
    np.savetxt("dump", np.c_[x, np.exp(x), a], header="x y a")
    assert [run(f"mpinterp-verify coefficients dump {flag}")[0] for flag in ("", "--strict")] == [0, 3]
    with pytest.raises(v.VerificationError, match="INCONCLUSIVE"):
        v.assert_coefficients(x, a, samples=np.exp(x), strict=True)


def test_what_a_pass_says():
    x = leja(200)
    a = codes.fixed_pivot(x, np.exp(x))
    report = v.check_coefficients(x, a, samples=np.exp(x))
    text = " ".join(str(report).split())
    assert "as accurate as binary64 allows" in str(report).splitlines()[0]
    assert "ulps" not in text
    assert "no correct digit" in text
    assert 'accuracy="relative"' in text
    assert pickle.loads(pickle.dumps(report)).matches == "the fixed-pivot recurrence"
    a[150] = np.nextafter(a[150], 1)
    assert v.check_coefficients(x, a, samples=np.exp(x)).matches is None
    x = x[:5]
    text = " ".join(
        str(v.check_values(x, [0.5], codes.horner(x, a[:5], np.array([0.5])), f="exp(x)")).split()
    )
    distance = abs(codes.horner(x, a[:5], np.array([0.5]))[0] - math.exp(0.5))
    assert "against the exact interpolant" in text
    assert f"{distance:.1e}" in text


def test_checks_in_threads():
    def check(i):
        x = codes.nodes("fast-leja", 20 + i % 7, np.float64).astype(
            (np.float32, np.float64, np.longdouble)[i % 3]
        )
        return x, codes.fixed_pivot(x, np.exp(x))

    def verdict(problem):
        report = v.check_coefficients(*problem, f=mp.exp if len(problem[0]) % 2 else "exp(x)")
        return report.passed, mi.chebyshev(3)[0]

    problems = [check(i) for i in range(90)]
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(verdict, problems)) == {(True, mp.sqrt(3))}
    assert mp.prec == 53


def test_complex_binary16_is_binary16():
    result = v.compare_precisions("exp(x)", mi.fast_leja(10, (-2j, 2j)), "binary16").results[0]
    assert 2.0**-12 < result.arithmetic.linf < 2.0**-7
