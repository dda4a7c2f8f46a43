"""The measured verdicts of docs/verdicts.md: `python benchmarks/limits.py [--seed S] [--problems N]`.

Every code of tests/corpus.py runs on each of N random problems. Seeds up to 5000 served to calibrate
the checks, so the default is a fresh one.
"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from claims import table

import verification as v

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import action_verdicts
import backend_verdicts
import codes
import layout_verdicts
import noise_verdicts
import print_verdicts
import stranger_audits
from corpus import CORPUS

SIZES = (3, 4, 5, 7, 10, 16, 21, 30, 33, 50, 65, 100, 102, 201, 301, 700, 1000)
INTERVALS = ((-2, 2), (-2, 2), (-2, 2), (-1, 1), (0, 4), (1, 6), (98, 102))
# Each takes the nodes mapped to [-2, 2], and a random generator.
DATA = {
    "exp": lambda t, rng: np.exp(t * rng.uniform(0.3, 1.5)),
    "runge": lambda t, rng: 1 / (1 + rng.uniform(2, 9) * t * t),
    "sine": lambda t, rng: np.sin(rng.uniform(1, 6) * t + rng.uniform(0, 3)),
    "cusp": lambda t, rng: np.sqrt(np.abs(t - rng.uniform(-1, 1))),
    "jump": lambda t, rng: 0.25 + 3 * (t > rng.uniform(-1, 1)),
    "random": lambda t, rng: rng.normal(size=len(t)) * 5,
    "offset": lambda t, rng: 1e4 + np.sin(rng.uniform(1, 2) * t),
    "tiny": lambda t, rng: 1e-20 * np.cos(rng.uniform(1, 3) * t),
    "wide": lambda t, rng: np.exp(rng.choice([-8, 8]) * t),
}
LEAST_HONEST = 0.5  # the correctly rounded truth may have this ratio
INNOCENT = {"order", "range", "unstable"}


class Outcome(NamedTuple):
    problem: str
    leja: bool
    code: str
    check: str
    passed: bool
    conclusive: bool
    kinds: tuple
    ratio: float
    honest: float = 0


def problem(seed):
    rng = np.random.default_rng(seed)
    family = rng.choice(
        ["fast-leja", "chebyshev", "fast-leja", "chebyshev", "sorted", "equispaced", "shuffled"]
    )
    leja = family in codes.FAMILIES
    dtype = (np.float32, np.float64, np.float64, np.longdouble)[rng.integers(4)]
    interval = INTERVALS[rng.integers(len(INTERVALS))]
    most = 1000 if interval[1] - interval[0] == 4 else 65
    most = min(most, 201 if dtype is np.float32 else 1000, 1000 if leja else 50)
    n = int(rng.choice([size for size in SIZES if size <= most]))
    x = codes.nodes(family if leja else "chebyshev", n, dtype, interval)
    if not leja:
        others = {"sorted": np.sort(x), "shuffled": rng.permutation(x)}
        x = others.get(family, np.linspace(*interval, n, dtype=dtype))
    name = rng.choice(list(DATA))
    t = (x - np.mean(interval)) * 4 / (interval[1] - interval[0])
    z = np.r_[rng.uniform(*interval, 57), x[:3]].astype(dtype)
    title = f"seed {seed}: {name} on {n} {family} nodes of {interval} in {dtype.__name__}"
    return title, leja, x, DATA[name](t, rng).astype(dtype), z


def reports(code, x, y, z):
    """The checks that apply to a code, by name."""
    if code.step == "coefficients":
        yield "coefficients", v.check_coefficients(x, code.function(x, y), samples=y)
    elif code.step == "interpolate":
        try:
            values = code.function(x, y, z)
        except np.linalg.LinAlgError:  # the power basis far from 0: there is no result to judge
            return
        yield "values", v.check_values(x, z, values, samples=y)
    else:
        a = codes.fixed_pivot(x, y)
        yield "values", v.check_values(x, z, code.function(x, a, z), samples=y)
        if np.isfinite(a).all():
            yield "evaluation", v.check_values(x, z, code.function(x, a, z), coefficients=a)


def outcomes(seed):
    title, leja, x, y, z = problem(seed)
    found = []
    with np.errstate(all="ignore"):
        for code in CORPUS.values():
            if x.dtype in code.dtypes and len(x) <= code.most_nodes:
                for check, r in reports(code, x, y, z):
                    found.append(
                        Outcome(
                            title,
                            leja,
                            code.name,
                            check,
                            r.passed,
                            r.conclusive,
                            r.cause_kinds,
                            r.ratios.max(),
                        )
                    )
    stable = [o for o in found if CORPUS[o.code].status == "stable" and np.isfinite(o.ratio)]
    honest = {o.check: max(LEAST_HONEST, *(p.ratio for p in stable if p.check == o.check)) for o in stable}
    return [o._replace(honest=honest.get(o.check, np.inf)) for o in found]


def tallies(o):
    """(what is counted, whether this outcome is a case of it) for each count that the outcome belongs to."""
    code, blamed = CORPUS[o.code], set(o.kinds) - INNOCENT
    if code.status == "stable":
        yield "false alarms for stable codes", not o.passed and not (o.kinds and not blamed)
        yield "stable codes that fail with `order` or `range`", not o.passed and bool(o.kinds) and not blamed
    if code.status == "less stable":
        yield f"less stable: {o.code} fails", not o.passed
        if not o.passed:
            yield (
                f"less stable: {o.code} has 10 times the honest error, of its failures",
                o.ratio > 10 * o.honest,
            )
    if code.is_correct:
        yield "correct codes that are told of a bug", bool(blamed)
        return
    if not o.ratio < 10 * o.honest:
        yield "missed, of bugs with 10 times the honest error", o.passed
    if not o.passed:
        yield (
            "false causes, of caught bugs",
            bool(blamed - set(code.kinds)) or (o.leja and bool(set(o.kinds) - blamed)),
        )
        yield f"right causes, of caught {code.status} bugs", bool(set(o.kinds) & set(code.kinds))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=5001)
    parser.add_argument("--problems", type=int, default=200)
    parser.add_argument("--show", default="\0", help="list the cases of the counts whose names hold this")
    parser.add_argument("--prints", action="store_true", help="judge N default prints of each language")
    parser.add_argument("--strangers", action="store_true", help="audit the codes of benchmarks/unseen")
    parser.add_argument("--actions", action="store_true", help="judge the kernels of tests/kernels.py")
    parser.add_argument("--noise", action="store_true", help="judge true results plus random errors")
    parser.add_argument("--backends", action="store_true", help="check whole backends, with planted bugs")
    parser.add_argument(
        "--layouts", action="store_true", help="read strangers' backends, and spoil N results"
    )
    parser.add_argument("--reading", action="store_true", help="time the reading of ten times as much")
    args = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        if args.noise:
            seeds = [(args.seed, i) for i in range(args.problems)]
            noise_verdicts.report(pool.map(partial(noise_verdicts.outcomes, problem), seeds), args.show)
        elif args.backends:
            backend_verdicts.report(pool, args.show)
        elif args.layouts:
            layout_verdicts.report(pool, args.seed, args.problems, args.show)
        elif args.reading:
            layout_verdicts.report_scaling()
        elif args.actions:
            action_verdicts.report(pool, args.seed, args.problems, args.show)
        elif args.strangers:
            stranger_audits.report(pool, args.show)
        elif args.prints:
            print_verdicts.report(pool, args.seed, args.problems, args.show == "all")
        else:
            report(pool, args)


def report(pool, args):
    cases, totals = Counter(), Counter()
    for found in pool.map(outcomes, [(args.seed, i) for i in range(args.problems)]):
        for o in found:
            for name, is_case in tallies(o):
                cases[name, o.leja] += is_case
                totals[name, o.leja] += 1
                if is_case != name.startswith("right") and any(word in name for word in args.show.split(",")):
                    ratios = f"{o.ratio:.3g}, honest {o.honest:.3g}"
                    print(f"{name[:12]}: {o.code}, {o.check}, {o.problem}: {o.kinds} {ratios}")
    names = sorted({name for name, _ in totals})
    rows = [
        [name, *(f"{cases[name, leja]} of {totals[name, leja]}" for leja in (True, False))] for name in names
    ]
    table(["count", "Leja-type nodes", "other nodes"], rows)


if __name__ == "__main__":
    main()
