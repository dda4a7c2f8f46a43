"""The measured margins of docs/limits.md: `python benchmarks/limits.py`."""

import sys
from functools import partial
from pathlib import Path

import numpy as np
from claims import table

import verification as v

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import bugs
import codes

SIZES = (1, 2, 3, 10, 30, 100, 300, 3000)


def measured(check, results):
    """The largest ratio, and the largest share of the whole allowance, which only a failing code is shown."""
    report = check(results)
    assert report.passed, report
    allowed = check(np.r_[results[:-1], np.nan]).allowed
    return report.ratios.max(), max(float(error / most) for error, most in zip(report.errors, allowed))


def correct_codes():
    for name, algorithm in codes.ALGORITHMS.items():
        for data in ("the four functions", "random"):
            worst = np.zeros(4)
            for family in codes.FAMILIES:
                for n in SIZES:
                    x, z = codes.nodes(family, n), np.linspace(-2, 2, 401)
                    samples = [f(x) for f in codes.FUNCTIONS.values()][:4]
                    if data == "random":
                        samples = [np.random.default_rng(seed).uniform(-1, 1, n) for seed in range(3)]
                    for y in samples:
                        a = algorithm(x, y)
                        coefficients = measured(partial(v.check_coefficients, x, samples=y), a)
                        values = measured(partial(v.check_values, x, z, samples=y), codes.horner(x, a, z))
                        worst = np.maximum(worst, [*coefficients, *values])
            yield name, data, *worst


def smallest_bugs():
    """The error, as a share of the largest sample, above which any one wrong number is caught."""
    for n in (30, 700, 3000):
        x, y, a = bugs.setup(n)
        z = bugs.grid(n)
        a[-1], p = np.nan, np.full(n, np.nan)  # a failing code gets the whole allowance
        reports = v.check_coefficients(x, a, samples=y), v.check_values(x, z, p, samples=y)
        yield n, *(allowed / y.max() for r in reports for allowed in (min(r.allowed), max(r.allowed)))


if __name__ == "__main__":
    table(["algorithm", "data", "coefficients: ratio", "share", "values: ratio", "share"], correct_codes())
    table(["n", "coefficient: best", "worst", "value: best", "worst"], smallest_bugs())
    margins = {name: min(r.ratio / r.limit for r in bugs.reports(name)) for name in bugs.BUGS}
    closest = sorted((margin, name) for name, margin in margins.items() if margin == margin)[:4]
    print(f"{len(margins)} kinds of planted bug. Closest to passing, as multiples of the allowance:")
    table(["bug", "multiple"], [(name.replace("_", " "), margin) for margin, name in closest])
