"""The kinds `length` and `spectrum`: the vector is g(A) b for a polynomial or a fraction g that is not f.

In a basis of eigenvectors each model is a scalar function, so thousands are cheap.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np

import mpinterp as mi
from mpinterp import InputError
from verification.matrices import methods
from verification.matrices.failure import VectorModel, WrongVector, number_text
from verification.matrices.problem import Term
from verification.reports.causes import Cause, Kind

_MOST_TERMS = 120
_MOST_KRYLOV = 60
_WORST_BASIS = 1e7  # the condition number of eigenvectors that are still of use
_MORE = "Take more terms or smaller substeps, and stop by an estimate of the error"

Family = tuple[str, np.ndarray]  # a text with a place for the count of terms, and a row for each count
_LOG2_DIP = -0.1  # errors that rise may fall by so much from one eigenvalue to the next
_SAME_POWER = 0.1  # slopes within this share of their mean are those of one power
_SLIGHT = 2.0**-20  # an error below this share of f is truncation, wherever it lies
_BLOWN_UP = 16  # an error of so many times f is no mere tail of a series
_DROP_BITS = 12  # the distance from the Krylov space drops by so much at its true dimension
_SEEN = 1e-6  # an eigenvector with a smaller share of b shows nothing of g
_RIGHT_BY_ERROR = 2.0**-24  # g is right at an eigenvalue below this share of the largest error
_RIGHT_BY_SIZE = 2.0**-26  # and below this share of f
_EVEN_SPREAD = 64  # errors are spread over the spectrum if their median is within this factor


@lru_cache(maxsize=1)
def _point_sets() -> list[np.ndarray]:
    exact, fast = (np.array(family(_MOST_TERMS), float) for family in (mi.leja, mi.fast_leja))
    return [
        sign * x
        for points in (exact, fast)
        for x in (points, np.r_[points[:2], -points[2:]])
        for sign in (1, -1)
    ]


def _of_exp(term: Term, z: np.ndarray) -> Iterator[Family]:
    assert term.phi is not None
    k = term.phi.order
    if k:  # `as_phi` cancels, so it gets what more digits the platform has
        z = z.astype(np.result_type(z, np.longdouble))
    counts = np.arange(1, _MOST_TERMS)[:, None]
    guesses = {
        math.ceil(size / reach) + extra
        for size in (term.Z.norm, np.abs(z).max())
        for reach in (0.5, 1, 2, 3, 4, 5, 10)
        for extra in (0, 1)
    }
    substeps = sorted({*range(1, 11), *(2**j for j in range(14)), 20, 50, 100, 1000, *guesses} - {0})

    def as_phi(exponentials: np.ndarray) -> np.ndarray:
        """Return phi_k as it stands in the same approximation of the exponential of an augmented matrix."""
        return (exponentials - sum(z**j / math.factorial(j) for j in range(k))) / z**k

    if k:
        terms = np.cumprod(np.r_[np.ones((1, len(z))), z / (counts + k)], axis=0)
        yield "Taylor's series stops after {} terms", np.cumsum(terms, axis=0) / math.factorial(k)
    for s, shift in product(substeps[1:] if k else substeps, {0, 0 if k else z.mean()}):
        terms = np.cumprod(np.r_[np.ones((1, len(z))), (z - shift) / s / counts], axis=0)
        where = f" in each of {s} substeps" if s > 1 else ""
        sums = np.cumsum(terms[: 40 if s > 1 else None], axis=0)
        yield f"Taylor's series stops after {{}} terms{where}", as_phi(sums**s * np.exp(shift))
    for s in (2**j for j in range(10)):
        rows = [
            np.polyval(c, z / s) / np.polyval(c, -z / s)
            for c in (methods.pade_coefficients(q)[::-1] for q in range(14))
        ]
        yield (
            f"Pade's approximation with {{}} terms is taken at h A / {s}, too far from 0",
            as_phi(np.array(rows) ** s),
        )


def _on_segments(term: Term, x: np.ndarray) -> Iterator[Family]:
    for to_zero, is_tight in product((False, True), repeat=2):
        with suppress(InputError):
            centre, half = methods.segment(term.A, to_zero, is_tight)
            t = (x - centre) / half
            c = methods.chebyshev_coefficients(term, centre, half)[:_MOST_TERMS]
            table = np.polynomial.chebyshev.chebvander(t, len(c) - 1).T
            yield "the Chebyshev series stops after {} terms", np.cumsum(c[:, None] * table, axis=0)
            for nodes in _point_sets():
                a = methods.divided_differences(nodes, term.scalar(centre + half / 2 * nodes))
                table = np.cumprod(np.r_[np.ones((1, len(t))), 2 * t - nodes[:-1, None]], axis=0)
                yield (
                    "the Newton form on Leja points stops after {} terms",
                    np.cumsum(a[:, None] * table, axis=0),
                )


def _eigenbasis(term: Term) -> tuple[np.ndarray, np.ndarray] | None:
    with suppress(InputError, np.linalg.LinAlgError):
        values, vectors = methods.eigensystem(term.A)
        if np.linalg.cond(vectors) < _WORST_BASIS:
            return values, vectors
    return None


def _without_a_basis(term: Term) -> Iterator[Family]:
    if term.phi is None or not term.b.any():
        return
    terms = [term.b * term.phi.weight / math.factorial(term.phi.order)]
    for j in range(1, _MOST_KRYLOV):
        terms.append(term.Z @ terms[-1] / (j + term.phi.order))
    yield "Taylor's series stops after {} terms", np.cumsum(terms, axis=0)
    V, H = methods.arnoldi_basis(term.A, term.b, min(term.A.n, _MOST_KRYLOV))
    start = np.eye(len(H))[0] * np.linalg.norm(term.b)
    small = (replace(term, A=methods.of_dense(H[:m, :m]), b=start[:m]) for m in range(1, len(H) + 1))
    yield "the Krylov space has only {} vectors", np.array([methods.model(t) @ V[: t.A.n] for t in small])


def _families(term: Term) -> Iterator[Family]:
    yield from _without_a_basis(term)
    if (basis := _eigenbasis(term)) is None:
        return
    x, vectors = basis
    to_vector = (vectors * np.linalg.solve(vectors, term.b)).T
    if term.phi is not None:
        for text, rows in _of_exp(term, x * term.phi.rate * term.step):
            yield (
                text,
                term.phi.weight * rows.astype(complex if rows.dtype.kind == "c" else float) @ to_vector,
            )
    for text, rows in _on_segments(term, x):
        yield text, rows @ to_vector


def models(failure: WrongVector) -> Iterator[VectorModel]:
    first, *others = failure.action.terms
    if not (others):
        for text, rows in _families(first):
            distances = np.nan_to_num(np.abs(rows - failure.got).max(axis=1), nan=np.inf)
            best = int(distances.argmin())
            if best and distances[best] < np.inf:  # every series starts as a multiple of b
                yield VectorModel(Kind.LENGTH, f"too few terms: {text.format(best + 1)}. {_MORE}", rows[best])


def _spectrum(x: np.ndarray, errors: np.ndarray, is_right: np.ndarray, size: float) -> Cause | None:
    """Recognise a g that is right on one stretch of the eigenvalues, and beyond it errs ever more."""
    right = np.flatnonzero(is_right)
    if not len(right) or right[-1] - right[0] >= len(right) or len(right) == len(x):
        return None
    sides = [(errors[right[-1] + 1 :], x[right[-1] + 1 :]), (errors[: right[0]][::-1], x[: right[0]][::-1])]
    if not all((np.diff(np.log2(side)) > _LOG2_DIP).all() for side, _ in sides):
        return None
    side, places = max(sides, key=lambda pair: len(pair[0]))
    slopes = np.diff(np.log(side)) / np.diff(np.log(np.abs(places)))
    is_a_power = len(slopes) > 1 and np.ptp(slopes) < _SAME_POWER * abs(
        slopes.mean()
    )  # as the tail of Taylor's series is
    if errors.max() < _SLIGHT * size or ((is_a_power or len(side) < 3) and errors.max() < _BLOWN_UP * size):
        return None
    inner, outer = (" to ".join(map(number_text, x[ends])) for ends in (right[[0, -1]], [0, -1]))
    return Cause(
        Kind.SPECTRUM,
        "the nodes miss part of the spectrum: the error is smallest along the eigenvalues from "
        f"{inner}, and grows steeply beyond them. A's reach from {outer}; "
        "widen the interval, as by Gershgorin's discs",
    )


def _polynomial_degree(failure: WrongVector, term: Term) -> int | None:
    """Return the dimension of a Krylov space that holds the vector, if some dimensions are to spare."""
    V, _ = methods.arnoldi_basis(term.A, term.b, min(term.A.n - 3, _MOST_KRYLOV), passes=2)
    projections = np.cumsum((V.conj() @ failure.got)[:, None] * V, axis=0)
    distances = [failure.log2_error, *map(failure.distance, projections)]
    found = (
        m
        for m in range(2, len(V) + 1)
        if distances[m] < min(distances[m - 1], failure.log2_error) - _DROP_BITS
    )
    return next(found, None)


def pattern(failure: WrongVector) -> Cause | None:
    """Return the cause that the errors along the eigenvectors show, where no model has the very numbers."""
    term, *others = failure.action.terms
    if others or not term.b.any() or (basis := _eigenbasis(term)) is None:
        return None
    x, vectors = basis
    b, got, true = np.linalg.solve(vectors, np.c_[term.b, failure.got, failure.action.target]).T
    seen = np.flatnonzero(np.abs(b) > _SEEN * np.abs(b).max())
    seen = seen[np.argsort(x[seen].imag if np.ptp(x.imag) > np.ptp(x.real) else x[seen].real)]
    errors = np.abs((got - true) / b)[seen]
    size = np.abs(true / b)[seen].max()
    roundoff = 2.0 ** (6 - min(failure.action.format.precision, 53)) * np.linalg.cond(vectors)
    noise = np.exp2(failure.log2_allowed - failure.action.exponent) + roundoff * np.abs(got).max()
    is_right = errors <= noise / np.abs(b[seen]) + min(errors.max() * _RIGHT_BY_ERROR, size * _RIGHT_BY_SIZE)
    if cause := _spectrum(x[seen], errors, is_right, size):
        return cause
    is_spread = np.median(errors) > errors.max() / _EVEN_SPREAD and errors.max() < size / 4
    if is_spread and term.A.n > 5 and (count := _polynomial_degree(failure, term)):
        text = (
            f"the result is a polynomial of degree {count - 1} in A times b, which is near f but not "
            "near enough"
        )
        return Cause(Kind.LENGTH, f"too few terms: {text}. {_MORE}")
    return None
