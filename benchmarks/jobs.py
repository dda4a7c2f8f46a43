"""One measurement, in a fresh process: `python jobs.py NAME ARGUMENTS`. Imports count, so they are local.

A job returns its result as text, or the CPU seconds of the part that is to be timed.
"""

import sys
import time

DPS, BITS = 50, 169


def reference(n, family="fast_leja", dps=DPS):
    """The job J(n)."""
    from mpmath import mp

    import mpinterp as mi

    mp.dps = int(dps)
    p = mi.interpolate("sqrt_abs", getattr(mi, family)(int(n)))
    last, e = p.coefficients[-1], mi.error_norms("sqrt_abs", p)
    return " ".join(mp.nstr(value, 30) for value in (last, e.l1, e.l2, e.linf))


def _loops(nodes, number, sqrt):
    """The recurrence, then Horner's scheme at 2n + 1 points, as loops.c has them."""
    x, n = list(map(number, nodes)), len(nodes)
    a = [sqrt(abs(t)) for t in x]
    for k in range(n):
        pivot, node = a[k], x[k]
        for j in range(k + 1, n):
            a[j] = (a[j] - pivot) / (x[j] - node)
    errors, terms = [], list(zip(x[-2::-1], a[-2::-1]))
    for i in range(2 * n + 1):
        z, p = number(2 * (i - n)) / n, a[-1]
        for node, coefficient in terms:
            p = p * (z - node) + coefficient
        errors.append(abs(p - sqrt(abs(z))))
    means = [(sum(e**q for e in errors) - (errors[0] ** q + errors[-1] ** q) / 2) / (2 * n) for q in (1, 2)]
    return " ".join(map(str, (a[-1], means[0], sqrt(means[1]), max(errors))))


def _stored(path, n):
    with open(path, "rb") as file:
        return memoryview(file.read(8 * int(n))).cast("d").tolist()


def mpmath_loops(path, n):
    from mpmath import mp

    mp.dps = DPS
    return _loops(_stored(path, n), mp.mpf, mp.sqrt)


def gmpy2_loops(path, n):
    import gmpy2

    gmpy2.get_context().precision = BITS
    return _loops(_stored(path, n), gmpy2.mpfr, gmpy2.sqrt)


def _seconds(work, repeats=1):
    start = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - start) / repeats


def warm(path, which):
    work = (lambda: reference(30)) if which == "reference" else (lambda: mpmath_loops(path, 30))
    work()
    return _seconds(work, 200)


def imports(*modules):
    for module in modules:
        __import__(module)
    return ""


def extend(n):
    from mpmath import mp

    import mpinterp as mi

    mp.dps, n = DPS, int(n)
    p = mi.interpolate("sqrt_abs", mi.fast_leja(n))
    assert p.coefficients
    return _seconds(lambda: p.extend(mi.fast_leja(n + 10)[n:]).coefficients)


def runge(n):
    from mpmath import mp

    import mpinterp as mi

    mp.dps = DPS
    return mp.nstr(mi.interpolate("runge", mi.fast_leja(int(n))).coefficients[-1], 5)


def check(path, what):
    """`path` holds a binary64 code's results for Runge's function."""
    import numpy as np

    import verification as v

    x, y, a, z, p = np.load(path)
    report = {
        "coefficients": lambda: v.check_coefficients(x, a, samples=y),
        "values": lambda: v.check_values(x, z, p, samples=y),
        "nodes": lambda: v.check_nodes(x),
    }[what]()
    assert report.passed and report.conclusive, report
    return ""


def _sparse(kind, side, norm):
    """On a square grid: the five-point Laplacian, the same with random entries, or with advection too."""
    import numpy as np
    from scipy import sparse

    weights = [1.5, -2.0, 0.5] if kind == "advection" else [1.0, -2.0, 1.0]
    line = sparse.diags(weights, [-1, 0, 1], (side, side))
    A = norm / 8 * sparse.kronsum(line, line, "csr")
    if kind == "random":
        D = sparse.diags(np.random.default_rng(0).uniform(0.9, 1, side * side))
        A = (D @ A @ D + (D @ A @ D).T).tocsr() / 2
    return A, np.cos(np.arange(side * side) ** 2.0) + 1


def sparse_action(kind, side, norm, which):
    from mpmath import mp
    from scipy.sparse.linalg import expm_multiply

    import verification as v
    from mpinterp import matrix_action

    mp.dps = 15 if which in ("check", "double") else 30
    A, b = _sparse(kind, int(side), float(norm))
    if which == "scipy":
        return _seconds(lambda: expm_multiply(A, b))
    if which == "check":
        result = expm_multiply(A, b)
        return _seconds(lambda: v.assert_matrix_action(A, b, result, f="exp(x)"))
    step = [k / 10 for k in range(1, 11)] if which == "steps" else None
    return _seconds(lambda: matrix_action("exp(x)", A, b, step=step))


def dense_action(rows, radius, which):
    """A random matrix with about this spectral radius. Its spectrum ends at the imaginary axis."""
    import numpy as np
    from mpmath import mp

    from mpinterp import matrix_action

    mp.dps, n = 30, int(rows)
    rng = np.random.default_rng(0)
    A = rng.normal(size=(n, n)) * float(radius) / n**0.5
    A -= np.linalg.eigvals(A).real.max() * np.eye(n)
    A, b = mp.matrix(A.tolist()), mp.matrix(rng.normal(size=n).tolist())
    matrix_action("exp(x)", [[0, 1], [2, 3]], [1, 1])
    return _seconds(lambda: mp.expm(A) * b if which == "mpmath" else matrix_action("exp(x)", A, b))


def columns(which):
    import numpy as np
    from mpmath import mp

    import mpinterp as mi

    mp.dps = 30
    x, Y = mi.fast_leja(1000), np.random.default_rng(0).normal(size=(1000, 100))
    return _seconds(lambda: [mi.interpolate(y, x).coefficients for y in ([Y] if which == "block" else Y.T)])


def sine(which):
    from mpmath import mp

    from mpinterp import fast_leja, interpolate, sup_error

    mp.dps = 30
    p = interpolate("sin(100*x)", fast_leja(400))
    return _seconds(p.roots if which == "roots" else lambda: sup_error("sin(100*x)", p))


def given_coefficients(engine):
    import numpy as np

    import mpinterp as mi

    p = mi.NewtonPolynomial(mi.fast_leja(5000), np.random.default_rng(0).normal(size=5000), engine=engine)
    return _seconds(lambda: p(np.linspace(-2, 2, 10_001)))


def read(path):
    import mpinterp as mi

    table = mi.read_table(path)
    return str(len(table["x"]) + len(table["y"]))


if __name__ == "__main__":
    print(globals()[sys.argv[1]](*sys.argv[2:]))
