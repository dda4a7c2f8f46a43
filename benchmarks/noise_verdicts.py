"""Verdicts on true results to which random errors of each size from 1e-14 to 1e-1 are added."""

import warnings
from collections import Counter

import action_verdicts
import numpy as np
from claims import table
from corpus import CORPUS
from kernels import KERNELS

import verification as v

SIZES = 10.0 ** np.arange(-14, 0)
FAR = 30  # times the largest error of the stable codes


def interpolation_checks(problem):
    """Yield the name of each check, the check, and the stable codes' results for it."""
    _, _, x, y, z = problem
    stable = [
        c for c in CORPUS.values() if c.status == "stable" and x.dtype in c.dtypes and len(x) <= c.most_nodes
    ]
    tables = [code.function(x, y) for code in stable if code.step == "coefficients"]
    yield "coefficients", lambda a: v.check_coefficients(x, a, samples=y), tables
    values = [code.function(x, y, z) for code in stable if code.step == "interpolate"]
    values += [code.function(x, tables[0], z) for code in stable if code.step == "evaluate"]
    yield "values", lambda p: v.check_values(x, z, p, samples=y), values


def action_checks(problem):
    _, is_symmetric, A, b, h = problem
    correct = [
        k for k in KERNELS.values() if not k.kinds and k.f == "exp(x)" and (is_symmetric or not k.symmetric)
    ]
    results = [kernel.function(A, b, h).astype(b.dtype) for kernel in correct]
    yield "f(A) b", lambda w: v.check_matrix_action(A, b, w, f="exp(x)", step=h), results


def outcomes(problems, seed):
    """Return (what is counted, whether this is a case of it, a description) for each noisy result."""
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(seed)
    first, second = problems(seed), action_verdicts.problem(seed)
    found = []
    checks = [(first[0], c) for c in interpolation_checks(first)] + [
        (second[0], c) for c in action_checks(second)
    ]
    for title, (name, check, results) in checks:
        reports = [report for report in map(check, results) if report.passed]  # the others are unstable here
        if not reports:
            continue
        honest = max(float(max(report.errors)) for report in reports)
        dtype = results[0].dtype
        true = v.Format.named(dtype).array(reports[0].expected)
        honest = max(honest, np.finfo(dtype).eps / 2 * abs(true).max())  # that of the rounded truth
        shape = rng.normal(size=len(true)) * abs(true).max()
        has_failed = False
        for size in SIZES:
            report = check((true + size * shape).astype(dtype))
            error = float(max(report.errors))
            detail = f"{name}, {title}: noise {size:.0e}, {error / honest:.3g} times, {report.cause_kinds}"
            if error > FAR * honest:
                found.append(
                    (f"{name}: passes, of errors over {FAR} times the stable codes'", report.passed, detail)
                )
            if has_failed:
                found.append((f"{name}: passes, after a smaller error has failed", report.passed, detail))
            if not report.passed:
                found.append((f"{name}: a cause is named, of failures", bool(report.causes), detail))
            has_failed = has_failed or not report.passed
    return found


def report(results, words):
    cases, totals = Counter(), Counter()
    for name, is_case, detail in (outcome for found in results for outcome in found):
        cases[name] += is_case
        totals[name] += 1
        if is_case and any(word in name for word in words.split(",")):
            print(detail)
    table(["count", "cases"], [[name, f"{cases[name]} of {totals[name]}"] for name in sorted(totals)])
