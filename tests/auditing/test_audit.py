"""An audit finds a bug, shrinks it, and survives whatever the code does."""

import json
import subprocess
import sys
import time
from pathlib import Path

import codes
import numpy as np
import psutil
import pytest
from corpus import CORPUS

import verification as v
from mpinterp import InputError

PIVOT = """
def dd(x, y):
    {}
    for k in range(1, len(x)):
        y[k:] = (y[k:] - y[k - 1]) / (x[k:] - x[k - 1])
    return y
"""
SCRIPT = """
import os, subprocess, sys, time
n, *rows = sys.stdin.read().splitlines()
x, a = zip(*(map(float, row.split()) for row in rows))
a = list(a)
for k in range(1, int(n)):
    a[k:] = [(a_j - a[k - 1]) / (x_j - x[k - 1]) for a_j, x_j in zip(a[k:], x[k:])]
if int(n) >= 3:
    {}
print(*a, sep="\\n")
"""


def audited(code, **options):
    return v.audit(**{code.step: code.function}, **options)


def fails_when_pasted(example, **names):
    exec(example.test, names)
    (test,) = (value for name, value in names.items() if name.startswith("test_"))
    with pytest.raises(v.VerificationError):
        test(*[names["folder"]] if "tmp_path" in example.test else [])


@pytest.mark.parametrize(
    "name", ["fixed_pivot", "weighted_samples", "term_by_term", "barycentric", "neville"]
)
def test_correct_codes_pass(name):
    result = audited(CORPUS[name], max_nodes=18, seed=5)
    assert result
    assert result.counterexample is None
    assert result.problems > 80
    assert result.largest == 18
    assert result.raise_if_failed() is None
    assert str(result).startswith("PASS")


@pytest.mark.parametrize("code", [c for c in CORPUS.values() if c.status == "gross"], ids=lambda c: c.name)
def test_gross_bugs_shrink_to_small_integers(code):
    result = audited(code)
    example = result.counterexample
    assert not result.passed
    assert len(example.nodes) <= 4
    assert example.report.cause_kinds, result
    assert set(example.report.cause_kinds) <= set(code.kinds), result
    assert (example.nodes == example.nodes.round()).all()
    assert abs(example.samples).max() <= 10
    fails_when_pasted(example)


@pytest.mark.parametrize("name", ["single_gaps", "nodes_from_a_print", "guarded_division", "single_factors"])
def test_subtle_bugs_are_found(name):
    assert set(audited(CORPUS[name]).counterexample.report.cause_kinds) <= set(CORPUS[name].kinds)


def test_the_truth_is_shown_as_a_fraction():
    def thirds(x, y):
        return np.round(codes.fixed_pivot(x, y), 3)

    with pytest.raises(v.VerificationError, match=r"\d/\d+ +wrong"):
        v.audit(coefficients=lambda x, y: np.r_[y[:1], thirds(x, y)[1:]]).raise_if_failed()


def test_a_bug_that_needs_many_nodes_comes_with_the_least_number():
    def short_buffer(x, y):
        return np.r_[codes.fixed_pivot(x[:41], y[:41]), np.zeros(len(x[41:]))]

    example = v.audit(coefficients=short_buffer, max_nodes=70).counterexample
    assert len(example.nodes) == 42
    assert example.report.cause_kinds == ("length",)


def test_limits_do_not_fail_the_audit():
    names = {}
    exec(PIVOT.format(""), names)
    result = v.audit(coefficients=names["dd"], format="binary32", max_nodes=130)
    limits = {limit.name: limit for limit in result.limits}
    assert result.passed
    assert "overwrites y" in limits["arguments"].text
    assert limits["complex arrays"].works
    assert "integer" in limits["integer arrays"].text
    assert not limits["integer arrays"].works
    # 4^k passes 2^128 near k = 64, and 250^-k falls below 2^-149 near k = 19.
    assert 60 <= limits["[0, 1] unscaled"].nodes <= 72
    assert 16 <= limits["[0, 1000] unscaled"].nodes <= 21
    assert 8 < limits["sorted nodes"].nodes < 30
    assert all(row.yours == row.good > 5 for row in result.digits)
    assert json.loads(result.to_json())["limits"][0]["name"] == "sorted nodes"
    assert "<img" in result.to_html()


def test_a_code_for_lists_and_one_for_mpmath():
    def on_lists(x, y):
        a = []
        while y:
            a.append(y.pop(0))
            node = x.pop(0)
            y = [(y_j - a[-1]) / (x_j - node) for x_j, y_j in zip(x, y)]
        return a

    assert "lists" in v.audit(coefficients=on_lists, max_nodes=6).warnings[0]
    assert v.audit(coefficients=on_lists, max_nodes=6, format="binary128").passed


@pytest.mark.parametrize(
    ("statement", "kind", "words"),
    [
        ("assert len(x) < 3, '<script>boom</script>'", "exception", "boom"),
        ("if len(x) >= 3: raise SystemExit(0)", "exception", "SystemExit"),
        ("if len(x) >= 3: __import__('ctypes').string_at(0)", "crash", "SIGSEGV"),
        ("while len(x) >= 3: pass", "timeout", "0.4 s"),
        ("if len(x) >= 3: return None", "output", "None"),
        ("if len(x) >= 3: return ['a', 'b', 'c']", "output", "not a number"),
        ("if len(x) >= 3: x, y = x[:-1], y[:-1]", "length", "2 entries"),
    ],
)
def test_a_function_that_breaks_down(run, tmp_path, statement, kind, words):
    (tmp_path / "code.py").write_text(PIVOT.format(f"print('noise')\n    {statement}"))
    seconds = 0.4 if kind == "timeout" else 30
    status, out, _ = run(
        f"mpinterp-verify audit coefficients code.py:dd --json --timeout {seconds} --out a.html"
    )
    example = json.loads(out)["counterexample"]
    assert status == 1
    assert len(example["nodes"]) == 3
    assert example["report"]["cause_kinds"][0] == kind
    assert words in example["report"]["causes"][0]
    assert "<script" not in (tmp_path / "a.html").read_text()


def test_a_timeout_in_this_process():
    result = v.audit(coefficients=lambda x, y: time.sleep(60), timeout=0.05)
    assert result.counterexample.report.cause_kinds == ("timeout",)


@pytest.mark.parametrize(
    ("statement", "kind"),
    [
        ("sys.exit('bad \\x1b[2J')", "crash"),
        ("print('no idea'); sys.exit()", "output"),
        ("a[-1] *= 2", None),
        (
            "subprocess.Popen([sys.executable, '-c', 'while 1: pass', __file__]).wait()",
            "timeout",
        ),
    ],
)
def test_a_program_that_breaks_down(tmp_path, statement, kind):
    script = tmp_path / "dd.py"
    script.write_text(SCRIPT.format(statement))
    result = v.audit(coefficients=[sys.executable, "-S", script], timeout=1 if kind == "timeout" else None)
    example = result.counterexample
    assert len(example.nodes) == 3
    assert "\x1b" not in str(result)
    assert not [p for p in psutil.process_iter(["cmdline"]) if str(script) in (p.info["cmdline"] or ())]
    if kind is None:
        fails_when_pasted(example, folder=tmp_path)
    else:
        assert example.report.cause_kinds == (kind,)


@pytest.mark.parametrize(
    "code", ["missing.py:dd", "code.py:other", "no_such_module:dd", "-- ./missing -x", "code.py"]
)
def test_a_code_that_cannot_be_started(run, tmp_path, code):
    (tmp_path / "code.py").write_text(PIVOT.format(""))
    status, out, err = run(f"mpinterp-verify audit coefficients {code}")
    assert status == 2
    assert not out
    assert "error" in err


def test_unusable_options():
    for options in ({}, {"evaluate": 3}, {"evaluate": abs, "max_nodes": 0}, {"evaluate": abs, "timeout": -1}):
        with pytest.raises(InputError):
            v.audit(**options)


def test_gsl_and_scipy(compiled):
    program = compiled(
        "cc",
        Path(__file__).parents[1] / "programs" / "gsl_driver.c",
        "-lgsl",
        "-lgslcblas",
        "-lm",
        needs="gsl/gsl_poly.h",
    )
    assert subprocess.run([program], input=b"2 0 1 2 2", capture_output=True).stdout.split() == [b"1", b"0.5"]
    assert v.audit(coefficients=[program], max_nodes=40).passed
    interpolate = pytest.importorskip("scipy.interpolate")
    for method in (interpolate.krogh_interpolate, interpolate.barycentric_interpolate):
        assert v.audit(interpolate=method, max_nodes=20).passed
