"""The caller's settings change no result, and are left as they were."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

CALLS = """
import threading, logging, sys, hashlib, decimal
import flint, gmpy2, numpy as np
from mpmath import mp
import mpinterp as mi, verification as v
from mpinterp.commands.main import main

x = np.array([2.0, -2.0, 0.0, 1.0, -1.0]) / 3
y, z, A = np.exp(x), np.linspace(-0.5, 0.5, 7), np.array([[-1, 0.3], [0.1, -2]])
L = 9 * (np.eye(40, k=1) + np.eye(40, k=-1) - 2 * np.eye(40))
exec(sys.argv[1])

def state():
    arb = flint.ctx
    own = arb.prec, arb.cap, arb.threads, mp.prec
    return repr(gmpy2.get_context()), np.geterr(), own, threading.excepthook

before = state()
p = mi.interpolate("exp(x)/(3-x)", mi.chebyshev(700), engine="fast", accuracy="absolute")
q = mi.interpolate(lambda t: mp.sin(t), mi.fast_leja(12, (0, "0.7")))
a = np.array(mi.interpolate(y, x).coefficients, float)
mi.export("table.h", "exp(x)", mi.chebyshev(9), "binary32")
q.save("q.txt")
results = [
    p.coefficients[:20], p(z), q.coefficients, q.derivative(z), q.integral(0, 1),
    q.evaluate(z, float).tobytes(), mi.sample("sin(x)/x", z),
    q.monomial_coefficients, mi.load("q.txt")(1), mi.leja(9)[:], mi.leja_order(z)[:],
    mi.error_norms("sqrt_abs", mi.interpolate("sqrt_abs", mi.chebyshev(300))),
    mi.sup_error("sin(x)", q),
    mi.lebesgue_constant(x), mi.approximate("exp(x)", 1e-6), mi.Format.named("binary32").array(a).tobytes(),
    mi.matrix_action("exp(x)", A, [1, 2]), mi.matrix_action("phi(1, x)", L, np.ones(40)),
    q.matrix_action(A, [1, 2]), v.check_coefficients(x, a, samples=y), v.check_nodes(x * 3),
    v.check_coefficients(x, a.astype("f").astype("d"), f="exp(x)"), v.check_values(x, z, z, samples=y),
    v.check_matrix_action(A, [1.0, 2.0], [0.5, 0.3], f="exp(x)"),
    open("table.h").read(), open("q.txt").read(),
]
main(["coefficients", "--function", "runge", "-n", "6", "--format", "binary32"])
print(*results, sep="\\n")
assert state() == before
"""
SETTINGS = [
    "gmpy2.set_context(gmpy2.context(round=gmpy2.RoundDown, precision=9, emax=20, emin=-20))",
    "gmpy2.get_context().trap_inexact = gmpy2.get_context().rational_division = True; np.seterr(all='raise')",
    "flint.ctx.prec = 2; flint.ctx.cap = 1; flint.ctx.pretty = False; decimal.getcontext().prec = 1",
    "flint.ctx.prec = 3000; flint.ctx.threads = 2; sys.set_int_max_str_digits(640)",
]


def test_settings_change_no_byte(tmp_path_factory):
    def output(flag, setting):
        command = [sys.executable, flag, "-c", CALLS, setting]
        done = subprocess.run(command, cwd=tmp_path_factory.mktemp("run"), capture_output=True, text=True)
        assert done.returncode == 0, setting + done.stderr
        return done.stdout

    with ThreadPoolExecutor(2) as pool:
        plain, *others = pool.map(output, ["-B", "-OO", *["-B"] * len(SETTINGS)], ["", "", *SETTINGS])
    assert "PASS" in plain
    assert "FAIL" in plain
    for other in others:
        assert other.splitlines() == plain.splitlines()
