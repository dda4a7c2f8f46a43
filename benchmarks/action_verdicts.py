"""Verdicts on the kernels of tests/kernels.py, on random problems."""

import warnings
from collections import Counter

import numpy as np
from claims import table
from kernels import KERNELS

import verification as v

STABLE = 16
KINDS = (
    "diffusion",
    "diffusion",
    "symmetric",
    "advection",
    "waves",
    "dense",
    "complex",
    "triangular",
    "lopsided",
)


def problem(seed):
    rng = np.random.default_rng(seed)
    kind, n = rng.choice(KINDS), rng.choice([2, 3, 5, 10, 20, 40])
    second = np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n)
    first = np.eye(n, k=1) - np.eye(n, k=-1)
    random = rng.normal(size=(n, n))
    decades = 10.0 ** rng.uniform(-2, 2, n)
    A = {
        "diffusion": second,
        "symmetric": -np.abs(random + random.T) * (np.eye(n) * n - 1 + np.eye(n)) - np.eye(n) * n,
        "advection": second + rng.uniform(0.1, 1) * first,
        "waves": first,
        "dense": random,
        "complex": random + 1j * rng.normal(size=(n, n)),
        "triangular": np.triu(random) - 2 * np.eye(n),
        "lopsided": np.triu(random) - 2 * np.eye(n),
    }[kind]
    dtype = np.float32 if rng.random() < 0.25 else np.float64
    h = float(rng.choice([0.1, 0.5, 3.0]))
    A = A * 10 ** rng.uniform(-3, 2.4 if dtype is np.float64 else 1.5) / np.linalg.norm(A, 2) / h
    A = A * decades / decades[:, None] if kind == "lopsided" else A
    b = rng.normal(size=n) if rng.random() < 0.7 else np.sin(np.pi * np.arange(1, n + 1) / (n + 1.5))
    dtype = np.result_type(dtype, np.complex64) if kind == "complex" else dtype
    title = f"{seed}: {kind}, {n} rows, norm {np.linalg.norm(h * A, 2):.2g}, {np.dtype(dtype)}"
    return title, kind == "diffusion", A.astype(dtype), b.astype(dtype), h


def outcomes(seed):
    title, is_symmetric, A, b, h = problem(seed)
    reports = {}
    warnings.simplefilter("ignore")
    for name, kernel in KERNELS.items():
        if is_symmetric or not kernel.symmetric:
            w = kernel.function(A, b, h).astype(b.dtype)
            reports[name] = v.check_matrix_action(A, b, w, f=kernel.f, step=h)
    # A correct kernel is stable on a problem if it errs by at most STABLE times what the conditioning costs.
    correct = [report.ratio for name, report in reports.items() if not KERNELS[name].kinds]
    honest = max([0.5, *(ratio for ratio in correct if ratio <= STABLE)])
    for name, report in reports.items():
        true, named = set(KERNELS[name].kinds), set(report.cause_kinds)
        detail = (
            f"{name}, {title}: {report.cause_kinds}, ratio {report.ratio:.3g}, limit "
            f"{report.limit:.3g}, honest {honest:.3g}"
        )
        if not true:
            is_stable = report.ratio <= STABLE
            yield "correct kernels that are unstable on their problem", not is_stable, detail
            yield "correct kernels that are told of a bug", bool(named - {"unstable"}), detail
            if is_stable:
                yield "false alarms for stable kernels", not report.passed, detail
        elif not report.ratio < 10 * honest:
            yield "missed, of bugs with 10 times the honest error", report.passed, detail
        if true and not report.passed:
            yield "false causes, of caught bugs", bool(named) and not named & true, detail
            yield "two causes named, of caught bugs", len(named) > 1, detail
            if report.digits < 3:
                yield "without the right cause, of gross bugs", not named & true, detail


def listed(seed):
    return list(outcomes(seed))


def report(pool, seed, problems, words):
    cases, totals = Counter(), Counter()
    for found in pool.map(listed, [(seed, i) for i in range(problems)]):
        for name, is_case, detail in found:
            cases[name] += is_case
            totals[name] += 1
            if is_case and any(word in name for word in words.split(",")):
                print(f"{name[:12]}: {detail}")
    table(["count", "cases"], [[name, f"{cases[name]} of {totals[name]}"] for name in sorted(totals)])
