"""Verdicts on exponential integrators and on their tables of nodes."""

import numpy as np
import pytest
from mpmath import mp

import mpinterp as mi
import verification as v

N = 30
A = 25 * (np.diag([-2.0] * N) + np.diag([1.0] * (N - 1), 1) + np.diag([1.0] * (N - 1), -1))
B = np.sin(np.arange(N) ** 2.0)
F = "phi(1, x)"
NODES = np.array(mi.leja(90, (-100, 0)), float)
COEFFICIENTS = np.array(mi.interpolate(F, NODES).scaled_coefficients, float)


def integrate(coefficients, sign=1):
    w, u = 0 * B, B
    for x, a in zip(NODES, coefficients):
        w = w + a * u
        u = (A @ u - sign * x * u) / 25
    return w


def check(w, coefficients=COEFFICIENTS, **options):
    table = {"nodes": NODES[: len(coefficients)], "coefficients": coefficients, "scaled": True}
    return v.check_matrix_action(A, B, w, f=F, **table, **options)


def test_good_codes_pass():
    values, vectors = np.linalg.eigh(A)
    for w in (integrate(COEFFICIENTS), vectors @ (np.expm1(values) / values * (vectors.T @ B))):
        assert v.assert_matrix_action(A, B, w, f=F).conclusive
    assert not v.check_matrix_action(A, B, w * (1 + 1e-10), f=F)
    assert not v.check_matrix_action(A, B, [*w[1:], np.nan], f=F)
    assert not v.check_matrix_action(A, B, w[1:], f=F)


def test_a_tolerance_is_by_norm():
    truth = np.array(mi.matrix_action(F, A, B), float)
    w = truth + 1e-6 * np.linalg.norm(truth) / np.sqrt(N)
    assert v.check_matrix_action(A, B, w, f=F, rtol=1.01e-6)
    assert not v.check_matrix_action(A, B, w, f=F, rtol=0.99e-6)


@pytest.mark.parametrize("table", [COEFFICIENTS, COEFFICIENTS[:25]], ids=["whole table", "short table"])
def test_truncation_and_the_terms_that_cure_it(table):
    report = check(integrate(COEFFICIENTS[:25]), table, rtol=1e-10)
    assert report.cause_kinds == ("length",)
    assert report.split["terms"] == 25
    assert report.split["truncation"] > 1e6 * (report.split["coefficients"] + report.split["rounding"])
    needed = report.split["terms_needed"]
    assert check(integrate(COEFFICIENTS[: needed + (len(table) < needed)]), rtol=1e-10)
    assert not check(integrate(COEFFICIENTS[: needed - 2]), rtol=1e-10)


def test_coefficients_and_an_unknown_fault():
    rough = COEFFICIENTS.astype(np.float32).astype(float)
    assert check(integrate(rough), rough).cause_kinds == ("coefficients",)
    assert check(integrate(COEFFICIENTS) * 1.001).cause_kinds == ("function",)
    report = check(integrate(COEFFICIENTS, sign=1 + 1e-7))
    assert not report
    assert not report.causes


def test_symmetric_leja_points(run):
    x = np.array(mi.leja(41, (-2j, 2j), symmetric=True), complex)
    assert np.allclose(x[:6], [0, 2j, -2j, 1.1547j, -1.1547j, 1.6799j], atol=1e-4)
    grid = np.linspace(0, 2, 20001)
    for k in range(3, 41, 2):
        assert abs(grid[np.abs(grid[:, None] - x.imag[:k]).prod(axis=1).argmax()] - x[k].imag) < 1e-4
    assert v.check_nodes(x, "leja", interval=(-2j, 2j), conjugate_pairs=True)
    assert "symmetric Leja points" in v.check_nodes(x, "leja", interval=(-2j, 2j)).causes[0]
    assert run("mpinterp nodes --nodes leja --conjugate-pairs -n 9 --interval -2i 2i --out x.csv")[0] == 0
    assert run("mpinterp-verify nodes x.csv --nodes leja --conjugate-pairs --interval -2i 2i")[0] == 0
    assert "does not apply" in v.check_nodes(mi.fast_leja(9), conjugate_pairs=True).warnings[0]


def test_leja_points_on_a_circle():
    x = np.array(mi.leja(40, (0, 2), circle=True), complex)
    grid = 1 + np.exp(2j * np.pi * np.arange(4096) / 4096)
    for k in range(1, 40):
        assert np.abs(grid[:, None] - x[:k]).prod(axis=1).max() <= np.abs(x[k] - x[:k]).prod() * (1 + 1e-12)
    assert v.check_nodes(x.conj(), "leja-circle", interval=(0, 2))
    assert not v.check_nodes(x[[*range(8), 8, 10, 9]], "leja-circle", interval=(0, 2))


def test_rounds_keep_an_expansion_accurate():
    roots = np.repeat(np.exp(2j * np.pi * np.arange(8) / 8), 20)
    dealt = np.array(mi.leja_order(roots, rounds=True), complex)
    truth = np.zeros(161)
    truth[::8] = [(-1) ** k * int(mp.binomial(20, k)) for k in range(21)]
    assert np.abs(np.poly(dealt) - truth).max() < 1e-13 * truth.max()
    assert v.check_nodes(dealt, "leja-order", rounds=True)
    assert not v.check_nodes(np.array(mi.leja_order(roots), complex), "leja-order", rounds=True)


@pytest.mark.parametrize(
    ("nodes", "said"),
    [
        (
            np.cos(np.pi * (np.arange(150) + 0.5) / 150),
            "sorted Chebyshev nodes (roots), descending, on [-1, 1]",
        ),
        (
            np.array(mi.chebyshev(33, (0, 10), kind=2), float),
            "Leja-ordered Chebyshev nodes (extrema) on [0, 10]",
        ),
        (np.array(mi.fast_leja(150, (-100, 0)), float), "Fast Leja points on [-100, 0]"),
        (-np.array(mi.leja(30), float), "continuous Leja points on [-2, 2]"),
        (np.linspace(3, 4, 11), "equispaced points, ascending, on [3, 4]"),
        (np.array(mi.leja(20, (-1, 1), circle=True), complex), "circle with diameter [-1, 1]"),
    ],
)
def test_auto_finds_family_interval_order_and_digits(nodes, said):
    def words(report):
        return " ".join(str(report).split())

    report = v.check_nodes(nodes, "auto")
    assert report
    assert said in words(report)
    rough = v.check_nodes(np.round(nodes * (1 + 1e-9 * np.cos(np.arange(len(nodes)) ** 2)), 12), "auto")
    assert not rough
    assert said in words(rough)
    assert 8 < rough.digits < 10
    wrong = v.check_nodes(nodes, "chebyshev")
    assert said in words(wrong)
    assert f"these {len(nodes)} nodes in" in words(wrong)


def test_auto_on_arbitrary_points():
    x = np.random.default_rng(0).normal(size=20)
    assert "no known family" in str(v.check_nodes(x, "auto"))
    assert v.check_nodes(np.array(mi.leja_order(x), float), "auto")


def test_published_tables(run, shared):
    mat = shared / "real" / "expleja_data_leja_double.mat"
    pytest.importorskip("scipy")
    theta = mi.read_table(f"{mat}:theta")[0][50]
    line = f"mpinterp-verify coefficients --x {mat}:xi --coefficients {mat}:dd:50 --function 'exp(x)'"
    assert run(f"{line} --accuracy relative --scale {theta / 2}")[0] == 0
    assert run(f"{line} --accuracy relative")[0] == 1
