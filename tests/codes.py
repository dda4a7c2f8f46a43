"""Correct floating-point codes, as users write them, and the problems that they are tried on."""

import numpy as np
from mpmath import mp

import mpinterp as mi

FUNCTIONS = {
    "runge": lambda x: 1 / (1 + x.dtype.type(6.25) * x * x),
    "heaviside": lambda x: (x > 0).astype(x.dtype),
    "sawtooth": lambda x: x - np.floor(x),
    "sqrt_abs": lambda x: np.sqrt(np.abs(x)),
    "random": lambda x: np.random.default_rng(len(x)).uniform(-1, 1, len(x)).astype(x.dtype),
}
FAMILIES = {"fast-leja": mi.fast_leja, "chebyshev": mi.chebyshev}


def nodes(family, n, dtype=np.float64, interval=(-2, 2)):
    with mp.workdps(50):
        return np.array(FAMILIES[family](n, interval), dtype)


def fixed_pivot(x, y):
    a = y.copy()
    for k in range(len(x) - 1):
        a[k + 1 :] = (a[k + 1 :] - a[k]) / (x[k + 1 :] - x[k])
    return a


def neighbour_table(x, y):
    a = y.copy()
    for k in range(1, len(x)):
        a[k:] = (a[k:] - a[k - 1 : -1]) / (x[k:] - x[:-k])
    return a


def forward_substitution(x, y):
    a = y.copy()
    for j in range(1, len(x)):
        basis = np.cumprod(x[j] - x[:j])
        a[j] = (y[j] - a[0] - (a[1:j] * basis[:-1]).sum()) / basis[-1]
    return a


ALGORITHMS = {"forward": forward_substitution, "fixed pivot": fixed_pivot, "neighbour table": neighbour_table}


def horner(x, a, z):
    value = np.full_like(z, a[-1], dtype=np.result_type(a, z))
    for k in range(len(a) - 2, -1, -1):
        value = value * (z - x[k]) + a[k]
    return value


def norms(errors):
    def mean(values):
        return (values.sum() - (values[0] + values[-1]) / 2) / (len(values) - 1)

    errors = np.abs(errors)
    return {"l1": mean(errors), "l2": np.sqrt(mean(errors**2)), "linf": errors.max()}


def fast_leja(n, dtype=np.float64, ends=(2, -2)):
    """The plain search; whichever candidate comes first wins a tie."""
    x, candidates, halves, products = np.zeros((4, n + 2), dtype)
    x[:2], halves[0] = ends, abs(ends[0] - ends[1]) / 2
    candidates[0] = (x[0] + x[1]) / 2
    for k in range(2, n):
        i = products[: k - 1].argmax()
        x[k] = candidates[i]
        products[: k - 1] *= np.abs(candidates[: k - 1] - x[k])
        halves[i] = halves[k - 1] = halves[i] / 2
        for slot, candidate in ((i, x[k] - halves[i]), (k - 1, x[k] + halves[i])):
            candidates[slot], products[slot] = candidate, abs(np.prod(candidate - x[: k + 1]))
    return x[:n]


def leja_order(points, start=None):
    x = points.copy()
    products = np.abs(x) if start is None else (np.arange(len(x)) == start).astype(x.real.dtype)
    for k in range(len(x)):
        i = k + products[k:].argmax()
        x[[k, i]], products[[k, i]] = x[[i, k]], products[[i, k]]
        products[k + 1 :] = np.abs(x[k + 1 :] - x[k]) * (products[k + 1 :] if k else 1)
    return x
