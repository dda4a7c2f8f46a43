"""The paper in NumPy: `python newton.py FOLDER [longdouble]` writes its results to the folder."""

import sys
from pathlib import Path

import numpy as np

real = np.longdouble if sys.argv[2:] == ["longdouble"] else np.float64
FUNCTIONS = {
    "runge": lambda x: 1 / (1 + 6.25 * x * x),
    "heaviside": lambda x: (x > 0).astype(real),
    "sawtooth": lambda x: x - np.floor(x),
    "sqrt_abs": lambda x: np.sqrt(np.abs(x)),
}


def fast_leja(n):
    """Each gap has its midpoint as a candidate. The one with the largest product of distances is next."""
    x = np.array([2, -2, 0], real)
    candidates, half_gaps, products = np.array([[-1, 1], [1, 1], [3, 3]], real)
    while len(x) < n:
        i = products.argmax()
        x = np.append(x, candidates[i])
        products = products * np.abs(candidates - x[-1])
        half = half_gaps[i] / 2
        new = np.array([x[-1] - half, x[-1] + half])
        candidates = np.append(np.delete(candidates, i), new)
        half_gaps = np.append(np.delete(half_gaps, i), [half, half])
        products = np.append(np.delete(products, i), np.abs(new[:, None] - x).prod(axis=1))
    return x[:n]


def leja_order(points):
    x, products = points.copy(), np.ones_like(points)
    for k in range(len(x)):
        i = k + products[k:].argmax() if k else np.abs(x).argmax()
        x[[k, i]] = x[[i, k]]
        products[[k, i]] = products[[i, k]]
        products[k + 1 :] *= np.abs(x[k + 1 :] - x[k])
    return x


def chebyshev(n):
    pi = np.arccos(real(-1))
    return leja_order(2 * np.cos(pi * (2 * np.arange(n, dtype=real) + 1) / (2 * n)))


def divided_differences(x, y):
    a = y.copy()
    for k in range(1, len(x)):
        a[k:] = (a[k:] - a[k - 1]) / (x[k:] - x[k - 1])
    return a


def horner(x, a, z):
    p = np.full_like(z, a[-1])
    for k in range(len(a) - 2, -1, -1):
        p = p * (z - x[k]) + a[k]
    return p


def norms(errors):
    def mean(values):
        return (values.sum() - (values[0] + values[-1]) / 2) / (len(values) - 1)

    return mean(np.abs(errors)), np.sqrt(mean(errors**2)), np.abs(errors).max()


def write(path, header, rows):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")


def main(folder):
    folder.mkdir(exist_ok=True)
    table = []
    for family in (fast_leja, chebyshev):
        for n in (10, 11, 20, 40, 81, 160, 320):
            x = family(n)
            z = np.linspace(real(-2), real(2), 2 * n + 1)
            for name, f in FUNCTIONS.items():
                a = divided_differences(x, f(x))
                write(folder / f"{name}_{family.__name__}_n{n}.csv", "x,y,coefficient", zip(x, f(x), a))
                table.append([name, family.__name__, n, *norms(f(z) - horner(x, a, z))])
    write(folder / "errors.csv", "function,family,n,L1,L2,Linf", table)


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "results"))
