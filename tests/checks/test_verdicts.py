"""Wrong codes fail, and the report says why."""

import dataclasses
import json
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction as F
from math import prod

import bugs
import codes
import numpy as np
import pytest
from mpmath import mp
from oracles import rational

import mpinterp as mi
import verification as v
from mpinterp import InputError
from mpinterp.toolkit import exact_all
from verification.arithmetic import Arithmetic, results
from verification.inputs.points import Points, frame_of
from verification.interpolation import conditioning
from verification.interpolation.node_choices import TieTolerance
from verification.interpolation.replays import evaluators, searches, solvers
from verification.interpolation.replays.solvers import NewtonBasis
from verification.reports.causes import without_causes


def replayed(code, x, y, z=()):
    basis = NewtonBasis(code.array(x), np.full(len(x), -1))
    with code.rounding():
        a = solvers.forward_substitution(basis, code.array(y))
        return results(a), results(evaluators.horner(basis, a, code.array(z)))


@pytest.mark.parametrize("name", bugs.BUGS)
def test_planted_bugs(name):
    cause = bugs.BUGS[name][1]
    for report in bugs.reports(name):
        assert not report.passed, report
        told = " ".join((*report.cause_kinds, *report.causes))
        assert cause is None or (cause in told if cause else not report.causes), report
        lines = str(report).splitlines()
        assert len(lines) <= 30, report
        assert max(map(len, lines)) <= 120, report


@pytest.mark.parametrize("k", [0, 1, 17, 59])
def test_the_limit_is_where_the_docs_say(k):
    """The unit of `limit` is u max|y_j| sum|w_kj|, here in exact rationals."""
    x = codes.nodes("fast-leja", 60)
    y, nodes, exact = np.full(60, -3.0), list(map(F, x)), [-3] + [0] * 59
    weights = sum(
        abs(1 / prod((t - s for s in nodes[: k + 1] if s != t), start=F(1))) for t in nodes[: k + 1]
    )
    unit = weights * F(abs(y[: k + 1]).max()) / 2**53
    for factor in (0.999, 1.001, -1.001):
        a = [c + (j == k) * F(factor) * 8 * (k + 2) * unit for j, c in enumerate(exact)]
        report = v.check_coefficients(x, a, samples=y, format="binary64", limit=8 * (k + 2))
        assert (report.passed, report.worst_index) == (abs(factor) < 1, k)
        assert report.ratio == pytest.approx(abs(factor) * 8 * (k + 2))
        assert report.limit == pytest.approx(8 * (k + 2))


def test_the_table_is_allowed_its_own_noise_but_not_an_unstable_order():
    x, z = codes.nodes("chebyshev", 3000), bugs.grid(50)
    y = codes.FUNCTIONS["random"](x)
    report = v.check_coefficients(x, codes.neighbour_table(x, y), samples=y)
    assert report.passed
    assert (report.ratios > 8 * np.arange(2, 3002)).any()
    x, y = np.random.default_rng(0).permutation(codes.nodes("chebyshev", 1500)), y[:1500]
    report = v.check_values(x, z, codes.horner(x, codes.neighbour_table(x, y), z), samples=y)
    assert not report.passed
    assert report.cause_kinds == ("order",)
    assert "leja_order" in report.causes[0]


def test_the_limit_for_values():
    x, y, z = [0.0, 1.0, 4.0], [3.0, 3.0, 3.0], [2.0]  # the Lebesgue function is 1/2 + 4/3 + 1/6 there
    for factor in (F(999, 1000), F(1001, 1000)):
        assert v.check_values(
            x, z, [3 + factor * 8 * 4 * 2 * 3 / 2**53], samples=y, format="double", limit=32
        ).passed == (factor < 1)


def test_condition_scales_agree_between_methods(monkeypatch):
    monkeypatch.setattr(conditioning, "_CHUNK", 400)
    x = exact_all(mi.chebyshev(1500), "node")
    points, z = (
        Points(x, frame_of(x)),
        Points(exact_all(np.linspace(-2.01, 2.01, 150), "z") + x[:3], frame_of(x)),
    )
    assert np.allclose(
        conditioning._peeled(points), conditioning._logarithmic(points, np.zeros(1500, int)), atol=1e-4
    )
    exact = mi.lebesgue_function(x, [*np.linspace(-2.01, 2.01, 150)[::7], x[0]])
    assert np.allclose(
        conditioning.lebesgue(points, z)[[*range(0, 150, 7), 150]],
        [float(mp.log(e, 2)) for e in exact],
        atol=1e-4,
    )
    sources = np.random.default_rng(0).normal(size=3000) ** 3
    direct = np.log(np.abs(z.high[:, None] - sources)).sum(axis=1)
    assert np.allclose(conditioning.kernel_sums(sources, np.ones(3000), z.high, np.log), direct, atol=1e-5)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("demand", [{}, {"atol": 1e300}, {"limit": 1e300}])
def test_what_is_not_finite_never_passes(bad, demand):
    x, y, a = bugs.setup(20)
    for spoiled in (np.r_[a[:5], bad, a[6:]], np.full(20, bad)):
        assert not v.check_coefficients(x, spoiled, samples=y, **demand)
        assert not v.check_values(x, x, spoiled, samples=y, **demand)
    assert not v.check_error_norms(x, f="sqrt_abs", l1=bad, **demand)
    for kind in ("fast-leja", "chebyshev", "leja", "leja-order"):
        assert "FAIL" in str(v.check_nodes(np.r_[x[:3], bad], kind, **demand))
        assert not v.check_nodes([bad], kind)
    with pytest.raises(InputError, match="sample 0"):
        v.check_coefficients(x, a, samples=np.r_[bad, y[1:]])


def test_a_wrong_length_never_passes():
    x, y, a = bugs.setup(20)
    for wrong in (a[:0], a[:-1], np.r_[a, 0]):
        report = v.check_coefficients(x, wrong, samples=y)
        assert not report.passed
        assert "length" in str(report)
        assert json.loads(report.to_json())
    assert not v.check_values(x, x, y[:-1], samples=y)
    for call in (
        lambda: v.check_coefficients([], [], samples=[]),
        lambda: v.check_values(x, [], [], samples=y),
        lambda: v.check_nodes([]),
        lambda: v.check_coefficients(x, a, samples=y[1:]),
        lambda: v.check_coefficients(x, a),
        lambda: v.check_error_norms(x, f="runge"),
    ):
        with pytest.raises(InputError):
            call()


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_the_scale_of_the_data_changes_no_verdict(scale):
    x, y, _ = bugs.setup(200, "runge")
    a, z = codes.fixed_pivot(x, y * scale), bugs.grid(30)
    p = codes.horner(x, a, z)
    assert v.check_coefficients(x, a, samples=y * scale)
    assert v.check_values(x, z, p, samples=y * scale)
    a[150] += 1e-9 * scale
    assert v.check_coefficients(x, a, samples=y * scale).first_failure == 150
    assert not v.check_values(x, z, p + 1e-9 * scale, samples=y * scale)


def test_zero_data():
    x = codes.nodes("fast-leja", 9)
    for format in ("binary64", 30):
        assert v.check_coefficients(x, 0 * x, samples=0 * x, format=format).conclusive
        assert not v.check_coefficients(x, 0 * x + 1e-200, samples=0 * x, format=format)


def test_a_pass_that_says_nothing_says_so():
    x = np.sort(codes.nodes("chebyshev", 80))
    report = v.check_coefficients(x, codes.neighbour_table(x, np.exp(x)), samples=np.exp(x))
    assert report.passed
    assert not report.conclusive
    assert "INCONCLUSIVE" in str(report).splitlines()[0]
    assert "Leja" in report.warnings[0]
    assert "digits are left" in report.warnings[0]
    x = np.linspace(-2, 2, 1500)  # the weights leave the range of binary64
    with pytest.warns(UserWarning, match="ILL-CONDITIONED"):
        v.assert_values(x, [-1.999], [1e100], samples=np.exp(x))


def test_a_users_own_demands():
    x, y, a = bugs.setup(300, "runge")
    assert v.check_coefficients(x, a, samples=y, limit=5)
    assert not v.check_coefficients(x, a, samples=y, limit=0.001)
    assert v.check_coefficients(x, a, f="runge", atol=1e-13)
    assert not v.check_coefficients(x, a, f="runge", atol=1e-19)
    assert v.check_coefficients(x[:30], a[:30], f="runge", rtol=1e-9, atol=1e-30)
    assert not v.check_coefficients(x, a, f="runge", rtol=1e-3)
    with pytest.raises(InputError, match="negative"):
        v.check_coefficients(x, a, f="runge", rtol=-1)


def test_the_report(tmp_path):
    x, y, a = bugs.setup(30)
    good = v.check_coefficients(x, a, samples=y)
    assert good.raise_if_failed() is None
    assert good.first_failure is None
    assert "your nodes and samples" in str(good)
    assert "f = sqrt_abs" in str(v.check_coefficients(x, a, f="sqrt_abs"))
    a[7] += 2.0**-20
    report = v.check_coefficients(x, a, samples=y)
    assert report.errors[7] == pytest.approx(2.0**-20)
    assert report.ratios[7] == report.ratio
    assert 6 < report.digits < 6.3
    assert report.allowed[7] < 1e-13
    assert report.expected[7] == pytest.approx(a[7] - 2.0**-20)
    assert float(a[7]).hex().split("p")[0].rstrip("0") in str(report)
    assert f"{a[7]:.16e}" in str(report)
    document = json.loads(report.to_json())
    assert document["passed"] is False
    assert document["worst_index"] == 7
    assert float(document["entries"]["yours"][7]) == a[7]
    with pytest.raises(
        AssertionError, match="FAIL: 1 of 30 coefficients is less accurate than binary64 allows"
    ):
        v.assert_coefficients(x, a, samples=y)
    with pytest.raises(dataclasses.FrozenInstanceError):
        report.passed = True
    assert len(report.plot(tmp_path / "plot.png").axes[0].lines) == 3
    assert (tmp_path / "plot.png").stat().st_size


def test_anything_with_an_array_method():
    class Tensor:
        def __init__(self, array):
            self.array = array

        def __array__(self, dtype=None, copy=None):
            return self.array

    x, y, a = map(Tensor, bugs.setup(30, dtype=np.float32))
    assert v.assert_coefficients(x, a, samples=y).format.name == "binary32"


def test_norms_at_the_rounding_floor():
    x = codes.nodes("fast-leja", 500)
    report = v.check_error_norms(x, f="runge", l1=1e-16, linf=2e-15)
    assert report.passed
    assert "measures rounding, not approximation" in report.warnings[0]
    with without_causes():
        assert not v.check_error_norms(x, f="runge", linf=1e-9)
        assert not v.check_error_norms(x, f="runge", linf=-1e-16)
    above = v.check_error_norms(x[:10], f="runge", linf=0.5157496037675992)
    assert above.passed
    assert not above.warnings
    assert not v.check_error_norms(x[:10], f="runge", linf=0.51574960377)


def test_norms_summed_in_a_wider_type():
    x = codes.nodes("fast-leja", 10, np.float32)
    assert v.assert_error_norms(x, f="runge", linf=np.float64(0.5157497)).format.name == "binary32"


def test_a_near_tie_is_valid_only_where_the_format_cannot_decide():
    points = [F(4), F(-4), F(1) + F(1, 2**40), F(-1)]  # -1 is better by about 2^-43
    assert v.check_nodes(points, "leja-order", format="binary32")
    report = v.check_nodes(points, "leja-order", format="binary64")
    assert report.first_failure == 2
    assert "margin of 1.21e-13" in report.causes[0]
    points[2] = 1 + F(1, 2**80)
    assert v.check_nodes(points, "leja-order", format="x87")
    assert not v.check_nodes(points, "leja-order", format="quad")


def test_a_margin_within_the_roundoff_of_the_products_is_no_fault():
    judge, earlier = TieTolerance(mi.Format.named("binary32"), 0), exact_all([0], "node")
    for roundoffs, margin in ((7, None), (9, 9 / 2**24)):
        assert judge.margin(*exact_all([1, 1 + F(roundoffs, 2**24)], "node"), earlier) == margin


def test_wrong_node_tables():
    x = codes.nodes("fast-leja", 80)
    x[[60, 61]] = x[[61, 60]]
    report = v.check_nodes(x)
    own, better = (prod(abs(F(c) - F(t)) for t in x[:60]) for c in x[60:62])
    assert report.first_failure == 60
    assert f"margin of {float(better / own - 1):.3g}" in report.causes[0]
    assert not v.check_nodes(x, atol=10)
    assert not v.check_nodes([2.0, 2.0])
    assert not v.check_nodes([2.0, -2.0, -2.0], "leja-order")
    assert not v.check_nodes(np.sort(codes.nodes("chebyshev", 20)), "chebyshev")
    assert not v.check_nodes(codes.nodes("chebyshev", 21)[:20], "chebyshev")
    assert "Leja-ordered Chebyshev" in str(v.check_nodes(codes.nodes("chebyshev", 20)))
    assert "Fast Leja points on" in " ".join(v.check_nodes(codes.nodes("fast-leja", 20), "leja").causes)


def test_repeats_and_conjugate_pairs_in_a_leja_order():
    x = mi.leja_order([3, 1 + 1j, 1 - 1j, 1 + 1j, 1 - 1j, 0, 0, -2 + 0.1j, -2 - 0.1j], conjugate_pairs=True)
    assert v.check_nodes(x, "leja-order", repeats=True, conjugate_pairs=True)
    assert not v.check_nodes(x, "leja-order", repeats=True)
    assert not v.check_nodes(x, "leja-order", conjugate_pairs=True)


def test_the_digits_of_a_table_of_continuous_leja_points():
    x = np.array(mi.leja(120), float)
    assert v.assert_nodes(-x, "leja").digits > 15
    report = v.check_nodes(x.round(9), "leja")
    assert not report.passed
    assert 9 < report.digits < 10
    assert v.check_nodes(x.round(9), "leja", atol=2e-9)
    x[[100, 101]] = x[[101, 100]]
    assert v.check_nodes(x, "leja").first_failure == 100


def test_relative_accuracy():
    x = np.array(mi.leja(60), float)
    exact = np.array(mi.interpolate("exp(x)", x).coefficients, float)
    assert v.check_coefficients(x, exact, f="exp(x)", accuracy="relative").digits > 15.9
    exact[-1] *= 1 + 1e-12
    report = v.check_coefficients(x, exact, f="exp(x)", accuracy="relative")
    assert report.first_failure == 59
    assert report.digits == pytest.approx(12, abs=0.01)
    report = v.check_coefficients(x, codes.fixed_pivot(x, np.exp(x)), f="exp(x)", accuracy="relative")
    assert not report.passed
    assert "cancellation" in report.causes[0]


@pytest.mark.parametrize("name", ["binary16", "binary32", "binary64", "longdouble"])
def test_hardware_and_emulation_agree_bit_for_bit(name):
    format, z = mi.Format.named(name), exact_all(np.linspace(-2, 2, 15), "z")
    for interval in [(-2, 2), (0, 64)]:  # the second underflows and overflows in the narrow formats
        x = exact_all(mi.chebyshev(40, interval), "node")
        found = []
        for code in (Arithmetic(format), Arithmetic(format, emulate=True)):
            run = replayed(code, x, [1 / (3 + t) for t in x], z)
            found.append(str([run, searches.fast_leja(code, 60), searches.leja_order(code, x[:20])]))
        assert found[0] == found[1]


def test_compare_precisions(tmp_path):
    x, formats = mi.chebyshev(60), ["binary32", "binary64", "x87", "double-double", "binary128", 60]
    comparison = v.compare_precisions("exp(x)", x, formats)
    truth = mi.error_norms("exp(x)", mi.interpolate("exp(x)", x))
    for result in comparison.results:
        u = mp.mpf(2) ** -result.format.precision
        assert result.approximation == truth
        assert u < result.total.linf < 1000 * u
        assert result.total.linf <= result.rounding.linf + result.arithmetic.linf + truth.linf
        assert result.arithmetic.linf > u
        assert result.digits[0] > -mp.log10(u) - 1
        assert result.digits[-1] == 0
    x64 = np.array(x, float)
    with mp.workdps(40):
        y = np.array([float(mp.exp(t)) for t in x])
        exact = mi.interpolate("exp(x)", x).coefficients[10]
    a = replayed(Arithmetic(mi.Format.named("double")), exact_all(x64, "x"), exact_all(y, "y"))[0]
    assert comparison.results[1].digits[10] == pytest.approx(
        -np.log10(float(abs(F(a[10]) / rational(exact) - 1)))
    )
    with ThreadPoolExecutor(3) as pool:
        assert v.compare_precisions("exp(x)", x, formats, executor=pool).to_json() == comparison.to_json()
    assert len(comparison.to_csv().splitlines()) == 8
    assert len(comparison.digits_csv().splitlines()) == 62
    comparison.plot(tmp_path / "plot.svg")
    assert "binary128" in str(comparison)


def test_the_search_in_a_precision_of_its_own():
    x = mi.fast_leja(150)
    fine = v.compare_precisions("runge", x, "binary64", search="binary128")
    k = fine.divergence
    ours, theirs = (abs(prod(rational(z[k]) - rational(t) for t in x[:k])) for z in (x, fine.nodes))
    assert fine.nodes[k] != x[k]
    assert ours == theirs  # rounding breaks an exact tie the other way
    coarse = v.compare_precisions("runge", x, "binary64", search="binary16")
    assert coarse.divergence is not None
    assert coarse.nodes[coarse.divergence] != x[coarse.divergence]
    reordered = v.compare_precisions(
        "runge", mi.chebyshev(80, order="ascending"), "binary64", search="longdouble"
    )
    assert reordered.results[0].arithmetic.linf < 1e-13
    assert (
        v.compare_precisions("runge", mi.fast_leja(300, (0, 1)), "binary32").results[0].total.linf == mp.inf
    )


def test_faults_that_give_the_same_numbers_name_no_cause():
    """With a first node of 0, powers of z are what Horner's scheme gives if it never leaves that node."""
    a = np.cos(np.arange(9.0))
    z = np.linspace(-2, 2, 30)
    x = np.array(mi.fast_leja(9), float)
    assert v.check_values(x, z, np.polyval(a[::-1], z), coefficients=a).cause_kinds == ("convention",)
    report = v.check_values(x[[2, 0, 1, *range(3, 9)]], z, np.polyval(a[::-1], z), coefficients=a)
    assert not report
    assert not report.causes
