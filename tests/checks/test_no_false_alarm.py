"""Correct codes pass, those that nobody here wrote among them."""

import platform
import subprocess
from pathlib import Path

import codes
import numpy as np
import pytest
from conftest import in_turn
from mpmath import mp

import mpinterp as mi
import verification as v

PROGRAM = Path(__file__).parents[1] / "programs" / "newton.c"
SIZES = [1, 2, 3, 7, 30, 301]
DTYPES = [np.float32, np.float64, np.longdouble]
pytestmark = pytest.mark.filterwarnings("ignore:ILL-CONDITIONED")


def problems(family, dtype, sizes):
    for n in sizes:
        x = codes.nodes(family, n, dtype)
        count = len(codes.FUNCTIONS) if n < 300 else 2
        for name, f in in_turn(codes.FUNCTIONS.items(), family, dtype, n, count=count):
            yield name, x, f(x)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("family", codes.FAMILIES)
def test_three_algorithms(family, dtype):
    z = np.linspace(-2, 2, 41, dtype=dtype)
    for name, x, y in problems(family, dtype, SIZES):
        for algorithm in codes.ALGORITHMS.values():
            a = algorithm(x, y)
            for data in [{"samples": y}, {"f": name}][: 1 + (name != "random")]:
                v.assert_coefficients(x, a, **data)
                v.assert_values(x, z, codes.horner(x, a, z), **data)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("family", codes.FAMILIES)
def test_three_algorithms_on_three_thousand_nodes(family, dtype):
    z = np.linspace(-2, 2, 41, dtype=dtype)
    for i, (_, x, y) in enumerate(problems(family, dtype, [3000])):
        a = list(codes.ALGORITHMS.values())[(i + DTYPES.index(dtype)) % 3](x, y)
        v.assert_coefficients(x, a, samples=y)
        v.assert_values(x, z, codes.horner(x, a, z), samples=y)


def has_fma():
    info = Path("/proc/cpuinfo")
    return platform.machine() != "x86_64" or (info.exists() and " fma " in info.read_text())


@pytest.mark.parametrize("build", ["gsl", "fused", "unfused"])
@pytest.mark.parametrize("family", codes.FAMILIES)
def test_c_programs(compiled, build, family):
    if build == "fused" and not has_fma():
        pytest.skip("the processor has no fused multiply-add")
    flags = {
        "gsl": ["-DGSL", "-lgsl", "-lgslcblas"],
        "fused": ["-ffp-contract=fast", *["-mfma"] * (platform.machine() == "x86_64")],
        "unfused": ["-ffp-contract=off"],
    }[build]
    program = compiled(
        "cc", "-O2", PROGRAM, *flags, "-lm", needs="gsl/gsl_poly.h" if build == "gsl" else None
    )
    for _, x, y in problems(family, np.float64, [*SIZES, 3000 if build == "gsl" else 1000]):
        lines = "".join(f"{float(a).hex()} {float(b).hex()}\n" for a, b in zip(x, y))
        raw = subprocess.run([program, "raw"], input=lines.encode(), capture_output=True, check=True).stdout
        x, y, a, z, p = np.frombuffer(raw).reshape(-1, 5).T
        v.assert_coefficients(x, a, samples=y)
        v.assert_values(x, z, p, samples=y)


@pytest.mark.filterwarnings("ignore:.*degrees provided")
@pytest.mark.parametrize("family", codes.FAMILIES)
def test_scipy(family):
    interpolate, z = pytest.importorskip("scipy.interpolate"), np.linspace(-2, 2, 101)
    for _, x, y in problems(family, np.float64, [1, 2, 3, 30, 200, 3000]):
        if len(x) > 1:
            v.assert_values(x, z, interpolate.BarycentricInterpolator(x, y)(z), samples=y)
        if len(x) <= 200:
            krogh = interpolate.KroghInterpolator(x, y)
            v.assert_values(x, z, krogh(z), samples=y)
            v.assert_coefficients(x, krogh.c[: len(x), 0], samples=y)


@pytest.mark.parametrize(
    ("formula", "f"),
    [
        ("sin(pi*x)", lambda x: np.sin(np.pi * x)),
        ("exp(30*x)", lambda x: np.exp(30 * x)),
        ("exp(-30.1*x)", lambda x: np.exp(-30.1 * x)),
        ("cos(200.1*x)", lambda x: np.cos(200.1 * x)),
        ("sqrt(4 - x^2)", lambda x: np.sqrt(4 - x * x)),
        ("exp(2i*x)", lambda x: np.exp(2j * x)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_functions_whose_samples_are_hard_to_round(formula, f):
    for family in codes.FAMILIES:
        for n in (1, 3, 5, 60):
            x = codes.nodes(family, n)
            for algorithm in codes.ALGORITHMS.values():
                v.assert_coefficients(x, algorithm(x, f(x)), f=formula)
                v.assert_coefficients(x, algorithm(x, f(x)), samples=f(x))


@pytest.mark.parametrize("interval", [(0, 1), (-1, 1), (0.1, 0.7), (1000, 1001), (0, 1e-30), (-3e5, 1e5)])
@pytest.mark.parametrize("family", codes.FAMILIES)
def test_codes_that_map_their_interval(family, interval):
    (a, b), t = interval, codes.nodes(family, 200)
    x, y = (a + b) / 2 + (b - a) / 4 * t, codes.FUNCTIONS["random"](t)
    v.assert_nodes(x, family, interval=interval)
    v.assert_coefficients(x, codes.fixed_pivot(t, y), samples=y, scaled=True, interval=interval)
    v.assert_coefficients(x[:8], codes.fixed_pivot(x[:8], y[:8]), samples=y[:8])


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("n", [1, 2, 3, 4, 12, 61, 1500])
def test_node_searches(n, dtype):
    for ends in [(2, -2), (-2, 2)]:
        v.assert_nodes(codes.fast_leja(n, dtype, ends))
    v.assert_nodes(-codes.nodes("fast-leja", n, dtype))
    v.assert_nodes(codes.nodes("chebyshev", n, dtype), "chebyshev")
    pi = np.arccos(dtype(-1))
    for x in (
        2 * np.cos(pi * (np.arange(n, dtype=dtype) + dtype(0.5)) / n),
        2 * np.cos(np.linspace(0, pi, n + 1, dtype=dtype)),
    ):
        v.assert_nodes(codes.leja_order(x), "chebyshev")
        v.assert_nodes(codes.leja_order(x, start=n // 2), "chebyshev")
    v.assert_nodes(
        codes.leja_order(np.random.default_rng(n).uniform(-2, 2, min(n, 100)).astype(dtype)), "leja-order"
    )


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("family", codes.FAMILIES)
def test_error_norms(family, dtype):
    for name, x, y in problems(family, dtype, [2, 10, 49, 98, 301]):
        if name != "random":
            strips = 2 * len(x)
            for z in (
                np.linspace(-2, 2, strips + 1, dtype=dtype),
                -2 + dtype(4) * np.arange(strips + 1, dtype=dtype) / strips,
            ):
                errors = codes.horner(x, codes.fixed_pivot(x, y), z) - codes.FUNCTIONS[name](z)
                v.assert_error_norms(x, f=name, **codes.norms(errors))


def test_complex_and_repeated_nodes():
    x = np.array(mi.fast_leja(40, (-2j, 2j)), complex)
    circle = codes.leja_order(np.exp(2j * np.pi * np.arange(150) / 150))
    v.assert_nodes(x, interval=(-2j, 2j))
    v.assert_nodes(circle, "leja-order")
    for nodes in (x, circle, x.astype(np.complex64)):
        a = codes.fixed_pivot(nodes, np.exp(nodes))
        assert v.assert_coefficients(nodes, a, f="exp(x)").conclusive
        v.assert_values(
            nodes, nodes[:9] * 0.9, codes.horner(nodes, a, nodes[:9] * 0.9), samples=np.exp(nodes)
        )
        a[7] += 1e-3
        assert v.check_coefficients(nodes, a, f="exp(x)").worst_index == 7
    x = np.repeat(codes.nodes("fast-leja", 15), 2)
    a = np.exp(x)
    for k in range(1, 30):
        a[k:] = [
            (a[j] - a[j - 1]) / (x[j] - x[j - k]) if x[j] != x[j - k] else np.exp(x[j]) for j in range(k, 30)
        ]
    assert v.assert_coefficients(x, a, f="exp(x)").conclusive
    v.assert_coefficients(x, a, samples=np.exp(x), derivatives=True)
    v.assert_values(x, [0.3, 2.0], codes.horner(x, a, np.array([0.3, 2.0])), f="exp(x)")
    a[20] += 1e-8
    assert not v.check_coefficients(x, a, f="exp(x)")


def test_wide_formats():
    mp.dps = 40
    x = mi.chebyshev(40)
    y = [mp.exp(t) for t in x]
    a = mi.textbook.coefficients(x, y)
    assert v.assert_coefficients(x, a, samples=y).format.precision == mp.prec
    v.assert_nodes(x, "chebyshev")
    v.assert_nodes(mi.leja(25), "leja")
    v.assert_nodes(mi.fast_leja(200, ("0.1", "0.7")))

    def pair(values):
        high = np.array(values, float)
        return high, np.array([value - h for value, h in zip(values, high)], float)

    report = v.assert_coefficients(pair(x), pair(a), f="exp(x)")
    assert report.format.name == "double-double"
    assert report.digits > 30
    assert not v.check_coefficients(pair(x), (pair(a)[0], np.zeros(40)), f="exp(x)")


def test_a_dot_product_whose_lanes_do_not_cancel():
    """At a jump the terms alternate, so a sum of every fourth one is far larger than the whole."""
    x = codes.nodes("fast-leja", 1000)
    a = codes.fixed_pivot(x, 0.25 + 3.0 * (x > 0.3))
    z = np.linspace(-1.9, 1.9, 60)
    terms = np.cumprod(np.c_[np.ones(60), z[:, None] - x[:-1]], axis=1) * a
    for lanes in (2, 4, 8):
        values = sum(np.cumsum(terms[:, lane::lanes], axis=1)[:, -1] for lane in range(lanes))
        assert v.check_values(x, z, values, coefficients=a)
