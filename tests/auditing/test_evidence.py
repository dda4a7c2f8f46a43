"""An audit judges only what it really ran, at working sizes, and within bounds."""

import shutil
import sys
import tempfile
import time
from collections import namedtuple

import numpy as np
import psutil
import pytest
import scipy.linalg
import scipy.special
from conftest import require_tool

import verification as v
from mpinterp import InputError
from verification.auditing import step_audit
from verification.auditing.interpolation.steps import CoefficientsStep
from verification.auditing.running import worker

LOOP = "a = y; n = numel(x);\nfor k = 2:n, a(k:n) = (a(k:n) - a(k-1:n-1)) ./ (x(k:n) - x(1:n-k+1)); end\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def differences(x, y):
    a = np.array(y)
    for k in range(1, len(x)):
        a[k:] = (a[k:] - a[k - 1]) / (x[k:] - x[k - 1])
    return a


def causes(result):
    assert not result.passed, result
    return result.counterexample.report.cause_kinds


def test_octave_runs_the_file_that_was_named(folder):
    require_tool("octave-cli")
    (folder / "dd.m").write_text(f"function a = dd(x, y)\n{LOOP}end\n")
    (folder / "sub").mkdir()
    (folder / "sub" / "dd.m").write_text("function a = dd(x, y)\na = y;\nend\n")
    assert not v.audit(coefficients="sub/dd.m", max_nodes=3).passed


@pytest.mark.parametrize(
    "text",
    [
        f"function a = dd(x, y)\nfclose all; clear functions; cd ..;\n{LOOP}end\n",
        f"function [a, count] = ... a comment\n  dd(x, ...\n y)\ncount = 1;\n{LOOP}end\n",
        f"function a = first(x, y)\na = y;\nfunction a = dd(x, y)\n{LOOP}",
    ],
)
def test_correct_octave_in_any_style_passes(text, folder):
    require_tool("octave-cli")
    (folder / "code.m").write_text(text)
    assert v.audit(coefficients="code.m:dd", max_nodes=2).passed


def test_a_typo_is_not_hidden_by_another_order_of_the_arguments(folder):
    require_tool("octave-cli")
    (folder / "typo.m").write_text(
        "function t = typo(xs, ys, t)\nif numel(xs) > 1, ys = xz; end\nt = ys(1);\nend\n"
    )
    assert "'xz' undefined" in v.audit(interpolate="typo.m", max_nodes=3).counterexample.report.causes[0]


def test_r_loads_its_packages_and_leaves_no_folder(folder, monkeypatch):
    require_tool("Rscript")
    (folder / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder / "scratch"))
    monkeypatch.setattr(tempfile, "tempdir", None)
    (folder / "code.R").write_text(
        "suppressPackageStartupMessages(library(splines))\n"
        "dd <- function(x, y) { bs(1:5); c(y[1], diff(y) / diff(x)) }\n"
    )
    assert v.audit(coefficients="code.R", max_nodes=2).passed
    assert v.result_of("base::rev", [1.0, 2.0]).tolist() == [2, 1]
    assert not list((folder / "scratch").iterdir())


def powers(x, y):
    return np.linalg.solve(np.vander(x), y)


def of_a_block(t, A, U):
    return scipy.linalg.expm(t * A) @ U[:, 0]


def series(A, n):
    return sum(np.linalg.matrix_power(A, k) / scipy.special.factorial(k) for k in range(n + 3))


@pytest.mark.parametrize("code", [{"interpolate": powers}, {"action": of_a_block}, {"action": series}])
def test_a_code_that_cannot_be_called_gets_no_verdict(code):
    with pytest.raises(InputError, match=r"(?s)no verdict.*lambda"):
        v.audit(**code, max_nodes=3)


def test_a_shared_library_is_told_what_to_do(folder):
    (folder / "libdd.so").write_bytes(b"\x7fELF")
    with pytest.raises(InputError, match="ctypes"):
        v.audit(coefficients="libdd.so:dd")


@pytest.mark.parametrize(
    ("kernel", "passed_as"),
    [
        (lambda t, A, v: scipy.linalg.expm(t * A.toarray()) @ v, "csr_matrix(A)"),
        (lambda matvec, v: scipy.linalg.expm(np.array(list(map(matvec, np.eye(len(v))))).T) @ v, "A @ u"),
        (lambda A, n=40: scipy.linalg.expm(A) * (n == 40), "(h * A))"),
    ],
)
def test_sparse_matrices_products_and_defaults(kernel, passed_as):
    result = v.audit(action=kernel, max_nodes=2)
    assert result.passed
    assert passed_as in result.call


def test_an_optional_parameter_is_never_filled_with_the_size():
    seen = set()

    def wrong(A, n=40):
        seen.add(n)
        return 2 * A

    assert not v.audit(action=wrong, max_nodes=2).passed
    assert seen == {40}


def arnoldi(size, threshold):
    def kernel(A, b, h):
        V = [b / np.linalg.norm(b)]
        while len(V) < min(size, len(b)):
            w = image = A @ V[-1]
            for _ in range(2):
                w = w - (np.conj(V) @ w) @ V
            if np.linalg.norm(w) <= threshold + 1e-14 * np.linalg.norm(image):
                break
            V.append(w / np.linalg.norm(w))
        return np.linalg.norm(b) * scipy.linalg.expm(h * np.conj(V) @ A @ np.transpose(V))[:, 0] @ V

    return kernel


def test_a_fixed_krylov_space_fails_at_a_working_size():
    result = v.audit(action=arnoldi(25, 0), rtol=1e-10, max_nodes=72)
    assert causes(result) == ("length",)
    assert len(result.counterexample.vector) > 25


def test_an_absolute_threshold_fails_in_other_units():
    result = v.audit(action=arnoldi(30, 1e-7), rtol=1e-7, max_nodes=5)
    assert causes(result) == ("slip",)
    assert "units" in str(result)


def test_a_class_that_is_wrong_in_silence_stands_in_the_first_line():
    def symmetric_only(A, b):
        values, vectors = np.linalg.eigh(A)
        return vectors @ (np.exp(values) * (vectors.conj().T @ b))

    first_line = str(v.audit(action=symmetric_only, max_nodes=3)).splitlines()[0]
    assert first_line.startswith("PASS")
    assert "without an error, for the classes 'skew-symmetric'" in first_line


def test_a_converged_series_is_told_cancellation():
    def taylor(A, b):
        total = term = b
        for k in range(1, 700):
            term = A @ term / k
            total = total + term
        return total

    assert causes(v.audit(action=taylor, max_nodes=5)) == ("cancellation",)


def test_a_truncated_series_for_phi_is_told_its_length():
    def phi1(A, b):
        n = len(b)
        Z = np.block([[A, b[:, None]], [np.zeros(n + 1)]])
        s = 2 ** int(max(0, np.log2(16 * np.abs(Z).sum(1).max())))
        step = sum(np.linalg.matrix_power(Z / s, k) / [1, 1, 2, 6, 24][k] for k in range(5))
        return np.linalg.matrix_power(step, s)[:n, n]

    assert causes(v.audit(action=phi1, f="phi(1, x)", max_nodes=5)) == ("length",)


def nearest_first(x, y, t):
    order = np.argsort(abs(x - t))
    x, q = x[order], y[order]
    for k in range(1, len(x)):
        q = ((t - x[:-k]) * q[1:] - (t - x[k:]) * q[:-1]) / (x[k:] - x[:-k])
    return q[0]


def by_powers(x, y, z):
    return sum(c * z**k for k, c in enumerate(np.polynomial.Polynomial.fit(x, y, len(x) - 1).convert().coef))


def stops_early(x, y, t):
    total, product = 0, 1
    for node, a in zip(x, differences(x, y)):
        total += a * product
        if node != x[0] and abs(a * product) < 1e-7:
            break
        product *= t - node
    return total


@pytest.mark.parametrize(
    ("code", "kind"), [(nearest_first, "order"), (by_powers, "unstable"), (stops_early, "length")]
)
def test_causes_of_wrong_values(code, kind):
    result = v.audit(interpolate=code, max_nodes=40)
    assert causes(result) == (kind,)
    assert "coefficients=" not in str(result)


def test_the_error_that_is_shown_is_plain():
    _, row, *_ = v.audit(interpolate=stops_early, max_nodes=9).counterexample.table
    assert abs(float(row[-3]) - eval(row[-2])) > 0.01


def test_printing_without_end_is_stopped(monkeypatch):
    monkeypatch.setattr(worker, "MOST_OUTPUT", 10**4)
    calls = []

    def chatty(x, y):
        calls.append(x)
        while True:
            print("still here")

    assert causes(v.audit(coefficients=chatty)) == ("output",)
    assert len(calls) == 2


@pytest.mark.skipif(sys.platform == "win32", reason="a function in this process cannot be timed out there")
@pytest.mark.parametrize("step", ["coefficients", "action"])
def test_two_timeouts_are_enough(step):
    hangs = []

    def hang(data, result):
        if len(data) > 3:
            hangs.append(data)
            time.sleep(60)
        return result

    codes = {
        "coefficients": lambda x, y: hang(x, differences(x, y)),
        "action": lambda A, b: hang(b, scipy.linalg.expm(A) @ b),
    }
    assert causes(v.audit(**{step: codes[step]}, timeout=0.3)) == ("timeout",)
    assert len(hangs) == 2


def test_a_timeout_ends_children_that_have_left_the_group(folder):
    child = "import time; time.sleep(60)"
    (folder / "parent.py").write_text(
        "import subprocess, sys, time\n"
        f"child = subprocess.Popen([sys.executable, '-c', {child!r}], start_new_session=True)\n"
        "print(child.pid, file=open('children', 'a'), flush=True)\n"
        "time.sleep(60)\n"
    )
    assert causes(v.audit(coefficients=[sys.executable, "parent.py"], timeout=1.5)) == ("timeout",)
    numbers = list(map(int, (folder / "children").read_text().split()))
    left = [psutil.Process(number) for number in numbers if psutil.pid_exists(number)]
    alive = psutil.wait_procs(left, timeout=0.5)[1]
    assert [child for child in alive if child.status() != psutil.STATUS_ZOMBIE] == []


def test_a_full_temporary_folder_is_not_the_codes_fault(monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(0))
    with pytest.raises(InputError, match=r"temporary folder .* is full"):
        v.audit(coefficients=[sys.executable, "-c", "pass"])


def audit_by_our_clocks(monkeypatch, cpu_seconds, load):
    """Audit a correct code that takes `cpu_seconds(n)` on n nodes,
    and `load` times that by the wall clock.
    """
    cpu = [0.0]

    def code(x, y):
        cpu[0] += cpu_seconds(len(x))
        return differences(x, y)

    monkeypatch.setattr(step_audit, "time", namedtuple("Clock", "perf_counter")(lambda: load * cpu[0]))
    monkeypatch.setattr("verification.auditing.running.code_under_test.cpu_seconds", lambda: cpu[0])
    monkeypatch.setattr(CoefficientsStep, "largest", 70)
    return v.audit(coefficients=code)


def test_a_busy_machine_does_not_shrink_the_battery(monkeypatch):
    result = audit_by_our_clocks(monkeypatch, lambda n: 5e-4 * n, load=12)
    assert result.largest == 70
    assert not result.warnings


def test_a_pass_on_a_much_reduced_battery_is_inconclusive(monkeypatch):
    result = audit_by_our_clocks(monkeypatch, lambda n: 3e-4 * n**4, load=1)
    assert result.passed
    assert not result.conclusive
    assert str(result).startswith("PASS, BUT INCONCLUSIVE")
