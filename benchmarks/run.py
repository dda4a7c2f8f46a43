"""Print the table of docs/performance.md: `python benchmarks/run.py [--quick] [--million] [--plot FILE]`.

Every job runs alone in a fresh process. Times are CPU times, user and system, imports included.
It needs a C compiler and MPFR's headers. --quick stops at n = 10,000, and --million adds the largest jobs.
"""

import argparse
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from fractions import Fraction
from functools import cache
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import backend_speed
import numpy as np
from jobs import BITS

import mpinterp as mi

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent / "tests"))
SCRATCH = tempfile.TemporaryDirectory()
NODES, LOOPS = (Path(SCRATCH.name, name) for name in ("nodes", "loops"))
# A child's peak memory starts from its parent's, so a small process in between does the measuring.
LAUNCHER = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "u = resource.getrusage(resource.RUSAGE_CHILDREN); print(u.ru_utime + u.ru_stime, u.ru_maxrss)"
)


class Cost(NamedTuple):
    seconds: float
    gigabytes: float
    output: str
    clock: float


def once(command):
    # Idle BLAS threads spin at import, which would count as CPU time on both sides of a ratio.
    # Bytecode is cached, as it is in an installed package.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""}
    start = time.monotonic()
    lines = subprocess.check_output(
        [sys.executable, "-c", LAUNCHER, *command], text=True, env=environment
    ).splitlines()
    seconds, peak = map(float, lines[-1].split())
    return Cost(
        seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9, lines[0], time.monotonic() - start
    )


@cache
def measure(*command):
    """The fastest of up to nine runs, as many as fit in about 10 seconds: noise only ever adds time."""
    runs = [once(list(map(str, command)))]
    runs += [once(list(map(str, command))) for _ in range(min(8, int(10 / runs[0].seconds) - 1))]
    cost = min(runs)
    print(
        f"{cost.seconds:8.2f} s {cost.gigabytes:6.2f} GB  {' '.join(Path(str(w)).name for w in command[1:])}",
        file=sys.stderr,
    )
    return cost


def job(*arguments):
    return measure(sys.executable, HERE / "jobs.py", *arguments)


def agreeing(cost, n):
    """A rival's time counts only if it computed the same numbers."""
    for ours, theirs in zip(job("reference", n).output.split(), cost.output.split(), strict=True):
        assert abs(Fraction(theirs) / Fraction(ours) - 1) < 1e-25, (ours, theirs)
    return cost.seconds


def c_loops(n):
    return agreeing(measure(LOOPS, NODES, n, BITS), n)


def python_loops(library, n):
    return agreeing(job(f"{library}_loops", NODES, n), n)


@cache
def dump(n):
    import codes

    x, z = codes.nodes("fast-leja", n), np.linspace(-2, 2, n)
    y = codes.FUNCTIONS["runge"](x)
    a = codes.fixed_pivot(x, y)
    np.save(path := Path(SCRATCH.name, f"dump{n}.npy"), [x, y, a, z, codes.horner(x, a, z)])
    return path


def table_file(rows):
    rng, path = random.Random(0), Path(SCRATCH.name, f"rows{rows}.csv")
    with path.open("w") as file:
        file.write("x,y\n")
        file.writelines(
            f"1.{rng.randrange(10**49):049}e-03,-3.{rng.randrange(10**49):049}e+00\n" for _ in range(rows)
        )
    return path


def figure(value):
    """Three digits, without an exponent."""
    return f"{float(f'{value:.3g}'):,g}"


def within(name, ours, theirs, unit="s"):
    return name, f"{figure(ours)} {unit}, {figure(theirs)} {unit}", f"{ours / theirs:.2g}"


def memory(n):
    return f"memory of J({n:,})", f"{job('reference', n).gigabytes:.2f} GB", ""


def timed(*arguments):
    """The seconds of the call alone."""
    return float(job(*arguments).output)


def j(n):
    return job("reference", n).seconds


def rows(quick):
    n = 10_000 if quick else 100_000
    yield within("J(1,000) over mpmath loops", j(1000), python_loops("mpmath", 1000))
    yield within("J(1,000) over gmpy2 loops", j(1000), python_loops("gmpy2", 1000))
    yield within("J(10,000) over C loops", j(10_000), c_loops(10_000))
    if not quick:
        extrapolated = min(c_loops(size) * (n / size) ** 2 for size in (10_000, 20_000))
        yield within("J(100,000) over C loops, extrapolated", j(n), extrapolated)
    yield memory(n)
    if shutil.which("taskset"):
        one = measure("taskset", "-c", "0", sys.executable, HERE / "jobs.py", "reference", n)
        yield within(f"J({n:,}) on the clock, all cores over one", job("reference", n).clock, one.clock)
    chebyshev = job("reference", n, "chebyshev").seconds
    yield within(f"Chebyshev nodes, ordering included, over J({n:,})", chebyshev, j(n))
    for what in ("coefficients", "values", "nodes"):
        yield within(f"`check_{what}` over J({n:,})", job("check", dump(n), what).seconds, j(n))
    yield within("`extend` by ten nodes over J(10,000)", timed("extend", 10_000), j(10_000))
    yield within(
        "n = 30 over mpmath loops", timed("warm", NODES, "reference"), timed("warm", NODES, "mpmath")
    )
    ours, theirs = job("imports", "mpinterp"), job("imports", "mpmath", "flint", "numpy")
    yield within("`import mpinterp` over `import mpmath, flint, numpy`", ours.seconds, theirs.seconds)
    name = "100 columns on 1,000 nodes over 100 calls"
    yield within(name, timed("columns", "block"), timed("columns", "separate"))
    name = "the roots of sin(100 x) on 400 nodes over `sup_error`"
    yield within(name, timed("sine", "roots"), timed("sine", "sup"))
    name = "5,000 given coefficients at 10,001 points over Horner's scheme"
    yield within(name, timed("given_coefficients", "auto"), timed("given_coefficients", "direct"))
    if not quick:
        large, small = (job("read", table_file(count)) for count in (10**6, 10**5))
        yield within("reading 10^6 rows of 50 digits over 10^5", large.seconds, small.seconds)
        theirs = agreeing(measure(LOOPS, NODES, 1000, 3325), 1000)
        name = "J(1,000) at 1,000 digits over C loops"
        yield within(name, job("reference", 1000, "fast_leja", 1000).seconds, theirs)
        name = "Runge's 10,000 coefficients, each to its own size, over C's J(10,000)"
        yield within(name, job("runge", 10_000).seconds, c_loops(10_000))


def backend_rows():
    for name, ours, theirs, gigabytes in backend_speed.rows(once, SCRATCH.name):
        yield within(f"{name} ({gigabytes:.1f} GB)", ours, theirs)


def matrix_rows(quick):
    cases = [("Laplacian", 100, 1024), ("random", 100, 1024), ("advection", 100, 800)]
    for kind, side, norm in cases + (
        [] if quick else [("Laplacian", 100, 131_072), ("Laplacian", 316, 1024)]
    ):
        name = f"exp(A) b, {kind}, {side**2:,} unknowns, norm {norm:,}, over `expm_multiply`"
        yield within(name, *(timed("sparse_action", kind, side, norm, which) for which in ("ours", "scipy")))
    ten, one = (timed("sparse_action", *cases[0], which) for which in ("steps", "ours"))
    yield within("ten steps of the first of these over one", ten, one)
    check, alone = (timed("sparse_action", "Laplacian", 316, 1024, which) for which in ("check", "double"))
    yield within("`check_matrix_action`, 99,856 unknowns, over its reference", check, alone)
    for n, radius in (10, 1e12), (40, 6), (100, 100):
        name = f"exp(A) b, dense, {n} rows, spectral radius {radius:g}, over `mp.expm`"
        yield within(name, *(timed("dense_action", n, radius, which) for which in ("ours", "mpmath")))


def million_rows():
    yield within("J(1,000,000) with its node search, over J(100,000)", j(10**6), j(100_000))
    yield memory(10**6)
    cost = job("sparse_action", "Laplacian", 1000, 1024, "ours")
    yield (
        "exp(A) b, Laplacian, 1,000,000 unknowns",
        f"{figure(float(cost.output))} s, {cost.gigabytes:.2f} GB",
        "",
    )


def plot(path, quick):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.add_subplot()
    small = [100, 300, 1000]
    large = [] if quick else [20_000, 100_000]
    for name, sizes, seconds in [
        ("mpmath loops", small, lambda n: python_loops("mpmath", n)),
        ("gmpy2 loops", [*small, 3000], lambda n: python_loops("gmpy2", n)),
        ("C loops over MPFR", [*small, 3000, 10_000, *large[:1]], c_loops),
        (
            "mpinterp (proven)",
            [*small, 3000, 10_000, *large],
            lambda n: job("reference", n).seconds,
        ),
    ]:
        axes.loglog(sizes, list(map(seconds, sizes)), "o-", label=name)
    if not quick:
        axes.loglog(
            [20_000, 100_000], c_loops(20_000) * np.array([1, 25]), ":", color="C2", label="C, extrapolated"
        )
    axes.set(
        xlabel="nodes n",
        ylabel="CPU seconds, fresh process",
        title="All coefficients and three norms at 50 digits",
    )
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--million", action="store_true")
    parser.add_argument("--plot", metavar="FILE")
    args = parser.parse_args()
    subprocess.run(["cc", "-O2", HERE / "loops.c", "-o", LOOPS, "-lmpfr", "-lgmp"], check=True)
    np.array(mi.fast_leja(20_000), float).tofile(NODES)
    print("| first job over second | their times | ratio |", "| --- | --- | --- |", sep="\n")
    for row in chain(
        rows(args.quick), backend_rows(), matrix_rows(args.quick), million_rows() if args.million else ()
    ):
        print(f"| {' | '.join(row)} |", flush=True)
    if args.plot:
        plot(args.plot, args.quick)


if __name__ == "__main__":
    main()
