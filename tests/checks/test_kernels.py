"""Verdicts and causes for f(A) b, and audits of kernels."""

import sys

import numpy as np
import pytest
import scipy.fft
from conftest import require_tool

import verification as v

pytest.importorskip("scipy")
from kernels import KERNELS, scipy_expm

RNG = np.random.default_rng(5)
B = RNG.normal(size=12)
DIFFUSION = 25 * (np.eye(12, k=1) + np.eye(12, k=-1) - 2 * np.eye(12))
GENERAL = RNG.normal(size=(12, 12)) * 3


@pytest.mark.parametrize("name", KERNELS)
def test_verdicts_and_causes(name):
    kernel = KERNELS[name]
    A = DIFFUSION if kernel.symmetric else GENERAL * (1e-7 if name == "cancelling" else 1)
    report = v.check_matrix_action(A, B, kernel.function(A, B, 0.3), f=kernel.f, step=0.3)
    assert report.cause_kinds == kernel.kinds, report
    assert report.passed == (not kernel.kinds), report
    assert "condition number" in str(report)


def single(*rows):
    return np.array(rows, np.float32)


def test_small_cases():
    rotation = single([0, -0.5], [0.5, 0]), single(1, 0)
    assert not v.check_matrix_action(*rotation, single(0.87758, 0.4795), f="exp(x)")
    assert v.check_matrix_action(*rotation, single(0.8775825619, 0.4794255386), f="exp(x)")
    assert not v.check_matrix_action([[0, 1e14], [-1e-14, 0]], [1.0, 0], [5.0, 0], f="exp(x)")
    assert v.check_matrix_action(single([100]), single(1), single(np.inf), f="exp(x)").cause_kinds == (
        "range",
    )
    report = v.check_matrix_action([[-800.0]], [1.0], [0.0], f="exp(x)")
    assert report
    assert report.conclusive
    assert not report.warnings
    assert "underflows" in str(report)
    assert not v.check_matrix_action([[-800.0]], [1.0], [1e-200], f="exp(x)")
    assert "there is 1 entry" in v.check_matrix_action(np.eye(2), [1.0, 2], [1.0], f="exp(x)").causes[0]


@pytest.mark.parametrize("seed", range(8))
def test_scipy_on_entries_of_many_decades(seed):
    """Where it loses far more than Taylor's series does, it fails as unstable, and is told of no bug."""
    rng = np.random.default_rng(seed)
    A = np.triu(rng.normal(size=(6, 6)) * 10 ** rng.uniform(-8, 8, (6, 6)), 1) - np.diag(rng.uniform(0, 9, 6))
    w = scipy_expm(A, B[:6], 1)
    report = v.check_matrix_action(A, B[:6], w, f="exp(x)")
    assert report.cause_kinds == (() if report else ("unstable",))
    assert not v.check_matrix_action(A, B[:6], w * 1.001, f="exp(x)")


def test_ill_conditioned_eigenvectors_excuse_nothing():
    A = 9 * (1.8 * np.eye(20, k=1) + 0.2 * np.eye(20, k=-1) - 2 * np.eye(20))
    b = np.cos(np.arange(20.0) ** 2)
    for matrix, passes in ((A, False), (np.resize(GENERAL, (20, 20)) / 9 + np.diag(b), True)):
        values, V = np.linalg.eig(matrix)
        result = (V @ (np.exp(values) * np.linalg.solve(V, b))).real
        report = v.check_matrix_action(matrix, b, result, f="exp(x)")
        assert (report.passed, report.cause_kinds) == (passes, () if passes else ("unstable",))


def test_the_textbooks_pade_on_a_toeplitz_matrix():
    """Its roundings are the same in every row, and so do not average out."""
    b = np.sin(np.arange(1, 41, dtype=np.float32) / 13)
    for h in np.linspace(0.55, 0.95, 9).tolist():
        A = (h * (np.eye(40, k=1) + np.eye(40, k=-1) - 2 * np.eye(40))).astype(np.float32)
        v.assert_matrix_action(A, b, KERNELS["golub_van_loan"].function(A, b, 1), f="exp(x)")


def test_each_entry_to_its_own_size():
    problem = [[-80.0, 0], [80, 0]], [1.0, 0]
    for first, by_norm, by_entry in [(np.exp(-80), True, True), (-1e-12, False, False), (1e-17, True, False)]:
        assert v.check_matrix_action(*problem, [first, 1], f="exp(x)").passed == by_norm
        assert v.check_matrix_action(*problem, [first, 1], f="exp(x)", accuracy="relative").passed == by_entry


def test_blocks_steps_and_sums():
    block = np.c_[B, B[::-1]]
    w = np.array([scipy_expm(GENERAL, block, h) for h in (0.1, 0.2)])
    assert v.check_matrix_action(GENERAL, block, w, f="exp(x)", step=[0.1, 0.2])
    w[1, :, 0] *= 3
    report = v.check_matrix_action(GENERAL, block, w, f="exp(x)", step=[0.1, 0.2])
    assert report.cause_kinds == ("function",)
    assert "step 1, column 0" in report.causes[0]
    total = scipy_expm(GENERAL, B, 0.1) + KERNELS["augmented"].function(GENERAL, B**2, 0.1)
    assert v.check_matrix_action(GENERAL, [B, B**2], total, f=["exp(x)", "phi(1, x)"], step=0.1)
    assert not v.check_matrix_action(GENERAL, [B**2, B], total, f=["exp(x)", "phi(1, x)"], step=0.1)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.longdouble])
def test_another_function_and_other_formats(dtype):
    A, b = (-DIFFUSION).astype(dtype), B.astype(dtype)
    w = A @ (A @ b) + b
    assert v.check_matrix_action(A, b, w, f="x^2 + 1")
    assert not v.check_matrix_action(A, b, w * (1 + 3000 * np.finfo(dtype).eps), f="x^2 + 1")


def test_nodes_that_miss_the_spectrum():
    from kernels import points

    nodes = -10 + 5 * points()[:60]
    a = np.exp(nodes)
    w, u = 0 * B, B
    for k, node in enumerate(nodes):
        w = w + a[k] * u
        a[k + 1 :] = (a[k + 1 :] - a[k]) / (nodes[k + 1 :] - node)
        u = DIFFUSION @ u - node * u
    for table in ({"nodes": nodes, "coefficients": a}, {"nodes": nodes}, {}):
        assert v.check_matrix_action(DIFFUSION, B, w, f="exp(x)", **table).cause_kinds == ("spectrum",)


@pytest.mark.parametrize("name", ["scipy_expm", "leja", "augmented"])
def test_a_correct_kernel_passes_with_its_limits(name):
    kernel = KERNELS[name]
    result = v.audit(action=kernel.function, f=kernel.f, max_nodes=5)
    limits = {limit.name: limit.works for limit in result.limits}
    assert result
    assert limits["symmetric, spectrum below 0"]
    assert limits["skew-symmetric"] != kernel.symmetric


@pytest.mark.parametrize(
    "name, rows",
    [("no_step", 1), ("from_the_left", 2), ("next_phi", 1), ("short_leja", 2), ("cancelling", 1)],
)
def test_a_bug_shrinks_to_simple_numbers(name, rows):
    kernel = KERNELS[name]
    example = v.audit(action=kernel.function, f=kernel.f).counterexample
    assert example.report.cause_kinds == kernel.kinds
    assert len(example.vector) <= rows
    assert example.matrix.shape == (len(example.vector),) * 2
    assert example.step in (1, 2)
    names = {"your_code": kernel.function}
    exec(example.test, names)
    with pytest.raises(v.VerificationError):
        next(test for name, test in names.items() if name.startswith("test_"))()


def test_calling_conventions_and_tolerances():
    from scipy.linalg import expm

    def loose(A, v, tol=1e-9):
        return expm(A) @ v * (1 + tol / 3)

    def ignores_its_step(A, b, dt=1.0):
        return expm(A) @ b

    assert "@ b" in v.audit(action=expm, max_nodes=2).call
    assert v.audit(action=loose, rtol=1e-9, max_nodes=2)
    assert not v.audit(action=loose, max_nodes=2)
    assert v.audit(action=ignores_its_step).counterexample.report.cause_kinds == ("step",)


def test_programs_and_other_languages(run, tmp_path):
    (tmp_path / "euler.py").write_text(
        "import sys\n(n, h), *A, b = [list(map(float, line.split())) for line in sys.stdin]\n"
        "print(*(v + h * sum(a * x for a, x in zip(row, b)) for row, v in zip(A, b)))"
    )
    status, out, _ = run(f"mpinterp-verify audit action --out a.html -- {sys.executable} -S euler.py")
    assert status == 1
    assert "[length]" in out
    require_tool("octave-cli")
    (tmp_path / "k.m").write_text("function w = k(t, A, v)\n w = expm(t * A.') * v;\nend")
    assert "[transposed]" in run("mpinterp-verify audit action k.m")[1]
    require_tool("Rscript")
    (tmp_path / "k.R").write_text(
        "k <- function(A) { e <- eigen(A); e$vectors %*% (exp(2 * e$values) * solve(e$vectors)) }"
    )
    assert "[step]" in run("mpinterp-verify audit action k.R")[1]


def test_more_than_200_rows_against_the_sine_transform():
    n = 400
    A = 50 * (np.eye(n, k=1) - 2 * np.eye(n) + np.eye(n, k=-1))
    b = np.cos(np.arange(n) ** 2.0)
    eigenvalues = -200 * np.sin(np.pi * np.arange(1, n + 1) / (2 * n + 2)) ** 2

    def exponential(h):
        return scipy.fft.idst(np.exp(h * eigenvalues) * scipy.fft.dst(b, 1), 1)

    assert v.check_matrix_action(A, b, exponential(1), f="exp(x)").passed
    assert not v.check_matrix_action(A, b, exponential(1) + 1e-10 * b, f="exp(x)").passed
    assert v.check_matrix_action(A, b, exponential(0.5), f="exp(x)").cause_kinds == ("step",)


def test_a_limit_on_the_ratio_replaces_the_allowance():
    A, b = np.diag([-1.0, -2, -3]), np.ones(3)
    result = np.exp(np.diag(A)) + np.array([1e-12, 0, -1e-12])
    plain = v.check_matrix_action(A, b, result, f="exp(x)")
    assert not plain.passed
    assert v.check_matrix_action(A, b, result, f="exp(x)", limit=1.1 * plain.ratio).passed
    assert not v.check_matrix_action(A, b, result, f="exp(x)", limit=0.9 * plain.ratio).passed
