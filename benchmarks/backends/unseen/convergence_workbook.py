# This script computes interpolation errors for both node families and saves them as an Excel workbook.
import numpy as np
import pandas as pd
from scipy.integrate import trapezoid

SIZES = [10, 20, 50, 100, 200]
FUNCTIONS = {
    "Runge": lambda x: 1 / (1 + 6.25 * x**2),
    "Heaviside": lambda x: np.heaviside(x, 0),
    "Sawtooth": lambda x: x - np.floor(x),
    "Sqrt abs": lambda x: np.sqrt(np.abs(x)),
}


def farthest(candidates, nodes):
    distances = np.abs(np.subtract.outer(candidates.astype(np.longdouble), nodes))
    return candidates[distances.prod(axis=1).argmax()]


def fast_leja(n):
    nodes = [-2.0, 2.0]
    while len(nodes) < n:
        ordered = np.sort(nodes)
        nodes.append(farthest((ordered[:-1] + ordered[1:]) / 2, nodes))
    return np.array(nodes)


def leja_chebyshev(n):
    roots = 2 * np.cos((2 * np.arange(1, n + 1) - 1) * np.pi / (2 * n))
    nodes = [roots[0]]
    while len(nodes) < n:
        nodes.append(farthest(roots, nodes))
    return np.array(nodes)


def error_norms(f, x):
    n = len(x)
    a = f(x)
    for k in range(1, n):
        a[k:] = (a[k:] - a[k - 1]) / (x[k:] - x[k - 1])
    t = 2 * np.arange(-n, n + 1) / n
    p = np.zeros_like(t)
    for node, coefficient in zip(x[::-1], a[::-1], strict=True):
        p = p * (t - node) + coefficient
    e = np.abs(p - f(t))
    return {
        "L1 error": trapezoid(e, t) / 4,
        "L2 error": np.sqrt(trapezoid(e**2, t) / 4),
        "Max error": e.max(),
    }


def main():
    with pd.ExcelWriter("convergence.xlsx") as writer:
        for sheet, make_nodes in [("Fast Leja", fast_leja), ("Chebyshev", leja_chebyshev)]:
            rows = [
                {"Function": name, "n": n, **error_norms(f, make_nodes(n))}
                for name, f in FUNCTIONS.items()
                for n in SIZES
            ]
            pd.DataFrame(rows).set_index(["Function", "n"]).to_excel(writer, sheet_name=sheet)


if __name__ == "__main__":
    main()
