"""Correct ways to get values: from Newton coefficients, or straight from the samples.

As in `solvers`, leading axes of the coefficients or samples are trials. The last axis of a result
runs over the points z.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

import gmpy2
import numpy as np

from verification.interpolation.replays.solvers import (
    CoefficientMethod,
    NewtonBasis,
    fixed_pivot,
    known_solvers,
)

Evaluator = Callable[[NewtonBasis, np.ndarray, np.ndarray], np.ndarray]

# Nodes count as Chebyshev nodes within this share of their smallest gaps. On nodes that are further off
# than their rounding, the closed form exceeds the stability limit, and so sets no allowance.
_CHEBYSHEV_SHAPE = 2.0**-6
_MOST_MATRIX_NODES = 3000  # for which a differentiation matrix is formed
_MOST_FACTORS = 2**20  # z - x[k] that are held at once, for speed


def _times_factor(basis: NewtonBasis, series: list[np.ndarray], z: np.ndarray, k: int) -> list[np.ndarray]:
    """Return the Taylor coefficients at z of a polynomial times factor k of the basis, from its own."""
    factor = basis.shrunk(z - basis.x[k], k)
    return [series[0] * factor, *(c * factor + basis.shrunk(lower, k) for lower, c in pairwise(series))]


def _derivative(series: list[np.ndarray]) -> np.ndarray:
    return series[-1] * float(math.factorial(len(series) - 1)) if len(series) > 2 else series[-1]


def horner(basis: NewtonBasis, a: np.ndarray, z: np.ndarray) -> np.ndarray:
    values = a[..., -1:] + np.zeros_like(z)
    if a.ndim == 1 and not basis.order and basis.shrink is None and a.size * z.size <= _MOST_FACTORS:
        for factor, coefficient in zip((z - basis.x[: len(a) - 1, None])[::-1], a[-2::-1]):
            values = values * factor + coefficient
        return values
    series = [values, *(np.zeros_like(values) for _ in range(basis.order))]
    for k in range(a.shape[-1] - 2, -1, -1):
        series = _times_factor(basis, series, z, k)
        series[0] = series[0] + a[..., k, None]
    return _derivative(series)


def partial_sums(basis: NewtonBasis, a: np.ndarray, z: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the Newton form with one term, with two, and so on."""
    values = np.zeros_like(z)
    products = [np.ones_like(z)] + [values] * basis.order
    for k in range(a.shape[-1]):
        values = values + a[..., k, None] * _derivative(products)
        products = _times_factor(basis, products, z, k)
        yield values


def sum_as_for_matrices(basis: NewtonBasis, a: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Evaluate by a forward sum with w = z w - x w, as a code for f(A) b does."""
    products = np.ones_like(z)
    values = np.zeros_like(z)
    for k in range(a.shape[-1]):
        values = values + a[..., k, None] * products
        products = basis.shrunk(z * products - basis.x[k] * products, k)
    return values


def horner_as_for_matrices(basis: NewtonBasis, a: np.ndarray, z: np.ndarray) -> np.ndarray:
    values = a[..., -1:] + np.zeros_like(z)
    for k in range(a.shape[-1] - 2, -1, -1):
        values = basis.shrunk(z * values - basis.x[k] * values, k) + a[..., k, None]
    return values


def forward_sum(basis: NewtonBasis, a: np.ndarray, z: np.ndarray) -> np.ndarray:
    for values in partial_sums(basis, a, z):  # noqa: B007  (only the last one is wanted)
        pass
    return values


def interleaved_sum(lanes: int, basis: NewtonBasis, a: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Sum a dot product in the order in which vector instructions take it.

    Terms that alternate no longer cancel within a lane.
    """
    sums = [0 * z for _ in range(lanes)]
    product = 0 * z + 1
    for k, (node, coefficient) in enumerate(zip(basis.x, a)):
        sums[k % lanes] = sums[k % lanes] + coefficient * product
        product = product * (z - node)
    return sum(sums[1:], sums[0])


EVALUATORS: dict[str, Evaluator] = {"Horner's scheme": horner, "a forward sum": forward_sum}
# They lose a little more where z is near a node, and much more where both are far from 0.
MULTIPLIED_OUT: dict[str, Evaluator] = {
    "a forward sum with w = z w - x w": sum_as_for_matrices,
    "Horner's scheme with p = z p - x p + a": horner_as_for_matrices,
}


def newton(
    solve: CoefficientMethod, evaluate: Evaluator, basis: NewtonBasis, y: np.ndarray, z: np.ndarray
) -> np.ndarray:
    return evaluate(basis, solve(basis, y), z)


def on_unit_interval(basis: NewtonBasis, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Run a Newton code that first maps real nodes and points to [-2, 2], and so rounds them again."""
    low = basis.x.min()
    high = basis.x.max()
    x, z = ((points - (low + high) / 2) * (4 / (high - low)) for points in (basis.x, z))
    values = newton(fixed_pivot, horner, NewtonBasis(x, basis.previous, order=basis.order), y, z)
    return values * (4 / (high - low)) ** basis.order if basis.order else values


def barycentric_weights(basis: NewtonBasis) -> np.ndarray:
    products = np.ones_like(basis.x)
    for k, node in enumerate(basis.x):
        gaps = basis.x - node
        gaps[k] = 1
        products *= basis.shrunk(gaps, k)
    return 1 / products


def barycentric(
    basis: NewtonBasis,
    y: np.ndarray,
    z: np.ndarray,
    first_form: bool = False,
    weights: np.ndarray | None = None,
) -> np.ndarray:
    gaps = z[:, None] - basis.x
    terms = (barycentric_weights(basis) if weights is None else weights) / gaps
    if first_form:
        values = (gaps if basis.shrink is None else gaps * basis.shrink).prod(axis=1) * (terms @ y.T).T
    else:
        values = (terms @ y.T).T / terms.sum(axis=1)
    point, node = np.nonzero(gaps == 0)
    values[..., point] = y[..., node]
    return values


def chebyshev_weights(basis: NewtonBasis) -> np.ndarray | None:
    """Return the barycentric weights in closed form, if the nodes are rounded Chebyshev roots or extrema."""
    if any(node.imag for node in basis.x):
        return None
    x = basis.x.astype(float)
    if np.abs(x).max() > 2 * np.ptp(x):  # far from 0 the nodes are rounded too coarsely for the closed form
        return None
    n = len(x)
    ranks = np.argsort(np.argsort(x))
    t = (x - (x.max() + x.min()) / 2) / (np.ptp(x) / 2)
    tolerance = _CHEBYSHEV_SHAPE / n**2
    signs = (0 * basis.x + 1) * (1 - 2 * (ranks % 2)).astype(np.int8)
    if np.abs(t + np.cos(np.pi * ranks / (n - 1))).max() < tolerance:
        return np.where((ranks == 0) | (ranks == n - 1), signs / 2, signs)
    angles = np.arccos(np.longdouble(-1)) * (np.minimum(ranks, n - 1 - ranks) + np.longdouble(0.5)) / n
    if np.abs(t * np.cos(np.pi / (2 * n)) + np.cos(np.pi * (ranks + 0.5) / n)).max() < tolerance:
        if basis.x.dtype == object:
            return signs * np.array(
                [gmpy2.sin(gmpy2.const_pi() * (2 * r + 1) / (2 * n)) for r in ranks.tolist()]
            )
        return signs * np.sin(angles).astype(basis.x.dtype)
    return None


def by_differentiation_matrix(
    basis: NewtonBasis, y: np.ndarray, z: np.ndarray, weights: np.ndarray | None = None
) -> np.ndarray:
    """Interpolate the derivatives at the nodes (Berrut and Trefethen, SIAM Review 46, 2004, section 9.3)."""
    weights = barycentric_weights(basis) if weights is None else weights
    gaps = basis.x[:, None] - basis.x
    np.fill_diagonal(gaps, 1)
    matrix = weights / weights[:, None] / gaps
    np.fill_diagonal(matrix, 0)
    np.fill_diagonal(matrix, -matrix.sum(axis=1))
    for _ in range(basis.order):
        y = (matrix @ y.T).T
    return barycentric(basis, y, z, weights=weights)


# Two entries p and q of the tableau give the next one. With the nodes x that only p has and only q has, each
# formula takes p, q, s = z - x_p, t = z - x_q and d = x_q - x_p. They differ in their rounding errors.
_TABLEAU_STEPS: list[Callable[..., np.ndarray]] = [
    lambda p, q, s, t, d: (s * q - t * p) / d,
    lambda p, q, s, t, d: q + (q - p) / d * t,
    lambda p, q, s, t, d: q + (q - p) * t / d,
    lambda p, q, s, t, d: q + (q - p) * (t / d),
    lambda p, q, s, t, d: p + (q - p) / d * s,
    lambda p, q, s, t, d: p + (q - p) * s / d,
    lambda p, q, s, t, d: p + (q - p) * (s / d),
]


def tableau(
    step: Callable[..., np.ndarray], is_aitken: bool, basis: NewtonBasis, y: np.ndarray, z: np.ndarray
) -> np.ndarray:
    """Run Neville's scheme, which combines neighbours, or Aitken's, which has a fixed pivot."""
    x = basis.x
    gaps = z - x[:, None]
    table = y[..., None] + np.zeros_like(z)
    for k in range(1, len(x)):
        entries, nodes = (slice(1), slice(k - 1, k)) if is_aitken else (slice(-1), slice(-k))
        table = step(
            table[..., entries, :], table[..., 1:, :], gaps[nodes], gaps[k:], (x[k:] - x[nodes])[:, None]
        )
    return table[..., 0, :]


NEVILLE: dict[str, Evaluator] = {
    f"{name}'s scheme{f' by corrections (form {i})' if i else ''}": partial(tableau, step, name == "Aitken")
    for name in ("Neville", "Aitken")
    for i, step in enumerate(_TABLEAU_STEPS)
}
MOST_NEVILLE_NODES = 300  # for a diagnosis; the scheme takes O(n^2) operations for each point


def newton_methods(basis: NewtonBasis) -> dict[str, Evaluator]:
    """Return each known solver with each evaluator, as a function of the samples."""
    return {
        f"{solver}, then {evaluator}": partial(newton, solve, evaluate)
        for evaluator, evaluate in EVALUATORS.items()
        for solver, solve in known_solvers(basis).items()
    }


def direct_methods(basis: NewtonBasis) -> dict[str, Evaluator]:
    """Return the stable methods that need no Newton coefficients of the user's variable."""
    if basis.repeats or len(basis) < 2:
        return {}
    methods: dict[str, Evaluator] = {}
    closed_form = chebyshev_weights(basis)
    if not basis.order:
        methods["the second barycentric form"] = barycentric
        methods["the first barycentric form"] = partial(barycentric, first_form=True)
        if closed_form is not None:
            methods["the barycentric form with Chebyshev weights"] = partial(barycentric, weights=closed_form)
    elif len(basis) <= _MOST_MATRIX_NODES:
        methods["the barycentric differentiation matrix"] = by_differentiation_matrix
        if closed_form is not None:
            name = "the barycentric differentiation matrix with Chebyshev weights"
            methods[name] = partial(by_differentiation_matrix, weights=closed_form)
    if not any(node.imag for node in basis.x):
        methods["the fixed-pivot recurrence on [-2, 2], then Horner's scheme"] = on_unit_interval
    return methods


def less_stable_methods(basis: NewtonBasis, from_coefficients: bool, most_nodes: int) -> dict[str, Evaluator]:
    """Return the correct methods that lose more than the data allow. They set no allowance."""
    if basis.order:
        return {}
    if from_coefficients:
        return dict(MULTIPLIED_OUT)
    methods: dict[str, Evaluator] = {
        name: partial(newton, fixed_pivot, evaluate) for name, evaluate in MULTIPLIED_OUT.items()
    }
    return methods | NEVILLE if len(basis) <= most_nodes and not basis.repeats else methods
