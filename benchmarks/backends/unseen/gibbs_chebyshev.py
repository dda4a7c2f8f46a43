# This script interpolates the two jump functions on Leja-ordered Chebyshev nodes and saves the arrays as npz.
import numpy as np
from scipy.linalg import solve_triangular


def leja_sort(points):
    rest = sorted(points, key=abs, reverse=True)
    chosen = [rest.pop(0)]
    while rest:
        score = np.log(np.abs(np.subtract.outer(rest, chosen))).sum(axis=1)
        chosen.append(rest.pop(score.argmax()))
    return np.array(chosen)


def newton_coefficients(x, y):
    """Solve the lower triangular system of the Newton basis."""
    basis = np.ones((len(x), len(x)))
    basis[:, 1:] = np.cumprod(x[:, None] - x[None, :-1], axis=1)
    return solve_triangular(basis, y, lower=True)


def evaluate(x, a, xx):
    yy = np.zeros_like(xx)
    for k in range(len(x) - 1, -1, -1):
        yy = yy * (xx - x[k]) + a[k]
    return yy


def main():
    xx = np.linspace(-2, 2, 1001)
    arrays = {"xx": xx}
    for n in (30, 60, 120, 240):
        k = np.arange(1, n + 1)
        x = leja_sort(2 * np.cos((2 * k - 1) * np.pi / (2 * n)))
        arrays[f"nodes_{n}"] = x
        for name, y in (("heaviside", (x > 0).astype(float)), ("sawtooth", x - np.floor(x))):
            a = newton_coefficients(x, y)
            arrays[f"{name}_coef_{n}"] = a
            arrays[f"{name}_interp_{n}"] = evaluate(x, a, xx)
    np.savez_compressed("gibbs_chebyshev.npz", **arrays)


if __name__ == "__main__":
    main()
