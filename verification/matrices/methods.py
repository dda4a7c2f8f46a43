"""Correct ways to get f(A) b, in the type of their arguments. One that does not apply raises `InputError`."""

import importlib.util
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

import mpinterp as mi
from mpinterp import InputError
from mpinterp.toolkit import Matrix, exact_all
from verification.inputs.arrays import floats
from verification.matrices.problem import Method, Operator, Term, in_type, proven_action

_MOST_WORK = 3e9  # products of entries in one run
_MOST_DEGREE = 2**15
_MOST_LEJA = 1500
_KRYLOV = 40
_CALL = 3000  # entries that take as long as a call of NumPy

Exponential = Callable[[Operator, np.ndarray], np.ndarray]


def _require(condition: object) -> None:
    if not condition:
        raise InputError("the method does not apply")


def _roundoff(array: np.ndarray) -> float:
    return float(np.finfo(array.dtype).eps) / 2


def pade_coefficients(degree: int) -> list[float]:
    return [math.comb(degree, j) / math.perm(2 * degree, j) for j in range(degree + 1)]


def pade(
    Z: Operator, b: np.ndarray, degree: int = 13, reach: float = 5.37, by_powers: bool = False
) -> np.ndarray:
    """Compute exp(Z) b by Pade's approximation, with scaling and squaring.

    Al-Mohy and Higham (2009) scale `by_powers`: by ||Z^k||^(1/k), not the norm.
    """
    _require(Z.is_small)
    X = Z.dense
    size = Z.norm
    if by_powers and size > reach:
        unit = X.astype(np.result_type(X, float)) / size
        size *= max(np.linalg.norm(np.linalg.matrix_power(unit, k), 1) ** (1 / k) for k in (6, 8))
    squarings = math.ceil(math.log2(max(size / reach, 1)))
    X = X * 2.0**-squarings
    power = np.eye(Z.n, dtype=X.dtype)
    square = X @ X
    even = odd = 0 * power
    coefficients = [*pade_coefficients(degree), 0]
    for j in range(0, degree + 1, 2):
        even, odd = even + coefficients[j] * power, odd + coefficients[j + 1] * power
        power = power @ square
    result = np.linalg.solve(even - X @ odd, even + X @ odd)
    for _ in range(squarings):
        result = result @ result
    return result @ b


def textbook_pade(Z: Operator, b: np.ndarray, reach: float) -> np.ndarray:
    """Compute exp(Z) b as a textbook does.

    Golub and Van Loan's algorithm adds each term to sums near 1, and the squarings magnify that.
    """
    _require(Z.is_small)
    squarings = math.ceil(math.log2(max(Z.norm / reach, 1)))
    X = Z.dense * 2.0**-squarings
    top = bottom = power = np.eye(Z.n, dtype=X.dtype)
    for j, coefficient in enumerate(pade_coefficients(6)[1:], 1):
        power = X @ power
        top, bottom = top + coefficient * power, bottom + (-1) ** j * coefficient * power
    return np.linalg.matrix_power(np.linalg.solve(bottom, top), 2**squarings) @ b


def scipy_expm(Z: Operator, b: np.ndarray) -> np.ndarray:
    """Compute exp(Z) b with SciPy.

    Most users hold it, and some of its versions lose a few digits that the published method keeps.
    """
    _require(Z.is_small and importlib.util.find_spec("scipy"))
    from scipy.linalg import expm

    return expm(Z.dense) @ b


def taylor(Z: Operator, b: np.ndarray, reach: float = 9.9, shifts: bool = True) -> np.ndarray:
    """Compute exp(Z) b by Taylor's series, in substeps of this norm.

    Al-Mohy and Higham (2011) first take the mean of the diagonal off.
    """
    mean = Z.diagonal.mean() if shifts else 0
    Z = Z.shifted(-mean)
    steps = max(1, math.ceil(Z.norm / reach))
    _require(steps * (18 + 4 * reach) * (len(Z.data) + 4 * _CALL) < _MOST_WORK)
    for _ in range(steps):
        term = b
        floor = _roundoff(b) * np.abs(b).max()
        for k in range(1, 100):
            term = (Z @ term) / (steps * k)
            b = b + term
            if k % 2 == 0 and not np.abs(term).max() > floor * 2.0**-8:
                break
        b = b * np.exp(mean / steps).item()
    return b


def arnoldi_basis(Z: Operator, b: np.ndarray, most: int, passes: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Run Arnoldi's process, and return the basis V by rows, and the matrix H.

    It stops where the space is invariant.
    """
    V = np.zeros((most + 1, Z.n), np.result_type(Z.data, b))
    H = np.zeros((most + 1, most), V.dtype)
    V[0] = b / np.linalg.norm(b)
    for j in range(most):
        w = Z @ V[j]
        for i in [*range(j + 1)] * passes:
            product = np.vdot(V[i], w)
            H[i, j] += product
            w = w - product * V[i]
        H[j + 1, j] = np.linalg.norm(w)
        if not abs(H[j + 1, j]) > _roundoff(b) * Z.norm:
            break
        V[j + 1] = w / H[j + 1, j]
    return V[: j + 1], H[: j + 1, : j + 1]


def of_dense(matrix: np.ndarray) -> Operator:
    rows, columns = np.indices(matrix.shape).reshape(2, -1)
    return Operator(len(matrix), rows, columns, matrix.ravel())


def arnoldi(Z: Operator, b: np.ndarray, reach: float = 8) -> np.ndarray:
    steps = 1 if Z.n <= _KRYLOV else max(1, math.ceil(Z.norm / reach))
    _require(b.any() and steps * _KRYLOV**2 * (Z.n + _CALL) < _MOST_WORK / 4)
    for _ in range(steps):
        V, H = arnoldi_basis(Z, b, min(Z.n, _KRYLOV))
        b = np.linalg.norm(b) * pade(of_dense(H), np.eye(len(H), dtype=H.dtype)[0]) @ V
    return b


def balancing(exponential: Exponential, Z: Operator, b: np.ndarray) -> np.ndarray:
    d = in_type(Z.balance, b.real.dtype)
    return d * exponential(Z.balanced, b / d)


def as_exponential(exponential: Exponential, term: Term) -> np.ndarray:
    """Compute a phi function through the exponential of an augmented matrix.

    phi_k(Z) b tops the last column of exp [[Z, b e_1^T], [0, J]], for a Jordan block J of k rows.
    """
    if term.phi is None:
        raise InputError("the method is for exp and the phi functions")
    Z, b, k = term.Z, term.b, term.phi.order
    if not k or not b.any():
        return term.phi.weight * exponential(Z, b)
    n = Z.n
    unit = 2.0 ** math.ceil(math.log2(np.abs(b).sum()))
    new = np.arange(n, n + k)
    rows, columns = np.r_[Z.rows, np.arange(n), new, new[:-1]], np.r_[Z.columns, [n] * n, new, new[1:]]
    data = in_type(np.r_[Z.data, b / unit, [0] * k, [1] * (k - 1)], b.real.dtype)
    start = np.zeros(n + k, b.real.dtype)
    start[-1] = unit
    return term.phi.weight * exponential(Operator.of_entries(n + k, rows, columns, data), start)[:n]


def eigensystem(A: Operator) -> tuple[np.ndarray, np.ndarray]:
    _require(A.is_small)
    if not A.symmetry:
        return np.linalg.eig(A.dense)
    values, vectors = np.linalg.eigh(A.dense / A.symmetry)
    return values * A.symmetry, vectors


def by_eigenvectors(term: Term, scalar: Callable[[Term, np.ndarray], np.ndarray] = Term.scalar) -> np.ndarray:
    values, vectors = eigensystem(term.A)
    weights = vectors.conj().T @ term.b if term.A.symmetry else np.linalg.solve(vectors, term.b)
    return vectors @ (in_type(scalar(term, values), term.b.real.dtype) * weights)


def _of_normal(term: Term) -> np.ndarray:
    _require(term.A.symmetry)
    return by_eigenvectors(term)


def segment(A: Operator, to_zero: bool = False, is_tight: bool = False) -> tuple[complex, complex]:
    """Return the centre and half the length of a segment that holds the spectrum, if that is real or
    imaginary.
    """
    turn = A.symmetry or 1
    low, high = A.discs(turn)
    if is_tight:
        along = (eigensystem(A)[0] / turn).real
        low, high = float(along.min()), float(along.max())
    low, high = (min(low, 0), max(high, 0)) if to_zero else (low, high)
    _require(high > low)
    return turn * (low + high) / 2, turn * (high - low) / 2


def chebyshev_coefficients(term: Term, centre: complex, half: complex) -> np.ndarray:
    """Return the Chebyshev coefficients of f, up to the last that rounding does not drown."""
    count = 32
    while count <= _MOST_DEGREE:
        samples = term.scalar(centre + half * np.cos(np.pi * np.arange(count + 1) / count))
        c = np.fft.fft(np.r_[samples, samples[-2:0:-1]])[: count + 1] / count
        c[0] /= 2
        sizes = np.abs(c) / np.abs(samples).max()
        noise = max(sizes[-count // 8 :].max(), 2.0**-54)
        if noise < 2.0**-51 * (4 + count**0.5):
            kept = np.flatnonzero(sizes > 2 * noise).max(initial=0) + 4 + count // 32
            return (c if samples.dtype.kind == "c" else c.real)[:kept]
        count *= 2
    raise InputError("the series is too long")


def chebyshev(term: Term, **where: bool) -> np.ndarray:
    centre, half = segment(term.A, **where)
    c = in_type(chebyshev_coefficients(term, centre, half), term.b.real.dtype)
    _require(len(c) * len(term.A.data) < _MOST_WORK)
    twice = term.A.shifted(-centre).times(2 / half)
    before, last = term.b, twice @ term.b / 2
    result = c[0] * before
    for coefficient in c[1:]:
        result = result + coefficient * last
        before, last = last, twice @ last - before
    return result


@lru_cache(maxsize=1)
def _leja_points() -> np.ndarray:
    return np.array(mi.fast_leja(_MOST_LEJA), float)


def divided_differences(nodes: np.ndarray, samples: np.ndarray) -> np.ndarray:
    a = samples.copy()
    for k in range(1, len(a)):
        a[k:] = (a[k:] - a[k - 1]) / (nodes[k:] - nodes[k - 1])
    return a


def leja(term: Term, **where: bool) -> np.ndarray:
    centre, half = segment(term.A, **where)
    count = len(chebyshev_coefficients(term, centre, half)) * 9 // 8 + 8
    _require(count <= _MOST_LEJA and count * len(term.A.data) < _MOST_WORK)
    nodes = in_type(_leja_points()[:count], term.b.real.dtype)
    samples = in_type(term.scalar(centre + half / 2 * nodes), nodes.dtype)
    v, result = term.b, 0 * term.b
    for node, a in zip(nodes, divided_differences(nodes, samples)):
        result = result + a * v
        v = (term.A @ v - centre * v) / (half / 2) - node * v
    return result


def _exponential(method: Callable[..., np.ndarray], **options: float) -> Method:
    return partial(as_exponential, partial(method, **options))


_BALANCED_PADE = partial(as_exponential, partial(balancing, partial(pade, by_powers=True, reach=2)))


def good_methods(A: Operator) -> Iterator[tuple[str, Method]]:
    """Return the stable methods that apply to a matrix, the cheapest first."""
    if A.is_small:
        yield "Pade's approximation with balancing", _BALANCED_PADE
        yield "Pade's approximation", _exponential(pade, by_powers=True)
        yield "Pade's approximation", _exponential(pade)
        yield "Pade's approximation in small steps", _exponential(pade, degree=8, reach=0.25)
        yield "SciPy's expm", _exponential(scipy_expm)
        yield "an orthonormal basis of eigenvectors", _of_normal
    if A.symmetry:
        yield "a Chebyshev series", chebyshev
    yield "Taylor's series in long substeps", _exponential(taylor)
    yield "a Newton form on Leja points", leja
    yield "Arnoldi's method", _exponential(arnoldi)
    yield "Taylor's series in short substeps", _exponential(taylor, reach=1, shifts=False)
    yield "Taylor's series in substeps", _exponential(taylor, reach=4, shifts=False)
    if A.is_small:
        yield "a Newton form on Leja points", partial(leja, is_tight=True)
        yield "diagonalising A", by_eigenvectors
        yield "Pade's approximation in small steps", _exponential(textbook_pade, reach=0.5)


# A series errs in proportion to f on its whole interval, and diagonalising to the eigenvectors' condition.
WITHOUT_BOUND = ("a Chebyshev series", "a Newton form on Leja points", "diagonalising A")

# This is correct, but keeps no digit of a result that has decayed, so it is replayed only for a failure.
RISKY_METHODS: list[tuple[str, Method]] = [
    ("a series on an interval that reaches to 0", partial(leja, to_zero=True)),
]


def model(term: Term) -> np.ndarray:
    """Compute f(A) b accurately and quickly, for the other problems that models of faults need."""
    if term.phi is None:
        A = Matrix(term.A.n, term.A.rows, term.A.columns, term.A.data)
        found = proven_action(term.f, A, term.b, 53, term.step)
        return floats(exact_all(found, "entry"))
    if term.A.is_small:
        return _BALANCED_PADE(term)
    return chebyshev(term) if term.A.symmetry else as_exponential(taylor, term)


def in_format(dtype: type, term: Term) -> Term:
    return replace(term, A=term.A.with_data(in_type(term.A.data, dtype)), b=in_type(term.b, dtype))
