# This script builds Newton interpolants on both node sets and saves their data and errors in an HDF5 file.
import h5py
import numpy as np

TESTS = {
    "runge": lambda x: 1.0 / (1.0 + 6.25 * x * x),
    "heaviside": lambda x: np.where(x > 0, 1.0, 0.0),
    "sawtooth": lambda x: x - np.floor(x),
    "sqrt_abs": lambda x: np.sqrt(np.abs(x)),
}


def chebyshev_leja(n):
    z = 2.0 * np.cos(np.pi * (np.arange(n) + 0.5) / n)
    order = [0]
    weight = np.ones(n, dtype=np.longdouble)
    for _ in range(n - 1):
        weight *= np.abs(z - z[order[-1]])
        order.append(weight.argmax())
    return z[order]


def fast_leja(n):
    x = np.array([2.0, -2.0])
    for _ in range(n - 2):
        s = np.sort(x)
        mid = 0.5 * (s[1:] + s[:-1])
        weight = np.prod(np.abs(mid[:, None] - x), axis=1, dtype=np.longdouble)
        x = np.append(x, mid[weight.argmax()])
    return x


def divided_differences(x, y):
    c = y.copy()
    for j in range(1, x.size):
        c[j:] = (c[j:] - c[j - 1 : -1]) / (x[j:] - x[:-j])
    return c


def horner(x, c, t):
    p = np.full_like(t, c[-1])
    for k in reversed(range(x.size - 1)):
        p = c[k] + (t - x[k]) * p
    return p


with h5py.File("newton_interpolation.h5", "w") as h5:
    h5.attrs["interval"] = (-2.0, 2.0)
    for family in (fast_leja, chebyshev_leja):
        for n in (16, 64, 128, 256):
            x = family(n)
            t = np.linspace(-2.0, 2.0, 2 * n + 1)
            for name, f in TESTS.items():
                c = divided_differences(x, f(x))
                p = horner(x, c, t)
                err = np.abs(p - f(t))
                group = h5.create_group(f"{family.__name__}/{name}/n{n:04d}")
                group["nodes"] = x
                group["coefficients"] = c
                group["x_eval"] = t
                group["p_eval"] = p
                group.attrs["n"] = n
                group.attrs["L1"] = np.trapezoid(err, t) / 4.0
                group.attrs["L2"] = np.sqrt(np.trapezoid(err**2, t) / 4.0)
                group.attrs["Linf"] = err.max()
