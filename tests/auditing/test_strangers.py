"""An audit takes a code as it is: in any calling convention, in three languages, with no wrapper."""

import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
from conftest import require_tool
from strangers import coursework
from strangers.table import STRANGERS

import verification as v
from mpinterp import InputError

WITHOUT_A_CAUSE = {"merges_close_nodes", "assumes_equal_steps", "skips_zeros"}


@pytest.mark.parametrize("code", STRANGERS, ids=lambda code: f"{code.file}:{code.name}:{code.step}")
def test_verdicts_and_causes(code):
    if code.program:
        require_tool(code.program)
    subject = code.spec if code.program or code.kinds == ("state",) else getattr(coursework, code.name)
    result = v.audit(**{code.step: subject}, max_nodes=9 if code.kinds else 5)
    assert result.passed == (code.kinds is None), result
    if code.kinds:
        kinds = result.counterexample.report.cause_kinds
        assert set(kinds) <= set(code.kinds), result
        assert kinds or code.name in WITHOUT_A_CAUSE, result
        assert kinds or "evidence" in str(result)
    if code.kinds and code.kinds != ("exception",) and not (code.program and code.kinds == ("state",)):
        names = dict(vars(coursework))
        exec(result.counterexample.test, names)
        with pytest.raises(v.VerificationError) as failure:
            next(test for name, test in names.items() if name.startswith("test_"))()
        assert code.kinds == ("state",) or set(failure.value.report.cause_kinds) <= set(code.kinds)


@pytest.mark.parametrize(
    "name", ["lower_triangle", "in_place", "of_a_function", "from_pairs", "prints", "Newton"]
)
def test_the_call_can_be_pasted(name):
    call = v.audit(coefficients=getattr(coursework, name), max_nodes=2).call
    pasted = eval(call, {"np": np, "v": v, name: getattr(coursework, name)})
    assert list(map(float, pasted(np.array([0.0, 1, 3]), np.array([1.0, 3, 19])))) == [1, 2, 2]


def test_the_search_acquits_no_bug():
    def swaps_inside(x, y):
        return coursework.full_table(y, x)[0]

    def right_in_place_only(x, y):
        coursework.in_place(len(x), x, y)
        return -y

    def right_on_one_point(x, a, z):
        return coursework.nested(a, x, np.mean(z) + 0 * z)

    assert not v.audit(coefficients=swaps_inside)
    assert not v.audit(coefficients=right_in_place_only)
    assert not v.audit(evaluate=right_on_one_point)


def test_state_in_this_process():
    def cached(x, y, seen={}):  # noqa: B006
        return coursework.full_table(seen.setdefault(len(x), x), y)[0]

    example = v.audit(coefficients=cached).counterexample
    assert example.report.cause_kinds == ("state",)
    assert "x_other" in example.test


def test_formulas_polynomials_and_refusals():
    sympy = pytest.importorskip("sympy")
    interpolate = pytest.importorskip("scipy.interpolate")

    def formula(x, y):
        return coursework.nested(coursework.full_table(x, y)[0], x, sympy.Symbol("s"))

    assert "subs" in v.audit(interpolate=formula, max_nodes=2).call
    assert v.audit(interpolate=interpolate.BarycentricInterpolator, max_nodes=5).passed
    assert v.audit(interpolate=interpolate.lagrange).counterexample.report.cause_kinds == ("unstable",)
    limits = v.audit(interpolate=coursework.within_the_hull, max_nodes=3).limits
    assert [limit.works for limit in limits if limit.name == "extrapolation"] == [False]


@pytest.mark.parametrize(
    "source",
    [
        "def dd(grid, data, method, options, log): pass",
        "def dd(mesh, field): mesh.nodes",
        "dd = lambda x, y: 'p'",
    ],
)
def test_a_code_that_cannot_be_called_gets_no_verdict(run, tmp_path, source):
    (tmp_path / "mine.py").write_text(source)
    status, out, err = run("mpinterp-verify audit coefficients mine.py:dd")
    assert status == 2
    assert not out
    assert "tried" in err
    assert "lambda x, y: dd(" in err


def test_files_as_people_keep_them(run, tmp_path, monkeypatch):
    (tmp_path / "asks.py").write_text("n = int(input())\ndef dd(x, y):\n    return y")
    assert run("mpinterp-verify audit coefficients asks.py:dd")[0] == 1
    require_tool("octave-cli")
    (tmp_path / "mine.m").write_text("% help\nfunction c = dd(x, y)\nc = first(y)\nfunction y = first(y)\n")
    status, out, _ = run("mpinterp-verify audit coefficients mine.m --json")
    assert status == 1
    assert json.loads(out)["call"] == "@(x, y) dd(x, y)"
    (tmp_path / "broken.m").write_text("function c = broken(x, y)\nc = (;\nend")
    with pytest.raises(InputError, match="parse error"):
        v.audit(coefficients="broken.m")
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match="apt install octave"):
        v.audit(coefficients="mine.m")


def test_under_spawn_with_many_open_files(tmp_path):
    script = tmp_path / "main.py"
    script.write_text(f"""
import multiprocessing, os, resource, verification as v
multiprocessing.set_start_method("spawn")
resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
files = [open(os.devnull) for _ in range(1100)]
print(v.audit(coefficients={STRANGERS[0].spec!r}, max_nodes=3).passed)
""")
    assert subprocess.run([sys.executable, script], capture_output=True, text=True).stdout == "True\n"


def test_a_killed_audit_ends_the_code(tmp_path):
    script = f"echo $$ > {tmp_path}/pid; exec sleep 99"
    code = f"import verification as v; v.audit(coefficients=['sh', '-c', {script!r}])"
    audit = subprocess.Popen([sys.executable, "-c", code])
    while not ((tmp_path / "pid").exists() and (tmp_path / "pid").read_text()):
        time.sleep(0.05)
    program = psutil.Process(int((tmp_path / "pid").read_text()))
    time.sleep(0.2)
    os.kill(audit.pid, signal.SIGKILL)
    audit.wait()
    for _ in range(200):
        if not program.is_running() or program.status() == psutil.STATUS_ZOMBIE:
            return
        time.sleep(0.05)
    pytest.fail("the program still runs")
