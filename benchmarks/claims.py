"""The experiments of docs/study.md: `python benchmarks/claims.py NAME [ARGUMENT]`.

Each prints a Markdown table; some also redraw a figure in docs/figures.
"""

import csv
import math
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from mpmath import mp

import mpinterp as mi
import verification as v
from mpinterp.toolkit import exact_all
from verification.arithmetic import Arithmetic

FIGURES = Path(__file__).parents[1] / "docs" / "figures"
FAMILIES = {"Fast Leja": mi.fast_leja, "Chebyshev": mi.chebyshev}
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))


def table(header, rows):
    for row in (header, ["---"] * len(header)):
        print("| " + " | ".join(row) + " |")
    for row in rows:
        cells = (
            f"{c:,}" if isinstance(c, int) else c if isinstance(c, str) else f"{float(c):.3g}" for c in row
        )
        print("| " + " | ".join(cells) + " |", flush=True)


def panels():
    figure = Figure(figsize=(10, 3.9), layout="constrained")
    return figure, figure.subplots(1, 2)


def finish(figure, name):
    for axes in figure.axes:
        axes.grid(alpha=0.3)
        axes.legend()
    figure.savefig(FIGURES / name, dpi=100)


def rates(results):
    """Fit error = C n^-rate for n >= 100 to the CSV of a study, and compare the families."""
    data = {}
    for row in csv.DictReader(Path(results).read_text().splitlines()):
        for norm in ("l1", "l2", "linf"):
            if int(row["n"]) >= 100:
                data.setdefault((row["function"], norm), {}).setdefault(row["nodes"], {})[int(row["n"])] = (
                    float(row[norm])
                )

    def fit(errors, parity):
        n = [size for size in errors if size % 2 in parity]
        slope, level = np.polyfit(np.log10(n), np.log10([errors[size] for size in n]), 1)
        return f"{-slope:.2f}" + (f" (1e{(level + 53 * math.log10(2)) / -slope:.0f})" if slope < -0.1 else "")

    def rows():
        for (function, norm), curves in data.items():
            leja, chebyshev = curves["fast-leja"], curves["chebyshev"]
            ratios = [
                np.array([leja[n] / chebyshev[n] for n in leja if n % 2 == parity]) for parity in (0, 1)
            ]
            lower = f"{sum((r < 1).sum() for r in ratios)} of {len(leja)}"
            yield (
                function,
                norm,
                fit(leja, (0, 1)),
                fit(chebyshev, (0,)),
                fit(chebyshev, (1,)),
                *map(np.median, ratios),
                lower,
            )

    header = "function,norm,rate: Fast Leja,Chebyshev even,Chebyshev odd,ratio: even,odd,Fast Leja lower"
    table(header.split(","), rows())


def jumps():
    def rows():
        for f in ("heaviside", "sawtooth"):
            for n in (200, 201, 1000, 1001, 4000):
                cells = []
                for family in FAMILIES.values():
                    p = mi.interpolate(f, family(n))
                    cells += [
                        mi.error_norms(f, p).linf,
                        mi.error_norms(f, p, strips=64 * n).linf,
                        mi.sup_error(f, p).upper,
                    ]
                yield f, n, *(f"{float(cell):.4f}" for cell in cells)

    table(
        ["f", "n", "Fast Leja: 2n strips", "64n", "supremum", "Chebyshev: 2n strips", "64n", "supremum"],
        rows(),
    )


def rounding():
    """The error of binary64 arithmetic alone, for Runge's function."""

    def run(x):
        return v.compare_precisions("runge", x, ["binary64"]).results[0]

    figure, (left, right) = panels()
    sizes = list(range(10, 101))
    for name, order in (("ascending", "ascending"), ("Leja-ordered", "leja")):
        results = [run(mi.chebyshev(n, order=order)) for n in sizes]
        left.semilogy(sizes, [r.arithmetic.linf for r in results], label=f"arithmetic, {name}")
        if order == "ascending":
            for what, bad in (
                ("the approximation error", lambda r: r.approximation.linf),
                ("1", lambda r: 1),
            ):
                first = next(n for n, r in zip(sizes, results) if r.arithmetic.linf > bad(r))
                print(f"In ascending order the arithmetic error first exceeds {what} at n = {first}.")
    left.semilogy(sizes, [r.approximation.linf for r in results], "k:", label="approximation")
    left.set(xlabel="nodes n", ylabel="largest error on the grid", title="Chebyshev nodes")
    sizes, rows = [100, 101, 200, 201, 1000, 1001, 10_000, 10_001, 100_000], {}
    for name, family in FAMILIES.items():
        results = [run(family(n)) for n in sizes]
        right.loglog(sizes, [r.arithmetic.linf for r in results], "o-", label=f"arithmetic, {name}")
        for n, r in zip(sizes, results):
            rows.setdefault(n, [n]).extend([r.total.linf, r.arithmetic.linf])
    right.set(xlabel="nodes n", title="Leja order")
    finish(figure, "rounding.png")
    table(["n", "Fast Leja: total", "arithmetic", "Chebyshev: total", "arithmetic"], rows.values())


def search():
    """The first choice that is wrong in exact arithmetic, given the search's own earlier choices."""

    def first_wrong(points, kind):
        report = v.check_nodes(points, kind, format="binary128")
        margin = report.causes[0].rpartition("margin of ")[2] if report.causes else ""
        return report.first_failure, margin

    def chebyshev(code, n):
        x = mi.chebyshev(n, order="ascending")
        return first_wrong([x[i] for i in code.leja_order(exact_all(x, "node"))], "chebyshev")

    def rows():
        for name in ("binary32", "binary64"):
            code = Arithmetic(mi.Format.named(name))
            index, margin = first_wrong(
                code.fast_leja(100_000 if name == "binary64" else 20_000), "fast-leja"
            )
            yield name, "Fast Leja", "none in 100,000" if index is None else index, margin
            for n in range(2, 501):
                index, margin = chebyshev(code, n)
                if index is not None:
                    break
            yield (
                name,
                f"Chebyshev, {'every n up to' if index is None else 'first at n ='} {n:,}",
                index or "none",
                margin,
            )
            for n in (3000, 10_000, 10_001, 100_000)[: 2 if name == "binary32" else None]:
                index, margin = chebyshev(code, n)
                yield name, f"Chebyshev, n = {n:,}", index or "none", margin

    mp.dps = 40
    table(["format", "search", "first wrong index", "margin"], rows())
    for name in ("binary32", "binary64"):
        result = v.compare_precisions("runge", mi.chebyshev(3000), ["binary64"], search=name).results[0]
        print(f"Runge in binary64 on 3,000 Chebyshev nodes ordered in {name}: {float(result.total.linf):.2g}")


def lengths():
    """The first coefficient of sqrt_abs that binary64 forward substitution gets wrong."""
    import codes

    def rows():
        for length in ("1", "2", "3", "3.5", "4", "4.5", "5", "8", "100"):
            drift = abs(math.log2(float(length) / 4))
            n = int(1200 / drift) if drift else 10_000
            x = np.array(mi.fast_leja(n, (-mp.mpf(length) / 2, mp.mpf(length) / 2)), float)
            y = np.sqrt(np.abs(x))
            with np.errstate(all="ignore"):
                report = v.check_coefficients(x, codes.forward_substitution(x, y), samples=y)
            yield length, report.first_failure or f"none in {n:,}", round(1022 / drift) if drift else ""

    table(["length", "first wrong coefficient", "1022 / abs(log2(length / 4))"], rows())


def distribution():
    def distance(x):
        """Kolmogorov's distance from the arcsine law."""
        levels = np.sort(np.arccos(np.array(x, float) / 2)) / np.pi
        return np.abs(levels - (np.arange(len(x)) + 0.5) / len(x)).max() + 0.5 / len(x)

    figure, (left, right) = panels()
    sizes, small = (
        sorted({round(10 ** (k / 12)) for k in range(12, 61)}),
        [round(10 ** (k / 8)) for k in range(8, 29)],
    )
    ascending = {"Fast Leja": mi.fast_leja, "Chebyshev": lambda n: mi.chebyshev(n, order="ascending")}
    constants = {}
    for name, family in FAMILIES.items():
        constants[name] = {n: mi.lebesgue_constant(family(n)) for n in small}
        left.loglog(sizes, [distance(ascending[name](n)) for n in sizes], ".-", label=name)
        right.loglog(small, list(constants[name].values()), ".-", label=name)
    left.set(xlabel="nodes n", title="Distance from the arcsine law")
    right.set(xlabel="nodes n", title="Lebesgue constant")
    finish(figure, "distribution.png")
    rows = [
        [
            n,
            *(distance(family(n)) for family in ascending.values()),
            *(c.get(n, "") for c in constants.values()),
        ]
        for n in (10, 100, 1000, 3162, 10_000, 100_000)
    ]
    table(["n", "distance: Fast Leja", "Chebyshev", "Lebesgue constant: Fast Leja", "Chebyshev"], rows)


if __name__ == "__main__":
    experiments = {f.__name__: f for f in (rates, jumps, rounding, search, lengths, distribution)}
    if len(sys.argv) < 2 or sys.argv[1] not in experiments:
        sys.exit(f"usage: claims.py {' | '.join(experiments)}")
    experiments[sys.argv[1]](*sys.argv[2:])
