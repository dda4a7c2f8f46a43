"""Kernels and routines as working libraries have them: correct ones, foreign conventions, and then bugs."""

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.special


def _arnoldi(multiply, start, size, breakdown):
    V = np.zeros((len(start), size + 1), np.result_type(start, multiply(start)))
    H = np.zeros((size + 1, size), V.dtype)
    V[:, 0] = start / np.linalg.norm(start)
    for j in range(size):
        w = multiply(V[:, j])
        length = np.linalg.norm(w)
        for _ in range(2):
            c = V[:, : j + 1].conj().T @ w
            w = w - V[:, : j + 1] @ c
            H[: j + 1, j] += c
        H[j + 1, j] = np.linalg.norm(w)
        if breakdown(abs(H[j + 1, j]), length):
            return V[:, : j + 1], H[: j + 1, : j + 1]
        V[:, j + 1] = w / H[j + 1, j]
    return V[:, :size], H[:size]


def _krylov(multiply, v, t, size, breakdown=lambda rest, length: rest <= 1e-15 * length):
    V, H = _arnoldi(multiply, v, min(size, len(v)), breakdown)
    return np.linalg.norm(v) * V @ scipy.linalg.expm(t * H)[:, 0]


def _taylor(M, v, dt, terms=22, steps=None, lost=0):
    steps = steps or int(abs(dt) * np.abs(M).sum(0).max()) + 1
    for _ in range(steps - lost):
        term = v
        for k in range(1, terms):
            term = dt / (steps * k) * (M @ term)
            v = v + term
    return v


def full_krylov(matvec, v, t=1.0):
    return _krylov(matvec, v, t, len(v))


def csr_exponential(L, u0, tau):
    return scipy.linalg.expm(tau * L.tocsc().toarray()) @ u0


def squared_taylor(M, order=18):
    s = max(0, int(np.ceil(np.log2(np.abs(M).sum(0).max() + 1e-300))))
    return np.linalg.matrix_power(_taylor(M / 2**s, np.eye(len(M)), 1, order + 1, 1), 2**s)


def by_eigh(H, v, dt):
    if not np.allclose(H, H.conj().T, rtol=1e-13, atol=0):
        raise ValueError("H must be Hermitian")
    values, vectors = np.linalg.eigh(H)
    return vectors @ (np.exp(dt * values) * (vectors.conj().T @ v))


def lagrange_at(xq, xs, ys):
    return sum(y * np.prod((xq - np.delete(xs, j)) / (xs[j] - np.delete(xs, j))) for j, y in enumerate(ys))


# Correct, in conventions that an audit does not know.


def with_options(A, b, options):
    return scipy.linalg.expm(options["step"] * A) @ b


def of_a_problem(problem):
    return scipy.linalg.expm(problem.dt * problem.jacobian) @ problem.state


def in_compressed_rows(indptr, indices, data, v):
    A = scipy.sparse.csr_matrix((data, indices, indptr))
    return scipy.linalg.expm(A.toarray()) @ v


def phi_sum(t, A, U):
    n, p = U.shape
    augmented = np.block([[A, U[:, :0:-1]], [np.zeros((p - 1, n)), np.eye(p - 1, k=1)]])
    return (scipy.linalg.expm(t * augmented) @ np.r_[U[:, 0], np.eye(p - 1)[-1:].ravel()])[:n]


def pade_of_degree(A, n):
    s = max(0, int(np.ceil(np.log2(np.abs(A).sum(0).max() + 1e-300))) + 1)
    c = [scipy.special.comb(n, k) / scipy.special.perm(2 * n, k) for k in range(n + 1)]
    N, D = (sum(a * np.linalg.matrix_power(A * sign / 2**s, k) for k, a in enumerate(c)) for sign in (1, -1))
    return np.linalg.matrix_power(np.linalg.solve(D, N), 2**s)


def at_times(A, b, times):
    return [scipy.linalg.expm(t * A) @ b for t in times]


def chebyshev_series(x, y):
    return np.polynomial.chebyshev.chebfit(x, y, len(x) - 1)


def on_a_grid(f, a, b, n):
    x = np.linspace(a, b, n)
    return np.polyfit(x, f(x), n - 1)


def with_weights(nodes, weights, values, t):
    terms = weights / (t - nodes)
    return terms @ values / terms.sum()


def from_a_dictionary(table, where):
    return lagrange_at(where, np.array(list(table.keys())), list(table.values()))


# One bug each.


def fixed_krylov(A, v, t):
    return _krylov(A.__matmul__, v, t, 40)


def happy_breakdown(A, v, t):
    return _krylov(A.__matmul__, v, t, len(v), lambda rest, length: rest < 1e-8)


def skips_small_vectors(A, v, t):
    return v if np.linalg.norm(v) < 1e-12 else scipy.linalg.expm(t * A) @ v


def six_terms(A, v, dt):
    return _taylor(A, v, dt, terms=6)


def one_step(A, v, dt):
    return _taylor(A, v, dt, terms=900, steps=1)


def loses_a_substep(A, v, dt):
    return _taylor(A, v, dt, steps=int(abs(dt) * np.abs(A).sum(0).max()) + 4, lost=1)


def from_the_left(A, v, dt):
    return v @ scipy.linalg.expm(dt * A)


def forgets_the_norm(A, v, t):
    return _krylov(A.__matmul__, v, t, len(v)) / np.linalg.norm(v)


def in_single(A, v, t):
    return scipy.linalg.expm((t * A).astype(np.complex64 if np.iscomplexobj(A) else np.float32)) @ v


def _differences(x, y):
    a = np.array(y)
    for k in range(1, len(x)):
        a[k:] = np.diff(a[k - 1 :]) / (x[k:] - x[:-k])
    return a


def until_small(x, y, z):
    total, product = 0, 1
    for node, a in zip(x, _differences(x, y)):
        total += a * product
        if 0 < abs(a * product) < 1e-9:
            break
        product *= z - node
    return total


def through_poly1d(x, y):
    p = np.poly1d([0.0])
    for node, a in zip(x[::-1], _differences(x, y)[::-1]):
        p = p * np.poly1d([1, -node]) + a
    return p


def sorts_first(x, y, z):
    order = np.argsort(x)
    p = 0
    for node, a in zip(x[order][::-1], _differences(x[order], y[order])[::-1]):
        p = p * (z - node) + a
    return p
