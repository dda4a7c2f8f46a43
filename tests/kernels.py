"""Correct and buggy kernels for f(h A) b, as users write them.

They share nothing with the package's replays.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import linalg, special
from scipy.sparse.linalg import expm_multiply

import mpinterp as mi


class Kernel(NamedTuple):
    """`kinds` are the causes that would be true; a correct kernel has none."""

    function: object
    kinds: tuple = ()
    f: str = "exp(x)"
    symmetric: bool = False  # it serves only symmetric matrices with a spectrum below 0


KERNELS = {}


def kernel(kinds="", **options):
    def register(function):
        KERNELS[function.__name__] = Kernel(function, tuple(kinds.split()), **options)
        return function

    return register


def variant(name, function, kinds="", **options):
    KERNELS[name] = Kernel(function, tuple(kinds.split()), **options)


@kernel()
def scipy_expm(A, b, h):
    return linalg.expm(h * A) @ b


@kernel()
def scipy_expm_multiply(A, b, h):
    return expm_multiply(h * A, b)


@kernel()
def taylor(A, b, h, terms=30, lost=0, steps=None):
    s = steps or int(np.abs(h * A).sum(axis=1).max()) // 2 + 1
    for _ in range(s - lost):
        term = b
        for k in range(1, terms):
            term = A @ term * (h / (s * k))
            b = b + term
    return b


@kernel()
def golub_van_loan(A, b, h, q=6, fewer=0):
    j = max(0, 2 + math.floor(math.log2(np.linalg.norm(h * A, np.inf) or 1)))
    X = h * A / 2**j
    N = D = P = np.eye(len(A), dtype=X.dtype)
    c = 1.0
    for k in range(1, q + 1):
        c *= (q - k + 1) / ((2 * q - k + 1) * k)
        P = X @ P
        N, D = N + c * P, D + (-1) ** k * c * P
    return np.linalg.matrix_power(np.linalg.solve(D, N), 2 ** max(0, j - fewer)) @ b


@kernel()
def krylov(A, b, h, m=None, scale=True):
    V, H = [b / np.linalg.norm(b)], np.zeros((len(b) + 1, len(b)), np.result_type(A, b))
    for j in range(min(m or len(b), len(b))):
        w = A @ V[j]
        for _ in range(2):
            dots = np.conj(V) @ w
            H[: j + 1, j] += dots
            w = w - dots @ np.array(V)
        H[j + 1, j] = np.linalg.norm(w)
        if abs(H[j + 1, j]) <= np.finfo(b.dtype).eps * np.linalg.norm(A):
            break
        V.append(w / H[j + 1, j])
    return (
        linalg.expm(h * H[: j + 1, : j + 1])[:, 0]
        @ np.array(V[: j + 1])
        * (np.linalg.norm(b) if scale else 1)
    )


@kernel(symmetric=True)
def eigenvectors(A, b, h, f=np.exp):
    values, Q = np.linalg.eigh(A)
    return Q @ (f(h * values) * (Q.conj().T @ b))


@cache
def points():
    return np.array(mi.leja(400), float)


def discs(A):
    radii = np.abs(A).sum(axis=1) - np.abs(np.diag(A))
    return float((np.diag(A).real - radii).min()), float((np.diag(A).real + radii).max())


@kernel(symmetric=True)
def leja(A, b, h, terms=None, cover=1.0):
    low, high = discs(h * A)
    c, g = (cover * low + high) / 2, (high - cover * low) / 4
    x = points()[: terms or int(25 + 13 * g**0.5)]
    d = np.exp(c + g * x)
    for k in range(1, len(x)):
        d[k:] = (d[k:] - d[k - 1]) / (x[k:] - x[k - 1])
    w = 0 * b
    for node, a in zip(x.tolist(), d.tolist()):
        w = w + a * b
        b = (h * (A @ b) - c * b) / g - node * b
    return w


@kernel(symmetric=True)
def chebyshev(A, b, h, terms=None):
    r = -discs(h * A)[0] / 2
    old, new = b, h / r * (A @ b) + b
    w = float(special.ive(0, r)) * b
    for k in range(1, terms or int(20 + 9 * r**0.5)):
        w = w + 2 * float(special.ive(k, r)) * new
        old, new = new, 2 * (h / r * (A @ new) + new) - old
    return w


@kernel(f="phi(1, x)")
def augmented(A, b, h, k=1):
    n = len(b)
    M = np.eye(n + k, k=1, dtype=np.result_type(A, b))
    M[:n, :n] = h * A
    M[:n, n] = b / np.linalg.norm(b)
    return linalg.expm(M)[:n, -1] * np.linalg.norm(b)


def single(array):
    return array.astype(np.complex64 if array.dtype.kind == "c" else np.float32)


PHI = {"f": "phi(1, x)"}
SYMMETRIC = {"symmetric": True}
variant("phi_two", lambda A, b, h: augmented(A, b, h, 2), f="phi(2, x)")
variant("by_expm1", lambda A, b, h: eigenvectors(A, b, h, special.exprel), **PHI, **SYMMETRIC)
variant("no_step", lambda A, b, h: scipy_expm(A, b, 1), "step")
variant("step_twice", lambda A, b, h: scipy_expm(h * A, b, h), "step")
variant("half_step", lambda A, b, h: taylor(A, b, h / 2), "step")
variant("backwards", lambda A, b, h: scipy_expm(A, b, -h), "step")
variant("lost_substep", lambda A, b, h: taylor(A, b, h, lost=1, steps=int(abs(h * A).sum()) // 2 + 3), "step")
variant("extra_substep", lambda A, b, h: taylor(A, b, h, lost=-1), "step")
variant("lost_squaring", lambda A, b, h: golub_van_loan(A, b, h, fewer=1), "step")
variant("phi_without_step", lambda A, b, h: augmented(A, b, 1), "step", **PHI)
variant("not_rescaled", lambda A, b, h: krylov(A, b, h, scale=False), "function")
variant("times_h", lambda A, b, h: h * augmented(A, b, h), "function", **PHI)
variant("next_phi", lambda A, b, h: augmented(A, b, h, 2), "function", **PHI)
variant("exp_for_phi", scipy_expm, "function", **PHI)
variant("factorial", lambda A, b, h: 2 * augmented(A, b, h, 2), "function", f="phi(2, x)")
variant("entrywise", lambda A, b, h: np.exp(h * A) @ b, "function")
variant("from_the_left", lambda A, b, h: b @ linalg.expm(h * A), "transposed")
variant("adjoint", lambda A, b, h: taylor(A.conj().T, b, h), "transposed")
variant("reversed", lambda A, b, h: scipy_expm(A, b, h)[::-1], "misplaced")
variant("short_taylor", lambda A, b, h: taylor(A, b, h, terms=6), "length")
variant("one_taylor_step", lambda A, b, h: taylor(A, b, h, terms=12, steps=1), "length")
variant("short_krylov", lambda A, b, h: krylov(A, b, h, m=4), "length")
variant("low_pade", lambda A, b, h: golub_van_loan(A, b, h, q=2), "length")
variant("short_leja", lambda A, b, h: leja(A, b, h, terms=9), "length", **SYMMETRIC)
variant("short_chebyshev", lambda A, b, h: chebyshev(A, b, h, terms=7), "length", **SYMMETRIC)
variant("half_the_spectrum", lambda A, b, h: leja(A, b, h, cover=0.4), "spectrum", **SYMMETRIC)
variant("in_single", lambda A, b, h: scipy_expm(single(A), single(b), h).astype(b.dtype), "lower-precision")
variant("single_matrix", lambda A, b, h: scipy_expm(single(A).astype(A.dtype), b, h), "lower-precision")


@kernel("cancellation", **PHI)
def cancelling(A, b, h):
    return np.linalg.solve(h * A, scipy_expm(A, b, h) - b) if np.linalg.det(A.astype(complex)) else b * np.nan
